"""Each board must compute what the host does. `results.py BUILD IMAGE...` compares fits and
forecasts alone."""

import sys
from pathlib import Path

from report import Report, difference
from runs import Runs
from series import CASES, data_folder, sse, trained_forecast


def fits(runs: Runs, report: Report) -> None:
    for image, output in runs.on_chips("fit*"):
        case, host = CASES[image.series], runs.on_host(image)
        rows = case.rows()
        found, expected = (sse(o["basis"], o["theta"], rows, case.lags) for o in (output, host))
        best = case.best_sse if data_folder() else expected
        known = "the best known" if data_folder() else "the host's"
        report.at_most(f"{image}: SSE above {known}, %", 100 * (found / best - 1), 0.1)
        report.at_most(f"{image}: SSE from the host's, %", difference([found], [expected]), 0.1)
        for name, limit in (("radius", 0.1), ("forecast", 1)):
            gap = difference(output[name], host[name])
            report.at_most(f"{image}: {name} from the host's, %", gap, limit)
        report.at_most(f"{image}: not converged", 1 - output["converged"][0], 0)


def forecasts(runs: Runs, report: Report) -> None:
    for image, output in runs.on_chips("forecast"):
        gap = difference(output["forecast"], runs.on_host(image)["forecast"])
        report.at_most(f"{image}: forecast from the host's, %", gap, 1e-3)


def saved_models(runs: Runs, report: Report) -> None:
    for image, output in runs.on_chips("rust"):
        expected = trained_forecast(image.path.parent, output["sample"], 2)
        gap = difference(output["forecast"], expected)
        report.at_most(f"{image}: forecast from the saved model's, %", gap, 1e-3)


def streams(runs: Runs, report: Report) -> None:
    for image, output in runs.on_chips("monitor"):
        host = runs.on_host(image)
        gap = difference(output["forecast"], host["forecast"])
        report.at_most(f"{image}: forecast from the host's, %", gap, 0.1)
        wrong = set(output.get("alarm", ())) ^ set(output["fault"])
        report.none(f"{image}: false and missed alarms", map(str, wrong))


def running_states(runs: Runs, report: Report) -> None:
    for image, output in runs.on_chips("automatic"):
        host = runs.on_host(image)
        for name in ("forecast", "lower", "upper"):
            gap = difference(output[name], host[name])
            report.at_most(f"{image}: {name} from the host's, %", gap, 1e-3)


def check(runs: Runs, report: Report) -> None:
    fits(runs, report)
    forecasts(runs, report)
    saved_models(runs, report)
    streams(runs, report)
    running_states(runs, report)


def main(folder: Path, *images: Path) -> None:
    runs, report = Runs(folder, images), Report()
    fits(runs, report)
    forecasts(runs, report)
    report.finish()


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))

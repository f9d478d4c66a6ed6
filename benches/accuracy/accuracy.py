"""`accuracy.py LIBRARY` prints the tables of docs/automatic.md, and fails if a bound is broken."""

import sys
from pathlib import Path

import numpy as np
from library import Fit, Library
from protocols import Task, benchmarks, data_folder, planted, raw, rolling
from rivals import autoregression, last_value, seasonal_naive

USES = ("none", "X", "X and Θ")


class Checks:
    def __init__(self, library: Library) -> None:
        self.library, self.broken = library, list[str]()

    def expect(self, holds: bool, what: str) -> None:
        if not holds:
            self.broken.append(what)

    def error(self, task: Task, *seasons: int, factors: bool = True) -> tuple[float, Fit]:
        fit = Fit(self.library, task.train, task.horizon, *seasons, factors=factors)
        return task.error(fit.forecast(task.y, task.origins)[0]), fit

    def eight(self, folder: Path) -> None:
        errors = "last value", "seasonal", "AR", "automatic", "no factors", "no season"
        row("", *errors, "found", "factors", "coverage", "last step")
        ratios = []
        for task in benchmarks(folder):
            fit = Fit(self.library, task.train, task.horizon, task.season)
            mean, lower, upper = fit.forecast(task.y, task.origins)
            last, seasonal, ar = (
                task.error(method(task)) for method in (last_value, seasonal_naive, autoregression)
            )
            error, (found_error, found) = task.error(mean), self.error(task)
            alone, _ = self.error(task, task.season, factors=False)
            figures = (last, seasonal, ar, error, alone, found_error)
            overall, at_end = task.coverage(lower, upper)
            seasons = " ".join(str(season) for season in found.model.seasons if season) or "none"
            choices = (seasons, USES[fit.model.factors])
            row(task.name, *figures, *choices, f"{overall:.1%}", f"{at_end:.1%}")
            ratios.append(np.array(figures) / ar)

            self.expect(error <= ar, f"{task.name}: worse than the AR")
            self.expect(0.82 <= overall <= 0.97 and at_end >= 0.75, f"{task.name}: coverage")
            findable = task.n_train >= 3 * task.season
            self.expect(found_error <= 1.03 * error or not findable, f"{task.name}: season")
        means = np.exp(np.log(ratios).mean(axis=0))
        row("over the AR's", *means)
        self.expect(means[3] <= 0.81, "the geometric mean is above 0.81")

    def leading_groups(self) -> None:
        row("\nplanted, over the true form's", "last value", "no factors", "automatic", width=35)
        for seed, shape in enumerate([(40, 4, 1), (24, 3, 2), (60, 6, 1), (12, 2, 3)]):
            task, truth = planted(seed, *shape)
            alone, error = self.error(task, factors=False)[0], self.error(task)[0]
            ratios = np.array([task.error(last_value(task)), alone, error]) / task.error(truth)
            row(task.name, *ratios, width=34)
            self.expect(ratios[2] <= 1.03, f"planted, {task.name}")

    def seasonal_leads(self) -> None:
        row("\nled by a season, the same", "no factors", "lags 1-4", "automatic", width=35)
        shapes = [(12, 2, 7, 600), (24, 3, 12, 600), (60, 6, 52, 600), (40, 4, 168, 2000)]
        for seed, shape in enumerate(shapes):
            task, truth = planted(seed, *shape)
            season = shape[2]
            near = Fit(self.library, task.train, task.horizon, season, lags=4)
            error, fit = self.error(task, season)
            alone = self.error(task, season, factors=False)[0]
            errors = alone, task.error(near.forecast(task.y, task.origins)[0]), error
            ratios = np.array(errors) / task.error(truth)
            row(task.name, *ratios, width=34)
            self.expect(fit.model.seasonal_lags == 1 and ratios[2] <= 1.05, f"planted, {task.name}")

    def others(self, folder: Path) -> None:
        row("\nover the last value's", "step", "no factors", "automatic", width=35)
        for name, horizons in (("exchange_rate", (1, 12)), ("covid_japan_mhlw", (1, 14))):
            for horizon in horizons:
                task = rolling(name, raw(folder, name), 1, horizon)
                errors = [self.error(task, factors=False)[0], self.error(task)[0]]
                alone, error = np.array(errors) / task.error(last_value(task))
                row(name, f"to {horizon}", alone, error, width=34)
                bound = 1.02 if name == "exchange_rate" else 1.03 * alone
                self.expect(error <= bound, f"{name}, to step {horizon}")


def row(name: str, *cells: float | str, width: int = 14) -> None:
    texts = (cell if isinstance(cell, str) else f"{cell:#.4g}".rstrip(".") for cell in cells)
    print(name.ljust(width), *(text.rjust(10) for text in texts), flush=True)


def main() -> None:
    checks, folder = Checks(Library(sys.argv[1])), data_folder()
    if folder:
        checks.eight(folder)
        checks.others(folder)
    else:
        print("SKIPPED the real series: NMFVAR_DATA is not set.")
    checks.leading_groups()
    checks.seasonal_leads()
    if checks.broken:
        sys.exit("\n".join(["These bounds are broken:", *checks.broken]))


if __name__ == "__main__":
    main()

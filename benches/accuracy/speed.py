"""`speed.py LIBRARY` times the automatic model: as the data grow, and against AutoETS."""

import importlib
import sys
import time

import numpy as np
from library import Array, Fit, Library
from protocols import Task, benchmarks, data_folder

REPEATS = 5


def panel(n_times: int, n_vars: int) -> Array:
    """Counts around a season of 12 and six wandering factors."""
    random, times = np.random.default_rng(0), np.arange(n_times)
    walks = np.cumsum(random.normal(0, 0.05, (n_times, 6)), axis=0)
    factors = np.exp(np.tanh(walks) + 0.4 * np.sin(np.pi * times[:, None] / 6 + np.arange(6)))
    return random.poisson(factors @ random.gamma(0.5, 10, (6, n_vars))).astype(float)


def growth(library: Library) -> None:
    print(f"{'ten times the':<28}{'from':>12}{'ms':>9}{'to ms':>9}{'time':>7}{'memory':>8}")
    for n_times, n_vars in ((24, 100), (72, 767), (100, 1000), (200, 20), (1000, 50)):
        larger = {"rows": (10 * n_times, n_vars), "variables": (n_times, 10 * n_vars)}
        for what, shape in larger.items():
            for seasons, how in (((12,), "given"), ((), "found")):
                pair = panel(n_times, n_vars), panel(*shape)
                fits = [[Fit(library, y, 12, *seasons) for y in pair] for _ in range(REPEATS)]
                small, large = np.median([[1e3 * fit.seconds for fit in two] for two in fits], 0)
                memory = fits[0][1].bytes / fits[0][0].bytes
                print(
                    f"{f'{what}, season {how}':<28}{f'{n_times} x {n_vars}':>12}"
                    f"{small:>9.1f}{large:>9.1f}{large / small:>7.1f}{memory:>8.1f}"
                )


def ours(library: Library, task: Task) -> float:
    start = time.perf_counter()
    Fit(library, task.train, task.horizon, task.season).forecast(task.y, task.origins)
    return time.perf_counter() - start


def against_ets(library: Library, task: Task) -> None:
    """Both fit and forecast with intervals. They take turns, so that noise falls on both alike."""
    try:
        ets = importlib.import_module("statsforecast.models").AutoETS(season_length=task.season)
    except ModuleNotFoundError:
        print("SKIPPED AutoETS: statsforecast is not installed.")
        return
    series = list(np.ascontiguousarray(task.train.T))
    ets.forecast(series[0], task.horizon)
    theirs, forecasts, times = 0.0, [], []
    for index, y in enumerate(series):
        start = time.perf_counter()
        forecasts.append(ets.forecast(y, task.horizon, level=[90])["mean"])
        theirs += time.perf_counter() - start
        if index % 32 == 0:
            times.append(ours(library, task))
    seconds, error = float(np.median(times)), task.error(np.array(forecasts).T[None])
    print(f"\n{task.name}: AutoETS takes {theirs:.1f} s for a MASE of {error:.3f}")
    print(f"The automatic model takes {1e3 * seconds:.1f} ms: {theirs / seconds:,.0f} times faster")


def main() -> None:
    library, folder = Library(sys.argv[1]), data_folder()
    growth(library)
    if folder:
        against_ets(library, next(benchmarks(folder)))


if __name__ == "__main__":
    main()

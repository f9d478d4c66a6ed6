"""The series, and how each is split and scored. The eight benchmarks follow their sources."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from library import Array, Origins
from numpy.typing import NDArray


@dataclass
class Task:
    """A model is fitted once, to the first rows. An origin is a number of rows that are known."""

    name: str
    y: Array
    season: int
    horizon: int
    n_train: int
    origins: Origins
    figure: Callable[["Task", Array], float]

    @property
    def train(self) -> Array:
        return self.y[: self.n_train]

    def outcomes(self) -> Array:
        """What each origin's steps came to, or NaN outside the test rows."""
        test = np.full((len(self.y) + self.horizon, self.y.shape[1]), np.nan)
        test[self.n_train : len(self.y)] = self.y[self.n_train :]
        return np.asarray(test[self.origins[:, None] + np.arange(self.horizon)])

    def error(self, forecasts: Array) -> float:
        return self.figure(self, forecasts)

    def coverage(self, lower: Array, upper: Array) -> tuple[float, float]:
        """The share of outcomes inside their intervals: at all steps, and at the last."""
        outcomes = self.outcomes()
        inside: NDArray[np.bool_] = (lower - 1e-9 <= outcomes) & (outcomes <= upper + 1e-9)
        scored = ~np.isnan(outcomes)
        return float(inside[scored].mean()), float(inside[:, -1][scored[:, -1]].mean())


def mase(task: Task, forecasts: Array) -> float:
    """The Monash archive's mean MASE. It rounds forecasts of counts, scales by the seasonal naive
    error or else the last value's, and leaves out a variable that has neither."""
    counts = np.array_equal(task.train, task.train.round())
    errors = np.abs((forecasts.round() if counts else forecasts) - task.outcomes())[0].mean(axis=0)
    lag = task.season if task.season < task.n_train else 1
    seasonal, plain = (np.abs(task.train[k:] - task.train[:-k]).mean(axis=0) for k in (lag, 1))
    scale = np.where(seasonal > 0, seasonal, plain)
    return float(np.mean(errors[scale > 0] / scale[scale > 0]))


def rmse(task: Task, forecasts: Array) -> float:
    return float(np.sqrt(np.nanmean((forecasts - task.outcomes()) ** 2)))


def rmse_at_leads(task: Task, forecasts: Array) -> float:
    """Deng et al.: the mean of the pooled RMSEs 3, 5, 10 and 15 weeks ahead."""
    by_step = np.sqrt(np.nanmean((forecasts - task.outcomes()) ** 2, axis=(0, 2)))
    return float(by_step[[2, 4, 9, 14]].mean())


def mse_of_scores(task: Task, forecasts: Array) -> float:
    """Wu et al.: the mean MSE of z-scores over four horizons, on whole batches of 32 origins."""
    squares = ((forecasts - task.outcomes()) / task.y[: len(task.y) * 7 // 10].std(axis=0)) ** 2
    n_batched = {h: np.sum(task.origins + h <= len(task.y)) // 32 * 32 for h in (24, 36, 48, 60)}
    return float(np.mean([squares[:n, :h].mean() for h, n in n_batched.items()]))


def rmse_over_spans(task: Task, forecasts: Array) -> float:
    """Zhao et al.: the mean of the pooled RMSEs over the next 15, 30 and 60 minutes."""
    squares = (forecasts - task.outcomes()) ** 2
    spans = (squares[task.origins + h < len(task.y), :h] for h in (3, 6, 12))
    return float(np.mean([np.sqrt(span.mean()) for span in spans]))


def data_folder() -> Path | None:
    return Path(os.environ["NMFVAR_DATA"]) if os.environ.get("NMFVAR_DATA") else None


def benchmarks(folder: Path) -> Iterator[Task]:
    def read(name: str) -> Array:
        return np.loadtxt(folder / "benchmarks" / f"{name}.csv", delimiter=",")

    monash = [("hospital", 12, 12), ("carparts", 12, 12), ("nn5_weekly", 52, 8)]
    for name, season, horizon in [*monash, ("solar_weekly", 52, 5)]:
        y = read(name)
        yield Task(name, y, season, horizon, len(y) - horizon, np.array([len(y) - horizon]), mase)
    for name in ("flu_japan", "flu_regions"):
        n = len(y := read(name)) * 7 // 10
        yield Task(name, y, 52, 15, n, np.arange(n - 14, len(y)), rmse_at_leads)
    n = len(y := read("ili")) - len(y) // 5
    yield Task("ili", y, 52, 60, n, np.arange(n, len(y) - 23), mse_of_scores)
    n = len(y := read("losloop")) * 4 // 5
    yield Task("losloop", y, 288, 12, n, np.arange(n + 12, len(y) - 3), rmse_over_spans)


def rolling(name: str, y: Array, season: int, horizon: int) -> Task:
    """The pooled RMSE from every origin in the last fifth of the rows."""
    n = len(y) * 4 // 5
    return Task(name, y, season, horizon, n, np.arange(n, len(y) - horizon + 1), rmse)


def raw(folder: Path, name: str) -> Array:
    return np.genfromtxt(folder / "raw" / f"{name}.csv", delimiter=",", skip_header=1)[:, 1:]


def planted(
    seed: int, n_vars: int, n_groups: int, lead: int, n_times: int = 600
) -> tuple[Task, Array]:
    """An NMF-VAR in which each group follows the next one `lead` rows later, with noise on both
    the factors and the variables. Returns it and the true form's forecasts."""
    random, size = np.random.default_rng(seed), n_vars / n_groups
    members = np.eye(n_groups)[np.arange(n_vars) % n_groups]
    basis = members * random.uniform(0.5, 1.5, (n_vars, 1))
    basis /= basis.sum(axis=0)

    def expected(earlier: Array) -> Array:
        return np.asarray((0.9 * np.roll(earlier @ members, -1, axis=-1) + 2 * size) @ basis.T)

    y = np.full((max(100, 10 * lead) + n_times, n_vars), 20.0)
    for time in range(lead, len(y)):
        noise = basis @ random.normal(0, 2 * size, n_groups) + random.normal(0, 1, n_vars)
        y[time] = np.maximum(expected(y[time - lead]) + noise, 0)
    task = rolling(f"{n_vars} variables, {n_groups} groups, lead {lead}", y[-n_times:], 1, 4)
    rows = [task.y[task.origins - back] for back in range(lead, 0, -1)]
    for _ in range(task.horizon):
        rows.append(expected(rows[-lead]))
    return task, np.stack(rows[lead:], axis=1)

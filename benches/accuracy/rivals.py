"""Forecasts to beat. Each is indexed [origin, step, variable], and reads only earlier rows."""

import numpy as np
from library import Array
from protocols import Task

RIDGE = 3.0


def last_value(task: Task) -> Array:
    return task.y[task.origins[:, None] - np.ones(task.horizon, int)]


def seasonal_naive(task: Task) -> Array:
    """The last value where the training rows do not hold a season and a horizon."""
    season = task.season if task.n_train > task.season + task.horizon else 1
    return np.asarray(task.y[task.origins[:, None] + np.arange(task.horizon) % season - season])


def autoregression(task: Task) -> Array:
    """A ridge regression of each z-scored variable on its lags 1 to 4, a season and one more."""
    seasonal = [task.season, task.season + 1] if task.n_train > 1.5 * task.season else []
    lags = np.unique([1, 2, 3, 4, *seasonal])
    mean, deviation = task.train.mean(axis=0), task.train.std(axis=0) + 1e-9
    targets = np.arange(lags[-1], task.n_train)
    out = np.empty((len(task.origins), task.horizon, task.y.shape[1]))
    for var, z in enumerate(((task.y - mean) / deviation).T):
        inputs = np.column_stack([z[targets[:, None] - lags], np.ones(len(targets))])
        ridge = RIDGE * np.eye(len(lags) + 1)
        weights = np.linalg.solve(inputs.T @ inputs + ridge, inputs.T @ z[targets])
        paths = z[task.origins[:, None] + np.arange(-lags[-1], 0)]
        for _ in range(task.horizon):
            paths = np.column_stack([paths, paths[:, -lags] @ weights[:-1] + weights[-1]])
        out[:, :, var] = paths[:, -task.horizon :]
    return np.asarray(np.maximum(out * deviation + mean, 0))

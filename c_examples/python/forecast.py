"""nmfvar from Python: ctypes hands the library NumPy's own memory, so no array is copied.

python3 c_examples/python/forecast.py build/libnmfvar.so data/seatbelts.csv
"""

import ctypes as c
import sys

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def fields(kind: type, names: str) -> list[tuple[str, type]]:
    return [(name, kind) for name in names.split()]


# These mirror include/nmfvar.h.
class Series(c.Structure):
    _fields_ = (
        ("data", c.c_void_p),
        *fields(c.c_size_t, "n_times n_vars time_stride var_stride"),
        ("reserved", c.c_size_t * 2),
    )


class Options(c.Structure):
    _fields_ = (
        *fields(c.c_size_t, "rank lags"),
        ("seed", c.c_uint64),
        ("tolerance", c.c_double),
        *fields(c.c_uint32, "n_starts max_iterations intercept solver"),
        *fields(c.c_void_p, "progress progress_context"),
        ("reserved", c.c_size_t * 8),
    )


class Model(c.Structure):
    _fields_ = (
        *fields(c.c_size_t, "n_vars rank lags"),
        *fields(c.c_void_p, "basis theta"),
        ("n_covariates", c.c_size_t),
        *fields(c.c_void_p, "correction noise"),
        ("noise_rank", c.c_size_t),
        ("scaling", c.c_void_p),
        *fields(c.c_uint32, "transform differences"),
        ("reserved", c.c_size_t * 4),
    )


class Report(c.Structure):
    _fields_ = (
        *fields(c.c_double, "sse r_squared r_squared_centered kkt_violation cap_cost"),
        *fields(c.c_uint32, "iterations unused_factors converged cancelled"),
        *fields(c.c_size_t, "error_time error_var starts starts_at_best"),
        ("reserved", c.c_size_t * 6),
    )


def load(path: str) -> c.CDLL:
    library = c.CDLL(path)
    size, buffer = c.c_size_t, [c.c_void_p, c.c_size_t]
    series, options, model, report = map(c.POINTER, (Series, Options, Model, Report))
    for name, result, arguments in (
        ("default_options", Options, [size, size]),
        ("params_len", size, [size, options]),
        ("fit_work_bytes", size, [size, size, options]),
        ("fit", c.c_int32, [series, options, *buffer, *buffer, model, report]),
        ("predict", c.c_int32, [model, series, size, *buffer]),
        ("status_message", c.c_char_p, [c.c_int32]),
    ):
        function = getattr(library, f"nmfvar_{name}")
        function.restype, function.argtypes = result, arguments
    return library


def view(y: Array) -> Series:
    """Describes a matrix with time in rows: C order, Fortran order or a slice of either."""
    if y.dtype != np.float64 or y.ndim != 2 or any(s < 0 or s % y.itemsize for s in y.strides):
        raise ValueError("the series must be a float64 matrix whose strides run forwards")
    return Series(y.ctypes.data, *y.shape, *(stride // y.itemsize for stride in y.strides))


class Fit:
    """A fitted model. `basis` (P x Q) and `theta` (Q x (P*D + 1)) are views of its parameters."""

    def __init__(self, library: c.CDLL, y: Array, rank: int, lags: int) -> None:
        self.library, self.model, self.report = library, Model(), Report()
        series, options = view(y), library.nmfvar_default_options(rank, lags)
        # The model points into `params`, so that array must live as long as it does.
        self.params = np.empty(library.nmfvar_params_len(series.n_vars, options))
        work = np.empty(library.nmfvar_fit_work_bytes(*y.shape, options), np.uint8)
        buffers = self.params.ctypes.data, self.params.size, work.ctypes.data, work.size
        status = library.nmfvar_fit(series, options, *buffers, self.model, self.report)
        row, column = self.report.error_time, self.report.error_var
        self.check(status, f"y[{row}, {column}]: " if row < len(y) else "")
        self.basis = self.params[: rank * series.n_vars].reshape(rank, -1).T
        self.theta = self.params[rank * series.n_vars :].reshape(rank, -1)

    def predict(self, history: Array, horizon: int) -> Array:
        out = np.empty((horizon, self.model.n_vars))
        predict = self.library.nmfvar_predict
        self.check(predict(self.model, view(history), horizon, out.ctypes.data, out.size))
        return out

    def check(self, status: int, where: str = "") -> None:
        if status != 0:
            raise ValueError(where + self.library.nmfvar_status_message(status).decode())


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    y = np.genfromtxt(sys.argv[2], delimiter=",", skip_header=1)[:, 1:]
    fit = Fit(load(sys.argv[1]), y, rank=min(2, y.shape[1]), lags=12)
    print(f"R^2 {fit.report.r_squared:.4f}")
    for step, row in enumerate(fit.predict(y, horizon=3), start=1):
        print(f"forecast +{step}:", *(f"{value:.1f}" for value in row))


if __name__ == "__main__":
    main()

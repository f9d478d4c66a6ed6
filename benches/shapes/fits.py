"""Fits through ctypes, by any build of the library. The structs mirror include/nmfvar.h."""

import ctypes as c
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

size = c.c_size_t
# More than any build's model or report. A report begins with its SSE.
Result = c.c_double * 64


class Series(c.Structure):
    _fields_ = (("data", c.c_void_p), ("shape", size * 2), ("strides", size * 2), ("_", size * 2))


class Options(c.Structure):
    _fields_ = (
        ("rank", size),
        ("lags", size),
        ("seed", c.c_uint64),
        ("tolerance", c.c_double),
        ("choices", c.c_uint32 * 4),
        ("_", size * 10),
    )


class Extras(c.Structure):
    _fields_ = (
        ("covariates_and_basis", c.c_void_p * 2),
        ("mask", c.c_void_p),
        ("start", c.c_void_p),
        ("penalties_and_cap", c.c_double * 3),
        ("missing", c.c_uint32),
        ("correction_and_noise", c.c_uint32 * 2),
        ("use_lags", c.c_void_p),
        ("n_use_lags", size),
        ("_", size * 6),
    )


@dataclass(frozen=True)
class Shape:
    """`lags` is D or a set. `work_bytes` stands in for the fastest workspace, if it is enough."""

    name: str
    y: NDArray[np.floating[Any]]
    rank: int
    lags: int | tuple[int, ...]
    work_bytes: int | None = None


class Fit:
    """One shape in one library, with its memory, to be run many times."""

    def __init__(self, library: c.CDLL, shape: Shape) -> None:
        self.library, self.y = library, np.ascontiguousarray(shape.y)
        self.suffix = "_f32" if self.y.dtype == np.float32 else ""
        library.nmfvar_default_options.restype = Options
        library.nmfvar_status_message.restype = c.c_char_p
        self.options = library.nmfvar_default_options(size(shape.rank), size(np.max(shape.lags)))
        self.extras = Extras(missing=bool(np.isnan(self.y).any()))
        if isinstance(shape.lags, tuple):
            self.restrict(shape.lags)
        self.extended = isinstance(shape.lags, tuple) or self.extras.missing == 1
        call = "fit_extended" if self.extended else "fit"
        self.fastest_bytes = self.size(f"{call}_work_bytes", *self.y.shape)
        least = self.size(f"{call}_min_work_bytes", *self.y.shape)
        # Touched, so that no run pays for its first use.
        self.work = np.ones(max(least, shape.work_bytes or self.fastest_bytes), np.uint8)
        self.params = np.ones(self.size("extended_params_len", self.y.shape[1]), self.y.dtype)
        self.report = Result()

    def function(self, name: str) -> Any:
        return getattr(self.library, f"nmfvar_{name}{self.suffix}")

    def size(self, name: str, *dimensions: int) -> int:
        function = self.function(name)
        function.restype = size
        extras = [c.byref(self.extras)] if "extended" in name else []
        return int(function(*map(size, dimensions), c.byref(self.options), *extras))

    def restrict(self, lags: tuple[int, ...]) -> None:
        """Names the set. A build that knows no sets refuses that, and gets the mask instead."""
        self.set = np.array(lags, np.uintp)
        self.extras.use_lags, self.extras.n_use_lags = self.set.ctypes.data, len(lags)
        if self.size("extended_params_len", self.y.shape[1]) == 0:
            used = np.repeat(np.isin(np.arange(1, max(lags) + 1), lags), self.y.shape[1])
            self.mask = np.tile(np.append(used, True), self.options.rank)
            self.extras = Extras(mask=self.mask.ctypes.data, missing=self.extras.missing)

    def run(self) -> float:
        """Fits, and returns the CPU seconds."""
        series = Series(self.y.ctypes.data, self.y.shape, (self.y.shape[1], 1))
        given = c.byref(series), c.byref(self.options)
        params = c.c_void_p(self.params.ctypes.data), size(self.params.size)
        rest = c.c_void_p(self.work.ctypes.data), size(self.work.size), Result(), self.report
        start = time.process_time()
        if self.extended:
            extras, unfilled = c.byref(self.extras), (None, size(0))
            status = self.function("fit_extended")(*given, extras, *params, *unfilled, *rest, None)
        else:
            status = self.function("fit")(*given, *params, *rest)
        seconds = time.process_time() - start
        if status != 0:
            raise ValueError(self.library.nmfvar_status_message(status).decode())
        return seconds

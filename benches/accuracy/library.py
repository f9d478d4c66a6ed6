"""The automatic model through ctypes. The structs mirror include/nmfvar.h."""

import ctypes as c
import time

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Origins = NDArray[np.int64]

size = c.c_size_t


class Series(c.Structure):
    _fields_ = (("data", c.c_void_p), ("shape", size * 2), ("strides", size * 2), ("_", size * 2))


class Options(c.Structure):
    _fields_ = (
        ("horizon", size),
        ("seasons", size * 2),
        ("rank", size),
        ("lags", size),
        ("without_factors", c.c_uint32),
        ("without_theta", c.c_uint32),
        ("_", size * 12),
    )


class Model(c.Structure):
    _fields_ = (
        ("dimensions", size * 4),
        ("seasons", size * 2),
        ("lengths", size * 3),
        ("factors", c.c_uint32),
        ("id", c.c_uint32),
        ("params", size * 2),
        ("seasonal_lags", size),
        ("_", size * 3),
    )


def view(y: Array) -> c.c_void_p:
    """A matrix in C order, as an argument that keeps its struct alive."""
    series = Series(y.ctypes.data, y.shape, (y.shape[1], 1))
    return c.cast(c.pointer(series), c.c_void_p)


def buffer(values: Array | NDArray[np.uint8]) -> tuple[c.c_void_p, c.c_size_t]:
    return c.c_void_p(values.ctypes.data), size(values.size)


class Library:
    def __init__(self, path: str) -> None:
        self.calls = c.CDLL(path)
        self.calls.nmfvar_status_message.restype = c.c_char_p

    def size(self, name: str, *arguments: object) -> int:
        function = getattr(self.calls, f"nmfvar_auto_{name}")
        function.restype = size
        return int(function(*arguments))

    def call(self, name: str, *arguments: object) -> None:
        status = getattr(self.calls, f"nmfvar_auto_{name}")(*arguments)
        if status != 0:
            raise ValueError(self.calls.nmfvar_status_message(status).decode())


class Fit:
    """A fit to `y`, which has time in rows. No seasons means that they are to be found."""

    def __init__(
        self,
        library: Library,
        y: Array,
        horizon: int,
        *seasons: int,
        factors: bool = True,
        lags: int = 0,
    ) -> None:
        y, self.library, self.horizon = np.ascontiguousarray(y), library, horizon
        options = c.byref(Options(horizon, seasons, lags=lags, without_factors=not factors))
        dimensions = (*map(size, y.shape), size(0), options)
        self.model, start = Model(), time.perf_counter()
        self.params = np.empty(library.size("params_len", *dimensions))
        work = np.empty(library.size("fit_work_bytes", *dimensions), np.uint8)
        memory = (*buffer(self.params), *buffer(work))
        library.call("fit", view(y), None, options, *memory, c.byref(self.model), None)
        self.seconds, self.bytes = time.perf_counter() - start, self.params.nbytes + work.nbytes

    def forecast(self, y: Array, origins: Origins) -> Array:
        """The forecasts and the ends of their 90% intervals: [part, origin, step, variable]."""
        y, model = np.ascontiguousarray(y), c.byref(self.model)
        memory = np.empty(self.library.size("state_len", model))
        out = np.empty((3, len(origins), self.horizon, y.shape[1]))
        self.library.call("start", model, *buffer(memory))
        for index, (known, origin) in enumerate(zip([0, *origins], origins, strict=False)):
            self.library.call("extend", model, *buffer(memory), view(y[known:origin]), None, None)
            parts = (c.c_void_p(part.ctypes.data) for part in out[:, index])
            request = (size(self.horizon), c.c_double(0.9), *parts, size(out[0, 0].size))
            self.library.call("predict", model, *buffer(memory), None, *request)
        return out

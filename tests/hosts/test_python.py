"""Tests the Python example: test_python.py LIBRARY."""

import ctypes
import os
import runpy
import shlex
import subprocess
import sys
import unittest

import numpy as np

example = runpy.run_path("c_examples/python/forecast.py")
Fit, view = example["Fit"], example["view"]
LIBRARY = example["load"](sys.argv.pop(1))
Y = np.genfromtxt("data/seatbelts.csv", delimiter=",", skip_header=1)[:, 1:]


class Example(unittest.TestCase):
    def test_the_structs_are_laid_out_as_in_the_header(self) -> None:
        claims = ['#include "nmfvar.h"']
        for name in ("Series", "Options", "Model", "Report"):
            struct, in_c = example[name], f"nmfvar_{name.lower()}"
            facts = [f"sizeof({in_c}) == {ctypes.sizeof(struct)}"]
            for field, _ in struct._fields_:
                facts.append(f"offsetof({in_c}, {field}) == {getattr(struct, field).offset}")
            claims += [f'_Static_assert({fact}, "{fact}");' for fact in facts]
        compiler = shlex.split(os.environ.get("CC", "cc"))
        command = [*compiler, "-Iinclude", "-fsyntax-only", "-xc", "-"]
        subprocess.run(command, input="\n".join(claims), text=True, check=True)

    def test_numpy_agrees_with_the_sse_and_the_forecast(self) -> None:
        fit = Fit(LIBRARY, Y, rank=2, lags=2)
        lagged = np.hstack([Y[1:], Y[:-1], np.ones((len(Y) - 1, 1))])
        one_step = lagged @ (fit.basis @ fit.theta).T
        np.testing.assert_allclose(fit.report.sse, ((Y[2:] - one_step[:-1]) ** 2).sum())
        np.testing.assert_allclose(fit.predict(Y, 1)[0], one_step[-1])

    def test_every_layout_is_read_in_place(self) -> None:
        sse = Fit(LIBRARY, Y, rank=2, lags=2).report.sse
        for y in (Y.copy(order="C"), Y.copy(order="F"), Y.repeat(2, axis=1)[:, ::2]):
            y.flags.writeable = False
            self.assertEqual(view(y).data, y.ctypes.data)
            np.testing.assert_allclose(Fit(LIBRARY, y, rank=2, lags=2).report.sse, sse)

    def test_refusals_are_exceptions(self) -> None:
        bad = Y.copy()
        bad[7, 3] = -1
        for y, rank, message in (
            (bad, 2, r"y\[7, 3\]: a value is negative"),
            (Y, 6, "^the rank"),
            (Y[::-1], 2, "forwards"),
            (Y.astype(np.float32), 2, "float64"),
        ):
            with self.assertRaisesRegex(ValueError, message):
                Fit(LIBRARY, y, rank=rank, lags=2)


if __name__ == "__main__":
    unittest.main()

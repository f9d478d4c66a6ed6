"""The series that the firmware fits. `series.py NAME OUT.h` writes one as a C header.

Seatbelts is in data/. The others come from the folder that NMFVAR_DATA names. Without it, a
simulated series of the same size stands in.
"""

import csv
import math
import os
import random
import struct
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

Rows = list[list[float]]


@dataclass(frozen=True)
class Case:
    """A real series, the dimensions to fit, and the lowest SSE known for them."""

    file: str
    n_times: int
    n_vars: int
    rank: int
    lags: int
    best_sse: float = math.nan
    bundled: bool = False

    def rows(self) -> Rows:
        folder = Path(__file__).parents[2] / "data" if self.bundled else data_folder()
        if folder is None:
            return self.simulated()
        with (folder / self.file).open(newline="") as file:
            return [[float(cell) for cell in row[1:]] for row in list(csv.reader(file))[1:]]

    def simulated(self) -> Rows:
        """Each variable follows one of `rank` slow factors, with noise of its own."""
        rng = random.Random(1)
        loadings = [0.5 + rng.random() for _ in range(self.n_vars)]
        factors = [3.0] * self.rank
        rows = []
        for _ in range(self.n_times):
            factors = [abs(0.15 + 0.95 * level + rng.gauss(0, 0.3)) for level in factors]
            means = (x * factors[p % self.rank] for p, x in enumerate(loadings))
            rows.append([abs(rng.gauss(mean, 0.2)) for mean in means])
        return rows


CASES = {
    "canada": Case("prepared/canada_diff_minmax.csv", 83, 4, 2, 1, 7.970155391),
    "covid": Case("prepared/covid_japan_ma7_log1p.csv", 952, 47, 4, 7, 8612.3734),
    "seatbelts": Case("seatbelts.csv", 192, 5, 2, 12, bundled=True),
}


def data_folder() -> Path | None:
    folder = os.environ.get("NMFVAR_DATA")
    return Path(folder) if folder else None


def say_if_simulated() -> None:
    if data_folder() is None:
        print("SKIPPED canada and covid: NMFVAR_DATA is not set. Simulated series stand in.")


def next_row(basis: Sequence[float], theta: Sequence[float], history: Rows) -> list[float]:
    """The one-step forecast from exactly D rows, in double precision and without the library."""
    inputs = [value for row in reversed(history) for value in row] + [1.0]
    n_vars, width = len(history[0]), len(inputs)
    weights = (theta[start : start + width] for start in range(0, len(theta), width))
    coefficients = [sum(w * a for w, a in zip(row, inputs, strict=True)) for row in weights]
    return [
        sum(x * b for x, b in zip(basis[p::n_vars], coefficients, strict=True))
        for p in range(n_vars)
    ]


def trained_forecast(folder: Path, row: list[float], horizon: int) -> list[float]:
    """The rows that follow `row`, by the model of Canada that train.c saved in `folder`."""
    # Read as docs/format.md describes: X and theta of 4 variables, 2 factors and 1 lag.
    values = struct.unpack_from("<18f", (folder / "trained.nmfvar").read_bytes(), 48)
    forecast: list[float] = []
    for _ in range(horizon):
        row = next_row(values[:8], values[8:], [row])
        forecast += row
    return forecast


def sse(basis: Sequence[float], theta: Sequence[float], rows: Rows, lags: int) -> float:
    return sum(
        (observed - fitted) ** 2
        for t in range(lags, len(rows))
        for observed, fitted in zip(
            rows[t], next_row(basis, theta, rows[t - lags : t]), strict=True
        )
    )


def header(case: Case) -> str:
    rows = "".join(" ".join(f"{value:.9e}f," for value in row) + "\n" for row in case.rows())
    return (
        f"#define N_TIMES {case.n_times}\n#define N_VARS {case.n_vars}\n"
        f"#define RANK {case.rank}\n#define LAGS {case.lags}\n"
        f"static const float values[N_TIMES * N_VARS] = {{\n{rows}}};\n"
    )


def main(name: str, out: Path) -> None:
    text = header(CASES[name])
    if not out.exists() or out.read_text() != text:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_text(text)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))

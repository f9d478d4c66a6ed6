"""Times the shapes of fit that are hardest on the solver: `shapes.py NEW OLD CASES ROUNDS`.

NEW and OLD are shared libraries, and OLD may be empty. CASES is a regular expression. Each time is
the least CPU time of ROUNDS runs with the default options, in which the builds take turns. A build's
R package is timed too if it is installed in r/library beside the library.
"""

import ctypes
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

import numpy as np
from fits import Fit, Shape
from numpy.typing import NDArray

METRO, TAXI = "raw/metro_hangzhou.csv", "raw/taxi_nyc.csv"
PARKING, COVID = "raw/parking_birmingham.csv", "prepared/covid_japan_ma7_log1p.csv"
LAG_SETS = [("metro", METRO, 6, (1, 2, 108, 756)), ("taxi", TAXI, 8, (1, 2, 24, 168))]
KILOBYTES = (35, 53, 119, 179, 1359, 1620)


def read(path: Path) -> NDArray[np.float64]:
    return np.genfromtxt(path, delimiter=",", skip_header=1)[:, 1:]


def shapes(folder: Path) -> Iterator[Shape]:
    series = {file: read(folder / file) for file in (METRO, TAXI, PARKING, COVID)}
    for name, file, rank, lags in LAG_SETS:
        yield Shape(f"{name}, Q {rank}, D 4", series[file], rank, 4)
        yield Shape(f"{name}, Q {rank}, lags {lags}", series[file], rank, lags)
    for rank in (8, 20):
        yield Shape(f"taxi, Q {rank}, D 2", series[TAXI], rank, 2)
    counts = np.random.default_rng(1).poisson(0.2, (1000, 300)).astype(np.float64)
    yield Shape("Poisson(0.2), 1000 x 300, Q 5, D 7", counts, 5, 7)
    yield Shape("parking, Q 4, D 18", series[PARKING], 4, 18)
    single = series[COVID].astype(np.float32)
    for kilobytes in KILOBYTES:
        yield Shape(f"covid, f32, Q 4, D 7, in {kilobytes} KB", single, 4, 7, 1000 * kilobytes)
    yield Shape("covid, f32, Q 4, D 7", single, 4, 7)


def r_calls() -> Iterator[tuple[str, str, str]]:
    """A name, a file, and the arguments of nmfvar() after the series."""
    for name, file, rank, lags in LAG_SETS:
        yield f"R: {name}, Q {rank}, D 4", file, f"{rank}, 4"
        yield f"R: {name}, Q {rank}, lags {lags}", file, f"{rank}, use_lags = c{lags}"
    yield "R: parking, Q 4, D 18", PARKING, "4, 18"
    yield "R: parking, by default", PARKING, ""
    yield "R: metro, by default", METRO, ""


def time_r(library: Path, file: Path, arguments: str, rounds: int) -> tuple[float, float]:
    """The seconds and the SSE."""
    script = Path(__file__).with_name("call.R")
    command = ["Rscript", str(script), str(library), str(file), arguments, str(rounds)]
    seconds, sse = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()
    return float(seconds), float(sse)


def print_row(name: str, results: list[tuple[float, float]], sizes: list[int]) -> None:
    megabytes = [f"{size / 1e6:.2f}" for size in sizes] or ["", "", ""]
    (seconds, sse), *others = results
    row = f"{name:<42}{1e3 * seconds:>9.1f}{sse:>15.8g}{megabytes[0]:>10}{megabytes[1]:>9}"
    for old_seconds, old_sse in others:
        row += f"{1e3 * old_seconds:>10.1f}{old_seconds / seconds:>8.1f}"
        row += f"{100 * (sse / old_sse - 1):>+9.3f}%{megabytes[2]:>9}"
    print(row, flush=True)


def main() -> None:
    new, old, cases, rounds = *sys.argv[1:4], int(sys.argv[4])
    if not os.environ.get("NMFVAR_DATA"):
        sys.exit("set NMFVAR_DATA to the folder of the real series")
    folder = Path(os.environ["NMFVAR_DATA"])
    paths = [Path(path).absolute() for path in (new, old) if path]
    libraries = [ctypes.CDLL(str(path)) for path in paths]
    heading = f"{'':<42}{'ms':>9}{'SSE':>15}{'series MB':>10}{'work MB':>9}"
    print(heading + (f"{'old ms':>10}{'faster':>8}{'SSE':>10}{'old MB':>9}" if old else ""))

    for shape in (shape for shape in shapes(folder) if re.search(cases, shape.name)):
        fits = [Fit(library, shape) for library in libraries]
        seconds = np.min([[fit.run() for fit in fits] for _ in range(rounds)], axis=0)
        results = [(least, fit.report[0]) for least, fit in zip(seconds, fits, strict=True)]
        print_row(shape.name, results, [shape.y.nbytes, *(fit.fastest_bytes for fit in fits)])

    places = (path.parent / "r" / "library" for path in paths)
    packages = list(takewhile(lambda place: (place / "nmfvar").is_dir(), places))
    if len(packages) < len(paths):
        print(f"SKIPPED R for {paths[len(packages)]}: no package is installed beside it")
    for name, file, arguments in r_calls():
        if packages and re.search(cases, name):
            print_row(name, [time_r(one, folder / file, arguments, rounds) for one in packages], [])


if __name__ == "__main__":
    main()

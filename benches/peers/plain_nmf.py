"""Times plain NMF against scikit-learn's coordinate descent: `make bench-nmf`.

scikit-learn runs with its defaults. Ours is then stopped as soon as it has reached that SSE.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from sklearn.decomposition import NMF  # type: ignore

CASES = [("metro", "metro_hangzhou.csv", 6), ("taxi", "taxi_nyc.csv", 8)]
RUNS = 10


def compare(timer: str, name: str, path: Path, rank: int) -> None:
    y = np.ascontiguousarray(np.genfromtxt(path, delimiter=",", skip_header=1)[:, 1:])
    seconds, errors = [], []
    for seed in range(RUNS):
        model = NMF(n_components=rank, solver="cd", random_state=seed)
        start = time.process_time()
        model.fit_transform(y)
        seconds.append(time.process_time() - start)
        errors.append(float(model.reconstruction_err_) ** 2)
    target = float(np.median(errors))

    with tempfile.NamedTemporaryFile() as file:
        y.tofile(file.name)
        job = [timer, "nmf", file.name, str(y.shape[1]), str(rank), "0", str(RUNS)]
        reaching, whole = (
            np.loadtxt(subprocess.check_output([*job, repr(sse)], text=True).splitlines())
            for sse in (target, 0.0)
        )
    print(
        f"{name}: scikit-learn {1e3 * np.mean(seconds):.0f} ms to SSE {target:.7g}; "
        f"ours {1e3 * reaching[:, 0].mean():.0f} ms, "
        f"reached by {np.sum(reaching[:, 1] <= target)} seeds of {RUNS}; "
        f"ours to the end {1e3 * whole[:, 0].mean():.0f} ms, SSE {np.median(whole[:, 1]):.7g}"
    )


def main() -> None:
    folder = os.environ.get("NMFVAR_DATA") or sys.exit("set NMFVAR_DATA to the real series' folder")
    warnings.simplefilter("ignore")  # It warns when it runs out of iterations.
    for name, file, rank in CASES:
        compare(sys.argv[1], name, Path(folder, "raw", file), rank)


if __name__ == "__main__":
    main()

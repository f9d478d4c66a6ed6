"""`check.py BUILD` runs the firmware, compares it with the host, and guards against growth."""

import os
import re
import struct
import sys
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from boards import QEMU, Image, Output
from series import CASES, data_folder, next_row, sse
from stack import Stacks

KIB = 1024
# The library's flash in each program on the Cortex-M4F, and the stack of the exports that need more
# than the rest, in bytes. Each limit is up to 3% above what was measured, since compilers differ.
FLASH_LIMITS = {"forecast": 3610, "fit": 58000}
STACK_LIMITS = {
    "nmfvar_auto_fit": 2990,
    "nmfvar_auto_fit_f32": 2500,
    "nmfvar_backtest": 5220,
    "nmfvar_backtest_f32": 4660,
    "nmfvar_bootstrap": 5990,
    "nmfvar_bootstrap_f32": 5430,
    "nmfvar_fit_extended": 4660,
    "nmfvar_fit_extended_f32": 4100,
    "nmfvar_validate_extended": 5970,
    "nmfvar_validate_extended_f32": 5620,
}
# The stack of every other call.
STACK_LIMIT = 2 * KIB
# Conversions and comparisons are not arithmetic: options and reports hold doubles.
F64_ARITHMETIC = re.compile(r"__(add|sub|mul|div)df3|__aeabi_d(add|r?sub|mul|div)")
HEAP = re.compile(r"malloc|sbrk")
# Each program, the exports that it calls, and the modules that it must not link.
OPTIONAL = "analysis auto baselines extended inference prepare related select"
FEATURES = {
    "forecast": ("predict_f32", f"{OPTIONAL} format saved stream fit solver moments stability"),
    "fit": (
        "default_options fit_f32 predict_f32 spectral_radius_f32",
        f"{OPTIONAL} format saved stream",
    ),
}


def difference(found: Sequence[float], expected: Sequence[float]) -> float:
    """The largest difference, as a percentage of the largest expected value."""
    gaps = [abs(a - b) for a, b in zip(found, expected, strict=True)]
    return 100 * max(gaps) / max(map(abs, expected)) if sum(gaps) >= 0 else float("nan")


class Checks:
    """Runs every image, then prints each figure beside its limit."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.failures = 0
        everywhere = [("covid", "forecast"), ("canada", "fit"), ("canada", "monitor")]
        runs = [("covid", "fit", "m4"), ("covid", "fit", "host")]
        runs += [(*program, board) for program in everywhere for board in (*QEMU, "host")]
        runs += [("canada", "survey", "m4"), ("canada", "rust", "m4")]
        images = [Image(folder, *run) for run in runs]
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            self.outputs = dict(zip(images, pool.map(Image.run, images), strict=True))

    def at_most(self, what: str, found: float, limit: float) -> bool:
        """Prints a figure beside its limit, and returns whether it is within it."""
        within = found <= limit
        self.failures += not within
        print(f"{'ok' if within else 'FAIL':<7}{what:<72}{found:>10.5g}  limit {limit:g}")
        return within

    def none(self, what: str, found: Iterable[str]) -> None:
        names = sorted(set(found))
        self.at_most(what, len(names), 0)
        for name in names:
            print(f"       {name}")

    def on_chips(self, *programs: str) -> list[tuple[Image, Output]]:
        chosen = (image for image in self.outputs if image.program in programs)
        return [(image, self.outputs[image]) for image in chosen if image.board != "host"]

    def on_host(self, image: Image) -> Output:
        return self.outputs[Image(self.folder, image.series, image.program, "host")]

    def ram(self, image: Image) -> float:
        return image.flash_and_ram()[1] + self.outputs[image]["program.stack"][0]

    def print_figures(self) -> None:
        print(f"\n{'bytes':<24}{'flash':>9}{'library':>9}{'static':>9}{'stack':>9}")
        for image, output in self.on_chips("forecast", "fit", "monitor"):
            flash, static = image.flash_and_ram()
            stack = output["program.stack"][0]
            print(f"{image!s:<24}{flash:>9}{image.library_flash():>9}{static:>9}{stack:>9.0f}")
        for image, _ in self.on_chips("rust"):
            print("{!s:<24}{:>9}{:>18}".format(image, *image.flash_and_ram()))

        print(f"\n{'call':<50}{'instructions':>15}{'stack':>9}")
        for image, output in self.on_chips("forecast", "fit", "monitor", "survey"):
            for call in (name.split(".")[0] for name in output if name.endswith(".instructions")):
                count = max(output[f"{call}.instructions"]) / output.get("repeats", [1])[0]
                stack = max(output[f"{call}.stack"])
                print(f"{image!s:<24}{call:<26}{count:>15,.0f}{stack:>9.0f}")
        print()

    def fits(self) -> None:
        for image, output in self.on_chips("fit"):
            case, host = CASES[image.series], self.on_host(image)
            rows = case.rows()
            found, expected = (sse(o["basis"], o["theta"], rows, case.lags) for o in (output, host))
            best = case.best_sse if data_folder() else expected
            known = "the best known" if data_folder() else "the host's"
            self.at_most(f"{image}: SSE above {known}, %", 100 * (found / best - 1), 1.5)
            self.at_most(f"{image}: SSE from the host's, %", difference([found], [expected]), 0.1)
            for name, limit in (("radius", 0.1), ("forecast", 1)):
                gap = difference(output[name], host[name])
                self.at_most(f"{image}: {name} from the host's, %", gap, limit)
            self.at_most(f"{image}: not converged", 1 - output["converged"][0], 0)

    def forecasts(self) -> None:
        for image, output in self.on_chips("forecast"):
            gap = difference(output["forecast"], self.on_host(image)["forecast"])
            self.at_most(f"{image}: forecast from the host's, %", gap, 1e-3)
        for image, output in self.on_chips("rust"):
            # Read as docs/format.md describes: X and theta of 4 variables, 2 factors and 1 lag.
            saved = image.path.with_name("trained.nmfvar").read_bytes()
            values = struct.unpack_from("<18f", saved, 48)
            first = next_row(values[:8], values[8:], [output["sample"]])
            gap = difference(output["forecast"], first + next_row(values[:8], values[8:], [first]))
            self.at_most(f"{image}: forecast from the saved model's, %", gap, 1e-3)

    def streams(self) -> None:
        for image, output in self.on_chips("monitor"):
            host = self.on_host(image)
            gap = difference(output["forecast"], host["forecast"])
            self.at_most(f"{image}: forecast from the host's, %", gap, 0.1)
            wrong = set(output.get("alarm", ())) ^ set(output["fault"])
            self.none(f"{image}: false and missed alarms", map(str, wrong))

    def sizes(self) -> None:
        forecast = Image(self.folder, "covid", "forecast", "m4")
        large = Image(self.folder, "covid", "fit", "m4")
        small = Image(self.folder, "canada", "fit", "m0")
        self.at_most(f"{large}: RAM in all, bytes", self.ram(large), 64 * KIB)
        self.at_most(f"{small}: RAM in all, bytes", self.ram(small), 8 * KIB)
        for image in (forecast, large):
            flash, limit = image.library_flash(), FLASH_LIMITS[image.program]
            self.at_most(f"{image}: the library's flash, bytes", flash, limit)
        case, output = CASES["covid"], self.outputs[forecast]
        products = case.rank * case.n_vars * (case.lags + 1) * output["repeats"][0]
        cost = output["predict.instructions"][0] / products
        self.at_most(f"{forecast}: instructions per multiply-add", cost, 4)

    def linked(self) -> None:
        for image, _ in self.on_chips("forecast", "fit", "monitor", "rust"):
            symbols = image.symbols()
            found = [s for s in symbols if F64_ARITHMETIC.search(s) or HEAP.search(s)]
            if image.program in FEATURES:
                calls, modules = (words.split() for words in FEATURES[image.program])
                exports = {s.removeprefix("nmfvar_") for s in symbols if s.startswith("nmfvar_")}
                found += exports - set(calls)
                # Rust's symbols put its length before each part of a path.
                paths = [f"nmfvar{len(module)}{module}" for module in modules]
                found += (s for s in symbols if any(path in s for path in paths))
            self.none(f"{image}: f64 arithmetic, heap or unused features linked", found)

    def every_export(self) -> None:
        measured = (
            max(output[name])
            for _, output in self.on_chips("forecast", "fit", "monitor")
            for name in output
            if name.endswith(".stack") and name != "program.stack"
        )
        self.at_most("every board: the examples' deepest call, bytes", max(measured), STACK_LIMIT)

        stacks = Stacks(self.folder / "thumbv7em-none-eabihf" / "libnmfvar.a")
        exports = stacks.graph.exports
        depths = {name: stacks.deepest(name)[0] for name in exports}
        deep = {name for name in exports if name in STACK_LIMITS or depths[name] > STACK_LIMIT}
        for name in sorted(deep):
            limit = STACK_LIMITS.get(name, STACK_LIMIT)
            if not self.at_most(f"m4: bound on the stack of {name}, bytes", depths[name], limit):
                print(stacks.explain(name))
        others = [depths[name] for name in exports.keys() - deep]
        what = f"m4: bound on the stack of the other {len(others)} exports, bytes"
        self.at_most(what, max(others), STACK_LIMIT)
        below = (
            call
            for _, output in self.on_chips("survey")
            for call, depth in depths.items()
            if max(output.get(f"{call.removeprefix('nmfvar_')}.stack", [0])) > depth
        )
        self.none("m4: calls whose measured stack is above their bound", below)
        doubles = (
            name
            for name, section in exports.items()
            if name.endswith("_f32")
            and any(map(F64_ARITHMETIC.search, stacks.graph.reach(section)))
        )
        self.none("m4: _f32 exports that link f64 arithmetic", doubles)


def main(folder: Path) -> None:
    if data_folder() is None:
        print("SKIPPED canada and covid: NMFVAR_DATA is not set. Simulated series stand in.")
    checks = Checks(folder)
    checks.print_figures()
    checks.fits()
    checks.forecasts()
    checks.streams()
    checks.sizes()
    checks.linked()
    checks.every_export()
    if checks.failures:
        raise SystemExit(f"{checks.failures} firmware checks failed")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

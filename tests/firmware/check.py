"""`check.py BUILD IMAGE...` runs firmware, compares it with the host, and guards against growth."""

import sys
from pathlib import Path

import budgets
import chips
import results
import stack_limits
from report import Report
from runs import Runs
from series import say_if_simulated


def print_figures(runs: Runs) -> None:
    print(f"\n{'bytes':<30}{'flash':>9}{'library':>9}{'static':>9}{'stack':>9}")
    for image, output in runs.examples():
        flash, static = image.flash_and_ram()
        stack = output["program.stack"][0]
        print(f"{image!s:<30}{flash:>9}{image.library_flash():>9}{static:>9}{stack:>9.0f}")
    for image, _ in runs.on_chips("rust"):
        print("{!s:<30}{:>9}{:>18}".format(image, *image.flash_and_ram()))

    print(f"\n{'call':<56}{'instructions':>15}{'stack':>9}")
    for image, output in runs.examples() + runs.on_chips("survey"):
        for call in (name.split(".")[0] for name in output if name.endswith(".instructions")):
            count = max(output[f"{call}.instructions"]) / output.get("repeats", [1])[0]
            stack = max(output[f"{call}.stack"])
            print(f"{image!s:<30}{call:<26}{count:>15,.0f}{stack:>9.0f}")
    print()


def main(folder: Path, *images: Path) -> None:
    say_if_simulated()
    runs, report = Runs(folder, images), Report()
    print_figures(runs)
    results.check(runs, report)
    chips.check(runs, report)
    budgets.check(runs, report)
    stack_limits.check(runs, report)
    report.finish()


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))

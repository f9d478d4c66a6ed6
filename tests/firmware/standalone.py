"""`standalone.py IMAGE...` runs standalone forecasters, compares them with the host's library, and
guards against growth. Each image is FOLDER/CASE/PROGRAM-BOARD.elf, as mk/standalone.mk builds it.
"""

import re
import sys
from collections.abc import Iterable
from pathlib import Path

from boards import Image, Output, parsed
from report import KIB, Report, difference
from series import CASES, data_folder, say_if_simulated, trained_forecast

# Covid's plain model on the Cortex-M4F: its flash in bytes, and the instructions of a push and a
# one-step forecast. Each limit is up to 3% above what was measured, since compilers differ. The
# series that stands in for it gives a model with more weights.
LIMITS = {"real": (1860, 1500), "simulated": (1805, 2935)}
UNO_FLASH, UNO_RAM = 32 * KIB, 2 * KIB
# What a compiler may call for arithmetic that the chip has no instruction for.
HELPER = re.compile(r"__\w+")


def model_object(image: Image) -> Path:
    """The forecaster alone, with every function that it has, called or not."""
    return image.path.with_name(f"model-{image.board}.o")


def step_cost(output: Output) -> float:
    return output["step.instructions"][0] / output["repeats"][0]


def print_figures(outputs: dict[Image, Output]) -> None:
    print(f"\n{'standalone, bytes':<26}{'flash':>8}{'state':>8}{'stack':>8}   push and forecast")
    for image, output in outputs.items():
        flash, _ = image.flash_and_ram(model_object(image))
        state, stack = output["state"][0], output["step.stack"][0]
        unit = "cycles" if image.board == "avr" else "instructions"
        name = f"{image.series} {image.board}"
        print(f"{name:<26}{flash:>8}{state:>8.0f}{stack:>8.0f}{step_cost(output):>12,.0f} {unit}")
    print()


def check_case(image: Image, output: Output, report: Report) -> None:
    name = f"standalone {image.series} {image.board}"
    expected = parsed(image.path.with_name("expected").read_text().splitlines())
    for part, values in expected.items():
        gap = difference(output[part], values)
        report.at_most(f"{name}: {part} from the library's, %", gap, 1e-3)

    flash, ram = image.flash_and_ram(model_object(image))
    needed = image.tool("nm", "--undefined-only", file=model_object(image)).split()[1::2]
    if image.board == "avr":
        # There the linker would copy constants to RAM.
        sections = image.tool("size", "-A", file=model_object(image))
        ram += sum(map(int, re.findall(r"^\.rodata\S* +(\d+)", sections, re.MULTILINE)))
        needed = [symbol for symbol in needed if not HELPER.fullmatch(symbol)]
        program, static = image.flash_and_ram()
        report.at_most(f"{name}: the program's flash, bytes", program, UNO_FLASH)
        report.at_most(f"{name}: RAM in all, bytes", static + output["program.stack"][0], UNO_RAM)
    report.none(f"{name}: symbols that it needs", needed)
    report.at_most(f"{name}: RAM beside its state, bytes", ram, 0)

    if image.series == "canada-leading":
        source = image.path.with_name("model.c").read_text()
        unread = (table for table in ("model_axes", "model_weights") if table not in source)
        report.none(f"{name}: tables that this case should have", unread)
    if (image.series, image.board) == ("covid-plain", "m4"):
        most_flash, most_instructions = LIMITS["real" if data_folder() else "simulated"]
        report.at_most(f"{name}: flash with its model, bytes", flash, most_flash)
        what = f"{name}: push and forecast, instructions"
        report.at_most(what, step_cost(output), most_instructions)


def check_example(image: Image, output: Output, report: Report) -> None:
    expected = trained_forecast(image.path.parent, CASES["canada"].rows()[-1], 3)
    gap = difference(output["forecast"], expected)
    report.at_most(f"standalone example {image.board}: forecast from the model's, %", gap, 1e-3)


def main(paths: Iterable[Path]) -> None:
    say_if_simulated()
    outputs = {image: image.run() for image in map(Image.at, paths)}
    print_figures({image: output for image, output in outputs.items() if image.program == "run"})
    report = Report()
    for image, output in outputs.items():
        (check_case if image.program == "run" else check_example)(image, output, report)
    report.finish()


if __name__ == "__main__":
    main(map(Path, sys.argv[1:]))

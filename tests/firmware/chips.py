"""Each archive must suit its chip, and the automatic model's state must fit the smallest."""

import re

from boards import Image
from report import Report
from runs import Runs

ATOMIC = re.compile(r"\t((?:amo\w+|lr|sc)\.w\S*)\t")
SOFTWARE_FLOAT = re.compile(r"__(add|sub|mul|div)sf3|__aeabi_f(add|r?sub|mul|div)")
# What the automatic model takes on Seatbelts. Each limit is up to 3% above what was measured.
AUTOMATIC_LIMITS = {
    "m4": {"RAM": 4750, "flash": 29250, "auto_push": 24100, "auto_predict": 243_000},
    "m0": {"RAM": 4940, "flash": 32280, "auto_push": 166_000, "auto_predict": 1_957_000},
}


def floating_point_units(runs: Runs, report: Report) -> None:
    """An archive that does floats in software gives the right results too, only slowly."""
    for image, output in runs.examples():
        if image.board in ("m7", "m33"):
            found = filter(SOFTWARE_FLOAT.search, image.symbols())
            report.none(f"{image}: single precision done in software", found)
            m4 = runs.on_board(image, "m4")
            counts = (name for name in output if name.endswith(".instructions"))
            ratio = max(sum(output[name]) / sum(m4[name]) for name in counts)
            report.at_most(f"{image}: any call's instructions over the M4F's", ratio, 1.1)


def no_atomics(runs: Runs, report: Report) -> None:
    """The emulator traps only those that a run reaches."""
    for image, _ in runs.examples():
        if image.board == "rv32imc":
            report.none(
                f"{image}: atomic instructions", ATOMIC.findall(image.tool("objdump", "-d"))
            )


def cmake_chose_alike(runs: Runs, report: Report) -> None:
    by_make, by_cmake = (Image(runs.folder, "canada", name, "m33") for name in ("fit", "fit_cmake"))
    gap = abs(by_cmake.library_flash() - by_make.library_flash())
    report.at_most(f"{by_cmake}: the library's flash from make's, bytes", gap, 0)


def automatic(runs: Runs, report: Report) -> None:
    for board, limits in AUTOMATIC_LIMITS.items():
        image = Image(runs.folder, "seatbelts", "automatic", board)
        report.at_most(f"{image}: RAM in all, bytes", runs.ram(image), limits["RAM"])
        flash = image.library_flash()
        report.at_most(f"{image}: the library's flash, bytes", flash, limits["flash"])
        for call in ("auto_push", "auto_predict"):
            count = max(runs.outputs[image][f"{call}.instructions"])
            report.at_most(f"{image}: instructions of {call}", count, limits[call])


def check(runs: Runs, report: Report) -> None:
    floating_point_units(runs, report)
    no_atomics(runs, report)
    cmake_chose_alike(runs, report)
    automatic(runs, report)

"""Limits on flash, RAM and instructions, and on what a program may link."""

import re

from boards import Image
from calls import Graph
from report import KIB, Report
from runs import Runs
from series import CASES

# The library's flash in each program on the Cortex-M4F, in bytes. Each limit is up to 3% above what
# was measured, since compilers differ.
FLASH_LIMITS = {"forecast": 3610, "fit": 32 * KIB, "fit_general": 57500}
# All the RAM of each fit.
RAM_LIMITS = {
    ("covid", "fit", "m4"): 32 * KIB,
    ("covid", "fit_roomy", "m4"): 64 * KIB,
    ("covid", "fit_general", "m4"): 43 * KIB,
    ("canada", "fit", "m0"): 4260,
    ("canada", "fit_general", "m0"): 5 * KIB,
}
# The instructions of covid's fit on the M4F, in millions. Another compiler may round otherwise,
# which changes how many starts the search makes, so these leave more room.
FIT_LIMITS = {"fit": 2000, "fit_roomy": 1000}
# Conversions and comparisons are not arithmetic: options and reports hold doubles.
F64_ARITHMETIC = re.compile(r"__(add|sub|mul|div)df3|__aeabi_d(add|r?sub|mul|div)")
HEAP = re.compile(r"malloc|sbrk")
# Each program, the exports that it calls, and the modules that it must not link.
OPTIONAL = "analysis auto baselines extended inference prepare related select"
# The general fit's alone: its two methods of descent, and the planning of its memory.
GENERAL = "solver::alternating solver::multiplicative solver::optimizer solver::plan"
FEATURES = {
    "forecast": ("predict_f32", f"{OPTIONAL} format saved stream fit solver moments stability"),
    "fit": (
        "default_options fit_compact_f32 predict_f32 spectral_radius_f32",
        f"{OPTIONAL} {GENERAL} format saved stream",
    ),
    "fit_general": (
        "default_options fit_f32 predict_f32 spectral_radius_f32",
        f"{OPTIONAL} solver::compact format saved stream",
    ),
}
# These take no choice of solver.
DEFAULT_SOLVER_ONLY = re.compile(r"nmfvar_(auto_|stream_|(re)?fit_compact)")
# A part of one status's message.
MESSAGE = b"a required pointer is null"


def sizes(runs: Runs, report: Report) -> None:
    for run, limit in RAM_LIMITS.items():
        image = Image(runs.folder, *run)
        report.at_most(f"{image}: RAM in all, bytes", runs.ram(image), limit)
    for program, limit in FLASH_LIMITS.items():
        image = Image(runs.folder, "covid", program, "m4")
        report.at_most(f"{image}: the library's flash, bytes", image.library_flash(), limit)
    for program, limit in FIT_LIMITS.items():
        image = Image(runs.folder, "covid", program, "m4")
        millions = runs.outputs[image]["fit.instructions"][0] / 1e6
        report.at_most(f"{image}: instructions, millions", millions, limit)
    forecast = Image(runs.folder, "covid", "forecast", "m4")
    case, output = CASES["covid"], runs.outputs[forecast]
    products = case.rank * case.n_vars * (case.lags + 1) * output["repeats"][0]
    cost = output["predict.instructions"][0] / products
    report.at_most(f"{forecast}: instructions per multiply-add", cost, 4)


def linked(runs: Runs, report: Report) -> None:
    for image, _ in runs.examples() + runs.on_chips("rust"):
        symbols = image.symbols()
        found = [s for s in symbols if F64_ARITHMETIC.search(s) or HEAP.search(s)]
        if image.program in FEATURES:
            calls, modules = (words.split() for words in FEATURES[image.program])
            exports = {s.removeprefix("nmfvar_") for s in symbols if s.startswith("nmfvar_")}
            found += exports - set(calls)
            found += (s for s in symbols if any(mangled(module) in s for module in modules))
        if image.program == "monitor":
            found += (s for s in symbols if mangled("solver::multiplicative") in s)
        if MESSAGE in image.path.read_bytes():
            found.append("the statuses' messages")
        report.none(f"{image}: f64 arithmetic, heap or unused features linked", found)


def mangled(module: str) -> str:
    """Rust's symbols put its length before each part of a path."""
    return "nmfvar" + "".join(f"{len(part)}{part}" for part in module.split("::"))


def reachable(runs: Runs, report: Report) -> None:
    graph = Graph("arm-none-eabi-objdump", runs.folder / "thumbv7em-none-eabihf" / "libnmfvar.a")
    doubles = (
        name
        for name, section in graph.exports.items()
        if name.endswith("_f32") and any(map(F64_ARITHMETIC.search, graph.reach(section)))
    )
    report.none("m4: _f32 exports that link f64 arithmetic", doubles)
    both = (
        name
        for name, section in graph.exports.items()
        if DEFAULT_SOLVER_ONLY.match(name)
        and any("update_theta" in s for s in graph.reach(section))
    )
    report.none("m4: exports that link a multiplicative solver which they cannot use", both)
    general = graph.reach(graph.exports["nmfvar_fit_f32"])
    report.at_most(
        "m4: that solver is not known by that name",
        all("update_theta" not in s for s in general),
        0,
    )


def check(runs: Runs, report: Report) -> None:
    sizes(runs, report)
    linked(runs, report)
    reachable(runs, report)

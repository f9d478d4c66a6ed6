"""Limits on the stack: as measured on every board, and as bounded from the Cortex-M4F's code."""

from report import KIB, Report
from runs import Runs
from stack import Stacks

# No call may need more stack than the first, and only those listed below more than the second.
STACK_LIMIT = 4 * KIB
ORDINARY_STACK_LIMIT = 2 * KIB
# Guards against growth for the calls that go deep, in bytes. Each is up to 3% above what was
# measured, since compilers differ.
GROWTH_GUARDS = {
    "nmfvar_auto_fit": 2990,
    "nmfvar_auto_fit_f32": 2500,
    "nmfvar_backtest": 3890,
    "nmfvar_backtest_f32": 3550,
    "nmfvar_bootstrap": 3950,
    "nmfvar_bootstrap_f32": 3570,
    "nmfvar_fit_extended": 3730,
    "nmfvar_fit_extended_f32": 3400,
    "nmfvar_refit_compact": 2250,
    "nmfvar_validate_extended": 3890,
    "nmfvar_validate_extended_f32": 3560,
}


def check(runs: Runs, report: Report) -> None:
    measured = (
        max(output[name])
        for _, output in runs.examples()
        for name in output
        if name.endswith(".stack") and name != "program.stack"
    )
    what = "every board: the examples' deepest call, bytes"
    report.at_most(what, max(measured), ORDINARY_STACK_LIMIT)

    stacks = Stacks(runs.folder / "thumbv7em-none-eabihf" / "libnmfvar.a")
    exports = stacks.graph.exports
    depths = {name: stacks.deepest(name)[0] for name in exports}
    report.at_most("m4: bound on the stack of any call, bytes", max(depths.values()), STACK_LIMIT)
    deep = GROWTH_GUARDS.keys() | {name for name in exports if depths[name] > ORDINARY_STACK_LIMIT}
    for name in sorted(deep):
        limit = GROWTH_GUARDS.get(name, ORDINARY_STACK_LIMIT)
        if not report.at_most(f"m4: bound on the stack of {name}, bytes", depths[name], limit):
            print(stacks.explain(name))
    others = [depths[name] for name in exports.keys() - deep]
    what = f"m4: bound on the stack of the other {len(others)} exports, bytes"
    report.at_most(what, max(others), ORDINARY_STACK_LIMIT)
    below = (
        call
        for _, output in runs.on_chips("survey")
        for call, depth in depths.items()
        if max(output.get(f"{call.removeprefix('nmfvar_')}.stack", [0])) > depth
    )
    report.none("m4: calls whose measured stack is above their bound", below)

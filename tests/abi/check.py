"""Checks that a program compiled against baseline.h still works with today's library.

    check.py LIBRARY     check, and check the checker
    check.py --record    make today's header the baseline

The baseline becomes a C program that asserts each of its promises against today's header, so the
compiler judges sizes, offsets and types. A tool that compares binaries would see no macros, and
would call each use of `reserved` a break.
"""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

HERE = Path(__file__).parent
BASELINE = HERE / "baseline.h"
HEADER = HERE.parent.parent / "include" / "nmfvar.h"

# Arguments for the size macros, which take dimensions in differing orders.
DIMENSIONS = [(1, 1, 1, 1, 1, 1), (47, 4, 7, 3, 2, 5), (9, 9, 365, 0, 1, 2), (900, 8, 2, 1, 9, 1)]


def declarations(header: str) -> str:
    """The header without its comments and blank lines."""
    lines = re.sub(r"/\*.*?\*/|//[^\n]*", "", header, flags=re.DOTALL).splitlines()
    return "".join(line.rstrip() + "\n" for line in lines if line.strip())


def holds(condition: str, otherwise: str) -> str:
    return f'_Static_assert({condition}, "{otherwise}");'


def macro_promises(code: str) -> Iterator[str]:
    macros = re.findall(r"^#define (NMFVAR_\w+)(\([^)]*\))? +(.+)", code, flags=re.MULTILINE)
    for name, parameters, body in macros:
        yield f"#define WAS_{name}{parameters} {body.replace('NMFVAR_', 'WAS_NMFVAR_')}"
    for name, parameters, _ in macros:
        if name == "NMFVAR_VERSION" or name.endswith("_"):
            continue
        if parameters:
            for dimensions in DIMENSIONS:
                arguments = ", ".join(map(str, dimensions[: parameters.count(",") + 1]))
                call = f"{name}({arguments})"
                yield holds(f"{call} <= WAS_{call}", f"{call} outgrew buffers already compiled")
        elif name.startswith("NMFVAR_MAX_") or name.endswith("_VERSION"):
            yield holds(f"{name} >= WAS_{name}", f"{name} fell")
        else:
            yield holds(f"{name} == WAS_{name}", f"{name} changed")


def struct_promises(name: str, body: str) -> Iterator[str]:
    now, was = f"struct {name}", f"struct was_{name}"
    yield f"{was} {{{body}}};"
    for measure in ("sizeof", "_Alignof"):
        yield holds(f"{measure}({now}) == {measure}({was})", f"{measure} {name} changed")
    for field in re.findall(r"(\w+)(?:\[\w+\])*;", body):
        if not field.startswith("reserved"):
            types = ", ".join(f"__typeof__((({s} *)0)->{field})" for s in (now, was))
            yield holds(f"__builtin_types_compatible_p({types})", f"{name}.{field} changed type")
            offsets = f"offsetof({now}, {field}) == offsetof({was}, {field})"
            yield holds(offsets, f"{name}.{field} moved")


def promises(baseline: str) -> Iterator[str]:
    code = declarations(baseline).replace("\\\n", " ")
    yield '#include "nmfvar.h"'
    yield from macro_promises(code)
    code = re.sub(r'^(#.*|extern "C" \{|\})$', "", code, flags=re.MULTILINE)
    struct = re.compile(r"typedef struct (\w+) \{(.*?)\} \w+;", flags=re.DOTALL)
    for name, body in struct.findall(code):
        yield from struct_promises(name, body)
    # C lets a function or a typedef be declared again, but only with the same type.
    for declaration in struct.sub("", code).split(";")[:-1]:
        function = re.search(r"(nmfvar_\w+)\(", declaration)
        if function:
            yield f"void (*uses_{function[1]})(void) = (void (*)(void)){function[1]};"
        yield declaration.strip() + ";"
    yield "int main(void) { return 0; }"


def breaks(baseline: str, header: str, library: str) -> str:
    """What the compiler says is broken, or nothing."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "nmfvar.h").write_text(header)
        source = Path(folder, "promises.c")
        source.write_text("\n".join(promises(baseline)) + "\n")
        compiler = shlex.split(os.environ.get("CC", "cc"))
        command = [*compiler, "-std=c11", str(source), library, "-o", f"{folder}/promises"]
        result = subprocess.run(command, check=False, capture_output=True, text=True)
        return result.stderr if result.returncode else ""


def check_the_checker(library: str) -> None:
    header = declarations(HEADER.read_text())
    for old, new, compatible in [
        ("NMFVAR_ERROR_NAN_VALUE 21", "NMFVAR_ERROR_NAN_VALUE 121", False),
        ("  size_t rank;\n  size_t lags;", "  size_t lags;\n  size_t rank;", False),
        ("  uint64_t seed;", "  double seed;", False),
        ("size_t reserved[2];", "size_t reserved[3];", False),
        ("nmfvar_default_options(size_t", "nmfvar_default_options(uint16_t", False),
        ("nmfvar_version(", "nmfvar_release(", False),
        ("NMFVAR_MAX_RANK ", "NMFVAR_MAX_RANK -1 + ", False),
        ("NMFVAR_MAX_RANK ", "NMFVAR_MAX_RANK 1 + ", True),
        ("size_t reserved[2];", "size_t added; size_t reserved[1];", True),
    ]:
        if old not in header or compatible == bool(
            breaks(header, header.replace(old, new), library)
        ):
            sys.exit(f"the checker misjudges the change from {old!r} to {new!r}")


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    if sys.argv[1] == "--record":
        note = "/* The interface that compiled programs rely on. `make abi-baseline` writes it. */"
        BASELINE.write_text(f"{note}\n{declarations(HEADER.read_text())}")
        return
    broken = breaks(BASELINE.read_text(), HEADER.read_text(), sys.argv[1])
    if broken:
        sys.exit(f"{broken}\nUndo the change, or raise SOVERSION and run `make abi-baseline`.")
    check_the_checker(sys.argv[1])
    print("the C interface keeps every promise of its baseline")


if __name__ == "__main__":
    main()

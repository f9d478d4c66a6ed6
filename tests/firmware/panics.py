"""`panics.py OBJDUMP ARCHIVE` explains a failed proof: it names the functions that can panic."""

import re
import sys
from pathlib import Path

from calls import Graph, readable

TRAP = "a_panic_path_remains_in_nmfvar"
MACHINERY = re.compile(r"panic|_fail|rust_begin_unwind")


def main(objdump: str, archive: Path) -> None:
    graph = Graph(objdump, archive)
    reached = {name: graph.reach(section) for name, section in graph.exports.items()}
    for section in sorted(set().union(*reached.values())):
        causes = {
            t for t in graph.targets(section) if MACHINERY.search(t) and TRAP in graph.reach(t)
        }
        if causes and not MACHINERY.search(section):
            print(readable(section))
            print("    calls", ", ".join(sorted(map(readable, causes))))
            print(
                "    from", ", ".join(sorted(name for name in reached if section in reached[name]))
            )
    raise SystemExit("The library did not link with a panic handler that cannot be called.")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))

"""Who calls whom in a sealed archive, where each function and each constant is a section."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from boards import output_of

SYMBOL = re.compile(r"^\w+ (.).{6} (\S+)\t\w+ (?:\.hidden )?(\S+)$", re.MULTILINE)
RELOCATION = re.compile(r"^\w+ (R_\w+) +([^\s+-]+)", re.MULTILINE)


def readable(section: str) -> str:
    """The demangled name of the function in a section."""
    symbol = section.removeprefix(".text.").removeprefix("unlikely.")
    return output_of("c++filt", "--no-verbose", symbol).strip()


class Graph:
    """`references[section]` holds each relocation's type and the section or symbol it points to."""

    def __init__(self, objdump: str, archive: Path) -> None:
        symbols = SYMBOL.findall(output_of(objdump, "-t", archive))
        homes = {name: section for _, section, name in symbols if section != "*UND*"}
        self.exports = {name: section for scope, section, name in symbols if scope == "g"}
        self.references: dict[str, set[tuple[str, str]]] = defaultdict(set)
        for block in output_of(objdump, "-r", archive).split("RELOCATION RECORDS FOR [")[1:]:
            section, _, records = block.partition("]:")
            for kind, target in RELOCATION.findall(records):
                self.references[section].add((kind, homes.get(target, target)))

    def targets(self, section: str) -> Iterator[str]:
        return (target for _, target in self.references.get(section, ()))

    def reach(self, root: str) -> set[str]:
        """All that a linker keeps for the sake of `root`."""
        found, waiting = {root}, [root]
        while waiting:
            new = set(self.targets(waiting.pop())) - found
            found |= new
            waiting += new
        return found

"""A bound on the stack of every export on Thumb-2, whatever its arguments, from the machine code.

A frame is all that a function ever pushes or subtracts from sp. A call through a pointer may go to
any function whose address the export can reach. `stack.py ARCHIVE EXPORT...` shows deepest paths.
"""

import re
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from boards import output_of
from calls import Graph, readable

OBJDUMP = "arm-none-eabi-objdump"
CALLS = {"R_ARM_THM_CALL"}
TAIL_CALLS = {"R_ARM_THM_JUMP24", "R_ARM_THM_JUMP19", "R_ARM_THM_JUMP11"}

PUSH = re.compile(r"\t(?:v?push\S*\t|v?stmdb\S*\tsp!, )\{(.*)\}")
SUBTRACT = re.compile(r"\tsub\S*\tsp, (?:sp, )?#(\d+)|\[sp, #-(\d+)\]!")
SUBTRACT_REGISTER = re.compile(r"\t(?:sub|add)\S*\tsp, (?:sp, )?(?!sp)[a-z]")
REALIGN = re.compile(r"\tmov\t(\w+), sp\n.*\tbfc\t\1, #0, #(\d+)")
THROUGH_POINTER = re.compile(r"\t(?:blx|bx)\w*\t(?!lr)\w+$", re.MULTILINE)

Chain = tuple[int, tuple[str, ...]]


def pushed_bytes(registers: str) -> int:
    total = 0
    for item in registers.split(", "):
        first, _, last = item.partition("-")
        count = int(last[1:]) - int(first[1:]) + 1 if last else 1
        total += count * (8 if first.startswith("d") else 4)
    return total


def frame_bytes(section: str, code: str) -> int:
    if SUBTRACT_REGISTER.search(code):
        raise SystemExit(f"{readable(section)} has a frame of variable size")
    return (
        sum(map(pushed_bytes, PUSH.findall(code)))
        + sum(int(first or second) for first, second in SUBTRACT.findall(code))
        + sum(1 << int(bits) for _, bits in REALIGN.findall(code))
    )


class Stacks:
    """The frames and the call graph of one archive."""

    def __init__(self, archive: Path) -> None:
        self.graph = Graph(OBJDUMP, archive)
        self.frames: dict[str, int] = {}
        self.indirect: set[str] = set()
        listing = output_of(OBJDUMP, "-d", "--no-show-raw-insn", archive)
        for block in listing.split("Disassembly of section ")[1:]:
            section, _, code = block.partition(":\n")
            self.frames[section] = frame_bytes(section, code)
            if THROUGH_POINTER.search(code):
                self.indirect.add(section)

    def deepest(self, export: str) -> Chain:
        """The most bytes that `export` can use, and the calls that use them."""
        root = self.graph.exports[export]
        pointed_to = frozenset(
            target
            for section in self.graph.reach(root)
            for kind, target in self.graph.references[section]
            if kind not in CALLS | TAIL_CALLS and target in self.frames and target != section
        )

        def ways(section: str, callable_now: frozenset[str]) -> Iterator[Chain]:
            frame = self.frames[section]
            yield frame, ()
            for kind, target in self.graph.references[section]:
                if kind in CALLS | TAIL_CALLS:
                    depth, chain = below(target, callable_now)
                    yield depth + (frame if kind in CALLS else 0), chain
            # The library has no recursion, so a function that is running is not called again.
            for target in callable_now if section in self.indirect else ():
                depth, chain = below(target, callable_now - {target})
                yield depth + frame, chain

        @cache
        def below(section: str, callable_now: frozenset[str]) -> Chain:
            if section not in self.frames:
                raise SystemExit(f"{export} calls {section}, which is not in the archive")
            depth, chain = max(ways(section, callable_now))
            return depth, (section, *chain)

        try:
            return below(root, pointed_to)
        except RecursionError:
            raise SystemExit(f"{export} recurses, so its stack has no bound") from None

    def explain(self, export: str) -> str:
        depth, chain = self.deepest(export)
        frames = (f"\n    {self.frames[section]:5} {readable(section)}" for section in chain)
        return f"{export}: {depth} bytes" + "".join(frames)


if __name__ == "__main__":
    stacks = Stacks(Path(sys.argv[1]))
    print("\n".join(map(stacks.explain, sys.argv[2:] or sorted(stacks.graph.exports))))

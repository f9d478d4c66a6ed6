"""Runs a firmware image under an emulator, and reads its sizes."""

import re
import subprocess
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

QEMU = {
    "m4": "qemu-system-arm -M mps2-an386",
    "m7": "qemu-system-arm -M mps2-an500",
    "m33": "qemu-system-arm -M mps2-an505",
    "m0": "qemu-system-arm -M microbit",
    "rv32": "qemu-system-riscv32 -M virt -bios none",
    "rv32imc": "qemu-system-riscv32 -M virt -bios none -cpu rv32,a=false,f=false,d=false",
    "r5": "qemu-system-arm -M integratorcp -cpu cortex-r5f",
}
# -icount makes the boards' timers count instructions.
QEMU_OPTIONS = (
    "-display none -monitor none -serial none -icount shift=0 -chardev stdio,id=console "
    "-semihosting-config enable=on,target=native,chardev=console -kernel"
)
TIMEOUT_SECONDS = 1800
# The prefix of a board's binutils, if it is not an Arm.
TOOLS = {"rv32": "riscv64-unknown-elf-", "rv32imc": "riscv64-unknown-elf-", "avr": "avr-"}
COLOUR = re.compile(r"\x1b\[\d+m")

Output = dict[str, list[float]]


def output_of(*command: str | Path) -> str:
    done = subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=TIMEOUT_SECONDS,
        check=False,
    )
    if done.returncode != 0:
        line = " ".join(map(str, command))
        raise SystemExit(f"{line}\nended with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def parsed(lines: Iterable[str]) -> Output:
    """The numbers in some lines, by the name that starts each."""
    found: Output = {}
    for name, *numbers in map(str.split, lines):
        found.setdefault(name, []).extend(map(float, numbers))
    return found


def output_on_avr(path: Path) -> str:
    command = ["simavr", "--mcu", "atmega328p", "--freq", "16000000", str(path)]
    done = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=600, check=True
    )
    # simavr colours what the chip prints, breaks long lines, and shows each newline as a dot.
    text = COLOUR.sub("", done.stderr).replace(".\n", "\r").replace("\n", "")
    if not text.endswith("\rexit 0\r"):
        raise SystemExit(f"{path} failed:\n{done.stderr}")
    return text


@dataclass(frozen=True)
class Image:
    """The file SERIES/PROGRAM-BOARD.elf in the build folder."""

    folder: Path
    series: str
    program: str
    board: str

    @classmethod
    def at(cls, path: Path) -> "Image":
        return cls(path.parents[1], path.parent.name, *path.stem.rsplit("-", 1))

    def __str__(self) -> str:
        return f"{self.program} {self.series} {self.board}"

    @property
    def path(self) -> Path:
        return self.folder / self.series / f"{self.program}-{self.board}.elf"

    def tool(self, name: str, *options: str, file: Path | None = None) -> str:
        """What one of the board's binutils says of this image, or of another `file`."""
        prefix = TOOLS.get(self.board, "arm-none-eabi-")
        return output_of(prefix + name, *options, file or self.path)

    def run(self) -> Output:
        """The numbers that the program prints, by the name that starts their line."""
        if self.board == "avr":
            return parsed(output_on_avr(self.path).splitlines())
        emulator = [] if self.board == "host" else f"{QEMU[self.board]} {QEMU_OPTIONS}".split()
        return parsed(output_of(*emulator, self.path).splitlines())

    def flash_and_ram(self, file: Path | None = None) -> tuple[int, int]:
        text, data, bss = map(int, self.tool("size", file=file).splitlines()[1].split()[:3])
        return text + data, data + bss

    def library_flash(self) -> int:
        """The bytes that the linker kept of libnmfvar.a, which holds its own arithmetic helpers."""
        kept = self.path.with_suffix(".map").read_text().split("Linker script and memory map")[1]
        section = r"^ \.(?:text|s?rodata|s?data)\S*\s+0x\w+\s+(0x\w+) \S*libnmfvar\.a"
        return sum(int(size, 16) for size in re.findall(section, kept, re.MULTILINE))

    def symbols(self) -> list[str]:
        return [line.split()[-1] for line in self.tool("nm").splitlines()]

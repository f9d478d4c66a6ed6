"""Runs a firmware image under QEMU, and reads its sizes."""

import re
import subprocess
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


@dataclass(frozen=True)
class Image:
    """The file SERIES/PROGRAM-BOARD.elf in the build folder."""

    folder: Path
    series: str
    program: str
    board: str

    def __str__(self) -> str:
        return f"{self.program} {self.series} {self.board}"

    @property
    def path(self) -> Path:
        return self.folder / self.series / f"{self.program}-{self.board}.elf"

    def tool(self, name: str, *options: str) -> str:
        prefix = "riscv64-unknown-elf-" if self.board.startswith("rv32") else "arm-none-eabi-"
        return output_of(prefix + name, *options, self.path)

    def run(self) -> Output:
        """The numbers that the program prints, by the name that starts their line."""
        emulator = [] if self.board == "host" else f"{QEMU[self.board]} {QEMU_OPTIONS}".split()
        found: Output = {}
        for name, *numbers in map(str.split, output_of(*emulator, self.path).splitlines()):
            found.setdefault(name, []).extend(map(float, numbers))
        return found

    def flash_and_ram(self) -> tuple[int, int]:
        text, data, bss = map(int, self.tool("size").splitlines()[1].split()[:3])
        return text + data, data + bss

    def library_flash(self) -> int:
        """The bytes that the linker kept of libnmfvar.a, which holds its own arithmetic helpers."""
        kept = self.path.with_suffix(".map").read_text().split("Linker script and memory map")[1]
        section = r"^ \.(?:text|s?rodata|s?data)\S*\s+0x\w+\s+(0x\w+) \S*libnmfvar\.a"
        return sum(int(size, 16) for size in re.findall(section, kept, re.MULTILINE))

    def symbols(self) -> list[str]:
        return [line.split()[-1] for line in self.tool("nm").splitlines()]

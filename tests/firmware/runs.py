"""Runs a set of images, and keeps what each printed."""

import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatch
from pathlib import Path

from boards import Image, Output


class Runs:
    def __init__(self, folder: Path, paths: Iterable[Path]) -> None:
        """Each path is FOLDER/SERIES/PROGRAM-BOARD.elf."""
        self.folder = folder
        images = [Image.at(path) for path in paths]
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            self.outputs = dict(zip(images, pool.map(Image.run, images), strict=True))

    def on_chips(self, *programs: str) -> list[tuple[Image, Output]]:
        """The runs on emulated boards of the programs that match a pattern, such as `fit*`."""
        found = [
            (image, output)
            for image, output in self.outputs.items()
            if image.board != "host" and any(fnmatch(image.program, name) for name in programs)
        ]
        if not found:
            raise SystemExit(f"no board ran {' or '.join(programs)}")
        return found

    def examples(self) -> list[tuple[Image, Output]]:
        """The runs of the C programs in c_examples/firmware, which probe their own calls."""
        return [run for run in self.on_chips("*") if run[0].program not in ("rust", "survey")]

    def on_host(self, image: Image) -> Output:
        return self.on_board(image, "host")

    def on_board(self, image: Image, board: str) -> Output:
        """The same program's output on another board, however `image` was built: `fit_cmake` is a
        build of `fit`."""
        program = image.program.split("_")[0]
        return self.outputs[Image(self.folder, image.series, program, board)]

    def ram(self, image: Image) -> float:
        return image.flash_and_ram()[1] + self.outputs[image]["program.stack"][0]

"""`run.py SHARED_LIBRARY` runs each release's own tests against today's code: `make released-test`.

The tests come from git, and are changed only to leave out those that releases.toml skips, and to
find the release's manual.

- The C programs run twice. With the release's header and today's shared library they stand for a
  program that is already compiled, and with today's header for one that is compiled again.
- The shell scripts run in today's checkout, whose make targets and examples they use. The samples
  that they take from the manual are the release's own.
- The Rust tests are compiled against today's crate, with its default features.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("BUILD", "build")
CARGO = shlex.split(os.environ.get("CARGO", "cargo"))
CC = shlex.split(os.environ.get("CC", "cc"))
C_FLAGS = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-O1", "-pthread"]

# The profile is that of our own tests, whose reasons are in Cargo.toml.
MANIFEST = """\
[package]
name = "released"
edition = "{edition}"
autotests = false

[workspace]

[dependencies]
nmfvar = {{ path = '{root}' }}
{dependencies}

[profile.dev]
opt-level = 2
lto = "off"
codegen-units = 4
debug = false
incremental = false

[profile.dev.package."*"]
opt-level = 0

[profile.dev.package.nmfvar]
opt-level = 2

[profile.dev.package.libm]
opt-level = 2
"""


def succeeds(command: Sequence[str | Path], folder: Path = ROOT) -> bool:
    return subprocess.run(command, cwd=folder, check=False).returncode == 0


@dataclass(frozen=True)
class Release:
    """A table of releases.toml."""

    version: str
    commit: str
    skip: dict[str, str]

    @property
    def tree(self) -> Path:
        return BUILD / "released" / self.version

    def extract(self) -> None:
        """Lays the release's tests out beside today's header and examples."""
        wanted = ["tests", "data", "include", "docs", "README.md", "Cargo.toml", "Cargo.lock"]
        command = ["git", "archive", self.commit, *wanted]
        archive = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=False)
        if archive.returncode != 0:
            sys.exit(
                f"The tests of {self.version} are in commit {self.commit}, which git cannot read "
                "here. Use a full clone, or run `git fetch --unshallow` in a shallow one."
            )
        shutil.rmtree(self.tree, ignore_errors=True)
        self.tree.mkdir(parents=True)
        subprocess.run(["tar", "-xf", "-"], cwd=self.tree, input=archive.stdout, check=True)
        (self.tree / "include").rename(self.tree / "released-include")
        for name in ("include", "c_examples"):
            (self.tree / name).symlink_to(ROOT / name)

    def apply_skips(self) -> list[str]:
        """Takes the skipped C and shell tests out of their files, and returns the Rust ones."""
        rust = []
        for name, reason in self.skip.items():
            print(f"skipped {name}: {reason}", flush=True)
            file, _, test = name.partition("::")
            if not file.endswith((".c", ".sh")):
                rust.append(name)
                continue
            path = self.tree / "tests/c" / file
            in_c = path.suffix == ".c"
            call, instead = (f"RUN({test});", f"(void){test};") if in_c else (f"run {test}\n", "")
            if not path.exists() or call not in path.read_text():
                sys.exit(f"releases.toml skips {name}, which {self.version} does not have")
            path.write_text(path.read_text().replace(call, instead))
        return rust

    def c_programs_pass(self, header: str, library: Path) -> bool:
        out = self.tree / f"with-{header}"
        out.mkdir()
        builds: dict[Path, list[str | Path]] = {}
        for source in sorted((self.tree / "tests/c").glob("*.c")):
            text = source.read_text()
            reader = sorted((ROOT / "c_examples/csv").glob("*.c")) if "csv/csv.h" in text else []
            builds[out / source.stem] = [source, *reader]
            if '"precision.h"' in text:
                builds[out / f"{source.stem}_f32"] = [source, "-DSINGLE_PRECISION"]
        compiler = [*CC, *C_FLAGS, f"-I{header}"]
        link: list[str | Path] = [library, f"-Wl,-rpath,{library.parent}", "-lm"]

        def compiles(program: Path) -> bool:
            return succeeds([*compiler, *builds[program], *link, "-o", program], self.tree)

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            compiled = list(pool.map(compiles, builds))
        return all(compiled) and succeeds([ROOT / "scripts/run-c-tests", *builds], self.tree)

    def scripts_pass(self) -> bool:
        scripts = [p for p in sorted((self.tree / "tests/c").glob("*.sh")) if p.stem != "harness"]
        tree = shlex.quote(str(self.tree))
        for script in scripts:
            text = re.sub(r"README\.md|docs/", lambda path: f"{tree}/{path[0]}", script.read_text())
            script.write_text(text)
        return succeeds([ROOT / "scripts/run-c-tests", *scripts])

    def write_rust_package(self) -> None:
        """Each test program compiles the core anew, so the single files join the first folder's."""
        manifest, tests = self.tree / "Cargo.toml", self.tree / "tests"
        released = manifest.read_text()
        tables = re.findall(
            r"^\[(?:dev-)?dependencies\]\n((?:[^\[\n].*\n)*)", released, re.MULTILINE
        )
        # A crate in both tables has more features in the second.
        crates = {m[1]: m[0] for m in re.finditer(r"^([\w-]+) =.*", "".join(tables), re.MULTILINE)}
        needed = [line for name, line in crates.items() if name not in ("criterion", "nmfvar")]
        edition = tomllib.loads(released)["workspace"]["package"]["edition"]
        text = MANIFEST.format(edition=edition, root=ROOT, dependencies="\n".join(needed))

        programs = sorted(tests.glob("*/main.rs"))
        with programs[0].open("a") as first:
            for file in sorted(tests.glob("*.rs")):
                first.write(f'#[path = "../{file.name}"]\nmod {file.stem}_rs;\n')
        for main in programs:
            text += f"\n[[test]]\nname = \"released_{main.parent.name}\"\npath = '{main}'\n"
        manifest.write_text(text)

    def rust_passes(self, skipped: list[str]) -> bool:
        self.write_rust_package()
        test = [*CARGO, "test", "--tests", "--no-fail-fast", "--"]
        listing = subprocess.run(
            [*test, "--list"], cwd=self.tree, stdout=subprocess.PIPE, text=True, check=False
        )
        if listing.returncode != 0:
            return False
        for name in set(skipped) - set(re.findall(r"^(\S+): test$", listing.stdout, re.MULTILINE)):
            sys.exit(f"releases.toml skips {name}, which {self.version} does not have")
        skips = [f"--skip={name}" for name in skipped]
        return succeeds([*test, "--quiet", "--exact", *skips], self.tree)


def failed_parts(release: Release, shared: Path) -> list[str]:
    release.extract()
    skipped = release.apply_skips()
    parts: dict[str, Callable[[], bool]] = {
        "C tests with its own header": lambda: release.c_programs_pass("released-include", shared),
        "C tests with today's header": lambda: release.c_programs_pass("include", shared),
        "shell tests": release.scripts_pass,
        "Rust tests": lambda: release.rust_passes(skipped),
    }
    failed = []
    for part, passes in parts.items():
        print(f"== {release.version}: {part}", flush=True)
        if not passes():
            failed.append(f"{release.version}: {part}")
    return failed


def main(shared: Path) -> None:
    tables = tomllib.loads(Path(__file__).with_name("releases.toml").read_text())["release"]
    releases = [Release(t["version"], t["commit"], t.get("skip", {})) for t in tables]
    failed = [part for release in releases for part in failed_parts(release, shared)]
    if failed:
        sys.exit("\n".join(f"FAILED {part}" for part in failed))
    print("Every release's tests pass.")


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())

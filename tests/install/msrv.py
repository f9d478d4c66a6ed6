"""Checks the minimum Rust version that Cargo.toml declares.

With that toolchain installed, the library is compiled by it. Without it, what remains is that no
dependency declares a later version and that clippy finds no later standard library item.
"""

import json
import os
import shutil
import subprocess
import sys

CARGO = os.environ.get("CARGO", "cargo")
PACKAGES = ["-p", "nmfvar", "-p", "nmfvar-capi", "--locked"]
WITH_ALLOC = [*PACKAGES, "--features=nmfvar/alloc"]


def output(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def minor_release(version: str) -> list[int]:
    return [int(part) for part in version.split(".")[:2]]


def main() -> None:
    metadata = json.loads(output(CARGO, "metadata", "--format-version=1", "--locked"))
    declared = {f"{p['name']} v{p['version']}": p["rust_version"] for p in metadata["packages"]}
    minimum = next(version for name, version in declared.items() if name.startswith("nmfvar "))

    tree = output(CARGO, "tree", *WITH_ALLOC, "--edges=no-dev", "--target=all", "--prefix=none")
    used = {" ".join(line.split()[:2]) for line in tree.splitlines() if line}
    for name in sorted(used):
        if minor_release(declared[name] or "1.0") > minor_release(minimum):
            sys.exit(f"{name} needs Rust {declared[name]}, but the minimum is {minimum}")
    print(f"none of {len(used)} crates declares a Rust later than {minimum}")

    toolchains = output("rustup", "toolchain", "list").split() if shutil.which("rustup") else []
    oldest = next((name for name in toolchains if name.startswith(minimum)), None)
    if oldest:
        for build in (PACKAGES, WITH_ALLOC):
            output("rustup", "run", oldest, "cargo", "check", *build, "--target-dir=target/msrv")
        print(f"Rust {minimum} compiles the library, with and without `alloc`")
    else:
        for build in (PACKAGES, WITH_ALLOC):
            output(CARGO, "clippy", *build, "--", "--deny=clippy::incompatible_msrv")
        print(f"clippy finds no standard library item later than {minimum}")
        print(f"skipped compiling with {minimum}: run `rustup toolchain install {minimum}`")


if __name__ == "__main__":
    main()

#!/bin/sh
# The README's C sample. `cargo test` runs its Rust sample, and `make r-test` its R sample.
. tests/c/harness.sh

it_builds_cleanly_and_prints_what_its_comment_says() {
    awk '/^```/ { inside = /^```c$/; next } inside' README.md >"$scratch/main.c"
    $CC -std=c99 -Wall -Wextra -pedantic -Werror "$scratch/main.c" -Iinclude "$BUILD/libnmfvar.a" \
        -o "$scratch/main"
    printed=$("$scratch/main")
    grep -F "/* $printed */" "$scratch/main.c"
}

run it_builds_cleanly_and_prints_what_its_comment_says
finish

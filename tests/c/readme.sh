#!/bin/sh
# The whole C programs in the README and the manual. `cargo test` runs the README's Rust sample, and
# `make r-test` its R sample.
. tests/c/harness.sh

builds_cleanly_and_prints_what_its_comment_says() {
    awk '/^```/ { inside = /^```c$/; next } inside' "$1" >"$scratch/main.c"
    $CC -std=c99 -Wall -Wextra -pedantic -Werror "$scratch/main.c" -Iinclude "$BUILD/libnmfvar.a" \
        -o "$scratch/main"
    printed=$("$scratch/main")
    grep -F "/* $printed */" "$scratch/main.c"
}

the_readmes_sample_works() { builds_cleanly_and_prints_what_its_comment_says README.md; }
the_automatic_sample_works() { builds_cleanly_and_prints_what_its_comment_says docs/automatic.md; }
the_first_program_works() { builds_cleanly_and_prints_what_its_comment_says docs/c-interface.md; }

run the_readmes_sample_works
run the_automatic_sample_works
run the_first_program_works
finish

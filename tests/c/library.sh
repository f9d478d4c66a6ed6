#!/bin/sh
# The header and the built libraries, as compilers and linkers see them.
# shellcheck disable=SC2086 # Variables hold lists of flags.
. tests/c/harness.sh

: "${CXX:=c++}" "${NM:=nm}" "${RUSTC:=rustc}"
strict="-Wall -Wextra -pedantic -Werror -Iinclude"
archive=$BUILD/libnmfvar.a
if [ "$(uname -s)" = Darwin ]; then
    shared="$BUILD/libnmfvar.dylib" collect=-Wl,-dead_strip
else
    shared="-D $BUILD/libnmfvar.so" collect=-Wl,--gc-sections
fi

# The names of the global symbols whose type matches a pattern, without Mach-O's underscore.
symbols() {
    types=$1
    shift
    $NM -g "$@" | awk -v types="^$types\$" 'NF > 1 && $(NF - 1) ~ types { print $NF }' |
        sed 's/@.*//; s/^_\([a-z]\)/\1/' | sort -u
}

the_header_is_clean_as_c99() {
    echo '#include "nmfvar.h"' >"$scratch/alone.c"
    echo '#include "nmfvar.h"' >>"$scratch/alone.c"
    $CC -std=c99 $strict -Wconversion -Wshadow -Wstrict-prototypes -ffreestanding -fsyntax-only \
        "$scratch/alone.c"
}

the_header_is_clean_and_links_as_cpp17() {
    needs "${CXX%% *}"
    cat >"$scratch/user.cpp" <<'END'
#include "nmfvar.h"
static_assert(NMFVAR_PARAMS_LEN(4, 2, 1) == 18);
static unsigned char work[NMFVAR_FIT_MIN_WORK_BYTES(4, 2, 1)];
int main() {
    nmfvar_options options = nmfvar_default_options(2, 1);
    options.progress = [](const nmfvar_progress *, void *) -> int32_t { return 0; };
    return nmfvar_fit_min_work_bytes(50, 4, &options) > sizeof work;
}
END
    $CXX -std=c++17 $strict "$scratch/user.cpp" "$archive" -o "$scratch/user"
    "$scratch/user"
}

# Given two Rust types of one name, cbindgen silently declares every use as the first.
no_two_types_share_a_name() {
    grep -rhoE '^pub (struct|type) nmfvar_[a-z0-9_]+' capi/src | cut -d ' ' -f 3 | sort >"$scratch/types"
    grep -x nmfvar_options "$scratch/types"
    [ -z "$(uniq -d "$scratch/types")" ]
}

short_enums_change_nothing() {
    $CC -std=c99 $strict -fshort-enums tests/c/refusals.c "$archive" -lm -o "$scratch/short"
    "$scratch/short"
}

both_libraries_export_the_header_and_nothing_else() {
    grep -v '^ *[/*#]' include/nmfvar.h | grep -o 'nmfvar_[a-z0-9_]*(' | tr -d '(' |
        sort -u >"$scratch/declared"
    grep -x nmfvar_fit "$scratch/declared"
    symbols '[^Uw]' "$archive" | diff "$scratch/declared" -
    symbols '[^Uw]' $shared | diff "$scratch/declared" -
}

# So there is no allocator, no abort and no libm.
both_libraries_import_only_memory_routines() {
    { symbols U "$archive" && symbols U $shared; } >"$scratch/imports"
    not grep -vxE 'mem(cpy|move|set|cmp|set_pattern16)|bcmp|bzero|strlen|getauxval|_GLOBAL_OFFSET_TABLE_|dyld_stub_binder' \
        "$scratch/imports"
}

libm_is_not_replaced() {
    cat >"$scratch/maths.c" <<'END'
#include <math.h>
#include "nmfvar.h"
int main(int count, char **arguments) {
    double x = count + (arguments == 0) + (*nmfvar_version() == 0);
    return sqrt(x) + floor(x) + fmod(x, 2) + fma(x, x, x) + cbrt(x) + round(x) != 7;
}
END
    $CC -std=c99 $strict -fno-builtin "$scratch/maths.c" "$archive" -lm -o "$scratch/maths"
    "$scratch/maths"
    [ "$(symbols U "$scratch/maths" | grep -cxE 'sqrt|floor|fmod|fma|cbrt|round')" -eq 6 ]
}

it_links_beside_other_rust_archives() {
    other='#[no_mangle] pub extern "C" fn other(i: usize) -> i32 { [1, 2][i] }'
    echo "$other" >"$scratch/with_std.rs"
    echo "#![no_std] $other" >"$scratch/bare.rs"
    echo '#[panic_handler] fn panic(_: &core::panic::PanicInfo) -> ! { loop {} }' >>"$scratch/bare.rs"
    cat >"$scratch/both.c" <<'END'
#include "nmfvar.h"
int other(size_t);
int main(void) { return other(nmfvar_default_options(1, 1).rank) != 2; }
END
    $RUSTC --crate-type staticlib "$scratch/with_std.rs" -o "$scratch/with_std.a"
    $RUSTC --crate-type staticlib -O -Cpanic=abort -Clto "$scratch/bare.rs" -o "$scratch/bare.a"
    for other in "$scratch/with_std.a" "$scratch/bare.a"; do
        $CC $strict "$scratch/both.c" "$archive" "$other" -pthread -lm -o "$scratch/both"
        "$scratch/both"
        $CC $strict "$scratch/both.c" "$other" "$archive" -pthread -lm -o "$scratch/both"
        "$scratch/both"
    done
}

the_linker_drops_calls_that_a_program_does_not_make() {
    $CC -std=c99 $strict tests/c/predict.c "$archive" $collect -lm -o "$scratch/predict"
    symbols T "$scratch/predict" >"$scratch/kept"
    grep -x nmfvar_predict "$scratch/kept"
    not grep -xE 'nmfvar_(fit|predict_f32|save)' "$scratch/kept"
}

run the_header_is_clean_as_c99
run the_header_is_clean_and_links_as_cpp17
run no_two_types_share_a_name
run short_enums_change_nothing
run both_libraries_export_the_header_and_nothing_else
run both_libraries_import_only_memory_routines
run libm_is_not_replaced
run it_links_beside_other_rust_archives
run the_linker_drops_calls_that_a_program_does_not_make
finish

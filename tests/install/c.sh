#!/bin/sh
# Builds the minimal example outside the checkout, in each way that a C project gets the library.
. tests/c/harness.sh

: "${MAKE:=make}"
prefix="$scratch/a prefix"
cp -R tests/install/c_user "$scratch/user"
cp c_examples/minimal.c "$scratch/user"

forecasts() { "$@" | grep 'forecast'; }
loads_soname() { readelf -d "$1" | grep 'NEEDED.*\[libnmfvar\.so\.[0-9]*\]'; }

cmake_user() {
    build=$scratch/$1
    shift
    cmake -S "$scratch/user" -B "$build" "$@"
    cmake --build "$build"
}

both_programs_work() {
    forecasts "$build/with_static"
    forecasts "$build/with_shared"
    not loads_soname "$build/with_static"
    loads_soname "$build/with_shared"
}

pkg_config_finds_both_libraries() {
    $MAKE install PREFIX="$prefix"
    cd "$scratch/user"
    export PKG_CONFIG_PATH="$prefix/lib/pkgconfig"
    grep "NMFVAR_VERSION \"$(pkg-config --modversion nmfvar)\"" "$prefix/include/nmfvar.h"
    eval "$CC minimal.c $(pkg-config --cflags --libs nmfvar) -o shared"
    loads_soname shared
    forecasts env LD_LIBRARY_PATH="$prefix/lib" ./shared
    eval "$CC -static minimal.c $(pkg-config --static --cflags --libs nmfvar) -o static"
    forecasts ./static
}

cmake_finds_a_tree_that_was_moved() {
    $MAKE install PREFIX="$scratch/before" LIBDIR="$scratch/before/lib/deeper"
    mv "$scratch/before" "$scratch/after"
    cmake_user moved -Dnmfvar_DIR="$scratch/after/lib/deeper/cmake/nmfvar"
    both_programs_work
}

cmake_checks_the_version() {
    $MAKE install PREFIX="$prefix"
    version=$(sed -n 's/^Version: //p' "$prefix/lib/pkgconfig/nmfvar.pc")
    cmake_user found -DCMAKE_PREFIX_PATH="$prefix" -DWANTED="${version%.*}"
    both_programs_work
    not cmake -S "$scratch/user" -B "$build" -DWANTED="${version%%.*}.999"
}

a_staged_install_names_the_final_prefix_and_can_be_removed() {
    # shellcheck disable=SC2016 # The dollar sign is part of the name.
    stage=$scratch/'it'\''s $(staged)'
    $MAKE install DESTDIR="$stage" PREFIX=/opt/nmfvar
    grep -x 'prefix=/opt/nmfvar' "$stage/opt/nmfvar/lib/pkgconfig/nmfvar.pc"
    not grep -r staged "$stage"
    $MAKE uninstall DESTDIR="$stage" PREFIX=/opt/nmfvar
    [ -z "$(find "$stage" ! -type d)" ]
}

cmake_fetches_from_git() {
    cmake_user fetched -DNMFVAR_URL="$url" -DNMFVAR_CARGO_TARGET_DIR="$root/target/users"
    both_programs_work
}

url=$(git_url)
run pkg_config_finds_both_libraries
run cmake_finds_a_tree_that_was_moved
run cmake_checks_the_version
run a_staged_install_names_the_final_prefix_and_can_be_removed
run cmake_fetches_from_git
finish

#!/bin/sh
# Builds and runs a no_std crate outside the checkout, against the package and against a git URL.
. tests/c/harness.sh

: "${CARGO:=cargo}"
export CARGO_TARGET_DIR="$root/target/users"
# The git that is built into Debian 12's cargo cannot fetch.
export CARGO_NET_GIT_FETCH_WITH_CLI=true

user_runs_with() {
    rm -rf "$scratch/user"
    cp -R tests/install/rust_user "$scratch/user"
    cp Cargo.lock "$scratch/user"
    cd "$scratch/user"
    echo "nmfvar = { $1 }" >>Cargo.toml
    $CARGO build
    $CC "$CARGO_TARGET_DIR/debug/libuser.a" -Wl,--gc-sections -o user
    ./user
}

the_package_is_complete() {
    rm -f "$CARGO_TARGET_DIR"/package/nmfvar-*.crate
    $CARGO package -p nmfvar --locked --allow-dirty
    mkdir "$scratch/package"
    tar -C "$scratch/package" --strip-components=1 -xzf "$CARGO_TARGET_DIR"/package/nmfvar-*.crate
    ls "$scratch/package/LICENSE-MIT" "$scratch/package/LICENSE-APACHE"
    user_runs_with "path = \"$scratch/package\""
}

a_git_url_is_enough() {
    user_runs_with "git = \"$(git_url)\""
}

run the_package_is_complete
run a_git_url_is_enough
finish

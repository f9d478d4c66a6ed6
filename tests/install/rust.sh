#!/bin/sh
# Builds and runs a no_std crate outside the checkout, against the package and against a git URL.
. tests/c/harness.sh

: "${CARGO:=cargo}"
export CARGO_TARGET_DIR="$root/target/users"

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

# Debian 12's cargo-web is at odds with its libgit2, and fails on any git dependency.
needs_a_cargo_with_git() {
    commit_folder "$scratch/empty"
    if $CARGO install --git "file://$scratch/empty" 2>&1 | grep git_proxy_options; then
        skip "this cargo cannot use git at all"
    fi
}

a_git_url_is_enough() {
    needs_a_cargo_with_git
    user_runs_with "git = \"$(git_url)\""
}

run the_package_is_complete
run a_git_url_is_enough
finish

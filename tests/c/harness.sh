# shellcheck shell=sh
# The harness of the tests that are shell scripts, which source it from the project's root. A test
# is a function that stops at its first failing command; only then is its output shown.

export root="$PWD"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
passed=0 failed=0
: "${CC:=cc}" "${BUILD:=build}"

run() {
    (set -ex && "$1") >"$scratch/log" 2>&1
    case $? in
    0) passed=$((passed + 1)) ;;
    77) echo "skipped $1: $(cat "$scratch/lacks")" ;;
    *) failed=$((failed + 1)) && echo "failed: $1" && tail -n 40 "$scratch/log" ;;
    esac
}

# Skips the test, visibly, for this reason.
skip() { echo "$1" >"$scratch/lacks" && exit 77; }

needs() { command -v "$1" >/dev/null || skip "$1 is not installed"; }

# Unlike `!`, this stops a test under `set -e`.
not() { if "$@"; then return 1; fi; }

# Makes a folder a git repository, with all that it holds in one commit.
commit_folder() {
    git init --quiet "$1"
    git -C "$1" add --all
    git -C "$1" -c user.name=test -c user.email=test@example.invalid \
        -c commit.gpgsign=false commit --quiet --allow-empty --message snapshot
}

# Commits the working tree to a new repository, and prints its URL.
git_url() {
    mkdir -p "$scratch/repository"
    git ls-files -z --cached --others --exclude-standard |
        tar --null --ignore-failed-read -T - -cf - | tar -C "$scratch/repository" -xf -
    commit_folder "$scratch/repository"
    git -C "$scratch/repository" tag snapshot
    echo "file://$scratch/repository"
}

finish() {
    echo "$passed passed, $failed failed"
    [ "$failed" -eq 0 ]
}

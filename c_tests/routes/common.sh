# shellcheck shell=sh
# Shared by the tests of the ways to install. Each starts in the repository's root and goes on in a
# temporary folder that holds a copy of the examples.
set -eu
root=$PWD
scratch=$(mktemp -d)
trap 'chmod -R u+w "$scratch"; rm -rf "$scratch"' EXIT
cd "$scratch"
cp -R "$root/examples" .
unset MAKEFLAGS CARGO_TARGET_DIR

# What is under test is the route, so a route that must compile the crate anew does not optimise it.
skip_optimisation() {
    export CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_INCREMENTAL=0
}

# Commits the work tree, as it is now, to a new repository in the folder $1.
snapshot() {
    git init -q -b main "$1"
    git --git-dir="$1/.git" --work-tree="$root" add -A
    git -C "$1" -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false commit -qm Snapshot
    git -C "$1" reset -q --hard
}

# The arguments are a command that runs a build of examples/c/demo.c.
expect_demo() {
    "$@" >output.txt
    diff examples/c/demo.txt output.txt
}

# $1 is a build of the kildall command.
expect_command() {
    printf 'var x : i32\nentry A\nA: x := 1; assert x > 0\n' | "$1" solve - --json >output.txt
    grep -q '"proved"' output.txt
}

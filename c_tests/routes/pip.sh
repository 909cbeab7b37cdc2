#!/bin/sh
# Usage: pip.sh CARGO_TARGET_DIR PROFILE
# pip installs the Python package from the checkout, from a git URL and from a wheel, which needs no Rust.
. c_tests/routes/common.sh

python3 -m venv venv
pip="$scratch/venv/bin/pip --quiet --disable-pip-version-check"

# $1 is the folder that it was installed into.
expect_package() {
    env -i PYTHONPATH="$1" "$scratch/venv/bin/python" -c '
import kildall
(found,) = kildall.loads("var x : i32\nentry A\nA: x := 1; assert x > 0").solve().asserts
assert (found.line, found.verdict) == (3, "proved"), found'
}

# These two compile the same sources with the same flags as the build, so they share its cargo folder.
CARGO_TARGET_DIR=$1 KILDALL_PROFILE=$2 $pip install --target from-checkout "$root"
expect_package from-checkout
CARGO_TARGET_DIR=$1 KILDALL_PROFILE=$2 $pip wheel --wheel-dir wheels "$root"
PATH=/nonexistent $pip install --no-index --target from-wheel wheels/kildall-*.whl
expect_package from-wheel

skip_optimisation
snapshot repository
KILDALL_PROFILE=dev $pip install --target from-git "git+file://$scratch/repository"
expect_package from-git

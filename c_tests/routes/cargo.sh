#!/bin/sh
# `cargo install` from a git URL gives the command, and `cargo package` a crate that builds it too.
. c_tests/routes/common.sh

skip_optimisation
export CARGO_TARGET_DIR="$scratch/target"
name=kildall-test-$$
snapshot $name

status=0
cargo install --debug --locked --git "file://$scratch/$name" kildall --root installed || status=$?
# Cargo would keep its clone of the snapshot for good.
rm -rf "${CARGO_HOME:-$HOME/.cargo}"/git/*/$name-*
test $status = 0
expect_command installed/bin/kildall

rm -f target/debug/kildall
(cd $name && cargo package --locked)
expect_command "$(find target -type f -path '*/debug/kildall')"

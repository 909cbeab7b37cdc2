#!/bin/sh
# Usage: neighbour.sh ARCHIVE
# The archive links, in either order, beside another Rust archive built with LTO, and into a plugin.
. c_tests/routes/common.sh

rustc --edition 2024 --crate-type staticlib -C lto -C opt-level=1 "$root/c_tests/link/neighbour.rs"
link() {
    cc -I"$root/include" examples/c/demo.c "$root/c_tests/link/neighbour.c" "$@" -lpthread -lm -ldl
}
link "$1" libneighbour.a -o first
expect_demo ./first
link libneighbour.a "$1" -o second
expect_demo ./second
link -fPIC -shared -Wl,-z,defs,-z,text "$1" libneighbour.a -o libplugin.so
cc ./libplugin.so -o third
expect_demo ./third

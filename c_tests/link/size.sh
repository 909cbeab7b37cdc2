#!/bin/sh
# Usage: size.sh ARCHIVE
# A host that is linked with --gc-sections holds only what it asks for. The limits are for the release profile.
. c_tests/routes/common.sh
archive=$1

# Usage: within KIB OUTPUT COMPILER_ARGUMENT...
within() {
    limit=$1 output=$2
    shift 2
    cc -O2 -s -Wl,--gc-sections -I"$root/include" "$@" "$archive" -lpthread -lm -ldl -o "$output"
    bytes=$(wc -c <"$output")
    echo "$output: $((bytes / 1024)) KiB of at most $limit"
    test "$bytes" -le $((limit * 1024))
}

within 700 demo examples/c/demo.c
expect_demo ./demo

within 700 libplugin.so -fPIC -shared -Wl,--exclude-libs,libkildall.a examples/c/demo.c
cc ./libplugin.so -o loader
expect_demo ./loader

within 700 stepwise examples/c/stepwise.c
expect_demo ./stepwise

within 1400 whole_states -DWHOLE_STATES_ONLY "$root/c_tests/repertoire.c"
./whole_states

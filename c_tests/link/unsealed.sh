#!/bin/sh
# Usage: unsealed.sh CARGO_TARGET_DIR PROFILE
# Without GNU binutils the build says so and gives a plain archive that works.
. c_tests/routes/common.sh

CARGO_TARGET_DIR=$1 KILDALL_PROFILE=$2 OBJCOPY=false sh "$root/scripts/library.sh" out 2>log.txt
grep 'not sealed' log.txt
cc -I"$root/include" examples/c/demo.c out/libkildall.a -lpthread -lm -ldl -o demo
expect_demo ./demo

#!/bin/sh
# Usage: subdirectory.sh CMAKE_OPTION...
# add_subdirectory gives the host the library and nothing else: no tests and no install rules.
. c_tests/routes/common.sh

cmake -S examples/cmake/subdirectory -B host -DKILDALL_CHECKOUT="$root" "$@"
cmake --build host
expect_demo host/host
cmake --install host --prefix "$scratch/prefix"
test ! -e prefix
test ! -e host/kildall/c_tests

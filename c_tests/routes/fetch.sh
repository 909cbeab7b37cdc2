#!/bin/sh
# FetchContent from a git URL builds without writing to the source tree, and without cbindgen or cc.
. c_tests/routes/common.sh

skip_optimisation
snapshot repository
cmake -S examples/cmake/fetch -B "a host" -DKILDALL_URL="file://$scratch/repository" -DKILDALL_TAG=main \
    -DKILDALL_PROFILE=dev
sources="a host/_deps/kildall-src"
chmod -R a-w "$sources"
cmake --build "a host"
expect_demo "a host/host"
# Root may write in spite of the permissions.
test -z "$(git -C "$sources" status --porcelain --ignored)"
test -z "$(find "a host" -name 'libcbindgen-*' -o -name 'libcc-*' -o -name 'libclap-*')"

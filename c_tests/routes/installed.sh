#!/bin/sh
# Usage: installed.sh install|cpack BUILD
# A moved prefix, or an unpacked archive, serves CMake and pkg-config on a machine without Rust.
. c_tests/routes/common.sh

if [ "$1" = cpack ]; then
    cpack --config "$2/CPackConfig.cmake" -B "$scratch/packed"
    tar xzf packed/kildall-*.tar.gz
else
    cmake --install "$2" --prefix "$scratch/kildall-prefix"
fi
mv kildall-* moved
if grep -rlF -e "$root" -e "$scratch" --include='*.cmake' --include='*.pc' moved; then
    echo "these files name the place of the build" >&2
    exit 1
fi

mkdir no-rust
ln -s "$(which false)" no-rust/cargo
ln -s "$(which false)" no-rust/rustc
PATH=$scratch/no-rust:$PATH

cmake -S examples/cmake/installed -B host -DCMAKE_PREFIX_PATH="$scratch/moved"
cmake --build host
expect_demo host/host
expect_demo host/host_shared

PKG_CONFIG_PATH=$(dirname "$(find "$scratch/moved" -name kildall.pc)")
export PKG_CONFIG_PATH
# shellcheck disable=SC2046 # The flags are separate words.
{
    cc examples/c/demo.c $(pkg-config --cflags --libs kildall) -o dynamic
    cc -static examples/c/demo.c $(pkg-config --static --cflags --libs kildall) -o static
    cc -fPIC -shared -s -Wl,--gc-sections examples/c/demo.c $(pkg-config --cflags --libs kildall-plugin) -o libplugin.so
}
expect_demo env LD_LIBRARY_PATH="$(pkg-config --variable=libdir kildall)" ./dynamic
expect_demo ./static

cmake -S "$root/c_tests/link/plugins" -B plugins -DCMAKE_PREFIX_PATH="$scratch/moved"
cmake --build plugins
(cd "$root" && sh c_tests/link/plugins/check.sh "$scratch/plugins" "$scratch/libplugin.so")

# A host can have the exports without an edit to its sources.
cmake plugins -DKILDALL_REEXPORT=ON
cmake --build plugins --target plugin_shared
nm --dynamic --defined-only plugins/libplugin_shared.so >symbols.txt
grep -q ' kildall_domain_new_numeric$' symbols.txt

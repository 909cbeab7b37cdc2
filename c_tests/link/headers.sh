#!/bin/sh
# Each header stands alone, can be included twice, and is quiet under strict warnings.
set -eu
warnings="-Werror -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wundef -Wcast-qual"

# Usage: compile COMPILER HEADER FLAG...
compile() {
    compiler=$1 header=$2
    shift 2
    # shellcheck disable=SC2086
    printf '#include "%s"\n' "$header" "$header" | "$compiler" -Iinclude -fsyntax-only $warnings "$@" -
}

for cc in cc $(command -v clang-19 || true); do
    compile "$cc" kildall.h -xc -std=c99 -Wstrict-prototypes
    compile "$cc" kildall.h -xc -std=c2x
    compile "$cc" kildall.h -xc++ -std=c++11 -Wold-style-cast
    compile "$cc" kildall.hpp -xc++ -std=c++17 -Wold-style-cast -fno-exceptions -fno-rtti
    compile "$cc" kildall.hpp -xc++ -std=c++20
done

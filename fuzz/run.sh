#!/bin/sh
# Usage: fuzz/run.sh [SECONDS]
# Runs both fuzzers side by side under libFuzzer, for 20 minutes by default, on a build of the crate
# that has coverage counters, overflow checks and debug assertions. Inputs are kept in build/libfuzzer.
# To replay a finding: TRACE=1 build/libfuzzer/api build/libfuzzer/api-crash-...
set -eu
cd "$(dirname "$0")/.."
seconds=${1:-1200}
out=build/libfuzzer
target=${CARGO_TARGET_DIR:-target}/fuzz

coverage=-Cllvm-args=-sanitizer-coverage
cargo rustc --locked --lib --no-default-features --crate-type staticlib --target-dir "$target" -- -Copt-level=1 \
    -Cpasses=sancov-module $coverage-level=3 $coverage-inline-8bit-counters $coverage-pc-table

# The sanitizer's allocator finds leaks and double frees, and spoils what has been freed.
export ASAN_OPTIONS=allocator_may_return_null=1:malloc_context_size=0:quarantine_size_mb=8:max_free_fill_size=256

# Further arguments are folders of first inputs.
fuzz() {
    name=$1
    shift
    mkdir -p "$out/$name.corpus"
    # Only the link has the sanitizers, so that the coverage is the library's alone.
    for source in fuzz/grammar.cpp fuzz/"$name"/*.cpp; do
        clang++-19 -std=c++17 -O1 -g1 -DWITH_LIBFUZZER -Iinclude -c "$source" -o "$out/$name.$(basename "$source").o"
    done
    clang++-19 -fsanitize=fuzzer,address "$out/$name".*.o "$target/debug/libkildall.a" -o "$out/$name"
    # With this many counters, the entropic schedule would take most of the time.
    status=0
    "$out/$name" "$out/$name.corpus" "$@" -max_total_time="$seconds" -max_len=1500 -len_control=0 -entropic=0 \
        -timeout=60 -print_final_stats=1 -artifact_prefix="$out/$name-" >"$out/$name.log" 2>&1 || status=$?
    grep -a -e '^FINDING' -e '==ERROR: ' -e '== ERROR: ' -e 'Test unit written' -e '^Done' "$out/$name.log" | sed "s|^|$out/$name.log: |"
    return $status
}

fuzz file tests/cases &
trap 'kill $! 2>/dev/null || true' EXIT
fuzz api
wait $!

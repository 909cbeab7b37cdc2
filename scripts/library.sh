#!/bin/sh
# Usage: scripts/library.sh OUT
# Builds the C library into the folder OUT: the sealed libkildall.a and the shared library.
# It writes only to OUT and to cargo's target folder, and leaves up-to-date files untouched.
#
#   KILDALL_PROFILE      the cargo profile (default: release)
#   KILDALL_RUST_TARGET  the target triple when cross-compiling
#   CARGO_TARGET_DIR     cargo's target folder (default: OUT/cargo)
#   CARGO, LD, NM, OBJCOPY, AR  the tools
set -eu
mkdir -p "${1:?usage: scripts/library.sh OUT}"
out=$(cd "$1" && pwd)
source=$(cd "$(dirname "$0")/.." && pwd)
profile=${KILDALL_PROFILE:-release}
triple=${KILDALL_RUST_TARGET:-}
target=${CARGO_TARGET_DIR:-$out/cargo}
abi=$(sed -n 's/^version = "\([0-9]*\)\..*/\1/p' "$source/Cargo.toml")

case ${triple:-$(uname -s)} in
Darwin | *-apple-*)
    shared=libkildall.dylib soname=libkildall.$abi.dylib
    name_flag=-Wl,-install_name,@rpath/$soname
    ;;
*)
    shared=libkildall.so soname=libkildall.so.$abi
    name_flag=-Wl,-soname,$soname
    ;;
esac

# One compilation gives both forms. Asking for an rlib too would silently turn LTO off.
"${CARGO:-cargo}" rustc --manifest-path "$source/Cargo.toml" --locked --lib --no-default-features \
    --crate-type staticlib,cdylib --profile "$profile" --target-dir "$target" \
    ${triple:+--target "$triple"} -- -C "link-arg=$name_flag"
[ "$profile" != dev ] || profile=debug
built=$target/$triple/$profile

# A plain Rust archive exports thousands of symbols. They clash with those of another Rust archive,
# and its sqrt and fmod replace the host's libm. So link it into one object that exports only the API.
seal() {
    roots=$("${NM:-nm}" -D --defined-only "$built/$shared" | sed -n 's/.* T \(kildall_.*\)/-u \1/p')
    # shellcheck disable=SC2086
    [ -n "$roots" ] &&
        "${LD:-ld}" -r --gc-sections --force-group-allocation $roots -o "$work/kildall.o" "$built/libkildall.a" &&
        "${OBJCOPY:-objcopy}" --wildcard --keep-global-symbol='kildall_*' --strip-unneeded \
            -R .llvmbc -R .llvmcmd "$work/kildall.o" &&
        "${AR:-ar}" rcs "$work/libkildall.a" "$work/kildall.o"
}

inputs="$(cat "$built/libkildall.a" "$0" | cksum)"
if [ -f "$out/libkildall.a" ] && [ -f "$out/$shared" ] &&
    [ "$inputs" = "$(cat "$out/libkildall.stamp" 2>/dev/null)" ]; then
    exit 0
fi

work=$(mktemp -d "$out/seal.XXXXXX")
trap 'rm -rf "$work"' EXIT
if ! seal >"$work/log" 2>&1; then
    cat "$work/log" >&2
    echo "warning: libkildall.a is not sealed, which takes GNU ld, nm, objcopy and ar. This plain archive" \
        "can clash with another Rust archive and can replace functions of libm; $shared does neither." >&2
    cp "$built/libkildall.a" "$work/"
    inputs="unsealed" # Try again next time.
fi
cp "$built/$shared" "$work/$soname"
mv -f "$work/libkildall.a" "$work/$soname" "$out/"
ln -sf "$soname" "$out/$shared"
echo "$inputs" >"$out/libkildall.stamp"

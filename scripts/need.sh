#!/bin/sh
# Usage: scripts/need.sh NAME...
# Installs whichever of the named tools are missing. A name is a Debian package, or one of
#   rust          cargo, which is only checked for
#   rust-lints    rustfmt and clippy
#   python-tools  scripts/requirements.txt, in the virtual environment build/venv
set -eu
cd "$(dirname "$0")/.."

fail() {
    echo "error: $*" >&2
    exit 1
}

has() {
    command -v "$1" >/dev/null 2>&1
}

# A tool on the PATH counts however it was installed; a library is looked up in dpkg's list.
installed() {
    case $1 in
    graphviz) has dot ;;
    llvm-19-dev) has llvm-config-19 && [ -d "$(llvm-config-19 --includedir)/llvm" ] ;;
    python3-venv) python3 -c 'import ensurepip, venv' 2>/dev/null ;;
    *) has "$1" || dpkg-query -W -f '${Status}' "$1" 2>/dev/null | grep -q 'ok installed' ;;
    esac
}

debian_packages() {
    missing=
    for package; do
        installed "$package" || missing="$missing $package"
    done
    [ -n "$missing" ] || return 0
    advice="Install these Debian packages, or your system's equivalents, and run again:$missing"
    has apt-get || fail "apt-get was not found. $advice"
    as_root=
    if [ "$(id -u)" != 0 ]; then
        has sudo || fail "installing needs root, and sudo was not found. $advice"
        as_root=sudo
    fi
    echo "Installing$missing" >&2
    apt="$as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300"
    # One unreachable source need not matter; the install decides.
    $apt update >&2 || true
    # shellcheck disable=SC2086
    $apt install -y --no-install-recommends $missing >&2 || fail "apt-get failed. $advice"
}

python_tools() {
    venv=build/venv
    if cmp -s scripts/requirements.txt $venv/requirements.txt && $venv/bin/pip --version >/dev/null 2>&1; then
        return 0
    fi
    debian_packages python3-venv
    echo "Installing scripts/requirements.txt into $venv" >&2
    python3 -m venv --clear $venv
    $venv/bin/pip install --quiet -r scripts/requirements.txt >&2 ||
        fail "pip could not install scripts/requirements.txt into $venv"
    cp scripts/requirements.txt $venv/
}

rust_lints() {
    { cargo fmt --version && cargo clippy --version; } >/dev/null 2>&1 ||
        rustup component add rustfmt clippy ||
        fail "rustfmt and clippy are missing, and rustup could not add them"
}

packages=
for name; do
    case $name in
    rust) has cargo || fail "cargo was not found. Install Rust 1.95 or later, for example with rustup" ;;
    rust-lints) rust_lints ;;
    python-tools) python_tools ;;
    *) packages="$packages $name" ;;
    esac
done
# shellcheck disable=SC2086
debian_packages $packages

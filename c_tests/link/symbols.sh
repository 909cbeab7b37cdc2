#!/bin/sh
# Usage: symbols.sh exported|called NM_ARGUMENT...
# The functions of the header are exactly the symbols that a library exports, or exactly the
# kildall_ functions that the given object files call.
set -eu
list=$(mktemp)
trap 'rm -f "$list"' EXIT
mode=$1
shift
case $mode in
exported) nm --extern-only --defined-only "$@" | awk 'NF == 3 { print $3 }' ;;
called) nm --undefined-only "$@" | awk '$2 ~ /^kildall_/ { print $2 }' ;;
esac | sort -u >"$list"
test -s "$list"
echo "<: declared but not $mode; >: $mode but not declared"
sed -n '/^typedef/!s/^[a-z].*[ *]\(kildall_[a-z0-9_]*\)(.*/\1/p' include/kildall.h | sort | diff - "$list"

#!/bin/sh
# Usage: symbols.sh [--header FILE] exported|called NM_ARGUMENT...
# The functions of the header are exactly the symbols that a library exports, or exactly the
# kildall_ functions that the given object files call.
set -eu
list=$(mktemp)
trap 'rm -f "$list"' EXIT
header=include/kildall.h
if [ "$1" = --header ]; then
    header=$2
    shift 2
fi
mode=$1
shift
case $mode in
exported) nm --extern-only --defined-only "$@" | awk 'NF == 3 { print $3 }' ;;
called) nm --undefined-only "$@" | awk '$2 ~ /^kildall_/ { print $2 }' ;;
esac | sort -u >"$list"
test -s "$list"
echo "<: declared but not $mode; >: $mode but not declared"
sed -n '/^typedef/!s/^[a-z].*[ *]\(kildall_[a-z0-9_]*\)(.*/\1/p' "$header" | sort | diff - "$list"

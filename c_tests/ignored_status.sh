#!/bin/sh
# A compiler warns of an ignored status only if the host asks for that, and never of a free.
set -eu

# Usage: compile STATEMENT COMPILER FLAG...
# GCC gives this warning only when it generates code.
compile() {
    statement=$1
    shift
    printf '#include "kildall.h"\nvoid host(kildall_context *k);\nvoid host(kildall_context *k) { %s }\n' "$statement" |
        "$@" -Iinclude -Werror -Wall -Wextra -Wpedantic -Wundef -S -o /dev/null - 2>&1
}

ignored='kildall_graph_add_edge(k, 1, 0, 0, NULL);'
careful='if (kildall_graph_add_edge(k, 1, 0, 0, NULL)) kildall_context_clear_failure(k);
    kildall_graph_free(k, 1); kildall_context_release_memory(k); kildall_context_free(k);'

for cc in cc $(command -v clang-19 || true); do
    for standard in c99 c2x c++11 c++17; do
        set -- "$cc" "-std=$standard" "-x${standard%%[0-9]*}"
        compile "$ignored" "$@"
        compile "$careful" "$@" -DKILDALL_WARN_UNUSED_STATUS
        compile "$ignored" "$@" -DKILDALL_WARN_UNUSED_STATUS | grep -q 'unused-result' || {
            echo "$*: no warning"
            exit 1
        }
    done
done
echo '#include "kildall.hpp"' | c++ -xc++ -std=c++17 -Iinclude -DKILDALL_WARN_UNUSED_STATUS -Werror -Wall -fsyntax-only -

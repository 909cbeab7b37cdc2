// Trials of the limits and budgets. Each runs in a process of its own, under caps on memory and CPU time.
#ifndef KILDALL_FUZZ_TRIAL_H
#define KILDALL_FUZZ_TRIAL_H

#include <functional>
#include <string>

#include "../../c_tests/check.h"

constexpr size_t MIB = 1 << 20;

inline const char *const NUMERIC_DOMAINS[] = {
    "parity", "sign",    "constant",  "congruence", "known-bits",          "interval",
    "karr",   "octagon", "polyhedra", "collecting", "interval+congruence", "karr+octagon+polyhedra+known-bits"};

// Runs `body` on a 256 KiB stack, in a new context. It may take `memory` bytes of address space.
void trial(const std::string &name, size_t memory, const std::function<void(kildall_context *)> &body);

// The most bytes that were allocated at once since the last call, beyond those that were live then.
size_t take_peak_bytes();

// `pattern` for each number below `count`, which replaces `#`; the next number replaces `@`.
std::string repeated(const std::string &pattern, size_t count);

kildall_status load(kildall_context *context, const std::string &file, kildall_problem *problem);
kildall_status load_and_solve(kildall_context *context, const std::string &file, kildall_solution *solution);

void try_refusals();
void try_deep_expressions();
void try_long_shapes();
void try_memory_budget();
void try_scarce_memory();
void try_divergence();

#endif

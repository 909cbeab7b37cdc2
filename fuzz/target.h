// What the two fuzzers share, and what each gives to libFuzzer and to seeded.cpp.
#ifndef KILDALL_FUZZ_TARGET_H
#define KILDALL_FUZZ_TARGET_H

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <initializer_list>
#include <string>

#include "kildall.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

// An input that depends on the seed alone.
std::string seeded_input(uint64_t seed);

// Decisions, read from bytes that libFuzzer mutates or else drawn from a seed. Spent bytes read as 0.
class Choices {
public:
  Choices(const uint8_t *data, size_t size) : next(data), end(data + size) {}
  explicit Choices(uint64_t seed) : state(seed * 0x9E3779B97F4A7C15 | 1) {}

  bool is_spent() const { return !state && next == end; }

  uint8_t byte() {
    if (!state) return next == end ? 0 : *next++;
    state ^= state << 13, state ^= state >> 7, state ^= state << 17;
    return uint8_t(state >> 32);
  }

  uint32_t below(size_t bound) {
    uint32_t value = byte();
    if (bound > 256) value = value << 8 | byte();
    return uint32_t(value % bound);
  }

  bool one_in(uint32_t odds) { return below(odds) == odds - 1; }

  template <class T> T among(std::initializer_list<T> items) { return items.begin()[below(items.size())]; }

private:
  const uint8_t *next = nullptr, *end = nullptr;
  uint64_t state = 0;
};

[[noreturn]] inline void finding(const std::string &what, const std::string &details) {
  fprintf(stderr, "FINDING: %s\n%s\n", what.c_str(), details.c_str());
  abort();
}

// Passes on any status that a host may get.
inline kildall_status allowed(kildall_context *context, kildall_status status) {
  if (status >= KILDALL_ERROR_INTERNAL) finding(kildall_context_message(context), "");
  return status;
}

inline void must(kildall_context *context, kildall_status status, const std::string &details = "") {
  if (status != KILDALL_OK) finding(kildall_context_message(context), details);
}

constexpr uint64_t MAX_STEPS = 200, MAX_BYTES = 1 << 18;

inline void set_small_budgets(kildall_context *context, kildall_problem problem) {
  allowed(context, kildall_problem_set_option(context, problem, KILDALL_OPTION_MAX_STEPS, MAX_STEPS));
  allowed(context, kildall_problem_set_option(context, problem, KILDALL_OPTION_MAX_BYTES, MAX_BYTES));
}

inline const char *numeric_domain_name(Choices &choices) {
  return choices.among({"interval", "parity", "sign", "constant", "congruence", "known-bits", "karr", "octagon",
                        "polyhedra", "collecting", "interval+congruence", "known-bits+interval", "sign+parity",
                        "octagon+congruence", "polyhedra+known-bits", "karr+interval", "karr+octagon+polyhedra",
                        "interval+congruence+known-bits+constant", "precise", "precise+polyhedra"});
}

#endif

// The lattice operations on states, in a builtin domain and in a host's lattice of plain values.
#include "fixture.h"

static kildall_context *context;

static int32_t store(void *word, void *value) {
  *(uint64_t *)value = *(uint64_t *)word;
  return *(uint64_t *)word == 0xee;
}

static kildall_state extreme(kildall_problem problem, kildall_extreme which) {
  kildall_state state;
  CHECK_OK(kildall_state_new(context, problem, which, &state));
  return state;
}

static kildall_state state_of(kildall_problem problem, uint64_t word) {
  kildall_state state = extreme(problem, KILDALL_EXTREME_BOTTOM);
  CHECK_OK(kildall_state_edit(context, state, store, &word));
  return state;
}

static uint64_t word_of(kildall_state state) {
  const void *value;
  CHECK_OK(kildall_state_value(context, state, &value));
  return *(const uint64_t *)value;
}

static uint32_t is_below(kildall_state state, kildall_state other) {
  uint32_t holds;
  CHECK_OK(kildall_state_leq(context, state, other, &holds));
  return holds;
}

// `flip` turns a set that is joined by union into the domain's own value.
static void operations_are_those_of_sets(kildall_problem problem, uint64_t flip) {
  CHECK_EQ(word_of(extreme(problem, KILDALL_EXTREME_BOTTOM)), flip);
  CHECK_EQ(word_of(extreme(problem, KILDALL_EXTREME_TOP)), 0xff ^ flip);
  for (uint64_t a = 0; a < 4; a++) {
    for (uint64_t b = 0; b < 4; b++) {
      kildall_state first = state_of(problem, a ^ flip), second = state_of(problem, b ^ flip), result;
      uint32_t changed;
      CHECK_EQ(is_below(first, second), (a & ~b) == 0);
      CHECK_OK(kildall_state_copy(context, first, &result));
      CHECK_OK(kildall_state_join(context, result, second, &changed));
      CHECK_EQ(word_of(result), (a | b) ^ flip);
      CHECK_EQ(changed, (a | b) != a);
      CHECK_OK(kildall_state_set(context, result, first));
      CHECK_OK(kildall_state_meet(context, result, second));
      CHECK_EQ(word_of(result), (a & b) ^ flip);
      CHECK_OK(kildall_state_widen(context, result, first));
      CHECK(is_below(first, result));
      CHECK_OK(kildall_state_narrow(context, result, first));
      CHECK_OK(kildall_state_join(context, result, result, &changed));
      CHECK(word_of(result) == (a ^ flip) && !changed);
      CHECK(word_of(first) == (a ^ flip) && word_of(second) == (b ^ flip));
      CHECK_OK(kildall_state_free(context, result));
    }
  }

  kildall_state nowhere = extreme(problem, KILDALL_EXTREME_UNREACHABLE), some = state_of(problem, 6);
  uint64_t failing = 0xee;
  uint32_t reachable;
  const void *value;
  CHECK_OK(kildall_state_edit(context, nowhere, store, &failing));
  CHECK_OK(kildall_state_value(context, nowhere, &value));
  CHECK_OK(kildall_state_reachable(context, nowhere, &reachable));
  CHECK(!value && !reachable && is_below(nowhere, some) &&
        !is_below(extreme(problem, KILDALL_EXTREME_BOTTOM), nowhere));
  CHECK_FAILS(kildall_state_edit(context, some, store, &failing), KILDALL_ERROR_CALLBACK, "edit");
  CHECK_OK(kildall_state_join(context, nowhere, some, NULL));
  CHECK_EQ(word_of(nowhere), 6);
}

// The memory arrives zeroed.
static int32_t empty(void *data, void *value) { return (void)data, (void)value, 0; }
static int32_t full(void *data, void *value) { return (void)data, *(uint64_t *)value = 0xff, 0; }

static int32_t unite(void *data, void *value, const void *other, uint32_t *changed) {
  *changed = (*(const uint64_t *)other & ~*(uint64_t *)value) != 0;
  return (void)data, *(uint64_t *)value |= *(const uint64_t *)other, 0;
}

static int32_t intersect(void *data, void *value, const void *other) {
  return (void)data, *(uint64_t *)value &= *(const uint64_t *)other, 0;
}

int main(void) {
  context = new_context();
  kildall_host_lattice lattice = {
      .size = sizeof lattice, .value_size = 8, .bottom = empty, .join = unite, .top = full, .meet = intersect};
  kildall_domain plain;
  CHECK_OK(kildall_domain_new_host(context, &lattice, &plain));
  kildall_graph graph = loop_graph(context);
  kildall_problem may = forward_problem(context, graph, bits_domain(context, KILDALL_JOIN_MAY, 8));
  kildall_problem host = forward_problem(context, graph, plain);
  operations_are_those_of_sets(may, 0);
  operations_are_those_of_sets(forward_problem(context, graph, bits_domain(context, KILDALL_JOIN_MUST, 8)), 0xff);
  operations_are_those_of_sets(host, 0);

  const char *text;
  CHECK_OK(kildall_state_text(context, state_of(may, 0x41), &text));
  CHECK_TEXT(text, "{0, 6}");
  CHECK_OK(kildall_state_text(context, state_of(host, 0x41000000000000ab), &text));
  CHECK(strlen(text) == 16 && strstr(text, "41") && strstr(text, "ab"));
  CHECK_FAILS(kildall_state_join(context, state_of(may, 1), state_of(host, 1), NULL), KILDALL_ERROR_INVALID_ARGUMENT,
              "another domain");
  CHECK_FAILS(kildall_state_forget(context, state_of(may, 1), NULL, 0), KILDALL_ERROR_UNSUPPORTED, "bits may 8");

  CHECK_OK(kildall_problem_add_value_callback(context, host, KILDALL_SITE_NODE, 0, LOOP_NODES, generate_index, NULL));
  const void *values[LOOP_NODES];
  CHECK_OK(
      kildall_solution_values(context, solved(context, host), KILDALL_SITE_NODE, 0, LOOP_NODES, KILDALL_AFTER, values));
  for (int node = 0; node < LOOP_NODES; node++)
    CHECK_EQ(*(const uint64_t *)values[node], node == ENTRY ? 0x1 : node == EXIT ? 0xf : 0x7);
  CHECK_OK(kildall_context_free(context));
  return 0;
}

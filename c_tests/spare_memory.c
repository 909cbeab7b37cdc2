// Giving memory back leaves objects and handles as they were. src/ffi/tests/allocations.rs checks the figures.
#include "fixture.h"

static kildall_context *context;

static uint64_t spare_bytes(void) {
  uint64_t bytes;
  CHECK_OK(kildall_context_spare_bytes(context, &bytes));
  return bytes;
}

// Solves a chain of nodes, and frees all of it.
static void solve_and_free(kildall_domain domain, uint32_t nodes) {
  kildall_graph graph;
  CHECK_OK(kildall_graph_new(context, nodes, &graph));
  for (uint32_t node = 1; node < nodes; node++) CHECK_OK(kildall_graph_add_edge(context, graph, node - 1, node, NULL));
  CHECK_OK(kildall_graph_set_entries(context, graph, (uint32_t[]){0}, 1));
  kildall_problem problem = forward_problem(context, graph, domain);
  CHECK_OK(kildall_problem_add_value_callback(context, problem, KILDALL_SITE_NODE, 0, 64, generate_index, NULL));
  kildall_solution solution = solved(context, problem);
  const void *value;
  CHECK_OK(kildall_solution_values(context, solution, KILDALL_SITE_NODE, nodes - 1, 1, KILDALL_AFTER, &value));
  CHECK(*(const uint64_t *)value == UINT64_MAX);
  CHECK_OK(kildall_solution_free(context, solution));
  CHECK_OK(kildall_problem_free(context, problem));
  CHECK_OK(kildall_graph_free(context, graph));
}

static int32_t stay_zero(void *user_data, void *value) {
  (void)user_data, (void)value;
  return 0;
}

static int32_t unite(void *user_data, void *value, const void *other, uint32_t *changed) {
  (void)user_data;
  *changed = (*(const uint64_t *)other & ~*(uint64_t *)value) != 0;
  *(uint64_t *)value |= *(const uint64_t *)other;
  return 0;
}

static void live_objects_and_pointers_stay_valid(kildall_domain domain) {
  kildall_problem problem = forward_problem(context, loop_graph(context), domain);
  CHECK_OK(kildall_problem_add_value_callback(context, problem, KILDALL_SITE_NODE, 0, 4, generate_index, NULL));
  kildall_solution solution = solved(context, problem);
  const void *value;
  CHECK_OK(kildall_solution_values(context, solution, KILDALL_SITE_NODE, EXIT, 1, KILDALL_AFTER, &value));
  for (int round = 0; round < 2; round++) {
    solve_and_free(domain, 500);
    CHECK(spare_bytes() > 50000);
    CHECK_OK(kildall_context_release_memory(context));
    CHECK_EQ(spare_bytes(), 0);
    CHECK_EQ(*(const uint64_t *)value, 0xf);
    CHECK_OK(kildall_solution_check(context, solution));
    CHECK_OK(kildall_solution_check(context, solved(context, problem)));
  }
}

static void freed_handles_stay_freed(void) {
  enum { ROUNDS = 3, STATES = 200 };
  kildall_problem problem = forward_problem(context, loop_graph(context), numeric_domain(context, "interval"));
  kildall_state states[ROUNDS][STATES];
  uint32_t reachable;
  for (int round = 0; round < ROUNDS; round++) {
    for (int i = 0; i < STATES; i++)
      CHECK_OK(kildall_state_new(context, problem, KILDALL_EXTREME_TOP, &states[round][i]));
    for (int earlier = 0; earlier < round; earlier++)
      for (int i = 0; i < STATES; i++)
        CHECK_FAILS(kildall_state_reachable(context, states[earlier][i], &reachable), KILDALL_ERROR_STALE_HANDLE,
                    "freed");
    for (int i = 1; i < STATES; i++) CHECK_OK(kildall_state_free(context, states[round][i]));
    CHECK_OK(kildall_context_release_memory(context));
    CHECK_OK(kildall_state_reachable(context, states[round][0], &reachable));
    CHECK_OK(kildall_state_free(context, states[round][0]));
    CHECK(spare_bytes() > STATES * 8);
    CHECK_OK(kildall_context_release_memory(context));
  }
}

int main(void) {
  context = new_context();
  CHECK_EQ(spare_bytes(), 0);
  const kildall_host_lattice lattice = {.size = sizeof lattice, .value_size = 4096, .bottom = stay_zero, .join = unite};
  kildall_domain host;
  CHECK_OK(kildall_domain_new_host(context, &lattice, &host));
  live_objects_and_pointers_stay_valid(host);
  live_objects_and_pointers_stay_valid(bits_domain(context, KILDALL_JOIN_MAY, 1000));
  freed_handles_stay_freed();
  CHECK_OK(kildall_context_free(context));
  return 0;
}

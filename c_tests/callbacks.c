// Callbacks that fail, cancel, re-enter or cheat, and the budgets that end a solve.
#include "fixture.h"

static kildall_context *context;
static kildall_graph graph;
static kildall_problem problem;

static void start_with(kildall_value_transfer_fn transfer, void *user_data) {
  graph = loop_graph(context);
  problem = forward_problem(context, graph, bits_domain(context, KILDALL_JOIN_MAY, 64));
  CHECK_OK(kildall_problem_add_value_callback(context, problem, KILDALL_SITE_NODE, 0, LOOP_NODES, transfer, user_data));
}

static void check_next_solve(void) { CHECK_EQ(facts_at(context, solved(context, problem), EXIT, KILDALL_BEFORE), 0x7); }

static void check_solve_fails(kildall_status status, const char *part, int32_t host_code) {
  kildall_solution solution = 0;
  CHECK_FAILS(kildall_problem_solve(context, problem, &solution), status, part);
  CHECK_CONTAINS(kildall_context_message(context), "kildall_problem_solve");
  CHECK_EQ(kildall_context_host_code(context), host_code);
  CHECK_EQ(solution, 0);
}

static int32_t fail_in_body(void *code, kildall_site site, uint32_t index, void *value) {
  generate_index(NULL, site, index, value);
  return index == BODY ? *(int32_t *)code : 0;
}

static void a_failure_names_the_node_and_keeps_the_code(void) {
  int32_t code = INT32_MIN;
  start_with(fail_in_body, &code);
  check_solve_fails(KILDALL_ERROR_CALLBACK, "node 2", INT32_MIN);
  code = 0;
  check_next_solve();
  CHECK_STATUS(kildall_problem_solve(context, problem, NULL), KILDALL_ERROR_NULL);
  CHECK_EQ(kildall_context_host_code(context), 0);

  code = 5;
  CHECK_OK(kildall_problem_clear_statements(context, problem, KILDALL_SITE_NODE, BODY, 1));
  CHECK_OK(kildall_problem_add_value_callback(context, problem, KILDALL_SITE_EDGE, 0, 4, fail_in_body, &code));
  check_solve_fails(KILDALL_ERROR_CALLBACK, "edge 2", 5);
}

static int32_t reenter(void *calls, kildall_site site, uint32_t index, void *value) {
  kildall_solution solution;
  size_t successors;
  CHECK_FAILS(kildall_problem_solve(context, problem, &solution), KILDALL_ERROR_REENTERED, "kildall_problem_solve");
  CHECK_FAILS(kildall_graph_add_edge(context, graph, EXIT, ENTRY, NULL), KILDALL_ERROR_REENTERED, "callback");
  CHECK_FAILS(kildall_context_free(context), KILDALL_ERROR_REENTERED, "kildall_context_free");
  CHECK_OK(kildall_graph_node_edges(context, graph, index, KILDALL_DIRECTION_FORWARD, NULL, 0, &successors));
  CHECK_EQ(successors, index == HEAD ? 2 : index != EXIT);
  // A permitted call does not end the ban on the others.
  CHECK_STATUS(kildall_problem_free(context, problem), KILDALL_ERROR_REENTERED);

  kildall_context *other = new_context();
  solution = solved(other, forward_problem(other, loop_graph(other), bits_domain(other, KILDALL_JOIN_MAY, 1)));
  CHECK_EQ(facts_at(other, solution, EXIT, KILDALL_AFTER), 0);
  CHECK_EQ(kildall_context_free(other), KILDALL_OK);
  ++*(int *)calls;
  return generate_index(NULL, site, index, value);
}

static void a_callback_may_read_but_not_edit(void) {
  int calls = 0;
  start_with(reenter, &calls);
  check_next_solve();
  CHECK(calls >= LOOP_NODES);
}

static int32_t keep_state(void *kept, kildall_site site, uint32_t index, kildall_state state) {
  (void)site, (void)index;
  kildall_state *states = kept;
  CHECK_FAILS(kildall_state_free(context, state), KILDALL_ERROR_INVALID_ARGUMENT, "lent");
  states[0] = state;
  return (int32_t)kildall_state_copy(context, state, &states[1]);
}

static void a_lent_state_ends_with_its_callback(void) {
  kildall_state states[2];
  const void *value;
  start_with(generate_index, NULL);
  CHECK_OK(kildall_problem_add_state_callback(context, problem, KILDALL_SITE_NODE, EXIT, 1, keep_state, states));
  check_next_solve();
  CHECK_FAILS(kildall_state_value(context, states[0], &value), KILDALL_ERROR_STALE_HANDLE, "`state`");
  CHECK_OK(kildall_state_value(context, states[1], &value));
  CHECK_EQ(*(const uint64_t *)value, 0xf);
}

static int32_t generate_given(void *facts, kildall_site site, uint32_t index, void *value) {
  (void)site;
  if (index == BODY) *(uint64_t *)value |= *(uint64_t *)facts;
  return 0;
}

static void the_checker_catches_a_transfer_that_is_no_function(void) {
  uint64_t facts = 1;
  start_with(generate_given, &facts);
  kildall_solution solution = solved(context, problem);
  CHECK_OK(kildall_solution_check(context, solution));
  facts = 2;
  CHECK_FAILS(kildall_solution_check(context, solution), KILDALL_ERROR_CHECK_FAILED, "node 2");
}

static void bits_past_the_last_fact_do_not_reach_the_solution(void) {
  uint64_t facts = UINT64_MAX;
  start_with(generate_given, &facts);
  CHECK_OK(kildall_problem_set_domain(context, problem, bits_domain(context, KILDALL_JOIN_MAY, 5)));
  CHECK_EQ(facts_at(context, solved(context, problem), BODY, KILDALL_AFTER), 0x1f);
}

typedef struct {
  uint64_t next, interval, stop;
} watch;

static int32_t progress(void *user_data, uint64_t steps) {
  watch *w = user_data;
  CHECK_EQ(steps, w->next);
  w->next += w->interval;
  return steps >= w->stop ? -3 : 0;
}

static void set_option(kildall_option option, uint64_t value) {
  CHECK_OK(kildall_problem_set_option(context, problem, option, value));
}

static void a_solve_can_stop_at_each_step(void) {
  start_with(generate_index, NULL);
  uint64_t steps = info_of(context, solved(context, problem), KILDALL_INFO_STEPS);
  CHECK(steps > LOOP_NODES);
  set_option(KILDALL_OPTION_PROGRESS_INTERVAL, 1);
  for (uint64_t stop = 0; stop < steps; stop++) {
    watch w = {0, 1, stop};
    CHECK_OK(kildall_problem_set_progress_callback(context, problem, progress, &w));
    check_solve_fails(KILDALL_ERROR_CANCELLED, "cancelled", -3);
    CHECK_OK(kildall_problem_set_progress_callback(context, problem, NULL, NULL));
    set_option(KILDALL_OPTION_MAX_STEPS, stop);
    check_solve_fails(KILDALL_ERROR_STEP_BUDGET, "step budget", 0);
    set_option(KILDALL_OPTION_MAX_STEPS, steps);
    check_next_solve();
  }

  watch w = {0, 3, UINT64_MAX};
  set_option(KILDALL_OPTION_PROGRESS_INTERVAL, 3);
  CHECK_OK(kildall_problem_set_progress_callback(context, problem, progress, &w));
  check_next_solve();
  CHECK_EQ(w.next, (steps + 2) / 3 * 3);
}

static void the_memory_budget_is_exact(void) {
  start_with(generate_index, NULL);
  uint64_t bytes = info_of(context, solved(context, problem), KILDALL_INFO_BYTES);
  set_option(KILDALL_OPTION_MAX_BYTES, bytes - 1);
  check_solve_fails(KILDALL_ERROR_MEMORY_BUDGET, "memory budget", 0);
  set_option(KILDALL_OPTION_MAX_BYTES, bytes);
  check_next_solve();

  // As dense rows these sets would take 4 TiB. They cost what they hold.
  set_option(KILDALL_OPTION_MAX_BYTES, 1 << 28);
  CHECK_OK(kildall_graph_add_nodes(context, graph, 1 << 16, NULL));
  CHECK_OK(kildall_problem_set_domain(context, problem, bits_domain(context, KILDALL_JOIN_MAY, 1 << 28)));
  set_option(KILDALL_OPTION_SEED_EVERY_NODE, 1);
  CHECK(info_of(context, solved(context, problem), KILDALL_INFO_BYTES) < 1 << 22);
  set_option(KILDALL_OPTION_MAX_BYTES, 1 << 20);
  check_solve_fails(KILDALL_ERROR_MEMORY_BUDGET, "memory budget", 0);
}

int main(void) {
  context = new_context();
  a_failure_names_the_node_and_keeps_the_code();
  a_callback_may_read_but_not_edit();
  a_lent_state_ends_with_its_callback();
  the_checker_catches_a_transfer_that_is_no_function();
  bits_past_the_last_fact_do_not_reach_the_solution();
  a_solve_can_stop_at_each_step();
  the_memory_budget_is_exact();
  CHECK_OK(kildall_context_free(context));
  return 0;
}

// A context that keeps its first failure. sweep/sweep.c tries every function in a context that has stopped.
#include "fixture.h"

static kildall_context *context;

static void start(void) {
  context = new_context();
  CHECK_OK(kildall_context_keep_failure(context, 1));
}

static void by_default_each_call_stands_alone(void) {
  context = new_context();
  for (uint32_t round = 0; round < 2; round++) {
    kildall_domain untouched = 7;
    CHECK_STATUS(kildall_domain_new_bits(context, 99, 1, &untouched), KILDALL_ERROR_UNKNOWN_ENUM);
    CHECK_EQ(untouched, 7);
    CHECK_OK(kildall_context_status(context));
    CHECK_OK(kildall_context_keep_failure(context, 1));
    CHECK_OK(kildall_context_keep_failure(context, 0));
  }
  CHECK_FAILS(kildall_context_keep_failure(context, 2), KILDALL_ERROR_INVALID_ARGUMENT, "`keeps` is 2");
  CHECK_EQ(kildall_context_status(NULL), KILDALL_ERROR_NULL);
  CHECK_EQ(kildall_context_clear_failure(NULL), KILDALL_ERROR_NULL);
  CHECK_OK(kildall_context_free(context));
}

static void nothing_is_solved_after_an_unchecked_failure(void) {
  start();
  kildall_graph graph = loop_graph(context);
  kildall_problem problem = forward_problem(context, graph, bits_domain(context, KILDALL_JOIN_MAY, 8));
  kildall_solution earlier = solved(context, problem), solution = earlier;
  const char *name = NULL;
  uint32_t edge_count;
  kildall_problem_add_gen_kill(context, problem, KILDALL_SITE_NODE, BODY, (uint32_t[]){8}, 1, NULL, 0);
  const char *message = kildall_context_message(context);
  CHECK_STATUS(kildall_graph_add_edge(context, graph, ENTRY, EXIT, NULL), KILDALL_ERROR_OUT_OF_RANGE);
  CHECK_STATUS(kildall_problem_solve(context, problem, &solution), KILDALL_ERROR_OUT_OF_RANGE);
  CHECK_STATUS(kildall_graph_node_name(context, graph, ENTRY, &name), KILDALL_ERROR_OUT_OF_RANGE);
  CHECK_STATUS(kildall_context_keep_failure(context, 0), KILDALL_ERROR_OUT_OF_RANGE);
  CHECK_EQ(solution, 0);
  CHECK_TEXT(name, "");

  // Freeing works, and a free that fails does not replace the failure.
  CHECK_OK(kildall_solution_free(context, solution));
  CHECK_OK(kildall_problem_free(context, problem));
  CHECK_STATUS(kildall_problem_free(context, problem), KILDALL_ERROR_OUT_OF_RANGE);
  CHECK_OK(kildall_context_release_memory(context));
  CHECK_FAILS(kildall_context_status(context), KILDALL_ERROR_OUT_OF_RANGE, "kildall_problem_add_gen_kill");
  CHECK_CONTAINS(message, "fact 8");

  CHECK_OK(kildall_context_clear_failure(context));
  CHECK_OK(kildall_context_status(context));
  CHECK_OK(kildall_solution_check(context, earlier));
  CHECK_OK(kildall_graph_size(context, graph, NULL, &edge_count));
  CHECK_EQ(edge_count, 4);

  // The next failure is kept in its turn, and the call that fails gives no handle either.
  solution = earlier;
  kildall_problem_solve(context, problem, &solution);
  CHECK_EQ(solution, 0);
  CHECK_FAILS(kildall_context_status(context), KILDALL_ERROR_STALE_HANDLE, "kildall_problem_solve");
  CHECK_OK(kildall_context_free(context));
}

typedef enum { IGNORES, RETURNS_A_CODE, CLEARS, MAKES_NO_MISTAKE } reaction;
static reaction react;
static int callback_count;

static int32_t make_a_mistake(void) {
  callback_count++;
  if (react == MAKES_NO_MISTAKE) return 0;
  kildall_graph_size(context, 0, NULL, NULL);
  if (react == CLEARS) CHECK_OK(kildall_context_clear_failure(context));
  return react == RETURNS_A_CODE ? 5 : 0;
}

static int32_t on_value(void *user_data, kildall_site site, uint32_t index, void *value) {
  generate_index(user_data, site, index, value);
  return make_a_mistake();
}

static int32_t on_state(void *user_data, kildall_site site, uint32_t index, kildall_state state) {
  (void)user_data, (void)site, (void)index, (void)state;
  return make_a_mistake();
}

static int32_t on_edit(void *user_data, void *value) { return on_value(user_data, KILDALL_SITE_NODE, 7, value); }

static int32_t on_progress(void *user_data, uint64_t steps) {
  (void)user_data, (void)steps;
  return make_a_mistake();
}

static void a_failure_in_a_callback_fails_the_solve(void) {
  enum { VALUE, STATE, PROGRESS };
  for (int kind = VALUE; kind <= PROGRESS; kind++) {
    for (react = IGNORES; react <= CLEARS; react++) {
      start();
      kildall_domain domain = bits_domain(context, KILDALL_JOIN_MAY, 8);
      kildall_problem problem = forward_problem(context, loop_graph(context), domain);
      if (kind == VALUE) kildall_problem_add_value_callback(context, problem, KILDALL_SITE_NODE, 0, 4, on_value, NULL);
      if (kind == STATE) kildall_problem_add_state_callback(context, problem, KILDALL_SITE_NODE, 0, 4, on_state, NULL);
      if (kind == PROGRESS) kildall_problem_set_progress_callback(context, problem, on_progress, NULL);
      CHECK_OK(kildall_context_status(context));
      kildall_solution solution = 7;
      callback_count = 0;
      if (react == CLEARS) {
        CHECK_OK(kildall_problem_solve(context, problem, &solution));
        CHECK_OK(kildall_solution_check(context, solution));
      } else {
        CHECK_FAILS(kildall_problem_solve(context, problem, &solution), KILDALL_ERROR_INVALID_HANDLE, "graph_size");
        CHECK_EQ(solution, 0);
        CHECK_EQ(kildall_context_host_code(context), 0);
        // No state is lent to a callback whose calls would all be skipped.
        if (kind == STATE) CHECK_EQ(callback_count, 1);
      }
      CHECK_OK(kildall_context_free(context));
    }
  }
}

static void a_failure_in_a_callback_fails_a_query_and_changes_no_state(void) {
  start();
  react = MAKES_NO_MISTAKE;
  kildall_problem problem = forward_problem(context, loop_graph(context), bits_domain(context, KILDALL_JOIN_MAY, 8));
  for (int twice = 0; twice < 2; twice++)
    CHECK_OK(kildall_problem_add_value_callback(context, problem, KILDALL_SITE_NODE, ENTRY, 1, on_value, NULL));
  kildall_solution solution = solved(context, problem);
  kildall_state state, between;
  const void *value;
  CHECK_OK(kildall_solution_state(context, solution, KILDALL_SITE_NODE, EXIT, KILDALL_AFTER, &state));

  react = IGNORES;
  CHECK_STATUS(kildall_solution_state(context, solution, KILDALL_SITE_NODE, ENTRY, 1, &between),
               KILDALL_ERROR_INVALID_HANDLE);
  CHECK_EQ(between, 0);
  CHECK_OK(kildall_context_clear_failure(context));
  CHECK_STATUS(kildall_solution_check(context, solution), KILDALL_ERROR_INVALID_HANDLE);
  CHECK_OK(kildall_context_clear_failure(context));
  CHECK_STATUS(kildall_state_edit(context, state, on_edit, NULL), KILDALL_ERROR_INVALID_HANDLE);
  CHECK_OK(kildall_context_clear_failure(context));
  CHECK_OK(kildall_state_value(context, state, &value));
  CHECK_EQ(*(const uint64_t *)value, 1 << ENTRY);
  CHECK_OK(kildall_context_free(context));
}

static int32_t cancel(void *user_data, uint64_t steps) {
  (void)user_data, (void)steps;
  return 42;
}

static void the_code_of_a_callback_is_kept(void) {
  start();
  kildall_problem problem = forward_problem(context, loop_graph(context), bits_domain(context, KILDALL_JOIN_MAY, 8));
  kildall_solution solution;
  kildall_problem_set_progress_callback(context, problem, cancel, NULL);
  kildall_problem_solve(context, problem, &solution);
  CHECK_STATUS(kildall_graph_free(context, problem), KILDALL_ERROR_CANCELLED);
  CHECK_EQ(kildall_context_host_code(context), 42);
  CHECK_OK(kildall_context_free(context));
}

int main(void) {
  by_default_each_call_stands_alone();
  nothing_is_solved_after_an_unchecked_failure();
  a_failure_in_a_callback_fails_the_solve();
  a_failure_in_a_callback_fails_a_query_and_changes_no_state();
  the_code_of_a_callback_is_kept();
  return 0;
}

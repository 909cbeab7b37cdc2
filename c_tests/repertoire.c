// Each call that brings a feature also brings the part of the solver that serves it. Every case has a new context, in
// which no other call can have done that. link/size.sh measures this program with WHOLE_STATES_ONLY defined.
#include "fixture.h"

static kildall_context *context;

static void check_solved(kildall_problem problem) {
  kildall_solution solution = solved(context, problem);
  CHECK_OK(kildall_solution_check(context, solution));
  CHECK(info_of(context, solution, KILDALL_INFO_STEPS) > 0);
  CHECK_EQ(kildall_context_free(context), KILDALL_OK);
  context = new_context();
}

static kildall_problem problem_in(kildall_domain domain) {
  return forward_problem(context, loop_graph(context), domain);
}

static kildall_problem bit_sets(void) {
  const uint32_t fact = 1;
  kildall_problem problem = problem_in(bits_domain(context, KILDALL_JOIN_MAY, LOOP_NODES));
  CHECK_OK(kildall_problem_add_gen_kill(context, problem, KILDALL_SITE_NODE, BODY, &fact, 1, NULL, 0));
  return problem;
}

static void options(void) {
  const uint64_t settings[][2] = {{KILDALL_OPTION_SOLUTION, KILDALL_SOLUTION_KIND_WIDENED},
                                  {KILDALL_OPTION_SOLUTION, KILDALL_SOLUTION_KIND_JOIN_OVER_PATHS},
                                  {KILDALL_OPTION_SOLUTION, KILDALL_SOLUTION_KIND_GREATEST_FIXPOINT},
                                  {KILDALL_OPTION_STRATEGY, KILDALL_STRATEGY_KLEENE},
                                  {KILDALL_OPTION_CALLS, KILDALL_CALL_METHOD_FUNCTIONAL},
                                  {KILDALL_OPTION_FORGET_DEAD, 1},
                                  {KILDALL_OPTION_PARTITIONS, 4}};
  for (size_t index = 0; index < COUNT(settings); index++) {
    kildall_problem problem = bit_sets();
    CHECK_OK(kildall_problem_set_option(context, problem, (kildall_option)settings[index][0], settings[index][1]));
    check_solved(problem);
  }

  const int64_t threshold = 7;
  const uint32_t point = BODY;
  kildall_problem problem = bit_sets();
  CHECK_OK(kildall_problem_set_thresholds(context, problem, &threshold, 1));
  CHECK_OK(kildall_problem_set_widening_points(context, problem, &point, 1));
  check_solved(problem);
}

static int32_t keep_state(void *data, kildall_site site, uint32_t index, kildall_state state) {
  return (void)data, (void)site, (void)index, (void)state, 0;
}

static int32_t ignore_step(void *data, const kildall_trace_step *step) { return (void)data, (void)step, 0; }
static int32_t go_on(void *data, uint64_t steps) { return (void)data, (void)steps, 0; }

static void callbacks(void) {
  kildall_problem problem = bit_sets();
  CHECK_OK(kildall_problem_add_value_callback(context, problem, KILDALL_SITE_NODE, 0, 2, generate_index, NULL));
  CHECK_OK(kildall_problem_set_progress_callback(context, problem, go_on, NULL));
  check_solved(problem);

  problem = bit_sets();
  CHECK_OK(kildall_problem_add_state_callback(context, problem, KILDALL_SITE_NODE, 0, 2, keep_state, NULL));
  check_solved(problem);

  problem = bit_sets();
  CHECK_OK(kildall_problem_set_trace_callback(context, problem, ignore_step, NULL));
  check_solved(problem);

  problem = bit_sets();
  CHECK_OK(kildall_problem_set_merge(context, problem, HEAD, 1, KILDALL_MERGE_MEET));
  check_solved(problem);
}

static int32_t zero(void *data, void *value) { return (void)data, *(int *)value = 0; }

static int32_t either(void *data, void *value, const void *other, uint32_t *changed) {
  *changed = (*(const int *)other & ~*(int *)value) != 0;
  *(int *)value |= *(const int *)other;
  return (void)data, 0;
}

static void lattices(void) {
  kildall_domain domain;
  const kildall_host_lattice flags = {
      .size = sizeof flags, .value_size = sizeof(int), .bottom = zero, .join = either};
  CHECK_OK(kildall_domain_new_host(context, &flags, &domain));
  check_solved(problem_in(domain));

  const char *const names[] = {"no", "yes"};
  const uint32_t lower = 0, upper = 1;
  CHECK_OK(kildall_domain_new_finite(context, 2, names, &lower, &upper, 1, &domain));
  check_solved(problem_in(domain));

  const kildall_domain sets = bits_domain(context, KILDALL_JOIN_MAY, 3);
  CHECK_OK(kildall_domain_new_combined(context, KILDALL_COMBINATOR_LIFT, &sets, 1, &domain));
  check_solved(problem_in(domain));
}

#ifndef WHOLE_STATES_ONLY
static void variables_and_procedures(void) {
  kildall_problem problem = problem_in(bits_domain(context, KILDALL_JOIN_MAY, 1));
  CHECK_OK(kildall_problem_set_domain(context, problem, numeric_domain(context, "interval")));
  check_solved(problem);

  check_solved(problem_in(numeric_domain(context, "precise")));

  // A later call that needs less takes nothing away.
  problem = problem_in(numeric_domain(context, "octagon"));
  CHECK_OK(kildall_problem_set_option(context, problem, KILDALL_OPTION_FORGET_DEAD, 1));
  check_solved(problem);

  const kildall_procedure procedure = {.name = "main", .entry = ENTRY, .exit = EXIT};
  const uint32_t root = 0;
  problem = bit_sets();
  CHECK_OK(kildall_problem_add_procedures(context, problem, &procedure, 1, sizeof procedure, NULL));
  CHECK_OK(kildall_problem_set_roots(context, problem, &root, 1));
  check_solved(problem);

  const char file[] = "var x : i32\nentry A\nA: x := 1\n";
  kildall_graph graph;
  CHECK_OK(kildall_problem_load(context, NULL, file, strlen(file), 0, &graph, &problem));
  check_solved(problem);
}
#endif

int main(void) {
  context = new_context();
  options();
  callbacks();
  lattices();
#ifndef WHOLE_STATES_ONLY
  variables_and_procedures();
#endif
  CHECK_EQ(kildall_context_free(context), KILDALL_OK);
  return 0;
}

// A host's own values across calls: the cheapest cost of getting to a point, on which functions are "add so much".
// Both own memory, and whichever callback fails, all of it is released.
#include "fixture.h"

enum { NEVER = 1000000, CALL_COST = 100, UNKNOWN_COST = 7, FAILURE = 42 };

static kildall_context *context;
static long live_values, calls_until_failure = -1;

static int32_t outcome(void) { return calls_until_failure-- == 0 ? FAILURE : 0; }

static int cost(const void *value) { return **(int *const *)value; }

static int32_t set(void *value, int amount) {
  **(int **)value = amount < NEVER ? amount : NEVER;
  return outcome();
}

static int32_t make(void *value, int amount) {
  if (outcome()) return FAILURE;
  CHECK((*(int **)value = malloc(sizeof(int))) != NULL);
  **(int **)value = amount;
  live_values++;
  return 0;
}

static int32_t bottom(void *user_data, void *value) { return (void)user_data, make(value, NEVER); }
static int32_t copy(void *user_data, void *value, const void *from) { return (void)user_data, make(value, cost(from)); }
static void drop(void *user_data, void *value) { (void)user_data, free(*(int **)value), live_values--; }

static int32_t join(void *user_data, void *value, const void *other, uint32_t *changed) {
  (void)user_data;
  *changed = cost(other) < cost(value);
  return set(value, *changed ? cost(other) : cost(value));
}

static int32_t zero(void *user_data, void *value) { return (void)user_data, set(value, 0); }

// Composes two functions, and also applies one.
static int32_t add(void *user_data, void *value, const void *other) {
  return (void)user_data, set(value, cost(value) + cost(other));
}

// A node costs its number.
static int32_t pay(void *user_data, kildall_site site, uint32_t index, void *value) {
  return (void)user_data, set(value, site == KILDALL_SITE_BOUNDARY ? 0 : cost(value) + (int)index);
}

static int32_t of_statement(void *user_data, kildall_site site, uint32_t index, uint32_t offset, void *function) {
  CHECK(offset == 0 && cost(function) == 0);
  return pay(user_data, site, index, function);
}

static int32_t of_call(void *user_data, uint32_t call, uint32_t target, void *function) {
  (void)user_data, (void)call;
  return set(function, cost(function) + (target == KILDALL_NONE ? UNKNOWN_COST : CALL_COST));
}

static int32_t pay_for_call(void *user_data, uint32_t call, uint32_t target, void *value, const void *caller) {
  CHECK(cost(caller) == cost(value));
  return of_call(user_data, call, target, value);
}

// main is 0 -> 1, and calls f and then unknown code in 1. f is 2 -> 3 -> 5 with a call of itself in 3, or 2 -> 4 -> 5.
static kildall_problem cost_problem(kildall_host_functions *functions) {
  const kildall_host_lattice lattice = {
      .size = sizeof lattice, .value_size = sizeof(int *), .bottom = bottom, .join = join, .copy = copy, .drop = drop};
  const uint32_t from[] = {0, 2, 3, 2, 4}, to[] = {1, 3, 5, 4, 5}, root = 0, f = 1;
  const kildall_procedure procedures[] = {{.entry = 0, .exit = 1}, {.entry = 2, .exit = 5}};
  const kildall_call calls[] = {{.index = 1, .targets = &f, .target_count = 1},
                                {.index = 1, .may_be_unknown = 1},
                                {.index = 3, .targets = &f, .target_count = 1}};
  kildall_graph graph;
  kildall_domain values;
  *functions = (kildall_host_functions){
      .size = sizeof *functions, .identity = zero, .of_statement = of_statement, .compose = add, .apply = add};
  CHECK_OK(kildall_domain_new_host(context, &lattice, &values));
  CHECK_OK(kildall_domain_new_host(context, &lattice, &functions->lattice));
  CHECK_OK(kildall_graph_new(context, 6, &graph));
  CHECK_OK(kildall_graph_add_edges(context, graph, from, to, COUNT(from), NULL));
  kildall_problem problem = forward_problem(context, graph, values);
  CHECK_OK(kildall_problem_add_procedures(context, problem, procedures, 2, sizeof procedures[0], NULL));
  CHECK_OK(kildall_problem_set_roots(context, problem, &root, 1));
  CHECK_OK(kildall_problem_add_value_callback(context, problem, KILDALL_SITE_BOUNDARY, KILDALL_ALL, 1, pay, NULL));
  CHECK_OK(kildall_problem_add_value_callback(context, problem, KILDALL_SITE_NODE, 0, 6, pay, NULL));
  CHECK_OK(kildall_problem_add_calls(context, problem, calls, COUNT(calls), sizeof calls[0], NULL));
  return problem;
}

// Fails each callback in turn, and returns the first solution that comes through.
static kildall_solution solved_despite_failures(kildall_problem problem) {
  const long before = live_values;
  kildall_solution solution;
  for (long failure = 0;; failure++) {
    calls_until_failure = failure;
    kildall_status status = kildall_problem_solve(context, problem, &solution);
    if (calls_until_failure >= 0) break;
    CHECK(status == KILDALL_ERROR_CALLBACK && kildall_context_host_code(context) == FAILURE && live_values == before);
  }
  calls_until_failure = -1;
  CHECK_OK(kildall_solution_check(context, solution));
  const void *after[6];
  CHECK_OK(kildall_solution_values(context, solution, KILDALL_SITE_NODE, 0, 6, KILDALL_AFTER, after));
  CHECK_EQ(cost(after[1]), 1 + CALL_COST + (2 + 4 + 5) + UNKNOWN_COST);
  CHECK_EQ(cost(after[3]), 1 + CALL_COST + 2 + 3 + CALL_COST + (2 + 4 + 5));
  return solution;
}

static void own_functions(void) {
  kildall_host_functions functions;
  kildall_problem problem = cost_problem(&functions);
  kildall_solution solution;
  const char *text;
  CHECK_OK(kildall_problem_set_option(context, problem, KILDALL_OPTION_MAX_CONTEXTS, 2));
  CHECK_FAILS(kildall_problem_solve(context, problem, &solution), KILDALL_ERROR_UNSUPPORTED, "unknown code");
  CHECK_OK(kildall_problem_set_call_value_callback(context, problem, KILDALL_CALL_STEP_CALL, pay_for_call, NULL));
  CHECK_OK(kildall_problem_set_call_value_callback(context, problem, KILDALL_CALL_STEP_UNKNOWN, pay_for_call, NULL));
  CHECK(info_of(context, solved_despite_failures(problem), KILDALL_INFO_MERGED_CONTEXTS));

  CHECK_OK(kildall_problem_set_option(context, problem, KILDALL_OPTION_CALLS, KILDALL_CALL_METHOD_FUNCTIONAL));
  CHECK_FAILS(kildall_problem_solve(context, problem, &solution), KILDALL_ERROR_UNSUPPORTED, "use tabulation");
  CHECK_OK(kildall_problem_set_functions(context, problem, &functions));
  CHECK_FAILS(kildall_problem_solve(context, problem, &solution), KILDALL_ERROR_UNSUPPORTED, "`of_call`");
  functions.of_call = of_call;
  CHECK_OK(kildall_problem_set_functions(context, problem, &functions));
  solution = solved_despite_failures(problem);
  CHECK_EQ(info_of(context, solution, KILDALL_INFO_KIND), KILDALL_SOLUTION_KIND_LEAST_FIXPOINT);

  kildall_state summary;
  const void *function;
  CHECK_OK(kildall_solution_function(context, solution, KILDALL_SITE_NODE, 5, KILDALL_AFTER, &summary));
  CHECK_OK(kildall_state_value(context, summary, &function));
  CHECK_EQ(cost(function), 2 + 4 + 5);
  CHECK_STATUS(kildall_problem_dump(context, problem, &text), KILDALL_ERROR_UNSUPPORTED);
  functions.lattice = bits_domain(context, KILDALL_JOIN_MAY, 1);
  CHECK_FAILS(kildall_problem_set_functions(context, problem, &functions), KILDALL_ERROR_INVALID_ARGUMENT, "lattice");
  functions.apply = NULL;
  CHECK_FAILS(kildall_problem_set_functions(context, problem, &functions), KILDALL_ERROR_NULL, "functions->apply");
}

// Fact 0 is about each activation's own variable, and fact 1 about a global.
static int32_t keep(void *user_data, uint32_t call, uint32_t target, void *value, const void *caller) {
  (void)call, (void)target, (void)caller;
  *(uint64_t *)value &= *(const uint64_t *)user_data;
  return 0;
}

static void local_facts(void) {
  const char *text = "domain bits may 2\nproc main()\nentry M\nexit M\nM: call f(); gen 0; call f()\n"
                     "proc f()\nentry F\nexit F\nF: gen 0 1";
  static uint64_t local = 1, global = 2;
  kildall_graph graph;
  kildall_problem problem;
  CHECK_OK(kildall_problem_load(context, NULL, text, strlen(text), 0, &graph, &problem));
  CHECK_OK(kildall_problem_set_call_value_callback(context, problem, KILDALL_CALL_STEP_CALL, keep, &global));
  CHECK_OK(kildall_problem_set_call_value_callback(context, problem, KILDALL_CALL_STEP_RETURN, keep, &global));
  CHECK_OK(kildall_problem_set_call_value_callback(context, problem, KILDALL_CALL_STEP_CALL_TO_RETURN, keep, &local));
  kildall_solution solution = solved(context, problem);
  CHECK_OK(kildall_solution_check(context, solution));
  CHECK(facts_at(context, solution, 0, 1) == 2 && facts_at(context, solution, 0, KILDALL_AFTER) == 3);
  CHECK_EQ(facts_at(context, solution, 1, KILDALL_BEFORE), 2);
  CHECK_FAILS(kildall_problem_dump(context, problem, &text), KILDALL_ERROR_UNSUPPORTED, "callback");
}

static int32_t return_a_digit(void *user_data, uint32_t call, uint32_t target, kildall_state state,
                              kildall_state caller) {
  CHECK(call == 0 && target == KILDALL_NONE && state != caller);
  return (int32_t)kildall_state_assume(context, state, *(const kildall_expr *)user_data);
}

static void modelled_library(void) {
  const char *text = "var g r : int\nproc main()\nentry M\nexit M\n"
                     "M: g, r := 1, 50; r := call ?(); assert g == 1 and r < 10 and r >= 0";
  static kildall_expr is_digit;
  kildall_graph graph;
  kildall_problem problem;
  kildall_solution solution;
  kildall_assertion assertion;
  size_t count;
  CHECK_OK(kildall_problem_load(context, NULL, text, strlen(text), 0, &graph, &problem));
  CHECK_OK(kildall_expr_parse(context, problem, 0, "0 <= r and r <= 9", &is_digit));
  CHECK_OK(
      kildall_problem_set_call_state_callback(context, problem, KILDALL_CALL_STEP_UNKNOWN, return_a_digit, &is_digit));
  CHECK_OK(kildall_solution_assertions(context, solved(context, problem), &assertion, 1, sizeof assertion, &count));
  CHECK_EQ(assertion.verdict, KILDALL_VERDICT_PROVED);
  CHECK_OK(
      kildall_problem_set_call_state_callback(context, problem, KILDALL_CALL_STEP_CALL, return_a_digit, &is_digit));
  CHECK_FAILS(kildall_problem_solve(context, problem, &solution), KILDALL_ERROR_UNSUPPORTED, "passes arguments");
}

int main(void) {
  context = new_context();
  own_functions();
  local_facts();
  modelled_library();
  CHECK_OK(kildall_context_free(context));
  CHECK_EQ(live_values, 0);
  return 0;
}

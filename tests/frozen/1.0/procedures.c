// Procedures, calling contexts, summaries, and a host's values across calls.
#include "driver.h"

static void use_method(kildall_problem problem, kildall_call_method method) {
  OK(kildall_problem_set_option(k, problem, KILDALL_OPTION_CALLS, method));
}

static int32_t reset_global(void *user_data, uint32_t call, uint32_t target, kildall_state state,
                            kildall_state caller) {
  uint32_t reachable;
  OK(kildall_state_reachable(k, caller, &reachable));
  CHECK(call == 2 && target == KILDALL_NONE && reachable);
  return (int32_t)kildall_state_assign(k, state, LIST(0), user_data, 1);
}

static void numbers(void) {
  enum { G, X, A, R };
  kildall_problem problem = load("var g x a r : int\nnode Main Entry Exit Spin\nEntry -> Exit: r := a + 1");
  const kildall_procedure procedures[] = {
      {.name = "main", .entry = 0, .exit = 0},
      {.name = "next", .entry = 1, .exit = 2, .parameters = LIST(A), .parameter_count = 1, .has_result = 1,
       .result = R},
      {.entry = 3, .exit = KILDALL_NONE},
  };
  // x := next(5); x := next(x); and unknown code.
  const kildall_call calls[] = {
      {.site = NODE, .index = 0, .targets = LIST(1), .target_count = 1, .arguments = LIST(parse(problem, "5")),
       .argument_count = 1, .has_result = 1, .result = X, .reserved = 0},
      {.site = NODE, .index = 0, .targets = LIST(1), .target_count = 1, .arguments = LIST(X), .argument_count = 1,
       .has_result = 1, .result = X},
      {.site = NODE, .index = 0, .may_be_unknown = 1},
  };
  uint32_t number, entry, last;
  const char *name;
  OK(kildall_problem_add_procedures(k, problem, procedures, 3, sizeof *procedures, &number));
  CHECK(number == 0);
  OK(kildall_problem_add_locals(k, problem, 0, LIST(X), 1));
  OK(kildall_problem_set_roots(k, problem, LIST(0), 1));
  OK(kildall_problem_add_calls(k, problem, calls, 1, sizeof *calls, NULL));
  OK(kildall_problem_add_calls(k, problem, calls + 1, 2, sizeof *calls, &number));
  CHECK(number == 1);
  OK(kildall_problem_add_text(k, problem, BOUNDARY, KILDALL_ALL, KILDALL_NONE, "g := 1"));
  OK(kildall_problem_procedure_count(k, problem, &number));
  OK(kildall_problem_procedure(k, problem, 1, &name, &entry, &last));
  CHECK(number == 3 && !strcmp(name, "next") && entry == 1 && last == 2);

  uint32_t listed[2];
  size_t length;
  kildall_site site;
  kildall_direction direction;
  OK(kildall_problem_direction(k, problem, &direction));
  OK(kildall_problem_parameters(k, problem, 1, listed, 2, &length));
  CHECK(direction == KILDALL_DIRECTION_FORWARD && length == 1 && listed[0] == A);
  OK(kildall_problem_roots(k, problem, listed, 2, &length));
  CHECK(length == 1 && listed[0] == 0);
  OK(kildall_problem_call_targets(k, problem, 1, listed, 2, &length));
  OK(kildall_problem_call_place(k, problem, 1, &site, &number));
  CHECK(length == 1 && listed[0] == 1 && site == NODE && number == 0);

  kildall_solution solution = solve(problem);
  CHECK(has_bounds(state_at(solution, 0, 2), G, "1", "1") && has_bounds(state_at(solution, 0, AFTER), G, NULL, NULL));
  CHECK(has_bounds(state_at(solution, 0, AFTER), X, "7", "7") && has_bounds(state_at(solution, 2, AFTER), R, "6", "7"));
  OK(kildall_solution_calling_context_count(k, solution, 2, &number));
  CHECK(number == 0);

  static kildall_expr nine;
  nine = parse(problem, "9");
  OK(kildall_problem_set_call_state_callback(k, problem, KILDALL_CALL_STEP_UNKNOWN, reset_global, &nine));
  use_method(problem, KILDALL_CALL_METHOD_STRINGS + 1);
  solution = solve(problem);
  CHECK(has_bounds(state_at(solution, 0, AFTER), G, "9", "9"));
  OK(kildall_solution_calling_context_count(k, solution, 1, &number));
  CHECK(number == 2);
  // The order of contexts is not promised.
  unsigned seen = 0;
  for (uint32_t index = 0; index < 2; index++) {
    kildall_solution part;
    kildall_state start;
    uint32_t is_merged, call;
    size_t count;
    OK(kildall_solution_calling_context(k, solution, 1, index, &part, &start, &is_merged));
    OK(kildall_solution_call_string(k, solution, 1, index, &call, 1, &count));
    CHECK(!is_merged && count == 1 && call < 2);
    const char *argument = call ? "6" : "5", *result = call ? "7" : "6";
    CHECK(has_bounds(start, A, argument, argument) && has_bounds(state_at(part, 2, AFTER), R, result, result));
    seen |= 1u << call;
  }
  CHECK(seen == 3);
}

static void summaries(void) {
  kildall_problem problem = load("domain bits may 3\nproc main()\nentry M\nexit M\nM: gen 1 2; call f()\n"
                                 "proc f()\nentry F\nexit F\nF: kill 1 gen 0");
  uint64_t gen, kill;
  uint32_t reachable, table[3];
  use_method(problem, KILDALL_CALL_METHOD_INSENSITIVE);
  CHECK(bits_at(solve(problem), NODE, 0, AFTER) == 5);
  use_method(problem, KILDALL_CALL_METHOD_FUNCTIONAL);
  OK(kildall_solution_function_gen_kill(k, solve(problem), NODE, 1, AFTER, &gen, &kill, 1, &reachable));
  CHECK(reachable && gen == 1 && kill == 2);

  problem = load("domain finite(a < b < c)\nproc main()\nentry M\nexit M\nM: map a -> b");
  use_method(problem, KILDALL_CALL_METHOD_FUNCTIONAL);
  OK(kildall_solution_function_table(k, solve(problem), NODE, 0, AFTER, table, 3));
  CHECK(table[0] == 1 && table[1] == 1 && table[2] == 2);
}

// One lattice serves for values and for functions. A value is the greatest cost of a path, and a function adds a cost.
// Both are stored plus 1, because 0 is bottom.
#define VALUE(pointer) (*(uint32_t *)(pointer))
#define OTHER(pointer) (*(const uint32_t *)(pointer))

static int32_t bottom(void *user_data, void *value) {
  CHECK(!user_data && VALUE(value) == 0);
  return 0;
}

static int32_t join(void *user_data, void *value, const void *other, uint32_t *changed) {
  (void)user_data;
  *changed = OTHER(other) > VALUE(value);
  if (*changed) VALUE(value) = OTHER(other);
  return 0;
}

static int32_t add(void *value, uint32_t cost) {
  if (VALUE(value)) VALUE(value) += cost;
  return 0;
}

static int32_t free_of_cost(void *user_data, void *value) {
  (void)user_data;
  VALUE(value) = 1;
  return 0;
}

static int32_t transfer(void *cost, kildall_site site, uint32_t index, void *value) {
  (void)index;
  return site == BOUNDARY ? free_of_cost(NULL, value) : add(value, VALUE(cost));
}

static int32_t step(void *cost, uint32_t call, uint32_t target, void *value, const void *caller) {
  CHECK(call == 0 && target == (VALUE(cost) == 1000 ? KILDALL_NONE : 1) && OTHER(caller) <= 1);
  return add(value, VALUE(cost));
}

static int32_t of_statement(void *costs, kildall_site site, uint32_t index, uint32_t offset, void *function) {
  CHECK(site == NODE && index == 1 && offset == 0);
  return add(function, VALUE(costs));
}

static int32_t compose(void *costs, void *value, const void *other) {
  (void)costs;
  if (!OTHER(other)) VALUE(value) = 0;
  return add(value, OTHER(other) - 1);
}

static int32_t of_call(void *costs, uint32_t call, uint32_t target, void *function) {
  CHECK(call == 0 && target == 1);
  return add(function, ((uint32_t *)costs)[1] + ((uint32_t *)costs)[2]);
}

static void host_values(void) {
  // Of the callee's statement, of entering it, of leaving it, and of going round it.
  static uint32_t costs[] = {2, 10, 100, 1000};
  const kildall_host_lattice table = {.size = sizeof table, .value_size = 4, .bottom = bottom, .join = join};
  const kildall_procedure procedures[] = {{.entry = 0, .exit = 0}, {.entry = 1, .exit = 1}};
  const kildall_call call = {.site = NODE, .index = 0, .targets = LIST(1), .target_count = 1};
  kildall_graph graph;
  kildall_domain domain;
  OK(kildall_graph_new(k, 2, &graph));
  OK(kildall_domain_new_host(k, &table, &domain));
  kildall_problem problem = forward(graph, domain);
  OK(kildall_problem_add_procedures(k, problem, procedures, 2, sizeof *procedures, NULL));
  OK(kildall_problem_set_roots(k, problem, LIST(0), 1));
  OK(kildall_problem_add_calls(k, problem, &call, 1, sizeof call, NULL));
  OK(kildall_problem_add_value_callback(k, problem, BOUNDARY, 0, 1, transfer, NULL));
  OK(kildall_problem_add_value_callback(k, problem, NODE, 1, 1, transfer, costs));
  use_method(problem, KILDALL_CALL_METHOD_TABULATION);
  CHECK(number_at(solve(problem), 0, AFTER) == 1 + 2);
  OK(kildall_problem_set_call_value_callback(k, problem, KILDALL_CALL_STEP_CALL, step, costs + 1));
  OK(kildall_problem_set_call_value_callback(k, problem, KILDALL_CALL_STEP_RETURN, step, costs + 2));
  CHECK(number_at(solve(problem), 0, AFTER) == 1 + 112);
  OK(kildall_problem_set_call_value_callback(k, problem, KILDALL_CALL_STEP_CALL_TO_RETURN, step, costs + 3));
  CHECK(number_at(solve(problem), 0, AFTER) == 1 + 1000);
  OK(kildall_problem_set_call_value_callback(k, problem, KILDALL_CALL_STEP_CALL_TO_RETURN, NULL, NULL));

  const kildall_host_functions functions = {
      .size = sizeof functions, .user_data = costs, .lattice = domain, .identity = free_of_cost,
      .of_statement = of_statement, .compose = compose, .apply = compose, .of_call = of_call};
  kildall_state summary;
  const void *function;
  OK(kildall_problem_set_functions(k, problem, &functions));
  use_method(problem, KILDALL_CALL_METHOD_FUNCTIONAL);
  kildall_solution solution = solve(problem);
  CHECK(number_at(solution, 0, AFTER) == 1 + 112 && number_at(solution, 1, BEFORE) == 1 + 10);
  OK(kildall_solution_function(k, solution, NODE, 1, AFTER, &summary));
  OK(kildall_state_value(k, summary, &function));
  CHECK(OTHER(function) == 1 + 2);
}

void test_procedures(void) {
  numbers();
  summaries();
  host_values();
}

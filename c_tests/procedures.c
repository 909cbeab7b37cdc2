// Procedures and calls in the builtin domains: each method, contexts, summaries and refusals.
#include "fixture.h"

static kildall_context *context;

static kildall_problem loaded(const char *text, kildall_graph *graph) {
  kildall_problem problem;
  CHECK_OK(kildall_problem_load(context, NULL, text, strlen(text), 0, graph, &problem));
  return problem;
}

static kildall_solution solved_by(kildall_problem problem, kildall_call_method method) {
  CHECK_OK(kildall_problem_set_option(context, problem, KILDALL_OPTION_CALLS, method));
  kildall_solution solution = solved(context, problem);
  CHECK_OK(kildall_solution_check(context, solution));
  return solution;
}

static uint32_t context_count(kildall_solution solution, uint32_t procedure) {
  uint32_t count;
  CHECK_OK(kildall_solution_calling_context_count(context, solution, procedure, &count));
  return count;
}

static kildall_facts facts_of(kildall_solution solution, uint32_t node, uint32_t offset, uint32_t variable) {
  kildall_facts facts;
  CHECK_OK(kildall_solution_facts(context, solution, KILDALL_SITE_NODE, node, offset, variable, &facts, sizeof facts));
  return facts;
}

static const char *text_of(kildall_state state) {
  const char *text;
  CHECK_OK(kildall_state_text(context, state, &text));
  return text;
}

// main: x := twice(3); y := twice(x). Each procedure is one node.
enum { MAIN, TWICE, OTHER };
enum { X, Y, A, R, NARROW };

static kildall_problem twice_program(kildall_graph *graph) {
  CHECK_OK(kildall_graph_new(context, 3, graph));
  kildall_problem problem = forward_problem(context, *graph, numeric_domain(context, "interval"));
  const kildall_type types[] = {KILDALL_TYPE_INT, KILDALL_TYPE_INT, KILDALL_TYPE_INT, KILDALL_TYPE_INT,
                                KILDALL_TYPE_SIGNED + 8};
  const char *const names[] = {"x", "y", "a", "r", "narrow"};
  CHECK_OK(kildall_problem_add_variables(context, problem, types, names, COUNT(types), NULL));

  const uint32_t parameter = A, locals[] = {X, Y}, root = MAIN, target = TWICE;
  const kildall_procedure procedures[] = {
      {.name = "main", .entry = MAIN, .exit = MAIN},
      {.name = "twice", .entry = TWICE, .exit = TWICE, .parameters = &parameter, .parameter_count = 1,
       .has_result = 1, .result = R}};
  uint32_t first;
  CHECK_OK(kildall_problem_add_procedures(context, problem, procedures, 2, sizeof procedures[0], &first));
  CHECK_EQ(first, 0);
  CHECK_OK(kildall_problem_add_locals(context, problem, MAIN, locals, COUNT(locals)));
  CHECK_OK(kildall_problem_set_roots(context, problem, &root, 1));
  CHECK_OK(kildall_problem_add_instruction(context, problem, KILDALL_SITE_NODE, TWICE, R, KILDALL_OP_ADD, A, A, 0));

  kildall_expr arguments[] = {0, X};
  CHECK_OK(kildall_expr_constant(context, problem, KILDALL_TYPE_INT, 3, &arguments[0]));
  for (uint32_t index = 0; index < 2; index++) {
    const kildall_call call = {.site = KILDALL_SITE_NODE, .index = MAIN, .targets = &target, .target_count = 1,
                               .arguments = &arguments[index], .argument_count = 1,
                               .has_result = 1, .result = locals[index]};
    CHECK_OK(kildall_problem_add_calls(context, problem, &call, 1, sizeof call, &first));
    CHECK_EQ(first, index);
  }
  return problem;
}

static void contexts(void) {
  kildall_graph graph;
  kildall_problem problem = twice_program(&graph);
  kildall_solution solution = solved_by(problem, KILDALL_CALL_METHOD_TABULATION), part;
  CHECK(facts_of(solution, MAIN, 1, X).signed_min == 6 && !facts_of(solution, MAIN, 1, Y).has_min);
  CHECK(facts_of(solution, MAIN, KILDALL_AFTER, Y).is_constant && facts_of(solution, MAIN, 2, Y).signed_min == 12);
  CHECK(facts_of(solution, TWICE, KILDALL_AFTER, R).signed_min == 6 &&
        facts_of(solution, TWICE, KILDALL_AFTER, R).signed_max == 12);
  CHECK(context_count(solution, TWICE) == 2 && !info_of(context, solution, KILDALL_INFO_MERGED_CONTEXTS));

  kildall_state entry;
  uint32_t is_merged, calls[2];
  size_t length;
  CHECK_OK(kildall_solution_calling_context(context, solution, TWICE, 1, &part, &entry, &is_merged));
  CHECK_FAILS(kildall_solution_calling_context(context, solution, TWICE, 2, &part, NULL, NULL),
              KILDALL_ERROR_OUT_OF_RANGE, "context 2 of `twice`");
  CHECK_OK(kildall_solution_free(context, solution));
  CHECK_TEXT(text_of(entry), "a == 6");
  CHECK(!is_merged && facts_of(part, TWICE, KILDALL_AFTER, R).signed_min == 12 &&
        !facts_of(part, MAIN, 0, X).has_value);

  solution = solved_by(problem, KILDALL_CALL_METHOD_STRINGS + 2);
  CHECK_OK(kildall_solution_call_string(context, solution, TWICE, 1, calls, COUNT(calls), &length));
  CHECK(length == 1 && calls[0] == 1);
  solution = solved_by(problem, KILDALL_CALL_METHOD_INSENSITIVE);
  CHECK(context_count(solution, TWICE) == 1 && !facts_of(solution, MAIN, KILDALL_AFTER, Y).is_constant);

  CHECK_OK(kildall_problem_set_option(context, problem, KILDALL_OPTION_MAX_CONTEXTS, 1));
  solution = solved_by(problem, KILDALL_CALL_METHOD_TABULATION);
  CHECK_OK(kildall_solution_calling_context(context, solution, TWICE, 1, NULL, NULL, &is_merged));
  CHECK(is_merged && info_of(context, solution, KILDALL_INFO_MERGED_CONTEXTS));

  const char *text, *name;
  uint32_t count, last;
  CHECK_OK(kildall_problem_dump(context, problem, &text));
  problem = loaded(text, &graph);
  CHECK_OK(kildall_problem_procedure_count(context, problem, &count));
  CHECK_OK(kildall_problem_procedure(context, problem, TWICE, &name, NULL, &last));
  CHECK(count == 2 && !strcmp(name, "twice") && last == TWICE);
  kildall_direction direction;
  CHECK_OK(kildall_problem_direction(context, problem, &direction));
  CHECK_OK(kildall_problem_parameters(context, problem, TWICE, NULL, 0, &length));
  CHECK(direction == KILDALL_DIRECTION_FORWARD && length == 1);
  CHECK_OK(kildall_problem_roots(context, problem, NULL, 0, &length));
  CHECK_EQ(length, 1);
  CHECK_OK(kildall_problem_call_targets(context, problem, 1, calls, COUNT(calls), &length));
  CHECK(length == 1 && calls[0] == TWICE);
  CHECK_FAILS(kildall_problem_call_place(context, problem, 2, NULL, NULL), KILDALL_ERROR_OUT_OF_RANGE, "no call 2");
  CHECK(info_of(context, solved(context, problem), KILDALL_INFO_MERGED_CONTEXTS));
}

static void variables_of_a_solve(void) {
  kildall_graph graph;
  kildall_problem problem = loaded("domain karr\nvar g : int\nproc main()\nentry A\nexit A\nA: call f()\n"
                                   "proc f()\nentry F\nexit F\nF: g := g + 1", &graph);
  uint32_t count;
  solved(context, problem);
  CHECK_OK(kildall_problem_variable_count(context, problem, &count));
  CHECK(count > 1);
  CHECK_FAILS(kildall_problem_variable(context, problem, 1, NULL, NULL), KILDALL_ERROR_OUT_OF_RANGE, "for itself");
}

static void refused_call(kildall_problem problem, kildall_call call, kildall_status status, const char *cause) {
  const kildall_call calls[] = {{.site = KILDALL_SITE_NODE, .index = MAIN, .may_be_unknown = 1}, call};
  uint32_t count;
  CHECK_FAILS(kildall_problem_add_calls(context, problem, calls, 2, sizeof call, NULL), status, cause);
  CHECK_OK(kildall_problem_statement_count(context, problem, KILDALL_SITE_NODE, MAIN, &count));
  CHECK_EQ(count, 2);
}

static void refusals(void) {
  kildall_graph graph;
  kildall_solution solution;
  kildall_problem problem = twice_program(&graph);
  const uint32_t twice = TWICE, missing = 7, narrow = NARROW, both[] = {X, X};
  kildall_call call = {.targets = &missing, .target_count = 1};
  refused_call(problem, (kildall_call){0}, KILDALL_ERROR_INVALID_ARGUMENT, "call 1: the call has no target");
  refused_call(problem, call, KILDALL_ERROR_OUT_OF_RANGE, "procedure 7 does not exist");
  call.targets = &twice;
  refused_call(problem, call, KILDALL_ERROR_TYPE, "`twice` takes 1, and the call has 0");
  call.arguments = &narrow, call.argument_count = 1;
  refused_call(problem, call, KILDALL_ERROR_TYPE, "parameter `a` of `twice`");
  call.arguments = both, call.has_result = 1, call.result = NARROW;
  refused_call(problem, call, KILDALL_ERROR_TYPE, "`twice` returns int, but `narrow`");
  call.site = KILDALL_SITE_BOUNDARY;
  refused_call(problem, call, KILDALL_ERROR_UNSUPPORTED, "boundary");

  kildall_procedure other = {.name = "other", .entry = KILDALL_NONE, .exit = KILDALL_NONE};
  CHECK_FAILS(kildall_problem_add_procedures(context, problem, &other, 1, sizeof other, NULL),
              KILDALL_ERROR_INVALID_ARGUMENT, "procedure `other` has no entry");
  other.entry = OTHER, other.parameters = both, other.parameter_count = 2;
  CHECK_FAILS(kildall_problem_add_procedures(context, problem, &other, 1, sizeof other, NULL),
              KILDALL_ERROR_INVALID_ARGUMENT, "`x` is a parameter of `other` twice");
  other.parameter_count = 0;
  CHECK_OK(kildall_problem_add_procedures(context, problem, &other, 1, sizeof other, NULL));
  CHECK_EQ(context_count(solved(context, problem), OTHER), 0);

  CHECK_FAILS(kildall_problem_set_option(context, problem, KILDALL_OPTION_CALLS, 9), KILDALL_ERROR_UNKNOWN_ENUM, "9");
  CHECK_OK(kildall_problem_set_option(context, problem, KILDALL_OPTION_CALLS, KILDALL_CALL_METHOD_FUNCTIONAL));
  CHECK_FAILS(kildall_problem_solve(context, problem, &solution), KILDALL_ERROR_UNSUPPORTED, "use tabulation");
  CHECK_OK(kildall_problem_set_option(context, problem, KILDALL_OPTION_CALLS, KILDALL_DEFAULT));
  CHECK_OK(kildall_problem_add_instruction(context, problem, KILDALL_SITE_NODE, OTHER, X, KILDALL_OP_ANY, 0, 0, 0));
  CHECK_FAILS(kildall_problem_solve(context, problem, &solution), KILDALL_ERROR_INVALID_ARGUMENT,
              "`x` is local to `main`, so `other` cannot use it");
  CHECK_OK(kildall_graph_add_edge(context, graph, MAIN, OTHER, NULL));
  CHECK_FAILS(kildall_problem_solve(context, problem, &solution), KILDALL_ERROR_INVALID_ARGUMENT,
              "of procedure `other` is connected to procedure `main`");
  CHECK_OK(kildall_problem_set_roots(context, problem, NULL, 0));
  CHECK_FAILS(kildall_problem_solve(context, problem, &solution), KILDALL_ERROR_INVALID_ARGUMENT, "root");
}

static void edits(void) {
  kildall_graph graph;
  kildall_problem problem = twice_program(&graph);
  const uint32_t node = TWICE;
  kildall_solution solution = solved(context, problem);
  CHECK_OK(kildall_problem_clear_statements(context, problem, KILDALL_SITE_NODE, MAIN, 1));
  CHECK_OK(kildall_problem_add_text(context, problem, KILDALL_SITE_NODE, MAIN, MAIN, "y := 4; x := call twice(y)"));
  CHECK(context_count(solution, TWICE) == 2 && context_count(solved(context, problem), TWICE) == 1);
  CHECK_EQ(facts_of(solved_by(problem, KILDALL_CALL_METHOD_INSENSITIVE), MAIN, KILDALL_AFTER, X).signed_max, 8);
  CHECK_OK(kildall_graph_remove_nodes(context, graph, &node, 1));
  CHECK_FAILS(kildall_problem_solve(context, problem, &solution), KILDALL_ERROR_OUT_OF_RANGE,
              "procedure `twice`: node 1 has been removed");
}

static void summaries(void) {
  kildall_graph graph;
  kildall_problem problem = loaded("domain bits must 3\nproc main()\nentry M\nexit M\nM: gen 2; call f()\n"
                                   "proc f()\nentry F\nexit G\nF -> G: gen 0; gen 1\nF -> G: call f(); kill 1\nU -> G",
                                   &graph);
  kildall_solution solution = solved_by(problem, KILDALL_CALL_METHOD_FUNCTIONAL);
  uint64_t generated, killed;
  uint32_t reachable, table[3];
  kildall_state function;
  CHECK_EQ(facts_at(context, solution, 0, KILDALL_AFTER), 5);
  CHECK_OK(kildall_solution_function_gen_kill(context, solution, KILDALL_SITE_NODE, 2, KILDALL_AFTER, &generated,
                                              &killed, 1, &reachable));
  CHECK(reachable && generated == 1 && killed == 2);
  CHECK_OK(kildall_solution_function_gen_kill(context, solution, KILDALL_SITE_NODE, 3, 0, &generated, &killed, 1,
                                              &reachable));
  CHECK(!reachable);
  CHECK_OK(kildall_solution_function(context, solution, KILDALL_SITE_EDGE, 0, 1, &function));
  CHECK_TEXT(text_of(function), "gen {0}");
  CHECK_FAILS(kildall_solution_function_table(context, solution, KILDALL_SITE_NODE, 2, 0, table, 3),
              KILDALL_ERROR_UNSUPPORTED, "not tables");
  CHECK_FAILS(kildall_solution_function(context, solved_by(problem, KILDALL_CALL_METHOD_TABULATION), KILDALL_SITE_NODE,
                                        2, 0, &function),
              KILDALL_ERROR_UNSUPPORTED, "functional");

  problem = loaded("domain finite(low < middle < high)\nproc main()\nentry M\nexit M\nM: call f(); call f()\n"
                   "proc f()\nentry F\nexit F\nF: map middle -> low, high -> middle",
                   &graph);
  solution = solved_by(problem, KILDALL_CALL_METHOD_FUNCTIONAL);
  CHECK_OK(kildall_solution_function_table(context, solution, KILDALL_SITE_NODE, 0, 1, table, 3));
  CHECK(table[0] == 0 && table[1] == 0 && table[2] == 1);
  CHECK_FAILS(kildall_solution_function_table(context, solution, KILDALL_SITE_NODE, 0, 1, table, 2),
              KILDALL_ERROR_INVALID_ARGUMENT, "3 are needed");
}

int main(void) {
  context = new_context();
  contexts();
  variables_of_a_solve();
  refusals();
  edits();
  summaries();
  CHECK_OK(kildall_context_free(context));
  return 0;
}

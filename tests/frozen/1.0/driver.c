// A host written against 1.0, which calls every function of its header. Each expected value follows from the
// documented meaning and is exact, so no gain in precision can change it.
#include "driver.h"

kildall_context *k;

void fail(const char *file, int line, const char *condition) {
  fprintf(stderr, "%s:%d: %s\nlast message: %s\n", file, line, condition, kildall_context_message(k));
  exit(1);
}

kildall_graph diamond(void) {
  kildall_graph graph;
  OK(kildall_graph_new(k, 4, &graph));
  OK(kildall_graph_add_edges(k, graph, LIST(0, 0, 1, 2), LIST(1, 2, 3, 3), 4, NULL));
  OK(kildall_graph_set_entries(k, graph, LIST(0), 1));
  OK(kildall_graph_set_exits(k, graph, LIST(3), 1));
  return graph;
}

kildall_problem forward(kildall_graph graph, kildall_domain domain) {
  kildall_problem problem;
  OK(kildall_problem_new(k, graph, domain, KILDALL_DIRECTION_FORWARD, &problem));
  return problem;
}

kildall_problem load(const char *text) {
  kildall_graph graph;
  kildall_problem problem;
  OK(kildall_problem_load(k, NULL, text, strlen(text), 0, &graph, &problem));
  return problem;
}

kildall_solution solve(kildall_problem problem) {
  kildall_solution solution;
  OK(kildall_problem_solve(k, problem, &solution));
  OK(kildall_solution_check(k, solution));
  return solution;
}

uint64_t info(kildall_solution solution, kildall_info which) {
  uint64_t value;
  OK(kildall_solution_info(k, solution, which, &value));
  return value;
}

uint64_t bits_at(kildall_solution solution, kildall_site site, uint32_t index, uint32_t offset) {
  const uint64_t *words;
  OK(kildall_solution_bits(k, solution, site, index, 1, offset, &words));
  return words ? *words : NO_RUN;
}

uint32_t number_at(kildall_solution solution, uint32_t node, uint32_t offset) {
  const void *value;
  OK(kildall_solution_values(k, solution, NODE, node, 1, offset, &value));
  return value ? *(const uint32_t *)value : NO_RUN;
}

kildall_state state_at(kildall_solution solution, uint32_t node, uint32_t offset) {
  kildall_state state;
  OK(kildall_solution_state(k, solution, NODE, node, offset, &state));
  return state;
}

kildall_expr parse(kildall_problem problem, const char *text) {
  kildall_expr expr;
  OK(kildall_expr_parse(k, problem, KILDALL_NONE, text, &expr));
  return expr;
}

static int same(const char *a, const char *b) { return a && b ? !strcmp(a, b) : a == b; }

int has_bounds(kildall_state state, kildall_expr expr, const char *min, const char *max) {
  const char *low, *high;
  OK(kildall_state_bounds(k, state, expr, &low, &high));
  return same(low, min) && same(high, max);
}

static kildall_domain bit_sets(kildall_join join, uint32_t fact_count) {
  kildall_domain domain;
  OK(kildall_domain_new_bits(k, join, fact_count, &domain));
  return domain;
}

static void graphs(void) {
  kildall_graph graph;
  uint32_t first, nodes, edges, from, to, listed[2];
  size_t count;
  const char *name, *names[] = {"loop head", NULL};
  OK(kildall_graph_new(k, 2, &graph));
  OK(kildall_graph_add_nodes(k, graph, 2, &first));
  CHECK(first == 2);
  OK(kildall_graph_add_edge(k, graph, 0, 1, &first));
  CHECK(first == 0);
  OK(kildall_graph_add_edges(k, graph, LIST(1, 1, 1), LIST(1, 2, 3), 3, &first));
  CHECK(first == 1);
  OK(kildall_graph_edge_ends(k, graph, 2, &from, &to));
  CHECK(from == 1 && to == 2);
  OK(kildall_graph_node_edges(k, graph, 1, KILDALL_DIRECTION_FORWARD, listed, 2, &count));
  CHECK(count == 3 && listed[0] == 1 && listed[1] == 2);

  OK(kildall_graph_set_node_names(k, graph, 1, 2, names));
  OK(kildall_graph_node_name(k, graph, 1, &name));
  CHECK(same(name, "loop head"));
  OK(kildall_graph_node_name(k, graph, 2, &name));
  CHECK(same(name, "n2"));
  OK(kildall_graph_find_node(k, graph, "loop head", &first));
  CHECK(first == 1);

  OK(kildall_graph_remove_nodes(k, graph, LIST(3), 1));
  OK(kildall_graph_remove_edges(k, graph, LIST(0), 1));
  OK(kildall_graph_node_edges(k, graph, 1, KILDALL_DIRECTION_BACKWARD, listed, 2, &count));
  CHECK(count == 1 && listed[0] == 1);
  OK(kildall_graph_node_edges(k, graph, 1, KILDALL_DIRECTION_FORWARD, NULL, 0, &count));
  CHECK(count == 2);
  OK(kildall_graph_size(k, graph, &nodes, &edges));
  CHECK(nodes == 4 && edges == 4);
  OK(kildall_graph_free(k, graph));
}

static void gen_and_kill(void) {
  kildall_graph graph = diamond();
  kildall_domain may = bit_sets(KILDALL_JOIN_MAY, 8), domain;
  kildall_problem problem = forward(graph, may), copy;
  uint32_t number, reachable[2];
  const char *name;
  OK(kildall_domain_free(k, may));
  OK(kildall_graph_add_nodes(k, graph, 1, NULL));
  OK(kildall_problem_add_gen_kill(k, problem, BOUNDARY, KILDALL_ALL, LIST(0, 7), 2, NULL, 0));
  OK(kildall_problem_add_gen_kill(k, problem, BOUNDARY, 0, NULL, 0, LIST(7), 1));
  // Node 1 turns fact 0 into fact 1, and node 2 adds fact 2. Both edges into node 3 add fact 3.
  OK(kildall_problem_add_gen_kill_lists(k, problem, NODE, 1, 2, LIST(0, 1, 2), LIST(1, 2), LIST(0, 1, 1), LIST(0)));
  OK(kildall_problem_add_gen_kill_words(k, problem, EDGE, 2, 2, (uint64_t[]){8, 8}, (uint64_t[]){0, 4}, 1));
  OK(kildall_problem_add_text(k, problem, NODE, 3, KILDALL_NONE, "gen 4; kill 3"));
  OK(kildall_problem_statement_count(k, problem, NODE, 3, &number));
  CHECK(number == 2);

  kildall_solution solution = solve(problem);
  CHECK(info(solution, KILDALL_INFO_KIND) == KILDALL_SOLUTION_KIND_LEAST_FIXPOINT);
  CHECK(!info(solution, KILDALL_INFO_HIT_SIZE_LIMIT) && !info(solution, KILDALL_INFO_MERGED_CONTEXTS));
  info(solution, KILDALL_INFO_STEPS);
  info(solution, KILDALL_INFO_BYTES);
  CHECK(bits_at(solution, NODE, 0, BEFORE) == 1 && bits_at(solution, NODE, 1, AFTER) == 2);
  CHECK(bits_at(solution, EDGE, 3, BEFORE) == 5 && bits_at(solution, EDGE, 3, AFTER) == 9);
  CHECK(bits_at(solution, NODE, 3, BEFORE) == 11 && bits_at(solution, NODE, 3, 1) == 27);
  CHECK(bits_at(solution, NODE, 3, AFTER) == 19 && bits_at(solution, NODE, 4, BEFORE) == NO_RUN);
  OK(kildall_solution_reachable(k, solution, NODE, 3, 2, BEFORE, reachable));
  CHECK(reachable[0] == 1 && reachable[1] == 0);

  kildall_explanation why;
  size_t count;
  OK(kildall_solution_explain(k, solution, NODE, 3, BEFORE, KILDALL_QUESTION_FACT, 1, &why, sizeof why, &number, 1,
                              &count));
  CHECK(why.text && why.cause == KILDALL_CAUSE_STATEMENT && why.site == NODE && why.index == 1 && why.offset == 0);
  CHECK(count == 1 && number == 2);

  OK(kildall_problem_copy(k, problem, &copy));
  OK(kildall_problem_set_domain(k, copy, bit_sets(KILDALL_JOIN_MUST, 8)));
  OK(kildall_problem_clear_statements(k, copy, NODE, 3, 1));
  CHECK(bits_at(solve(copy), NODE, 3, AFTER) == 8);
  OK(kildall_problem_domain(k, copy, &domain));
  OK(kildall_domain_name(k, domain, &name));
  CHECK(same(name, "bits must 8"));
  OK(kildall_domain_size(k, domain, &number));
  CHECK(number == 8);

  OK(kildall_problem_dump(k, problem, &name));
  CHECK(bits_at(solve(load(name)), NODE, 3, AFTER) == 19);
  OK(kildall_problem_set_option(k, problem, KILDALL_OPTION_SEED_EVERY_NODE, 1));
  CHECK(bits_at(solve(problem), NODE, 4, BEFORE) == 0);

  OK(kildall_problem_free(k, problem));
  OK(kildall_graph_free(k, graph));
  OK(kildall_solution_text(k, solution, KILDALL_FORMAT_TABLE, &name));
  OK(kildall_solution_text(k, solution, KILDALL_FORMAT_DOT, &name));
  CHECK(strstr(name, "digraph"));
  OK(kildall_solution_text(k, solution, KILDALL_FORMAT_JSON, &name));
  CHECK(strstr(name, "\"nodes\""));
  OK(kildall_solution_free(k, solution));
}

static int32_t shift(void *user_data, kildall_site site, uint32_t index, void *value) {
  CHECK(site == NODE && index == 0);
  *(uint64_t *)value <<= 1;
  return *(int32_t *)user_data;
}

static void backward_with_a_callback(void) {
  static int32_t code;
  kildall_problem problem;
  kildall_solution solution;
  const uint64_t *words;
  OK(kildall_problem_new(k, diamond(), bit_sets(KILDALL_JOIN_MAY, 70), KILDALL_DIRECTION_BACKWARD, &problem));
  OK(kildall_problem_add_gen_kill(k, problem, BOUNDARY, 3, LIST(0, 65), 2, NULL, 0));
  OK(kildall_problem_add_gen_kill(k, problem, NODE, 0, LIST(4), 1, NULL, 0));
  OK(kildall_problem_add_value_callback(k, problem, NODE, 0, 1, shift, &code));
  OK(kildall_solution_bits(k, solve(problem), NODE, 0, 1, BEFORE, &words));
  CHECK(words[0] == 18 && words[1] == 2);
  code = 42;
  CHECK(kildall_problem_solve(k, problem, &solution) == KILDALL_ERROR_CALLBACK);
  CHECK(kildall_context_host_code(k) == 42);
}

static int32_t cancel(void *user_data, uint64_t steps) {
  (void)steps;
  kildall_graph graph;
  *(kildall_status *)user_data = kildall_graph_new(k, 1, &graph);
  return 1;
}

static void failures(void) {
  kildall_context *other;
  kildall_graph graph = diamond();
  kildall_domain domain = bit_sets(KILDALL_JOIN_MAY, 1);
  kildall_solution solution;
  kildall_status inside = KILDALL_OK;
  OK(kildall_context_new(&other));
  CHECK(same(kildall_context_message(other), ""));
  CHECK(kildall_graph_size(other, graph, NULL, NULL) == KILDALL_ERROR_FOREIGN_HANDLE);
  CHECK(*kildall_context_message(other) && kildall_context_host_code(other) == 0);
  OK(kildall_context_free(other));
  OK(kildall_context_free(NULL));
  CHECK(kildall_graph_new(k, 1, NULL) == KILDALL_ERROR_NULL);
  CHECK(kildall_graph_size(k, 0, NULL, NULL) == KILDALL_ERROR_INVALID_HANDLE);
  CHECK(kildall_graph_size(k, domain, NULL, NULL) == KILDALL_ERROR_WRONG_HANDLE);
  CHECK(kildall_graph_add_edge(k, graph, 0, 4, NULL) == KILDALL_ERROR_OUT_OF_RANGE);
  CHECK(kildall_domain_new_bits(k, 0x7EADBEEF, 1, &domain) == KILDALL_ERROR_UNKNOWN_ENUM);
  CHECK(kildall_domain_new_numeric(k, "no such domain", &domain) == KILDALL_ERROR_INVALID_ARGUMENT);
  OK(kildall_graph_free(k, graph));
  OK(kildall_graph_free(k, 0));
  CHECK(kildall_graph_size(k, graph, NULL, NULL) == KILDALL_ERROR_STALE_HANDLE);
  CHECK(same(kildall_status_name(KILDALL_ERROR_STALE_HANDLE), "KILDALL_ERROR_STALE_HANDLE"));

  // Infinitely many values reach B.
  kildall_problem problem = load("var i : int\nentry A\nA -> B: i := 0\nB -> B: i := i + 1");
  CHECK(kildall_problem_add_text(k, problem, NODE, 0, KILDALL_NONE, "i := (") == KILDALL_ERROR_SYNTAX);
  CHECK(kildall_problem_add_assume(k, problem, NODE, 0, 0) == KILDALL_ERROR_TYPE);
  CHECK(kildall_problem_add_gen_kill(k, problem, NODE, 0, LIST(0), 1, NULL, 0) == KILDALL_ERROR_UNSUPPORTED);
  OK(kildall_problem_set_progress_callback(k, problem, cancel, &inside));
  CHECK(kildall_problem_solve(k, problem, &solution) == KILDALL_ERROR_CANCELLED);
  CHECK(inside == KILDALL_ERROR_REENTERED);
  OK(kildall_problem_set_progress_callback(k, problem, NULL, NULL));
  OK(kildall_problem_set_option(k, problem, KILDALL_OPTION_SOLUTION, KILDALL_SOLUTION_KIND_JOIN_OVER_PATHS));
  OK(kildall_problem_set_option(k, problem, KILDALL_OPTION_MAX_STEPS, 50));
  CHECK(kildall_problem_solve(k, problem, &solution) == KILDALL_ERROR_STEP_BUDGET);
}

int main(void) {
  unsigned major, minor, patch;
  if (kildall_context_new(&k) != KILDALL_OK) return 1;
  CHECK(sscanf(kildall_version(), "%u.%u.%u", &major, &minor, &patch) == 3 && major >= 1);
  graphs();
  gen_and_kill();
  backward_with_a_callback();
  failures();
  test_numbers();
  test_lattices();
  test_procedures();
  return kildall_context_free(k) != KILDALL_OK;
}

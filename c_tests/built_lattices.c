// Finite lattices with tables, and products, liftings and duals of a host's lattice.
#include "check.h"

enum { NONE, OPEN, SHUT, ANY };
static kildall_context *context;

// The numbers 0 to 9, in their order.
static int32_t zero(void *data, void *value) {
  (void)data;
  *(int *)value = 0;
  return 0;
}

static int32_t nine(void *data, void *value) {
  (void)data;
  *(int *)value = 9;
  return 0;
}

static int32_t larger(void *data, void *value, const void *other, uint32_t *changed) {
  (void)data;
  *changed = *(const int *)other > *(int *)value;
  if (*changed) *(int *)value = *(const int *)other;
  return 0;
}

static int32_t smaller(void *data, void *value, const void *other) {
  (void)data;
  if (*(const int *)other < *(int *)value) *(int *)value = *(const int *)other;
  return 0;
}

static int32_t put(void *number, void *value) {
  *(int *)value = *(int *)number;
  return 0;
}

// Sets both numbers of a product to the edge's own number plus 2.
static int32_t set_parts(void *data, kildall_site site, uint32_t edge, kildall_state state) {
  int number = (int)edge + 2;
  (void)data, (void)site;
  for (uint32_t index = 0; index < 2; index++) {
    kildall_state part;
    CHECK_OK(kildall_state_part(context, state, index, &part));
    CHECK_OK(kildall_state_edit(context, part, put, &number));
    CHECK_OK(kildall_state_set_part(context, state, index, part));
    CHECK_OK(kildall_state_free(context, part));
  }
  return 0;
}

static int32_t stray(void *data, kildall_site site, uint32_t index, void *value) {
  (void)data, (void)site, (void)index;
  *(uint32_t *)value = 4;
  return 0;
}

static kildall_domain finite_lattice(kildall_graph graph) {
  const char *names[] = {"none", "open", "shut", "<any>"}, *text;
  uint32_t lower[] = {NONE, NONE, OPEN, SHUT}, upper[] = {OPEN, SHUT, ANY, ANY};
  kildall_domain domain;
  CHECK_FAILS(kildall_domain_new_finite(context, 3, names, lower, upper, 2, &domain), KILDALL_ERROR_INVALID_ARGUMENT,
              "`open` and `shut` have no join");
  CHECK_STATUS(kildall_domain_new_finite(context, 3, NULL, lower, upper, 4, &domain), KILDALL_ERROR_OUT_OF_RANGE);
  CHECK_STATUS(kildall_domain_new_finite(context, 1u << 31, names, NULL, NULL, 0, &domain), KILDALL_ERROR_LIMIT);
  CHECK_OK(kildall_domain_new_finite(context, 4, names, lower, upper, 4, &domain));
  CHECK_OK(kildall_domain_dot(context, domain, &text));
  CHECK_CONTAINS(text, "n3 [label=<&lt;any&gt;>]");
  CHECK_OK(kildall_domain_name(context, domain, &text));
  CHECK_CONTAINS(text, "finite(none, open, shut, e3, none < open, none < shut, open < e3, shut < e3)");

  uint32_t all_shut[] = {SHUT, SHUT, SHUT, SHUT}, tables[] = {NONE, SHUT, OPEN, ANY, NONE, OPEN, SHUT, 7};
  kildall_problem problem;
  CHECK_OK(kildall_problem_new(context, graph, domain, KILDALL_DIRECTION_FORWARD, &problem));
  CHECK_OK(kildall_problem_add_tables(context, problem, KILDALL_SITE_BOUNDARY, KILDALL_ALL, 1, all_shut, 4));
  CHECK_FAILS(kildall_problem_add_tables(context, problem, KILDALL_SITE_EDGE, 0, 2, tables, 4),
              KILDALL_ERROR_OUT_OF_RANGE, "edge 1: element 7");
  CHECK_FAILS(kildall_problem_add_tables(context, problem, KILDALL_SITE_EDGE, 0, 1, tables, 3),
              KILDALL_ERROR_INVALID_ARGUMENT, "3 entries for 4 elements");
  tables[7] = ANY;
  CHECK_OK(kildall_problem_add_tables(context, problem, KILDALL_SITE_EDGE, 0, 2, tables, 4));

  kildall_solution solution;
  const void *values[2];
  CHECK_OK(kildall_problem_solve(context, problem, &solution));
  CHECK_OK(kildall_solution_values(context, solution, KILDALL_SITE_EDGE, 0, 2, KILDALL_AFTER, values));
  CHECK_EQ(*(const uint32_t *)values[0], OPEN);
  CHECK_EQ(*(const uint32_t *)values[1], SHUT);
  CHECK_OK(kildall_solution_values(context, solution, KILDALL_SITE_NODE, 1, 1, KILDALL_BEFORE, values));
  CHECK_EQ(*(const uint32_t *)values[0], ANY);

  CHECK_OK(kildall_problem_add_value_callback(context, problem, KILDALL_SITE_NODE, 1, 1, stray, NULL));
  CHECK_FAILS(kildall_problem_solve(context, problem, &solution), KILDALL_ERROR_OUT_OF_RANGE, "element 4");
  return domain;
}

static void combinations(kildall_graph graph, kildall_domain finite) {
  kildall_host_lattice digits = {0};
  digits.size = sizeof digits, digits.value_size = sizeof(int);
  digits.bottom = zero, digits.top = nine, digits.join = larger, digits.meet = smaller;
  kildall_domain parts[3], product;
  CHECK_OK(kildall_domain_new_host(context, &digits, &parts[2]));
  CHECK_OK(kildall_domain_new_combined(context, KILDALL_COMBINATOR_LIFT, &parts[2], 1, &parts[0]));
  CHECK_OK(kildall_domain_new_combined(context, KILDALL_COMBINATOR_DUAL, &parts[2], 1, &parts[1]));
  parts[2] = finite;
  CHECK_STATUS(kildall_domain_new_combined(context, KILDALL_COMBINATOR_DUAL, parts, 2, &product),
               KILDALL_ERROR_INVALID_ARGUMENT);
  CHECK_STATUS(kildall_domain_new_combined(context, 3, parts, 2, &product), KILDALL_ERROR_UNKNOWN_ENUM);
  CHECK_OK(kildall_domain_new_combined(context, KILDALL_COMBINATOR_PRODUCT, parts, 3, &product));

  kildall_problem problem;
  kildall_solution solution;
  uint32_t all_open[] = {OPEN, OPEN, OPEN, OPEN};
  CHECK_OK(kildall_problem_new(context, graph, product, KILDALL_DIRECTION_FORWARD, &problem));
  CHECK_OK(kildall_problem_add_state_callback(context, problem, KILDALL_SITE_EDGE, 0, 2, set_parts, NULL));
  CHECK_OK(kildall_problem_add_tables(context, problem, KILDALL_SITE_NODE, 0, 1, all_open, 4));
  CHECK_OK(kildall_problem_solve(context, problem, &solution));
  CHECK_OK(kildall_solution_check(context, solution));

  // The lifting keeps the larger of 2 and 3, and the dual the smaller.
  kildall_state state, part;
  const int expected[] = {3, 2, OPEN};
  const void *value;
  CHECK_OK(kildall_solution_state(context, solution, KILDALL_SITE_NODE, 1, KILDALL_BEFORE, &state));
  for (uint32_t index = 0; index < 3; index++) {
    CHECK_OK(kildall_state_part(context, state, index, &part));
    CHECK_OK(kildall_state_value(context, part, &value));
    CHECK_EQ(*(const int *)value, expected[index]);
  }
  CHECK_STATUS(kildall_state_set_part(context, state, 0, part), KILDALL_ERROR_INVALID_ARGUMENT);
  CHECK_STATUS(kildall_state_part(context, state, 3, &part), KILDALL_ERROR_OUT_OF_RANGE);
  CHECK_STATUS(kildall_state_part(context, part, 0, &part), KILDALL_ERROR_UNSUPPORTED);

  const char *text;
  CHECK_OK(kildall_state_new(context, problem, KILDALL_EXTREME_BOTTOM, &state));
  CHECK_OK(kildall_state_text(context, state, &text));
  CHECK_CONTAINS(text, "(bottom; ");
  CHECK_STATUS(kildall_domain_dot(context, product, &text), KILDALL_ERROR_UNSUPPORTED);
}

int main(void) {
  uint32_t from[] = {0, 0}, to[] = {1, 1};
  kildall_graph graph;
  CHECK_OK(kildall_context_new(&context));
  CHECK_OK(kildall_graph_new(context, 2, &graph));
  CHECK_OK(kildall_graph_add_edges(context, graph, from, to, 2, NULL));
  CHECK_OK(kildall_graph_set_entries(context, graph, from, 1));
  combinations(graph, finite_lattice(graph));
  CHECK_EQ(kildall_context_free(context), KILDALL_OK);
  return 0;
}

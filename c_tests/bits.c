// Bit-set problems: their statements, points, options and errors.
#include "random_bits.h"

static kildall_context *context;

static kildall_problem loop_problem(kildall_join join, kildall_direction direction) {
  kildall_problem problem;
  CHECK_OK(kildall_problem_new(context, loop_graph(context), bits_domain(context, join, 8), direction, &problem));
  return problem;
}

static void generate(kildall_problem problem, kildall_site site, uint32_t index, uint32_t fact) {
  CHECK_OK(kildall_problem_add_gen_kill(context, problem, site, index, &fact, 1, NULL, 0));
}

static uint32_t statements(kildall_problem problem, uint32_t node) {
  uint32_t count;
  CHECK_OK(kildall_problem_statement_count(context, problem, KILDALL_SITE_NODE, node, &count));
  return count;
}

static void offsets_count_in_program_order(kildall_direction direction, const uint64_t expected[4]) {
  kildall_problem problem = loop_problem(KILDALL_JOIN_MAY, direction);
  uint32_t node = direction == KILDALL_DIRECTION_FORWARD ? ENTRY : EXIT, zero = 0;
  generate(problem, KILDALL_SITE_NODE, node, 0);
  CHECK_OK(kildall_problem_add_value_callback(context, problem, KILDALL_SITE_NODE, node, 1, generate_index, NULL));
  CHECK_OK(kildall_problem_add_gen_kill(context, problem, KILDALL_SITE_NODE, node, (uint32_t[]){5}, 1, &zero, 1));
  CHECK_EQ(statements(problem, node), 3);

  kildall_solution solution = solved(context, problem);
  const uint64_t *sets[5];
  for (uint32_t offset = 0; offset < 4; offset++)
    CHECK_OK(kildall_solution_bits(context, solution, KILDALL_SITE_NODE, node, 1, offset, &sets[offset]));
  for (uint32_t offset = 0; offset < 4; offset++) CHECK_EQ(*sets[offset], expected[offset]);
  CHECK_EQ(facts_at(context, solution, node, KILDALL_AFTER), expected[3]);
  CHECK_FAILS(kildall_solution_bits(context, solution, KILDALL_SITE_NODE, node, 1, 4, &sets[4]),
              KILDALL_ERROR_OUT_OF_RANGE, "node");
}

static void each_entry_has_its_own_boundary(void) {
  kildall_graph graph;
  CHECK_OK(kildall_graph_new(context, 3, &graph));
  CHECK_OK(kildall_graph_set_entries(context, graph, (uint32_t[]){0, 1}, 2));
  kildall_problem problem = forward_problem(context, graph, bits_domain(context, KILDALL_JOIN_MAY, 8));
  CHECK_OK(
      kildall_problem_add_gen_kill(context, problem, KILDALL_SITE_BOUNDARY, 1, (uint32_t[]){1}, 1, (uint32_t[]){7}, 1));
  generate(problem, KILDALL_SITE_BOUNDARY, KILDALL_ALL, 7);
  generate(problem, KILDALL_SITE_BOUNDARY, 2, 2);
  generate(problem, KILDALL_SITE_NODE, 2, 3);

  kildall_solution solution = solved(context, problem);
  const uint64_t *orphan;
  CHECK_EQ(facts_at(context, solution, 0, KILDALL_BEFORE), 0x80);
  CHECK_EQ(facts_at(context, solution, 1, KILDALL_BEFORE), 0x02);
  CHECK_OK(kildall_solution_bits(context, solution, KILDALL_SITE_NODE, 2, 1, KILDALL_AFTER, &orphan));
  CHECK(orphan == NULL);

  CHECK_OK(kildall_problem_set_option(context, problem, KILDALL_OPTION_SEED_EVERY_NODE, 1));
  CHECK_EQ(facts_at(context, solved(context, problem), 2, KILDALL_AFTER), 0x08);
}

static void a_solution_keeps_what_was_solved(void) {
  kildall_graph graph = loop_graph(context);
  kildall_problem problem = forward_problem(context, graph, bits_domain(context, KILDALL_JOIN_MAY, 8));
  generate(problem, KILDALL_SITE_NODE, BODY, 2);
  kildall_solution before = solved(context, problem);
  CHECK_EQ(info_of(context, before, KILDALL_INFO_KIND), KILDALL_SOLUTION_KIND_LEAST_FIXPOINT);
  CHECK(info_of(context, before, KILDALL_INFO_BYTES) >= LOOP_NODES * sizeof(uint64_t));

  CHECK_OK(kildall_graph_remove_edges(context, graph, (uint32_t[]){2}, 1));
  generate(problem, KILDALL_SITE_NODE, HEAD, 1);
  kildall_solution after = solved(context, problem);
  CHECK_EQ(facts_at(context, before, EXIT, KILDALL_BEFORE), 0x4);
  CHECK_EQ(facts_at(context, after, EXIT, KILDALL_BEFORE), 0x2);
  CHECK_OK(kildall_solution_check(context, before));
  CHECK_EQ(info_of(context, after, KILDALL_INFO_STEPS), LOOP_NODES);  // Without the loop, one visit each.
}

static void the_domain_can_change(void) {
  kildall_problem problem = loop_problem(KILDALL_JOIN_MAY, KILDALL_DIRECTION_FORWARD);
  generate(problem, KILDALL_SITE_NODE, BODY, 7);
  CHECK_EQ(facts_at(context, solved(context, problem), EXIT, KILDALL_BEFORE), 0x80);
  CHECK_OK(kildall_problem_set_domain(context, problem, bits_domain(context, KILDALL_JOIN_MUST, 100)));
  CHECK_EQ(facts_at(context, solved(context, problem), EXIT, KILDALL_BEFORE), 0);
  CHECK_FAILS(kildall_problem_set_domain(context, problem, bits_domain(context, KILDALL_JOIN_MAY, 7)),
              KILDALL_ERROR_OUT_OF_RANGE, "fact 7");

  kildall_domain domain;
  const char *name;
  CHECK_OK(kildall_problem_domain(context, problem, &domain));
  uint32_t size;
  CHECK_OK(kildall_domain_size(context, domain, &size));
  CHECK_EQ(size, 100);
  CHECK_FAILS(kildall_domain_size(context, numeric_domain(context, "sign"), &size), KILDALL_ERROR_UNSUPPORTED, "sign");
  CHECK_OK(kildall_domain_name(context, domain, &name));
  CHECK_TEXT(name, "bits must 100");
  CHECK_FAILS(kildall_domain_new_bits(context, KILDALL_JOIN_MAY, UINT32_MAX, &domain), KILDALL_ERROR_LIMIT, "facts");
}

static void refused_statements_are_not_added(void) {
  kildall_problem p = loop_problem(KILDALL_JOIN_MAY, KILDALL_DIRECTION_FORWARD);
  const uint32_t facts[] = {1, 8}, offsets[] = {0, 1, 2}, decreasing[] = {1, 0, 1};
  const uint64_t words[] = {1, 1 << 8};
  CHECK_FAILS(kildall_problem_add_gen_kill(context, p, KILDALL_SITE_NODE, ENTRY, NULL, 0, facts, 2),
              KILDALL_ERROR_OUT_OF_RANGE, "fact 8");
  CHECK_FAILS(kildall_problem_add_gen_kill_lists(context, p, KILDALL_SITE_NODE, 0, 2, offsets, facts, NULL, NULL),
              KILDALL_ERROR_OUT_OF_RANGE, "node 1");
  CHECK_FAILS(kildall_problem_add_gen_kill_words(context, p, KILDALL_SITE_EDGE, 0, 2, NULL, words, 1),
              KILDALL_ERROR_OUT_OF_RANGE, "edge 1");
  CHECK_FAILS(kildall_problem_add_gen_kill_lists(context, p, KILDALL_SITE_NODE, 0, 2, decreasing, facts, NULL, NULL),
              KILDALL_ERROR_INVALID_ARGUMENT, "gen offsets");
  CHECK_FAILS(kildall_problem_add_gen_kill_lists(context, p, KILDALL_SITE_NODE, 0, 1, NULL, NULL, offsets, NULL),
              KILDALL_ERROR_NULL, "`kill_facts`");
  CHECK_FAILS(kildall_problem_add_gen_kill_words(context, p, KILDALL_SITE_NODE, 0, 2, words, NULL, SIZE_MAX),
              KILDALL_ERROR_LIMIT, "`words_per_set`");
  CHECK_FAILS(kildall_problem_add_value_callback(context, p, KILDALL_SITE_NODE, 0, 5, generate_index, NULL),
              KILDALL_ERROR_OUT_OF_RANGE, "node 4");
  CHECK_FAILS(kildall_problem_clear_statements(context, p, KILDALL_SITE_EDGE, 2, UINT32_MAX),
              KILDALL_ERROR_OUT_OF_RANGE, "edge 4");
  CHECK_FAILS(kildall_problem_set_option(context, p, KILDALL_OPTION_SEED_EVERY_NODE, 2), KILDALL_ERROR_INVALID_ARGUMENT,
              "0 or 1");
  CHECK_FAILS(kildall_problem_set_option(context, p, KILDALL_OPTION_SOLUTION, 99), KILDALL_ERROR_UNKNOWN_ENUM, "99");
  CHECK_EQ(statements(p, ENTRY), 0);
  CHECK_EQ(facts_at(context, solved(context, p), EXIT, KILDALL_AFTER), 0);
}

int main(void) {
  context = new_context();
  offsets_count_in_program_order(KILDALL_DIRECTION_FORWARD, (uint64_t[]){0x00, 0x01, 0x01, 0x20});
  offsets_count_in_program_order(KILDALL_DIRECTION_BACKWARD, (uint64_t[]){0x29, 0x28, 0x20, 0x00});
  each_entry_has_its_own_boundary();
  a_solution_keeps_what_was_solved();
  the_domain_can_change();
  refused_statements_are_not_added();
  for (uint32_t number = 0; number < 600; number++) try_random_problem(context, number);
  CHECK_OK(kildall_context_free(context));
  return 0;
}

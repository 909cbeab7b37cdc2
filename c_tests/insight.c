// The join over paths beside the fixpoint, explanations and the picture of a solution.
#include "check.h"

static kildall_context *context;

// Edges 0 and 1 lead from node 0 to node 1, and edge 2 on to node 2.
static kildall_problem problem_in(kildall_domain domain) {
  uint32_t from[] = {0, 0, 1}, to[] = {1, 1, 2};
  const char *names[] = {"a<b>", "merge", "end"};
  kildall_graph graph;
  kildall_problem problem;
  CHECK_OK(kildall_graph_new(context, 3, &graph));
  CHECK_OK(kildall_graph_add_edges(context, graph, from, to, 3, NULL));
  CHECK_OK(kildall_graph_set_entries(context, graph, from, 1));
  CHECK_OK(kildall_graph_set_node_names(context, graph, 0, 3, names));
  CHECK_OK(kildall_problem_new(context, graph, domain, KILDALL_DIRECTION_FORWARD, &problem));
  return problem;
}

// Not distributive: fact 2 follows from facts 0 and 1 together.
static int32_t conclude(void *data, kildall_site site, uint32_t index, void *value) {
  (void)data, (void)site, (void)index;
  if ((*(uint64_t *)value & 3) == 3) *(uint64_t *)value |= 4;
  return 0;
}

static uint32_t edges[2];
static size_t edge_count;

static kildall_explanation explain(kildall_solution solution, kildall_question question, uint32_t subject) {
  kildall_explanation found;
  CHECK_OK(kildall_solution_explain(context, solution, KILDALL_SITE_NODE, 2, KILDALL_AFTER, question, subject, &found,
                                    sizeof found, edges, COUNT(edges), &edge_count));
  return found;
}

static kildall_solution bit_sets(void) {
  kildall_domain domain;
  CHECK_OK(kildall_domain_new_bits(context, KILDALL_JOIN_MAY, 4, &domain));
  kildall_problem problem = problem_in(domain);
  for (uint32_t fact = 0; fact < 2; fact++)
    CHECK_OK(kildall_problem_add_gen_kill(context, problem, KILDALL_SITE_EDGE, fact, &fact, 1, NULL, 0));
  CHECK_OK(kildall_problem_add_value_callback(context, problem, KILDALL_SITE_EDGE, 2, 1, conclude, NULL));

  kildall_solution fixpoint, paths;
  uint32_t node, offset;
  size_t count;
  CHECK_OK(kildall_problem_solve(context, problem, &fixpoint));
  CHECK_OK(
      kildall_problem_set_option(context, problem, KILDALL_OPTION_SOLUTION, KILDALL_SOLUTION_KIND_JOIN_OVER_PATHS));
  CHECK_OK(kildall_problem_solve(context, problem, &paths));
  CHECK_OK(kildall_solution_compare(context, fixpoint, paths, &node, &offset, 1, &count));
  CHECK(count == 2 && node == 2 && offset == KILDALL_BEFORE);
  CHECK_OK(kildall_solution_compare(context, paths, fixpoint, NULL, NULL, 0, &count));
  CHECK_EQ(count, 0);
  const uint64_t *set;
  CHECK_OK(kildall_solution_bits(context, paths, KILDALL_SITE_NODE, 2, 1, KILDALL_AFTER, &set));
  CHECK_EQ(*set, 3);

  kildall_explanation found = explain(fixpoint, KILDALL_QUESTION_FACT, 1);
  CHECK(found.cause == KILDALL_CAUSE_STATEMENT && found.site == KILDALL_SITE_EDGE && found.index == 1);
  CHECK(edge_count == 2 && edges[0] == 1 && edges[1] == 2);
  CHECK_CONTAINS(found.text, "path: a<b> -> merge -> end");
  CHECK_EQ(explain(fixpoint, KILDALL_QUESTION_FACT, 2).index, 2);
  CHECK_EQ(explain(paths, KILDALL_QUESTION_FACT, 2).cause, KILDALL_CAUSE_NONE);
  CHECK_FAILS(kildall_solution_explain(context, paths, KILDALL_SITE_NODE, 2, 0, KILDALL_QUESTION_FACT, 4, &found,
                                       sizeof found, NULL, 0, &edge_count),
              KILDALL_ERROR_OUT_OF_RANGE, "fact 4");

  const char *dot;
  CHECK_OK(kildall_solution_text(context, fixpoint, KILDALL_FORMAT_DOT, &dot));
  CHECK_CONTAINS(dot, "<b>a&lt;b&gt;</b> (entry)");
  CHECK_CONTAINS(dot, "{0, 1, 2}");
  return fixpoint;
}

static void constants(kildall_solution of_another_problem) {
  kildall_domain domain;
  kildall_solution solution;
  uint32_t x, y;
  kildall_expr value;
  CHECK_OK(kildall_domain_new_numeric(context, "constant", &domain));
  kildall_problem problem = problem_in(domain);
  CHECK_OK(kildall_problem_add_variable(context, problem, KILDALL_TYPE_INT, "x", &x));
  CHECK_OK(kildall_problem_add_variable(context, problem, KILDALL_TYPE_INT, "y", &y));
  for (uint32_t edge = 0; edge < 2; edge++) {
    CHECK_OK(kildall_expr_constant(context, problem, KILDALL_TYPE_INT, edge, &value));
    CHECK_OK(kildall_problem_add_assign(context, problem, KILDALL_SITE_EDGE, edge, &x, &value, 1));
  }
  CHECK_OK(kildall_problem_solve(context, problem, &solution));

  kildall_explanation found = explain(solution, KILDALL_QUESTION_NO_UPPER_BOUND, x);
  CHECK(found.cause == KILDALL_CAUSE_JOIN && found.site == KILDALL_SITE_NODE && found.index == 1 && edge_count == 1);
  CHECK_EQ(explain(solution, KILDALL_QUESTION_NO_LOWER_BOUND, y).cause, KILDALL_CAUSE_BOUNDARY);
  CHECK_STATUS(kildall_solution_explain(context, solution, KILDALL_SITE_NODE, 2, 0, KILDALL_QUESTION_FACT, 0, &found,
                                        sizeof found, NULL, 0, &edge_count),
               KILDALL_ERROR_UNSUPPORTED);
  size_t count;
  CHECK_STATUS(kildall_solution_compare(context, solution, of_another_problem, NULL, NULL, 0, &count),
               KILDALL_ERROR_INVALID_ARGUMENT);
}

int main(void) {
  CHECK_OK(kildall_context_new(&context));
  constants(bit_sets());
  CHECK_EQ(kildall_context_free(context), KILDALL_OK);
  return 0;
}

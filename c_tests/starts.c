// A host that forgets its entries or exits gets a refusal, not facts that would let it delete live code.
#include "fixture.h"

static kildall_context *context;

static kildall_status solve(kildall_graph graph, kildall_domain domain, kildall_direction direction,
                            bool has_boundary) {
  kildall_problem problem;
  kildall_solution solution;
  CHECK_OK(kildall_problem_new(context, graph, domain, direction, &problem));
  if (has_boundary)
    CHECK_OK(kildall_problem_add_text(context, problem, KILDALL_SITE_BOUNDARY, KILDALL_ALL, KILDALL_NONE, "gen 0"));
  return kildall_problem_solve(context, problem, &solution);
}

int main(void) {
  context = new_context();
  const kildall_domain may = bits_domain(context, KILDALL_JOIN_MAY, 3),
                       must = bits_domain(context, KILDALL_JOIN_MUST, 3);
  kildall_domain chain;
  kildall_graph graph;
  CHECK_OK(kildall_domain_new_finite(context, 2, NULL, (uint32_t[]){0}, (uint32_t[]){1}, 1, &chain));
  CHECK_OK(kildall_graph_new(context, 0, &graph));
  CHECK_OK(solve(graph, may, KILDALL_DIRECTION_FORWARD, false));

  CHECK_OK(kildall_graph_add_nodes(context, graph, 2, NULL));
  CHECK_FAILS(solve(graph, may, KILDALL_DIRECTION_FORWARD, false), KILDALL_ERROR_INVALID_ARGUMENT, "entries");
  CHECK_OK(solve(graph, may, KILDALL_DIRECTION_BACKWARD, false));
  CHECK_FAILS(solve(graph, may, KILDALL_DIRECTION_BACKWARD, true), KILDALL_ERROR_INVALID_ARGUMENT, "exits");
  CHECK_FAILS(solve(graph, must, KILDALL_DIRECTION_BACKWARD, false), KILDALL_ERROR_INVALID_ARGUMENT, "exits");
  CHECK_FAILS(solve(graph, chain, KILDALL_DIRECTION_BACKWARD, false), KILDALL_ERROR_INVALID_ARGUMENT, "exits");

  CHECK_OK(kildall_graph_set_entries(context, graph, NULL, 0));
  CHECK_OK(kildall_graph_set_exits(context, graph, NULL, 0));
  CHECK_OK(solve(graph, may, KILDALL_DIRECTION_FORWARD, false));
  CHECK_OK(solve(graph, must, KILDALL_DIRECTION_BACKWARD, true));

  // The next graph gets this one's memory, and nothing else of it.
  CHECK_OK(kildall_graph_free(context, graph));
  CHECK_OK(kildall_graph_new(context, 1, &graph));
  CHECK_STATUS(solve(graph, may, KILDALL_DIRECTION_FORWARD, false), KILDALL_ERROR_INVALID_ARGUMENT);
  CHECK_OK(kildall_context_free(context));
  return 0;
}

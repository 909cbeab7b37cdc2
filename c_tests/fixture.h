// What several drivers of the core API set up or read back.
#ifndef KILDALL_TESTS_FIXTURE_H
#define KILDALL_TESTS_FIXTURE_H

#include "check.h"

// The nodes of `loop_graph`. Edge 0 enters the loop, 1 its body, 2 goes back and 3 leaves.
enum { ENTRY, HEAD, BODY, EXIT, LOOP_NODES };

static inline kildall_context *new_context(void) {
  kildall_context *context = NULL;
  CHECK_OK(kildall_context_new(&context));
  return context;
}

static inline kildall_graph loop_graph(kildall_context *context) {
  const uint32_t from[] = {ENTRY, HEAD, BODY, HEAD}, to[] = {HEAD, BODY, HEAD, EXIT};
  kildall_graph graph;
  CHECK_OK(kildall_graph_new(context, LOOP_NODES, &graph));
  CHECK_OK(kildall_graph_add_edges(context, graph, from, to, COUNT(from), NULL));
  CHECK_OK(kildall_graph_set_entries(context, graph, &from[0], 1));
  CHECK_OK(kildall_graph_set_exits(context, graph, &to[3], 1));
  return graph;
}

static inline kildall_domain bits_domain(kildall_context *context, kildall_join join, uint32_t fact_count) {
  kildall_domain domain;
  CHECK_OK(kildall_domain_new_bits(context, join, fact_count, &domain));
  return domain;
}

static inline kildall_domain numeric_domain(kildall_context *context, const char *name) {
  kildall_domain domain;
  CHECK_OK(kildall_domain_new_numeric(context, name, &domain));
  return domain;
}

static inline kildall_problem forward_problem(kildall_context *context, kildall_graph graph, kildall_domain domain) {
  kildall_problem problem;
  CHECK_OK(kildall_problem_new(context, graph, domain, KILDALL_DIRECTION_FORWARD, &problem));
  return problem;
}

static inline kildall_solution solved(kildall_context *context, kildall_problem problem) {
  kildall_solution solution;
  CHECK_OK(kildall_problem_solve(context, problem, &solution));
  return solution;
}

static inline uint64_t info_of(kildall_context *context, kildall_solution solution, kildall_info info) {
  uint64_t value;
  CHECK_OK(kildall_solution_info(context, solution, info, &value));
  return value;
}

// The first 64 facts at a point of a node that is reachable.
static inline uint64_t facts_at(kildall_context *context, kildall_solution solution, uint32_t node, uint32_t offset) {
  const uint64_t *set;
  CHECK_OK(kildall_solution_bits(context, solution, KILDALL_SITE_NODE, node, 1, offset, &set));
  CHECK(set != NULL);
  return set[0];
}

// A transfer on bit sets of up to 64 facts: each place generates the fact with its own number.
static inline int32_t generate_index(void *user_data, kildall_site site, uint32_t index, void *value) {
  (void)user_data, (void)site;
  *(uint64_t *)value |= (uint64_t)1 << index;
  return 0;
}

// A seeded number below `bound`, from Marsaglia's xorshift.
static inline uint32_t random_below(uint64_t *seed, uint32_t bound) {
  *seed ^= *seed << 13;
  *seed ^= *seed >> 7;
  *seed ^= *seed << 17;
  return (uint32_t)(*seed >> 32) % bound;
}

#endif

// A graph whose edges have been redirected gives the answers of one that was built with those ends.
#include "fixture.h"

enum { NODES = 8, EDGES = 11, FACTS = 4 };
// With procedures, the first half of the nodes is `main` and the second its callee.
enum { HALF = NODES / 2 };

static kildall_context *context;
static uint64_t seed = 13;

typedef struct {
  const char *numeric_domain;  // NULL for bit sets.
  kildall_join join;
  kildall_direction direction;
  bool has_procedures;
  uint64_t seed;
  uint32_t from[EDGES], to[EDGES];
} description;

static kildall_graph graph_of(const description *d) {
  kildall_graph graph;
  CHECK_OK(kildall_graph_new(context, NODES, &graph));
  CHECK_OK(kildall_graph_add_edges(context, graph, d->from, d->to, EDGES, NULL));
  CHECK_OK(kildall_graph_set_entries(context, graph, (uint32_t[]){0}, 1));
  CHECK_OK(kildall_graph_set_exits(context, graph, (uint32_t[]){NODES - 1}, 1));
  return graph;
}

// In bulk, so that a graph that is in order takes them as masks.
static void add_gen_kill(kildall_problem problem, kildall_site site, uint32_t count, uint64_t *random) {
  uint32_t offsets[EDGES + 1] = {0}, generated[EDGES], killed[EDGES];
  for (uint32_t index = 0; index < count; index++) {
    offsets[index + 1] = index + 1;
    generated[index] = random_below(random, FACTS);
    killed[index] = random_below(random, FACTS);
  }
  CHECK_OK(kildall_problem_add_gen_kill_lists(context, problem, site, 0, count, offsets, generated, offsets, killed));
}

static kildall_problem problem_of(const description *d, kildall_graph graph) {
  static const char *const statements[] = {"i := 0", "i := i + 1", "assume i < 9", "j := i",
                                           "j := j + 2; assume j < 7"};
  uint64_t random = d->seed;
  kildall_domain domain =
      d->numeric_domain ? numeric_domain(context, d->numeric_domain) : bits_domain(context, d->join, FACTS);
  kildall_problem problem;
  CHECK_OK(kildall_problem_new(context, graph, domain, d->direction, &problem));
  CHECK_OK(kildall_domain_free(context, domain));
  if (d->numeric_domain) {
    const kildall_type types[] = {KILDALL_TYPE_INT, KILDALL_TYPE_INT};
    CHECK_OK(kildall_problem_add_variables(context, problem, types, (const char *[]){"i", "j"}, 2, NULL));
    for (uint32_t edge = 0; edge < EDGES; edge++) {
      const char *text = statements[random_below(&random, COUNT(statements))];
      CHECK_OK(kildall_problem_add_text(context, problem, KILDALL_SITE_EDGE, edge, KILDALL_NONE, text));
    }
  } else {
    add_gen_kill(problem, KILDALL_SITE_NODE, NODES, &random);
    add_gen_kill(problem, KILDALL_SITE_EDGE, EDGES, &random);
  }
  if (d->has_procedures) {
    const kildall_procedure procedures[] = {{.name = "main", .entry = 0, .exit = HALF - 1},
                                            {.name = "f", .entry = HALF, .exit = NODES - 1}};
    CHECK_OK(kildall_problem_add_procedures(context, problem, procedures, 2, sizeof procedures[0], NULL));
    CHECK_OK(kildall_problem_set_roots(context, problem, (uint32_t[]){0}, 1));
    const kildall_call call = {.site = KILDALL_SITE_EDGE, .index = 1, .targets = (uint32_t[]){1}, .target_count = 1};
    CHECK_OK(kildall_problem_add_calls(context, problem, &call, 1, sizeof call, NULL));
  }
  return problem;
}

// The steps, the plan and every value. With procedures, a call that no procedure holds is refused instead.
static char *outcome_of(kildall_problem problem, int *packed_count) {
  kildall_solution solution = 0;
  const char *store = "", *text;
  uint64_t steps = 0;
  if (kildall_problem_solve(context, problem, &solution) == KILDALL_OK) {
    CHECK_OK(kildall_solution_check(context, solution));
    CHECK_OK(kildall_solution_plan(context, solution, &store, NULL));
    CHECK_OK(kildall_solution_text(context, solution, KILDALL_FORMAT_JSON, &text));
    steps = info_of(context, solution, KILDALL_INFO_STEPS);
  } else {
    text = kildall_context_message(context);
    CHECK_CONTAINS(text, "procedure");
  }
  *packed_count += strcmp(store, "packed-rows") == 0;
  // Masks that were not made when the problem was described are not made later, so only values can be compared.
  const char *values = solution && strstr(store, "rows") ? strstr(text, "\"nodes\"") : text;
  if (strstr(store, "rows")) steps = 0;
  CHECK(values);
  char *outcome = malloc(strlen(values) + 32);
  CHECK(outcome);
  sprintf(outcome, "%llu %s", (unsigned long long)steps, values);
  CHECK_OK(kildall_solution_free(context, solution));
  return outcome;
}

static void check_same_edges(kildall_graph graph, const description *d) {
  for (uint32_t node = 0; node < NODES; node++) {
    for (kildall_direction direction = 0; direction < 2; direction++) {
      const uint32_t *near = direction == KILDALL_DIRECTION_FORWARD ? d->from : d->to;
      uint32_t edges[EDGES];
      size_t count, seen = 0;
      CHECK_OK(kildall_graph_node_edges(context, graph, node, direction, edges, EDGES, &count));
      for (uint32_t edge = 0; edge < EDGES; edge++)
        if (near[edge] == node) CHECK(seen < count && edges[seen++] == edge);
      CHECK_EQ(seen, count);
    }
  }
}

static void random_redirects(void) {
  static const char *const domains[] = {NULL, NULL, NULL, "interval", "octagon", "congruence"};
  int packed_count = 0, ignored = 0;
  for (uint32_t round = 0; round < 60; round++) {
    description d = {.numeric_domain = domains[round % COUNT(domains)],
                     .has_procedures = round % 5 == 0,
                     .seed = round + 1,
                     .from = {0, 0, 1, 2, 2, 3, 4, 5, 5, 6, 6},
                     .to = {1, 1, 2, 1, 3, 4, 5, 6, 7, 5, 7}};
    d.join = random_below(&seed, 2);
    d.direction = d.numeric_domain ? KILDALL_DIRECTION_FORWARD : random_below(&seed, 2);
    if (d.has_procedures) d.to[5] = 0;
    kildall_graph graph = graph_of(&d);
    kildall_problem problem = problem_of(&d, graph);
    for (int step = 0; step < 5; step++) {
      for (uint32_t left = 1 + random_below(&seed, 2); left > 0; left--) {
        uint32_t edge = random_below(&seed, EDGES), span = d.has_procedures ? HALF : NODES;
        if (random_below(&seed, 4) == 0) d.from[edge] = random_below(&seed, NODES);
        d.to[edge] = d.from[edge] / span * span + random_below(&seed, span);
        CHECK_OK(kildall_graph_redirect_edge(context, graph, edge, d.from[edge], d.to[edge]));
        if (random_below(&seed, 2)) check_same_edges(graph, &d);
      }
      kildall_graph fresh_graph = graph_of(&d);
      kildall_problem fresh = problem_of(&d, fresh_graph);
      char *actual = outcome_of(problem, &packed_count), *expected = outcome_of(fresh, &ignored);
      CHECK_TEXT(actual, expected);
      free(actual);
      free(expected);
      CHECK_OK(kildall_problem_free(context, fresh));
      CHECK_OK(kildall_graph_free(context, fresh_graph));
    }
    CHECK_OK(kildall_problem_free(context, problem));
    CHECK_OK(kildall_graph_free(context, graph));
  }
  CHECK(packed_count > 5);
}

static void an_earlier_solution_keeps_the_old_ends(void) {
  kildall_graph graph = loop_graph(context);
  kildall_problem problem = forward_problem(context, graph, bits_domain(context, KILDALL_JOIN_MAY, 8));
  CHECK_OK(kildall_problem_add_value_callback(context, problem, KILDALL_SITE_EDGE, 0, 4, generate_index, NULL));
  kildall_solution earlier = solved(context, problem);
  CHECK_OK(kildall_graph_redirect_edge(context, graph, 3, ENTRY, EXIT));
  CHECK_EQ(facts_at(context, solved(context, problem), EXIT, KILDALL_BEFORE), 1 << 3);
  CHECK_EQ(facts_at(context, earlier, EXIT, KILDALL_BEFORE), 0xf);
  CHECK_OK(kildall_solution_check(context, earlier));
}

static void a_failed_redirect_changes_nothing(void) {
  kildall_graph graph = loop_graph(context);
  uint32_t from, to;
  CHECK_OK(kildall_graph_remove_nodes(context, graph, (uint32_t[]){EXIT}, 1));
  CHECK_FAILS(kildall_graph_redirect_edge(context, graph, 4, 0, 0), KILDALL_ERROR_OUT_OF_RANGE,
              "edge 4 does not exist");
  CHECK_FAILS(kildall_graph_redirect_edge(context, graph, 3, 0, 0), KILDALL_ERROR_OUT_OF_RANGE,
              "edge 3 has been removed");
  CHECK_FAILS(kildall_graph_redirect_edge(context, graph, 0, 9, 0), KILDALL_ERROR_OUT_OF_RANGE,
              "source of edge 0: node 9");
  CHECK_FAILS(kildall_graph_redirect_edge(context, graph, 0, BODY, EXIT), KILDALL_ERROR_OUT_OF_RANGE,
              "target of edge 0: node 3 has been removed");
  CHECK_OK(kildall_graph_edge_ends(context, graph, 0, &from, &to));
  CHECK(from == ENTRY && to == HEAD);
}

int main(void) {
  context = new_context();
  random_redirects();
  an_earlier_solution_keeps_the_old_ends();
  a_failed_redirect_changes_nothing();
  CHECK_OK(kildall_context_free(context));
  return 0;
}

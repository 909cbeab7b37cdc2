// What kildall_gen_kill_solve and the readers of bit sets refuse, and what their answers keep.
#include "fixture.h"

static kildall_context *context;
static const uint32_t sources[] = {0, 1}, targets[] = {1, 2}, one_each[] = {0, 1, 2, 3};

// Three nodes in a row, of which node i generates fact i.
static kildall_gen_kill chain(uint32_t fact_count) {
  return (kildall_gen_kill){.node_count = 3,
                            .fact_count = fact_count,
                            .sources = sources,
                            .targets = targets,
                            .edge_count = 2,
                            .generated = {one_each, one_each, NULL}};
}

static kildall_solution solution_of(kildall_gen_kill problem) {
  kildall_solution solution;
  CHECK_OK(kildall_gen_kill_solve(context, &problem, sizeof problem, &solution));
  return solution;
}

// Spoils a good problem by the assignment `edit`.
#define CHECK_REFUSED(edit, status, message)                                                            \
  do {                                                                                                  \
    kildall_gen_kill problem = chain(fact_count);                                                       \
    kildall_solution solution = 0;                                                                      \
    problem.edit;                                                                                       \
    CHECK_FAILS(kildall_gen_kill_solve(context, &problem, sizeof problem, &solution), status, message); \
    CHECK_EQ(solution, 0);                                                                              \
  } while (0)

static void bad_problems_are_refused(uint32_t fact_count) {
  const uint32_t decreasing[] = {0, 2, 1, 3}, beyond[] = {0, fact_count, 1}, far[] = {0, UINT32_MAX, 0};
  const uint32_t last_word = fact_count / 64, in_last_word[] = {0, last_word, 0}, past_words[] = {0, last_word + 1, 0};
  const uint64_t bit_beyond[] = {1, (uint64_t)1 << fact_count % 64, 1}, ones[] = {1, 1, 1};
  uint64_t *rows = calloc(3 * (last_word + 1), sizeof *rows);
  CHECK(rows && fact_count % 64 != 0);
  rows[2 * last_word + 1] = bit_beyond[1];
  char missing[64];
  snprintf(missing, sizeof missing, "fact %u does not exist", fact_count);

  CHECK_REFUSED(direction = 2, KILDALL_ERROR_UNKNOWN_ENUM, "`direction`");
  CHECK_REFUSED(join = 2, KILDALL_ERROR_UNKNOWN_ENUM, "`join`");
  CHECK_REFUSED(node_count = UINT32_MAX, KILDALL_ERROR_LIMIT, "nodes");
  CHECK_REFUSED(fact_count = UINT32_MAX, KILDALL_ERROR_LIMIT, "facts");
  CHECK_REFUSED(edge_count = SIZE_MAX, KILDALL_ERROR_LIMIT, "edges");
  CHECK_REFUSED(node_count = 2, KILDALL_ERROR_OUT_OF_RANGE, "target of edge 1: node 2");
  CHECK_REFUSED(sources = NULL, KILDALL_ERROR_NULL, "`sources`");
  CHECK_REFUSED(targets = NULL, KILDALL_ERROR_NULL, "`targets`");
  CHECK_REFUSED(start_count = 1, KILDALL_ERROR_NULL, "`starts`");
  CHECK_REFUSED(starts = far; problem.start_count = 2, KILDALL_ERROR_OUT_OF_RANGE, "`starts`: node 4294967295");
  CHECK_REFUSED(boundary_count = 1, KILDALL_ERROR_NULL, "`boundary`");
  CHECK_REFUSED(boundary = beyond; problem.boundary_count = 2, KILDALL_ERROR_OUT_OF_RANGE, missing);
  CHECK_REFUSED(generated.items = NULL, KILDALL_ERROR_NULL, "`generated.items`");
  CHECK_REFUSED(generated.offsets = NULL, KILDALL_ERROR_NULL, "`generated.offsets`");
  CHECK_REFUSED(edge_killed.offsets = one_each, KILDALL_ERROR_NULL, "`edge_killed.items`");

  const struct {
    kildall_sets sets;
    kildall_status status;
    const char *message;
  } mistakes[] = {
      {{decreasing, one_each, NULL}, KILDALL_ERROR_INVALID_ARGUMENT, "offsets decrease"},
      {{decreasing, far, ones}, KILDALL_ERROR_INVALID_ARGUMENT, "offsets decrease"},
      {{one_each, beyond, NULL}, KILDALL_ERROR_OUT_OF_RANGE, missing},
      {{one_each, far, NULL}, KILDALL_ERROR_OUT_OF_RANGE, "fact 4294967295"},
      {{NULL, NULL, rows}, KILDALL_ERROR_OUT_OF_RANGE, missing},
      {{one_each, in_last_word, bit_beyond}, KILDALL_ERROR_OUT_OF_RANGE, missing},
      {{one_each, past_words, ones}, KILDALL_ERROR_OUT_OF_RANGE, "does not exist"},
      {{one_each, far, ones}, KILDALL_ERROR_OUT_OF_RANGE, "word 4294967295"},
  };
  for (size_t i = 0; i < COUNT(mistakes); i++) {
    bool has_place = mistakes[i].status == KILDALL_ERROR_OUT_OF_RANGE;
    CHECK_REFUSED(generated = mistakes[i].sets, mistakes[i].status, mistakes[i].message);
    CHECK_REFUSED(killed = mistakes[i].sets, mistakes[i].status, mistakes[i].message);
    if (has_place) CHECK_CONTAINS(kildall_context_message(context), "node 1");
    CHECK_REFUSED(edge_generated = mistakes[i].sets, mistakes[i].status, mistakes[i].message);
    CHECK_REFUSED(edge_killed = mistakes[i].sets, mistakes[i].status, mistakes[i].message);
    if (has_place) CHECK_CONTAINS(kildall_context_message(context), "edge 1");
    // Nothing of the refused problem is left in the memory that the next one gets.
    kildall_solution solution = solution_of(chain(fact_count));
    CHECK_EQ(facts_at(context, solution, 2, KILDALL_BEFORE), 3);
    CHECK_OK(kildall_solution_free(context, solution));
  }
  free(rows);
}

static void the_size_of_the_problem_is_checked(void) {
  struct {
    kildall_gen_kill problem;
    uint64_t later_field;
  } grown = {chain(3), 0};
  kildall_solution solution;
  CHECK_FAILS(kildall_gen_kill_solve(context, &grown.problem, 8, &solution), KILDALL_ERROR_INVALID_ARGUMENT, "sizeof");
  CHECK_OK(kildall_gen_kill_solve(context, &grown.problem, sizeof grown, &solution));
  grown.later_field = 1;
  CHECK_FAILS(kildall_gen_kill_solve(context, &grown.problem, sizeof grown, &solution), KILDALL_ERROR_UNSUPPORTED,
              "field");
  CHECK_OK(kildall_solution_check(context, solution_of((kildall_gen_kill){.node_count = 0})));
}

static void bad_questions_are_refused(void) {
  kildall_solution solution = solution_of(chain(5));
  uint32_t numbers[4];
  size_t total;
  CHECK_FAILS(kildall_solution_members(context, solution, KILDALL_SITE_NODE, 0, 3, 0, 2, NULL, NULL, 0, &total),
              KILDALL_ERROR_INVALID_ARGUMENT, "`holds` is 2");
  CHECK_FAILS(kildall_solution_members(context, solution, KILDALL_SITE_NODE, 0, 3, 0, 1, NULL, NULL, 1, &total),
              KILDALL_ERROR_NULL, "`facts`");
  CHECK_FAILS(kildall_solution_members(context, solution, KILDALL_SITE_EDGE, 1, 2, 0, 1, NULL, NULL, 0, &total),
              KILDALL_ERROR_OUT_OF_RANGE, "edge 2");
  CHECK_FAILS(kildall_solution_counts(context, solution, KILDALL_SITE_NODE, 0, 3, 2, numbers),
              KILDALL_ERROR_OUT_OF_RANGE, "no offset 2");
  CHECK_FAILS(kildall_solution_counts(context, solution, KILDALL_SITE_BOUNDARY, 0, 1, 0, numbers),
              KILDALL_ERROR_INVALID_ARGUMENT, "has no value");
  CHECK_FAILS(kildall_solution_contains(context, solution, KILDALL_SITE_NODE, 0, 0, 5, numbers),
              KILDALL_ERROR_OUT_OF_RANGE, "fact 5");

  kildall_cursor cursor;
  solution = solved(context, forward_problem(context, loop_graph(context), numeric_domain(context, "interval")));
  CHECK_FAILS(kildall_solution_counts(context, solution, KILDALL_SITE_NODE, 0, 1, 0, numbers),
              KILDALL_ERROR_UNSUPPORTED, "not a bit set");
  CHECK_FAILS(kildall_cursor_new(context, solution, &cursor), KILDALL_ERROR_UNSUPPORTED, "not a bit set");

  // The facts that do not hold in 17 sets of this width are too many for the offsets.
  solution = solution_of(
      (kildall_gen_kill){.direction = KILDALL_DIRECTION_BACKWARD, .node_count = 17, .fact_count = 1 << 28});
  CHECK_FAILS(kildall_solution_members(context, solution, KILDALL_SITE_NODE, 0, 17, 0, 0, NULL, NULL, 0, &total),
              KILDALL_ERROR_LIMIT, "fewer places");
}

static void a_cursor_needs_a_point_and_a_solution(void) {
  kildall_solution solution = solution_of(chain(5));
  kildall_cursor cursor;
  uint32_t holds;
  size_t count;
  const uint64_t *words;
  CHECK_OK(kildall_cursor_new(context, solution, &cursor));
  CHECK_FAILS(kildall_cursor_contains(context, cursor, 0, &holds), KILDALL_ERROR_INVALID_ARGUMENT, "at no point");
  CHECK_OK(kildall_cursor_seek(context, cursor, KILDALL_SITE_NODE, 1, 1, NULL));
  CHECK_FAILS(kildall_cursor_seek(context, cursor, KILDALL_SITE_NODE, 1, 2, NULL), KILDALL_ERROR_OUT_OF_RANGE,
              "offset 2");
  CHECK_FAILS(kildall_cursor_contains(context, cursor, 5, &holds), KILDALL_ERROR_OUT_OF_RANGE, "fact 5");
  CHECK_OK(kildall_cursor_bits(context, cursor, &words));
  CHECK_EQ(words[0], 3);

  // The next solution takes over the memory of the freed one.
  CHECK_OK(kildall_solution_free(context, solution));
  solution_of(chain(500));
  const char *const freed = "the cursor's solution` has been freed";
  CHECK_FAILS(kildall_cursor_seek(context, cursor, KILDALL_SITE_NODE, 0, 0, NULL), KILDALL_ERROR_STALE_HANDLE, freed);
  CHECK_FAILS(kildall_cursor_contains(context, cursor, 0, &holds), KILDALL_ERROR_STALE_HANDLE, freed);
  CHECK_FAILS(kildall_cursor_members(context, cursor, NULL, 0, &count), KILDALL_ERROR_STALE_HANDLE, freed);
  CHECK_FAILS(kildall_cursor_bits(context, cursor, &words), KILDALL_ERROR_STALE_HANDLE, freed);
  CHECK_OK(kildall_cursor_free(context, cursor));
}

static void a_removed_place_lists_nothing(uint32_t fact_count, kildall_join join, kildall_direction direction) {
  kildall_graph graph = loop_graph(context);
  kildall_problem problem;
  CHECK_OK(kildall_problem_new(context, graph, bits_domain(context, join, fact_count), direction, &problem));
  CHECK_OK(kildall_problem_add_gen_kill_words(context, problem, KILDALL_SITE_NODE, 0, LOOP_NODES,
                                              (uint64_t[]){1, 1, 1, 1}, NULL, 1));
  CHECK_OK(kildall_graph_remove_nodes(context, graph, (uint32_t[]){BODY}, 1));
  kildall_solution solution = solved(context, problem);
  uint32_t leaving = direction == KILDALL_DIRECTION_FORWARD ? KILDALL_AFTER : KILDALL_BEFORE;
  // Node 2 and edge 2 are gone.
  for (kildall_site site = 0; site < 2; site++) {
    uint32_t counts[4], offsets[5];
    size_t total;
    CHECK_OK(kildall_solution_counts(context, solution, site, 0, 4, leaving, counts));
    CHECK(counts[0] == 1 && counts[2] == 0 && counts[3] == 1);
    CHECK_OK(kildall_solution_members(context, solution, site, 0, 4, leaving, 0, offsets, NULL, 0, &total));
    CHECK(offsets[1] == fact_count - 1 && offsets[3] == offsets[2]);
    CHECK_FAILS(kildall_solution_contains(context, solution, site, 2, leaving, 0, counts), KILDALL_ERROR_OUT_OF_RANGE,
                "removed");
  }
}

static uint64_t bytes_of(kildall_solution solution) { return info_of(context, solution, KILDALL_INFO_BYTES); }

static void only_rows_add_to_the_bytes_of_a_solution(void) {
  enum { FACTS = 1 << 20, ROW = FACTS / 8, SLACK = 1000 };
  kildall_solution solution = solution_of(chain(FACTS));
  const uint64_t solved_bytes = bytes_of(solution), *rows[3], *again[3];
  uint32_t numbers[8];
  size_t total;
  kildall_cursor cursor;
  CHECK(solved_bytes < ROW);
  CHECK_OK(kildall_solution_members(context, solution, KILDALL_SITE_NODE, 0, 3, 0, 1, NULL, numbers, 8, &total));
  CHECK_OK(kildall_solution_counts(context, solution, KILDALL_SITE_NODE, 0, 3, KILDALL_AFTER, numbers));
  CHECK_OK(kildall_cursor_new(context, solution, &cursor));
  CHECK_OK(kildall_cursor_seek(context, cursor, KILDALL_SITE_NODE, 2, KILDALL_AFTER, NULL));
  CHECK_OK(kildall_cursor_bits(context, cursor, rows));
  CHECK_EQ(bytes_of(solution), solved_bytes);

  CHECK_OK(kildall_solution_bits(context, solution, KILDALL_SITE_NODE, 1, 1, KILDALL_AFTER, again));
  CHECK(bytes_of(solution) - solved_bytes - ROW < SLACK);
  CHECK_OK(kildall_solution_bits(context, solution, KILDALL_SITE_NODE, 0, 3, KILDALL_AFTER, rows));
  CHECK(bytes_of(solution) - solved_bytes - 3 * ROW < SLACK);
  CHECK(rows[1] == again[0]);
  CHECK_OK(kildall_context_release_memory(context));
  CHECK(rows[0][0] == 1 && rows[1][0] == 3 && rows[2][0] == 7 && rows[2][FACTS / 64 - 1] == 0);

  // Narrow sets are read where they lie.
  solution = solution_of(chain(200));
  const uint64_t narrow_bytes = bytes_of(solution);
  CHECK_OK(kildall_solution_bits(context, solution, KILDALL_SITE_NODE, 0, 3, KILDALL_AFTER, rows));
  CHECK_EQ(bytes_of(solution), narrow_bytes);
}

static int32_t count_and_flip(void *user_data, kildall_site site, uint32_t index, void *value) {
  (void)site, (void)index;
  ++*(uint32_t *)user_data;
  *(uint64_t *)value ^= 1;
  return 0;
}

static void reading_every_offset_is_linear_in_either_order(uint32_t fact_count, bool descends, bool uses_cursor) {
  enum { STATEMENTS = 200 };
  kildall_domain domain = bits_domain(context, KILDALL_JOIN_MAY, fact_count);
  kildall_problem problem = forward_problem(context, loop_graph(context), domain);
  uint32_t applied = 0;
  for (int i = 0; i < STATEMENTS; i++)
    CHECK_OK(
        kildall_problem_add_value_callback(context, problem, KILDALL_SITE_NODE, ENTRY, 1, count_and_flip, &applied));
  kildall_solution solution = solved(context, problem);
  kildall_cursor cursor;
  CHECK_OK(kildall_cursor_new(context, solution, &cursor));
  const uint64_t solved_bytes = bytes_of(solution), *words;
  applied = 0;
  for (uint32_t step = 0; step <= STATEMENTS; step++) {
    uint32_t offset = descends ? STATEMENTS - step : step;
    if (uses_cursor) {
      CHECK_OK(kildall_cursor_seek(context, cursor, KILDALL_SITE_NODE, ENTRY, offset, NULL));
      CHECK_OK(kildall_cursor_bits(context, cursor, &words));
    } else {
      CHECK_OK(kildall_solution_bits(context, solution, KILDALL_SITE_NODE, ENTRY, 1, offset, &words));
    }
    CHECK_EQ(words[0], offset % 2);
  }
  CHECK(applied <= 2 * STATEMENTS);
  uint64_t added = bytes_of(solution) - solved_bytes;
  CHECK(uses_cursor ? added == 0 : added >= (STATEMENTS - 1) * (fact_count / 8));
  CHECK_OK(kildall_solution_free(context, solution));
}

int main(void) {
  static const uint32_t widths[] = {5, 200, 1000, 100001};
  context = new_context();
  for (size_t i = 0; i < COUNT(widths); i++) bad_problems_are_refused(widths[i]);
  for (uint32_t way = 0; way < 4 * COUNT(widths); way++)
    a_removed_place_lists_nothing(widths[way / 4], way % 2, way / 2 % 2);
  the_size_of_the_problem_is_checked();
  bad_questions_are_refused();
  a_cursor_needs_a_point_and_a_solution();
  only_rows_add_to_the_bytes_of_a_solution();
  for (int way = 0; way < 8; way++)
    reading_every_offset_is_linear_in_either_order(way & 1 ? 6400 : 64, way & 2, way & 4);
  CHECK_OK(kildall_context_free(context));
  return 0;
}

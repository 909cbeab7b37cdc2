// kildall_gen_kill_solve, lists, counts, membership and cursors, against a naive solver on random problems.
//
// A problem uses at most 64 kinds of fact, so the naive solver needs one word for a set. Each kind stands for a
// stretch of the domain's facts, and one more kind for all those that no set names.
#include "fixture.h"

enum { MOST_NODES = 12, MOST_EDGES = 20, MOST_STATEMENTS = 6, KINDS = 63, UNNAMED = KINDS };
typedef enum { ABSENT, LISTS, WORDS, SPARSE_WORDS } form;

static kildall_context *context;
static uint64_t seed = 1;

static uint32_t below(uint32_t bound) { return random_below(&seed, bound); }

typedef struct {
  uint32_t statement_count;
  uint64_t generated[MOST_STATEMENTS], killed[MOST_STATEMENTS];
  // By offset. All of them are unreachable or none.
  bool is_reachable;
  uint64_t values[MOST_STATEMENTS + 1];
} place;

typedef struct {
  bool is_backward, is_must;
  uint32_t fact_count, kind_count, first_fact[KINDS], length[KINDS];
  uint32_t counts[2], sources[MOST_EDGES], targets[MOST_EDGES];
  bool is_start[MOST_NODES];
  uint64_t boundary;
  // By site.
  place places[2][MOST_EDGES];
} model;

// ---- The naive solver

static uint64_t flow_through(const model *m, place *p, uint64_t value) {
  uint32_t count = p->statement_count;
  p->is_reachable = true;
  p->values[m->is_backward ? count : 0] = value;
  for (uint32_t step = 0; step < count; step++) {
    uint32_t statement = m->is_backward ? count - 1 - step : step;
    value = (value & ~p->killed[statement]) | p->generated[statement];
    p->values[m->is_backward ? statement : statement + 1] = value;
  }
  return value;
}

static void solve_naively(model *m) {
  uint64_t entering[MOST_NODES], bottom = m->is_must ? UINT64_MAX : 0;
  bool is_reached[MOST_NODES], has_changed = true;
  for (uint32_t node = 0; node < m->counts[KILDALL_SITE_NODE]; node++) {
    entering[node] = m->is_start[node] ? m->boundary : bottom;
    is_reached[node] = m->is_start[node] || m->is_backward;
  }
  while (has_changed) {
    has_changed = false;
    for (uint32_t node = 0; node < m->counts[KILDALL_SITE_NODE]; node++) {
      if (!is_reached[node]) continue;
      uint64_t leaving = flow_through(m, &m->places[KILDALL_SITE_NODE][node], entering[node]);
      for (uint32_t edge = 0; edge < m->counts[KILDALL_SITE_EDGE]; edge++) {
        if ((m->is_backward ? m->targets : m->sources)[edge] != node) continue;
        uint32_t next = (m->is_backward ? m->sources : m->targets)[edge];
        uint64_t value = flow_through(m, &m->places[KILDALL_SITE_EDGE][edge], leaving);
        uint64_t joined = m->is_must ? entering[next] & value : entering[next] | value;
        has_changed |= joined != entering[next] || !is_reached[next];
        entering[next] = joined;
        is_reached[next] = true;
      }
    }
  }
}

// ---- Sets of kinds as the library takes and gives them

static void *allocations[256];
static size_t allocation_count;

// Zeroed memory that lasts for this round.
static void *scratch(size_t count, size_t size) {
  CHECK(allocation_count < COUNT(allocations));
  allocations[allocation_count] = calloc(count + 1, size);
  CHECK(allocations[allocation_count]);
  return allocations[allocation_count++];
}

static void end_round(void) {
  while (allocation_count > 0) free(allocations[--allocation_count]);
}

static size_t word_count(const model *m) { return ((size_t)m->fact_count + 63) / 64; }

static bool holds_in(const model *m, uint64_t set, uint32_t fact) {
  for (uint32_t kind = 0; kind < m->kind_count; kind++)
    if (fact - m->first_fact[kind] < m->length[kind]) return set >> kind & 1;
  return set >> UNNAMED;
}

// Writes the set's facts, ascending, unless `facts` is NULL, and counts them.
static uint32_t list_facts(const model *m, uint64_t set, uint32_t *facts) {
  uint32_t count = 0, next = 0;
  for (uint32_t kind = 0; kind <= m->kind_count; kind++) {
    uint32_t first = kind < m->kind_count ? m->first_fact[kind] : m->fact_count;
    uint32_t end = kind < m->kind_count ? first + m->length[kind] : first;
    uint32_t from = set >> UNNAMED ? next : first, to = set >> kind & 1 ? end : first;
    for (uint32_t fact = from; facts && fact < to; fact++) facts[count + fact - from] = fact;
    count += to - from;
    next = end;
  }
  return count;
}

static void set_bits(uint64_t *words, const uint32_t *facts, uint32_t count) {
  for (uint32_t i = 0; i < count; i++) words[facts[i] / 64] |= (uint64_t)1 << facts[i] % 64;
}

// Out of order, with repeats, and as sparse words also with words that are zero or share their number.
static kildall_sets sets_in_form(const model *m, form wanted, const uint64_t *sets, uint32_t count) {
  size_t most = 3 * (size_t)count * (list_facts(m, UINT64_MAX >> 1, NULL) + 1) + 3;
  uint32_t *offsets = scratch(count + 1, sizeof *offsets), *items = scratch(most, sizeof *items);
  uint64_t *words = scratch(wanted == WORDS ? count * word_count(m) : most, sizeof *words);
  uint32_t *facts = scratch(most, sizeof *facts), end = below(3);
  bool is_tidy = below(2);
  offsets[0] = end;
  for (uint32_t index = 0; index < count; index++) {
    uint32_t length = list_facts(m, sets[index], facts);
    if (wanted == WORDS) set_bits(words + index * word_count(m), facts, length);
    for (uint32_t i = 0; wanted != WORDS && i < length; i++) {
      uint32_t fact = facts[is_tidy ? i : length - 1 - i];
      bool shares_word = wanted == SPARSE_WORDS && i > 0 && items[end - 1] == fact / 64 && (is_tidy || below(4));
      if (!shares_word) items[end++] = wanted == LISTS ? fact : fact / 64;
      words[end - 1] |= (uint64_t)1 << fact % 64;
      if (!is_tidy && below(8) == 0)
        items[end++] = wanted == LISTS ? facts[below(length)] : below((uint32_t)word_count(m));
    }
    offsets[index + 1] = end;
  }
  if (wanted == ABSENT) return (kildall_sets){NULL, NULL, NULL};
  if (wanted == WORDS) return (kildall_sets){NULL, NULL, words};
  return (kildall_sets){offsets, items, wanted == LISTS ? NULL : words};
}

// ---- Random problems

static uint64_t random_set(const model *m, uint64_t allowed) {
  uint64_t set = 0;
  for (uint32_t left = m->kind_count ? below(8) : 0; left > 0; left--) set |= (uint64_t)1 << below(m->kind_count);
  return set & allowed;
}

static void choose_graph_and_facts(model *m, uint32_t fact_count) {
  *m = (model){.fact_count = fact_count};
  m->is_backward = below(2);
  m->is_must = below(2);
  uint32_t share = fact_count < KINDS ? 1 : fact_count / KINDS, longest = below(3) == 0 ? 150 : 2;
  m->kind_count = fact_count < KINDS ? fact_count : KINDS;
  for (uint32_t kind = 0; kind < m->kind_count; kind++) {
    m->length[kind] = 1 + below(share < longest ? share : longest);
    m->first_fact[kind] = kind * share + below(share - m->length[kind] + 1);
  }
  if (m->kind_count > 0) m->first_fact[m->kind_count - 1] = fact_count - m->length[m->kind_count - 1];

  uint32_t nodes = 1 + below(MOST_NODES), edges = 0;
  bool is_in_order = below(2);
  for (uint32_t node = 0; node < nodes; node++) {
    if (is_in_order && node + 1 < nodes) {
      m->sources[edges] = node;
      m->targets[edges++] = node + 1;
    }
    for (uint32_t left = below(is_in_order ? 2 : 4); left > 0 && edges + nodes - node < MOST_EDGES; left--) {
      m->sources[edges] = is_in_order ? node : below(nodes);
      m->targets[edges++] = below(nodes);
    }
  }
  m->counts[KILDALL_SITE_NODE] = nodes;
  m->counts[KILDALL_SITE_EDGE] = edges;
}

// Lists the starts in `starts`, or returns NULL to leave them to the library.
static uint32_t *choose_starts(model *m, bool may_default, size_t *count) {
  uint32_t *starts = scratch(2, sizeof *starts);
  *count = 0;
  if (may_default && below(2)) {
    for (uint32_t node = 0; node < m->counts[KILDALL_SITE_NODE]; node++)
      m->is_start[node] = m->is_backward || node == 0;
    for (uint32_t edge = 0; m->is_backward && edge < m->counts[KILDALL_SITE_EDGE]; edge++)
      m->is_start[m->sources[edge]] = false;
    return NULL;
  }
  for (uint32_t left = below(8) ? 1 + below(2) : 0; left > 0; left--) {
    starts[*count] = below(2) ? below(m->counts[KILDALL_SITE_NODE]) : 0;
    m->is_start[starts[(*count)++]] = true;
  }
  return starts;
}

static const uint32_t *facts_of(const model *m, uint64_t set, size_t *count) {
  uint32_t *facts = scratch(list_facts(m, set, NULL), sizeof *facts);
  *count = list_facts(m, set, facts);
  return facts;
}

static kildall_solution solve_in_one_call(model *m) {
  kildall_gen_kill problem = {.direction = m->is_backward ? KILDALL_DIRECTION_BACKWARD : KILDALL_DIRECTION_FORWARD,
                              .join = m->is_must ? KILDALL_JOIN_MUST : KILDALL_JOIN_MAY,
                              .node_count = m->counts[KILDALL_SITE_NODE],
                              .fact_count = m->fact_count,
                              .sources = m->sources,
                              .targets = m->targets,
                              .edge_count = m->counts[KILDALL_SITE_EDGE]};
  kildall_sets *given[2][2] = {{&problem.generated, &problem.killed}, {&problem.edge_generated, &problem.edge_killed}};
  // Often most facts are only ever killed, so that the library can leave them out.
  uint64_t may_be_generated = below(2) ? UINT64_MAX : 0x0101010101010101;
  for (kildall_site site = 0; site < 2; site++) {
    bool is_bare = site == KILDALL_SITE_EDGE && below(2);
    for (int is_kill = 0; is_kill < 2; is_kill++) {
      form wanted = is_bare || below(8) == 0 ? ABSENT : (form)(LISTS + below(3));
      uint64_t sets[MOST_EDGES] = {0};
      for (uint32_t index = 0; wanted != ABSENT && index < m->counts[site]; index++) {
        place *p = &m->places[site][index];
        sets[index] = random_set(m, is_kill ? UINT64_MAX : may_be_generated);
        p->statement_count = 1;
        (is_kill ? p->killed : p->generated)[0] = sets[index];
      }
      *given[site][is_kill] = sets_in_form(m, wanted, sets, m->counts[site]);
    }
  }
  problem.starts = choose_starts(m, true, &problem.start_count);
  m->boundary = below(2) ? random_set(m, UINT64_MAX) : 0;
  problem.boundary = facts_of(m, m->boundary, &problem.boundary_count);
  kildall_solution solution;
  CHECK_OK(kildall_gen_kill_solve(context, &problem, sizeof problem, &solution));
  return solution;
}

// With several statements in each place, for the points between them.
static kildall_solution solve_statement_by_statement(model *m) {
  kildall_direction direction = m->is_backward ? KILDALL_DIRECTION_BACKWARD : KILDALL_DIRECTION_FORWARD;
  kildall_domain domain = bits_domain(context, m->is_must ? KILDALL_JOIN_MUST : KILDALL_JOIN_MAY, m->fact_count);
  kildall_graph graph;
  kildall_problem problem;
  size_t start_count;
  const uint32_t *starts = choose_starts(m, false, &start_count);
  CHECK_OK(kildall_graph_new(context, m->counts[KILDALL_SITE_NODE], &graph));
  CHECK_OK(kildall_graph_add_edges(context, graph, m->sources, m->targets, m->counts[KILDALL_SITE_EDGE], NULL));
  CHECK_OK((m->is_backward ? kildall_graph_set_exits : kildall_graph_set_entries)(context, graph, starts, start_count));
  CHECK_OK(kildall_problem_new(context, graph, domain, direction, &problem));
  uint32_t most = list_facts(m, UINT64_MAX >> 1, NULL);
  uint32_t *generated = scratch(most, sizeof *generated), *killed = scratch(most, sizeof *killed);
  // Often most facts are temporaries, which the last statement in the direction of flow kills.
  uint64_t temporaries = below(2) ? 0 : 0x7EFEFEFEFEFEFEFE;
  for (kildall_site site = 0; site < 2; site++) {
    for (uint32_t index = 0; index < m->counts[site]; index++) {
      place *p = &m->places[site][index];
      p->statement_count = below(site == KILDALL_SITE_NODE ? MOST_STATEMENTS + 1 : 3);
      for (uint32_t at = 0; at < p->statement_count; at++) {
        bool is_last = at == (m->is_backward ? 0 : p->statement_count - 1);
        p->generated[at] = random_set(m, is_last ? ~temporaries : UINT64_MAX);
        p->killed[at] = random_set(m, UINT64_MAX) | (is_last ? temporaries : 0);
        CHECK_OK(kildall_problem_add_gen_kill(context, problem, site, index, generated,
                                              list_facts(m, p->generated[at], generated), killed,
                                              list_facts(m, p->killed[at], killed)));
      }
    }
  }
  kildall_solution solution = solved(context, problem);
  CHECK_OK(kildall_problem_free(context, problem));
  CHECK_OK(kildall_domain_free(context, domain));
  CHECK_OK(kildall_graph_free(context, graph));
  return solution;
}

// ---- Reading

// The facts that are to be listed at a point.
static uint64_t expected_at(const place *p, uint32_t offset, bool holds) {
  uint64_t value = p->values[offset == KILDALL_AFTER ? p->statement_count : offset];
  return !p->is_reachable ? 0 : holds ? value : ~value;
}

// Room for all facts of the domain, to compare with.
static uint32_t *expected_facts, *actual_facts;
static uint64_t *expected_words;

// The list at a single point is compared as far as this.
enum { LISTED = 1500 };

static void check_list(const model *m, uint64_t set, const uint32_t *facts, size_t count) {
  list_facts(m, set, expected_facts);
  CHECK(memcmp(facts, expected_facts, count * sizeof *facts) == 0);
}

static void check_words(const model *m, const place *p, uint32_t offset, const uint64_t *words) {
  CHECK_EQ(words != NULL, p->is_reachable);
  if (!words) return;
  memset(expected_words, 0, word_count(m) * sizeof *words);
  set_bits(expected_words, expected_facts, list_facts(m, expected_at(p, offset, true), expected_facts));
  CHECK(memcmp(words, expected_words, word_count(m) * sizeof *words) == 0);
}

// Mostly at the ends of a stretch.
static uint32_t telling_fact(const model *m) {
  uint32_t kind = below(m->kind_count);
  uint32_t fact = m->first_fact[kind] + (below(2) ? m->length[kind] : 0) - below(2);
  return fact < m->fact_count ? fact : below(m->fact_count);
}

static void check_in_bulk(const model *m, kildall_solution solution, kildall_site site, uint32_t offset) {
  uint32_t first = below(m->counts[site] + 1) / 2, count = m->counts[site] - first;
  uint32_t offsets[MOST_EDGES + 1], counts[MOST_EDGES];
  CHECK_OK(kildall_solution_counts(context, solution, site, first, count, offset, counts));
  for (uint32_t holds = 0; holds < 2; holds++) {
    size_t total, same_total, capacity = below(4) ? m->fact_count : below(m->fact_count / 8 + 1);
    actual_facts[capacity] = UINT32_MAX;
    CHECK_OK(kildall_solution_members(context, solution, site, first, count, offset, holds, offsets, actual_facts,
                                      capacity, &total));
    CHECK_OK(
        kildall_solution_members(context, solution, site, first, count, offset, holds, NULL, NULL, 0, &same_total));
    CHECK(offsets[0] == 0 && offsets[count] == total && total == same_total && actual_facts[capacity] == UINT32_MAX);
    for (uint32_t i = 0; i < count; i++) {
      uint64_t set = expected_at(&m->places[site][first + i], offset, holds);
      size_t end = offsets[i + 1] < capacity ? offsets[i + 1] : capacity;
      CHECK_EQ(offsets[i + 1] - offsets[i], list_facts(m, set, NULL));
      if (holds) CHECK_EQ(counts[i], list_facts(m, set, NULL));
      if (offsets[i] < end) check_list(m, set, actual_facts + offsets[i], end - offsets[i]);
    }
  }
}

static void check_point(const model *m, kildall_solution solution, kildall_cursor cursor, kildall_site site,
                        uint32_t index, uint32_t offset) {
  const place *p = &m->places[site][index];
  uint64_t set = expected_at(p, offset, true);
  uint32_t answer;
  CHECK_OK(kildall_cursor_seek(context, cursor, site, index, offset, &answer));
  CHECK_EQ(answer, p->is_reachable);
  for (int probe = 0; probe < 3 && m->fact_count > 0; probe++) {
    uint32_t fact = telling_fact(m);
    CHECK_OK(kildall_cursor_contains(context, cursor, fact, &answer));
    CHECK_EQ(answer, holds_in(m, set, fact));
    CHECK_OK(kildall_solution_contains(context, solution, site, index, offset, fact, &answer));
    CHECK_EQ(answer, holds_in(m, set, fact));
  }
  size_t count, expected = list_facts(m, set, NULL), capacity = m->fact_count < LISTED ? m->fact_count : LISTED;
  // A set that holds nearly all of a wide domain takes long to write out.
  bool is_written_out = expected <= LISTED || below(16) == 0;
  CHECK_OK(kildall_cursor_members(context, cursor, actual_facts, capacity, &count));
  CHECK_EQ(count, expected);
  if (is_written_out) check_list(m, set, actual_facts, count < capacity ? count : capacity);
  CHECK_OK(
      kildall_solution_members(context, solution, site, index, 1, offset, 1, NULL, actual_facts, capacity, &count));
  CHECK_EQ(count, expected);
  if (is_written_out) check_list(m, set, actual_facts, count < capacity ? count : capacity);
  if (!is_written_out || below(4)) return;
  const uint64_t *words;
  CHECK_OK(kildall_cursor_bits(context, cursor, &words));
  check_words(m, p, offset, words);
  CHECK_OK(kildall_solution_bits(context, solution, site, index, 1, offset, &words));
  check_words(m, p, offset, words);
}

static void check_solution(model *m, kildall_solution solution, bool has_inner_points) {
  solve_naively(m);
  expected_facts = scratch(m->fact_count, sizeof *expected_facts);
  actual_facts = scratch(m->fact_count, sizeof *actual_facts);
  expected_words = scratch(word_count(m), sizeof *expected_words);
  kildall_cursor cursor;
  CHECK_OK(kildall_cursor_new(context, solution, &cursor));
  for (kildall_site site = 0; site < 2; site++) {
    check_in_bulk(m, solution, site, KILDALL_BEFORE);
    check_in_bulk(m, solution, site, KILDALL_AFTER);
    for (uint32_t index = 0; index < m->counts[site]; index++) {
      uint32_t last = has_inner_points ? m->places[site][index].statement_count : 0;
      // One way, then the other, and then at random.
      bool starts_at_end = below(2);
      check_point(m, solution, cursor, site, index, starts_at_end ? KILDALL_AFTER : KILDALL_BEFORE);
      for (uint32_t step = 1; step <= 2 * last; step++) {
        uint32_t distance = step <= last ? step : 2 * last - step;
        check_point(m, solution, cursor, site, index, starts_at_end ? last - distance : distance);
      }
      if (last > 1) check_point(m, solution, cursor, site, index, below(last + 1));
      check_point(m, solution, cursor, site, index, starts_at_end ? KILDALL_BEFORE : KILDALL_AFTER);
    }
  }
  CHECK_OK(kildall_solution_check(context, solution));
  CHECK_OK(kildall_cursor_free(context, cursor));
}

static void random_problems(uint32_t rounds) {
  static const uint32_t widths[] = {0, 1, 63, 64, 65, 130, 256, 257, 320, 700, 4096, 4097, 7000, 20011};
  static const char *const plans[] = {"`rows`, because the values", "`packed-rows`, because the graph", "`runs`",
                                      "`rows`, because few"};
  bool was_planned[COUNT(plans)] = {0};
  for (uint32_t round = 0; round < rounds; round++) {
    static model m;
    bool has_inner_points = round % 3 == 0;
    choose_graph_and_facts(&m, round % 40 == 39 ? 1000003 : widths[round % COUNT(widths)]);
    kildall_solution solution = has_inner_points ? solve_statement_by_statement(&m) : solve_in_one_call(&m);
    const char *plan;
    CHECK_OK(kildall_solution_plan(context, solution, NULL, &plan));
    for (size_t i = 0; i < COUNT(plans); i++) was_planned[i] |= strstr(plan, plans[i]) != NULL;
    check_solution(&m, solution, has_inner_points);
    CHECK_OK(kildall_solution_free(context, solution));
    end_round();
  }
  for (size_t i = 0; i < COUNT(plans); i++)
    if (!was_planned[i]) FAIL("no problem was solved on %s", plans[i]);
}

int main(void) {
  const char *scale = getenv("KILDALL_TEST_SCALE");
  context = new_context();
  random_problems(120 * (scale ? (uint32_t)atoi(scale) : 1));
  CHECK_OK(kildall_context_free(context));
  return 0;
}

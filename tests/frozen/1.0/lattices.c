// A host's lattice, lattices without code, equations and laws.
#include "driver.h"

// The host's lattice is the chain from 0 to TOP.
enum { TOP = 1000 };
#define VALUE(pointer) (*(uint32_t *)(pointer))
#define OTHER(pointer) (*(const uint32_t *)(pointer))

// The user data counts the values that are alive.
static int32_t make(void *alive, void *value, uint32_t number) {
  ++*(int *)alive;
  VALUE(value) = number;
  return 0;
}

static int32_t bottom(void *alive, void *value) { return make(alive, value, 0); }
static int32_t top(void *alive, void *value) { return make(alive, value, TOP); }
static int32_t copy(void *alive, void *value, const void *other) { return make(alive, value, OTHER(other)); }

static void drop(void *alive, void *value) {
  (void)value;
  --*(int *)alive;
}

static int32_t join(void *alive, void *value, const void *other, uint32_t *changed) {
  (void)alive;
  *changed = OTHER(other) > VALUE(value);
  if (*changed) VALUE(value) = OTHER(other);
  return 0;
}

static int32_t meet(void *alive, void *value, const void *other) {
  (void)alive;
  if (OTHER(other) < VALUE(value)) VALUE(value) = OTHER(other);
  return 0;
}

static int32_t widen(void *alive, void *value, const void *other) {
  (void)alive;
  if (OTHER(other) > VALUE(value)) VALUE(value) = TOP;
  return 0;
}

static int32_t leq(void *alive, const void *a, const void *b, uint32_t *holds) {
  (void)alive;
  *holds = OTHER(a) <= OTHER(b);
  return 0;
}

static int32_t hash(void *alive, const void *value, uint64_t *result) {
  (void)alive;
  *result = OTHER(value);
  return 0;
}

static int32_t describe(void *alive, const void *value, char *text, size_t capacity, size_t *length) {
  (void)alive;
  *length = (size_t)snprintf(text, capacity, "level%u", (unsigned)OTHER(value));
  return 0;
}

static int32_t count_to_ten(void *user_data, kildall_site site, uint32_t index, void *value) {
  CHECK(!user_data && site == EDGE && index == 0);
  VALUE(value) = VALUE(value) < 10 ? VALUE(value) + 1 : 10;
  return 0;
}

static int32_t store(void *number, void *value) {
  VALUE(value) = VALUE(number);
  return 0;
}

static uint32_t number_in(kildall_state state) {
  const void *value;
  OK(kildall_state_value(k, state, &value));
  return value ? OTHER(value) : NO_RUN;
}

static kildall_state state_of(kildall_problem problem, uint32_t number) {
  kildall_state state;
  OK(kildall_state_new(k, problem, KILDALL_EXTREME_BOTTOM, &state));
  OK(kildall_state_edit(k, state, store, &number));
  return state;
}

static void host_lattice(void) {
  int alive = 0;
  const kildall_host_lattice table = {
      .size = sizeof table, .user_data = &alive, .value_size = sizeof(uint32_t), .bottom = bottom, .join = join,
      .copy = copy, .drop = drop, .leq = leq, .widen = widen, .narrow = meet, .top = top, .meet = meet,
      .hash = hash, .describe = describe};
  // A context of its own, whose end must drop every value.
  kildall_context *outer = k;
  kildall_domain domain;
  kildall_graph graph;
  const char *text;
  OK(kildall_context_new(&k));
  OK(kildall_domain_new_host(k, &table, &domain));
  OK(kildall_graph_new(k, 1, &graph));
  OK(kildall_graph_add_edge(k, graph, 0, 0, NULL));
  OK(kildall_graph_set_entries(k, graph, LIST(0), 1));
  kildall_problem problem = forward(graph, domain);
  OK(kildall_problem_add_value_callback(k, problem, EDGE, 0, 1, count_to_ten, NULL));
  kildall_solution solution = solve(problem);
  CHECK(info(solution, KILDALL_INFO_KIND) == KILDALL_SOLUTION_KIND_WIDENED && number_at(solution, 0, BEFORE) == 10);
  OK(kildall_problem_set_option(k, problem, KILDALL_OPTION_SOLUTION, KILDALL_SOLUTION_KIND_JOIN_OVER_PATHS));
  CHECK(number_at(solve(problem), 0, BEFORE) == 10);

  kildall_state state = state_of(problem, 3), greatest;
  OK(kildall_state_widen(k, state, state_of(problem, 4)));
  CHECK(number_in(state) == TOP);
  OK(kildall_state_narrow(k, state, state_of(problem, 7)));
  OK(kildall_state_new(k, problem, KILDALL_EXTREME_TOP, &greatest));
  CHECK(number_in(state) == 7 && number_in(greatest) == TOP);
  OK(kildall_state_meet(k, greatest, state));
  OK(kildall_state_text(k, greatest, &text));
  CHECK(strstr(text, "level7"));

  kildall_outcome outcomes[KILDALL_LAW_COUNT];
  OK(kildall_problem_check_laws(k, problem, &state, 1, 0, outcomes, KILDALL_LAW_COUNT, NULL));
  CHECK(outcomes[KILDALL_LAW_WIDENING_COVERS_JOIN] == KILDALL_OUTCOME_SAMPLED);
  CHECK(outcomes[KILDALL_LAW_NARROWING_STAYS_BETWEEN] == KILDALL_OUTCOME_SAMPLED);
  CHECK(alive > 0);
  OK(kildall_context_free(k));
  k = outer;
  CHECK(alive == 0);
}

// 0 lies below 1 and 2, and they below 3.
static kildall_domain square(void) {
  const char *names[] = {"none", "open", "shut", NULL};
  kildall_domain domain;
  OK(kildall_domain_new_finite(k, 4, names, LIST(0, 0, 1, 2), LIST(1, 2, 3, 3), 4, &domain));
  return domain;
}

static void finite_lattice(void) {
  kildall_problem problem = forward(diamond(), square());
  // The branches give 1 and 2. The last table maps both to 1 and keeps their join, so it is not distributive.
  OK(kildall_problem_add_tables(k, problem, NODE, 1, 3, LIST(1, 1, 1, 1, 2, 2, 2, 2, 0, 1, 1, 3), 4));
  kildall_solution fixpoint = solve(problem);
  OK(kildall_problem_set_option(k, problem, KILDALL_OPTION_SOLUTION, KILDALL_SOLUTION_KIND_JOIN_OVER_PATHS));
  kildall_solution paths = solve(problem);
  CHECK(number_at(fixpoint, 0, BEFORE) == 3 && number_at(fixpoint, 3, AFTER) == 3 && number_at(paths, 3, AFTER) == 1);
  uint32_t node, offset;
  size_t count;
  OK(kildall_solution_compare(k, fixpoint, paths, &node, &offset, 1, &count));
  CHECK(count == 1 && node == 3 && offset == AFTER);

  kildall_outcome outcomes[KILDALL_LAW_COUNT];
  const char *text;
  OK(kildall_problem_check_laws(k, problem, NULL, 0, 0, outcomes, KILDALL_LAW_COUNT, &text));
  for (kildall_law law = KILDALL_LAW_ORDER; law <= KILDALL_LAW_MEET_IS_LOWER_BOUND; law++)
    CHECK(outcomes[law] == KILDALL_OUTCOME_PROVED);
  CHECK(outcomes[KILDALL_LAW_MONOTONE] == KILDALL_OUTCOME_PROVED);
  CHECK(outcomes[KILDALL_LAW_DISTRIBUTIVE] == KILDALL_OUTCOME_BROKEN);
  OK(kildall_domain_dot(k, square(), &text));
  CHECK(strstr(text, "digraph"));
}

static kildall_problem combined(kildall_combinator combinator, kildall_domain a, kildall_domain b) {
  kildall_domain domain;
  OK(kildall_domain_new_combined(k, combinator, (kildall_domain[]){a, b}, b ? 2 : 1, &domain));
  return forward(diamond(), domain);
}

static uint32_t extreme(kildall_problem problem, kildall_extreme which) {
  kildall_state state;
  OK(kildall_state_new(k, problem, which, &state));
  return number_in(state);
}

static void combinators(void) {
  CHECK(extreme(combined(KILDALL_COMBINATOR_LIFT, square(), 0), KILDALL_EXTREME_BOTTOM) == 4);
  CHECK(extreme(combined(KILDALL_COMBINATOR_DUAL, square(), 0), KILDALL_EXTREME_BOTTOM) == 3);
  kildall_problem pairs = combined(KILDALL_COMBINATOR_PRODUCT, square(), square());
  kildall_state pair = state_of(pairs, 1 * 4 + 0), part;
  OK(kildall_state_join(k, pair, state_of(pairs, 2 * 4 + 1), NULL));
  CHECK(number_in(pair) == 3 * 4 + 1);

  kildall_domain bits;
  uint32_t two = 2;
  OK(kildall_domain_new_bits(k, KILDALL_JOIN_MAY, 3, &bits));
  kildall_problem mixed = combined(KILDALL_COMBINATOR_PRODUCT, bits, square());
  OK(kildall_problem_add_tables(k, mixed, NODE, 3, 1, LIST(1, 1, 1, 1), 4));
  pair = state_at(solve(mixed), 3, AFTER);
  OK(kildall_state_part(k, pair, 1, &part));
  CHECK(number_in(part) == 1);
  OK(kildall_state_edit(k, part, store, &two));
  OK(kildall_state_set_part(k, pair, 1, part));
  OK(kildall_state_part(k, pair, 1, &part));
  CHECK(number_in(part) == 2);
}

static int32_t second(void *user_data, uint32_t node, const kildall_state *arguments, size_t count,
                      kildall_state result) {
  CHECK(!user_data && node == 3 && count == 2);
  return (int32_t)kildall_state_set(k, result, arguments[1]);
}

typedef struct {
  uint64_t steps;
  uint32_t entering, leaving, changed;
} history;

static int32_t record(void *user_data, const kildall_trace_step *step) {
  history *seen = user_data;
  CHECK(step->size >= sizeof *step && step->number == ++seen->steps && step->round >= 1 && step->node < 4);
  CHECK(step->update != KILDALL_UPDATE_WIDEN && step->update != KILDALL_UPDATE_PATH);
  if (step->node != 1) return 0;
  seen->entering = number_in(step->entering);
  seen->leaving = number_in(step->leaving);
  seen->changed |= step->changed;
  return 0;
}

static void equations(void) {
  // Node 0 is the meet of nothing, which is top. Nodes 1 and 2 are the constants 1 and 2.
  kildall_graph graph = diamond();
  OK(kildall_graph_set_entries(k, graph, NULL, 0));
  kildall_problem problem = forward(graph, square());
  OK(kildall_problem_add_tables(k, problem, NODE, 1, 2, LIST(1, 1, 1, 1, 2, 2, 2, 2), 4));
  OK(kildall_problem_set_merge(k, problem, 0, 4, KILDALL_MERGE_MEET));
  CHECK(number_at(solve(problem), 0, AFTER) == 3 && number_at(solve(problem), 3, AFTER) == 0);
  OK(kildall_problem_set_merge(k, problem, 3, 1, KILDALL_MERGE_JOIN));
  CHECK(number_at(solve(problem), 3, AFTER) == 3);
  OK(kildall_problem_set_merge_callback(k, problem, 3, 1, second, NULL));

  static history seen;
  OK(kildall_problem_set_option(k, problem, KILDALL_OPTION_STRATEGY, KILDALL_STRATEGY_KLEENE));
  OK(kildall_problem_set_trace_callback(k, problem, record, &seen));
  CHECK(number_at(solve(problem), 3, AFTER) == 2);
  CHECK(seen.entering == 3 && seen.leaving == 1 && seen.changed == 1);

  problem = load("domain bits may 2\nX = join(X): kill 0");
  CHECK(bits_at(solve(problem), NODE, 0, AFTER) == 0);
  OK(kildall_problem_set_option(k, problem, KILDALL_OPTION_SOLUTION, KILDALL_SOLUTION_KIND_GREATEST_FIXPOINT));
  CHECK(bits_at(solve(problem), NODE, 0, AFTER) == 2);
}

void test_lattices(void) {
  host_lattice();
  finite_lattice();
  combinators();
  equations();
}

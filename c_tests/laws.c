// The law checker on a host's lattice of sets, lawful and with one fault after another.
#include "check.h"

static kildall_context *context;

enum fault { SOUND, TAKES_OTHER, ADDS, SILENT, NOISY, OVERSHOOTS, HIGH_BOTTOM, WIDENS_DOWN, NARROWS_PAST, FLIPS };
static enum fault fault;

// Values own memory, so that a copy has other bytes.
#define SET(value) (**(unsigned *const *)(value))

static int32_t make(void *value, unsigned set) {
  *(unsigned **)value = (unsigned *)malloc(sizeof set);
  SET(value) = set;
  return 0;
}

static int32_t bottom(void *data, void *value) { return (void)data, make(value, fault == HIGH_BOTTOM ? 4 : 0); }
static int32_t copy(void *data, void *value, const void *other) { return (void)data, make(value, SET(other)); }
static void drop(void *data, void *value) { (void)data, free(*(unsigned **)value); }

static int32_t join(void *data, void *value, const void *other, uint32_t *changed) {
  unsigned old = SET(value), set = old | SET(other);
  (void)data;
  if (fault == TAKES_OTHER) set = SET(other);
  if (fault == ADDS) set = (old + SET(other)) & 7;
  if (fault == OVERSHOOTS && set == 3 && old != 3 && SET(other) != 3) set = 7;
  SET(value) = set;
  *changed = fault == NOISY || (fault != SILENT && set != old);
  return 0;
}

static int32_t leq(void *data, const void *a, const void *b, uint32_t *holds) {
  return (void)data, *holds = (SET(a) & ~SET(b)) == 0, 0;
}

static int32_t widen(void *data, void *value, const void *other) {
  return (void)data, SET(value) = fault == WIDENS_DOWN ? SET(other) & 3 : 7, 0;
}

static int32_t narrow(void *data, void *value, const void *other) {
  return (void)data, SET(value) = fault == NARROWS_PAST ? 0 : SET(other), 0;
}

static int32_t describe(void *data, const void *value, char *text, size_t capacity, size_t *length) {
  return (void)data, *length = (size_t)snprintf(text, capacity, "set %u", SET(value)), 0;
}

static int32_t transfer(void *data, kildall_site site, uint32_t edge, void *value) {
  (void)data, (void)site;
  SET(value) = fault == FLIPS ? SET(value) ^ 1u << edge : (SET(value) & 3) | 1u << edge;
  return 0;
}

static int32_t put(void *set, void *value) { return SET(value) = *(unsigned *)set, 0; }

static kildall_outcome outcomes[KILDALL_LAW_COUNT];

// Gives the checker the first `listed` of the eight values, as if they were all.
static const char *check(enum fault chosen, int is_bare, unsigned listed) {
  uint32_t from[] = {0, 0, 1}, to[] = {1, 1, 1};
  kildall_host_lattice lattice = {0};
  lattice.size = sizeof lattice, lattice.value_size = sizeof(unsigned *);
  lattice.bottom = bottom, lattice.join = join, lattice.copy = copy, lattice.drop = drop;
  lattice.widen = widen, lattice.narrow = narrow;
  lattice.leq = is_bare ? NULL : leq;
  lattice.describe = is_bare && chosen == SOUND ? NULL : describe;
  fault = chosen;

  kildall_graph graph;
  kildall_domain domain;
  kildall_problem problem;
  kildall_state samples[8];
  const char *report;
  CHECK_OK(kildall_graph_new(context, 2, &graph));
  CHECK_OK(kildall_graph_add_edges(context, graph, from, to, 3, NULL));
  CHECK_OK(kildall_graph_set_entries(context, graph, from, 1));
  CHECK_OK(kildall_domain_new_host(context, &lattice, &domain));
  CHECK_OK(kildall_problem_new(context, graph, domain, KILDALL_DIRECTION_FORWARD, &problem));
  CHECK_OK(kildall_problem_set_option(context, problem, KILDALL_OPTION_MAX_STEPS, 50));
  CHECK_OK(kildall_problem_add_value_callback(context, problem, KILDALL_SITE_EDGE, 0, 3, transfer, NULL));
  for (unsigned set = 0; set < listed; set++) {
    CHECK_OK(kildall_state_new(context, problem, KILDALL_EXTREME_BOTTOM, &samples[set]));
    CHECK_OK(kildall_state_edit(context, samples[set], put, &set));
  }
  CHECK_OK(
      kildall_problem_check_laws(context, problem, samples, listed, listed > 0, outcomes, COUNT(outcomes), &report));
  return report;
}

static void check_all(kildall_outcome expected) {
  for (kildall_law law = 0; law < KILDALL_LAW_COUNT; law++)
    CHECK_EQ(outcomes[law], law == KILDALL_LAW_MEET_IS_LOWER_BOUND ? KILDALL_OUTCOME_UNTESTED : expected);
}

int main(void) {
  const struct {
    enum fault fault;
    kildall_law law;
  } faults[] = {
      {TAKES_OTHER, KILDALL_LAW_JOIN_IS_UPPER_BOUND},
      {TAKES_OTHER, KILDALL_LAW_JOIN_IS_COMMUTATIVE},
      {ADDS, KILDALL_LAW_JOIN_IS_IDEMPOTENT},
      {SILENT, KILDALL_LAW_JOIN_REPORTS_CHANGE},
      {NOISY, KILDALL_LAW_JOIN_REPORTS_CHANGE},
      {OVERSHOOTS, KILDALL_LAW_JOIN_IS_LEAST},
      {OVERSHOOTS, KILDALL_LAW_JOIN_IS_ASSOCIATIVE},
      {HIGH_BOTTOM, KILDALL_LAW_EXTREMES},
      {WIDENS_DOWN, KILDALL_LAW_WIDENING_COVERS_JOIN},
      {NARROWS_PAST, KILDALL_LAW_NARROWING_STAYS_BETWEEN},
      {FLIPS, KILDALL_LAW_MONOTONE},
  };
  CHECK_OK(kildall_context_new(&context));
  for (size_t index = 0; index < COUNT(faults); index++) {
    const char *report = check(faults[index].fault, 0, faults[index].fault == OVERSHOOTS ? 4 : 0);
    if (outcomes[faults[index].law] != KILDALL_OUTCOME_BROKEN) FAIL("fault %u is missed:\n%s", (unsigned)index, report);
    CHECK_CONTAINS(report, "a: set ");
  }

  // Without `leq`, a join that never reports a change makes all values look equal.
  CHECK_CONTAINS(check(SILENT, 1, 0), "the join said that a did not change");

  check(SOUND, 1, 0), check_all(KILDALL_OUTCOME_SAMPLED);
  check(SOUND, 0, 4), check_all(KILDALL_OUTCOME_SAMPLED);
  check(SOUND, 0, 8), check_all(KILDALL_OUTCOME_PROVED);
  CHECK_EQ(kildall_context_free(context), KILDALL_OK);
  return 0;
}

// A host's own lattice: upper bounds of a counter, in values that own memory and point into themselves.
// Whichever callback fails and wherever a solve stops, each value is dropped once and the next solve is right.
#include "fixture.h"

enum { NONE = -1, LIMIT = 5, UNBOUNDED = 1000000, FAILURE = 42 };
enum { BOTTOM, TOP, COPY, JOIN, MEET, LEQ, WIDEN, NARROW, HASH, DESCRIBE, TRANSFER, CALLBACKS };

typedef struct bound {
  int *most;
  const struct bound *self;
} bound;

static kildall_context *context;
static long live_values, calls_until_failure = -1, failures[CALLBACKS];

static bool fails(int callback) {
  bool is_due = calls_until_failure-- == 0;
  failures[callback] += is_due;
  return is_due;
}

static int *most(const void *value) {
  const bound *b = value;
  CHECK(b->self == b);
  return b->most;
}

static int32_t make(int callback, void *value, int initial) {
  bound *b = value;
  CHECK(b->most == NULL && b->self == NULL && (uintptr_t)b % 16 == 0);
  if (fails(callback)) return FAILURE;
  b->self = b;
  CHECK((b->most = malloc(sizeof(int))) != NULL);
  *b->most = initial;
  live_values++;
  return 0;
}

// A failure comes after the change, so a value that the library kept by mistake would show.
static int32_t change(int callback, void *value, int result) {
  *most(value) = result;
  if (!fails(callback)) return 0;
  *most(value) = -77;
  return FAILURE;
}

static int32_t bottom(void *data, void *value) { return (void)data, make(BOTTOM, value, NONE); }
static int32_t top(void *data, void *value) { return (void)data, make(TOP, value, UNBOUNDED); }
static int32_t copy(void *data, void *value, const void *other) { return (void)data, make(COPY, value, *most(other)); }

static void drop(void *data, void *value) {
  CHECK(data == &live_values);
  free(most(value));
  ((bound *)value)->self = NULL;
  live_values--;
}

static int32_t join(void *data, void *value, const void *other, uint32_t *changed) {
  *changed = *most(other) > *most(value);
  return (void)data, change(JOIN, value, *most(*changed ? other : value));
}

static int32_t meet(void *data, void *value, const void *other) {
  return (void)data, change(MEET, value, *most(*most(other) < *most(value) ? other : value));
}

static int32_t leq(void *data, const void *a, const void *b, uint32_t *holds) {
  *holds = *most(a) <= *most(b);
  return (void)data, fails(LEQ) ? FAILURE : 0;
}

static int32_t widen(void *data, void *value, const void *other) {
  CHECK(*most(other) >= *most(value));
  return (void)data, change(WIDEN, value, *most(other) > *most(value) ? UNBOUNDED : *most(value));
}

static int32_t narrow(void *data, void *value, const void *other) {
  CHECK(*most(other) <= *most(value));
  return (void)data, change(NARROW, value, *most(*most(value) == UNBOUNDED ? other : value));
}

static int32_t hash(void *data, const void *value, uint64_t *result) {
  *result = (uint64_t)*most(value);
  return (void)data, fails(HASH) ? FAILURE : 0;
}

// Longer than any first buffer, so that it is called twice.
static int32_t describe(void *data, const void *value, char *text, size_t capacity, size_t *length) {
  *length = (size_t)snprintf(text, capacity, "%1000d", *most(value));
  return (void)data, fails(DESCRIBE) ? FAILURE : 0;
}

// i = 0; while (i < LIMIT) i++;
static int32_t count_up(void *data, kildall_site site, uint32_t index, void *value) {
  int i = *most(value);
  if (site == KILDALL_SITE_NODE && index == ENTRY) i = 0;
  if (site == KILDALL_SITE_NODE && index == BODY && i != NONE && i != UNBOUNDED) i++;
  if (site == KILDALL_SITE_EDGE && i >= LIMIT) i = LIMIT - 1;
  return (void)data, change(TRANSFER, value, i);
}

static const kildall_host_lattice whole = {.size = sizeof whole,
                                           .user_data = &live_values,
                                           .value_size = sizeof(bound),
                                           .bottom = bottom,
                                           .join = join,
                                           .copy = copy,
                                           .drop = drop,
                                           .leq = leq,
                                           .widen = widen,
                                           .narrow = narrow,
                                           .top = top,
                                           .meet = meet,
                                           .hash = hash,
                                           .describe = describe};

static kildall_problem counting_problem(const kildall_host_lattice *lattice, kildall_solution_kind kind) {
  kildall_domain domain;
  CHECK_OK(kildall_domain_new_host(context, lattice, &domain));
  kildall_problem problem = forward_problem(context, loop_graph(context), domain);
  CHECK_OK(kildall_domain_free(context, domain));
  CHECK_OK(kildall_problem_add_value_callback(context, problem, KILDALL_SITE_NODE, 0, LOOP_NODES, count_up, NULL));
  CHECK_OK(kildall_problem_add_value_callback(context, problem, KILDALL_SITE_EDGE, 1, 1, count_up, NULL));
  if (kind) CHECK_OK(kildall_problem_set_option(context, problem, KILDALL_OPTION_SOLUTION, kind));
  return problem;
}

static int bound_at_exit(kildall_solution solution) {
  const void *value;
  CHECK_OK(kildall_solution_values(context, solution, KILDALL_SITE_NODE, EXIT, 1, KILDALL_BEFORE, &value));
  return *most(value);
}

// Solves, checks and queries, and stops at the first failure.
static kildall_status use_everything(kildall_problem problem) {
  kildall_solution solution = 0;
  kildall_state head = 0, other = 0;
  const void *values[4], *value;
  const char *text = "";
  kildall_status status = kildall_problem_solve(context, problem, &solution);
  if (!status) status = kildall_solution_check(context, solution);
  if (!status) status = kildall_solution_values(context, solution, KILDALL_SITE_EDGE, 0, 4, KILDALL_AFTER, values);
  if (!status) CHECK(*most(values[0]) == 0 && *most(values[1]) == LIMIT - 1 && *most(values[3]) == LIMIT);
  if (!status) status = kildall_solution_state(context, solution, KILDALL_SITE_NODE, HEAD, KILDALL_BEFORE, &head);
  if (!status) status = kildall_state_new(context, problem, KILDALL_EXTREME_TOP, &other);
  if (!status) {
    status = kildall_state_meet(context, other, head);
    CHECK_OK(kildall_state_value(context, other, &value));
    CHECK_EQ(*most(value), status ? UNBOUNDED : LIMIT);
  }
  if (!status) status = kildall_state_text(context, other, &text);
  if (!status) CHECK(strlen(text) == 1000 && atoi(text) == LIMIT);
  CHECK_OK(kildall_state_free(context, other));
  CHECK_OK(kildall_solution_free(context, solution));
  CHECK_OK(kildall_state_free(context, head));
  CHECK_EQ(live_values, 0);
  return status;
}

static void fail_each_call_in_turn(const kildall_host_lattice *lattice, kildall_solution_kind kind) {
  kildall_problem problem = counting_problem(lattice, kind);
  for (long due = 0;; due++) {
    calls_until_failure = due;
    kildall_status status = use_everything(problem);
    if (calls_until_failure >= 0) {
      CHECK_OK(status);
      break;
    }
    CHECK_FAILS(status, KILDALL_ERROR_CALLBACK, "callback failed with code 42");
    CHECK_EQ(kildall_context_host_code(context), FAILURE);
    CHECK_OK(use_everything(problem));
  }
  calls_until_failure = -1;
}

static void raise_budget_until_it_suffices(kildall_solution_kind kind, kildall_option option, uint64_t stride,
                                           kildall_status refusal) {
  kildall_problem problem = counting_problem(&whole, kind);
  for (uint64_t budget = 0;; budget += stride) {
    kildall_solution solution;
    CHECK_OK(kildall_problem_set_option(context, problem, option, budget));
    kildall_status status = kildall_problem_solve(context, problem, &solution);
    if (status == KILDALL_OK) {
      CHECK(budget > 0);
      CHECK_EQ(bound_at_exit(solution), LIMIT);
      CHECK_OK(kildall_solution_free(context, solution));
      return;
    }
    CHECK_FAILS(status, refusal, "budget");
    CHECK_EQ(live_values, 0);
  }
}

static void the_table_decides_the_solution(void) {
  kildall_host_lattice lattice = whole;
  kildall_solution solution = solved(context, counting_problem(&lattice, 0));
  CHECK_EQ(info_of(context, solution, KILDALL_INFO_KIND), KILDALL_SOLUTION_KIND_WIDENED);
  CHECK_EQ(bound_at_exit(solution), LIMIT);
  lattice.narrow = NULL;
  CHECK_EQ(bound_at_exit(solved(context, counting_problem(&lattice, 0))), UNBOUNDED);

  // The table of an older host ends before `leq`; what lies behind it is not read.
  lattice.size = offsetof(kildall_host_lattice, leq);
  kildall_problem problem = counting_problem(&lattice, 0);
  solution = solved(context, problem);
  CHECK_EQ(info_of(context, solution, KILDALL_INFO_KIND), KILDALL_SOLUTION_KIND_LEAST_FIXPOINT);
  CHECK_EQ(bound_at_exit(solution), LIMIT);
  kildall_state state;
  const uint64_t *set;
  CHECK_FAILS(kildall_state_new(context, problem, KILDALL_EXTREME_TOP, &state), KILDALL_ERROR_UNSUPPORTED, "`top`");
  CHECK_FAILS(kildall_solution_bits(context, solution, KILDALL_SITE_NODE, 0, 1, 0, &set), KILDALL_ERROR_UNSUPPORTED,
              "host");
  CHECK_FAILS(kildall_problem_add_gen_kill(context, problem, KILDALL_SITE_NODE, 0, (uint32_t[]){0}, 1, NULL, 0),
              KILDALL_ERROR_UNSUPPORTED, "host");
}

static void a_pointer_outlasts_a_join_that_changes_nothing(void) {
  kildall_problem problem = counting_problem(&whole, 0);
  kildall_state greatest, least;
  const void *value;
  uint32_t changed;
  CHECK_OK(kildall_state_new(context, problem, KILDALL_EXTREME_TOP, &greatest));
  CHECK_OK(kildall_state_new(context, problem, KILDALL_EXTREME_BOTTOM, &least));
  CHECK_OK(kildall_state_value(context, greatest, &value));
  CHECK_OK(kildall_state_join(context, greatest, least, &changed));
  CHECK_EQ(changed, 0);
  CHECK_EQ(*most(value), UNBOUNDED);
}

static int32_t silent_join(void *data, void *value, const void *other, uint32_t *changed) {
  return (void)data, (void)value, (void)other, (void)changed, 0;
}

#define CHECK_REFUSED(field, value, status, part)                                     \
  do {                                                                                \
    kildall_host_lattice lattice_ = whole;                                            \
    kildall_domain domain_;                                                           \
    lattice_.field = value;                                                           \
    CHECK_FAILS(kildall_domain_new_host(context, &lattice_, &domain_), status, part); \
  } while (0)

static void bad_tables_are_refused(void) {
  CHECK_REFUSED(size, 0, KILDALL_ERROR_INVALID_ARGUMENT, "sizeof");
  CHECK_REFUSED(size, SIZE_MAX, KILDALL_ERROR_INVALID_ARGUMENT, "sizeof");
  CHECK_REFUSED(size, sizeof whole - 1, KILDALL_ERROR_INVALID_ARGUMENT, "sizeof");
  CHECK_REFUSED(value_size, 0, KILDALL_ERROR_INVALID_ARGUMENT, "value_size");
  CHECK_REFUSED(value_size, SIZE_MAX, KILDALL_ERROR_LIMIT, "value_size");
  CHECK_REFUSED(bottom, NULL, KILDALL_ERROR_NULL, "bottom");
  CHECK_REFUSED(join, NULL, KILDALL_ERROR_NULL, "join");
  CHECK_REFUSED(copy, NULL, KILDALL_ERROR_NULL, "copy");

  kildall_host_lattice lattice = whole;
  kildall_solution solution;
  lattice.join = silent_join;
  CHECK_FAILS(kildall_problem_solve(context, counting_problem(&lattice, 0), &solution), KILDALL_ERROR_CALLBACK,
              "did not set its result");
}

int main(void) {
  context = new_context();
  kildall_host_lattice with_defaults = whole;
  with_defaults.leq = NULL;
  with_defaults.hash = NULL;
  for (kildall_solution_kind kind = KILDALL_SOLUTION_KIND_LEAST_FIXPOINT; kind <= KILDALL_SOLUTION_KIND_JOIN_OVER_PATHS;
       kind++) {
    fail_each_call_in_turn(&whole, kind);
    fail_each_call_in_turn(&with_defaults, kind);
    raise_budget_until_it_suffices(kind, KILDALL_OPTION_MAX_STEPS, 1, KILDALL_ERROR_STEP_BUDGET);
    raise_budget_until_it_suffices(kind, KILDALL_OPTION_MAX_BYTES, 16, KILDALL_ERROR_MEMORY_BUDGET);
  }
  for (int callback = 0; callback < CALLBACKS; callback++)
    if (!failures[callback]) FAIL("callback %d was never called", callback);

  the_table_decides_the_solution();
  a_pointer_outlasts_a_join_that_changes_nothing();
  bad_tables_are_refused();
  CHECK(live_values > 0);
  CHECK_OK(kildall_context_free(context));
  CHECK_EQ(live_values, 0);
  return 0;
}

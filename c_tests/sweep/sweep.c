// Calls every function of the header with one bad argument at a time, and from inside a callback. Each
// mistake must get its own status and a message that names the function, and leave the context usable.
// It also calls each in a context that a kept failure has stopped.
#include "../fixture.h"

enum { MOST_PARAMETERS = 16, NO_POSITION = -1, FAR_AWAY = 0x7654321 };
typedef enum { GRAPH, DOMAIN, PROBLEM, SOLUTION, STATE, CURSOR, POINTER, OPTIONAL, INDEX, ENUMERATION, OTHER } kind;
enum { HANDLE_KINDS = CURSOR + 1 };
// Each mistake is made in each of these domains, first without procedures and then with one.
enum { BITS, FINITE, INTERVAL, PRODUCT, DOMAINS, SETTINGS = 2 * DOMAINS };

// Valid arguments.
typedef struct {
  kildall_context *context;
  uint64_t handles[HANDLE_KINDS];
  kildall_expr condition;
  kildall_type type;
  kildall_host_lattice lattice;
  kildall_instruction instruction;
  uint64_t zeros[MOST_PARAMETERS][32];
} fixture;

typedef struct {
  const char *name;
  // Calls it with `bad` (for a pointer, NULL) as the parameter at `position` after the context.
  kildall_status (*call)(fixture *, int position, uint64_t bad);
  bool is_callback_safe, takes_handle_zero;
  struct {
    const char *name;
    kind kind;
    // 0 unless it points at a single result.
    size_t result_size;
    bool is_text_result;
  } parameters[MOST_PARAMETERS];
} function;

// Stands in for every callback.
static int32_t succeed(void) { return 0; }

#include "functions.inc"

static kildall_domain domain_of(kildall_context *context, int setting) {
  if (setting == BITS) return bits_domain(context, KILDALL_JOIN_MAY, 8);
  if (setting == INTERVAL) return numeric_domain(context, "interval");
  kildall_domain domain, parts[] = {domain_of(context, BITS), domain_of(context, INTERVAL)};
  if (setting == FINITE) CHECK_OK(kildall_domain_new_finite(context, 1, NULL, NULL, NULL, 0, &domain));
  else CHECK_OK(kildall_domain_new_combined(context, KILDALL_COMBINATOR_PRODUCT, parts, COUNT(parts), &domain));
  return domain;
}

static void make_objects(fixture *f, int setting) {
  kildall_context *context = f->context;
  uint64_t *handles = f->handles;
  handles[GRAPH] = loop_graph(context);
  handles[DOMAIN] = domain_of(context, setting % DOMAINS);
  handles[PROBLEM] = forward_problem(context, handles[GRAPH], handles[DOMAIN]);
  uint32_t x;
  CHECK_OK(kildall_problem_add_variable(context, handles[PROBLEM], KILDALL_TYPE_INT, "x", &x));
  CHECK_OK(kildall_expr_op(context, handles[PROBLEM], KILDALL_OP_LE, x, x, 0, &f->condition));
  if (setting >= DOMAINS) {
    kildall_procedure procedure = {.entry = ENTRY, .exit = EXIT};
    kildall_call_method method =
        setting % DOMAINS <= FINITE ? KILDALL_CALL_METHOD_FUNCTIONAL : KILDALL_CALL_METHOD_TABULATION;
    uint32_t root;
    CHECK_OK(kildall_problem_add_procedures(context, handles[PROBLEM], &procedure, 1, sizeof procedure, &root));
    CHECK_OK(kildall_problem_set_roots(context, handles[PROBLEM], &root, 1));
    CHECK_OK(kildall_problem_set_option(context, handles[PROBLEM], KILDALL_OPTION_CALLS, method));
  }
  handles[SOLUTION] = solved(context, handles[PROBLEM]);
  CHECK_OK(kildall_state_new(context, handles[PROBLEM], KILDALL_EXTREME_TOP, &handles[STATE]));
  // A cursor needs bit sets, whatever the setting.
  kildall_domain bits = domain_of(context, BITS);
  kildall_solution of_bits = solved(context, forward_problem(context, handles[GRAPH], bits));
  CHECK_OK(kildall_cursor_new(context, of_bits, &handles[CURSOR]));
  CHECK_OK(kildall_cursor_seek(context, handles[CURSOR], KILDALL_SITE_NODE, ENTRY, KILDALL_BEFORE, NULL));
}

static void set_up(fixture *f, int setting) {
  *f = (fixture){.context = new_context(), .type = KILDALL_TYPE_INT, .instruction = {.op = KILDALL_OP_COPY}};
  make_objects(f, setting);
}

static uint64_t stale_handle(const fixture *f, kind wanted) {
  kildall_context *context = f->context;
  kildall_status (*const frees[HANDLE_KINDS])(kildall_context *, uint64_t) = {
      kildall_graph_free, kildall_domain_free, kildall_problem_free, kildall_solution_free, kildall_state_free,
      kildall_cursor_free};
  fixture twin = *f;
  make_objects(&twin, BITS);
  CHECK_OK(frees[wanted](context, twin.handles[wanted]));
  return twin.handles[wanted];
}

static fixture elsewhere;
static int passed, failed;

static void expect(bool holds, const function *fn, const char *parameter, const char *fault, const char *message) {
  ++*(holds ? &passed : &failed);
  if (!holds) fprintf(stderr, "%s, `%s`: %s: \"%s\"\n", fn->name, parameter, fault, message);
}

// A function may refuse a setting before it looks at the bad argument, but not all of them.
static void misuse(const function *fn, int position, uint64_t bad, kildall_status expected) {
  const char *parameter = fn->parameters[position].name;
  kind what = fn->parameters[position].kind;
  bool was_noticed = what == OPTIONAL;
  for (int setting = 0; setting < SETTINGS; setting++) {
    fixture f;
    set_up(&f, setting);
    kildall_context *context = f.context;
    if (expected == KILDALL_ERROR_STALE_HANDLE) bad = stale_handle(&f, what);
    if (expected == KILDALL_ERROR_WRONG_HANDLE)
      bad = f.handles[(what + 1 + setting % (HANDLE_KINDS - 1)) % HANDLE_KINDS];
    if (expected == KILDALL_ERROR_FOREIGN_HANDLE) bad = elsewhere.handles[what];

    kildall_status status = fn->call(&f, position, bad);
    const char *message = kildall_context_message(context);
    if (status == expected) {
      was_noticed = true;
      expect(strstr(message, fn->name) == message, fn, parameter, "the message lacks the function", message);
      if (what <= POINTER) expect(strstr(message, parameter), fn, parameter, "the message lacks the argument", message);
      CHECK_OK(kildall_solution_check(context, solved(context, f.handles[PROBLEM])));
    } else {
      fixture twin;
      set_up(&twin, setting);
      bool is_as_if_valid = status == KILDALL_OK ? what == OPTIONAL : status == fn->call(&twin, NO_POSITION, 0);
      expect(is_as_if_valid, fn, parameter, kildall_status_name(status), message);
      CHECK_OK(kildall_context_free(twin.context));
    }
    CHECK_OK(kildall_context_free(context));
  }
  expect(was_noticed, fn, parameter, "it never gave", kildall_status_name(expected));
}

static void misuse_parameter(const function *fn, int position) {
  kind what = fn->parameters[position].kind;
  if (what == POINTER || what == OPTIONAL) misuse(fn, position, 0, KILDALL_ERROR_NULL);
  if (what == INDEX) misuse(fn, position, FAR_AWAY, KILDALL_ERROR_OUT_OF_RANGE);
  if (what == ENUMERATION) misuse(fn, position, FAR_AWAY, KILDALL_ERROR_UNKNOWN_ENUM);
  if (what > CURSOR) return;
  if (!fn->takes_handle_zero) misuse(fn, position, 0, KILDALL_ERROR_INVALID_HANDLE);
  misuse(fn, position, 1, KILDALL_ERROR_INVALID_HANDLE);
  misuse(fn, position, 0, KILDALL_ERROR_STALE_HANDLE);
  misuse(fn, position, 0, KILDALL_ERROR_FOREIGN_HANDLE);
  misuse(fn, position, 0, KILDALL_ERROR_WRONG_HANDLE);
}

typedef struct {
  const function *fn;
  fixture f;
  kildall_status status;
} nested_call;

static int32_t call_from_callback(void *user_data, uint64_t steps) {
  nested_call *nested = user_data;
  if (steps == 0) nested->status = nested->fn->call(&nested->f, NO_POSITION, 0);
  return 0;
}

static void reenter(const function *fn, int setting) {
  nested_call nested = {.fn = fn, .status = KILDALL_ERROR_INTERNAL};
  set_up(&nested.f, setting);
  kildall_context *context = nested.f.context;
  CHECK_OK(kildall_problem_set_progress_callback(context, nested.f.handles[PROBLEM], call_from_callback, &nested));
  solved(context, nested.f.handles[PROBLEM]);

  fixture twin;
  set_up(&twin, setting);
  kildall_status expected = fn->is_callback_safe ? fn->call(&twin, NO_POSITION, 0) : KILDALL_ERROR_REENTERED;
  expect(nested.status == expected && expected != KILDALL_ERROR_INTERNAL, fn, "context",
         "from a callback it differs from its documentation", kildall_context_message(context));
  CHECK_OK(kildall_context_free(twin.context));
  CHECK_OK(kildall_context_free(context));
}

static void call_when_stopped(const function *fn) {
  fixture f;
  set_up(&f, INTERVAL);
  kildall_context *context = f.context;
  CHECK_OK(kildall_context_keep_failure(context, 1));
  CHECK_STATUS(kildall_problem_load(context, NULL, "?", 1, 0, f.zeros[0], f.zeros[1]), KILDALL_ERROR_SYNTAX);
  const char *message = kildall_context_message(context);
  memset(f.zeros, 0xAA, sizeof f.zeros);
  kildall_status status = fn->call(&f, NO_POSITION, 0);
  bool is_as_documented = status == (strstr(fn->name, "_free") ? KILDALL_OK : KILDALL_ERROR_SYNTAX);
  expect(is_as_documented, fn, "context", "after a kept failure it gave", kildall_status_name(status));
  expect(kildall_context_message(context) == message, fn, "context", "the kept message was replaced", "");
  for (int position = 0; fn->parameters[position].name; position++) {
    const uint64_t zero = 0;
    const char *text;
    memcpy(&text, f.zeros[position], sizeof text);
    bool is_blank = fn->parameters[position].is_text_result
                        ? f.zeros[position][0] != f.zeros[position][1] && text && !*text
                        : !memcmp(f.zeros[position], &zero, fn->parameters[position].result_size);
    expect(is_blank, fn, fn->parameters[position].name, "a skipped call left it as it was", "");
  }
  CHECK_OK(kildall_context_free(context));
}

int main(void) {
  set_up(&elsewhere, BITS);
  for (const function *fn = functions; fn < functions + COUNT(functions); fn++) {
    fixture without_context = {0};
    expect(fn->call(&without_context, NO_POSITION, 0) == KILDALL_ERROR_NULL, fn, "context", "NULL is accepted", "");
    call_when_stopped(fn);
    for (int setting = 0; setting < SETTINGS; setting++) reenter(fn, setting);
    for (int position = 0; fn->parameters[position].name; position++) misuse_parameter(fn, position);
  }
  CHECK_EQ(kildall_context_free(elsewhere.context), KILDALL_OK);
  printf("%zu functions: %d checks held, %d did not\n", COUNT(functions), passed, failed);
  return failed != 0;
}

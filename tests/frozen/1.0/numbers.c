// Variables, expressions, statements and states in the numeric domains.
#include "driver.h"

enum { I8 = KILDALL_TYPE_SIGNED + 8, U8 = KILDALL_TYPE_UNSIGNED + 8 };

static kildall_domain numeric(const char *name) {
  kildall_domain domain;
  OK(kildall_domain_new_numeric(k, name, &domain));
  return domain;
}

static kildall_expr constant(kildall_problem problem, kildall_type type, int64_t value) {
  kildall_expr expr;
  OK(kildall_expr_constant(k, problem, type, value, &expr));
  return expr;
}

static kildall_state top(kildall_problem problem) {
  kildall_state state;
  OK(kildall_state_new(k, problem, KILDALL_EXTREME_TOP, &state));
  return state;
}

static kildall_state where(kildall_problem problem, const char *condition) {
  kildall_state state = top(problem);
  OK(kildall_state_assume(k, state, parse(problem, condition)));
  return state;
}

static void operators(void) {
  // Each is applied to the i8 values -7 and 2, and its result is kept in an i8.
  static const struct {
    kildall_op op;
    int64_t result;
  } cases[] = {
      {KILDALL_OP_COPY, -7}, {KILDALL_OP_CAST, -7}, {KILDALL_OP_NEGATE, 7}, {KILDALL_OP_BIT_NOT, 6},
      {KILDALL_OP_ADD, -5}, {KILDALL_OP_SUB, -9}, {KILDALL_OP_MUL, -14}, {KILDALL_OP_DIV, -3},
      {KILDALL_OP_REM, -1}, {KILDALL_OP_SHL, -28}, {KILDALL_OP_SHR, -2}, {KILDALL_OP_BIT_AND, 0},
      {KILDALL_OP_BIT_OR, -5}, {KILDALL_OP_BIT_XOR, -5}, {KILDALL_OP_MIN, -7}, {KILDALL_OP_MAX, 2},
      {KILDALL_OP_EQ, 0}, {KILDALL_OP_NE, 1}, {KILDALL_OP_LT, 1}, {KILDALL_OP_LE, 1},
      {KILDALL_OP_GT, 0}, {KILDALL_OP_GE, 0},
      {KILDALL_OP_DIV + KILDALL_OP_AS_UNSIGNED, 124}, {KILDALL_OP_LT + KILDALL_OP_AS_UNSIGNED, 0},
      {KILDALL_OP_SHR + KILDALL_OP_AS_SIGNED, -2},
      {KILDALL_OP_MUL + KILDALL_OP_NO_SIGNED_WRAP, -14}, {KILDALL_OP_ADD + KILDALL_OP_NO_UNSIGNED_WRAP, -5},
  };
  kildall_problem problem = load("var r : i8\nentry A");
  kildall_expr a = constant(problem, I8, -7), b = constant(problem, I8, 258), expr;
  uint32_t indices[COUNT(cases)] = {0}, offsets[COUNT(cases)], exprs[COUNT(cases)] = {0};
  kildall_facts facts[COUNT(cases)];
  for (uint32_t i = 0; i < COUNT(cases); i++) {
    OK(kildall_problem_add_instruction(k, problem, NODE, 0, 0, cases[i].op, a, b, 0));
    offsets[i] = i + 1;
  }
  OK(kildall_solution_facts_bulk(k, solve(problem), NODE, indices, offsets, exprs, COUNT(cases), facts, sizeof *facts));
  for (size_t i = 0; i < COUNT(cases); i++) CHECK(facts[i].is_constant && facts[i].signed_min == cases[i].result);

  kildall_state state = top(problem);
  kildall_expr yes, no;
  OK(kildall_expr_one_of(k, problem, a, (int64_t[]){1, -7}, 2, &yes));
  OK(kildall_expr_op(k, problem, KILDALL_OP_NOT, yes, 0, 0, &no));
  OK(kildall_expr_op(k, problem, KILDALL_OP_OR, no, yes, 0, &yes));
  OK(kildall_expr_op(k, problem, KILDALL_OP_AND, yes, no, 0, &no));
  OK(kildall_expr_op(k, problem, KILDALL_OP_SELECT, yes, a, b, &expr));
  CHECK(has_bounds(state, expr, "-7", "-7"));
  OK(kildall_expr_op(k, problem, KILDALL_OP_SELECT, no, a, b, &expr));
  CHECK(has_bounds(state, expr, "2", "2"));
  OK(kildall_expr_cast(k, problem, U8, a, &expr));
  CHECK(has_bounds(state, expr, "249", "249"));
  OK(kildall_expr_any(k, problem, U8, &expr));
  CHECK(has_bounds(state, expr, "0", "255"));

  OK(kildall_state_facts(k, state, a, facts, sizeof *facts));
  CHECK(facts->has_value && facts->is_constant && facts->has_min && facts->has_max);
  CHECK(facts->signed_min == -7 && facts->signed_max == -7 && facts->unsigned_min == 249 && facts->unsigned_max == 249);
  CHECK(facts->zeros == 6 && facts->ones == 249 && facts->modulus == 0 && facts->residue == (uint64_t)-7);
}

static void statements(void) {
  kildall_problem problem = forward(diamond(), numeric("interval+congruence"));
  uint32_t x, y, z, number;
  kildall_type type;
  const char *name, *names[] = {"y", NULL};
  OK(kildall_problem_add_variable(k, problem, KILDALL_TYPE_INT, "x", &x));
  OK(kildall_problem_add_variables(k, problem, LIST(KILDALL_TYPE_INT, U8), names, 2, &y));
  z = y + 1;
  OK(kildall_problem_variable_count(k, problem, &number));
  CHECK(x == 0 && y == 1 && number == 3);
  OK(kildall_problem_variable(k, problem, z, &type, &name));
  CHECK(type == U8 && !strcmp(name, "v2"));
  OK(kildall_problem_find_variable(k, problem, KILDALL_NONE, "y", &number));
  CHECK(number == y);

  // x, y := 1, 5, and then one branch swaps them.
  const kildall_expr literal = KILDALL_EXPR_LITERAL;
  const kildall_instruction code[] = {
      {.site = NODE, .index = 1, .result = x, .op = KILDALL_OP_COPY, .operands = {y}, .reserved = 0},
      {.site = NODE, .index = 1, .result = y, .op = KILDALL_OP_COPY + KILDALL_OP_PARALLEL, .operands = {x}},
      {.site = NODE, .index = 3, .result = z, .op = KILDALL_OP_ANY},
      {.site = NODE, .index = 3, .op = KILDALL_OP_LT + KILDALL_OP_ASSUME, .operands = {z, literal}, .literal = 10},
      {.site = NODE, .index = 3, .result = 20, .op = KILDALL_OP_GT + KILDALL_OP_ASSERT, .operands = {x, literal}},
  };
  const kildall_expr values[] = {constant(problem, KILDALL_TYPE_INT, 1), constant(problem, KILDALL_TYPE_INT, 5)};
  OK(kildall_problem_add_assign(k, problem, NODE, 0, LIST(x, y), values, 2));
  OK(kildall_problem_add_instructions(k, problem, code, COUNT(code), sizeof *code));
  OK(kildall_problem_add_assume(k, problem, EDGE, 1, parse(problem, "x < y")));
  OK(kildall_problem_add_assert(k, problem, EDGE, 1, parse(problem, "x == y"), 10));

  kildall_solution solution = solve(problem);
  kildall_facts facts;
  OK(kildall_solution_facts(k, solution, NODE, 3, BEFORE, y, &facts, sizeof facts));
  CHECK(facts.has_value && !facts.is_constant && facts.signed_min == 1 && facts.signed_max == 5);
  CHECK(facts.modulus == 4 && facts.residue == 1);
  CHECK(has_bounds(state_at(solution, 3, AFTER), z, "0", "9"));

  kildall_assertion found[2];
  size_t count;
  OK(kildall_solution_assertions(k, solution, found, 2, sizeof *found, &count));
  CHECK(count == 2 && found[0].label == 10 && found[0].verdict == KILDALL_VERDICT_REFUTED);
  CHECK(found[0].site == EDGE && found[0].index == 1 && found[0].offset == 1);
  CHECK(found[1].label == 20 && found[1].verdict == KILDALL_VERDICT_PROVED);
  CHECK(found[1].site == NODE && found[1].index == 3 && found[1].offset == 2);

  kildall_verdict verdicts[3];
  kildall_expr five = parse(problem, "x == 5");
  OK(kildall_solution_verdict(k, solution, EDGE, 2, AFTER, five, verdicts));
  CHECK(verdicts[0] == KILDALL_VERDICT_PROVED);
  OK(kildall_solution_verdict_bulk(k, solution, NODE, LIST(1, 1, 3), LIST(0, 1, 0), LIST(five, five, five), 3,
                                   verdicts));
  CHECK(verdicts[0] == KILDALL_VERDICT_REFUTED && verdicts[1] == KILDALL_VERDICT_PROVED);
  CHECK(verdicts[2] == KILDALL_VERDICT_UNKNOWN);
}

static void domains_and_options(void) {
  static const char *const names[] = {"parity", "sign",    "constant",  "congruence", "known-bits",   "interval",
                                      "karr",   "octagon", "polyhedra", "collecting", "interval+karr"};
  static const char text[] = "var x : i8\nentry A\nA: x := 2";
  for (size_t i = 0; i < COUNT(names); i++) {
    kildall_graph graph;
    kildall_problem problem;
    kildall_verdict verdict;
    OK(kildall_problem_load(k, "two.kd", text, sizeof text - 1, numeric(names[i]), &graph, &problem));
    OK(kildall_problem_add_text(k, problem, NODE, 0, KILDALL_NONE, "x := x + 1"));
    OK(kildall_solution_verdict(k, solve(problem), NODE, 0, AFTER, parse(problem, "x == 0"), &verdict));
    CHECK(verdict == KILDALL_VERDICT_REFUTED);
  }

  static const uint64_t options[][2] = {
      {KILDALL_OPTION_SOLUTION, KILDALL_SOLUTION_KIND_WIDENED}, {KILDALL_OPTION_STRATEGY, KILDALL_STRATEGY_WORKLIST},
      {KILDALL_OPTION_MAX_STEPS, KILDALL_DEFAULT}, {KILDALL_OPTION_MAX_BYTES, 1 << 30},
      {KILDALL_OPTION_WIDENING_DELAY, 2}, {KILDALL_OPTION_NARROWING_PASSES, 3},
      {KILDALL_OPTION_AUTOMATIC_THRESHOLDS, 0}, {KILDALL_OPTION_SIZE_LIMIT, 1000},
      {KILDALL_OPTION_PROGRESS_INTERVAL, 1}, {KILDALL_OPTION_MAX_CONTEXTS, 8}, {KILDALL_OPTION_FORGET_DEAD, 1},
  };
  kildall_problem loop = load("var i n : int\nentry A\nA -> B: i := 0; n := ?\nB -> B: assume i < 10; i := i + 1");
  for (size_t i = 0; i < COUNT(options); i++)
    OK(kildall_problem_set_option(k, loop, (kildall_option)options[i][0], options[i][1]));
  OK(kildall_problem_set_thresholds(k, loop, (int64_t[]){-1, 10}, 2));
  OK(kildall_problem_set_widening_points(k, loop, LIST(1), 1));
  kildall_solution solution = solve(loop);
  CHECK(info(solution, KILDALL_INFO_KIND) == KILDALL_SOLUTION_KIND_WIDENED);
  CHECK(has_bounds(state_at(solution, 1, BEFORE), 0, "0", "10"));

  kildall_explanation why;
  size_t count;
  OK(kildall_solution_explain(k, solution, NODE, 1, BEFORE, KILDALL_QUESTION_NO_LOWER_BOUND, 0, &why, sizeof why, NULL,
                              0, &count));
  CHECK(why.cause == KILDALL_CAUSE_NONE);
  OK(kildall_solution_explain(k, solution, EDGE, 0, AFTER, KILDALL_QUESTION_NO_UPPER_BOUND, 1, &why, sizeof why, NULL,
                              0, &count));
  CHECK(why.cause == KILDALL_CAUSE_UNKNOWN_VALUE && why.site == EDGE && why.index == 0 && why.offset == 1);
}

static int lies_below(kildall_state state, kildall_state other) {
  uint32_t holds;
  OK(kildall_state_leq(k, state, other, &holds));
  return holds == 1;
}

static int32_t increment(void *user_data, kildall_site site, uint32_t index, kildall_state state) {
  CHECK(site == NODE && index == 0);
  kildall_expr next = parse(*(kildall_problem *)user_data, "x + 1");
  return (int32_t)kildall_state_assign(k, state, LIST(0), &next, 1);
}

static void states(void) {
  static kildall_problem problem;
  problem = load("var x : int\nentry A\nA: x := 9223372036854775807");
  kildall_state low = where(problem, "x >= 0 and x <= 3"), high = where(problem, "x >= 2 and x <= 9"), state;
  uint32_t truth;
  kildall_verdict verdict;
  const char *text;
  OK(kildall_state_copy(k, low, &state));
  OK(kildall_state_join(k, state, high, &truth));
  CHECK(truth == 1 && has_bounds(state, 0, "0", "9") && lies_below(low, state) && !lies_below(state, low));
  OK(kildall_state_set(k, state, low));
  OK(kildall_state_meet(k, state, high));
  CHECK(has_bounds(state, 0, "2", "3"));
  OK(kildall_state_widen(k, state, high));
  CHECK(lies_below(high, state));
  OK(kildall_state_narrow(k, state, high));
  CHECK(has_bounds(state, 0, "2", "9"));
  OK(kildall_state_forget(k, state, LIST(0), 1));
  CHECK(has_bounds(state, 0, NULL, NULL));
  OK(kildall_state_text(k, state, &text));
  OK(kildall_state_free(k, state));

  OK(kildall_state_new(k, problem, KILDALL_EXTREME_UNREACHABLE, &state));
  OK(kildall_state_reachable(k, state, &truth));
  OK(kildall_state_verdict(k, state, parse(problem, "x < 0"), &verdict));
  CHECK(truth == 0 && verdict == KILDALL_VERDICT_UNREACHABLE && has_bounds(state, 0, "1", "0"));

  OK(kildall_problem_add_state_callback(k, problem, NODE, 0, 1, increment, &problem));
  CHECK(has_bounds(state_at(solve(problem), 0, AFTER), 0, "9223372036854775808", "9223372036854775808"));
}

typedef struct {
  int64_t values[2];
  int is_inside;
} sample;

// A state's constraints have many forms, so only the points that they admit are compared.
static int32_t test_sample(void *user_data, const kildall_constraint *constraint) {
  sample *point = user_data;
  int64_t sum = 0;
  CHECK(constraint->size >= sizeof *constraint && constraint->coefficients);
  for (size_t i = 0; i < constraint->count; i++) {
    CHECK(constraint->variables[i] < 2 && atoll(constraint->decimals[i]) == constraint->coefficients[i]);
    sum += constraint->coefficients[i] * point->values[constraint->variables[i]];
  }
  CHECK(atoll(constraint->decimals[constraint->count]) == constraint->constant);
  point->is_inside &= constraint->is_equality ? sum == constraint->constant : sum <= constraint->constant;
  return 0;
}

static void constraints(void) {
  kildall_state state = where(load("domain polyhedra\nvar x y : int"), "y == 2 * x + 1 and x <= 3");
  for (int64_t x = 2; x <= 4; x++)
    for (int64_t y = 4; y <= 9; y++) {
      sample point = {{x, y}, 1};
      OK(kildall_state_constraints(k, state, test_sample, &point));
      CHECK(point.is_inside == (y == 2 * x + 1 && x <= 3));
    }
}

void test_numbers(void) {
  operators();
  statements();
  domains_and_options();
  states();
  constraints();
}

// Variables, expressions, statements and the queries on them.
#include "fixture.h"

enum {
  I8 = KILDALL_TYPE_SIGNED + 8,
  U8 = KILDALL_TYPE_UNSIGNED + 8,
  I32 = KILDALL_TYPE_SIGNED + 32,
  U64 = KILDALL_TYPE_UNSIGNED + 64
};

static kildall_context *context;
static kildall_problem problem;

static void start(const char *domain) {
  problem = forward_problem(context, loop_graph(context), numeric_domain(context, domain));
}

static uint32_t variable(kildall_type type, const char *name) {
  uint32_t number;
  CHECK_OK(kildall_problem_add_variable(context, problem, type, name, &number));
  return number;
}

static kildall_expr constant(kildall_type type, int64_t value) {
  kildall_expr expr;
  CHECK_OK(kildall_expr_constant(context, problem, type, value, &expr));
  return expr;
}

static kildall_expr apply(kildall_op op, kildall_expr a, kildall_expr b) {
  kildall_expr expr;
  CHECK_OK(kildall_expr_op(context, problem, op, a, b, UINT32_MAX, &expr));
  return expr;
}

static kildall_state top(void) {
  kildall_state state;
  CHECK_OK(kildall_state_new(context, problem, KILDALL_EXTREME_TOP, &state));
  return state;
}

static kildall_facts facts_in(kildall_state state, kildall_expr expr) {
  kildall_facts facts;
  CHECK_OK(kildall_state_facts(context, state, expr, &facts, sizeof facts));
  return facts;
}

static kildall_facts facts_before(kildall_solution solution, uint32_t node, kildall_expr expr) {
  kildall_facts facts;
  CHECK_OK(
      kildall_solution_facts(context, solution, KILDALL_SITE_NODE, node, KILDALL_BEFORE, expr, &facts, sizeof facts));
  return facts;
}

#define CHECK_RANGE(query, least, most)                          \
  do {                                                           \
    kildall_facts facts_ = (query);                              \
    CHECK(facts_.has_value && facts_.has_min && facts_.has_max); \
    CHECK_EQ(facts_.signed_min, least);                                 \
    CHECK_EQ(facts_.signed_max, most);                                  \
    CHECK_EQ(facts_.is_constant, (least) == (most));             \
  } while (0)

static void variables_have_types_and_names(void) {
  start("interval");
  uint32_t first, count;
  kildall_type type;
  const char *name;
  CHECK_EQ(variable(KILDALL_TYPE_INT, "%x.addr"), 0);
  CHECK_OK(kildall_problem_add_variables(context, problem, (kildall_type[]){I8, U64}, (const char *[]){NULL, "z"}, 2,
                                         &first));
  CHECK_EQ(first, 1);
  CHECK_OK(kildall_problem_variable(context, problem, 0, NULL, &name));
  CHECK_TEXT(name, "%x.addr");
  CHECK_OK(kildall_problem_variable(context, problem, 1, &type, &name));
  CHECK_EQ(type, I8);
  CHECK_TEXT(name, "v1");

  CHECK_FAILS(
      kildall_problem_add_variables(context, problem, (kildall_type[]){I8, KILDALL_TYPE_SIGNED + 65}, NULL, 2, NULL),
      KILDALL_ERROR_UNKNOWN_ENUM, "2097217");
  CHECK_FAILS(kildall_problem_add_variable(context, problem, KILDALL_TYPE_CONDITION, NULL, &first), KILDALL_ERROR_TYPE,
              "condition");
  CHECK_OK(kildall_problem_variable_count(context, problem, &count));
  CHECK_EQ(count, 3);
  kildall_domain domain;
  CHECK_FAILS(kildall_domain_new_numeric(context, "intervall", &domain), KILDALL_ERROR_INVALID_ARGUMENT, "parity");
}

// C's own arithmetic on 8-bit operands, for a `b` from 1 to 7 or negative.
static bool in_c(kildall_op op, int a, int b, int *result) {
  const int results[] = {[KILDALL_OP_COPY] = a,
                         [KILDALL_OP_NEGATE] = -a,
                         [KILDALL_OP_BIT_NOT] = ~a,
                         [KILDALL_OP_ADD] = a + b,
                         [KILDALL_OP_SUB] = a - b,
                         [KILDALL_OP_MUL] = a * b,
                         [KILDALL_OP_DIV] = a / b,
                         [KILDALL_OP_REM] = a % b,
                         [KILDALL_OP_BIT_AND] = a & b,
                         [KILDALL_OP_BIT_OR] = a | b,
                         [KILDALL_OP_BIT_XOR] = a ^ b,
                         [KILDALL_OP_EQ] = a == b,
                         [KILDALL_OP_NE] = a != b,
                         [KILDALL_OP_LT] = a<b, [KILDALL_OP_LE] = a <= b, [KILDALL_OP_GT] = a> b,
                         [KILDALL_OP_GE] = a >= b,
                         [KILDALL_OP_MIN] = a < b ? a : b,
                         [KILDALL_OP_MAX] = a < b ? b : a,
                         [KILDALL_OP_SHL] = a * (1 << (b & 7)),
                         [KILDALL_OP_SHR] = a >> (b & 7)};
  *result = results[op] & 0xff;
  if (op == KILDALL_OP_SHL || op == KILDALL_OP_SHR) return b > 0 && b < 8;
  return op != KILDALL_OP_CAST && op != KILDALL_OP_ANY && op != KILDALL_OP_SELECT;
}

static void each_operator_is_the_one_it_names(kildall_type type, kildall_op view) {
  start("interval");
  kildall_state state = top();
  bool is_signed = view ? view == KILDALL_OP_AS_SIGNED : type == I8;
  const int8_t lefts[] = {-128, -7, 0, 3, 127}, rights[] = {-1, 3};
  for (kildall_op op = KILDALL_OP_COPY; op <= KILDALL_OP_GE; op++) {
    for (size_t i = 0; i < COUNT(lefts) * COUNT(rights); i++) {
      int a = lefts[i / 2], b = rights[i % 2], expected;
      if (!in_c(op, is_signed ? a : a & 0xff, is_signed ? b : b & 0xff, &expected)) continue;
      kildall_facts facts = facts_in(state, apply(op | view, constant(type, a), constant(type, b)));
      if (!facts.is_constant || facts.unsigned_min != (uint64_t)expected)
        FAIL("operator %u on %d and %d gives %d, not %d", op | view, a, b, (int)facts.unsigned_min, expected);
    }
  }
}

static void overflow_conditions_take_the_view(kildall_type type, kildall_op view) {
  start("interval");
  kildall_state state = top();
  bool is_signed = view ? view == KILDALL_OP_AS_SIGNED : type == I8;
  const int8_t values[] = {-128, -7, -1, 0, 3, 127};
  for (size_t i = 0; i < COUNT(values) * COUNT(values); i++) {
    int a = values[i / COUNT(values)] & (is_signed ? -1 : 0xff);
    int b = values[i % COUNT(values)] & (is_signed ? -1 : 0xff);
    const int exact[] = {a + b, a - b, a * b};
    const kildall_op ops[] = {KILDALL_OP_ADD_OVERFLOWS, KILDALL_OP_SUB_OVERFLOWS, KILDALL_OP_MUL_OVERFLOWS};
    for (size_t k = 0; k < COUNT(ops); k++) {
      int overflows = is_signed ? exact[k] < -128 || exact[k] > 127 : exact[k] < 0 || exact[k] > 255;
      kildall_facts facts = facts_in(state, apply(ops[k] | view, constant(type, a), constant(type, b)));
      CHECK(facts.is_constant);
      CHECK_EQ(facts.unsigned_min, overflows);
    }
  }
}

static void counts_and_overflow_bits_are_instructions(void) {
  start("interval");
  const kildall_op ops[] = {KILDALL_OP_POPCOUNT, KILDALL_OP_LEADING_ZEROS, KILDALL_OP_TRAILING_ZEROS,
                            KILDALL_OP_SUB_OVERFLOWS | KILDALL_OP_AS_UNSIGNED};
  const int expected[] = {2, 26, 3, 1};
  kildall_instruction instructions[COUNT(ops)];
  for (size_t i = 0; i < COUNT(ops); i++)
    instructions[i] = (kildall_instruction){.site = KILDALL_SITE_NODE,
                                            .result = variable(I32, NULL),
                                            .op = ops[i],
                                            .operands = {KILDALL_EXPR_LITERAL, constant(I32, -1)},
                                            .literal = 40};
  CHECK_OK(kildall_problem_add_instructions(context, problem, instructions, COUNT(ops), sizeof *instructions));
  kildall_solution solution = solved(context, problem);
  for (size_t i = 0; i < COUNT(ops); i++)
    CHECK_RANGE(facts_before(solution, 1, instructions[i].result), expected[i], expected[i]);
  kildall_expr expr, one = constant(KILDALL_TYPE_INT, 1);
  CHECK_FAILS(kildall_expr_op(context, problem, KILDALL_OP_POPCOUNT, one, 0, 0, &expr), KILDALL_ERROR_TYPE, "fixed width");
  CHECK_FAILS(kildall_expr_op(context, problem, KILDALL_OP_ADD_OVERFLOWS, one, one, 0, &expr), KILDALL_ERROR_TYPE,
              "fixed width");
}

static void states_follow_statements(void) {
  start("interval+congruence+known-bits");
  uint32_t x = variable(U8, "x"), y = variable(U8, "y");
  kildall_state state = top();
  kildall_expr any, is_case, selected, narrowed;
  kildall_verdict verdict;
  CHECK_OK(kildall_expr_one_of(context, problem, x, (int64_t[]){4, 20, 12}, 3, &is_case));
  CHECK_OK(kildall_expr_any(context, problem, U8, &any));
  CHECK_OK(kildall_expr_op(context, problem, KILDALL_OP_SELECT, is_case, constant(U8, 1), constant(U8, 2), &selected));
  CHECK_RANGE(facts_in(state, selected), 1, 2);
  CHECK_OK(kildall_state_assume(context, state, is_case));
  CHECK_OK(kildall_state_assign(context, state, (uint32_t[]){x, y}, (kildall_expr[]){any, x}, 2));
  kildall_facts facts = facts_in(state, y);
  CHECK(facts.unsigned_min == 4 && facts.unsigned_max == 20 && facts.modulus == 8 && facts.residue == 4);
  CHECK(facts.zeros == 0xe3 && facts.ones == 0x04);
  CHECK_RANGE(facts_in(state, x), -128, 127);
  CHECK_OK(kildall_expr_cast(context, problem, I8, constant(I32, 0x1ff), &narrowed));
  CHECK_RANGE(facts_in(state, narrowed), -1, -1);

  kildall_expr is_small = apply(KILDALL_OP_LT, y, constant(U8, 21)), is_large = apply(KILDALL_OP_NOT, is_small, 0);
  CHECK_OK(kildall_state_verdict(context, state, apply(KILDALL_OP_OR, is_large, is_small), &verdict));
  CHECK_EQ(verdict, KILDALL_VERDICT_PROVED);
  CHECK_OK(kildall_state_verdict(context, state, apply(KILDALL_OP_AND, is_small, is_large), &verdict));
  CHECK_EQ(verdict, KILDALL_VERDICT_REFUTED);
  CHECK_OK(kildall_state_forget(context, state, (uint32_t[]){y, y}, 2));
  CHECK_OK(kildall_state_verdict(context, state, is_small, &verdict));
  CHECK_EQ(verdict, KILDALL_VERDICT_UNKNOWN);

  start("interval");
  CHECK_FAILS(kildall_state_set(context, state, top()), KILDALL_ERROR_INVALID_ARGUMENT, "another");
}

static int32_t note_constraint(void *text, const kildall_constraint *constraint) {
  CHECK(constraint->size >= sizeof *constraint && constraint->count <= 1);
  sprintf((char *)text + strlen(text), "%s %s %s%s;", constraint->count ? constraint->decimals[0] : "0",
          constraint->is_equality ? "=" : "<=", constraint->decimals[constraint->count],
          constraint->coefficients ? "" : " (large)");
  if (constraint->coefficients) CHECK_EQ(constraint->constant, atoll(constraint->decimals[constraint->count]));
  return 0;
}

static void numbers_of_any_size_come_as_text(void) {
  start("interval");
  uint32_t x = variable(KILDALL_TYPE_INT, "x");
  kildall_state state = top();
  kildall_expr large = apply(KILDALL_OP_MUL, constant(KILDALL_TYPE_INT, INT64_MAX), constant(KILDALL_TYPE_INT, 10));
  const char *min, *max;
  char text[200] = "";
  CHECK_OK(kildall_state_assume(context, state, apply(KILDALL_OP_LE, x, large)));
  CHECK_OK(kildall_state_bounds(context, state, x, &min, &max));
  CHECK(min == NULL && !facts_in(state, x).has_max);
  CHECK_TEXT(max, "92233720368547758070");
  CHECK_OK(kildall_state_constraints(context, state, note_constraint, text));
  CHECK_OK(kildall_state_assume(context, state, apply(KILDALL_OP_GT, x, large)));
  CHECK_OK(kildall_state_constraints(context, state, note_constraint, text));
  CHECK_TEXT(text, "1 <= 92233720368547758070 (large);0 <= -1;");
  CHECK(!facts_in(state, x).has_value);
}

// i = 0; while (i < 10) { assert(i < 10); i++; assert(i < 10); } assert(i < 10);
static void a_loop_of_statements(void) {
  start("interval");
  uint32_t i = variable(I32, "i");
  kildall_expr zero = constant(I32, 0), goes_on = apply(KILDALL_OP_LT, i, constant(I32, 10));
  CHECK_OK(kildall_problem_add_assign(context, problem, KILDALL_SITE_NODE, ENTRY, &i, &zero, 1));
  CHECK_OK(kildall_problem_add_assume(context, problem, KILDALL_SITE_EDGE, 1, goes_on));
  CHECK_OK(kildall_problem_add_assume(context, problem, KILDALL_SITE_EDGE, 3, apply(KILDALL_OP_NOT, goes_on, 0)));
  CHECK_OK(kildall_problem_add_assert(context, problem, KILDALL_SITE_NODE, BODY, goes_on, 30));
  CHECK_OK(kildall_problem_add_instruction(context, problem, KILDALL_SITE_NODE, BODY, i, KILDALL_OP_ADD, i,
                                           constant(I32, 1), 0));
  CHECK_OK(kildall_problem_add_assert(context, problem, KILDALL_SITE_NODE, BODY, goes_on, 20));
  CHECK_OK(kildall_problem_add_assert(context, problem, KILDALL_SITE_NODE, EXIT, goes_on, 10));
  kildall_solution solution = solved(context, problem);
  CHECK_OK(kildall_solution_check(context, solution));
  CHECK_EQ(info_of(context, solution, KILDALL_INFO_KIND), KILDALL_SOLUTION_KIND_WIDENED);
  CHECK_EQ(info_of(context, solution, KILDALL_INFO_HIT_SIZE_LIMIT), 0);
  const char *store, *plan;
  CHECK_OK(kildall_solution_plan(context, solution, &store, &plan));
  CHECK_TEXT(store, "sparse");
  CHECK_CONTAINS(plan, "because the domain describes each variable by itself");
  CHECK_OK(kildall_solution_plan(context, solution, NULL, NULL));

  const uint32_t nodes[] = {EXIT, BODY, BODY}, offsets[] = {KILDALL_BEFORE, 2, 1};
  const kildall_verdict expected[] = {KILDALL_VERDICT_REFUTED, KILDALL_VERDICT_UNKNOWN, KILDALL_VERDICT_PROVED};
  kildall_verdict asked[3], one;
  kildall_assertion asserted[3];
  kildall_facts facts[3];
  size_t count;
  CHECK_OK(kildall_solution_assertions(context, solution, NULL, 0, 0, &count));
  CHECK_EQ(count, 3);
  CHECK_OK(kildall_solution_assertions(context, solution, asserted, 3, sizeof asserted[0], &count));
  CHECK_OK(kildall_solution_verdict_bulk(context, solution, KILDALL_SITE_NODE, nodes, offsets,
                                         (kildall_expr[]){goes_on, goes_on, goes_on}, 3, asked));
  for (uint32_t n = 0; n < 3; n++) {
    CHECK_OK(kildall_solution_verdict(context, solution, KILDALL_SITE_NODE, nodes[n], offsets[n], goes_on, &one));
    CHECK(asserted[n].label == 10 * (n + 1) && asserted[n].site == KILDALL_SITE_NODE && asserted[n].index == nodes[n]);
    CHECK(asserted[n].verdict == expected[n] && asked[n] == expected[n] && one == expected[n]);
  }
  CHECK_OK(kildall_solution_facts_bulk(context, solution, KILDALL_SITE_NODE, nodes, offsets, (kildall_expr[]){i, i, i},
                                       3, facts, sizeof facts[0]));
  CHECK_RANGE(facts[0], 10, 10);
  CHECK_RANGE(facts[1], 1, 10);
  CHECK_RANGE(facts[2], 0, 9);
  // An expression may be younger than the solution.
  CHECK_RANGE(facts_before(solution, HEAD, apply(KILDALL_OP_ADD, i, constant(I32, 5))), 5, 15);

  const void *value;
  CHECK_FAILS(kildall_solution_verdict(context, solution, KILDALL_SITE_NODE, 0, 0, i, &one), KILDALL_ERROR_TYPE,
              "condition");
  CHECK_FAILS(kildall_solution_facts(context, solution, KILDALL_SITE_NODE, 0, 0, i, facts, 8),
              KILDALL_ERROR_INVALID_ARGUMENT, "sizeof");
  CHECK_FAILS(kildall_solution_values(context, solution, KILDALL_SITE_NODE, HEAD, 1, 0, &value),
              KILDALL_ERROR_UNSUPPORTED, "interval");

  CHECK_OK(kildall_problem_set_option(context, problem, KILDALL_OPTION_NARROWING_PASSES, 0));
  CHECK_OK(kildall_problem_set_option(context, problem, KILDALL_OPTION_AUTOMATIC_THRESHOLDS, 0));
  CHECK_RANGE(facts_before(solved(context, problem), HEAD, i), 0, INT32_MAX);
  CHECK_OK(kildall_problem_set_thresholds(context, problem, (int64_t[]){500, 50}, 2));
  CHECK_RANGE(facts_before(solved(context, problem), HEAD, i), 0, 50);
  CHECK_OK(kildall_problem_set_widening_points(context, problem, (uint32_t[]){BODY}, 1));
  CHECK_RANGE(facts_before(solved(context, problem), HEAD, i), 0, 51);
  CHECK_OK(kildall_problem_set_option(context, problem, KILDALL_OPTION_WIDENING_DELAY, 20));
  CHECK_RANGE(facts_before(solved(context, problem), HEAD, i), 0, 10);
}

static void instructions_in_bulk_are_all_or_nothing(void) {
  start("interval");
  uint32_t x = variable(I32, "x"), y = variable(I32, "y"), byte = variable(U8, "byte"), count;
  kildall_instruction code[] = {
      {KILDALL_SITE_BOUNDARY, KILDALL_ALL, y, KILDALL_OP_COPY, {KILDALL_EXPR_LITERAL}, 0, 7},
      {KILDALL_SITE_NODE, ENTRY, 0, KILDALL_OP_EQ | KILDALL_OP_ASSUME, {x, KILDALL_EXPR_LITERAL}, 0, 300},
      {KILDALL_SITE_EDGE, 0, x, KILDALL_OP_COPY, {y}, 0, 0},
      {KILDALL_SITE_EDGE, 0, y, KILDALL_OP_COPY | KILDALL_OP_PARALLEL, {x}, 0, 0},
      {KILDALL_SITE_NODE, HEAD, byte, KILDALL_OP_CAST, {y}, 0, 0},
      {KILDALL_SITE_NODE, EXIT, 99, KILDALL_OP_LT | KILDALL_OP_ASSERT, {x, byte}, 0, 0},
  };
  CHECK_FAILS(kildall_problem_add_instructions(context, problem, code, COUNT(code), sizeof code[0]), KILDALL_ERROR_TYPE,
              "instruction 5");
  CHECK_FAILS(kildall_problem_add_instructions(context, problem, code + 3, 1, sizeof code[0]),
              KILDALL_ERROR_INVALID_ARGUMENT, "KILDALL_OP_PARALLEL");
  CHECK_OK(kildall_problem_statement_count(context, problem, KILDALL_SITE_EDGE, 0, &count));
  CHECK_EQ(count, 0);

  code[5].operands[1] = y;
  CHECK_OK(kildall_problem_add_instructions(context, problem, code, COUNT(code), sizeof code[0]));
  kildall_solution solution = solved(context, problem);
  CHECK_RANGE(facts_before(solution, EXIT, x), 7, 7);
  CHECK_RANGE(facts_before(solution, EXIT, y), 300, 300);
  CHECK_RANGE(facts_before(solution, EXIT, byte), 44, 44);
}

static void a_condition_is_assigned_as_a_number(void) {
  start("interval");
  uint32_t x = variable(I32, "x"), byte = variable(U8, "byte");
  kildall_expr holds = apply(KILDALL_OP_LE, byte, constant(U8, 255));
  CHECK_OK(kildall_problem_add_assign(context, problem, KILDALL_SITE_NODE, ENTRY, &x, &holds, 1));
  CHECK_RANGE(facts_before(solved(context, problem), EXIT, x), 1, 1);
}

static void a_field_of_a_later_version_is_not_ignored(void) {
  start("interval");
  struct {
    kildall_instruction known;
    uint64_t later;
  } longer = {{KILDALL_SITE_NODE, ENTRY, variable(I32, "x"), KILDALL_OP_ANY, {0}, 0, 0}, 0};
  CHECK_OK(kildall_problem_add_instructions(context, problem, &longer.known, 1, sizeof longer));
  longer.later = 1;
  CHECK_FAILS(kildall_problem_add_instructions(context, problem, &longer.known, 1, sizeof longer),
              KILDALL_ERROR_UNSUPPORTED, "field");
}

static void nonsense_is_refused(void) {
  start("interval");
  uint32_t x = variable(I32, "x"), byte = variable(U8, "byte");
  kildall_expr expr = x;
  // A type where a view is meant must not pass as the other view.
  CHECK_STATUS(kildall_expr_op(context, problem, KILDALL_OP_LT | KILDALL_TYPE_SIGNED, x, x, 0, &expr),
               KILDALL_ERROR_UNKNOWN_ENUM);
  CHECK_STATUS(kildall_problem_set_option(context, problem, KILDALL_OPTION_SOLUTION, KILDALL_STRATEGY_KLEENE),
               KILDALL_ERROR_UNKNOWN_ENUM);
  CHECK_FAILS(kildall_expr_op(context, problem, KILDALL_OP_ADD, x, byte, 0, &expr), KILDALL_ERROR_TYPE, "u8");
  CHECK_FAILS(kildall_expr_op(context, problem, KILDALL_OP_CAST, x, 0, 0, &expr), KILDALL_ERROR_INVALID_ARGUMENT,
              "type");
  CHECK_FAILS(kildall_problem_add_assume(context, problem, KILDALL_SITE_NODE, HEAD, x), KILDALL_ERROR_TYPE, "node 1");
  CHECK_FAILS(kildall_problem_add_assign(context, problem, KILDALL_SITE_EDGE, 2, &x, &byte, 1), KILDALL_ERROR_TYPE,
              "edge 2");
  CHECK_FAILS(
      kildall_problem_add_assign(context, problem, KILDALL_SITE_NODE, 0, (uint32_t[]){x, x}, (uint32_t[]){x, x}, 2),
      KILDALL_ERROR_TYPE, "twice");
  CHECK_FAILS(kildall_problem_add_value_callback(context, problem, KILDALL_SITE_NODE, 0, 1, generate_index, NULL),
              KILDALL_ERROR_UNSUPPORTED, "kildall_problem_add_state_callback");
  CHECK_OK(kildall_problem_add_assign(context, problem, KILDALL_SITE_NODE, 0, &x, &x, 1));
  CHECK_FAILS(kildall_problem_set_domain(context, problem, bits_domain(context, KILDALL_JOIN_MAY, 1)),
              KILDALL_ERROR_UNSUPPORTED, "bits may 1");

  kildall_status status = KILDALL_OK;
  for (int depth = 0; depth < 100000 && !status; depth++)
    status = kildall_expr_op(context, problem, KILDALL_OP_ADD, expr, x, 0, &expr);
  CHECK_FAILS(status, KILDALL_ERROR_LIMIT, "expression");
}

int main(void) {
  context = new_context();
  variables_have_types_and_names();
  each_operator_is_the_one_it_names(I8, 0);
  each_operator_is_the_one_it_names(U8, 0);
  each_operator_is_the_one_it_names(I8, KILDALL_OP_AS_UNSIGNED);
  each_operator_is_the_one_it_names(U8, KILDALL_OP_AS_SIGNED);
  overflow_conditions_take_the_view(I8, 0);
  overflow_conditions_take_the_view(U8, 0);
  overflow_conditions_take_the_view(I8, KILDALL_OP_AS_UNSIGNED);
  overflow_conditions_take_the_view(U8, KILDALL_OP_AS_SIGNED);
  counts_and_overflow_bits_are_instructions();
  states_follow_statements();
  numbers_of_any_size_come_as_text();
  a_loop_of_statements();
  instructions_in_bulk_are_all_or_nothing();
  a_condition_is_assigned_as_a_number();
  a_field_of_a_later_version_is_not_ignored();
  nonsense_is_refused();
  CHECK_OK(kildall_context_free(context));
  return 0;
}

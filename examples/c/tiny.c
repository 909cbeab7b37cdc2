// A tiny optimising compiler: it folds constants, drops bounds checks and removes dead stores, and then
// runs the program before and after to show that nothing changed.
// Usage: tiny [DOMAIN [PROGRAM]]
#include "kildall.h"
#include "tiny/parse.h"

#define TRY(call) if (call) fprintf(stderr, "%s\n", kildall_context_message(k)), exit(1)

static const char example[] =
    "size = 2 * 5; scale = size - 7; unused = scale * 9;\n"
    "i = 0; while i < size { m[i] = i * scale; i = i + 1; }\n"
    "n = read;\n"
    "if size < 5 { print 0; }\n"
    "print m[n & 7];\n"
    "j = 0; while j < n { if n < size { print m[j + 1]; } j = j + 1; }\n"
    "print m[n];\n";

enum { I32 = KILDALL_TYPE_SIGNED + 32 };

// A node for each instruction, and the two edges out of each.
typedef struct {
  kildall_graph graph;
  uint32_t next[MAX_CODE], taken[MAX_CODE];
} flow;

static void build_flow(kildall_context *k, const program *p, flow *f) {
  const uint32_t entry = 0;
  TRY(kildall_graph_new(k, p->length, &f->graph));
  TRY(kildall_graph_set_entries(k, f->graph, &entry, 1));
  for (int at = 0; at < p->length; at++) {
    const instruction *it = &p->code[at];
    if (it->op != JUMP && it->op != HALT) TRY(kildall_graph_add_edge(k, f->graph, at, at + 1, &f->next[at]));
    if (it->op == JUMP || it->op == UNLESS) TRY(kildall_graph_add_edge(k, f->graph, at, it->target, &f->taken[at]));
  }
}

// Variables keep their numbers, and a variable's number is the expression for its value.
static kildall_expr value_of(kildall_context *k, kildall_problem problem, operand in) {
  kildall_expr value = in.variable;
  if (in.variable == NO_VARIABLE) TRY(kildall_expr_constant(k, problem, I32, in.constant, &value));
  return value;
}

// What a CHECK or an UNLESS needs to go on to the next instruction. One unsigned comparison covers both bounds.
static kildall_expr condition_of(kildall_context *k, kildall_problem problem, const instruction *it) {
  const kildall_op less = it->op == CHECK ? KILDALL_OP_LT | KILDALL_OP_AS_UNSIGNED : KILDALL_OP_LT;
  const kildall_expr a = value_of(k, problem, it->in[0]);
  const kildall_expr b = value_of(k, problem, it->op == CHECK ? constant(MEMORY) : it->in[1]);
  kildall_expr condition;
  TRY(kildall_expr_op(k, problem, less, a, b, 0, &condition));
  return condition;
}

static void describe(kildall_context *k, kildall_problem problem, const flow *f, int at, const instruction *it) {
  static const kildall_op operators[HALT + 1] = {
      [COPY] = KILDALL_OP_COPY,   [ADD] = KILDALL_OP_ADD,  [SUB] = KILDALL_OP_SUB,  [MUL] = KILDALL_OP_MUL,
      [AND] = KILDALL_OP_BIT_AND, [READ] = KILDALL_OP_ANY, [LOAD] = KILDALL_OP_ANY,
  };
  if (it->result != NO_VARIABLE) {
    const kildall_expr a = value_of(k, problem, it->in[0]), b = value_of(k, problem, it->in[1]);
    TRY(kildall_problem_add_instruction(k, problem, KILDALL_SITE_NODE, at, it->result, operators[it->op], a, b, 0));
  } else if (it->op == CHECK || it->op == UNLESS) {
    kildall_expr holds = condition_of(k, problem, it), fails;
    TRY(kildall_problem_add_assume(k, problem, KILDALL_SITE_EDGE, f->next[at], holds));
    TRY(kildall_expr_op(k, problem, KILDALL_OP_NOT, holds, 0, 0, &fails));
    if (it->op == UNLESS) TRY(kildall_problem_add_assume(k, problem, KILDALL_SITE_EDGE, f->taken[at], fails));
  }
}

static void delete_instruction(instruction *it) {
  *it = (instruction){NOP, NO_VARIABLE, 0, {constant(0), constant(0)}};
}

static void simplify(kildall_context *k, kildall_problem problem, kildall_solution ranges, int at, instruction *it) {
  uint32_t reachable;
  TRY(kildall_solution_reachable(k, ranges, KILDALL_SITE_NODE, at, 1, KILDALL_BEFORE, &reachable));
  kildall_verdict verdict = KILDALL_VERDICT_UNKNOWN;
  if (it->op == CHECK || it->op == UNLESS)
    TRY(kildall_solution_verdict(k, ranges, KILDALL_SITE_NODE, at, KILDALL_BEFORE, condition_of(k, problem, it),
                                 &verdict));
  if ((!reachable && it->op != HALT) || verdict == KILDALL_VERDICT_PROVED) delete_instruction(it);
  if (it->op == UNLESS && verdict == KILDALL_VERDICT_REFUTED)
    *it = (instruction){JUMP, NO_VARIABLE, it->target, {constant(0), constant(0)}};
  for (operand *in = it->in; in < it->in + 2; in++) {
    if (in->variable == NO_VARIABLE) continue;
    kildall_facts facts;
    TRY(kildall_solution_facts(k, ranges, KILDALL_SITE_NODE, at, KILDALL_BEFORE, in->variable, &facts, sizeof facts));
    if (facts.is_constant) *in = constant((int32_t)facts.signed_min);
  }
}

static void fold_constants_and_checks(kildall_context *k, program *p, const char *domain_name) {
  flow f;
  kildall_domain domain;
  kildall_problem problem;
  kildall_solution ranges;
  build_flow(k, p, &f);
  TRY(kildall_domain_new_numeric(k, domain_name, &domain));
  TRY(kildall_problem_new(k, f.graph, domain, KILDALL_DIRECTION_FORWARD, &problem));
  for (int variable = 0; variable < p->name_count; variable++)
    TRY(kildall_problem_add_variable(k, problem, I32, p->names[variable], NULL));
  for (int at = 0; at < p->length; at++) describe(k, problem, &f, at, &p->code[at]);
  TRY(kildall_problem_solve(k, problem, &ranges));
  for (int at = 0; at < p->length; at++) simplify(k, problem, ranges, at, &p->code[at]);
}

static void set_liveness_transfer(kildall_context *k, kildall_problem problem, int at, const instruction *it) {
  uint32_t reads[2], read_count = 0, written = it->result;
  for (const operand *in = it->in; in < it->in + 2; in++)
    if (in->variable != NO_VARIABLE) reads[read_count++] = in->variable;
  TRY(kildall_problem_clear_statements(k, problem, KILDALL_SITE_NODE, at, 1));
  TRY(kildall_problem_add_gen_kill(k, problem, KILDALL_SITE_NODE, at, reads, read_count, &written,
                                   it->result != NO_VARIABLE));
}

// Removing a store can leave another dead, so the problem is edited and solved again until none is.
static void remove_dead_stores(kildall_context *k, program *p) {
  flow f;
  kildall_domain sets;
  kildall_problem problem;
  build_flow(k, p, &f);
  TRY(kildall_domain_new_bits(k, KILDALL_JOIN_MAY, p->name_count, &sets));
  TRY(kildall_problem_new(k, f.graph, sets, KILDALL_DIRECTION_BACKWARD, &problem));
  for (int at = 0; at < p->length; at++) set_liveness_transfer(k, problem, at, &p->code[at]);
  for (int changed = 1; changed--;) {
    kildall_solution liveness;
    const uint64_t *live[MAX_CODE];
    TRY(kildall_problem_solve(k, problem, &liveness));
    TRY(kildall_solution_bits(k, liveness, KILDALL_SITE_NODE, 0, p->length, KILDALL_AFTER, live));
    for (int at = 0; at < p->length; at++) {
      instruction *it = &p->code[at];
      if (it->result == NO_VARIABLE || it->op == READ || live[at][it->result / 64] >> it->result % 64 & 1) continue;
      delete_instruction(it);
      set_liveness_transfer(k, problem, at, it);
      changed = 1;
    }
    TRY(kildall_solution_free(k, liveness));
  }
}

static int count(const program *p, opcode op) {
  int found = 0;
  for (int at = 0; at < p->length; at++) found += p->code[at].op == op;
  return found;
}

int main(int argc, char **argv) {
  static program original, optimised;
  parse(argc > 2 ? argv[2] : example, &original);
  optimised = original;

  kildall_context *k = NULL;
  TRY(kildall_context_new(&k));
  fold_constants_and_checks(k, &optimised, argc > 1 ? argv[1] : "interval+octagon");
  remove_dead_stores(k, &optimised);
  kildall_context_free(k);  // With all that was made in it.

  print_program(&optimised);
  printf("%d of %d instructions and %d of %d checks are left\n", optimised.length - count(&optimised, NOP),
         original.length, count(&optimised, CHECK), count(&original, CHECK));
  for (int32_t input = -20; input <= 20; input++)
    if (run(&original, input) != run(&optimised, input)) return printf("they differ on %d\n", (int)input), 1;
  return 0;
}

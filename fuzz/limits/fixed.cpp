// The fixed limits: what is past one is refused at once, and what is within them fits a small stack.
#include <sys/mman.h>

#include "../../c_tests/fixture.h"
#include "trial.h"

namespace {

// An array of zeros that takes address space but no memory.
template <class T> const T *zeros(size_t count) {
  void *pages = mmap(nullptr, count * sizeof(T), PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  CHECK(pages != MAP_FAILED);
  return static_cast<const T *>(pages);
}

// Tries a call that must be refused. `arrays` is the room for its arguments.
#define REFUSED(name, arrays, part_of_message, ...)                                                                    \
  trial("refusal: " name, 64 * MIB + (arrays), [](kildall_context *context) {                                          \
    [[maybe_unused]] uint64_t made;                                                                                    \
    const kildall_graph graph = loop_graph(context);                                                                   \
    [[maybe_unused]] kildall_problem problem = forward_problem(context, graph, numeric_domain(context, "interval"));   \
    CHECK_FAILS((__VA_ARGS__), KILDALL_ERROR_LIMIT, part_of_message);                                                  \
  })

kildall_status double_sum(kildall_context *context, kildall_problem problem) {
  kildall_expr sum;
  kildall_status status = kildall_expr_any(context, problem, KILDALL_TYPE_INT, &sum);
  while (status == KILDALL_OK) status = kildall_expr_op(context, problem, KILDALL_OP_ADD, sum, sum, 0, &sum);
  return status;
}

kildall_status keep_lifting(kildall_context *context) {
  kildall_domain domain = numeric_domain(context, "sign");
  kildall_status status = KILDALL_OK;
  while (status == KILDALL_OK)
    status = kildall_domain_new_combined(context, KILDALL_COMBINATOR_LIFT, &domain, 1, &domain);
  return status;
}

kildall_status keep_squaring(kildall_context *context) {
  kildall_domain domain;
  kildall_status status = kildall_domain_new_finite(context, 1, nullptr, nullptr, nullptr, 0, &domain);
  while (status == KILDALL_OK) {
    const kildall_domain parts[] = {domain, domain};
    status = kildall_domain_new_combined(context, KILDALL_COMBINATOR_PRODUCT, parts, 2, &domain);
  }
  return status;
}

kildall_status huge_values(kildall_context *context) {
  kildall_host_lattice lattice{};
  lattice.size = sizeof lattice, lattice.value_size = (1 << 28) + 1;
  lattice.bottom = [](void *, void *) { return 0; };
  lattice.join = [](void *, void *, const void *, uint32_t *) { return 0; };
  kildall_domain domain;
  return kildall_domain_new_host(context, &lattice, &domain);
}

// In SSA form, so that intervals of a fixed width take the sparse solver.
std::string deep_program(const std::string &type, const std::string &value, const std::string &condition) {
  return "var x y z : " + type + "\nentry A\nA: assume 0 <= x and x <= 1 and 1 <= y and y <= 2\nB: z := " + value +
         "\nA -> B\nB -> C: assume not (" + condition + ")\nB: assert " + condition + "\n";
}

void work_through(kildall_context *context, const std::string &file) {
  kildall_problem problem;
  const char *text;
  kildall_explanation why;
  size_t length;
  CHECK_OK(load(context, file, &problem));
  CHECK_OK(kildall_problem_dump(context, problem, &text));
  const kildall_solution solution = solved(context, problem);
  CHECK_OK(kildall_solution_check(context, solution));
  CHECK_OK(kildall_solution_text(context, solution, KILDALL_FORMAT_JSON, &text));
  CHECK_OK(kildall_solution_explain(context, solution, KILDALL_SITE_NODE, 1, KILDALL_AFTER,
                                    KILDALL_QUESTION_NO_UPPER_BOUND, 0, &why, sizeof why, nullptr, 0, &length));
}

} // namespace

void try_refusals() {
  constexpr size_t EDGES = (1 << 28) + 1, VARIABLES = (1 << 26) + 1, ITEMS = (1 << 30) + 1;
  REFUSED("nodes", 0, "67108864 nodes", kildall_graph_new(context, (1 << 26) + 1, &made));
  REFUSED("more nodes", 0, "67108864 nodes", kildall_graph_add_nodes(context, graph, 1 << 26, nullptr));
  REFUSED("edges", 8 * EDGES, "268435456 edges",
          kildall_graph_add_edges(context, graph, zeros<uint32_t>(EDGES), zeros<uint32_t>(EDGES), EDGES, nullptr));
  REFUSED("facts", 0, "268435456", kildall_domain_new_bits(context, KILDALL_JOIN_MAY, (1 << 28) + 1, &made));
  REFUSED(
      "listed facts", 4 * ITEMS, "1073741824",
      kildall_problem_add_gen_kill(context, forward_problem(context, graph, bits_domain(context, KILDALL_JOIN_MAY, 1)),
                                   KILDALL_SITE_NODE, 0, zeros<uint32_t>(ITEMS), ITEMS, nullptr, 0));
  REFUSED("variables", 4 * VARIABLES, "67108864 variables",
          kildall_problem_add_variables(context, problem, zeros<kildall_type>(VARIABLES), nullptr, VARIABLES, nullptr));
  REFUSED("elements", 0, "4096", kildall_domain_new_finite(context, UINT32_MAX, nullptr, nullptr, nullptr, 0, &made));
  REFUSED("parts", 0, "64 domains", keep_lifting(context));
  REFUSED("names of elements", 0, "4096 bytes", keep_squaring(context));
  REFUSED("value size", 0, "268435456", huge_values(context));
  REFUSED("shared operands", 0, "262144 operators", double_sum(context, problem));
  REFUSED("file size", ITEMS, "1073741824 bytes",
          kildall_problem_load(context, nullptr, zeros<char>(ITEMS), ITEMS, 0, &made, &problem));

#define REFUSED_FILE(name, part_of_message, file)                                                                      \
  REFUSED("file: " name, 64 * MIB, part_of_message, load(context, file, &made))
  REFUSED_FILE("facts", "268435456", "domain bits may 268435457");
  REFUSED_FILE("elements", "4096", "domain finite(" + repeated("e# < ", 100000) + "top)");
  REFUSED_FILE("product of elements", "4096", "domain product(" + repeated("finite(a < b), ", 40) + "finite(a < b))");
  REFUSED_FILE("parts", "64", "domain " + repeated("lift(", 100000) + "sign" + repeated(")", 100000));
  REFUSED_FILE("brackets", "256 deep", "var x : int\nA: x := " + repeated("(", 1000000));
  REFUSED_FILE("nesting", "256 deep", "var x : int\nA: x := " + repeated("~", 257) + "x");
  REFUSED_FILE("operators", "262144 operators", "var x : int\nA: x := x" + repeated("+x", 2000000));
  REFUSED_FILE("decimal", "4096 bits", "var x : int\nA: x := " + repeated("9", 4000000));
  REFUSED_FILE("hexadecimal", "4096 bits", "var x : int\nA: x := 0x1" + repeated("0", 1024));
  REFUSED_FILE("threshold", "4096 bits", "option thresholds " + repeated("9", 4000000));
}

void try_deep_expressions() {
  struct Shape {
    const char *name, *before, *after;
    size_t levels;
    bool is_condition;
  };
  // With the comparison and the `not` round it, each is about 256 deep.
  static const Shape shapes[] = {
      {"differences", "y - (", ")", 254, false},
      {"products", "(", ") * y", 254, false},
      {"complements", "~", "", 254, false},
      {"divisions", "(", " / y)", 254, false},
      {"shifts and masks", "((", " >> y) | y)", 127, false},
      {"minima", "min(y, ", ")", 254, false},
      {"selections", "select(x < y, y, ", ")", 253, false},
      {"conditions in selections", "select(", " < y, x, y)", 127, false},
      {"negations", "not ", "", 254, true},
      {"alternations", "x < y and (y < x or (", "))", 127, true},
  };
  for (const std::string domain : NUMERIC_DOMAINS)
    for (const Shape &shape : shapes)
      trial("depth: " + domain + ", " + shape.name, 256 * MIB, [&](kildall_context *context) {
        const std::string nest = repeated(shape.before, shape.levels) + (shape.is_condition ? "x != y" : "x") +
                                 repeated(shape.after, shape.levels);
        for (const char *type : {"int", "i32"})
          work_through(context, "domain " + domain + "\n" +
                                    (shape.is_condition ? deep_program(type, "y", nest)
                                                        : deep_program(type, nest, nest + " <= y")));
      });
}

// Anything that recursed over these would overflow the stack, and anything quadratic would pass the cap on time.
void try_long_shapes() {
  constexpr size_t LENGTH = 30000;
  const std::string last = std::to_string(LENGTH),
                    variables = "var x" + repeated(" v#", LENGTH + 1) + " : i32\nentry A\n";
  const std::pair<const char *, std::string> shapes[] = {
      {"sum", variables + "A -> B: x := 1" + repeated(" + v#", LENGTH)},
      {"conjunction", variables + "A -> B: assume true" + repeated(" and v# > 0", LENGTH)},
      {"switch", variables + "A -> B: assume false" + repeated(" or x == #", LENGTH)},
      {"phis", variables + "A -> B: x" + repeated(", v#", LENGTH) + " := 0" + repeated(", v@", LENGTH)},
      {"fan", variables + repeated("A -> B: x := #\n", LENGTH)},
      {"ring", "var x : i32\nentry N0\n" + repeated("N# -> N@\n", LENGTH) + "N" + last + " -> N0: x := x + 1"},
      {"calls", "var x : i32\nroot f0\n" + repeated("proc f#()\nentry E#\nexit E#\nE#: call f@()\n", LENGTH) +
                    "proc f" + last + "()\nentry Z\nexit Z\nZ: x := 1"},
  };
  for (const std::string domain : {"interval", "karr", "octagon", "polyhedra", "collecting"})
    for (const auto &shape : shapes)
      trial("length: " + domain + ", " + shape.first, 1024 * MIB,
            [&](kildall_context *context) { work_through(context, "domain " + domain + "\n" + shape.second); });
}

// A host written against the C++ header of 1.0, which uses each of its public names.
#include <algorithm>
#include <cstdlib>

#include "kildall.hpp"

#define CHECK(...) ((__VA_ARGS__) ? void() : (std::fprintf(stderr, "%s:%d\n", __FILE__, __LINE__), std::exit(1)))

namespace {

constexpr kildall_site node = KILDALL_SITE_NODE, edge = KILDALL_SITE_EDGE;
using List = std::vector<uint32_t>;

// 0 -> 1, and a loop at 1.
kildall::Graph loop(const kildall::Context &context) {
  kildall::Graph graph(context, 2);
  CHECK(graph.add_edge(0, 1) == 0 && graph.add_edges({1}, List{1}) == 1);
  graph.set_entries({0});
  graph.set_exits({1});
  return graph;
}

void owners(const kildall::Context &context) {
  kildall::Graph graph(context);
  CHECK(graph && graph.add_node() == 0 && graph.add_node() == 1 && graph.add_edge(0, 0) == 0);
  const uint32_t one[] = {1};
  kildall::Numbers numbers(one);
  CHECK(numbers.data == one && numbers.size == 1);
  graph.remove_nodes(numbers);
  graph.remove_edges({0});
  kildall::Handle handle{graph.release()};
  kildall::Graph adopted(context, handle);
  CHECK(!graph && adopted.get() == handle.value && adopted.context().get() == context.get());
  graph = std::move(adopted);
  CHECK(graph.call(kildall_graph_add_nodes, 1u, nullptr) && graph.ask(kildall::none, kildall_graph_add_nodes, 1u) == 3);
  CHECK(context.ask(kildall::none, kildall_graph_add_nodes, graph.get(), 1u) == 4);
  kildall::Object<kildall_graph_free> plain(context, context.make(kildall_graph_new, 1u));
  CHECK(context.call(kildall_graph_add_edge, plain.get(), 0u, 0u, nullptr));

  int caught = 0;
  try {
    graph.add_edge(0, 9);
  } catch (const kildall::Error &error) {
    caught += error.status == KILDALL_ERROR_OUT_OF_RANGE && error.host_code == 0 && *error.what();
  }
  try {
    context.fail(kildall::Error(KILDALL_ERROR_CALLBACK, "mine", 7));
  } catch (const std::runtime_error &) {
    caught++;
  }
  CHECK(caught == 2 && !context.error());
  context.clear_error();
}

void bit_sets(const kildall::Context &context) {
  kildall::Graph graph = loop(context);
  kildall::Domain<kildall::Bits> domain = kildall::bit_sets(context, KILDALL_JOIN_MAY, 70);
  CHECK(domain.fact_count == 70);
  kildall::Problem problem(graph, domain, KILDALL_DIRECTION_FORWARD);
  problem.add_gen_kill(node, 0, {0, 1, 2});
  problem.add_gen_kill(edge, 0, {}, {2});
  problem.add_transfer(node, 1, 1, [](uint32_t, kildall::Bits &bits) {
    if (bits.contains(0)) bits.insert(69);
    bits.erase(0);
  });
  kildall::Solution<kildall::Bits> solution = problem.solve();
  std::optional<kildall::ConstBits> after = solution.after(1);
  CHECK(after->facts() == List{1, 69} && after->size == 70 && after->word_count() == 2 && after->words[1] == 32);
  CHECK(solution.before(1)->facts() == List{0, 1, 69} && solution.at(edge, 0, KILDALL_BEFORE)->contains(2));
  CHECK(solution.check() && solution.info(KILDALL_INFO_KIND) == KILDALL_SOLUTION_KIND_LEAST_FIXPOINT);

  auto copy = problem.copy();
  copy.clear_statements(node, 1);
  kildall::Solution<kildall::Bits> adopted(solution, context.make(kildall_problem_solve, copy.get()));
  CHECK(adopted.after(1)->facts() == List{0, 1});
  kildall::Problem<kildall::Bits> raw(context, context.make(kildall_problem_copy, copy.get()));
  raw.set_progress([](uint64_t) { throw 5; });
  try {
    (void)raw.solve();
    CHECK(false);
  } catch (int thrown) {
    CHECK(thrown == 5);
  }
}

void numbers(const kildall::Context &context) {
  kildall::Graph graph = loop(context);
  kildall::Problem problem(graph, kildall::numeric(context, "interval"), KILDALL_DIRECTION_FORWARD);
  const kildall_type type = KILDALL_TYPE_SIGNED + 32;
  uint32_t i = problem.add_variable(type, "i"), byte = problem.add_variable(type);
  kildall_expr below = problem.expr(KILDALL_OP_LT, i, problem.constant(type, 10));
  kildall_expr next = problem.expr(KILDALL_OP_ADD, i, problem.constant(type, 1));
  problem.add_assign(node, 0, i, problem.constant(type, 0));
  problem.add_assign(node, 0, byte, problem.cast(type, problem.any(KILDALL_TYPE_UNSIGNED + 8)));
  problem.add_assume(edge, 1, below);
  problem.add_assert(edge, 1, below, 7);
  problem.add_transfer(edge, 1, 1, [=](uint32_t, kildall::State &state) { state.assign(i, next); });
  problem.set_option(KILDALL_OPTION_SOLUTION, KILDALL_SOLUTION_KIND_LEAST_FIXPOINT);

  auto solution = problem.solve();
  std::vector<kildall_assertion> found = solution.assertions();
  CHECK(found.size() == 1 && found[0].label == 7 && found[0].verdict == KILDALL_VERDICT_PROVED);
  CHECK(solution.verdict(node, 1, KILDALL_BEFORE, below) == KILDALL_VERDICT_UNKNOWN);
  kildall::State head = solution.before(1), state = head.copy();
  CHECK(head.is_reachable() && head.facts(i)->signed_max == 10 && head.facts(byte)->signed_max == 255);
  state.assume(problem.expr(KILDALL_OP_NOT, below));
  CHECK(state.verdict(below) == KILDALL_VERDICT_REFUTED && state.join(head) && !state.text().empty());
  state.forget({i});
  CHECK(state.facts(i)->signed_max == INT32_MAX);
}

// Has only what is required.
struct Words {
  std::string longest;
  void join(const Words &other) { longest = std::max(longest, other.longest); }
  bool operator==(const Words &other) const { return longest == other.longest; }
};

// Has everything, in each of the forms that an operation may take.
struct Level {
  int value;
  static Level bottom() { return {1}; }
  static Level top() { return {1000}; }
  bool join(const Level &other) { return other.value > value && (value = other.value, true); }
  Level meet(const Level &other) const { return {std::min(value, other.value)}; }
  Level widen(const Level &other) const { return other.value > value ? top() : *this; }
  void narrow(const Level &other) { value = other.value; }
  size_t hash() const { return static_cast<size_t>(value); }
  std::string text() const { return "level" + std::to_string(value); }
  bool operator==(const Level &other) const { return value == other.value; }
};

void lattices(const kildall::Context &context) {
  kildall::Graph graph = loop(context);
  kildall::Problem words(graph, kildall::lattice<Words>(context), KILDALL_DIRECTION_BACKWARD);
  words.add_transfer(node, 1, 1, [](uint32_t, Words &value) { value.longest.assign(40, 'a'); });
  CHECK(words.solve().before(0)->longest.size() == 40);

  kildall::Problem levels(graph, kildall::lattice<Level>(context), KILDALL_DIRECTION_FORWARD);
  levels.add_transfer(edge, 1, 1, [](uint32_t, Level &level) -> int32_t {
    level.value = std::min(level.value + 1, 10);
    return 0;
  });
  auto solution = levels.solve();
  const Level *start = solution.before(0), *head = solution.before(1);
  CHECK(start->value == 1 && head->value == 10 && solution.info(KILDALL_INFO_KIND) == KILDALL_SOLUTION_KIND_WIDENED);
  kildall::State state(context, context.make(kildall_state_new, levels.get(), KILDALL_EXTREME_TOP));
  CHECK(state.text().find("level1000") != std::string::npos);
}

}  // namespace

int main() {
  kildall::Context context;
  owners(context);
  bit_sets(context);
  numbers(context);
  lattices(context);
}

// kildall.hpp. This is built twice: with exceptions, and with -fno-exceptions -fno-rtti.
#include <algorithm>
#include <array>
#include <set>

#include "check.h"
#include "kildall.hpp"

namespace {

using namespace kildall;
using Facts = std::vector<uint32_t>;
enum : uint32_t { ENTRY, HEAD, BODY, EXIT, ORPHAN };

Graph loop(const Context &context) {
  Graph graph(context, 4);
  const uint32_t from[] = {ENTRY, HEAD, BODY};
  CHECK_EQ(graph.add_edges(from, std::array<uint32_t, 3>{HEAD, BODY, HEAD}), 0);
  CHECK_EQ(graph.add_edge(HEAD, EXIT), 3);
  CHECK_EQ(graph.add_node(), ORPHAN);
  graph.set_entries({ENTRY});
  graph.set_exits(Facts{EXIT});
  return graph;
}

template <class Action>
Error failure_of(const Context &context, Action action) {
#ifdef __cpp_exceptions
  try {
    action();
  } catch (const Error &error) {
    CHECK(!context.error());
    return error;
  }
#else
  action();
  if (auto error = context.error()) return context.clear_error(), *error;
#endif
  FAIL("nothing failed");
}

void bit_sets_take_lists_and_lambdas() {
  Context context;
  Graph graph = loop(context);
  Problem problem(graph, bit_sets(context, KILDALL_JOIN_MAY, 130), KILDALL_DIRECTION_FORWARD);
  problem.add_gen_kill(KILDALL_SITE_NODE, ENTRY, {0, 63, 64});
  problem.add_transfer(KILDALL_SITE_NODE, BODY, 1, [fact = std::make_unique<uint32_t>(129)](uint32_t node, Bits &set) {
    CHECK(node == BODY && set.word_count() == 3);
    if (set.contains(63)) set.insert(*fact);
    set.erase(64);
  });
  auto solution = problem.solve();
  CHECK(solution.after(BODY)->facts() == (Facts{0, 63, 129}));
  CHECK(solution.at(KILDALL_SITE_EDGE, 3, KILDALL_AFTER)->facts() == (Facts{0, 63, 64, 129}));
  CHECK(!solution.before(ORPHAN) && solution.check());

  problem.clear_statements(KILDALL_SITE_NODE, ENTRY);
  CHECK(problem.solve().before(EXIT)->facts().empty());
  graph.remove_edges({3});
  graph.remove_nodes({BODY});
  CHECK_EQ(problem.solve().info(KILDALL_INFO_STEPS), 2);
}

void a_solution_keeps_its_context_and_lambdas_alive() {
  auto token = std::make_shared<uint32_t>(2);
  std::weak_ptr<uint32_t> watch = token;
  std::optional solution = [&] {
    Context context;
    Graph graph = loop(context);
    Problem problem(graph, bit_sets(context, KILDALL_JOIN_MUST, 3), KILDALL_DIRECTION_BACKWARD);
    problem.add_transfer(KILDALL_SITE_NODE, EXIT, 1,
                         [fact = std::move(token)](uint32_t, Bits set) { set.insert(*fact); });
    return problem.solve();
  }();
  CHECK(solution->check() && solution->before(ENTRY)->facts() == Facts{2} && !watch.expired());
  solution.reset();
  CHECK(watch.expired());
}

void owners_free_their_handle_once() {
  Context context;
  Graph first = loop(context), second(context);
  kildall_graph kept = first.get(), replaced = second.get();
  second = std::move(first);
  CHECK(!first && second.get() == kept);
  CHECK_EQ(kildall_graph_size(context.get(), replaced, nullptr, nullptr), KILDALL_ERROR_STALE_HANDLE);
  {
    Graph adopter(context, Handle{second.release()});
    CHECK_TEXT(adopter.ask<const char *>("", kildall_graph_node_name, HEAD), "n1");
  }
  CHECK_EQ(kildall_graph_size(context.get(), kept, nullptr, nullptr), KILDALL_ERROR_STALE_HANDLE);
}

// Plain bytes, whose operations return new values.
struct AtMost {
  int bound;
  static AtMost bottom() { return {-1}; }
  static AtMost top() { return {1000}; }
  AtMost join(const AtMost &other) const { return {std::max(bound, other.bound)}; }
  AtMost meet(const AtMost &other) const { return {std::min(bound, other.bound)}; }
  AtMost widen(const AtMost &other) const { return other.bound > bound ? top() : *this; }
  AtMost narrow(const AtMost &other) const { return *this == top() ? other : *this; }
  size_t hash() const { return size_t(bound); }
  std::string text() const { return "at most " + std::to_string(bound); }
  bool operator==(const AtMost &other) const { return bound == other.bound; }
};

void optional_operations_are_found() {
  Context context;
  Graph graph = loop(context);
  Problem problem(graph, lattice<AtMost>(context), KILDALL_DIRECTION_FORWARD);
  problem.add_transfer(KILDALL_SITE_NODE, BODY, 1, [](uint32_t, AtMost &i) { i.bound = std::min(i.bound, 99) + 1; });
  auto solution = problem.solve();
  CHECK_EQ(solution.info(KILDALL_INFO_KIND), KILDALL_SOLUTION_KIND_WIDENED);
  CHECK(solution.before(ENTRY)->bound == -1 && solution.before(EXIT)->bound == 100 && !solution.before(ORPHAN));
  CHECK(solution.info(KILDALL_INFO_STEPS) < 100);

  State state(context, context.make(kildall_state_new, problem.get(), KILDALL_EXTREME_TOP));
  State at_exit(context, context.make(kildall_solution_state, solution.get(), KILDALL_SITE_NODE, EXIT, KILDALL_AFTER));
  CHECK(state.text() == "at most 1000" && state.call(kildall_state_meet, at_exit.get()) &&
        state.text() == "at most 100");
}

struct Thrown {
  int fuse;
};
[[maybe_unused]] int fuse = -1;
int live_objects = 0;

void tick() {
#ifdef __cpp_exceptions
  if (fuse-- == 0) throw Thrown{fuse};
#endif
}

// Owns memory, and is joined in place.
struct Visited {
  std::set<uint32_t> nodes;
  Visited() { tick(), live_objects++; }
  Visited(const Visited &other) : nodes(other.nodes) { tick(), live_objects++; }
  Visited &operator=(const Visited &) = delete;
  ~Visited() { live_objects--; }
  bool join(const Visited &other) {
    size_t before = nodes.size();
    nodes.insert(other.nodes.begin(), other.nodes.end());
    return tick(), nodes.size() > before;
  }
};

void an_exception_anywhere_ends_the_solve_and_leaks_nothing() {
  Context context;
  Graph graph = loop(context);
  Problem problem(graph, lattice<Visited>(context), KILDALL_DIRECTION_FORWARD);
  problem.add_transfer(KILDALL_SITE_NODE, 0, 4,
                       [](uint32_t node, Visited &value) { tick(), value.nodes.insert(node); });
  problem.set_option(KILDALL_OPTION_PROGRESS_INTERVAL, 1);
  problem.set_progress([](uint64_t) { tick(); });
#ifdef __cpp_exceptions
  for (int due = 0;; due++) {
    try {
      fuse = due;
      CHECK(problem.solve() && fuse >= 0 && due > 10);
      break;
    } catch (const Thrown &thrown) {
      CHECK(thrown.fuse == -1 && live_objects == 0);
    }
  }
  fuse = -1;
#endif
  CHECK(problem.solve().before(EXIT)->nodes == (std::set<uint32_t>{ENTRY, HEAD, BODY}));
  CHECK_EQ(live_objects, 0);
}

void numeric_states_can_be_changed_or_replaced() {
  Context context;
  Graph graph = loop(context);
  Problem problem(graph, numeric(context, "interval"), KILDALL_DIRECTION_FORWARD);
  uint32_t i = problem.add_variable(KILDALL_TYPE_INT, "i"), j = problem.add_variable(KILDALL_TYPE_INT);
  kildall_expr goes_on = problem.expr(KILDALL_OP_LT, i, problem.constant(KILDALL_TYPE_INT, 10));
  problem.add_assign(KILDALL_SITE_NODE, ENTRY, i, problem.constant(KILDALL_TYPE_INT, 0));
  problem.add_assume(KILDALL_SITE_EDGE, 1, goes_on);
  problem.add_transfer(KILDALL_SITE_NODE, BODY, 1, [&](uint32_t, State &state) {
    state.assign(i, problem.expr(KILDALL_OP_ADD, i, problem.constant(KILDALL_TYPE_INT, 1)));
  });
  problem.add_transfer(KILDALL_SITE_EDGE, 3, 1, [&](uint32_t, State &state) {
    State done = state.copy();
    done.assume(problem.expr(KILDALL_OP_NOT, goes_on));
    done.assign(j, i);
    state = std::move(done);
  });

  auto solution = problem.solve();
  State at_exit = solution.before(EXIT);
  CHECK(at_exit.facts(j)->is_constant && at_exit.facts(j)->signed_min == 10 &&
        at_exit.verdict(goes_on) == KILDALL_VERDICT_REFUTED);
  CHECK(at_exit.join(solution.after(ENTRY)) && at_exit.facts(i)->signed_min == 0);
  at_exit.forget({i});
  CHECK(!at_exit.facts(i)->has_min && at_exit.is_reachable() && !solution.before(ORPHAN).facts(i));

  // A failure inside a transfer is the failure of the solve.
  problem.add_transfer(KILDALL_SITE_NODE, EXIT, 1, [&](uint32_t, State &state) { state.assume(i); });
  Error error = failure_of(context, [&] { CHECK(!problem.solve()); });
  CHECK_EQ(error.status, KILDALL_ERROR_TYPE);
  CHECK_CONTAINS(error.what(), "kildall_state_assume");
}

void a_copy_outlives_its_original() {
  Context context;
  Graph graph = loop(context);
  auto original =
      std::make_optional(Problem(graph, bit_sets(context, KILDALL_JOIN_MAY, 70), KILDALL_DIRECTION_FORWARD));
  original->add_transfer(KILDALL_SITE_NODE, BODY, 1, [fact = std::vector<uint32_t>{69}](uint32_t, Bits &set) {
    set.insert(fact[0]);
  });
  auto copy = original->copy();
  original.reset();
  CHECK(copy.solve().before(EXIT)->facts() == std::vector<uint32_t>{69});
}

void assertions_have_places() {
  Context context;
  Graph graph = loop(context);
  Problem problem(graph, numeric(context, "interval"), KILDALL_DIRECTION_FORWARD);
  uint32_t i = problem.add_variable(KILDALL_TYPE_INT);
  kildall_expr fits = problem.expr(KILDALL_OP_LT, i, problem.constant(KILDALL_TYPE_INT, 256));
  problem.add_assign(KILDALL_SITE_EDGE, 1, i, problem.cast(KILDALL_TYPE_INT, problem.any(KILDALL_TYPE_UNSIGNED + 8)));
  problem.add_assert(KILDALL_SITE_EDGE, 1, fits, 7);
  auto solution = problem.solve();
  CHECK(solution.plan().find("`sparse`") != std::string::npos);
  auto found = solution.assertions();
  CHECK(found.size() == 1 && found[0].label == 7 && found[0].verdict == KILDALL_VERDICT_PROVED);
  CHECK_EQ(solution.verdict(found[0].site, found[0].index, found[0].offset, fits), KILDALL_VERDICT_PROVED);
  CHECK_EQ(solution.verdict(found[0].site, found[0].index, found[0].offset - 1, fits), KILDALL_VERDICT_UNKNOWN);
}

void nothing_is_solved_after_a_failure() {
  Context context;
  Graph graph = loop(context);
  Problem problem(graph, bit_sets(context, KILDALL_JOIN_MAY, 8), KILDALL_DIRECTION_FORWARD);
  Error error = failure_of(context, [&] {
    problem.add_gen_kill(KILDALL_SITE_NODE, BODY, {8});
    CHECK_EQ(graph.add_edge(ENTRY, ORPHAN), none);
    CHECK(!problem.solve());
  });
  CHECK_EQ(error.status, KILDALL_ERROR_OUT_OF_RANGE);
  CHECK_CONTAINS(error.what(), "fact 8");
  CHECK_EQ(failure_of(context, [&] { graph.add_edges({0, 1}, {2}); }).status, KILDALL_ERROR_INVALID_ARGUMENT);
  error = failure_of(context, [&] { CHECK(!numeric(context, "octagons")); });
  CHECK_CONTAINS(error.what(), "unknown domain");
  CHECK(!problem.solve().before(ORPHAN) && !context.error());

  problem.add_transfer(KILDALL_SITE_NODE, BODY, 1, [](uint32_t, Bits &) { return 7; });
  error = failure_of(context, [&] { CHECK(!problem.solve()); });
  CHECK(error.status == KILDALL_ERROR_CALLBACK && error.host_code == 7);
  problem.set_progress([](uint64_t) { return 1; });
  CHECK_EQ(failure_of(context, [&] { CHECK(!problem.solve()); }).status, KILDALL_ERROR_CANCELLED);
}

void a_redirected_edge_keeps_its_statements() {
  Context context;
  Graph graph = loop(context);
  Problem problem(graph, bit_sets(context, KILDALL_JOIN_MAY, 8), KILDALL_DIRECTION_FORWARD);
  problem.add_gen_kill(KILDALL_SITE_EDGE, 3, {5});
  graph.redirect_edge(3, BODY, ORPHAN);
  auto solution = problem.solve();
  CHECK(!solution.before(EXIT) && solution.before(ORPHAN)->facts() == Facts{5});
  const auto failure = failure_of(context, [&] { graph.redirect_edge(3, BODY, 9); });
  CHECK_CONTAINS(failure.what(), "target of edge 3");
}

Facts copy_of(Numbers list) { return {list.begin(), list.end()}; }

void one_call_gives_lists_counts_and_membership() {
  Context context;
  const uint32_t sources[] = {0, 1}, targets[] = {1, 2}, offsets[] = {0, 2, 3, 3, 3}, facts[] = {70000, 5, 9};
  kildall_gen_kill problem{};
  problem.node_count = 4;
  problem.fact_count = 70001;
  problem.sources = sources;
  problem.targets = targets;
  problem.edge_count = 2;
  problem.generated = {offsets, facts, nullptr};
  auto solution = solve_gen_kill(context, problem);
  MemberLists members = solution.members(KILDALL_SITE_NODE, 0, 4, KILDALL_BEFORE);
  CHECK(members.size() == 4 && members[0].size == 0 && members[3].size == 0);
  CHECK((copy_of(members[1]) == Facts{5, 70000} && copy_of(members[2]) == Facts{5, 9, 70000}));
  MemberLists others = solution.non_members(KILDALL_SITE_EDGE, 1, 1, KILDALL_AFTER);
  CHECK(others[0].size == 69998 && others.facts[5] == 6 && others.facts.back() == 69999);
  CHECK((solution.counts(KILDALL_SITE_NODE, 1, 3, KILDALL_AFTER) == Facts{3, 3, 0}));
  CHECK(solution.contains(KILDALL_SITE_NODE, 1, 1, 9) && !solution.contains(KILDALL_SITE_NODE, 1, 0, 9));
  CHECK(solution.after(0)->contains(70000));

  Error error = failure_of(context, [&] { CHECK_EQ(solution.members(KILDALL_SITE_EDGE, 1, 2, 0)[1].size, 0); });
  CHECK_CONTAINS(error.what(), "edge 2");
  problem.fact_count = 70000;
  const auto refusal = failure_of(context, [&] { CHECK(!solve_gen_kill(context, problem)); });
  CHECK_CONTAINS(refusal.what(), "fact 70000");
}

void a_cursor_walks_both_ways() {
  Context context;
  Graph graph = loop(context);
  Problem problem(graph, bit_sets(context, KILDALL_JOIN_MAY, 9000), KILDALL_DIRECTION_FORWARD);
  for (uint32_t step = 0; step < 4; step++)
    problem.add_gen_kill(KILDALL_SITE_NODE, ENTRY, {(step + 1) * 2000}, {step * 2000});
  auto solution = std::make_optional(problem.solve());
  BitsCursor cursor = solution->cursor();
  for (uint32_t offset : {1u, 2u, 3u, 4u, 3u, 2u, 1u}) {
    CHECK(cursor.seek(KILDALL_SITE_NODE, ENTRY, offset) && cursor.members() == Facts{offset * 2000});
    CHECK(cursor.contains(offset * 2000) && !cursor.contains(0) && cursor.bits()->facts() == cursor.members());
  }
  CHECK(!cursor.seek(KILDALL_SITE_NODE, ORPHAN, 0) && !cursor.bits() && cursor.count() == 0);
  solution.reset();
  CHECK_EQ(failure_of(context, [&] { CHECK(cursor.members().empty()); }).status, KILDALL_ERROR_STALE_HANDLE);
}

void memory_can_be_given_back() {
  Context context;
  Graph kept = loop(context);
  CHECK(Graph(context, 10000));
  CHECK(context.spare_bytes() > 100000);
  context.release_memory();
  CHECK_EQ(context.spare_bytes(), 0);
  CHECK_EQ(kept.add_node(), ORPHAN + 1);
}

}  // namespace

int main() {
  a_redirected_edge_keeps_its_statements();
  one_call_gives_lists_counts_and_membership();
  a_cursor_walks_both_ways();
  memory_can_be_given_back();
  bit_sets_take_lists_and_lambdas();
  a_solution_keeps_its_context_and_lambdas_alive();
  owners_free_their_handle_once();
  optional_operations_are_found();
  an_exception_anywhere_ends_the_solve_and_leaks_nothing();
  numeric_states_can_be_changed_or_replaced();
  a_copy_outlives_its_original();
  assertions_have_places();
  nothing_is_solved_after_a_failure();
}

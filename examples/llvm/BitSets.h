// Solves a gen/kill problem with Kildall. This is all that a bit-set analysis needs of the API.
#pragma once

#include "GenKill.h"
#include "Session.h"

#include <llvm/ADT/SmallVector.h>

namespace kildall_llvm {

/// The sets before and after each node, read in place.
class BitSets {
public:
  /// With a `transfer`, that is called for each node in place of its gen and kill lists.
  BitSets(const Session &session, const GenKill &lists,
          kildall_value_transfer_fn transfer = nullptr, void *userData = nullptr)
      : solution(solve(session, lists, transfer, userData)) {
    const uint32_t count = lists.nodeCount;
    before.resize_for_overwrite(count);
    after.resize_for_overwrite(count);
    session.call(kildall_solution_bits, solution.get(), KILDALL_NODE, 0, count, KILDALL_BEFORE,
                 before.data());
    session.call(kildall_solution_bits, solution.get(), KILDALL_NODE, 0, count, KILDALL_AFTER,
                 after.data());
  }

  /// By node; null where the node is unreachable.
  llvm::SmallVector<const uint64_t *, 256> before, after;

  static bool contains(const uint64_t *set, uint32_t fact) {
    return set && (set[fact / 64] >> fact % 64 & 1);
  }

private:
  using Solution = kildall::Solution<kildall::Bits>;
  Solution solution;

  /// The solution outlives the graph, the domain and the problem.
  static Solution solve(const Session &session, const GenKill &lists,
                        kildall_value_transfer_fn transfer, void *userData) {
    kildall::Graph graph(session, lists.nodeCount);
    graph.add_edges(lists.from, lists.to);
    // Nothing holds at the boundary, so a backward problem need not name its exits.
    if (!lists.backward)
      graph.set_entries({0});

    kildall::Problem problem(graph, kildall::bit_sets(session, KILDALL_MAY, lists.factCount),
                             lists.backward ? KILDALL_BACKWARD : KILDALL_FORWARD);
    if (transfer)
      problem.call(kildall_problem_add_value_callback, KILDALL_NODE, 0, lists.nodeCount, transfer,
                   userData);
    else
      problem.call(kildall_problem_add_gen_kill_lists, KILDALL_NODE, 0, lists.nodeCount,
                   lists.gen.offsets.data(), lists.gen.facts.data(), lists.kill.offsets.data(),
                   lists.kill.facts.data());
    if (!lists.edgeGen.facts.empty())
      problem.call(kildall_problem_add_gen_kill_lists, KILDALL_EDGE, 0, lists.from.size(),
                   lists.edgeGen.offsets.data(), lists.edgeGen.facts.data(), nullptr, nullptr);
    return problem.solve();
  }
};

} // namespace kildall_llvm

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
      : session(session), solution(solve(session, lists, transfer, userData)) {
    const uint32_t count = lists.nodeCount;
    before.resize_for_overwrite(count);
    after.resize_for_overwrite(count);
    session.call(kildall_solution_bits, solution, KILDALL_SITE_NODE, 0, count, KILDALL_BEFORE,
                 before.data());
    session.call(kildall_solution_bits, solution, KILDALL_SITE_NODE, 0, count, KILDALL_AFTER,
                 after.data());
  }

  BitSets(const BitSets &) = delete;
  ~BitSets() { session.call(kildall_solution_free, solution); }

  /// By node; null where the node is unreachable.
  llvm::SmallVector<const uint64_t *, 256> before, after;

  static bool contains(const uint64_t *set, uint32_t fact) {
    return set && (set[fact / 64] >> fact % 64 & 1);
  }

private:
  const Session &session;
  const kildall_solution solution;

  /// The solution outlives the graph, the domain and the problem. These are plain handles: the
  /// owners of kildall.hpp count references, which a function of a few blocks would notice.
  static kildall_solution solve(const Session &session, const GenKill &lists,
                                kildall_value_transfer_fn transfer, void *userData) {
    const auto edgeCount = static_cast<uint32_t>(lists.from.size());
    const kildall_graph graph = session.make(kildall_graph_new, lists.nodeCount);
    session.call(kildall_graph_add_edges, graph, lists.from.data(), lists.to.data(), edgeCount,
                 nullptr);
    // Nothing holds at the boundary, so a backward problem need not name its exits.
    if (const uint32_t entry = 0; !lists.backward)
      session.call(kildall_graph_set_entries, graph, &entry, 1);

    const kildall_domain sets =
        session.make(kildall_domain_new_bits, KILDALL_JOIN_MAY, lists.factCount);
    const kildall_direction direction =
        lists.backward ? KILDALL_DIRECTION_BACKWARD : KILDALL_DIRECTION_FORWARD;
    const kildall_problem problem = session.make(kildall_problem_new, graph, sets, direction);
    if (transfer)
      session.call(kildall_problem_add_value_callback, problem, KILDALL_SITE_NODE, 0,
                   lists.nodeCount, transfer, userData);
    else
      session.call(kildall_problem_add_gen_kill_lists, problem, KILDALL_SITE_NODE, 0,
                   lists.nodeCount, lists.gen.offsets.data(), lists.gen.facts.data(),
                   lists.kill.offsets.data(), lists.kill.facts.data());
    if (!lists.edgeGen.facts.empty())
      session.call(kildall_problem_add_gen_kill_lists, problem, KILDALL_SITE_EDGE, 0, edgeCount,
                   lists.edgeGen.offsets.data(), lists.edgeGen.facts.data(), nullptr, nullptr);
    const kildall_solution solution = session.make(kildall_problem_solve, problem);
    session.call(kildall_problem_free, problem);
    session.call(kildall_domain_free, sets);
    session.call(kildall_graph_free, graph);
    return solution;
  }
};

} // namespace kildall_llvm

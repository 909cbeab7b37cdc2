// The peer: liveness on llvm::SparseBitVector, with a worklist in postorder.
#pragma once

#include "../bits/order.hpp"

#include <llvm/ADT/SparseBitVector.h>

namespace bench {

/// Each element of a set is an allocation, so this keeps only the live-in sets. Gen and kill stay
/// the lists that they are, and a live-out set is made when it is needed.
class SparseLiveness {
public:
  using Set = llvm::SparseBitVector<>;

  void solve(const kildall_llvm::GenKill &problem) {
    flow.build(problem);
    liveIn.resize(problem.nodeCount);
    for (uint32_t node = 0; node < problem.nodeCount; ++node)
      for (uint32_t at = problem.gen.offsets[node]; at < problem.gen.offsets[node + 1]; ++at)
        liveIn[node].set(problem.gen.facts[at]);
    flow.iterate(flow.predecessors, [&](uint32_t node) {
      joinSuccessors(node);
      for (uint32_t at = problem.kill.offsets[node]; at < problem.kill.offsets[node + 1]; ++at)
        scratch.reset(problem.kill.facts[at]);
      return liveIn[node] |= scratch;
    });
  }

  const Set &in(uint32_t node) const { return liveIn[node]; }

  /// Valid until the next call.
  const Set &out(uint32_t node) {
    if (const auto successors = flow.successors.of(node); successors.size() == 1)
      return liveIn[successors.front()];
    joinSuccessors(node);
    return scratch;
  }

  void freeSets() { liveIn.clear(); }

private:
  OrderedGraph flow;
  std::vector<Set> liveIn;
  Set scratch;

  void joinSuccessors(uint32_t node) {
    const auto successors = flow.successors.of(node);
    if (successors.empty())
      return scratch.clear();
    // An assignment reuses the elements that the scratch set has.
    scratch = liveIn[successors.front()];
    for (uint32_t successor : successors.drop_front())
      scratch |= liveIn[successor];
  }
};

} // namespace bench

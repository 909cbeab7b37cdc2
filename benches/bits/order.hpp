// What the peers on LLVM's sets share: the graph as arrays, its order, and the worklist.
#pragma once

#include "GenKill.h"

#include <llvm/ADT/ArrayRef.h>
#include <llvm/ADT/BitVector.h>

namespace bench {

/// Keeps its arrays from one function to the next.
class OrderedGraph {
public:
  struct Adjacency {
    std::vector<uint32_t> offsets, nodes;

    void build(uint32_t count, llvm::ArrayRef<uint32_t> from, llvm::ArrayRef<uint32_t> to) {
      offsets.assign(count + 2, 0);
      nodes.resize(from.size());
      for (uint32_t node : from)
        ++offsets[node + 2];
      for (uint32_t node = 2; node < count + 2; ++node)
        offsets[node] += offsets[node - 1];
      for (size_t edge = 0; edge < from.size(); ++edge)
        nodes[offsets[from[edge] + 1]++] = to[edge];
    }

    llvm::ArrayRef<uint32_t> of(uint32_t node) const {
      return {nodes.data() + offsets[node], nodes.data() + offsets[node + 1]};
    }
  };

  Adjacency successors, predecessors;

  void build(const kildall_llvm::GenKill &problem) {
    successors.build(problem.nodeCount, problem.from, problem.to);
    predecessors.build(problem.nodeCount, problem.to, problem.from);
    orderBlocks(problem);
  }

  bool takesPart(uint32_t node) const { return position[node] != unseen; }

  /// Visits every node, and again the dependents of each for which `visit` reports a change.
  template <class Visit> void iterate(const Adjacency &dependents, Visit &&visit) {
    pending.clear();
    pending.resize(unsigned(order.size()), true);
    for (int index = 0; index >= 0;) {
      pending.reset(index);
      if (const uint32_t node = order[index]; visit(node))
        for (uint32_t dependent : dependents.of(node))
          pending.set(position[dependent]);
      index = pending.find_next(index);
      if (index < 0)
        index = pending.find_first();
    }
  }

private:
  static constexpr uint32_t unseen = ~0u;
  std::vector<uint32_t> order, position;
  std::vector<std::pair<uint32_t, uint32_t>> stack;
  llvm::BitVector pending;

  void appendPostorder(uint32_t root) {
    position[root] = 0;
    stack.emplace_back(root, successors.offsets[root]);
    while (!stack.empty()) {
      auto &[node, next] = stack.back();
      if (next == successors.offsets[node + 1]) {
        order.push_back(node);
        stack.pop_back();
      } else if (const uint32_t successor = successors.nodes[next++];
                 position[successor] == unseen) {
        position[successor] = 0;
        stack.emplace_back(successor, successors.offsets[successor]);
      }
    }
  }

  void orderBlocks(const kildall_llvm::GenKill &problem) {
    order.clear();
    position.assign(problem.nodeCount, unseen);
    appendPostorder(0);
    if (problem.backward) {
      for (uint32_t node = 1; order.size() < problem.nodeCount; ++node)
        if (position[node] == unseen)
          appendPostorder(node);
    } else {
      std::reverse(order.begin(), order.end());
    }
    for (uint32_t index = 0; index < order.size(); ++index)
      position[order[index]] = index;
  }
};

} // namespace bench

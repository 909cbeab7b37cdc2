// The peer: gen/kill problems on llvm::BitVector, in the manner of LLVM's own StackLifetime and
// StackColoring, but with dense block numbers and a worklist in place of their maps and sweeps.
#pragma once

#include "GenKill.h"

#include <llvm/ADT/ArrayRef.h>
#include <llvm/ADT/BitVector.h>

namespace bench {

/// Keeps its scratch arrays from one function to the next, and allocates nothing while it iterates.
class BitVectorSolver {
public:
  /// `joined` is where the flow enters the block, `result` where it leaves.
  struct Block {
    llvm::BitVector gen, kill, joined, result;
  };

  /// Edge facts are supported on backward problems, where every block takes part.
  llvm::ArrayRef<Block> solve(const kildall_llvm::GenKill &problem) {
    successors.build(problem.nodeCount, problem.from, problem.to);
    predecessors.build(problem.nodeCount, problem.to, problem.from);
    orderBlocks(problem);
    fillBlocks(problem);
    if (problem.backward)
      iterate(successors, predecessors);
    else
      iterate(predecessors, successors);
    return blocks;
  }

  bool takesPart(uint32_t node) const { return position[node] != unseen; }

private:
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

  static constexpr uint32_t unseen = ~0u;
  Adjacency successors, predecessors;
  std::vector<uint32_t> order, position;
  std::vector<std::pair<uint32_t, uint32_t>> stack;
  std::vector<Block> blocks;
  llvm::BitVector pending, scratch;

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

  static void setAll(llvm::BitVector &bits, const kildall_llvm::FactLists &lists, size_t list) {
    for (uint32_t at = lists.offsets[list]; at < lists.offsets[list + 1]; ++at)
      bits.set(lists.facts[at]);
  }

  void fillBlocks(const kildall_llvm::GenKill &problem) {
    blocks.clear();
    blocks.reserve(problem.nodeCount);
    for (uint32_t node = 0; node < problem.nodeCount; ++node) {
      Block &block = blocks.emplace_back();
      for (llvm::BitVector *bits : {&block.gen, &block.kill, &block.joined, &block.result})
        bits->resize(problem.factCount);
      setAll(block.gen, problem.gen, node);
      setAll(block.kill, problem.kill, node);
    }
    // Sets only grow, so what an edge generates can be joined in once and for all.
    for (size_t edge = 0; edge + 1 < problem.edgeGen.offsets.size(); ++edge)
      setAll(blocks[problem.from[edge]].joined, problem.edgeGen, edge);
  }

  void iterate(const Adjacency &sources, const Adjacency &dependents) {
    pending.clear();
    pending.resize(unsigned(order.size()), true);
    for (int index = 0; index >= 0;) {
      pending.reset(index);
      const uint32_t node = order[index];
      Block &block = blocks[node];
      for (uint32_t source : sources.of(node))
        block.joined |= blocks[source].result;
      scratch = block.joined;
      scratch.reset(block.kill);
      scratch |= block.gen;
      if (scratch != block.result) {
        block.result = scratch;
        for (uint32_t dependent : dependents.of(node))
          pending.set(position[dependent]);
      }
      index = pending.find_next(index);
      if (index < 0)
        index = pending.find_first();
    }
  }
};

} // namespace bench

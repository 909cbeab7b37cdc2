// The peer: gen/kill problems on llvm::BitVector, in the manner of LLVM's own StackLifetime and
// StackColoring, but with dense block numbers and a worklist in place of their maps and sweeps.
#pragma once

#include "order.hpp"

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
    flow.build(problem);
    fillBlocks(problem);
    if (problem.backward)
      iterate(flow.successors, flow.predecessors);
    else
      iterate(flow.predecessors, flow.successors);
    return blocks;
  }

  bool takesPart(uint32_t node) const { return flow.takesPart(node); }

private:
  using Adjacency = OrderedGraph::Adjacency;

  OrderedGraph flow;
  std::vector<Block> blocks;
  llvm::BitVector scratch;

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
    flow.iterate(dependents, [&](uint32_t node) {
      Block &block = blocks[node];
      for (uint32_t source : sources.of(node))
        block.joined |= blocks[source].result;
      scratch = block.joined;
      scratch.reset(block.kill);
      scratch |= block.gen;
      if (scratch == block.result)
        return false;
      block.result = scratch;
      return true;
    });
  }
};

} // namespace bench

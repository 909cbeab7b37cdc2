// The part of Translator that shrinks a function's problem before Kildall sees it. About half of
// all branches test pointers, or integers that nothing else reads, and to the analysis they are no
// branch.
#include "Translator.h"

#include <llvm/ADT/STLExtras.h>

using namespace llvm;

namespace kildall_llvm {
namespace {

constexpr uint32_t none = ~0u;

/// Whether it may run on paths that did not pass its block. A division by zero would end those.
bool isMovable(const kildall_instruction &instruction) {
  const kildall_op op = instruction.op & ~(KILDALL_OP_AS_SIGNED | KILDALL_OP_AS_UNSIGNED);
  return !(op & KILDALL_OP_ASSUME) && op != KILDALL_OP_DIV && op != KILDALL_OP_REM;
}

} // namespace

/// Until now there is a node for each block, and no statement has been handed over.
void Translator::condense() {
  refill(isLabelled, from.size());
  refill(startsNode, translation.blocks.size());
  dropFutileTests();
  groupBlocks();
  renumberEdges();

  const std::vector<uint32_t> &nodeOf = translation.nodeOfBlock;
  for (kildall_instruction &instruction : pending)
    instruction.index = nodeOf[instruction.index];
  for (kildall_instruction &instruction : onEdges)
    instruction.index = edgeOf[instruction.index];
  auto &[defined, nodes, offsets] = translation.definitions;
  for (size_t index = 0; index < nodes.size(); ++index) {
    // Only assignments follow a block that has been moved, so its values stay as they are.
    offsets[index] = startsNode[nodes[index]] ? offsets[index] : KILDALL_AFTER;
    nodes[index] = nodeOf[nodes[index]];
  }
  for (auto &[value, edges] : translation.branchTests)
    edges = {edgeOf[edges[0]], edgeOf[edges[1]]};
}

/// Drops what a branch says of a value that nothing else reads, and notes the edges that keep a
/// statement.
void Translator::dropFutileTests() {
  erase_if(onEdges, [&](const kildall_instruction &instruction) {
    const kildall_expr subject = instruction.operands[0];
    const bool isFutile = instruction.op & KILDALL_OP_ASSUME && subject < reads.size() &&
                          reads[subject] == 1 && instruction.operands[1] == KILDALL_EXPR_LITERAL;
    isLabelled[instruction.index] |= !isFutile;
    if (isFutile)
      translation.droppedTests.push_back(instruction);
    return isFutile;
  });
}

/// A block joins a node if all its edges come from there and have no statements. In SSA form its
/// assignments then see the same values at the end of that node.
void Translator::groupBlocks() {
  for (const kildall_instruction &instruction : pending)
    startsNode[instruction.index] |= !isMovable(instruction);
  for (size_t edge = 0; edge < from.size(); ++edge)
    startsNode[to[edge]] |= isLabelled[edge] | (to[edge] <= from[edge]);
  std::vector<uint32_t> &nodeOf = translation.nodeOfBlock;
  nodeOf.assign(translation.blocks.size(), none);
  translation.nodeCount = 0;
  size_t edge = 0;
  for (uint32_t block = 0; block < nodeOf.size(); ++block) {
    startsNode[block] |= nodeOf[block] == none;
    if (startsNode[block])
      nodeOf[block] = translation.nodeCount++;
    for (; edge < from.size() && from[edge] == block; ++edge)
      if (to[edge] > block) {
        const uint32_t other = std::exchange(nodeOf[to[edge]], nodeOf[block]);
        startsNode[to[edge]] |= other != none && other != nodeOf[block];
      }
  }
}

/// Drops the edges without statements that stay within a node, or repeat the one before.
void Translator::renumberEdges() {
  edgeOf.resize(from.size());
  uint32_t count = 0;
  std::pair<uint32_t, uint32_t> lastBare(none, none);
  for (size_t edge = 0; edge < from.size(); ++edge) {
    const std::pair ends(translation.nodeOfBlock[from[edge]], translation.nodeOfBlock[to[edge]]);
    const bool stays =
        isLabelled[edge] || (ends.first != ends.second && std::exchange(lastBare, ends) != ends);
    edgeOf[edge] = isLabelled[edge] ? count : Translation::noEdge;
    std::tie(from[count], to[count]) = ends;
    count += stays;
  }
  from.resize(count);
  to.resize(count);
}

} // namespace kildall_llvm

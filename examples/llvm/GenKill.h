// Two classic problems of LLVM IR, described as the plain arrays that Kildall takes in bulk.
#pragma once

#include <cstdint>
#include <vector>

namespace kildall_llvm {

/// One list of facts per node or edge: list i is facts[offsets[i] .. offsets[i + 1]).
struct FactLists {
  std::vector<uint32_t> offsets{0};
  std::vector<uint32_t> facts;

  void endList() { offsets.push_back(static_cast<uint32_t>(facts.size())); }
};

/// A "may" problem. Node 0 is the entry, and a node's transfer is (x - kill) + gen.
struct GenKill {
  bool backward = false;
  uint32_t nodeCount = 0;
  uint32_t factCount = 0;
  std::vector<uint32_t> from, to;
  FactLists gen, kill;
  /// Per edge. Holds no lists at all where no edge generates a fact.
  FactLists edgeGen;
};

} // namespace kildall_llvm

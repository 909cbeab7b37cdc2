// Generated gen/kill problems with about as many facts as blocks.
#pragma once

#include "GenKill.h"

#include <algorithm>
#include <random>

namespace bench {

using kildall_llvm::FactLists;
using kildall_llvm::GenKill;

/// Code in units of ten blocks: 1 branches to 2 and 3, which meet at 4; 6 may skip 7; and 9 loops
/// back to 4. The sets are left to the caller.
inline GenKill structuredCode(uint32_t blocks, uint32_t facts, bool backward) {
  GenKill problem;
  problem.backward = backward;
  problem.nodeCount = blocks;
  problem.factCount = facts;
  for (uint32_t block = 0; block < blocks; ++block) {
    auto connect = [&](uint32_t target) {
      if (target < blocks) {
        problem.from.push_back(block);
        problem.to.push_back(target);
      }
    };
    const uint32_t place = block % 10;
    connect(place == 2 ? block + 2 : block + 1);
    if (place == 1 || place == 6)
      connect(block + 2);
    if (place == 9)
      connect(block - 5);
  }
  return problem;
}

/// The immediate dominator of a block of `structuredCode`, other than the first.
inline uint32_t dominator(uint32_t block) {
  const uint32_t place = block % 10;
  return block - (place == 4 ? 3 : place == 3 || place == 8 ? 2 : 1);
}

/// Liveness. Each block defines a value, and uses two from up to four dominators back. It also
/// defines `temporaries` registers that never leave it, numbered in between as a compiler would.
inline GenKill live(uint32_t blocks, uint32_t temporaries = 0) {
  const uint32_t stride = temporaries + 1;
  GenKill problem = structuredCode(blocks, blocks * stride, /*backward=*/true);
  std::mt19937 random(1);
  for (uint32_t block = 0; block < blocks; ++block) {
    for (int use = 0; use < 2 && block > 0; ++use) {
      uint32_t definer = block;
      for (uint32_t steps = 1 + random() % 4; steps > 0 && definer > 0; --steps)
        definer = dominator(definer);
      problem.gen.facts.push_back(definer * stride);
    }
    for (uint32_t defined = 0; defined < stride; ++defined)
      problem.kill.facts.push_back(block * stride + defined);
    problem.gen.endList();
    problem.kill.endList();
  }
  return problem;
}

/// A must-problem in which nearly all facts hold. The first block generates them all; each other
/// block kills one, and the first block of the next unit generates that again.
inline GenKill available(uint32_t blocks) {
  GenKill problem = structuredCode(blocks, blocks, /*backward=*/false);
  for (uint32_t block = 0; block < blocks; ++block) {
    if (block == 0) {
      for (uint32_t fact = 0; fact < blocks; ++fact)
        problem.gen.facts.push_back(fact);
    } else {
      problem.kill.facts.push_back(block);
      for (uint32_t fact = block - 10; block % 10 == 0 && fact < block; ++fact)
        problem.gen.facts.push_back(fact);
    }
    problem.gen.endList();
    problem.kill.endList();
  }
  return problem;
}

/// Reaching definitions in one large loop. Each block assigns a random variable, of which there
/// is one for every two blocks, so about half of all definitions reach each block.
inline GenKill reaching(uint32_t blocks) {
  GenKill problem = structuredCode(blocks, blocks, /*backward=*/false);
  problem.from.push_back(blocks - 1);
  problem.to.push_back(1);
  std::mt19937 random(1);
  std::vector<uint32_t> variables(blocks);
  std::vector<std::vector<uint32_t>> definitions(blocks / 2);
  for (uint32_t block = 0; block < blocks; ++block) {
    variables[block] = random() % definitions.size();
    definitions[variables[block]].push_back(block);
  }
  for (uint32_t block = 0; block < blocks; ++block) {
    problem.gen.facts.push_back(block);
    for (uint32_t definition : definitions[variables[block]])
      problem.kill.facts.push_back(definition);
    problem.gen.endList();
    problem.kill.endList();
  }
  return problem;
}

/// Liveness of values that are spread evenly over the blocks. Each lives for a random number of
/// blocks before and after its place, up to `reach`.
inline GenKill lifetimes(uint32_t blocks, uint32_t facts, uint32_t reach) {
  GenKill problem = structuredCode(blocks, facts, /*backward=*/true);
  std::mt19937 random(1);
  std::vector<std::vector<uint32_t>> used(blocks), defined(blocks);
  for (uint32_t fact = 0; fact < facts; ++fact) {
    const auto place = uint32_t(uint64_t(fact) * (blocks - 1) / facts);
    const uint32_t user = std::min<uint32_t>(place + 1 + random() % reach, blocks - 1);
    uint32_t definer = place - std::min<uint32_t>(random() % reach, place);
    // A value that is defined in one arm of a branch would be live all the way from the entry.
    if (definer % 10 == 2 || definer % 10 == 3 || definer % 10 == 7)
      definer = dominator(definer);
    used[user].push_back(fact);
    defined[definer].push_back(fact);
  }
  for (uint32_t block = 0; block < blocks; ++block) {
    problem.gen.facts.insert(problem.gen.facts.end(), used[block].begin(), used[block].end());
    problem.kill.facts.insert(problem.kill.facts.end(), defined[block].begin(),
                              defined[block].end());
    problem.gen.endList();
    problem.kill.endList();
  }
  return problem;
}

} // namespace bench

// Solves a problem with Kildall, and reads the sets of all its nodes as lists.
#pragma once

#include "Liveness.h"

#include <diagnostic-core.h>

namespace kildall_gcc {

/// Node i has the facts from `facts[offsets[i]]` up to `facts[offsets[i + 1]]`, ascending.
struct Lists {
  std::vector<uint32_t> offsets, facts;
};

class Solution {
public:
  Solution(kildall_context *context, const kildall_gen_kill &problem)
      : context(context), nodeCount(problem.node_count) {
    require(kildall_gen_kill_solve(context, &problem, sizeof problem, &solution));
  }

  Solution(const Solution &) = delete;
  ~Solution() { require(kildall_solution_free(context, solution)); }

  /// `offset` is KILDALL_BEFORE for the in sets, and KILDALL_AFTER for the out sets.
  void read(uint32_t offset, Lists &lists) const {
    size_t total = 0;
    do {
      uint32_t *facts = room(lists.facts, total);
      require(kildall_solution_members(context, solution, KILDALL_SITE_NODE, 0, nodeCount, offset,
                                       /*holds=*/1, room(lists.offsets, nodeCount + 1), facts,
                                       lists.facts.size(), &total));
    } while (total > lists.facts.size());
  }

private:
  kildall_context *context;
  uint32_t nodeCount;
  kildall_solution solution;

  void require(kildall_status status) const {
    if (status != KILDALL_OK)
      fatal_error(UNKNOWN_LOCATION, "kildall: %s", kildall_context_message(context));
  }
};

} // namespace kildall_gcc

// Solves a gen/kill problem with procedures. This is all that it needs of the C API.
#pragma once

#include "GenKill.h"
#include "Session.h"

namespace kildall_llvm {

/// A forward "may" problem on the graphs of all functions together.
struct ProgramGenKill {
  /// It comes after its node's gen and kill.
  struct Call {
    uint32_t node;
    /// KILDALL_NONE for none.
    uint32_t callee;
    bool mayBeUnknown;
  };

  GenKill lists;
  /// Procedure p has the nodes from firstNodes[p], its entry, to firstNodes[p + 1] - 1, its exit.
  std::vector<uint32_t> firstNodes{0};
  std::vector<Call> calls;
  std::vector<uint32_t> roots;
};

/// The solution outlives the graph, the domain and the problem.
inline kildall::Solution<kildall::Bits>
solveProgram(const Session &session, const ProgramGenKill &program, kildall_call_method method) {
  const GenKill &lists = program.lists;
  kildall::Graph graph(session, lists.nodeCount);
  graph.add_edges(lists.from, lists.to);
  kildall::Problem problem(graph, kildall::bit_sets(session, KILDALL_JOIN_MAY, lists.factCount),
                           KILDALL_DIRECTION_FORWARD);
  problem.call(kildall_problem_add_gen_kill_lists, KILDALL_SITE_NODE, 0, lists.nodeCount,
               lists.gen.offsets.data(), lists.gen.facts.data(), lists.kill.offsets.data(),
               lists.kill.facts.data());

  std::vector<kildall_procedure> procedures(program.firstNodes.size() - 1);
  for (size_t index = 0; index < procedures.size(); ++index) {
    procedures[index].entry = program.firstNodes[index];
    procedures[index].exit = program.firstNodes[index + 1] - 1;
  }
  problem.call(kildall_problem_add_procedures, procedures.data(), procedures.size(),
               sizeof(kildall_procedure), nullptr);
  problem.call(kildall_problem_set_roots, program.roots.data(), program.roots.size());

  std::vector<kildall_call> calls;
  calls.reserve(program.calls.size());
  for (const ProgramGenKill::Call &given : program.calls) {
    kildall_call &call = calls.emplace_back();
    call.site = KILDALL_SITE_NODE;
    call.index = given.node;
    call.targets = &given.callee;
    call.target_count = given.callee != KILDALL_NONE;
    call.may_be_unknown = given.mayBeUnknown;
  }
  problem.call(kildall_problem_add_calls, calls.data(), calls.size(),
               sizeof(kildall_call), nullptr);
  problem.set_option(KILDALL_OPTION_CALLS, method);
  return problem.solve();
}

} // namespace kildall_llvm

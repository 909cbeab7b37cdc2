// Which globals may have been written. Both sides start from the same lists, and the time includes
// building graphs, reading every node's sets and cleaning up.
#include "BitSets.h"
#include "WrittenGlobals.h"
#include "modules.hpp"
#include "rows.hpp"

#include <llvm/ADT/bit.h>

using namespace kildall_llvm;

namespace {

/// The sets before and after each node of a whole program.
struct ProgramSets {
  ProgramSets(const Session &session, const ProgramGenKill &program, kildall_call_method method)
      : solution(solveProgram(session, program, method)),
        words((program.lists.factCount + 63) / 64) {
    const uint32_t count = program.lists.nodeCount;
    sets.resize_for_overwrite(2 * count);
    session.call(kildall_solution_bits, solution.get(), KILDALL_SITE_NODE, 0, count, KILDALL_BEFORE,
                 sets.data());
    session.call(kildall_solution_bits, solution.get(), KILDALL_SITE_NODE, 0, count, KILDALL_AFTER,
                 sets.data() + count);
  }

  bool operator==(const ProgramSets &other) const {
    return std::equal(sets.begin(), sets.end(), other.sets.begin(), [&](auto *a, auto *b) {
      return a && b ? std::equal(a, a + words, b) : a == b;
    });
  }

  double factCount() const {
    double count = 0;
    for (const uint64_t *set : sets)
      for (size_t word = 0; set && word < words; ++word)
        count += llvm::popcount(set[word]);
    return count;
  }

  kildall::Solution<kildall::Bits> solution;
  size_t words;
  llvm::SmallVector<const uint64_t *, 0> sets;
};

void appendList(FactLists &into, const FactLists &from, uint32_t index) {
  into.facts.insert(into.facts.end(), from.facts.begin() + from.offsets[index],
                    from.facts.begin() + from.offsets[index + 1]);
  into.endList();
}

void appendNodes(GenKill &into, const GenKill &from, uint32_t first, uint32_t end) {
  into.factCount = from.factCount;
  into.nodeCount += end - first;
  for (uint32_t node = first; node < end; ++node) {
    appendList(into.gen, from.gen, node);
    appendList(into.kill, from.kill, node);
  }
}

/// Each procedure as a problem of its own, in which calls do nothing.
std::vector<GenKill> split(const ProgramGenKill &program) {
  const auto &[whole, firstNodes, calls, roots] = program;
  std::vector<GenKill> parts(firstNodes.size() - 1);
  for (size_t part = 0, edge = 0; part < parts.size(); ++part) {
    const uint32_t first = firstNodes[part], end = firstNodes[part + 1];
    appendNodes(parts[part], whole, first, end);
    for (; edge < whole.from.size() && whole.from[edge] < end; ++edge) {
      parts[part].from.push_back(whole.from[edge] - first);
      parts[part].to.push_back(whole.to[edge] - first);
    }
  }
  return parts;
}

/// Every eighth call goes to the next copy, so that the copies are one program.
ProgramGenKill repeated(const ProgramGenKill &program, uint32_t copies) {
  const auto procedures = static_cast<uint32_t>(program.firstNodes.size() - 1);
  ProgramGenKill all;
  for (uint32_t copy = 0; copy < copies; ++copy) {
    const uint32_t base = all.lists.nodeCount;
    auto append = [](std::vector<uint32_t> &into, llvm::ArrayRef<uint32_t> from, uint32_t offset) {
      for (uint32_t number : from)
        into.push_back(number + offset);
    };
    appendNodes(all.lists, program.lists, 0, program.lists.nodeCount);
    append(all.lists.from, program.lists.from, base);
    append(all.lists.to, program.lists.to, base);
    append(all.firstNodes, llvm::ArrayRef(program.firstNodes).drop_front(), base);
    append(all.roots, program.roots, copy * procedures);
    for (auto [node, callee, mayBeUnknown] : program.calls) {
      if (callee != KILDALL_NONE)
        callee += (copy + (all.calls.size() % 8 == 0)) % copies * procedures;
      all.calls.push_back({base + node, callee, mayBeUnknown});
    }
  }
  return all;
}

} // namespace

void writtenGlobalsRows(const std::vector<std::string> &paths) {
  bench::Row cost("functional/per-function"), scaling("functional/scaling"),
      gain("written/insensitive");
  std::vector<double> costs, growths;
  const Session session;
  for (const std::string &path : paths) {
    const bench::LoadedModule loaded(path);
    const std::string name = bench::programName(path);
    const ProgramGenKill program = WrittenGlobals(*loaded.module).problem;
    auto functional = [&](const ProgramGenKill &which) {
      return ProgramSets(session, which, KILDALL_CALL_METHOD_FUNCTIONAL);
    };
    if (!(functional(program) == ProgramSets(session, program, KILDALL_CALL_METHOD_TABULATION)))
      bench::fail(name + ": the functional method and tabulation differ");

    if (bench::wanted("functional/per-function")) {
      const std::vector<GenKill> parts = split(program);
      auto oneByOne = [&] {
        for (const GenKill &part : parts)
          BitSets(session, part);
      };
      const bench::Times times = bench::race(51, oneByOne, [&] { functional(program); });
      costs.push_back(1 / times.ratio());
      cost.set(name, times).set(name + " nodes", program.lists.nodeCount);
      const ProgramSets sets = functional(program);
      cost.set(name + " steps",
               session.make(kildall_solution_info, sets.solution.get(), KILDALL_INFO_STEPS));
      cost.set(name + " calls", program.calls.size()).set(name + " facts", program.lists.factCount);
    }
    if (bench::wanted("functional/scaling")) {
      const ProgramGenKill large = repeated(program, 10);
      const bench::Times times =
          bench::race(15, [&] { functional(program); }, [&] { functional(large); });
      growths.push_back(1 / times.ratio() / 10);
      scaling.set(name + " ms", times.peer * 1e3).set(name + " x10 ms", times.ours * 1e3);
    }
    if (bench::wanted("written/insensitive")) {
      // The last procedure is the outside code. Its callbacks bring every fact to every node, and
      // would leave the methods nothing to differ in.
      ProgramGenKill closed = program;
      const uint32_t outside = program.firstNodes.end()[-2];
      llvm::erase_if(closed.calls, [&](const auto &call) { return call.node >= outside; });
      gain.set(name + " facts on valid paths", functional(closed).factCount());
      gain.set(name + " facts, insensitive",
               ProgramSets(session, closed, KILDALL_CALL_METHOD_INSENSITIVE).factCount());
    }
  }
  if (!costs.empty())
    cost.set("ratio", bench::geometricMean(costs)).set("at most", 4).print();
  // The cost of one procedure in the large program, over that in the small one.
  if (!growths.empty())
    scaling.set("ratio", bench::geometricMean(growths)).set("at most", 1.5).print();
  if (bench::wanted("written/insensitive"))
    gain.print();
}

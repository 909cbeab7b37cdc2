// Bit sets that are as wide as the function is long.
#include "../bits/bitvector.hpp"
#include "context.hpp"
#include "shapes.hpp"
#include "sparse_bitvector.hpp"

#include <malloc.h>

#include <cstring>
#include <functional>

// The linker's names for the ends of this program's code.
extern "C" const char __executable_start[], etext[];

using namespace bench;

namespace {

/// The sets before and after every node.
struct Answer {
  FactLists before, after;

  bool operator==(const Answer &other) const {
    return before.offsets == other.before.offsets && before.facts == other.before.facts &&
           after.offsets == other.after.offsets && after.facts == other.after.facts;
  }
};

class Solution {
public:
  Solution(const Session &session, const GenKill &lists, kildall_join join = KILDALL_JOIN_MAY)
      : session(session), nodeCount(lists.nodeCount), join(join) {
    kildall_gen_kill problem = {};
    problem.direction = lists.backward ? KILDALL_DIRECTION_BACKWARD : KILDALL_DIRECTION_FORWARD;
    problem.join = join;
    problem.node_count = lists.nodeCount;
    problem.fact_count = lists.factCount;
    problem.sources = lists.from.data();
    problem.targets = lists.to.data();
    problem.edge_count = lists.from.size();
    problem.generated = {lists.gen.offsets.data(), lists.gen.facts.data(), nullptr};
    problem.killed = {lists.kill.offsets.data(), lists.kill.facts.data(), nullptr};
    session(kildall_gen_kill_solve, &problem, sizeof problem, &solution);
  }

  Solution(const Solution &) = delete;
  ~Solution() { session(kildall_solution_free, solution); }

  /// Lists the facts that hold, or in a must-problem those that do not.
  void read(Answer &answer) const {
    read(KILDALL_BEFORE, answer.before);
    read(KILDALL_AFTER, answer.after);
  }

  void readRows(uint32_t offset, std::vector<const uint64_t *> &rows) const {
    rows.resize(nodeCount);
    session(kildall_solution_bits, solution, KILDALL_SITE_NODE, 0, nodeCount, offset, rows.data());
  }

  bool usesRuns() const {
    const char *store;
    session(kildall_solution_plan, solution, &store, nullptr);
    return std::strcmp(store, "runs") == 0;
  }

private:
  const Session &session;
  const uint32_t nodeCount;
  const kildall_join join;
  kildall_solution solution;

  void read(uint32_t offset, FactLists &lists) const {
    lists.offsets.resize(nodeCount + 1);
    size_t capacity;
    do {
      capacity = lists.facts.size();
      lists.facts.resize(session.get<size_t>(
          kildall_solution_members, solution, KILDALL_SITE_NODE, 0, nodeCount, offset,
          join == KILDALL_JOIN_MAY, lists.offsets.data(), lists.facts.data(), capacity));
    } while (lists.facts.size() > capacity);
  }
};

void solvePeer(SparseLiveness &solver, const GenKill &problem, Answer &answer) {
  solver.solve(problem);
  auto read = [&](FactLists &lists, auto setOf) {
    lists.offsets.resize(problem.nodeCount + 1);
    lists.facts.clear();
    for (uint32_t node = 0; node < problem.nodeCount; ++node) {
      for (uint32_t fact : setOf(node))
        lists.facts.push_back(fact);
      lists.offsets[node + 1] = uint32_t(lists.facts.size());
    }
  };
  read(answer.before, [&](uint32_t node) -> auto & { return solver.in(node); });
  read(answer.after, [&](uint32_t node) -> auto & { return solver.out(node); });
  solver.freeSets();
}

/// The cost of `work` in a new process. Memory that was freed earlier does not hide any of it, and
/// the pages of the program's code are no part of it.
template <class Work> Cost freshCost(Work &&work) {
  malloc_trim(0);
  return isolated([&] {
    for (const volatile char *page = __executable_start; page < etext; page += 4096)
      (void)*page;
    return measureCost(work);
  });
}

std::string blocksLabel(uint32_t blocks) { return std::to_string(blocks) + " blocks"; }

void raceSparseBitVector(const char *name) {
  Row row(name);
  std::vector<double> ratios;
  double memoryRatio = 0;
  for (uint32_t blocks : {10000, 100000}) {
    const GenKill problem = live(blocks);
    const Session session;
    SparseLiveness solver;
    Answer peers, ours;
    const Times times = race(
        31, [&] { solvePeer(solver, problem, peers); },
        [&] { Solution(session, problem).read(ours); });
    if (!(peers == ours))
      fail("the live sets differ");
    // The lists of the answer have their room already, so neither side is charged for them.
    const Cost peerCost = freshCost([&] {
      SparseLiveness fresh;
      solvePeer(fresh, problem, peers);
    });
    const Cost ourCost = freshCost([&] { Solution(Session(), problem).read(ours); });
    const std::string label = blocksLabel(blocks);
    row.set(label, times).set(label + " peer MB", peerCost.megabytes);
    row.set(label + " ours MB", ourCost.megabytes);
    ratios.push_back(times.ratio());
    memoryRatio = std::max(memoryRatio, ourCost.megabytes / peerCost.megabytes);
  }
  row.set("memory, ours over the peer's", memoryRatio);
  row.set("ratio", geometricMean(ratios)).set("at least", 2).print();
}

void reportWideGrowth(const char *name, GenKill (*shape)(uint32_t), kildall_join join) {
  auto measure = [&](uint32_t blocks) {
    const GenKill problem = shape(blocks);
    return freshCost([&] {
      Answer answer;
      Solution(Session(), problem, join).read(answer);
    });
  };
  reportGrowth(name, "node", measure, /*factor=*/2);
}

void raceFullSets(const char *name) {
  Row row(name);
  std::vector<double> ratios;
  for (uint32_t blocks : {2000, 20000}) {
    const GenKill problem = reaching(blocks);
    const Session session;
    BitVectorSolver solver;
    std::vector<const uint64_t *> before, after;
    auto solveOurs = [&](auto whileSolved) {
      const Solution solution(session, problem);
      solution.readRows(KILDALL_BEFORE, before);
      solution.readRows(KILDALL_AFTER, after);
      whileSolved();
    };
    solveOurs([&] {
      const auto expected = solver.solve(problem);
      for (uint32_t node = 0; node < blocks; ++node) {
        const auto joined = expected[node].joined.getData();
        const auto result = expected[node].result.getData();
        if (!std::equal(joined.begin(), joined.end(), before[node]) ||
            !std::equal(result.begin(), result.end(), after[node]))
          fail("the reaching definitions differ");
      }
    });
    const Times times = race(11, [&] { (void)solver.solve(problem); }, [&] { solveOurs([] {}); });
    row.set(blocksLabel(blocks), times);
    ratios.push_back(times.ratio());
  }
  row.set("ratio", geometricMean(ratios)).print();
}

void reportRawNumbers(const char *name) {
  constexpr uint32_t temporaries = 7;
  Row row(name);
  for (uint32_t blocks : {30, 300, 3000, 30000}) {
    const GenKill raw = live(blocks, temporaries);
    const GenKill compact = live(blocks);
    const Session session;
    auto solve = [&](const GenKill &problem, Answer &answer) {
      for (uint32_t done = 0; done < 30000; done += blocks)
        Solution(session, problem).read(answer);
    };
    Answer rawAnswer, compactAnswer;
    const Times times =
        race(21, [&] { solve(raw, rawAnswer); }, [&] { solve(compact, compactAnswer); });
    for (FactLists *lists : {&compactAnswer.before, &compactAnswer.after})
      for (uint32_t &fact : lists->facts)
        fact *= temporaries + 1;
    if (!(rawAnswer == compactAnswer))
      fail("raw and compact numbers give different sets");
    row.set(blocksLabel(blocks) + ", raw over compact", times.ratio());
  }
  row.print();
}

using Family = std::function<GenKill(uint32_t size)>;

/// How many times more the dearer of two problems costs to solve than the other.
double stepInCost(const GenKill &first, const GenKill &second) {
  const Session session;
  auto solve = [&](const GenKill &problem) {
    for (uint32_t done = 0; done < 4096; done += problem.nodeCount)
      Solution(session, problem);
  };
  const double ratio = race(15, [&] { solve(first); }, [&] { solve(second); }).ratio();
  return std::max(ratio, 1 / ratio);
}

/// Reports each size at which the plan changes to or from `runs`, and the step in cost there.
std::vector<double> reportSwitches(Row &row, const std::string &label, const Family &family) {
  auto usesRuns = [&](uint32_t size) { return Solution(Session(), family(size)).usesRuns(); };
  std::vector<double> steps;
  for (uint32_t size = 16; size < 32768; size *= 2) {
    uint32_t low = size;
    uint32_t high = 2 * size;
    const bool runsBelow = usesRuns(low);
    if (usesRuns(high) == runsBelow)
      continue;
    while (high - low > 1) {
      const uint32_t middle = (low + high) / 2;
      (usesRuns(middle) == runsBelow ? low : high) = middle;
    }
    steps.push_back(stepInCost(family(low), family(high)));
    row.set(label + (runsBelow ? ", to rows at " : ", to runs at ") + std::to_string(high),
            steps.back());
  }
  if (steps.empty())
    row.set(label + ", switches", 0);
  return steps;
}

void reportSwitch(const char *name) {
  struct Density {
    std::string name;
    uint32_t (*reach)(uint32_t blocks);
  };
  const Density densities[] = {{"few", [](uint32_t) { return 3u; }},
                               {"middling", [](uint32_t blocks) { return 3 + blocks / 16; }},
                               {"full", [](uint32_t blocks) { return blocks; }}};
  constexpr uint32_t fixed = 4096;
  Row row(name);
  double greatest = 0;
  for (const Density &density : densities) {
    auto shape = [&](uint32_t blocks, uint32_t facts) {
      return lifetimes(blocks, facts, density.reach(blocks));
    };
    const std::pair<std::string, Family> families[] = {
        {" by width", [&](uint32_t size) { return shape(fixed, size); }},
        {" by nodes", [&](uint32_t size) { return shape(size, fixed); }},
        {" by both", [&](uint32_t size) { return shape(size, size); }}};
    for (const auto &[axis, family] : families)
      for (double step : reportSwitches(row, density.name + axis, family))
        greatest = std::max(greatest, step);
  }
  if (greatest == 0)
    fail("the plan never switched");
  row.set("ratio", greatest).set("at most", 2).print();
}

} // namespace

int main() {
  if (const char *name = "wide/growth-live"; wanted(name))
    reportWideGrowth(name, [](uint32_t blocks) { return live(blocks); }, KILDALL_JOIN_MAY);
  if (const char *name = "wide/growth-available"; wanted(name))
    reportWideGrowth(name, available, KILDALL_JOIN_MUST);
  if (const char *name = "wide/sparse-bitvector"; wanted(name))
    raceSparseBitVector(name);
  if (const char *name = "wide/full"; wanted(name))
    raceFullSets(name);
  if (const char *name = "wide/raw-numbers"; wanted(name))
    reportRawNumbers(name);
  if (const char *name = "wide/switch"; wanted(name))
    reportSwitch(name);
}

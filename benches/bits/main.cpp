// usage: bits FILE.lists...
// Bit-set problems of real functions, through the C API and on llvm::BitVector.
#include "BitSets.h"
#include "bitvector.hpp"
#include "lists.hpp"

#include <random>
#include <thread>

using namespace bench;
using kildall_llvm::BitSets;
using kildall_llvm::Session;

namespace {

int32_t applyLists(void *userData, kildall_site, uint32_t node, void *value) {
  const GenKill &lists = *static_cast<const GenKill *>(userData);
  auto *words = static_cast<uint64_t *>(value);
  for (uint32_t at = lists.kill.offsets[node]; at < lists.kill.offsets[node + 1]; ++at)
    words[lists.kill.facts[at] / 64] &= ~(uint64_t(1) << lists.kill.facts[at] % 64);
  for (uint32_t at = lists.gen.offsets[node]; at < lists.gen.offsets[node + 1]; ++at)
    words[lists.gen.facts[at] / 64] |= uint64_t(1) << lists.gen.facts[at] % 64;
  return 0;
}

/// Both sides show `read` the words before and after every node.
template <class Read>
void solveOurs(const Session &session, const GenKill &problem, bool callback, Read &&read) {
  const BitSets sets(session, problem, callback ? applyLists : nullptr,
                     const_cast<GenKill *>(&problem));
  for (uint32_t node = 0; problem.factCount > 0 && node < problem.nodeCount; ++node)
    if (sets.before[node])
      read(sets.before[node], sets.after[node]);
}

template <class Read> void solvePeer(BitVectorSolver &solver, const GenKill &problem, Read &&read) {
  const auto blocks = solver.solve(problem);
  for (uint32_t node = 0; problem.factCount > 0 && node < problem.nodeCount; ++node) {
    const uint64_t *joined = blocks[node].joined.getData().data();
    const uint64_t *result = blocks[node].result.getData().data();
    if (solver.takesPart(node))
      problem.backward ? read(result, joined) : read(joined, result);
  }
}

/// Reads one word of each set, so that neither side can skip or put off producing them.
struct Checksum {
  uint64_t sum = 0;
  void operator()(const uint64_t *before, const uint64_t *after) { sum += *before ^ *after * 3; }
};

void compareAnswers(const Session &session, BitVectorSolver &solver, const GenKill &problem,
                    bool callback) {
  auto collect = [words = (problem.factCount + 63) / 64](std::vector<uint64_t> &all) {
    return [&all, words](const uint64_t *before, const uint64_t *after) {
      all.insert(all.end(), before, before + words);
      all.insert(all.end(), after, after + words);
    };
  };
  std::vector<uint64_t> ours, peers;
  solveOurs(session, problem, callback, collect(ours));
  solvePeer(solver, problem, collect(peers));
  if (ours != peers)
    fail("the bit sets differ");
}

void raceRow(const char *name, double target, bool backward, bool callback,
             const std::vector<std::string> &files) {
  if (!wanted(name))
    return;
  Row row(name);
  std::vector<double> ratios;
  for (const std::string &file : files) {
    const std::vector<GenKill> problems = readProblems(file, backward);
    const Session session;
    BitVectorSolver solver;
    for (const GenKill &problem : problems)
      compareAnswers(session, solver, problem, callback);
    Checksum peers, ours;
    const Times times = race(
        101,
        [&] {
          for (const GenKill &problem : problems)
            solvePeer(solver, problem, peers);
        },
        [&] {
          for (const GenKill &problem : problems)
            solveOurs(session, problem, callback, ours);
        });
    if (peers.sum != ours.sum)
      fail("the checksums differ");
    row.set(programName(file), times);
    ratios.push_back(times.ratio());
  }
  row.set("ratio", geometricMean(ratios)).set("at least", target).print();
}

/// Liveness of 256 facts in one function: a chain with skips ahead and loops two deep.
GenKill largeProblem(uint32_t nodeCount) {
  GenKill problem;
  problem.backward = true;
  problem.nodeCount = nodeCount;
  problem.factCount = 256;
  std::mt19937 random(1);
  auto connect = [&](uint32_t from, uint32_t to) {
    if (to < nodeCount) {
      problem.from.push_back(from);
      problem.to.push_back(to);
    }
  };
  for (uint32_t node = 0; node < nodeCount; ++node) {
    connect(node, node + 1);
    if (random() % 3 == 0)
      connect(node, node + 2 + random() % 4);
    for (uint32_t loop : {10, 100})
      if (node % loop == loop - 2)
        connect(node, node - (loop - 2));
    for (FactLists *lists : {&problem.gen, &problem.gen, &problem.kill})
      lists->facts.push_back(random() % problem.factCount);
    problem.gen.endList();
    problem.kill.endList();
  }
  return problem;
}

void reportScaling() {
  reportGrowth("bits/scaling", "node", [](uint32_t size) {
    const GenKill problem = largeProblem(size);
    return measureCost([&] { solveOurs(Session(), problem, false, Checksum()); });
  });
}

void reportThreads(const std::string &file) {
  const std::vector<GenKill> problems = readProblems(file, true);
  auto work = [&](int repeats) {
    const Session session;
    while (repeats-- > 0)
      for (const GenKill &problem : problems)
        solveOurs(session, problem, false, Checksum());
  };
  auto split = [&] {
    std::thread other(work, 10);
    work(10);
    other.join();
  };
  std::vector<double> one, two;
  for (int round = rounds(11); round > 0; --round) {
    one.push_back(seconds([&] { work(20); }, CLOCK_MONOTONIC));
    two.push_back(seconds(split, CLOCK_MONOTONIC));
  }
  Row("bits/threads")
      .set("one thread ms", median(one) * 1e3)
      .set("two threads ms", median(two) * 1e3)
      .set("gain", median(one) / median(two))
      .print();
}

} // namespace

int main(int argc, char **argv) {
  const std::vector<std::string> files(argv + 1, argv + argc);
  if (files.empty())
    fail("usage: bits FILE.lists...");
  // First, while this process has no freed memory that would hide the cost.
  if (wanted("bits/scaling"))
    reportScaling();
  raceRow("liveness/llvm", 2, /*backward=*/true, /*callback=*/false, files);
  raceRow("reaching/llvm", 2, /*backward=*/false, /*callback=*/false, files);
  raceRow("callbacks/llvm", 1, /*backward=*/true, /*callback=*/true, files);
  if (wanted("bits/threads"))
    reportThreads(files.front());
}

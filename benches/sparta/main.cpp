// usage: sparta FILE.lists...
// Liveness of real functions, through the C API and with the crate `sparta` (see peer.rs).
#include "BitSets.h"
#include "lists.hpp"

using namespace bench;
using kildall_llvm::BitSets;
using kildall_llvm::Session;

struct Array {
  const uint32_t *items;
  size_t length;
};
using Report = void (*)(void *userData, uint32_t node, uint32_t side, uint32_t fact);
extern "C" void sparta_liveness(uint32_t nodes, const Array *arrays, Report report, void *userData);

namespace {

void solvePeer(const GenKill &problem, Report report = nullptr, void *userData = nullptr) {
  Array arrays[8], *next = arrays;
  for (const auto *array : arraysOf(problem))
    *next++ = {array->data(), array->size()};
  sparta_liveness(problem.nodeCount, arrays, report, userData);
}

void compareAnswers(const Session &session, const GenKill &problem) {
  using Members = std::vector<std::array<uint32_t, 3>>;
  Members peers, ours;
  const Report collect = [](void *members, uint32_t node, uint32_t side, uint32_t fact) {
    static_cast<Members *>(members)->push_back({node, side, fact});
  };
  solvePeer(problem, collect, &peers);
  std::sort(peers.begin(), peers.end());
  const BitSets sets(session, problem);
  for (uint32_t node = 0; node < problem.nodeCount; ++node)
    for (uint32_t side : {0, 1})
      for (uint32_t fact = 0; fact < problem.factCount; ++fact)
        if (BitSets::contains(side ? sets.after[node] : sets.before[node], fact))
          ours.push_back({node, side, fact});
  if (ours != peers)
    fail("the live sets differ");
}

} // namespace

int main(int argc, char **argv) {
  Row row("liveness/sparta");
  std::vector<double> ratios;
  for (const std::string &file : std::vector<std::string>(argv + 1, argv + argc)) {
    const std::vector<GenKill> problems = readProblems(file, /*backward=*/true);
    const Session session;
    for (const GenKill &problem : problems)
      compareAnswers(session, problem);
    const Times times = race(
        11,
        [&] {
          for (const GenKill &problem : problems)
            solvePeer(problem);
        },
        [&] {
          for (const GenKill &problem : problems)
            const BitSets sets(session, problem);
        });
    row.set(programName(file), times);
    ratios.push_back(times.ratio());
  }
  row.set("ratio", geometricMean(ratios)).set("at least", 25).print();
}

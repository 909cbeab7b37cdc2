// usage: llvm-bit-sets MODULE...
// On every function, the plugin's liveness and reaching stores equal those of Reference.h.
#include "BitSets.h"
#include "Describe.h"
#include "Reference.h"
#include "modules.hpp"

using namespace kildall_llvm;
using namespace llvm;

namespace {

/// `expected` gives the extent of every argument and instruction, also of those without a fact.
uint64_t compare(const Session &session, const Function &function, const Description &description,
                 function_ref<reference::Extent(const Value &)> expected) {
  const BitSets sets(session, description.problem);
  DenseMap<const Value *, uint32_t> factOf;
  for (auto [fact, value] : enumerate(description.facts))
    factOf[value] = static_cast<uint32_t>(fact);

  uint64_t members = 0;
  auto compareValue = [&](const Value &value) {
    reference::Extent found;
    if (const auto fact = factOf.find(&value); fact != factOf.end())
      for (auto [node, block] : enumerate(function)) {
        if (BitSets::contains(sets.before[node], fact->second))
          found.before.insert(&block);
        if (BitSets::contains(sets.after[node], fact->second))
          found.after.insert(&block);
      }
    const reference::Extent wanted = expected(value);
    if (found.before != wanted.before || found.after != wanted.after) {
      errs() << value << '\n';
      bench::fail("the sets differ for this value of " + function.getName().str());
    }
    members += found.before.size() + found.after.size();
  };
  for_each(function.args(), compareValue);
  for_each(instructions(function), compareValue);
  return members;
}

} // namespace

int main(int argc, char **argv) {
  const Session session;
  for (const char *path : ArrayRef(argv + 1, argv + argc)) {
    const bench::LoadedModule loaded(path);
    uint64_t live = 0, reaching = 0;
    for (const Function *function : loaded.functions) {
      live += compare(session, *function, describeLiveness(*function), reference::liveness);
      const auto reachable = reference::reachableBlocks(*function);
      reaching += compare(session, *function, describeReachingStores(*function), [&](auto &value) {
        const auto *store = dyn_cast<StoreInst>(&value);
        const bool counts = store && isa<AllocaInst>(store->getPointerOperand()) &&
                            reachable.contains(store->getParent());
        return counts ? reference::reach(*store) : reference::Extent();
      });
    }
    if (live == 0)
      bench::fail(std::string("nothing to compare in ") + path);
    outs() << path << ": " << loaded.functions.size() << " functions agree on " << live
           << " live values and " << reaching << " reaching stores\n";
  }
  return argc < 2;
}

// The passes that take one function at a time.
#include "BitSets.h"
#include "Describe.h"
#include "Passes.h"

#include <llvm/IR/Instructions.h>
#include <llvm/IR/ModuleSlotTracker.h>

using namespace llvm;

namespace kildall_llvm {
namespace {

/// Prints the set before and after each block.
template <bool isLiveness> struct PrintBitSets : NamedPass<PrintBitSets<isLiveness>> {
  static StringRef name() { return isLiveness ? "kildall-liveness" : "kildall-reaching"; }
  static bool isRequired() { return true; }

  PreservedAnalyses run(Function &function, FunctionAnalysisManager &) {
    const Description description =
        (isLiveness ? describeLiveness : describeReachingStores)(function);
    const BitSets sets(*session, description.problem);

    ModuleSlotTracker slots(function.getParent(), /*ShouldInitializeAllMetadata=*/false);
    slots.incorporateFunction(function);
    // A store has no name, so it goes by its slot and its rank among the stores to that slot.
    std::vector<std::string> names;
    DenseMap<const Value *, unsigned> stores;
    for (const Value *value : description.facts) {
      const auto *store = dyn_cast<StoreInst>(value);
      const Value *slot = store ? store->getPointerOperand() : nullptr;
      names.push_back(slot ? nameOf(*slot, slots) + '#' + std::to_string(++stores[slot])
                           : nameOf(*value, slots));
    }
    outs() << (isLiveness ? "live values" : "reaching stores") << " of " << nameOf(function, slots)
           << '\n';
    for (auto [node, block] : enumerate(function)) {
      outs() << "  " << nameOf(block, slots) << '\n';
      printSet("    before", sets.before[node], names);
      printSet("    after", sets.after[node], names);
    }
    return PreservedAnalyses::all();
  }

  std::unique_ptr<Session> session = std::make_unique<Session>();
};

template <Action action> struct UseFacts : RequestedPass<UseFacts<action>, action> {
  explicit UseFacts(const Request &request)
      : RequestedPass<UseFacts, action>(request),
        analysis(ExitOnError((nameOf(action) + ": ").str())(
            RangeAnalysis::create(request.ofFunction))) {}

  PreservedAnalyses run(Function &function, FunctionAnalysisManager &) {
    const bool hasChanged = this->request.carryOut(function, analysis->analyse(function));
    return hasChanged ? PreservedAnalyses::none() : PreservedAnalyses::all();
  }

  std::unique_ptr<RangeAnalysis> analysis;
};

} // namespace

bool addFunctionPass(StringRef text, FunctionPassManager &passes) {
  const std::optional<Request> request = Request::parse(text);
  if (request && !request->isWholeProgram)
    addRequested<UseFacts>(*request, passes);
  else if (text == PrintBitSets<true>::name())
    passes.addPass(PrintBitSets<true>());
  else if (text == PrintBitSets<false>::name())
    passes.addPass(PrintBitSets<false>());
  else
    return false;
  return true;
}

} // namespace kildall_llvm

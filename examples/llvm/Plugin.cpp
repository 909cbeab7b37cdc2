// The passes, and their names for `opt -load-pass-plugin kildall-llvm.so -passes=NAME`.
#include "BitSets.h"
#include "Describe.h"
#include "ModulePasses.h"
#include "Ranges.h"

#include <llvm/ADT/StringExtras.h>
#include <llvm/IR/ModuleSlotTracker.h>
#include <llvm/Passes/PassBuilder.h>
#include <llvm/Passes/PassPlugin.h>

using namespace llvm;

namespace kildall_llvm {
namespace {

/// Prints the set before and after each block.
struct PrintBitSets : PassInfoMixin<PrintBitSets> {
  using Describe = Description (*)(const Function &);

  PrintBitSets(StringRef title, Describe describe) : title(title), describe(describe) {}
  static bool isRequired() { return true; }

  PreservedAnalyses run(Function &function, FunctionAnalysisManager &) {
    const Description description = describe(function);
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
    auto print = [&](StringRef side, const uint64_t *set) {
      outs() << "    " << side << (set ? ":" : ": unreachable");
      for (uint32_t fact = 0; fact < names.size(); ++fact)
        if (BitSets::contains(set, fact))
          outs() << ' ' << names[fact];
      outs() << '\n';
    };
    outs() << title << " of " << nameOf(function, slots) << '\n';
    for (auto [node, block] : enumerate(function)) {
      outs() << "  " << nameOf(block, slots) << '\n';
      print("before", sets.before[node]);
      print("after", sets.after[node]);
    }
    return PreservedAnalyses::all();
  }

  StringRef title;
  Describe describe;
  std::unique_ptr<Session> session = std::make_unique<Session>();
};

struct PrintRanges : PassInfoMixin<PrintRanges> {
  static bool isRequired() { return true; }

  PreservedAnalyses run(Function &function, FunctionAnalysisManager &) {
    printFacts(function, analysis->analyse(function), outs());
    return PreservedAnalyses::all();
  }

  std::unique_ptr<RangeAnalysis> analysis;
};

struct CheckRanges : PassInfoMixin<CheckRanges> {
  static bool isRequired() { return true; }

  PreservedAnalyses run(Function &function, FunctionAnalysisManager &) {
    checkFacts(function, analysis->analyse(function), explain);
    return PreservedAnalyses::none();
  }

  std::unique_ptr<RangeAnalysis> analysis;
  bool explain;
};

struct FoldRanges : PassInfoMixin<FoldRanges> {
  PreservedAnalyses run(Function &function, FunctionAnalysisManager &) {
    return foldFacts(analysis->analyse(function)) ? PreservedAnalyses::allInSet<CFGAnalyses>()
                                                  : PreservedAnalyses::all();
  }

  std::unique_ptr<RangeAnalysis> analysis;
};

/// `text` is NAME or NAME<PARAMETER;PARAMETER>.
bool addRangePass(StringRef text, FunctionPassManager &passes) {
  auto [name, parameters] = text.split('<');
  if (!is_contained({"kildall-ranges", "kildall-check", "kildall-fold"}, name))
    return false;
  // LLVM gives a plugin no way to say why it declines a name.
  const ExitOnError orExit((name + ": ").str());
  RangeOptions options;
  options.wantsRelations = name != "kildall-fold";
  bool explain = false;
  parameters.consume_back(">");
  for (StringRef parameter : split(parameters, ';')) {
    if (parameter.consume_front("domain="))
      options.domain = parameter.str();
    else if (parameter == "overflow-is-undefined")
      options.overflowIsUndefined = true;
    else if (parameter == "quick")
      options.isQuick = true;
    else if (parameter == "explain" && name == "kildall-check")
      explain = true;
    else if (!parameter.empty())
      orExit(createStringError("unknown parameter '" + parameter + "'"));
  }
  std::unique_ptr<RangeAnalysis> analysis = orExit(RangeAnalysis::create(options));
  if (name == "kildall-ranges")
    passes.addPass(PrintRanges{{}, std::move(analysis)});
  else if (name == "kildall-check")
    passes.addPass(CheckRanges{{}, std::move(analysis), explain});
  else
    passes.addPass(FoldRanges{{}, std::move(analysis)});
  return true;
}

bool addFunctionPass(StringRef text, FunctionPassManager &passes,
                     ArrayRef<PassBuilder::PipelineElement> = {}) {
  if (text == "kildall-liveness")
    passes.addPass(PrintBitSets("live values", describeLiveness));
  else if (text == "kildall-reaching")
    passes.addPass(PrintBitSets("reaching stores", describeReachingStores));
  else
    return addRangePass(text, passes);
  return true;
}

/// Lets a function pass follow a module pass, as in `default<O2>,kildall-check`.
bool addModulePass(StringRef text, ModulePassManager &passes,
                   ArrayRef<PassBuilder::PipelineElement>) {
  if (addWholeProgramPass(text, passes))
    return true;
  FunctionPassManager inner;
  if (!addFunctionPass(text, inner))
    return false;
  passes.addPass(createModuleToFunctionPassAdaptor(std::move(inner)));
  return true;
}

} // namespace
} // namespace kildall_llvm

extern "C" LLVM_ATTRIBUTE_VISIBILITY_DEFAULT PassPluginLibraryInfo llvmGetPassPluginInfo() {
  return {LLVM_PLUGIN_API_VERSION, "kildall", kildall_version(), [](PassBuilder &builder) {
            builder.registerPipelineParsingCallback(kildall_llvm::addFunctionPass);
            builder.registerPipelineParsingCallback(kildall_llvm::addModulePass);
          }};
}

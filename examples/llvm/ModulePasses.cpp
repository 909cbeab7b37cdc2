// The passes that take a whole module.
#include "BitSets.h"
#include "Passes.h"
#include "WrittenGlobals.h"

#include <llvm/ADT/PostOrderIterator.h>
#include <llvm/Analysis/CallGraph.h>
#include <llvm/IR/Module.h>
#include <llvm/IR/ModuleSlotTracker.h>

using namespace llvm;

namespace kildall_llvm {
namespace {

/// Prints what a call of each function may write, and what may have been written when it starts.
struct PrintWrittenGlobals : NamedPass<PrintWrittenGlobals> {
  static StringRef name() { return "kildall-written-globals"; }
  static bool isRequired() { return true; }

  PreservedAnalyses run(Module &module, ModuleAnalysisManager &) {
    const WrittenGlobals written(module);
    if (written.problem.roots.empty())
      return PreservedAnalyses::all();
    const Session session;
    const auto solution = solveProgram(session, written.problem, KILDALL_CALL_METHOD_FUNCTIONAL);

    ModuleSlotTracker slots(&module, /*ShouldInitializeAllMetadata=*/false);
    std::vector<std::string> names;
    for (const GlobalVariable *global : written.globals)
      names.push_back(global ? nameOf(*global, slots) : "*");
    const std::vector<uint32_t> &firstNodes = written.problem.firstNodes;
    std::vector<uint64_t> generated(divideCeil(names.size(), 64)), killed(generated);
    for (auto [number, function] : enumerate(written.functions)) {
      const uint32_t entry = firstNodes[number], exit = firstNodes[number + 1] - 1;
      const bool isCalled = session.make<uint32_t>(
          kildall_solution_function_gen_kill, solution.get(), KILDALL_SITE_NODE, exit,
          KILDALL_AFTER, generated.data(), killed.data(), generated.size());
      const auto *onEntry = session.make<const uint64_t *>(
          kildall_solution_bits, solution.get(), KILDALL_SITE_NODE, entry, 1, KILDALL_BEFORE);
      outs() << "written globals of " << nameOf(*function, slots) << '\n';
      printSet("  before it", onEntry, names);
      printSet("  by it", isCalled ? generated.data() : nullptr, names);
    }
    return PreservedAnalyses::all();
  }
};

template <Action action> struct UseProgramFacts : RequestedPass<UseProgramFacts<action>, action> {
  using RequestedPass<UseProgramFacts, action>::RequestedPass;

  PreservedAnalyses run(Module &module, ModuleAnalysisManager &) {
    const ExitOnError orExit((nameOf(action) + ": ").str());
    bool hasChanged = false;
    for (const auto &[function, facts] : orExit(analyseProgram(module, this->request.ofProgram)))
      hasChanged |= this->request.carryOut(*function, facts);
    return hasChanged ? PreservedAnalyses::none() : PreservedAnalyses::all();
  }
};

/// Runs function passes on callees before their callers, which then see the ranges of their
/// results.
struct CalleesFirst : PassInfoMixin<CalleesFirst> {
  static bool isRequired() { return true; }

  void printPipeline(raw_ostream &out, function_ref<StringRef(StringRef)> nameOfClass) {
    passes.printPipeline(out, nameOfClass);
  }

  PreservedAnalyses run(Module &module, ModuleAnalysisManager &analyses) {
    auto &ofFunctions = analyses.getResult<FunctionAnalysisManagerModuleProxy>(module).getManager();
    CallGraph calls(module);
    SmallPtrSet<CallGraphNode *, 32> seen;
    std::vector<Function *> order;
    for (Function &function : module)
      for (CallGraphNode *node : post_order_ext(calls[&function], seen))
        if (node->getFunction() && !node->getFunction()->isDeclaration())
          order.push_back(node->getFunction());
    PreservedAnalyses preserved = PreservedAnalyses::all();
    for (Function *function : order)
      preserved.intersect(passes.run(*function, ofFunctions));
    // The inner manager has invalidated those of each function.
    preserved.preserveSet<AllAnalysesOn<Function>>();
    preserved.preserve<FunctionAnalysisManagerModuleProxy>();
    return preserved;
  }

  FunctionPassManager passes;
};

} // namespace

/// A function pass can follow a module pass too, as in `default<O2>,kildall-check`.
bool addModulePass(StringRef text, ModulePassManager &passes) {
  const std::optional<Request> request = Request::parse(text);
  FunctionPassManager inner;
  if (text == PrintWrittenGlobals::name())
    passes.addPass(PrintWrittenGlobals());
  else if (request && request->isWholeProgram)
    addRequested<UseProgramFacts>(*request, passes);
  else if (!addFunctionPass(text, inner))
    return false;
  else if (request && request->action == Action::Fold)
    passes.addPass(CalleesFirst{{}, std::move(inner)});
  else
    passes.addPass(createModuleToFunctionPassAdaptor(std::move(inner)));
  return true;
}

} // namespace kildall_llvm

#include "ModulePasses.h"
#include "BitSets.h"
#include "WholeProgram.h"
#include "WrittenGlobals.h"

#include <llvm/ADT/StringExtras.h>
#include <llvm/IR/Module.h>
#include <llvm/IR/ModuleSlotTracker.h>

using namespace llvm;

namespace kildall_llvm {
namespace {

/// Prints what a call of each function may write, and what may have been written when it starts.
struct PrintWrittenGlobals : PassInfoMixin<PrintWrittenGlobals> {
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
    auto print = [&](StringRef title, const uint64_t *set, StringRef otherwise) {
      outs() << "  " << title << ':' << (set ? "" : otherwise);
      for (uint32_t fact = 0; fact < names.size(); ++fact)
        if (BitSets::contains(set, fact))
          outs() << ' ' << names[fact];
      outs() << '\n';
    };
    const std::vector<uint32_t> &firstNodes = written.problem.firstNodes;
    std::vector<uint64_t> generated(divideCeil(names.size(), 64)), killed(generated);
    for (auto [number, function] : enumerate(written.functions)) {
      const uint32_t entry = firstNodes[number], exit = firstNodes[number + 1] - 1;
      const bool returns = session.make<uint32_t>(
          kildall_solution_function_gen_kill, solution.get(), KILDALL_SITE_NODE, exit,
          KILDALL_AFTER, generated.data(), killed.data(), generated.size());
      const auto *onEntry = session.make<const uint64_t *>(
          kildall_solution_bits, solution.get(), KILDALL_SITE_NODE, entry, 1, KILDALL_BEFORE);
      outs() << "written globals of " << nameOf(*function, slots) << '\n';
      print("before it", onEntry, " unreachable");
      print("by it", returns ? generated.data() : nullptr, " never returns");
    }
    return PreservedAnalyses::all();
  }
};

/// `kildall-ranges`, `kildall-check` or `kildall-fold`, with the facts of the whole module.
struct UseProgramFacts : PassInfoMixin<UseProgramFacts> {
  static bool isRequired() { return true; }

  PreservedAnalyses run(Module &module, ModuleAnalysisManager &) {
    const ProgramFacts found = ExitOnError(action + ": ")(analyseProgram(module, options));
    for (const auto &[function, facts] : found)
      if (action == "kildall-ranges")
        printFacts(*function, facts, outs());
      else if (action == "kildall-check")
        checkFacts(*function, facts, explain);
      else
        foldFacts(facts);
    return action == "kildall-ranges" ? PreservedAnalyses::all() : PreservedAnalyses::none();
  }

  /// Returns false for a parameter that it does not know.
  bool take(StringRef parameter) {
    uint16_t length;
    if (parameter.consume_front("domain="))
      options.domain = parameter.str();
    else if (parameter.consume_front("max-contexts="))
      return !parameter.getAsInteger(10, options.maxContexts);
    else if (parameter.consume_front("calls=strings:") && !parameter.getAsInteger(10, length))
      options.calls = KILDALL_CALL_METHOD_STRINGS + length;
    else if (parameter == "calls=insensitive")
      options.calls = KILDALL_CALL_METHOD_INSENSITIVE;
    else if (parameter == "calls=tabulation")
      options.calls = KILDALL_CALL_METHOD_TABULATION;
    else if (parameter == "explain" && action == "kildall-check")
      explain = true;
    else
      return parameter == "whole-program";
    return true;
  }

  std::string action;
  ProgramOptions options;
  bool explain = false;
};

} // namespace

bool addWholeProgramPass(StringRef text, ModulePassManager &passes) {
  if (text == "kildall-written-globals") {
    passes.addPass(PrintWrittenGlobals());
    return true;
  }
  auto [name, parameters] = text.split('<');
  parameters.consume_back(">");
  if (!is_contained({"kildall-ranges", "kildall-check", "kildall-fold"}, name) ||
      !is_contained(split(parameters, ';'), "whole-program"))
    return false;
  UseProgramFacts pass;
  pass.action = name.str();
  for (StringRef parameter : split(parameters, ';'))
    if (!pass.take(parameter))
      ExitOnError(pass.action + ": ")(createStringError("unknown parameter '" + parameter + "'"));
  passes.addPass(std::move(pass));
  return true;
}

} // namespace kildall_llvm

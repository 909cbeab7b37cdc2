// Counts the integer arguments and instructions that are used and that turn out to be constants.
// Our time runs from the IR to the facts; ipsccp's also includes rewriting the module.
#include "WholeProgram.h"
#include "modules.hpp"
#include "rows.hpp"

#include <llvm/IR/InstIterator.h>
#include <llvm/Passes/PassBuilder.h>
#include <llvm/Transforms/IPO/SCCP.h>
#include <llvm/Transforms/Utils/Cloning.h>

using namespace kildall_llvm;
using namespace llvm;

namespace {

struct Outcome {
  double constants, seconds;
};

Outcome runIpsccp(const Module &original) {
  const std::unique_ptr<Module> module = CloneModule(original);
  // These follow a value to whatever replaces it.
  std::vector<WeakTrackingVH> values;
  auto watch = [&](Value &value) {
    if (value.getType()->isIntegerTy() && !value.use_empty())
      values.emplace_back(&value);
  };
  for (Function &function : *module) {
    for_each(function.args(), watch);
    for_each(instructions(function), watch);
  }
  LoopAnalysisManager loops;
  FunctionAnalysisManager functions;
  CGSCCAnalysisManager components;
  ModuleAnalysisManager modules;
  PassBuilder builder;
  builder.registerModuleAnalyses(modules);
  builder.registerFunctionAnalyses(functions);
  builder.crossRegisterProxies(loops, functions, components, modules);
  IPSCCPPass pass(IPSCCPOptions(/*AllowFuncSpec=*/false));
  const double seconds = bench::seconds([&] { pass.run(*module, modules); });
  auto isConstant = [](Value *value) { return isa_and_nonnull<ConstantInt>(value); };
  return {double(count_if(values, isConstant)), seconds};
}

Outcome runKildall(Module &module, const ProgramOptions &options) {
  ProgramFacts found;
  const double seconds = bench::seconds([&] { found = cantFail(analyseProgram(module, options)); });
  if (found.empty())
    bench::fail("a budget ran out in domain " + options.domain);
  double constants = 0;
  for (const auto &[function, facts] : found)
    constants += count_if(facts.values, [](const ValueFact &fact) {
      return fact.signedRange().isSingleElement() && !fact.value->use_empty();
    });
  return {constants, seconds};
}

} // namespace

void constantsRow(const std::vector<std::string> &paths) {
  if (!bench::wanted("constants/ipsccp"))
    return;
  const std::pair<std::string, kildall_call_method> methods[] = {
      {"insensitive", KILDALL_CALL_METHOD_INSENSITIVE},
      {"strings:1", KILDALL_CALL_METHOD_STRINGS + 1},
      {"tabulation", KILDALL_CALL_METHOD_TABULATION}};
  bench::Row row("constants/ipsccp");
  for (const std::string &path : paths) {
    const bench::LoadedModule loaded(path);
    auto report = [&](const std::string &side, function_ref<Outcome()> run) {
      Outcome outcome{};
      std::vector<double> times;
      for (int round = bench::rounds(3); round > 0; --round)
        times.push_back((outcome = run()).seconds);
      const std::string label = bench::programName(path) + ' ' + side;
      row.set(label + " constants", outcome.constants);
      row.set(label + " ms", bench::median(times) * 1e3);
    };
    report("ipsccp", [&] { return runIpsccp(*loaded.module); });
    for (const std::string domain : {"constant", "interval"})
      for (const auto &method : methods)
        report(domain + '/' + method.first,
               [&] { return runKildall(*loaded.module, {domain, method.second}); });
  }
  row.print();
}

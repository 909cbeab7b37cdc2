// Tells LLVM of the passes, and puts kildall-fold into the pipelines of -O1 and above.
#include "Passes.h"

#include <llvm/Passes/PassBuilder.h>
#include <llvm/Passes/PassPlugin.h>
#include <llvm/Support/CommandLine.h>

using namespace llvm;

namespace kildall_llvm {
namespace {

cl::opt<std::string> foldParameters("kildall-fold-with", cl::value_desc("parameters"),
                                    cl::desc("Parameters of kildall-fold in the default pipelines, "
                                             "as in 'domain=interval;quick', or 'off'"));

void addToDefaultPipeline(ModulePassManager &passes, OptimizationLevel level) {
  if (level == OptimizationLevel::O0 || foldParameters == "off")
    return;
  // Of two domains, the later one counts.
  const std::string more = foldParameters.empty() ? "" : ';' + foldParameters;
  addModulePass("kildall-fold<domain=precise" + more + '>', passes);
}

void registerPasses(PassBuilder &builder) {
  using Inner = ArrayRef<PassBuilder::PipelineElement>;
  builder.registerPipelineParsingCallback([](StringRef text, FunctionPassManager &passes, Inner) {
    return addFunctionPass(text, passes);
  });
  builder.registerPipelineParsingCallback([](StringRef text, ModulePassManager &passes, Inner) {
    return addModulePass(text, passes);
  });
  // Inlining is over, so each function is analysed once, and the passes that tidy up are still to
  // come.
  builder.registerOptimizerEarlyEPCallback(addToDefaultPipeline);
  if (PassInstrumentationCallbacks *instrumentation = builder.getPassInstrumentationCallbacks())
    for (StringRef name : {"kildall-liveness", "kildall-reaching", "kildall-written-globals",
                           "kildall-ranges", "kildall-check", "kildall-fold"})
      instrumentation->addClassToPassName(name, name);
}

} // namespace
} // namespace kildall_llvm

extern "C" LLVM_ATTRIBUTE_VISIBILITY_DEFAULT PassPluginLibraryInfo llvmGetPassPluginInfo() {
  return {LLVM_PLUGIN_API_VERSION, "kildall", kildall_version(), kildall_llvm::registerPasses};
}

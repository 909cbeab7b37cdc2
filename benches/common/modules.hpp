// Loads a bitcode file of the corpus.
#pragma once

#include "harness.hpp"

#include <llvm/IR/LLVMContext.h>
#include <llvm/IR/Module.h>
#include <llvm/IRReader/IRReader.h>
#include <llvm/Support/SourceMgr.h>

namespace bench {

struct LoadedModule {
  llvm::LLVMContext context;
  std::unique_ptr<llvm::Module> module;
  /// Those with a body.
  std::vector<llvm::Function *> functions;

  explicit LoadedModule(const std::string &path) {
    llvm::SMDiagnostic error;
    module = llvm::parseIRFile(path, error, context);
    if (!module)
      fail(path + ": " + error.getMessage().str());
    for (llvm::Function &function : *module)
      if (!function.isDeclaration())
        functions.push_back(&function);
  }
};

} // namespace bench

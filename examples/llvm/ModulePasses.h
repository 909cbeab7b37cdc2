// The passes that analyse all functions of a module together.
#pragma once

#include <llvm/IR/PassManager.h>

namespace kildall_llvm {

/// Adds the pass that `text` names, if it is one of them.
bool addWholeProgramPass(llvm::StringRef text, llvm::ModulePassManager &passes);

} // namespace kildall_llvm

// Which global variables may have been written, as a problem over a whole module.
#pragma once

#include "ProgramBitSets.h"

namespace llvm {
class Function;
class GlobalVariable;
class Module;
} // namespace llvm

namespace kildall_llvm {

struct WrittenGlobals {
  /// Stands for a write through a pointer whose origin is not known. It may have hit any global
  /// whose address has been passed around, or that other modules can name.
  static constexpr uint32_t throughPointer = 0;

  explicit WrittenGlobals(const llvm::Module &module);

  ProgramGenKill problem;
  /// By fact, with null for the first.
  std::vector<const llvm::GlobalVariable *> globals{nullptr};
  /// By procedure. One more procedure stands for the code of other modules.
  std::vector<const llvm::Function *> functions;
};

} // namespace kildall_llvm

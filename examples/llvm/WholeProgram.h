// Solves all functions of a module together in a numeric domain, passing arguments and results.
#pragma once

#include "Facts.h"

#include <kildall.h>

#include <llvm/Support/Error.h>

namespace llvm {
class Module;
} // namespace llvm

namespace kildall_llvm {

struct ProgramOptions {
  /// A name that `kildall_domain_new_numeric` takes.
  std::string domain = "interval";
  kildall_call_method calls = KILDALL_CALL_METHOD_TABULATION;
  uint64_t maxContexts = KILDALL_DEFAULT;
};

/// Empty if Kildall's budgets did not suffice.
using ProgramFacts = std::vector<std::pair<llvm::Function *, Facts>>;

/// Fails for a domain that Kildall does not have, or that does not suit the method.
llvm::Expected<ProgramFacts> analyseProgram(llvm::Module &module, const ProgramOptions &options);

} // namespace kildall_llvm

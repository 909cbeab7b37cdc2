// A Kildall context whose failures are fatal errors of LLVM.
#pragma once

#include <kildall.hpp>

#include <llvm/Support/ErrorHandling.h>

namespace kildall_llvm {

/// Keep one for all functions: it reuses the memory of earlier problems. One thread at a time.
///
/// Without exceptions, the objects of kildall.hpp keep their first failure in the context and
/// skip what follows. It is reported here, at the first call whose result is needed.
class Session : public kildall::Context {
public:
  /// Calls a function of the C API that can fail only if this plugin has a bug or no memory.
  template <class Function, class... Arguments>
  void call(Function function, Arguments... arguments) const {
    if (!Context::call(function, arguments...))
      fail();
  }

  /// Likewise, for a function whose last parameter receives a handle or a number.
  template <class Result = uint64_t, class Function, class... Arguments>
  Result make(Function function, Arguments... arguments) const {
    Result result;
    call(function, arguments..., &result);
    return result;
  }

  [[noreturn]] void fail() const {
    const char *message = error() ? error()->what() : kildall_context_message(get());
    llvm::report_fatal_error(message, /*GenCrashDiag=*/false);
  }
};

} // namespace kildall_llvm

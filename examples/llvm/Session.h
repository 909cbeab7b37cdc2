// A Kildall context, and the one place that looks at statuses.
#pragma once

#include <kildall.h>

#include <llvm/ADT/Twine.h>
#include <llvm/Support/ErrorHandling.h>

namespace kildall_llvm {

/// Keep one for all functions: it reuses the memory of earlier problems. One thread at a time.
class Session {
public:
  Session() {
    if (kildall_context_new(&context) != KILDALL_OK)
      llvm::report_bad_alloc_error("cannot make a Kildall context");
  }
  Session(const Session &) = delete;
  Session &operator=(const Session &) = delete;
  ~Session() { kildall_context_free(context); }

  kildall_context *get() const { return context; }

  /// Calls a function of the C API that can fail only if this plugin has a bug or no memory.
  template <class... Parameters, class... Arguments>
  void call(kildall_status (*function)(kildall_context *, Parameters...),
            Arguments... arguments) const {
    if (function(context, arguments...) != KILDALL_OK)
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
    llvm::report_fatal_error(llvm::Twine(kildall_context_message(context)), /*GenCrashDiag=*/false);
  }

private:
  kildall_context *context = nullptr;
};

/// Frees a handle at the end of its scope.
template <kildall_status (*Free)(kildall_context *, uint64_t)> class Owned {
public:
  Owned(const Session &session, uint64_t handle) : session(session), handle(handle) {}
  Owned(const Owned &) = delete;
  Owned &operator=(const Owned &) = delete;
  ~Owned() { session.call(Free, handle); }

  uint64_t operator*() const { return handle; }

private:
  const Session &session;
  uint64_t handle;
};

using Graph = Owned<kildall_graph_free>;
using Domain = Owned<kildall_domain_free>;
using Problem = Owned<kildall_problem_free>;
using Solution = Owned<kildall_solution_free>;
using State = Owned<kildall_state_free>;

} // namespace kildall_llvm

// A Kildall context whose failures end the benchmark.
#pragma once

#include <kildall.h>

#include "harness.hpp"

class Session {
public:
  Session() {
    if (kildall_context_new(&context) != KILDALL_OK)
      bench::fail("no context");
  }
  Session(const Session &) = delete;
  ~Session() { kildall_context_free(context); }

  /// Calls a function of the C API in this context.
  template <class Function, class... Arguments>
  void operator()(Function function, Arguments... arguments) const {
    if (function(context, arguments...) != KILDALL_OK)
      bench::fail(kildall_context_message(context));
  }

  /// The same for a function whose last parameter is its result.
  template <class Result, class Function, class... Arguments>
  Result get(Function function, Arguments... arguments) const {
    Result result;
    (*this)(function, arguments..., &result);
    return result;
  }

private:
  kildall_context *context = nullptr;
};

// A Kildall context whose failures end the benchmark.
#pragma once

#include <kildall.h>

#include "harness.hpp"
#include "shapes.hpp"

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

inline peer::Range rangeOf(const kildall_facts &facts) {
  if (!facts.has_value)
    return peer::Range::none();
  return {facts.has_min ? facts.signed_min : peer::Range::least,
          facts.has_max ? facts.signed_max : peer::Range::most};
}

/// How our bounds compare with PPL's, a lower and an upper bound each counting once.
struct Tally {
  unsigned tighter = 0, equal = 0, looser = 0;

  void add(peer::Range ours, peer::Range peers) {
    ++(ours.lower > peers.lower ? tighter : ours.lower < peers.lower ? looser : equal);
    ++(ours.upper < peers.upper ? tighter : ours.upper > peers.upper ? looser : equal);
  }

  void report(bench::Row &row) const {
    row.set("bounds tighter", tighter).set("bounds equal", equal).set("bounds looser", looser);
  }
};

/// Prints the rows `sequences/*` that are wanted.
void compareSequences();

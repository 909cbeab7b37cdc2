// Our bounds beside those of PPL.
#pragma once

#include "context.hpp"
#include "shapes.hpp"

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

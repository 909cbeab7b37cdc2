// PPL's three domains, their widenings without thresholds, and bounds as plain integers.
#pragma once

#include <cstdint>
#include <limits>

#include "library.hpp"

namespace peer {

/// The policy of `Int64_Box` in PPL's own language interfaces, which ppl.hh does not declare.
struct IntegerIntervalPolicy {
  const_bool_nodef(store_special, true);
  const_bool_nodef(store_open, false);
  const_bool_nodef(cache_empty, true);
  const_bool_nodef(cache_singleton, true);
  const_bool_nodef(cache_normalized, false);
  const_int_nodef(next_bit, 0);
  const_bool_nodef(may_be_empty, true);
  const_bool_nodef(may_contain_infinity, false);
  const_bool_nodef(check_empty_result, false);
  const_bool_nodef(check_inexact, false);
};

using Box =
    ppl::Box<ppl::Interval<int64_t, ppl::Interval_Info_Bitset<unsigned, IntegerIntervalPolicy>>>;
using Octagon = ppl::Octagonal_Shape<int64_t>;
using Polyhedron = ppl::C_Polyhedron;

inline void widen(Box &joined, const Box &old) {
  const int64_t *noThresholds = nullptr;
  joined.CC76_widening_assign(old, noThresholds, noThresholds);
}

inline void widen(Octagon &joined, const Octagon &old) { joined.BHMZ05_widening_assign(old); }

inline void widen(Polyhedron &joined, const Polyhedron &old) { joined.H79_widening_assign(old); }

/// The extreme values stand for no bound. Where the point is unreachable, `lower` lies above
/// `upper`.
struct Range {
  static constexpr int64_t least = std::numeric_limits<int64_t>::min(),
                           most = std::numeric_limits<int64_t>::max();
  int64_t lower = least, upper = most;
  static Range none() { return {most, least}; }
};

/// The largest integer that `expression` can be in a shape that is not empty.
template <class Shape>
int64_t integerMaximum(const Shape &shape, const ppl::Linear_Expression &expression) {
  ppl::Coefficient numerator, denominator;
  bool isReached;
  if (!shape.maximize(expression, numerator, denominator, isReached))
    return Range::most;
  mpz_fdiv_q(numerator.get_mpz_t(), numerator.get_mpz_t(), denominator.get_mpz_t());
  return numerator.fits_slong_p() ? numerator.get_si() : Range::most;
}

template <class Shape> Range rangeOf(const Shape &shape, const ppl::Linear_Expression &expression) {
  const int64_t negated = integerMaximum(shape, -expression);
  return {negated == Range::most ? Range::least : -negated, integerMaximum(shape, expression)};
}

} // namespace peer

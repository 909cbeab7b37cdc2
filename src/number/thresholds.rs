//! The search for the number at which widening stops. Thresholds are always sorted.

use super::{Bound, Int, Span};

pub(crate) fn greatest_at_most<'a>(thresholds: &'a [Int], limit: &Int) -> Option<&'a Int> {
    thresholds[..thresholds.partition_point(|threshold| threshold <= limit)].last()
}

pub(crate) fn least_at_least<'a>(thresholds: &'a [Int], limit: &Int) -> Option<&'a Int> {
    thresholds.get(thresholds.partition_point(|threshold| threshold < limit))
}

impl Span<Bound> {
    /// Each end moved out to the nearest threshold, or to infinity.
    pub(crate) fn to_thresholds(&self, thresholds: &[Int]) -> Self {
        let lo = self.lo.finite().and_then(|lo| greatest_at_most(thresholds, lo));
        let hi = self.hi.finite().and_then(|hi| least_at_least(thresholds, hi));
        Span { lo: lo.cloned().map_or(Bound::Below, Bound::At), hi: hi.cloned().map_or(Bound::Above, Bound::At) }
    }

    /// An end that `joined` has moved goes on to a threshold (Cousot and Cousot, "Abstract interpretation", 1977).
    pub(crate) fn widened(self, joined: &Self, thresholds: &[Int]) -> Self {
        let moved = joined.to_thresholds(thresholds);
        Span {
            lo: if joined.lo < self.lo { moved.lo } else { self.lo },
            hi: if joined.hi > self.hi { moved.hi } else { self.hi },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_searches_agree_with_a_scan() {
        let numbers: Vec<Int> = [-(1i128 << 70), -2, 0, 1, 5, 1 << 70].map(Int::from).into();
        for subset in 0..1 << numbers.len() {
            let chosen = numbers.iter().enumerate().filter(|(index, _)| subset >> index & 1 == 1);
            let thresholds: Vec<Int> = chosen.map(|(_, number)| number.clone()).collect();
            for limit in &numbers {
                assert_eq!(greatest_at_most(&thresholds, limit), thresholds.iter().filter(|&it| it <= limit).max());
                assert_eq!(least_at_least(&thresholds, limit), thresholds.iter().filter(|&it| it >= limit).min());
            }
        }
    }
}

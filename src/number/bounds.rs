//! Bounds on an integer, and exact arithmetic on them.

use super::Int;
use crate::limits::NUMBER_BITS;

/// Inclusive; `None` is no bound.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Bounds {
    pub(crate) lower: Option<Int>,
    pub(crate) upper: Option<Int>,
}

impl Bounds {
    pub(crate) const ALL: Bounds = Bounds { lower: None, upper: None };
    pub(crate) const ZERO: Bounds = Bounds { lower: Some(Int::ZERO), upper: Some(Int::ZERO) };

    #[inline]
    pub(crate) fn point(value: Int) -> Bounds {
        Bounds { lower: Some(value.clone()), upper: Some(value) }
    }

    #[inline]
    pub(crate) fn at_least(lower: Int) -> Bounds {
        Bounds { lower: Some(lower), upper: None }
    }

    #[inline]
    pub(crate) fn at_most(upper: Int) -> Bounds {
        Bounds { lower: None, upper: Some(upper) }
    }

    #[inline]
    pub(crate) fn as_point(&self) -> Option<&Int> {
        self.lower.as_ref().filter(|_| self.lower == self.upper)
    }

    #[inline]
    pub(crate) fn is_all(&self) -> bool {
        self.lower.is_none() && self.upper.is_none()
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        matches!((&self.lower, &self.upper), (Some(lower), Some(upper)) if lower > upper)
    }

    /// Whether it has the lower bound of `other` or a better one, and the same of the upper.
    #[inline]
    pub(crate) fn implies(&self, other: &Bounds) -> (bool, bool) {
        let upper = other.upper.as_ref().is_none_or(|limit| self.upper.as_ref().is_some_and(|upper| upper <= limit));
        (self.lower >= other.lower, upper)
    }

    #[inline]
    pub(crate) fn is_within(&self, other: &Bounds) -> bool {
        self.implies(other) == (true, true)
    }

    /// The sides that `known` does not imply.
    #[inline]
    pub(crate) fn beyond(self, known: &Bounds) -> Bounds {
        let (lower, upper) = known.implies(&self);
        Bounds { lower: self.lower.filter(|_| !lower), upper: self.upper.filter(|_| !upper) }
    }

    #[inline]
    pub(crate) fn meet(self, other: &Bounds) -> Bounds {
        let (lower, upper) = self.implies(other);
        Bounds {
            lower: if lower { self.lower } else { other.lower.clone() },
            upper: if upper { self.upper } else { other.upper.clone() },
        }
    }

    pub(crate) fn hull(self, other: Bounds) -> Bounds {
        Bounds { lower: self.lower.min(other.lower), upper: self.upper.zip(other.upper).map(|(a, b)| a.max(b)) }
    }

    /// Adds `factor` times `other`.
    #[inline]
    pub(crate) fn add(&mut self, factor: &Int, other: &Bounds) {
        let add = |side: &mut Option<Int>, other: &Option<Int>| {
            if let (Some(Int::Small(side)), Some(Int::Small(other)), Int::Small(factor)) = (&mut *side, other, factor)
                && let Some(sum) = other.checked_mul(*factor).and_then(|product| side.checked_add(product))
            {
                *side = sum;
            } else if side.is_some() {
                add_exactly(side, factor, other);
            }
        };
        let (low, high) =
            if factor.is_negative() { (&other.upper, &other.lower) } else { (&other.lower, &other.upper) };
        if !factor.is_zero() {
            add(&mut self.lower, low);
            add(&mut self.upper, high);
        }
    }

    /// The integers that `divisor`, which is not 0, multiplies into these bounds.
    pub(crate) fn divided(self, divisor: &Int) -> Bounds {
        let (low, high) = if divisor.is_negative() { (self.upper, self.lower) } else { (self.lower, self.upper) };
        Bounds { lower: low.map(|low| low.div_ceil(divisor)), upper: high.map(|high| high.div_floor(divisor)) }
    }

    /// Gives up a side that passes the limit on numbers.
    #[inline]
    pub(crate) fn capped(self) -> Bounds {
        let cap = |side: Option<Int>| side.filter(|side| matches!(side, Int::Small(_)) || side.bits() <= NUMBER_BITS);
        Bounds { lower: cap(self.lower), upper: cap(self.upper) }
    }

    /// Each side moved out to the nearest of the sorted `thresholds`, or away.
    pub(crate) fn to_thresholds(&self, thresholds: &[Int]) -> Bounds {
        let below = |bound: &Int| thresholds[..thresholds.partition_point(|stop| stop <= bound)].last().cloned();
        let above = |bound: &Int| thresholds.get(thresholds.partition_point(|stop| stop < bound)).cloned();
        Bounds { lower: self.lower.as_ref().and_then(below), upper: self.upper.as_ref().and_then(above) }
    }

    /// A side that `joined` has moved goes to the next threshold.
    pub(crate) fn widened(self, joined: &Bounds, thresholds: &[Int]) -> Bounds {
        let ((lower_holds, upper_holds), moved) = (joined.implies(&self), joined.to_thresholds(thresholds));
        Bounds {
            lower: if lower_holds { self.lower } else { moved.lower },
            upper: if upper_holds { self.upper } else { moved.upper },
        }
    }
}

#[inline(never)]
fn add_exactly(side: &mut Option<Int>, factor: &Int, other: &Option<Int>) {
    *side = side.as_ref().zip(other.as_ref()).map(|(side, other)| side + &(other * factor));
}

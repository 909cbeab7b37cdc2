//! Bounds on an integer, as queries and linear constraints state them. Their arithmetic is that of [`Span`].

use super::{Bound, Int, Span};
use crate::limits::NUMBER_BITS;

/// Inclusive; `None` is no bound. Unlike a span it can be empty, and its sides then cross.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Bounds {
    pub(crate) lower: Option<Int>,
    pub(crate) upper: Option<Int>,
}

impl Bounds {
    pub(crate) const ALL: Bounds = Bounds { lower: None, upper: None };
    pub(crate) const EMPTY: Bounds = Bounds { lower: Some(Int::ONE), upper: Some(Int::ZERO) };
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

    /// For the memory budget.
    #[inline]
    pub(crate) fn heap_bytes(&self) -> usize {
        self.lower.as_ref().map_or(0, Int::heap_bytes) + self.upper.as_ref().map_or(0, Int::heap_bytes)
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

    /// The ends cross if it is empty.
    #[inline]
    pub(crate) fn into_span(self) -> Span<Bound> {
        Span { lo: self.lower.map_or(Bound::Below, Bound::At), hi: self.upper.map_or(Bound::Above, Bound::At) }
    }

    #[inline]
    pub(crate) fn meet(mut self, other: &Bounds) -> Bounds {
        let (has_lower, has_upper) = self.implies(other);
        if !has_lower {
            self.lower.clone_from(&other.lower);
        }
        if !has_upper {
            self.upper.clone_from(&other.upper);
        }
        self
    }

    pub(crate) fn hull(self, other: Bounds) -> Bounds {
        self.into_span().hull(&other.into_span()).into()
    }

    /// Adds `factor` times `other`.
    #[inline]
    pub(crate) fn add(&mut self, factor: &Int, other: &Bounds) {
        let scaled = other.clone().into_span().scaled(&Bound::At(factor.clone()));
        *self = std::mem::take(self).into_span().plus(&scaled).into();
    }

    /// The integers that `divisor`, which is not 0, multiplies into these bounds.
    pub(crate) fn divided(self, divisor: &Int) -> Bounds {
        if *divisor == Int::ONE {
            return self;
        }
        self.into_span().negated_if(divisor.is_negative()).unscaled(&Span::point(Bound::At(divisor.abs()))).into()
    }

    /// Gives up a side that passes the limit on numbers.
    #[inline]
    pub(crate) fn capped(self) -> Bounds {
        let cap = |side: Option<Int>| side.filter(|side| matches!(side, Int::Small(_)) || side.bits() <= NUMBER_BITS);
        Bounds { lower: cap(self.lower), upper: cap(self.upper) }
    }
}

impl From<Span<Bound>> for Bounds {
    #[inline]
    fn from(Span { lo, hi }: Span<Bound>) -> Bounds {
        let side = |end| if let Bound::At(number) = end { Some(number) } else { None };
        Bounds { lower: side(lo), upper: side(hi) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With small sides, empty ones included.
    fn samples() -> Vec<Bounds> {
        let sides = || (-4..=4).map(|side| Some(Int::from(side))).chain([None]);
        sides().flat_map(|lower| sides().map(move |upper| Bounds { lower: lower.clone(), upper })).collect()
    }

    fn has(bounds: &Bounds, number: i64) -> bool {
        Bounds::point(number.into()).is_within(bounds)
    }

    #[test]
    fn division_and_meet_are_exact() {
        for bounds in samples() {
            for number in -9..=9 {
                for divisor in [-3, -2, -1, 1, 2, 3] {
                    assert_eq!(has(&bounds.clone().divided(&divisor.into()), number), has(&bounds, number * divisor));
                }
                for other in samples() {
                    assert_eq!(has(&bounds.clone().meet(&other), number), has(&bounds, number) && has(&other, number));
                }
            }
        }
    }

    #[test]
    fn a_sum_reaches_its_sides_within_machine_words_and_beyond() {
        let filled: Vec<Bounds> = samples().into_iter().filter(|bounds| !bounds.is_empty()).collect();
        // A member far out stands for a missing side.
        let far = 1i128 << 10;
        let ends = |bounds: &Bounds, far: i128| {
            [(&bounds.lower, -far), (&bounds.upper, far)]
                .map(|(side, far)| side.as_ref().map_or(far, |it| it.to_i128().unwrap()))
        };
        for factor in [0, 1, -1, 3, i128::from(i64::MAX), i128::from(i64::MIN), -(1 << 70)] {
            for (a, b) in filled.iter().flat_map(|a| filled.iter().map(move |b| (a, b))) {
                let unit = factor.abs().max(1);
                let sums = ends(a, far * unit).map(|x| ends(b, far).map(|y| x + factor * y)).concat();
                let side = |sum: Option<&i128>| sum.filter(|sum| sum.abs() < far / 2 * unit).map(|&sum| Int::from(sum));
                let mut sum = a.clone();
                sum.add(&factor.into(), b);
                assert_eq!(sum, Bounds { lower: side(sums.iter().min()), upper: side(sums.iter().max()) });
            }
        }
    }
}

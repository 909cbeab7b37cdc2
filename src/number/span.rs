//! Interval arithmetic without wrapping, forward and backward.

use super::{Number, Summand};

/// The numbers from `lo` to `hi`. It is never empty, except where a method says that the ends may cross.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Span<N> {
    pub(crate) lo: N,
    pub(crate) hi: N,
}

impl<N: Summand> Span<N> {
    #[inline]
    pub(crate) fn new(lo: N, hi: N) -> Option<Self> {
        (lo <= hi).then_some(Span { lo, hi })
    }

    #[inline]
    pub(crate) fn point(value: N) -> Self {
        Span { lo: value.clone(), hi: value }
    }

    #[inline]
    pub(crate) fn as_point(&self) -> Option<&N> {
        (self.lo == self.hi).then_some(&self.lo)
    }

    #[inline]
    pub(crate) fn contains(&self, value: &N) -> bool {
        self.lo <= *value && *value <= self.hi
    }

    #[inline]
    pub(crate) fn hull(&self, other: &Self) -> Self {
        Span { lo: (&self.lo).min(&other.lo).clone(), hi: (&self.hi).max(&other.hi).clone() }
    }

    #[inline]
    pub(crate) fn meet(&self, other: &Self) -> Option<Self> {
        let Span { lo, hi } = self.overlap(other);
        Span::new(lo, hi)
    }

    /// The ends cross if the two have no common member.
    #[inline]
    pub(super) fn overlap(&self, other: &Self) -> Self {
        Span { lo: (&self.lo).max(&other.lo).clone(), hi: (&self.hi).min(&other.hi).clone() }
    }

    /// The values of the lesser of a member of each.
    pub(crate) fn minimum(&self, other: &Self) -> Self {
        Span { lo: (&self.lo).min(&other.lo).clone(), hi: (&self.hi).min(&other.hi).clone() }
    }

    /// The values of the greater of a member of each.
    pub(crate) fn maximum(&self, other: &Self) -> Self {
        Span { lo: (&self.lo).max(&other.lo).clone(), hi: (&self.hi).max(&other.hi).clone() }
    }

    #[inline]
    pub(crate) fn at_least(&self, lo: N) -> Option<Self> {
        Span::new(lo.max(self.lo.clone()), self.hi.clone())
    }

    #[inline]
    pub(crate) fn at_most(&self, hi: N) -> Option<Self> {
        Span::new(self.lo.clone(), hi.min(self.hi.clone()))
    }

    /// Leaves out `value` if it is at an end.
    #[inline]
    pub(crate) fn without(&self, value: &N) -> Option<Self> {
        Span::new(self.lo.offset(i128::from(self.lo == *value)), self.hi.offset(-i128::from(self.hi == *value)))
    }

    #[inline]
    pub(crate) fn negated(&self) -> Self {
        Span { lo: self.hi.negated(), hi: self.lo.negated() }
    }

    #[inline]
    pub(crate) fn negated_if(&self, negate: bool) -> Self {
        if negate { self.negated() } else { self.clone() }
    }

    #[inline]
    pub(crate) fn plus(&self, other: &Self) -> Self {
        Span { lo: self.lo.plus(&other.lo), hi: self.hi.plus(&other.hi) }
    }

    #[inline]
    pub(crate) fn minus(&self, other: &Self) -> Self {
        Span { lo: self.lo.minus(&other.hi), hi: self.hi.minus(&other.lo) }
    }

    /// The members of both that can be at least `gap` apart, with this one's the lower.
    #[inline]
    pub(crate) fn ordered(&self, other: &Self, gap: i128) -> Option<(Self, Self)> {
        self.at_most(other.hi.offset(-gap)).zip(other.at_least(self.lo.offset(gap)))
    }
}

impl<N: Number> Span<N> {
    #[inline]
    pub(crate) fn not(&self) -> Self {
        Span { lo: self.hi.not(), hi: self.lo.not() }
    }

    pub(super) fn scaled(&self, factor: &N) -> Self {
        let (lo, hi) = if factor.is_negative() { (&self.hi, &self.lo) } else { (&self.lo, &self.hi) };
        Span { lo: lo.times(factor), hi: hi.times(factor) }
    }

    /// Covers the integers that a member of the positive `factor` multiplies into this span. The ends may cross.
    pub(crate) fn unscaled(&self, factor: &Self) -> Self {
        Span {
            lo: self.lo.over_ceil(if self.lo.is_negative() { &factor.lo } else { &factor.hi }),
            hi: self.hi.over_floor(if self.hi.is_negative() { &factor.hi } else { &factor.lo }),
        }
    }

    /// The magnitudes of a divisor of one sign, without 0.
    pub(crate) fn as_divisor(&self) -> Option<Self> {
        self.negated_if(self.lo.is_negative()).at_least(N::of(1))
    }

    /// For an operator that is monotone or antitone in each operand.
    pub(crate) fn corners(&self, other: &Self, apply: fn(&N, &N) -> N) -> Self {
        let along = |right: &N| {
            let (first, second) = (apply(&self.lo, right), apply(&self.hi, right));
            if first <= second { Span { lo: first, hi: second } } else { Span { lo: second, hi: first } }
        };
        if other.lo == other.hi { along(&other.lo) } else { along(&other.lo).hull(&along(&other.hi)) }
    }

    pub(crate) fn remainder(&self, divisor: &Self) -> Self {
        let is_negative = self.lo.is_negative();
        let magnitude = self.negated_if(is_negative);
        let quotient = magnitude.lo.over(&divisor.hi);
        let remainder = if quotient == magnitude.hi.over(&divisor.lo) {
            magnitude.minus(&divisor.corners(&Span::point(quotient), N::times))
        } else {
            Span { lo: N::of(0), hi: magnitude.hi.min(divisor.hi.offset(-1)) }
        };
        remainder.negated_if(is_negative)
    }

    /// The bits below the prefix that all members share.
    pub(crate) fn varying_bits(&self) -> N {
        self.lo.or(&self.hi).minus(&self.lo.and(&self.hi)).smeared()
    }

    /// The exact bounds (Warren, "Hacker's Delight", section 4-3), with masks in place of its loops.
    pub(crate) fn or(&self, other: &Self) -> Self {
        let (mine, theirs) = (self.varying_bits(), other.varying_bits());
        let below_highest = |bits: &N| bits.smeared().shifted_right(&N::of(1));
        // Raising one operand to a bit that the other sets anyway clears all of its own bits below.
        let raise_mine = self.lo.not().and(&other.lo).and(&mine);
        let raise_theirs = other.lo.not().and(&self.lo).and(&theirs);
        let lo = match raise_mine > raise_theirs {
            true => self.lo.and(&below_highest(&raise_mine).not()).or(&other.lo),
            false => other.lo.and(&below_highest(&raise_theirs).not()).or(&self.lo),
        };
        // Giving up a bit that both set frees all the bits below.
        let shared = self.hi.and(&other.hi).and(&mine.or(&theirs));
        Span { lo, hi: self.hi.or(&other.hi).or(&below_highest(&shared)) }
    }

    pub(crate) fn and(&self, other: &Self) -> Self {
        self.not().or(&other.not()).not()
    }

    pub(crate) fn xor(&self, other: &Self) -> Self {
        if self.lo.is_negative() {
            return self.not().xor(other).not();
        }
        if other.lo.is_negative() {
            return self.xor(&other.not()).not();
        }
        let (mine, theirs) = (self.and(&other.not()), other.and(&self.not()));
        let up_to = |hi| Span { lo: N::of(0), hi };
        Span { lo: mine.lo.or(&theirs.lo), hi: up_to(mine.hi).or(&up_to(theirs.hi)).hi }
    }

    pub(crate) fn dividend(&self, quotient: &Self, divisor: &Self) -> Option<Self> {
        let greatest = |quotient: &N| match quotient.is_negative() {
            true => quotient.times(&divisor.lo),
            false => quotient.offset(1).times(&divisor.hi).offset(-1),
        };
        self.at_least(greatest(&quotient.lo.negated()).negated())?.at_most(greatest(&quotient.hi))
    }

    /// Moves each finite end inward by the distance that `up` or `down` gives for its low bits.
    pub(crate) fn trimmed(&self, up: impl Fn(u64) -> u64, down: impl Fn(u64) -> u64) -> Option<Self> {
        let lo = self.lo.offset(i128::from(self.lo.low_bits().map_or(0, up)));
        Span::new(lo, self.hi.offset(-i128::from(self.hi.low_bits().map_or(0, down))))
    }
}

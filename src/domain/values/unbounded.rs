//! Intervals of the type `int`.

use super::scalar::Scalar;
use crate::lattice::Stops;
use crate::limits;
use crate::number::{Bound, Span};
use crate::program::{BinaryOp, Comparison};

/// An interval, perhaps with 0 taken out of its middle, as signs and divisors need.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Unbounded<N> {
    pub(super) span: Span<N>,
    pub(super) has_hole: bool,
}

impl<N: Scalar> Unbounded<N> {
    pub(super) const TOP: Self = Unbounded { span: Span { lo: N::BELOW, hi: N::ABOVE }, has_hole: false };

    /// Gives up the digits of a bound that passes the size limit.
    #[inline]
    pub(super) fn of(span: Span<N>) -> Self {
        Unbounded { span: N::capped(span), has_hole: false }
    }

    pub(super) fn covering(spans: impl Iterator<Item = Span<N>>) -> Option<Self> {
        spans.map(Unbounded::of).reduce(|all, next| all.join(&next))
    }

    /// The same interval in another type of number.
    #[inline]
    pub(super) fn map<M>(&self, convert: impl Fn(&N) -> M) -> Unbounded<M> {
        Unbounded { span: Span { lo: convert(&self.span.lo), hi: convert(&self.span.hi) }, has_hole: self.has_hole }
    }

    #[inline]
    fn has_zero(&self) -> bool {
        !self.has_hole && self.span.contains(&N::of(0))
    }

    /// The negative members, then the others.
    #[inline]
    pub(super) fn pieces(&self) -> [Option<Span<N>>; 2] {
        [self.span.at_most(N::of(-1)), self.span.at_least(N::of(i128::from(self.has_hole)))]
    }

    #[inline]
    pub(super) fn leq(&self, other: &Self) -> bool {
        other.span.lo <= self.span.lo && self.span.hi <= other.span.hi && !(other.has_hole && self.has_zero())
    }

    #[inline]
    pub(super) fn join(&self, other: &Self) -> Self {
        let span = self.span.hull(&other.span);
        let has_hole = span.lo.is_negative() && !span.hi.is_negative() && !self.has_zero() && !other.has_zero();
        Unbounded { span, has_hole }
    }

    #[inline]
    pub(super) fn meet(&self, other: &Self) -> Option<Self> {
        Unbounded::holed(self.span.meet(&other.span)?, self.has_hole || other.has_hole)
    }

    #[inline]
    fn holed(span: Span<N>, lacks_zero: bool) -> Option<Self> {
        if !lacks_zero {
            return Some(Unbounded::of(span));
        }
        let span = span.without(&N::of(0))?;
        Some(Unbounded { has_hole: span.contains(&N::of(0)), ..Unbounded::of(span) })
    }

    /// The members that differ from some member of `other`.
    fn apart_from(&self, other: &Self) -> Option<Self> {
        let Some(value) = other.span.as_point() else { return Some(self.clone()) };
        Unbounded::holed(self.span.without(value)?, self.has_hole || value.is_zero())
    }

    /// Both operands, on the runs where the comparison holds.
    #[inline(always)]
    pub(super) fn compare(&self, comparison: Comparison, other: &Self) -> Option<(Self, Self)> {
        let gap = match comparison {
            Comparison::Equal => return self.meet(other).map(|both| (both.clone(), both)),
            Comparison::NotEqual => return self.apart_from(other).zip(other.apart_from(self)),
            Comparison::Less => 1,
            Comparison::LessOrEqual => 0,
        };
        let (lower, upper) = self.span.ordered(&other.span, gap)?;
        Unbounded::holed(lower, self.has_hole).zip(Unbounded::holed(upper, other.has_hole))
    }

    /// The union of those of "negative", "zero" and "positive" that it touches.
    #[inline]
    pub(super) fn signs(&self) -> Unbounded<i128> {
        let Span { lo, hi } = &self.span;
        let lo = if lo.is_negative() { i128::BELOW } else { i128::from(!lo.is_zero()) };
        let hi = if *hi > N::of(0) { i128::ABOVE } else { -i128::from(!hi.is_zero()) };
        Unbounded { span: Span { lo, hi }, has_hole: self.has_hole }
    }

    /// What known bits say past the low 64: all of the higher ones, or else the sign bit.
    pub(super) fn high_bits(&self) -> Self {
        let Span { lo, hi } = &self.span;
        let high = |end: &N| end.shifted_right(&N::of(64));
        if lo.is_finite() && hi.is_finite() && high(lo) == high(hi) {
            let low = N::of(u64::MAX.into());
            return Unbounded::of(Span { lo: lo.and(&low.not()), hi: hi.or(&low) });
        }
        let lo = if lo.is_negative() { N::BELOW } else { N::of(0) };
        Unbounded::of(Span { lo, hi: if hi.is_negative() { N::of(-1) } else { N::ABOVE } })
    }

    /// Cousot and Cousot, "Abstract interpretation", 1977, stopping at thresholds.
    pub(super) fn widen(&self, joined: &Self, thresholds: Stops<'_>) -> Unbounded<Bound> {
        let Span { lo, hi } = thresholds.widen_span(self.map(N::to_end).span, &joined.map(N::to_end).span);
        Unbounded { has_hole: joined.has_hole, ..Unbounded::of(Span { lo, hi }) }
    }

    pub(super) fn narrow(&self, new: &Self) -> Option<Self> {
        let pick = |old: &N, new: &N| if old.is_finite() { old.clone() } else { new.clone() };
        let span = Span::new(pick(&self.span.lo, &new.span.lo), pick(&self.span.hi, &new.span.hi))?;
        Unbounded::holed(span, self.has_hole)
    }

    pub(super) fn binary(&self, op: BinaryOp, other: &Self) -> Option<Self> {
        match op {
            BinaryOp::Shl | BinaryOp::Shr if other.span.lo.is_negative() => Some(Unbounded::TOP),
            _ => self.pairwise(other, |a, b| apply(a, op, b)),
        }
    }

    /// The members for which `self op other` can lie in `result`.
    pub(super) fn left_operand(&self, op: BinaryOp, other: &Self, result: &Self) -> Option<Self> {
        if matches!(op, BinaryOp::Shl | BinaryOp::Shr) && other.span.lo.is_negative() {
            return Some(self.clone());
        }
        self.pairwise(other, |a, b| {
            let result = result.meet(&Unbounded::of(apply(a, op, b)?))?;
            // Shifts by a count past the size limit are not exact.
            let is_exact = !matches!(op, BinaryOp::Shl | BinaryOp::Shr) || b.hi <= N::of(limits::NUMBER_BITS.into());
            if is_exact { a.left_operand(op, b, &result.span) } else { Some(a.clone()) }
        })
    }

    fn pairwise(&self, other: &Self, apply: impl Fn(&Span<N>, &Span<N>) -> Option<Span<N>>) -> Option<Self> {
        let (mine, theirs, apply) = (self.pieces(), other.pieces(), &apply);
        let along = |a| theirs.iter().flatten().filter_map(move |b| apply(a, b));
        Unbounded::covering(mine.iter().flatten().flat_map(along))
    }
}

impl Unbounded<i128> {
    /// Whether `self op other` is exact in `i128`, whose infinities behave only in sums.
    #[inline]
    pub(super) fn can_compute(&self, op: BinaryOp, other: &Self) -> bool {
        // A product of two such ends cannot be taken for an infinity.
        let is_small = |span: &Span<i128>| -(1 << 59) <= span.lo && span.hi <= 1 << 59;
        match op {
            BinaryOp::Add | BinaryOp::Sub => true,
            BinaryOp::Shl | BinaryOp::Shr => is_small(&self.span) && other.span.hi <= 59,
            _ => is_small(&self.span) && is_small(&other.span),
        }
    }
}

fn apply<N: Scalar>(a: &Span<N>, op: BinaryOp, b: &Span<N>) -> Option<Span<N>> {
    let ends = [&a.lo, &a.hi, &b.lo, &b.hi];
    if !matches!(op, BinaryOp::And | BinaryOp::Or | BinaryOp::Xor) || ends.iter().all(|end| end.is_finite()) {
        return a.apply(op, b);
    }
    // A power of two well past every finite bound stands in for infinity.
    let bits = ends.into_iter().filter(|end| end.is_finite()).map(N::bits).max().unwrap_or(0);
    let power = |extra: u32| N::power_of_two(bits as u32 + extra);
    let finite = Span { lo: power(3).negated(), hi: power(3).offset(-1) };
    let Span { lo, hi } = a.meet(&finite)?.apply(op, &b.meet(&finite)?)?;
    let lo = if lo < power(2).negated() { N::BELOW } else { lo };
    Some(Span { lo, hi: if hi > power(2) { N::ABOVE } else { hi } })
}

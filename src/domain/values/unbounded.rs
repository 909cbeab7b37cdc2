//! Intervals of the type `int`.

use super::number::{Bound, Number};
use super::span::Span;
use crate::limits;
use crate::number::Int;
use crate::program::BinaryOp;

/// An interval, perhaps with 0 taken out of its middle, as signs and divisors need.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Unbounded {
    pub(super) span: Span<Bound>,
    pub(super) has_hole: bool,
}

const ZERO: Bound = Bound::At(Int::ZERO);

impl Unbounded {
    pub(super) const TOP: Unbounded = Unbounded { span: Span { lo: Bound::Below, hi: Bound::Above }, has_hole: false };

    /// Gives up the digits of a bound that passes the size limit.
    #[inline]
    pub(super) fn of(span: Span<Bound>) -> Unbounded {
        let is_huge = |bound: &Bound| matches!(bound, Bound::At(big @ Int::Big(_)) if big.bits() > limits::NUMBER_BITS);
        if !is_huge(&span.lo) && !is_huge(&span.hi) {
            return Unbounded { span, has_hole: false };
        }
        let largest = Bound::At((&Int::ONE << limits::NUMBER_BITS as u32) - Int::ONE);
        let smallest = largest.negated();
        let lo = if span.lo < smallest { Bound::Below } else { span.lo.min(largest.clone()) };
        let hi = if span.hi > largest { Bound::Above } else { span.hi.max(smallest) };
        Unbounded { span: Span { lo, hi }, has_hole: false }
    }

    pub(super) fn covering(spans: impl Iterator<Item = Span<Bound>>) -> Option<Unbounded> {
        spans.map(Unbounded::of).reduce(|all, next| all.join(&next))
    }

    #[inline]
    pub(super) fn has_zero(&self) -> bool {
        !self.has_hole && self.span.contains(&ZERO)
    }

    /// The negative members, then the others.
    pub(super) fn pieces(&self) -> impl Iterator<Item = Span<Bound>> + use<> {
        [self.span.at_most(Bound::of(-1)), self.span.at_least(Bound::of(i128::from(self.has_hole)))]
            .into_iter()
            .flatten()
    }

    #[inline]
    pub(super) fn leq(&self, other: &Unbounded) -> bool {
        other.span.lo <= self.span.lo && self.span.hi <= other.span.hi && !(other.has_hole && self.has_zero())
    }

    #[inline]
    pub(super) fn join(&self, other: &Unbounded) -> Unbounded {
        let span = self.span.hull(&other.span);
        let has_hole = !self.has_zero() && !other.has_zero() && span.contains(&ZERO);
        Unbounded { span, has_hole }
    }

    #[inline]
    pub(super) fn meet(&self, other: &Unbounded) -> Option<Unbounded> {
        Unbounded::holed(self.span.meet(&other.span)?, self.has_hole || other.has_hole)
    }

    #[inline]
    pub(super) fn holed(span: Span<Bound>, lacks_zero: bool) -> Option<Unbounded> {
        if !lacks_zero {
            return Some(Unbounded::of(span));
        }
        let span = span.without(&ZERO)?;
        Some(Unbounded { has_hole: span.contains(&ZERO), ..Unbounded::of(span) })
    }

    pub(super) fn without(&self, value: &Bound) -> Option<Unbounded> {
        Unbounded::holed(self.span.without(value)?, self.has_hole || *value == ZERO)
    }

    /// Cousot and Cousot, "Abstract interpretation", 1977, stopping at thresholds.
    pub(super) fn widen(&self, joined: &Unbounded, thresholds: &[Int]) -> Unbounded {
        let (old, mut span) = (&self.span, joined.span.clone());
        let at = |index: usize| thresholds.get(index).cloned().map(Bound::At);
        if let Some(lo) = span.lo.finite().filter(|_| span.lo < old.lo) {
            span.lo = at(thresholds.partition_point(|stop| stop <= lo).wrapping_sub(1)).unwrap_or(Bound::Below);
        }
        if let Some(hi) = span.hi.finite().filter(|_| span.hi > old.hi) {
            span.hi = at(thresholds.partition_point(|stop| stop < hi)).unwrap_or(Bound::Above);
        }
        Unbounded { has_hole: joined.has_hole, ..Unbounded::of(span) }
    }

    pub(super) fn narrow(&self, new: &Unbounded) -> Option<Unbounded> {
        let pick = |old: &Bound, new: &Bound| if old.finite().is_some() { old.clone() } else { new.clone() };
        Unbounded::holed(
            Span::new(pick(&self.span.lo, &new.span.lo), pick(&self.span.hi, &new.span.hi))?,
            self.has_hole,
        )
    }

    #[inline]
    pub(super) fn binary(&self, op: BinaryOp, other: &Unbounded) -> Option<Unbounded> {
        match op {
            BinaryOp::Add if !self.has_hole && !other.has_hole => Some(Unbounded::of(self.span.plus(&other.span))),
            BinaryOp::Sub if !self.has_hole && !other.has_hole => Some(Unbounded::of(self.span.minus(&other.span))),
            BinaryOp::Shl | BinaryOp::Shr if other.span.lo.is_negative() => Some(Unbounded::TOP),
            _ => self.pairwise(other, |a, b| apply(a, op, b)),
        }
    }

    /// The members for which `self op other` can lie in `result`.
    pub(super) fn left_operand(&self, op: BinaryOp, other: &Unbounded, result: &Unbounded) -> Option<Unbounded> {
        if matches!(op, BinaryOp::Shl | BinaryOp::Shr) && other.span.lo.is_negative() {
            return Some(self.clone());
        }
        self.pairwise(other, |a, b| {
            let result = result.meet(&Unbounded::of(apply(a, op, b)?))?;
            // Shifts by a count past the size limit are not exact.
            let is_exact =
                !matches!(op, BinaryOp::Shl | BinaryOp::Shr) || b.hi <= Bound::of(limits::NUMBER_BITS.into());
            if is_exact { a.left_operand(op, b, &result.span) } else { Some(a.clone()) }
        })
    }

    fn pairwise(
        &self,
        other: &Unbounded,
        apply: impl Fn(&Span<Bound>, &Span<Bound>) -> Option<Span<Bound>>,
    ) -> Option<Unbounded> {
        let apply = &apply;
        Unbounded::covering(self.pieces().flat_map(|a| other.pieces().filter_map(move |b| apply(&a, &b))))
    }
}

fn apply(a: &Span<Bound>, op: BinaryOp, b: &Span<Bound>) -> Option<Span<Bound>> {
    if !matches!(op, BinaryOp::And | BinaryOp::Or | BinaryOp::Xor) {
        return a.apply(op, b);
    }
    // A power of two well past every finite bound stands in for infinity.
    let bits = [&a.lo, &a.hi, &b.lo, &b.hi].into_iter().filter_map(Bound::finite).map(Int::bits).max().unwrap_or(0);
    let power = |extra: u32| Bound::At(&Int::ONE << (bits as u32 + extra));
    let finite = Span { lo: power(3).negated(), hi: power(3).offset(-1) };
    let Span { lo, hi } = a.meet(&finite)?.apply(op, &b.meet(&finite)?)?;
    let lo = if lo < power(2).negated() { Bound::Below } else { lo };
    Some(Span { lo, hi: if hi > power(2) { Bound::Above } else { hi } })
}

//! Intervals of a fixed width: one for the patterns whose sign bit is set and one for the others.
//!
//! Each is an interval in the signed and in the unsigned reading alike, so a value needs no
//! signedness. The pair is at least as tight as one interval that may wrap round, and unlike that it
//! forms a lattice (the split at the poles is from Navas et al., "Signedness-agnostic program
//! analysis", 2012).

use std::cmp::Ordering;

use super::known_bits::KnownBits;
use super::number::Number;
use super::span::Span;
use super::{Operation, Stored};
use crate::lattice::FixedFacts;
use crate::number::Int;
use crate::program::{BinaryOp, Comparison, NoWrap, Type};

/// The ends of one half, sign-extended.
type Half = (i64, i64);

/// The unit of `min` and `max`, so that a join needs no test.
const NOTHING: Half = (i64::MAX, i64::MIN);

/// The negative half, then the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Halves(pub(super) [Half; 2]);

impl Stored for Halves {
    #[inline]
    fn heap_bytes(&self) -> usize {
        0
    }
}

/// How to read a bit pattern.
#[derive(Clone, Copy)]
pub(crate) struct View {
    width: u32,
    is_signed: bool,
}

impl View {
    #[inline]
    pub(crate) fn of(ty: Type) -> View {
        View { width: ty.width().unwrap_or(64), is_signed: matches!(ty, Type::Signed(_) | Type::Int) }
    }

    #[inline]
    pub(super) fn with_sign(self, is_signed: bool) -> View {
        View { is_signed, ..self }
    }

    #[inline]
    pub(super) fn mask(self) -> u64 {
        u64::MAX >> (64 - self.width)
    }

    #[inline]
    fn sign_extended(self, bits: u64) -> i64 {
        (bits << (64 - self.width)) as i64 >> (64 - self.width)
    }

    #[inline]
    fn all(self) -> Span<i128> {
        let mask = i128::from(self.mask());
        if self.is_signed { Span { lo: !(mask >> 1), hi: mask >> 1 } } else { Span { lo: 0, hi: mask } }
    }

    /// The values from `lo` up to `hi`, which lie in the type.
    #[inline]
    fn span(self, lo: i128, hi: i128) -> Halves {
        Halves::round(self.sign_extended(lo as u64), self.sign_extended(hi as u64), self)
    }

    #[inline]
    fn read(self, (lo, hi): Half) -> Span<i128> {
        let read = |end: i64| if self.is_signed { i128::from(end) } else { i128::from(end as u64 & self.mask()) };
        Span { lo: read(lo), hi: read(hi) }
    }
}

#[inline]
fn half(lo: i64, hi: i64) -> Half {
    if lo <= hi { (lo, hi) } else { NOTHING }
}

impl Halves {
    pub(crate) const EMPTY: Halves = Halves([NOTHING; 2]);

    #[inline]
    pub(crate) fn top(view: View) -> Halves {
        let max = (view.mask() >> 1) as i64;
        Halves([(!max, -1), (0, max)])
    }

    #[inline]
    fn between(lo: i64, hi: i64) -> Halves {
        Halves([half(lo, hi.min(-1)), half(lo.max(0), hi)])
    }

    #[inline]
    pub(super) fn constant(bits: u64, view: View) -> Halves {
        let value = view.sign_extended(bits);
        Halves::between(value, value)
    }

    /// The patterns that the members of `span` wrap to.
    #[inline]
    pub(super) fn wrapping<N: Number>(span: &Span<N>, view: View) -> Halves {
        let length = span.hi.minus(&span.lo).to_i128().filter(|&length| length < i128::from(view.mask()));
        let (Some(length), Some(bits)) = (length, span.lo.low_bits()) else { return Halves::top(view) };
        Halves::round(view.sign_extended(bits), view.sign_extended(bits.wrapping_add(length as u64)), view)
    }

    /// From `lo` upward to `hi`, going round if need be.
    #[inline]
    fn round(lo: i64, hi: i64, view: View) -> Halves {
        let max = (view.mask() >> 1) as i64;
        if lo <= hi { Halves::between(lo, hi) } else { Halves::between(lo, max).join(Halves::between(!max, hi)) }
    }

    #[inline]
    pub(crate) fn non_empty(self) -> Option<Halves> {
        (!self.is_empty()).then_some(self)
    }

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        (self.0[0].0 > self.0[0].1) & (self.0[1].0 > self.0[1].1)
    }

    #[inline]
    fn halves(self) -> impl Iterator<Item = Half> {
        self.0.into_iter().filter(|half| half.0 <= half.1)
    }

    /// In ascending order.
    #[inline]
    pub(super) fn pieces(self, view: View) -> impl Iterator<Item = Span<i128>> {
        let [negative, other] = self.0;
        Halves(if view.is_signed { self.0 } else { [other, negative] }).halves().map(move |half| view.read(half))
    }

    #[inline]
    pub(super) fn hull(self, view: View) -> Span<i128> {
        let [negative, other] = self.0;
        let (first, last) = if view.is_signed { (negative, other) } else { (other, negative) };
        view.read((if first.0 <= first.1 { first.0 } else { last.0 }, if last.0 <= last.1 { last.1 } else { first.1 }))
    }

    #[inline]
    pub(crate) fn facts(self, view: View) -> FixedFacts {
        let ([negative, other], mask) = (self.0, view.mask());
        let between = |(lo, hi): Half| KnownBits::between(lo as u64, hi as u64);
        let ((least, greatest), shared) = match self.0 {
            [NOTHING, only] | [only, NOTHING] => (only, between(only)),
            _ => ((other.0, negative.1), between(negative).join(between(other))),
        };
        let KnownBits { zeros, ones } = shared.masked(mask);
        let signed = (negative.0.min(other.0), negative.1.max(other.1));
        FixedFacts { signed, unsigned: (least as u64 & mask, greatest as u64 & mask), zeros, ones }
    }

    /// Sign-extended.
    #[inline]
    pub(super) fn as_constant(self) -> Option<i64> {
        let [negative, other] = self.0;
        let lo = negative.0.min(other.0);
        (lo == negative.1.max(other.1)).then_some(lo)
    }

    #[inline]
    pub(crate) fn join(self, other: Halves) -> Halves {
        let join = |a: Half, b: Half| (a.0.min(b.0), a.1.max(b.1));
        Halves([join(self.0[0], other.0[0]), join(self.0[1], other.0[1])])
    }

    #[inline]
    pub(super) fn meet(self, other: Halves) -> Halves {
        let meet = |a: Half, b: Half| half(a.0.max(b.0), a.1.min(b.1));
        Halves([meet(self.0[0], other.0[0]), meet(self.0[1], other.0[1])])
    }

    /// Leaves out a sign-extended value if it is at the end of a half.
    #[inline]
    fn without(self, value: i64) -> Halves {
        let without = |(lo, hi): Half| match lo < hi {
            true => (lo + i64::from(lo == value), hi - i64::from(hi == value)),
            false if lo == value => NOTHING,
            false => (lo, hi),
        };
        Halves(self.0.map(without))
    }

    /// Both operands where the comparison holds. One at least is empty if it cannot.
    #[inline(always)]
    pub(super) fn compare(self, comparison: Comparison, other: Halves, view: View) -> (Halves, Halves) {
        let apart = |a: Halves, b: Halves| b.as_constant().map_or(a, |value| a.without(value));
        let gap = match comparison {
            Comparison::Equal => return (self.meet(other), self.meet(other)),
            Comparison::NotEqual => return (apart(self, other), apart(other, self)),
            _ => i128::from(comparison == Comparison::Less),
        };
        let (least, greatest) = (self.hull(view).lo, other.hull(view).hi);
        if least + gap > greatest {
            return (Halves::EMPTY, Halves::EMPTY);
        }
        (self.meet(view.span(least, greatest - gap)), other.meet(view.span(least + gap, greatest)))
    }

    #[inline]
    pub(super) fn cast(self, from: Type, to: Type) -> Halves {
        let (source, target) = (View::of(from), View::of(to));
        match source.width.cmp(&target.width) {
            Ordering::Greater => self.map(source, target, Some),
            Ordering::Less if !source.is_signed && self.0[0] != NOTHING => {
                let Span { lo, hi } = self.hull(source);
                Halves([NOTHING, (lo as i64, hi as i64)])
            }
            _ => self,
        }
    }

    /// Replaces each piece by a span that is wrapped into `to`.
    #[inline]
    pub(super) fn map(self, from: View, to: View, map: impl Fn(Span<i128>) -> Option<Span<i128>>) -> Halves {
        self.pieces(from).filter_map(map).fold(Halves::EMPTY, |all, span| all.join(Halves::wrapping(&span, to)))
    }

    /// Trims `span` to the first and the last member that wraps into `self`.
    pub(super) fn preimage<N: Number>(self, span: &Span<N>, view: View) -> Option<Span<N>> {
        let distance = |bits: u64, gap: fn(i64, Half) -> i64| {
            let value = view.sign_extended(bits);
            let to = |half: Half| if (half.0..=half.1).contains(&value) { 0 } else { gap(value, half) as u64 };
            self.halves().map(|half| to(half) & view.mask()).min().unwrap_or(0)
        };
        span.trimmed(
            |bits| distance(bits, |value, half| half.0.wrapping_sub(value)),
            |bits| distance(bits, |value, half| value.wrapping_sub(half.1)),
        )
    }

    /// Moves the outer bounds as for a plain interval, and closes the gap between the halves likewise.
    pub(crate) fn widen(self, joined: Halves, thresholds: &[Int], view: View) -> Halves {
        let stretch = |old: Span<i128>, new: Span<i128>, limits: Span<i128>| {
            let position = |value: i128| thresholds.partition_point(|threshold| *threshold < Int::from(value));
            let at = |index: usize| thresholds.get(index).and_then(Int::to_i128);
            let below = || at(position(new.lo + 1).wrapping_sub(1)).map_or(limits.lo, |stop| stop.max(limits.lo));
            let above = || at(position(new.hi)).map_or(limits.hi, |stop| stop.min(limits.hi));
            let lo = if new.lo < old.lo { Span { lo: below(), hi: new.lo } } else { Span::point(new.lo) };
            let hi = if new.hi > old.hi { Span { lo: new.hi, hi: above() } } else { Span::point(new.hi) };
            Halves::wrapping(&lo, view).join(Halves::wrapping(&hi, view))
        };
        let mut widened = joined.join(stretch(self.hull(view), joined.hull(view), view.all()));
        for side in (0..2).filter(|&side| self.0[side] != NOTHING) {
            let [old, new, limits] = [self, joined, Halves::top(view)].map(|halves| view.read(halves.0[side]));
            widened = widened.join(stretch(old, new, limits));
        }
        widened
    }

    /// Improves only the bounds that are those of the type.
    pub(super) fn narrow(self, new: Halves, view: View) -> Halves {
        let (all, old, new) = (view.all(), self.hull(view), new.hull(view));
        let lo = if old.lo == all.lo { new.lo } else { old.lo };
        self.meet(view.span(lo, if old.hi == all.hi { new.hi } else { old.hi }))
    }

    /// Whether as a shift count it may give any value.
    #[inline]
    fn is_wild_count(self, view: View) -> bool {
        self.0[0] != NOTHING || self.0[1].1 >= i64::from(view.width)
    }

    #[inline]
    pub(super) fn binary(self, operation: Operation, other: Halves) -> Halves {
        let Operation { op, no_wrap, ty } = operation;
        let (own, top) = (View::of(ty), Halves::top(View::of(ty)));
        let is_any = match op {
            BinaryOp::Add | BinaryOp::Sub | BinaryOp::Xor => {
                no_wrap == NoWrap::default() && (self == top || other == top)
            }
            BinaryOp::Shl | BinaryOp::Shr => other.is_wild_count(own),
            _ => false,
        };
        if is_any {
            return top;
        }
        if op == BinaryOp::And && self.0[1] == top.0[1] && other.as_constant().is_some_and(|mask| mask >= 0) {
            return Halves::between(0, other.0[1].1);
        }
        self.plain_sum(operation, other).unwrap_or_else(|| self.piecewise(operation, other))
    }

    /// The ends, if no value between them is missing.
    #[inline(always)]
    fn as_one_piece(self) -> Option<Half> {
        let [negative, other] = self.0;
        let has_gap = negative != NOTHING && other != NOTHING && (negative.1 != -1 || other.0 != 0);
        (!has_gap && !self.is_empty()).then_some((negative.0.min(other.0), negative.1.max(other.1)))
    }

    /// What `piecewise` gives for most sums and differences, without 128-bit numbers.
    #[inline(always)]
    fn plain_sum(self, Operation { op, no_wrap, ty }: Operation, other: Halves) -> Option<Halves> {
        (matches!(op, BinaryOp::Add | BinaryOp::Sub) && !no_wrap.unsigned).then_some(())?;
        let (a, b, max) = (self.as_one_piece()?, other.as_one_piece()?, (View::of(ty).mask() >> 1) as i64);
        let (lo, hi) = match op {
            BinaryOp::Add => (a.0.checked_add(b.0)?, a.1.checked_add(b.1)?),
            _ => (a.0.checked_sub(b.1)?, a.1.checked_sub(b.0)?),
        };
        (no_wrap.signed || !max <= lo && hi <= max).then(|| Halves::between(lo.max(!max), hi.min(max)))
    }

    #[inline(never)]
    fn piecewise(self, operation: Operation, other: Halves) -> Halves {
        let (Operation { op, no_wrap, .. }, own) = (operation, View::of(operation.ty));
        let (view, is_exact) = view_for(operation);
        let mut all = Halves::EMPTY;
        for a in self.halves() {
            for b in other.halves() {
                let in_view = |view: View, is_exact: bool| {
                    let span = view.read(a).apply(op, &view.read(b));
                    let span = if is_exact { span.and_then(|span| span.meet(&view.all())) } else { span };
                    span.map_or(Halves::EMPTY, |span| Halves::wrapping(&span, view))
                };
                let result = in_view(view, is_exact);
                let both = no_wrap.signed && no_wrap.unsigned;
                all = all.join(if both { result.meet(in_view(own.with_sign(false), true)) } else { result });
            }
        }
        if op == BinaryOp::Shl {
            let low = !(u64::MAX << other.0[1].0);
            return all.map(own, own, |span| span.trimmed(|bits| bits.wrapping_neg() & low, |bits| bits & low));
        }
        all
    }

    /// The members for which `self op other` can lie in `result`.
    pub(super) fn left_operand(self, operation: Operation, other: Halves, result: Halves) -> Halves {
        let (op, (view, is_exact)) = (operation.op, view_for(operation));
        if matches!(op, BinaryOp::Shl | BinaryOp::Shr) && other.is_wild_count(view) {
            return self;
        }
        let through = |a: Span<i128>, b: Span<i128>| {
            let exact = a.apply(op, &b)?;
            let exact = if is_exact { exact.meet(&view.all())? } else { exact };
            a.left_operand(op, &b, &result.preimage(&exact, view)?)
        };
        other.pieces(view).fold(Halves::EMPTY, |all, b| all.join(self.map(view, view, |a| through(a, b))))
    }
}

/// The reading in which to compute, and whether a result outside it stops the run.
#[inline]
fn view_for(Operation { op, no_wrap, ty }: Operation) -> (View, bool) {
    match op {
        // These wrap alike in both readings, and signed magnitudes are smaller.
        BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::Shl => {
            (View::of(ty).with_sign(no_wrap.signed || !no_wrap.unsigned), no_wrap.signed || no_wrap.unsigned)
        }
        _ => (View::of(ty), false),
    }
}

//! Intervals of a fixed width: one for the patterns whose sign bit is set and one for the others.
//!
//! Each is an interval in the signed and in the unsigned reading alike, so a value needs no
//! signedness. The pair is at least as tight as one interval that may wrap round, and unlike that it
//! forms a lattice (the split at the poles is from Navas et al., "Signedness-agnostic program
//! analysis", 2012).

use std::cmp::Ordering;
use std::hint::cold_path;

use super::Operation;
use super::congruence::Class;
use super::known_bits::KnownBits;
use crate::lattice::{FixedFacts, Stops};
use crate::number::{Int, Number, Span};
use crate::program::{BinaryOp, Comparison, NoWrap, Type};

/// The ends of one half, sign-extended.
type Half = (i64, i64);

/// The unit of `min` and `max`, so that a join needs no test.
const NOTHING: Half = (i64::MAX, i64::MIN);

/// The negative half, then the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Halves([Half; 2]);

/// How to read a bit pattern.
#[derive(Clone, Copy)]
pub(super) struct View {
    width: u32,
    is_signed: bool,
}

impl View {
    #[inline]
    pub(super) fn of(ty: Type) -> View {
        let (Type::Signed(width) | Type::Unsigned(width)) = ty else {
            // Without the hint, every operation starts with a jump through a table.
            cold_path();
            return View { width: ty.width().unwrap_or(64), is_signed: ty == Type::Int };
        };
        View { width: width.into(), is_signed: matches!(ty, Type::Signed(_)) }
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

    /// The number that the low bits stand for.
    #[inline]
    pub(super) fn value(self, bits: u64) -> i128 {
        if self.is_signed { self.sign_extended(bits).into() } else { (bits & self.mask()).into() }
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

#[inline(always)]
fn has_ends_in((lo, hi): Half, bits: KnownBits) -> bool {
    lo > hi || ((lo | hi) as u64 & bits.zeros) | (!(lo & hi) as u64 & bits.ones) == 0
}

#[inline(never)]
fn trimmed_half((lo, hi): Half, bits: KnownBits, mask: u64) -> Half {
    let span = Span { lo: i128::from(lo), hi: i128::from(hi) };
    bits.trim(span, mask).map_or(NOTHING, |span| (span.lo as i64, span.hi as i64))
}

impl Halves {
    pub(super) const EMPTY: Halves = Halves([NOTHING; 2]);

    #[inline]
    pub(super) fn top(view: View) -> Halves {
        let max = (view.mask() >> 1) as i64;
        Halves([(!max, -1), (0, max)])
    }

    #[inline(always)]
    pub(super) fn is_top(self, view: View) -> bool {
        // Nearly every other value lacks -1.
        self.0[0].1 == -1 && self == Halves::top(view)
    }

    /// `lo` is at most `hi`.
    #[inline]
    fn between(lo: i64, hi: i64) -> Halves {
        Halves(match (lo < 0, hi < 0) {
            (false, _) => [NOTHING, (lo, hi)],
            (true, true) => [(lo, hi), NOTHING],
            (true, false) => [(lo, -1), (0, hi)],
        })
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
    pub(super) fn non_empty(self) -> Option<Halves> {
        (!self.is_empty()).then_some(self)
    }

    #[inline]
    pub(super) fn is_empty(self) -> bool {
        self.0[1].1 < 0 && self.0[0].0 >= 0
    }

    #[inline]
    fn halves(self) -> impl Iterator<Item = Half> {
        self.0.into_iter().filter(|half| half.0 <= half.1)
    }

    /// In ascending order.
    #[inline]
    pub(super) fn pieces(self, view: View) -> [Option<Span<i128>>; 2] {
        let read = |half: Half| (half.0 <= half.1).then(|| view.read(half));
        let [negative, other] = self.0;
        if view.is_signed { [read(negative), read(other)] } else { [read(other), read(negative)] }
    }

    /// The least and the greatest member, sign-extended.
    #[inline]
    fn ends(self, view: View) -> Half {
        let [negative, other] = self.0;
        let (first, last) = if view.is_signed { (negative, other) } else { (other, negative) };
        (if first.0 <= first.1 { first.0 } else { last.0 }, if last.0 <= last.1 { last.1 } else { first.1 })
    }

    #[inline]
    pub(super) fn hull(self, view: View) -> Span<i128> {
        view.read(self.ends(view))
    }

    #[inline]
    pub(super) fn facts(self, view: View) -> FixedFacts {
        let ([negative, other], mask) = (self.0, view.mask());
        let (least, greatest) = match self.0 {
            [NOTHING, only] | [only, NOTHING] => only,
            _ => (other.0, negative.1),
        };
        let KnownBits { zeros, ones } = self.known_bits(view);
        let signed = (negative.0.min(other.0), negative.1.max(other.1));
        FixedFacts { signed, unsigned: (least as u64 & mask, greatest as u64 & mask), zeros, ones }
    }

    /// The bits that all members share.
    #[inline(always)]
    pub(super) fn known_bits(self, view: View) -> KnownBits {
        let between = |(lo, hi): Half| KnownBits::between(lo as u64, hi as u64);
        let shared = match self.0 {
            [(lo, hi), only] | [only, (lo, hi)] if lo > hi => between(only),
            [negative, other] => between(negative).join(between(other)),
        };
        shared.masked(view.mask())
    }

    /// Moves the ends of each half inward to patterns that `bits` allows.
    #[inline(always)]
    pub(super) fn trimmed(self, bits: KnownBits, view: View) -> Halves {
        let trim = |half: Half| if has_ends_in(half, bits) { half } else { trimmed_half(half, bits, view.mask()) };
        Halves([trim(self.0[0]), trim(self.0[1])])
    }

    /// Whether `bits` allows every end.
    #[inline]
    pub(super) fn has_ends_in(self, bits: KnownBits) -> bool {
        has_ends_in(self.0[0], bits) && has_ends_in(self.0[1], bits)
    }

    /// Moves the ends of each half inward to members of `class`.
    #[inline(always)]
    pub(super) fn within(self, class: &Class<i128>, view: View) -> Halves {
        let signed = |end: i128| view.sign_extended(end as u64);
        Halves(self.0.map(|half| match view.read(half) {
            span if half.0 > half.1 || class.has_ends_of(&span) => half,
            span => class.trim(span).map_or(NOTHING, |span| (signed(span.lo), signed(span.hi))),
        }))
    }

    /// The union of those of "negative", "zero" and "positive" that it touches.
    #[inline]
    pub(super) fn signs(self, view: View) -> Halves {
        let ([negative, other], [all_negative, (_, max)]) = (self.0, Halves::top(view).0);
        let (mut is_high, mut is_low) = (negative.0 < 0, other.1 > 0);
        if !view.is_signed {
            // Both halves hold positive numbers.
            is_high |= is_low;
            is_low = is_high;
        }
        let low = half(i64::from(other.0 != 0), if is_low { max } else { 0 });
        Halves([if is_high { all_negative } else { NOTHING }, low])
    }

    /// Whether no half has two members.
    #[inline]
    pub(super) fn has_only_points(self) -> bool {
        self.0[0].0 >= self.0[0].1 && self.0[1].0 >= self.0[1].1
    }

    /// Sign-extended.
    #[inline]
    pub(super) fn as_constant(self) -> Option<i64> {
        let [negative, other] = self.0;
        let lo = negative.0.min(other.0);
        (lo == negative.1.max(other.1)).then_some(lo)
    }

    #[inline]
    pub(super) fn leq(self, other: Halves) -> bool {
        let leq = |a: Half, b: Half| b.0 <= a.0 && a.1 <= b.1;
        leq(self.0[1], other.0[1]) && leq(self.0[0], other.0[0])
    }

    #[inline]
    pub(super) fn join(self, other: Halves) -> Halves {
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

    /// Applies `cut` to the half in which `limit` lies, and keeps the other half only if `keeps_other`.
    #[inline(always)]
    fn cut_at(self, limit: i64, keeps_other: bool, cut: impl Fn(Half) -> Half) -> Halves {
        let [negative, other] = self.0;
        let kept = |half: Half| if keeps_other { half } else { NOTHING };
        Halves(if limit < 0 { [cut(negative), kept(other)] } else { [kept(negative), cut(other)] })
    }

    /// Both operands where the comparison holds. One at least is empty if it cannot.
    #[inline(always)]
    pub(super) fn compare(self, comparison: Comparison, other: Halves, view: View) -> (Halves, Halves) {
        let apart = |a: Halves, b: Halves| b.as_constant().map_or(a, |value| a.without(value));
        let gap = match comparison {
            Comparison::Equal => return (self.meet(other), self.meet(other)),
            Comparison::NotEqual => return (apart(self, other), apart(other, self)),
            Comparison::Less => 1,
            Comparison::LessOrEqual => 0,
        };
        let (least, greatest) = (self.ends(view).0, other.ends(view).1);
        // Sign-extended patterns keep their unsigned order.
        let is_above = if view.is_signed { least > greatest } else { least as u64 > greatest as u64 };
        if is_above || gap == 1 && least == greatest {
            return (Halves::EMPTY, Halves::EMPTY);
        }
        let ceiling = view.sign_extended((greatest as u64).wrapping_sub(gap));
        let floor = view.sign_extended((least as u64).wrapping_add(gap));
        (
            self.cut_at(ceiling, (ceiling >= 0) == view.is_signed, |(lo, hi)| half(lo, hi.min(ceiling))),
            other.cut_at(floor, (floor < 0) == view.is_signed, |(lo, hi)| half(lo.max(floor), hi)),
        )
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
        let spans = self.halves().filter_map(|half| map(from.read(half)));
        spans.fold(Halves::EMPTY, |all, span| all.join(Halves::wrapping(&span, to)))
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
    pub(super) fn widen(self, joined: Halves, thresholds: Stops<'_>, view: View) -> Halves {
        let stretch = |old: Span<i128>, new: Span<i128>, limits: Span<i128>| {
            let below = || thresholds.at_most(&new.lo.into()).as_ref().and_then(Int::to_i128);
            let above = || thresholds.at_least(&new.hi.into()).as_ref().and_then(Int::to_i128);
            let below = || below().map_or(limits.lo, |stop| stop.max(limits.lo));
            let above = || above().map_or(limits.hi, |stop| stop.min(limits.hi));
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
        let plain = match operation.op {
            BinaryOp::Add | BinaryOp::Sub => self.plain_sum(operation, other),
            BinaryOp::And => other.as_constant().and_then(|mask| self.masked(mask)),
            _ => None,
        };
        plain.unwrap_or_else(|| self.piecewise(operation, other))
    }

    /// The signed interval that has the same members, if there is one. It must not be empty.
    #[inline(always)]
    fn as_one_piece(self) -> Option<Span<i128>> {
        let (lo, hi) = match self.0 {
            [(0.., _), only] | [only, (_, ..0)] => only,
            [(lo, -1), (0, hi)] => (lo, hi),
            _ => return None,
        };
        Some(Span { lo: lo.into(), hi: hi.into() })
    }

    /// What `piecewise` gives for a sum or difference of operands without a gap, in one step.
    #[inline(always)]
    fn plain_sum(self, Operation { op, no_wrap, ty }: Operation, other: Halves) -> Option<Halves> {
        let (a, b) = (self.as_one_piece()?, other.as_one_piece()?);
        let exact = if op == BinaryOp::Add { a.plus(&b) } else { a.minus(&b) };
        // Numbers that are not negative are the same in the unsigned reading.
        if no_wrap.unsigned && (a.lo | b.lo | exact.lo) < 0 {
            return None;
        }
        let view = View::of(ty).with_sign(true);
        let (lo, hi) = (exact.lo as i64, exact.hi as i64);
        if view.value(lo as u64) == exact.lo && view.value(hi as u64) == exact.hi {
            return Some(Halves::between(lo, hi));
        }
        Some(match no_wrap.signed {
            true => {
                exact.meet(&view.all()).map_or(Halves::EMPTY, |kept| Halves::between(kept.lo as i64, kept.hi as i64))
            }
            false => Halves::wrapping(&exact, view),
        })
    }

    /// What `piecewise` gives for `self & mask`, where the mask is a run of low bits or the operand spans it.
    #[inline(always)]
    fn masked(self, mask: i64) -> Option<Halves> {
        if mask < 0 {
            return None;
        }
        if self.0[1].0 == 0 && self.0[1].1 >= mask {
            return Some(Halves::between(0, mask));
        }
        let low_bits = |(lo, hi): Half| match (lo ^ hi) & !mask {
            _ if lo > hi => Halves::EMPTY,
            0 => Halves([NOTHING, (lo & mask, hi & mask)]),
            _ => Halves([NOTHING, (0, mask)]),
        };
        (mask & mask.wrapping_add(1) == 0).then(|| low_bits(self.0[0]).join(low_bits(self.0[1])))
    }

    #[inline(never)]
    fn piecewise(self, operation: Operation, other: Halves) -> Halves {
        let (Operation { op, no_wrap, .. }, own) = (operation, View::of(operation.ty));
        let top = Halves::top(own);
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
        other.halves().fold(Halves::EMPTY, |all, b| all.join(self.map(view, view, |a| through(a, view.read(b)))))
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

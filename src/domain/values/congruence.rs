//! Arithmetical congruences (Granger, "Static analysis of arithmetical congruences", 1989), on
//! integers that do not wrap.

use std::rc::Rc;

use super::known_bits::KnownBits;
use super::scalar::{Scalar, rarely};
use crate::number::{Bound, Int, Number, Span, Summand};

/// Widening keeps only divisors of this, so that its chains are short at any width.
const SMOOTH_MODULUS: i128 = 16 * 9 * 125 * 7 * 11 * 13;

/// The numbers `residue + k * modulus`. Both are finite, and the residue is reduced unless the modulus is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Class<N> {
    pub(super) modulus: N,
    pub(super) residue: N,
}

impl<N: Scalar> Class<N> {
    #[inline(always)]
    pub(super) fn new(modulus: N, residue: N) -> Self {
        let modulus = modulus.magnitude();
        let residue = if modulus.is_zero() { residue } else { residue.modulo(&modulus) };
        if N::CAN_BE_HUGE && modulus.bits().max(residue.bits()) > N::MODULUS_BITS {
            let modulus = modulus.gcd(&N::power_of_two(64));
            return Class { residue: residue.modulo(&modulus), modulus };
        }
        Class { modulus, residue }
    }

    #[inline]
    pub(super) fn top() -> Self {
        Class { modulus: N::of(1), residue: N::of(0) }
    }

    #[inline(always)]
    pub(super) fn constant(value: N) -> Self {
        Class::new(N::of(0), value)
    }

    /// The numbers that end in the run of known bits at the low end of `bits`.
    #[inline]
    pub(super) fn ending_in(bits: KnownBits) -> Self {
        let run = bits.known() & !bits.known().wrapping_add(1);
        Class { modulus: N::of(i128::from(run) + 1), residue: N::of((bits.ones & run).into()) }
    }

    #[inline]
    pub(super) fn as_constant(&self) -> Option<&N> {
        self.modulus.is_zero().then_some(&self.residue)
    }

    pub(super) fn to_long(&self) -> Class<Bound> {
        Class { modulus: Bound::At(self.modulus.to_int()), residue: Bound::At(self.residue.to_int()) }
    }

    /// The low bits that all members share.
    #[inline]
    pub(super) fn known_bits(&self) -> KnownBits {
        let [modulus, residue] = [&self.modulus, &self.residue].map(|number| number.low_bits().unwrap_or(0));
        KnownBits::constant(residue).masked(!modulus & modulus.wrapping_sub(1))
    }

    /// Whether the bits of a number under `mask` decide if it is a member.
    #[inline]
    pub(super) fn is_decided_by(&self, mask: u64) -> bool {
        let modulus = self.modulus.to_i128().and_then(|modulus| u64::try_from(modulus).ok());
        modulus.is_some_and(|modulus| modulus != 0 && (modulus - 1) & (modulus | !mask) == 0)
    }

    /// Adds every multiple of `step`.
    #[inline]
    pub(super) fn modulo(&self, step: &N) -> Self {
        Class::new(self.modulus.gcd(step), self.residue.clone())
    }

    /// The greatest number that divides every member.
    pub(super) fn divisor(&self) -> N {
        self.residue.gcd(&self.modulus)
    }

    #[inline]
    fn leq(&self, other: &Self) -> bool {
        match other.modulus.is_zero() {
            true => self == other,
            false => self.modulus.modulo(&other.modulus).is_zero() && other.contains(&self.residue),
        }
    }

    #[inline]
    pub(super) fn join(&self, other: &Self) -> Self {
        self.modulo(&self.residue.minus(&other.residue).gcd(&other.modulus))
    }

    /// The members that end in the same run of known `bits` as `member`. `None` if the modulus would be too large.
    #[inline]
    pub(super) fn sharing_low_bits(&self, member: &N, bits: KnownBits) -> Option<Self> {
        let missing = bits.known().trailing_ones().saturating_sub(self.known_bits().known().trailing_ones());
        if missing == 0 {
            return Some(self.clone());
        }
        let fits = self.modulus.bits() + u64::from(missing) <= N::MODULUS_BITS;
        fits.then(|| Class::new(self.modulus.times(&N::power_of_two(missing)), member.clone()))
    }

    #[inline(always)]
    fn contains(&self, number: &N) -> bool {
        if self.modulus.is_zero() { *number == self.residue } else { number.modulo(&self.modulus) == self.residue }
    }

    /// Whether `trim` would leave the span as it is.
    #[inline(always)]
    pub(super) fn has_ends_of(&self, span: &Span<N>) -> bool {
        let stays = |end: &N| if end.is_finite() { self.contains(end) } else { !self.modulus.is_zero() };
        stays(&span.lo) && stays(&span.hi)
    }

    /// Moves the finite ends inward to members.
    #[inline(never)]
    pub(super) fn trim(&self, span: Span<N>) -> Option<Span<N>> {
        let Class { modulus, residue } = self;
        if modulus.is_zero() {
            return span.meet(&Span::point(residue.clone()));
        }
        let Span { lo, hi } = span;
        let lo = if lo.is_finite() { lo.plus(&residue.minus(&lo).modulo(modulus)) } else { lo };
        let hi = if hi.is_finite() { hi.minus(&hi.minus(residue).modulo(modulus)) } else { hi };
        Span::new(lo, hi)
    }

    #[inline]
    pub(super) fn plus(&self, other: &Self) -> Self {
        Class::new(self.modulus.gcd(&other.modulus), self.residue.plus(&other.residue))
    }

    pub(super) fn negated(&self) -> Self {
        Class::new(self.modulus.clone(), self.residue.negated())
    }

    /// The caller sees to it that the products fit `N`.
    pub(super) fn times(&self, other: &Self) -> Self {
        let modulus = self.modulus.times(&other.divisor()).gcd(&other.modulus.times(&self.residue));
        Class::new(modulus, self.residue.times(&other.residue))
    }

    /// Rounds down. The divisor is positive.
    pub(super) fn over_floor(&self, divisor: &N) -> Self {
        match self.modulus.modulo(divisor).is_zero() {
            true => Class::new(self.modulus.over(divisor), self.residue.over_floor(divisor)),
            false => Class::top(),
        }
    }
}

/// These can need numbers several times as long as their operands.
impl Class<Bound> {
    /// By the Chinese remainder theorem.
    pub(super) fn meet(&self, other: &Self) -> Option<Self> {
        if self.leq(other) {
            return Some(self.clone());
        }
        if other.leq(self) {
            return Some(other.clone());
        }
        let (common, distance) = (self.modulus.gcd(&other.modulus), other.residue.minus(&self.residue));
        if self.modulus.is_zero() || other.modulus.is_zero() || !distance.modulo(&common).is_zero() {
            return None;
        }
        let period = other.modulus.over(&common);
        let modulus = self.modulus.times(&period);
        if modulus.bits() > Bound::MODULUS_BITS {
            return Some(self.clone());
        }
        let inverse = inverse(self.modulus.over(&common).to_int(), period.to_int());
        let steps = distance.over(&common).times(&Bound::At(inverse));
        Some(Class::new(modulus, steps.times(&self.modulus).plus(&self.residue)))
    }

    /// The numbers whose product with `factor`, which is not 0, is a member.
    pub(super) fn factors(&self, factor: &Bound) -> Option<Self> {
        let multiples = self.meet(&Class::new(factor.clone(), Bound::of(0)))?;
        Some(match multiples.divisor().modulo(&factor.magnitude()).is_zero() {
            true => Class::new(multiples.modulus.over(factor), multiples.residue.over(factor)),
            false => Class::top(),
        })
    }
}

/// The inverse of `value` modulo a number that is coprime to it, by Euclid's algorithm.
fn inverse(value: Int, modulus: Int) -> Int {
    let (mut current, mut next) = ((value, Int::ONE), (modulus, Int::ZERO));
    while !next.0.is_zero() {
        let quotient = &current.0 / &next.0;
        let following = (current.0 - &quotient * &next.0, current.1 - &quotient * &next.1);
        current = std::mem::replace(&mut next, following);
    }
    current.1
}

/// A [`Class`] as a value keeps it: in two words if it can be, as that of a fixed width always can once reduced.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Congruence {
    /// A negative constant has the modulus 1 here, which otherwise has no residue but 0.
    modulus: u64,
    residue: u64,
    /// If this is set, both words are 0.
    long: Option<Rc<Class<Bound>>>,
}

impl<N: Scalar> From<Class<N>> for Congruence {
    #[inline(always)]
    fn from(class: Class<N>) -> Congruence {
        if let (Some(modulus), Some(residue)) = (class.modulus.to_i128(), class.residue.to_i128()) {
            if let (Ok(modulus), Ok(residue)) = (u64::try_from(modulus), u64::try_from(residue)) {
                return Congruence { modulus, residue, long: None };
            }
            if let (0, Ok(negative)) = (modulus, i64::try_from(residue)) {
                return Congruence { modulus: 1, residue: negative as u64, long: None };
            }
        }
        Congruence { modulus: 0, residue: 0, long: Some(boxed(class.modulus, class.residue)) }
    }
}

#[cold]
#[inline(never)]
fn boxed<N: Scalar>(modulus: N, residue: N) -> Rc<Class<Bound>> {
    Rc::new(Class { modulus, residue }.to_long())
}

impl Congruence {
    pub(super) const TOP: Congruence = Congruence { modulus: 1, residue: 0, long: None };

    #[inline]
    pub(super) fn is_top(&self) -> bool {
        self.modulus == 1 && self.residue == 0
    }

    #[inline]
    pub(super) fn is_long(&self) -> bool {
        self.long.is_some()
    }

    #[inline]
    pub(super) fn is_short_constant(&self) -> bool {
        self.as_short().is_some_and(|class| class.modulus == 0)
    }

    /// No number in it has more bits, unless it is long.
    #[inline]
    pub(super) fn bits(&self) -> u32 {
        u64::BITS - (self.modulus | self.residue).leading_zeros()
    }

    /// `N` may be `i128` unless it is long.
    #[inline]
    pub(super) fn class<N: Scalar>(&self) -> Class<N> {
        match &self.long {
            Some(long) => Class { modulus: N::from_end(&long.modulus), residue: N::from_end(&long.residue) },
            None => self.short_class(),
        }
    }

    #[inline]
    fn short_class<N: Scalar>(&self) -> Class<N> {
        match self.modulus == 1 && self.residue != 0 {
            true => Class { modulus: N::of(0), residue: N::of((self.residue as i64).into()) },
            false => Class { modulus: N::of(self.modulus.into()), residue: N::of(self.residue.into()) },
        }
    }

    #[inline]
    pub(super) fn as_short(&self) -> Option<Class<i128>> {
        self.long.is_none().then(|| self.short_class())
    }

    /// The low bits that all members share.
    #[inline]
    pub(super) fn known_bits(&self) -> KnownBits {
        match &self.long {
            Some(long) => rarely(|| long.known_bits()),
            None => self.short_class::<i128>().known_bits(),
        }
    }

    /// Bits under `mask` that a number has exactly if it is a member, where there are such.
    #[inline]
    pub(super) fn as_bits(&self, mask: u64) -> Option<KnownBits> {
        if self.is_top() {
            return Some(KnownBits::default());
        }
        self.as_short().filter(|class| class.is_decided_by(mask)).map(|class| class.known_bits())
    }

    /// Forgets all but whether the members are even or odd.
    #[inline]
    pub(super) fn parity(&self) -> Congruence {
        Class::<i128>::ending_in(self.known_bits().masked(1)).into()
    }

    #[inline]
    pub(super) fn leq(&self, other: &Congruence) -> bool {
        other.is_top() || self.leq_class(other)
    }

    #[inline(never)]
    fn leq_class(&self, other: &Congruence) -> bool {
        match self.as_short().zip(other.as_short()) {
            Some((a, b)) => a.leq(&b),
            None => rarely(|| self.class::<Bound>().leq(&other.class())),
        }
    }

    #[inline]
    pub(super) fn join(&self, other: &Congruence) -> Congruence {
        if self.is_top() || other.is_top() { Congruence::TOP } else { self.join_classes(other) }
    }

    #[inline(never)]
    fn join_classes(&self, other: &Congruence) -> Congruence {
        match self.as_short().zip(other.as_short()) {
            Some((a, b)) => a.join(&b).into(),
            None => rarely(|| self.class::<Bound>().join(&other.class()).into()),
        }
    }

    #[inline]
    pub(super) fn meet(&self, other: &Congruence) -> Option<Congruence> {
        if self.leq(other) {
            return Some(self.clone());
        }
        if other.leq(self) {
            return Some(other.clone());
        }
        if self.is_short_constant() || other.is_short_constant() {
            return None;
        }
        rarely(|| self.class::<Bound>().meet(&other.class()).map(Congruence::from))
    }

    pub(super) fn widen(&self, joined: &Congruence) -> Congruence {
        fn smoothed<N: Scalar>(old: Class<N>, joined: Class<N>) -> Congruence {
            // Only a prime that is lost one power at a time can make a long chain.
            let can_recur = || old.modulus.over(&joined.modulus).gcd(&joined.modulus) != N::of(1);
            let is_kept = old.modulus.is_zero() || joined.modulus.is_zero() || !can_recur();
            if is_kept { joined } else { joined.modulo(&N::of(SMOOTH_MODULUS)) }.into()
        }
        match self.as_short().zip(joined.as_short()) {
            _ if joined.is_top() => Congruence::TOP,
            Some((old, joined)) => smoothed(old, joined),
            None => smoothed::<Bound>(self.class(), joined.class()),
        }
    }

    #[inline]
    pub(super) fn heap_bytes(&self) -> usize {
        let digits = |number: &Bound| number.finite().map_or(0, Int::heap_bytes);
        let bytes = |long: &Rc<Class<Bound>>| digits(&long.modulus) + digits(&long.residue);
        self.long.as_ref().map_or(0, |long| size_of::<(usize, usize, Class<Bound>)>() + bytes(long))
    }
}

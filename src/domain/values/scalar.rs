//! The two number types in which values compute: `i128` where that is exact, and else [`Bound`].

use crate::limits;
use crate::number::{Bound, Int, Number, Span, Summand};

/// A short end is infinite or has at most this many bits.
const SHORT_BITS: u32 = 100;
/// Stands for infinity in an `i128`. A few short ends added to it leave it far from every finite sum.
const INFINITE: i128 = 1 << 120;

/// What intervals of `int` and congruences need beyond a [`Number`].
pub(super) trait Scalar: Number {
    const BELOW: Self;
    const ABOVE: Self;
    /// The most bits that a modulus may have.
    const MODULUS_BITS: u64;
    /// Whether a result can pass the size limit on numbers.
    const CAN_BE_HUGE: bool;

    /// Whether it is finite as the end of an interval.
    fn is_finite(&self) -> bool;
    /// The one `i128` that stands for this end, if it is short.
    fn to_short(&self) -> Option<i128>;
    fn from_short(end: i128) -> Self;
    /// For `i128` the end must be short.
    fn from_end(end: &Bound) -> Self;
    /// Gives up the digits of an end that passes the size limit.
    fn capped(span: Span<Self>) -> Span<Self>;

    fn power_of_two(exponent: u32) -> Self;
    /// This and the methods below are for finite numbers only.
    fn to_int(&self) -> Int;
    /// The bits of the magnitude.
    fn bits(&self) -> u64;
    /// Never negative; `gcd(0, 0)` is 0.
    fn gcd(&self, other: &Self) -> Self;
    /// Never negative. The modulus is positive.
    fn modulo(&self, modulus: &Self) -> Self;

    fn to_end(&self) -> Bound {
        match (self.is_finite(), self.is_negative()) {
            (true, _) => Bound::At(self.to_int()),
            (false, true) => Bound::Below,
            (false, false) => Bound::Above,
        }
    }

    #[inline]
    fn is_zero(&self) -> bool {
        *self == Self::of(0)
    }

    #[inline]
    fn magnitude(&self) -> Self {
        if self.is_negative() { self.negated() } else { self.clone() }
    }
}

/// Keeps the work on long numbers out of the frames and registers of its caller.
#[cold]
#[inline(never)]
pub(super) fn rarely<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[inline]
fn fits(value: i128, bits: u32) -> bool {
    // The high word decides, since the limits have more than 64 bits.
    let (high, limit) = ((value >> 64) as i64, 1 << (bits - 64));
    (-limit..limit).contains(&high)
}

#[inline]
fn euclid<T: Copy + num_traits::Unsigned>(mut a: T, mut b: T) -> T {
    while !b.is_zero() {
        a = a % b;
        std::mem::swap(&mut a, &mut b);
    }
    a
}

#[inline(never)]
fn long_remainder(value: i128, modulus: i128) -> i128 {
    value.rem_euclid(modulus)
}

impl Scalar for i128 {
    const BELOW: i128 = -INFINITE;
    const ABOVE: i128 = INFINITE;
    const MODULUS_BITS: u64 = 124;
    const CAN_BE_HUGE: bool = false;

    #[inline]
    fn is_finite(&self) -> bool {
        fits(*self, INFINITE.ilog2() - 1)
    }

    #[inline]
    fn to_short(&self) -> Option<i128> {
        if fits(*self, SHORT_BITS) {
            return Some(*self);
        }
        (!self.is_finite()).then_some(if *self < 0 { -INFINITE } else { INFINITE })
    }

    #[inline]
    fn from_short(end: i128) -> i128 {
        end
    }

    fn from_end(end: &Bound) -> i128 {
        end.to_short().expect("a long end was read as a short one")
    }

    #[inline]
    fn capped(span: Span<i128>) -> Span<i128> {
        span
    }

    #[inline]
    fn power_of_two(exponent: u32) -> i128 {
        1 << exponent
    }

    #[inline]
    fn to_int(&self) -> Int {
        Int::from(*self)
    }

    #[inline]
    fn bits(&self) -> u64 {
        u64::from(128 - self.unsigned_abs().leading_zeros())
    }

    #[inline]
    fn gcd(&self, other: &i128) -> i128 {
        let (a, b) = (self.unsigned_abs(), other.unsigned_abs());
        match (u64::try_from(a), u64::try_from(b)) {
            (Ok(only), Ok(0)) | (Ok(0), Ok(only)) => only.into(),
            (Ok(a), Ok(b)) => euclid(a, b).into(),
            _ => rarely(move || euclid(a, b) as i128),
        }
    }

    /// Dividing 128 bits takes a library call, which most operands can do without.
    #[inline]
    fn modulo(&self, modulus: &i128) -> i128 {
        match (i64::try_from(*self), i64::try_from(*modulus)) {
            (Ok(value), Ok(modulus @ 1..)) => value.rem_euclid(modulus).into(),
            _ => long_remainder(*self, *modulus),
        }
    }
}

#[inline]
fn finite(number: &Bound) -> &Int {
    number.finite().expect("an infinity was used as a number")
}

impl Scalar for Bound {
    const BELOW: Bound = Bound::Below;
    const ABOVE: Bound = Bound::Above;
    const MODULUS_BITS: u64 = limits::NUMBER_BITS;
    const CAN_BE_HUGE: bool = true;

    #[inline]
    fn is_finite(&self) -> bool {
        self.finite().is_some()
    }

    #[inline]
    fn to_short(&self) -> Option<i128> {
        match self {
            Bound::Below => Some(-INFINITE),
            Bound::At(value) => value.to_i128().filter(|&value| fits(value, SHORT_BITS)),
            Bound::Above => Some(INFINITE),
        }
    }

    #[inline]
    fn from_short(end: i128) -> Bound {
        end.to_end()
    }

    fn from_end(end: &Bound) -> Bound {
        end.clone()
    }

    #[inline]
    fn capped(span: Span<Bound>) -> Span<Bound> {
        let is_huge = |bound: &Bound| matches!(bound, Bound::At(big @ Int::Big(_)) if big.bits() > limits::NUMBER_BITS);
        if !is_huge(&span.lo) && !is_huge(&span.hi) {
            return span;
        }
        let largest = Bound::power_of_two(limits::NUMBER_BITS as u32).offset(-1);
        let smallest = largest.negated();
        let lo = if span.lo < smallest { Bound::Below } else { span.lo.min(largest.clone()) };
        let hi = if span.hi > largest { Bound::Above } else { span.hi.max(smallest) };
        Span { lo, hi }
    }

    fn power_of_two(exponent: u32) -> Bound {
        Bound::At(&Int::ONE << exponent)
    }

    fn to_int(&self) -> Int {
        finite(self).clone()
    }

    fn bits(&self) -> u64 {
        finite(self).bits()
    }

    fn gcd(&self, other: &Bound) -> Bound {
        Bound::At(finite(self).gcd(finite(other)))
    }

    fn modulo(&self, modulus: &Bound) -> Bound {
        Bound::At(finite(self).mod_floor(finite(modulus)))
    }
}

//! The kinds of number that bound a [`Span`](super::Span).

use super::Int;
use crate::limits;

/// Order and exact sums, which is all that comparing and adding spans needs.
pub(crate) trait Summand: Clone + Ord {
    fn of(value: i128) -> Self;
    fn plus(&self, other: &Self) -> Self;
    fn negated(&self) -> Self;

    #[inline]
    fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    #[inline]
    fn offset(&self, distance: i128) -> Self {
        self.plus(&Self::of(distance))
    }
}

/// The caller keeps the operands far from the ends of the type.
macro_rules! machine_summand {
    ($type:ty) => {
        impl Summand for $type {
            #[inline]
            fn of(value: i128) -> $type {
                value as $type
            }

            #[inline]
            fn plus(&self, other: &$type) -> $type {
                self + other
            }

            #[inline]
            fn negated(&self) -> $type {
                -self
            }
        }
    };
}

machine_summand!(i64);
machine_summand!(i128);

/// Exact arithmetic, as far as the ends of a span need it.
pub(crate) trait Number: Summand {
    fn to_i128(&self) -> Option<i128>;
    /// The value modulo 2^64, if it is finite.
    fn low_bits(&self) -> Option<u64>;
    fn times(&self, other: &Self) -> Self;
    /// Truncates. The divisor is not 0.
    fn over(&self, divisor: &Self) -> Self;
    /// The count is not negative.
    fn shifted_left(&self, count: &Self) -> Self;
    fn shifted_right(&self, count: &Self) -> Self;
    /// The bit operations are for finite numbers only.
    fn or(&self, other: &Self) -> Self;
    /// Sets every bit below the highest one of a number that is not negative.
    fn smeared(&self) -> Self;

    #[inline]
    fn not(&self) -> Self {
        self.negated().offset(-1)
    }

    #[inline]
    fn and(&self, other: &Self) -> Self {
        self.not().or(&other.not()).not()
    }

    #[inline]
    fn is_negative(&self) -> bool {
        *self < Self::of(0)
    }

    /// The divisor is positive.
    fn over_floor(&self, divisor: &Self) -> Self {
        let quotient = self.over(divisor);
        if self.is_negative() && quotient.times(divisor) != *self { quotient.offset(-1) } else { quotient }
    }

    /// The divisor is positive.
    fn over_ceil(&self, divisor: &Self) -> Self {
        self.negated().over_floor(divisor).negated()
    }
}

/// For operands of at most 64 bits. Only a product of two unsigned ones can pass `HUGE`; it stops
/// there, far outside every type, which leaves room for the sums that follow.
impl Number for i128 {
    #[inline]
    fn to_i128(&self) -> Option<i128> {
        Some(*self)
    }

    #[inline]
    fn low_bits(&self) -> Option<u64> {
        Some(*self as u64)
    }

    #[inline]
    fn times(&self, other: &i128) -> i128 {
        const HUGE: i128 = 1 << 126;
        match (i64::try_from(*self), i64::try_from(*other)) {
            (Ok(a), Ok(b)) => i128::from(a) * i128::from(b),
            _ => self.saturating_mul(*other).clamp(-HUGE, HUGE),
        }
    }

    #[inline]
    fn over(&self, divisor: &i128) -> i128 {
        self / divisor
    }

    #[inline]
    fn shifted_left(&self, count: &i128) -> i128 {
        self.times(&(1 << count))
    }

    #[inline]
    fn shifted_right(&self, count: &i128) -> i128 {
        self >> count
    }

    #[inline]
    fn or(&self, other: &i128) -> i128 {
        self | other
    }

    #[inline]
    fn and(&self, other: &i128) -> i128 {
        self & other
    }

    #[inline]
    fn not(&self) -> i128 {
        !self
    }

    #[inline]
    fn smeared(&self) -> i128 {
        i128::MAX >> (self.leading_zeros() - 1)
    }
}

/// An integer of any size, or an infinity.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Bound {
    Below,
    At(Int),
    Above,
}

use Bound::{Above, At, Below};

impl Bound {
    #[inline]
    pub(crate) fn finite(&self) -> Option<&Int> {
        if let At(value) = self { Some(value) } else { None }
    }

    fn infinite(is_negative: bool) -> Bound {
        if is_negative { Below } else { Above }
    }

    /// A count past the size limit acts like the first such count: the result is too large to keep either way.
    fn as_count(&self) -> u32 {
        let most = limits::NUMBER_BITS as i128 + 1;
        self.to_i128().map_or(most, |count| count.min(most)) as u32
    }
}

impl Summand for Bound {
    #[inline]
    fn of(value: i128) -> Bound {
        At(Int::from(value))
    }

    #[inline]
    fn plus(&self, other: &Bound) -> Bound {
        match (self, other) {
            (At(a), At(b)) => At(a + b),
            (At(_), infinite) | (infinite, _) => Bound::infinite(matches!(infinite, Below)),
        }
    }

    #[inline]
    fn negated(&self) -> Bound {
        match self {
            At(value) => At(-value),
            infinite => Bound::infinite(matches!(infinite, Above)),
        }
    }
}

impl Number for Bound {
    #[inline]
    fn to_i128(&self) -> Option<i128> {
        self.finite()?.to_i128()
    }

    #[inline]
    fn low_bits(&self) -> Option<u64> {
        self.finite().map(Int::low_bits)
    }

    fn times(&self, other: &Bound) -> Bound {
        match (self, other) {
            (At(a), At(b)) => At(a * b),
            (At(zero), _) | (_, At(zero)) if zero.is_zero() => At(Int::ZERO),
            _ => Bound::infinite(self.is_negative() != other.is_negative()),
        }
    }

    fn over(&self, divisor: &Bound) -> Bound {
        match (self, divisor) {
            (At(a), At(b)) => At(a / b),
            (_, At(_)) => Bound::infinite(self.is_negative() != divisor.is_negative()),
            _ => At(Int::ZERO),
        }
    }

    fn over_floor(&self, divisor: &Bound) -> Bound {
        match (self, divisor) {
            (At(a), At(b)) => At(a.div_floor(b)),
            (_, At(_)) => self.clone(),
            _ => Bound::of(-i128::from(self.is_negative())),
        }
    }

    fn over_ceil(&self, divisor: &Bound) -> Bound {
        match (self, divisor) {
            (At(a), At(b)) => At(a.div_ceil(b)),
            _ => self.negated().over_floor(divisor).negated(),
        }
    }

    fn shifted_left(&self, count: &Bound) -> Bound {
        match (self, count) {
            (At(value), At(_)) => At(value << count.as_count()),
            _ => self.times(&Above),
        }
    }

    fn shifted_right(&self, count: &Bound) -> Bound {
        self.finite().map_or_else(|| self.clone(), |value| At(value >> count.as_count()))
    }

    fn or(&self, other: &Bound) -> Bound {
        self.finite().zip(other.finite()).map_or(Above, |(a, b)| At(a | b))
    }

    fn smeared(&self) -> Bound {
        self.finite().map_or(Above, |value| At((&Int::ONE << value.bits() as u32) - Int::ONE))
    }

    #[inline]
    fn is_negative(&self) -> bool {
        self.finite().map_or(matches!(self, Below), Int::is_negative)
    }
}

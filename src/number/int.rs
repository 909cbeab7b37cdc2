//! Exact integers: a machine word until that overflows.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Not, Rem, Shl, Shr, Sub};
use std::rc::Rc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive};

/// An integer of any size. `/` and `%` truncate, `>>` floors, and bit operations see two's complement.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Int {
    Small(i64),
    /// Never holds a value that fits `Small`, so that equality is structural.
    Big(Rc<BigInt>),
}

use Int::{Big, Small};

impl Int {
    pub(crate) const ZERO: Int = Small(0);
    pub(crate) const ONE: Int = Small(1);

    /// Reads digits without sign or prefix.
    pub(crate) fn parse(digits: &str, radix: u32) -> Option<Int> {
        if !digits.chars().all(|digit| digit.is_digit(radix)) {
            return None;
        }
        match i64::from_str_radix(digits, radix) {
            Ok(small) => Some(Small(small)),
            Err(_) => BigInt::parse_bytes(digits.as_bytes(), radix).map(Int::from),
        }
    }

    #[inline]
    pub(crate) fn to_i64(&self) -> Option<i64> {
        match self {
            Small(small) => Some(*small),
            Big(_) => None,
        }
    }

    #[inline]
    pub(crate) fn to_i128(&self) -> Option<i128> {
        match self {
            Small(small) => Some(i128::from(*small)),
            Big(big) => big.to_i128(),
        }
    }

    pub(crate) fn to_big(&self) -> BigInt {
        match self {
            Small(small) => BigInt::from(*small),
            Big(big) => BigInt::clone(big),
        }
    }

    /// The value modulo 2^64.
    #[inline]
    pub(crate) fn low_bits(&self) -> u64 {
        match self {
            Small(small) => *small as u64,
            Big(big) => {
                let magnitude = big.iter_u64_digits().next().unwrap_or(0);
                if big.is_negative() { magnitude.wrapping_neg() } else { magnitude }
            }
        }
    }

    /// The bits of the magnitude.
    #[inline]
    pub(crate) fn bits(&self) -> u64 {
        match self {
            Small(small) => u64::from(64 - small.unsigned_abs().leading_zeros()),
            Big(big) => big.bits(),
        }
    }

    /// For the memory budget.
    #[inline]
    pub(crate) fn heap_bytes(&self) -> usize {
        match self {
            Small(_) => 0,
            Big(big) => size_of::<(usize, usize, BigInt)>() + big.bits().div_ceil(8) as usize,
        }
    }

    #[inline]
    pub(crate) fn is_zero(&self) -> bool {
        matches!(self, Small(0))
    }

    #[inline]
    pub(crate) fn is_negative(&self) -> bool {
        match self {
            Small(small) => *small < 0,
            Big(big) => big.is_negative(),
        }
    }

    #[inline]
    pub(crate) fn abs(&self) -> Int {
        if self.is_negative() { -self } else { self.clone() }
    }

    #[inline]
    pub(crate) fn div_floor(&self, divisor: &Int) -> Int {
        self.combine(divisor, |a, b| a.checked_div(b).map(|_| Integer::div_floor(&a, &b)), |a, b| a.div_floor(&b))
    }

    #[inline]
    pub(crate) fn div_ceil(&self, divisor: &Int) -> Int {
        -(-self).div_floor(divisor)
    }

    /// The remainder that has the divisor's sign.
    #[inline]
    pub(crate) fn mod_floor(&self, divisor: &Int) -> Int {
        self.combine(divisor, |a, b| a.checked_rem(b).map(|_| a.mod_floor(&b)), |a, b| a.mod_floor(&b))
    }

    /// Never negative; `gcd(0, 0)` is 0.
    #[inline]
    pub(crate) fn gcd(&self, other: &Int) -> Int {
        self.combine(other, |a, b| i64::try_from(a.unsigned_abs().gcd(&b.unsigned_abs())).ok(), euclid)
    }

    #[inline]
    fn combine(&self, other: &Int, small: impl Fn(i64, i64) -> Option<i64>, big: fn(BigInt, BigInt) -> BigInt) -> Int {
        if let (Small(a), Small(b)) = (self, other)
            && let Some(result) = small(*a, *b)
        {
            return Small(result);
        }
        self.combine_big(other, big)
    }

    #[cold]
    #[inline(never)]
    fn combine_big(&self, other: &Int, big: fn(BigInt, BigInt) -> BigInt) -> Int {
        Int::from(big(self.to_big(), other.to_big()))
    }
}

/// The library's binary algorithm takes a round for each bit, even where one number divides the other.
fn euclid(mut a: BigInt, mut b: BigInt) -> BigInt {
    while b != BigInt::ZERO {
        a %= &b;
        std::mem::swap(&mut a, &mut b);
    }
    a.abs()
}

impl From<BigInt> for Int {
    fn from(big: BigInt) -> Self {
        big.to_i64().map_or_else(|| Big(Rc::new(big)), Small)
    }
}

macro_rules! from_primitive {
    ($($primitive:ty),*) => {$(
        impl From<$primitive> for Int {
            #[inline]
            fn from(value: $primitive) -> Self {
                let value = i128::from(value);
                i64::try_from(value).map_or_else(|_| Big(Rc::new(BigInt::from(value))), Small)
            }
        }
    )*};
}

from_primitive!(i32, i64, u64, i128);

macro_rules! operator {
    ($($trait:ident $method:ident $small:expr;)*) => {$(
        impl $trait<&Int> for &Int {
            type Output = Int;
            #[inline]
            fn $method(self, other: &Int) -> Int {
                self.combine(other, $small, |a, b| a.$method(b))
            }
        }
        impl $trait<&Int> for Int {
            type Output = Int;
            #[inline]
            fn $method(self, other: &Int) -> Int {
                (&self).$method(other)
            }
        }
        impl $trait for Int {
            type Output = Int;
            #[inline]
            fn $method(self, other: Int) -> Int {
                (&self).$method(&other)
            }
        }
    )*};
}

operator! {
    Add add i64::checked_add;
    Sub sub i64::checked_sub;
    Mul mul i64::checked_mul;
    Div div i64::checked_div;
    Rem rem i64::checked_rem;
    BitAnd bitand |a, b| Some(a & b);
    BitOr bitor |a, b| Some(a | b);
    BitXor bitxor |a, b| Some(a ^ b);
}

impl Neg for &Int {
    type Output = Int;
    #[inline]
    fn neg(self) -> Int {
        &Int::ZERO - self
    }
}

impl Neg for Int {
    type Output = Int;
    #[inline]
    fn neg(self) -> Int {
        -&self
    }
}

impl Not for &Int {
    type Output = Int;
    #[inline]
    fn not(self) -> Int {
        &Small(-1) - self
    }
}

impl Shl<u32> for &Int {
    type Output = Int;
    #[inline]
    fn shl(self, count: u32) -> Int {
        match self {
            Small(small) if count <= 64 => Int::from(i128::from(*small) << count),
            _ => Int::from(self.to_big() << count),
        }
    }
}

impl Shr<u32> for &Int {
    type Output = Int;
    #[inline]
    fn shr(self, count: u32) -> Int {
        match self {
            Small(small) => Small(small >> count.min(63)),
            Big(big) => Int::from(&**big >> count),
        }
    }
}

impl Ord for Int {
    #[inline]
    fn cmp(&self, other: &Int) -> Ordering {
        match (self, other) {
            (Small(a), Small(b)) => a.cmp(b),
            (Big(a), Big(b)) => a.cmp(b),
            (Small(_), Big(big)) if big.is_negative() => Ordering::Greater,
            (Big(big), Small(_)) if big.is_positive() => Ordering::Greater,
            _ => Ordering::Less,
        }
    }
}

impl PartialOrd for Int {
    #[inline]
    fn partial_cmp(&self, other: &Int) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Int {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Small(small) => small.fmt(f),
            Big(big) => big.fmt(f),
        }
    }
}

impl fmt::Debug for Int {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_big_integers_round_the_word_boundaries() {
        let values: Vec<Int> = [0, 7, i128::from(i64::MAX), i128::from(u64::MAX), 1 << 100]
            .into_iter()
            .flat_map(|centre| [centre - 1, centre, centre + 1, centre + 2])
            .flat_map(|value| [Int::from(value), Int::from(-value)])
            .collect();
        for a in &values {
            let x = a.to_big();
            assert_eq!(!a, Int::from(!&x));
            assert_eq!(a.bits(), x.bits());
            assert_eq!(Some(a.low_bits()), (&x & BigInt::from(u64::MAX)).to_u64());
            for count in [0, 1, 63, 64, 65] {
                assert_eq!(a << count, Int::from(&x << count));
                assert_eq!(a >> count, Int::from(&x >> count));
            }
            for b in &values {
                let y = b.to_big();
                assert_eq!(a.cmp(b), x.cmp(&y));
                assert_eq!([a + b, a - b, a * b, a.gcd(b)], [&x + &y, &x - &y, &x * &y, x.gcd(&y)].map(Int::from));
                assert_eq!([a & b, a | b, a ^ b], [&x & &y, &x | &y, &x ^ &y].map(Int::from));
                if !b.is_zero() {
                    let expected = [&x / &y, &x % &y, x.div_floor(&y), x.div_ceil(&y), x.mod_floor(&y)];
                    assert_eq!([a / b, a % b, a.div_floor(b), a.div_ceil(b), a.mod_floor(b)], expected.map(Int::from));
                }
            }
        }
    }
}

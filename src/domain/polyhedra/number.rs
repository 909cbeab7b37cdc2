//! The two kinds of coefficient, and exact arithmetic on rows of them.

use std::borrow::Cow;
use std::cmp::Ordering;

use num_integer::Integer;

use super::cone::Cone;
use super::work::{Step, Stop, Work};
use super::{Form, Polyhedron};
use crate::program::Int;

/// A machine word, whose operations stop on overflow, or an [`Int`], whose operations never do.
pub(super) trait Number: Clone + Ord {
    const ZERO: Self;
    const ONE: Self;

    fn from_int(value: &Int) -> Step<Self>;
    fn to_int(&self) -> Int;
    fn negated(&self) -> Step<Self>;
    fn plus(&self, other: &Self) -> Step<Self>;
    fn minus(&self, other: &Self) -> Step<Self>;
    fn times(&self, other: &Self) -> Step<Self>;
    /// The divisor is positive, and divides it.
    fn over(&self, divisor: &Self) -> Self;
    fn common_divisor(&self, other: &Self) -> Step<Self>;

    /// What arithmetic on `row` costs, in operations on machine words.
    fn effort(row: &[Self]) -> usize;

    /// The polyhedron with this kind of coefficient.
    fn cone_of<'a>(polyhedron: &'a Polyhedron, work: &mut Work<'_>) -> Step<Cow<'a, Cone<Self>>>;

    /// Keeps a result, on machine words if it fits them.
    fn keep(cone: Cone<Self>, coefficient_bits: u64) -> Step<Polyhedron>;

    #[inline]
    fn sign(&self) -> Ordering {
        self.cmp(&Self::ZERO)
    }

    #[inline]
    fn is_zero(&self) -> bool {
        *self == Self::ZERO
    }
}

#[inline]
fn checked(result: Option<i64>) -> Step<i64> {
    result.ok_or(Stop::Overflow)
}

impl Number for i64 {
    const ZERO: i64 = 0;
    const ONE: i64 = 1;

    #[inline]
    fn from_int(value: &Int) -> Step<i64> {
        checked(value.to_i64())
    }

    #[inline]
    fn to_int(&self) -> Int {
        Int::from(*self)
    }

    #[inline]
    fn negated(&self) -> Step<i64> {
        checked(self.checked_neg())
    }

    #[inline]
    fn plus(&self, other: &i64) -> Step<i64> {
        checked(self.checked_add(*other))
    }

    #[inline]
    fn minus(&self, other: &i64) -> Step<i64> {
        checked(self.checked_sub(*other))
    }

    #[inline]
    fn times(&self, other: &i64) -> Step<i64> {
        checked(self.checked_mul(*other))
    }

    #[inline]
    fn over(&self, divisor: &i64) -> i64 {
        self / divisor
    }

    #[inline]
    fn common_divisor(&self, other: &i64) -> Step<i64> {
        checked(self.unsigned_abs().gcd(&other.unsigned_abs()).try_into().ok())
    }

    #[inline]
    fn effort(row: &[i64]) -> usize {
        row.len()
    }

    fn cone_of<'a>(polyhedron: &'a Polyhedron, work: &mut Work<'_>) -> Step<Cow<'a, Cone<i64>>> {
        match &polyhedron.0 {
            Form::Words(cone) => Ok(Cow::Borrowed(cone)),
            Form::Big(_) => Err(Stop::Overflow),
            Form::Ranges(ranges) => Cone::of_box(ranges, work).map(Cow::Owned),
        }
    }

    fn keep(cone: Cone<i64>, _coefficient_bits: u64) -> Step<Polyhedron> {
        Ok(Polyhedron(Form::Words(cone)))
    }
}

impl Number for Int {
    const ZERO: Int = Int::ZERO;
    const ONE: Int = Int::ONE;

    fn from_int(value: &Int) -> Step<Int> {
        Ok(value.clone())
    }

    fn to_int(&self) -> Int {
        self.clone()
    }

    fn negated(&self) -> Step<Int> {
        Ok(-self)
    }

    fn plus(&self, other: &Int) -> Step<Int> {
        Ok(self + other)
    }

    fn minus(&self, other: &Int) -> Step<Int> {
        Ok(self - other)
    }

    fn times(&self, other: &Int) -> Step<Int> {
        Ok(self * other)
    }

    fn over(&self, divisor: &Int) -> Int {
        self / divisor
    }

    fn common_divisor(&self, other: &Int) -> Step<Int> {
        Ok(self.gcd(other))
    }

    fn effort(row: &[Int]) -> usize {
        let words = |value: &Int| value.bits() as usize / 64;
        row.iter().map(|value| 2 + 32 * words(value) + words(value).pow(2)).sum()
    }

    fn cone_of<'a>(polyhedron: &'a Polyhedron, work: &mut Work<'_>) -> Step<Cow<'a, Cone<Int>>> {
        match &polyhedron.0 {
            Form::Words(cone) => cone.convert().map(Cow::Owned),
            Form::Big(cone) => Ok(Cow::Borrowed(cone)),
            Form::Ranges(ranges) => Cone::of_box(ranges, work).map(Cow::Owned),
        }
    }

    fn keep(cone: Cone<Int>, coefficient_bits: u64) -> Step<Polyhedron> {
        match cone.coefficients().map(Int::bits).max() {
            Some(bits) if bits > coefficient_bits => Err(Stop::TooLarge),
            Some(64..) => Ok(Polyhedron(Form::Big(cone))),
            _ => i64::keep(cone.convert()?, coefficient_bits),
        }
    }
}

#[inline]
pub(super) fn dot<N: Number>(a: &[N], b: &[N]) -> Step<N> {
    a.iter().zip(b).try_fold(N::ZERO, |sum, (a, b)| sum.plus(&a.times(b)?))
}

pub(super) fn negate<N: Number>(row: &mut [N]) -> Step {
    row.iter_mut().try_for_each(|value| value.negated().map(|negated| *value = negated))
}

/// Divides out the common factor.
#[inline]
pub(super) fn normalize<N: Number>(row: &mut [N]) -> Step {
    let mut divisor = N::ZERO;
    // Backwards, since the constant of a constraint is the least likely to be small.
    for value in row.iter().rev() {
        if row[0] == N::ONE || divisor == N::ONE {
            return Ok(());
        }
        divisor = divisor.common_divisor(value)?;
    }
    if divisor > N::ONE {
        row.iter_mut().for_each(|value| *value = value.over(&divisor));
    }
    Ok(())
}

/// Adds a multiple of `pivot` to a positive multiple of `row`, such that some linear form becomes 0 on
/// it. That form is `value` on `row` and the positive `pivot_value` on `pivot`.
#[inline]
pub(super) fn cancel<N: Number>(row: &mut [N], value: &N, pivot: &[N], pivot_value: &N) -> Step {
    for (own, other) in row.iter_mut().zip(pivot) {
        *own = own.times(pivot_value)?.minus(&other.times(value)?)?;
    }
    normalize(row)
}

//! The kinds of coefficient, and exact arithmetic on rows of them.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::rc::Rc;

use super::cone::Cone;
use super::work::{Attempt, Interruption, Work};
use super::{Polyhedron, Representation};
use crate::number::Int;

/// One or two machine words, whose operations stop on overflow, or an [`Int`], whose operations never do.
pub(super) trait Coefficient: Clone + Ord {
    const ZERO: Self;
    const ONE: Self;

    fn from_int(value: &Int) -> Attempt<Self>;
    fn to_int(&self) -> Int;
    fn negated(&self) -> Attempt<Self>;
    fn plus(&self, other: &Self) -> Attempt<Self>;
    fn minus(&self, other: &Self) -> Attempt<Self>;
    fn times(&self, other: &Self) -> Attempt<Self>;
    /// Rounds down. The divisor is positive.
    fn over(&self, divisor: &Self) -> Self;
    fn common_divisor(&self, other: &Self) -> Attempt<Self>;

    /// What arithmetic on `row` costs, in operations on machine words.
    fn effort(row: &[Self]) -> usize;

    /// The polyhedron with this kind of coefficient.
    fn cone_of<'a>(polyhedron: &'a Polyhedron, work: &mut Work<'_>) -> Attempt<Cow<'a, Cone<Self>>> {
        match &polyhedron.0 {
            Representation::Words(cone) => Self::of_words(cone),
            Representation::Big(cone) => cone.convert().map(Cow::Owned),
            Representation::Ranges(ranges) => Cone::of_box(ranges, work).map(Cow::Owned),
        }
    }

    fn of_words(cone: &Cone<i64>) -> Attempt<Cow<'_, Cone<Self>>> {
        cone.convert().map(Cow::Owned)
    }

    /// Keeps a result, on machine words if it fits them.
    fn keep(cone: Cone<Self>, coefficient_bits: u64) -> Attempt<Polyhedron> {
        match cone.coefficients().map(|value| value.to_int().bits()).max() {
            Some(bits) if bits > coefficient_bits => Err(Interruption::TooLarge),
            Some(64..) => Ok(Polyhedron(Representation::Big(Rc::new(cone.convert()?)))),
            _ => i64::keep(cone.convert()?, coefficient_bits),
        }
    }

    #[inline]
    fn sign(&self) -> Ordering {
        self.cmp(&Self::ZERO)
    }

    #[inline]
    fn is_zero(&self) -> bool {
        *self == Self::ZERO
    }
}

/// The arithmetic of a primitive type.
macro_rules! checked_arithmetic {
    ($convert:ident) => {
        const ZERO: Self = 0;
        const ONE: Self = 1;

        #[inline]
        fn from_int(value: &Int) -> Attempt<Self> {
            checked(value.$convert())
        }

        #[inline]
        fn to_int(&self) -> Int {
            Int::from(*self)
        }

        #[inline]
        fn negated(&self) -> Attempt<Self> {
            checked(self.checked_neg())
        }

        #[inline]
        fn plus(&self, other: &Self) -> Attempt<Self> {
            checked(self.checked_add(*other))
        }

        #[inline]
        fn minus(&self, other: &Self) -> Attempt<Self> {
            checked(self.checked_sub(*other))
        }

        #[inline]
        fn times(&self, other: &Self) -> Attempt<Self> {
            checked(self.checked_mul(*other))
        }

        #[inline]
        fn over(&self, divisor: &Self) -> Self {
            self.div_euclid(*divisor)
        }

        /// Euclid's algorithm, since one number mostly divides the other.
        #[inline]
        fn common_divisor(&self, other: &Self) -> Attempt<Self> {
            let (mut a, mut b) = (other.unsigned_abs(), self.unsigned_abs());
            while b != 0 {
                (a, b) = (b, a % b);
            }
            checked(a.try_into().ok())
        }

        #[inline]
        fn effort(row: &[Self]) -> usize {
            row.len() * (size_of::<Self>() / size_of::<i64>()).pow(2)
        }
    };
}

#[inline]
fn checked<N>(result: Option<N>) -> Attempt<N> {
    match result {
        Some(value) => Ok(value),
        None => Err(Interruption::Overflow),
    }
}

impl Coefficient for i64 {
    checked_arithmetic!(to_i64);

    fn of_words(cone: &Cone<i64>) -> Attempt<Cow<'_, Cone<i64>>> {
        Ok(Cow::Borrowed(cone))
    }

    fn keep(cone: Cone<i64>, _coefficient_bits: u64) -> Attempt<Polyhedron> {
        Ok(Polyhedron(Representation::Words(Rc::new(cone))))
    }
}

impl Coefficient for i128 {
    checked_arithmetic!(to_i128);
}

impl Coefficient for Int {
    const ZERO: Int = Int::ZERO;
    const ONE: Int = Int::ONE;

    fn from_int(value: &Int) -> Attempt<Int> {
        Ok(value.clone())
    }

    fn to_int(&self) -> Int {
        self.clone()
    }

    fn negated(&self) -> Attempt<Int> {
        Ok(-self)
    }

    fn plus(&self, other: &Int) -> Attempt<Int> {
        Ok(self + other)
    }

    fn minus(&self, other: &Int) -> Attempt<Int> {
        Ok(self - other)
    }

    fn times(&self, other: &Int) -> Attempt<Int> {
        Ok(self * other)
    }

    fn over(&self, divisor: &Int) -> Int {
        self.div_floor(divisor)
    }

    fn common_divisor(&self, other: &Int) -> Attempt<Int> {
        Ok(self.gcd(other))
    }

    fn effort(row: &[Int]) -> usize {
        let words = |value: &Int| value.bits() as usize / 64;
        row.iter().map(|value| 2 + 96 * words(value) + words(value).pow(2)).sum()
    }
}

#[inline]
pub(super) fn dot<N: Coefficient>(a: &[N], b: &[N]) -> Attempt<N> {
    a.iter().zip(b).try_fold(N::ZERO, |sum, (a, b)| sum.plus(&a.times(b)?))
}

pub(super) fn negate<N: Coefficient>(row: &mut [N]) -> Attempt {
    row.iter_mut().try_for_each(|value| value.negated().map(|negated| *value = negated))
}

/// Divides out the common factor.
#[inline]
pub(super) fn normalize<N: Coefficient>(row: &mut [N]) -> Attempt {
    if row[0] == N::ONE {
        return Ok(());
    }
    let mut divisor = N::ZERO;
    // Backwards, since the constant of a constraint is the least likely to be small.
    for value in row.iter().rev().filter(|value| !value.is_zero()) {
        divisor = divisor.common_divisor(value)?;
        if divisor == N::ONE {
            return Ok(());
        }
    }
    if divisor > N::ONE {
        row.iter_mut().for_each(|value| *value = value.over(&divisor));
    }
    Ok(())
}

/// Adds a multiple of `pivot` to a positive multiple of `row`, such that some linear form becomes 0 on
/// it. That form is `value` on `row` and the positive `pivot_value` on `pivot`.
#[inline]
pub(super) fn cancel<N: Coefficient>(row: &mut [N], value: &N, pivot: &[N], pivot_value: &N) -> Attempt {
    let (value, pivot_value) = if *pivot_value == N::ONE {
        (value.clone(), N::ONE)
    } else {
        let common = pivot_value.common_divisor(value)?;
        (value.over(&common), pivot_value.over(&common))
    };
    for (own, other) in row.iter_mut().zip(pivot) {
        *own = own.times(&pivot_value)?.minus(&other.times(&value)?)?;
    }
    normalize(row)
}

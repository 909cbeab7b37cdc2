//! The bounds of a linear form, read off the generators.

use smallvec::SmallVec;

use super::coefficient::Coefficient;
use super::cone::Cone;
use super::work::Attempt;
use crate::domain::relational::{Dim, Row};
use crate::number::{Bounds, Int};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rounding {
    /// Holds every integer point.
    Inward,
    /// Holds every point.
    Outward,
}

/// The form that is one dimension.
pub(super) fn axis(dim: Dim) -> [(Dim, Int); 1] {
    [(dim, Int::ONE)]
}

impl<N: Coefficient> Cone<N> {
    pub(super) fn extent(&self, row: &Row, rounding: Rounding) -> Attempt<Bounds> {
        let mut terms = SmallVec::<[(usize, N); 4]>::new();
        for (dim, coefficient) in row {
            terms.push((dim + 1, N::from_int(coefficient)?));
        }
        let terms = &terms[..];
        let value_at = |generator: &[N]| match terms {
            [(column, factor)] => generator[*column].times(factor),
            _ => terms.iter().try_fold(N::ZERO, |sum, (column, factor)| sum.plus(&generator[*column].times(factor)?)),
        };
        for line in self.generators.two_way.rows() {
            if !value_at(line)?.is_zero() {
                return Ok(Bounds::default());
            }
        }
        let (mut falls, mut rises) = (false, false);
        let mut extremes: Option<(N, N)> = None;
        for generator in self.generators.one_way.rows() {
            let value = value_at(generator)?;
            if generator[0].is_zero() {
                falls |= value.sign().is_lt();
                rises |= value.sign().is_gt();
                continue;
            }
            let (low, high) = round(value, &generator[0], rounding)?;
            extremes = Some(match extremes {
                Some((least, greatest)) => (least.min(low), greatest.max(high)),
                None => (low, high),
            });
        }
        let (lower, upper) = extremes.map(|(least, greatest)| (least.to_int(), greatest.to_int())).unzip();
        Ok(Bounds { lower: lower.filter(|_| !falls), upper: upper.filter(|_| !rises) })
    }
}

/// A fraction as a lower and as an upper bound.
#[inline]
fn round<N: Coefficient>(numerator: N, denominator: &N, rounding: Rounding) -> Attempt<(N, N)> {
    if *denominator == N::ONE {
        return Ok((numerator.clone(), numerator));
    }
    let floor = numerator.over(denominator);
    let ceiling = if floor.times(denominator)? == numerator { floor.clone() } else { floor.plus(&N::ONE)? };
    Ok(if rounding == Rounding::Inward { (ceiling, floor) } else { (floor, ceiling) })
}

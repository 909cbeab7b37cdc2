//! Conditions and assignments (Cousot and Halbwachs, "Automatic discovery of linear restraints among
//! variables of a program", 1978), and the cuts that only integer points survive.

use super::coefficient::{Coefficient, cancel, dot, negate, normalize};
use super::cone::{Cone, RowKind};
use super::description::{Description, Loose, dense};
use super::extent::{Rounding, axis};
use super::work::{Attempt, Interruption, Work};
use crate::domain::relational::{Dim, Row, has_integer_solution};
use crate::number::{Bounds, Int};

/// One cut can make the next bound fractional, for as long as the coefficients are large.
const TIGHTENING_ROUNDS: usize = 16;

impl<N: Coefficient> Cone<N> {
    pub(super) fn constrain(&mut self, row: &Row, range: &Bounds, work: &mut Work<'_>) -> Attempt {
        let mut constraints = Description::new(self.width());
        constraints.push_range(row, range)?;
        self.add(RowKind::Constraints, &constraints, work)
    }

    /// The bounds of each dimension, over the points that lie in `ranges`.
    pub(super) fn box_within(mut self, ranges: &[Bounds], work: &mut Work<'_>) -> Attempt<Vec<Bounds>> {
        let mut constraints = Description::new(self.width());
        ranges.iter().enumerate().try_for_each(|(dim, range)| constraints.push_range(&axis(dim), range))?;
        self.add(RowKind::Constraints, &constraints, work)?;
        self.tighten(work)?;
        (0..ranges.len()).map(|dim| self.extent(&axis(dim), Rounding::Inward)).collect()
    }

    pub(super) fn forget(&mut self, dims: impl Iterator<Item = Dim>, work: &mut Work<'_>) -> Attempt {
        let mut lines = Description::new(self.width());
        dims.for_each(|dim| lines.two_way.push_zeros()[dim + 1] = N::ONE);
        self.add(RowKind::Generators, &lines, work)
    }

    pub(super) fn assign(&mut self, target: Dim, row: &Row, offset: &Bounds, work: &mut Work<'_>) -> Attempt {
        if offset.is_all() || row.iter().all(|&(dim, _)| dim != target) {
            self.forget([target].into_iter(), work)?;
            let negated = row.iter().map(|(dim, coefficient)| (*dim, -coefficient));
            let difference: smallvec::SmallVec<[_; 4]> = negated.chain(axis(target)).collect();
            return self.constrain(&difference, offset, work);
        }
        let constant = offset.lower.as_ref().or(offset.upper.as_ref()).unwrap_or(&Int::ZERO);
        self.map(target + 1, &dense(row, constant, self.width())?, work)?;
        let mut generators = Description::<N>::new(self.width());
        match (&offset.lower, &offset.upper) {
            (Some(lower), Some(upper)) if lower == upper => {}
            (Some(lower), Some(upper)) => {
                let distance = N::from_int(&(upper - lower))?;
                for vertex in self.vertices() {
                    let moved = generators.one_way.push_zeros();
                    moved.clone_from_slice(vertex);
                    moved[target + 1] = vertex[target + 1].plus(&vertex[0].times(&distance)?)?;
                }
            }
            (Some(_), _) => generators.one_way.push_zeros()[target + 1] = N::ONE,
            (None, _) => generators.one_way.push_zeros()[target + 1] = N::ONE.negated()?,
        }
        self.add(RowKind::Generators, &generators, work)
    }

    /// `column` becomes `form`, which mentions it. That can be undone, so both descriptions map row by row.
    fn map(&mut self, column: usize, form: &[N], work: &mut Work<'_>) -> Attempt {
        self.generators.edit_rows(|generator| {
            generator[column] = dot(form, generator)?;
            normalize(generator)
        })?;
        // `form - new = 0` eliminates the old value. It takes no other part, so the new one gets its column.
        let mut inverse: Loose<N> = form.iter().cloned().collect();
        let mut factor = std::mem::replace(&mut inverse[column], N::ONE.negated()?);
        if factor.sign().is_lt() {
            negate(&mut inverse)?;
            factor = factor.negated()?;
        }
        self.constraints.edit_rows(|constraint| {
            let value = std::mem::replace(&mut constraint[column], N::ZERO);
            if value.is_zero() { Ok(()) } else { cancel(constraint, &value, &inverse, &factor) }
        })?;
        self.reduce(work)
    }

    /// Rounds the bounds of each dimension inward, which joins then preserve.
    pub(super) fn tighten(&mut self, work: &mut Work<'_>) -> Attempt {
        let is_hard = |equality: &&[N]| equality.iter().rfind(|value| !value.is_zero()) != Some(&N::ONE);
        for round in 0..TIGHTENING_ROUNDS {
            if self.vertices().all(|vertex| vertex[0] == N::ONE) {
                break;
            }
            if round == 0 && !has_integer_solution(self.constraints.two_way.rows().filter(is_hard).map(sparse)) {
                return Err(Interruption::Empty);
            }
            let mut cuts = Description::new(self.width());
            for dim in 0..self.width() - 1 {
                let inner = self.extent(&axis(dim), Rounding::Inward)?;
                if !inner.is_all() && inner != self.extent(&axis(dim), Rounding::Outward)? {
                    cuts.push_range(&axis(dim), &inner)?;
                }
            }
            if cuts.len() == 0 {
                break;
            }
            self.add(RowKind::Constraints, &cuts, work)?;
        }
        Ok(())
    }
}

/// The terms and the constant of a constraint.
pub(super) fn sparse<N: Coefficient>(constraint: &[N]) -> (Vec<(Dim, Int)>, Int) {
    let terms = constraint[1..].iter().enumerate().filter(|(_, value)| !value.is_zero());
    (terms.map(|(dim, value)| (dim, value.to_int())).collect(), constraint[0].to_int())
}

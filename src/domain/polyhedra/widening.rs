//! The standard widening (Halbwachs, 1979), in the form that looks only at which generators lie on
//! which constraints (Bagnara, Hill, Ricci and Zaffanella, "Precise widening operators for convex
//! polyhedra", 2003).
//!
//! That alone drops a bound that is stable but only implied by the facets. So the bounds in the *directions* of an
//! octagon, on `x`, `x + y` and `x - y`, are widened as an octagon would, and added: one that has not moved stays, and
//! one that has goes to a threshold.
//!
//! Two implied bounds can take turns to grow for ever. So a direction whose bound moves and finds no threshold is
//! *abandoned* for the rest of the chain, even if the others still imply a bound in it.
//!
//! Chains end. The affine dimension rises only finitely often. After that, each direction passes finitely many
//! thresholds and is abandoned at most once, so from some step on the added constraints come from a fixed finite set.
//! Every other facet of a result is one of the step before, which leaves finitely many polyhedra to ascend through.
//! A box that the size limit has left remembers no directions. It gets no bounds on pairs, so none of its own bounds can
//! move without reaching a threshold or infinity, and the chain goes on with facets of single dimensions only.

use super::coefficient::{Coefficient, dot};
use super::cone::{Cone, RowKind};
use super::description::Description;
use super::extent::{Rounding, axis};
use super::incidence::Incidence;
use super::work::{Attempt, Interruption, Work};
use crate::domain::relational::Row;
use crate::lattice::Stops;
use crate::number::{Bounds, Int};

/// Widens the bounds of one form after another. The directions are numbered as they come, two for each form.
struct Directions<'a, N> {
    old: &'a Cone<N>,
    joined: &'a Cone<N>,
    count: usize,
    abandoned: Vec<usize>,
}

impl<N: Coefficient> Directions<'_, N> {
    /// `widen` takes the old bounds of `form` and the joined ones.
    fn widen(&mut self, form: &Row, widen: impl FnOnce(Bounds, &Bounds) -> Bounds) -> Attempt<Bounds> {
        let numbers = [self.count, self.count + 1];
        self.count += 2;
        // Where there is no bound there never will be, so nothing needs to be remembered.
        let joined = self.joined.extent(form, Rounding::Outward)?;
        if joined.is_all() {
            return Ok(joined);
        }
        let mut widened = widen(self.old.extent(form, Rounding::Outward)?, &joined);
        for (number, side) in numbers.into_iter().zip([&mut widened.lower, &mut widened.upper]) {
            if side.is_none() || self.old.abandoned.binary_search(&number).is_ok() {
                *side = None;
                self.abandoned.push(number);
            }
        }
        Ok(widened)
    }
}

fn widen_pair(old: Bounds, joined: &Bounds, x: Stops<'_>, y: Stops<'_>) -> Bounds {
    let (keeps_lower, keeps_upper) = joined.implies(&old);
    let below = || Some(-x.of_pair_at_least(y, &-joined.lower.clone()?)?);
    let above = || x.of_pair_at_least(y, joined.upper.as_ref()?);
    Bounds {
        lower: if keeps_lower { old.lower } else { below() },
        upper: if keeps_upper { old.upper } else { above() },
    }
}

impl<N: Coefficient> Cone<N> {
    /// `joined` contains `self`. `is_box` says that `self` is what the size limit has left of a polyhedron.
    pub(super) fn widened(
        &self,
        joined: &Self,
        thresholds: &[Stops<'_>],
        is_box: bool,
        work: &mut Work<'_>,
    ) -> Attempt<Self> {
        let mut constraints = self.stable_constraints(joined)?;
        if constraints.one_way.len() == joined.constraints.one_way.len() {
            let mut cone = joined.clone();
            cone.abandoned.clone_from(&self.abandoned);
            return Ok(cone);
        }
        let dimensions = self.width() - 1;
        let mut directions = Directions { old: self, joined, count: 0, abandoned: Vec::new() };
        for (dim, stops) in thresholds.iter().enumerate() {
            constraints
                .push_range(&axis(dim), &directions.widen(&axis(dim), |old, joined| stops.widen(old, joined))?)?;
        }
        let mut cone = Cone::universe(dimensions);
        cone.add(RowKind::Constraints, &constraints, work)?;
        let first_pair = directions.count;
        if is_box || !cone.add_pairs(&mut directions, thresholds, work)? {
            directions.abandoned.retain(|&number| number < first_pair);
            directions.abandoned.extend(first_pair..2 * dimensions * dimensions);
        }
        cone.abandoned = directions.abandoned;
        Ok(cone)
    }

    /// Adds the widened bounds on sums and differences, unless that passes the size limit. Returns whether it did.
    fn add_pairs(
        &mut self,
        directions: &mut Directions<'_, N>,
        thresholds: &[Stops<'_>],
        work: &mut Work<'_>,
    ) -> Attempt<bool> {
        let mut missing = Description::new(self.width());
        for y in 0..thresholds.len() {
            for (x, sign) in (0..y).flat_map(|x| [(x, Int::ONE), (x, -Int::ONE)]) {
                let form = [(x, Int::ONE), (y, sign)];
                let widened =
                    directions.widen(&form, |old, joined| widen_pair(old, joined, thresholds[x], thresholds[y]))?;
                if !widened.is_all() {
                    missing.push_range(&form, &widened.beyond(&self.extent(&form, Rounding::Outward)?))?;
                }
            }
        }
        if missing.len() == 0 {
            return Ok(true);
        }
        let mut limited = self.clone();
        match limited.add(RowKind::Constraints, &missing, work) {
            Ok(()) if limited.constraints.len().max(limited.generators.len()) <= work.limit.rows => {
                *self = limited;
                Ok(true)
            }
            Ok(()) | Err(Interruption::TooLarge) => {
                work.record_loss();
                Ok(false)
            }
            Err(interruption) => Err(interruption),
        }
    }

    /// The constraints of `joined` that could replace one of this cone's without changing it.
    fn stable_constraints(&self, joined: &Self) -> Attempt<Description<N>> {
        let (facets, generators) = (self.facets(), &self.generators.one_way);
        let is_at_infinity = |row: &[N]| row[1..].iter().all(N::is_zero);
        let own: Vec<&[u64]> = (0..self.constraints.one_way.len())
            .filter(|&facet| !is_at_infinity(&self.constraints.one_way[facet]))
            .map(|facet| facets.row(facet))
            .collect();
        let mut stable = Description::new(self.width());
        stable.two_way = joined.constraints.two_way.clone();
        let mut touched = Incidence::new(joined.constraints.one_way.len(), generators.len());
        for (index, constraint) in joined.constraints.one_way.rows().enumerate() {
            for (column, generator) in generators.rows().enumerate() {
                if dot(constraint, generator)?.is_zero() {
                    touched.set(index, column);
                }
            }
            if is_at_infinity(constraint) || touched.is_full(index) || own.contains(&touched.row(index)) {
                stable.one_way.push(constraint);
            }
        }
        Ok(stable)
    }
}

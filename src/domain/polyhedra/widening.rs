//! The standard widening (Halbwachs, 1979), in the form that looks only at which generators lie on
//! which constraints (Bagnara, Hill, Ricci and Zaffanella, "Precise widening operators for convex
//! polyhedra", 2003). With thresholds it also keeps bounds on single dimensions, which makes the
//! polyhedra much more complex.
//!
//! Each step raises the affine dimension or keeps only old facets, so chains end. Thresholds add facets
//! from a finite set, which does not change that. Bounds that are stable but only implied come from no
//! finite set, and two of them can take turns to grow for ever. So they are kept only in a step that
//! raises the affine dimension, takes a bound to a threshold or to infinity, or moves no bound at all.

use super::coefficient::{Coefficient, dot};
use super::cone::{Cone, RowKind};
use super::description::Description;
use super::extent::{Rounding, axis};
use super::incidence::Incidence;
use super::work::{Attempt, Work};
use crate::number::{Bounds, Int};

impl<N: Coefficient> Cone<N> {
    /// `joined` contains `self`.
    pub(super) fn widened(&self, joined: &Self, thresholds: &[Int], work: &mut Work<'_>) -> Attempt<Self> {
        let stable = self.stable_constraints(joined)?;
        if stable.one_way.len() == joined.constraints.one_way.len() {
            return Ok(joined.clone());
        }
        let mut limited = |limit: &dyn Fn(usize) -> Bounds| -> Attempt<Self> {
            let mut constraints = stable.clone();
            (0..self.width() - 1).try_for_each(|dim| constraints.push_range(&axis(dim), &limit(dim)))?;
            let mut cone = Cone::universe(self.width() - 1);
            cone.add(RowKind::Constraints, &constraints, work)?;
            Ok(cone)
        };
        if thresholds.is_empty() {
            return limited(&|_| Bounds::ALL);
        }
        let (old_box, joined_box) = (self.bounding_box()?, joined.bounding_box()?);
        let precise = limited(&|dim| old_box[dim].clone().widened(&joined_box[dim], thresholds))?;
        if joined.constraints.two_way.len() < self.constraints.two_way.len() {
            return Ok(precise);
        }
        let new_box = precise.bounding_box()?;
        let has_landed = |(old, new): (&Bounds, &Bounds)| {
            let stops = new.to_thresholds(thresholds);
            (new.lower != old.lower && new.lower == stops.lower) || (new.upper != old.upper && new.upper == stops.upper)
        };
        if new_box == old_box || old_box.iter().zip(&new_box).any(has_landed) {
            return Ok(precise);
        }
        limited(&|dim| joined_box[dim].to_thresholds(thresholds))
    }

    fn bounding_box(&self) -> Attempt<Vec<Bounds>> {
        (0..self.width() - 1).map(|dim| self.extent(&axis(dim), Rounding::Outward)).collect()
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

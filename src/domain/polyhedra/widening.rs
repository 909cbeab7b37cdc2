//! The standard widening (Halbwachs, 1979), in the form that looks only at which generators lie on
//! which constraints (Bagnara, Hill, Ricci and Zaffanella, "Precise widening operators for convex
//! polyhedra", 2003).
//!
//! That alone drops a bound that is stable but only implied by the facets. So the bounds in the *directions* of an
//! octagon, on `x`, `x + y` and `x - y`, are widened as an octagon would, and added: one that has not moved stays, and
//! one that has goes to a threshold.
//!
//! Without thresholds only a small group is widened in this way. In any group, [`super::bounded`] keeps the bounds on
//! single dimensions that have not moved.
//!
//! Two implied bounds can take turns to grow for ever. So a direction whose bound moves and finds no threshold is
//! *abandoned* for the rest of the chain, even if the others still imply a bound in it. So is one whose bound would
//! add more vertices than the size limit allows, which is recorded as a loss. And a bound that has gone to a threshold
//! counts as being there, even while the others imply a tighter one.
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

/// What the widenings so far have made of the directions. Both lists ascend by the directions' numbers.
#[derive(Clone, Debug, Default)]
pub(super) struct Chain {
    abandoned: Vec<usize>,
    /// The thresholds that the polyhedron may not have reached yet.
    goals: Vec<(usize, Int)>,
}

impl Chain {
    pub(super) fn is_empty(&self) -> bool {
        self.abandoned.is_empty() && self.goals.is_empty()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        size_of_val(&self.abandoned[..]) + size_of_val(&self.goals[..])
    }

    fn goal(&self, number: usize) -> Option<Int> {
        self.goals.binary_search_by_key(&number, |goal| goal.0).ok().map(|index| self.goals[index].1.clone())
    }
}

/// Widens the bounds of one form after another. The directions are numbered as they come, two for each form.
struct Directions<'a, N> {
    old: &'a Cone<N>,
    joined: &'a Cone<N>,
    count: usize,
    chain: Chain,
}

/// A constraint that keeps a bound, and the number of its direction.
type KeptBound<N> = (usize, Description<N>);

impl<N: Coefficient> Directions<'_, N> {
    /// Lists the widened bounds of `form` that `cone` lacks. `widen` takes the old bounds and the joined ones.
    fn widen(
        &mut self,
        form: &Row,
        widen: impl FnOnce(Bounds, &Bounds) -> Bounds,
        cone: &Cone<N>,
        missing: &mut Vec<KeptBound<N>>,
    ) -> Attempt {
        let numbers = [self.count, self.count + 1];
        self.count += 2;
        // Where there is no bound there never will be, so nothing needs to be remembered.
        let joined = self.joined.extent(form, Rounding::Outward)?;
        if joined.is_all() {
            return Ok(());
        }
        let reached = self.old.extent(form, Rounding::Outward)?;
        let [below, above] = numbers.map(|number| self.old.chain.goal(number));
        let old = Bounds { lower: below.or(reached.lower.clone()), upper: above.or(reached.upper.clone()) };
        let Bounds { lower, upper } = widen(old, &joined);
        for (number, bound, reached) in [(numbers[0], &lower, reached.lower), (numbers[1], &upper, reached.upper)] {
            self.chain.goals.extend(bound.clone().filter(|_| *bound != reached).map(|bound| (number, bound)));
        }
        let present = cone.extent(form, Rounding::Outward)?;
        for (number, side) in numbers.into_iter().zip([lower.map(Bounds::at_least), upper.map(Bounds::at_most)]) {
            match side.filter(|_| self.old.chain.abandoned.binary_search(&number).is_err()) {
                None => self.chain.abandoned.push(number),
                Some(side) if present.is_within(&side) => {}
                Some(side) => {
                    let mut constraint = Description::new(cone.width());
                    constraint.push_range(form, &side)?;
                    missing.push((number, constraint));
                }
            }
        }
        Ok(())
    }

    /// Adds each bound unless that raises the generators above `most`. Such a one is abandoned, and counts as a loss.
    fn keep(&mut self, missing: Vec<KeptBound<N>>, cone: &mut Cone<N>, most: usize, work: &mut Work<'_>) -> Attempt {
        for (number, constraint) in missing {
            if cone.generators.satisfies(&constraint)? {
                continue;
            }
            let mut cut = cone.clone();
            match cut.add(RowKind::Constraints, &constraint, work) {
                Ok(())
                    if cut.generators.len() <= most.max(cone.generators.len())
                        && cut.constraints.len() <= work.limit.rows =>
                {
                    *cone = cut
                }
                Ok(()) | Err(Interruption::TooLarge) => {
                    work.record_loss();
                    self.chain.abandoned.push(number);
                }
                Err(interruption) => return Err(interruption),
            }
        }
        Ok(())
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
        let stable = self.stable_constraints(joined)?;
        if stable.one_way.len() == joined.constraints.one_way.len() {
            let mut cone = joined.clone();
            cone.chain.clone_from(&self.chain);
            return Ok(cone);
        }
        let dimensions = self.width() - 1;
        let mut cone = Cone::universe(dimensions);
        cone.add(RowKind::Constraints, &stable, work)?;
        let has_thresholds = thresholds.first().is_some_and(|stops| stops.largest_magnitude().is_some());
        let Some([for_bounds, for_pairs]) = work.limit.of_widening(dimensions, has_thresholds) else { return Ok(cone) };
        let mut directions = Directions { old: self, joined, count: 0, chain: Chain::default() };
        let mut missing = Vec::new();
        for (dim, stops) in thresholds.iter().enumerate() {
            directions.widen(&axis(dim), |old, joined| stops.widen(old, joined), &cone, &mut missing)?;
        }
        let given_up = directions.chain.abandoned.len();
        directions.keep(std::mem::take(&mut missing), &mut cone, for_bounds, work)?;
        // The box has room for every threshold, and for no relation.
        if has_thresholds && directions.chain.abandoned.len() > given_up {
            return Err(Interruption::TooLarge);
        }
        if is_box {
            directions.chain.abandoned.extend(directions.count..2 * dimensions * dimensions);
        } else {
            for y in 0..dimensions {
                for (x, sign) in (0..y).flat_map(|x| [(x, -Int::ONE), (x, Int::ONE)]) {
                    let widen = |old, joined: &Bounds| widen_pair(old, joined, thresholds[x], thresholds[y]);
                    directions.widen(&[(x, Int::ONE), (y, sign)], widen, &cone, &mut missing)?;
                }
            }
            directions.keep(missing, &mut cone, for_pairs, work)?;
        }
        cone.chain = directions.chain;
        cone.chain.abandoned.sort_unstable();
        Ok(cone)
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

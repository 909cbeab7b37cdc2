//! A polyhedron, with the bounds that its widening has dropped although they never moved.
//!
//! As a constraint, each such bound could double the vertices. Beside the polyhedron they cost next to nothing, and follow
//! the statements as intervals do.

use smallvec::SmallVec;

use super::extent::axis;
use super::{Polyhedron, ranges, uncrossed};
use crate::domain::relational::{Dim, Factor, Linear, Row};
use crate::error::Result;
use crate::lattice::{Scope, Stops};
use crate::number::{Bounds, Int};

#[derive(Clone, Debug)]
pub(crate) struct BoundedPolyhedron {
    polyhedron: Polyhedron,
    /// One for each dimension, or none at all if they would say nothing.
    kept: Vec<Bounds>,
}

type Factors<'a> = SmallVec<[Factor<'a, Polyhedron>; 8]>;

fn polyhedra_of<'a>(parts: &[Factor<'a, BoundedPolyhedron>]) -> Factors<'a> {
    let plain = |part: &Factor<'a, BoundedPolyhedron>| match *part {
        Factor::Range(dim, range) => Factor::Range(dim, range),
        Factor::Group(group, places) => Factor::Group(&group.polyhedron, places),
    };
    parts.iter().map(plain).collect()
}

impl BoundedPolyhedron {
    fn has_kept(&self, dim: Dim) -> bool {
        self.kept.get(dim).is_some_and(|kept| !kept.is_all())
    }

    fn range(&self, dim: Dim) -> Bounds {
        uncrossed(self.bounds(&axis(dim)))
    }

    /// A range for each dimension, of which only those of `row` say something.
    fn ranges_in(&self, row: &Row) -> Vec<Bounds> {
        let mut ranges = vec![Bounds::ALL; self.kept.len()];
        row.iter().for_each(|&(dim, _)| ranges[dim] = self.range(dim));
        ranges
    }

    /// Keeps the sides of `range` that the polyhedron lacks, in place of what was kept of the dimension.
    fn keep(&mut self, dim: Dim, range: Bounds) {
        let lacking = if range.is_all() { range } else { range.capped().beyond(&self.polyhedron.bounds(&axis(dim))) };
        if !lacking.is_all() || self.has_kept(dim) {
            self.kept.resize(self.polyhedron.dimensions(), Bounds::ALL);
            self.kept[dim] = lacking;
        }
        if self.kept.iter().all(Bounds::is_all) {
            self.kept.clear();
        }
    }

    fn within_kept(&self, ranges: &[Bounds]) -> Vec<Bounds> {
        let kept = self.kept.iter().chain(std::iter::repeat(&Bounds::ALL));
        ranges.iter().zip(kept).map(|(range, kept)| range.clone().meet(kept)).collect()
    }

    /// The dimensions of which either keeps something, each with both ranges.
    fn kept_with(&self, other: &Self) -> Vec<(Dim, [Bounds; 2])> {
        let dims = (0..self.kept.len().max(other.kept.len())).filter(|&dim| self.has_kept(dim) || other.has_kept(dim));
        dims.map(|dim| (dim, [self.range(dim), other.range(dim)])).collect()
    }
}

impl Linear for BoundedPolyhedron {
    const NAME: &'static str = Polyhedron::NAME;
    const HAS_INEQUALITIES: bool = true;

    fn product(dimensions: usize, parts: &[Factor<'_, Self>], scope: &Scope) -> Result<Self> {
        let polyhedron = Polyhedron::product(dimensions, &polyhedra_of(parts), scope)?;
        let mut product = BoundedPolyhedron { polyhedron, kept: Vec::new() };
        for part in parts {
            let Factor::Group(group, places) = part else { continue };
            for (kept, place) in group.kept.iter().zip(*places).filter(|(kept, _)| !kept.is_all()) {
                place.iter().for_each(|&dim| product.keep(dim, kept.clone()));
            }
        }
        Ok(product)
    }

    fn fits(dimensions: usize, parts: &[Factor<'_, Self>], scope: &Scope) -> bool {
        Polyhedron::fits(dimensions, &polyhedra_of(parts), scope)
    }

    /// A dimension with a kept bound stays in a group. Alone, it would bring that bound into the next polyhedron.
    fn components(&self, labels: &mut [Dim]) {
        self.polyhedron.components(labels);
        let count = labels.len();
        for dim in (0..count).filter(|&dim| self.has_kept(dim) && count > 1) {
            let class = labels[dim];
            if labels.iter().filter(|&&label| label == class).count() == 1 {
                let neighbour = labels[if dim == 0 { 1 } else { dim - 1 }];
                let members = labels.iter_mut().filter(|label| [class, neighbour].contains(label));
                members.for_each(|label| *label = class.min(neighbour));
            }
        }
    }

    fn bounds(&self, row: &Row) -> Bounds {
        let bounds = self.polyhedron.bounds(row);
        match *row {
            _ if !row.iter().any(|term| self.has_kept(term.0)) => bounds,
            [(dim, Int::Small(1))] => bounds.meet(&self.kept[dim]),
            _ => bounds.meet(&ranges::evaluate(&self.ranges_in(row), row)),
        }
    }

    fn bounds_within(&self, row: &Row, ranges: &[Bounds], scope: &Scope) -> Result<Bounds> {
        self.polyhedron.bounds_within(row, &self.within_kept(ranges), scope)
    }

    fn box_within(&self, ranges: &[Bounds], scope: &Scope) -> Result<Vec<Bounds>> {
        self.polyhedron.box_within(&self.within_kept(ranges), scope)
    }

    fn constrain(&mut self, row: &Row, range: &Bounds, scope: &Scope) -> Result<bool> {
        if !self.polyhedron.constrain(row, range, scope)? {
            return Ok(false);
        }
        if row.iter().any(|term| self.has_kept(term.0)) {
            let mut ranges = self.ranges_in(row);
            if !ranges::constrain(&mut ranges, row, range) {
                return Ok(false);
            }
            row.iter().for_each(|&(dim, _)| self.keep(dim, std::mem::take(&mut ranges[dim])));
        }
        let is_empty = |dim| self.has_kept(dim) && self.bounds(&axis(dim)).is_empty();
        Ok(!(0..self.kept.len()).any(is_empty))
    }

    fn assign(&mut self, target: Dim, row: &Row, offset: &Bounds, scope: &Scope) -> Result<()> {
        let mut range = Bounds::ALL;
        if row.iter().any(|term| self.has_kept(term.0)) {
            range = uncrossed(self.bounds(row));
            range.add(&Int::ONE, offset);
        }
        self.polyhedron.assign(target, row, offset, scope)?;
        self.keep(target, range);
        Ok(())
    }

    fn leq(&self, other: &Self) -> bool {
        let mut kept = other.kept.iter().enumerate().filter(|(_, kept)| !kept.is_all());
        self.polyhedron.leq(&other.polyhedron) && kept.all(|(dim, kept)| self.bounds(&axis(dim)).is_within(kept))
    }

    fn equals(&self, other: &Self) -> bool {
        self.kept == other.kept && self.polyhedron.equals(&other.polyhedron)
    }

    fn join(&mut self, other: &Self, scope: &Scope) -> Result<()> {
        let kept = self.kept_with(other);
        self.polyhedron.join(&other.polyhedron, scope)?;
        kept.into_iter().for_each(|(dim, [own, other])| self.keep(dim, own.hull(other)));
        Ok(())
    }

    fn meet(&mut self, other: &Self, scope: &Scope) -> Result<bool> {
        let kept = self.kept_with(other);
        let has_point = self.polyhedron.meet(&other.polyhedron, scope)?;
        Ok(has_point
            && kept.into_iter().all(|(dim, [own, other])| {
                self.keep(dim, own.meet(&other));
                !self.bounds(&axis(dim)).is_empty()
            }))
    }

    /// Once the polyhedron is stable, each step drops a kept bound.
    fn widen(&mut self, joined: &Self, thresholds: &[Stops<'_>], scope: &Scope) -> Result<()> {
        let unmoved = |dim| {
            let Bounds { lower, upper } = self.range(dim);
            let (has_lower, has_upper) =
                joined.range(dim).implies(&Bounds { lower: lower.clone(), upper: upper.clone() });
            Bounds { lower: lower.filter(|_| has_lower), upper: upper.filter(|_| has_upper) }
        };
        let unmoved: Vec<Bounds> = (0..thresholds.len()).map(unmoved).collect();
        self.polyhedron.widen(&joined.polyhedron, thresholds, scope)?;
        unmoved.into_iter().enumerate().for_each(|(dim, range)| self.keep(dim, range));
        Ok(())
    }

    fn close(&mut self) {
        self.polyhedron.close();
    }

    fn narrow(&mut self, new: &Self, scope: &Scope) -> Result<()> {
        self.polyhedron.narrow(&new.polyhedron, scope)
    }

    fn constraints(&self, visit: &mut dyn FnMut(&Row, Bounds)) {
        self.polyhedron.constraints(visit);
    }

    fn equalities(&self, visit: &mut dyn FnMut(&Row, Bounds)) {
        self.polyhedron.equalities(visit);
    }

    fn heap_bytes(&self) -> usize {
        let digits: usize = self.kept.iter().map(Bounds::heap_bytes).sum();
        self.polyhedron.heap_bytes() + size_of_val(&self.kept[..]) + digits
    }
}

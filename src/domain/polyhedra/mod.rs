//! Convex polyhedra, with exact arithmetic.
//!
//! Each operation runs on machine words; if one overflows, it starts again on double words, and then on big
//! integers. If it passes the size limit, it is carried out on the bounding boxes instead, so that only
//! relations are lost. A join tries a weaker form first.

mod bounded;
mod coefficient;
mod cone;
mod description;
mod extent;
mod incidence;
mod join;
mod matrix;
mod product;
mod ranges;
#[cfg(test)]
mod tests;
mod transfer;
mod widening;
mod work;

use std::rc::Rc;

pub(crate) use bounded::BoundedPolyhedron;
use coefficient::Coefficient;
use cone::{Cone, RowKind};
use extent::{Rounding, axis};
use ranges::uncrossed;
use work::{Attempt, Interruption, Limit, Work};

use super::relational::{Dim, Factor, Linear, Row, bounds_by_differences, link_dimensions};
use crate::error::Result;
use crate::lattice::{Loss, Scope, Stops};
use crate::number::{Bounds, Int};

#[derive(Clone, Debug)]
pub(crate) struct Polyhedron(Representation);

#[derive(Clone, Debug)]
enum Representation {
    /// Shared, because an operation works on a copy anyway, in case it has to start again.
    Words(Rc<Cone<i64>>),
    Big(Rc<Cone<Int>>),
    /// A box, whose vertices may be too many to list.
    Ranges(Vec<Bounds>),
}

#[derive(Clone, Copy)]
enum PolyhedralOp<'a> {
    Product(usize, &'a [Factor<'a, Polyhedron>]),
    Constrain(&'a Polyhedron, &'a Row, &'a Bounds),
    Assign(&'a Polyhedron, Dim, &'a Row, &'a Bounds),
    Join(&'a Polyhedron, &'a Polyhedron),
    WeakJoin(&'a Polyhedron, &'a Polyhedron),
    Meet(&'a Polyhedron, &'a Polyhedron),
    Widen(&'a Polyhedron, &'a Polyhedron, &'a [Stops<'a>]),
    /// The bounding box of the part that lies in a box.
    BoxWithin(&'a Polyhedron, &'a [Bounds]),
}

impl PolyhedralOp<'_> {
    /// `None` if the result is empty.
    fn run(self, scope: &Scope) -> Result<Option<Polyhedron>> {
        let mut work = Work::new(scope);
        let mut outcome = self.on_cones::<i64>(&mut work);
        for wider in [Self::on_cones::<i128>, Self::on_cones::<Int>] {
            if matches!(outcome, Err(Interruption::Overflow)) {
                work = Work::new(scope);
                outcome = wider(self, &mut work);
            }
        }
        work.charge_solve()?;
        match outcome {
            Ok(polyhedron) => return Ok(Some(polyhedron)),
            Err(Interruption::Empty) => return Ok(None),
            Err(_) => work.failure.map_or(Ok(()), Err)?,
        }
        scope.record(Loss::SizeLimit);
        match self {
            PolyhedralOp::Join(a, b) => PolyhedralOp::WeakJoin(a, b).run(scope),
            _ => Ok(self.on_ranges().map(|ranges| Polyhedron(Representation::Ranges(ranges)))),
        }
    }

    /// For an operation that cannot report emptiness. Any value covers a set without integer points.
    fn run_total(self, scope: &Scope) -> Result<Polyhedron> {
        Ok(self.run(scope)?.unwrap_or_else(|| Polyhedron(Representation::Ranges(self.on_ranges().unwrap_or_default()))))
    }

    fn on_cones<N: Coefficient>(self, work: &mut Work<'_>) -> Attempt<Polyhedron> {
        let mut cone;
        match self {
            PolyhedralOp::Product(dimensions, parts) => cone = product::product::<N>(dimensions, parts, work)?,
            PolyhedralOp::Constrain(own, row, range) => {
                cone = N::cone_of(own, work)?.into_owned();
                cone.constrain(row, range, work)?;
                cone.tighten(work)?;
            }
            PolyhedralOp::Assign(own, target, row, offset) => {
                cone = N::cone_of(own, work)?.into_owned();
                cone.assign(target, row, offset, work)?;
                cone.tighten(work)?;
            }
            PolyhedralOp::Join(a, b) => cone = join::hull(N::cone_of(a, work)?, N::cone_of(b, work)?, work)?,
            PolyhedralOp::WeakJoin(a, b) => {
                cone = join::weak_hull(&*N::cone_of(a, work)?, &*N::cone_of(b, work)?, work)?
            }
            PolyhedralOp::Meet(a, b) => {
                cone = N::cone_of(a, work)?.into_owned();
                cone.add(RowKind::Constraints, &N::cone_of(b, work)?.constraints, work)?;
                cone.tighten(work)?;
            }
            PolyhedralOp::Widen(old, joined, thresholds) => {
                let is_box = matches!(old.0, Representation::Ranges(_));
                let (old, mut joined) = (N::cone_of(old, work)?, N::cone_of(joined, work)?);
                if !old.generators.satisfies(&joined.constraints)? {
                    joined.to_mut().add(RowKind::Generators, &old.generators, work)?;
                }
                cone = old.widened(&joined, thresholds, is_box, work)?;
            }
            PolyhedralOp::BoxWithin(own, ranges) => {
                let ranges = N::cone_of(own, work)?.into_owned().box_within(ranges, work)?;
                return Ok(Polyhedron(Representation::Ranges(ranges)));
            }
        }
        if cone.constraints.len().max(cone.generators.len()) > work.limit.rows {
            return Err(Interruption::TooLarge);
        }
        N::keep(cone, work.limit.coefficient_bits())
    }

    fn on_ranges(self) -> Option<Vec<Bounds>> {
        let pairwise = |a: &Polyhedron, b: &Polyhedron, combine: &dyn Fn(Bounds, Bounds) -> Bounds| {
            a.ranges().into_iter().zip(b.ranges()).map(|(a, b)| combine(a, b)).collect()
        };
        match self {
            PolyhedralOp::Product(dimensions, parts) => Some(product::of_ranges(dimensions, parts)),
            PolyhedralOp::Constrain(own, row, range) => {
                let mut ranges = own.ranges();
                ranges::constrain(&mut ranges, row, range).then_some(ranges)
            }
            PolyhedralOp::Assign(own, target, row, offset) => {
                let mut ranges = own.ranges();
                ranges[target] = uncrossed(own.bounds(row));
                ranges[target].add(&Int::ONE, offset);
                Some(ranges)
            }
            PolyhedralOp::Join(a, b) | PolyhedralOp::WeakJoin(a, b) => Some(pairwise(a, b, &Bounds::hull)),
            PolyhedralOp::Meet(a, b) => {
                let mut ranges = a.ranges();
                ranges.iter_mut().zip(b.ranges()).all(|(a, b)| ranges::intersect(a, b)).then_some(ranges)
            }
            PolyhedralOp::Widen(old, joined, thresholds) => {
                let dims = old.ranges().into_iter().zip(joined.ranges()).zip(thresholds);
                Some(dims.map(|((old, joined), stops)| stops.widen(old, &joined)).collect())
            }
            PolyhedralOp::BoxWithin(own, ranges) => Some(own.box_by_differences(ranges)),
        }
    }
}

/// Passes on a constraint in lowest terms, unless it has no terms.
fn visit_rounded(
    (mut terms, constant): (Vec<(Dim, Int)>, Int),
    is_equality: bool,
    visit: &mut dyn FnMut(&Row, Bounds),
) {
    let divisor = terms.iter().fold(Int::ZERO, |divisor, term| divisor.gcd(&term.1));
    if !divisor.is_zero() {
        terms.iter_mut().for_each(|term| term.1 = &term.1 / &divisor);
        let range = if is_equality { Bounds::point(-constant) } else { Bounds::at_least(-constant) };
        visit(&terms, range.divided(&divisor));
    }
}

/// Evaluates the first expression on a cone of either kind, or the second on a box.
macro_rules! by_representation {
    ($polyhedron:expr, $cone:ident => $on_cone:expr, $ranges:pat => $on_ranges:expr) => {
        match &$polyhedron.0 {
            Representation::Words($cone) => $on_cone,
            Representation::Big($cone) => $on_cone,
            Representation::Ranges($ranges) => $on_ranges,
        }
    };
}

impl Polyhedron {
    fn dimensions(&self) -> usize {
        by_representation!(self, cone => cone.width() - 1, ranges => ranges.len())
    }

    fn ranges(&self) -> Vec<Bounds> {
        (0..self.dimensions()).map(|dim| uncrossed(self.bounds(&axis(dim)))).collect()
    }

    fn box_by_differences(&self, ranges: &[Bounds]) -> Vec<Bounds> {
        (0..ranges.len()).map(|dim| bounds_by_differences(self, &axis(dim), ranges)).collect()
    }

    fn replace(&mut self, result: Option<Polyhedron>) -> bool {
        result.map(|result| *self = result).is_some()
    }

    /// Falls with each infinite bound on a dimension, a sum of two or a difference that is recovered.
    fn unbounded_directions(&self) -> usize {
        let count = |row: &Row| {
            let Bounds { lower, upper } = self.bounds(row);
            usize::from(lower.is_none()) + usize::from(upper.is_none())
        };
        let with = |x, y| count(&[(x, Int::ONE), (y, Int::ONE)]) + count(&[(x, Int::ONE), (y, -Int::ONE)]);
        (0..self.dimensions()).map(|y| count(&axis(y)) + (0..y).map(|x| with(x, y)).sum::<usize>()).sum()
    }
}

impl Linear for Polyhedron {
    const NAME: &'static str = "polyhedra";
    const HAS_INEQUALITIES: bool = true;

    fn product(dimensions: usize, parts: &[Factor<'_, Self>], scope: &Scope) -> Result<Self> {
        PolyhedralOp::Product(dimensions, parts).run_total(scope)
    }

    fn fits(dimensions: usize, parts: &[Factor<'_, Self>], scope: &Scope) -> bool {
        product::fits(dimensions, parts, Limit::of(scope))
    }

    fn components(&self, labels: &mut [Dim]) {
        fn support<N: Coefficient>((row, _): (&[N], bool)) -> impl Iterator<Item = Dim> {
            (0..row.len() - 1).filter(|&dim| !row[dim + 1].is_zero())
        }
        by_representation!(self, cone => link_dimensions(labels, cone.constraints.rows().map(support)), _ => {});
    }

    fn bounds(&self, row: &Row) -> Bounds {
        by_representation!(
            self,
            cone => {
                let exactly = |_| cone.convert::<Int>()?.extent(row, Rounding::Inward);
                cone.extent(row, Rounding::Inward).or_else(exactly).unwrap_or_default()
            },
            ranges => ranges::evaluate(ranges, row)
        )
    }

    fn box_within(&self, ranges: &[Bounds], scope: &Scope) -> Result<Vec<Bounds>> {
        let own: Vec<Bounds> = (0..ranges.len()).map(|dim| self.bounds(&axis(dim))).collect();
        let cutting: Vec<Bounds> = ranges.iter().zip(&own).map(|(range, own)| range.clone().beyond(own)).collect();
        if cutting.iter().all(Bounds::is_all) {
            return Ok(own);
        }
        let corners: Vec<_> = ranges.iter().enumerate().map(|(dim, range)| Factor::Range(dim, range)).collect();
        if !Self::fits(ranges.len(), &corners, scope) {
            return Ok(self.box_by_differences(&cutting));
        }
        Ok(match PolyhedralOp::BoxWithin(self, &cutting).run(scope)? {
            Some(found) => (0..ranges.len()).map(|dim| found.bounds(&axis(dim))).collect(),
            None => vec![Bounds::EMPTY; ranges.len()],
        })
    }

    fn constrain(&mut self, row: &Row, range: &Bounds, scope: &Scope) -> Result<bool> {
        Ok(self.replace(PolyhedralOp::Constrain(self, row, range).run(scope)?))
    }

    fn assign(&mut self, target: Dim, row: &Row, offset: &Bounds, scope: &Scope) -> Result<()> {
        *self = PolyhedralOp::Assign(self, target, row, offset).run_total(scope)?;
        Ok(())
    }

    fn leq(&self, other: &Self) -> bool {
        if let (Representation::Words(own), Representation::Words(other)) = (&self.0, &other.0)
            && let Ok(holds) = own.generators.satisfies(&other.constraints)
        {
            return holds;
        }
        let generators = by_representation!(self, cone => cone.generators.convert::<Int>().ok(), _ => None);
        let constraints = by_representation!(other, cone => cone.constraints.convert::<Int>().ok(), _ => None);
        if let (Some(generators), Some(constraints)) = (generators, constraints) {
            return generators.satisfies(&constraints).unwrap_or(false);
        }
        let mut holds = true;
        other.constraints(&mut |row, range| holds = holds && self.bounds(row).is_within(&range));
        holds
    }

    fn equals(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Representation::Words(own), Representation::Words(other)) => own.constraints.is_same(&other.constraints),
            _ => self.leq(other) && other.leq(self),
        }
    }

    fn join(&mut self, other: &Self, scope: &Scope) -> Result<()> {
        *self = PolyhedralOp::Join(self, other).run_total(scope)?;
        Ok(())
    }

    fn meet(&mut self, other: &Self, scope: &Scope) -> Result<bool> {
        Ok(self.replace(PolyhedralOp::Meet(self, other).run(scope)?))
    }

    fn widen(&mut self, joined: &Self, thresholds: &[Stops<'_>], scope: &Scope) -> Result<()> {
        if !self.equals(joined) {
            *self = PolyhedralOp::Widen(self, joined, thresholds).run_total(scope)?;
        }
        Ok(())
    }

    fn close(&mut self) {
        match &mut self.0 {
            Representation::Words(cone) if !cone.chain.is_empty() => Rc::make_mut(cone).chain = Default::default(),
            Representation::Big(cone) if !cone.chain.is_empty() => Rc::make_mut(cone).chain = Default::default(),
            _ => {}
        }
    }

    fn narrow(&mut self, new: &Self, _scope: &Scope) -> Result<()> {
        if new.unbounded_directions() < self.unbounded_directions() {
            self.clone_from(new);
        }
        Ok(())
    }

    fn constraints(&self, visit: &mut dyn FnMut(&Row, Bounds)) {
        by_representation!(
            self,
            cone => for (row, is_equality) in cone.constraints.rows() {
                visit_rounded(transfer::sparse(row), is_equality, visit);
            },
            ranges => ranges.iter().enumerate().for_each(|(dim, range)| visit(&axis(dim), range.clone()))
        );
    }

    fn equalities(&self, visit: &mut dyn FnMut(&Row, Bounds)) {
        by_representation!(
            self,
            cone => cone.constraints.two_way.rows().for_each(|row| visit_rounded(transfer::sparse(row), true, visit)),
            _ => self.constraints(visit)
        );
    }

    fn heap_bytes(&self) -> usize {
        match &self.0 {
            Representation::Words(cone) => cone.heap_bytes(),
            Representation::Big(cone) => cone.heap_bytes() + cone.coefficients().map(Int::heap_bytes).sum::<usize>(),
            Representation::Ranges(ranges) => size_of_val(&ranges[..]),
        }
    }
}

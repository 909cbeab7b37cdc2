//! Products and projections.

use std::borrow::Cow;

use super::coefficient::Coefficient;
use super::cone::{Cone, RowKind};
use super::description::Description;
use super::extent::axis;
use super::work::{Attempt, Interruption, Limit, Work};
use super::{Polyhedron, Representation};
use crate::domain::relational::{Dim, Factor};
use crate::number::Bounds;

/// The numbers of vertices multiply in a product, and the other generators add up.
pub(super) fn fits(dimensions: usize, parts: &[Factor<'_, Polyhedron>], limit: Limit) -> bool {
    let (mut vertices, mut directions) = (1usize, 0);
    let mut count = |(more_vertices, more_directions)| {
        vertices = vertices.saturating_mul(more_vertices);
        directions += more_directions;
    };
    fn of_cone<N: Coefficient>(cone: &Cone<N>) -> (usize, usize) {
        let vertices = cone.vertices().count();
        (vertices, cone.generators.len() - vertices)
    }
    let of_range = |range: &Bounds| match (&range.lower, &range.upper) {
        (Some(lower), Some(upper)) => (1 + usize::from(lower != upper), 0),
        _ => (1, 1),
    };
    for part in parts {
        match part {
            Factor::Range(_, range) => count(of_range(range)),
            Factor::Group(Polyhedron(Representation::Words(cone)), _) => count(of_cone(cone)),
            Factor::Group(Polyhedron(Representation::Big(cone)), _) => count(of_cone(cone)),
            Factor::Group(Polyhedron(Representation::Ranges(ranges)), places) => {
                placed(ranges, places).for_each(|(_, range)| count(of_range(range)));
            }
        }
    }
    dimensions <= limit.dimensions() && vertices.saturating_add(directions) <= limit.rows
}

fn placed<'a>(ranges: &'a [Bounds], places: &[Option<Dim>]) -> impl Iterator<Item = (Dim, &'a Bounds)> {
    places.iter().zip(ranges).filter_map(|(place, range)| Some(((*place)?, range)))
}

/// The product of the bounding boxes.
pub(super) fn of_ranges(dimensions: usize, parts: &[Factor<'_, Polyhedron>]) -> Vec<Bounds> {
    let mut ranges = vec![Bounds::default(); dimensions];
    for part in parts {
        match *part {
            Factor::Range(dim, range) => ranges[dim] = range.clone(),
            Factor::Group(group, places) => {
                placed(&group.ranges(), places).for_each(|(dim, range)| ranges[dim] = range.clone())
            }
        }
    }
    ranges
}

/// Embeds the largest part, and adds the constraints of the others to it.
pub(super) fn product<N: Coefficient>(
    dimensions: usize,
    parts: &[Factor<'_, Polyhedron>],
    work: &mut Work<'_>,
) -> Attempt<Cone<N>> {
    if dimensions > work.limit.dimensions() {
        return Err(Interruption::TooLarge);
    }
    work.admit(dimensions, dimensions.saturating_mul(size_of::<N>()))?;
    let mut constraints = Description::new(dimensions + 1);
    let mut largest: Option<(Cow<'_, Cone<N>>, _)> = None;
    for part in parts {
        match *part {
            Factor::Range(dim, range) => constraints.push_range(&axis(dim), range)?,
            Factor::Group(Polyhedron(Representation::Ranges(ranges)), places) => {
                placed(ranges, places).try_for_each(|(dim, range)| constraints.push_range(&axis(dim), range))?;
            }
            Factor::Group(group, places) => {
                let mut part = (N::cone_of(group, work)?, places);
                if places.contains(&None) {
                    part.0.to_mut().forget((0..places.len()).filter(|&dim| places[dim].is_none()), work)?;
                }
                let Some(largest) = &mut largest else {
                    largest = Some(part);
                    continue;
                };
                if part.0.generators.one_way.len() > largest.0.generators.one_way.len() {
                    std::mem::swap(largest, &mut part);
                }
                constraints.push_placed(&part.0.constraints, part.1);
            }
        }
    }
    let mut product = match largest {
        Some((cone, places)) => cone.embedded(dimensions, places, work)?,
        None => Cone::universe(dimensions),
    };
    product.add(RowKind::Constraints, &constraints, work)?;
    Ok(product)
}

impl<N: Coefficient> Cone<N> {
    pub(super) fn of_box(ranges: &[Bounds], work: &mut Work<'_>) -> Attempt<Cone<N>> {
        let parts: Vec<_> = ranges.iter().enumerate().map(|(dim, range)| Factor::Range(dim, range)).collect();
        if fits(ranges.len(), &parts, work.limit) {
            product(ranges.len(), &parts, work)
        } else {
            Err(Interruption::TooLarge)
        }
    }

    /// No constraint mentions a dimension that has no place.
    fn embedded(&self, dimensions: usize, places: &[Option<Dim>], work: &mut Work<'_>) -> Attempt<Cone<N>> {
        let (mut constraints, mut generators) = (Description::new(dimensions + 1), Description::new(dimensions + 1));
        constraints.push_placed(&self.constraints, places);
        generators.push_placed(&self.generators, places);
        let mut taken = places.iter().flatten().peekable();
        for dim in 0..dimensions {
            if taken.next_if_eq(&&dim).is_none() {
                generators.two_way.push_zeros()[dim + 1] = N::ONE;
            }
        }
        generators.reduce(work)?;
        Ok(self.with_descriptions(constraints, generators))
    }
}

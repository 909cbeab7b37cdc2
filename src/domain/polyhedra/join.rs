//! The convex hull, and a cheaper cover for when that has too many facets.

use std::borrow::Cow;
use std::cmp::Reverse;

use super::coefficient::{Coefficient, cancel, dot, negate};
use super::cone::{Cone, RowKind};
use super::description::Description;
use super::extent::{Rounding, axis};
use super::transfer::sparse;
use super::work::{Attempt, Interruption, Work};

/// Adds to the side that spans more, or else has more generators, since that leaves less to add.
pub(super) fn hull<N: Coefficient>(a: Cow<'_, Cone<N>>, b: Cow<'_, Cone<N>>, work: &mut Work<'_>) -> Attempt<Cone<N>> {
    let size = |cone: &Cone<N>| (Reverse(cone.constraints.two_way.len()), cone.generators.len());
    let (larger, smaller) = if size(&a) < size(&b) { (b, a) } else { (a, b) };
    let mut hull = larger.into_owned();
    let limit = work.limit;
    work.limit = limit.of_hull();
    hull.add(RowKind::Generators, &smaller.generators, work)?;
    let fits = hull.constraints.one_way.len() <= work.limit.rows;
    work.limit = limit;
    if fits { Ok(hull) } else { Err(Interruption::TooLarge) }
}

/// The equalities and the bounding box of the hull, and the simplest constraints of the two sides, each
/// moved out until it holds for both. It looks for no new direction.
pub(super) fn weak_hull<N: Coefficient>(a: &Cone<N>, b: &Cone<N>, work: &mut Work<'_>) -> Attempt<Cone<N>> {
    let dimensions = a.width() - 1;
    let rows = a.constraints.rows().chain(b.constraints.rows());
    let mut forms: Vec<_> = rows.map(|(row, is_equality)| (sparse(row).0, is_equality)).collect();
    forms.retain(|(terms, _)| terms.len() > 1);
    forms.sort_by_cached_key(|(terms, _)| terms.iter().map(|term| term.1.bits()).sum::<u64>());
    forms.truncate(2 * dimensions);
    let mut constraints = shared_equalities(a, b, work)?;
    for (terms, is_two_sided) in (0..dimensions).map(|dim| (axis(dim).to_vec(), true)).chain(forms) {
        let mut range = a.extent(&terms, Rounding::Outward)?.hull(b.extent(&terms, Rounding::Outward)?);
        range.upper = range.upper.filter(|_| is_two_sided);
        constraints.push_range(&terms, &range)?;
    }
    let mut cover = Cone::universe(dimensions);
    cover.add(RowKind::Constraints, &constraints, work)?;
    Ok(cover)
}

/// Each generator of `b` that breaks an equality of `a` uses that one up to repair the others.
fn shared_equalities<N: Coefficient>(a: &Cone<N>, b: &Cone<N>, work: &mut Work<'_>) -> Attempt<Description<N>> {
    let mut equalities = a.constraints.two_way.clone();
    for (generator, _) in b.generators.rows() {
        let mut spent: Option<(Vec<N>, N)> = None;
        for index in (0..equalities.len()).rev() {
            work.spend(N::effort(&equalities[index]))?;
            let value = dot(&equalities[index], generator)?;
            match &spent {
                _ if value.is_zero() => {}
                Some((pivot, slope)) => cancel(&mut equalities[index], &value, pivot, slope)?,
                None => {
                    let mut pivot = equalities[index].to_vec();
                    equalities.swap_remove(index);
                    if value.sign().is_lt() {
                        negate(&mut pivot)?;
                    }
                    spent = Some((pivot, value.negated()?.max(value)));
                }
            }
        }
    }
    Ok(Description { two_way: equalities, ..Description::new(a.width()) })
}

//! A state read out as linear constraints, for hosts and for people.

use super::Linear;
use super::groups::{Cell, Groups};
use super::space::{Effort, Space, without_range};
use crate::domain::values::describe;
use crate::error::Result;
use crate::lattice::Constraint;
use crate::number::{Bounds, Int};
use crate::program::{Terms, Var};

/// A sum that has a range.
pub(super) struct Clause {
    pub(super) sum: Vec<(Var, Int)>,
    pub(super) range: Bounds,
}

/// What the groups say beyond the types: the bounds of each variable, and then the relations.
pub(super) fn clauses<L: Linear>(groups: &Groups<L>, space: &Space<'_>) -> Result<Vec<Clause>> {
    let groups = &groups.without_twins(space)?;
    let mut clauses = Vec::new();
    let variables = groups.variables();
    for &var in &variables {
        let bounds = groups.bounds_of(var, Effort::Typed, space)?;
        let range = if bounds.as_point().is_some() { bounds } else { without_range(bounds, space.ty(var)) };
        clauses.extend((!range.is_all()).then(|| Clause { sum: vec![(var, Int::ONE)], range }));
    }
    for &var in &variables {
        let Some(Cell::Leader(group)) = groups.cells.get(var) else { continue };
        group.relations(&mut |sum, range| {
            let sign = Int::from(if sum[0].1.is_negative() { -1 } else { 1 });
            let sum = sum.iter().map(|(var, factor)| (*var, factor * &sign)).collect();
            clauses.push(Clause { sum, range: range.divided(&sign) });
        });
    }
    Ok(clauses)
}

impl Clause {
    /// One equality, or an inequality for each side.
    pub(super) fn constraints(&self) -> impl Iterator<Item = Constraint> {
        let is_equality = self.range.as_point().is_some();
        let lower = self.range.lower.as_ref().filter(|_| !is_equality).map(|lower| Constraint {
            terms: self.sum.iter().map(|(var, factor)| (*var, -factor)).collect(),
            is_equality,
            constant: -lower,
        });
        let upper =
            self.range.upper.clone().map(|constant| Constraint { terms: self.sum.clone(), is_equality, constant });
        lower.into_iter().chain(upper)
    }

    pub(super) fn describe(&self, terms: &Terms) -> String {
        let sides: Vec<String> = self.constraints().map(|side| describe::constraint(&side, terms)).collect();
        match (&sides[..], &self.range.lower) {
            ([_, upper], Some(lower)) => format!("{lower} <= {upper}"),
            _ => sides.concat(),
        }
    }
}

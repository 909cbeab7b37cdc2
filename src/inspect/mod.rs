//! Observes solves and their answers, and changes none.

mod check;
mod explain;
mod laws;
mod samples;
#[cfg(test)]
mod tests;
mod wording;

pub(crate) use explain::{Cause, Symptom};
pub(crate) use laws::check_laws;
pub use laws::{Law, LawReport, Outcome};
use wording::place;

use crate::engine::order_for;
use crate::error::Result;
use crate::solve::Solution;

impl Solution {
    /// The nodes at which a widened solution widens.
    pub(crate) fn loop_heads(&self) -> Result<Vec<u32>> {
        let mut walk = self.problem.walk(true);
        walk.every_node |= !self.problem.procedures.is_empty();
        let order = order_for(&self.graph, walk, &self.problem.options.widening_points)?;
        let heads = order.nodes().iter().zip(0..).filter(|&(_, position)| order.is_head(position));
        Ok(heads.map(|(&node, _)| node).collect())
    }
}

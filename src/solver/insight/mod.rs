//! Layers on the solver that show what an answer means. A plain solve runs none of this.

mod equations;
mod explain;
mod laws;
mod paths;
mod samples;
#[cfg(test)]
mod tests;
mod wording;

pub(crate) use equations::{Merge, Merger, Strategy};
pub(crate) use explain::{Cause, Symptom};
pub(crate) use laws::check_laws;
pub use laws::{Law, LawReport, Outcome};
use wording::place;

use super::{Budget, Iteration, Problem, Solution, SolutionKind, Values, order_for};
use crate::error::{Result, ensure, error};
use crate::graph::Graph;
use crate::lattice::State;
use crate::program::Site;

/// One visit of a node.
pub(crate) struct Step {
    /// From 1.
    pub(crate) number: u64,
    /// From 1 in Kleene iteration, else 0.
    pub(crate) round: u64,
    pub(crate) node: u32,
    pub(crate) update: Update,
    /// Whether `entering` is new.
    pub(crate) changed: bool,
    pub(crate) entering: State,
    pub(crate) leaving: State,
}

/// How a step combined the node's value with what came in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Update {
    Join,
    Meet,
    Replace,
    Widen,
    Narrow,
    /// Not at all: the value of one path went through.
    Path,
}

/// Watches a solve step by step.
pub(crate) trait Tracer {
    /// An error ends the solve.
    fn step(&self, step: &Step, problem: &Problem) -> Result<()>;
}

impl Step {
    fn report(&self, problem: &Problem) -> Result<()> {
        problem.options.tracer.as_ref().map_or(Ok(()), |tracer| tracer.step(self, problem))
    }
}

impl Problem {
    /// Whether it takes one of the layers here to solve it.
    #[inline]
    pub(super) fn needs_insight(&self) -> bool {
        let options = &self.options;
        matches!(options.solution, Some(SolutionKind::JoinOverPaths | SolutionKind::GreatestFixpoint))
            || options.strategy != Strategy::Worklist
            || options.tracer.is_some()
            || !self.merges.is_empty()
    }

    /// What a site's statements make of a value.
    fn through(&self, site: Site, value: &State) -> Result<State> {
        let mut value = value.clone();
        self.run(site, self.code().at(site), &mut value).map(|()| value)
    }
}

impl Solution {
    /// The nodes at which a widened solution widens.
    pub(crate) fn loop_heads(&self) -> Result<Vec<u32>> {
        let mut walk = self.problem.walk(true);
        walk.every_node |= !self.problem.procedures.is_empty();
        let order = order_for(&self.graph, walk, &self.problem.options)?;
        let heads = order.nodes().iter().zip(0..).filter(|&(_, position)| order.loop_end(position).is_some());
        Ok(heads.map(|(&node, _)| node).collect())
    }
}

#[cold]
pub(super) fn solve(
    graph: &Graph,
    problem: &Problem,
    iteration: &mut Iteration,
    budget: &mut Budget,
) -> Result<Values> {
    let (kind, is_kleene) = (problem.solution_kind(), problem.options.strategy == Strategy::Kleene);
    ensure!(
        problem.procedures.is_empty() || kind != SolutionKind::JoinOverPaths,
        Unsupported,
        "`jop` is for problems without procedures; with distributive transfers, tabulation is the join over valid paths"
    );
    let feature = match kind {
        SolutionKind::GreatestFixpoint => "the greatest fixpoint",
        _ if is_kleene => "Kleene iteration",
        _ if problem.merges.is_empty() => "the trace",
        _ => "an equation system",
    };
    ensure!(problem.procedures.is_empty(), Unsupported, "{feature} is for problems without procedures");
    let is_fixpoint = matches!(kind, SolutionKind::LeastFixpoint | SolutionKind::GreatestFixpoint);
    ensure!(is_fixpoint || !is_kleene, Unsupported, "Kleene iteration finds only least and greatest fixpoints");
    if kind != SolutionKind::JoinOverPaths {
        return equations::solve(graph, problem, kind, iteration, budget).map(Values::States);
    }
    if let Some((&node, _)) = problem.merges.iter().find(|(_, merge)| !matches!(merge, Merge::Join)) {
        return Err(error!(Unsupported, "no join over paths: `{}` does not join its arguments", graph.name(node)));
    }
    Ok(Values::Other(Box::new(paths::solve(graph, problem, &mut iteration.worklist, budget)?)))
}

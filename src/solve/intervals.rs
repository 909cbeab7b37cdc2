//! Chooses a faster solver for widened intervals where one applies: [`sparse`](super::sparse) on programs
//! in SSA form, and else [`table`](super::table) on small ones.

use std::any::Any;

use super::Answer;
use super::sparse::SparseSolver;
use super::table::{self, Table};
use crate::domain::values::{Parts, PerVariable, Range};
use crate::engine::{Budget, Iteration};
use crate::error::Result;
use crate::graph::Graph;
use crate::problem::{Problem, SolutionKind};
use crate::program::Site;

/// Keeps their memory from one solve to the next.
#[derive(Default)]
pub(super) struct IntervalSolvers {
    sparse: SparseSolver,
    table: Option<Box<Table>>,
}

impl IntervalSolvers {
    /// `None` leaves the problem to the general solver.
    #[inline]
    pub(super) fn solve(
        &mut self,
        graph: &Graph,
        problem: &Problem,
        iteration: &mut Iteration,
        budget: &mut Budget,
    ) -> Result<Option<Box<dyn Answer>>> {
        let domain = problem.domain().downcast::<PerVariable<Range>>();
        if domain.is_none_or(|domain| domain.parts() != Parts::INTERVAL) || !is_simple(graph, problem) {
            return Ok(None);
        }
        match self.sparse.solve(graph, problem, iteration, budget)? {
            None => table::solve(graph, problem, &mut self.table, iteration, budget),
            values => Ok(values),
        }
    }

    /// Keeps the memory of an answer, if it is one of theirs.
    pub(super) fn recycle(&mut self, answer: Box<dyn Answer>) {
        match (answer as Box<dyn Any>).downcast::<Table>() {
            Ok(mut table) => {
                table.clear();
                self.table = Some(table);
            }
            Err(other) => self.sparse.recycle(other),
        }
    }
}

fn is_simple(graph: &Graph, problem: &Problem) -> bool {
    let mut boundaries = graph.starts(problem.direction).map(Site::Boundary).chain([Site::Boundaries]);
    problem.is_plain()
        && problem.solution_kind() == SolutionKind::Widened
        && problem.options.widening_points.is_empty()
        && !problem.seeds_every_node()
        && boundaries.all(|site| problem.code().at(site).is_empty())
}

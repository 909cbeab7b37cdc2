//! Widened intervals on programs in SSA form whose variables have fixed widths, without a state at every point.
//!
//! A variable that is assigned once has one value, which lies in a table. What flows along edges is
//! only what conditions have shown of variables that are still to be used. The visits are those of
//! any other widened solve.
//!
//! [`form`] decides whether a problem qualifies, [`system`] solves it, and [`answer`] serves the
//! queries: a value at its definition straight from the table, and all else from states that it builds
//! when they are first asked for.

mod answer;
mod dominators;
mod form;
mod inflows;
mod refinements;
mod system;
#[cfg(test)]
mod tests;

use std::any::Any;
use std::rc::Rc;

use answer::Definitions;
use dominators::Dominators;
use inflows::Inflows;
use system::{Scratch, SparseSystem};

use super::Answer;
use crate::engine::{Budget, Iteration};
use crate::error::Result;
use crate::graph::Graph;
use crate::lattice::Charge;
use crate::problem::Problem;
use crate::program::Type;

/// Keeps its memory from one solve to the next.
#[derive(Default)]
pub(super) struct SparseSolver {
    inflows: Inflows,
    dominators: Dominators,
    scratch: Scratch,
    spare: Option<Box<Definitions>>,
}

impl SparseSolver {
    /// `None` if the problem does not qualify.
    pub(super) fn solve(
        &mut self,
        graph: &Graph,
        problem: &Problem,
        iteration: &mut Iteration,
        budget: &mut Budget,
    ) -> Result<Option<Box<dyn Answer>>> {
        if problem.scope().terms().variable_types().contains(&Type::Int) {
            return Ok(None);
        }
        let order = graph.order(problem.walk(true))?;
        let found = self.spare.get_or_insert_default();
        self.inflows.collect(graph, &order, problem.code())?;
        let (inflows, dominators) = (&self.inflows, &mut self.dominators);
        if !dominators.compute(inflows)? || !found.form.read(&order, inflows, dominators, problem)? {
            return Ok(None);
        }
        let meter = problem.scope().meter();
        let _working = Charge::afford(meter, Scratch::bytes(&found.form, &order))?;
        found.reset(graph, Rc::clone(&order), problem)?;
        self.scratch.reset(&found.form, &order)?;
        iteration.start(&order, true)?;
        let scratch = &mut self.scratch;
        let mut system = SparseSystem { graph, order: &order, problem, inflows, dominators, found, scratch };
        let outcome = iteration.run(&mut system, &order, &problem.options, budget);
        self.scratch.clear();
        outcome.inspect_err(|_| found.clear())?;
        Ok(self.spare.take().map(|found| found as Box<dyn Answer>))
    }

    /// Keeps the memory of an answer, if it is one of this solver's.
    pub(super) fn recycle(&mut self, answer: Box<dyn Any>) {
        if let Ok(mut found) = answer.downcast::<Definitions>() {
            found.clear();
            self.spare = Some(found);
        }
    }
}

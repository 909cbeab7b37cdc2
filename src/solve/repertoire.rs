//! How much of the solver a caller reaches, so that a linker can drop the rest.

use std::rc::Rc;

use super::{Answer, Job, Solution, Solver, dead_variables, refined};
use crate::error::{Error, Result, error};
use crate::graph::Graph;
use crate::problem::Problem;

/// What a solve can do besides the fixpoint of bit sets. That code is reached only through these pointers, so a program
/// holds it only if it names a repertoire that has it. Each repertoire includes those before it, and all that can solve
/// a problem give the same answer.
pub(crate) struct Repertoire {
    rank: u8,
    pub(super) find_states: fn(&mut Solver, &mut Job<'_>) -> Result<Box<dyn Answer>>,
    pub(super) with_dead_forgotten: fn(&Graph, &Problem) -> Result<Problem>,
    pub(super) solve_refined: fn(&mut Solver, &Repertoire, &Rc<Graph>, &Rc<Problem>) -> Result<Solution>,
    pub(super) find_cases: fn(&Graph, &Problem) -> Result<refined::Cases>,
    pub(super) solve_precise: fn(&mut Solver, &Rc<Graph>, &Rc<Problem>) -> Result<Solution>,
}

impl Repertoire {
    /// Gen, kill and callbacks on the words of a set.
    pub(crate) const BIT_SETS: &Repertoire = &Repertoire {
        rank: 0,
        find_states: |_, _| Err(not_linked()),
        with_dead_forgotten: |_, _| Err(not_linked()),
        solve_refined: |_, _, _, _| Err(not_linked()),
        // Only a numeric domain has conditions.
        find_cases: |_, _| Ok(refined::Cases::default()),
        solve_precise: |_, _, _| Err(not_linked()),
    };

    /// Any problem that has neither a numeric domain nor procedures.
    pub(crate) const WHOLE_STATES: &Repertoire = &Repertoire {
        rank: 1,
        find_states: Solver::find_whole_states,
        solve_refined: refined::solve,
        ..*Self::BIT_SETS
    };

    /// Any problem.
    pub(crate) const FULL: &Repertoire = &Repertoire {
        rank: 2,
        find_states: Solver::find_any_states,
        with_dead_forgotten: dead_variables::with_dead_forgotten,
        solve_refined: refined::solve,
        find_cases: refined::find_cases,
        solve_precise: refined::solve_precise,
    };

    pub(crate) fn includes(&self, other: &Repertoire) -> bool {
        self.rank >= other.rank
    }
}

#[cold]
pub(super) fn not_linked() -> Error {
    error!(Internal, "the problem needs a part of the solver that no call has handed over")
}

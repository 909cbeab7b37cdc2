//! One context of a procedure, as the engine sees it.

use super::bodies::{Body, Piece};
use super::semantics::Semantics;
use crate::engine::store::Filler;
use crate::engine::store::states::{StateStore, States};
use crate::engine::{Budget, Completion, Extrapolation, Flow, Interpreter, Iteration, ScheduleKind, StoreKind};
use crate::error::Result;
use crate::graph::Direction;
use crate::lattice::State;
use crate::program::Site;

/// Applies the body's call of this index to a state, which may be unreachable.
type ApplyCall<'a> = &'a mut dyn FnMut(u32, &mut State) -> Result<Completion>;

/// Iterates a context until it is stable, or a call has to wait.
pub(super) struct BodyRun<'a> {
    pub(super) semantics: &'a dyn Semantics,
    pub(super) body: &'a Body,
    pub(super) procedure: u32,
    /// If a recursive call makes it grow, the context is run again.
    pub(super) entry: State,
    pub(super) call: ApplyCall<'a>,
    pub(super) iteration: &'a mut Iteration,
    pub(super) schedule: ScheduleKind,
    pub(super) extrapolation: &'a Extrapolation<'a>,
    pub(super) budget: &'a mut Budget,
}

impl Filler for BodyRun<'_> {
    fn fill<L: Interpreter>(self, states: &mut States<L::Value>, lattice: L) -> Result<Completion> {
        let BodyRun { semantics, body, procedure, entry, call, schedule, .. } = self;
        let flow = BodyFlow { semantics, body, procedure, entry, call, lattice };
        let mut store = StateStore::new(states, &body.graph, &body.order, schedule.delivery(), flow);
        self.iteration.run(&mut store, schedule, self.extrapolation, self.budget)
    }
}

struct BodyFlow<'a, L> {
    semantics: &'a dyn Semantics,
    body: &'a Body,
    procedure: u32,
    entry: State,
    call: ApplyCall<'a>,
    lattice: L,
}

impl<L: Interpreter> BodyFlow<'_, L> {
    /// Applies the statements of a piece that come before its call.
    fn run_plain(&mut self, piece: &Piece, value: &mut L::Value) -> Result<()> {
        let problem = self.semantics.problem();
        let range = piece.plain.clone();
        match self.body.store {
            _ if range.is_empty() => Ok(()),
            // Its values are the problem's own, and flow forward.
            StoreKind::Sparse => {
                let statements = &problem.code().at(piece.site)[range.start as usize..range.end as usize];
                self.lattice.run(problem, piece.site, statements, value)
            }
            _ => self.lattice.edit_as_state(value, |state| self.semantics.run(piece.site, range, state)),
        }
    }
}

impl<L: Interpreter> Flow for BodyFlow<'_, L> {
    type Lattice = L;

    fn lattice(&mut self) -> &mut L {
        &mut self.lattice
    }

    fn direction(&self) -> Direction {
        Direction::Forward
    }

    fn source(&mut self, node: u32, is_start: bool) -> Result<L::Value> {
        let problem = self.semantics.problem();
        let piece = &self.body.nodes[node as usize];
        let state = if is_start && self.entry.is_reachable() {
            self.semantics.begin(self.procedure, &self.entry)?
        } else if problem.seeds_every_node() && matches!(piece.site, Site::Node(_)) && piece.plain.start == 0 {
            self.semantics.domain().bottom(problem.scope())?
        } else {
            return Ok(Default::default());
        };
        Ok(self.lattice.value_of(&state))
    }

    fn through_node(&mut self, node: u32, value: &mut L::Value) -> Result<Completion> {
        let piece = &self.body.nodes[node as usize];
        self.run_plain(piece, value)?;
        let Some(slot) = piece.slot else { return Ok(Completion::Finished) };
        self.lattice.edit_as_state(value, |state| (self.call)(slot, state)).map_err(|error| error.at(piece.site))
    }

    fn through_edge(&mut self, edge: u32, value: &mut L::Value) -> Result<()> {
        self.run_plain(&self.body.edges[edge as usize], value)
    }

    fn site_of_edge(&self, edge: u32) -> Site {
        self.body.edges[edge as usize].site
    }

    fn site_of(&self, node: u32) -> Site {
        self.body.nodes[node as usize].site
    }
}

//! The transfers of a graph.

use super::Completion;
use super::store::states::{States, ValueOf};
use crate::error::Result;
use crate::graph::Direction;
use crate::lattice::{Erased, FallibleLattice, FallibleWidening, State};
use crate::problem::{Problem, Trace, Update};
use crate::program::{Code, Site, Stmt};

/// A lattice, and what nodes and edges do to its values. Whatever solves something other than a problem as it stands,
/// such as one context of a procedure, has an implementation of its own.
pub(crate) trait Flow {
    type Lattice: FallibleLattice;

    fn lattice(&mut self) -> &mut Self::Lattice;

    fn direction(&self) -> Direction;

    /// What enters a node besides its edges.
    fn source(&mut self, node: u32, is_start: bool) -> Result<ValueOf<Self>>;

    /// The value that comes into a node, unless that is the join of its source and its edges.
    fn merge(&mut self, _node: u32, _states: &States<ValueOf<Self>>) -> Option<Result<ValueOf<Self>>> {
        None
    }

    /// Changes a reachable value.
    fn through_node(&mut self, node: u32, value: &mut ValueOf<Self>) -> Result<Completion>;

    /// Changes a reachable value.
    fn through_edge(&mut self, edge: u32, value: &mut ValueOf<Self>) -> Result<()>;

    /// What messages call the node.
    fn site_of(&self, node: u32) -> Site {
        Site::Node(node)
    }

    /// The site whose statements the edge applies.
    fn site_of_edge(&self, edge: u32) -> Site {
        Site::Edge(edge)
    }

    /// For a host that watches the solve.
    fn report_visit(&mut self, _node: u32, _update: Option<Update>, _states: &States<ValueOf<Self>>) -> Result<()> {
        Ok(())
    }
}

/// A lattice whose values stand for the states of a problem's domain, and to which its statements apply.
pub(crate) trait Interpreter: FallibleWidening {
    fn value_of(&mut self, state: &State) -> Self::Value;

    fn state_of(&mut self, value: &Self::Value) -> State;

    /// Lets `edit` change a value in the form of a state. It leaves an unreachable one so.
    fn edit_as_state<R>(&mut self, value: &mut Self::Value, edit: impl FnOnce(&mut State) -> Result<R>) -> Result<R>;

    /// The value that holds at an entry or exit.
    fn boundary_value(&mut self, problem: &Problem, node: u32) -> Result<Self::Value>;

    /// Applies some of a site's statements, of which none is a call, in the direction of flow.
    fn run(&mut self, problem: &Problem, site: Site, statements: &[Stmt], value: &mut Self::Value) -> Result<()>;
}

impl Interpreter for Erased<'_> {
    fn value_of(&mut self, state: &State) -> State {
        state.clone()
    }

    fn state_of(&mut self, state: &State) -> State {
        state.clone()
    }

    fn edit_as_state<R>(&mut self, state: &mut State, edit: impl FnOnce(&mut State) -> Result<R>) -> Result<R> {
        edit(state)
    }

    fn boundary_value(&mut self, problem: &Problem, node: u32) -> Result<State> {
        problem.boundary_value(node)
    }

    fn run(&mut self, problem: &Problem, site: Site, statements: &[Stmt], state: &mut State) -> Result<()> {
        problem.run(site, statements, state)
    }
}

/// A problem as it stands.
pub(crate) struct ProblemFlow<'a, L> {
    problem: &'a Problem,
    code: &'a Code,
    lattice: L,
    seeds_every_node: bool,
    pub(crate) trace: Option<Trace>,
}

impl<'a, L: Interpreter> ProblemFlow<'a, L> {
    pub(crate) fn new(problem: &'a Problem, lattice: L) -> Self {
        ProblemFlow {
            problem,
            code: problem.code(),
            lattice,
            seeds_every_node: problem.seeds_every_node(),
            trace: Trace::of(problem),
        }
    }

    #[inline(always)]
    fn through(&mut self, site: Site, value: &mut L::Value) -> Result<()> {
        match self.code.at(site) {
            [] => Ok(()),
            statements => self.lattice.run(self.problem, site, statements, value),
        }
    }

    #[cold]
    fn report_step(&mut self, node: u32, update: Option<Update>, states: &States<L::Value>) -> Result<()> {
        let [entering, leaving] = [states.entering(node), states.leaving(node)].map(|it| self.lattice.state_of(it));
        let report =
            |trace: &mut Trace| trace.report(node, update.unwrap_or(Update::Join), entering, leaving, self.problem);
        self.trace.as_mut().map_or(Ok(()), report)
    }

    #[cold]
    fn seed(&mut self) -> Result<L::Value> {
        Ok(self.lattice.value_of(&self.problem.domain().bottom(self.problem.scope())?))
    }
}

impl<L: Interpreter> Flow for ProblemFlow<'_, L> {
    type Lattice = L;

    fn lattice(&mut self) -> &mut L {
        &mut self.lattice
    }

    fn direction(&self) -> Direction {
        self.problem.direction
    }

    #[inline(always)]
    fn source(&mut self, node: u32, is_start: bool) -> Result<L::Value> {
        match is_start {
            true => self.lattice.boundary_value(self.problem, node),
            false if self.seeds_every_node => self.seed(),
            false => Ok(Default::default()),
        }
    }

    #[inline(always)]
    fn through_node(&mut self, node: u32, value: &mut L::Value) -> Result<Completion> {
        self.through(Site::Node(node), value).map(|()| Completion::Finished)
    }

    #[inline(always)]
    fn through_edge(&mut self, edge: u32, value: &mut L::Value) -> Result<()> {
        self.through(Site::Edge(edge), value)
    }

    #[inline(always)]
    fn report_visit(&mut self, node: u32, update: Option<Update>, states: &States<L::Value>) -> Result<()> {
        if self.trace.is_some() { self.report_step(node, update, states) } else { Ok(()) }
    }
}

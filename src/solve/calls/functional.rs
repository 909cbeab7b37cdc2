//! The functional method (Sharir and Pnueli, "Two approaches to interprocedural data flow analysis", 1981).
//!
//! The first phase finds the function from each procedure's entry to each of its points. That is an
//! ordinary problem whose values are functions, with one context for each procedure, entered by the
//! identity. The second phase finds the values at the entries, on the call graph.

use std::ops::Range;
use std::rc::Rc;

use super::CallSolver;
use super::answer::CallValues;
use super::check::{self, ContextStates};
use super::function_rows::FunctionRows;
use super::functions::{self, Functions};
use super::layout::{FlowPoint, Layout};
use super::policy::Policy;
use super::semantics::Plain;
use crate::domain::Bits;
use crate::engine::store::states::{StateStore, States};
use crate::engine::{Completion, Extrapolation, Flow, Iteration, ScheduleKind, StoreKind};
use crate::error::Result;
use crate::graph::{Direction, Graph};
use crate::lattice::{Erased, State};
use crate::problem::{Problem, SolutionKind};
use crate::program::Site;

/// Context and procedure have the same number, among the functions as well as the values.
pub(super) struct Functional {
    layout: Rc<Layout>,
    values: Plain,
    pub(super) functions: Rc<dyn Functions>,
    pub(super) contexts: Rc<dyn ContextStates>,
    /// By procedure.
    entries: Vec<State>,
    rows: Option<Rc<FunctionRows>>,
}

impl Functional {
    pub(super) fn solve(solver: &mut CallSolver<'_, '_>) -> Result<Functional> {
        let problem = solver.job.problem;
        let layout = Rc::clone(&solver.layout);
        let functions = functions::of(problem)?;
        let values = Plain(Rc::clone(problem));
        if let Some(bits) = problem.bits().filter(|_| solver.job.plan.store == StoreKind::Rows) {
            let rows = Rc::new(FunctionRows::solve(solver, bits, Rc::clone(&functions))?);
            let entries = (0..layout.procedure_count()).map(|procedure| rows.entry_value(procedure)).collect();
            return Ok(Functional {
                layout,
                values,
                functions,
                contexts: Rc::clone(&rows) as _,
                entries,
                rows: Some(rows),
            });
        }
        let widens_values = solver.job.kind == SolutionKind::Widened;
        if problem.options.solution.is_none() && functions.domain().has_infinite_chains() {
            solver.job.kind = SolutionKind::Widened;
            solver.job.plan.schedule = ScheduleKind::Loops;
        }
        let identity = functions.identity();
        let roots = (0..layout.procedure_count()).map(|procedure| (procedure, identity.clone())).collect();
        let policy = Policy::insensitive(problem);
        let contexts = Rc::new(solver.tabulate(Rc::clone(&functions) as _, policy, roots)?);
        let mut functional = Functional { layout, values, functions, contexts, entries: Vec::new(), rows: None };
        functional.entries = functional.find_entries(solver, widens_values)?;
        Ok(functional)
    }

    fn find_entries(&self, solver: &mut CallSolver<'_, '_>, widens: bool) -> Result<Vec<State>> {
        let problem = solver.job.problem;
        let graph = &self.layout.call_graph;
        let order = self.layout.top_down(widens)?;
        let mut roots = vec![State::Unreachable; graph.node_count()];
        for (procedure, value) in super::roots(problem, &self.layout)? {
            problem.domain().join(&mut roots[procedure as usize], &value, problem.scope())?;
        }
        let mut states = States::default();
        let mut iteration = Iteration::default();
        states.reset(graph, problem.scope().meter())?;
        iteration.start(&order)?;
        let schedule = if widens { ScheduleKind::Loops } else { ScheduleKind::Sweeps };
        let flow = EntryFlow { functional: self, lattice: problem.lattice(), roots };
        let mut store = StateStore::new(&mut states, graph, &order, schedule.delivery(), flow);
        let extrapolation = Extrapolation::of(solver.job.graph, problem, SolutionKind::Widened);
        iteration.run(&mut store, schedule, &extrapolation, &mut solver.job.budget)?;
        Ok(graph.nodes().map(|procedure| states.entering(procedure).clone()).collect())
    }

    /// What an edge of the call graph brings to the callee, given the value at the caller's entry.
    fn brought(&self, edge: u32, entry: &State) -> Result<State> {
        let Some((caller, target)) = self.layout.call_graph.ends(edge, Direction::Forward) else {
            return Ok(State::Unreachable);
        };
        let call = self.layout.call_of(edge);
        let before =
            self.functions.apply(&self.contexts.state(caller, FlowPoint::of_call(call, &self.values.0))?, entry)?;
        self.values.enter(call, target, &before)
    }
}

impl CallValues for Functional {
    fn contexts(&self, procedure: u32) -> Range<u32> {
        procedure..procedure + u32::from(self.entries[procedure as usize].is_reachable())
    }

    fn entry(&self, context: u32) -> State {
        self.entries[context as usize].clone()
    }

    fn state(&self, context: u32, point: FlowPoint) -> Result<State> {
        self.functions.apply(&self.contexts.state(context, point)?, &self.entries[context as usize])
    }

    fn rows(&self) -> Option<&FunctionRows> {
        self.rows.as_deref()
    }

    fn check(&self, graph: &Graph, layout: &Layout) -> Result<()> {
        let problem: &Problem = &self.values.0;
        let identity = self.functions.identity();
        let identities: Vec<_> = (0..layout.procedure_count()).map(|procedure| (procedure, identity.clone())).collect();
        check::check_contexts(&*self.contexts, graph, layout, &identities)?;
        let enters = |procedure: u32, what, value: &State| {
            problem
                .domain()
                .check_covered(what, value, &self.entries[procedure as usize], problem.scope())
                .map_err(|error| error.at(format_args!("entering `{}`", super::name_of(problem, procedure))))
        };
        for (procedure, value) in super::roots(problem, layout)? {
            enters(procedure, "its value as a root", &value)?;
        }
        for (edge, caller, callee) in layout.call_graph.edges() {
            enters(callee, "what a call brings", &self.brought(edge, &self.entries[caller as usize])?)?;
        }
        let Some(rows) = &self.rows else { return Ok(()) };
        for node in graph.nodes() {
            let count = problem.code().at(Site::Node(node)).len() as u32;
            for (done, is_leaving) in [(0, false), (count, true)] {
                let value = self.state(layout.owner(node), FlowPoint { site: Site::Node(node), done })?;
                let held = rows.value(node, is_leaving).map(|words| Bits::state_of(words, problem.scope()));
                problem
                    .domain()
                    .check_covered("its function's value", &value, &held.unwrap_or_default(), problem.scope())
                    .map_err(|error| error.at(Site::Node(node)))?;
            }
        }
        Ok(())
    }
}

/// The second phase, on the call graph.
struct EntryFlow<'a> {
    functional: &'a Functional,
    lattice: Erased<'a>,
    /// By procedure.
    roots: Vec<State>,
}

impl<'a> Flow for EntryFlow<'a> {
    type Lattice = Erased<'a>;

    fn lattice(&mut self) -> &mut Erased<'a> {
        &mut self.lattice
    }

    fn direction(&self) -> Direction {
        Direction::Forward
    }

    fn source(&mut self, procedure: u32, _is_start: bool) -> Result<State> {
        Ok(self.roots[procedure as usize].clone())
    }

    fn site_of(&self, procedure: u32) -> Site {
        self.functional.layout.start(procedure).map_or(Site::Boundaries, Site::Node)
    }

    fn through_node(&mut self, _procedure: u32, _state: &mut State) -> Result<Completion> {
        Ok(Completion::Finished)
    }

    fn through_edge(&mut self, edge: u32, state: &mut State) -> Result<()> {
        *state = self.functional.brought(edge, state)?;
        Ok(())
    }
}

//! Equation systems, greatest fixpoints and Kleene iteration.
//!
//! A node is an unknown and the edges into it are its arguments. Its right-hand side merges what they
//! deliver and applies the node's statements, so a data-flow problem is the case where every merge is a join.

use super::Job;
use crate::engine::store::states::{Delivery, Edges, StateStore, States};
use crate::engine::{
    Completion, Extrapolation, Flow, Iteration, Plan, ProblemFlow, ScheduleKind, Store, Sweeps, Transferred, Worklist,
    iterate, order_for,
};
use crate::error::Result;
use crate::graph::{Direction, Graph};
use crate::lattice::{Erased, State};
use crate::problem::{Merge, Problem, SolutionKind, Strategy, Update};

struct EquationFlow<'a> {
    plain: ProblemFlow<'a, Erased<'a>>,
    graph: &'a Graph,
    problem: &'a Problem,
    descends: bool,
    /// Whether a descent has kept a value that its right-hand side exceeds, which no monotone one does.
    has_overshot: bool,
    /// For Kleene iteration, what each edge delivered when the round began.
    last_round: Option<Vec<State>>,
}

impl EquationFlow<'_> {
    fn evaluate(&mut self, node: u32, states: &States) -> Result<State> {
        let delivered_by = |edge| {
            Ok(self.last_round.as_ref().map_or(states.delivered_by(edge), |round| &round[edge as usize]).clone())
        };
        let arguments = self.problem.arguments(self.graph, node, &delivered_by)?;
        let mut value = self.problem.merges.get(&node).unwrap_or(&Merge::Join).apply(node, &arguments, self.problem)?;
        if self.descends {
            // Meeting with the stored value keeps the chain descending, whatever the right-hand side does.
            let (domain, scope, stored) = (self.problem.domain(), self.problem.scope(), states.entering(node));
            self.has_overshot = self.has_overshot || !domain.leq(&value, stored, scope)?;
            if domain.leq(stored, &value, scope)? {
                return Ok(stored.clone());
            }
            domain.meet(&mut value, stored, scope)?;
        }
        Ok(value)
    }
}

impl<'a> Flow for EquationFlow<'a> {
    type Lattice = Erased<'a>;

    fn lattice(&mut self) -> &mut Erased<'a> {
        self.plain.lattice()
    }

    fn direction(&self) -> Direction {
        self.plain.direction()
    }

    fn source(&mut self, node: u32, is_start: bool) -> Result<State> {
        self.plain.source(node, is_start)
    }

    fn merge(&mut self, node: u32, states: &States) -> Option<Result<State>> {
        let is_special = self.problem.merges.get(&node).is_some_and(|merge| !matches!(merge, Merge::Join));
        (is_special || self.descends || self.last_round.is_some()).then(|| self.evaluate(node, states))
    }

    fn through_node(&mut self, node: u32, state: &mut State) -> Result<Completion> {
        self.plain.through_node(node, state)
    }

    fn through_edge(&mut self, edge: u32, state: &mut State) -> Result<()> {
        self.plain.through_edge(edge, state)
    }

    fn report_visit(&mut self, node: u32, update: Option<Update>, states: &States) -> Result<()> {
        self.plain.report_visit(node, if self.descends { Some(Update::Meet) } else { update }, states)
    }
}

/// States that may descend, and be evaluated in rounds.
struct Unknowns<'a> {
    store: StateStore<'a, EquationFlow<'a>>,
    /// Whether a value has changed in this run of the worklist.
    has_changed: bool,
}

impl Unknowns<'_> {
    /// Kleene iteration runs until a whole round changes nothing.
    fn solve(&mut self, job: &mut Job<'_>, iteration: &mut Iteration) -> Result<()> {
        let is_kleene = job.problem.options.strategy == Strategy::Kleene;
        loop {
            if is_kleene {
                let delivered = (0..job.graph.edge_count() as u32).map(|edge| self.store.states().delivered_by(edge));
                self.store.flow.last_round = Some(delivered.cloned().collect());
                self.store.flow.plain.trace.iter_mut().for_each(|trace| trace.round += 1);
            }
            self.has_changed = false;
            iteration.start(self.store.order())?;
            iterate(self, &mut Sweeps, &mut iteration.worklist, &mut job.budget)?;
            if !is_kleene || !self.has_changed {
                return Ok(());
            }
        }
    }
}

impl Store for Unknowns<'_> {
    fn join_incoming(&mut self, position: u32) -> Result<Option<Update>> {
        if !self.store.flow.descends {
            return self.store.join_incoming(position);
        }
        let lowered =
            self.store.incoming(position, Edges::All).map_err(|error| self.store.on_entering(position, error))?;
        let is_new = !std::mem::replace(self.store.entering_mut(position).1, lowered.clone()).is(&lowered);
        Ok((is_new || self.store.is_outdated(position)).then_some(Update::Meet))
    }

    fn apply_transfer(&mut self, position: u32) -> Result<Transferred> {
        self.has_changed = true;
        self.store.apply_transfer(position)
    }

    fn queue_successors(&mut self, position: u32, worklist: &mut Worklist) -> Result<()> {
        match self.store.flow.last_round {
            // Every unknown has its turn in the next round anyway.
            Some(_) => self.store.deliver(position, |_| {}),
            None => self.store.queue_successors(position, worklist),
        }
    }

    fn finish_visit(&mut self, position: u32, update: Option<Update>) -> Result<()> {
        self.store.finish_visit(position, update)
    }
}

pub(super) fn solve(job: &mut Job<'_>, iteration: &mut Iteration) -> Result<States> {
    let Job { graph, problem, plan: Plan { schedule, .. }, kind, .. } = *job;
    let order = order_for(graph, problem.walk(schedule == ScheduleKind::Loops), &problem.options.widening_points)?;
    let mut states = States::default();
    states.reset(graph, problem.scope().meter())?;
    let (mut plain, descends) = (ProblemFlow::new(problem, problem.lattice()), kind == SolutionKind::GreatestFixpoint);
    if descends {
        let top = problem.domain().top(problem.scope())?;
        order.nodes().iter().for_each(|&node| states.preset(node, graph.onward(node, problem.direction), &top));
        plain.trace.iter_mut().for_each(|trace| trace.start = top.clone());
    }
    let flow = EquationFlow { plain, graph, problem, descends, has_overshot: false, last_round: None };
    let mut store = StateStore::new(&mut states, graph, &order, Delivery::OnVisit, flow);
    if schedule == ScheduleKind::Loops {
        iteration.start(&order)?;
        iteration.follow_loops(&mut store, &Extrapolation::of(graph, problem, kind), &mut job.budget)?;
        return Ok(states);
    }
    let mut unknowns = Unknowns { store, has_changed: false };
    unknowns.solve(job, iteration)?;
    // Size limits make even builtin transfers non-monotone. Joins then climb back to a post-fixpoint.
    if unknowns.store.flow.has_overshot {
        unknowns.store.flow.descends = false;
        unknowns.solve(job, iteration)?;
    }
    Ok(states)
}

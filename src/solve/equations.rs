//! Equation systems, greatest fixpoints, Kleene iteration and the trace.
//!
//! A node is an unknown and the edges into it are its arguments. Its right-hand side merges what they
//! deliver and applies the node's statements, so a data-flow problem is the case where every merge is a join.

use crate::engine::store::states::{StateSystem, States};
use crate::engine::{
    Budget, Change, Flow, Growth, Iteration, ProblemFlow, System, Visit, Worklist, order_for, thresholds,
};
use crate::error::Result;
use crate::graph::{Direction, Graph};
use crate::lattice::{Domain, Scope, State};
use crate::problem::{Merge, Problem, SolutionKind, Step, Strategy, Update};
use crate::program::Site;

struct EquationFlow<'a> {
    plain: ProblemFlow<'a>,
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

impl Flow for EquationFlow<'_> {
    fn domain(&self) -> &Domain {
        self.plain.domain()
    }

    fn scope(&self) -> &Scope {
        self.plain.scope()
    }

    fn direction(&self) -> Direction {
        self.plain.direction()
    }

    fn source(&mut self, node: u32, is_start: bool) -> Result<State> {
        self.plain.source(node, is_start)
    }

    fn transfer(&mut self, site: Site, state: &mut State) -> Result<()> {
        self.plain.transfer(site, state)
    }

    fn merge(&mut self, node: u32, states: &States) -> Option<Result<State>> {
        let is_special = self.problem.merges.get(&node).is_some_and(|merge| !matches!(merge, Merge::Join));
        (is_special || self.descends || self.last_round.is_some()).then(|| self.evaluate(node, states))
    }
}

/// The system of states, with rounds counted and steps reported.
struct Equations<'a> {
    system: StateSystem<'a, EquationFlow<'a>>,
    nodes: &'a [u32],
    steps: u64,
    /// Stays 0 without Kleene iteration.
    round: u64,
    round_changed: bool,
}

impl System for Equations<'_> {
    fn visit(&mut self, position: u32, visit: Visit, worklist: &mut Worklist) -> Result<Change> {
        let EquationFlow { graph, problem, descends, .. } = self.system.flow;
        let (is_kleene, node) = (problem.options.strategy == Strategy::Kleene, self.nodes[position as usize]);
        if is_kleene && position == 0 {
            let delivered = (0..graph.edge_count() as u32).map(|edge| self.system.states().delivered_by(edge).clone());
            self.system.flow.last_round = Some(delivered.collect());
            (self.round, self.round_changed) = (self.round + 1, self.round == 0);
        }
        let old = self.system.states().entering(node).clone();
        let change = self.system.visit(position, if descends { Visit::Replace } else { visit }, worklist)?;
        self.round_changed |= change != Change::None;
        if is_kleene && self.round_changed && position as usize + 1 == self.nodes.len() {
            (0..=position).for_each(|position| worklist.insert(position));
        }
        self.steps += 1;
        if problem.options.tracer.is_some() {
            let update = match (visit, change) {
                _ if descends => Update::Meet,
                (_, Change::Shrank) => Update::Narrow,
                (Visit::CloseLoop { growth, .. }, Change::Grew) if growth != Growth::Join => Update::Widen,
                (Visit::Replace | Visit::EnterLoop { afresh: true }, _) => Update::Replace,
                _ => Update::Join,
            };
            let states = self.system.states();
            let (entering, leaving) = (states.entering(node).clone(), states.leaving(node).clone());
            let changed = !problem.domain().equal(&old, &entering, problem.scope())?;
            Step { number: self.steps, round: self.round, node, update, changed, entering, leaving }.report(problem)?;
        }
        Ok(change)
    }
}

pub(super) fn solve(
    graph: &Graph,
    problem: &Problem,
    kind: SolutionKind,
    iteration: &mut Iteration,
    budget: &mut Budget,
) -> Result<Box<States>> {
    let (widens, descends) = (kind == SolutionKind::Widened, kind == SolutionKind::GreatestFixpoint);
    let order = order_for(graph, problem.walk(widens), &problem.options)?;
    let thresholds = if widens { thresholds::of(graph, problem) } else { Vec::new() };
    let mut states = Box::<States>::default();
    states.reset(graph, problem.scope())?;
    if descends {
        let top = problem.domain().top(problem.scope())?;
        order.nodes().iter().for_each(|&node| states.preset(node, graph.onward(node, problem.direction), &top));
    }
    let flow = EquationFlow {
        plain: ProblemFlow::new(problem),
        graph,
        problem,
        descends,
        has_overshot: false,
        last_round: None,
    };
    let system = states.system(graph, &order, flow, &thresholds);
    let mut equations = Equations { system, nodes: order.nodes(), steps: 0, round: 0, round_changed: false };
    iteration.start(&order, widens)?;
    iteration.run(&mut equations, &order, &problem.options, budget)?;
    // Size limits make even builtin transfers non-monotone. Joins then climb back to a post-fixpoint.
    if equations.system.flow.has_overshot {
        equations.system.flow.descends = false;
        iteration.start(&order, false)?;
        iteration.run(&mut equations, &order, &problem.options, budget)?;
    }
    Ok(states)
}

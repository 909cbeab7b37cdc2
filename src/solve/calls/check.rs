//! Confirms the states of every context against the host's own graph, without trusting the schedule.

use std::cell::RefCell;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::layout::{FlowPoint, Layout, in_flow};
use super::semantics::{Reply, Semantics};
use crate::error::{Error, Result, TryGrow, error};
use crate::graph::Graph;
use crate::lattice::State;
use crate::problem::{Point, describe_site};
use crate::program::{Site, Stmt};

/// The states that a method has found, by context.
pub(super) trait ContextStates {
    fn semantics(&self) -> &dyn Semantics;

    fn contexts(&self, procedure: u32) -> Range<u32>;

    fn entry(&self, context: u32) -> Result<State>;

    fn summary(&self, context: u32) -> Result<State>;

    /// The place lies in the context's procedure.
    fn state(&self, context: u32, point: FlowPoint) -> Result<State>;

    /// The context that answers a call's request of this index, which is for `target`.
    fn callee(&self, context: u32, call: u32, index: usize, target: u32) -> Option<u32>;
}

/// Each root has a context, each context is a post-fixpoint that its summary covers, and each call
/// takes the summary of a context whose entry covers what the call brings.
pub(super) fn check_contexts(
    contexts: &dyn ContextStates,
    graph: &Graph,
    layout: &Layout,
    roots: &[(u32, State)],
) -> Result<()> {
    let semantics = contexts.semantics();
    let problem = semantics.problem();
    let domain = semantics.domain();
    let name = |procedure| super::name_of(problem, procedure);
    for (procedure, value) in roots {
        let mut is_covered = false;
        for context in contexts.contexts(*procedure) {
            is_covered = is_covered || domain.leq(value, &contexts.entry(context)?, problem.scope())?;
        }
        if !is_covered {
            return Err(error!(CheckFailed, "no context of `{}` covers its value as a root", name(*procedure)));
        }
    }
    let mut nodes = Vec::new();
    nodes.make_room(graph.node_count())?;
    nodes.extend(graph.nodes());
    nodes.sort_by_key(|&node| layout.owner(node));
    let brought = RefCell::default();
    for members in nodes.chunk_by(|&a, &b| layout.owner(a) == layout.owner(b)) {
        let procedure = layout.owner(members[0]);
        for (index, context) in contexts.contexts(procedure).enumerate() {
            let checker = Checker { contexts, semantics, graph, layout, procedure, context, brought: &brought };
            let placed = |error: Error| error.at(format_args!("context {index} of `{}`", name(procedure)));
            members.iter().try_for_each(|&node| checker.node_and_edges(node)).map_err(placed)?;
        }
    }
    Ok(())
}

struct Checker<'a> {
    contexts: &'a dyn ContextStates,
    semantics: &'a dyn Semantics,
    graph: &'a Graph,
    layout: &'a Layout,
    procedure: u32,
    context: u32,
    /// By context: what the latest call has brought to it.
    brought: &'a RefCell<FxHashMap<u32, State>>,
}

impl Checker<'_> {
    fn cover(&self, what: &str, required: &State, held: &State) -> Result<()> {
        self.semantics.domain().check_covered(what, required, held, self.semantics.problem().scope())
    }

    fn cover_next(&self, what: &str, required: &State, held: &State, latest: &mut State) -> Result<()> {
        self.semantics.domain().check_next_covered(what, required, held, latest, self.semantics.problem().scope())
    }

    /// The state that is held at the point, which has to cover `required`.
    fn held(&self, site: Site, done: u32, what: &str, required: &State) -> Result<State> {
        let held = self.contexts.state(self.context, FlowPoint { site, done })?;
        self.cover(what, required, &held).map(|()| held)
    }

    fn node_and_edges(&self, node: u32) -> Result<()> {
        let at = |site| move |error: Error| error.at(describe_site(self.graph, site));
        let problem = self.semantics.problem();
        self.node(node).map_err(at(Site::Node(node)))?;
        let held = self.contexts.state(self.context, FlowPoint { site: Site::Node(node), done: 0 })?;
        let mut latest = State::Unreachable;
        for (edge, source) in self.graph.onward(node, problem.direction.reversed()) {
            let end = FlowPoint::of(Point::leaving(Site::Node(source), problem.direction), problem);
            (self.through(Site::Edge(edge), "what enters it", &self.contexts.state(self.context, end)?))
                .and_then(|delivered| self.cover_next("what it delivers", &delivered, &held, &mut latest))
                .map_err(at(Site::Edge(edge)))?;
        }
        Ok(())
    }

    fn node(&self, node: u32) -> Result<()> {
        let problem = self.semantics.problem();
        let site = Site::Node(node);
        let entry = self.contexts.entry(self.context)?;
        let leaving = if self.layout.start(self.procedure) == Some(node) && entry.is_reachable() {
            self.through(site, "the entry value", &self.semantics.begin(self.procedure, &entry)?)?
        } else if problem.seeds_every_node() {
            self.through(site, "the seed", &self.semantics.domain().bottom(problem.scope())?)?
        } else {
            self.through(site, "nothing", &State::Unreachable)?
        };
        if self.layout.end(self.procedure) == Some(node) && leaving.is_reachable() {
            let result = self.semantics.summarise(self.procedure, &leaving)?;
            self.cover("what it returns", &result, &self.contexts.summary(self.context)?)?;
        }
        Ok(())
    }

    /// Checks the states within a site, and returns the one that leaves it.
    fn through(&self, site: Site, what: &str, entering: &State) -> Result<State> {
        let problem = self.semantics.problem();
        let count = problem.code().at(site).len() as u32;
        let mut state = self.held(site, 0, what, entering)?;
        let mut start = 0;
        for ((_, statement), done) in in_flow(problem, site, 0..count).zip(0..) {
            let Stmt::Call(call) = statement else { continue };
            self.semantics.run(site, start..done, &mut state)?;
            let before = self.held(site, done, "the value before a call", &state)?;
            start = done + 1;
            state = self.held(site, start, "the value after a call", &self.call(call, &before)?)?;
        }
        self.semantics.run(site, start..count, &mut state)?;
        self.held(site, count, "the result of its transfer", &state)
    }

    fn call(&self, call: u32, before: &State) -> Result<State> {
        if !before.is_reachable() {
            return Ok(State::Unreachable);
        }
        let mut requests = 0..;
        self.semantics.call(call, before, &mut |target, entry| {
            let callee = requests.next().and_then(|index| self.contexts.callee(self.context, call, index, target));
            let callee = callee.filter(|callee| self.contexts.contexts(target).contains(callee)).ok_or_else(|| {
                error!(
                    CheckFailed,
                    "a call has no context of `{}`",
                    self.semantics.problem().procedures[target as usize].name
                )
            })?;
            let held = self.contexts.entry(callee)?;
            self.cover_next("what a call brings", &entry, &held, self.brought.borrow_mut().entry(callee).or_default())?;
            Ok(Reply { entry: held, summary: self.contexts.summary(callee)? })
        })
    }
}

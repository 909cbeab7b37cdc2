//! The values that a solve meets, on which laws are tried.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::error::{ErrorKind, Result};
use crate::graph::Graph;
use crate::lattice::{Domain, Scope, State};
use crate::problem::{Calls, Problem, SolutionKind, Strategy, Transfer};
use crate::program::Site;
use crate::solve::Solver;

/// What each solve keeps of the values that enter and leave one site.
const PER_SITE: usize = 8;
/// A solve in a broken lattice may never end, and the first values are as good as any.
const BASE_STEPS: u64 = 2_000;
const STEPS_PER_NODE: u64 = 20;

/// Adds a reachable value that is new. The order may be the very thing that is broken, so the text counts too.
pub(super) fn add_distinct(values: &mut Vec<State>, value: &State, domain: &Domain, scope: &Scope) -> Result<()> {
    for known in values.iter() {
        if domain.equal(known, value, scope)? && domain.describe(known, scope)? == domain.describe(value, scope)? {
            return Ok(());
        }
    }
    values.extend(value.is_reachable().then(|| value.clone()));
    Ok(())
}

/// At most `count` of the values, evenly spaced.
pub(super) fn spread(values: &[State], count: usize) -> Vec<State> {
    values.iter().step_by(values.len().div_ceil(count).max(1)).cloned().collect()
}

/// A transfer that changes nothing, so that it can watch any of the solvers.
#[derive(Default)]
struct Recorder(RefCell<FxHashMap<Site, Vec<State>>>);

impl Transfer for Recorder {
    fn apply(&self, site: Site, state: &mut State, domain: &Domain, scope: &Rc<Scope>) -> Result<()> {
        let mut met = self.0.borrow_mut();
        let values = met.entry(site).or_default();
        if values.len() < PER_SITE { add_distinct(values, state, domain, scope) } else { Ok(()) }
    }
}

/// The values at the ends of each site, in a fixpoint iteration and on single paths. The latter
/// have not been joined yet, so they show where a transfer is not distributive.
pub(super) fn met(graph: &Rc<Graph>, problem: &Problem) -> Result<Vec<(Site, Vec<State>)>> {
    let (mut watched, recorder) = (problem.clone(), Rc::new(Recorder::default()));
    let sites: Vec<Site> = graph.nodes().map(Site::Node).chain(graph.edges().map(|edge| Site::Edge(edge.0))).collect();
    for &site in &sites {
        let statements = problem.code().at(site);
        if !statements.is_empty() {
            watched.code_mut().truncate(site, 0);
            watched.add_callback(site, 1, recorder.clone())?;
            statements.iter().try_for_each(|&statement| watched.code_mut().append(site, statement))?;
        }
        if !statements.is_empty() || matches!(site, Site::Node(_)) {
            watched.add_callback(site, 1, recorder.clone())?;
        }
    }
    // The recorder now comes before every statement.
    watched.calls.iter_mut().for_each(|call| call.offset += 1);
    let options = &mut watched.options;
    options.max_steps = options.max_steps.or(Some(BASE_STEPS + STEPS_PER_NODE * graph.node_count() as u64));
    (options.tracer, options.strategy) = (None, Strategy::Worklist);
    if options.calls == Calls::Functional {
        options.calls = Calls::Tabulation;
    }
    let mut met: Vec<(Site, Vec<State>)> = sites.into_iter().map(|site| (site, Vec::new())).collect();
    let own_kind = problem.options.solution.filter(|&kind| kind != SolutionKind::JoinOverPaths);
    for kind in [own_kind, Some(SolutionKind::JoinOverPaths)] {
        watched.options.solution = kind;
        if let Err(error) = Solver::default().solve(graph, &Rc::new(watched.clone())) {
            let has_no_paths = kind != own_kind && error.kind() == ErrorKind::Unsupported;
            if !has_no_paths && !matches!(error.kind(), ErrorKind::StepBudget | ErrorKind::MemoryBudget) {
                return Err(error);
            }
        }
        let recorded = recorder.0.take();
        for (site, values) in &mut met {
            let mut new = recorded.get(site).into_iter().flatten();
            new.try_for_each(|value| add_distinct(values, value, problem.domain(), problem.scope()))?;
        }
    }
    Ok(met)
}

//! Confirms a solution without trusting the solver: no order, no worklist, no dense rows.

use super::{Point, Solution};
use crate::error::{Result, error};
use crate::graph::Graph;
use crate::lattice::{Domain, Scope, State};
use crate::program::Site;

/// Every start covers its boundary value, every transfer's result is covered, and every edge delivers
/// no more than its target holds.
pub(super) fn post_fixpoint(solution: &Solution) -> Result<()> {
    constraints(solution, &|point| solution.state(point))
}

/// The constraints of the solution's problem, on the values that `state_at` gives.
pub(super) fn constraints(solution: &Solution, state_at: &dyn Fn(Point) -> Result<State>) -> Result<()> {
    let (graph, problem) = (&*solution.graph, &*solution.problem);
    let (domain, scope, direction) = (problem.domain(), problem.scope(), problem.direction);
    let entering = |site| state_at(Point::entering(site, direction));
    let leaving = |site| state_at(Point::leaving(site, direction));
    let through = |site, mut state| problem.run(site, problem.code().at(site), &mut state).map(|()| state);
    let cover = |site, what: &str, required: &State, held: &State| {
        cover(domain, scope, what, required, held).map_err(|error| error.at(describe_site(graph, site)))
    };
    for (edge, ..) in graph.edges() {
        let Some((source, target)) = graph.ends(edge, direction) else { continue };
        let site = Site::Edge(edge);
        let delivered = through(site, leaving(Site::Node(source))?)?;
        if !problem.merges.contains_key(&target) {
            cover(site, "what it delivers", &delivered, &entering(Site::Node(target))?)?;
        }
        cover(site, "the result of its transfer", &delivered, &leaving(site)?)?;
    }
    for node in graph.nodes() {
        let site = Site::Node(node);
        let held = entering(site)?;
        if let Some(merge) = problem.merges.get(&node) {
            let arguments = problem.arguments(graph, node, &|edge| leaving(Site::Edge(edge)))?;
            cover(site, "the merge of its arguments", &merge.apply(node, &arguments, problem)?, &held)?;
        } else if graph.is_start(node, direction) {
            cover(site, "the boundary value", &problem.boundary_value(node)?, &held)?;
        } else if problem.seeds_every_node() {
            cover(site, "the seed", &domain.bottom(scope)?, &held)?;
        }
        cover(site, "the result of its transfer", &through(site, held)?, &leaving(site)?)?;
    }
    Ok(())
}

pub(super) fn cover(domain: &Domain, scope: &Scope, what: &str, required: &State, held: &State) -> Result<()> {
    if domain.leq(required, held, scope)? {
        return Ok(());
    }
    let (required, held) = (domain.describe(required, scope)?, domain.describe(held, scope)?);
    Err(error!(CheckFailed, "{what} is {required}, which {held} does not cover"))
}

/// The site's number with the host's names.
pub(super) fn describe_site(graph: &Graph, site: Site) -> String {
    match site {
        Site::Edge(edge) => match graph.ends(edge, Default::default()) {
            Some((from, to)) => format!("{site} ({} -> {})", graph.name(from), graph.name(to)),
            None => site.to_string(),
        },
        Site::Node(node) | Site::Boundary(node) => format!("{site} ({})", graph.name(node)),
        Site::Boundaries => site.to_string(),
    }
}

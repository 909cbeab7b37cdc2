//! Confirms a solution without trusting the solver: no order, no worklist, no dense rows.

use crate::error::Result;
use crate::lattice::State;
use crate::problem::{Point, describe_site};
use crate::program::Site;
use crate::solve::Solution;

impl Solution {
    /// Confirms every constraint, or names the node or edge that breaks one.
    pub(crate) fn check(&self) -> Result<()> {
        self.restore_size_limit();
        if let sources @ [_, ..] = &self.values.solutions_to_check()[..] {
            return sources.iter().try_for_each(|source| source.check());
        }
        self.values.check_own_constraints(self).unwrap_or_else(|| check_post_fixpoint(self))
    }
}

/// Every start covers its boundary value, every transfer's result is covered, and every edge delivers
/// no more than its target holds.
fn check_post_fixpoint(solution: &Solution) -> Result<()> {
    let (graph, problem) = (&*solution.graph, &*solution.problem);
    let (domain, scope, direction) = (problem.domain(), problem.scope(), problem.direction);
    let entering = |site| solution.state(Point::entering(site, direction));
    let leaving = |site| solution.state(Point::leaving(site, direction));
    let cover = |site, what: &str, required: &State, held: &State| {
        domain.check_covered(what, required, held, scope).map_err(|error| error.at(describe_site(graph, site)))
    };
    let mut common_boundary_value = None;
    for node in graph.nodes() {
        let site = Site::Node(node);
        let held = entering(site)?;
        let mut latest = State::Unreachable;
        for (edge, source) in graph.onward(node, direction.reversed()) {
            let site = Site::Edge(edge);
            let (delivered, stored) = (problem.through(site, &leaving(Site::Node(source))?)?, leaving(site)?);
            if !problem.merges.contains_key(&node) {
                let covered = domain.check_next_covered("what it delivers", &delivered, &held, &mut latest, scope);
                covered.map_err(|error| error.at(describe_site(graph, site)))?;
            }
            cover(site, "the result of its transfer", &delivered, &stored)?;
        }
        if let Some(merge) = problem.merges.get(&node) {
            let arguments = problem.arguments(graph, node, &|edge| leaving(Site::Edge(edge)))?;
            cover(site, "the merge of its arguments", &merge.apply(node, &arguments, problem)?, &held)?;
        } else if graph.is_start(node, direction) {
            let is_common = problem.has_common_boundary_value(node);
            let known = common_boundary_value.clone().filter(|_| is_common);
            let value = known.map_or_else(|| problem.boundary_value(node), Ok)?;
            cover(site, "the boundary value", &value, &held)?;
            common_boundary_value = is_common.then_some(value).or(common_boundary_value);
        } else if problem.seeds_every_node() {
            cover(site, "the seed", &domain.bottom(scope)?, &held)?;
        }
        cover(site, "the result of its transfer", &problem.through(site, &held)?, &leaving(site)?)?;
    }
    Ok(())
}

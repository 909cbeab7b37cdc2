//! Explanations and steps as sentences.

use super::explain::{Cause, Explanation, Symptom, bound_of, is_may};
use crate::error::Result;
use crate::graph::{Direction, Graph};
use crate::problem::{Point, Problem, Step, Update};
use crate::program::{Action, Site};
use crate::solve::Solution;

/// A node or an edge by the host's names.
pub(super) fn place(graph: &Graph, site: Site) -> String {
    match (site, graph.ends(if let Site::Edge(edge) = site { edge } else { u32::MAX }, Direction::Forward)) {
        (_, Some((from, to))) => format!("`{} -> {}`", graph.name(from), graph.name(to)),
        (Site::Node(node), _) => format!("`{}`", graph.name(node)),
        _ => site.to_string(),
    }
}

impl Step {
    /// One line of a trace.
    pub(crate) fn describe(&self, graph: &Graph, problem: &Problem) -> Result<String> {
        let update = match self.update {
            _ if !self.changed => "same",
            Update::Join => "join",
            Update::Meet => "meet",
            Update::Replace => "set",
            Update::Widen => "widen",
            Update::Narrow => "narrow",
            Update::Path => "path",
        };
        let round = if self.round == 0 { String::new() } else { format!("round {} ", self.round) };
        let [entering, leaving] =
            [&self.entering, &self.leaving].map(|it| problem.domain().describe(it, problem.scope()));
        let (entering, leaving) = (entering?, leaving?);
        let result = if entering == leaving { String::new() } else { format!("  =>  {leaving}") };
        Ok(format!("{:>4} {round}{update:<6} {}: {entering}{result}", self.number, graph.name(self.node)))
    }
}

impl Solution {
    fn position(&self, Point { site, offset }: Point) -> String {
        let place = place(&self.graph, site);
        match offset {
            0 => format!("before {place}"),
            Point::END => format!("after {place}"),
            _ => format!("after statement {offset} of {place}"),
        }
    }

    fn complaint(&self, symptom: Symptom) -> String {
        match symptom {
            Symptom::Fact(fact) if is_may(&self.problem) => format!("fact {fact} may hold"),
            Symptom::Fact(fact) => format!("fact {fact} need not hold"),
            Symptom::Unbounded { var, above } => {
                format!("`{}` has no {} bound", self.problem.scope().terms().name(var), side(above))
            }
        }
    }

    pub(super) fn without_symptom(&self, point: Point, symptom: Symptom) -> Result<String> {
        let position = self.position(point);
        Ok(match symptom {
            _ if !self.is_reachable(point)? => format!("no run gets {position}"),
            Symptom::Fact(fact) if is_may(&self.problem) => format!("fact {fact} holds on no path {position}"),
            Symptom::Fact(fact) => format!("fact {fact} holds on every path {position}"),
            Symptom::Unbounded { var, above } => {
                let bound = self.facts(point, var.into())?.and_then(|facts| bound_of(facts, above));
                let name = self.problem.scope().terms().name(var).into_owned();
                bound.map_or(format!("no run gets {position}"), |bound| {
                    format!("`{name}` has the {} bound {bound} {position}", side(above))
                })
            }
        })
    }

    /// `source` is the symptom at the origin, which may be one of another variable.
    pub(super) fn with_symptom(&self, point: Point, [symptom, source]: [Symptom; 2], found: &Explanation) -> String {
        let (problem, Point { site, offset }) = (&self.problem, found.origin);
        let place = place(&self.graph, site);
        let statement = || format!("statement {} of {place}", offset + 1);
        let action = problem.code().at(site).get(offset as usize).and_then(|&at| problem.code().action(at));
        let reason = match (found.cause, source, action) {
            (Cause::Boundary, Symptom::Fact(_), _) if is_may(problem) => format!("it holds at the start, {place}"),
            (Cause::Boundary, Symptom::Fact(_), _) => format!("it does not hold at the start, {place}"),
            (Cause::Boundary, ..) => format!("it has none at the start, {place}"),
            (Cause::UnknownValue, ..) => format!("{} gives it an unknown value", statement()),
            (Cause::Call, ..) => format!("it comes out so from the call in {}", statement()),
            (Cause::Join, ..) => format!("the join at {place} lost it"),
            (Cause::Widening, ..) => format!("the widening at {place} lost it"),
            (_, Symptom::Fact(_), _) if is_may(problem) => format!("{} generates it", statement()),
            (_, Symptom::Fact(_), _) => format!("{} kills it", statement()),
            (_, _, Some(Action::Assign(_))) => {
                format!("the value in {} may wrap, reaches its type's limit, or is beyond the domain", statement())
            }
            _ => format!("the callback in {} lost it", statement()),
        };
        let via = if source == symptom { String::new() } else { format!(", because {}", self.complaint(source)) };
        let mut nodes = Vec::new();
        for &site in &found.path {
            match site {
                Site::Edge(edge) => {
                    let (from, to) = self.graph.ends(edge, problem.direction).unwrap_or_default();
                    nodes.extend(nodes.is_empty().then_some(from).into_iter().chain([to]));
                }
                Site::Node(node) if nodes.is_empty() => nodes.push(node),
                _ => {}
            }
        }
        let names: Vec<_> = nodes.iter().map(|&node| self.graph.name(node)).collect();
        let path = names.join(if problem.direction == Direction::Forward { " -> " } else { " <- " });
        format!("{} {}{via}: {reason}\npath: {path}", self.complaint(symptom), self.position(point))
    }
}

fn side(above: bool) -> &'static str {
    if above { "upper" } else { "lower" }
}

//! The bounds at which widening stops.

use crate::engine::Growth;
use crate::graph::Graph;
use crate::number::Int;
use crate::problem::{Problem, check_site};
use crate::program::{Stmt, Term};

/// The host's thresholds and the automatic ones, sorted.
pub(crate) fn of(graph: &Graph, problem: &Problem) -> Vec<Int> {
    let is_automatic = problem.options.has_automatic_thresholds && problem.domain().numeric().is_some();
    let mut thresholds = if is_automatic { compared_constants(graph, problem) } else { Vec::new() };
    thresholds.extend_from_slice(&problem.options.thresholds);
    thresholds.sort_unstable();
    thresholds.dedup();
    thresholds
}

/// Finds them at the first widening, which most small functions never come to.
#[derive(Default)]
pub(crate) struct LazyThresholds(Option<Vec<Int>>);

impl LazyThresholds {
    /// Those to widen with, or `None` if the growth is a join.
    #[inline]
    pub(crate) fn for_growth(&mut self, growth: Growth, graph: &Graph, problem: &Problem) -> Option<&[Int]> {
        match growth {
            Growth::Join => None,
            Growth::WidenToThresholds => Some(self.0.get_or_insert_with(|| of(graph, problem))),
            Growth::Widen => Some(&[]),
        }
    }
}

fn compared_constants(graph: &Graph, problem: &Problem) -> Vec<Int> {
    let terms = problem.scope().terms();
    let mut constants = vec![Int::ZERO];
    let mut collect = |term| {
        if let Term::Compare(_, left, right) = term {
            constants.extend([left, right].into_iter().filter_map(|side| terms.as_constant(side)).cloned());
        }
    };
    // A dump has nothing of what was removed, and has to give the same answer.
    let sites = problem.code().sites().filter(|&(site, _)| !graph.has_removals() || check_site(graph, site).is_ok());
    for &statement in sites.flat_map(|(_, statements)| statements) {
        match statement {
            Stmt::Assume(condition) | Stmt::Assert { condition, .. } => terms.walk(condition, &mut collect),
            Stmt::Assign(pairs) => problem.code().pairs(pairs).iter().for_each(|pair| terms.walk(pair.1, &mut collect)),
            _ => {}
        }
    }
    constants
}

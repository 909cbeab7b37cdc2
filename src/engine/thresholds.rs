//! The bounds at which widening stops.

use std::cell::OnceCell;

use crate::graph::Graph;
use crate::number::Int;
use crate::problem::{Problem, check_site};
use crate::program::{Stmt, Term};

/// The host's thresholds and the automatic ones. They are found at the first widening, which most small functions
/// never come to. The default has none.
#[derive(Default)]
pub(crate) struct Thresholds<'a> {
    source: Option<(&'a Graph, &'a Problem)>,
    sorted: OnceCell<Vec<Int>>,
}

impl<'a> Thresholds<'a> {
    pub(crate) fn of(graph: &'a Graph, problem: &'a Problem) -> Self {
        Thresholds { source: Some((graph, problem)), sorted: OnceCell::new() }
    }

    pub(super) fn sorted(&self) -> &[Int] {
        let Some((graph, problem)) = self.source else { return &[] };
        self.sorted.get_or_init(|| {
            let is_automatic = problem.options.has_automatic_thresholds && problem.domain().numeric().is_some();
            let mut thresholds = if is_automatic { compared_constants(graph, problem) } else { Vec::new() };
            thresholds.extend_from_slice(&problem.options.thresholds);
            thresholds.sort_unstable();
            thresholds.dedup();
            thresholds
        })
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
            Stmt::GenKill { .. } | Stmt::Table(_) | Stmt::Call(_) | Stmt::Callback(_) => {}
        }
    }
    constants
}

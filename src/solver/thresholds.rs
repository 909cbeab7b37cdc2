//! The bounds at which widening stops.

use super::Problem;
use crate::program::{Int, Stmt, Term};

/// The host's thresholds and the automatic ones, sorted.
pub(super) fn of(problem: &Problem) -> Vec<Int> {
    let is_automatic = problem.options.has_automatic_thresholds && problem.domain().numeric().is_some();
    let mut thresholds = if is_automatic { compared_constants(problem) } else { Vec::new() };
    thresholds.extend_from_slice(&problem.options.thresholds);
    thresholds.sort_unstable();
    thresholds.dedup();
    thresholds
}

fn compared_constants(problem: &Problem) -> Vec<Int> {
    let terms = problem.scope().terms();
    let mut constants = vec![Int::ZERO];
    let mut collect = |term| {
        if let Term::Compare(_, left, right) = term {
            constants.extend([left, right].into_iter().filter_map(|side| terms.as_constant(side)).cloned());
        }
    };
    for &statement in problem.code().sites().flat_map(|(_, statements)| statements) {
        match statement {
            Stmt::Assume(condition) | Stmt::Assert { condition, .. } => terms.walk(condition, &mut collect),
            Stmt::Assign(pairs) => problem.code().pairs(pairs).iter().for_each(|pair| terms.walk(pair.1, &mut collect)),
            _ => {}
        }
    }
    constants
}

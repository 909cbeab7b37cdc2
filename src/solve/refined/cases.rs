//! Finds the conditions that count as branches, and the ways in which each can hold.

use rustc_hash::FxHashMap;

use crate::domain::Case;
use crate::domain::values::may_hold;
use crate::error::{Result, TryGrow};
use crate::graph::Graph;
use crate::problem::Problem;
use crate::program::{Comparison, Expr, Site, Stmt, Term, Terms, Type};

/// A condition with more cases than this is taken as a whole.
const MOST_CASES: usize = 4;

pub(in crate::solve) type Cases = FxHashMap<Expr, Vec<Case>>;

/// The conditions with an `or` or a `!=` whose cases could make a difference later, each with those cases.
pub(in crate::solve) fn find_cases(graph: &Graph, problem: &Problem) -> Result<Cases> {
    let mut found = FxHashMap::default();
    if problem.domain().numeric().is_none() {
        return Ok(found);
    }
    let is_read_again = read_again(graph, problem)?;
    let signless = signless_types(problem);
    for (_, statements) in problem.code().sites() {
        for &statement in statements {
            let Stmt::Assume(condition) = statement else { continue };
            let mut matters = problem.has_callbacks();
            problem.each_variable(statement, &mut |var, _| matters |= is_read_again[var.index()]);
            if matters && !found.contains_key(&condition) {
                let cases = CaseFinder { terms: &mut problem.scope().terms_mut(), signless: &signless }
                    .cases_of(condition, true, 0);
                found.extend((cases.len() > 1).then_some((condition, cases)));
            }
        }
    }
    Ok(found)
}

/// By variable: whether more than one branch or other statement reads it. The edges out of a node are one branch.
fn read_again(graph: &Graph, problem: &Problem) -> Result<Vec<bool>> {
    let count = problem.scope().terms().variable_count();
    let (mut readers, mut is_read_again) = (Vec::new(), Vec::new());
    readers.try_refill(count, None)?;
    is_read_again.try_refill(count, false)?;
    for (site, statements) in problem.code().sites() {
        for (&statement, offset) in statements.iter().zip(0..) {
            let is_branch = matches!((site, statement, offset), (Site::Edge(_), Stmt::Assume(_), 0));
            let reader = if is_branch { (Site::Node(problem.node_of(graph, site)), u32::MAX) } else { (site, offset) };
            problem.each_variable(statement, &mut |var, is_written| {
                if !is_written {
                    is_read_again[var.index()] |= *readers[var.index()].get_or_insert(reader) != reader;
                }
            });
        }
    }
    Ok(is_read_again)
}

/// In a relational domain, the types whose values the problem also reads with the other sign.
fn signless_types(problem: &Problem) -> Vec<Type> {
    let (code, terms) = (problem.code(), problem.scope().terms());
    let mut types = Vec::new();
    if problem.domain().numeric().is_some_and(|numeric| numeric.is_relational()) {
        let statements = code.sites().flat_map(|(_, statements)| statements);
        for expr in statements.flat_map(|&statement| code.expressions(statement)) {
            terms.walk(expr, &mut |term| {
                let viewed = term.operands().filter_map(|operand| terms.viewed_operand(operand));
                for ty in viewed.filter(|&it| terms.has_variable(it)).map(|it| terms.ty(it)) {
                    types.extend((!types.contains(&ty)).then_some(ty));
                }
            });
        }
    }
    types
}

struct CaseFinder<'a> {
    terms: &'a mut Terms,
    signless: &'a [Type],
}

impl CaseFinder<'_> {
    /// The sides of a `!=` lie in one order, and a split in that loses what the other order has shown.
    fn has_two_sides(&self, ty: Type) -> bool {
        ty != Type::Condition && !self.signless.contains(&ty)
    }

    /// Cases that together have every run on which the condition is `holds`. Operands stay in the order of evaluation.
    fn cases_of(&mut self, condition: Expr, holds: bool, depth: usize) -> Vec<Case> {
        let whole = || vec![vec![(condition, holds)]];
        let cases = match self.terms.term(condition) {
            _ if depth > 2 * MOST_CASES => return whole(),
            Term::Not(operand) => self.cases_of(operand, !holds, depth + 1),
            term @ (Term::And(left, right) | Term::Or(left, right)) => {
                // The value of the first operand on which the second is evaluated.
                let onward = matches!(term, Term::And(..));
                let seconds = self.cases_of(right, holds, depth + 1);
                let (mut cases, firsts) = match holds == onward {
                    true => (Vec::new(), self.cases_of(left, onward, depth + 1)),
                    false => (self.cases_of(left, holds, depth + 1), vec![vec![(left, onward)]]),
                };
                for first in &firsts {
                    cases.extend(seconds.iter().map(|second| [&first[..], second].concat()));
                }
                cases
            }
            Term::Compare(comparison @ (Comparison::Equal | Comparison::NotEqual), left, right)
                if holds == (comparison == Comparison::NotEqual) && self.has_two_sides(self.terms.ty(left)) =>
            {
                let terms = &mut *self.terms;
                // With one side only, or at the limits on expressions, the condition stays as it is.
                let side = |(low, high)| {
                    let less = terms.compare(Comparison::Less, low, high).ok().filter(|&less| may_hold(less, terms))?;
                    Some(vec![(less, true)])
                };
                [(left, right), (right, left)].into_iter().map(side).collect::<Option<_>>().unwrap_or_else(whole)
            }
            _ => return whole(),
        };
        if cases.len() <= MOST_CASES { cases } else { whole() }
    }
}

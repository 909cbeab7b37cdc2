//! Finds the thresholds of a problem.
//!
//! Each one that a bound passes costs a round of its loop. So a variable gets only the constants that can bear on it:
//! those that limit it, or a variable that assignments, comparisons or calls connect it with. A constant limits what it
//! is compared with, directly or as the value of a variable, and the result of `min`, `max` and `%`.

use std::cell::OnceCell;

use crate::error::{Result, TryGrow};
use crate::graph::Graph;
use crate::lattice::Thresholds;
use crate::number::Int;
use crate::problem::{Problem, check_site};
use crate::program::{BinaryOp, Call, Expr, Stmt, Term, Terms, Var};

/// Finds them at the first widening, which most small functions never come to. The default has none.
#[derive(Default)]
pub(crate) struct LazyThresholds<'a> {
    source: Option<(&'a Graph, &'a Problem)>,
    found: OnceCell<Thresholds>,
}

impl<'a> LazyThresholds<'a> {
    pub(crate) fn of(graph: &'a Graph, problem: &'a Problem) -> Self {
        LazyThresholds { source: Some((graph, problem)), found: OnceCell::new() }
    }

    pub(super) fn get(&self) -> Result<&Thresholds> {
        if let Some(found) = self.found.get() {
            return Ok(found);
        }
        let found = self.source.map(|(graph, problem)| find(graph, problem)).transpose()?;
        Ok(self.found.get_or_init(|| found.unwrap_or_default()))
    }
}

fn find(graph: &Graph, problem: &Problem) -> Result<Thresholds> {
    let mut common = problem.options.thresholds.clone();
    if !problem.options.has_automatic_thresholds || problem.domain().numeric().is_none() {
        return Ok(Thresholds::new(common, Vec::new(), Vec::new()));
    }
    common.push(Int::ZERO);
    let (terms, code) = (&*problem.scope().terms(), problem.code());
    let mut search = ThresholdSearch {
        terms,
        parents: Vec::new(),
        limits: Vec::new(),
        assigned: Vec::new(),
        compared_with_variables: Vec::new(),
    };
    search.parents.make_room(terms.variable_count())?;
    search.parents.extend(0..terms.variable_count() as u32);
    // A dump has nothing of what was removed, and has to give the same answer.
    for (_, statements) in code.sites().filter(|&(site, _)| !graph.has_removals() || check_site(graph, site).is_ok()) {
        for &statement in statements {
            match statement {
                Stmt::Assume(condition) | Stmt::Assert { condition, .. } => _ = search.read(condition),
                Stmt::Assign(pairs) => code.pairs(pairs).iter().for_each(|&(var, value)| search.assign(var, value)),
                Stmt::Call(call) => search.call(&problem.calls[call as usize], problem),
                Stmt::GenKill { .. } | Stmt::Table(_) | Stmt::Turn(_) | Stmt::Callback(_) => {}
            }
        }
    }
    let ThresholdSearch { parents: mut groups, mut limits, assigned, compared_with_variables, .. } = search;
    // A parent has a lower number than its child, so it has its final group already.
    for var in 0..groups.len() {
        groups[var] = groups[groups[var] as usize];
    }
    let mut compares_variables = Vec::new();
    compares_variables.try_refill(groups.len(), false)?;
    compared_with_variables.iter().for_each(|var| compares_variables[groups[var.index()] as usize] = true);
    let assigned = assigned.into_iter().filter(|&(var, _)| compares_variables[groups[var as usize] as usize]);
    limits.extend(assigned.map(|(var, constant)| (var, constant.clone())));
    // A callback can connect any variables.
    if problem.has_callbacks() {
        common.extend(limits.drain(..).map(|(_, constant)| constant));
    }
    limits.iter_mut().for_each(|(var, _)| *var = groups[*var as usize]);
    Ok(Thresholds::new(common, groups, limits))
}

struct ThresholdSearch<'a> {
    terms: &'a Terms,
    /// By variable: a union-find of the groups.
    parents: Vec<u32>,
    /// Variables, each with a constant that limits its group.
    limits: Vec<(u32, Int)>,
    /// Variables, each with a constant that it is given. That is a limit if the group compares two of its variables.
    assigned: Vec<(u32, &'a Int)>,
    compared_with_variables: Vec<Var>,
}

impl ThresholdSearch<'_> {
    fn assign(&mut self, var: Var, value: Expr) {
        self.assigned.extend(self.terms.as_constant(value).map(|constant| (var.0, constant)));
        let source = self.read(value);
        self.connect(Some(var), source);
    }

    fn call(&mut self, call: &Call, problem: &Problem) {
        for callee in call.targets.iter().map(|&target| &problem.procedures[target as usize]) {
            callee.parameters.iter().zip(&call.arguments).for_each(|(&var, &argument)| self.assign(var, argument));
            self.connect(call.result, callee.result);
        }
    }

    /// Notes the limits in `expr`, and returns one of the variables from which its value comes, which are all
    /// connected. The outcome of a condition counts as coming from none.
    #[inline(always)]
    fn read(&mut self, expr: Expr) -> Option<Var> {
        match self.terms.term(expr) {
            Term::Var(var) => Some(var),
            Term::Literal(_) | Term::Any => None,
            term => self.read_operands(term),
        }
    }

    fn read_operands(&mut self, term: Term) -> Option<Var> {
        let source = match term {
            Term::Var(var) => Some(var),
            Term::Literal(_) | Term::Any => None,
            Term::Unary(_, only) | Term::Count(_, only) | Term::Cast(only) | Term::Not(only) => self.read(only),
            Term::Binary(_, _, a, b) | Term::Compare(_, a, b) | Term::And(a, b) | Term::Or(a, b) => {
                self.read_both(a, b)
            }
            Term::Select(condition, a, b) => {
                self.read(condition);
                self.read_both(a, b)
            }
        };
        match term {
            Term::Compare(_, left, right) => {
                if !self.note_limit(source, left, right) {
                    self.compared_with_variables.extend(source);
                }
                return None;
            }
            Term::Binary(BinaryOp::Min | BinaryOp::Max | BinaryOp::Rem, _, a, b) => _ = self.note_limit(source, a, b),
            _ => {}
        }
        source
    }

    /// Returns whether one of the operands is a constant.
    fn note_limit(&mut self, source: Option<Var>, left: Expr, right: Expr) -> bool {
        let constant = self.terms.as_constant(right).or_else(|| self.terms.as_constant(left));
        self.limits.extend(source.zip(constant).map(|(var, constant)| (var.0, constant.clone())));
        constant.is_some()
    }

    fn read_both(&mut self, a: Expr, b: Expr) -> Option<Var> {
        let (a, b) = (self.read(a), self.read(b));
        self.connect(a, b)
    }

    /// Returns one of them.
    #[inline]
    fn connect(&mut self, a: Option<Var>, b: Option<Var>) -> Option<Var> {
        if let (Some(a), Some(b)) = (a, b) {
            let [a, b] = [a, b].map(|var| self.root(var.0));
            self.parents[a.max(b) as usize] = a.min(b);
        }
        a.or(b)
    }

    fn root(&mut self, mut var: u32) -> u32 {
        while self.parents[var as usize] != var {
            let grandparent = self.parents[self.parents[var as usize] as usize];
            self.parents[var as usize] = grandparent;
            var = grandparent;
        }
        var
    }
}

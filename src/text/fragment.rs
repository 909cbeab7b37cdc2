//! Statements and expressions as text, for a problem that already exists.
//!
//! They use the names that the host gave. Where variables share one, it means the local of
//! `procedure`, or else the global.

use rustc_hash::FxHashMap;

use super::Symbols;
use super::expression::ExpressionReader;
use super::names::{Names, Style};
use super::source::lines;
use super::statement::{Scratch, StatementReader};
use super::tokens::{Kind, Tokens};
use crate::error::{Result, ensure, error};
use crate::problem::Problem;
use crate::program::{Expr, Procedure, Site, Terms, Type, Var};
use crate::solve::Solution;

/// The variables that the words of one text stand for.
struct HostNames<'a>(FxHashMap<&'a str, Option<Var>>);

impl<'a> HostNames<'a> {
    fn new(problem: &Problem, procedure: Option<u32>, text: &'a str) -> Self {
        let mut variables = FxHashMap::default();
        for mut tokens in lines("", text).map(Tokens::new) {
            while tokens.kind != Kind::End {
                if let (Kind::Name, word) = (tokens.kind, tokens.advance()) {
                    variables.entry(word).or_insert_with(|| resolve(problem, procedure, word));
                }
            }
        }
        HostNames(variables)
    }
}

fn resolve(problem: &Problem, procedure: Option<u32>, name: &str) -> Option<Var> {
    let mut holders = problem.scope().terms().variables_named(name);
    if holders.len() > 1 {
        let locals = procedure.into_iter().flat_map(|index| problem.procedures[index as usize].locals.iter().copied());
        let mut own: Vec<Var> = locals.filter(|local| holders.binary_search(&local.0).is_ok()).collect();
        own.sort_unstable();
        own.dedup();
        if !own.is_empty() {
            return (own.len() == 1).then(|| own[0]);
        }
        let mut locals: Vec<Var> = problem.procedures.iter().flat_map(|each| &each.locals).copied().collect();
        locals.sort_unstable();
        holders.retain(|holder| locals.binary_search(&Var(*holder)).is_err());
    }
    (holders.len() == 1).then(|| Var(holders[0])).filter(|&var| !problem.scope().terms().is_ghost(var))
}

fn why_no_variable(name: &str, terms: &Terms) -> String {
    match terms.variables_named(name).len() {
        0 | 1 => format!("unknown variable `{name}`"),
        count => format!("{count} variables are called `{name}`"),
    }
}

impl Symbols for HostNames<'_> {
    fn find_variable(&self, name: &str) -> Option<Var> {
        *self.0.get(name)?
    }

    fn why_no_variable(&self, name: &str, terms: &Terms) -> String {
        why_no_variable(name, terms)
    }

    fn procedure(&self, name: &str, procedures: &[Procedure]) -> Result<u32> {
        let mut holders = procedures.iter().zip(0..).filter(|(procedure, _)| procedure.name == name);
        let (_, index) = holders.next().ok_or_else(|| error!(Syntax, "unknown procedure `{name}`"))?;
        ensure!(holders.next().is_none(), Syntax, "several procedures are called `{name}`");
        Ok(index)
    }
}

/// The variable that a name means in the procedure in which `site` lies.
pub(crate) fn variable_at(solution: &Solution, site: Site, name: &str) -> Result<Var> {
    let problem = &solution.problem;
    let names = Names::new(&solution.graph, problem, Style::Report)?;
    let node = solution.node_of(site);
    let mut variables = (0..names.variables.len() as u32).map(Var);
    let visible = variables.find(|&var| names.variables[var.index()] == name && names.is_visible(var, node));
    visible.ok_or_else(|| error!(OutOfRange, "unknown variable `{name}`"))
}

pub(crate) fn find_variable(problem: &Problem, procedure: Option<u32>, name: &str) -> Result<Var> {
    resolve(problem, procedure, name)
        .ok_or_else(|| error!(OutOfRange, "{}", why_no_variable(name, &problem.scope().terms())))
}

/// Appends statements that `;` or line ends separate: all of them, or none.
pub(crate) fn add_statements(problem: &mut Problem, site: Site, procedure: Option<u32>, text: &str) -> Result<()> {
    let (mark, length, calls) = (problem.scope().terms().mark(), problem.code().at(site).len(), problem.calls.len());
    let (symbols, scratch) = (&HostNames::new(problem, procedure, text), &mut Scratch::default());
    let outcome = lines("statements", text).try_for_each(|line| {
        StatementReader { tokens: Tokens::new(line), problem, site, symbols, scratch }.statements()
    });
    if outcome.is_err() {
        problem.code_mut().truncate(site, length);
        problem.calls.truncate(calls);
        problem.scope().terms_mut().roll_back(mark);
    }
    outcome
}

/// An expression or a condition. One that has only literals takes the type `wanted`.
pub(crate) fn parse_expression(problem: &Problem, procedure: Option<u32>, text: &str, wanted: Type) -> Result<Expr> {
    let symbols = &HostNames::new(problem, procedure, text);
    let mut lines = lines("expression", text).map(Tokens::new).filter(|tokens| tokens.kind != Kind::End);
    let mut tokens = lines.next().ok_or_else(|| error!(Syntax, "the expression is empty"))?;
    let terms = &mut *problem.scope().terms_mut();
    let mark = terms.mark();
    let expr = ExpressionReader::default().read(&mut tokens, wanted, terms, symbols).and_then(|expr| {
        tokens.expect_end()?;
        lines.next().map_or(Ok(expr), |more| Err(more.expected("the expression on one line")))
    });
    expr.inspect_err(|_| terms.roll_back(mark))
}

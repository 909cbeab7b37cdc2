//! Statements and expressions as text, for a problem that already exists.

use super::Symbols;
use super::expression::ExpressionReader;
use super::names::{Names, Style};
use super::source::lines;
use super::statement::{Scratch, StatementReader};
use super::tokens::{Kind, Tokens};
use crate::error::{Result, ensure, error};
use crate::lattice::Scope;
use crate::program::{Expr, Procedure, Site, Terms, Type, Var};
use crate::solver::{Problem, Solution};

/// The names that the host gave. Of variables that share one, it means the one among `locals`.
struct HostNames<'a> {
    locals: &'a [Var],
}

impl Symbols for HostNames<'_> {
    fn find_variable(&self, name: &str, terms: &Terms) -> Option<Var> {
        let mut holders = terms.variables_named(name);
        if holders.len() > 1 {
            holders.retain(|var| self.locals.contains(&Var(*var)));
        }
        (holders.len() == 1).then(|| Var(holders[0]))
    }

    fn why_no_variable(&self, name: &str, terms: &Terms) -> String {
        match terms.variables_named(name).len() {
            0 => format!("unknown variable `{name}`"),
            count => format!("{count} variables are called `{name}`"),
        }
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
    let names = Names::new(&solution.graph, problem, Style::Report);
    let node = solution.node_of(site);
    let mut variables = (0..names.variables.len() as u32).map(Var);
    let visible = variables.find(|&var| names.variables[var.index()] == name && names.is_visible(var, node));
    visible.ok_or_else(|| error!(OutOfRange, "unknown variable `{name}`"))
}

pub(crate) fn find_variable(terms: &Terms, locals: &[Var], name: &str) -> Result<Var> {
    let names = HostNames { locals };
    names.find_variable(name, terms).ok_or_else(|| error!(OutOfRange, "{}", names.why_no_variable(name, terms)))
}

/// Appends statements that `;` or line ends separate: all of them, or none.
pub(crate) fn add_statements(problem: &mut Problem, site: Site, locals: &[Var], text: &str) -> Result<()> {
    let (mark, length, calls) = (problem.scope().terms().mark(), problem.code().at(site).len(), problem.calls.len());
    let (symbols, scratch) = (&HostNames { locals }, &mut Scratch::default());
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
pub(crate) fn parse_expression(scope: &Scope, locals: &[Var], text: &str, wanted: Type) -> Result<Expr> {
    let mut lines = lines("expression", text).map(Tokens::new).filter(|tokens| tokens.kind != Kind::End);
    let mut tokens = lines.next().ok_or_else(|| error!(Syntax, "the expression is empty"))?;
    let terms = &mut *scope.terms_mut();
    let mark = terms.mark();
    let expr = ExpressionReader::default().read(&mut tokens, wanted, terms, &HostNames { locals }).and_then(|expr| {
        tokens.expect_end()?;
        lines.next().map_or(Ok(expr), |more| Err(more.expected("the expression on one line")))
    });
    expr.inspect_err(|_| terms.roll_back(mark))
}

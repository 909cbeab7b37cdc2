//! A solution as a table for people.

use std::io::{self, Write};

use super::losses;
use super::names::{Names, Style};
use super::print::Printer;
use super::source::printable;
use crate::graph::Direction;
use crate::problem::{Point, SolutionKind};
use crate::program::{Site, Stmt};
use crate::solve::Solution;

/// A longer name sticks out, and does not push every other row aside.
pub(super) const NAME_WIDTH: usize = 32;

pub(crate) fn write_table(solution: &Solution, out: &mut dyn Write) -> io::Result<()> {
    let (graph, problem) = (&*solution.graph, &*solution.problem);
    let (domain, names) = (problem.domain(), &Names::new(graph, problem, Style::Report)?);
    let assertions = solution.assertions()?;
    let kind = match solution.kind {
        SolutionKind::LeastFixpoint => "Least fixpoint",
        SolutionKind::Widened => "Widened solution",
        SolutionKind::JoinOverPaths => "Join over all paths",
        SolutionKind::GreatestFixpoint => "Greatest fixpoint",
    };
    let plural = if solution.steps == 1 { "" } else { "s" };
    writeln!(out, "{kind} in domain {}, after {} step{plural}.", domain.name(), solution.steps)?;
    losses(solution.losses).try_for_each(|(_, cause)| writeln!(out, "Precision was lost: {cause}."))?;
    if !problem.seeds_every_node() && problem.procedures.is_empty() && graph.starts(Direction::Forward).next().is_none()
    {
        writeln!(out, "There is no entry, so no node is reached.")?;
    }

    let width = names.nodes.iter().map(|name| name.chars().count()).fold(0, usize::max).min(NAME_WIDTH);
    let mut section = None;
    for node in graph.nodes() {
        let owner = names.node_owners[node as usize];
        if section.replace(owner) != Some(owner) {
            writeln!(out)?;
            names.procedures.get(owner as usize).map_or(Ok(()), |name| writeln!(out, "proc {}", printable(name)))?;
        }
        let describe = |point| names.describe(problem, &solution.state(point)?, node).map(|text| printable(&text));
        let (name, site) = (printable(&names.nodes[node as usize]), Site::Node(node));
        writeln!(out, "{name:width$}  before  {}", describe(Point::before(site))?)?;
        writeln!(out, "{:width$}  after   {}", "", describe(Point::after(site))?)?;
    }

    let Some(last) = assertions.last() else { return Ok(()) };
    let width = last.label.to_string().len();
    let mut printer = Printer { out, problem, terms: &problem.scope().terms(), names };
    printer.put("\n")?;
    for assertion in &assertions {
        write!(printer.out, "line {:<width$}  {:11}  ", assertion.label, assertion.verdict)?;
        if let Stmt::Assert { condition, .. } = problem.code().at(assertion.point.site)[assertion.point.offset as usize]
        {
            printer.expression(condition)?;
        }
        printer.put("\n")?;
    }
    Ok(())
}

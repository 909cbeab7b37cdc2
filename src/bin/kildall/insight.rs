//! `kildall compare`, `trace`, `laws`, `explain` and `dot`.

use std::io::{self, BufWriter, Write};

use clap::{Arg, ArgAction, ArgMatches, Command};
use kildall::{Format, Point, SolutionKind};

use crate::failure::{Failure, STATUSES};
use crate::{Run, input};

pub fn subcommands() -> [(Command, Run); 5] {
    let command = |name, about| input::arguments(Command::new(name)).about(about).after_help(STATUSES);
    let flag = |name, help| Arg::new(name).long(name).action(ArgAction::SetTrue).help(help);
    let operand = |name, help| Arg::new(name).required(true).help(help);
    let explaining = command("explain", "Show why a fact may hold or need not hold, or where a variable lost a bound")
        .arg(operand("NODE", "The node before which to ask"))
        .arg(operand("SUBJECT", "A fact's number or a variable's name"))
        .arg(flag("after", "Ask after the node instead"));
    let drawing = command("dot", "Print the graph with its states for Graphviz")
        .arg(flag("hasse", "Print the domain's Hasse diagram instead"));
    [
        (command("compare", "List the points where the fixpoint is less precise than the join over paths"), compare),
        (command("trace", "Print each step of the iteration"), trace),
        (command("laws", "Try the laws of the lattice and the transfers; exit with 1 if one is broken"), laws),
        (explaining, explain),
        (drawing, dot),
    ]
}

fn compare(arguments: &ArgMatches, out: &mut dyn Write) -> Result<(), Failure> {
    let mut analysis = input::load(arguments)?;
    let mut fixpoint = analysis.solve()?;
    if fixpoint.kind() == SolutionKind::JoinOverPaths {
        analysis.set_option("solution", "widened")?;
        fixpoint = analysis.solve()?;
    }
    analysis.set_option("solution", "jop")?;
    analysis.set_option("strategy", "worklist")?;
    Ok(fixpoint.write_comparison(&analysis.solve()?, out)?)
}

fn trace(arguments: &ArgMatches, out: &mut dyn Write) -> Result<(), Failure> {
    let solution = input::load(arguments)?.trace(BufWriter::new(io::stdout()))?;
    writeln!(out)?;
    Ok(solution.write(Format::Table, out)?)
}

fn laws(arguments: &ArgMatches, out: &mut dyn Write) -> Result<(), Failure> {
    let report = input::load(arguments)?.check_laws()?;
    write!(out, "{report}")?;
    out.flush()?;
    if report.is_lawful() { Ok(()) } else { Err(Failure::other("a law is broken")) }
}

fn explain(arguments: &ArgMatches, out: &mut dyn Write) -> Result<(), Failure> {
    let operand = |name| arguments.get_one::<String>(name).map_or("", String::as_str);
    let analysis = input::load(arguments)?;
    let node = analysis.node(operand("NODE"))?;
    let point = if arguments.get_flag("after") { Point::After(node) } else { Point::Before(node) };
    Ok(writeln!(out, "{}", analysis.solve()?.explain(point, operand("SUBJECT"))?)?)
}

fn dot(arguments: &ArgMatches, out: &mut dyn Write) -> Result<(), Failure> {
    let analysis = input::load(arguments)?;
    Ok(if arguments.get_flag("hasse") {
        analysis.write_hasse_diagram(out)
    } else {
        analysis.solve()?.write(Format::Dot, out)
    }?)
}

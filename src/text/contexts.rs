//! Each calling context of each procedure, and the functional method's functions, as a table or as JSON.

use std::io::{self, Write};

use super::json::{Quoted, commas, write_state};
use super::names::{Names, Style};
use super::source::printable;
use super::table::NAME_WIDTH;
use crate::error::Result;
use crate::graph::Direction;
use crate::lattice::State;
use crate::problem::{Calls, Point};
use crate::program::{Call, Site};
use crate::solve::Solution;
use crate::solve::calls::Key;

struct Report<'a> {
    solution: &'a Solution,
    names: Names,
    /// By procedure.
    nodes: Vec<Vec<u32>>,
    has_functions: bool,
}

impl Report<'_> {
    fn new(solution: &Solution) -> Result<Report<'_>> {
        solution.context_count(0)?;
        let (graph, problem) = (&*solution.graph, &*solution.problem);
        let (names, mut nodes) =
            (Names::new(graph, problem, Style::Report)?, vec![Vec::new(); problem.procedures.len()]);
        graph.nodes().for_each(|node| nodes[names.node_owners[node as usize] as usize].push(node));
        Ok(Report { solution, names, nodes, has_functions: problem.options.calls == Calls::Functional })
    }

    /// Where each call lies: its edge if it is on one, the node or the edge's source and target, and its offset.
    fn calls(&self, key: &Key) -> impl Iterator<Item = (Option<u32>, [&str; 2], u32)> {
        key.calls().iter().map(|&call| {
            let Call { site, offset, .. } = self.solution.problem.calls[call as usize];
            let edge = if let Site::Edge(edge) = site { Some(edge) } else { None };
            let ends = edge.and_then(|edge| self.solution.graph.ends(edge, Direction::Forward));
            let ends: [u32; 2] = ends.map_or([self.solution.node_of(site); 2], Into::into);
            (edge, ends.map(|node| self.names.nodes[node as usize].as_str()), offset)
        })
    }

    fn function(&self, point: Point) -> Result<String> {
        self.solution.function_lattice()?.describe(&self.solution.function_at(point)?, self.solution.problem.scope())
    }

    fn rows(&self, nodes: &[u32], out: &mut dyn Write, text: &dyn Fn(Point) -> Result<String>) -> io::Result<()> {
        let name = |node: u32| printable(&self.names.nodes[node as usize]);
        let width = nodes.iter().map(|&node| name(node).chars().count()).fold(0, usize::max).min(NAME_WIDTH);
        nodes.iter().try_for_each(|&node| {
            writeln!(out, "{:width$}  before  {}", name(node), printable(&text(Point::before(Site::Node(node)))?))?;
            writeln!(out, "{:width$}  after   {}", "", printable(&text(Point::after(Site::Node(node)))?))
        })
    }

    fn objects(
        &self,
        nodes: &[u32],
        out: &mut dyn Write,
        value: &dyn Fn(u32, Point, &mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        write!(out, "{{")?;
        for (&node, comma) in nodes.iter().zip(commas(",")) {
            write!(out, "{comma}\n   {}: {{\"before\": ", Quoted(&self.names.nodes[node as usize]))?;
            value(node, Point::before(Site::Node(node)), out)?;
            write!(out, r#", "after": "#)?;
            value(node, Point::after(Site::Node(node)), out)?;
            write!(out, "}}")?;
        }
        write!(out, "}}")
    }
}

pub(crate) fn write_contexts(solution: &Solution, out: &mut dyn Write) -> io::Result<()> {
    let report = Report::new(solution)?;
    let mut gaps = commas("\n");
    for ((name, nodes), procedure) in report.names.procedures.iter().zip(&report.nodes).zip(0..) {
        let (name, count) = (printable(name), solution.context_count(procedure)?);
        let describe = |state: &State| report.names.describe(&solution.problem, state, nodes[0]);
        let mut heading =
            |out: &mut dyn Write, rest: &str| writeln!(out, "{}proc {name}, {rest}", gaps.next().unwrap_or(""));
        if report.has_functions {
            heading(out, "functions")?;
            report.rows(nodes, out, &|point| report.function(point))?;
        }
        if count == 0 {
            heading(out, "not reached")?;
        }
        for index in 0..count {
            let context = solution.calling_context(procedure, index)?;
            let calls = report.calls(&context.key).map(|(edge, [from, to], offset)| match edge {
                Some(_) => format!("{from} -> {to} #{}", offset + 1),
                None => format!("{from} #{}", offset + 1),
            });
            let origin = match calls.collect::<Vec<_>>().join(", ") {
                _ if context.key == Key::Merged => ", merged".to_owned(),
                calls if calls.is_empty() => calls,
                calls => format!(", called at {calls}"),
            };
            heading(
                out,
                &printable(&format!("context {} of {count}{origin}: {}", index + 1, describe(&context.entry)?)),
            )?;
            report.rows(nodes, out, &|point| describe(&context.solution.state(point)?))?;
        }
    }
    Ok(())
}

pub(crate) fn write_contexts_json(solution: &Solution, out: &mut dyn Write) -> io::Result<()> {
    let report = Report::new(solution)?;
    write!(out, "{{\"solution\": \"{}\", \"procedures\": {{\n ", solution.kind)?;
    for ((name, nodes), (procedure, comma)) in
        report.names.procedures.iter().zip(&report.nodes).zip((0..).zip(commas(",\n ")))
    {
        write!(out, "{comma}{}: {{", Quoted(name))?;
        if report.has_functions {
            write!(out, r#""functions": "#)?;
            report.objects(nodes, out, &|_, point, out| write!(out, "{}", Quoted(&report.function(point)?)))?;
            write!(out, ",\n  ")?;
        }
        write!(out, r#""contexts": ["#)?;
        for (index, comma) in (0..solution.context_count(procedure)?).zip(commas(",")) {
            let context = solution.calling_context(procedure, index)?;
            let calls = report.calls(&context.key).map(|(edge, ends, offset)| match (edge, ends.map(Quoted)) {
                (Some(edge), [from, to]) => {
                    format!(r#"{{"edge": {edge}, "from": {from}, "to": {to}, "offset": {offset}}}"#)
                }
                (None, [node, _]) => format!(r#"{{"node": {node}, "offset": {offset}}}"#),
            });
            let calls: Vec<String> = calls.collect();
            let is_merged = context.key == Key::Merged;
            write!(out, "{comma}\n  {{\"merged\": {is_merged}, \"calls\": [{}], \"entry\": ", calls.join(", "))?;
            write_state(solution, &context.entry, nodes[0], &report.names, out)?;
            write!(out, r#", "nodes": "#)?;
            report.objects(nodes, out, &|node, point, out| {
                write_state(solution, &context.solution.state(point)?, node, &report.names, out)
            })?;
            write!(out, "}}")?;
        }
        write!(out, "]}}")?;
    }
    writeln!(out, "}}}}")
}

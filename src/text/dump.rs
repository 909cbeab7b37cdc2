//! Writes a whole problem as a file.

use std::io::{self, Write};

use super::names::{Names, Style};
use super::print::Printer;
use super::{VERSION, domain_named, options};
use crate::error::error;
use crate::graph::{Direction, Graph, NONE};
use crate::problem::{Merge, Problem};
use crate::program::{Procedure, Site, Stmt, Var};

const NAMES_PER_LINE: usize = 12;

/// Loading the text gives the same answer, and the same numbers for nodes and procedures. Edges and
/// variables keep theirs too, if the host added globals first and then one procedure after another.
pub(crate) fn dump(graph: &Graph, problem: &Problem, out: &mut dyn Write) -> io::Result<()> {
    let (terms, names) = (&*problem.scope().terms(), &Names::new(graph, problem, Style::File)?);
    let mut sections: Vec<Section> = (0..=problem.procedures.len()).map(|_| Section::default()).collect();
    // `NONE`, for what lies outside procedures, comes first.
    let section = |owner: u32| owner.wrapping_add(1) as usize;
    for (&owner, var) in names.variable_owners.iter().zip(0..).filter(|&(_, var)| !terms.is_ghost(Var(var))) {
        sections[section(owner)].variables.push(Var(var));
    }
    graph.nodes().for_each(|node| sections[section(names.node_owners[node as usize])].nodes.push(node));
    let mut owner = NONE;
    for edge in 0..graph.edge_count() as u32 {
        owner = graph.ends(edge, Direction::Forward).map_or(owner, |(from, _)| names.node_owners[from as usize]);
        sections[section(owner)].edges.push(edge);
    }

    let mut dumper = Dumper { graph, printer: Printer { out, problem, terms, names } };
    dumper.settings()?;
    dumper.variables(&sections[0].variables)?;
    dumper.nodes()?;
    dumper.site_lines(Site::Boundaries, "boundary *")?;
    if problem.procedures.is_empty() {
        dumper.node_list("entry", &graph.starts(Direction::Forward).collect::<Vec<_>>())?;
        dumper.node_list("exit", &graph.starts(Direction::Backward).collect::<Vec<_>>())?;
    }
    dumper.body(&sections[0])?;
    for ((procedure, name), section) in problem.procedures.iter().zip(&names.procedures).zip(&sections[1..]) {
        dumper.procedure(name, procedure, section)?;
    }
    Ok(())
}

/// What one procedure holds, or what lies outside all of them.
#[derive(Default)]
struct Section {
    variables: Vec<Var>,
    nodes: Vec<u32>,
    edges: Vec<u32>,
}

struct Dumper<'a> {
    graph: &'a Graph,
    printer: Printer<'a>,
}

impl Dumper<'_> {
    fn settings(&mut self) -> io::Result<()> {
        let Printer { ref mut out, problem, names, .. } = self.printer;
        let domain = super::spelling(problem.domain());
        domain_named(&domain).map_err(|_| error!(Unsupported, "domain `{domain}` cannot be written as text"))?;
        if !problem.options.call_transfers.is_empty() || problem.options.functions.is_some() {
            return Err(error!(Unsupported, "a callback cannot be written as text").into());
        }
        writeln!(out, "kildall {VERSION}\ndomain {domain}")?;
        if problem.direction == Direction::Backward {
            writeln!(out, "direction backward")?;
        }
        // An equation makes every node take part even after its own node has been removed.
        let mut options = problem.options.clone();
        options.seed_every_node |=
            !problem.merges.is_empty() && !problem.merges.keys().any(|&node| self.graph.has_node(node));
        for (name, value) in options::changed(&options, &names.nodes) {
            writeln!(out, "option {name} {value}")?;
        }
        let roots = problem.procedures.iter().zip(&names.procedures).filter(|(procedure, _)| procedure.is_root);
        let roots: String = roots.map(|(_, name)| format!(" {name}")).collect();
        if roots == " main" || problem.procedures.is_empty() { Ok(()) } else { writeln!(out, "root{roots}") }
    }

    fn variables(&mut self, variables: &[Var]) -> io::Result<()> {
        let terms = self.printer.terms;
        let runs = variables.chunk_by(|&a, &b| terms.var_type(a) == terms.var_type(b));
        runs.flat_map(|run| run.chunks(NAMES_PER_LINE)).try_for_each(|line| {
            self.printer.put("var ")?;
            self.printer.list(line.iter().copied(), " ", Printer::variable)?;
            writeln!(self.printer.out, " : {}", terms.var_type(line[0]))
        })
    }

    /// Names every node in the order of their numbers.
    fn nodes(&mut self) -> io::Result<()> {
        let (graph, all): (_, Vec<u32>) = (self.graph, (0..self.graph.node_count() as u32).collect());
        all.chunk_by(|&a, &b| graph.has_node(a) && graph.has_node(b)).try_for_each(|run| match graph.has_node(run[0]) {
            true => self.node_list("node", run),
            false => self.printer.put("skip node\n"),
        })
    }

    fn node_list(&mut self, keyword: &str, nodes: &[u32]) -> io::Result<()> {
        let Printer { ref mut out, names, .. } = self.printer;
        nodes.chunks(NAMES_PER_LINE).try_for_each(|line| {
            let line: Vec<&str> = line.iter().map(|&node| names.nodes[node as usize].as_str()).collect();
            writeln!(out, "{keyword} {}", line.join(" "))
        })
    }

    fn procedure(&mut self, name: &str, procedure: &Procedure, section: &Section) -> io::Result<()> {
        write!(self.printer.out, "\nproc {name}(")?;
        self.printer.list(procedure.parameters.iter().copied(), ", ", Printer::variable)?;
        self.printer.put(")")?;
        if let Some(result) = procedure.result {
            self.printer.put(" -> ")?;
            self.printer.variable(result)?;
        }
        self.printer.put("\n")?;
        self.variables(&section.variables)?;
        let [entry, exit] =
            [procedure.entry, procedure.exit].map(|node| node.filter(|&node| self.graph.has_node(node)));
        let entry = entry.ok_or_else(|| error!(InvalidArgument, "procedure `{}` has no entry", procedure.name))?;
        self.node_list("entry", &[entry])?;
        match exit {
            Some(exit) => self.node_list("exit", &[exit])?,
            None => self.printer.put("exit\n")?,
        }
        self.body(section)
    }

    fn body(&mut self, section: &Section) -> io::Result<()> {
        let Printer { problem, names, .. } = self.printer;
        for &node in &section.nodes {
            let name = &names.nodes[node as usize];
            match problem.merges.get(&node) {
                Some(Merge::Host(_)) => return Err(error!(Unsupported, "a callback cannot be written as text").into()),
                Some(merge) => writeln!(self.printer.out, "{name} = {}", merge.name())?,
                None => {}
            }
            self.site_lines(Site::Boundary(node), &format!("boundary {name}"))?;
            self.site_lines(Site::Node(node), name)?;
        }
        for &edge in &section.edges {
            let Some((from, to)) = self.graph.ends(edge, Direction::Forward) else {
                self.printer.put("skip edge\n")?;
                continue;
            };
            let statements = problem.code().at(Site::Edge(edge));
            write!(self.printer.out, "{} -> {}", names.nodes[from as usize], names.nodes[to as usize])?;
            self.printer.put(if statements.is_empty() { "" } else { ": " })?;
            self.printer.list(statements.iter().copied(), "; ", Printer::statement)?;
            self.printer.put("\n")?;
        }
        Ok(())
    }

    /// One line for each statement.
    fn site_lines(&mut self, site: Site, label: &str) -> io::Result<()> {
        // A boundary gives no verdicts, so the format has no assertions there.
        let counts = |statement: &&Stmt| matches!(site, Site::Node(_)) || !matches!(statement, Stmt::Assert { .. });
        self.printer.problem.code().at(site).iter().filter(counts).try_for_each(|&statement| {
            write!(self.printer.out, "{label}: ")?;
            self.printer.statement(statement)?;
            self.printer.put("\n")
        })
    }
}

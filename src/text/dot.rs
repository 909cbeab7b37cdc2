//! Pictures for Graphviz: a solved graph, and a Hasse diagram.
//!
//! Nodes are identified by number, so a host's text appears only inside labels, and only through [`escaped`].

use std::io::{self, Write};

use rustc_hash::{FxHashMap, FxHashSet};

use super::names::{Names, Style};
use super::print::Printer;
use super::source::printable;
use crate::domain::Finite;
use crate::domain::built::elements;
use crate::error::error;
use crate::graph::{Direction, NONE};
use crate::lattice::{Domain, Scope, Verdict};
use crate::problem::Point;
use crate::program::{Site, Stmt};
use crate::solve::Solution;

/// A line breaks at the first space past this many characters, and at twice as many in any case.
const LINE_WIDTH: usize = 44;
/// Graphviz cannot lay out a label of any size.
const TEXT_LENGTH: usize = 1000;
/// The most values of a lattice that is not a [`Finite`] to draw.
const DRAWN_VALUES: usize = 256;

const FONT: &str = r#"fontname="Helvetica", fontsize=11"#;
const STATE: &str = "#1f4e96";
const FAINT: &str = "#8c8c8c";
const BREAK: &str = r#"<br align="left"/>"#;

/// Text for an HTML-like label, in which Graphviz would still expand `\N` and its like.
fn escaped(text: &str) -> String {
    let (mut escaped, mut column) = (String::new(), 0);
    let cut = text.char_indices().nth(TEXT_LENGTH).map_or(text.len(), |(at, _)| at);
    for character in printable(&text[..cut]).chars() {
        column += 1;
        match character {
            ' ' if column > LINE_WIDTH => column = usize::MAX,
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            ']' => escaped.push_str("&#93;"),
            '\\' => escaped.push_str(r"\\"),
            '\t' => escaped.push(' '),
            '\u{FFFE}' | '\u{FFFF}' => escaped.push('\u{FFFD}'),
            _ => escaped.push(character),
        }
        if column >= 2 * LINE_WIDTH {
            escaped.push_str(BREAK);
            column = 0;
        }
    }
    // Graphviz refuses an element that holds nothing.
    escaped
        + if cut < text.len() {
            "…"
        } else if text.is_empty() {
            " "
        } else {
            ""
        }
}

fn coloured(colour: &str, text: &str) -> String {
    format!(r#"<font color="{colour}">{}</font>"#, escaped(text))
}

struct Painter<'a> {
    solution: &'a Solution,
    names: Names,
    verdicts: FxHashMap<(Site, u32), Verdict>,
    loop_heads: FxHashSet<u32>,
}

impl Painter<'_> {
    /// A line for each statement, assertions with their verdicts.
    fn statements(&self, site: Site) -> io::Result<String> {
        let (problem, mut lines) = (&*self.solution.problem, String::new());
        for (&statement, offset) in problem.code().at(site).iter().zip(0..) {
            let mut text = Vec::new();
            let mut printer = Printer { out: &mut text, problem, terms: &problem.scope().terms(), names: &self.names };
            match statement {
                Stmt::Callback(_) => printer.put("callback"),
                Stmt::Assert { condition, .. } => printer.put("assert ").and_then(|()| printer.expression(condition)),
                _ => printer.statement(statement),
            }?;
            lines += &escaped(&String::from_utf8_lossy(&text));
            if let Some(verdict) = self.verdicts.get(&(site, offset)) {
                let holds = matches!(verdict, Verdict::Proved | Verdict::Unreachable);
                lines += &coloured(if holds { "#1a7f37" } else { "#c1272d" }, &format!("  {verdict}"));
            }
            lines += BREAK;
        }
        Ok(lines)
    }

    fn state(&self, point: Point) -> io::Result<String> {
        let (problem, state) = (&self.solution.problem, self.solution.state(point)?);
        let text = self.names.describe(problem, &state, self.solution.node_of(point.site))?;
        Ok(coloured(if state.is_reachable() { STATE } else { FAINT }, &text) + BREAK)
    }

    fn node(&self, node: u32, out: &mut dyn Write) -> io::Result<()> {
        let Solution { graph, problem, .. } = self.solution;
        let site = Site::Node(node);
        let is_reached = self.solution.is_reachable(Point::entering(site, problem.direction))?;
        let is_head = self.loop_heads.contains(&node);
        let procedure = problem.procedures.get(self.names.node_owners[node as usize] as usize);
        let [entry, exit] = procedure.map_or([None; 2], |procedure| [procedure.entry, procedure.exit]);
        let roles = [
            (graph.is_start(node, Direction::Forward) || entry == Some(node), "entry"),
            (graph.is_start(node, Direction::Backward) || exit == Some(node), "exit"),
            (is_head, "loop head"),
            (problem.merges.contains_key(&node), problem.merges.get(&node).map_or("", |merge| merge.name())),
        ];
        let roles: Vec<&str> = roles.into_iter().filter_map(|(applies, role)| applies.then_some(role)).collect();
        let roles = if roles.is_empty() { String::new() } else { format!(" ({})", roles.join(", ")) };
        let (frame, fill) = match (is_reached, is_head) {
            (false, _) => (format!(r#"border="1" style="dashed" color="{FAINT}""#), "white"),
            (true, true) => (r#"border="2""#.to_owned(), "#ffe2a8"),
            (true, false) => (r#"border="1""#.to_owned(), "#e6ecf5"),
        };
        let name = escaped(&self.names.nodes[node as usize]);
        write!(out, r#"  n{node} [fontcolor="{}", label=<"#, if is_reached { "black" } else { FAINT })?;
        write!(out, r#"<table {frame} cellborder="0" cellspacing="0" cellpadding="3">"#)?;
        write!(out, r#"<tr><td bgcolor="{fill}"><b>{name}</b>{roles}</td></tr>"#)?;
        let (before, after) = (self.state(Point::before(site))?, self.state(Point::after(site))?);
        let after = if after == before { String::new() } else { after };
        for row in [before, self.statements(site)?, after].iter().filter(|row| !row.is_empty()) {
            write!(out, r#"<tr><td align="left">{row}</td></tr>"#)?;
        }
        writeln!(out, "</table>>];")
    }

    fn edge(&self, (edge, from, to): (u32, u32, u32), out: &mut dyn Write) -> io::Result<()> {
        let (site, mut attributes) = (Site::Edge(edge), Vec::new());
        let statements = self.statements(site)?;
        if !statements.is_empty() {
            let cell = format!(r#"<td align="left">{statements}</td>"#);
            attributes
                .push(format!(r#"label=<<table border="0" cellspacing="0" cellpadding="4"><tr>{cell}</tr></table>>"#));
        }
        if !self.solution.is_reachable(Point::leaving(site, self.solution.problem.direction))? {
            attributes.push(format!(r#"style=dashed, color="{FAINT}", fontcolor="{FAINT}""#));
        }
        let attributes = if attributes.is_empty() { String::new() } else { format!(" [{}]", attributes.join(", ")) };
        writeln!(out, "  n{from} -> n{to}{attributes};")
    }
}

/// Each node with its states and statements. Loop heads are amber, and what no run reaches is dashed.
pub(crate) fn write_graph(solution: &Solution, out: &mut dyn Write) -> io::Result<()> {
    let graph = &solution.graph;
    let painter = Painter {
        solution,
        names: Names::new(graph, &solution.problem, Style::Report)?,
        verdicts: solution.assertions()?.iter().map(|it| ((it.point.site, it.point.offset), it.verdict)).collect(),
        loop_heads: solution.loop_heads()?.into_iter().collect(),
    };
    writeln!(out, "digraph {{\n  graph [{FONT}, ranksep=0.3];\n  node [{FONT}, shape=plain];\n  edge [{FONT}];")?;
    let owner = |node: &u32| painter.names.node_owners[*node as usize];
    let mut nodes: Vec<u32> = graph.nodes().collect();
    nodes.sort_by_key(owner);
    for group in nodes.chunk_by(|a, b| owner(a) == owner(b)) {
        let procedure = owner(&group[0]);
        if procedure != NONE {
            let name = escaped(&painter.names.procedures[procedure as usize]);
            writeln!(out, "  subgraph cluster_{procedure} {{\n  label=<proc {name}>; color=\"{FAINT}\";")?;
        }
        group.iter().try_for_each(|&node| painter.node(node, out))?;
        out.write_all(if procedure == NONE { b"" } else { b"  }\n" })?;
    }
    graph.edges().try_for_each(|edge| painter.edge(edge, out))?;
    writeln!(out, "}}")
}

/// The Hasse diagram, with bottom at the bottom.
pub(crate) fn write_lattice(domain: &Domain, out: &mut dyn Write) -> io::Result<()> {
    let scope = &Scope::default();
    let values = elements(domain, DRAWN_VALUES, scope).ok_or_else(|| {
        error!(Unsupported, "domain `{}` is no finite lattice, nor made of a few listable values", domain.name())
    })?;
    let covers = match domain.downcast::<Finite>() {
        Some(finite) => finite.covers(),
        None => {
            let mut pairs = Vec::new();
            for (lower, a) in values.iter().zip(0..) {
                for (upper, b) in values.iter().zip(0..) {
                    pairs.extend((a != b && domain.leq(lower, upper, scope)?).then_some((a, b)));
                }
            }
            Finite::new((0..values.len()).map(|number| number.to_string()).collect(), &pairs)?.covers()
        }
    };
    writeln!(out, "digraph {{\n  rankdir=BT;\n  node [{FONT}, shape=plaintext, height=0.25];\n  edge [dir=none];")?;
    for (number, value) in values.iter().enumerate() {
        writeln!(out, "  n{number} [label=<{}>];", escaped(&domain.describe(value, scope)?))?;
    }
    covers.into_iter().try_for_each(|(lower, upper)| writeln!(out, "  n{lower} -> n{upper};"))?;
    writeln!(out, "}}")
}

//! The second pass over a file: the graph, its statements and the options.

use rustc_hash::FxHashMap;

use super::options;
use super::outline::{Outline, Visible, keyword, try_insert};
use super::source::{Location, decode, lines};
use super::statement::{Scratch, StatementReader};
use super::tokens::{Kind, Tokens};
use crate::error::{Result, TryGrow, ensure, error};
use crate::graph::{Direction, Graph, NONE};
use crate::lattice::Domain;
use crate::problem::{Merge, Problem};
use crate::program::Site;

/// Reads a problem file. `file` names it in messages, and `domain` overrides its `domain` line.
///
/// Nodes are numbered in the order in which they are first named; edges, variables and procedures
/// in the order of their declarations.
pub(crate) fn load(file: &str, bytes: &[u8], domain: Option<Domain>) -> Result<(Graph, Problem)> {
    let text = decode(bytes).map_err(|error| error.at(file))?;
    // Most likely an export that failed. A dump of an empty problem still has its version.
    if let (true, Some(line)) =
        (lines(file, &text).all(|line| Tokens::new(line).kind == Kind::End), lines(file, &text).next())
    {
        return Err(Location { line, offset: 0 }.blame(error!(Syntax, "the file declares nothing")));
    }
    let (outline, problem) = Outline::read(lines(file, &text), domain)?;
    let mut loader = Loader { outline, problem, procedure: NONE, parts: Parts::default() };
    lines(file, &text).try_for_each(|line| loader.line(Tokens::new(line)))?;
    loader.finish()
}

struct Loader<'a> {
    outline: Outline<'a>,
    problem: Problem,
    /// The one whose lines are being read, or `NONE`.
    procedure: u32,
    parts: Parts<'a>,
}

#[derive(Default)]
struct Parts<'a> {
    graph: Graph,
    nodes: FxHashMap<&'a str, u32>,
    /// Each node's procedure, or `NONE`.
    owners: Vec<u32>,
    /// Entries and exits outside procedures.
    starts: [Vec<u32>; 2],
    /// Placeholders that keep the numbers of a host's graph.
    skipped: Vec<Site>,
    /// Procedures that say so with a bare `exit`, ascending.
    without_exit: Vec<u32>,
    has_root_line: bool,
    /// They may name any node, so they are read last.
    options: Vec<Tokens<'a>>,
    scratch: Scratch,
}

impl<'a> Loader<'a> {
    fn line(&mut self, start: Tokens<'a>) -> Result<()> {
        let Some(keyword) = keyword(start) else {
            return if start.kind == Kind::End { Ok(()) } else { self.node_or_edge(start) };
        };
        let mut tokens = start.following();
        match keyword {
            "proc" => self.procedure = self.procedure.wrapping_add(1),
            "exit" if tokens.kind == Kind::End => {
                self.require_procedure(start)?;
                self.parts.without_exit.try_push(self.procedure)?;
            }
            "entry" => return self.starts(start, Direction::Forward),
            "exit" => return self.starts(start, Direction::Backward),
            "boundary" => return self.boundary(tokens),
            "option" => self.parts.options.try_push(tokens)?,
            "skip" => return self.skip(tokens),
            "node" => {
                while tokens.kind != Kind::End {
                    self.node(&mut tokens)?;
                }
            }
            "root" => {
                self.parts.has_root_line = true;
                while tokens.kind != Kind::End {
                    let root = tokens.name("a procedure", |name| self.outline.procedure(name))?;
                    self.problem.procedures[root as usize].is_root = true;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn node(&mut self, tokens: &mut Tokens<'a>) -> Result<u32> {
        tokens.name("a node's name", |name| {
            let Some(&node) = self.parts.nodes.get(name) else {
                let node = self.add_node()?;
                self.parts.graph.set_name(node, name)?;
                try_insert(&mut self.parts.nodes, name, node)?;
                return Ok(node);
            };
            let owner = &mut self.parts.owners[node as usize];
            if *owner != NONE && *owner != self.procedure {
                let other = &self.problem.procedures[*owner as usize].name;
                return Err(error!(Syntax, "node `{name}` belongs to procedure `{other}`"));
            }
            *owner = self.procedure;
            Ok(node)
        })
    }

    fn add_node(&mut self) -> Result<u32> {
        self.parts.owners.try_push(self.procedure)?;
        self.parts.graph.add_nodes(1)
    }

    fn require_procedure(&self, start: Tokens<'a>) -> Result<()> {
        if self.procedure == NONE && !self.problem.procedures.is_empty() {
            return Err(start.place.blame(error!(Syntax, "the file has procedures, and this line is in none of them")));
        }
        Ok(())
    }

    fn node_or_edge(&mut self, mut tokens: Tokens<'a>) -> Result<()> {
        self.require_procedure(tokens)?;
        let from = self.node(&mut tokens)?;
        let mut site = Site::Node(from);
        if tokens.eat("->") {
            let to = self.node(&mut tokens)?;
            site = Site::Edge(self.parts.graph.add_edges(&[from], &[to]).map_err(|error| tokens.place.blame(error))?);
        } else if tokens.eat("=") {
            self.equation(from, &mut tokens)?;
        }
        if tokens.kind != Kind::End && !tokens.eat(":") {
            return Err(tokens.expected("`:` or the end of the line"));
        }
        self.read_into(site, tokens, |reader| reader.statements())?;
        if self.problem.procedures.is_empty() && !self.problem.calls.is_empty() {
            return Err(tokens.place.blame(error!(Syntax, "a call needs a file with procedures")));
        }
        Ok(())
    }

    /// Reads `join` or `meet`, and any arguments in brackets, each of which is an edge into `unknown`.
    fn equation(&mut self, unknown: u32, tokens: &mut Tokens<'a>) -> Result<()> {
        let merge = [Merge::Join, Merge::Meet].into_iter().find(|merge| merge.name() == tokens.text);
        let merge = merge.ok_or_else(|| tokens.expected("`join` or `meet` (an assignment is `Node: x := e`)"))?;
        if self.problem.merges.insert(unknown, merge).is_some() {
            return Err(tokens.place.blame(error!(Syntax, "`{}` has two equations", self.parts.graph.name(unknown))));
        }
        tokens.advance();
        let mut is_open = tokens.eat("(") && !tokens.eat(")");
        while is_open {
            let (argument, is_forward) = (self.node(tokens)?, self.problem.direction == Direction::Forward);
            let (from, to) = if is_forward { (argument, unknown) } else { (unknown, argument) };
            self.parts.graph.add_edges(&[from], &[to]).map_err(|error| tokens.place.blame(error))?;
            is_open = !tokens.eat(")");
            if is_open && !tokens.eat(",") {
                return Err(tokens.expected("`,` or `)`"));
            }
        }
        Ok(())
    }

    fn read_into(
        &mut self,
        site: Site,
        tokens: Tokens<'a>,
        read: fn(&mut StatementReader<'_, 'a>) -> Result<()>,
    ) -> Result<()> {
        // What holds at every boundary cannot depend on one procedure's locals.
        let procedure = if site == Site::Boundaries { NONE } else { self.procedure };
        let symbols = &Visible { outline: &self.outline, procedure };
        read(&mut StatementReader {
            tokens,
            problem: &mut self.problem,
            site,
            symbols,
            scratch: &mut self.parts.scratch,
        })
    }

    fn starts(&mut self, start: Tokens<'a>, direction: Direction) -> Result<()> {
        self.require_procedure(start)?;
        let mut tokens = start.following();
        loop {
            let place = tokens.place;
            let node = self.node(&mut tokens)?;
            if let Some(procedure) = self.problem.procedures.get_mut(self.procedure as usize) {
                let only = if direction == Direction::Forward { &mut procedure.entry } else { &mut procedure.exit };
                if *only.get_or_insert(node) != node {
                    return Err(
                        place.blame(error!(Syntax, "procedure `{}` has a second {}", procedure.name, start.text))
                    );
                }
            } else {
                self.parts.starts[direction as usize].try_push(node)?;
            }
            if tokens.kind == Kind::End {
                return Ok(());
            }
        }
    }

    fn boundary(&mut self, mut tokens: Tokens<'a>) -> Result<()> {
        let site = match tokens.kind {
            Kind::Number | Kind::End => {
                return self.read_into(Site::Boundaries, tokens, |reader| reader.boundary_facts());
            }
            Kind::Name => Site::Boundary(self.node(&mut tokens)?),
            Kind::Symbol => {
                tokens.expect("*").map_err(|_| tokens.expected("facts, a node's name or `*`"))?;
                Site::Boundaries
            }
        };
        tokens.expect(":")?;
        self.read_into(site, tokens, |reader| reader.statements())
    }

    fn skip(&mut self, mut tokens: Tokens<'a>) -> Result<()> {
        let site = tokens.name("`node` or `edge`", |what| match what {
            "node" => self.add_node().map(Site::Node),
            _ => {
                ensure!(what == "edge", Syntax, "expected `node` or `edge`, found `{what}`");
                self.parts.graph.add_edges(&[0], &[0]).map(Site::Edge)
            }
        })?;
        self.parts.skipped.try_push(site)?;
        tokens.expect_end()
    }

    fn finish(self) -> Result<(Graph, Problem)> {
        let Loader { outline, mut problem, parts, .. } = self;
        let Parts { mut graph, starts, skipped, without_exit, has_root_line, options, .. } = parts;
        for ((procedure, header), index) in problem.procedures.iter().zip(&outline.headers).zip(0..) {
            let has_exit = procedure.exit.is_some() || without_exit.binary_search(&index).is_ok();
            for (role, is_given) in [("entry", procedure.entry.is_some()), ("exit", has_exit)] {
                if !is_given {
                    return Err(header.place.blame(error!(Syntax, "procedure `{}` has no {role}", header.text)));
                }
            }
        }
        if let (false, Some(first)) = (has_root_line, outline.headers.first()) {
            let lacks_main = |_| first.place.blame(error!(Syntax, "there is no procedure `main` to start at"));
            problem.procedures[outline.procedure("main").map_err(lacks_main)? as usize].is_root = true;
        }
        graph.set_starts(Direction::Forward, &starts[0])?;
        graph.set_starts(Direction::Backward, &starts[1])?;
        for site in skipped {
            match site {
                Site::Edge(edge) => graph.remove_edge(edge),
                Site::Node(node) => graph.remove_node(node),
                Site::Boundaries | Site::Boundary(_) => {}
            }
        }
        for tokens in options {
            let (name, value) = tokens.rest().split_once(char::is_whitespace).unwrap_or((tokens.rest(), ""));
            options::set_option(&mut problem.options, &graph, name, value)
                .map_err(|error| tokens.place.blame(error))?;
        }
        Ok((graph, problem))
    }
}

//! The Rust API: what the command and a Rust host need.

mod bit_sets;
mod graph;
mod insight;
pub mod numeric;
mod options;
mod own_lattice;
mod solver;
mod transfers;

use std::io;
use std::rc::Rc;

pub use bit_sets::{BitSet, BitSets, Cursor, GenKill, Sets};
pub use graph::{Edge, FlowGraph};
pub use options::Options;
pub use own_lattice::Values;
pub use solver::Solver;
pub use transfers::{Closures, EdgeValue, Transfers};

use crate::domain::Bits;
use crate::engine::Plan;
use crate::error::{Result, ensure, error};
use crate::graph::{Direction, Graph};
use crate::lattice::Verdict;
use crate::number::Int;
use crate::problem::{self, Problem, SolutionKind};
use crate::program::{Expr, Site, Type};
use crate::{solve, text};

/// A graph, what its nodes and edges do, a domain and options.
///
/// Domains, types, statements and options are spelt as in the problem file. Nodes and edges are
/// numbered from 0. A call that fails changes nothing.
pub struct Analysis {
    graph: Rc<Graph>,
    problem: Rc<Problem>,
}

impl Analysis {
    /// The size of the largest problem file.
    pub const MAX_FILE_BYTES: usize = crate::limits::FILE_BYTES;

    /// An empty graph, with a domain such as `interval+congruence` or `bits may 64`.
    pub fn new(domain: &str, direction: Direction) -> Result<Analysis> {
        Ok(Analysis { graph: Rc::default(), problem: Rc::new(Problem::new(text::domain_named(domain)?, direction)) })
    }

    /// Reads the bytes of a problem file. `file` names it in messages, and `domain` overrides its own.
    pub fn load(file: &str, bytes: &[u8], domain: Option<&str>) -> Result<Analysis> {
        let (graph, problem) = text::load(file, bytes, domain.map(text::domain_named).transpose()?)?;
        Ok(Analysis { graph: Rc::new(graph), problem: Rc::new(problem) })
    }

    /// Writes a problem file that gives the same answer.
    pub fn dump(&self, out: &mut dyn io::Write) -> io::Result<()> {
        text::dump(&self.graph, &self.problem, out)
    }

    /// Declares a variable of type `int`, `i1` to `i64` or `u1` to `u64`.
    pub fn add_variable(&mut self, name: &str, ty: &str) -> Result<()> {
        let ty = text::type_named(ty)?;
        let terms = &mut self.problem.scope().terms_mut();
        ensure!(text::is_name(name), InvalidArgument, "`{name}` is not a name that a statement could use");
        let is_new = terms.variables_named(name).is_empty();
        ensure!(is_new, InvalidArgument, "variable `{name}` is declared twice");
        terms.add_variable(ty).and_then(|var| terms.set_name(var, name))
    }

    /// Returns the node's number. The name may be any text.
    pub fn add_node(&mut self, name: &str) -> Result<u32> {
        let graph = Rc::make_mut(&mut self.graph);
        let node = graph.add_nodes(1)?;
        graph.set_name(node, name).map(|()| node)
    }

    /// The number of the one node that has this name.
    pub fn node(&self, name: &str) -> Result<u32> {
        self.graph.node_named(name)
    }

    /// Returns the number of a new edge that runs `statements`, which may be empty.
    pub fn add_edge(&mut self, from: u32, to: u32, statements: &str) -> Result<u32> {
        self.graph.check_node(from).and_then(|()| self.graph.check_node(to))?;
        let site = Site::Edge(self.graph.edge_count() as u32);
        self.append(site, statements)?;
        let edge = Rc::make_mut(&mut self.graph).add_edges(&[from], &[to]);
        edge.inspect_err(|_| Rc::make_mut(&mut self.problem).code_mut().truncate(site, 0))
    }

    /// Appends to what a node does.
    pub fn add_statements(&mut self, node: u32, statements: &str) -> Result<()> {
        self.graph.check_node(node)?;
        self.append(Site::Node(node), statements)
    }

    /// Appends to what sets up the value at every entry, or at every exit of a backward problem.
    pub fn add_boundary(&mut self, statements: &str) -> Result<()> {
        self.append(Site::Boundaries, statements)
    }

    fn append(&mut self, site: Site, statements: &str) -> Result<()> {
        text::add_statements(Rc::make_mut(&mut self.problem), site, None, statements)
    }

    /// Makes these the nodes where a forward problem starts.
    pub fn set_entries(&mut self, nodes: &[u32]) -> Result<()> {
        Rc::make_mut(&mut self.graph).set_starts(Direction::Forward, nodes)
    }

    /// Makes these the nodes where a backward problem starts.
    pub fn set_exits(&mut self, nodes: &[u32]) -> Result<()> {
        Rc::make_mut(&mut self.graph).set_starts(Direction::Backward, nodes)
    }

    /// Changes to a domain that has every statement so far.
    pub fn set_domain(&mut self, domain: &str) -> Result<()> {
        Rc::make_mut(&mut self.problem).set_domain(text::domain_named(domain)?)
    }

    /// Sets one of [`Analysis::options`], such as `solution` to `lfp`.
    pub fn set_option(&mut self, name: &str, value: &str) -> Result<()> {
        text::set_option(&mut Rc::make_mut(&mut self.problem).options, &self.graph, name, value)
    }

    /// Each option's name, the form of its value, and a line of help.
    pub fn options() -> impl Iterator<Item = (&'static str, &'static str, &'static str)> {
        text::SETTINGS.iter().map(|setting| (setting.name, setting.value, setting.help))
    }

    /// Fails when a budget runs out, or if the entries or exits that it needs have not been set. Later edits do not
    /// touch the solution.
    pub fn solve(&self) -> Result<Solution> {
        self.problem.check_starts(&self.graph)?;
        solve::Solver::default().solve(&self.graph, &self.problem).map(Solution)
    }
}

/// A place that has a value, in program order for both directions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Point {
    /// Before a node's statements.
    Before(u32),
    /// After a node's statements.
    After(u32),
    /// Before an edge's statements.
    BeforeEdge(u32),
    /// After an edge's statements.
    AfterEdge(u32),
    /// Between two statements of a node.
    Within {
        /// The node's number.
        node: u32,
        /// How many of its statements come before the point.
        offset: u32,
    },
}

impl From<Point> for problem::Point {
    fn from(point: Point) -> Self {
        match point {
            Point::Before(node) => Self::before(Site::Node(node)),
            Point::After(node) => Self::after(Site::Node(node)),
            Point::BeforeEdge(edge) => Self::before(Site::Edge(edge)),
            Point::AfterEdge(edge) => Self::after(Site::Edge(edge)),
            Point::Within { node, offset } => Self { site: Site::Node(node), offset },
        }
    }
}

/// Inclusive bounds on a value. The JSON also has those that do not fit 128 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    /// `None` if there is none, or if it does not fit.
    pub lower: Option<i128>,
    /// `None` if there is none, or if it does not fit.
    pub upper: Option<i128>,
}

/// The values at every point of a solved [`Analysis`] or [`numeric::Program`].
///
/// It stays on its thread. [`Solution::summary`] gives answers that can go to another.
pub struct Solution(solve::Solution);

impl Solution {
    /// Whether this is the least fixpoint, a widened one, or the join over paths.
    pub fn kind(&self) -> SolutionKind {
        self.0.kind
    }

    /// How it was found, and why in that way.
    pub fn plan(&self) -> Plan {
        self.0.plan
    }

    /// How many node visits it took.
    pub fn steps(&self) -> u64 {
        self.0.steps
    }

    /// Whether it gave up precision, soundly, to stay within a limit.
    pub fn lost_precision(&self) -> bool {
        self.0.losses != 0
    }

    /// False if no run gets there.
    pub fn is_reachable(&self, point: Point) -> Result<bool> {
        self.0.is_reachable(point.into())
    }

    fn require_bits(&self) -> Result<Bits> {
        let problem = &self.0.problem;
        problem.bits().ok_or_else(|| error!(Unsupported, "domain `{}` is no bit set", problem.domain().name()))
    }

    /// The members of a bit set, ascending; `None` where it is unreachable. For many points of one node, use a
    /// [`cursor`](Solution::cursor).
    pub fn bits(&self, point: Point) -> Result<Option<Vec<u32>>> {
        self.require_bits()?;
        let state = self.0.state(point.into())?;
        Ok(state.is_reachable().then(|| Bits::set(&state).view().members().collect()))
    }

    /// Bounds on an expression such as `i - n`; `None` where no run gives it a value.
    pub fn bounds(&self, point: Point, expression: &str) -> Result<Option<Bounds>> {
        let facts = self.0.facts(point.into(), self.parse(point, expression, Type::Int)?)?;
        let narrow = |bound: Option<Int>| bound?.to_i128();
        Ok(facts.map(|facts| Bounds { lower: narrow(facts.bounds.lower), upper: narrow(facts.bounds.upper) }))
    }

    /// What is known of a condition such as `i < n`.
    pub fn verdict(&self, point: Point, condition: &str) -> Result<Verdict> {
        self.0.verdict(point.into(), self.parse(point, condition, Type::Condition)?)
    }

    /// Names mean what they would in a statement at the point.
    fn parse(&self, point: Point, expression: &str, wanted: Type) -> Result<Expr> {
        let procedure = self.0.procedure_at(problem::Point::from(point).site);
        text::parse_expression(&self.0.problem, procedure, expression, wanted)
    }

    /// The verdict on every `assert`, with its line or label, in that order.
    pub fn assertions(&self) -> Result<Vec<(u32, Verdict)>> {
        Ok(self.0.assertions()?.iter().map(|assertion| (assertion.label, assertion.verdict)).collect())
    }

    /// Confirms every constraint without trusting the solver, or names the node or edge that breaks one.
    pub fn check(&self) -> Result<()> {
        self.0.check()
    }

    /// Writes the values and the verdicts, in many small pieces: buffer `out`.
    pub fn write(&self, format: Format, out: &mut dyn io::Write) -> io::Result<()> {
        match format {
            Format::Table => text::write_table(&self.0, out),
            Format::Json => text::write_json(&self.0, out),
            Format::Dot => text::write_graph(&self.0, out),
        }
    }

    /// Writes each calling context of each procedure, as a table or as JSON.
    pub fn write_contexts(&self, format: Format, out: &mut dyn io::Write) -> io::Result<()> {
        match format {
            Format::Table => text::write_contexts(&self.0, out),
            Format::Json => text::write_contexts_json(&self.0, out),
            Format::Dot => Err(error!(Unsupported, "calling contexts cannot be drawn").into()),
        }
    }
}

/// A way to write a solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// For people. The layout may change.
    Table,
    /// As the command prints it with `--json`.
    Json,
    /// For Graphviz: the graph with its states.
    Dot,
}

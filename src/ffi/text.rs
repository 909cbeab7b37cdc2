//! Text
//!
//! A problem file (docs/problem-file.md) is one whole problem as text. Dump one to report a bug, or to
//! look at a solve with the `kildall` command. Statements and expressions can be given as text too.
//! A mistake in any text fails with KILDALL_ERROR_SYNTAX, KILDALL_ERROR_TYPE, KILDALL_ERROR_UNSUPPORTED or
//! KILDALL_ERROR_INVALID_ARGUMENT, and the message has the line, the column and the cause.
//!
//! Where variables share a name, it means the one that is local to `procedure`, or else the global one.
//! Outside procedures, pass KILDALL_NONE.

use std::ffi::{c_char, c_void};
use std::io::{self, Write};
use std::rc::Rc;

use super::call::{call, callback_safe, unknown_enum};
use super::context::Context;
use super::domain::Domain;
use super::expr::Expr;
use super::graph::Graph;
use super::pointer::{Array, ContextPtr, Out, Request, Text};
use super::problem::{Problem, ProblemObject};
use super::procedure::KILDALL_NONE;
use super::solution::Solution;
use super::status::Status;
use super::transfer::Site;
use crate::error::{Result, TryGrow, error};
use crate::{problem, program, text};

/// Makes a graph and a problem, both yours to free, from the `size` bytes of a problem file in UTF-8, UTF-16 or
/// UTF-32. The optional `name` is the file's, for messages. A `domain` other than 0 overrides the file's.
/// Nodes are numbered as they are first named; edges, variables and procedures as they are declared.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_load(
    context: ContextPtr,
    name: Text,
    bytes: Array<c_void>,
    size: usize,
    domain: Domain,
    graph: Out<Graph>,
    problem: Out<Problem>,
) -> Status {
    call(context.with_result(&graph).with_result(&problem), |context| {
        let (graph_out, problem_out) = (graph.required("graph")?, problem.required("problem")?);
        let domain = (domain != 0).then(|| context.domains.get(domain, "domain").map(|domain| domain.clone()));
        let name = name.optional().unwrap_or("<input>".into());
        let (graph, problem) = text::load(&name, bytes.bytes(size, "bytes")?, domain.transpose()?)?;
        let graph = context.graphs.insert(Rc::new(graph))?;
        let problem = context.add_problem(ProblemObject { graph, problem: Rc::new(problem) });
        problem_out.put(problem.inspect_err(|_| drop(context.graphs.remove(graph, "graph")))?)?;
        graph_out.put(graph)
    })
}

/// The problem and its graph as a problem file that gives the same answer. Names that the format cannot
/// hold, or that clash, are changed. Nodes and procedures keep their numbers; so do edges and variables,
/// unless those of different procedures were added in turns, or a solve has added variables of its own before
/// yours. Fails with KILDALL_ERROR_UNSUPPORTED if there is a transfer callback or a lattice of yours.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_dump(context: ContextPtr, problem: Problem, text: Out<*const c_char>) -> Status {
    call(context.with_result(&text), |context| {
        let (out, (graph, problem)) = (text.required("text")?, context.problem(problem)?);
        out.put(context.lend_written(&|out| text::dump(&graph, &problem, out))?)
    })
}

fn scope_of(problem: &problem::Problem, procedure: u32) -> Result<Option<u32>> {
    (procedure != KILDALL_NONE).then(|| problem.check_procedure(procedure).map(|()| procedure)).transpose()
}

/// Appends statements such as "assume i < n; i := i + 1", which `;` or line ends separate. The label of
/// an assertion is its line in `statements`, or the number after `@` in "assert i < n @ 7".
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_add_text(
    context: ContextPtr,
    problem: Problem,
    site: Site,
    index: u32,
    procedure: u32,
    statements: Text,
) -> Status {
    call(context, |context| {
        let statements = statements.required("statements")?;
        context.edit_site(problem, site, index, |problem, site| {
            text::add_statements(problem, site, scope_of(problem, procedure)?, &statements)
        })
    })
}

/// Makes an expression such as "i - n", or a condition such as "i < n". One that has no variable and no
/// cast has the type KILDALL_TYPE_INT. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_expr_parse(
    context: ContextPtr,
    problem: Problem,
    procedure: u32,
    text: Text,
    expr: Out<Expr>,
) -> Status {
    callback_safe(context.with_result(&expr), |context| {
        let (out, (_, problem)) = (expr.required("expr")?, context.problem(problem)?);
        let (procedure, text) = (scope_of(&problem, procedure)?, text.required("text")?);
        out.put(text::parse_expression(&problem, procedure, &text, program::Type::Int)?.0)
    })
}

/// The variable that has this name. Fails with KILDALL_ERROR_OUT_OF_RANGE unless there is just one. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_find_variable(
    context: ContextPtr,
    problem: Problem,
    procedure: u32,
    name: Text,
    variable: Out<u32>,
) -> Status {
    callback_safe(context.with_result(&variable), |context| {
        let (out, (_, problem)) = (variable.required("variable")?, context.problem(problem)?);
        out.put(text::find_variable(&problem, scope_of(&problem, procedure)?, &name.required("name")?)?.0)
    })
}

/// The node that has this name. Fails with KILDALL_ERROR_OUT_OF_RANGE unless there is just one. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_graph_find_node(context: ContextPtr, graph: Graph, name: Text, node: Out<u32>) -> Status {
    callback_safe(context.with_result(&node), |context| {
        let out = node.required("node")?;
        out.put(context.graphs.get(graph, "graph")?.node_named(&name.required("name")?)?)
    })
}

/// A way to print a solution.
pub type Format = u32;
/// For people, as `kildall solve` prints it. The layout may change.
pub const KILDALL_FORMAT_TABLE: Format = 0;
/// As `kildall solve --json` prints it.
pub const KILDALL_FORMAT_JSON: Format = 1;
/// For Graphviz's `dot`: the graph with its states. Loop heads are amber and unreachable parts dashed.
pub const KILDALL_FORMAT_DOT: Format = 2;

/// The solution as text: the value before and after every node, and the verdict on every assertion.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_text(
    context: ContextPtr,
    solution: Solution,
    format: Format,
    text: Out<*const c_char>,
) -> Status {
    call(context.with_result(&text), |context| {
        let (out, solution) = (text.required("text")?, context.solution(solution)?);
        let write = match format {
            KILDALL_FORMAT_TABLE => text::write_table,
            KILDALL_FORMAT_JSON => text::write_json,
            KILDALL_FORMAT_DOT => text::write_graph,
            _ => return Err(unknown_enum("format", format)),
        };
        out.put(context.lend_written(&|out| write(&solution, out))?)
    })
}

impl Context {
    /// Lends the host what `write` writes.
    pub(super) fn lend_written(&self, write: &dyn Fn(&mut dyn Write) -> io::Result<()>) -> Result<*const c_char> {
        let mut buffer = Buffer(Vec::new());
        write(&mut buffer).map_err(|error| error.downcast().unwrap_or_else(|other| error!(Internal, "{other}")))?;
        Ok(self.lend_text(String::from_utf8(buffer.0).map_err(|error| error!(Internal, "{error}"))?))
    }
}

// A plain vector would abort the host when memory runs out.
struct Buffer(Vec<u8>);

impl Write for Buffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // One more, for the NUL.
        self.0.make_room(bytes.len() + 1)?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

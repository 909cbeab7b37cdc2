//! Procedures
//!
//! All procedures of a program lie in one graph, with no edge from one to another. A call is a statement.
//! A problem with procedures starts at its roots instead of the graph's entries or exits, and its solution
//! is the join over the paths on which each return matches its call. Procedures and calls are numbered
//! from 0 in the order in which they are added. KILDALL_OPTION_CALLS chooses the method.
//!
//! Bit-set facts are global. So is each variable that is not a parameter, the result or a local of a procedure.

use std::ffi::c_char;

use super::call::{call, callback_safe, unknown_enum};
use super::expr::Expr;
use super::pointer::{Array, ContextPtr, Out, OutArray, Request, Text};
use super::problem::Problem;
use super::status::Status;
use super::transfer::{Site, site_of, site_parts};
use crate::error::{Error, Result, TryGrow, check_headroom_after, ensure, error};
use crate::graph::Graph;
use crate::problem::{self, check_site};
use crate::program::{self, Terms, Var};
use crate::solve;

/// How returns are matched with calls.
pub type CallMethod = u32;
/// A context for each value that reaches a procedure. It suits every domain, and is exact on finite
/// distributive problems.
pub const KILDALL_CALL_METHOD_TABULATION: CallMethod = 0x301;
/// A function for each procedure, and then the values. For gen and kill, finite lattices, and the functions of
/// kildall_problem_set_functions.
pub const KILDALL_CALL_METHOD_FUNCTIONAL: CallMethod = 0x302;
/// One context for each procedure.
pub const KILDALL_CALL_METHOD_INSENSITIVE: CallMethod = 0x303;
/// Add K, below 65,536: a context for each string of the K most recent calls.
pub const KILDALL_CALL_METHOD_STRINGS: CallMethod = 0x10000;

pub(super) fn call_method_of(value: u64) -> Result<problem::Calls> {
    match u32::try_from(value) {
        Ok(KILDALL_CALL_METHOD_TABULATION) => Ok(problem::Calls::Tabulation),
        Ok(KILDALL_CALL_METHOD_FUNCTIONAL) => Ok(problem::Calls::Functional),
        Ok(KILDALL_CALL_METHOD_INSENSITIVE) => Ok(problem::Calls::Insensitive),
        Ok(code) if code >> 16 == 1 => Ok(problem::Calls::Strings(code - KILDALL_CALL_METHOD_STRINGS)),
        _ => Err(unknown_enum("value", value)),
    }
}

/// No node or procedure.
pub const KILDALL_NONE: u32 = 0xFFFF_FFFF;

/// A procedure. Zero it, then set what it has.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct Procedure<'call> {
    /// Optional.
    pub name: Text<'call>,
    /// Its nodes are these two and all that edges connect to them. One that never returns may have
    /// KILDALL_NONE as its exit.
    pub entry: u32,
    pub exit: u32,
    /// The variables that get the arguments.
    pub parameters: Array<'call, u32>,
    pub parameter_count: usize,
    /// Whether it returns the value that the variable `result` has at the exit.
    pub has_result: u32,
    pub result: u32,
}

fn variables_of(terms: &Terms, numbers: Array<u32>, count: usize, name: &str) -> Result<Vec<Var>> {
    let (numbers, mut variables) = (numbers.slice(count, name)?, Vec::new());
    variables.make_room(count)?;
    numbers.iter().try_for_each(|&number| terms.variable(number).map(|var| variables.push(var)))?;
    Ok(variables)
}

#[inline]
fn result_of(terms: &Terms, has_result: u32, result: u32) -> Result<Option<Var>> {
    (has_result != 0).then(|| terms.variable(result)).transpose()
}

impl Procedure<'_> {
    fn convert(&self, graph: &Graph, terms: &Terms, number: usize) -> Result<program::Procedure> {
        let name = self.name.optional().map_or_else(|| format!("p{number}"), Into::into);
        let named = |error: Error| error.at(format_args!("procedure `{name}`"));
        let parameters = variables_of(terms, self.parameters, self.parameter_count, "parameters").map_err(named)?;
        let result = result_of(terms, self.has_result, self.result).map_err(named)?;
        let [entry, exit] = [self.entry, self.exit].map(|node| Some(node).filter(|&node| node != KILDALL_NONE));
        let locals = parameters.iter().copied().chain(result).collect();
        let procedure = program::Procedure { name, entry, exit, parameters, result, locals, is_root: false };
        solve::calls::check_procedure(&procedure, graph, terms).map(|()| procedure)
    }
}

/// Adds `count` procedures. `size` is sizeof(kildall_procedure), and the optional `first` gets the first one's
/// number. Fails with KILDALL_ERROR_INVALID_ARGUMENT if an entry is KILDALL_NONE, or a parameter comes twice.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_add_procedures(
    context: ContextPtr,
    problem: Problem,
    procedures: Array<Procedure>,
    count: usize,
    size: usize,
    first: Out<u32>,
) -> Status {
    call(context.with_result(&first), |context| {
        let records = procedures.records(count, size, "procedures")?;
        context.edit_problem(problem, |graph, problem| {
            let (start, most, mut added) = (problem.procedures.len(), crate::limits::NODES - 1, Vec::new());
            ensure!(count <= most.saturating_sub(start), Limit, "more than {most} procedures");
            added.make_room(count)?;
            for index in 0..count {
                check_headroom_after(start + index)?;
                added.push(records.read(index).convert(graph, &problem.scope().terms(), start + index)?);
            }
            problem.procedures.make_room(count)?;
            problem.procedures.append(&mut added);
            first.optional().put(start as u32)
        })
    })
}

/// Makes variables local to a procedure: each activation has its own, which start as any value and survive
/// its calls. A solve fails with KILDALL_ERROR_INVALID_ARGUMENT if another procedure has or uses one of them.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_add_locals(
    context: ContextPtr,
    problem: Problem,
    procedure: u32,
    variables: Array<u32>,
    count: usize,
) -> Status {
    call(context, |context| {
        context.edit_problem(problem, |_, problem| {
            problem.check_procedure(procedure)?;
            let variables = variables_of(&problem.scope().terms(), variables, count, "variables")?;
            let locals = &mut problem.procedures[procedure as usize].locals;
            locals.make_room(count).map(|()| locals.extend(variables))
        })
    })
}

/// Makes these, and no others, the procedures where the analysis starts, with the boundary value of their entry
/// (backward, their exit). Include all that unknown code may call. A procedure that no root leads to is
/// unreachable, in both directions. A solve without a root fails with KILDALL_ERROR_INVALID_ARGUMENT.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_set_roots(
    context: ContextPtr,
    problem: Problem,
    procedures: Array<u32>,
    count: usize,
) -> Status {
    call(context, |context| {
        let roots = procedures.slice(count, "procedures")?;
        context.edit_problem(problem, |_, problem| {
            roots.iter().try_for_each(|&root| problem.check_procedure(root))?;
            problem.procedures.iter_mut().for_each(|procedure| procedure.is_root = false);
            roots.iter().for_each(|&root| problem.procedures[root as usize].is_root = true);
            Ok(())
        })
    })
}

/// A call, and the node or edge to whose statements it is appended. Zero it, then set what it has.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct Call<'call> {
    pub site: Site,
    pub index: u32,
    /// The procedures that it may call.
    pub targets: Array<'call, u32>,
    pub target_count: usize,
    /// Passed by value.
    pub arguments: Array<'call, Expr>,
    pub argument_count: usize,
    /// Whether it may also call code that the problem does not describe. That gives the greatest value; in a
    /// numeric domain, any value to the result and to every global.
    pub may_be_unknown: u32,
    /// Whether it assigns what is returned to the variable `result`.
    pub has_result: u32,
    pub result: u32,
    /// Set it to 0.
    pub reserved: u32,
}

impl Call<'_> {
    #[inline]
    fn add_to(&self, graph: &Graph, problem: &mut problem::Problem) -> Result<()> {
        let site = site_of(self.site, self.index)?;
        check_site(graph, site)?;
        ensure!(self.reserved == 0, InvalidArgument, "`reserved` is {}, not 0", self.reserved);
        let terms = problem.scope().terms();
        let (targets, given) = (
            self.targets.slice(self.target_count, "targets")?,
            self.arguments.slice(self.argument_count, "arguments")?,
        );
        let mut call = program::Call::to(targets, self.may_be_unknown != 0)?;
        call.result = result_of(&terms, self.has_result, self.result)?;
        call.arguments.make_room(given.len())?;
        given.iter().try_for_each(|&number| terms.expression(number).map(|argument| call.arguments.push(argument)))?;
        drop(terms);
        problem.add_call(site, call).map_err(|error| error.at(site))
    }
}

/// Adds `count` calls, in order. `size` is sizeof(kildall_call), and the optional `first` gets the first one's
/// number. Fails with KILDALL_ERROR_TYPE if the arguments or the result do not suit a target, which the message
/// names; with KILDALL_ERROR_INVALID_ARGUMENT for a call without any target; and with KILDALL_ERROR_UNSUPPORTED for
/// one at a boundary, or with arguments or a result in a domain without variables.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_add_calls(
    context: ContextPtr,
    problem: Problem,
    calls: Array<Call>,
    count: usize,
    size: usize,
    first: Out<u32>,
) -> Status {
    call(context.with_result(&first), |context| {
        let records = calls.records(count, size, "calls")?;
        context.edit_problem(problem, |graph, problem| {
            let start = problem.calls.len();
            for index in 0..count {
                if let Err(error) = records.read(index).add_to(graph, problem) {
                    for added in (0..index).map(|index| records.read(index)) {
                        problem.code_mut().pop(site_of(added.site, added.index)?);
                    }
                    problem.calls.truncate(start);
                    return Err(if count > 1 { error.at(format_args!("call {index}")) } else { error });
                }
            }
            first.optional().put(start as u32)
        })
    })
}

/// How many procedures a problem has. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_procedure_count(context: ContextPtr, problem: Problem, count: Out<u32>) -> Status {
    callback_safe(context.with_result(&count), |context| {
        count.required("count")?.put(context.problem(problem)?.1.procedures.len() as u32)
    })
}

/// A procedure's name, entry and exit; each is optional. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_procedure(
    context: ContextPtr,
    problem: Problem,
    procedure: u32,
    name: Out<*const c_char>,
    entry: Out<u32>,
    exit: Out<u32>,
) -> Status {
    callback_safe(context.with_result(&name).with_result(&entry).with_result(&exit), |context| {
        let (_, problem) = context.problem(problem)?;
        problem.check_procedure(procedure)?;
        let procedure = &problem.procedures[procedure as usize];
        name.optional().put_with(|| context.lend_text(&procedure.name))?;
        entry.optional().put(procedure.entry.unwrap_or(KILDALL_NONE))?;
        exit.optional().put(procedure.exit.unwrap_or(KILDALL_NONE))
    })
}

/// Lists a procedure's parameters, in order. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_parameters(
    context: ContextPtr,
    problem: Problem,
    procedure: u32,
    variables: OutArray<u32>,
    capacity: usize,
    count: Out<usize>,
) -> Status {
    callback_safe(context.with_result(&count), |context| {
        let out = variables.list(capacity, count, "variables")?;
        let (_, problem) = context.problem(problem)?;
        problem.check_procedure(procedure)?;
        let parameters = problem.procedures[procedure as usize].parameters.iter();
        out.put(parameters.map(|var| var.0))
    })
}

/// Lists the roots, ascending. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_roots(
    context: ContextPtr,
    problem: Problem,
    procedures: OutArray<u32>,
    capacity: usize,
    count: Out<usize>,
) -> Status {
    callback_safe(context.with_result(&count), |context| {
        let out = procedures.list(capacity, count, "procedures")?;
        let (_, problem) = context.problem(problem)?;
        let roots = (0..problem.procedures.len() as u32).filter(|&each| problem.procedures[each as usize].is_root);
        out.put(roots)
    })
}

fn call_of(problem: &problem::Problem, call: u32) -> Result<&program::Call> {
    let count = problem.calls.len();
    problem.calls.get(call as usize).ok_or_else(|| error!(OutOfRange, "there is no call {call}; there are {count}"))
}

/// The node or edge to which a call was added, as text or otherwise; `site` and `index` are optional. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_call_place(
    context: ContextPtr,
    problem: Problem,
    call: u32,
    site: Out<Site>,
    index: Out<u32>,
) -> Status {
    callback_safe(context.with_result(&site).with_result(&index), |context| {
        let place = site_parts(call_of(&context.problem(problem)?.1, call)?.site);
        site.optional().put(place.0)?;
        index.optional().put(place.1)
    })
}

/// Lists the procedures that a call may call. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_call_targets(
    context: ContextPtr,
    problem: Problem,
    call: u32,
    procedures: OutArray<u32>,
    capacity: usize,
    count: Out<usize>,
) -> Status {
    callback_safe(context.with_result(&count), |context| {
        let out = procedures.list(capacity, count, "procedures")?;
        let (_, problem) = context.problem(problem)?;
        out.put(call_of(&problem, call)?.targets.iter().copied())
    })
}

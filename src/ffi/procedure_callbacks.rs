//! Your own values across calls
//!
//! Without callbacks, a value flows unchanged into a procedure and out of it again. These are for
//! values that have parts local to a procedure, and for the functional method on a lattice of yours.

use std::ffi::c_void;
use std::mem::offset_of;
use std::rc::Rc;

use super::call::{call, host_result, unknown_enum};
use super::context::Context;
use super::domain::Domain;
use super::host_lattice::CombineFn;
use super::pointer::{Callback, CallbackTable, ContextPtr, Lender, Nullable, UserData};
use super::problem::Problem;
use super::procedure::KILDALL_NONE;
use super::state::{EditFn, State};
use super::status::{KILDALL_ERROR_NULL, Status};
use super::transfer::{Site, site_parts};
use crate::error::{Result, ensure, error};
use crate::lattice;
use crate::problem::{self, CallTransfer, Point};

/// One part of a call. Each is named for a forward problem; backward, values enter a procedure at its exit,
/// and "before the call" is after it in program order.
pub type CallStep = u32;
/// Turns the value before the call into the one that enters `target`. Default: no change.
pub const KILDALL_CALL_STEP_CALL: CallStep = 0;
/// Turns the value that leaves `target` into the one after the call. Default: no change.
pub const KILDALL_CALL_STEP_RETURN: CallStep = 1;
/// Turns the value before the call into what goes round it, and is joined in after it if it returns.
/// `target` is KILDALL_NONE. Default: nothing goes round.
pub const KILDALL_CALL_STEP_CALL_TO_RETURN: CallStep = 2;
/// Turns the value before a call of unknown code into the one after it. `target` is KILDALL_NONE. It is the
/// only step that a numeric domain takes; there, the call's result has been forgotten first.
pub const KILDALL_CALL_STEP_UNKNOWN: CallStep = 3;

/// Changes `value` in place. `caller` is the value before the call. It must be monotone in both.
pub type CallValueFn = Option<
    unsafe extern "C" fn(
        user_data: *mut c_void,
        call: u32,
        target: u32,
        value: *mut c_void,
        caller: *const c_void,
    ) -> i32,
>;

/// The same on states, which are lent until it returns.
pub type CallStateFn =
    Option<unsafe extern "C" fn(user_data: *mut c_void, call: u32, target: u32, state: State, caller: State) -> i32>;

enum StepCallback {
    OnValue(Callback<CallValueFn>),
    OnState(Callback<CallStateFn>, Lender),
}

struct HostStep {
    callback: StepCallback,
    name: &'static str,
}

/// Has `edit` change a state that is plain memory.
fn edit(
    domain: &lattice::Domain,
    state: &mut lattice::State,
    problem: &problem::Problem,
    name: &str,
    edit: impl Fn(*mut c_void) -> i32,
) -> Result<()> {
    domain.edit_in_place(state, problem.scope(), &mut |value| host_result(edit(value.cast()), name))
}

fn address(domain: &lattice::Domain, state: &lattice::State) -> Result<*const c_void> {
    domain.memory(state).map(|(address, _)| address.cast())
}

impl CallTransfer for HostStep {
    fn apply(
        &self,
        call: u32,
        target: Option<u32>,
        caller: &lattice::State,
        state: &mut lattice::State,
        problem: &problem::Problem,
    ) -> Result<()> {
        let (domain, scope, target) = (problem.domain(), problem.scope(), target.unwrap_or(KILDALL_NONE));
        match &self.callback {
            StepCallback::OnValue(callback) => {
                let caller = address(domain, caller)?;
                edit(domain, state, problem, self.name, |value| callback.call(call, target, value, caller))
            }
            StepCallback::OnState(callback, lender) => {
                let context = lender.get();
                context.lend_state(&mut caller.clone(), domain, scope, |caller| {
                    context.lend_state(state, domain, scope, |state| {
                        host_result(callback.call(call, target, state, caller), self.name)
                    })
                })
            }
        }
    }
}

impl Context {
    fn set_call_step(&self, problem: Problem, step: CallStep, callback: Option<StepCallback>) -> Result<()> {
        self.edit_problem(problem, |_, problem| {
            let transfers = &mut problem.options.call_transfers;
            let (slot, name) = match step {
                KILDALL_CALL_STEP_CALL => (&mut transfers.enter, "call"),
                KILDALL_CALL_STEP_RETURN => (&mut transfers.leave, "return"),
                KILDALL_CALL_STEP_CALL_TO_RETURN => (&mut transfers.bypass, "call-to-return"),
                KILDALL_CALL_STEP_UNKNOWN => (&mut transfers.unknown, "unknown-code"),
                _ => return Err(unknown_enum("step", step)),
            };
            *slot = callback.map(|callback| Rc::new(HostStep { callback, name }) as _);
            Ok(())
        })
    }
}

/// Sets what one step of every call does, in a domain whose values are plain memory. NULL restores the default.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_set_call_value_callback(
    context: ContextPtr,
    problem: Problem,
    step: CallStep,
    transfer: CallValueFn,
    user_data: UserData,
) -> Status {
    let callback = Callback::optional(transfer, user_data).map(StepCallback::OnValue);
    call(context, |context| context.set_call_step(problem, step, callback))
}

/// Sets what one step of every call does, in any domain. NULL restores the default.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_set_call_state_callback(
    context: ContextPtr,
    problem: Problem,
    step: CallStep,
    transfer: CallStateFn,
    user_data: UserData,
) -> Status {
    call(context, |context| {
        // SAFETY: the callback is stored in a problem of this context.
        let lender = unsafe { Lender::new(context) };
        let callback = Callback::optional(transfer, user_data).map(|callback| StepCallback::OnState(callback, lender));
        context.set_call_step(problem, step, callback)
    })
}

/// Your own representation of transfer functions. Zero it, then set all but what is optional.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct HostFunctions {
    /// sizeof(kildall_host_functions).
    pub size: usize,
    /// Passed to each callback.
    pub user_data: UserData,
    /// A domain from kildall_domain_new_host whose values are the functions. Its callbacks join them, tell
    /// whether they are equal, copy and drop them, and widen them if they can grow without end. Its bottom is
    /// the function that always gives bottom.
    pub lattice: Domain,
    /// Turns `value`, which is that bottom, into the identity.
    pub identity: EditFn,
    /// Turns `function`, which is the identity, into that of the statement at `offset` in a node or an edge.
    /// It is asked for every statement but calls.
    pub of_statement: Option<
        unsafe extern "C" fn(user_data: *mut c_void, site: Site, index: u32, offset: u32, function: *mut c_void) -> i32,
    >,
    /// Makes `value` the function that applies first `value` and then `other`.
    pub compose: CombineFn,
    /// Applies the function `other` to `value`, a value of the problem's domain.
    pub apply: CombineFn,
    /// Turns `function`, the summary of `target`, into the function of the whole call; for unknown code, `target`
    /// is KILDALL_NONE and `function` the identity. Optional unless a call, return or call-to-return step is set.
    /// Default: the summary as it is, and for unknown code the lattice's top.
    pub of_call:
        Option<unsafe extern "C" fn(user_data: *mut c_void, call: u32, target: u32, function: *mut c_void) -> i32>,
}

/// A [`HostFunctions`] whose required callbacks are there.
struct Hosted {
    table: HostFunctions,
    lattice: lattice::Domain,
}

impl Hosted {
    /// Calls a callback of the table, if it is there, on a function.
    fn edit<F: Nullable>(
        &self,
        callback: F,
        name: &str,
        function: &mut lattice::State,
        problem: &problem::Problem,
        invoke: impl Fn(Callback<F>, *mut c_void) -> i32,
    ) -> Result<()> {
        Callback::optional(callback, self.table.user_data)
            .map_or(Ok(()), |callback| edit(&self.lattice, function, problem, name, |value| invoke(callback, value)))
    }
}

impl problem::HostFunctions for Hosted {
    fn lattice(&self) -> &lattice::Domain {
        &self.lattice
    }

    fn identity(&self, problem: &problem::Problem) -> Result<lattice::State> {
        let mut function = self.lattice.bottom(problem.scope())?;
        self.edit(self.table.identity, "identity", &mut function, problem, |callback, value| callback.call(value))?;
        Ok(function)
    }

    fn of_statement(&self, point: Point, function: &mut lattice::State, problem: &problem::Problem) -> Result<()> {
        let (site, index) = site_parts(point.site);
        self.edit(self.table.of_statement, "of_statement", function, problem, |callback, value| {
            callback.call(site, index, point.offset, value)
        })
    }

    fn has_calls(&self) -> bool {
        self.table.of_call.is_some()
    }

    fn of_call(
        &self,
        call: u32,
        target: Option<u32>,
        summary: &mut lattice::State,
        problem: &problem::Problem,
    ) -> Result<()> {
        self.edit(self.table.of_call, "of_call", summary, problem, |callback, value| {
            callback.call(call, target.unwrap_or(KILDALL_NONE), value)
        })
    }

    fn compose(&self, first: &mut lattice::State, second: &lattice::State, problem: &problem::Problem) -> Result<()> {
        let second = address(&self.lattice, second)?;
        self.edit(self.table.compose, "compose", first, problem, |callback, value| callback.call(value, second))
    }

    fn apply(&self, function: &lattice::State, value: &mut lattice::State, problem: &problem::Problem) -> Result<()> {
        let function = address(&self.lattice, function)?;
        let Some(apply) = Callback::optional(self.table.apply, self.table.user_data) else { return Ok(()) };
        edit(problem.domain(), value, problem, "apply", |value| apply.call(value, function))
    }
}

impl Context {
    fn hosted_functions(&self, table: HostFunctions) -> Result<Rc<dyn problem::HostFunctions>> {
        let HostFunctions { identity, of_statement, compose, apply, .. } = table;
        let present = [identity.is_some(), of_statement.is_some(), compose.is_some(), apply.is_some()];
        if let Some((name, _)) =
            ["identity", "of_statement", "compose", "apply"].iter().zip(present).find(|pair| !pair.1)
        {
            return Err(error!(status KILDALL_ERROR_NULL, "`functions->{name}` is NULL"));
        }
        let lattice = self.domains.get(table.lattice, "functions->lattice")?.clone();
        let is_hosted = lattice.downcast::<super::host_lattice::Hosted>().is_some();
        ensure!(
            is_hosted,
            InvalidArgument,
            "`functions->lattice` is domain `{}`, not a lattice of yours",
            lattice.name()
        );
        Ok(Rc::new(Hosted { table, lattice }))
    }
}

/// Sets the representation that the functional method uses, for a domain whose values are plain memory. NULL
/// removes it. Fails with KILDALL_ERROR_INVALID_ARGUMENT if the size or the lattice makes no sense.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_set_functions(
    context: ContextPtr,
    problem: Problem,
    functions: CallbackTable<HostFunctions>,
) -> Status {
    call(context, |context| {
        let hosted = || context.hosted_functions(functions.read(offset_of!(HostFunctions, of_call), "functions")?);
        let functions = (!functions.is_null()).then(hosted).transpose()?;
        context.edit_problem(problem, |_, problem| {
            problem.options.functions = functions;
            Ok(())
        })
    })
}

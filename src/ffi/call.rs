//! The one wrapper round every exported function: it owns panics, re-entry, messages and the kept failure.

use std::any::{Any, type_name_of_val};
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::context::Context;
use super::pointer::{ContextPtr, Request};
use super::status::{
    KILDALL_ERROR_CALLBACK, KILDALL_ERROR_NULL, KILDALL_ERROR_REENTERED, KILDALL_ERROR_UNKNOWN_ENUM, KILDALL_OK,
    Status, status_of,
};
use crate::error::{Error, Result, error};

/// Runs the body of a function that a callback may not call.
#[inline]
pub(super) fn call<'call>(request: impl Request<'call>, body: impl FnOnce(&Context) -> Result<()>) -> Status {
    run(request, Rules { may_nest: false, frees: false }, body)
}

/// Runs the body of a callback-safe function.
#[inline]
pub(super) fn callback_safe<'call>(request: impl Request<'call>, body: impl FnOnce(&Context) -> Result<()>) -> Status {
    run(request, Rules { may_nest: true, frees: false }, body)
}

/// Like `call`, for a function that frees.
#[inline]
pub(super) fn freeing(context: ContextPtr, body: impl FnOnce(&Context) -> Result<()>) -> Status {
    run(context, Rules { may_nest: false, frees: true }, body)
}

/// Like `callback_safe`, for a function that frees.
#[inline]
pub(super) fn callback_safe_freeing(context: ContextPtr, body: impl FnOnce(&Context) -> Result<()>) -> Status {
    run(context, Rules { may_nest: true, frees: true }, body)
}

#[derive(Clone, Copy)]
struct Rules {
    may_nest: bool,
    /// Such a function runs even in a context that a kept failure has stopped.
    frees: bool,
}

#[inline(always)]
fn run<'call>(request: impl Request<'call>, rules: Rules, body: impl FnOnce(&Context) -> Result<()>) -> Status {
    let Some(context) = request.context() else { return KILDALL_ERROR_NULL };
    // A closure's type is named after the function that holds it, which spares each its own name.
    let closure = type_name_of_val(&body);
    let is_stopped = || !rules.frees && context.kept_failure() != KILDALL_OK;
    // One thread uses a context, so a call during another call can only come from a callback.
    let is_nested = context.is_in_call.get();
    let status = if is_stopped() {
        context.kept_failure()
    } else if is_nested && !rules.may_nest {
        refuse_reentry(context, closure)
    } else {
        context.is_in_call.set(true);
        let outcome = catch_unwind(AssertUnwindSafe(|| body(context)));
        context.is_in_call.set(is_nested);
        match outcome {
            // A callback may have ignored the failure of a call of its own.
            Ok(Ok(())) if is_stopped() => context.kept_failure(),
            Ok(Ok(())) => return KILDALL_OK,
            Ok(Err(error)) => fail(context, closure, error),
            Err(panic) => fail(context, closure, error_of_panic(panic)),
        }
    };
    if context.kept_failure() != KILDALL_OK {
        request.blank_results();
    }
    status
}

#[cold]
#[inline(never)]
fn refuse_reentry(context: &Context, closure: &str) -> Status {
    fail(context, closure, error!(status KILDALL_ERROR_REENTERED, "a callback may not call this function"))
}

#[cold]
fn error_of_panic(panic: Box<dyn Any + Send>) -> Error {
    let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    error!(Internal, "internal error: {}", text.unwrap_or("panic"))
}

#[cold]
#[inline(never)]
fn fail(context: &Context, closure: &str, error: Error) -> Status {
    let function = closure.rsplit("::").find(|segment| segment.starts_with("kildall_")).unwrap_or("kildall");
    context.remember_failure(status_of(&error), &format!("{function}: {error}"), error.host_code())
}

/// Turns what a callback returned into a result.
#[inline]
pub(super) fn host_result(code: i32, callback: &str) -> Result<()> {
    if code == 0 {
        return Ok(());
    }
    Err(error!(status KILDALL_ERROR_CALLBACK, "the {callback} callback failed with code {code}").with_host_code(code))
}

/// Calls a callback that answers through a truth value. It is preset to neither 0 nor 1, because a
/// ctypes callback that raises writes nothing and returns garbage, which may be 0.
#[inline]
pub(super) fn host_truth(callback: &str, ask: impl FnOnce(*mut u32) -> i32) -> Result<bool> {
    let mut answer = u32::MAX;
    host_result(ask(&raw mut answer), callback)?;
    match answer {
        0 | 1 => Ok(answer == 1),
        _ => Err(error!(status KILDALL_ERROR_CALLBACK, "the {callback} callback did not set its result to 0 or 1")),
    }
}

/// The error for an integer that is none of an enumeration's values.
#[cold]
pub(super) fn unknown_enum(argument: &str, value: impl Into<u64>) -> Error {
    error!(status KILDALL_ERROR_UNKNOWN_ENUM, "`{argument}` has the unknown value {}", value.into())
}

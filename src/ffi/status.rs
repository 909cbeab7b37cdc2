//! Statuses

use std::ffi::{CStr, c_char};

use crate::error::{Error, ErrorKind};

/// How a call went. Later versions may add codes.
pub type Status = u32;

/// Success.
pub const KILDALL_OK: Status = 0;
/// A required pointer is NULL.
pub const KILDALL_ERROR_NULL: Status = 1;
/// The handle is 0, or is no handle at all.
pub const KILDALL_ERROR_INVALID_HANDLE: Status = 2;
/// The handle's object has been freed.
pub const KILDALL_ERROR_STALE_HANDLE: Status = 3;
/// The handle belongs to another context.
pub const KILDALL_ERROR_FOREIGN_HANDLE: Status = 4;
/// The handle names another kind of object.
pub const KILDALL_ERROR_WRONG_HANDLE: Status = 5;
/// A node, edge, fact, variable or expression does not exist.
pub const KILDALL_ERROR_OUT_OF_RANGE: Status = 6;
/// An integer is none of its enumeration's values.
pub const KILDALL_ERROR_UNKNOWN_ENUM: Status = 7;
/// An argument makes no sense for another reason.
pub const KILDALL_ERROR_INVALID_ARGUMENT: Status = 8;
/// An expression or statement is ill-typed.
pub const KILDALL_ERROR_TYPE: Status = 9;
/// Text in the problem-file language is malformed.
pub const KILDALL_ERROR_SYNTAX: Status = 10;
/// The domain or the kind of solution cannot do this.
pub const KILDALL_ERROR_UNSUPPORTED: Status = 11;
/// The input is past one of Kildall's fixed limits.
pub const KILDALL_ERROR_LIMIT: Status = 12;
/// The allocator refused.
pub const KILDALL_ERROR_OUT_OF_MEMORY: Status = 13;
/// The step budget ran out.
pub const KILDALL_ERROR_STEP_BUDGET: Status = 14;
/// The memory budget ran out.
pub const KILDALL_ERROR_MEMORY_BUDGET: Status = 15;
/// The progress callback stopped the solve.
pub const KILDALL_ERROR_CANCELLED: Status = 16;
/// A callback failed.
pub const KILDALL_ERROR_CALLBACK: Status = 17;
/// A callback called a function that is not callback-safe.
pub const KILDALL_ERROR_REENTERED: Status = 18;
/// A solution breaks a constraint of its problem.
pub const KILDALL_ERROR_CHECK_FAILED: Status = 19;
/// A bug in Kildall. Please report it with the message.
pub const KILDALL_ERROR_INTERNAL: Status = 20;

/// Those without a kind are mistakes that only a C host can make.
const FAILURES: [(Option<ErrorKind>, Status, &CStr); 20] = [
    (None, KILDALL_ERROR_NULL, c"KILDALL_ERROR_NULL"),
    (None, KILDALL_ERROR_INVALID_HANDLE, c"KILDALL_ERROR_INVALID_HANDLE"),
    (None, KILDALL_ERROR_STALE_HANDLE, c"KILDALL_ERROR_STALE_HANDLE"),
    (None, KILDALL_ERROR_FOREIGN_HANDLE, c"KILDALL_ERROR_FOREIGN_HANDLE"),
    (None, KILDALL_ERROR_WRONG_HANDLE, c"KILDALL_ERROR_WRONG_HANDLE"),
    (Some(ErrorKind::OutOfRange), KILDALL_ERROR_OUT_OF_RANGE, c"KILDALL_ERROR_OUT_OF_RANGE"),
    (None, KILDALL_ERROR_UNKNOWN_ENUM, c"KILDALL_ERROR_UNKNOWN_ENUM"),
    (Some(ErrorKind::InvalidArgument), KILDALL_ERROR_INVALID_ARGUMENT, c"KILDALL_ERROR_INVALID_ARGUMENT"),
    (Some(ErrorKind::Type), KILDALL_ERROR_TYPE, c"KILDALL_ERROR_TYPE"),
    (Some(ErrorKind::Syntax), KILDALL_ERROR_SYNTAX, c"KILDALL_ERROR_SYNTAX"),
    (Some(ErrorKind::Unsupported), KILDALL_ERROR_UNSUPPORTED, c"KILDALL_ERROR_UNSUPPORTED"),
    (Some(ErrorKind::Limit), KILDALL_ERROR_LIMIT, c"KILDALL_ERROR_LIMIT"),
    (Some(ErrorKind::OutOfMemory), KILDALL_ERROR_OUT_OF_MEMORY, c"KILDALL_ERROR_OUT_OF_MEMORY"),
    (Some(ErrorKind::StepBudget), KILDALL_ERROR_STEP_BUDGET, c"KILDALL_ERROR_STEP_BUDGET"),
    (Some(ErrorKind::MemoryBudget), KILDALL_ERROR_MEMORY_BUDGET, c"KILDALL_ERROR_MEMORY_BUDGET"),
    (Some(ErrorKind::Cancelled), KILDALL_ERROR_CANCELLED, c"KILDALL_ERROR_CANCELLED"),
    (None, KILDALL_ERROR_CALLBACK, c"KILDALL_ERROR_CALLBACK"),
    (None, KILDALL_ERROR_REENTERED, c"KILDALL_ERROR_REENTERED"),
    (Some(ErrorKind::CheckFailed), KILDALL_ERROR_CHECK_FAILED, c"KILDALL_ERROR_CHECK_FAILED"),
    (Some(ErrorKind::Internal), KILDALL_ERROR_INTERNAL, c"KILDALL_ERROR_INTERNAL"),
];

pub(super) fn status_of(error: &Error) -> Status {
    let of_kind = FAILURES.iter().find(|failure| failure.0 == Some(error.kind())).map(|failure| failure.1);
    error.status().or(of_kind).unwrap_or(KILDALL_ERROR_INTERNAL)
}

/// The name of a status's constant, or "unknown status". The text is static.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_status_name(status: Status) -> *const c_char {
    let name = FAILURES.iter().find(|failure| failure.1 == status).map_or(c"unknown status", |failure| failure.2);
    if status == KILDALL_OK { c"KILDALL_OK" } else { name }.as_ptr()
}

//! A call's context together with the places of its single results.
//!
//! A host that lets its context keep the first failure does not test each status. It goes on to pass, free and count
//! with what a failed call should have given it, so those variables must not stay uninitialised.

use std::ffi::{c_char, c_void};

use super::{ContextPtr, Out};
use crate::ffi::context::Context;

pub(in crate::ffi) trait Request<'call>: Sized {
    fn context(&self) -> Option<&'call Context>;

    fn blank_results(self);

    /// An exported function names each of its `Out` parameters so, which c_tests/sweep checks.
    #[inline]
    fn with_result<T: Blank>(self, result: &Out<'call, T>) -> WithResult<'call, Self, T> {
        // An `Out` is only ever written through, so a second one for the same place does no harm.
        WithResult { rest: self, result: Out(result.0, result.1) }
    }
}

impl<'call> Request<'call> for ContextPtr<'call> {
    #[inline(always)]
    fn context(&self) -> Option<&'call Context> {
        self.get()
    }

    #[inline]
    fn blank_results(self) {}
}

pub(in crate::ffi) struct WithResult<'call, R, T> {
    rest: R,
    result: Out<'call, T>,
}

impl<'call, R: Request<'call>, T: Blank> Request<'call> for WithResult<'call, R, T> {
    #[inline(always)]
    fn context(&self) -> Option<&'call Context> {
        self.rest.context()
    }

    #[inline]
    fn blank_results(self) {
        _ = self.result.optional().put(T::BLANK);
        self.rest.blank_results();
    }
}

/// A type of result.
pub(in crate::ffi) trait Blank {
    /// What stands in for a result that a call did not give.
    const BLANK: Self;
}

impl Blank for u32 {
    const BLANK: u32 = 0;
}

impl Blank for u64 {
    const BLANK: u64 = 0;
}

impl Blank for usize {
    const BLANK: usize = 0;
}

impl Blank for *const c_char {
    const BLANK: Self = c"".as_ptr();
}

impl Blank for *const u64 {
    const BLANK: Self = std::ptr::null();
}

impl Blank for *const c_void {
    const BLANK: Self = std::ptr::null();
}

//! The ways to point at a context. Each gives only shared references, since a callback may enter the context again.

use std::marker::PhantomData;

use crate::ffi::context::Context;

/// A `kildall_context *` that the host lends for one call.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct ContextPtr<'call>(*mut Context, PhantomData<&'call Context>);

impl<'call> ContextPtr<'call> {
    #[inline(always)]
    pub(in crate::ffi) fn get(self) -> Option<&'call Context> {
        ConstContextPtr(self.0, PhantomData).get()
    }
}

/// The same as a `const kildall_context *`.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct ConstContextPtr<'call>(*const Context, PhantomData<&'call Context>);

impl<'call> ConstContextPtr<'call> {
    #[inline(always)]
    pub(in crate::ffi) fn get(self) -> Option<&'call Context> {
        // SAFETY: the host has promised null or a live context that only this thread is using. It stays alive during
        // the call, because kildall_context_free refuses to run inside a callback.
        unsafe { self.0.as_ref() }
    }
}

/// A `kildall_context *` that the host hands back to be freed.
#[repr(transparent)]
pub struct OwnedContext(*mut Context);

impl OwnedContext {
    pub(in crate::ffi) fn lend(&self) -> ContextPtr<'_> {
        ContextPtr(self.0, PhantomData)
    }

    /// Does nothing if it is null, or if a call further up the stack is using the context.
    pub(in crate::ffi) fn free(self) {
        if self.lend().get().is_some_and(|context| !context.is_in_call.get()) {
            // SAFETY: every context comes from the `Box` of kildall_context_new, and the host gives this one up. No
            // reference to it is left: no call is in progress, and those from `lend` ended when `self` was moved.
            drop(unsafe { Box::from_raw(self.0) });
        }
    }
}

/// The context that lends states to a callback of one of its problems.
#[derive(Clone, Copy)]
pub(in crate::ffi) struct Lender(*const Context);

impl Lender {
    /// # Safety
    /// `get` is used only during calls on `context`. That holds for a callback that is stored in a problem of
    /// `context`, because no other context accepts the handle of that problem or of what is made from it.
    #[inline]
    pub(in crate::ffi) unsafe fn new(context: &Context) -> Lender {
        Lender(context)
    }

    #[inline]
    pub(in crate::ffi) fn get(&self) -> &Context {
        // SAFETY: by the contract of `new` a call on the context is in progress, so it is alive and has not moved.
        unsafe { &*self.0 }
    }
}

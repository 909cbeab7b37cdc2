//! The one place where a host's pointers are followed and its functions are called.
//!
//! An exported function takes each pointer as one of this module's `#[repr(transparent)]` types, which
//! tools/header prints as the plain C pointer. Their fields are private, so one that is not null can only have come
//! from the host, and its lifetime keeps it, and all that is borrowed through it, within the call.
//!
//! # What the host promises
//!
//! Null and misaligned pointers, and lengths that no allocation can have, are refused here. Any other pointer is
//! taken to be what the header says it is: a live context that no other thread is using, text that ends with NUL, an
//! array of the stated length, or room for a result. Until the call returns, nothing changes an input, and nothing
//! else reads or writes an array that is being filled in.
//!
//! # What the rest of `ffi` promises
//!
//! C passes an array apart from its length, and a function apart from its `user_data`. Only the header's prose says
//! which belong together, so the compiler cannot check these two rules. The methods that rely on them are not marked
//! `unsafe`, yet **breaking either rule is undefined behaviour**:
//!
//! 1. The length rule. The length, count and record size given to a method of [`Array`] or [`OutArray`] are those
//!    that the header documents for that very parameter or field.
//! 2. The callback rule. A [`Callback`] is made of a function and the `user_data` that came with it. It is kept only
//!    by what was made from it, and each pointer that it is called with is live and is what the header documents for
//!    that argument.
//!
//! No other safe function of this module can be misused in that way.

mod callback;
mod context;
mod records;
mod request;

use std::borrow::Cow;
use std::ffi::{CStr, c_char, c_void};
use std::marker::PhantomData;
use std::mem::MaybeUninit;

pub(super) use callback::{Callback, Nullable, UserData};
pub(super) use context::{ConstContextPtr, ContextPtr, Lender, OwnedContext};
pub(super) use records::CallbackTable;
pub(super) use request::Request;

use super::status::KILDALL_ERROR_NULL;
use crate::error::{Result, ensure};

#[inline]
fn check<T>(pointer: *const T, length: usize, name: &str) -> Result<()> {
    ensure!(!pointer.is_null(), status KILDALL_ERROR_NULL, "`{name}` is NULL");
    ensure!(pointer.is_aligned(), InvalidArgument, "`{name}` is not aligned to {} bytes", align_of::<T>());
    ensure!(length <= isize::MAX as usize / size_of::<T>(), Limit, "`{name}` cannot have {length} items");
    Ok(())
}

/// An array that the host passes in. Its methods rely on the length rule.
#[repr(transparent)]
#[derive(Clone, Copy, Default)]
pub struct Array<'call, T>(*const T, PhantomData<&'call T>);

impl<'call, T> Array<'call, T> {
    #[inline]
    pub(super) fn is_null(&self) -> bool {
        self.0.is_null()
    }

    /// `name` is the argument's, for the message.
    #[inline]
    pub(super) fn slice(self, length: usize, name: &str) -> Result<&'call [T]> {
        if length == 0 {
            return Ok(&[]);
        }
        check(self.0, length, name)?;
        // SAFETY: `check` has ruled out null, misalignment and an impossible size. By the length rule the host has
        // promised this many items, and it leaves them unchanged during the call.
        Ok(unsafe { std::slice::from_raw_parts(self.0, length) })
    }

    /// Like `slice`, but NULL is an empty array whatever the length.
    #[inline]
    pub(super) fn optional_slice(self, length: usize, name: &str) -> Result<&'call [T]> {
        if self.is_null() { Ok(&[]) } else { self.slice(length, name) }
    }
}

impl<'call> Array<'call, c_void> {
    pub(super) fn bytes(self, size: usize, name: &str) -> Result<&'call [u8]> {
        Array(self.0.cast::<u8>(), PhantomData).slice(size, name)
    }
}

/// An array for Kildall to fill in. Its methods rely on the length rule. It is not `Copy`, so that it cannot be
/// borrowed twice.
#[repr(transparent)]
pub struct OutArray<'call, T>(*mut T, PhantomData<&'call mut T>);

impl<'call, T> OutArray<'call, T> {
    /// Fails where `slots` would.
    #[inline]
    pub(super) fn check(&self, length: usize, name: &str) -> Result<()> {
        if length == 0 { Ok(()) } else { check(self.0, length, name) }
    }

    #[inline]
    pub(super) fn slots(self, length: usize, name: &str) -> Result<&'call mut [MaybeUninit<T>]> {
        if length == 0 {
            return Ok(&mut []);
        }
        check(self.0, length, name)?;
        // SAFETY: `check` has ruled out null, misalignment and an impossible size. By the length rule the host has
        // promised room for this many items, which need not be initialised. It leaves them alone during the call,
        // and `self` is used up, so this is the only reference.
        Ok(unsafe { std::slice::from_raw_parts_mut(self.0.cast(), length) })
    }

    /// Like `slots`, but NULL is an empty array whatever the length.
    #[inline]
    pub(super) fn optional_slots(self, length: usize, name: &str) -> Result<&'call mut [MaybeUninit<T>]> {
        let length = if self.0.is_null() { 0 } else { length };
        self.slots(length, name)
    }

    /// Joins the array to the `count` of a function that lists.
    pub(super) fn list(self, capacity: usize, count: Out<'call, usize>, name: &str) -> Result<OutList<'call, T>> {
        Ok(OutList { slots: self.slots(capacity, name)?, count: count.required("count")? })
    }
}

impl<'call> OutArray<'call, *const c_void> {
    /// The same array, for pointers that have a type.
    #[inline]
    pub(super) fn typed<T>(self) -> OutArray<'call, *const T> {
        OutArray(self.0.cast(), PhantomData)
    }
}

/// The array and the count of a function that lists.
pub(super) struct OutList<'call, T> {
    slots: &'call mut [MaybeUninit<T>],
    count: Destination<'call, usize>,
}

impl<T> OutList<'_, T> {
    /// Fills in as many as fit, and counts them all.
    pub(super) fn put(self, all: impl Iterator<Item = T> + Clone) -> Result<()> {
        self.slots.iter_mut().zip(all.clone()).for_each(|(slot, item)| _ = slot.write(item));
        self.count.put(all.count())
    }
}

/// A parameter through which one result is returned.
#[repr(transparent)]
pub struct Out<'call, T>(*mut T, PhantomData<&'call mut T>);

impl<'call, T> Out<'call, T> {
    #[inline]
    pub(super) fn is_null(&self) -> bool {
        self.0.is_null()
    }

    #[inline]
    pub(super) fn required(self, name: &str) -> Result<Destination<'call, T>> {
        check(self.0, 1, name).map(|()| Destination(self))
    }

    #[inline]
    pub(super) fn optional(self) -> Destination<'call, T> {
        Destination(self)
    }
}

/// Where a result goes. Take it before changing anything, so that a failed call changes nothing.
pub(super) struct Destination<'call, T>(Out<'call, T>);

impl<T> Destination<'_, T> {
    #[inline]
    pub(super) fn put(self, value: T) -> Result<()> {
        self.put_with(|| value)
    }

    /// Makes the value only if the host wants it.
    #[inline]
    pub(super) fn put_with(self, make: impl FnOnce() -> T) -> Result<()> {
        let Out(pointer, _) = self.0;
        if !pointer.is_null() {
            let value = make();
            // SAFETY: the host has promised room for one `T` behind an `Out` that is not null. The write needs no
            // alignment, which is not checked for an optional result.
            unsafe { pointer.write_unaligned(value) };
        }
        Ok(())
    }
}

/// Text that the host passes in. Bytes that are not UTF-8 become replacement characters, because a compiler's
/// symbols may be any bytes.
#[repr(transparent)]
#[derive(Clone, Copy, Default)]
pub struct Text<'call>(*const c_char, PhantomData<&'call c_char>);

impl<'call> Text<'call> {
    pub(super) fn required(self, name: &str) -> Result<Cow<'call, str>> {
        check(self.0, 1, name)?;
        Ok(self.optional().unwrap_or_default())
    }

    #[inline]
    pub(super) fn optional(self) -> Option<Cow<'call, str>> {
        // SAFETY: the host has promised that text which is not null ends with NUL and is unchanged during the call.
        (!self.0.is_null()).then(|| unsafe { CStr::from_ptr(self.0) }.to_string_lossy())
    }
}

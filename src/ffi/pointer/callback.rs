//! A host's function, joined to its `user_data`.

use std::ffi::c_void;

use crate::error::{Result, error};
use crate::ffi::status::KILDALL_ERROR_NULL;

/// What a host wants its callback to be given. Kildall never follows it.
#[repr(transparent)]
#[derive(Clone, Copy, Default)]
pub struct UserData(*mut c_void);

/// A type of function pointer as the header has it, which may be NULL.
pub(in crate::ffi) trait Nullable: Copy {
    type Function: Copy;

    fn function(self) -> Option<Self::Function>;
}

impl<F: Copy> Nullable for Option<F> {
    type Function = F;

    #[inline(always)]
    fn function(self) -> Option<F> {
        self
    }
}

/// A function of the header's type `F` that is not NULL. Making and calling one rely on the callback rule.
#[derive(Clone, Copy)]
pub(in crate::ffi) struct Callback<F: Nullable> {
    function: F::Function,
    user_data: UserData,
}

impl<F: Nullable> Callback<F> {
    #[inline]
    pub(in crate::ffi) fn optional(function: F, user_data: UserData) -> Option<Self> {
        function.function().map(|function| Callback { function, user_data })
    }

    /// `name` is the argument's, for the message.
    #[inline]
    pub(in crate::ffi) fn required(function: F, user_data: UserData, name: &str) -> Result<Self> {
        Self::optional(function, user_data).ok_or_else(|| error!(status KILDALL_ERROR_NULL, "`{name}` is NULL"))
    }
}

/// Defines `call` for the functions that take these arguments after their `user_data`.
macro_rules! define_call {
    ($($argument:ident: $type:ident),+) => {
        impl<$($type,)+ R> Callback<Option<unsafe extern "C" fn(*mut c_void, $($type),+) -> R>> {
            #[inline(always)]
            pub(in crate::ffi) fn call(&self, $($argument: $type),+) -> R {
                // SAFETY: the host has promised that the function has this type, does not unwind, and stays valid
                // with its `user_data` while anything made from them is alive. By the callback rule that is still
                // so, this is its own `user_data`, and the arguments are what it expects.
                unsafe { (self.function)(self.user_data.0, $($argument),+) }
            }
        }
    };
}

define_call!(a: A);
define_call!(a: A, b: B);
define_call!(a: A, b: B, c: C);
define_call!(a: A, b: B, c: C, d: D);

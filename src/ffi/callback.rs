//! A host's transfer and progress callbacks, as the solver calls them.

use std::ffi::c_void;
use std::rc::Rc;

use super::call::host_result;
use super::context::Context;
use super::transfer::site_parts;
use crate::error::{Result, error};
use crate::lattice::{Domain, Scope, State};
use crate::problem::{Progress, Transfer};
use crate::program::Site;

pub(super) enum TransferFunction {
    OnValue(unsafe extern "C" fn(*mut c_void, u32, u32, *mut c_void) -> i32),
    /// With the context that lends the state, which outlives its problems.
    OnState(unsafe extern "C" fn(*mut c_void, u32, u32, u64) -> i32, *const Context),
}

pub(super) struct HostTransfer {
    pub(super) function: TransferFunction,
    pub(super) user_data: *mut c_void,
}

impl Transfer for HostTransfer {
    fn apply(&self, site: Site, state: &mut State, domain: &Domain, scope: &Rc<Scope>) -> Result<()> {
        let (kind, index) = site_parts(site);
        match self.function {
            TransferFunction::OnValue(function) => domain.edit_in_place(state, scope, &mut |value| {
                host_result(unsafe { function(self.user_data, kind, index, value.cast()) }, "transfer")
            }),
            TransferFunction::OnState(function, context) => {
                unsafe { &*context }.lend_state(state, domain, scope, |handle| {
                    host_result(unsafe { function(self.user_data, kind, index, handle) }, "transfer")
                })
            }
        }
    }

    fn takes_words(&self) -> bool {
        matches!(self.function, TransferFunction::OnValue(_))
    }

    fn apply_to_words(&self, site: Site, words: &mut [u64]) -> Result<()> {
        let TransferFunction::OnValue(function) = self.function else {
            return Err(error!(Internal, "this callback needs a state"));
        };
        let (kind, index) = site_parts(site);
        host_result(unsafe { function(self.user_data, kind, index, words.as_mut_ptr().cast()) }, "transfer")
    }
}

pub(super) struct HostProgress {
    pub(super) function: unsafe extern "C" fn(*mut c_void, u64) -> i32,
    pub(super) user_data: *mut c_void,
}

impl Progress for HostProgress {
    fn report(&self, steps: u64) -> Result<()> {
        match unsafe { (self.function)(self.user_data, steps) } {
            0 => Ok(()),
            code => {
                Err(error!(Cancelled, "the progress callback cancelled the solve after {steps} steps")
                    .with_host_code(code))
            }
        }
    }
}

//! A host's transfer and progress callbacks, as the solver calls them.

use std::rc::Rc;

use super::call::host_result;
use super::pointer::{Callback, Lender};
use super::problem::ProgressFn;
use super::transfer::{StateTransferFn, ValueTransferFn, site_parts};
use crate::error::{Result, error};
use crate::lattice::{Domain, Scope, State};
use crate::problem::{Progress, Transfer};
use crate::program::Site;

pub(super) enum HostTransfer {
    OnValue(Callback<ValueTransferFn>),
    OnState(Callback<StateTransferFn>, Lender),
}

impl Transfer for HostTransfer {
    fn apply(&self, site: Site, state: &mut State, domain: &Domain, scope: &Rc<Scope>) -> Result<()> {
        let (kind, index) = site_parts(site);
        match self {
            HostTransfer::OnValue(callback) => domain.edit_in_place(state, scope, &mut |value| {
                host_result(callback.call(kind, index, value.cast()), "transfer")
            }),
            HostTransfer::OnState(callback, lender) => lender
                .get()
                .lend_state(state, domain, scope, |handle| host_result(callback.call(kind, index, handle), "transfer")),
        }
    }

    fn takes_words(&self) -> bool {
        matches!(self, HostTransfer::OnValue(_))
    }

    fn apply_to_words(&self, site: Site, words: &mut [u64]) -> Result<()> {
        let HostTransfer::OnValue(callback) = self else {
            return Err(error!(Internal, "this callback needs a state"));
        };
        let (kind, index) = site_parts(site);
        host_result(callback.call(kind, index, words.as_mut_ptr().cast()), "transfer")
    }
}

pub(super) struct HostProgress(pub(super) Callback<ProgressFn>);

impl Progress for HostProgress {
    fn report(&self, steps: u64) -> Result<()> {
        match self.0.call(steps) {
            0 => Ok(()),
            code => {
                Err(error!(Cancelled, "the progress callback cancelled the solve after {steps} steps")
                    .with_host_code(code))
            }
        }
    }
}

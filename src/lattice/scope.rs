//! What the states of one problem share.

use std::cell::{Cell, Ref, RefCell, RefMut};
use std::rc::Rc;

use super::Meter;
use crate::program::Terms;

/// A way in which a solve gave up precision, soundly, to stay within a limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Loss {
    /// A state would have passed the size limit.
    SizeLimit = 1,
    /// A procedure had more contexts than the cap, and some were merged.
    MergedContexts = 2,
}

#[derive(Default)]
pub(crate) struct Scope {
    terms: RefCell<Terms>,
    meter: Rc<Meter>,
    size_limit: Cell<Option<usize>>,
    losses: Cell<u32>,
}

impl Scope {
    /// Do not hold it while host code runs, which may add terms.
    #[inline]
    pub(crate) fn terms(&self) -> Ref<'_, Terms> {
        self.terms.borrow()
    }

    #[inline]
    pub(crate) fn terms_mut(&self) -> RefMut<'_, Terms> {
        self.terms.borrow_mut()
    }

    #[inline]
    pub(crate) fn meter(&self) -> &Rc<Meter> {
        &self.meter
    }

    /// The host's cap on the size of one state, in a unit that the domain defines.
    pub(crate) fn size_limit(&self) -> Option<usize> {
        self.size_limit.get()
    }

    pub(crate) fn record(&self, loss: Loss) {
        self.losses.set(self.losses.get() | loss as u32);
    }

    /// The [`Loss`] values recorded since `begin_solve`, as bits.
    pub(crate) fn losses(&self) -> u32 {
        self.losses.get()
    }

    #[inline]
    pub(crate) fn begin_solve(&self, max_bytes: usize, size_limit: Option<usize>) {
        self.meter.restart(max_bytes);
        self.size_limit.set(size_limit);
        self.losses.set(0);
    }
}

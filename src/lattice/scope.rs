//! What the states of one problem share.

use std::cell::{Cell, Ref, RefCell, RefMut};
use std::rc::Rc;

use super::Meter;
use crate::error::{Result, error};
use crate::footprint::{Footprint, rc_bytes};
use crate::program::Terms;

/// A way in which a solve gave up precision, soundly, to stay within a limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Loss {
    /// A state would have passed the size limit.
    SizeLimit = 1,
    /// A procedure had more contexts than the cap, and some were merged.
    MergedContexts = 2,
    /// A state would have had more partitions than it may, and some were merged.
    MergedPartitions = 4,
}

/// What the solve under way still allows those who keep sets of values.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    /// In operations on a small value.
    pub(crate) work: u64,
    pub(crate) may_lose_precision: bool,
}

#[derive(Default)]
pub(crate) struct Scope {
    terms: RefCell<Terms>,
    meter: Rc<Meter>,
    size_limit: Cell<Option<usize>>,
    losses: Cell<u32>,
    allowance: Cell<Option<Allowance>>,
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

    #[inline]
    pub(crate) fn set_size_limit(&self, size_limit: Option<usize>) {
        self.size_limit.set(size_limit);
    }

    /// `None` between solves, when anything is allowed.
    #[inline]
    pub(crate) fn set_allowance(&self, allowance: Option<Allowance>) {
        self.allowance.set(allowance);
    }

    pub(crate) fn may_lose_precision(&self) -> bool {
        self.allowance.get().is_none_or(|allowance| allowance.may_lose_precision)
    }

    #[inline]
    pub(crate) fn spend(&self, work: u64) -> Result<()> {
        let Some(allowance) = self.allowance.get() else { return Ok(()) };
        let left = allowance.work.checked_sub(work);
        let work = left.ok_or_else(|| error!(StepBudget, "the step budget ran out in work on large values"))?;
        self.allowance.set(Some(Allowance { work, ..allowance }));
        Ok(())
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

impl Footprint for Scope {
    fn footprint(&self) -> usize {
        self.terms.footprint() + rc_bytes::<Meter>()
    }
}

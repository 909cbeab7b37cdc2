//! Counts the bytes that states take, for the memory budget.

use std::cell::Cell;
use std::rc::Rc;

use crate::error::{Result, ensure};

#[derive(Default)]
pub(crate) struct Meter {
    live: Cell<usize>,
    peak: Cell<usize>,
    /// What was live when the current solve began: earlier solutions do not count against it.
    base: Cell<usize>,
    budget: Cell<Option<usize>>,
}

impl Meter {
    /// Counts from here, against `budget`.
    #[inline]
    pub(crate) fn restart(&self, budget: usize) {
        self.base.set(self.live.get());
        self.peak.set(self.live.get());
        self.budget.set(Some(budget));
    }

    /// The most bytes that were live at once since the restart.
    #[inline]
    pub(crate) fn peak(&self) -> usize {
        self.peak.get().saturating_sub(self.base.get())
    }

    /// Fails if `more` bytes would pass the budget. Ask before allocating much at once; the solver
    /// asks with 0 after every statement.
    #[inline]
    pub(crate) fn afford(&self, more: usize) -> Result<()> {
        let Some(budget) = self.budget.get() else { return Ok(()) };
        let wanted = self.live.get().saturating_sub(self.base.get()).saturating_add(more);
        ensure!(wanted <= budget, MemoryBudget, "the memory budget of {budget} bytes ran out; {wanted} were needed");
        Ok(())
    }

    /// Counts towards the budget and the peak memory that nothing else is charged beside.
    #[inline]
    pub(crate) fn afford_alone(&self, bytes: usize) -> Result<()> {
        self.afford(bytes)?;
        self.peak.set(self.peak.get().max(self.live.get() + bytes));
        Ok(())
    }

    #[inline]
    fn replace(&self, old: usize, new: usize) {
        self.live.set(self.live.get() - old + new);
        self.peak.set(self.peak.get().max(self.live.get()));
    }
}

/// Bytes that count as live until this is dropped.
pub(crate) struct Charge {
    meter: Rc<Meter>,
    bytes: usize,
}

impl Charge {
    #[inline]
    pub(crate) fn new(meter: &Rc<Meter>, bytes: usize) -> Charge {
        meter.replace(0, bytes);
        Charge { meter: Rc::clone(meter), bytes }
    }

    /// A charge for memory that is about to be allocated, if the budget allows it.
    #[inline]
    pub(crate) fn afford(meter: &Rc<Meter>, bytes: usize) -> Result<Charge> {
        meter.afford(bytes)?;
        Ok(Charge::new(meter, bytes))
    }

    #[inline]
    pub(crate) fn resize(&mut self, bytes: usize) {
        self.meter.replace(self.bytes, bytes);
        self.bytes = bytes;
    }
}

impl Clone for Charge {
    #[inline]
    fn clone(&self) -> Charge {
        Charge::new(&self.meter, self.bytes)
    }
}

impl Drop for Charge {
    #[inline]
    fn drop(&mut self) {
        self.meter.replace(self.bytes, 0);
    }
}

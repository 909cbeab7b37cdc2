//! Counts the bytes that states take, for the memory budget.

use std::cell::Cell;
use std::rc::Rc;

use crate::error::{Result, check_headroom, ensure};

/// Below this, states are taken to fit.
const FEW_BYTES: usize = 4 << 20;
/// Room to copy the largest single state twice.
const COPY_BYTES: usize = 64 << 20;

#[derive(Default)]
pub(crate) struct Meter {
    live: Cell<usize>,
    peak: Cell<usize>,
    /// What was live when the current solve began: earlier solutions do not count against it.
    base: Cell<usize>,
    budget: Cell<Option<usize>>,
    /// The allocator has shown room for this many live bytes.
    cleared: Cell<usize>,
    turnover: Cell<u64>,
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

    /// Fails if `more` bytes would pass the budget, or come near the end of memory. Ask before allocating much at
    /// once; the solver asks with 0 after every statement.
    #[inline]
    pub(crate) fn afford(&self, more: usize) -> Result<()> {
        self.check_budget(more)?;
        let total = self.live.get().saturating_add(more);
        if total > self.cleared.get().max(FEW_BYTES) { self.clear_beyond(total, more) } else { Ok(()) }
    }

    /// Asks for far more room than it clears, since hash tables double and not every byte is counted.
    #[cold]
    fn clear_beyond(&self, total: usize, more: usize) -> Result<()> {
        let spare = (total / 2).max(total.saturating_mul(2).min(COPY_BYTES));
        check_headroom(more.saturating_add(spare))?;
        self.cleared.set(total.saturating_add(spare / 4));
        Ok(())
    }

    #[inline]
    fn check_budget(&self, more: usize) -> Result<()> {
        let Some(budget) = self.budget.get() else { return Ok(()) };
        let wanted = self.live.get().saturating_sub(self.base.get()).saturating_add(more);
        ensure!(
            wanted <= budget,
            MemoryBudget,
            "the memory budget of {budget} bytes (max-bytes) ran out; {wanted} were needed"
        );
        Ok(())
    }

    /// Counts towards the budget and the peak memory that nothing else is charged beside.
    #[inline]
    pub(crate) fn afford_alone(&self, bytes: usize) -> Result<()> {
        self.check_budget(bytes)?;
        self.peak.set(self.peak.get().max(self.live.get() + bytes));
        Ok(())
    }

    /// All the bytes of states ever made or changed, modulo 2^64: a measure of work that suits every domain.
    pub(crate) fn turnover(&self) -> u64 {
        self.turnover.get()
    }

    #[inline]
    fn replace(&self, old: usize, new: usize) {
        self.turnover.set(self.turnover.get().wrapping_add(new as u64));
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

    pub(super) fn meter(&self) -> &Rc<Meter> {
        &self.meter
    }

    #[inline]
    pub(crate) fn resize(&mut self, bytes: usize) {
        self.meter.replace(self.bytes, bytes);
        self.bytes = bytes;
    }

    /// As `resize`, for an arena: only what has been added counts as made.
    #[inline]
    pub(crate) fn advance_to(&mut self, bytes: usize) {
        let kept = self.bytes.min(bytes);
        self.meter.replace(self.bytes - kept, bytes - kept);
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

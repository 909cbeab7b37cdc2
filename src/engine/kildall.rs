//! Kildall's algorithm ("A unified approach to global program optimization", 1973). [`iterate`] finds every
//! fixpoint in the library but those on packed rows.

use super::{Budget, Worklist};
use crate::error::Result;
use crate::problem::Update;

/// Visits the pending nodes until there are none, or until a transfer has to wait. Nodes go by their position in the
/// graph's order.
#[inline(always)] // Rows are compiled for each level of vector instructions, and this loop with them.
pub(crate) fn iterate<S: Store>(
    store: &mut S,
    schedule: &mut impl Schedule<S>,
    worklist: &mut Worklist,
    budget: &mut Budget,
) -> Result<Completion> {
    while let Some(position) = schedule.take_next(worklist) {
        budget.step()?;
        let update = schedule.join_incoming(store, position, worklist)?;
        if update.is_some() {
            match store.apply_transfer(position)? {
                Transferred::Changed => store.queue_successors(position, worklist)?,
                Transferred::Unchanged => {}
                Transferred::Suspended => {
                    schedule.put_back(position, worklist);
                    return Ok(Completion::Suspended);
                }
            }
        }
        store.finish_visit(position, update)?;
    }
    Ok(Completion::Finished)
}

/// Where the values lie.
pub(crate) trait Store {
    /// Joins what enters a node into its value. `None` if there is nothing new for its transfer to see.
    fn join_incoming(&mut self, position: u32) -> Result<Option<Update>>;

    /// Computes what leaves the node.
    fn apply_transfer(&mut self, position: u32) -> Result<Transferred>;

    /// Sends what leaves the node along its edges, and queues the nodes for which that is news.
    fn queue_successors(&mut self, position: u32, worklist: &mut Worklist) -> Result<()>;

    /// Keeps to the memory budget, and tells a host that watches the solve.
    fn finish_visit(&mut self, _position: u32, _update: Option<Update>) -> Result<()> {
        Ok(())
    }
}

/// Which pending node is visited next, and how its value takes in what arrives.
pub(crate) trait Schedule<S> {
    fn take_next(&mut self, worklist: &mut Worklist) -> Option<u32>;

    /// As [`Store::join_incoming`], for the node that was just taken.
    fn join_incoming(&mut self, store: &mut S, position: u32, worklist: &mut Worklist) -> Result<Option<Update>>;

    /// Has the visit that was just suspended finished when the iteration goes on.
    fn put_back(&mut self, position: u32, worklist: &mut Worklist);
}

/// Goes through the order again and again. Values only grow, so it ends where ascending chains do, even if a transfer
/// is not monotone.
pub(crate) struct Sweeps;

impl<S: Store> Schedule<S> for Sweeps {
    #[inline(always)]
    fn take_next(&mut self, worklist: &mut Worklist) -> Option<u32> {
        worklist.take_next_in_sweep()
    }

    #[inline(always)]
    fn join_incoming(&mut self, store: &mut S, position: u32, _worklist: &mut Worklist) -> Result<Option<Update>> {
        store.join_incoming(position)
    }

    fn put_back(&mut self, position: u32, worklist: &mut Worklist) {
        worklist.put_back(position);
    }
}

/// What a node's transfer has done to the value that leaves it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Transferred {
    Changed,
    Unchanged,
    Suspended,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Completion {
    Finished,
    /// A call waits for the summary of its callee, or a store has found that another would be faster. The work can be
    /// taken up again where it stopped.
    Suspended,
}

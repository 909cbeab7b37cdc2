//! The pending nodes, as a bit set over their positions in the order.

use crate::error::{Result, TryGrow};
use crate::footprint::footprint_of_fields;

/// The positions that are pending.
#[derive(Default)]
pub(crate) struct Worklist {
    words: Vec<u64>,
    /// Where the current sweep has got to.
    cursor: u32,
    /// Nothing below this or above `highest` has been added since the sweep began. These keep
    /// a deep nest of loops, which needs many short sweeps, from scanning the whole set each time.
    lowest: u32,
    highest: u32,
    /// Nothing that was pending when the sweep began lies at or above this.
    sweep_end: u32,
    /// During the first sweep, its end: every position up to there is known to be pending.
    all_pending_until: u32,
}

impl Worklist {
    /// Makes the positions below `count` pending, and no others.
    #[inline]
    pub(crate) fn fill(&mut self, count: usize) -> Result<()> {
        self.words.try_refill(count / 64 + 1, !0)?;
        self.words[count / 64] = (1 << (count % 64)) - 1;
        self.begin_sweep(0, count as u32);
        self.all_pending_until = count as u32;
        Ok(())
    }

    /// Makes room for the positions below `count`, of which none is pending.
    #[inline]
    pub(crate) fn empty(&mut self, count: usize) -> Result<()> {
        self.begin_sweep(0, 0);
        self.all_pending_until = 0;
        self.words.try_refill(count / 64 + 1, 0)
    }

    #[inline]
    fn begin_sweep(&mut self, from: u32, end: u32) {
        self.cursor = from;
        self.sweep_end = end;
        self.lowest = u32::MAX;
        self.highest = 0;
    }

    #[inline]
    pub(crate) fn insert(&mut self, position: u32) {
        self.words[position as usize / 64] |= 1 << (position % 64);
        self.lowest = self.lowest.min(position);
        self.highest = self.highest.max(position);
    }

    /// Has no branch, for a condition that cannot be predicted.
    #[inline]
    pub(crate) fn insert_if(&mut self, is_due: bool, position: u32) {
        self.words[position as usize / 64] |= u64::from(is_due) << (position % 64);
        self.lowest = self.lowest.min(std::hint::select_unpredictable(is_due, position, u32::MAX));
        self.highest = self.highest.max(std::hint::select_unpredictable(is_due, position, 0));
    }

    #[inline]
    pub(super) fn contains(&self, position: u32) -> bool {
        self.words[position as usize / 64] >> (position % 64) & 1 == 1
    }

    #[inline]
    pub(super) fn remove(&mut self, position: u32) {
        self.words[position as usize / 64] &= !(1 << (position % 64));
    }

    /// The first pending position in `from..end`.
    #[inline]
    pub(super) fn first_in(&self, from: u32, end: u32) -> Option<u32> {
        let mut index = from / 64;
        let mut word = self.words[index as usize] & (!0 << (from % 64));
        while word == 0 && (index + 1) * 64 < end {
            index += 1;
            word = self.words[index as usize];
        }
        Some(index * 64 + word.trailing_zeros()).filter(|&position| word != 0 && position < end)
    }

    /// The next position of this sweep, or else the first of a new one.
    #[inline]
    fn next_in_sweep(&mut self) -> Option<u32> {
        if self.cursor < self.all_pending_until {
            return Some(self.cursor);
        }
        self.all_pending_until = 0;
        loop {
            if let Some(position) = self.first_in(self.cursor, self.sweep_end.max(self.highest + 1)) {
                self.cursor = position;
                return Some(position);
            }
            if self.lowest == u32::MAX {
                return None;
            }
            self.begin_sweep(self.lowest, self.highest + 1);
        }
    }

    /// Has the position that was just taken be the next again.
    pub(super) fn put_back(&mut self, position: u32) {
        self.insert(position);
        self.cursor = position;
    }

    #[inline(always)]
    pub(super) fn take_next_in_sweep(&mut self) -> Option<u32> {
        let position = self.next_in_sweep()?;
        self.remove(position);
        self.cursor += 1;
        Some(position)
    }
}

footprint_of_fields!(Worklist: words);

//! Gen and kill lists for many sites at once.

use std::ops::Range;

use super::{GivenSets, Problem};
use crate::error::{Result, ensure};
use crate::graph::Graph;
use crate::program::{Action, Site, Stmt};

/// Lists of facts, one after the other, as a host gave them.
#[derive(Clone, Copy, Default)]
pub(crate) struct FactLists<'a> {
    /// Where each list starts in `facts`, and where the last ends; or none if all are empty.
    pub(crate) offsets: &'a [u32],
    /// Up to the last offset.
    pub(crate) facts: &'a [u32],
}

impl FactLists<'_> {
    #[inline]
    pub(super) fn check_offsets(&self, name: &str) -> Result<()> {
        let ascends = self.offsets.array_windows().fold(true, |ascends, [start, end]| ascends & (start <= end));
        ensure!(ascends, InvalidArgument, "the {name} offsets decrease");
        Ok(())
    }

    #[inline]
    pub(crate) fn first_offset(&self) -> u32 {
        self.offsets.first().copied().unwrap_or(0)
    }

    /// The facts of all lists.
    #[inline]
    pub(super) fn all(&self) -> &[u32] {
        &self.facts[self.first_offset() as usize..]
    }

    /// Where a list lies in `all`.
    #[inline]
    fn range(&self, index: usize) -> Range<u32> {
        match self.offsets.get(index..index + 2) {
            Some(&[start, end]) => start - self.offsets[0]..end - self.offsets[0],
            _ => 0..0,
        }
    }

    /// Where a list lies in `facts`.
    #[inline]
    pub(super) fn bounds(&self, index: usize) -> Range<usize> {
        self.offsets.get(index..index + 2).map_or(0..0, |ends| ends[0] as usize..ends[1] as usize)
    }

    fn list(&self, index: usize) -> &[u32] {
        &self.facts[self.bounds(index)]
    }
}

impl Problem {
    /// Appends one gen/kill statement to each of `count` sites from `first` on, or fails and appends none.
    #[inline]
    pub(crate) fn add_lists(
        &mut self,
        graph: &Graph,
        first: Site,
        count: u32,
        lists: [FactLists<'_>; 2],
    ) -> Result<()> {
        if self.try_pack(graph, first, count, &lists) {
            Ok(())
        } else {
            self.add_unpacked_lists(graph, first, count, lists)
        }
    }

    #[inline(never)]
    fn add_unpacked_lists(&mut self, graph: &Graph, first: Site, count: u32, lists: [FactLists<'_>; 2]) -> Result<()> {
        let [generated, killed] = lists;
        generated.check_offsets("gen")?;
        killed.check_offsets("kill")?;
        if self.try_keep(graph, first, count, &lists.map(GivenSets::Lists)) {
            return Ok(());
        }
        if let Err(error) = self.check(Action::GenKill { generated: generated.all(), killed: killed.all() }) {
            let culprit = (0..count as usize).find_map(|index| {
                let action = Action::GenKill { generated: generated.list(index), killed: killed.list(index) };
                Some(self.check(action).err()?.at(first.advanced(index as u32)))
            });
            return Err(culprit.unwrap_or(error));
        }
        let code = self.code_to_edit(first);
        let (all_generated, all_killed) = (code.store_numbers(generated.all())?, code.store_numbers(killed.all())?);
        let statement = |generated, killed| Stmt::GenKill {
            generated: all_generated.part(generated),
            killed: all_killed.part(killed),
        };
        // Edges mostly kill nothing, and there is one of these for each edge of a program.
        if killed.offsets.is_empty() && !generated.offsets.is_empty() {
            let base = generated.first_offset();
            let ranges = generated.offsets.array_windows().map(|&[start, end]| start - base..end - base);
            return code.append_each(first, ranges.map(|range| statement(range, 0..0)));
        }
        code.append_each(first, (0..count as usize).map(|index| statement(generated.range(index), killed.range(index))))
    }
}

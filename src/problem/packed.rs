//! Gen/kill statements that were given in bulk, and have not been made into statements.
//!
//! Most functions of a real program are small enough that copying the host's lists and making statements of them would
//! take longer than solving. They get one pair of masks for each node and edge. In other functions the sets of the nodes
//! are kept as they came. The statements are made only if something asks for them.

use std::cell::OnceCell;

use super::{FactLists, GivenSets, KeptSets, fill_masks};
use crate::domain::Bits;
use crate::error::{Result, TryGrow, check_headroom};
use crate::footprint::footprint_of_fields;
use crate::graph::{Direction, Graph};
use crate::limits;
use crate::program::{Action, Code, Site};
use crate::vector::Level;

/// Sweeps cost edges times loop depth, so they are for graphs where that stays small.
pub(crate) const MOST_SWEPT_SITES: usize = 2048;
pub(crate) const MOST_SWEPT_WORDS: usize = 4;
/// So few words or facts are taken to fit in memory as statements.
const FEW_ITEMS: usize = 1 << 14;

#[derive(Clone, Default)]
pub(crate) struct Packed {
    /// For nodes and for edges: the row that each generates and the row that it kills.
    masks: [Vec<u64>; 2],
    stride: usize,
    /// What the nodes generate and kill, and how many nodes that covers. It is 0 while there are masks.
    kept: [KeptSets; 2],
    kept_nodes: u32,
    /// The problem's other statements together with these.
    expanded: OnceCell<Box<Code>>,
    /// Working memory.
    prefixes: Vec<u64>,
    numbers: Vec<u32>,
}

impl Packed {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.masks[0].len() | self.masks[1].len() | self.kept_nodes as usize == 0
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.masks.iter_mut().for_each(Vec::clear);
        self.kept_nodes = 0;
        self.forget_expansion();
    }

    /// About what a copy takes.
    pub(crate) fn bytes(&self) -> usize {
        let kept: usize = self.kept.iter().map(KeptSets::bytes).sum();
        kept + self.expanded.get().map_or(0, |code| code.bytes())
    }

    /// What the nodes generate, and what they kill.
    #[inline]
    pub(crate) fn node_sets(&self) -> Option<&[KeptSets; 2]> {
        (self.kept_nodes > 0).then_some(&self.kept)
    }

    pub(crate) fn is_expanded(&self) -> bool {
        self.expanded.get().is_some()
    }

    /// To be called when the problem's other statements change.
    #[inline]
    pub(crate) fn forget_expansion(&mut self) {
        self.expanded.take();
    }

    /// Those of the nodes, and those of the edges or none.
    #[inline]
    pub(crate) fn masks(&self) -> [&[u64]; 2] {
        [&self.masks[0], &self.masks[1]]
    }

    /// Whether the masks still cover the graph, and that is still fit for sweeps.
    #[inline]
    pub(crate) fn fit(&self, graph: &Graph, direction: Direction, bits: Bits) -> bool {
        let [nodes, edges] = &self.masks;
        !nodes.is_empty()
            && nodes.len() == graph.node_count() * 2 * self.stride
            && (edges.is_empty() || edges.len() == graph.edge_count() * 2 * self.stride)
            && suits_sweeps(graph, direction, bits)
    }

    /// Takes the first statement of every node, and after that of every edge. Returns false, with
    /// nothing changed, if the lists are not of that kind or anything is wrong with them.
    #[inline]
    pub(crate) fn pack(
        &mut self,
        graph: &Graph,
        direction: Direction,
        bits: Bits,
        first: Site,
        count: u32,
        lists: &[FactLists<'_>; 2],
    ) -> bool {
        let table = match first {
            Site::Node(0) if self.is_empty() && count as usize == graph.node_count() => 0,
            Site::Edge(0)
                if !self.masks[0].is_empty() && self.masks[1].is_empty() && count as usize == graph.edge_count() =>
            {
                1
            }
            _ => return false,
        };
        if !suits_sweeps(graph, direction, bits) {
            return false;
        }
        self.stride = bits.stride();
        self.forget_expansion();
        let (masks, prefixes, count) = (&mut self.masks[table], &mut self.prefixes, count as usize);
        let is_packed = Level::best().run(
            #[inline(always)]
            || match self.stride {
                1 => fill::<1>(masks, prefixes, bits, count, lists),
                2 => fill::<2>(masks, prefixes, bits, count, lists),
                _ => fill::<4>(masks, prefixes, bits, count, lists),
            },
        );
        if is_packed.is_none() {
            masks.clear();
        }
        is_packed.is_some()
    }

    /// Takes the first statement of each of `count` nodes, as masks if the problem `may_sweep`. Returns false, with
    /// nothing changed, if anything is wrong with the sets.
    #[inline]
    pub(crate) fn keep(&mut self, bits: Bits, count: u32, sets: &[GivenSets<'_>; 2], may_sweep: bool) -> bool {
        self.forget_expansion();
        let [generated, killed] = &mut self.kept;
        let are_taken =
            generated.assign(&sets[0], count as usize, bits) && killed.assign(&sets[1], count as usize, bits);
        if !are_taken || generated.item_count() + killed.item_count() > FEW_ITEMS && !self.has_room_for_lists() {
            return false;
        }
        self.stride = bits.stride();
        let masks = &mut self.masks[0];
        let has_masks = may_sweep
            && masks.try_refill(2 * count as usize * self.stride, 0).is_ok()
            && fill_masks(&self.kept, masks, self.stride, &mut self.numbers).is_ok();
        if !has_masks {
            masks.clear();
            self.kept_nodes = count;
        }
        true
    }

    /// Making the statements cannot fail later, so there must be room for them now.
    #[cold]
    fn has_room_for_lists(&self) -> bool {
        let facts: usize = self.kept.iter().map(KeptSets::count_facts).sum();
        facts <= limits::ITEMS / 2 && check_headroom(facts * size_of::<u32>()).is_ok()
    }

    /// `others` has no statements on the sites that this covers.
    #[cold]
    pub(crate) fn expanded(&self, others: &Code) -> &Code {
        self.expanded.get_or_init(|| {
            let mut code = Box::new(others.clone());
            self.append_to(&mut code);
            code
        })
    }

    /// Turns the masks into statements for good.
    #[cold]
    pub(crate) fn unpack_into(&mut self, code: &mut Code) {
        self.append_to(code);
        self.clear();
    }

    fn append_to(&self, code: &mut Code) {
        self.try_append_to(code).expect("there was room for the statements when they were given");
    }

    fn try_append_to(&self, code: &mut Code) -> Result<()> {
        let mut lists: [Vec<u32>; 2] = Default::default();
        let mut append = |site, lists: &mut [Vec<u32>; 2]| {
            let statement = code.store(Action::GenKill { generated: &lists[0], killed: &lists[1] })?;
            lists.iter_mut().for_each(Vec::clear);
            code.append(site, statement)
        };
        for (first, masks) in [Site::Node(0), Site::Edge(0)].into_iter().zip(&self.masks) {
            for (masks, index) in masks.chunks_exact(2 * self.stride).zip(0..) {
                lists.iter_mut().zip(masks.chunks(self.stride)).for_each(|(list, row)| list.extend(Bits::members(row)));
                append(first.advanced(index), &mut lists)?;
            }
        }
        for node in 0..self.kept_nodes {
            lists.iter_mut().zip(&self.kept).for_each(|(list, sets)| sets.list(node, list));
            append(Site::Node(node), &mut lists)?;
        }
        Ok(())
    }
}

/// Whether sweeps, which are passes over the edges, can solve a problem of this shape.
#[inline]
pub(crate) fn allows_sweeps(graph: &Graph, direction: Direction, bits: Bits) -> bool {
    is_small_and_sorted(graph, bits) && graph.has_every_node_take_part(direction)
}

/// Whether they also need few passes.
#[inline]
pub(super) fn suits_sweeps(graph: &Graph, direction: Direction, bits: Bits) -> bool {
    is_small_and_sorted(graph, bits) && graph.is_numbered_in_order(direction)
}

#[inline]
fn is_small_and_sorted(graph: &Graph, bits: Bits) -> bool {
    bits.word_count() <= MOST_SWEPT_WORDS
        && graph.node_count().max(graph.edge_count()) <= MOST_SWEPT_SITES
        && graph.has_edges_in_order()
}

/// A loop over each list would mispredict its end. Instead, one pass takes the running exclusive or of
/// all facts' bits, and a list's set is the difference between two of those. That is wrong only if the
/// list repeats a fact, and then the set has too few members.
#[inline(always)]
fn fill<const STRIDE: usize>(
    masks: &mut Vec<u64>,
    prefixes: &mut Vec<u64>,
    bits: Bits,
    count: usize,
    lists: &[FactLists<'_>; 2],
) -> Option<()> {
    masks.try_refill(count * 2 * STRIDE, 0).ok()?;
    let (rows, _) = masks.as_chunks_mut::<STRIDE>();
    for (side, lists) in lists.iter().enumerate().filter(|(_, lists)| !lists.offsets.is_empty()) {
        let base = lists.first_offset();
        let facts = lists.facts.get(base as usize..).filter(|facts| facts.len() <= MOST_SWEPT_SITES * 64)?;
        prefixes.try_extend_to((facts.len() + 1) * STRIDE, 0).ok()?;
        let prefixes = &mut prefixes.as_chunks_mut::<STRIDE>().0[..=facts.len()];
        let (mut running, mut highest) = ([0; STRIDE], 0);
        prefixes[0] = running;
        for (prefix, &fact) in prefixes[1..].iter_mut().zip(facts) {
            for (word, index) in running.iter_mut().zip(0..) {
                *word ^= u64::from(STRIDE == 1 || fact / 64 == index) << (fact % 64);
            }
            (*prefix, highest) = (running, highest.max(fact));
        }
        if highest >= bits.facts && !facts.is_empty() {
            return None;
        }
        let (mut start, mut before) = (0, [0; STRIDE]);
        for (pair, &offset) in rows.as_chunks_mut::<2>().0.iter_mut().zip(&lists.offsets[1..]) {
            let end = offset.wrapping_sub(base) as usize;
            let after = *prefixes.get(end)?;
            pair[side] = std::array::from_fn(|index| before[index] ^ after[index]);
            if pair[side].iter().map(|word| word.count_ones() as usize).sum::<usize>() != end.wrapping_sub(start) {
                facts.get(start..end)?.iter().for_each(|&fact| pair[side][fact as usize / 64] |= 1 << (fact % 64));
            }
            (start, before) = (end, after);
        }
    }
    Some(())
}

footprint_of_fields!(Packed: masks, kept, prefixes, numbers);

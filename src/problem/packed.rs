//! The gen/kill statements of a small function, as one pair of masks for each node and edge.
//!
//! Most functions of a real program are small enough that copying the host's lists and making statements
//! of them would take longer than solving. The statements are made only if something asks for them.

use std::cell::OnceCell;

use super::FactLists;
use crate::domain::Bits;
use crate::error::{Result, TryGrow};
use crate::graph::{Direction, Graph};
use crate::program::{Action, Code, Site};
use crate::vector::Level;

/// Sweeps cost edges times loop depth, so they are for graphs where that stays small.
const MOST_SITES: usize = 2048;
const MOST_WORDS: usize = 4;

#[derive(Clone, Default)]
pub(crate) struct Packed {
    /// For nodes and for edges: the row that each generates and the row that it kills.
    masks: [Vec<u64>; 2],
    stride: usize,
    /// The problem's other statements together with these.
    expanded: OnceCell<Box<Code>>,
    prefixes: Vec<u64>,
}

impl Packed {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.masks[0].len() | self.masks[1].len() == 0
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.masks.iter_mut().for_each(Vec::clear);
        self.forget_expansion();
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
    pub(crate) fn fit(&self, graph: &Graph, direction: Direction) -> bool {
        let [nodes, edges] = &self.masks;
        !nodes.is_empty()
            && nodes.len() == graph.node_count() * 2 * self.stride
            && (edges.is_empty() || edges.len() == graph.edge_count() * 2 * self.stride)
            && suits(graph, direction)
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
            Site::Edge(0) if !self.is_empty() && self.masks[1].is_empty() && count as usize == graph.edge_count() => 1,
            _ => return false,
        };
        if bits.word_count() > MOST_WORDS || !suits(graph, direction) {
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

    /// `others` has no statements on nodes or edges.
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
        let mut append = |site, masks: &[u64]| -> Result<()> {
            let members = |words| Bits::members(words).collect::<arrayvec::ArrayVec<u32, { MOST_WORDS * 64 }>>();
            let (generated, killed) = masks.split_at(self.stride);
            let statement = code.store(Action::GenKill { generated: &members(generated), killed: &members(killed) })?;
            code.append(site, statement)
        };
        for (first, masks) in [Site::Node(0), Site::Edge(0)].into_iter().zip(&self.masks) {
            for (masks, index) in masks.chunks_exact(2 * self.stride).zip(0..) {
                append(first.advanced(index), masks).expect("a small problem fits in memory");
            }
        }
    }
}

#[inline]
fn suits(graph: &Graph, direction: Direction) -> bool {
    graph.node_count().max(graph.edge_count()) <= MOST_SITES
        && graph.has_edges_in_order()
        && graph.is_numbered_in_order(direction)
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
        let facts = lists.facts.get(base as usize..).filter(|facts| facts.len() <= MOST_SITES * 64)?;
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

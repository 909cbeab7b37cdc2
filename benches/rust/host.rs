//! What both sides share: a compiler's functions, its own lattice, and its transfers.

use kildall::{FlowGraph, Lattice};
use smallvec::{SmallVec, smallvec};

/// List `i` is `items[offsets[i]..offsets[i + 1]]`.
pub struct Lists {
    offsets: Vec<u32>,
    items: Vec<u32>,
}

impl Lists {
    #[inline]
    fn get(&self, index: u32) -> &[u32] {
        &self.items[self.offsets[index as usize] as usize..self.offsets[index as usize + 1] as usize]
    }
}

/// One analysis of one function. Block 0 is the entry.
pub struct Function {
    pub is_backward: bool,
    facts: u32,
    successors: Lists,
    generated: Lists,
    killed: Lists,
    /// By edge, the operands of phis, if the function has any.
    edge_generated: Option<Lists>,
}

impl Function {
    /// Reads the format of ../common/lists.hpp.
    pub fn read_all(path: &str) -> Vec<Function> {
        let bytes = std::fs::read(path).unwrap_or_else(|error| panic!("cannot read {path}: {error}"));
        let mut words = bytes.as_chunks().0.iter().map(|word| u32::from_ne_bytes(*word)).peekable();
        let mut functions = Vec::new();
        while words.peek().is_some() {
            let mut next = || words.next().unwrap_or_else(|| panic!("{path} is cut short"));
            let [is_backward, blocks, facts] = [next(), next(), next()];
            let mut array = || (0..next()).map(|_| next()).collect::<Vec<u32>>();
            let [from, to] = [array(), array()];
            let [generated, killed, on_edges] = [(); 3].map(|()| Lists { offsets: array(), items: array() });
            assert!(from.is_sorted(), "{path} does not list its edges block by block");
            let offsets = (0..=blocks).map(|block| from.partition_point(|&source| source < block) as u32).collect();
            functions.push(Function {
                is_backward: is_backward != 0,
                facts,
                successors: Lists { offsets, items: to },
                generated,
                killed,
                edge_generated: Some(on_edges).filter(|lists| !lists.items.is_empty()),
            });
        }
        functions
    }

    #[inline]
    pub fn block_count(&self) -> usize {
        self.successors.offsets.len() - 1
    }

    #[inline]
    pub fn targets(&self, block: u32) -> &[u32] {
        self.successors.get(block)
    }

    #[inline]
    pub fn all_targets(&self) -> &[u32] {
        &self.successors.items
    }

    /// The transfer of a block.
    #[inline]
    pub fn apply(&self, block: u32, set: &mut Set) {
        let words = &mut set.0[..];
        self.killed.get(block).iter().for_each(|&fact| words[fact as usize / 64] &= !(1 << (fact % 64)));
        set.insert_all(self.generated.get(block));
    }

    /// What the edge to a block's successor of this index adds.
    #[inline]
    pub fn edge_facts(&self, block: u32, index: u32) -> &[u32] {
        self.edge_generated.as_ref().map_or(&[], |lists| lists.get(self.successors.offsets[block as usize] + index))
    }
}

impl FlowGraph for Function {
    fn node_count(&self) -> usize {
        self.block_count()
    }

    fn successors(&self, block: u32) -> impl IntoIterator<Item = u32> {
        self.targets(block).iter().copied()
    }

    fn entries(&self) -> impl IntoIterator<Item = u32> {
        [0]
    }
}

/// A dense bit set that needs no allocation for 128 facts, which is enough for most functions.
#[derive(PartialEq, Eq)]
pub struct Set(SmallVec<[u64; 2]>);

impl Set {
    #[inline]
    pub fn insert_all(&mut self, facts: &[u32]) {
        let words = &mut self.0[..];
        facts.iter().for_each(|&fact| words[fact as usize / 64] |= 1 << (fact % 64));
    }

    #[inline]
    pub fn first_word(&self) -> u64 {
        self.0.first().copied().unwrap_or(0)
    }
}

impl Clone for Set {
    #[inline]
    fn clone(&self) -> Set {
        Set(SmallVec::from_slice(&self.0))
    }

    /// All sets of one function are equally long.
    #[inline]
    fn clone_from(&mut self, source: &Set) {
        self.0.copy_from_slice(&source.0);
    }
}

impl Lattice for Function {
    type Value = Set;

    #[inline]
    fn bottom(&self) -> Set {
        Set(smallvec![0; self.facts.div_ceil(64) as usize])
    }

    #[inline]
    fn join(&self, into: &mut Set, from: &Set) -> bool {
        let mut added = 0;
        for (word, other) in into.0.iter_mut().zip(&from.0) {
            added |= other & !*word;
            *word |= other;
        }
        added != 0
    }
}

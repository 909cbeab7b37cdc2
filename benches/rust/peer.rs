//! The peer: a worklist written by hand for this one lattice, and compiled once for each direction.
//!
//! It visits blocks in reverse postorder, or in postorder backward, and keeps all scratch memory from one function to
//! the next. A set is first made by copying what arrives, which is cheaper than joining that into an empty one, and is
//! changed in place from then on. It trusts its graph, and has no budget.

use kildall::Lattice;

use crate::host::{Function, Set};

const UNSEEN: u32 = u32::MAX;

/// The sets before the blocks, and then those after them; `None` in an unreachable block.
pub struct Sets(Vec<Option<Set>>);

impl Sets {
    #[inline]
    pub fn around(&self, block: u32) -> [Option<&Set>; 2] {
        [self.0[block as usize].as_ref(), self.0[self.0.len() / 2 + block as usize].as_ref()]
    }
}

#[derive(Default)]
pub struct Worklist {
    order: Vec<u32>,
    positions: Vec<u32>,
    /// A block, and how many of its successors have been searched.
    stack: Vec<(u32, u32)>,
    /// A bit for each position.
    pending: Vec<u64>,
    /// Each block's predecessors, each with the edge's index among its successors.
    predecessors: Vec<(u32, u32)>,
    predecessor_offsets: Vec<u32>,
}

impl Worklist {
    pub fn solve<const BACKWARD: bool>(&mut self, function: &Function) -> Sets {
        let count = function.block_count();
        self.order_blocks::<BACKWARD>(function);
        let mut sets = Vec::new();
        sets.resize_with(2 * count, || None);
        let (before, after) = sets.split_at_mut(count);
        if BACKWARD {
            self.list_predecessors(function);
            self.iterate::<true>(function, after, before);
        } else {
            self.iterate::<false>(function, before, after);
        }
        Sets(sets)
    }

    fn order_blocks<const BACKWARD: bool>(&mut self, function: &Function) {
        let count = function.block_count();
        self.order.clear();
        self.positions.clear();
        self.positions.resize(count, UNSEEN);
        self.append_postorder(function, 0);
        if !BACKWARD {
            self.order.reverse();
        } else if self.order.len() < count {
            (1..count as u32).for_each(|root| self.append_postorder(function, root));
        }
        for (&block, position) in self.order.iter().zip(0..) {
            self.positions[block as usize] = position;
        }
    }

    fn append_postorder(&mut self, function: &Function, root: u32) {
        let positions = &mut self.positions[..];
        if positions[root as usize] != UNSEEN {
            return;
        }
        positions[root as usize] = 0;
        let (mut block, mut searched) = (root, 0);
        loop {
            let targets = function.targets(block);
            let rest = &targets[searched as usize..];
            if let Some(index) = rest.iter().position(|&target| positions[target as usize] == UNSEEN) {
                self.stack.push((block, searched + index as u32 + 1));
                (block, searched) = (rest[index], 0);
                positions[block as usize] = 0;
            } else {
                self.order.push(block);
                let Some(parent) = self.stack.pop() else { return };
                (block, searched) = parent;
            }
        }
    }

    fn list_predecessors(&mut self, function: &Function) {
        let count = function.block_count();
        self.predecessor_offsets.clear();
        self.predecessor_offsets.resize(count + 2, 0);
        let offsets = &mut self.predecessor_offsets[..];
        function.all_targets().iter().for_each(|&target| offsets[target as usize + 2] += 1);
        let mut total = 0;
        for offset in &mut *offsets {
            total += *offset;
            *offset = total;
        }
        self.predecessors.resize(self.predecessors.len().max(total as usize), (0, 0));
        for block in 0..count as u32 {
            for (&target, index) in function.targets(block).iter().zip(0..) {
                let next = &mut offsets[target as usize + 1];
                self.predecessors[*next as usize] = (block, index);
                *next += 1;
            }
        }
    }

    fn iterate<const BACKWARD: bool>(
        &mut self,
        function: &Function,
        entering: &mut [Option<Set>],
        leaving: &mut [Option<Set>],
    ) {
        let count = self.order.len();
        self.pending.clear();
        self.pending.resize(count / 64, !0);
        self.pending.push((1 << (count % 64)) - 1);
        let (pending, positions) = (&mut self.pending[..], &self.positions[..]);
        let mut scratch: Option<Set> = None;
        let mut cursor = 0;
        while let Some(position) = first_from(pending, cursor).or_else(|| first_from(pending, 0)) {
            pending[position / 64] &= !(1 << (position % 64));
            cursor = position + 1;
            let block = self.order[position];
            let input = entering[block as usize].get_or_insert_with(|| function.bottom());
            let output = overwrite(&mut leaving[block as usize], input);
            function.apply(block, output);

            let mut send = |target: u32, added: &[u32]| {
                let mut set = &*output;
                if !added.is_empty() {
                    let copy = overwrite(&mut scratch, set);
                    copy.insert_all(added);
                    set = copy;
                }
                let grew = match &mut entering[target as usize] {
                    Some(held) => function.join(held, set),
                    empty => empty.replace(set.clone()).is_none(),
                };
                let position = positions[target as usize];
                pending[position as usize / 64] |= u64::from(grew) << (position % 64);
            };
            if BACKWARD {
                let offsets = &self.predecessor_offsets[block as usize..][..2];
                for &(source, index) in &self.predecessors[offsets[0] as usize..offsets[1] as usize] {
                    send(source, function.edge_facts(source, index));
                }
            } else {
                function.targets(block).iter().for_each(|&target| send(target, &[]));
            }
        }
    }
}

#[inline]
fn overwrite<'a>(slot: &'a mut Option<Set>, source: &Set) -> &'a mut Set {
    match slot {
        Some(set) => {
            set.clone_from(source);
            set
        }
        None => slot.insert(source.clone()),
    }
}

#[inline]
fn first_from(words: &[u64], from: usize) -> Option<usize> {
    let mut index = from / 64;
    let mut word = words[index] & (!0 << (from % 64));
    while word == 0 {
        index += 1;
        word = *words.get(index)?;
    }
    Some(index * 64 + word.trailing_zeros() as usize)
}

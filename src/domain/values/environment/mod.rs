//! A persistent map from variables to values: a radix tree whose copies share every subtree that
//! neither has changed, so that an update costs one path and a join only what differs.

mod globals;

use std::cell::{Cell, OnceCell, RefCell};
use std::hash::{BuildHasher, Hash};
use std::rc::Rc;

use rustc_hash::FxBuildHasher;

use crate::error::Result;
use crate::lattice::{Charge, Meter, Payload};
use crate::program::Var;
use globals::Split;

pub(super) const DIGIT_BITS: u32 = 3;
pub(super) const FANOUT: usize = 1 << DIGIT_BITS;

/// What an [`Environment`] holds for one variable.
pub(crate) trait Stored: Clone + PartialEq + Hash + 'static {
    fn heap_bytes(&self) -> usize;

    /// Whether it makes sense only together with the entries of other variables.
    fn is_related(&self) -> bool {
        false
    }
}

impl<V: super::Value> Stored for V {
    #[inline]
    fn heap_bytes(&self) -> usize {
        super::Value::heap_bytes(self)
    }
}

/// A variable that has no entry can be any value.
#[derive(Clone)]
pub(crate) struct Environment<V> {
    root: Subtree<V>,
    /// The bits of a variable's number that the levels below the root use.
    shift: u32,
}

#[derive(Clone)]
pub(super) enum Subtree<V> {
    Empty,
    Leaf(Rc<Leaf<V>>),
    Branch(Rc<Branch<V>>),
}

type Leaf<V> = Block<Option<V>, V>;
type Branch<V> = Block<Subtree<V>, V>;

pub(super) struct Block<T, V> {
    items: [T; FANOUT],
    charge: Charge,
    /// See [`Environment::hash`]. It is 0 until it is asked for.
    hash: Cell<u64>,
    halves: OnceCell<Box<RefCell<Split<V>>>>,
}

/// A copy is made to be changed, so it remembers nothing.
impl<T: Clone, V> Clone for Block<T, V> {
    fn clone(&self) -> Self {
        Block::charged(self.items.clone(), self.charge.clone())
    }
}

#[cfg(test)]
thread_local! {
    /// How many nodes all walks have looked at, for the tests of growth.
    pub(crate) static VISITS: Cell<u64> = const { Cell::new(0) };
}

fn count_visit() {
    #[cfg(test)]
    VISITS.set(VISITS.get() + 1);
}

/// What a merge makes of the two entries of one variable, which differ.
pub(crate) enum Merged<V> {
    Left,
    Right,
    New(Option<V>),
}

type MergeEntries<'a, V> = &'a mut dyn FnMut(Var, Option<&V>, Option<&V>) -> Merged<V>;
type HashEntry<'a, V> = &'a dyn Fn(Var, &V) -> Result<u64>;
type Include<'a, V> = &'a dyn Fn(Var, &V, &V) -> Option<V>;
type Pairs<'a, V> = &'a mut dyn FnMut(Var, Option<&V>, &V) -> bool;

impl<V: Stored> Payload for Environment<V> {
    fn heap_bytes(&self) -> usize {
        0
    }
}

impl<T, V> Block<T, V> {
    const BYTES: usize = size_of::<Self>() + 2 * size_of::<usize>();

    fn charged(items: [T; FANOUT], charge: Charge) -> Self {
        Block { items, charge, hash: Cell::new(0), halves: OnceCell::new() }
    }

    fn new(items: [T; FANOUT], meter: &Rc<Meter>) -> Rc<Self> {
        Rc::new(Block::charged(items, Charge::new(meter, Self::BYTES)))
    }
}

impl<T: Clone, V> Block<T, V> {
    /// The block, to be changed: it is copied if it is shared, and forgets what was worked out from it.
    #[inline]
    fn edit(shared: &mut Rc<Self>) -> &mut Self {
        let block = Rc::make_mut(shared);
        block.hash.set(0);
        block.halves.take();
        block
    }
}

impl<V: Stored> Leaf<V> {
    fn charge_for_numbers(&mut self) {
        self.charge.resize(Self::BYTES + self.items.iter().flatten().map(V::heap_bytes).sum::<usize>());
    }
}

/// A hash of which sums are good hashes too. Those of a hasher that only multiplies and adds would collide.
pub(crate) fn summand(value: impl Hash) -> u64 {
    let hash = FxBuildHasher.hash_one(value);
    let product = u128::from(hash) * u128::from(hash ^ 0x9e37_79b9_7f4a_7c15);
    (product >> 64) as u64 ^ product as u64
}

#[inline]
pub(super) fn digit(var: Var, shift: u32) -> usize {
    (var.0 >> shift) as usize % FANOUT
}

impl<V: Stored> Environment<V> {
    pub(crate) fn new() -> Self {
        Environment { root: Subtree::Empty, shift: 0 }
    }

    pub(super) fn with_root(root: Subtree<V>, shift: u32) -> Self {
        Environment { root, shift }
    }

    #[inline]
    pub(crate) fn get(&self, var: Var) -> Option<&V> {
        let (mut tree, mut shift) = (&self.root, self.shift);
        if var.0 >> shift >= FANOUT as u32 {
            return None;
        }
        loop {
            match tree {
                Subtree::Empty => return None,
                Subtree::Leaf(leaf) => return leaf.items[digit(var, 0)].as_ref(),
                Subtree::Branch(branch) => (tree, shift) = (&branch.items[digit(var, shift)], shift - DIGIT_BITS),
            }
        }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        matches!(self.root, Subtree::Empty)
    }

    /// Whether the two share all their entries.
    #[inline]
    pub(crate) fn is(&self, other: &Self) -> bool {
        self.shift == other.shift && self.root.is(&other.root)
    }

    /// For a change that keeps the entry's `heap_bytes`.
    #[inline]
    pub(crate) fn get_mut(&mut self, var: Var) -> Option<&mut V> {
        self.get(var)?;
        let (mut tree, mut shift) = (&mut self.root, self.shift);
        loop {
            match tree {
                Subtree::Empty => return None,
                Subtree::Leaf(leaf) => return Block::edit(leaf).items[digit(var, 0)].as_mut(),
                Subtree::Branch(branch) => {
                    (tree, shift) = (&mut Block::edit(branch).items[digit(var, shift)], shift - DIGIT_BITS);
                }
            }
        }
    }

    pub(crate) fn set(&mut self, var: Var, value: Option<V>, meter: &Rc<Meter>) {
        while var.0 >> self.shift >= FANOUT as u32 {
            self.grow(meter);
        }
        self.root.set(var, self.shift, value, meter);
    }

    fn grow(&mut self, meter: &Rc<Meter>) {
        if !matches!(self.root, Subtree::Empty) {
            let mut items = [const { Subtree::Empty }; FANOUT];
            items[0] = std::mem::replace(&mut self.root, Subtree::Empty);
            self.root = Subtree::Branch(Block::new(items, meter));
        }
        self.shift += DIGIT_BITS;
    }

    fn raised_to(mut self, shift: u32, meter: &Rc<Meter>) -> Self {
        while self.shift < shift {
            self.grow(meter);
        }
        self
    }

    /// Calls `work` on the two roots, grown to one height.
    #[inline]
    fn level_with<R>(
        &self,
        other: &Self,
        meter: &Rc<Meter>,
        work: impl FnOnce(&Subtree<V>, &Subtree<V>, u32) -> R,
    ) -> R {
        let taller;
        let (mut left, mut right) = (self, other);
        if self.shift != other.shift {
            let lower = if self.shift < other.shift { &mut left } else { &mut right };
            taller = (*lower).clone().raised_to(self.shift.max(other.shift), meter);
            *lower = &taller;
        }
        work(&left.root, &right.root, left.shift)
    }

    /// `None` if nothing changes. Where one side has a whole subtree empty, the result is empty if
    /// `is_upward`, and else the other side's.
    pub(crate) fn merged(
        &self,
        other: &Self,
        is_upward: bool,
        meter: &Rc<Meter>,
        merge: MergeEntries<'_, V>,
    ) -> Option<Self> {
        self.level_with(other, meter, |left, right, shift| {
            TreeMerger { is_upward, meter, merge }.trees(left, right, 0, shift).map(|root| Environment { root, shift })
        })
    }

    /// This side, with `include` applied to each of its entries that is another in `state` than in `old_base`.
    pub(super) fn rebased(&self, state: &Self, old_base: &Self, meter: &Rc<Meter>, include: Include<'_, V>) -> Self {
        let shift = self.shift.max(state.shift).max(old_base.shift);
        let [own, state, old_base] = [self, state, old_base].map(|it| it.clone().raised_to(shift, meter).root);
        Environment { root: own.rebased([&state, &old_base], 0, shift, meter, include), shift }
    }

    /// Whether `holds` for each entry of `other` that is not shared, with this side's entry before it.
    pub(crate) fn all_against(&self, other: &Self, meter: &Rc<Meter>, holds: Pairs<'_, V>) -> bool {
        self.all_against_except(other, other, meter, holds)
    }

    /// As `all_against`, but passes over what this side shares with `settled`.
    pub(crate) fn all_against_except(
        &self,
        other: &Self,
        settled: &Self,
        meter: &Rc<Meter>,
        holds: Pairs<'_, V>,
    ) -> bool {
        self.level_with(other, meter, |left, right, shift| {
            let settled = if settled.shift == shift { &settled.root } else { right };
            left.all_against([right, settled], 0, shift, holds)
        })
    }

    /// Calls `visit` with this side's entry for each variable that has another in `other`.
    pub(crate) fn for_each_difference(&self, other: &Self, meter: &Rc<Meter>, visit: &mut dyn FnMut(Var, Option<&V>)) {
        self.level_with(other, meter, |left, right, shift| left.for_each_difference(right, 0, shift, visit));
    }

    /// The sum of the hashes of the entries. Each node remembers its own, so there is one `of_entry` for each `V`.
    pub(crate) fn hash(&self, of_entry: HashEntry<'_, V>) -> Result<u64> {
        self.root.hash(0, self.shift, of_entry)
    }

    /// In ascending order.
    pub(crate) fn for_each(&self, mut visit: impl FnMut(Var, &V)) {
        self.root.for_each_difference(&Subtree::Empty, 0, self.shift, &mut |var, entry| {
            entry.into_iter().for_each(|value| visit(var, value));
        });
    }
}

impl<V: Stored> Subtree<V> {
    /// Not all `entries` are `None`.
    pub(super) fn leaf(entries: [Option<V>; FANOUT], meter: &Rc<Meter>) -> Self {
        let mut leaf = Block::charged(entries, Charge::new(meter, 0));
        leaf.charge_for_numbers();
        Subtree::Leaf(Rc::new(leaf))
    }

    /// Not all `children` are empty.
    pub(super) fn branch(children: [Self; FANOUT], meter: &Rc<Meter>) -> Self {
        Subtree::Branch(Block::new(children, meter))
    }

    /// The first of `known` that has these entries, or else a new tree.
    fn leaf_or_same(entries: [Option<V>; FANOUT], known: &[&Self], meter: &Rc<Meter>) -> Self {
        let is_same = |tree: &&Self| (0..FANOUT).all(|index| tree.entry(index) == entries[index].as_ref());
        let same = known.iter().copied().chain([&Subtree::Empty]).find(is_same).cloned();
        same.unwrap_or_else(|| Subtree::leaf(entries, meter))
    }

    /// The first of `known` that has these children, or else a new tree.
    fn branch_or_same(children: [Self; FANOUT], known: &[&Self], meter: &Rc<Meter>) -> Self {
        let is_same = |tree: &&Self| (0..FANOUT).all(|index| tree.child(index).is(&children[index]));
        let same = known.iter().copied().chain([&Subtree::Empty]).find(is_same).cloned();
        same.unwrap_or_else(|| Subtree::branch(children, meter))
    }

    #[inline]
    fn child(&self, index: usize) -> &Self {
        if let Subtree::Branch(branch) = self { &branch.items[index] } else { &Subtree::Empty }
    }

    #[inline]
    fn entry(&self, index: usize) -> Option<&V> {
        if let Subtree::Leaf(leaf) = self { leaf.items[index].as_ref() } else { None }
    }

    fn is_empty(&self) -> bool {
        count_visit();
        matches!(self, Subtree::Empty)
    }

    #[inline]
    fn is(&self, other: &Self) -> bool {
        count_visit();
        match (self, other) {
            (Subtree::Empty, Subtree::Empty) => true,
            (Subtree::Leaf(a), Subtree::Leaf(b)) => Rc::ptr_eq(a, b),
            (Subtree::Branch(a), Subtree::Branch(b)) => Rc::ptr_eq(a, b),
            _ => false,
        }
    }

    fn set(&mut self, var: Var, shift: u32, value: Option<V>, meter: &Rc<Meter>) {
        let removes = value.is_none();
        let is_emptied = match self {
            Subtree::Empty => {
                *self = match shift {
                    0 => Subtree::Leaf(Block::new([const { None }; FANOUT], meter)),
                    _ => Subtree::Branch(Block::new([const { Subtree::Empty }; FANOUT], meter)),
                };
                return self.set(var, shift, value, meter);
            }
            Subtree::Leaf(leaf) => {
                let leaf = Block::edit(leaf);
                let bytes = value.as_ref().map_or(0, V::heap_bytes);
                let old = std::mem::replace(&mut leaf.items[digit(var, 0)], value);
                if bytes != old.as_ref().map_or(0, V::heap_bytes) {
                    leaf.charge_for_numbers();
                }
                removes && leaf.items.iter().all(Option::is_none)
            }
            Subtree::Branch(branch) => {
                let children = &mut Block::edit(branch).items;
                children[digit(var, shift)].set(var, shift - DIGIT_BITS, value, meter);
                removes && children.iter().all(|child| matches!(child, Subtree::Empty))
            }
        };
        if is_emptied {
            *self = Subtree::Empty;
        }
    }

    fn hash(&self, first: u32, shift: u32, of_entry: HashEntry<'_, V>) -> Result<u64> {
        count_visit();
        let known = match self {
            Subtree::Empty => return Ok(0),
            Subtree::Leaf(leaf) => &leaf.hash,
            Subtree::Branch(branch) => &branch.hash,
        };
        if known.get() == 0 {
            let mut sum = 0u64;
            for index in 0..FANOUT {
                let first = first + ((index as u32) << shift);
                sum = sum.wrapping_add(match shift.checked_sub(DIGIT_BITS) {
                    Some(below) => self.child(index).hash(first, below, of_entry)?,
                    None => self.entry(index).map_or(Ok(0), |entry| of_entry(Var(first), entry))?,
                });
            }
            known.set(sum);
        }
        Ok(known.get())
    }

    fn rebased(&self, sides: [&Self; 2], first: u32, shift: u32, meter: &Rc<Meter>, include: Include<'_, V>) -> Self {
        let [state, old_base] = sides;
        if self.is_empty() || state.is(old_base) || state.is(self) {
            return self.clone();
        }
        let first_of = |index: usize| first + ((index as u32) << shift);
        if let Some(below) = shift.checked_sub(DIGIT_BITS) {
            let child = |index| {
                self.child(index).rebased(sides.map(|it| it.child(index)), first_of(index), below, meter, include)
            };
            return Subtree::branch_or_same(std::array::from_fn(child), &[self, state], meter);
        }
        let entry = |index| {
            let (own, changed) = (self.entry(index)?, state.entry(index));
            if changed == Some(own) || changed == old_base.entry(index) {
                return Some(own.clone());
            }
            include(Var(first_of(index)), own, changed?)
        };
        Subtree::leaf_or_same(std::array::from_fn(entry), &[self, state], meter)
    }

    fn all_against(&self, [other, settled]: [&Self; 2], first: u32, shift: u32, holds: Pairs<'_, V>) -> bool {
        if matches!(other, Subtree::Empty) || self.is(other) || self.is(settled) {
            return true;
        }
        (0..FANOUT).all(|index| {
            let first = first + ((index as u32) << shift);
            match shift.checked_sub(DIGIT_BITS) {
                Some(below) => {
                    self.child(index).all_against([other, settled].map(|it| it.child(index)), first, below, holds)
                }
                None => other.entry(index).is_none_or(|value| holds(Var(first), self.entry(index), value)),
            }
        })
    }

    fn for_each_difference(&self, other: &Self, first: u32, shift: u32, visit: &mut dyn FnMut(Var, Option<&V>)) {
        for index in (0..FANOUT).take_while(|_| !self.is(other)) {
            let first = first + ((index as u32) << shift);
            match shift.checked_sub(DIGIT_BITS) {
                Some(below) => self.child(index).for_each_difference(other.child(index), first, below, visit),
                None if self.entry(index) != other.entry(index) => visit(Var(first), self.entry(index)),
                None => {}
            }
        }
    }
}

struct TreeMerger<'a, 'b, V> {
    is_upward: bool,
    meter: &'a Rc<Meter>,
    merge: MergeEntries<'b, V>,
}

impl<V: Stored> TreeMerger<'_, '_, V> {
    /// `None` if it is `left`. A result that equals either side is that side, so sharing survives.
    #[inline]
    fn trees(&mut self, left: &Subtree<V>, right: &Subtree<V>, first: u32, shift: u32) -> Option<Subtree<V>> {
        match (left, right) {
            _ if left.is(right) => None,
            (Subtree::Leaf(a), Subtree::Leaf(b)) => self.leaves(a, b, first),
            (Subtree::Branch(a), Subtree::Branch(b)) => self.branches(a, b, first, shift),
            _ => (matches!(right, Subtree::Empty) == self.is_upward).then(|| right.clone()),
        }
    }

    fn branches(&mut self, left: &Branch<V>, right: &Rc<Branch<V>>, first: u32, shift: u32) -> Option<Subtree<V>> {
        let mut changes: [Option<Subtree<V>>; FANOUT] = std::array::from_fn(|index| {
            self.trees(&left.items[index], &right.items[index], first + ((index as u32) << shift), shift - DIGIT_BITS)
        });
        if changes.iter().all(Option::is_none) {
            return None;
        }
        let child = |index: usize| changes[index].as_ref().unwrap_or(&left.items[index]);
        if (0..FANOUT).all(|index| child(index).is(&right.items[index])) {
            return Some(Subtree::Branch(Rc::clone(right)));
        }
        if (0..FANOUT).all(|index| matches!(child(index), Subtree::Empty)) {
            return Some(Subtree::Empty);
        }
        let items = std::array::from_fn(|index| changes[index].take().unwrap_or_else(|| left.items[index].clone()));
        Some(Subtree::Branch(Block::new(items, self.meter)))
    }

    fn leaves(&mut self, left: &Leaf<V>, right: &Rc<Leaf<V>>, first: u32) -> Option<Subtree<V>> {
        let (mut is_left, mut is_right) = (true, true);
        let mut copy: Option<Leaf<V>> = None;
        let mut from_right = [false; FANOUT];
        for (index, (a, b)) in left.items.iter().zip(&right.items).enumerate().filter(|(_, (a, b))| a != b) {
            match (self.merge)(Var(first + index as u32), a.as_ref(), b.as_ref()) {
                Merged::Left => is_right = false,
                Merged::Right => (is_left, from_right[index]) = (false, true),
                Merged::New(value) => copy.get_or_insert_with(|| left.clone()).items[index] = value,
            }
        }
        let mut leaf = match copy {
            None if is_left => return None,
            None if is_right => return Some(Subtree::Leaf(Rc::clone(right))),
            _ => copy.unwrap_or_else(|| left.clone()),
        };
        for index in (0..FANOUT).filter(|&index| from_right[index]) {
            leaf.items[index].clone_from(&right.items[index]);
        }
        leaf.charge_for_numbers();
        Some(if leaf.items.iter().all(Option::is_none) { Subtree::Empty } else { Subtree::Leaf(Rc::new(leaf)) })
    }
}

//! The states of one solve as radix trees in one arena.
//!
//! It is the structure of an [`Environment`](super::Environment) without its reference counts: a state is the number of
//! a root, so it is copied and dropped for nothing, and an edit copies one path of small nodes. Each value lies once
//! in a table. What later rounds of a loop leave behind is reclaimed now and then, all at once.

mod compact;
mod convert;
mod editor;

use std::cell::RefCell;

pub(crate) use editor::Label;

use super::entries::{Entries, query};
use super::environment::{DIGIT_BITS, FANOUT, Subtree, digit};
use super::{Merged, Parts, Value};
use crate::error::Result;
use crate::footprint::footprint_of_fields;
use crate::lattice::{Charge, Facts, Scope, Thresholds, Verdict};
use crate::program::{Expr, Terms, Type, Var};

/// The numbers of its children, or in a leaf those of values.
type Node = [u32; FANOUT];

/// The number of the node below which nothing is known, and of the value of which nothing is. No other node is all
/// zeros, so a tree has one shape for each state.
const EMPTY: u32 = 0;
/// No node has this number.
const NONE: u32 = u32::MAX;

/// One state of a [`Forest`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tree {
    root: u32,
    /// The bits of a variable's number that the levels below the root use.
    shift: u32,
}

impl Tree {
    pub(crate) const UNREACHABLE: Tree = Tree { root: NONE, shift: 0 };

    #[inline]
    pub(crate) fn is_reachable(self) -> bool {
        self.root != NONE
    }

    #[inline]
    fn has_room_for(self, var: Var) -> bool {
        var.0 >> self.shift < FANOUT as u32
    }
}

impl Default for Tree {
    fn default() -> Tree {
        Tree::UNREACHABLE
    }
}

/// Every tree that is passed to it is reachable, unless a method says otherwise.
pub(crate) struct Forest<V> {
    parts: Parts,
    nodes: Vec<Node>,
    values: Vec<V>,
    /// By variable: the label of its latest change.
    last_changes: Vec<Label>,
    /// Whether the allocator has refused to let a table grow. What did not fit counts as unknown, which is sound.
    is_exhausted: bool,
    /// What `values` own on the heap.
    heap_bytes: usize,
    /// The forest is compacted when it has more nodes and values than this.
    crowded_at: usize,
    /// Its charge is brought up to date when it has this many.
    charged_until: usize,
    charge: Option<Charge>,
    /// By node, as far as one has been asked for: the same subtree of an environment.
    exported: RefCell<Vec<Subtree<V>>>,
}

impl<V> Default for Forest<V> {
    fn default() -> Self {
        Forest {
            parts: Parts::default(),
            nodes: Vec::new(),
            values: Vec::new(),
            last_changes: Vec::new(),
            is_exhausted: false,
            heap_bytes: 0,
            crowded_at: 0,
            charged_until: 0,
            charge: None,
            exported: RefCell::default(),
        }
    }
}

/// A tree with its forest.
struct TreeReader<'a, V> {
    forest: &'a Forest<V>,
    tree: Tree,
}

impl<V: Value> Entries<V> for TreeReader<'_, V> {
    #[inline(always)]
    fn get(&self, var: Var) -> Option<&V> {
        self.forest.entry(self.tree, var)
    }
}

impl<V: Value> Forest<V> {
    /// Starts a solve of a graph with this many nodes and edges.
    pub(crate) fn reset(&mut self, parts: Parts, sites: usize, scope: &Scope) -> Result<()> {
        self.clear();
        self.parts = parts;
        self.nodes.push([EMPTY; FANOUT]);
        self.values.push(V::top(Type::Condition));
        self.crowded_at = compact::first_limit(sites);
        self.charged_until = 0;
        self.charge = Some(Charge::new(scope.meter(), 0));
        Ok(())
    }

    /// Keeps only its memory.
    pub(crate) fn clear(&mut self) {
        self.nodes.clear();
        self.values.clear();
        self.last_changes.clear();
        self.exported.get_mut().clear();
        self.is_exhausted = false;
        self.heap_bytes = 0;
        self.charge = None;
    }

    /// The state that knows nothing, as high as the variables so far need.
    pub(crate) fn top(&self, terms: &Terms) -> Tree {
        let bits = terms.variable_count().saturating_sub(1).checked_ilog2().unwrap_or(0);
        Tree { root: EMPTY, shift: bits - bits % DIGIT_BITS }
    }

    /// The number of a variable's value.
    #[inline(always)]
    fn value_number(&self, tree: Tree, var: Var) -> u32 {
        if !tree.has_room_for(var) {
            return EMPTY;
        }
        let mut shift = tree.shift;
        let mut number = self.nodes[tree.root as usize][digit(var, shift)];
        while shift > 0 {
            shift -= DIGIT_BITS;
            number = self.nodes[number as usize][digit(var, shift)];
        }
        number
    }

    #[inline(always)]
    fn value(&self, number: u32) -> Option<&V> {
        (number != EMPTY).then(|| &self.values[number as usize])
    }

    /// `None` if the variable can be any value.
    #[inline(always)]
    pub(crate) fn entry(&self, tree: Tree, var: Var) -> Option<&V> {
        self.value(self.value_number(tree, var))
    }

    /// `None` where no run gives `expr` a value.
    pub(crate) fn facts(&self, tree: Tree, expr: Expr, terms: &Terms) -> Option<Facts> {
        query(&TreeReader { forest: self, tree }, terms, |evaluator| evaluator.facts(expr))
    }

    pub(crate) fn verdict(&self, tree: Tree, condition: Expr, terms: &Terms) -> Verdict {
        query(&TreeReader { forest: self, tree }, terms, |evaluator| evaluator.verdict(condition))
    }

    #[inline(always)]
    fn add_node(&mut self, node: Node) -> u32 {
        add(&mut self.nodes, node, &mut self.is_exhausted)
    }

    /// Enough to raise a tree all the way, and then to copy its longest path.
    #[inline(always)]
    fn has_room_for_a_path(&mut self) -> bool {
        make_room(&mut self.nodes, 2 * u32::BITS.div_ceil(DIGIT_BITS) as usize, &mut self.is_exhausted)
    }

    #[inline(always)]
    fn add_value(&mut self, entry: Option<V>) -> u32 {
        let Some(value) = entry else { return EMPTY };
        if let bytes @ 1.. = value.heap_bytes() {
            self.heap_bytes += bytes;
        }
        add(&mut self.values, value, &mut self.is_exhausted)
    }

    /// The same state, one level higher. Only a variable that a callback has added makes trees differ in height.
    #[cold]
    fn raised(&mut self, tree: Tree) -> Tree {
        let children = std::array::from_fn(|index| if index == 0 { tree.root } else { EMPTY });
        let root = if tree.root == EMPTY { EMPTY } else { self.add_node(children) };
        Tree { root, shift: tree.shift + DIGIT_BITS }
    }

    #[inline]
    fn levelled(&mut self, mut a: Tree, mut b: Tree) -> [Tree; 2] {
        while a.shift != b.shift {
            let lower = if a.shift < b.shift { &mut a } else { &mut b };
            *lower = self.raised(*lower);
        }
        [a, b]
    }

    /// It is `a` itself unless that grows.
    #[inline(never)]
    pub(crate) fn join(&mut self, a: Tree, b: Tree, scope: &Scope) -> Tree {
        let (parts, terms) = (self.parts, &*scope.terms());
        self.merge(a, b, &|var, a, b| parts.join(a, b, terms.var_type(var)))
    }

    pub(crate) fn widen(&mut self, old: Tree, joined: Tree, thresholds: &Thresholds, terms: &Terms) -> Tree {
        let parts = self.parts;
        self.merge(old, joined, &|var, old, joined| parts.widen(old, joined, thresholds, var, terms.var_type(var)))
    }

    /// An upper bound of both, with `merge` for the variables of which each knows something else.
    #[inline]
    fn merge(&mut self, a: Tree, b: Tree, merge: &impl Fn(Var, &V, &V) -> Merged<V>) -> Tree {
        let [left, right] = self.levelled(a, b);
        let root = self.merge_nodes([left.root, right.root], 0, left.shift, merge);
        if root == left.root { a } else { Tree { root, ..left } }
    }

    #[inline(always)]
    fn merge_nodes(
        &mut self,
        numbers: [u32; 2],
        first: u32,
        shift: u32,
        merge: &impl Fn(Var, &V, &V) -> Merged<V>,
    ) -> u32 {
        if shift == 0 {
            self.merge_leaves(numbers, first, merge)
        } else {
            self.merge_branches(numbers, first, shift, merge)
        }
    }

    #[inline(never)]
    fn merge_branches(
        &mut self,
        numbers: [u32; 2],
        first: u32,
        shift: u32,
        merge: &impl Fn(Var, &V, &V) -> Merged<V>,
    ) -> u32 {
        self.merge_children(numbers, |this, index, children| {
            this.merge_nodes(children, first + (index << shift), shift - DIGIT_BITS, merge)
        })
    }

    #[inline(never)]
    fn merge_leaves(&mut self, numbers: [u32; 2], first: u32, merge: &impl Fn(Var, &V, &V) -> Merged<V>) -> u32 {
        self.merge_children(numbers, |this, index, [a, b]| {
            match merge(Var(first + index), &this.values[a as usize], &this.values[b as usize]) {
                Merged::Left => a,
                Merged::Right => b,
                Merged::New(entry) => this.add_value(entry),
            }
        })
    }

    /// A result that equals either side is that side, so sharing survives.
    #[inline(always)]
    fn merge_children(&mut self, numbers: [u32; 2], mut merge: impl FnMut(&mut Self, u32, [u32; 2]) -> u32) -> u32 {
        let [left, right] = numbers.map(|number| number as usize);
        let mut merged = self.nodes[left];
        let (mut is_left, mut is_right, mut has_lost) = (true, true, false);
        for index in differences(&self.nodes[left], &self.nodes[right]) {
            let (a, b) = (merged[index], self.nodes[right][index]);
            // Where either side knows nothing, so does the result. In SSA form that settles most differences.
            let child = if a == EMPTY || b == EMPTY { EMPTY } else { merge(self, index as u32, [a, b]) };
            merged[index] = child;
            is_left &= child == a;
            is_right &= child == b;
            has_lost |= child == EMPTY;
        }
        match merged {
            _ if is_left => numbers[0],
            _ if is_right => numbers[1],
            _ if has_lost && merged == [EMPTY; FANOUT] => EMPTY,
            _ => self.add_node(merged),
        }
    }

    pub(crate) fn leq(&mut self, a: Tree, b: Tree, terms: &Terms) -> bool {
        let [a, b] = self.levelled(a, b);
        let is_below = |var, a: u32, b: u32| {
            self.value(b).is_none_or(|b| self.value(a).is_some_and(|a| a.leq(b, terms.var_type(var))))
        };
        self.all_differences([a.root, b.root], 0, a.shift, &|_, b| b != EMPTY, &mut { is_below })
    }

    /// `new_base`, joined with `tree` in the variables in which that differs from `old_base`.
    pub(crate) fn rebase(&mut self, tree: Tree, old_base: Tree, new_base: Tree, terms: &Terms) -> Tree {
        let [tree, old_base] = self.levelled(tree, old_base);
        let mut changes = smallvec::SmallVec::<[(Var, Option<V>); 8]>::new();
        self.all_differences([tree.root, old_base.root], 0, tree.shift, &|_, _| true, &mut |var, now, then| {
            changes.extend((self.value(now) != self.value(then)).then(|| (var, self.value(now).cloned())));
            true
        });
        let (parts, mut writer) = (self.parts, self.write(new_base));
        for (var, entry) in changes.drain(..) {
            parts.include(&mut writer, var, entry.as_ref(), terms.var_type(var));
        }
        writer.tree
    }

    /// Whether `holds` for each variable whose value has another number in the two trees. Only the pairs of subtrees
    /// that `matter` are looked at.
    fn all_differences(
        &self,
        numbers: [u32; 2],
        first: u32,
        shift: u32,
        matter: &impl Fn(u32, u32) -> bool,
        holds: &mut impl FnMut(Var, u32, u32) -> bool,
    ) -> bool {
        let [left, right] = numbers.map(|number| &self.nodes[number as usize]);
        for index in differences(left, right).filter(|&index| matter(left[index], right[index])) {
            let first = first + ((index as u32) << shift);
            let is_fine = match shift.checked_sub(DIGIT_BITS) {
                Some(below) => self.all_differences([left[index], right[index]], first, below, matter, holds),
                None => holds(Var(first), left[index], right[index]),
            };
            if !is_fine {
                return false;
            }
        }
        true
    }
}

/// The places at which two nodes have different children.
#[inline(always)]
fn differences(left: &Node, right: &Node) -> impl Iterator<Item = usize> + use<> {
    // In this form the comparison becomes a few vector instructions.
    let mut flags = u64::from_le_bytes(std::array::from_fn(|index| u8::from(left[index] != right[index])));
    std::iter::from_fn(move || {
        let index = std::num::NonZero::new(flags)?.trailing_zeros() as usize / 8;
        flags &= flags - 1;
        Some(index)
    })
}

/// Returns the item's number, or `EMPTY` if there is no room for it.
#[inline(always)]
fn add<T>(table: &mut Vec<T>, item: T, is_exhausted: &mut bool) -> u32 {
    if !make_room(table, 1, is_exhausted) {
        return EMPTY;
    }
    table.push(item);
    table.len() as u32 - 1
}

#[inline(always)]
fn make_room<T>(table: &mut Vec<T>, count: usize, is_exhausted: &mut bool) -> bool {
    table.capacity() - table.len() >= count || grow(table, count, is_exhausted)
}

#[cold]
#[inline(never)]
fn grow<T>(table: &mut Vec<T>, count: usize, is_exhausted: &mut bool) -> bool {
    *is_exhausted |= table.len() >= NONE as usize / 2 || table.try_reserve(count).is_err();
    !*is_exhausted
}

footprint_of_fields!(Forest<V>: nodes, values, last_changes, exported);

//! The states of one solve as radix trees in one arena.
//!
//! It is the structure of an [`Environment`](super::Environment) without its reference counts: a state is the number of
//! a root, so it is copied and dropped for nothing, and an edit copies one path of small nodes. Each value lies once
//! in a table. What later rounds of a loop leave behind is reclaimed now and then, all at once.

mod compact;
mod convert;
mod editor;

use std::cell::RefCell;

use super::entries::Entries;
use super::environment::{DIGIT_BITS, FANOUT, Subtree, digit};
use super::evaluator::Evaluator;
use super::{Merged, Parts, Value};
use crate::error::Result;
use crate::lattice::{Charge, Facts, Scope, Verdict};
use crate::number::Int;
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
    last_changes: Vec<[u32; 2]>,
    /// Whether the allocator has refused to let a table grow. What did not fit counts as unknown, which is sound.
    is_exhausted: bool,
    /// What `values` own on the heap.
    heap_bytes: usize,
    /// The forest is compacted when it has more nodes than this.
    crowded_at: usize,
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
            charge: None,
            exported: RefCell::default(),
        }
    }
}

/// A tree with its forest.
struct Reader<'a, V> {
    forest: &'a Forest<V>,
    tree: Tree,
}

impl<V: Value> Entries<V> for Reader<'_, V> {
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
        Evaluator::with_lookup(terms, &Reader { forest: self, tree }).facts(expr)
    }

    pub(crate) fn verdict(&self, tree: Tree, condition: Expr, terms: &Terms) -> Verdict {
        Evaluator::with_lookup(terms, &Reader { forest: self, tree }).verdict(condition)
    }

    #[inline(always)]
    fn add_node(&mut self, node: Node) -> u32 {
        add(&mut self.nodes, node, &mut self.is_exhausted)
    }

    #[inline(always)]
    fn add_value(&mut self, entry: Option<V>) -> u32 {
        let Some(value) = entry else { return EMPTY };
        self.heap_bytes += value.heap_bytes();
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
    #[inline]
    pub(crate) fn join(&mut self, a: Tree, b: Tree, terms: &Terms) -> Tree {
        let parts = self.parts;
        self.merge(a, b, &|var, a, b| parts.join(a, b, terms.var_type(var)))
    }

    pub(crate) fn widen(&mut self, old: Tree, joined: Tree, thresholds: &[Int], terms: &Terms) -> Tree {
        let parts = self.parts;
        self.merge(old, joined, &|var, old, joined| parts.widen(old, joined, thresholds, terms.var_type(var)))
    }

    /// An upper bound of both, with `merge` for the variables of which each knows something else.
    #[inline]
    fn merge(&mut self, a: Tree, b: Tree, merge: &impl Fn(Var, &V, &V) -> Merged<V>) -> Tree {
        let [left, right] = self.levelled(a, b);
        let root = self.merge_nodes([left.root, right.root], 0, left.shift, merge);
        if root == left.root { a } else { Tree { root, ..left } }
    }

    /// A result that equals either side is that side, so sharing survives.
    fn merge_nodes(
        &mut self,
        numbers: [u32; 2],
        first: u32,
        shift: u32,
        merge: &impl Fn(Var, &V, &V) -> Merged<V>,
    ) -> u32 {
        let [left, right] = numbers.map(|number| self.nodes[number as usize]);
        // Where either side knows nothing, so does the result. That settles nearly all differences.
        let mut merged: Node = std::array::from_fn(|index| if right[index] == EMPTY { EMPTY } else { left[index] });
        let mut contested = lanes(|index| (merged[index] != EMPTY) & (merged[index] != right[index]));
        while contested != 0 {
            let index = contested.trailing_zeros() as usize % FANOUT;
            contested &= contested - 1;
            let (a, b, first) = (left[index], right[index], first + ((index as u32) << shift));
            merged[index] = match shift.checked_sub(DIGIT_BITS) {
                Some(below) => self.merge_nodes([a, b], first, below, merge),
                None => match merge(Var(first), &self.values[a as usize], &self.values[b as usize]) {
                    Merged::Left => a,
                    Merged::Right => b,
                    Merged::New(entry) => self.add_value(entry),
                },
            };
        }
        match merged {
            _ if merged == left => numbers[0],
            _ if merged == right => numbers[1],
            _ if merged == [EMPTY; FANOUT] => EMPTY,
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
    pub(crate) fn rebase(&mut self, tree: Tree, old_base: Tree, mut new_base: Tree, terms: &Terms) -> Tree {
        let [tree, old_base] = self.levelled(tree, old_base);
        let mut changes = smallvec::SmallVec::<[(Var, Option<V>); 8]>::new();
        self.all_differences([tree.root, old_base.root], 0, tree.shift, &|_, _| true, &mut |var, now, then| {
            changes.extend((self.value(now) != self.value(then)).then(|| (var, self.value(now).cloned())));
            true
        });
        let (parts, mut editor) = (self.parts, self.edit(&mut new_base));
        for (var, entry) in changes.drain(..) {
            parts.include(&mut editor, var, entry.as_ref(), terms.var_type(var));
        }
        new_base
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
        (0..FANOUT).filter(|&index| left[index] != right[index] && matter(left[index], right[index])).all(|index| {
            let first = first + ((index as u32) << shift);
            match shift.checked_sub(DIGIT_BITS) {
                Some(below) => self.all_differences([left[index], right[index]], first, below, matter, holds),
                None => holds(Var(first), left[index], right[index]),
            }
        })
    }
}

/// A bit for each child of which `holds`.
#[inline(always)]
fn lanes(holds: impl Fn(usize) -> bool) -> u32 {
    (0..FANOUT).fold(0, |bits, index| bits | u32::from(holds(index)) << index)
}

/// Returns the item's number, or `EMPTY` if there is no room for it.
#[inline(always)]
fn add<T>(table: &mut Vec<T>, item: T, is_exhausted: &mut bool) -> u32 {
    if table.len() == table.capacity() && !grow(table) {
        *is_exhausted = true;
        return EMPTY;
    }
    table.push(item);
    table.len() as u32 - 1
}

#[cold]
fn grow<T>(table: &mut Vec<T>) -> bool {
    table.len() < NONE as usize / 2 && table.try_reserve(1).is_ok()
}

//! A persistent map from variables to values: a radix tree whose copies share every subtree that
//! neither has changed, so that an update costs one path and a join only what differs.

use std::rc::Rc;

use crate::lattice::{Charge, Meter, Payload};
use crate::program::Var;

const DIGIT_BITS: u32 = 3;
const FANOUT: usize = 1 << DIGIT_BITS;

/// What an [`Environment`] holds for one variable.
pub(crate) trait Stored: Clone + PartialEq + 'static {
    fn heap_bytes(&self) -> usize;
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
    root: Tree<V>,
    /// The bits of a variable's number that the levels below the root use.
    shift: u32,
}

#[derive(Clone)]
enum Tree<V> {
    Empty,
    Leaf(Rc<Node<Option<V>>>),
    Branch(Rc<Node<Tree<V>>>),
}

#[derive(Clone)]
struct Node<T> {
    items: [T; FANOUT],
    charge: Charge,
}

/// What a merge makes of the two entries of one variable, which differ.
pub(crate) enum Merged<V> {
    Left,
    Right,
    New(Option<V>),
}

type Merge<'a, V> = &'a mut dyn FnMut(Var, Option<&V>, Option<&V>) -> Merged<V>;
type Pairs<'a, V> = &'a mut dyn FnMut(Var, Option<&V>, &V) -> bool;

impl<V: Stored> Payload for Environment<V> {
    fn heap_bytes(&self) -> usize {
        0
    }
}

impl<T> Node<T> {
    const BYTES: usize = size_of::<Self>() + 2 * size_of::<usize>();

    fn new(items: [T; FANOUT], meter: &Rc<Meter>) -> Rc<Node<T>> {
        Rc::new(Node { items, charge: Charge::new(meter, Self::BYTES) })
    }
}

impl<V: Stored> Node<Option<V>> {
    fn charge_for_numbers(&mut self) {
        self.charge.resize(Self::BYTES + self.items.iter().flatten().map(V::heap_bytes).sum::<usize>());
    }
}

#[inline]
fn digit(var: Var, shift: u32) -> usize {
    (var.0 >> shift) as usize % FANOUT
}

impl<V: Stored> Environment<V> {
    pub(crate) fn new() -> Self {
        Environment { root: Tree::Empty, shift: 0 }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        matches!(self.root, Tree::Empty)
    }

    #[inline]
    pub(crate) fn get(&self, var: Var) -> Option<&V> {
        let (mut tree, mut shift) = (&self.root, self.shift);
        if var.0 >> shift >= FANOUT as u32 {
            return None;
        }
        loop {
            match tree {
                Tree::Empty => return None,
                Tree::Leaf(leaf) => return leaf.items[digit(var, 0)].as_ref(),
                Tree::Branch(branch) => (tree, shift) = (&branch.items[digit(var, shift)], shift - DIGIT_BITS),
            }
        }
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
                Tree::Empty => return None,
                Tree::Leaf(leaf) => return Rc::make_mut(leaf).items[digit(var, 0)].as_mut(),
                Tree::Branch(branch) => {
                    (tree, shift) = (&mut Rc::make_mut(branch).items[digit(var, shift)], shift - DIGIT_BITS);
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
        if !matches!(self.root, Tree::Empty) {
            let mut items = [const { Tree::Empty }; FANOUT];
            items[0] = std::mem::replace(&mut self.root, Tree::Empty);
            self.root = Tree::Branch(Node::new(items, meter));
        }
        self.shift += DIGIT_BITS;
    }

    /// Calls `work` on the two roots, grown to one height.
    #[inline]
    fn level_with<R>(&self, other: &Self, meter: &Rc<Meter>, work: impl FnOnce(&Tree<V>, &Tree<V>, u32) -> R) -> R {
        let mut taller;
        let (mut left, mut right) = (self, other);
        if self.shift != other.shift {
            let lower = if self.shift < other.shift { &mut left } else { &mut right };
            taller = (*lower).clone();
            while taller.shift < self.shift.max(other.shift) {
                taller.grow(meter);
            }
            *lower = &taller;
        }
        work(&left.root, &right.root, left.shift)
    }

    /// `None` if nothing changes. Where one side has a whole subtree empty, the result is empty if
    /// `is_upward`, and else the other side's.
    pub(crate) fn merged(&self, other: &Self, is_upward: bool, meter: &Rc<Meter>, merge: Merge<'_, V>) -> Option<Self> {
        self.level_with(other, meter, |left, right, shift| {
            Merger { is_upward, meter, merge }.trees(left, right, 0, shift).map(|root| Environment { root, shift })
        })
    }

    /// Whether `holds` for each entry of `other` that is not shared, with this side's entry before it.
    pub(crate) fn all_against(&self, other: &Self, meter: &Rc<Meter>, holds: Pairs<'_, V>) -> bool {
        self.level_with(other, meter, |left, right, shift| left.all_against(right, 0, shift, holds))
    }

    /// In ascending order.
    pub(crate) fn for_each(&self, mut visit: impl FnMut(Var, &V)) {
        Tree::Empty.all_against(&self.root, 0, self.shift, &mut |var, _, value| {
            visit(var, value);
            true
        });
    }
}

impl<V: Stored> Tree<V> {
    #[inline]
    fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Tree::Empty, Tree::Empty) => true,
            (Tree::Leaf(a), Tree::Leaf(b)) => Rc::ptr_eq(a, b),
            (Tree::Branch(a), Tree::Branch(b)) => Rc::ptr_eq(a, b),
            _ => false,
        }
    }

    fn set(&mut self, var: Var, shift: u32, value: Option<V>, meter: &Rc<Meter>) {
        let removes = value.is_none();
        let is_emptied = match self {
            Tree::Empty => {
                *self = match shift {
                    0 => Tree::Leaf(Node::new([const { None }; FANOUT], meter)),
                    _ => Tree::Branch(Node::new([const { Tree::Empty }; FANOUT], meter)),
                };
                return self.set(var, shift, value, meter);
            }
            Tree::Leaf(leaf) => {
                let leaf = Rc::make_mut(leaf);
                let bytes = value.as_ref().map_or(0, V::heap_bytes);
                let old = std::mem::replace(&mut leaf.items[digit(var, 0)], value);
                if bytes != old.as_ref().map_or(0, V::heap_bytes) {
                    leaf.charge_for_numbers();
                }
                removes && leaf.items.iter().all(Option::is_none)
            }
            Tree::Branch(branch) => {
                let children = &mut Rc::make_mut(branch).items;
                children[digit(var, shift)].set(var, shift - DIGIT_BITS, value, meter);
                removes && children.iter().all(|child| matches!(child, Tree::Empty))
            }
        };
        if is_emptied {
            *self = Tree::Empty;
        }
    }

    fn all_against(&self, other: &Self, first: u32, shift: u32, holds: Pairs<'_, V>) -> bool {
        match other {
            Tree::Leaf(leaf) if !self.is(other) => (0..FANOUT).all(|index| {
                let own = if let Tree::Leaf(own) = self { own.items[index].as_ref() } else { None };
                leaf.items[index].as_ref().is_none_or(|value| holds(Var(first + index as u32), own, value))
            }),
            Tree::Branch(branch) if !self.is(other) => (0..FANOUT).all(|index| {
                let own = if let Tree::Branch(own) = self { &own.items[index] } else { &Tree::Empty };
                own.all_against(&branch.items[index], first + ((index as u32) << shift), shift - DIGIT_BITS, holds)
            }),
            _ => true,
        }
    }
}

struct Merger<'a, 'b, V> {
    is_upward: bool,
    meter: &'a Rc<Meter>,
    merge: Merge<'b, V>,
}

impl<V: Stored> Merger<'_, '_, V> {
    /// `None` if it is `left`. A result that equals either side is that side, so sharing survives.
    #[inline]
    fn trees(&mut self, left: &Tree<V>, right: &Tree<V>, first: u32, shift: u32) -> Option<Tree<V>> {
        match (left, right) {
            _ if left.is(right) => None,
            (Tree::Leaf(a), Tree::Leaf(b)) => self.leaves(a, b, first),
            (Tree::Branch(a), Tree::Branch(b)) => self.branches(a, b, first, shift),
            _ => (matches!(right, Tree::Empty) == self.is_upward).then(|| right.clone()),
        }
    }

    fn branches(&mut self, left: &Node<Tree<V>>, right: &Rc<Node<Tree<V>>>, first: u32, shift: u32) -> Option<Tree<V>> {
        let mut changes: [Option<Tree<V>>; FANOUT] = std::array::from_fn(|index| {
            self.trees(&left.items[index], &right.items[index], first + ((index as u32) << shift), shift - DIGIT_BITS)
        });
        if changes.iter().all(Option::is_none) {
            return None;
        }
        let child = |index: usize| changes[index].as_ref().unwrap_or(&left.items[index]);
        if (0..FANOUT).all(|index| child(index).is(&right.items[index])) {
            return Some(Tree::Branch(Rc::clone(right)));
        }
        if (0..FANOUT).all(|index| matches!(child(index), Tree::Empty)) {
            return Some(Tree::Empty);
        }
        let items = std::array::from_fn(|index| changes[index].take().unwrap_or_else(|| left.items[index].clone()));
        Some(Tree::Branch(Node::new(items, self.meter)))
    }

    fn leaves(&mut self, left: &Node<Option<V>>, right: &Rc<Node<Option<V>>>, first: u32) -> Option<Tree<V>> {
        let (mut is_left, mut is_right) = (true, true);
        let mut copy: Option<Node<Option<V>>> = None;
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
            None if is_right => return Some(Tree::Leaf(Rc::clone(right))),
            _ => copy.unwrap_or_else(|| left.clone()),
        };
        for index in (0..FANOUT).filter(|&index| from_right[index]) {
            leaf.items[index].clone_from(&right.items[index]);
        }
        leaf.charge_for_numbers();
        Some(if leaf.items.iter().all(Option::is_none) { Tree::Empty } else { Tree::Leaf(Rc::new(leaf)) })
    }
}

//! Takes an environment apart into globals and locals for a call, and puts it together again.
//!
//! Each node remembers its two halves. A call therefore pays only for the nodes that are new since the last one,
//! however the two kinds of variable are numbered.

use std::cell::{RefCell, RefMut};
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use rustc_hash::FxHasher;

use super::{Block, DIGIT_BITS, Environment, FANOUT, Stored, Subtree};
use crate::lattice::{Charge, Locals, Meter, Share, VariableSet};
use crate::program::Var;

/// The halves of a node, as far as they have been asked for.
pub(super) struct Split<V> {
    /// That of the [`Locals`] by which it was taken apart.
    identity: Rc<()>,
    globals: Option<SplitSide<V>>,
    locals: Option<SplitSide<V>>,
    /// Only for a node that is its own global half.
    has_related: bool,
    _charge: Charge,
}

enum SplitSide<V> {
    /// The node itself, to which it must not hold a reference.
    Whole,
    Other(Subtree<V>),
}

/// The variables that a node stands for.
#[derive(Clone, Copy)]
struct Extent {
    first: u32,
    shift: u32,
}

impl Extent {
    fn var(self, index: usize) -> Var {
        Var(self.first + ((index as u32) << self.shift))
    }

    fn child(self, index: usize) -> Extent {
        Extent { first: self.var(index).0, shift: self.shift - DIGIT_BITS }
    }

    fn share_of(self, set: &VariableSet) -> Share {
        set.share(self.first, self.shift + DIGIT_BITS)
    }
}

/// Gives the entry of a global that the callee leaves alone, from the caller's and the summary's, which differ.
type Meet<'a, V> = &'a mut dyn FnMut(Var, &V, &V) -> Option<V>;

impl<V: Stored> Environment<V> {
    fn extent(&self) -> Extent {
        Extent { first: 0, shift: self.shift }
    }

    /// Only the entries of globals. Two results share every subtree in which they are equal.
    pub(crate) fn globals(&self, locals: &Locals, meter: &Rc<Meter>) -> Self {
        Environment { root: Splitter { locals, meter }.globals(&self.root, self.extent()), shift: self.shift }
    }

    /// The globals whose entries are [`Stored::is_related`].
    pub(crate) fn related_globals(&self, locals: &Locals, meter: &Rc<Meter>) -> Vec<Var> {
        let mut found = Vec::new();
        Splitter { locals, meter }.find_related(&self.root, self.extent(), &mut found);
        found
    }

    /// The globals that have an entry and are in `written`, which includes all locals.
    pub(crate) fn written_globals(&self, written: &VariableSet, locals: &Locals, meter: &Rc<Meter>) -> Vec<Var> {
        let mut found = Vec::new();
        let globals = self.globals(locals, meter);
        Splitter { locals, meter }.find_written(&globals.root, self.extent(), written, &mut found);
        found
    }

    /// Keeps the locals, takes the `written` globals from the summary, and meets the others with it.
    /// See [`crate::lattice::Return`].
    pub(crate) fn after_call(
        &self,
        [summary, entry]: [&Self; 2],
        written: &VariableSet,
        locals: &Locals,
        meter: &Rc<Meter>,
        meet: Meet<'_, V>,
    ) -> Self {
        let shift = self.shift.max(summary.shift).max(entry.shift);
        let splitter = Splitter { locals, meter };
        let extent = Extent { first: 0, shift };
        let raised = |environment: &Self| environment.clone().raised_to(shift, meter).root;
        let [summary, entry] = [summary, entry].map(|it| splitter.globals(&raised(it), extent));
        let root = Splicer { splitter, written, meet }.splice(&raised(self), &summary, &entry, extent);
        Environment { root, shift }
    }
}

struct Splitter<'a> {
    locals: &'a Locals,
    meter: &'a Rc<Meter>,
}

impl Splitter<'_> {
    /// `None` for the empty tree.
    fn halves<'t, V>(&self, tree: &'t Subtree<V>) -> Option<RefMut<'t, Split<V>>> {
        let cell = match tree {
            Subtree::Empty => return None,
            Subtree::Leaf(leaf) => &leaf.halves,
            Subtree::Branch(branch) => &branch.halves,
        };
        let unknown = || Split {
            identity: Rc::clone(&self.locals.identity),
            globals: None,
            locals: None,
            has_related: false,
            _charge: Charge::new(self.meter, size_of::<RefCell<Split<V>>>()),
        };
        let mut halves = cell.get_or_init(|| Box::new(RefCell::new(unknown()))).borrow_mut();
        if !Rc::ptr_eq(&halves.identity, &self.locals.identity) {
            *halves = unknown();
        }
        Some(halves)
    }

    fn has_related<V>(&self, globals: &Subtree<V>) -> bool {
        self.halves(globals).is_some_and(|halves| halves.has_related)
    }

    fn globals<V: Stored>(&self, tree: &Subtree<V>, extent: Extent) -> Subtree<V> {
        if tree.is_empty() || extent.share_of(&self.locals.set) == Share::Everything {
            return Subtree::Empty;
        }
        if let Some(known) = self.halves(tree).and_then(|halves| Some(halves.globals.as_ref()?.of(tree))) {
            return known;
        }
        let globals = self.interned(self.half(tree, extent, false), extent);
        if let Some(mut halves) = self.halves(tree) {
            halves.globals = Some(SplitSide::new(&globals, tree));
        }
        globals
    }

    fn locals<V: Stored>(&self, tree: &Subtree<V>, extent: Extent) -> Subtree<V> {
        match extent.share_of(&self.locals.set) {
            Share::Nothing => return Subtree::Empty,
            Share::Everything => return tree.clone(),
            Share::Word(_) | Share::Branch(_) => {}
        }
        if let Some(known) = self.halves(tree).and_then(|halves| Some(halves.locals.as_ref()?.of(tree))) {
            return known;
        }
        let locals = self.half(tree, extent, true);
        if let Some(mut halves) = self.halves(tree) {
            halves.locals = Some(SplitSide::new(&locals, tree));
        }
        locals
    }

    /// Works out one half of a node from those of its children.
    fn half<V: Stored>(&self, tree: &Subtree<V>, extent: Extent, is_local: bool) -> Subtree<V> {
        match tree {
            Subtree::Empty => Subtree::Empty,
            Subtree::Leaf(leaf) => {
                let stays = |index| self.locals.set.contains(extent.var(index)) == is_local;
                let entries = std::array::from_fn(|index| leaf.items[index].as_ref().filter(|_| stays(index)).cloned());
                Subtree::leaf_or_same(entries, &[tree], self.meter)
            }
            Subtree::Branch(branch) => {
                let half = if is_local { Self::locals } else { Self::globals };
                let children = std::array::from_fn(|index| half(self, &branch.items[index], extent.child(index)));
                Subtree::branch_or_same(children, &[tree], self.meter)
            }
        }
    }

    /// The one node that says what `globals` does, whose children are interned already.
    fn interned<V: Stored>(&self, globals: Subtree<V>, extent: Extent) -> Subtree<V> {
        let mut hasher = FxHasher::default();
        let (interned, has_related) = match globals {
            Subtree::Empty => return Subtree::Empty,
            Subtree::Leaf(leaf) => {
                leaf.items.hash(&mut hasher);
                let has_related = leaf.items.iter().flatten().any(V::is_related);
                (Subtree::Leaf(self.intern(leaf, extent, hasher.finish(), Option::eq)), has_related)
            }
            Subtree::Branch(branch) => {
                branch.items.iter().for_each(|child| child.address().hash(&mut hasher));
                let has_related = branch.items.iter().any(|child| self.has_related(child));
                (Subtree::Branch(self.intern(branch, extent, hasher.finish(), Subtree::is)), has_related)
            }
        };
        // This also drops what it remembers of another solve, so no two nodes can come to hold each other.
        if let Some(mut halves) = self.halves(&interned) {
            halves.globals = Some(SplitSide::Whole);
            halves.has_related = has_related;
        }
        interned
    }

    fn intern<T: 'static, V: Stored>(
        &self,
        block: Rc<Block<T, V>>,
        extent: Extent,
        hash: u64,
        is_same: impl Fn(&T, &T) -> bool,
    ) -> Rc<Block<T, V>> {
        let key = ([extent.first, extent.shift], hash);
        let mut interned = self.locals.interned.borrow_mut();
        let is_equal = |known: &Rc<Block<T, V>>| known.items.iter().zip(&block.items).all(|(a, b)| is_same(a, b));
        interned.get(key).filter(is_equal).unwrap_or_else(|| {
            interned.insert(key, &block);
            block
        })
    }

    fn find_related<V: Stored>(&self, tree: &Subtree<V>, extent: Extent, found: &mut Vec<Var>) {
        let globals = self.globals(tree, extent);
        if !self.has_related(&globals) {
            return;
        }
        for index in 0..FANOUT {
            match extent.shift {
                0 => found.extend(globals.entry(index).filter(|it| it.is_related()).map(|_| extent.var(index))),
                _ => self.find_related(globals.child(index), extent.child(index), found),
            }
        }
    }

    fn find_written<V: Stored>(&self, tree: &Subtree<V>, extent: Extent, written: &VariableSet, found: &mut Vec<Var>) {
        if tree.is_empty() || extent.share_of(written) == extent.share_of(&self.locals.set) {
            return;
        }
        for index in 0..FANOUT {
            match extent.shift {
                0 => found.extend(tree.entry(index).map(|_| extent.var(index)).filter(|&var| written.contains(var))),
                _ => self.find_written(tree.child(index), extent.child(index), written, found),
            }
        }
    }
}

impl<V: Stored> SplitSide<V> {
    fn new(half: &Subtree<V>, whole: &Subtree<V>) -> SplitSide<V> {
        if half.is(whole) { SplitSide::Whole } else { SplitSide::Other(half.clone()) }
    }

    fn of(&self, whole: &Subtree<V>) -> Subtree<V> {
        match self {
            SplitSide::Whole => whole.clone(),
            SplitSide::Other(half) => half.clone(),
        }
    }
}

struct Splicer<'a, 'b, V> {
    splitter: Splitter<'a>,
    written: &'a VariableSet,
    meet: Meet<'b, V>,
}

impl<V: Stored> Splicer<'_, '_, V> {
    /// `summary` and `entry` are interned global halves.
    fn splice(&mut self, before: &Subtree<V>, summary: &Subtree<V>, entry: &Subtree<V>, extent: Extent) -> Subtree<V> {
        let Splitter { locals, meter } = self.splitter;
        if summary.is(&self.splitter.globals(before, extent)) {
            return before.clone();
        }
        let written = extent.share_of(self.written);
        if written == extent.share_of(&locals.set) && (summary.is_empty() || summary.is(entry)) {
            return before.clone();
        }
        if written == Share::Everything {
            let kept = self.splitter.locals(before, extent);
            if kept.is_empty() {
                return summary.clone();
            }
            if summary.is_empty() {
                return kept;
            }
        }
        if extent.shift > 0 {
            let children = std::array::from_fn(|index| {
                self.splice(before.child(index), summary.child(index), entry.child(index), extent.child(index))
            });
            return Subtree::branch_or_same(children, &[before, summary], meter);
        }
        let entries = std::array::from_fn(|index| {
            let var = extent.var(index);
            match (before.entry(index), summary.entry(index)) {
                (own, _) if locals.set.contains(var) => own.cloned(),
                (_, returned) if self.written.contains(var) => returned.cloned(),
                (Some(own), Some(returned)) if own != returned => (self.meet)(var, own, returned),
                (own, returned) => own.or(returned).cloned(),
            }
        });
        Subtree::leaf_or_same(entries, &[before, summary], meter)
    }
}

impl<V: Stored> Subtree<V> {
    fn address(&self) -> *const () {
        match self {
            Subtree::Empty => std::ptr::null(),
            Subtree::Leaf(leaf) => Rc::as_ptr(leaf).cast(),
            Subtree::Branch(branch) => Rc::as_ptr(branch).cast(),
        }
    }
}

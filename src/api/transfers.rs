//! What a host's nodes and edges do to the values of its own lattice.

use std::ops::{Deref, DerefMut};

use super::Edge;

/// What the nodes and edges of a graph do to values of type `V`.
///
/// A value comes in the direction of flow, so a backward transfer gets what holds after its node, and makes it what
/// holds before. A method may be called any number of times for one place, and never for an unreachable one.
pub trait Transfers<V> {
    /// What holds at an entry, or at an exit of a backward problem. It is joined with what edges bring there.
    fn boundary(&mut self, node: u32) -> V;

    /// Applies a node's statements.
    fn node(&mut self, node: u32, value: &mut V);

    /// Changes the value that crosses an edge, or rules the edge out. The default does neither.
    fn edge(&mut self, edge: Edge, value: &mut EdgeValue<'_, V>) {
        let _ = (edge, value);
    }
}

/// The value that crosses an edge. It is used like a `V`, and copied only if it is written to.
#[derive(Debug)]
pub struct EdgeValue<'a, V> {
    original: &'a V,
    /// Lasts from edge to edge, so that its memory serves again.
    copy: &'a mut Option<V>,
    is_copied: bool,
    is_taken: bool,
}

impl<'a, V> EdgeValue<'a, V> {
    /// Says that no run in this state takes the edge, so that it delivers nothing.
    pub fn rule_out(&mut self) {
        self.is_taken = false;
    }

    /// What `edge` delivers when `leaving` comes to it, if it is taken.
    #[inline(always)]
    pub(super) fn across(
        edge: Edge,
        transfers: &mut impl Transfers<V>,
        leaving: &'a V,
        copy: &'a mut Option<V>,
    ) -> Option<&'a V> {
        let mut value = EdgeValue { original: leaving, copy, is_copied: false, is_taken: true };
        transfers.edge(edge, &mut value);
        let EdgeValue { original, copy, is_copied, is_taken } = value;
        if is_copied { copy.as_ref() } else { Some(original) }.filter(|_| is_taken)
    }
}

impl<V> Deref for EdgeValue<'_, V> {
    type Target = V;

    fn deref(&self) -> &V {
        self.copy.as_ref().filter(|_| self.is_copied).unwrap_or(self.original)
    }
}

impl<V: Clone> DerefMut for EdgeValue<'_, V> {
    #[inline]
    fn deref_mut(&mut self) -> &mut V {
        let was_copied = std::mem::replace(&mut self.is_copied, true);
        match (was_copied, &mut *self.copy) {
            (true, Some(copy)) => copy,
            (_, slot) => overwrite(slot, self.original),
        }
    }
}

/// Puts a copy of `source` into `slot`, in the memory of the value that is there.
#[inline(always)]
pub(super) fn overwrite<'a, V: Clone>(slot: &'a mut Option<V>, source: &V) -> &'a mut V {
    match slot {
        Some(value) => {
            value.clone_from(source);
            value
        }
        None => slot.insert(source.clone()),
    }
}

/// [`Transfers`] made of closures, one for each method.
#[derive(Clone, Copy, Debug)]
pub struct Closures<B, N, E> {
    boundary: B,
    node: N,
    edge: E,
}

impl Closures<(), (), ()> {
    /// Transfers whose edges do nothing.
    pub fn new<V, B: FnMut(u32) -> V, N: FnMut(u32, &mut V)>(
        boundary: B,
        node: N,
    ) -> Closures<B, N, impl FnMut(Edge, &mut EdgeValue<'_, V>)> {
        Closures { boundary, node, edge: |_, _: &mut EdgeValue<'_, V>| {} }
    }
}

impl<B, N, E> Closures<B, N, E> {
    /// The same transfers, with `edge` for [`Transfers::edge`].
    pub fn on_edges<V, F: FnMut(Edge, &mut EdgeValue<'_, V>)>(self, edge: F) -> Closures<B, N, F>
    where
        B: FnMut(u32) -> V,
    {
        Closures { boundary: self.boundary, node: self.node, edge }
    }
}

impl<V, B, N, E> Transfers<V> for Closures<B, N, E>
where
    B: FnMut(u32) -> V,
    N: FnMut(u32, &mut V),
    E: FnMut(Edge, &mut EdgeValue<'_, V>),
{
    fn boundary(&mut self, node: u32) -> V {
        (self.boundary)(node)
    }

    fn node(&mut self, node: u32, value: &mut V) {
        (self.node)(node, value);
    }

    fn edge(&mut self, edge: Edge, value: &mut EdgeValue<'_, V>) {
        (self.edge)(edge, value);
    }
}

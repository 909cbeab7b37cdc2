//! The lattices of Rust hosts.

use super::{FallibleLattice, FallibleWidening, Thresholds};
use crate::error::Result;

/// A set of values, ordered by their join.
///
/// The lattice is an object apart from its values, so it can hold what they share, such as the number of variables.
/// It needs no value for unreachable code, which the solver tracks.
pub trait Lattice {
    /// What holds at one point. The solver overwrites values by [`Clone::clone_from`], so implement that if it can
    /// spare an allocation.
    type Value: Clone;

    /// The value that changes nothing in a join.
    fn bottom(&self) -> Self::Value;

    /// Makes `into` the least value that covers both, and returns whether that changed it.
    fn join(&self, into: &mut Self::Value, from: &Self::Value) -> bool;
}

/// A lattice that can leap ahead where joins alone would take too long, or never end.
pub trait Widening: Lattice {
    /// Raises `old` to `joined`, which lies above it, or further. A value that is widened again and again must stop
    /// growing.
    fn widen(&self, old: &mut Self::Value, joined: &Self::Value);

    /// Lowers `old` some or all of the way to `new`, which it covers. The solver caps the number of these steps, so
    /// `old.clone_from(new)` is always right. The default leaves `old` as it is.
    fn narrow(&self, old: &mut Self::Value, new: &Self::Value) {
        let _ = (old, new);
    }
}

/// A host's lattice with `None` below all of its values, for the points that no run gets to.
pub(crate) struct Reachable<'a, L>(pub(crate) &'a L);

impl<L: Lattice> Reachable<'_, L> {
    /// Joins in a reachable value, and returns whether `into` grew.
    #[inline]
    pub(crate) fn cover(&self, into: &mut Option<L::Value>, from: &L::Value) -> bool {
        match into {
            Some(into) => self.0.join(into, from),
            None => {
                *into = Some(from.clone());
                true
            }
        }
    }
}

impl<L: Lattice> FallibleLattice for Reachable<'_, L> {
    type Value = Option<L::Value>;

    fn is_reachable(value: &Self::Value) -> bool {
        value.is_some()
    }

    fn join(&mut self, into: &mut Self::Value, from: &Self::Value) -> Result<bool> {
        Ok(from.as_ref().is_some_and(|from| self.cover(into, from)))
    }
}

impl<L: Widening> FallibleWidening for Reachable<'_, L> {
    fn leq(&mut self, a: &Self::Value, b: &Self::Value) -> Result<bool> {
        Ok(!self.join(&mut b.clone(), a)?)
    }

    fn widen(&mut self, old: &mut Self::Value, joined: &Self::Value, _thresholds: &Thresholds) -> Result<()> {
        if let (Some(old), Some(joined)) = (old, joined) {
            self.0.widen(old, joined);
        }
        Ok(())
    }

    fn descend(&mut self, old: &mut Self::Value, new: &Self::Value) -> Result<()> {
        match (old.as_mut(), new) {
            (Some(old), Some(new)) => self.0.narrow(old, new),
            _ => *old = None,
        }
        Ok(())
    }
}

//! Lattices that a host builds without writing code.

mod composite;
mod finite;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use composite::{Combinator, Composite};
pub(crate) use finite::Finite;

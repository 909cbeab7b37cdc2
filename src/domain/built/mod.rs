//! Lattices that a host builds without writing code.

mod composite;
mod finite;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use composite::{Combinator, Composite};
pub(crate) use finite::Finite;

use super::Bits;
use crate::lattice::{Domain, Scope, State};

/// Every value of a [`Finite`], or of a lattice made of those and of bit sets if it has at most `most`.
/// The bottom of a lifting is `Unreachable`.
pub(crate) fn elements(domain: &Domain, most: usize, scope: &Scope) -> Option<Vec<State>> {
    if let Some(finite) = domain.downcast::<Finite>() {
        return Some(finite.elements().map(Finite::state_of).collect());
    }
    if let Some(bits) = domain.downcast::<Bits>() {
        let set = |word: u64| Bits::state_of(&[word][..bits.word_count()], scope);
        return (bits.facts <= most.ilog2()).then(|| (0..1 << bits.facts).map(set).collect());
    }
    let composite = domain.downcast::<Composite>()?;
    let mut tuples = vec![Vec::new()];
    for part in &composite.parts {
        let values = elements(part, most, scope).filter(|values| values.len() * tuples.len() <= most)?;
        let extended = |tuple: &Vec<State>, value: &State| [tuple, std::slice::from_ref(value)].concat();
        tuples = tuples.iter().flat_map(|tuple| values.iter().map(move |value| extended(tuple, value))).collect();
    }
    let new_bottom = (composite.combinator == Combinator::Lift).then_some(State::Unreachable);
    Some(tuples.iter().map(|tuple| Composite::state_of(tuple, scope)).chain(new_bottom).collect())
}

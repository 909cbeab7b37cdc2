//! Questions about a list of linear constraints, which Karr's domain and polyhedra both ask.

use super::Dim;
use crate::limits::NUMBER_BITS;
use crate::number::Int;

/// Equations that are solved together. More would cost cubic time.
const BATCH: usize = 8;

/// Gives dimensions that some constraint links one label: the least of them. `labels` arrives as 0, 1, 2, ...
pub(crate) fn link_dimensions(labels: &mut [Dim], constraints: impl Iterator<Item = impl Iterator<Item = Dim>>) {
    let root = |labels: &mut [Dim], mut dim: Dim| {
        while labels[dim] != dim {
            labels[dim] = labels[labels[dim]];
            dim = labels[dim];
        }
        dim
    };
    let mut classes = labels.len();
    for mut dims in constraints {
        let Some(first) = dims.next() else { continue };
        for dim in dims {
            let (a, b) = (root(labels, first), root(labels, dim));
            labels[a.max(b)] = a.min(b);
            classes -= usize::from(a != b);
        }
        if classes == 1 {
            break;
        }
    }
    (0..labels.len()).for_each(|dim| labels[dim] = labels[labels[dim]]);
}

/// False only if no integers make each sum of terms and constant 0. The last dimension of each equation
/// occurs in no other, so one in which that has the coefficient 1 can always be satisfied.
pub(crate) fn has_integer_solution<T: AsRef<[(Dim, Int)]>>(equations: impl Iterator<Item = (T, Int)>) -> bool {
    let is_hard = |(terms, _): &(T, Int)| terms.as_ref().last().is_some_and(|(_, last)| *last != Int::ONE);
    let hard: Vec<_> = equations.filter(is_hard).collect();
    hard.chunks(BATCH).all(|batch| {
        // A column for each dimension, and one of the constants.
        let mut columns = std::collections::BTreeMap::<Dim, Vec<Int>>::new();
        for (row, (terms, _)) in batch.iter().enumerate() {
            for (dim, coefficient) in terms.as_ref() {
                columns.entry(*dim).or_insert_with(|| vec![Int::ZERO; batch.len()])[row] = coefficient.clone();
            }
        }
        lattice_may_hold(columns.into_values().collect(), batch.iter().map(|(_, constant)| constant.clone()).collect())
    })
}

/// Whether `target` is a sum of integer multiples of `columns`, by Euclid's algorithm on whole columns.
fn lattice_may_hold(mut columns: Vec<Vec<Int>>, mut target: Vec<Int>) -> bool {
    let take_remainder = |column: &mut [Int], divisor: &[Int], row: usize| {
        let quotient = &column[row] / &divisor[row];
        column.iter_mut().zip(divisor).for_each(|(own, other)| *own = &*own - &(other * &quotient));
    };
    for row in 0..target.len() {
        let mut divisor = vec![Int::ZERO; target.len()];
        for column in &mut columns {
            while !column[row].is_zero() {
                take_remainder(&mut divisor, column, row);
                std::mem::swap(&mut divisor, column);
                if column.iter().any(|value| value.bits() > NUMBER_BITS) {
                    return true;
                }
            }
        }
        if !divisor[row].is_zero() {
            take_remainder(&mut target, &divisor, row);
        }
        if !target[row].is_zero() {
            return false;
        }
    }
    true
}

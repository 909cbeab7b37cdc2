//! States and constraints as text for people.

use super::{Parts, Range, Value};
use crate::lattice::Constraint;
use crate::number::{Bound, Int, Span, Summand};
use crate::program::{Terms, Type};

/// The clauses of a state as one line.
pub(crate) fn conjunction(clauses: &[String]) -> String {
    if clauses.is_empty() { "true".to_owned() } else { clauses.join(", ") }
}

/// Such as `x - 2*y <= 5`. The first coefficient is made positive.
pub(crate) fn constraint(constraint: &Constraint, terms: &Terms) -> String {
    let flips = constraint.terms.first().is_some_and(|(_, coefficient)| coefficient.is_negative());
    let mut sum = String::new();
    for (var, coefficient) in &constraint.terms {
        if !sum.is_empty() {
            sum += if coefficient.is_negative() == flips { " + " } else { " - " };
        }
        if coefficient.abs() != Int::ONE {
            sum += &format!("{}*", coefficient.abs());
        }
        sum += &terms.name(*var);
    }
    let relation = match (constraint.is_equality, flips) {
        (true, _) => "==",
        (false, true) => ">=",
        (false, false) => "<=",
    };
    let constant = if flips { -&constraint.constant } else { constraint.constant.clone() };
    format!("{} {relation} {constant}", if sum.is_empty() { "0" } else { &sum })
}

/// Adds what a stored value says, leaving out what its type or its other parts imply.
pub(super) fn value(stored: &impl Value, name: &str, ty: Type, parts: Parts, clauses: &mut Vec<String>) {
    let Some(reduced) = stored.clone().reduce(ty) else { return clauses.push("false".to_owned()) };
    if let Some(constant) = reduced.range().as_constant(ty) {
        return clauses.push(format!("{name} == {constant}"));
    }
    let shown = if parts.has(Parts::INTERVAL) && *stored.range() != Range::top(ty) { &reduced } else { stored }.range();
    let facts = reduced.facts(ty);
    range(shown, name, ty, &facts.modulus, clauses);
    if parts.has(Parts::CONGRUENCE) && facts.modulus > Int::ONE {
        clauses.push(format!("{name} == {} mod {}", facts.residue, facts.modulus));
    } else if parts.has(Parts::PARITY) && (facts.zeros | facts.ones) & 1 == 1 {
        clauses.push(format!("{name} == {} mod 2", facts.ones & 1));
    }
    let known = facts.zeros | facts.ones;
    if parts.has(Parts::BITS) && known != shown.known_bits(ty).known() {
        clauses.push(format!("{name} & {known:#x} == {:#x}", facts.ones));
    }
}

fn range(range: &Range, name: &str, ty: Type, stride: &Int, clauses: &mut Vec<String>) {
    let (Span { lo, hi }, all) = (range.hull::<Bound>(ty), Range::top(ty).hull::<Bound>(ty));
    clauses.extend(match (lo.finite().filter(|_| lo != all.lo), hi.finite().filter(|_| hi != all.hi)) {
        (Some(lo), Some(hi)) => Some(format!("{lo} <= {name} <= {hi}")),
        (Some(lo), None) => Some(format!("{name} >= {lo}")),
        (None, Some(hi)) => Some(format!("{name} <= {hi}")),
        (None, None) => None,
    });
    if let [Some(first), Some(second)] = range.pieces::<Bound>(ty)
        && second.lo.minus(&first.hi) > Bound::At(stride.clone())
        && let (Bound::At(from), Bound::At(to)) = (first.hi.offset(1), second.lo.offset(-1))
    {
        clauses.push(if from == to { format!("{name} != {from}") } else { format!("{name} not in [{from}, {to}]") });
    }
}

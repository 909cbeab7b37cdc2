//! One operator on variables and literals, which is what nearly every instruction of an IR is.
//!
//! Such an expression has nothing to pass down to its operands and nothing to take back, so the operator is applied
//! straight to them, in a form that fits registers. Whatever is declined here goes to the [`Evaluator`](super::Evaluator),
//! which gives the same answers.

use super::entries::{Entries, EntriesMut};
use super::evaluator::Derived;
use super::{Operation, Parts, Value};
use crate::number::Int;
use crate::program::{Comparison, Expr, Term, Terms, Type};

/// The form in which some values of the kind `V` are computed with. A method gives `None` where it declines, and may
/// do so where no value is left.
pub(crate) trait Operand<V>: Sized + PartialEq {
    /// A stored entry, reduced.
    fn of_entry(entry: &V, ty: Type) -> Option<Self>;

    fn any(ty: Type) -> Option<Self>;

    fn literal(value: &Int, ty: Type) -> Option<Self>;

    fn apply(&self, operation: Operation, other: &Self) -> Option<Self>;

    fn convert(self, from: Type, to: Type) -> Option<Self>;

    /// Both operands, on the runs where the comparison holds.
    fn test(&self, comparison: Comparison, other: &Self, ty: Type) -> Option<(Self, Self)>;

    /// See [`Parts::entry`].
    fn into_entry(self, ty: Type, parts: Parts) -> Option<V>;
}

/// A value as it is.
#[derive(PartialEq)]
pub(crate) struct Whole<V>(V);

impl<V: Value> Operand<V> for Whole<V> {
    fn of_entry(entry: &V, ty: Type) -> Option<Self> {
        entry.clone().reduce(ty).map(Whole)
    }

    fn any(ty: Type) -> Option<Self> {
        Some(Whole(V::top(ty)))
    }

    fn literal(value: &Int, ty: Type) -> Option<Self> {
        Some(Whole(V::constant(value, ty)))
    }

    fn apply(&self, operation: Operation, other: &Self) -> Option<Self> {
        self.0.forward(operation, &other.0).map(Whole)
    }

    fn convert(self, from: Type, to: Type) -> Option<Self> {
        self.0.cast(from, to).map(Whole)
    }

    fn test(&self, comparison: Comparison, other: &Self, ty: Type) -> Option<(Self, Self)> {
        self.0.compare(comparison, &other.0, ty).map(|(a, b)| (Whole(a), Whole(b)))
    }

    fn into_entry(self, ty: Type, parts: Parts) -> Option<V> {
        parts.entry(self.0, ty)
    }
}

/// Passes over a cast that only reads the same bits with the other sign, if that leaves values as they are.
#[inline(always)]
pub(super) fn without_view<V: Value>(expr: Expr, terms: &Terms) -> Expr {
    if V::IS_RANGE { terms.viewed_operand(expr).unwrap_or(expr) } else { expr }
}

/// A variable or a literal of type `ty`.
#[inline(always)]
fn leaf<V: Value, O: Operand<V>>(entries: &impl Entries<V>, expr: Expr, ty: Type, terms: &Terms) -> Option<O> {
    match terms.term(without_view::<V>(expr, terms)) {
        Term::Var(var) => match entries.get(var) {
            Some(entry) => O::of_entry(entry, ty),
            None => O::any(ty),
        },
        Term::Literal(literal) => O::literal(terms.literal(literal), ty),
        Term::Any => O::any(ty),
        _ => None,
    }
}

/// The entry of a variable that is assigned `expr`, unless that is declined.
#[inline(always)]
pub(super) fn assigned<V: Value>(
    entries: &impl Entries<V>,
    expr: Expr,
    parts: Parts,
    terms: &Terms,
) -> Option<Option<V>> {
    #[inline(always)]
    fn compute<V: Value, O: Operand<V>>(entries: &impl Entries<V>, term: Term, ty: Type, terms: &Terms) -> Option<O> {
        match term {
            Term::Literal(literal) => O::literal(terms.literal(literal), ty),
            Term::Any => O::any(ty),
            Term::Binary(op, no_wrap, left, right) => {
                let (a, b): (O, O) = (leaf(entries, left, ty, terms)?, leaf(entries, right, ty, terms)?);
                a.apply(Operation { op, no_wrap, ty }, &b)
            }
            Term::Cast(operand) => {
                leaf::<V, O>(entries, operand, terms.ty(operand), terms)?.convert(terms.ty(operand), ty)
            }
            _ => None,
        }
    }
    // A range is cut down in the variable's own reading, whatever that of the operator is.
    let (term, ty) = terms.typed(without_view::<V>(expr, terms));
    Some(match ty {
        Type::Int => compute::<V, V::IntOperand>(entries, term, ty, terms)?.into_entry(ty, parts),
        _ => compute::<V, V::FixedOperand>(entries, term, ty, terms)?.into_entry(terms.ty(expr), parts),
    })
}

/// Keeps the runs on which a comparison holds. If it declines, it has changed nothing.
#[inline(always)]
pub(super) fn assume<V: Value, E: EntriesMut<V>>(
    entries: &mut E,
    condition: Expr,
    parts: Parts,
    terms: &Terms,
) -> Option<()> {
    let Term::Compare(comparison, left, right) = terms.term(condition) else { return None };
    let test = Test { comparison, left, right, ty: terms.ty(left), parts };
    match test.ty {
        Type::Int => test.assume::<V, V::IntOperand, E>(entries, terms),
        _ => test.assume::<V, V::FixedOperand, E>(entries, terms),
    }
}

#[derive(Clone, Copy)]
struct Test {
    comparison: Comparison,
    left: Expr,
    right: Expr,
    ty: Type,
    parts: Parts,
}

impl Test {
    #[inline(always)]
    fn assume<V: Value, O: Operand<V>, E: EntriesMut<V>>(self, entries: &mut E, terms: &Terms) -> Option<()> {
        let Test { comparison, left, right, ty, parts } = self;
        let (a, b) = (leaf::<V, O>(entries, left, ty, terms)?, leaf::<V, O>(entries, right, ty, terms)?);
        let (left, right) = (without_view::<V>(left, terms), without_view::<V>(right, terms));
        // What two occurrences of one variable become would have to be met.
        (left != right).then_some(())?;
        let (new_a, new_b) = a.test(comparison, &b, ty)?;
        if let Some(var) = left.as_var().filter(|_| new_a != a) {
            entries.set(var, new_a.into_entry(terms.var_type(var), parts));
        }
        if let Some(var) = right.as_var().filter(|_| new_b != b) {
            entries.set(var, new_b.into_entry(terms.var_type(var), parts));
        }
        Some(())
    }
}

//! One concrete store, in which a variable may still be any value, and expressions evaluated in it.

use std::cmp::Ordering;

use smallvec::SmallVec;

use crate::lattice::Bounds;
use crate::limits;
use crate::number::Int;
use crate::program::{BinaryOp, Comparison, Expr, NoWrap, Term, Terms, Type, UnaryOp, Var};

/// The variables that have one value, sorted.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Store(pub(super) SmallVec<[(Var, Int); 2]>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Value {
    Known(Int),
    /// Any value of its type; some runs may stop.
    Any,
    /// Every run stops.
    Stops,
}

use Value::{Any, Known, Stops};

impl Value {
    fn of_truth(truth: bool) -> Value {
        Known(Int::from(i32::from(truth)))
    }

    /// The value on the runs of both.
    fn or(self, other: Value) -> Value {
        match (self, other) {
            (Stops, value) | (value, Stops) => value,
            (a, b) if a == b => a,
            _ => Any,
        }
    }

    fn and_then(self, next: impl FnOnce(Int) -> Value) -> Value {
        if let Known(value) = self { next(value) } else { self }
    }
}

impl Store {
    pub(super) fn get(&self, var: Var) -> Option<&Int> {
        self.0.binary_search_by_key(&var, |entry| entry.0).ok().map(|index| &self.0[index].1)
    }

    pub(super) fn set(&mut self, var: Var, value: Option<Int>) {
        match (self.0.binary_search_by_key(&var, |entry| entry.0), value) {
            (Ok(index), Some(value)) => self.0[index].1 = value,
            (Err(index), Some(value)) => self.0.insert(index, (var, value)),
            (Ok(index), None) => drop(self.0.remove(index)),
            (Err(_), None) => {}
        }
    }

    pub(super) fn variables(&self) -> impl Iterator<Item = Var> {
        self.0.iter().map(|entry| entry.0)
    }

    /// Orders by the number of known variables, and then by which they are.
    pub(super) fn compare_shapes(&self, other: &Store) -> Ordering {
        self.0.len().cmp(&other.0.len()).then_with(|| self.variables().cmp(other.variables()))
    }

    /// The runs that both describe.
    pub(super) fn meet(&self, other: &Store) -> Option<Store> {
        let mut both = self.clone();
        for (var, value) in &other.0 {
            if self.get(*var).is_some_and(|own| own != value) {
                return None;
            }
            both.set(*var, Some(value.clone()));
        }
        Some(both)
    }

    pub(super) fn evaluate(&self, expr: Expr, terms: &Terms) -> Value {
        let (ty, value) = (terms.ty(expr), |operand| self.evaluate(operand, terms));
        let choose = |condition, yes: &dyn Fn() -> Value, no: &dyn Fn() -> Value| match value(condition) {
            Known(truth) if truth.is_zero() => no(),
            Known(_) => yes(),
            Any => yes().or(no()),
            Stops => Stops,
        };
        match terms.term(expr) {
            Term::Var(var) => self.get(var).cloned().map_or(Any, Known),
            Term::Literal(literal) => Known(terms.literal(literal).clone()),
            Term::Any => Any,
            Term::Unary(UnaryOp::Negate, a) => value(a).and_then(|a| Known(ty.wrap(&-a))),
            Term::Unary(UnaryOp::Complement, a) => value(a).and_then(|a| fitted(ty, &!&a)),
            Term::Count(count, a) => value(a)
                .and_then(|a| Known(ty.wrap(&Int::from(u64::from(count.of(a.low_bits(), ty.width().unwrap_or(64))))))),
            Term::Cast(a) => value(a).and_then(|a| Known(ty.wrap(&a))),
            Term::Not(a) => value(a).and_then(|a| Value::of_truth(a.is_zero())),
            Term::Select(condition, a, b) => choose(condition, &|| value(a), &|| value(b)),
            Term::And(a, b) => choose(a, &|| value(b), &|| Value::of_truth(false)),
            Term::Or(a, b) => choose(a, &|| Value::of_truth(true), &|| value(b)),
            Term::Binary(op, promise, a, b) => match (value(a), value(b)) {
                (Stops, _) | (_, Stops) => Stops,
                (_, Known(b)) if b.is_zero() && matches!(op, BinaryOp::Div | BinaryOp::Rem) => Stops,
                (Known(a), Known(b)) => binary(op, promise, ty, &a, &b),
                _ => Any,
            },
            Term::Compare(comparison, a, b) => match (value(a), value(b)) {
                (Stops, _) | (_, Stops) => Stops,
                (Known(a), Known(b)) => Value::of_truth(match comparison {
                    Comparison::Less => a < b,
                    Comparison::LessOrEqual => a <= b,
                    Comparison::Equal => a == b,
                    Comparison::NotEqual => a != b,
                }),
                _ => Any,
            },
        }
    }

    /// Bounds on a variable that is any value, in the runs on which `condition` evaluates to `holds`.
    pub(super) fn confine(&self, var: Var, condition: Expr, holds: bool, terms: &Terms) -> Bounds {
        let (comparison, a, b) = match terms.term(condition) {
            Term::Not(a) => return self.confine(var, a, !holds, terms),
            term @ (Term::And(a, b) | Term::Or(a, b)) => {
                let (a, b) = (self.confine(var, a, holds, terms), self.confine(var, b, holds, terms));
                return if matches!(term, Term::And(..)) == holds { a.meet(&b) } else { a.hull(b) };
            }
            Term::Compare(comparison, a, b) => (comparison, a, b),
            _ => return Bounds::default(),
        };
        let is_left = a == var.into();
        let limit = if is_left || b == var.into() { self.evaluate(if is_left { b } else { a }, terms) } else { Any };
        let Known(limit) = limit else { return Bounds::default() };
        let gap = Int::from(i32::from((comparison == Comparison::Less) == holds));
        match (comparison, holds) {
            (Comparison::Equal, true) | (Comparison::NotEqual, false) => Bounds::point(limit),
            (Comparison::Equal | Comparison::NotEqual, _) => Bounds::default(),
            _ if is_left == holds => Bounds::at_most(limit - gap),
            _ => Bounds::at_least(limit + gap),
        }
    }
}

fn fitted(ty: Type, exact: &Int) -> Value {
    if exact.bits() > limits::NUMBER_BITS && ty == Type::Int { Any } else { Known(ty.wrap(exact)) }
}

fn binary(op: BinaryOp, promise: NoWrap, ty: Type, a: &Int, b: &Int) -> Value {
    let count = b.to_i64().map_or(u32::MAX, |count| count.clamp(0, u32::MAX.into()) as u32);
    let is_shift = matches!(op, BinaryOp::Shl | BinaryOp::Shr);
    let is_too_far = ty.width().map_or(op == BinaryOp::Shl && u64::from(count) > limits::NUMBER_BITS, |w| count >= w);
    if is_shift && (b.is_negative() || is_too_far) {
        return Any;
    }
    let exact = |a: &Int, b: &Int| match op {
        BinaryOp::Add => a + b,
        BinaryOp::Sub => a - b,
        BinaryOp::Mul => a * b,
        BinaryOp::Div => a / b,
        BinaryOp::Rem => a % b,
        BinaryOp::Shl => a << count,
        BinaryOp::Shr => a >> count,
        BinaryOp::And => a & b,
        BinaryOp::Or => a | b,
        BinaryOp::Xor => a ^ b,
        BinaryOp::Min => a.min(b).clone(),
        BinaryOp::Max => a.max(b).clone(),
    };
    let overflows = |view: Type| !view.contains(&exact(&view.wrap(a), &view.wrap(b)));
    if (promise.signed && overflows(ty.viewed(true))) || (promise.unsigned && overflows(ty.viewed(false))) {
        return Stops;
    }
    fitted(ty, &exact(a, b))
}

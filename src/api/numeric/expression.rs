//! Expressions as plain values. They get their types, by the rules of the problem file, when a statement or a query
//! takes them.

use std::ops;

use smallvec::{SmallVec, smallvec};

use crate::error::{Result, ensure};
use crate::number::Int;
use crate::program::{self, BinaryOp, BitCount, Comparison, NoWrap, Terms, UnaryOp};
use crate::text::{Infix, Operator, Postfix};

/// The type of a variable or an expression. Fixed widths wrap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Type {
    /// An unbounded integer.
    Int,
    /// Two's complement, of 1 to 64 bits.
    Signed(u8),
    /// Of 1 to 64 bits.
    Unsigned(u8),
}

impl Type {
    pub(super) fn checked(self) -> Result<program::Type> {
        let (ty, width) = match self {
            Type::Int => return Ok(program::Type::Int),
            Type::Signed(width) => (program::Type::Signed(width), width),
            Type::Unsigned(width) => (program::Type::Unsigned(width), width),
        };
        ensure!((1..=64).contains(&width), Type, "a type has 1 to 64 bits, not {width}");
        Ok(ty)
    }
}

/// A variable, which means something only to the [`Program`](super::Program) that made it and to its solutions.
///
/// It has the operators and methods of an [`Expr`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Var(pub(super) u32);

/// An integer expression, made of variables and Rust's integers by `+ - * / % << >> & | ^`, unary `-` and `!`, and
/// the methods below.
///
/// Both operands of an operator have one type. A literal takes the type of the other operand or of the variable that
/// is assigned, and must fit it; failing those, and inside a cast, it is a [`Type::Int`].
///
/// Division truncates, and a run that divides by zero stops. `>>` rounds down. A shift count that is negative, or not
/// below the width, gives any value.
#[derive(Clone, Debug)]
#[must_use]
pub struct Expr(Items);

/// A comparison, `true` or `false`, or conditions combined by `!`, [`and`](Condition::and) and [`or`](Condition::or).
#[derive(Clone, Debug)]
#[must_use]
pub struct Condition(Items);

/// In postfix order, so that nothing recurses however deep a host nests.
#[derive(Clone, Debug)]
struct Items(SmallVec<[Item; 3]>);

/// An [`Operator`] that has not been checked, and that can go to another thread.
#[derive(Clone, Copy, Debug)]
enum Item {
    Number(i128),
    Truth(bool),
    Any,
    Var(Var),
    Unary(UnaryOp),
    Count(BitCount),
    Not,
    Cast(Type),
    Promise(NoWrap),
    OverflowOf { signed: bool },
    Infix(Infix),
    Select,
}

impl Item {
    fn checked(self, terms: &Terms) -> Result<Operator> {
        Ok(match self {
            Item::Number(value) => Operator::Number { magnitude: Int::from(value).abs(), is_negated: value < 0 },
            Item::Truth(holds) => Operator::Truth(holds),
            Item::Any => Operator::Any,
            Item::Var(var) => terms.variable(var.0).map(|var| Operator::Var(var, terms.var_type(var)))?,
            Item::Unary(op) => Operator::Unary(op),
            Item::Count(count) => Operator::Count(count),
            Item::OverflowOf { signed } => Operator::OverflowOf { signed },
            Item::Not => Operator::Not,
            Item::Cast(ty) => Operator::Cast(ty.checked()?),
            Item::Promise(flags) => Operator::Promise(flags),
            Item::Infix(infix) => Operator::Infix(infix, NoWrap::default()),
            Item::Select => Operator::Select,
        })
    }
}

impl Items {
    fn leaf(item: Item) -> Items {
        Items(smallvec![item])
    }

    fn then(mut self, item: Item) -> Items {
        self.0.push(item);
        self
    }

    fn followed_by(mut self, operand: Items) -> Items {
        self.0.extend_from_slice(&operand.0);
        self
    }

    fn infix(self, infix: Infix, right: Items) -> Items {
        self.followed_by(right).then(Item::Infix(infix))
    }

    fn build(&self, wanted: program::Type, terms: &mut Terms, postfix: &mut Postfix) -> Result<program::Expr> {
        postfix.clear();
        for item in &self.0 {
            postfix.push(item.checked(terms)?, 0)?;
        }
        postfix.build(wanted, terms, |error, _| error)
    }
}

impl Expr {
    /// Any value, chosen anew each time. It gets its type as a literal does.
    pub fn any() -> Expr {
        Expr(Items::leaf(Item::Any))
    }

    /// Promises that this `+`, `-`, `*` or `<<` does not overflow as signed. A run that breaks the promise stops, and
    /// is not covered.
    pub fn no_signed_wrap(self) -> Expr {
        Expr(self.0.then(Item::Promise(NoWrap { signed: true, unsigned: false })))
    }

    /// As [`Expr::no_signed_wrap`], for the operands and the result read as unsigned.
    pub fn no_unsigned_wrap(self) -> Expr {
        Expr(self.0.then(Item::Promise(NoWrap { signed: false, unsigned: true })))
    }

    /// The condition that this `+`, `-` or `*` overflows, with its operands read as signed. They have a fixed width.
    pub fn signed_overflow(self) -> Condition {
        Condition(self.0.then(Item::OverflowOf { signed: true }))
    }

    /// As [`Expr::signed_overflow`], for the operands read as unsigned.
    pub fn unsigned_overflow(self) -> Condition {
        Condition(self.0.then(Item::OverflowOf { signed: false }))
    }

    /// One that has only literals takes the type `wanted`.
    pub(super) fn build(
        &self,
        wanted: program::Type,
        terms: &mut Terms,
        postfix: &mut Postfix,
    ) -> Result<program::Expr> {
        self.0.build(wanted, terms, postfix)
    }
}

impl Condition {
    /// Either truth value, chosen anew each time.
    pub fn any() -> Condition {
        Condition(Items::leaf(Item::Any))
    }

    /// Whether both hold. `right` is evaluated only if it decides.
    pub fn and(self, right: impl Into<Condition>) -> Condition {
        Condition(self.0.infix(Infix::And, right.into().0))
    }

    /// Whether either holds. `right` is evaluated only if it decides.
    pub fn or(self, right: impl Into<Condition>) -> Condition {
        Condition(self.0.infix(Infix::Or, right.into().0))
    }

    /// `then` where this holds, and else `otherwise`. Only the one that is picked is evaluated.
    pub fn select(self, then: impl Into<Expr>, otherwise: impl Into<Expr>) -> Expr {
        Expr(self.0.followed_by(then.into().0).followed_by(otherwise.into().0).then(Item::Select))
    }

    /// 1 where this holds and else 0, wrapped into the type.
    pub fn cast(self, ty: Type) -> Expr {
        // In a cast, a bare `any` would become any value of the type.
        let condition = if matches!(self.0.0[..], [Item::Any]) { !self } else { self };
        Expr(condition.0.then(Item::Cast(ty)))
    }

    pub(super) fn build(&self, terms: &mut Terms, postfix: &mut Postfix) -> Result<program::Expr> {
        self.0.build(program::Type::Condition, terms, postfix)
    }
}

impl From<bool> for Condition {
    fn from(holds: bool) -> Condition {
        Condition(Items::leaf(Item::Truth(holds)))
    }
}

impl ops::Not for Condition {
    type Output = Condition;

    fn not(self) -> Condition {
        Condition(self.0.then(Item::Not))
    }
}

impl From<Var> for Expr {
    fn from(var: Var) -> Expr {
        Expr(Items::leaf(Item::Var(var)))
    }
}

macro_rules! literals {
    ($($integer:ty),*) => {$(
        impl From<$integer> for Expr {
            fn from(value: $integer) -> Expr {
                Expr(Items::leaf(Item::Number(value.into())))
            }
        }
    )*};
}

literals!(i8, i16, i32, i64, i128, u8, u16, u32, u64);

fn infix(left: impl Into<Expr>, infix: Infix, right: impl Into<Expr>) -> Items {
    left.into().0.infix(infix, right.into().0)
}

/// Gives a variable or an expression its methods and operators.
macro_rules! operand {
    ($operand:ty) => {
        impl $operand {
            operand!(@comparison lt "<" Infix::Compare(Comparison::Less));
            operand!(@comparison le "<=" Infix::Compare(Comparison::LessOrEqual));
            operand!(@comparison gt ">" Infix::Mirrored(Comparison::Less));
            operand!(@comparison ge ">=" Infix::Mirrored(Comparison::LessOrEqual));
            operand!(@comparison equals "==" Infix::Compare(Comparison::Equal));
            operand!(@comparison differs_from "!=" Infix::Compare(Comparison::NotEqual));

            /// The lesser of the two.
            pub fn min(self, right: impl Into<Expr>) -> Expr {
                Expr(infix(self, Infix::Arithmetic(BinaryOp::Min), right))
            }

            /// The greater of the two.
            pub fn max(self, right: impl Into<Expr>) -> Expr {
                Expr(infix(self, Infix::Arithmetic(BinaryOp::Max), right))
            }

            /// How many bits are 1. The type has a fixed width, and is also that of the count.
            pub fn popcount(self) -> Expr {
                Expr(Expr::from(self).0.then(Item::Count(BitCount::Ones)))
            }

            /// How many bits are 0 above the highest 1, or the width for 0. It is typed as [`Expr::popcount`] is.
            pub fn leading_zeros(self) -> Expr {
                Expr(Expr::from(self).0.then(Item::Count(BitCount::LeadingZeros)))
            }

            /// How many bits are 0 below the lowest 1, or the width for 0. It is typed as [`Expr::popcount`] is.
            pub fn trailing_zeros(self) -> Expr {
                Expr(Expr::from(self).0.then(Item::Count(BitCount::TrailingZeros)))
            }

            /// The value, wrapped into the type.
            pub fn cast(self, ty: Type) -> Expr {
                Expr(Expr::from(self).0.then(Item::Cast(ty)))
            }
        }

        operand!(@unary $operand: Neg neg Negate, Not not Complement);
        operand!(@binary $operand: Add add Add, Sub sub Sub, Mul mul Mul, Div div Div, Rem rem Rem, Shl shl Shl,
            Shr shr Shr, BitAnd bitand And, BitOr bitor Or, BitXor bitxor Xor);
    };
    (@comparison $method:ident $symbol:literal $infix:expr) => {
        #[doc = concat!("The condition `self ", $symbol, " right`.")]
        pub fn $method(self, right: impl Into<Expr>) -> Condition {
            Condition(infix(self, $infix, right))
        }
    };
    (@unary $operand:ty: $($trait:ident $method:ident $op:ident),*) => {$(
        impl ops::$trait for $operand {
            type Output = Expr;

            fn $method(self) -> Expr {
                Expr(Expr::from(self).0.then(Item::Unary(UnaryOp::$op)))
            }
        }
    )*};
    (@binary $operand:ty: $($trait:ident $method:ident $op:ident),*) => {$(
        impl<R: Into<Expr>> ops::$trait<R> for $operand {
            type Output = Expr;

            fn $method(self, right: R) -> Expr {
                Expr(infix(self, Infix::Arithmetic(BinaryOp::$op), right))
            }
        }

        // With one integer type on the left, Rust can infer that of the literal in `2 * x`.
        impl ops::$trait<$operand> for i64 {
            type Output = Expr;

            fn $method(self, right: $operand) -> Expr {
                Expr(infix(self, Infix::Arithmetic(BinaryOp::$op), right))
            }
        }
    )*};
}

operand!(Var);
operand!(Expr);

//! How operators are spelt and how tightly they bind, for the parser and the printer alike.

use crate::program::{BinaryOp, Comparison};

/// Rust's order, loosest first. `not` takes a whole comparison, since it could not take a number.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Or,
    And,
    Not,
    Compare,
    BitOr,
    BitXor,
    BitAnd,
    Shift,
    Sum,
    Product,
    Prefix,
    Operand,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Infix {
    Arithmetic(BinaryOp),
    Compare(Comparison),
    /// With its operands the other way round.
    Mirrored(Comparison),
    And,
    Or,
}

const INFIXES: [(&str, Infix, Level); 18] = [
    ("+", Infix::Arithmetic(BinaryOp::Add), Level::Sum),
    ("-", Infix::Arithmetic(BinaryOp::Sub), Level::Sum),
    ("*", Infix::Arithmetic(BinaryOp::Mul), Level::Product),
    ("/", Infix::Arithmetic(BinaryOp::Div), Level::Product),
    ("%", Infix::Arithmetic(BinaryOp::Rem), Level::Product),
    ("<<", Infix::Arithmetic(BinaryOp::Shl), Level::Shift),
    (">>", Infix::Arithmetic(BinaryOp::Shr), Level::Shift),
    ("&", Infix::Arithmetic(BinaryOp::And), Level::BitAnd),
    ("^", Infix::Arithmetic(BinaryOp::Xor), Level::BitXor),
    ("|", Infix::Arithmetic(BinaryOp::Or), Level::BitOr),
    ("<", Infix::Compare(Comparison::Less), Level::Compare),
    ("<=", Infix::Compare(Comparison::LessOrEqual), Level::Compare),
    ("==", Infix::Compare(Comparison::Equal), Level::Compare),
    ("!=", Infix::Compare(Comparison::NotEqual), Level::Compare),
    (">", Infix::Mirrored(Comparison::Less), Level::Compare),
    (">=", Infix::Mirrored(Comparison::LessOrEqual), Level::Compare),
    ("and", Infix::And, Level::And),
    ("or", Infix::Or, Level::Or),
];

impl Infix {
    pub(super) fn spelt(text: &str) -> Option<(Infix, Level)> {
        INFIXES.iter().find(|entry| entry.0 == text).map(|entry| (entry.1, entry.2))
    }

    /// `None` for `min` and `max`, which are written as functions.
    pub(super) fn spelling(self) -> Option<(&'static str, Level)> {
        INFIXES.iter().find(|entry| entry.1 == self).map(|entry| (entry.0, entry.2))
    }
}

impl Level {
    /// What the right operand of an infix operator must be, since operators associate to the left.
    pub(super) fn tighter(self) -> Level {
        let levels = INFIXES.iter().map(|entry| entry.2).chain([Level::Not]);
        levels.filter(|&level| level > self).min().unwrap_or(Level::Prefix)
    }
}

//! The types of variables and expressions.

use std::fmt;

use crate::number::{Bounds, Int};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Type {
    /// Unbounded.
    Int,
    /// Two's complement, 1 to 64 bits.
    Signed(u8),
    /// 1 to 64 bits.
    Unsigned(u8),
    /// The type of a condition, whose values are 0 and 1. No variable has it.
    Condition,
}

impl Type {
    /// Reads `int`, `i1` to `i64`, or `u1` to `u64`.
    pub(crate) fn from_name(name: &str) -> Option<Type> {
        let width = |digits: &str| {
            let plain = digits.starts_with(|first: char| ('1'..='9').contains(&first));
            digits.parse().ok().filter(|width| plain && *width <= 64)
        };
        match name.split_at_checked(1)? {
            ("i", "nt") => Some(Type::Int),
            ("i", digits) => width(digits).map(Type::Signed),
            ("u", digits) => width(digits).map(Type::Unsigned),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn width(self) -> Option<u32> {
        match self {
            Type::Int => None,
            Type::Signed(width) | Type::Unsigned(width) => Some(u32::from(width)),
            Type::Condition => Some(1),
        }
    }

    /// The same bits read as signed or unsigned. `int` has one view only.
    #[inline]
    pub(crate) fn viewed(self, signed: bool) -> Type {
        match self {
            Type::Signed(width) | Type::Unsigned(width) if signed => Type::Signed(width),
            Type::Signed(width) | Type::Unsigned(width) => Type::Unsigned(width),
            other => other,
        }
    }

    /// The same bits read with the other signedness.
    #[inline]
    pub(crate) fn other_view(self) -> Type {
        self.viewed(!matches!(self, Type::Signed(_)))
    }

    /// The least and the greatest value.
    #[inline]
    pub(crate) fn range(self) -> Option<(i128, i128)> {
        let count = 1i128 << self.width()?;
        Some(if matches!(self, Type::Signed(_)) { (-count / 2, count / 2 - 1) } else { (0, count - 1) })
    }

    #[inline]
    pub(crate) fn contains(self, value: &Int) -> bool {
        self.range().is_none_or(|(min, max)| value.to_i128().is_some_and(|value| min <= value && value <= max))
    }

    /// The value of this type that is congruent to `value`.
    #[inline]
    pub(crate) fn wrap(self, value: &Int) -> Int {
        let Some(width) = self.width() else { return value.clone() };
        let high = value.low_bits() << (64 - width);
        match self {
            Type::Signed(_) => Int::from(high as i64 >> (64 - width)),
            _ => Int::from(high >> (64 - width)),
        }
    }
}

impl Bounds {
    #[inline]
    pub(crate) fn of_type(ty: Type) -> Bounds {
        let (lower, upper) = match (ty, ty.width()) {
            (_, None) => return Bounds::ALL,
            (Type::Signed(_), Some(width)) => (i64::MIN >> (64 - width), Int::Small(i64::MAX >> (64 - width))),
            (_, Some(width @ ..64)) => (0, Int::Small(i64::MAX >> (63 - width))),
            _ => (0, Int::from(u64::MAX)),
        };
        Bounds { lower: Some(Int::Small(lower)), upper: Some(upper) }
    }

    /// Whether it has at least as many members as the type.
    pub(crate) fn spans(&self, ty: Type) -> bool {
        let ends = self.lower.as_ref().and_then(Int::to_i128).zip(self.upper.as_ref().and_then(Int::to_i128));
        ty.range().is_some_and(|(min, max)| ends.is_some_and(|(lower, upper)| upper.saturating_sub(lower) >= max - min))
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Type::Int => f.write_str("int"),
            Type::Signed(width) => write!(f, "i{width}"),
            Type::Unsigned(width) => write!(f, "u{width}"),
            Type::Condition => f.write_str("condition"),
        }
    }
}

//! Exact integers, and the arithmetic on bounds of them.

mod bounds;
mod endpoint;
mod int;
mod span;

pub(crate) use bounds::Bounds;
pub(crate) use endpoint::{Bound, Number, Summand};
pub(crate) use int::Int;
pub(crate) use span::Span;

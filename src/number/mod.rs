//! Exact integers, and the arithmetic on bounds of them.

mod int;

pub(crate) use int::Int;

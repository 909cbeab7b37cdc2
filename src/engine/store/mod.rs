//! Where values lie.

pub(crate) mod rows;
pub(crate) mod states;

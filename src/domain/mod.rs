//! The builtin domains.

mod bits;
mod relational;

pub(crate) use bits::{Bits, Join};

use crate::error::{Result, error};
use crate::lattice::Domain;

/// A numeric domain, or a reduced product such as `interval+congruence`.
pub(crate) fn by_name(name: &str) -> Result<Domain> {
    Err(error!(InvalidArgument, "unknown domain `{name}`"))
}

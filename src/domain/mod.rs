//! The builtin domains.

mod bits;
pub(crate) mod built;
mod octagon;
mod relational;

pub(crate) use bits::{Bits, Join};
pub(crate) use built::{Combinator, Composite, Finite};

use crate::error::{Result, error};
use crate::lattice::Domain;

/// A numeric domain, or a reduced product such as `interval+congruence`.
pub(crate) fn by_name(name: &str) -> Result<Domain> {
    Err(error!(InvalidArgument, "unknown domain `{name}`"))
}

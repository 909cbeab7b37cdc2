//! The builtin domains.

mod bits;
pub(crate) mod built;
mod collecting;
mod karr;
mod octagon;
mod polyhedra;
mod relational;
pub(crate) mod values;

pub(crate) use bits::{Bits, Join};
pub(crate) use built::{Combinator, Composite, Finite};

use crate::error::{Result, ensure, error};
use crate::lattice::Domain;
use values::Parts;

/// The numeric domains that describe several variables together.
const RELATIONAL: &[&str] = &[];

/// A numeric domain, or a reduced product such as `interval+congruence`.
pub(crate) fn by_name(name: &str) -> Result<Domain> {
    if name.trim() == "collecting" {
        return Ok(Domain::new(collecting::Collecting));
    }
    let known = || Parts::NAMES.iter().chain(RELATIONAL).copied();
    let mut names = Vec::new();
    for part in name.split('+').map(str::trim) {
        ensure!(part != "collecting", Unsupported, "`collecting` is in no reduced product");
        ensure!(
            known().any(|known| known == part),
            InvalidArgument,
            "unknown domain `{part}`; the domains are {}, collecting, and products such as interval+congruence",
            known().collect::<Vec<_>>().join(", ")
        );
        if !names.contains(&part) {
            names.push(part);
        }
    }
    let (name, parts) = (names.join("+"), Parts::named(&names));
    names.retain(|name| RELATIONAL.contains(name));
    match names[..] {
        [] => Ok(parts.domain(name)),
        _ => Err(error!(Unsupported, "there is no product `{name}`")),
    }
}

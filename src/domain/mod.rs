//! The builtin domains.

mod bits;
pub(crate) mod built;
mod collecting;
mod karr;
mod octagon;
mod polyhedra;
mod relational;
#[cfg(test)]
mod tests;
pub(crate) mod values;

pub(crate) use bits::{Bits, Join};
pub(crate) use built::{Combinator, Composite, Finite};

use crate::error::{Result, ensure};
use crate::lattice::Domain;
use karr::Karr;
use octagon::Octagon;
use polyhedra::Polyhedron;
use relational::{Linear, Relational};
use values::Parts;

/// The numeric domains that describe several variables together.
const RELATIONAL: &[&str] = &[Karr::NAME, Octagon::NAME, Polyhedron::NAME];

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
    Ok(product_of(&names))
}

/// A relational domain takes the product of the others as its partner.
fn product_of(names: &[&str]) -> Domain {
    let name = names.join("+");
    let Some(&relational) = names.iter().find(|name| RELATIONAL.contains(name)) else {
        return Parts::named(names).domain(name);
    };
    let others: Vec<&str> = names.iter().copied().filter(|&other| other != relational).collect();
    let partner = (!others.is_empty()).then(|| product_of(&others));
    match relational {
        Karr::NAME => Domain::new(Relational::<Karr>::new(name, partner)),
        Octagon::NAME => Domain::new(Relational::<Octagon>::new(name, partner)),
        _ => Domain::new(Relational::<Polyhedron>::new(name, partner)),
    }
}

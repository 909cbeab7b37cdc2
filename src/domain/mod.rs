//! The builtin domains.

mod bits;
pub(crate) mod built;
mod collecting;
mod flags;
mod karr;
mod octagon;
mod polyhedra;
mod relational;
#[cfg(test)]
mod tests;
pub(crate) mod values;

pub(crate) use bits::{Bits, FactSet, Join, Operation, Renumbering, Run, SetView, Window, WordOfFacts, words_of};
pub(crate) use built::{Combinator, Composite, Finite};

use crate::error::{Result, ensure};
use crate::lattice::Domain;
use karr::Karr;
use octagon::Octagon;
use polyhedra::Polyhedron;
use relational::{Linear, Relational, RelationalProduct};
use values::Parts;

/// The numeric domains that describe several variables together.
const RELATIONAL: &[&str] = &[Karr::NAME, Octagon::NAME, Polyhedron::NAME];

/// A numeric domain, or a reduced product such as `interval+congruence`.
pub(crate) fn by_name(name: &str) -> Result<Domain> {
    if name.trim() == "collecting" {
        return Ok(Domain::new(collecting::Collecting));
    }
    if name.trim() == "precise" {
        return Ok(flags::Flags::over(by_name("interval+known-bits+congruence+octagon")?));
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

fn product_of(names: &[&str]) -> Domain {
    let name = names.join("+");
    let (relational, others): (Vec<&str>, Vec<&str>) = names.iter().partition(|name| RELATIONAL.contains(name));
    match names {
        _ if relational.is_empty() => Parts::named(names).domain(name),
        [Karr::NAME] => Domain::new(Relational::<Karr>::new()),
        [Octagon::NAME] => Domain::new(Relational::<Octagon>::new()),
        [Polyhedron::NAME] => Domain::new(Relational::<Polyhedron>::new()),
        _ => {
            let mut product = RelationalProduct::new(name, (!others.is_empty()).then(|| product_of(&others)));
            for side in relational {
                match side {
                    Karr::NAME => product.add_side::<Karr>(),
                    Octagon::NAME => product.add_side::<Octagon>(),
                    _ => product.add_side::<Polyhedron>(),
                }
            }
            Domain::new(product)
        }
    }
}

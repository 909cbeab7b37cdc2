//! The builtin domains.

mod bits;
pub(crate) mod built;
mod collecting;
mod flags;
mod karr;
mod octagon;
mod partitions;
mod polyhedra;
mod relational;
#[cfg(test)]
mod tests;
pub(crate) mod values;

pub(crate) use bits::{Bits, FactSet, Join, Operation, Renumbering, Run, SetView, Window, WordOfFacts, words_of};
pub(crate) use built::{Combinator, Composite, Finite};
pub(crate) use partitions::{Case, Partitioned, Turn};

use crate::error::{Result, ensure};
use crate::lattice::Domain;
use flags::Flags;
use karr::Karr;
use octagon::Octagon;
use polyhedra::BoundedPolyhedron;
use relational::{Linear, Relational, RelationalProduct};
use values::Parts;

/// The numeric domains that describe several variables together.
const RELATIONAL: &[&str] = &[Karr::NAME, Octagon::NAME, BoundedPolyhedron::NAME];

/// The name that stands for these parts, with flags and with defaults of its own.
const PRECISE: &str = "precise";
const PRECISE_PARTS: [&str; 4] = ["interval", "known-bits", "congruence", Octagon::NAME];

/// A numeric domain, or a reduced product such as `interval+congruence`.
pub(crate) fn by_name(name: &str) -> Result<Domain> {
    if name.trim() == "collecting" {
        return Ok(Domain::new(collecting::Collecting));
    }
    let known = || [&PRECISE].into_iter().chain(Parts::NAMES.iter()).chain(RELATIONAL).copied();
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
    let name = names.join("+");
    if !names.contains(&PRECISE) {
        return Ok(product_of(name, &names));
    }
    names.retain(|part| *part != PRECISE && !PRECISE_PARTS.contains(part));
    Ok(Flags::over(product_of(name, &[&PRECISE_PARTS, &names[..]].concat())))
}

/// Whether it is `precise`, alone or with more.
pub(crate) fn is_precise(domain: &Domain) -> bool {
    domain.downcast::<Flags>().is_some()
}

pub(crate) fn has_polyhedra(domain: &Domain) -> bool {
    domain.name().split('+').any(|part| part == BoundedPolyhedron::NAME)
}

/// The parts of `precise` that describe each variable by itself.
pub(crate) fn precise_without_relations() -> Domain {
    let parts: Vec<&str> = PRECISE_PARTS.into_iter().filter(|part| !RELATIONAL.contains(part)).collect();
    product_of(parts.join("+"), &parts)
}

fn product_of(name: String, names: &[&str]) -> Domain {
    let (relational, others): (Vec<&str>, Vec<&str>) = names.iter().partition(|name| RELATIONAL.contains(name));
    match names {
        _ if relational.is_empty() => Parts::named(names).domain(name),
        [Karr::NAME] => Domain::new(Relational::<Karr>::new()),
        [Octagon::NAME] => Domain::new(Relational::<Octagon>::new()),
        [BoundedPolyhedron::NAME] => Domain::new(Relational::<BoundedPolyhedron>::new()),
        _ => {
            let mut product =
                RelationalProduct::new(name, (!others.is_empty()).then(|| product_of(others.join("+"), &others)));
            for side in relational {
                match side {
                    Karr::NAME => product.add_side::<Karr>(),
                    Octagon::NAME => product.add_side::<Octagon>(),
                    _ => product.add_side::<BoundedPolyhedron>(),
                }
            }
            Domain::new(product)
        }
    }
}

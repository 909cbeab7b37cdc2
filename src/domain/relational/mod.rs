//! What Karr's domain, octagons and polyhedra share.

mod linear;
#[cfg(test)]
pub(crate) mod points;
mod systems;

pub(crate) use linear::{Dim, Linear, Part, Row};
pub(crate) use systems::{has_integer_solution, link_dimensions};

//! What Karr's domain, octagons and polyhedra share.

mod linear;

pub(crate) use linear::{Dim, Linear, Part, Row};

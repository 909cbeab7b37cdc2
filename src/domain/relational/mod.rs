//! What Karr's domain, octagons and polyhedra share.
//!
//! Each of them is a [`Linear`]: plain mathematics on one group of variables. [`groups`], [`transfers`] and
//! [`merge`] make a state of many independent groups. [`linearise`] brings typed expressions to linear forms,
//! for [`assignments`] and [`conditions`]. [`Relational`] is the domain, alone or in a product ([`reduction`]).

mod assignments;
mod conditions;
mod form;
mod groups;
mod lattice;
mod linear;
mod linearise;
mod merge;
#[cfg(test)]
pub(crate) mod points;
mod reduction;
mod space;
mod systems;
#[cfg(test)]
mod tests;
mod transfers;

pub(crate) use lattice::Relational;
pub(crate) use linear::{Dim, Linear, Part, Row, bounds_in_copy};
pub(crate) use systems::{has_integer_solution, link_dimensions};

use crate::error::{Error, Result};

/// Why a transfer ends early.
enum Stop {
    /// No run gets through it.
    NoRun,
    Failed(Error),
}

impl From<Error> for Stop {
    #[inline]
    fn from(error: Error) -> Stop {
        Stop::Failed(error)
    }
}

type Run<T = ()> = Result<T, Stop>;

#[inline]
fn require(has_run: bool) -> Run {
    if has_run { Ok(()) } else { Err(Stop::NoRun) }
}

/// `None` where no run gets through.
#[inline]
fn survivors<T>(run: Run<T>) -> Result<Option<T>> {
    match run {
        Ok(value) => Ok(Some(value)),
        Err(Stop::NoRun) => Ok(None),
        Err(Stop::Failed(error)) => Err(error),
    }
}

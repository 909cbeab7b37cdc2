//! What Karr's domain, octagons and polyhedra share.
//!
//! Each of them is a [`Linear`]: plain mathematics on one group of variables. [`groups`], [`transfers`] and
//! [`merge`] make a state of many independent groups. [`linearise`] brings typed expressions to linear forms,
//! for [`assignments`] and [`conditions`], with [`nonlinear`] for the operators that only keep an order and [`twins`]
//! for variables read with the other sign. [`Relational`] is the domain. In a [`product`] it is a [`side`], and
//! [`reduction`] lets the parts tighten one another, where a look at their [`agreement`] has not made that needless.

mod agreement;
mod assignments;
mod calls;
mod cells;
mod clauses;
mod conditions;
mod form;
mod groups;
mod lattice;
mod linear;
mod linearise;
mod merge;
mod nonlinear;
#[cfg(test)]
pub(crate) mod points;
mod product;
mod reduction;
mod side;
mod space;
mod systems;
#[cfg(test)]
mod tests;
mod transfers;
mod twins;

pub(crate) use lattice::Relational;
pub(crate) use linear::{Dim, Factor, Linear, Row, bounds_by_differences, bounds_in_copy};
pub(crate) use product::RelationalProduct;
pub(crate) use systems::{has_integer_solution, link_dimensions};

use crate::error::{Error, Result};

/// Why a transfer ends early.
enum EarlyExit {
    /// No run gets through it.
    NoRun,
    Failed(Error),
}

impl From<Error> for EarlyExit {
    #[inline]
    fn from(error: Error) -> EarlyExit {
        EarlyExit::Failed(error)
    }
}

/// The result of a transfer, if some run gets through it.
type Feasible<T = ()> = Result<T, EarlyExit>;

#[inline]
fn require(has_run: bool) -> Feasible {
    if has_run { Ok(()) } else { Err(EarlyExit::NoRun) }
}

/// `None` where no run gets through.
#[inline]
fn survivors<T>(run: Feasible<T>) -> Result<Option<T>> {
    match run {
        Ok(value) => Ok(Some(value)),
        Err(EarlyExit::NoRun) => Ok(None),
        Err(EarlyExit::Failed(error)) => Err(error),
    }
}

//! Data-flow analysis and abstract interpretation for compilers.

mod domain;
mod error;
mod ffi;
mod graph;
mod lattice;
mod limits;
mod program;
mod solver;
mod vector;

pub use error::{Error, ErrorKind, Result};
pub use graph::Direction;
pub use lattice::Verdict;
pub use solver::{Calls, SolutionKind};

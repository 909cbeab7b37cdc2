//! Data-flow analysis and abstract interpretation for compilers.
//!
//! A [`Solver`] borrows your graph through [`FlowGraph`], and solves three kinds of problem on it: your own [`Lattice`]
//! and [`Transfers`], [`GenKill`] problems on bit sets, and a [`numeric::Program`] in a builtin domain.
//!
//! The same library also takes text. An [`Analysis`] is a graph, what its nodes and edges do, and a domain. Load one
//! from a problem file or build it, solve it, and ask the [`Solution`].
//!
//! ```
//! use kildall::{Analysis, Direction, Point, Verdict};
//!
//! let mut analysis = Analysis::new("interval", Direction::Forward)?;
//! analysis.add_variable("i", "i32")?;
//! let (start, head, done) = (analysis.add_node("Start")?, analysis.add_node("Head")?, analysis.add_node("Done")?);
//! analysis.set_entries(&[start])?;
//! analysis.add_edge(start, head, "i := 0")?;
//! analysis.add_edge(head, head, "assume i < 10; i := i + 1")?;
//! analysis.add_edge(head, done, "assume i >= 10")?;
//!
//! let solution = analysis.solve()?;
//! assert_eq!(solution.verdict(Point::Before(done), "i == 10")?, Verdict::Proved);
//! # Ok::<(), kildall::Error>(())
//! ```

mod api;
mod domain;
mod engine;
mod error;
mod ffi;
mod footprint;
mod graph;
mod inspect;
mod lattice;
mod limits;
mod names;
mod number;
mod problem;
mod program;
mod solve;
#[cfg(test)]
mod testing;
mod text;
mod vector;

pub use api::{
    Analysis, BitSet, BitSets, Bounds, Closures, Cursor, Edge, EdgeValue, FlowGraph, Format, GenKill, Options, Point,
    Sets, Solution, Solver, Transfers, Values, numeric,
};
pub use engine::Plan;
pub use error::{Error, ErrorKind, Result};
pub use graph::Direction;
pub use inspect::{Law, LawReport, Outcome};
pub use lattice::{Lattice, Verdict, Widening};
pub use problem::SolutionKind;

#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
struct RustPage;

//! The builtin numeric domains, without text.
//!
//! Build a [`Program`] on your graph, give it to [`Solver::solve_numeric`](crate::Solver::solve_numeric), and ask the
//! [`Solution`](crate::Solution) for [`Facts`] and verdicts.

mod answers;
mod domain;
mod expression;
mod program;

pub use answers::{Facts, Summary};
pub use domain::Domain;
pub use expression::{Condition, Expr, Type, Var};
pub use program::{Program, Statements};

//! Oracles that share no code with the domains and the solver.
//!
//! A *set-up* is a domain and options, separated by slashes: `interval`, `constant/jop`,
//! `octagon/strings:1`, `interval/widening-delay=0/thresholds=none`.
//!
//! ```text
//! check_laws("octagon");
//! check_random_programs("interval+congruence", Shape::Mixed, 200);
//! check_program("karr", "var x : u8 \n entry A \n A: x := x * 2");
//! ```

mod cases;
mod coverage;
mod generator;
pub(crate) mod interpreter;
pub(crate) mod laws;
mod promises;
mod ssa;
#[cfg(test)]
mod tests;

use std::rc::Rc;

pub(crate) use coverage::{check_program, check_random_programs};
pub(crate) use generator::{Shape, random_program};
pub(crate) use laws::{Law, check_laws, check_laws_except};
pub(crate) use ssa::random_ssa;

use crate::error::Result;
use crate::graph::Graph;
use crate::problem::Problem;
use crate::solve::{Solution, Solver};
use crate::text;

/// Loads a problem file under a set-up. An empty domain, as in `/jop`, keeps the file's.
pub(crate) fn load(setup: &str, program: &str) -> Result<(Graph, Problem)> {
    let mut parts = setup.split('/');
    let domain = parts.next().filter(|name| !name.is_empty()).map(text::domain_named).transpose()?;
    let (graph, mut problem) = text::load("program", program.as_bytes(), domain)?;
    for part in parts {
        let implied = if matches!(part, "lfp" | "widened" | "jop") { "solution" } else { "calls" };
        let (name, value) = part.split_once('=').unwrap_or((implied, part));
        text::set_option(&mut problem.options, &graph, name, value)?;
    }
    Ok((graph, problem))
}

pub(crate) fn solve(setup: &str, program: &str) -> Result<Solution> {
    let (graph, problem) = load(setup, program)?;
    Solver::default().solve(&Rc::new(graph), &Rc::new(problem))
}

/// Runs `test` on the smallest stack that the library promises to fit.
pub(crate) fn on_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(256 << 10).spawn(test).unwrap().join().unwrap();
}

/// How many random cases to try: `count`, times `KILDALL_TEST_SCALE` if that is set.
pub(crate) fn scaled(count: u64) -> u64 {
    count * std::env::var("KILDALL_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

//! The Rust API for what an answer means: traces, laws, comparisons, explanations and pictures.

use std::cell::RefCell;
use std::io;
use std::rc::Rc;

use super::{Analysis, Point, Solution};
use crate::domain::Bits;
use crate::error::{Result, error};
use crate::graph::Graph;
use crate::inspect::{Cause, LawReport, Symptom, check_laws};
use crate::problem::{self, Problem, Step, Tracer};
use crate::program::{Site, Type};
use crate::solve::Solver;
use crate::text;

struct Lines<W> {
    graph: Rc<Graph>,
    /// With the outcome of writing so far.
    out: RefCell<(W, io::Result<()>)>,
}

impl<W: io::Write> Tracer for Lines<W> {
    fn step(&self, step: &Step, problem: &Problem) -> Result<()> {
        let (out, outcome) = &mut *self.out.borrow_mut();
        *outcome = writeln!(out, "{}", step.describe(&self.graph, problem)?);
        outcome.as_ref().copied().map_err(|cause| error!(Cancelled, "cannot write the trace: {cause}"))
    }
}

impl Analysis {
    /// Solves, and writes a line for each step as it is taken, so also those of a solve that never ends.
    pub fn trace(&self, out: impl io::Write + 'static) -> io::Result<Solution> {
        self.problem.check_starts(&self.graph)?;
        let lines = Rc::new(Lines { graph: Rc::clone(&self.graph), out: RefCell::new((out, Ok(()))) });
        let mut traced = Problem::clone(&self.problem);
        traced.options.tracer = Some(lines.clone());
        let solution = Solver::default().solve(&self.graph, &Rc::new(traced));
        let (out, outcome) = &mut *lines.out.borrow_mut();
        std::mem::replace(outcome, Ok(())).and_then(|()| out.flush())?;
        Ok(Solution(solution?))
    }

    /// Tries the laws on every value of a small lattice, or else on the values that solving meets.
    pub fn check_laws(&self) -> Result<LawReport> {
        check_laws(&self.graph, &self.problem, &[], false)
    }

    /// Writes the domain's Hasse diagram for Graphviz.
    pub fn write_hasse_diagram(&self, out: &mut dyn io::Write) -> io::Result<()> {
        text::write_lattice(self.problem.domain(), out)
    }
}

impl Solution {
    /// The points before and after nodes where this does not lie below `other`, a solution of the same analysis.
    pub fn less_precise_than(&self, other: &Solution) -> Result<Vec<Point>> {
        let public = |point: problem::Point| match point.site {
            Site::Node(node) => Some(if point.offset == 0 { Point::Before(node) } else { Point::After(node) }),
            _ => None,
        };
        Ok(self.0.less_precise_than(&other.0)?.into_iter().filter_map(public).collect())
    }

    /// Writes both states at each of those points, and the verdicts that differ.
    pub fn write_comparison(&self, other: &Solution, out: &mut dyn io::Write) -> io::Result<()> {
        text::write_comparison(&self.0, &other.0, out)
    }

    /// For a fact's number, a shortest path that shows why it may hold or need not hold. For a
    /// variable's name, where each of its bounds was lost.
    pub fn explain(&self, point: Point, subject: &str) -> Result<String> {
        let (point, problem) = (problem::Point::from(point), &self.0.problem);
        if problem.domain().downcast::<Bits>().is_some() {
            let fact = subject.parse().map_err(|_| error!(InvalidArgument, "`{subject}` is not a fact's number"))?;
            return Ok(self.0.explain(point, Symptom::Fact(fact))?.text);
        }
        problem.domain().require_numeric()?;
        self.0.check_point(point)?;
        let var = text::variable_at(&self.0, point.site, subject)?;
        let [lower, upper] = [false, true].map(|above| self.0.explain(point, Symptom::Unbounded { var, above }));
        let (lower, upper) = (lower?, upper?);
        // That an unsigned variable may be 0 is no news.
        let is_unsigned = matches!(problem.scope().terms().var_type(var), Type::Unsigned(_));
        let adds_nothing = lower.text == upper.text || (is_unsigned && lower.cause != Cause::Nothing);
        Ok(if adds_nothing { upper.text } else { format!("{}\n{}", lower.text, upper.text) })
    }
}

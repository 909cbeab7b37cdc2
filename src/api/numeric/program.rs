//! Variables and statements on a host's graph.

use std::fmt;
use std::rc::Rc;

use smallvec::SmallVec;

use super::{Condition, Domain, Expr, Type, Var};
use crate::api::graph::Shape;
use crate::api::{FlowGraph, Solution, Solver};
use crate::domain;
use crate::error::Result;
use crate::graph::Direction;
use crate::problem::Problem;
use crate::program::{Action, Site};
use crate::text::Postfix;

/// A graph whose nodes and edges assign to integer variables and test them. It is analysed forward.
///
/// A call that fails changes nothing.
pub struct Program {
    shape: Shape,
    problem: Rc<Problem>,
    postfix: Postfix,
}

impl Program {
    /// A program without statements on a copy of the graph. Fails if that names a node which it does not have.
    pub fn new(graph: &(impl FlowGraph + ?Sized), domain: Domain) -> Result<Program> {
        let mut shape = Shape::default();
        shape.read(graph, Direction::Forward)?;
        let problem = Problem::new(domain::by_name(&domain.to_string())?, Direction::Forward);
        Ok(Program { shape, problem: Rc::new(problem), postfix: Postfix::default() })
    }

    /// Changes the domain for the next solve, and keeps the statements.
    pub fn set_domain(&mut self, domain: Domain) -> Result<()> {
        Rc::make_mut(&mut self.problem).set_domain(domain::by_name(&domain.to_string())?)
    }

    /// Declares a variable, which starts as any value of its type.
    pub fn add_variable(&mut self, ty: Type) -> Result<Var> {
        Ok(Var(self.problem.scope().terms_mut().add_variable(ty.checked()?)?.0))
    }

    /// Sets what messages and written solutions call a variable.
    pub fn set_name(&mut self, var: Var, name: &str) -> Result<()> {
        let terms = &mut self.problem.scope().terms_mut();
        let var = terms.variable(var.0)?;
        terms.set_name(var, name)
    }

    /// The statements of a node.
    pub fn node(&mut self, node: u32) -> Result<Statements<'_>> {
        self.shape.graph.check_node(node)?;
        Ok(Statements { program: self, site: Site::Node(node) })
    }

    /// The statements of the edge to the successor of `from` that has this index, counted from 0.
    pub fn edge(&mut self, from: u32, index: u32) -> Result<Statements<'_>> {
        let site = Site::Edge(self.edge_number(from, index)?);
        Ok(Statements { program: self, site })
    }

    /// The number by which a [`Point`](crate::Point) names that edge.
    pub fn edge_number(&self, from: u32, index: u32) -> Result<u32> {
        self.shape.edge_number(from, index)
    }

    /// The statements that set up the state at every entry. An assertion among them gets no verdict.
    pub fn boundary(&mut self) -> Statements<'_> {
        Statements { program: self, site: Site::Boundaries }
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program").field("domain", &self.problem.domain().name()).finish_non_exhaustive()
    }
}

/// Appends statements to one node or edge of a [`Program`], or to its boundary. Each method fails on an ill-typed
/// expression.
#[derive(Debug)]
pub struct Statements<'a> {
    program: &'a mut Program,
    site: Site,
}

impl Statements<'_> {
    /// Gives a variable a value of its own type.
    pub fn assign(&mut self, target: Var, value: impl Into<Expr>) -> Result<&mut Self> {
        self.assign_all([(target, value.into())])
    }

    /// One statement that computes every value and then writes every target, as the phis of a block do.
    pub fn assign_all(&mut self, pairs: impl IntoIterator<Item = (Var, impl Into<Expr>)>) -> Result<&mut Self> {
        // The host's iterator may ask a solution, which shares the terms, so it runs before those are borrowed.
        let pairs: SmallVec<[(Var, Expr); 1]> = pairs.into_iter().map(|(var, value)| (var, value.into())).collect();
        if pairs.is_empty() {
            return Ok(self);
        }
        self.append(|problem, site, postfix| {
            let mut built = SmallVec::<[_; 4]>::new();
            for (target, value) in &pairs {
                let terms = &mut problem.scope().terms_mut();
                let target = terms.variable(target.0)?;
                built.push((target, value.build(terms.var_type(target), terms, postfix)?));
            }
            problem.add(site, Action::Assign(&built))
        })
    }

    /// Lets only the runs go on for which the condition holds.
    pub fn assume(&mut self, condition: impl Into<Condition>) -> Result<&mut Self> {
        let condition = condition.into();
        self.append(|problem, site, postfix| {
            let condition = condition.build(&mut problem.scope().terms_mut(), postfix)?;
            problem.add(site, Action::Assume(condition))
        })
    }

    /// Asks for a verdict, which [`Solution::assertions`] lists with `label`. It changes no state.
    pub fn assert(&mut self, condition: impl Into<Condition>, label: u32) -> Result<&mut Self> {
        let condition = condition.into();
        self.append(|problem, site, postfix| {
            let condition = condition.build(&mut problem.scope().terms_mut(), postfix)?;
            problem.add_assert(site, condition, label)
        })
    }

    fn append(&mut self, add: impl FnOnce(&mut Problem, Site, &mut Postfix) -> Result<()>) -> Result<&mut Self> {
        let problem = Rc::make_mut(&mut self.program.problem);
        let mark = problem.scope().terms().mark();
        if let Err(error) = add(problem, self.site, &mut self.program.postfix) {
            problem.scope().terms_mut().roll_back(mark);
            return Err(error.at(self.site));
        }
        Ok(self)
    }
}

impl Solver {
    /// Analyses a program in its domain. Fails if a budget runs out.
    ///
    /// The program is borrowed mutably only to note the options. Later edits of it do not touch the solution.
    pub fn solve_numeric(&mut self, program: &mut Program) -> Result<Solution> {
        let graph = &program.shape.graph;
        Rc::make_mut(&mut program.problem).options = self.options.for_numeric(graph)?;
        self.builtin.solve(graph, &program.problem).map(Solution)
    }
}

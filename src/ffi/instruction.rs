//! Statements on variables
//!
//! Describe an IR's instructions once, and solve them in any numeric domain. An instruction becomes
//! an assignment in its block's node; a branch or a switch becomes an assumption on each edge; the phis
//! of a block become one parallel assignment on each edge into it. A condition is assigned as 0 or 1.
//! Each fails with KILDALL_ERROR_TYPE if it is ill-typed, and the message names the operand.

use std::rc::Rc;

use smallvec::SmallVec;

use super::call::call;
use super::expr::{
    Expr, KILDALL_OP_CAST, KILDALL_OP_COPY, KILDALL_OP_EQ, KILDALL_OP_MUL_OVERFLOWS, KILDALL_OP_NOT, KILDALL_OP_OR,
    KILDALL_OP_SELECT, Op, build, decode,
};
use super::pointer::{Array, ContextPtr};
use super::problem::Problem;
use super::status::Status;
use super::transfer::{Site, site_of};
use crate::error::{Result, ensure, error};
use crate::graph::Graph;
use crate::lattice::Domain;
use crate::problem::{self, check_site};
use crate::program::{self, Action, Code, Stmt, Terms, Type, Var};

pub(super) type Pairs = SmallVec<[(Var, program::Expr); 16]>;

/// A condition is assigned as 0 or 1.
#[inline(always)]
fn as_assigned(terms: &mut Terms, value: program::Expr, ty: Type) -> Result<program::Expr> {
    if terms.ty(value) == Type::Condition { terms.cast(ty, value) } else { Ok(value) }
}

/// Checks that a host's targets and values exist.
pub(super) fn pairs_of(terms: &mut Terms, targets: Array<u32>, values: Array<Expr>, count: usize) -> Result<Pairs> {
    let (targets, values) = (targets.slice(count, "targets")?, values.slice(count, "values")?);
    let pair = |(&target, &value): (&u32, &Expr)| {
        let (target, value) = (terms.variable(target)?, terms.expression(value)?);
        Ok((target, as_assigned(terms, value, terms.var_type(target))?))
    };
    targets.iter().zip(values).map(pair).collect()
}

/// Adds one statement that computes all `values` and then assigns them to `targets`, which must differ.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_add_assign(
    context: ContextPtr,
    problem: Problem,
    site: Site,
    index: u32,
    targets: Array<u32>,
    values: Array<Expr>,
    count: usize,
) -> Status {
    call(context, |context| {
        context.edit_site(problem, site, index, |problem, site| {
            let pairs = pairs_of(&mut problem.scope().terms_mut(), targets, values, count)?;
            problem.add(site, Action::Assign(&pairs))
        })
    })
}

/// Adds a statement past which only the runs go on where `condition` holds.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_add_assume(
    context: ContextPtr,
    problem: Problem,
    site: Site,
    index: u32,
    condition: Expr,
) -> Status {
    call(context, |context| {
        context.edit_site(problem, site, index, |problem, site| {
            let condition = problem.scope().terms().expression(condition)?;
            problem.add(site, Action::Assume(condition))
        })
    })
}

/// Adds a statement that changes nothing and asks for a verdict on `condition`, which
/// kildall_solution_assertions reports with your `label`.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_add_assert(
    context: ContextPtr,
    problem: Problem,
    site: Site,
    index: u32,
    condition: Expr,
    label: u32,
) -> Status {
    call(context, |context| {
        context.edit_site(problem, site, index, |problem, site| {
            let condition = problem.scope().terms().expression(condition)?;
            problem.add_assert(site, condition, label)
        })
    })
}

/// Flag of an instruction: assume its condition instead of assigning it. `result` is ignored.
pub const KILDALL_OP_ASSUME: Op = 0x1_0000;
/// Flag of an instruction: assert its condition instead of assigning it. `result` is the label.
pub const KILDALL_OP_ASSERT: Op = 0x2_0000;
/// Flag of an instruction: it forms one parallel assignment with the one before it in the array.
pub const KILDALL_OP_PARALLEL: Op = 0x4_0000;

const ROLES: Op = KILDALL_OP_ASSUME | KILDALL_OP_ASSERT | KILDALL_OP_PARALLEL;

/// As an operand of an instruction: its `literal`, in the type of the other operand or else of the result.
pub const KILDALL_EXPR_LITERAL: Expr = 0xFFFF_FFFF;

/// `result` := `op` on `operands`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct Instruction {
    /// With `index`, the place whose statements it joins.
    pub site: Site,
    pub index: u32,
    /// A variable.
    pub result: u32,
    pub op: Op,
    /// Variables, expressions or KILDALL_EXPR_LITERAL. Those that `op` does not read are ignored.
    pub operands: [Expr; 3],
    /// Must be 0.
    pub reserved: u32,
    /// Its low bits count.
    pub literal: i64,
}

impl Instruction {
    /// Its value, in `result` if it has one.
    #[inline(always)]
    fn value(&self, terms: &mut Terms, result: Option<Type>) -> Result<program::Expr> {
        ensure!(self.reserved == 0, InvalidArgument, "`reserved` is not 0");
        match (self.op & !ROLES, self.operands[0]) {
            (KILDALL_OP_COPY, operand) if operand != KILDALL_EXPR_LITERAL => terms.expression(operand),
            (op, _) => self.operation(terms, op, result),
        }
    }

    #[inline(never)]
    fn operation(&self, terms: &mut Terms, op: Op, result: Option<Type>) -> Result<program::Expr> {
        let (operator, arity) = decode(op)?;
        let mut operands = self.operands.map(program::Expr);
        for (position, &operand) in self.operands[..arity].iter().enumerate() {
            operands[position] = match operand {
                KILDALL_EXPR_LITERAL => {
                    let ty = self.literal_type(terms, operator, arity, position, result)?;
                    terms.wrapped(ty, self.literal)?
                }
                _ => terms.expression(operand)?,
            };
        }
        build(terms, op, operands, result)
    }

    #[inline(always)]
    fn literal_type(
        &self,
        terms: &Terms,
        operator: Op,
        arity: usize,
        position: usize,
        result: Option<Type>,
    ) -> Result<Type> {
        let other = match (operator, arity) {
            (KILDALL_OP_SELECT, _) if position == 0 => return Ok(Type::Condition),
            (KILDALL_OP_SELECT, _) => self.operands[3 - position],
            (_, 2) => self.operands[1 - position],
            _ => KILDALL_EXPR_LITERAL,
        };
        Ok(match operator {
            _ if other != KILDALL_EXPR_LITERAL => terms.ty(terms.expression(other)?),
            KILDALL_OP_NOT..=KILDALL_OP_OR => Type::Condition,
            KILDALL_OP_CAST | KILDALL_OP_EQ..=KILDALL_OP_MUL_OVERFLOWS => Type::Int,
            _ => result.unwrap_or(Type::Condition),
        })
    }

    #[inline(always)]
    fn assignment(&self, terms: &mut Terms) -> Result<(Var, program::Expr)> {
        let target = terms.variable(self.result)?;
        let ty = terms.var_type(target);
        let value = self.value(terms, Some(ty))?;
        Ok((target, as_assigned(terms, value, ty)?))
    }

    #[inline(always)]
    fn is_parallel_to(&self, first: &Instruction) -> bool {
        (self.op & ROLES, self.site, self.index) == (KILDALL_OP_PARALLEL, first.site, first.index)
    }
}

/// The parts of a problem that instructions add to, borrowed once for all of them.
struct Batch<'a> {
    graph: &'a Graph,
    terms: &'a mut Terms,
    code: &'a mut Code,
    /// The domain, unless it is numeric and so takes every statement.
    to_ask: Option<&'a Domain>,
    /// The instruction that is being read.
    next: usize,
}

impl Batch<'_> {
    /// Adds the statement that starts at `next`, and moves that past it, or to the culprit.
    #[inline(always)]
    fn add_statement(&mut self, instructions: &[Instruction]) -> Result<()> {
        let first = &instructions[self.next];
        let site = site_of(first.site, first.index)?;
        check_site(self.graph, site)?;
        let joins = |index: usize| instructions.get(index).filter(|other| other.is_parallel_to(first));
        let statement = match first.op & ROLES {
            0 if joins(self.next + 1).is_none() => {
                let pair = first.assignment(self.terms)?;
                self.assign(&[pair])?
            }
            0 => {
                let mut pairs = Pairs::new();
                pairs.push(first.assignment(self.terms)?);
                while let Some(other) = joins(self.next + 1) {
                    self.next += 1;
                    pairs.push(other.assignment(self.terms)?);
                }
                self.assign(&pairs)?
            }
            role @ (KILDALL_OP_ASSUME | KILDALL_OP_ASSERT) => {
                let condition = first.value(self.terms, None)?;
                self.terms.check_condition(condition)?;
                self.to_ask.map_or(Ok(()), |domain| domain.accept(Action::Assume(condition)))?;
                match role {
                    KILDALL_OP_ASSUME => Stmt::Assume(condition),
                    _ => Stmt::Assert { condition, label: first.result },
                }
            }
            role if role & KILDALL_OP_PARALLEL != 0 => {
                return Err(error!(InvalidArgument, "KILDALL_OP_PARALLEL must follow an assignment to the same place"));
            }
            _ => return Err(error!(InvalidArgument, "it cannot be both KILDALL_OP_ASSUME and KILDALL_OP_ASSERT")),
        };
        self.code.append(site, statement)?;
        self.next += 1;
        Ok(())
    }

    #[inline(always)]
    fn assign(&mut self, pairs: &[(Var, program::Expr)]) -> Result<Stmt> {
        self.terms.check_assignment(pairs)?;
        self.to_ask.map_or(Ok(()), |domain| domain.accept(Action::Assign(pairs)))?;
        self.code.store(Action::Assign(pairs))
    }
}

/// Adds all instructions or none.
fn add_all(graph: &Graph, problem: &mut problem::Problem, instructions: &[Instruction]) -> Result<()> {
    let (scope, domain) = (Rc::clone(problem.scope()), problem.domain().clone());
    let (terms, to_ask) = (&mut *scope.terms_mut(), domain.numeric().is_none().then_some(&domain));
    let (mark, mut batch) = (terms.mark(), Batch { graph, terms, code: problem.code_mut(), to_ask, next: 0 });
    while batch.next < instructions.len() {
        let start = batch.next;
        if let Err(error) = batch.add_statement(instructions) {
            for added in instructions[..start].iter().filter(|added| added.op & KILDALL_OP_PARALLEL == 0) {
                batch.code.pop(site_of(added.site, added.index)?);
            }
            batch.terms.roll_back(mark);
            let Instruction { site, index, .. } = instructions[start];
            let place = site_of(site, index).map_or(String::new(), |site| format!(", for {site}"));
            return Err(error.at(format_args!("instruction {}{place}", batch.next)));
        }
    }
    Ok(())
}

/// Adds the statement `result` := `op` on as many of `a`, `b` and `c` as it reads: one call for one instruction.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_add_instruction(
    context: ContextPtr,
    problem: Problem,
    site: Site,
    index: u32,
    result: u32,
    op: Op,
    a: Expr,
    b: Expr,
    c: Expr,
) -> Status {
    call(context, |context| {
        let instruction = Instruction { site, index, result, op, operands: [a, b, c], reserved: 0, literal: 0 };
        let has_literal = instruction.operands[..decode(op & !ROLES)?.1].contains(&KILDALL_EXPR_LITERAL);
        ensure!(!has_literal, InvalidArgument, "KILDALL_EXPR_LITERAL has no value here; use kildall_expr_constant");
        context.edit_problem(problem, |graph, problem| add_all(graph, problem, &[instruction]))
    })
}

/// Adds `count` instructions, in order, to any places. `size` is sizeof(kildall_instruction). Fails with
/// KILDALL_ERROR_INVALID_ARGUMENT if flags contradict each other, and the message gives the instruction's index.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_add_instructions(
    context: ContextPtr,
    problem: Problem,
    instructions: Array<Instruction>,
    count: usize,
    size: usize,
) -> Status {
    call(context, |context| {
        let records = instructions.records(count, size, "instructions")?;
        let instructions = records.all()?;
        context.edit_problem(problem, |graph, problem| add_all(graph, problem, &instructions))
    })
}

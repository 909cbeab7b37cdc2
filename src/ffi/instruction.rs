//! Statements on variables
//!
//! Describe an IR's instructions once, and solve them in any numeric domain. An instruction becomes
//! an assignment in its block's node; a branch or a switch becomes an assumption on each edge; the phis
//! of a block become one parallel assignment on each edge into it. A condition is assigned as 0 or 1.
//! Each fails with KILDALL_ERROR_TYPE if it is ill-typed, and the message names the operand.

use smallvec::SmallVec;

use super::call::call;
use super::context::Context;
use super::expr::{
    Expr, KILDALL_OP_CAST, KILDALL_OP_COPY, KILDALL_OP_EQ, KILDALL_OP_NOT, KILDALL_OP_SELECT, Op, build, decode,
    wrapped,
};
use super::pointer::{Records, array};
use super::problem::Problem;
use super::status::Status;
use super::transfer::{Site, site_of};
use crate::error::{Result, ensure};
use crate::graph::Graph;
use crate::program::{self, Action, Terms, Type, Var};
use crate::solver::{self, check_site};

pub(super) type Pairs = SmallVec<[(Var, program::Expr); 16]>;

/// A condition is assigned as 0 or 1.
#[inline]
fn as_assigned(terms: &mut Terms, value: program::Expr, ty: Type) -> Result<program::Expr> {
    if terms.ty(value) == Type::Condition { terms.cast(ty, value) } else { Ok(value) }
}

/// Checks that a host's targets and values exist.
pub(super) unsafe fn pairs_of(
    terms: &mut Terms,
    targets: *const u32,
    values: *const Expr,
    count: usize,
) -> Result<Pairs> {
    let (targets, values) = unsafe { (array(targets, count, "targets")?, array(values, count, "values")?) };
    let pair = |(&target, &value): (&u32, &Expr)| {
        let (target, value) = (terms.variable(target)?, terms.expression(value)?);
        Ok((target, as_assigned(terms, value, terms.var_type(target))?))
    };
    targets.iter().zip(values).map(pair).collect()
}

/// Adds one statement that computes all `values` and then assigns them to `targets`, which must differ.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kildall_problem_add_assign(
    context: *mut Context,
    problem: Problem,
    site: Site,
    index: u32,
    targets: *const u32,
    values: *const Expr,
    count: usize,
) -> Status {
    unsafe {
        call(context, |context| {
            context.edit_site(problem, site, index, |problem, site| {
                let pairs = pairs_of(&mut problem.scope().terms_mut(), targets, values, count)?;
                problem.add(site, Action::Assign(&pairs))
            })
        })
    }
}

/// Adds a statement past which only the runs go on where `condition` holds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kildall_problem_add_assume(
    context: *mut Context,
    problem: Problem,
    site: Site,
    index: u32,
    condition: Expr,
) -> Status {
    unsafe {
        call(context, |context| {
            context.edit_site(problem, site, index, |problem, site| {
                let condition = problem.scope().terms().expression(condition)?;
                problem.add(site, Action::Assume(condition))
            })
        })
    }
}

/// Adds a statement that changes nothing and asks for a verdict on `condition`, which
/// kildall_solution_assertions reports with your `label`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kildall_problem_add_assert(
    context: *mut Context,
    problem: Problem,
    site: Site,
    index: u32,
    condition: Expr,
    label: u32,
) -> Status {
    unsafe {
        call(context, |context| {
            context.edit_site(problem, site, index, |problem, site| {
                let condition = problem.scope().terms().expression(condition)?;
                problem.add_assert(site, condition, label)
            })
        })
    }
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
#[derive(Clone, Copy)]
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
    #[inline]
    fn value(&self, terms: &mut Terms, result: Option<Type>) -> Result<program::Expr> {
        ensure!(self.reserved == 0, InvalidArgument, "`reserved` is not 0");
        let op = self.op & !ROLES;
        let value = match (op, self.operands[0]) {
            (KILDALL_OP_COPY, operand) if operand != KILDALL_EXPR_LITERAL => terms.expression(operand)?,
            _ => self.operation(terms, op, result)?,
        };
        result.map_or(Ok(value), |ty| as_assigned(terms, value, ty))
    }

    #[inline(never)]
    fn operation(&self, terms: &mut Terms, op: Op, result: Option<Type>) -> Result<program::Expr> {
        let (operator, arity) = decode(op)?;
        let mut operands = self.operands.map(program::Expr);
        for (position, &operand) in self.operands[..arity].iter().enumerate() {
            operands[position] = match operand {
                KILDALL_EXPR_LITERAL => {
                    let ty = self.literal_type(terms, operator, arity, position, result)?;
                    wrapped(terms, ty, self.literal)?
                }
                _ => terms.expression(operand)?,
            };
        }
        build(terms, op, operands, result)
    }

    #[inline]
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
            KILDALL_OP_NOT.. => Type::Condition,
            KILDALL_OP_CAST | KILDALL_OP_EQ.. => Type::Int,
            _ => result.unwrap_or(Type::Condition),
        })
    }
}

/// Adds the statement that starts at `instructions[*next]`, and moves `next` past it, or to the culprit.
#[inline]
fn add_statement(
    graph: &Graph,
    problem: &mut solver::Problem,
    instruction_at: &impl Fn(usize) -> Option<Instruction>,
    next: &mut usize,
    first: Instruction,
) -> Result<()> {
    let site = site_of(first.site, first.index)?;
    check_site(graph, site)?;
    let mut terms = problem.scope().terms_mut();
    let role = first.op & ROLES;
    ensure!(
        role & KILDALL_OP_PARALLEL == 0,
        InvalidArgument,
        "KILDALL_OP_PARALLEL must follow an assignment to the same place"
    );
    ensure!(role.count_ones() < 2, InvalidArgument, "it cannot be both KILDALL_OP_ASSUME and KILDALL_OP_ASSERT");
    if role != 0 {
        let condition = first.value(&mut terms, None)?;
        drop(terms);
        match role {
            KILDALL_OP_ASSUME => problem.add(site, Action::Assume(condition))?,
            _ => problem.add_assert(site, condition, first.result)?,
        }
    } else {
        let (mut pairs, mut instruction) = (Pairs::new(), first);
        loop {
            let target = terms.variable(instruction.result)?;
            let ty = terms.var_type(target);
            pairs.push((target, instruction.value(&mut terms, Some(ty))?));
            let joins = |other: &Instruction| {
                (other.op & ROLES, other.site, other.index) == (KILDALL_OP_PARALLEL, first.site, first.index)
            };
            let Some(other) = instruction_at(*next + 1).filter(joins) else { break };
            (instruction, *next) = (other, *next + 1);
        }
        drop(terms);
        problem.add(site, Action::Assign(&pairs))?;
    }
    *next += 1;
    Ok(())
}

/// Adds all instructions or none.
#[inline]
fn add_all(
    graph: &Graph,
    problem: &mut solver::Problem,
    instruction_at: impl Fn(usize) -> Option<Instruction>,
) -> Result<()> {
    let (mark, mut next) = (problem.scope().terms().mark(), 0);
    while let Some(first) = instruction_at(next) {
        let start = next;
        if let Err(error) = add_statement(graph, problem, &instruction_at, &mut next, first) {
            for added in (0..start).filter_map(&instruction_at).filter(|added| added.op & KILDALL_OP_PARALLEL == 0) {
                problem.code_mut().pop(site_of(added.site, added.index)?);
            }
            problem.scope().terms_mut().roll_back(mark);
            let place = site_of(first.site, first.index).map_or(String::new(), |site| format!(", for {site}"));
            return Err(error.at(format_args!("instruction {next}{place}")));
        }
    }
    Ok(())
}

/// Adds the statement `result` := `op` on as many of `a`, `b` and `c` as it reads: one call for one instruction.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kildall_problem_add_instruction(
    context: *mut Context,
    problem: Problem,
    site: Site,
    index: u32,
    result: u32,
    op: Op,
    a: Expr,
    b: Expr,
    c: Expr,
) -> Status {
    unsafe {
        call(context, |context| {
            let instruction = Instruction { site, index, result, op, operands: [a, b, c], reserved: 0, literal: 0 };
            let has_literal = instruction.operands[..decode(op & !ROLES)?.1].contains(&KILDALL_EXPR_LITERAL);
            ensure!(!has_literal, InvalidArgument, "KILDALL_EXPR_LITERAL has no value here; use kildall_expr_constant");
            context.edit_problem(problem, |graph, problem| {
                add_all(graph, problem, |index| (index == 0).then_some(instruction))
            })
        })
    }
}

/// Adds `count` instructions, in order, to any places. `size` is sizeof(kildall_instruction). Fails with
/// KILDALL_ERROR_INVALID_ARGUMENT if flags contradict each other, and the message gives the instruction's index.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kildall_problem_add_instructions(
    context: *mut Context,
    problem: Problem,
    instructions: *const Instruction,
    count: usize,
    size: usize,
) -> Status {
    unsafe {
        call(context, |context| {
            let records = Records::given(instructions, count, size, size_of::<Instruction>(), "instructions")?;
            context.edit_problem(problem, |graph, problem| {
                add_all(graph, problem, |index| (index < count).then(|| records.read(index)))
            })
        })
    }
}

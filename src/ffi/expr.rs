//! Variables and expressions
//!
//! They belong to a problem, last as long as it or one of its solutions or states, and serve every
//! numeric domain. A variable's number is also the expression for its value, so the expression 1 is a
//! variable, not a constant. Both operands of an operator have one type; anything ill-typed is refused
//! with KILDALL_ERROR_TYPE. Once a problem has been solved, making an expression again takes no more memory.
//!
//! A relational solve across procedures adds variables of its own, even if it fails. They cannot be used, but they
//! take up numbers, so take a later variable's number from the call that adds it.

use std::ffi::c_char;

use super::call::{call, callback_safe, unknown_enum};
use super::context::Context;
use super::pointer::{Array, ContextPtr, Out, Request, Text};
use super::problem::Problem;
use super::status::Status;
use crate::error::{Result, TryGrow, ensure};
use crate::number::Int;
use crate::program::{self, BinaryOp, BitCount, Comparison, NoWrap, Overflow, Terms, UnaryOp, Var};

/// KILDALL_TYPE_INT, or KILDALL_TYPE_SIGNED or KILDALL_TYPE_UNSIGNED plus a width of 1 to 64 bits. Fixed widths wrap.
pub type Type = u32;
/// Integers without bounds.
pub const KILDALL_TYPE_INT: Type = 0x10_0000;
/// Two's complement; add the width.
pub const KILDALL_TYPE_SIGNED: Type = 0x20_0000;
/// Unsigned; add the width.
pub const KILDALL_TYPE_UNSIGNED: Type = 0x30_0000;
/// The type of comparisons. Expressions can have it, and variables cannot. As a number it is 0 or 1.
pub const KILDALL_TYPE_CONDITION: Type = 0x40_0000;

#[inline]
pub(super) fn type_of(code: Type) -> Result<program::Type> {
    match (code & !0xFF, code as u8) {
        (KILDALL_TYPE_INT, 0) => Ok(program::Type::Int),
        (KILDALL_TYPE_SIGNED, width @ 1..=64) => Ok(program::Type::Signed(width)),
        (KILDALL_TYPE_UNSIGNED, width @ 1..=64) => Ok(program::Type::Unsigned(width)),
        (KILDALL_TYPE_CONDITION, 0) => Ok(program::Type::Condition),
        _ => Err(unknown_enum("type", code)),
    }
}

pub(super) fn type_code(ty: program::Type) -> Type {
    match ty {
        program::Type::Int => KILDALL_TYPE_INT,
        program::Type::Signed(width) => KILDALL_TYPE_SIGNED + Type::from(width),
        program::Type::Unsigned(width) => KILDALL_TYPE_UNSIGNED + Type::from(width),
        program::Type::Condition => KILDALL_TYPE_CONDITION,
    }
}

/// A variable's number, or a number that one of the kildall_expr functions gave.
pub type Expr = u32;

/// An operator, with any of the flags that follow them added.
pub type Op = u32;
/// a.
pub const KILDALL_OP_COPY: Op = 1;
/// a, wrapped into the result's type. Truncates, or extends by a's own sign or the view's.
pub const KILDALL_OP_CAST: Op = 2;
/// Any value of the result's type: for what is not modelled.
pub const KILDALL_OP_ANY: Op = 3;
/// -a.
pub const KILDALL_OP_NEGATE: Op = 4;
/// ~a.
pub const KILDALL_OP_BIT_NOT: Op = 5;
/// a + b.
pub const KILDALL_OP_ADD: Op = 6;
/// a - b.
pub const KILDALL_OP_SUB: Op = 7;
/// a * b.
pub const KILDALL_OP_MUL: Op = 8;
/// a / b, truncating. A run that divides by zero stops there, and MIN / -1 is MIN.
pub const KILDALL_OP_DIV: Op = 9;
/// a % b, with the sign of a. A run that divides by zero stops there.
pub const KILDALL_OP_REM: Op = 10;
/// a << b. A count that is negative, or not below the width, gives any value.
pub const KILDALL_OP_SHL: Op = 11;
/// a >> b, rounding down. A count that is negative, or not below the width, gives any value.
pub const KILDALL_OP_SHR: Op = 12;
/// a & b.
pub const KILDALL_OP_BIT_AND: Op = 13;
/// a | b.
pub const KILDALL_OP_BIT_OR: Op = 14;
/// a ^ b.
pub const KILDALL_OP_BIT_XOR: Op = 15;
/// The lesser of a and b.
pub const KILDALL_OP_MIN: Op = 16;
/// The greater of a and b.
pub const KILDALL_OP_MAX: Op = 17;
/// b if the condition a holds, else c.
pub const KILDALL_OP_SELECT: Op = 18;
/// The condition a == b.
pub const KILDALL_OP_EQ: Op = 19;
/// The condition a != b.
pub const KILDALL_OP_NE: Op = 20;
/// The condition a < b.
pub const KILDALL_OP_LT: Op = 21;
/// The condition a <= b.
pub const KILDALL_OP_LE: Op = 22;
/// The condition a > b.
pub const KILDALL_OP_GT: Op = 23;
/// The condition a >= b.
pub const KILDALL_OP_GE: Op = 24;
/// The condition a does not hold.
pub const KILDALL_OP_NOT: Op = 25;
/// The conditions a and b both hold; b is evaluated only if a does.
pub const KILDALL_OP_AND: Op = 26;
/// One of the conditions a and b holds; b is evaluated only if a does not.
pub const KILDALL_OP_OR: Op = 27;
/// The condition that a + b overflows, in the operands' own signedness or the view's. They have a fixed width.
pub const KILDALL_OP_ADD_OVERFLOWS: Op = 28;
/// The condition that a - b overflows, likewise.
pub const KILDALL_OP_SUB_OVERFLOWS: Op = 29;
/// The condition that a * b overflows, likewise.
pub const KILDALL_OP_MUL_OVERFLOWS: Op = 30;
/// How many bits of a are 1. Like the next two, it has the type of a, which has a fixed width.
pub const KILDALL_OP_POPCOUNT: Op = 31;
/// How many bits of a are 0 above its highest 1; the width if a is 0.
pub const KILDALL_OP_LEADING_ZEROS: Op = 32;
/// How many bits of a are 0 below its lowest 1; the width if a is 0.
pub const KILDALL_OP_TRAILING_ZEROS: Op = 33;

/// Flag: read the operands' bits as signed, whatever their type. For IRs whose values have no sign.
pub const KILDALL_OP_AS_SIGNED: Op = 0x100;
/// Flag: read the operands' bits as unsigned, whatever their type.
pub const KILDALL_OP_AS_UNSIGNED: Op = 0x200;
/// Flag: you promise that +, -, * or << does not overflow as signed. Runs that break this are not covered.
pub const KILDALL_OP_NO_SIGNED_WRAP: Op = 0x400;
/// Flag: you promise that +, -, * or << does not overflow as unsigned. Runs that break this are not covered.
pub const KILDALL_OP_NO_UNSIGNED_WRAP: Op = 0x800;

const OPERATOR: Op = 0xFF;
const FLAGS: Op =
    KILDALL_OP_AS_SIGNED | KILDALL_OP_AS_UNSIGNED | KILDALL_OP_NO_SIGNED_WRAP | KILDALL_OP_NO_UNSIGNED_WRAP;

/// An operator without its flags, and how many operands it reads.
#[inline(always)]
pub(super) fn decode(op: Op) -> Result<(Op, usize)> {
    let arity = match op & !FLAGS {
        KILDALL_OP_ANY => 0,
        KILDALL_OP_COPY | KILDALL_OP_CAST | KILDALL_OP_NEGATE | KILDALL_OP_BIT_NOT | KILDALL_OP_NOT => 1,
        KILDALL_OP_SELECT => 3,
        KILDALL_OP_ADD..=KILDALL_OP_MUL_OVERFLOWS => 2,
        KILDALL_OP_POPCOUNT..=KILDALL_OP_TRAILING_ZEROS => 1,
        _ => return Err(unknown_enum("op", op)),
    };
    Ok((op & OPERATOR, arity))
}

/// Builds a decoded `op` on operands that exist. `result` is the type of a cast or of any value.
#[inline(always)]
pub(super) fn build(
    terms: &mut Terms,
    op: Op,
    [a, b, c]: [program::Expr; 3],
    result: Option<program::Type>,
) -> Result<program::Expr> {
    let operator = op & OPERATOR;
    let no_wrap =
        NoWrap { signed: op & KILDALL_OP_NO_SIGNED_WRAP != 0, unsigned: op & KILDALL_OP_NO_UNSIGNED_WRAP != 0 };
    let can_overflow = matches!(operator, KILDALL_OP_ADD | KILDALL_OP_SUB | KILDALL_OP_MUL | KILDALL_OP_SHL);
    ensure!(can_overflow || no_wrap == NoWrap::default(), Type, "only +, -, * and << take no-overflow flags");
    let views = op & (KILDALL_OP_AS_SIGNED | KILDALL_OP_AS_UNSIGNED);
    ensure!(views.count_ones() < 2, InvalidArgument, "`op` asks for both the signed and the unsigned view");
    // An overflow condition takes its view by itself, and the other operators give the same bits in either.
    let has_view = views != 0
        && matches!(
            operator,
            KILDALL_OP_CAST
                | KILDALL_OP_DIV
                | KILDALL_OP_REM
                | KILDALL_OP_SHR
                | KILDALL_OP_MIN
                | KILDALL_OP_MAX
                | KILDALL_OP_LT..=KILDALL_OP_GE
        );
    let (is_signed, mut a, mut b) = (views == KILDALL_OP_AS_SIGNED, a, b);
    let own_type = if has_view { terms.ty(a) } else { program::Type::Int };
    if has_view {
        a = terms.viewed(a, is_signed)?;
        b = if operator == KILDALL_OP_CAST { b } else { terms.viewed(b, is_signed)? };
    }
    let binary = match (operator, result) {
        (KILDALL_OP_COPY, _) => return Ok(a),
        (KILDALL_OP_ANY, Some(ty)) => return terms.any(ty),
        (KILDALL_OP_CAST, Some(ty)) => return terms.cast(ty, a),
        (KILDALL_OP_NEGATE, _) => return terms.unary(UnaryOp::Negate, a),
        (KILDALL_OP_BIT_NOT, _) => return terms.unary(UnaryOp::Complement, a),
        (KILDALL_OP_SELECT, _) => return terms.select(a, b, c),
        (KILDALL_OP_EQ..=KILDALL_OP_GE, _) => {
            let (comparison, left, right) = match operator {
                KILDALL_OP_EQ => (Comparison::Equal, a, b),
                KILDALL_OP_NE => (Comparison::NotEqual, a, b),
                KILDALL_OP_LT => (Comparison::Less, a, b),
                KILDALL_OP_LE => (Comparison::LessOrEqual, a, b),
                KILDALL_OP_GT => (Comparison::Less, b, a),
                _ => (Comparison::LessOrEqual, b, a),
            };
            return terms.compare(comparison, left, right);
        }
        (KILDALL_OP_NOT, _) => return terms.not(a),
        (KILDALL_OP_AND, _) => return terms.and(a, b),
        (KILDALL_OP_OR, _) => return terms.or(a, b),
        (KILDALL_OP_ADD_OVERFLOWS..=KILDALL_OP_MUL_OVERFLOWS, _) => {
            let op = match operator {
                KILDALL_OP_ADD_OVERFLOWS => BinaryOp::Add,
                KILDALL_OP_SUB_OVERFLOWS => BinaryOp::Sub,
                _ => BinaryOp::Mul,
            };
            let signed = if views == 0 { matches!(terms.ty(a), program::Type::Signed(_)) } else { is_signed };
            return terms.overflow(Overflow { op, signed, left: a, right: b });
        }
        (KILDALL_OP_POPCOUNT, _) => return terms.count(BitCount::Ones, a),
        (KILDALL_OP_LEADING_ZEROS, _) => return terms.count(BitCount::LeadingZeros, a),
        (KILDALL_OP_TRAILING_ZEROS, _) => return terms.count(BitCount::TrailingZeros, a),
        (KILDALL_OP_ADD, _) => BinaryOp::Add,
        (KILDALL_OP_SUB, _) => BinaryOp::Sub,
        (KILDALL_OP_MUL, _) => BinaryOp::Mul,
        (KILDALL_OP_DIV, _) => BinaryOp::Div,
        (KILDALL_OP_REM, _) => BinaryOp::Rem,
        (KILDALL_OP_SHL, _) => BinaryOp::Shl,
        (KILDALL_OP_SHR, _) => BinaryOp::Shr,
        (KILDALL_OP_BIT_AND, _) => BinaryOp::And,
        (KILDALL_OP_BIT_OR, _) => BinaryOp::Or,
        (KILDALL_OP_BIT_XOR, _) => BinaryOp::Xor,
        (KILDALL_OP_MIN, _) => BinaryOp::Min,
        (KILDALL_OP_MAX, _) => BinaryOp::Max,
        _ => {
            return Err(crate::error::error!(
                InvalidArgument,
                "this `op` needs a type; use kildall_expr_cast or kildall_expr_any"
            ));
        }
    };
    let value = terms.binary(binary, no_wrap, a, b)?;
    if has_view { terms.cast(own_type, value) } else { Ok(value) }
}

impl Context {
    /// Adds to a problem's variables and expressions; a failure adds nothing.
    #[inline]
    pub(super) fn edit_terms<R>(&self, problem: Problem, edit: impl FnOnce(&mut Terms) -> Result<R>) -> Result<R> {
        let object = self.problems.get(problem, "problem")?;
        let mut terms = object.problem.scope().terms_mut();
        let mark = terms.mark();
        edit(&mut terms).inspect_err(|_| terms.roll_back(mark))
    }

    #[inline]
    fn new_expr(
        &self,
        problem: Problem,
        expr: Out<Expr>,
        make: impl FnOnce(&mut Terms) -> Result<program::Expr>,
    ) -> Result<()> {
        expr.required("expr")?.put(self.edit_terms(problem, make)?.0)
    }
}

/// Adds a variable. The optional `name` is for dumps and messages, and may be any text. The optional `variable`
/// gets its number.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_add_variable(
    context: ContextPtr,
    problem: Problem,
    r#type: Type,
    name: Text,
    variable: Out<u32>,
) -> Status {
    call(context.with_result(&variable), |context| {
        variable.optional().put(context.edit_terms(problem, |terms| add_variable(terms, r#type, name))?.0)
    })
}

#[inline(always)]
fn add_variable(terms: &mut Terms, ty: Type, name: Text) -> Result<Var> {
    let var = terms.add_variable(type_of(ty)?)?;
    name.optional().map_or(Ok(()), |name| terms.set_name(var, &name)).map(|()| var)
}

/// Adds `count` variables. `names`, each of its entries, and `first`, which gets the number of the first, are optional.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_add_variables(
    context: ContextPtr,
    problem: Problem,
    types: Array<Type>,
    names: Array<Text>,
    count: usize,
    first: Out<u32>,
) -> Status {
    call(context.with_result(&first), |context| {
        let types = types.slice(count, "types")?;
        let names = names.optional_slice(count, "names")?;
        first.optional().put(context.edit_terms(problem, |terms| {
            terms.check_room_for_variables(count)?;
            for (index, &ty) in types.iter().enumerate() {
                let name = names.get(index).copied().unwrap_or_default();
                add_variable(terms, ty, name).map_err(|error| error.at(format_args!("`types[{index}]`")))?;
            }
            Ok((terms.variable_count() - count) as u32)
        })?)
    })
}

/// How many variables the problem has. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_variable_count(context: ContextPtr, problem: Problem, count: Out<u32>) -> Status {
    callback_safe(context.with_result(&count), |context| {
        count.required("count")?.put(context.edit_terms(problem, |terms| Ok(terms.variable_count() as u32))?)
    })
}

/// A variable's type, and its name or else "v" and its number. Both are optional. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_variable(
    context: ContextPtr,
    problem: Problem,
    variable: u32,
    r#type: Out<Type>,
    name: Out<*const c_char>,
) -> Status {
    callback_safe(context.with_result(&r#type).with_result(&name), |context| {
        context.edit_terms(problem, |terms| {
            let variable = terms.variable(variable)?;
            r#type.optional().put(type_code(terms.var_type(variable)))?;
            name.optional().put_with(|| context.lend_text(terms.name(variable)))
        })
    })
}

/// The constant of `type` that has the low bits of `value`. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_expr_constant(
    context: ContextPtr,
    problem: Problem,
    r#type: Type,
    value: i64,
    expr: Out<Expr>,
) -> Status {
    callback_safe(context.with_result(&expr), |context| {
        context.new_expr(problem, expr, |terms| terms.wrapped(type_of(r#type)?, value))
    })
}

/// Any value of `type`, chosen anew wherever it is used. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_expr_any(context: ContextPtr, problem: Problem, r#type: Type, expr: Out<Expr>) -> Status {
    callback_safe(context.with_result(&expr), |context| {
        context.new_expr(problem, expr, |terms| terms.any(type_of(r#type)?))
    })
}

/// `operand` wrapped into `type`. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_expr_cast(
    context: ContextPtr,
    problem: Problem,
    r#type: Type,
    operand: Expr,
    expr: Out<Expr>,
) -> Status {
    callback_safe(context.with_result(&expr), |context| {
        context.new_expr(problem, expr, |terms| terms.cast(type_of(r#type)?, terms.expression(operand)?))
    })
}

/// `op` on as many of `a`, `b` and `c` as it reads; the others are ignored. Fails with
/// KILDALL_ERROR_INVALID_ARGUMENT for KILDALL_OP_CAST and KILDALL_OP_ANY, which need a type. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_expr_op(
    context: ContextPtr,
    problem: Problem,
    op: Op,
    a: Expr,
    b: Expr,
    c: Expr,
    expr: Out<Expr>,
) -> Status {
    callback_safe(context.with_result(&expr), |context| {
        context.new_expr(problem, expr, |terms| {
            let operands = [a, b, c];
            operands[..decode(op)?.1].iter().try_for_each(|&operand| terms.expression(operand).map(drop))?;
            build(terms, op, operands.map(program::Expr), None)
        })
    })
}

/// The condition that `subject` is one of `values`, of which the low bits count. Assume it on the edge
/// of a switch's cases, and KILDALL_OP_NOT of it with all values on the default edge. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_expr_one_of(
    context: ContextPtr,
    problem: Problem,
    subject: Expr,
    values: Array<i64>,
    count: usize,
    expr: Out<Expr>,
) -> Status {
    callback_safe(context.with_result(&expr), |context| {
        context.new_expr(problem, expr, |terms| {
            let (subject, given, mut values) = (terms.expression(subject)?, values.slice(count, "values")?, Vec::new());
            values.make_room(count)?;
            values.extend(given.iter().map(|&value| terms.ty(subject).wrap(&Int::from(value))));
            terms.one_of(subject, values)
        })
    })
}

//! Runs a program on concrete numbers, as docs/problem-file.md defines it, with arithmetic of its own.

use fastrand::Rng;
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};

use crate::graph::{Direction, Graph};
use crate::problem::{Point, Problem};
use crate::program::{
    BinaryOp, BitCount, Call, Comparison, Expr, NoWrap, Overflow, Site, Stmt, Term, Terms, Type, UnaryOp, Var,
};

/// A run is abandoned when a number or the call stack outgrows these.
const MOST_BITS: u64 = 600;
const MOST_CALLS: usize = 10;

/// The value of `ty` that is congruent to `value`.
pub(crate) fn wrap(ty: Type, value: BigInt) -> BigInt {
    let (width, offset) = match ty {
        Type::Int | Type::Condition => return value,
        Type::Unsigned(width) => (width, BigInt::ZERO),
        Type::Signed(width) => (width, BigInt::from(1) << (width - 1)),
    };
    (value + &offset).mod_floor(&(BigInt::from(1) << width)) - offset
}

/// Mostly small, so that conditions hold, and else near a power of two or anywhere.
pub(crate) fn any_value(ty: Type, rng: &mut Rng) -> BigInt {
    let width = match ty {
        Type::Condition => return rng.u8(0..2).into(),
        Type::Int => 66,
        Type::Signed(width) | Type::Unsigned(width) => width,
    };
    let near_power = |exponent: u8, rng: &mut Rng| (BigInt::from(1) << exponent) + rng.i8(-2..=2);
    let magnitude = match rng.u8(0..10) {
        0..=3 => rng.u8(0..4).into(),
        4..=5 => rng.u8(0..20).into(),
        6 => near_power(width - 1, rng),
        7 => near_power([7, 8, 31, 32, 53, 63, 64][rng.usize(0..7)].min(width), rng),
        8 => near_power(rng.u8(0..width), rng),
        _ => (rng.u128(..) >> (128 - rng.u8(1..=width))).into(),
    };
    let negative_share = if matches!(ty, Type::Unsigned(_)) { 1 } else { 3 };
    wrap(ty, if rng.u8(0..8) < negative_share { -magnitude } else { magnitude })
}

/// One of the values that `expr` may have; `None` if the run stops in it.
pub(crate) fn evaluate(terms: &Terms, expr: Expr, store: &[BigInt], rng: &mut Rng) -> Option<BigInt> {
    let ty = terms.ty(expr);
    let mut value = |operand| evaluate(terms, operand, store, rng);
    // The terms that stand for the condition are under test, so they are not used here.
    if let Some(Overflow { op, signed, left, right }) = terms.as_overflow(expr) {
        let view = terms.ty(left).viewed(signed);
        let result = exact(op, &wrap(view, value(left)?), &wrap(view, value(right)?))?;
        return Some((wrap(view, result.clone()) != result).into());
    }
    let exact = match terms.term(expr) {
        Term::Var(var) => store[var.index()].clone(),
        Term::Literal(literal) => terms.literal(literal).to_big(),
        Term::Any => any_value(ty, rng),
        Term::Unary(UnaryOp::Negate, a) => -value(a)?,
        Term::Unary(UnaryOp::Complement, a) => -value(a)? - 1,
        Term::Count(count, a) => {
            let number = value(a)?;
            let bits = (0..ty.width()?).map(|position| number.bit(position.into()));
            BigInt::from(match count {
                BitCount::Ones => bits.filter(|&bit| bit).count(),
                BitCount::LeadingZeros => bits.rev().take_while(|&bit| !bit).count(),
                BitCount::TrailingZeros => bits.take_while(|&bit| !bit).count(),
            })
        }
        Term::Cast(a) => value(a)?,
        Term::Binary(op, flags, a, b) => binary(op, flags, ty, &value(a)?, &value(b)?, rng)?,
        Term::Select(condition, a, b) => {
            let chosen = if value(condition)?.is_zero() { b } else { a };
            value(chosen)?
        }
        Term::Compare(comparison, a, b) => {
            let (a, b) = (value(a)?, value(b)?);
            BigInt::from(match comparison {
                Comparison::Less => a < b,
                Comparison::LessOrEqual => a <= b,
                Comparison::Equal => a == b,
                Comparison::NotEqual => a != b,
            })
        }
        Term::Not(a) => value(a)?.is_zero().into(),
        Term::And(a, b) => (!value(a)?.is_zero() && !value(b)?.is_zero()).into(),
        Term::Or(a, b) => (!value(a)?.is_zero() || !value(b)?.is_zero()).into(),
    };
    (exact.bits() <= MOST_BITS).then(|| wrap(ty, exact))
}

/// The result before it wraps; `None` if the run stops.
fn binary(op: BinaryOp, flags: NoWrap, ty: Type, a: &BigInt, b: &BigInt, rng: &mut Rng) -> Option<BigInt> {
    let is_shift = matches!(op, BinaryOp::Shl | BinaryOp::Shr);
    if is_shift && (b.is_negative() || ty.width().is_some_and(|width| *b >= width.into())) {
        return Some(any_value(ty, rng));
    }
    for (is_promised, view) in [(flags.signed, ty.viewed(true)), (flags.unsigned, ty.viewed(false))] {
        if is_promised {
            let b = if is_shift { b.clone() } else { wrap(view, b.clone()) };
            exact(op, &wrap(view, a.clone()), &b).filter(|result| wrap(view, result.clone()) == *result)?;
        }
    }
    exact(op, a, b)
}

fn exact(op: BinaryOp, a: &BigInt, b: &BigInt) -> Option<BigInt> {
    let power = || b.to_u64().filter(|&count| count <= MOST_BITS).map(|count| BigInt::from(1) << count);
    Some(match op {
        BinaryOp::Add => a + b,
        BinaryOp::Sub => a - b,
        BinaryOp::Mul => a * b,
        BinaryOp::Div => a.checked_div(b)?,
        BinaryOp::Rem => a - a.checked_div(b)? * b,
        BinaryOp::Shl => a * power()?,
        BinaryOp::Shr => a.div_floor(&power().unwrap_or_else(|| a.abs() + 1)),
        BinaryOp::And => a & b,
        BinaryOp::Or => a | b,
        BinaryOp::Xor => a ^ b,
        BinaryOp::Min => a.min(b).clone(),
        BinaryOp::Max => a.max(b).clone(),
    })
}

/// A moment of a run.
pub(crate) struct Moment<'a> {
    pub(crate) point: Point,
    /// A value for every variable; those of other procedures mean nothing.
    pub(crate) store: &'a [BigInt],
    pub(crate) procedure: Option<u32>,
}

/// Follows one random path of a forward problem for at most `fuel` statements and nodes, and shows
/// `observe` every point on it. It backs out of an edge that stops it and tries another, so what
/// `observe` sees is a tree of real runs.
pub(crate) fn run(graph: &Graph, problem: &Problem, rng: &mut Rng, fuel: u32, observe: &mut dyn FnMut(Moment<'_>)) {
    let terms = &*problem.scope().terms();
    let store = (0..terms.variable_count() as u32).map(|var| any_value(terms.var_type(Var(var)), rng)).collect();
    let roots = problem.procedures.iter().zip(0..).filter(|(procedure, _)| procedure.is_root);
    let starts: Vec<(u32, Option<u32>)> = match problem.procedures.is_empty() {
        true => graph.starts(Direction::Forward).map(|node| (node, None)).collect(),
        false => roots.filter_map(|(procedure, index)| Some((procedure.entry?, Some(index)))).collect(),
    };
    let Some((entry, procedure)) = rng.choice(starts) else { return };
    let mut machine = Machine { graph, problem, terms, rng, observe, store, procedure, fuel, depth: 0 };
    machine
        .site(Site::Boundaries)
        .and_then(|()| machine.site(Site::Boundary(entry)))
        .and_then(|()| machine.walk(entry));
}

/// Its methods return `None` where the run stops.
struct Machine<'a> {
    graph: &'a Graph,
    problem: &'a Problem,
    terms: &'a Terms,
    rng: &'a mut Rng,
    observe: &'a mut dyn FnMut(Moment<'_>),
    store: Vec<BigInt>,
    procedure: Option<u32>,
    fuel: u32,
    depth: usize,
}

impl Machine<'_> {
    /// Runs until it returns from the procedure's exit.
    fn walk(&mut self, mut node: u32) -> Option<()> {
        let exit = self.procedure.and_then(|procedure| self.problem.procedures[procedure as usize].exit);
        loop {
            self.site(Site::Node(node))?;
            let mut choices: Vec<_> = self.graph.onward(node, Direction::Forward).map(Some).collect();
            choices.extend((exit == Some(node)).then_some(None));
            self.rng.shuffle(&mut choices);
            let saved = self.store.clone();
            let taken = choices.into_iter().find(|choice| {
                self.store.clone_from(&saved);
                choice.is_none_or(|(edge, _)| self.site(Site::Edge(edge)).is_some())
            })?;
            let Some((_, next)) = taken else { return Some(()) };
            node = next;
        }
    }

    fn site(&mut self, site: Site) -> Option<()> {
        let statements = self.problem.code().at(site);
        self.pass(Point::before(site))?;
        for (&statement, passed) in statements.iter().zip(1..) {
            self.statement(statement)?;
            if (passed as usize) < statements.len() {
                self.pass(Point { site, offset: passed })?;
            }
        }
        self.pass(Point::after(site))
    }

    fn pass(&mut self, point: Point) -> Option<()> {
        self.fuel = self.fuel.checked_sub(1)?;
        if matches!(point.site, Site::Node(_) | Site::Edge(_)) {
            (self.observe)(Moment { point, store: &self.store, procedure: self.procedure });
        }
        Some(())
    }

    fn values(&mut self, expressions: impl Iterator<Item = Expr>) -> Option<Vec<BigInt>> {
        expressions.map(|expr| evaluate(self.terms, expr, &self.store, self.rng)).collect()
    }

    fn statement(&mut self, statement: Stmt) -> Option<()> {
        match statement {
            Stmt::Assign(pairs) => {
                let pairs = self.problem.code().pairs(pairs);
                let values = self.values(pairs.iter().map(|pair| pair.1))?;
                self.write(pairs.iter().map(|pair| pair.0), values);
                Some(())
            }
            Stmt::Assume(condition) => (!self.values([condition].into_iter())?[0].is_zero()).then_some(()),
            Stmt::Assert { .. } => Some(()),
            Stmt::Call(index) => self.call(&self.problem.calls[index as usize]),
            _ => panic!("the interpreter runs numeric statements only"),
        }
    }

    fn write(&mut self, targets: impl IntoIterator<Item = Var>, values: impl IntoIterator<Item = BigInt>) {
        targets.into_iter().zip(values).for_each(|(target, value)| self.store[target.index()] = value);
    }

    fn forget(&mut self, variables: impl IntoIterator<Item = Var>) {
        variables.into_iter().for_each(|var| self.store[var.index()] = any_value(self.terms.var_type(var), self.rng));
    }

    fn call(&mut self, call: &Call) -> Option<()> {
        let arguments = self.values(call.arguments.iter().copied())?;
        let choices: Vec<_> =
            call.targets.iter().copied().map(Some).chain(call.may_be_unknown.then_some(None)).collect();
        let Some(target) = self.rng.choice(choices)? else {
            self.forget(visible_variables(self.problem, None).into_iter().chain(call.result));
            return Some(());
        };
        let callee = &self.problem.procedures[target as usize];
        let entry = callee.entry.filter(|_| self.depth < MOST_CALLS)?;
        let suspended: Vec<BigInt> = callee.locals.iter().map(|local| self.store[local.index()].clone()).collect();
        self.forget(callee.locals.iter().copied());
        self.write(callee.parameters.iter().copied(), arguments);
        let caller = self.procedure.replace(target);
        self.depth += 1;
        let returned = self.walk(entry);
        (self.procedure, self.depth) = (caller, self.depth - 1);
        let result = callee.result.map(|result| self.store[result.index()].clone());
        self.write(callee.locals.iter().copied(), suspended);
        self.write(call.result, result);
        returned
    }
}

/// The globals, and the locals of `procedure`.
pub(crate) fn visible_variables(problem: &Problem, procedure: Option<u32>) -> Vec<Var> {
    let others = || problem.procedures.iter().zip(0..).filter(|&(_, index)| Some(index) != procedure);
    let all = (0..problem.scope().terms().variable_count() as u32).map(Var);
    let all = all.filter(|&var| !problem.scope().terms().is_ghost(var));
    all.filter(|var| !others().any(|(other, _)| other.locals.contains(var))).collect()
}

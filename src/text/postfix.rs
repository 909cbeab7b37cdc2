//! An expression as it was written, and how its literals get their types.
//!
//! Types flow up from variables and casts as items arrive, and then down to the literals and `?`.

use super::operators::Infix;
use crate::error::{Error, Result, ensure, error};
use crate::limits;
use crate::number::Int;
use crate::program::{BinaryOp, BitCount, Expr, NoWrap, Overflow, Terms, Type, UnaryOp, Var};

/// Variables and the casts that type literals are items too, though the limit on terms does not count them.
const MOST_ITEMS: usize = 4 * limits::EXPRESSION_SIZE as usize;

#[derive(Clone)]
pub(crate) enum Operator {
    Number {
        magnitude: Int,
        is_negated: bool,
    },
    Truth(bool),
    Any,
    Var(Var, Type),
    Unary(UnaryOp),
    Count(BitCount),
    Not,
    Cast(Type),
    /// Adds flags to the operator inside it.
    Promise(NoWrap),
    /// Turns the operator inside it into an [`Operator::Overflow`].
    OverflowOf {
        signed: bool,
    },
    Overflow {
        op: BinaryOp,
        signed: bool,
    },
    Infix(Infix, NoWrap),
    Select,
}

impl Operator {
    pub(super) fn arity(&self) -> usize {
        match self {
            Operator::Number { .. } | Operator::Truth(_) | Operator::Any | Operator::Var(..) => 0,
            Operator::Unary(_) | Operator::Count(_) | Operator::Not | Operator::Cast(_) => 1,
            Operator::Promise(_) | Operator::OverflowOf { .. } => 1,
            Operator::Infix(..) | Operator::Overflow { .. } => 2,
            Operator::Select => 3,
        }
    }

    /// The associative operator of which this can be one link in a chain.
    fn chain(&self) -> Option<Infix> {
        use BinaryOp::{Add, And, Mul, Or, Sub, Xor};
        match *self {
            Operator::Infix(_, flags) if flags != NoWrap::default() => None,
            Operator::Infix(Infix::Arithmetic(Sub), _) => Some(Infix::Arithmetic(Add)),
            Operator::Infix(infix @ (Infix::And | Infix::Or | Infix::Arithmetic(Add | Mul | And | Or | Xor)), _) => {
                Some(infix)
            }
            _ => None,
        }
    }
}

struct Item {
    operator: Operator,
    /// Indices of earlier items.
    operands: [usize; 3],
    offset: usize,
    ty: Option<Type>,
    depth: u32,
    /// Whether it is the left operand of the next link in a chain.
    is_continued: bool,
}

#[derive(Default)]
pub(crate) struct Postfix {
    items: Vec<Item>,
    /// The items that are no one's operand yet.
    roots: Vec<usize>,
    built: Vec<Expr>,
}

impl Postfix {
    pub(crate) fn clear(&mut self) {
        self.items.clear();
        self.roots.clear();
        self.built.clear();
    }

    /// Applies `operator` to the latest roots. `offset` says where it was written.
    pub(crate) fn push(&mut self, operator: Operator, offset: usize) -> Result<()> {
        let is_full = self.items.len() == MOST_ITEMS;
        match (&operator, self.items.last_mut().map(|item| &mut item.operator)) {
            // The sign belongs to the literal, or a type's least value could not be written.
            (Operator::Unary(UnaryOp::Negate), Some(Operator::Number { is_negated: is_negated @ false, .. })) => {
                *is_negated = true;
                return Ok(());
            }
            (Operator::Promise(more), Some(Operator::Infix(Infix::Arithmetic(_), flags))) => {
                *flags = NoWrap { signed: flags.signed || more.signed, unsigned: flags.unsigned || more.unsigned };
                return Ok(());
            }
            (Operator::Promise(_), _) => {
                return Err(error!(Type, "only +, -, * and << take no-overflow flags"));
            }
            (&Operator::OverflowOf { signed }, _) => return self.ask_for_overflow(signed, offset),
            _ if is_full => {
                let most = limits::EXPRESSION_SIZE;
                return Err(error!(Limit, "the expression has more than {most} operators"));
            }
            _ => {}
        }
        let mut operands = [0; 3];
        let first = self.roots.len() - operator.arity();
        operands.iter_mut().zip(self.roots.drain(first..)).for_each(|(operand, root)| *operand = root);
        let of = |operand: usize| self.items[operands[operand]].ty;
        let ty = match operator {
            Operator::Number { .. } | Operator::Any => None,
            Operator::Var(_, ty) | Operator::Cast(ty) => Some(ty),
            Operator::Unary(_) | Operator::Count(_) | Operator::Promise(_) => of(0),
            Operator::Infix(Infix::Arithmetic(_), _) => of(0).or(of(1)),
            Operator::Select => of(1).or(of(2)),
            Operator::Truth(_) | Operator::Not | Operator::Infix(..) => Some(Type::Condition),
            Operator::OverflowOf { .. } | Operator::Overflow { .. } => Some(Type::Condition),
        };
        let depth =
            operands[..operator.arity()].iter().map(|&operand| self.items[operand].depth).max().unwrap_or(0) + 1;
        if let Some(chain) = operator.chain() {
            let left = &mut self.items[operands[0]];
            left.is_continued = left.operator.chain() == Some(chain);
        }
        self.roots.push(self.items.len());
        self.items.push(Item { operator, operands, offset, ty, depth, is_continued: false });
        Ok(())
    }

    /// Replaces the latest item, an arithmetic operator, by the condition that it overflows.
    fn ask_for_overflow(&mut self, signed: bool, offset: usize) -> Result<()> {
        let Some(item) = self.items.last_mut() else { return Err(no_overflow_condition()) };
        let Operator::Infix(Infix::Arithmetic(op), NoWrap { signed: false, unsigned: false }) = item.operator else {
            return Err(no_overflow_condition());
        };
        item.operator = Operator::Overflow { op, signed };
        item.ty = Some(Type::Condition);
        item.offset = offset;
        let left = item.operands[0];
        self.items[left].is_continued = false;
        Ok(())
    }

    /// Adds the terms of a complete expression. `blame` gets an error and the offset of the item that caused it.
    pub(crate) fn build(
        &mut self,
        wanted: Type,
        terms: &mut Terms,
        blame: impl Fn(Error, usize) -> Error,
    ) -> Result<Expr> {
        let root = self.items.len() - 1;
        self.suggest(root, wanted);
        (0..=root).rev().for_each(|index| self.type_operands(index));
        // A sum of a thousand terms does not look nested, and should not be refused as if it were.
        let is_too_deep = self.items[root].depth > u32::from(limits::EXPRESSION_DEPTH);
        for item in &self.items {
            let expr = match item.operator.chain().filter(|_| is_too_deep) {
                Some(_) if item.is_continued => Ok(self.built[item.operands[0]]),
                Some(chain) => self.build_chain(item, chain, terms),
                None => item.build(&self.built, terms),
            };
            self.built.push(expr.map_err(|error| blame(error, item.offset))?);
        }
        Ok(self.built[root])
    }

    /// Builds the chain that ends in `link` as a balanced tree.
    fn build_chain<'a>(&'a self, mut link: &'a Item, chain: Infix, terms: &mut Terms) -> Result<Expr> {
        let (subtraction, mut joined, mut subtracted) = (Infix::Arithmetic(BinaryOp::Sub), Vec::new(), Vec::new());
        loop {
            let is_subtracted = matches!(link.operator, Operator::Infix(infix, _) if infix == subtraction);
            if is_subtracted { &mut subtracted } else { &mut joined }.push(self.built[link.operands[1]]);
            if !self.items[link.operands[0]].is_continued {
                break;
            }
            link = &self.items[link.operands[0]];
        }
        joined.push(self.built[link.operands[0]]);
        joined.reverse();
        let joined = balanced(chain, &joined, terms)?;
        if subtracted.is_empty() {
            return Ok(joined);
        }
        let subtracted = balanced(chain, &subtracted, terms)?;
        apply(subtraction, NoWrap::default(), joined, subtracted, terms)
    }

    fn suggest(&mut self, index: usize, ty: Type) {
        let item = &mut self.items[index];
        let suits = ty != Type::Condition || matches!(item.operator, Operator::Any);
        item.ty.get_or_insert(if suits { ty } else { Type::Int });
    }

    fn type_operands(&mut self, index: usize) {
        let Item { ref operator, operands, ty, .. } = self.items[index];
        let (own, [first, second, _]) = (ty.unwrap_or(Type::Int), operands.map(|operand| &self.items[operand]));
        let types = match operator {
            // Literals in a cast are exact until it wraps them.
            Operator::Cast(_) if !matches!(first.operator, Operator::Any) => [Type::Int; 3],
            Operator::Infix(Infix::Compare(_) | Infix::Mirrored(_), _) | Operator::Overflow { .. } => {
                [first.ty.or(second.ty).unwrap_or(Type::Int); 3]
            }
            Operator::Select => [Type::Condition, own, own],
            _ => [own; 3],
        };
        for (operand, ty) in operands.into_iter().zip(types).take(operator.arity()) {
            self.suggest(operand, ty);
        }
    }
}

impl Item {
    fn build(&self, built: &[Expr], terms: &mut Terms) -> Result<Expr> {
        let (ty, operand) = (self.ty.unwrap_or(Type::Int), |index: usize| built[self.operands[index]]);
        match self.operator {
            Operator::Number { ref magnitude, is_negated } => {
                let value = if is_negated { -magnitude } else { magnitude.clone() };
                // For an unsigned type, `-1` is the negation of 1, which wraps.
                let fits = ty.contains(&value) || ty.contains(magnitude);
                ensure!(fits, Type, "{value} does not fit {ty}; to wrap it, write {ty}({value})");
                terms.constant(ty, ty.wrap(&value))
            }
            Operator::Truth(holds) => terms.truth(holds),
            Operator::Any => terms.any(ty),
            Operator::Var(var, _) => Ok(var.into()),
            Operator::Unary(op) => terms.unary(op, operand(0)),
            Operator::Count(count) => terms.count(count, operand(0)),
            Operator::Overflow { op, signed } => {
                terms.overflow(Overflow { op, signed, left: operand(0), right: operand(1) })
            }
            Operator::OverflowOf { .. } => Err(no_overflow_condition()),
            Operator::Not => terms.not(operand(0)),
            Operator::Cast(_) | Operator::Promise(_) => terms.cast(ty, operand(0)),
            Operator::Infix(infix, flags) => apply(infix, flags, operand(0), operand(1), terms),
            Operator::Select => terms.select(operand(0), operand(1), operand(2)),
        }
    }
}

fn no_overflow_condition() -> Error {
    error!(Type, "only +, - and * have an overflow condition, and not inside nsw or nuw")
}

fn apply(infix: Infix, flags: NoWrap, left: Expr, right: Expr, terms: &mut Terms) -> Result<Expr> {
    match infix {
        Infix::Arithmetic(op) => terms.binary(op, flags, left, right),
        Infix::Compare(comparison) => terms.compare(comparison, left, right),
        // Checked as written, so that a message names the sides as the reader sees them.
        Infix::Mirrored(comparison) if terms.ty(left) != terms.ty(right) => terms.compare(comparison, left, right),
        Infix::Mirrored(comparison) => terms.compare(comparison, right, left),
        Infix::And => terms.and(left, right),
        Infix::Or => terms.or(left, right),
    }
}

fn balanced(infix: Infix, operands: &[Expr], terms: &mut Terms) -> Result<Expr> {
    if let [only] = operands {
        return Ok(*only);
    }
    let (left, right) = operands.split_at(operands.len() / 2);
    apply(infix, NoWrap::default(), balanced(infix, left, terms)?, balanced(infix, right, terms)?, terms)
}

//! Writes expressions and statements so that the parser reads back the same terms.

use std::io::{self, Write};

use super::names::Names;
use super::operators::{Infix, Level};
use crate::error::error;
use crate::problem::Problem;
use crate::program::{BinaryOp, BitCount, Call, Comparison, Expr, Overflow, Stmt, Term, Terms, Type, UnaryOp, Var};

pub(super) struct Printer<'a> {
    pub(super) out: &'a mut dyn Write,
    pub(super) problem: &'a Problem,
    pub(super) terms: &'a Terms,
    pub(super) names: &'a Names,
}

impl Printer<'_> {
    pub(super) fn put(&mut self, text: &str) -> io::Result<()> {
        self.out.write_all(text.as_bytes())
    }

    /// Writes each item with `write`, and `separator` between them.
    pub(super) fn list<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        separator: &str,
        mut write: impl FnMut(&mut Self, T) -> io::Result<()>,
    ) -> io::Result<()> {
        items.into_iter().enumerate().try_for_each(|(index, item)| {
            self.put(if index == 0 { "" } else { separator })?;
            write(self, item)
        })
    }

    pub(super) fn variable(&mut self, var: Var) -> io::Result<()> {
        self.put(&self.names.variables[var.index()])
    }

    pub(super) fn statement(&mut self, statement: Stmt) -> io::Result<()> {
        let code = self.problem.code();
        match statement {
            Stmt::GenKill { generated, killed } => match (code.numbers(generated), code.numbers(killed)) {
                (generated, []) => self.numbers("gen", generated),
                ([], killed) => self.numbers("kill", killed),
                (generated, killed) => self.numbers("kill", killed).and_then(|()| self.numbers(" gen", generated)),
            },
            // Only a problem that the solver has made for itself has one.
            Stmt::Turn(_) => Ok(()),
            Stmt::Table(entries) => super::lattices::write_map(code.numbers(entries), self.problem.domain(), self.out)
                .unwrap_or_else(|| self.numbers("table", code.numbers(entries))),
            // There is no text for assigning nothing, and later statements keep their offsets.
            Stmt::Assign(pairs) if code.pairs(pairs).is_empty() => self.put("assume true"),
            Stmt::Assign(pairs) => {
                self.list(code.pairs(pairs), ", ", |printer, pair| printer.variable(pair.0))?;
                self.put(" := ")?;
                self.list(code.pairs(pairs), ", ", |printer, pair| printer.expression(pair.1))
            }
            Stmt::Assume(condition) => self.put("assume ").and_then(|()| self.expression(condition)),
            Stmt::Assert { condition, label } => {
                self.put("assert ")?;
                self.expression(condition)?;
                write!(self.out, " @ {label}")
            }
            Stmt::Call(index) => self.call(&self.problem.calls[index as usize]),
            Stmt::Callback(_) => Err(error!(Unsupported, "a callback cannot be written as text").into()),
        }
    }

    fn numbers(&mut self, keyword: &str, numbers: &[u32]) -> io::Result<()> {
        self.put(keyword)?;
        numbers.iter().try_for_each(|number| write!(self.out, " {number}"))
    }

    fn call(&mut self, call: &Call) -> io::Result<()> {
        if let Some(result) = call.result {
            self.variable(result)?;
            self.put(" := ")?;
        }
        self.put("call ")?;
        let targets = call.targets.iter().map(|&target| self.names.procedures[target as usize].as_str());
        self.list(targets.chain(call.may_be_unknown.then_some("?")), " | ", Self::put)?;
        self.put("(")?;
        self.list(&call.arguments, ", ", |printer, &argument| {
            printer.typed_expression(argument, !call.targets.is_empty())
        })?;
        self.put(")")
    }

    /// For a place whose type the parser knows.
    pub(super) fn expression(&mut self, expr: Expr) -> io::Result<()> {
        self.typed_expression(expr, true)
    }

    /// Unless the surroundings say the type, the text does.
    fn typed_expression(&mut self, expr: Expr, is_typed: bool) -> io::Result<()> {
        let mut pending = vec![Piece::Term(expr, Level::Or, is_typed)];
        while let Some(piece) = pending.pop() {
            match piece {
                Piece::Text(text) => self.put(text)?,
                Piece::Cast(ty) => write!(self.out, "{ty}(")?,
                Piece::Leaf(expr, is_typed) => self.leaf(expr, is_typed)?,
                Piece::Term(expr, level, is_typed) => {
                    let (own, pieces) = layout(self.terms, expr, is_typed);
                    self.put(if own < level { "(" } else { "" })?;
                    pending.extend((own < level).then_some(Piece::Text(")")));
                    pending.extend(pieces.into_iter().rev());
                }
            }
        }
        Ok(())
    }

    fn leaf(&mut self, expr: Expr, is_typed: bool) -> io::Result<()> {
        if let Term::Var(var) = self.terms.term(expr) {
            return self.variable(var);
        }
        match (self.terms.ty(expr), self.terms.as_constant(expr), is_typed) {
            (Type::Condition, Some(value), _) => self.put(if value.is_zero() { "false" } else { "true" }),
            (Type::Condition, None, false) => self.put("not ?"),
            (ty, Some(value), false) => write!(self.out, "{ty}({value})"),
            (ty, None, false) => write!(self.out, "{ty}(?)"),
            (_, Some(value), true) => write!(self.out, "{value}"),
            (_, None, true) => self.put("?"),
        }
    }
}

/// A part of an expression that is still to be written. Each truth value is whether the surroundings say its type.
#[derive(Clone, Copy)]
enum Piece {
    Text(&'static str),
    /// The type and the opening bracket.
    Cast(Type),
    Leaf(Expr, bool),
    /// In brackets if it binds more loosely than the level.
    Term(Expr, Level, bool),
}

/// How tightly the top of `expr` binds, and its parts from left to right.
fn layout(terms: &Terms, expr: Expr, is_typed: bool) -> (Level, Vec<Piece>) {
    use Piece::Text;
    let is_bare = |operand| matches!(terms.term(operand), Term::Literal(_) | Term::Any);
    // The parser would merge a bare literal or `?` into a sign or a cast.
    let guarded = |operand, level, is_typed| match is_bare(operand) {
        true => Piece::Leaf(operand, false),
        false => Piece::Term(operand, level, is_typed),
    };
    // Two operands have one type, which one of them says if the surroundings do not.
    let pair = |left, right, [first, second]: [Level; 2], is_typed: bool| {
        (Piece::Term(left, first, is_typed || is_bare(left)), Piece::Term(right, second, is_typed || !is_bare(left)))
    };
    let function = |head: &[Piece], left, right| {
        let (left, right) = pair(left, right, [Level::Or; 2], is_typed);
        (Level::Operand, [head, &[left, Text(", "), right, Text(")")]].concat())
    };
    let infix = |operator: Infix, left, right, is_typed| match operator.spelling() {
        Some((symbol, level)) => {
            let (left, right) = pair(left, right, [level, level.tighter()], is_typed);
            (level, vec![left, Text(" "), Text(symbol), Text(" "), right])
        }
        None => {
            function(&[Text(if operator == Infix::Arithmetic(BinaryOp::Min) { "min(" } else { "max(" })], left, right)
        }
    };
    if let Some(Overflow { op, signed, left, right }) = terms.as_overflow(expr) {
        let name = Text(if signed { "signed_overflow(" } else { "unsigned_overflow(" });
        let (_, operation) = infix(Infix::Arithmetic(op), left, right, false);
        return (Level::Operand, [&[name], &operation[..], &[Text(")")]].concat());
    }
    match terms.term(expr) {
        Term::Var(_) | Term::Literal(_) | Term::Any => {
            (Level::Operand, vec![Piece::Leaf(expr, is_typed || terms.ty(expr) == Type::Int)])
        }
        Term::Unary(op, operand) => {
            let sign = Text(if op == UnaryOp::Negate { "-" } else { "~" });
            (Level::Prefix, vec![sign, guarded(operand, Level::Prefix, is_typed)])
        }
        Term::Count(count, operand) => {
            let name = match count {
                BitCount::Ones => "popcount(",
                BitCount::LeadingZeros => "leading_zeros(",
                BitCount::TrailingZeros => "trailing_zeros(",
            };
            (Level::Operand, vec![Text(name), Piece::Term(operand, Level::Or, is_typed), Text(")")])
        }
        Term::Cast(operand) => {
            (Level::Operand, vec![Piece::Cast(terms.ty(expr)), guarded(operand, Level::Or, false), Text(")")])
        }
        Term::Binary(op, flags, left, right) => {
            let promises = [(flags.unsigned, "nuw("), (flags.signed, "nsw(")].into_iter().filter(|promise| promise.0);
            promises.fold(infix(Infix::Arithmetic(op), left, right, is_typed), |(_, inner), (_, name)| {
                (Level::Operand, [&[Text(name)], &inner[..], &[Text(")")]].concat())
            })
        }
        Term::Select(condition, then, otherwise) => {
            function(&[Text("select("), Piece::Term(condition, Level::Or, true), Text(", ")], then, otherwise)
        }
        Term::Compare(order @ (Comparison::Less | Comparison::LessOrEqual), left, right) if is_bare(left) => {
            infix(Infix::Mirrored(order), right, left, false)
        }
        Term::Compare(comparison, left, right) => infix(Infix::Compare(comparison), left, right, false),
        Term::Not(operand) => (Level::Not, vec![Text("not "), Piece::Term(operand, Level::Not, true)]),
        Term::And(left, right) => infix(Infix::And, left, right, true),
        Term::Or(left, right) => infix(Infix::Or, left, right, true),
    }
}

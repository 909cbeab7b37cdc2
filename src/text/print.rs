//! Writes expressions and statements so that the parser reads back the same terms.

use std::io::{self, Write};

use super::names::Names;
use super::operators::{Infix, Level};
use crate::error::error;
use crate::program::{BinaryOp, Call, Comparison, Expr, NoWrap, Stmt, Term, Terms, Type, UnaryOp, Var};
use crate::solver::Problem;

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
            printer.term(argument, Level::Or, !call.targets.is_empty())
        })?;
        self.put(")")
    }

    /// For a place whose type the parser knows.
    pub(super) fn expression(&mut self, expr: Expr) -> io::Result<()> {
        self.term(expr, Level::Or, true)
    }

    /// Brackets what binds more loosely than `level`. Unless the surroundings say the type, the text does.
    fn term(&mut self, expr: Expr, level: Level, is_typed: bool) -> io::Result<()> {
        let (term, ty) = (self.terms.term(expr), self.terms.ty(expr));
        let own = match term {
            Term::Binary(op, NoWrap { signed: false, unsigned: false }, ..) => {
                Infix::Arithmetic(op).spelling().map_or(Level::Operand, |spelling| spelling.1)
            }
            Term::Unary(..) => Level::Prefix,
            Term::Compare(..) => Level::Compare,
            Term::Not(_) => Level::Not,
            Term::And(..) => Level::And,
            Term::Or(..) => Level::Or,
            _ => Level::Operand,
        };
        self.put(if own < level { "(" } else { "" })?;
        match term {
            Term::Var(var) => self.variable(var),
            Term::Literal(_) | Term::Any => self.leaf(expr, is_typed || ty == Type::Int),
            Term::Unary(op, operand) => {
                self.put(if op == UnaryOp::Negate { "-" } else { "~" })?;
                self.guarded(operand, Level::Prefix, is_typed)
            }
            Term::Cast(operand) => {
                self.open_cast(ty)?;
                self.guarded(operand, Level::Or, false)?;
                self.put(")")
            }
            Term::Binary(op, flags, left, right) => self.arithmetic(op, flags, [left, right], is_typed),
            Term::Select(condition, then, otherwise) => {
                self.put("select(")?;
                self.expression(condition)?;
                self.put(", ")?;
                self.pair([then, otherwise], ", ", [Level::Or; 2], is_typed)?;
                self.put(")")
            }
            Term::Compare(comparison @ (Comparison::Less | Comparison::LessOrEqual), left, right)
                if self.terms.as_constant(left).is_some() =>
            {
                self.infix(Infix::Mirrored(comparison), [right, left], false)
            }
            Term::Compare(comparison, left, right) => self.infix(Infix::Compare(comparison), [left, right], false),
            Term::Not(operand) => self.put("not ").and_then(|()| self.term(operand, Level::Not, true)),
            Term::And(left, right) => self.infix(Infix::And, [left, right], true),
            Term::Or(left, right) => self.infix(Infix::Or, [left, right], true),
        }?;
        self.put(if own < level { ")" } else { "" })
    }

    /// The operand of a sign or a cast, into which the parser would merge a bare literal or `?`.
    fn guarded(&mut self, operand: Expr, level: Level, is_typed: bool) -> io::Result<()> {
        match self.terms.term(operand) {
            Term::Literal(_) | Term::Any => self.leaf(operand, false),
            _ => self.term(operand, level, is_typed),
        }
    }

    fn open_cast(&mut self, ty: Type) -> io::Result<()> {
        write!(self.out, "{ty}(")
    }

    fn leaf(&mut self, expr: Expr, is_typed: bool) -> io::Result<()> {
        let value = self.terms.as_constant(expr);
        match (self.terms.ty(expr), value) {
            (Type::Condition, Some(value)) => self.put(if value.is_zero() { "false" } else { "true" }),
            (Type::Condition, None) if !is_typed => self.put("not ?"),
            (ty, _) if !is_typed => {
                self.open_cast(ty).and_then(|()| self.leaf(expr, true)).and_then(|()| self.put(")"))
            }
            (_, Some(value)) => write!(self.out, "{value}"),
            (_, None) => self.put("?"),
        }
    }

    fn arithmetic(&mut self, op: BinaryOp, flags: NoWrap, operands: [Expr; 2], is_typed: bool) -> io::Result<()> {
        if matches!(op, BinaryOp::Min | BinaryOp::Max) {
            self.put(if op == BinaryOp::Min { "min(" } else { "max(" })?;
            self.pair(operands, ", ", [Level::Or; 2], is_typed)?;
            return self.put(")");
        }
        self.put(if flags.signed { "nsw(" } else { "" })?;
        self.put(if flags.unsigned { "nuw(" } else { "" })?;
        self.infix(Infix::Arithmetic(op), operands, is_typed)?;
        self.put(&"))"[..usize::from(flags.signed) + usize::from(flags.unsigned)])
    }

    fn infix(&mut self, infix: Infix, operands: [Expr; 2], is_typed: bool) -> io::Result<()> {
        let (symbol, level) = infix.spelling().ok_or_else(|| error!(Internal, "an operator has no symbol"))?;
        self.pair(operands, &format!(" {symbol} "), [level, level.tighter()], is_typed)
    }

    /// Two operands of one type, which one of them says if the surroundings do not.
    fn pair(
        &mut self,
        [left, right]: [Expr; 2],
        separator: &str,
        levels: [Level; 2],
        is_typed: bool,
    ) -> io::Result<()> {
        let left_is_leaf = matches!(self.terms.term(left), Term::Literal(_) | Term::Any);
        self.term(left, levels[0], is_typed || left_is_leaf)?;
        self.put(separator)?;
        self.term(right, levels[1], is_typed || !left_is_leaf)
    }
}

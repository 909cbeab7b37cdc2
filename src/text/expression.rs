//! Reads an expression into postfix order, with Dijkstra's shunting yard, so that nothing recurses.

use super::Symbols;
use super::operators::{Infix, Level};
use super::postfix::{Operator, Postfix};
use super::source::Location;
use super::tokens::{Kind, Tokens};
use crate::error::{Result, error};
use crate::limits;
use crate::program::{BinaryOp, BitCount, Expr, NoWrap, Terms, Type, UnaryOp};

/// A level of a term can take a bracket and two flags in text.
const MOST_PENDING: usize = 8 * limits::EXPRESSION_DEPTH as usize;

/// What has been opened and still lacks operands.
enum Pending {
    Operator(Operator, Level),
    /// A bracket, the function before it if any, and how many commas are still to come.
    Bracket(Option<Operator>, usize),
}

/// Keeps its buffers from one expression to the next.
#[derive(Default)]
pub(super) struct ExpressionReader {
    postfix: Postfix,
    /// Each with its offset in the line.
    pending: Vec<(Pending, usize)>,
}

impl ExpressionReader {
    /// Reads as far as the expression goes. Literals and `?` that no operand gives a type take `wanted`.
    pub(super) fn read(
        &mut self,
        tokens: &mut Tokens<'_>,
        wanted: Type,
        terms: &mut Terms,
        symbols: &dyn Symbols,
    ) -> Result<Expr> {
        self.postfix.clear();
        self.pending.clear();
        loop {
            self.operand(tokens, terms, symbols)?;
            if !self.continuation(tokens)? {
                return self
                    .postfix
                    .build(wanted, terms, |error, offset| Location { offset, ..tokens.place }.blame(error));
            }
        }
    }

    /// Reads prefixes and opening brackets, and the leaf that follows them.
    fn operand(&mut self, tokens: &mut Tokens<'_>, terms: &Terms, symbols: &dyn Symbols) -> Result<()> {
        loop {
            let place = tokens.place;
            let is_word = |word| tokens.text == word && symbols.find_variable(word).is_none();
            let opened = match tokens.text {
                "(" => Pending::Bracket(None, 0),
                "-" => Pending::Operator(Operator::Unary(UnaryOp::Negate), Level::Prefix),
                "~" => Pending::Operator(Operator::Unary(UnaryOp::Complement), Level::Prefix),
                "not" if starts_operand(tokens.following()) || is_word("not") => {
                    Pending::Operator(Operator::Not, Level::Not)
                }
                name if tokens.kind == Kind::Name && tokens.following().text == "(" => {
                    let function = function(name).map_err(|error| place.blame(error))?;
                    tokens.advance();
                    Pending::Bracket(Some(function.clone()), function.arity() - 1)
                }
                _ => {
                    let leaf = if tokens.kind == Kind::Number {
                        Operator::Number { magnitude: tokens.integer("a number")?, is_negated: false }
                    } else if is_word("true") || is_word("false") {
                        Operator::Truth(tokens.advance() == "true")
                    } else if tokens.eat("?") {
                        Operator::Any
                    } else {
                        let var = tokens.name("an expression", |name| symbols.variable(name, terms))?;
                        Operator::Var(var, terms.var_type(var))
                    };
                    return self.emit(leaf, place);
                }
            };
            self.open(opened, place)?;
            tokens.advance();
        }
    }

    /// Reads closing brackets, and returns whether an operator or a comma then asks for another operand.
    fn continuation(&mut self, tokens: &mut Tokens<'_>) -> Result<bool> {
        loop {
            if let Some((infix, level)) = Infix::spelt(tokens.text) {
                if self.reduce(level, tokens.place)? == Some(Level::Compare) && level == Level::Compare {
                    return Err(tokens.place.blame(error!(Syntax, "comparisons do not chain; join them with `and`")));
                }
                self.open(Pending::Operator(Operator::Infix(infix, NoWrap::default()), level), tokens.place)?;
                tokens.advance();
                return Ok(true);
            }
            self.reduce(Level::Or, tokens.place)?;
            let Some((Pending::Bracket(function, commas), offset)) = self.pending.pop() else { return Ok(false) };
            if commas > 0 {
                tokens.expect(",")?;
                self.pending.push((Pending::Bracket(function, commas - 1), offset));
                return Ok(true);
            }
            tokens.expect(")")?;
            if let Some(function) = function {
                self.emit(function, Location { offset, ..tokens.place })?;
            }
        }
    }

    fn emit(&mut self, operator: Operator, place: Location<'_>) -> Result<()> {
        self.postfix.push(operator, place.offset).map_err(|error| place.blame(error))
    }

    fn open(&mut self, pending: Pending, place: Location<'_>) -> Result<()> {
        if self.pending.len() == MOST_PENDING {
            let deepest = limits::EXPRESSION_DEPTH;
            return Err(place.blame(error!(Limit, "the expression is nested more than {deepest} deep")));
        }
        self.pending.push((pending, place.offset));
        Ok(())
    }

    /// Completes the operators that bind at least as tightly as `level`, and returns the last one's level.
    fn reduce(&mut self, level: Level, place: Location<'_>) -> Result<Option<Level>> {
        let binds = |top: &mut (Pending, usize)| matches!(top.0, Pending::Operator(_, own) if own >= level);
        let mut last = None;
        while let Some((Pending::Operator(operator, own), offset)) = self.pending.pop_if(binds) {
            self.emit(operator, Location { offset, ..place })?;
            last = Some(own);
        }
        Ok(last)
    }
}

/// Whether the token can only begin an operand, so that a `not` before it is no variable.
fn starts_operand(tokens: Tokens<'_>) -> bool {
    match tokens.kind {
        Kind::Name => Infix::spelt(tokens.text).is_none(),
        Kind::Number => true,
        Kind::Symbol | Kind::End => matches!(tokens.text, "(" | "~" | "?"),
    }
}

fn function(name: &str) -> Result<Operator> {
    let arithmetic = |op| Operator::Infix(Infix::Arithmetic(op), NoWrap::default());
    Ok(match name {
        "min" => arithmetic(BinaryOp::Min),
        "max" => arithmetic(BinaryOp::Max),
        "select" => Operator::Select,
        "popcount" => Operator::Count(BitCount::Ones),
        "leading_zeros" => Operator::Count(BitCount::LeadingZeros),
        "trailing_zeros" => Operator::Count(BitCount::TrailingZeros),
        "signed_overflow" => Operator::OverflowOf { signed: true },
        "unsigned_overflow" => Operator::OverflowOf { signed: false },
        "nsw" => Operator::Promise(NoWrap { signed: true, unsigned: false }),
        "nuw" => Operator::Promise(NoWrap { signed: false, unsigned: true }),
        _ => Operator::Cast(Type::from_name(name).ok_or_else(|| {
            error!(
                Syntax,
                "`{name}` is neither a type nor min, max, select, nsw, nuw, popcount, leading_zeros, trailing_zeros, \
                 signed_overflow or unsigned_overflow; a procedure needs `call`"
            )
        })?),
    })
}

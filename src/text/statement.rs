//! Reads a list of statements into a site of a problem.

use super::Symbols;
use super::expression::ExpressionReader;
use super::tokens::{Kind, Tokens};
use crate::domain::Bits;
use crate::error::{Result, TryGrow, error};
use crate::problem::Problem;
use crate::program::{Action, Call, Expr, Site, Type, Var};

/// Buffers that are kept from one line to the next.
#[derive(Default)]
pub(super) struct Scratch {
    expressions: ExpressionReader,
    numbers: Vec<u32>,
    pairs: Vec<(Var, Expr)>,
}

pub(super) struct StatementReader<'r, 'a> {
    pub(super) tokens: Tokens<'a>,
    pub(super) problem: &'r mut Problem,
    pub(super) site: Site,
    pub(super) symbols: &'r dyn Symbols,
    pub(super) scratch: &'r mut Scratch,
}

impl StatementReader<'_, '_> {
    /// Reads to the end of the line.
    pub(super) fn statements(&mut self) -> Result<()> {
        while self.tokens.kind != Kind::End {
            if self.tokens.eat(";") {
                continue;
            }
            self.statement()?;
            if self.tokens.kind != Kind::End && !self.tokens.eat(";") {
                return Err(self.tokens.expected("`;` or the end of the line"));
            }
        }
        Ok(())
    }

    /// Reads the facts of a `boundary` line.
    pub(super) fn boundary_facts(&mut self) -> Result<()> {
        let place = self.tokens.place;
        self.scratch.numbers.clear();
        self.facts()?;
        self.tokens.expect_end()?;
        if self.scratch.numbers.is_empty() {
            return Ok(());
        }
        let action = Action::GenKill { generated: &self.scratch.numbers, killed: &[] };
        self.problem.add(self.site, action).map_err(|error| place.blame(error))
    }

    fn statement(&mut self) -> Result<()> {
        let (start, next) = (self.tokens, self.tokens.following());
        if matches!(next.text, ":=" | ",") {
            return self.assignment();
        }
        self.tokens = next;
        self.scratch.numbers.clear();
        let added = match start.text {
            "gen" | "kill" => {
                let first_count = self.facts()?;
                if start.text == "kill" && self.tokens.eat("gen") {
                    self.facts()?;
                }
                let (first, second) = self.scratch.numbers.split_at(first_count);
                let (generated, killed) = if start.text == "gen" { (first, second) } else { (second, first) };
                self.problem.add(self.site, Action::GenKill { generated, killed })
            }
            "table" => {
                while self.tokens.kind == Kind::Number {
                    self.scratch.numbers.try_push(self.tokens.index("an element")?)?;
                }
                self.problem.add(self.site, Action::Table(&self.scratch.numbers))
            }
            "map" => {
                let table = super::lattices::read_map(&mut self.tokens, self.problem.domain())?;
                self.problem.add(self.site, Action::Table(&table))
            }
            "assume" => {
                let condition = self.condition()?;
                self.problem.add(self.site, Action::Assume(condition))
            }
            "assert" => {
                let condition = self.condition()?;
                let label = if self.tokens.eat("@") { self.tokens.index("a label")? } else { start.place.line.number };
                match self.site {
                    Site::Node(_) | Site::Edge(_) => self.problem.add_assert(self.site, condition, label),
                    _ => Err(error!(Unsupported, "a boundary cannot have an assertion")),
                }
            }
            "call" => return self.call(None),
            _ if next.text == "=" => return Err(next.expected("`:=`")),
            _ => return Err(start.expected("a statement (gen, kill, assume, assert, call or `x := e`)")),
        };
        added.map_err(|error| start.place.blame(error))
    }

    /// Appends to the scratch numbers, and returns how many those are.
    fn facts(&mut self) -> Result<usize> {
        while self.tokens.kind == Kind::Number {
            let place = self.tokens.place;
            let fact = self.tokens.index("a fact")?;
            if let Some(bits) = self.problem.domain().downcast::<Bits>() {
                bits.check_facts(&[fact]).map_err(|error| place.blame(error))?;
            }
            self.scratch.numbers.try_push(fact)?;
        }
        Ok(self.scratch.numbers.len())
    }

    fn expression(&mut self, wanted: Type) -> Result<Expr> {
        let terms = &mut self.problem.scope().terms_mut();
        self.scratch.expressions.read(&mut self.tokens, wanted, terms, self.symbols)
    }

    fn condition(&mut self) -> Result<Expr> {
        let place = self.tokens.place;
        let condition = self.expression(Type::Condition)?;
        if self.tokens.text == "=" {
            return Err(self.tokens.expected("`==`"));
        }
        self.problem.scope().terms().check_condition(condition).map_err(|error| place.blame(error))?;
        Ok(condition)
    }

    fn type_of(&self, var: Var) -> Type {
        self.problem.scope().terms().var_type(var)
    }

    fn assignment(&mut self) -> Result<()> {
        let start = self.tokens.place;
        self.scratch.pairs.clear();
        loop {
            let terms = self.problem.scope().terms();
            let target = self.tokens.name("a variable", |name| self.symbols.variable(name, &terms))?;
            self.scratch.pairs.try_push((target, target.into()))?;
            if !self.tokens.eat(",") {
                break;
            }
        }
        self.tokens.expect(":=")?;
        let next = self.tokens.following();
        if self.tokens.text == "call" && (next.kind == Kind::Name || next.text == "?") {
            self.tokens = next;
            return match self.scratch.pairs[..] {
                [(result, _)] => self.call(Some(result)),
                _ => Err(start.blame(error!(Syntax, "a call has one result"))),
            };
        }
        let count = self.scratch.pairs.len();
        for index in 0..count {
            let (target, place) = (self.scratch.pairs[index].0, self.tokens.place);
            let pair = (target, self.expression(self.type_of(target))?);
            self.problem.scope().terms().check_assignment(&[pair]).map_err(|error| place.blame(error))?;
            self.scratch.pairs[index] = pair;
            if (self.tokens.text == ",") != (index + 1 < count) {
                let cause = error!(Syntax, "the assignment needs one value for each target, and has {count} of those");
                return Err(self.tokens.place.blame(cause));
            }
            self.tokens.eat(",");
        }
        self.problem.add(self.site, Action::Assign(&self.scratch.pairs)).map_err(|error| start.blame(error))
    }

    /// Reads `f(a, b)`, or `f | g | ?(a, b)`.
    fn call(&mut self, result: Option<Var>) -> Result<()> {
        let mut call = Call { result, ..Call::default() };
        let callee = self.tokens.place;
        loop {
            if self.tokens.eat("?") {
                call.may_be_unknown = true;
            } else {
                let procedures = &self.problem.procedures;
                call.targets.push(self.tokens.name("a procedure", |name| self.symbols.procedure(name, procedures))?);
            }
            if !self.tokens.eat("|") {
                break;
            }
        }
        self.tokens.expect("(")?;
        while !self.tokens.eat(")") {
            if !call.arguments.is_empty() && !self.tokens.eat(",") {
                return Err(self.tokens.expected("`,` or `)`"));
            }
            let first = call.targets.first().map(|&target| &self.problem.procedures[target as usize]);
            let parameter = first.and_then(|procedure| procedure.parameters.get(call.arguments.len()));
            let wanted = parameter.map_or(Type::Int, |&parameter| self.type_of(parameter));
            call.arguments.try_push(self.expression(wanted)?)?;
        }
        self.problem.add_call(self.site, call).map_err(|error| callee.blame(error))
    }
}

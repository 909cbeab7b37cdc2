//! Where each variable lies in a row, and what statements do to one.

use std::ops;

use smallvec::SmallVec;

use crate::domain::values::{Evaluator, Parts, Range, Value, WordPair};
use crate::number::Int;
use crate::program::{BinaryOp, Code, Comparison, Expr, Stmt, Term, Terms, Type, Var};

#[derive(Default)]
pub(super) struct Layout {
    /// By variable, and one more: its first word.
    starts: Vec<usize>,
    /// The row that knows nothing.
    top: Vec<i64>,
}

impl Layout {
    pub(super) fn reset(&mut self, terms: &Terms) {
        self.top.clear();
        self.starts.clear();
        self.starts.push(0);
        for ty in (0..terms.variable_count() as u32).map(|var| terms.var_type(Var(var))) {
            let start = self.top.len();
            self.top.resize(start + Range::word_count(ty), 0);
            Range::top(ty).write_words(&mut self.top[start..]);
            self.starts.push(self.top.len());
        }
    }

    #[inline]
    pub(super) fn width(&self) -> usize {
        self.top.len()
    }

    #[inline]
    pub(super) fn top(&self) -> &[i64] {
        &self.top
    }

    /// The words of one row among many.
    #[inline]
    pub(super) fn row(&self, index: u32) -> ops::Range<usize> {
        index as usize * self.width()..(index as usize + 1) * self.width()
    }

    pub(super) fn variables(&self) -> impl Iterator<Item = Var> {
        (0..self.starts.len() as u32 - 1).map(Var)
    }

    #[inline]
    fn words(&self, var: Var) -> ops::Range<usize> {
        self.starts[var.index()]..self.starts[var.index() + 1]
    }
}

/// Why a row has no successor.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    Unreachable,
    Overflow,
}

#[derive(Clone, Copy)]
pub(super) struct Machine<'a> {
    pub(super) layout: &'a Layout,
    pub(super) code: &'a Code,
    pub(super) terms: &'a Terms,
}

impl Machine<'_> {
    /// Also of a variable that was added after the solve.
    #[inline]
    pub(super) fn read(&self, row: &[i64], var: Var) -> Range {
        match var.index() + 1 < self.layout.starts.len() {
            true => Range::from_words(&row[self.layout.words(var)]),
            false => Range::top(self.terms.var_type(var)),
        }
    }

    fn write(&self, row: &mut [i64], var: Var, value: &Range) -> Result<(), Stop> {
        value.write_words(&mut row[self.layout.words(var)]).ok_or(Stop::Overflow)
    }

    pub(super) fn value(&self, row: &[i64], expr: Expr) -> Option<Range> {
        Evaluator::new(self.terms, &|var| Some(self.read(row, var))).value(expr)
    }

    pub(super) fn widen(&self, held: &mut [i64], arriving: &[i64], thresholds: &[Int]) -> Result<(), Stop> {
        for var in self.layout.variables() {
            if !super::covers(&held[self.layout.words(var)], &arriving[self.layout.words(var)]) {
                let (old, ty) = (self.read(held, var), self.terms.var_type(var));
                let joined = old.join(&self.read(arriving, var));
                self.write(held, var, &old.widen(&joined, thresholds, ty, Parts::INTERVAL))?;
            }
        }
        Ok(())
    }

    /// Sums and order tests on `int` are done on the words, and all else by the evaluator.
    #[inline]
    pub(super) fn run(&self, statements: &[Stmt], row: &mut [i64]) -> Result<(), Stop> {
        for &statement in statements {
            match statement {
                Stmt::Assign(pairs) => {
                    let pairs = self.code.pairs(pairs);
                    if self.assign_sum(row, pairs).is_none() {
                        self.assign(row, pairs)?;
                    }
                }
                Stmt::Assume(condition) => {
                    self.assume_order(row, condition).unwrap_or_else(|| self.assume(row, condition))?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn assign(&self, row: &mut [i64], pairs: &[(Var, Expr)]) -> Result<(), Stop> {
        if let [(var, expr)] = *pairs {
            return self.write(row, var, &self.value(row, expr).ok_or(Stop::Unreachable)?);
        }
        let values: Option<SmallVec<[Range; 4]>> = pairs.iter().map(|pair| self.value(row, pair.1)).collect();
        pairs.iter().zip(&values.ok_or(Stop::Unreachable)?).try_for_each(|(pair, value)| self.write(row, pair.0, value))
    }

    #[inline(never)]
    fn assume(&self, row: &mut [i64], condition: Expr) -> Result<(), Stop> {
        let changes = Evaluator::new(self.terms, &|var| Some(self.read(row, var))).refine(condition, true);
        changes.ok_or(Stop::Unreachable)?.iter().try_for_each(|(var, value)| self.write(row, *var, value))
    }

    /// A variable or a literal of type `int`.
    #[inline]
    fn atom(&self, row: &[i64], term: Term) -> Option<WordPair> {
        match term {
            Term::Var(var) => row[self.layout.starts[var.index()]..].first_chunk().copied().map(WordPair),
            Term::Literal(literal) => WordPair::constant(self.terms.literal(literal)),
            _ => None,
        }
    }

    #[inline]
    fn put(&self, row: &mut [i64], term: Term, value: WordPair) {
        if let Term::Var(var) = term {
            row[self.layout.starts[var.index()]..][..2].copy_from_slice(&value.0);
        }
    }

    /// `None` if the statement is of another kind, or overflows.
    #[inline]
    fn assign_sum(&self, row: &mut [i64], pairs: &[(Var, Expr)]) -> Option<()> {
        let [(var, expr)] = *pairs else { return None };
        (self.terms.var_type(var) == Type::Int).then_some(())?;
        let atom = |expr| self.atom(row, self.terms.term(expr));
        let value = match self.terms.term(expr) {
            Term::Binary(BinaryOp::Add, _, left, right) => atom(left)?.plus(atom(right)?),
            Term::Binary(BinaryOp::Sub, _, left, right) => atom(left)?.plus(atom(right)?.negated()),
            term => self.atom(row, term),
        }?;
        self.put(row, Term::Var(var), value);
        Some(())
    }

    /// `None` if the condition is of another kind, or overflows.
    #[inline]
    fn assume_order(&self, row: &mut [i64], condition: Expr) -> Option<Result<(), Stop>> {
        let (gap, left, right) = match self.terms.term(condition) {
            Term::Compare(Comparison::Less, left, right) => (1, left, right),
            Term::Compare(Comparison::LessOrEqual, left, right) => (0, left, right),
            _ => return None,
        };
        (left != right && self.terms.ty(left) == Type::Int).then_some(())?;
        let (left, right) = (self.terms.term(left), self.terms.term(right));
        let (a, b) = (self.atom(row, left)?, self.atom(row, right)?);
        let Some((a, b)) = a.below(b, gap)?.zip(b.negated().below(a.negated(), gap)?) else {
            return Some(Err(Stop::Unreachable));
        };
        self.put(row, left, a);
        self.put(row, right, b.negated());
        Some(Ok(()))
    }
}

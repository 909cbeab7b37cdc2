//! Variables and the typed expressions over them.
//!
//! The table only grows, so a problem, its solutions and its states can share it, and a callback
//! or a query can add to it. Every constructor checks types; a domain meets well-typed terms only.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::{Overflow, Type};
use crate::error::{Result, TryGrow, ensure, error};
use crate::footprint::footprint_of_fields;
use crate::limits;
use crate::names::{Holders, NameTable};
use crate::number::Int;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Var(pub(crate) u32);

impl Var {
    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// A variable's number, or with the top bit set an index into the table of compound terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Expr(pub(crate) u32);

const COMPOUND: u32 = 1 << 31;

impl Expr {
    #[inline]
    pub(crate) fn as_var(self) -> Option<Var> {
        (self.0 & COMPOUND == 0).then_some(Var(self.0))
    }
}

impl From<Var> for Expr {
    #[inline]
    fn from(var: Var) -> Expr {
        Expr(var.0)
    }
}

/// Read it with [`Terms::literal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Literal(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum UnaryOp {
    Negate,
    Complement,
}

/// Which bits of a number of a fixed width are counted. Zero has as many leading and trailing zeros as it has bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum BitCount {
    Ones,
    LeadingZeros,
    TrailingZeros,
}

impl BitCount {
    /// The count among the low `width` bits.
    pub(crate) fn of(self, bits: u64, width: u32) -> u32 {
        let high = bits << (64 - width);
        match self {
            BitCount::Ones => high.count_ones(),
            BitCount::LeadingZeros => high.leading_zeros().min(width),
            BitCount::TrailingZeros => bits.trailing_zeros().min(width),
        }
    }
}

/// Fixed widths wrap. A run that divides by zero stops. A shift count that is negative, or not
/// below the width, gives any value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Shl,
    Shr,
    And,
    Or,
    Xor,
    Min,
    Max,
}

/// The host's promise that `+`, `-`, `*` or `<<` does not overflow when operands and result are
/// read as signed, or as unsigned. A run that breaks it stops there, like one that divides by zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct NoWrap {
    pub(crate) signed: bool,
    pub(crate) unsigned: bool,
}

/// `a > b` is stored as `b < a`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Comparison {
    Less,
    LessOrEqual,
    Equal,
    NotEqual,
}

impl Comparison {
    /// The comparison that holds, with the operands swapped, where this one fails.
    #[inline]
    pub(crate) fn opposite(self) -> Comparison {
        match self {
            Comparison::Less => Comparison::LessOrEqual,
            Comparison::LessOrEqual => Comparison::Less,
            Comparison::Equal => Comparison::NotEqual,
            Comparison::NotEqual => Comparison::Equal,
        }
    }
}

/// One operator and its operands. `And`, `Or` and `Select` evaluate only the operands that decide
/// the result, left to right, so a division by zero in another stops nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    Var(Var),
    /// A value of the expression's type; 0 or 1 for a condition.
    Literal(Literal),
    /// Any value of the expression's type, chosen anew at each occurrence.
    Any,
    Unary(UnaryOp, Expr),
    /// Has the operand's type, so a count can wrap in `i1` and `i2`.
    Count(BitCount, Expr),
    Binary(BinaryOp, NoWrap, Expr, Expr),
    /// Wraps into the expression's type. The operand may be a condition.
    Cast(Expr),
    Select(Expr, Expr, Expr),
    Compare(Comparison, Expr, Expr),
    Not(Expr),
    And(Expr, Expr),
    Or(Expr, Expr),
}

impl Term {
    #[inline]
    pub(crate) fn operands(self) -> impl Iterator<Item = Expr> {
        let (operands, count) = match self {
            Term::Var(_) | Term::Literal(_) | Term::Any => ([Expr(0); 3], 0),
            Term::Unary(_, a) | Term::Count(_, a) | Term::Cast(a) | Term::Not(a) => ([a; 3], 1),
            Term::Binary(_, _, a, b) | Term::Compare(_, a, b) | Term::And(a, b) | Term::Or(a, b) => ([a, b, b], 2),
            Term::Select(a, b, c) => ([a, b, c], 3),
        };
        operands.into_iter().take(count)
    }
}

#[derive(Clone, Copy)]
struct Compound {
    term: Term,
    ty: Type,
    /// Whether it is a cast between types of one width.
    keeps_width: bool,
    has_variable: bool,
    depth: u16,
    size: u32,
}

#[derive(Default)]
pub(crate) struct Terms {
    types: Vec<Type>,
    names: NameTable<'v'>,
    compounds: Vec<Compound>,
    literals: Vec<Int>,
    reuse: Option<Reuse>,
    /// See [`Terms::as_overflow`].
    overflows: FxHashMap<Expr, Overflow>,
    /// See [`Terms::ghost`].
    ghosts: FxHashMap<(Type, usize), Var>,
    /// Shorter than `types` when the last variables are the host's.
    is_ghost: Vec<bool>,
}

/// What has been built since [`Terms::reuse_equal_terms`].
#[derive(Default)]
struct Reuse {
    compounds: FxHashMap<(Term, Type), Expr>,
    literals: FxHashMap<Int, Literal>,
}

/// The table's size at one moment, to undo a bulk call that fails halfway.
#[derive(Clone, Copy)]
pub(crate) struct Mark(usize, usize, usize);

impl Terms {
    #[inline]
    pub(crate) fn clear(&mut self) {
        self.reuse = None;
        if self.types.len() | self.compounds.len() | self.literals.len() != 0 {
            self.roll_back(Mark(0, 0, 0));
        }
    }

    pub(crate) fn mark(&self) -> Mark {
        Mark(self.types.len(), self.compounds.len(), self.literals.len())
    }

    pub(crate) fn roll_back(&mut self, Mark(variables, compounds, literals): Mark) {
        self.types.truncate(variables);
        self.names.truncate(variables);
        if variables < self.is_ghost.len() {
            self.is_ghost.truncate(variables);
            self.ghosts.retain(|_, ghost| ghost.index() < variables);
        }
        if compounds < self.compounds.len() && !self.overflows.is_empty() {
            // A condition that was reused is older than its note, whose operands may be going.
            let stays = |expr: Expr| expr.as_var().is_some() || ((expr.0 ^ COMPOUND) as usize) < compounds;
            self.overflows.retain(|&condition, note| [condition, note.left, note.right].into_iter().all(stays));
        }
        self.compounds.truncate(compounds);
        self.literals.truncate(literals);
        if let Some(reuse) = &mut self.reuse {
            *reuse = Reuse::default();
        }
    }

    /// From now on, building a term again gives the first copy. Callbacks and queries build the same
    /// terms over and over; a translator does not, and is spared the hashing.
    pub(crate) fn reuse_equal_terms(&mut self) {
        self.reuse.get_or_insert_default();
    }

    #[inline]
    pub(crate) fn check_room_for_variables(&self, count: usize) -> Result<()> {
        ensure!(count <= limits::VARIABLES - self.types.len(), Limit, "more than {} variables", limits::VARIABLES);
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn add_variable(&mut self, ty: Type) -> Result<Var> {
        ensure!(ty != Type::Condition, Type, "a variable cannot be a condition; use u1");
        self.check_room_for_variables(1)?;
        self.types.try_push(ty)?;
        Ok(Var(self.types.len() as u32 - 1))
    }

    /// A variable of the solver's own, the same one whenever it is asked for by this type and number.
    pub(crate) fn ghost(&mut self, ty: Type, number: usize) -> Result<Var> {
        if let Some(&ghost) = self.ghosts.get(&(ty, number)) {
            return Ok(ghost);
        }
        self.is_ghost.try_extend_to(self.types.len() + 1, false)?;
        let ghost = self.add_variable(ty)?;
        self.is_ghost[ghost.index()] = true;
        self.ghosts.insert((ty, number), ghost);
        Ok(ghost)
    }

    /// Ghosts stay out of dumps and output.
    #[inline]
    pub(crate) fn is_ghost(&self, var: Var) -> bool {
        self.is_ghost.get(var.index()) == Some(&true)
    }

    #[inline]
    pub(crate) fn variable_count(&self) -> usize {
        self.types.len()
    }

    pub(crate) fn host_variable_count(&self) -> usize {
        self.types.len() - self.ghosts.len()
    }

    /// Checks a host's number.
    #[inline(always)]
    pub(crate) fn variable(&self, number: u32) -> Result<Var> {
        let count = self.types.len();
        ensure!((number as usize) < count, OutOfRange, "variable {number} does not exist; there are {count}");
        ensure!(!self.is_ghost(Var(number)), OutOfRange, "variable {number} is one that a solve added for itself");
        Ok(Var(number))
    }

    /// Checks a host's number.
    #[inline(always)]
    pub(crate) fn expression(&self, number: u32) -> Result<Expr> {
        if number & COMPOUND == 0 {
            return self.variable(number).map(Expr::from);
        }
        let exists = ((number ^ COMPOUND) as usize) < self.compounds.len();
        ensure!(exists, OutOfRange, "expression {number:#x} does not exist");
        Ok(Expr(number))
    }

    pub(crate) fn set_name(&mut self, var: Var, name: &str) -> Result<()> {
        self.names.set(var.0, name)
    }

    /// The host's name for the variable, which need not be unique; else `v` and its number.
    pub(crate) fn name(&self, var: Var) -> Cow<'_, str> {
        self.names.get(var.0)
    }

    pub(crate) fn name_bytes(&self) -> usize {
        self.names.bytes()
    }

    /// The numbers of the variables that have this name.
    pub(crate) fn variables_named(&self, name: &str) -> Holders {
        self.names.find(name, self.types.len())
    }

    #[inline]
    pub(crate) fn var_type(&self, var: Var) -> Type {
        self.types[var.index()]
    }

    #[inline(always)]
    fn compound(&self, expr: Expr) -> Option<&Compound> {
        (expr.0 & COMPOUND != 0).then(|| &self.compounds[(expr.0 ^ COMPOUND) as usize])
    }

    #[inline(always)]
    pub(crate) fn term(&self, expr: Expr) -> Term {
        // `map_or` would build the variable on the stack and read it back, which stalls.
        match self.compound(expr) {
            Some(compound) => compound.term,
            None => Term::Var(Var(expr.0)),
        }
    }

    #[inline(always)]
    pub(crate) fn ty(&self, expr: Expr) -> Type {
        self.compound(expr).map_or_else(|| self.types[expr.0 as usize], |compound| compound.ty)
    }

    #[inline(always)]
    pub(crate) fn typed(&self, expr: Expr) -> (Term, Type) {
        match self.compound(expr) {
            Some(compound) => (compound.term, compound.ty),
            // Only those who use the type pay for loading it.
            None => (Term::Var(Var(expr.0)), self.types.get(expr.0 as usize).copied().unwrap_or(Type::Int)),
        }
    }

    /// The number of operators and literals, counting a shared operand once for each use.
    pub(crate) fn size(&self, expr: Expr) -> u32 {
        self.compound(expr).map_or(0, |compound| compound.size)
    }

    /// The operand of a cast that keeps the width, and so only reads the same bits with the other sign.
    #[inline(always)]
    pub(crate) fn viewed_operand(&self, expr: Expr) -> Option<Expr> {
        match *self.compound(expr)? {
            Compound { term: Term::Cast(operand), keeps_width: true, .. } => Some(operand),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn literal(&self, literal: Literal) -> &Int {
        &self.literals[literal.0 as usize]
    }

    /// The value of an expression that is a literal.
    #[inline]
    pub(crate) fn as_constant(&self, expr: Expr) -> Option<&Int> {
        match self.term(expr) {
            Term::Literal(literal) => Some(self.literal(literal)),
            _ => None,
        }
    }

    /// What a condition from [`Terms::overflow`] stands for. Its own terms mean the same.
    pub(crate) fn as_overflow(&self, condition: Expr) -> Option<Overflow> {
        self.overflows.get(&condition).copied()
    }

    pub(super) fn note_overflow(&mut self, condition: Expr, overflow: Overflow) -> Result<()> {
        self.overflows.try_reserve(1).map_err(|_| error!(OutOfMemory, "no memory for an overflow condition"))?;
        self.overflows.entry(condition).or_insert(overflow);
        Ok(())
    }

    /// Calls `visit` on every term of `expr`, operators before their operands.
    pub(crate) fn walk(&self, expr: Expr, visit: &mut impl FnMut(Term)) {
        let term = self.term(expr);
        visit(term);
        term.operands().for_each(|operand| self.walk(operand, visit));
    }

    /// Calls `visit` on every occurrence of a variable in `expr`.
    #[inline]
    pub(crate) fn each_variable(&self, expr: Expr, visit: &mut impl FnMut(Var)) {
        match self.compound(expr) {
            None => visit(Var(expr.0)),
            Some(compound) if compound.has_variable => self.each_variable_under(compound.term, visit),
            Some(_) => {}
        }
    }

    fn each_variable_under(&self, term: Term, visit: &mut impl FnMut(Var)) {
        term.operands().for_each(|operand| self.each_variable(operand, visit));
    }

    #[inline]
    pub(crate) fn has_variable(&self, expr: Expr) -> bool {
        self.compound(expr).is_none_or(|compound| compound.has_variable)
    }

    /// Adds a term whose types the caller has checked.
    #[inline(always)]
    pub(super) fn add(&mut self, term: Term, ty: Type) -> Result<Expr> {
        let (mut depth, mut size) = (1, 1);
        let mut has_variable = false;
        term.operands().for_each(|operand| match self.compound(operand) {
            Some(operand) => {
                depth = depth.max(operand.depth + 1);
                size += operand.size;
                has_variable |= operand.has_variable;
            }
            None => has_variable = true,
        });
        let keeps_width = matches!(term, Term::Cast(operand) if self.ty(operand).width() == ty.width());
        let (compound, count) = (Compound { term, ty, keeps_width, has_variable, depth, size }, self.compounds.len());
        let is_allowed = depth <= limits::EXPRESSION_DEPTH && size <= limits::EXPRESSION_SIZE && count < limits::ITEMS;
        if !is_allowed || self.reuse.is_some() || count == self.compounds.capacity() {
            return self.add_with_care(compound);
        }
        self.compounds.push(compound);
        Ok(Expr(count as u32 | COMPOUND))
    }

    #[inline(never)]
    fn add_with_care(&mut self, compound: Compound) -> Result<Expr> {
        let key = (compound.term, compound.ty);
        if let Some(known) = self.reuse.as_ref().and_then(|reuse| reuse.compounds.get(&key)) {
            return Ok(*known);
        }
        let (deepest, largest) = (limits::EXPRESSION_DEPTH, limits::EXPRESSION_SIZE);
        ensure!(compound.depth <= deepest, Limit, "the expression is nested more than {deepest} deep");
        ensure!(compound.size <= largest, Limit, "the expression has more than {largest} operators");
        ensure!(self.compounds.len() < limits::ITEMS, Limit, "more than {} expressions", limits::ITEMS);
        let expr = Expr(self.compounds.len() as u32 | COMPOUND);
        self.compounds.try_push(compound)?;
        if let Some(reuse) = &mut self.reuse {
            reuse.compounds.insert(key, expr);
        }
        Ok(expr)
    }

    /// The literal of `ty` that has the low bits of `value`.
    #[inline(always)]
    pub(crate) fn wrapped(&mut self, ty: Type, value: i64) -> Result<Expr> {
        let value = ty.wrap(&Int::from(value));
        if self.reuse.is_some() {
            return self.constant(ty, value);
        }
        self.literals.try_push(value)?;
        self.add(Term::Literal(Literal(self.literals.len() as u32 - 1)), ty)
    }

    pub(crate) fn constant(&mut self, ty: Type, value: Int) -> Result<Expr> {
        if value.bits() > limits::NUMBER_BITS {
            return Err(error!(Limit, "the number has more than {} bits", limits::NUMBER_BITS));
        }
        ensure!(ty.contains(&value), Type, "{value} does not fit {ty}");
        let fresh = Literal(self.literals.len() as u32);
        self.literals.make_room(1)?;
        let literal = match &mut self.reuse {
            Some(reuse) => *reuse.literals.entry(value.clone()).or_insert(fresh),
            None => fresh,
        };
        if literal == fresh {
            self.literals.push(value);
        }
        self.add(Term::Literal(literal), ty)
    }
}

footprint_of_fields!(Terms: types, names, compounds, literals, overflows, ghosts, is_ghost);

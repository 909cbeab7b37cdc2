//! From typed expressions to linear forms, and assignments.
//!
//! Arithmetic of a fixed width is followed modulo the size of its type. Only where the value itself
//! matters is the form brought into the type's range, which is exact if all its values wrap the same
//! number of times (Simon and King, "Taming the wrapping of integer arithmetic", 2007).

use smallvec::SmallVec;

use super::form::Form;
use super::groups::{Groups, Vars};
use super::space::{Effort, Space, hides_range, without_range};
use super::{Linear, Run, Stop, require, survivors};
use crate::domain::values::{bounds_of, bounds_of_operation};
use crate::error::Result;
use crate::lattice::{Bounds, Domain, State};
use crate::limits::NUMBER_BITS;
use crate::program::{BinaryOp, Comparison, Expr, Int, NoWrap, Term, Type, UnaryOp, Var};

/// Operators other than plain sums take much stack. Below this many of them, intervals take over.
const DEEPEST: u32 = 24;

const MINUS_ONE: Int = Int::Small(-1);

/// Evaluates the expressions of one statement.
pub(super) struct Lineariser<'a> {
    pub(super) space: Space<'a>,
    /// The other side of a product, for the bounds that a domain without inequalities cannot hold.
    partner: Option<(&'a Domain, &'a State)>,
    /// How hard conditions are tested before they are added.
    pub(super) effort: Effort,
    depth: u32,
    /// Whether intervals have stood in for an operator.
    pub(super) has_approximated: bool,
}

/// A form that equals an expression modulo the size of the expression's type.
#[derive(Clone)]
pub(super) struct Residue {
    pub(super) form: Form,
    /// A type in whose range the form's value is known to lie.
    pub(super) within: Option<Type>,
}

/// The least and the greatest number of times that a form wraps.
pub(super) type Wraps = Option<(Int, Int)>;

fn includes(outer: Type, inner: Type) -> bool {
    outer.range().is_none_or(|outer| inner.range().is_some_and(|inner| outer.0 <= inner.0 && inner.1 <= outer.1))
}

impl Residue {
    fn exactly(form: Form, ty: Type) -> Residue {
        Residue { form, within: Some(ty) }
    }

    /// The value in `view`, on the runs where the form wraps that often.
    pub(super) fn wrapped(mut self, times: &Int, view: Type) -> Form {
        if let Some(width) = view.width().filter(|_| !times.is_zero()) {
            self.form.offset.add(&MINUS_ONE, &Bounds::point(times << width));
        }
        self.form
    }
}

impl<'a> Lineariser<'a> {
    #[inline]
    pub(super) fn new(space: Space<'a>, partner: Option<(&'a Domain, &'a State)>) -> Self {
        Lineariser { space, partner, effort: Effort::Typed, depth: 0, has_approximated: false }
    }

    pub(super) fn bounds<L: Linear>(&self, groups: &Groups<L>, form: &Form, effort: Effort) -> Run<Bounds> {
        let mut bounds = groups.bounds(&form.sum, effort, &self.space)?;
        if let Some((domain, state)) = self.partner.filter(|_| !L::HAS_INEQUALITIES) {
            let mut total = Bounds::ZERO;
            for (var, factor) in &form.sum {
                let known = match self.space.is_temporary(*var) {
                    true => groups.bounds_of(*var, effort, &self.space)?,
                    false => domain.facts(state, (*var).into(), self.space.scope)?.ok_or(Stop::NoRun)?.bounds,
                };
                total.add(factor, &known);
            }
            bounds = bounds.meet(&total);
        }
        require(!bounds.is_empty())?;
        bounds.add(&Int::ONE, &form.offset);
        Ok(bounds)
    }

    /// How often the residue wraps on its way into `view`.
    pub(super) fn wraps<L: Linear>(&self, groups: &Groups<L>, residue: &Residue, view: Type) -> Run<Wraps> {
        let is_inside = residue.within.is_some_and(|within| includes(view, within));
        let Some((width, (min, _))) = view.width().zip(view.range()).filter(|_| !is_inside) else {
            return Ok(Some((Int::ZERO, Int::ZERO)));
        };
        let times = |value: Int| match value.to_i128().and_then(|value| value.checked_sub(min)) {
            Some(distance) => Int::from(distance >> width),
            None => &(value - Int::from(min)) >> width,
        };
        let wraps_with = |effort| -> Run<Wraps> {
            let bounds = self.bounds(groups, &residue.form, effort)?;
            let bounds = residue.within.map_or(Bounds::ALL, Bounds::of_type).meet(&bounds);
            require(!bounds.is_empty())?;
            Ok(bounds.lower.map(times).zip(bounds.upper.map(times)))
        };
        let wraps = wraps_with(Effort::Typed)?;
        let is_settled = wraps.as_ref().is_some_and(|(least, most)| least == most);
        let is_related = || residue.form.sum.iter().any(|term| groups.group_of(term.0).is_some());
        if is_settled || !is_related() { Ok(wraps) } else { wraps_with(Effort::Thorough) }
    }

    /// The value in `view`, if it is linear.
    fn settled<L: Linear>(&self, groups: &Groups<L>, residue: &Residue, view: Type) -> Run<Option<Form>> {
        let wraps = self.wraps(groups, residue, view)?.filter(|(least, most)| least == most);
        Ok(wraps.map(|(times, _)| residue.clone().wrapped(&times, view)))
    }

    /// The value of `expr`, which is known to lie in its type.
    #[inline]
    pub(super) fn value<L: Linear>(&mut self, groups: &mut Groups<L>, expr: Expr) -> Run<Form> {
        let (residue, ty) = (self.residue(groups, expr)?, self.space.terms.ty(expr));
        if ty == Type::Int || residue.within == Some(ty) {
            return Ok(residue.form);
        }
        let settled = self.settled(groups, &residue, ty)?;
        self.has_approximated |= settled.is_none();
        Ok(settled.unwrap_or_else(|| Form::within(Bounds::of_type(ty))))
    }

    pub(super) fn residue<L: Linear>(&mut self, groups: &mut Groups<L>, expr: Expr) -> Run<Residue> {
        let mut form = Form::within(Bounds::ZERO);
        let within = self.accumulate(groups, expr, false, &mut form)?;
        form.collect();
        groups.substitute_constants(&mut form);
        if within.is_none() {
            form.shorten(self.space.terms.ty(expr));
        }
        if form.sum.iter().any(|term| term.1.bits() > NUMBER_BITS) {
            form = Form::within(self.bounds(groups, &form, Effort::Typed)?);
        }
        form.offset = form.offset.capped();
        Ok(Residue { form, within })
    }

    /// Adds the residue of `expr` to `form`, or subtracts it, and returns its `within`.
    fn accumulate<L: Linear>(
        &mut self,
        groups: &mut Groups<L>,
        expr: Expr,
        subtracts: bool,
        form: &mut Form,
    ) -> Run<Option<Type>> {
        let terms = self.space.terms;
        let ty = terms.ty(expr);
        match terms.term(expr) {
            Term::Unary(op, operand) => {
                self.accumulate(groups, operand, !subtracts, form)?;
                if op == UnaryOp::Complement {
                    add_number(form, !subtracts, &Int::ONE);
                }
                Ok(None)
            }
            Term::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), NoWrap { signed: false, unsigned: false }, a, b) => {
                self.accumulate(groups, a, subtracts, form)?;
                self.accumulate(groups, b, subtracts != (op == BinaryOp::Sub), form).map(|_| None)
            }
            Term::Cast(operand)
                if ty.width().is_some_and(|to| terms.ty(operand).width().is_none_or(|from| to <= from)) =>
            {
                self.accumulate(groups, operand, subtracts, form)
            }
            Term::Var(var) => {
                form.sum.push((var, sign(subtracts)));
                Ok(Some(ty))
            }
            Term::Literal(literal) => {
                add_number(form, subtracts, terms.literal(literal));
                Ok(Some(ty))
            }
            _ => self.accumulate_operator(groups, expr, subtracts, form),
        }
    }

    #[inline(never)]
    fn accumulate_operator<L: Linear>(
        &mut self,
        groups: &mut Groups<L>,
        expr: Expr,
        subtracts: bool,
        form: &mut Form,
    ) -> Run<Option<Type>> {
        self.depth += 1;
        let residue = self.operator(groups, expr);
        self.depth -= 1;
        residue.map(|residue| {
            form.add(&sign(subtracts), &residue.form);
            residue.within
        })
    }

    fn operator<L: Linear>(&mut self, groups: &mut Groups<L>, expr: Expr) -> Run<Residue> {
        let terms = self.space.terms;
        let ty = terms.ty(expr);
        let bounds = match terms.term(expr) {
            Term::Any => Bounds::of_type(ty),
            _ if self.depth > DEEPEST => {
                self.has_approximated = true;
                bounds_of(expr, terms, &|var| self.known_bounds(groups, var)).ok_or(Stop::NoRun)?
            }
            Term::Cast(operand) => return Ok(Residue::exactly(self.value(groups, operand)?, terms.ty(operand))),
            Term::Select(..) | Term::Binary(BinaryOp::Min | BinaryOp::Max, ..) => {
                let temporary = self.space.add_temporary(ty);
                self.define(groups, temporary, expr)?;
                return Ok(Residue::exactly(Form::of(temporary), ty));
            }
            Term::Binary(op, no_wrap, left, right) => {
                let operands = [self.residue(groups, left)?, self.residue(groups, right)?];
                return self.binary(groups, op, no_wrap, ty, operands);
            }
            _ => {
                self.has_approximated = true;
                let (may_hold, may_fail) = self.decide(groups, expr)?;
                Bounds { lower: Some(Int::from(i32::from(!may_fail))), upper: Some(Int::from(i32::from(may_hold))) }
            }
        };
        require(!bounds.is_empty())?;
        Ok(Residue::exactly(Form::within(bounds), ty))
    }

    /// For the interval evaluator. Bounds at this effort cannot fail.
    pub(super) fn known_bounds<L: Linear>(&self, groups: &Groups<L>, var: Var) -> Bounds {
        groups.bounds_of(var, Effort::Typed, &self.space).unwrap_or_default()
    }

    #[inline(never)]
    fn binary<L: Linear>(
        &mut self,
        groups: &mut Groups<L>,
        op: BinaryOp,
        no_wrap: NoWrap,
        ty: Type,
        operands: [Residue; 2],
    ) -> Run<Residue> {
        let [left, right] = &operands;
        let own = matches!(ty, Type::Signed(_));
        for signed in [own, !own].into_iter().filter(|&signed| if signed { no_wrap.signed } else { no_wrap.unsigned }) {
            // The flag says that the exact result of the operands, read that way, lies in range.
            let view = ty.viewed(signed);
            let right_view = if op == BinaryOp::Shl { ty } else { view };
            if let Some(a) = self.settled(groups, left, view)?
                && let Some(b) = self.settled(groups, right, right_view)?
                && let Some(form) = self.linear(groups, op, ty, &a, &b)?
            {
                return Ok(Residue::exactly(form, view));
            }
        }
        if op != BinaryOp::Shl
            && let Some(form) = self.linear(groups, op, ty, &left.form, &right.form)?
        {
            return Ok(Residue { form, within: None });
        }
        let whole = || Form::within(Bounds::of_type(ty));
        let b = self.settled(groups, right, ty)?.unwrap_or_else(whole);
        if op == BinaryOp::Shl
            && let Some(form) = self.linear(groups, op, ty, &left.form, &b)?
        {
            return Ok(Residue { form, within: None });
        }
        let a = self.settled(groups, left, ty)?.unwrap_or_else(whole);
        self.has_approximated = true;
        let ranges = [self.bounds(groups, &a, Effort::Typed)?, self.bounds(groups, &b, Effort::Typed)?];
        let result = bounds_of_operation(op, no_wrap, ty, &ranges).ok_or(Stop::NoRun)?;
        let form = match L::HAS_INEQUALITIES && result.as_point().is_none() {
            true => self.quotient_or_remainder(groups, op, ty, [a, b], &ranges, result)?,
            false => Form::within(result),
        };
        Ok(Residue::exactly(form, ty))
    }

    /// `a op b` without wrapping, if that is linear.
    fn linear<L: Linear>(&self, groups: &Groups<L>, op: BinaryOp, ty: Type, a: &Form, b: &Form) -> Run<Option<Form>> {
        let constant = |form| self.bounds(groups, form, Effort::Typed).map(|bounds| bounds.as_point().cloned());
        let (factor, scaled) = match op {
            BinaryOp::Add => return Ok(Some(a.minus(&MINUS_ONE, b))),
            BinaryOp::Sub => return Ok(Some(a.minus(&Int::ONE, b))),
            BinaryOp::Mul => match constant(b)? {
                Some(factor) => (Some(factor), a),
                None => (constant(a)?, b),
            },
            BinaryOp::Shl => (constant(b)?.and_then(|count| power_of_two(&count, ty)), a),
            _ => return Ok(None),
        };
        Ok(factor.map(|factor| Form::within(Bounds::ZERO).minus(&-factor, scaled)))
    }

    /// The `result` of an operator, with what relates it to the operands if it is a division of some kind.
    fn quotient_or_remainder<L: Linear>(
        &mut self,
        groups: &mut Groups<L>,
        op: BinaryOp,
        ty: Type,
        [a, b]: [Form; 2],
        [dividend, divisor]: &[Bounds; 2],
        result: Bounds,
    ) -> Run<Form> {
        let factor = match op {
            BinaryOp::Div if dividend.lower >= Some(Int::ZERO) => {
                divisor.as_point().filter(|c| **c > Int::ZERO).cloned()
            }
            BinaryOp::Shr => divisor.as_point().and_then(|count| power_of_two(count, ty)),
            _ => None,
        };
        // `related - factor * result` lies in `slack`.
        let (related, factor, slack) = match factor {
            Some(factor) => (a, factor.clone(), Bounds { lower: Some(Int::ZERO), upper: Some(factor - Int::ONE) }),
            None if op == BinaryOp::Rem && divisor.lower >= Some(Int::ZERO) => {
                (b, Int::ONE, Bounds::at_least(Int::ONE))
            }
            None => return Ok(Form::within(result)),
        };
        if related.sum.is_empty() {
            return Ok(Form::within(result));
        }
        let temporary = self.space.add_temporary(ty);
        groups.confine(temporary, &result, &self.space)?;
        groups.constrain(related.minus(&factor, &Form::of(temporary)), slack, &self.space)?;
        Ok(Form::of(temporary))
    }

    /// `form` lies in the type of `target`.
    fn store<L: Linear>(&self, groups: &mut Groups<L>, target: Var, mut form: Form) -> Run {
        let ty = self.space.ty(target);
        let is_narrower = |source: Type| hides_range(source) && !includes(source, ty);
        // The range of a narrower type would go with its variable, so the target gets its own copy.
        let inherited = match L::HAS_INEQUALITIES && form.sum.iter().any(|term| is_narrower(self.space.ty(term.0))) {
            true => Some(self.bounds(groups, &form, Effort::Typed)?),
            false => None,
        };
        if hides_range(ty) && !form.sum.is_empty() && form.offset.as_point().is_none() && form.offset.spans(ty) {
            form = Form::within(self.bounds(groups, &form, Effort::Typed)?);
        }
        groups.assign(target, form, &self.space)?;
        inherited.map_or(Ok(()), |bounds| groups.confine(target, &without_range(bounds, ty), &self.space))
    }

    /// Runs `work`, and then forgets the temporaries that it made.
    #[inline]
    fn with_temporaries<L: Linear>(
        &mut self,
        groups: &mut Groups<L>,
        work: impl FnOnce(&mut Self, &mut Groups<L>) -> Run,
    ) -> Run {
        let mark = self.space.mark();
        let outcome = work(self, groups).and_then(|()| self.forget_temporaries(groups, mark));
        self.space.release(mark);
        outcome
    }

    #[inline]
    pub(super) fn forget_temporaries<L: Linear>(&self, groups: &mut Groups<L>, mark: Var) -> Run {
        if mark == self.space.mark() { Ok(()) } else { groups.forget(&self.space.temporaries_from(mark), &self.space) }
    }

    /// One assignment.
    fn define<L: Linear>(&mut self, groups: &mut Groups<L>, target: Var, expr: Expr) -> Run {
        self.with_temporaries(groups, |this, groups| match this.space.terms.term(expr) {
            Term::Select(condition, then, otherwise) if this.depth <= DEEPEST => {
                this.depth += 1;
                let outcome = this.define_by_cases(groups, target, condition, [then, otherwise]);
                this.depth -= 1;
                outcome
            }
            Term::Binary(op @ (BinaryOp::Min | BinaryOp::Max), _, left, right) if this.depth <= DEEPEST => {
                let operands = [this.value(groups, left)?, this.value(groups, right)?];
                this.define_as_extreme(groups, target, op, &operands)
            }
            _ => this.value(groups, expr).and_then(|form| this.store(groups, target, form)),
        })
    }

    #[inline(never)]
    fn define_by_cases<L: Linear>(
        &mut self,
        groups: &mut Groups<L>,
        target: Var,
        condition: Expr,
        values: [Expr; 2],
    ) -> Run {
        let mut joined = None;
        for (case, value) in self.split(groups.clone(), condition, [true; 2])?.into_iter().zip(values) {
            if let Some(mut case) = case {
                let case = survivors(self.define(&mut case, target, value))?.map(|()| case);
                joined = self.either(joined, case)?;
            }
        }
        *groups = joined.ok_or(Stop::NoRun)?;
        Ok(())
    }

    #[inline(never)]
    fn define_as_extreme<L: Linear>(
        &self,
        groups: &mut Groups<L>,
        target: Var,
        op: BinaryOp,
        [a, b]: &[Form; 2],
    ) -> Run {
        let mut joined = None;
        for (chosen, other) in [(a, b), (b, a)] {
            let (low, high) = if op == BinaryOp::Min { (chosen, other) } else { (other, chosen) };
            let mut case = groups.clone();
            let outcome = self.relate(&mut case, Comparison::LessOrEqual, low.minus(&Int::ONE, high)).and_then(|()| {
                // An operand that is only an interval is still bounded by the other one.
                let limit = self.bounds(&case, other, Effort::Typed)?;
                self.store(&mut case, target, chosen.clone())?;
                let limit =
                    if op == BinaryOp::Min { Bounds { lower: None, ..limit } } else { Bounds { upper: None, ..limit } };
                case.confine(target, &limit, &self.space)
            });
            joined = self.either(joined, survivors(outcome)?.map(|()| case))?;
        }
        *groups = joined.ok_or(Stop::NoRun)?;
        Ok(())
    }

    pub(super) fn either<L: Linear>(&self, a: Option<Groups<L>>, b: Option<Groups<L>>) -> Result<Option<Groups<L>>> {
        match (a, b) {
            (Some(a), Some(b)) => a.join(&b, &self.space).map(Some),
            (a, b) => Ok(a.or(b)),
        }
    }

    /// In parallel: a target that a later value reads waits in a temporary.
    pub(super) fn assign<L: Linear>(&mut self, groups: &mut Groups<L>, pairs: &[(Var, Expr)]) -> Run {
        let terms = self.space.terms;
        let is_any = |expr| terms.term(expr) == Term::Any;
        if let [(target, expr)] = *pairs {
            return if is_any(expr) {
                groups.forget(&[target], &self.space)
            } else {
                self.define(groups, target, expr)
            };
        }
        let mut reads = SmallVec::<[(Var, usize); 8]>::new();
        for (index, pair) in pairs.iter().enumerate() {
            terms.walk(pair.1, &mut |term| {
                reads.extend(if let Term::Var(var) = term { Some((var, index)) } else { None })
            });
        }
        reads.sort_unstable();
        let last_read =
            |var: Var| reads[..reads.partition_point(|read| read.0 <= var)].last().filter(|read| read.0 == var);
        let mut forgotten: Vars = pairs.iter().filter(|pair| is_any(pair.1)).map(|pair| pair.0).collect();
        forgotten.sort_unstable();
        let (early, late): (Vars, Vars) = forgotten.into_iter().partition(|&var| last_read(var).is_none());
        groups.forget(&early, &self.space)?;
        self.with_temporaries(groups, |this, groups| {
            let mut waiting = SmallVec::<[(Var, Var); 4]>::new();
            for (index, &(mut target, expr)) in pairs.iter().enumerate().filter(|(_, pair)| !is_any(pair.1)) {
                if last_read(target).is_some_and(|read| read.1 > index) {
                    let temporary = this.space.add_temporary(terms.var_type(target));
                    waiting.push((std::mem::replace(&mut target, temporary), temporary));
                }
                this.define(groups, target, expr)?;
            }
            groups.forget(&late, &this.space)?;
            waiting
                .into_iter()
                .try_for_each(|(target, temporary)| groups.assign(target, Form::of(temporary), &this.space))
        })
    }
}

#[inline]
fn sign(is_negative: bool) -> Int {
    if is_negative { MINUS_ONE } else { Int::ONE }
}

#[inline(never)]
fn add_number(form: &mut Form, subtracts: bool, number: &Int) {
    for side in [&mut form.offset.lower, &mut form.offset.upper].into_iter().flatten() {
        *side = if subtracts { &*side - number } else { &*side + number };
    }
}

/// The factor of a shift, if the count is valid.
fn power_of_two(count: &Int, ty: Type) -> Option<Int> {
    let count = u32::try_from(count.to_i64()?).ok()?;
    (count < ty.width().unwrap_or(NUMBER_BITS as u32)).then(|| &Int::ONE << count)
}

//! From typed expressions to linear forms.
//!
//! Arithmetic of a fixed width is followed modulo the size of its type. Only where the value itself
//! matters is the form brought into the type's range, which is exact if all its values wrap the same
//! number of times (Simon and King, "Taming the wrapping of integer arithmetic", 2007).

use super::form::LinearForm;
use super::groups::{Groups, Vars};
use super::reduction::CommonFacts;
use super::space::{Effort, Space, hides_range};
use super::{EarlyExit, Feasible, Linear, require};
use crate::domain::values::{bounds_of, bounds_of_operation};
use crate::limits::NUMBER_BITS;
use crate::number::{Bounds, Int};
use crate::program::{BinaryOp, Expr, NoWrap, Term, Terms, Type, UnaryOp, Var};

/// Operators other than plain sums take much stack. Below this many of them, intervals take over.
pub(super) const DEEPEST: u32 = 24;

const MINUS_ONE: Int = Int::Small(-1);

/// Evaluates the expressions of one statement.
pub(super) struct Lineariser<'a> {
    pub(super) space: Space<'a>,
    /// In a product, for the bounds that a domain without inequalities cannot hold.
    common: Option<&'a CommonFacts>,
    /// How hard conditions are tested before they are added.
    pub(super) effort: Effort,
    /// The variables that only the current assignment reads, and that are forgotten with it.
    pub(super) dying: Vars,
    /// Those of them that it reads just once.
    pub(super) fleeting: Vars,
    pub(super) depth: u32,
    /// Whether intervals have stood in for an operator.
    pub(super) has_approximated: bool,
}

/// A form that equals an expression modulo the size of the expression's type.
#[derive(Clone)]
pub(super) struct Residue {
    pub(super) form: LinearForm,
    /// A type in whose range the form's value is known to lie.
    pub(super) within: Option<Type>,
}

/// The least and the greatest number of times that a form wraps.
pub(super) type Wraps = Option<(Int, Int)>;

pub(super) fn includes(outer: Type, inner: Type) -> bool {
    outer.range().is_none_or(|outer| inner.range().is_some_and(|inner| outer.0 <= inner.0 && inner.1 <= outer.1))
}

impl Residue {
    fn exactly(form: LinearForm, ty: Type) -> Residue {
        Residue { form, within: Some(ty) }
    }

    /// The value in `view`, on the runs where the form wraps that often.
    pub(super) fn wrapped(mut self, times: &Int, view: Type) -> LinearForm {
        if let Some(width) = view.width().filter(|_| !times.is_zero()) {
            self.form.offset.add(&MINUS_ONE, &Bounds::point(times << width));
        }
        self.form
    }
}

impl<'a> Lineariser<'a> {
    #[inline]
    pub(super) fn new(space: Space<'a>, common: Option<&'a CommonFacts>) -> Self {
        Lineariser {
            space,
            common,
            effort: Effort::Typed,
            dying: Vars::new(),
            fleeting: Vars::new(),
            depth: 0,
            has_approximated: false,
        }
    }

    pub(super) fn bounds<L: Linear>(&self, groups: &Groups<L>, form: &LinearForm, effort: Effort) -> Feasible<Bounds> {
        let mut bounds = self.direct_bounds(groups, form, effort)?;
        if !self.space.origins.is_empty() {
            for alternative in self.alternatives(form) {
                bounds = bounds.meet(&self.direct_bounds(groups, &alternative, effort)?);
            }
            require(!bounds.is_empty())?;
        }
        Ok(bounds)
    }

    fn direct_bounds<L: Linear>(&self, groups: &Groups<L>, form: &LinearForm, effort: Effort) -> Feasible<Bounds> {
        let mut bounds = groups.bounds(&form.sum, effort, &self.space)?;
        if let Some(common) = self.common.filter(|_| !L::HAS_INEQUALITIES) {
            let mut total = Bounds::ZERO;
            for (var, factor) in &form.sum {
                match common.of(*var) {
                    Some(facts) => total.add(factor, &facts.bounds),
                    None => total.add(factor, &groups.bounds_of(*var, effort, &self.space)?),
                }
            }
            bounds = bounds.meet(&total);
        }
        require(!bounds.is_empty())?;
        bounds.add(&Int::ONE, &form.offset);
        Ok(bounds)
    }

    /// How often the residue wraps on its way into `view`.
    pub(super) fn wraps<L: Linear>(&self, groups: &Groups<L>, residue: &Residue, view: Type) -> Feasible<Wraps> {
        let is_inside = residue.within.is_some_and(|within| includes(view, within));
        let Some((width, (min, _))) = view.width().zip(view.range()).filter(|_| !is_inside) else {
            return Ok(Some((Int::ZERO, Int::ZERO)));
        };
        let times = |value: Int| match value.to_i128().and_then(|value| value.checked_sub(min)) {
            Some(distance) => Int::from(distance >> width),
            None => &(value - Int::from(min)) >> width,
        };
        let wraps_with = |effort| -> Feasible<Wraps> {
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

    /// The value in `view`, if it is linear in the dimensions that the residue has.
    fn unwrapped<L: Linear>(&self, groups: &Groups<L>, residue: &Residue, view: Type) -> Feasible<Option<LinearForm>> {
        let wraps = self.wraps(groups, residue, view)?.filter(|(least, most)| least == most);
        Ok(wraps.map(|(times, _)| residue.clone().wrapped(&times, view)))
    }

    /// The value in `view`, if it is linear in the variables or in their twins.
    pub(super) fn settled<L: Linear>(
        &self,
        groups: &mut Groups<L>,
        residue: &Residue,
        view: Type,
    ) -> Feasible<Option<LinearForm>> {
        if let Some(form) = self.unwrapped(groups, residue, view)? {
            return Ok(Some(form));
        }
        // Twins that turn out to be of no use are not kept.
        let mut with_twins = groups.clone();
        let Some(reread) = self.in_view(&mut with_twins, residue, view)? else { return Ok(None) };
        let form = self.unwrapped(&with_twins, &reread, view)?;
        if form.is_some() {
            *groups = with_twins;
        }
        Ok(form)
    }

    /// The value of `expr`, which is known to lie in its type.
    #[inline]
    pub(super) fn value<L: Linear>(&mut self, groups: &mut Groups<L>, expr: Expr) -> Feasible<LinearForm> {
        let residue = self.residue(groups, expr)?;
        self.value_of(groups, residue, self.space.terms.ty(expr))
    }

    #[inline]
    pub(super) fn value_of<L: Linear>(
        &mut self,
        groups: &mut Groups<L>,
        residue: Residue,
        ty: Type,
    ) -> Feasible<LinearForm> {
        if ty == Type::Int || residue.within == Some(ty) {
            return Ok(residue.form);
        }
        let settled = self.settled(groups, &residue, ty)?;
        self.has_approximated |= settled.as_ref().is_none_or(|form| form.sum != residue.form.sum);
        Ok(settled.unwrap_or_else(|| LinearForm::within(Bounds::of_type(ty))))
    }

    pub(super) fn residue<L: Linear>(&mut self, groups: &mut Groups<L>, expr: Expr) -> Feasible<Residue> {
        let mut form = LinearForm::within(Bounds::ZERO);
        let within = self.accumulate(groups, expr, false, &mut form)?;
        form.collect();
        groups.substitute_constants(&mut form);
        if within.is_none() {
            form.shorten(self.space.terms.ty(expr));
        }
        if form.sum.iter().any(|term| term.1.bits() > NUMBER_BITS) {
            form = LinearForm::within(self.bounds(groups, &form, Effort::Typed)?);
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
        form: &mut LinearForm,
    ) -> Feasible<Option<Type>> {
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
            // An IR without a complement writes it like this.
            Term::Binary(BinaryOp::Xor, _, operand, mask)
                if terms.as_constant(mask).is_some_and(|it| is_all_ones(it, ty)) =>
            {
                self.accumulate(groups, operand, !subtracts, form)?;
                add_number(form, !subtracts, &Int::ONE);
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
            Term::Cast(operand) if matches!(terms.term(operand), Term::Var(_)) => {
                self.accumulate(groups, operand, subtracts, form)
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
        form: &mut LinearForm,
    ) -> Feasible<Option<Type>> {
        self.depth += 1;
        let residue = self.operator(groups, expr);
        self.depth -= 1;
        residue.map(|residue| {
            form.add(&sign(subtracts), &residue.form);
            residue.within
        })
    }

    fn operator<L: Linear>(&mut self, groups: &mut Groups<L>, expr: Expr) -> Feasible<Residue> {
        let terms = self.space.terms;
        let ty = terms.ty(expr);
        let bounds = match terms.term(expr) {
            Term::Any => Bounds::of_type(ty),
            term if self.depth > DEEPEST || matches!(term, Term::Count(..)) => {
                self.has_approximated = true;
                bounds_of(expr, terms, &|var| self.known_bounds(groups, var)).ok_or(EarlyExit::NoRun)?
            }
            Term::Cast(operand) => return Ok(Residue::exactly(self.value(groups, operand)?, terms.ty(operand))),
            Term::Binary(op @ (BinaryOp::Min | BinaryOp::Max), _, left, right) => {
                return self.extreme(groups, op, ty, [left, right]);
            }
            Term::Select(..) => {
                let temporary = self.space.add_temporary(ty);
                self.define(groups, temporary, expr)?;
                return Ok(Residue::exactly(LinearForm::of(temporary), ty));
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
        Ok(Residue::exactly(LinearForm::within(bounds), ty))
    }

    #[inline(never)]
    fn extreme<L: Linear>(
        &mut self,
        groups: &mut Groups<L>,
        op: BinaryOp,
        ty: Type,
        [left, right]: [Expr; 2],
    ) -> Feasible<Residue> {
        if let Some((operand, limits)) = as_saturation(self.space.terms, op, left, right) {
            return self.saturated(groups, operand, limits);
        }
        let operands = [self.value(groups, left)?, self.value(groups, right)?];
        if let Some(form) = self.plain_extreme(groups, op, &operands)? {
            return Ok(Residue::exactly(form, ty));
        }
        let temporary = self.space.add_temporary(ty);
        self.define_as_extreme(groups, temporary, op, &operands)?;
        Ok(Residue::exactly(LinearForm::of(temporary), ty))
    }

    /// The `min` or `max` of two values, if that needs no cases.
    pub(super) fn plain_extreme<L: Linear>(
        &self,
        groups: &Groups<L>,
        op: BinaryOp,
        [a, b]: &[LinearForm; 2],
    ) -> Feasible<Option<LinearForm>> {
        let difference = self.bounds(groups, &a.minus(&Int::ONE, b), Effort::Typed)?;
        let (low, high) = match difference.implies(&Bounds::ZERO) {
            (true, _) => (b.clone(), a.clone()),
            (_, true) => (a.clone(), b.clone()),
            _ if a.sum == b.sum => {
                let [first, second] = [a, b].map(|form| form.offset.clone().into_span());
                let form = |offset| LinearForm { sum: a.sum.clone(), offset: Bounds::from(offset) };
                (form(first.minimum(&second)), form(first.maximum(&second)))
            }
            _ => return Ok(None),
        };
        Ok(Some(if op == BinaryOp::Min { low } else { high }))
    }

    /// Saturation moves a value by no more than it can overshoot, which spares the three cases.
    fn saturated<L: Linear>(&mut self, groups: &mut Groups<L>, operand: Expr, limits: Type) -> Feasible<Residue> {
        let (mut form, range) = (self.value(groups, operand)?, Bounds::of_type(limits));
        let mut bounds = self.bounds(groups, &form, Effort::Typed)?;
        if !bounds.is_within(&range) && form.sum.iter().any(|term| groups.group_of(term.0).is_some()) {
            bounds = self.bounds(groups, &form, Effort::Thorough)?;
        }
        let correction = Bounds {
            lower: range.upper.zip(bounds.upper).map(|(limit, most)| (limit - most).min(Int::ZERO)),
            upper: range.lower.zip(bounds.lower).map(|(limit, least)| (limit - least).max(Int::ZERO)),
        };
        self.has_approximated |= correction != Bounds::ZERO;
        form.offset.add(&Int::ONE, &correction);
        Ok(Residue::exactly(form, limits))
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
    ) -> Feasible<Residue> {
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
        if op == BinaryOp::Mul
            && let Some(multiple) = self.multiple(groups, ty, &operands)?
        {
            self.has_approximated = true;
            return Ok(multiple);
        }
        let b = self.operand(groups, right, ty)?;
        if op == BinaryOp::Shl
            && let Some(form) = self.linear(groups, op, ty, &left.form, &b.form)?
        {
            return Ok(Residue { form, within: None });
        }
        let values = [self.operand(groups, left, ty)?, b];
        self.has_approximated = true;
        let ranges = values.each_ref().map(|value| value.bounds.clone());
        let result = bounds_of_operation(op, no_wrap, ty, &ranges).ok_or(EarlyExit::NoRun)?;
        let form = match L::HAS_INEQUALITIES && result.as_point().is_none() {
            true => self.ordered_result(groups, op, ty, &operands, &values, result)?,
            false => LinearForm::within(result),
        };
        Ok(Residue::exactly(form, ty))
    }

    /// `a op b` without wrapping, if that is linear.
    fn linear<L: Linear>(
        &self,
        groups: &Groups<L>,
        op: BinaryOp,
        ty: Type,
        a: &LinearForm,
        b: &LinearForm,
    ) -> Feasible<Option<LinearForm>> {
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
        Ok(factor.map(|factor| LinearForm::within(Bounds::ZERO).minus(&-factor, scaled)))
    }
}

/// For a single bit, the interval of the result says more than a form that wraps.
fn is_all_ones(number: &Int, ty: Type) -> bool {
    ty.width() != Some(1) && *number == ty.wrap(&MINUS_ONE)
}

#[inline]
fn sign(is_negative: bool) -> Int {
    if is_negative { MINUS_ONE } else { Int::ONE }
}

#[inline(never)]
fn add_number(form: &mut LinearForm, subtracts: bool, number: &Int) {
    for side in [&mut form.offset.lower, &mut form.offset.upper].into_iter().flatten() {
        *side = if subtracts { &*side - number } else { &*side + number };
    }
}

/// The factor of a shift, if the count is valid.
pub(super) fn power_of_two(count: &Int, ty: Type) -> Option<Int> {
    let count = u32::try_from(count.to_i64()?).ok()?;
    (count < ty.width().unwrap_or(NUMBER_BITS as u32)).then(|| &Int::ONE << count)
}

/// For `max(min(e, greatest), least)` and its mirror image: `e`, and the wide type that has these ends.
pub(super) fn as_saturation(terms: &Terms, op: BinaryOp, inner: Expr, limit: Expr) -> Option<(Expr, Type)> {
    let (operand, least, greatest) = match (op, terms.term(inner)) {
        (BinaryOp::Max, Term::Binary(BinaryOp::Min, _, operand, greatest)) => (operand, limit, greatest),
        (BinaryOp::Min, Term::Binary(BinaryOp::Max, _, operand, least)) => (operand, least, limit),
        _ => return None,
    };
    let (least, greatest) = (terms.as_constant(least)?.to_i128()?, terms.as_constant(greatest)?.to_i128()?);
    let width = greatest.checked_sub(least)?.checked_ilog2().filter(|&log| log < 64)? as u8 + 1;
    let ty = Type::Unsigned(width).viewed(least < 0);
    (hides_range(ty) && ty.range() == Some((least, greatest))).then_some((operand, ty))
}

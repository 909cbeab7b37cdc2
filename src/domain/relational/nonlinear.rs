//! How the results of divisions, remainders, right shifts and masks are ordered against their operands.

use smallvec::SmallVec;

use super::form::LinearForm;
use super::groups::Groups;
use super::linearise::{Lineariser, Residue, power_of_two};
use super::space::{Effort, Origin, hides_range};
use super::twins::shift_to_other_view;
use super::{Feasible, Linear};
use crate::domain::values::bounds_of_operation;
use crate::number::{Bounds, Int};
use crate::program::{BinaryOp, NoWrap, Type, Var};

/// Says that `operand - factor * result` lies in `slack`.
struct Order {
    operand: LinearForm,
    factor: Int,
    slack: Bounds,
}

type Orders = SmallVec<[Order; 4]>;

/// An operand's value, and the bounds of that.
pub(super) struct Operand {
    pub(super) form: LinearForm,
    pub(super) bounds: Bounds,
}

impl Operand {
    fn order(&self, factor: Int, slack: Bounds) -> Order {
        Order { operand: self.form.clone(), factor, slack }
    }

    fn is_never_negative(&self) -> bool {
        self.bounds.lower >= Some(Int::ZERO)
    }

    fn is_never_positive(&self) -> bool {
        self.bounds.is_within(&Bounds::at_most(Int::ZERO))
    }
}

fn negated(bounds: &Bounds) -> Bounds {
    bounds.clone().divided(&-Int::ONE)
}

/// Drops the sides that say little more than a wide type does, and would push an octagon out of machine words.
fn modest(slack: Bounds, ty: Type) -> Bounds {
    let most_bits = ty.width().filter(|_| hides_range(ty)).map_or(u64::MAX, |width| u64::from(width - 2).min(40));
    let kept = |side: Option<Int>| side.filter(|side| side.bits() <= most_bits);
    Bounds { lower: kept(slack.lower), upper: kept(slack.upper) }
}

/// `a & b` is `a` less the bits of `a & ~b`, and `a | b` is `a` plus those of `b & ~a`.
fn orders_of_mask(op: BinaryOp, ty: Type, [a, b]: &[Operand; 2]) -> Orders {
    let only_in = |first: &Operand, second: &Operand| {
        let mut complement = Bounds::point(ty.wrap(&-Int::ONE));
        complement.add(&-Int::ONE, &second.bounds);
        let operands = [first.bounds.clone(), complement];
        bounds_of_operation(BinaryOp::And, NoWrap::default(), ty, &operands).unwrap_or_default()
    };
    let order = |(own, other): (&Operand, &Operand)| {
        let slack = if op == BinaryOp::And { only_in(own, other) } else { negated(&only_in(other, own)) };
        own.order(Int::ONE, modest(slack, ty))
    };
    [(a, b), (b, a)].into_iter().filter(|pair| !pair.0.form.sum.is_empty()).map(order).collect()
}

/// A remainder lies between 0 and the dividend, and is nearer to 0 than the divisor.
fn orders_of_remainder([a, b]: &[Operand; 2]) -> Orders {
    let mut orders = Orders::new();
    let towards_zero =
        Bounds { lower: a.is_never_negative().then_some(Int::ZERO), upper: a.is_never_positive().then_some(Int::ZERO) };
    orders.push(a.order(Int::ONE, towards_zero));
    let margin =
        Bounds { lower: b.is_never_negative().then_some(Int::ONE), upper: b.is_never_positive().then_some(-Int::ONE) };
    orders.extend([Int::ONE, -Int::ONE].map(|factor| b.order(factor, margin.clone())));
    orders
}

/// For a division by a positive number, or a right shift by a valid count.
fn orders_of_quotient(op: BinaryOp, ty: Type, [a, b]: &[Operand; 2]) -> Orders {
    let mut orders = Orders::new();
    let least_divisor = b.bounds.lower.as_ref().and_then(|least| match op {
        BinaryOp::Div => b.is_never_negative().then(|| least.clone().max(Int::ONE)),
        _ if ty == Type::Int || b.bounds.upper.as_ref().and_then(|most| power_of_two(most, ty)).is_some() => {
            power_of_two(least, ty)
        }
        _ => None,
    });
    let Some(divisor) = least_divisor else { return orders };
    let is_constant = b.bounds.as_point().is_some();
    if is_constant {
        let most = &divisor - &Int::ONE;
        let rounds_down = op == BinaryOp::Shr || a.is_never_negative();
        let rounds_up = op == BinaryOp::Div && a.is_never_positive();
        let lower = if rounds_down { Int::ZERO } else { -&most };
        let upper = if rounds_up { Int::ZERO } else { most };
        orders.push(a.order(divisor.clone(), Bounds { lower: Some(lower), upper: Some(upper) }));
    }
    // What the operator takes away grows with the dividend, and its magnitude grows with the divisor.
    let loss = |end: &Int| end - &if op == BinaryOp::Div { end / &divisor } else { end.div_floor(&divisor) };
    let slack = Bounds {
        lower: a.bounds.lower.as_ref().filter(|_| is_constant || a.is_never_negative()).map(loss),
        upper: a.bounds.upper.as_ref().filter(|_| is_constant || a.is_never_positive()).map(loss),
    };
    orders.push(a.order(Int::ONE, modest(slack, ty)));
    orders
}

impl Lineariser<'_> {
    /// The value of a residue in `view`, or any value of that type if it is not linear.
    pub(super) fn operand<L: Linear>(&self, groups: &mut Groups<L>, of: &Residue, view: Type) -> Feasible<Operand> {
        let range = Bounds::of_type(view);
        let form = self.settled(groups, of, view)?.unwrap_or_else(|| LinearForm::within(range.clone()));
        let bounds = self.bounds(groups, &form, Effort::Typed)?.meet(&range);
        Ok(Operand { form, bounds })
    }

    /// The value of an operator that lies in `result`, with what relates it to the operands.
    #[inline(never)]
    pub(super) fn ordered_result<L: Linear>(
        &mut self,
        groups: &mut Groups<L>,
        op: BinaryOp,
        ty: Type,
        residues: &[Residue; 2],
        operands: &[Operand; 2],
        result: Bounds,
    ) -> Feasible<LinearForm> {
        // An order against a variable that is related to nothing, and is about to go, would be lost at once.
        let goes = |var| self.fleeting.contains(&var) && groups.group_of(var).is_none() && !groups.has_twin(var);
        if residues.iter().flat_map(|residue| &residue.form.sum).all(|term| goes(term.0)) {
            return Ok(LinearForm::within(result));
        }
        let [a, b] = operands;
        let mut orders = match op {
            BinaryOp::And | BinaryOp::Or => orders_of_mask(op, ty, operands),
            BinaryOp::Div | BinaryOp::Shr => orders_of_quotient(op, ty, operands),
            BinaryOp::Rem => {
                self.orders_by_comparison(groups, operands)?.unwrap_or_else(|| orders_of_remainder(operands))
            }
            _ => return Ok(LinearForm::within(result)),
        };
        self.retain_news(groups, &mut orders, &result)?;
        let has_second_view = Self::mask_needs_twins(groups, op, ty, residues, &result);
        if orders.is_empty() && !has_second_view {
            return Ok(LinearForm::within(result));
        }
        let temporary = self.space.add_temporary(ty);
        groups.confine(temporary, &result, &self.space)?;
        self.impose(groups, &LinearForm::of(temporary), orders)?;
        if op == BinaryOp::Div && b.bounds.as_point().is_none() {
            self.space.quotients.push((temporary, [a.form.clone(), b.form.clone()]));
        }
        if has_second_view {
            self.order_in_other_view(groups, op, temporary, residues)?;
        }
        Ok(LinearForm::of(temporary))
    }

    /// Leaves out what the bounds of the operand and of the result say already.
    fn retain_news<L: Linear>(&self, groups: &Groups<L>, orders: &mut Orders, result: &Bounds) -> Feasible {
        orders.retain(|order| !order.operand.sum.is_empty() && !order.slack.is_all());
        for order in orders.iter_mut().filter(|order| order.factor.abs() == Int::ONE) {
            let mut known = self.bounds(groups, &order.operand, Effort::Typed)?;
            known.add(&-&order.factor, result);
            if known.is_within(&order.slack) {
                order.slack = Bounds::ALL;
            }
        }
        orders.retain(|order| !order.slack.is_all());
        Ok(())
    }

    /// A remainder is the dividend if that is below the divisor, and else is below the dividend by the divisor or more.
    fn orders_by_comparison<L: Linear>(&self, groups: &Groups<L>, operands: &[Operand; 2]) -> Feasible<Option<Orders>> {
        let [a, b] = operands;
        if !a.is_never_negative() || !b.is_never_negative() {
            return Ok(None);
        }
        let excess = self.bounds(groups, &a.form.minus(&Int::ONE, &b.form), Effort::Typed)?;
        let slack = match excess {
            _ if excess.is_within(&Bounds::at_most(-Int::ONE)) => Bounds::ZERO,
            _ if excess.lower >= Some(Int::ZERO) => {
                Bounds { lower: b.bounds.lower.clone().max(Some(Int::ONE)), upper: None }
            }
            _ => return Ok(None),
        };
        let mut orders = orders_of_remainder(operands);
        orders.push(a.order(Int::ONE, slack));
        Ok(Some(orders))
    }

    /// The product of two residues of type `ty`, if it is `a / b * b` for a `b` that is not constant.
    pub(super) fn multiple<L: Linear>(
        &mut self,
        groups: &mut Groups<L>,
        ty: Type,
        factors: &[Residue; 2],
    ) -> Feasible<Option<Residue>> {
        let is_same = |a: &Residue, b: &LinearForm| {
            let difference = Residue { form: a.form.minus(&Int::ONE, b), within: None };
            let difference = self.as_declared(difference, ty);
            difference.is_ok_and(|it| it.form.sum.is_empty() && it.form.offset == Bounds::ZERO)
        };
        let found = self.space.quotients.iter().find(|(quotient, [_, divisor])| {
            let is_product = |a, b| is_same(a, &LinearForm::of(*quotient)) && is_same(b, divisor);
            self.space.ty(*quotient).width() == ty.width()
                && (is_product(&factors[0], &factors[1]) || is_product(&factors[1], &factors[0]))
        });
        let Some((quotient, [dividend, divisor])) = found.cloned() else { return Ok(None) };
        let view = self.space.ty(quotient);
        let range =
            |form: &LinearForm| self.bounds(groups, form, Effort::Typed).map(|it| it.meet(&Bounds::of_type(view)));
        let [quotients, dividends, divisors] = [range(&LinearForm::of(quotient))?, range(&dividend)?, range(&divisor)?];
        let apply = |op, left: &Bounds| {
            bounds_of_operation(op, NoWrap::default(), view, &[left.clone(), divisors.clone()]).unwrap_or_default()
        };
        // It is the dividend less the remainder, and so lies between 0 and the dividend.
        let multiple = self.space.add_temporary(view);
        let result = apply(BinaryOp::Mul, &quotients).meet(&dividends.clone().hull(Bounds::ZERO));
        groups.confine(multiple, &result, &self.space)?;
        let mut orders = Orders::new();
        orders.push(Order {
            operand: dividend.clone(),
            factor: Int::ONE,
            slack: modest(apply(BinaryOp::Rem, &dividends), view),
        });
        if divisors.lower >= Some(Int::ZERO) {
            let operand = dividend.minus(&Int::ONE, &divisor);
            orders.push(Order { operand, factor: Int::ONE, slack: Bounds::at_most(-Int::ONE) });
        }
        self.impose(groups, &LinearForm::of(multiple), orders)?;
        Ok(Some(Residue { form: LinearForm::of(multiple), within: Some(view) }))
    }

    /// A mask orders its result without sign, whatever its type. That is worth twins where they are in use already,
    /// where two numbers of unknown sign are combined, and where one is rounded down.
    fn mask_needs_twins<L: Linear>(
        groups: &Groups<L>,
        op: BinaryOp,
        ty: Type,
        operands: &[Residue; 2],
        result: &Bounds,
    ) -> bool {
        if !matches!(op, BinaryOp::And | BinaryOp::Or) || ty == Type::Int {
            return false;
        }
        let rounds_down = |mask: &Residue| {
            let mask = mask.form.offset.as_point().filter(|_| op == BinaryOp::And && mask.form.sum.is_empty());
            mask.is_some_and(|mask| (mask.low_bits().wrapping_neg()).is_power_of_two())
        };
        let are_variable = || operands.iter().all(|operand| !operand.form.sum.is_empty());
        operands.iter().any(|operand| Self::involves_twins(groups, &operand.form))
            || matches!(ty, Type::Signed(_))
                && shift_to_other_view(result, ty).is_none()
                && (are_variable() || operands.iter().any(rounds_down))
    }

    fn order_in_other_view<L: Linear>(
        &mut self,
        groups: &mut Groups<L>,
        op: BinaryOp,
        result: Var,
        [left, right]: &[Residue; 2],
    ) -> Feasible {
        let view = self.space.ty(result).other_view();
        let operands = [self.operand(groups, left, view)?, self.operand(groups, right, view)?];
        let result = self.operand(groups, &Residue { form: LinearForm::of(result), within: None }, view)?;
        let mut orders = orders_of_mask(op, view, &operands);
        self.retain_news(groups, &mut orders, &result.bounds)?;
        self.impose(groups, &result.form, orders)
    }

    fn impose<L: Linear>(&mut self, groups: &mut Groups<L>, result: &LinearForm, orders: Orders) -> Feasible {
        for Order { operand, factor, slack } in orders {
            let difference = operand.minus(&factor, result);
            groups.constrain(difference.clone(), slack.clone(), &self.space)?;
            if let [_, _] = operand.sum[..]
                && factor > Int::ONE
            {
                // An average lies between its two terms, which an octagon cannot tell from the constraint above.
                for term in operand.sum.iter().map(|term| LinearForm::of(term.0)) {
                    let mut distance = self.bounds(groups, &operand.minus(&factor, &term), Effort::Typed)?;
                    distance.add(&-Int::ONE, &slack);
                    let distance = modest(distance.divided(&factor), self.space.ty(term.sum[0].0));
                    groups.constrain(result.minus(&Int::ONE, &term), distance, &self.space)?;
                }
            }
            if let [(temporary, _)] = result.sum[..]
                && (operand.sum.len() > 1 || factor > Int::ONE)
            {
                let mut zero = difference;
                zero.offset.add(&-Int::ONE, &slack);
                self.space.origins.push(Origin { temporary, factor, zero });
            }
        }
        Ok(())
    }

    /// Other forms for the same value, each with one temporary replaced by what it was computed from.
    pub(super) fn alternatives(&self, form: &LinearForm) -> impl Iterator<Item = LinearForm> {
        self.space.origins.iter().filter_map(move |Origin { temporary, factor, zero }| {
            let (_, coefficient) = form.sum.iter().find(|term| term.0 == *temporary)?;
            let times = coefficient / factor;
            (&times * factor == *coefficient).then(|| form.minus(&-times, zero))
        })
    }

    /// The same value, in a temporary that is related to the `alternatives` too, if there are any.
    pub(super) fn pinned<L: Linear>(
        &mut self,
        groups: &mut Groups<L>,
        form: LinearForm,
        ty: Type,
    ) -> Feasible<LinearForm> {
        if self.space.origins.is_empty() {
            return Ok(form);
        }
        let alternatives: Vec<LinearForm> = self.alternatives(&form).collect();
        if alternatives.is_empty() {
            return Ok(form);
        }
        let temporary = self.space.add_temporary(ty);
        self.store_dimension(groups, temporary, form)?;
        let pinned = LinearForm::of(temporary);
        for alternative in alternatives {
            groups.constrain(pinned.minus(&Int::ONE, &alternative), Bounds::ZERO, &self.space)?;
        }
        Ok(pinned)
    }
}

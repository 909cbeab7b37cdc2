//! Finds out cheaply where a product of octagons and a domain of single variables needs reducing.
//!
//! Each statement leaves the two parts in agreement on the variables that it touches, and both mostly find the same
//! bounds by themselves. So this compares them variable by variable, and a whole group is reduced only when the
//! octagon has something to learn, or an equality has a congruence to pass on.

use super::form::VarSum;
use super::groups::Vars;
use super::reduction::{bounds_and_congruence, reduce};
use super::side::Side;
use super::space::Effort;
use super::twins::shift_to_other_view;
use super::{EarlyExit, Feasible, require};
use crate::lattice::{Domain, Facts, Scope, State};
use crate::number::Int;
use crate::program::{Expr, Term, Var};

/// Its methods take the state of the side, and then that of `values`.
pub(super) struct Agreement<'a> {
    sides: &'a [Box<dyn Side>; 1],
    values: &'a Domain,
    scope: &'a Scope,
}

impl<'a> Agreement<'a> {
    /// `None` if a change to one variable can need a reduction to reach the others.
    pub(super) fn of(sides: &'a [Box<dyn Side>], values: &'a Domain, scope: &'a Scope) -> Option<Self> {
        let sides: &[_; 1] = sides.try_into().ok()?;
        sides[0].relates_only_pairs().then_some(Agreement { sides, values, scope })
    }

    pub(super) fn with_related(&self, states: &[State], vars: &[Var]) -> Vars {
        self.sides[0].with_related(&states[0], vars)
    }

    pub(super) fn before_assignment(&self, states: &mut [State], pairs: &[(Var, Expr)], read: &[Var]) -> Feasible {
        // An old value that is not read matters only for what it says of related variables.
        let is_related = |&var: &Var| read.binary_search(&var).is_err() && self.sides[0].is_related(&states[0], var);
        let mut vars = Vars::from_slice(read);
        vars.extend(pairs.iter().map(|pair| pair.0).filter(is_related));
        self.reach(states, &vars, Effort::Typed).map(drop)
    }

    pub(super) fn after_assignment(&self, states: &mut [State], pairs: &[(Var, Expr)], read: &[Var]) -> Feasible {
        let is_defined = |pair: &&(Var, Expr)| self.scope.terms().term(pair.1) != Term::Any;
        let mut defined: Vars = pairs.iter().filter(is_defined).map(|pair| pair.0).collect();
        self.reach(states, &defined, Effort::Thorough)?;
        // That the result lies in its type can bound an operand, and through that the rest of its group.
        defined.sort_unstable();
        let is_kept = |&var: &Var| defined.binary_search(&var).is_err() && self.sides[0].is_related(&states[0], var);
        let operands: Vars = read.iter().copied().filter(is_kept).collect();
        if self.reach(states, &operands, Effort::Thorough)? {
            let related = self.with_related(states, &operands);
            self.reach(states, &related, Effort::Thorough)?;
        }
        Ok(())
    }

    /// Returns the bounds that the side then has.
    pub(super) fn reach_on(&self, states: &mut [State], var: Var) -> Feasible<Facts> {
        self.reach(states, &[var], Effort::Thorough)?;
        Ok(Facts { bounds: self.sides[0].bounds(&states[0], var, Effort::Thorough, self.scope)?, ..Facts::default() })
    }

    /// For an expression that reads a variable once at most, so that no relation bears on its value: that variable.
    pub(super) fn lone_operand(&self, states: &[State], expr: Expr) -> Option<Option<Var>> {
        let (mut count, mut operand) = (0, None);
        self.scope.terms().each_variable(expr, &mut |var| {
            count += 1;
            operand = Some(var);
        });
        (count <= 1 && !operand.is_some_and(|var| self.sides[0].has_related_twin(&states[0], var))).then_some(operand)
    }

    pub(super) fn facts_without_relations(
        &self,
        states: &[State],
        expr: Expr,
        operand: Option<Var>,
    ) -> Feasible<Facts> {
        let mut values = &states[1];
        let mut agreed;
        if let Some(var) = operand {
            agreed = [states[0].clone(), states[1].clone()];
            self.reach(&mut agreed, &[var], Effort::Thorough)?;
            values = &agreed[1];
        }
        self.values.facts(values, expr, self.scope)?.ok_or(EarlyExit::NoRun)
    }

    /// For a condition with a `lone_operand`. The values decide it, and the side only hears what has come of that.
    pub(super) fn assume_of_one(&self, states: &mut [State], var: Var, condition: Expr, holds: bool) -> Feasible {
        let facts = |values: &State| self.values.facts(values, var.into(), self.scope)?.ok_or(EarlyExit::NoRun);
        let is_related = self.sides[0].is_related(&states[0], var);
        self.reach(states, &[var], Effort::Typed)?;
        let before = states[1].clone();
        self.values.require_numeric()?.assume(&mut states[1], condition, holds, self.scope)?;
        if states[1].is(&before) {
            return Ok(());
        }
        let after = facts(&states[1])?;
        let has_either_sign = shift_to_other_view(&after.bounds, self.scope.terms().var_type(var)).is_none();
        let in_both_views = has_either_sign && after.reinterpreted != facts(&before)?.reinterpreted;
        // A condition can cut a variable loose that it has told something about.
        let related = if is_related { self.with_related(states, &[var]) } else { Vars::new() };
        self.sides[0].confine(&mut states[0], var, &after, in_both_views, self.scope)?;
        self.reach(states, &related, Effort::Thorough).map(drop)
    }

    /// Makes the parts agree on `vars`, and returns whether the side had a bound to tell. Only a thorough effort
    /// looks at equalities, which joins and widenings leave in agreement.
    pub(super) fn reach(&self, states: &mut [State], vars: &[Var], effort: Effort) -> Feasible<bool> {
        let mut has_told = false;
        let mut disputed = Vars::new();
        for &var in vars {
            let mut bounds = self.sides[0].bounds(&states[0], var, effort, self.scope)?;
            let mut own = self.own_facts(states, var)?;
            if effort != Effort::Thorough && bounds != own.bounds {
                bounds = self.sides[0].bounds(&states[0], var, Effort::Thorough, self.scope)?;
            }
            if !own.bounds.is_within(&bounds) {
                let news = Facts { bounds: own.bounds.meet(&bounds), ..Facts::default() };
                require(!news.bounds.is_empty())?;
                self.values.require_numeric()?.restrict(&mut states[1], var, &news, self.scope)?;
                own = self.own_facts(states, var)?;
                has_told = true;
            }
            if !bounds.is_within(&own.bounds) && self.is_alone(states, var) {
                self.sides[0].confine(&mut states[0], var, &own, false, self.scope)?;
            } else if !bounds.is_within(&own.bounds)
                || effort == Effort::Thorough && !self.equalities_agree(states, var)?
            {
                disputed.push(var);
            }
        }
        if !disputed.is_empty() {
            reduce(self.sides, Some(self.values), states, &disputed, self.scope)?;
        }
        Ok(has_told)
    }

    fn is_alone(&self, states: &[State], var: Var) -> bool {
        !self.sides[0].is_related(&states[0], var) && !self.sides[0].has_related_twin(&states[0], var)
    }

    fn own_facts(&self, states: &[State], var: Var) -> Feasible<Facts> {
        bounds_and_congruence(self.values, &states[1], var, self.scope)
    }

    fn equalities_agree(&self, states: &[State], var: Var) -> Feasible<bool> {
        let mut agree = true;
        self.sides[0].each_equality_of(&states[0], var, &mut |sum, total| {
            agree = agree && self.congruences_agree(states, sum, total)?;
            Ok(())
        })?;
        Ok(agree)
    }

    /// Whether `sum == total` turns the congruence of each of its two variables into that of the other.
    fn congruences_agree(&self, states: &[State], sum: &VarSum, total: &Int) -> Feasible<bool> {
        let [(x, p), (y, q)] = sum else { return Ok(false) };
        let (x, y) = (self.own_facts(states, *x)?, self.own_facts(states, *y)?);
        let residues_fit = || (p * &x.residue + q * &y.residue - total).mod_floor(&x.modulus).is_zero();
        Ok(x.modulus == y.modulus && (x.modulus == Int::ONE || !x.modulus.is_zero() && residues_fit()))
    }
}

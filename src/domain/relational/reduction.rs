//! The reduction of a product: its parts tighten one another through one table of facts on each variable.
//!
//! Every part talks to the table and none to another part, so the cost is the sum of theirs.

use super::form::VarSum;
use super::groups::Vars;
use super::side::Side;
use super::{EarlyExit, Feasible, require};
use crate::lattice::{Domain, Facts, Scope, State};
use crate::number::{Bounds, Int};
use crate::program::Var;

/// A bound needs two rounds to get from one equality into the next, and back. Each side adds a round to these.
const SPARE_ROUNDS: usize = 2;

/// The bounds and congruences that the parts of a product know together. No side relates `vars` to any other.
#[derive(Default)]
pub(super) struct CommonFacts {
    pub(super) vars: Vars,
    facts: Vec<Facts>,
}

impl CommonFacts {
    pub(super) fn of(&self, var: Var) -> Option<&Facts> {
        self.vars.binary_search(&var).ok().map(|index| &self.facts[index])
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Var, &Facts)> {
        self.vars.iter().copied().zip(&self.facts)
    }
}

/// Lets the parts tighten one another on `seeds`, and on the variables related to them. `states` has the state of
/// each side, and then that of `values`, the part that describes each variable by itself.
pub(super) fn reduce(
    sides: &[Box<dyn Side>],
    values: Option<&Domain>,
    states: &mut [State],
    seeds: &[Var],
    scope: &Scope,
) -> Feasible<CommonFacts> {
    require(states.iter().all(State::is_reachable))?;
    let (states, rest) = states.split_at_mut(sides.len());
    let mut exchange = Exchange::new(with_related(sides, states, seeds), values.zip(rest.first_mut()), scope)?;
    for (side, state) in sides.iter().zip(&*states) {
        exchange.hear_bounds(&**side, state)?;
    }
    for _ in 0..SPARE_ROUNDS + sides.len() {
        exchange.has_changed = false;
        for (side, state) in sides.iter().zip(&*states) {
            side.each_equality(state, &exchange.common.vars.clone(), &mut |sum, total| exchange.solve(sum, total))?;
        }
        for (side, state) in sides.iter().zip(&mut *states) {
            if side.absorb(state, &exchange.common, scope)? {
                // New bounds can also make new equalities.
                exchange.has_changed = true;
                exchange.hear_bounds(&**side, state)?;
            }
        }
        if !exchange.has_changed {
            break;
        }
    }
    Ok(exchange.common)
}

pub(super) fn bounds_and_congruence(values: &Domain, state: &State, var: Var, scope: &Scope) -> Feasible<Facts> {
    require(state.is_reachable())?;
    values.require_numeric()?.bounds_and_congruence(state, var, scope)?.ok_or(EarlyExit::NoRun)
}

/// The least set around `seeds` that cuts no group of any side.
fn with_related(sides: &[Box<dyn Side>], states: &[State], seeds: &[Var]) -> Vars {
    let mut vars = sides[0].with_related(&states[0], seeds);
    // How many sides in a row have found the set complete.
    let mut agreed = 1;
    for (side, state) in sides.iter().zip(states).cycle().skip(1) {
        if agreed == sides.len() {
            break;
        }
        let more = side.with_related(state, &vars);
        agreed = if more.len() == vars.len() { agreed + 1 } else { 1 };
        vars = more;
    }
    vars
}

struct Exchange<'a> {
    common: CommonFacts,
    /// It is told each new fact at once, since it may know how to sharpen it.
    values: Option<(&'a Domain, &'a mut State)>,
    scope: &'a Scope,
    has_changed: bool,
}

impl<'a> Exchange<'a> {
    fn new(vars: Vars, values: Option<(&'a Domain, &'a mut State)>, scope: &'a Scope) -> Feasible<Self> {
        let mut facts = Vec::with_capacity(vars.len());
        for &var in &vars {
            facts.push(match &values {
                Some((domain, state)) => bounds_and_congruence(domain, state, var, scope)?,
                None => Facts::default(),
            });
        }
        Ok(Exchange { common: CommonFacts { vars, facts }, values, scope, has_changed: false })
    }

    fn index_of(&self, var: Var) -> usize {
        self.common.vars.partition_point(|&other| other < var)
    }

    fn hear_bounds(&mut self, side: &dyn Side, state: &State) -> Feasible {
        for index in 0..self.common.vars.len() {
            let var = self.common.vars[index];
            self.learn(var, Facts { bounds: side.extent(state, var, self.scope)?, ..Facts::default() })?;
        }
        Ok(())
    }

    /// Takes in bounds and a congruence.
    fn learn(&mut self, var: Var, mut news: Facts) -> Feasible {
        let index = self.index_of(var);
        let known = &mut self.common.facts[index];
        if news.modulus == Int::ONE && known.bounds.is_within(&news.bounds) {
            return Ok(());
        }
        news.bounds = news.bounds.meet(&known.bounds);
        if news.modulus != Int::ONE {
            news = news.meet(known, self.scope.terms().var_type(var)).ok_or(EarlyExit::NoRun)?;
        }
        require(!news.bounds.is_empty())?;
        if let Some((domain, state)) = &mut self.values {
            domain.require_numeric()?.restrict(state, var, &news, self.scope)?;
            let sharpened = bounds_and_congruence(domain, state, var, self.scope)?;
            news = Facts { bounds: news.bounds.meet(&sharpened.bounds), ..sharpened };
            require(!news.bounds.is_empty())?;
        }
        if let Some(value) = news.bounds.as_point() {
            news.modulus = Int::ZERO;
            news.residue = value.clone();
        }
        self.has_changed |= news.bounds != known.bounds || news.modulus != known.modulus;
        *known = news;
        Ok(())
    }

    /// Solves `sum == total` for each variable, over the bounds and congruences of the others.
    fn solve(&mut self, sum: &VarSum, total: &Int) -> Feasible {
        for (var, factor) in sum {
            let mut rest = Bounds::point(total.clone());
            let mut modulus = Int::ZERO;
            let mut residue = total.clone();
            for (other, coefficient) in sum.iter().filter(|term| term.0 != *var) {
                let facts = &self.common.facts[self.index_of(*other)];
                rest.add(&-coefficient, &facts.bounds);
                modulus = modulus.gcd(&(coefficient * &facts.modulus));
                residue = residue - coefficient * &facts.residue;
            }
            let mut facts = Facts { bounds: rest.divided(factor).capped(), ..Facts::default() };
            if factor.abs() == Int::ONE && modulus > Int::ONE {
                facts.residue = (residue * factor).mod_floor(&modulus);
                facts.modulus = modulus;
            }
            self.learn(*var, facts)?;
        }
        Ok(())
    }
}

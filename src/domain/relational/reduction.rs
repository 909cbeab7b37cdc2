//! The reduction of a product: groups of related variables, and a partner that describes each variable.

use super::form::VarSum;
use super::groups::{Cell, Groups, Vars};
use super::space::{Effort, Space};
use super::{EarlyExit, Feasible, Linear, require};
use crate::lattice::{Domain, Facts, State};
use crate::number::{Bounds, Int};
use crate::program::Var;

/// A bound needs two rounds to get from one equality into the next, and back.
const ROUNDS: usize = 3;

/// Lets both sides tighten each other on `seeds` and on the variables related to them, which it returns.
pub(super) fn reduce<L: Linear>(
    groups: &mut Groups<L>,
    partner: (&Domain, &mut State),
    seeds: &[Var],
    space: &Space<'_>,
) -> Feasible<Vars> {
    require(partner.1.is_reachable())?;
    let vars = groups.with_related(seeds.iter().copied());
    let mut exchange = Exchange { domain: partner.0, state: partner.1, space, has_changed: true };
    for _ in 0..ROUNDS {
        if !std::mem::take(&mut exchange.has_changed) {
            break;
        }
        for &var in &vars {
            let news = exchange.facts(var)?.bounds.beyond(&groups.bounds_of(var, Effort::Thorough, space)?);
            if !news.is_all() {
                groups.confine(var, &if L::HAS_INEQUALITIES { news } else { exchange.facts(var)?.bounds }, space)?;
            }
        }
        for &var in &vars {
            exchange
                .tell(var, Facts { bounds: groups.bounds_of(var, Effort::Thorough, space)?, ..Facts::default() })?;
            if let Some(Cell::Leader(group)) = groups.cells.get(var) {
                let mut outcome = Ok(());
                group.relations(&mut |sum, range| {
                    if let Some(total) = range.as_point().filter(|_| outcome.is_ok()) {
                        outcome = exchange.solve(sum, total);
                    }
                });
                outcome?;
            }
        }
    }
    Ok(vars)
}

struct Exchange<'a> {
    domain: &'a Domain,
    state: &'a mut State,
    space: &'a Space<'a>,
    has_changed: bool,
}

impl Exchange<'_> {
    fn facts(&self, var: Var) -> Feasible<Facts> {
        self.domain.facts(self.state, var.into(), self.space.scope)?.ok_or(EarlyExit::NoRun)
    }

    /// Passes on bounds and a congruence.
    fn tell(&mut self, var: Var, facts: Facts) -> Feasible {
        let known = self.facts(var)?;
        if facts.modulus != Int::ONE || !known.bounds.is_within(&facts.bounds) {
            self.domain.require_numeric()?.restrict(self.state, var, &facts, self.space.scope)?;
            self.has_changed |= self.facts(var)? != known;
        }
        Ok(())
    }

    /// Solves `sum == total` for each variable, over the bounds and congruences of the others.
    fn solve(&mut self, sum: &VarSum, total: &Int) -> Feasible {
        let known = sum.iter().map(|term| self.facts(term.0)).collect::<Feasible<Vec<Facts>>>()?;
        for (var, factor) in sum {
            let (mut rest, mut modulus, mut residue) = (Bounds::point(total.clone()), Int::ZERO, total.clone());
            for ((_, other), facts) in sum.iter().zip(&known).filter(|(term, _)| term.0 != *var) {
                rest.add(&-other, &facts.bounds);
                modulus = modulus.gcd(&(other * &facts.modulus));
                residue = residue - other * &facts.residue;
            }
            let mut facts = Facts { bounds: rest.divided(factor).capped(), ..Facts::default() };
            if factor.abs() == Int::ONE && modulus > Int::ONE {
                (facts.residue, facts.modulus) = ((residue * factor).mod_floor(&modulus), modulus);
            }
            self.tell(*var, facts)?;
        }
        Ok(())
    }
}

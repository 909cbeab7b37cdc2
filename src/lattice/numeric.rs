//! The operations and queries of domains whose states describe integer variables.

use super::{Bounds, Locals, Return, Scope, State};
use crate::error::Result;
use crate::number::Int;
use crate::program::{Expr, Var};

/// What a state says of a condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The state cannot tell.
    Unknown,
    /// True on every run that gets here.
    Proved,
    /// False on every run that gets here.
    Refuted,
    /// No run gets here.
    Unreachable,
}

impl Verdict {
    /// The verdict at a point that is reachable.
    pub(crate) fn of(may_hold: bool, may_fail: bool) -> Verdict {
        match (may_hold, may_fail) {
            (true, false) => Verdict::Proved,
            (false, true) => Verdict::Refuted,
            // Neither: evaluating the condition stops every run, yet runs may get here.
            _ => Verdict::Unknown,
        }
    }

    /// The verdict on the runs of both.
    pub(crate) fn join(self, other: Verdict) -> Verdict {
        match (self, other) {
            (Verdict::Unreachable, verdict) | (verdict, Verdict::Unreachable) => verdict,
            (a, b) if a == b => a,
            _ => Verdict::Unknown,
        }
    }
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Verdict::Unknown => "unknown",
            Verdict::Proved => "proved",
            Verdict::Refuted => "refuted",
            Verdict::Unreachable => "unreachable",
        })
    }
}

/// What is known of one value, in terms that every domain shares.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Facts {
    pub(crate) bounds: Bounds,
    /// Bounds on the same bits read with the other signedness; fixed widths only.
    pub(crate) reinterpreted: Bounds,
    /// The value is `residue` modulo `modulus`; a modulus of 0 makes it a constant.
    pub(crate) modulus: Int,
    pub(crate) residue: Int,
    /// Bits below the width (below 64 for `int`) that are surely 0, and surely 1.
    pub(crate) zeros: u64,
    pub(crate) ones: u64,
}

impl Default for Facts {
    /// Nothing is known.
    fn default() -> Facts {
        let (bounds, reinterpreted) = Default::default();
        Facts { bounds, reinterpreted, modulus: Int::ONE, residue: Int::ZERO, zeros: 0, ones: 0 }
    }
}

impl Facts {
    /// What holds of the values of both.
    pub(crate) fn join(self, other: Facts) -> Facts {
        let modulus = self.modulus.gcd(&other.modulus).gcd(&(&self.residue - &other.residue));
        Facts {
            bounds: self.bounds.hull(other.bounds),
            reinterpreted: self.reinterpreted.hull(other.reinterpreted),
            residue: if modulus.is_zero() { self.residue } else { self.residue.mod_floor(&modulus) },
            modulus,
            zeros: self.zeros & other.zeros,
            ones: self.ones & other.ones,
        }
    }
}

/// The [`Facts`] of an interval of a fixed width, in machine words.
#[derive(Clone, Copy)]
pub(crate) struct FixedFacts {
    pub(crate) signed: (i64, i64),
    pub(crate) unsigned: (u64, u64),
    pub(crate) zeros: u64,
    pub(crate) ones: u64,
}

/// The sum of `terms` is at most, or equal to, `constant`: exact arithmetic on the values that
/// the variables have in their own types.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Constraint {
    pub(crate) terms: Vec<(Var, Int)>,
    pub(crate) is_equality: bool,
    pub(crate) constant: Int,
}

/// Every state passed in is reachable, and every expression is well typed. An operation that finds
/// the state empty sets it to [`State::Unreachable`].
pub(crate) trait Numeric {
    /// In parallel.
    fn assign(&self, state: &mut State, pairs: &[(Var, Expr)], scope: &Scope) -> Result<()>;

    /// Keeps the runs on which `condition` evaluates to `holds`.
    fn assume(&self, state: &mut State, condition: Expr, holds: bool, scope: &Scope) -> Result<()>;

    /// Each variable becomes any value of its type.
    fn forget(&self, state: &mut State, variables: &[Var], scope: &Scope) -> Result<()>;

    /// Forgets all locals but `kept`, which ascend.
    fn forget_locals(&self, state: &mut State, kept: &[Var], locals: &Locals, scope: &Scope) -> Result<()> {
        let mut known = self.known_variables(state, scope);
        known.retain(|&var| locals.set.contains(var) && kept.binary_search(&var).is_err());
        if known.is_empty() { Ok(()) } else { self.forget(state, &known, scope) }
    }

    /// Turns the state before a call into the one after it: forgets what the call [`Return::overwrites`], and meets
    /// the rest with the summary. What a product says of anything but variables is global, and is the summary's.
    fn return_from_call(&self, state: &mut State, returned: Return<'_>, scope: &Scope) -> Result<()>;

    /// Keeps the runs on which `var` satisfies `facts`, as far as the domain can say so.
    fn restrict(&self, state: &mut State, var: Var, facts: &Facts, scope: &Scope) -> Result<()>;

    /// `None` when no run in the state gives `expr` a value. Each part is as tight as the domain's
    /// knowledge implies: a fixed width always has bounds, and a constant has modulus 0 and all bits.
    fn facts(&self, state: &State, expr: Expr, scope: &Scope) -> Result<Option<Facts>>;

    /// At least the bounds and the congruence among the `facts` of a variable, which cost far less than the rest.
    fn bounds_and_congruence(&self, state: &State, var: Var, scope: &Scope) -> Result<Option<Facts>> {
        self.facts(state, var.into(), scope)
    }

    /// Sorted; includes every variable of which the state knows more than its type.
    fn known_variables(&self, state: &State, scope: &Scope) -> Vec<Var>;

    /// Linear constraints that hold in the state, without those that the types imply.
    fn constraints(&self, state: &State, scope: &Scope) -> Result<Vec<Constraint>>;

    /// Whether a state can say more than what holds of each variable alone.
    fn is_relational(&self) -> bool {
        false
    }

    fn verdict(&self, state: &State, condition: Expr, scope: &Scope) -> Result<Verdict> {
        let may_be = |holds| {
            let mut state = state.clone();
            self.assume(&mut state, condition, holds, scope).map(|()| state.is_reachable())
        };
        Ok(Verdict::of(may_be(true)?, may_be(false)?))
    }
}

//! Variables in a partitioned state. Transfers change each partition, and queries look at each.

use super::Partitioned;
use crate::error::Result;
use crate::lattice::{Constraint, Facts, Locals, Numeric, Return, Scope, State, Verdict};
use crate::program::{Expr, Var};

impl Partitioned {
    fn change(&self, state: &mut State, change: impl Fn(&dyn Numeric, &mut State) -> Result<()>) -> Result<()> {
        let numeric = self.inner.require_numeric()?;
        Partitioned::for_each(state, |state| change(numeric, state))
    }
}

impl Numeric for Partitioned {
    fn assign(&self, state: &mut State, pairs: &[(Var, Expr)], scope: &Scope) -> Result<()> {
        self.change(state, |numeric, state| numeric.assign(state, pairs, scope))
    }

    fn assume(&self, state: &mut State, condition: Expr, holds: bool, scope: &Scope) -> Result<()> {
        self.change(state, |numeric, state| numeric.assume(state, condition, holds, scope))
    }

    fn forget(&self, state: &mut State, variables: &[Var], scope: &Scope) -> Result<()> {
        self.change(state, |numeric, state| numeric.forget(state, variables, scope))
    }

    /// This makes the entry values and the summaries of procedures, which have no partitions.
    fn forget_locals(&self, state: &mut State, kept: &[Var], locals: &Locals, scope: &Scope) -> Result<()> {
        self.change(state, |numeric, state| numeric.forget_locals(state, kept, locals, scope))?;
        *state = self.whole(self.merged(state, scope)?, scope);
        Ok(())
    }

    fn return_from_call(&self, state: &mut State, returned: Return<'_>, scope: &Scope) -> Result<()> {
        let (summary, entry) = (&self.merged(returned.summary, scope)?, &self.merged(returned.entry, scope)?);
        self.change(state, |numeric, state| {
            numeric.return_from_call(state, Return { summary, entry, ..returned }, scope)
        })
    }

    fn restrict(&self, state: &mut State, var: Var, facts: &Facts, scope: &Scope) -> Result<()> {
        self.change(state, |numeric, state| numeric.restrict(state, var, facts, scope))
    }

    fn facts(&self, state: &State, expr: Expr, scope: &Scope) -> Result<Option<Facts>> {
        let mut all: Option<Facts> = None;
        let most = if scope.terms().has_variable(expr) { usize::MAX } else { 1 };
        for state in Partitioned::states(state).take(most) {
            let Some(facts) = self.inner.facts(state, expr, scope)? else { continue };
            all = Some(if let Some(all) = all { all.join(facts) } else { facts });
        }
        Ok(all)
    }

    fn known_variables(&self, state: &State, scope: &Scope) -> Vec<Var> {
        let Some(numeric) = self.inner.numeric() else { return Vec::new() };
        let mut variables: Vec<Var> =
            Partitioned::states(state).flat_map(|state| numeric.known_variables(state, scope)).collect();
        variables.sort_unstable();
        variables.dedup();
        variables
    }

    fn constraints(&self, state: &State, scope: &Scope) -> Result<Vec<Constraint>> {
        self.inner.require_numeric()?.constraints(&self.merged(state, scope)?, scope)
    }

    fn is_relational(&self) -> bool {
        self.inner.numeric().is_some_and(Numeric::is_relational)
    }

    fn verdict(&self, state: &State, condition: Expr, scope: &Scope) -> Result<Verdict> {
        let mut verdict = Verdict::Unreachable;
        for state in Partitioned::states(state) {
            verdict = verdict.join(self.inner.verdict(state, condition, scope)?);
        }
        Ok(verdict)
    }
}

//! Lattices made of others: the product, the lifting and the dual.
//!
//! A state holds one state of each part, any of which may be `Unreachable`. That is how a lifting
//! gets its new bottom: its own `Unreachable` lies below the state that holds its part's least value.

use smallvec::SmallVec;

use super::Finite;
use crate::error::{Error, ErrorKind, Result, ensure, error};
use crate::lattice::{
    Constraint, Domain, Editor, ErasedLattice, Facts, Locals, Loss, Numeric, Payload, Return, Scope, State, Thresholds,
    refusal,
};
use crate::limits;
use crate::program::{Action, Expr, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Combinator {
    /// Pairs, ordered part by part.
    Product,
    /// A new bottom below all values.
    Lift,
    /// The order upside down.
    Dual,
}

impl Combinator {
    pub(crate) const ALL: [Combinator; 3] = [Combinator::Product, Combinator::Lift, Combinator::Dual];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Combinator::Product => "product",
            Combinator::Lift => "lift",
            Combinator::Dual => "dual",
        }
    }

    /// Finite lattices combine into a finite lattice, so that tables, pictures and proofs of laws work on it.
    pub(crate) fn of(self, parts: Vec<Domain>) -> Result<Domain> {
        let (name, count) = (self.name(), parts.len());
        match self {
            Combinator::Product => ensure!(count >= 2, InvalidArgument, "a product takes 2 or more parts, not {count}"),
            _ => ensure!(count == 1, InvalidArgument, "a {name} takes 1 part, not {count}"),
        }
        let size = 1 + parts.iter().map(|part| part.downcast().map_or(1, |part: &Composite| part.size)).sum::<usize>();
        ensure!(size <= limits::PARTS, Limit, "the {name} is made of more than {} domains", limits::PARTS);
        let finite: Option<Vec<&Finite>> = parts.iter().map(Domain::downcast).collect();
        let Some(finite) = finite else { return Ok(Domain::new(Composite { combinator: self, parts, size })) };
        let combined = match self {
            Combinator::Product => {
                Finite::check_count(finite.iter().fold(1, |count, part| count.saturating_mul(part.elements().len())))?;
                finite[2..].iter().try_fold(finite[0].product(finite[1])?, |product, next| product.product(next))
            }
            Combinator::Lift => finite[0].lifted(),
            Combinator::Dual => finite[0].dual(),
        };
        combined.map(Domain::new)
    }
}

pub(crate) struct Composite {
    pub(crate) combinator: Combinator,
    pub(crate) parts: Vec<Domain>,
    /// The domains in its tree, which bound the recursion.
    size: usize,
}

#[derive(Clone)]
struct Parts(SmallVec<[State; 2]>);

impl Payload for Parts {
    fn heap_bytes(&self) -> usize {
        if self.0.spilled() { self.0.capacity() * size_of::<State>() } else { 0 }
    }
}

impl Composite {
    pub(crate) fn state_of(parts: &[State], scope: &Scope) -> State {
        State::new(Parts(parts.iter().cloned().collect()), scope)
    }

    pub(crate) fn states(state: &State) -> &[State] {
        &state.get::<Parts>().0
    }

    /// Whether a domain has a part that takes assignments, but whose variables cannot be forgotten.
    pub(crate) fn has_dual_of_variables(domain: &Domain) -> bool {
        let Some(composite) = domain.downcast::<Composite>() else { return false };
        let is_upside_down = |part: &Domain| composite.is_dual() && part.numeric().is_some();
        composite.parts.iter().any(|part| is_upside_down(part) || Composite::has_dual_of_variables(part))
    }

    fn is_dual(&self) -> bool {
        self.combinator == Combinator::Dual
    }

    fn build(&self, scope: &Scope, make: impl Fn(&Domain) -> Result<State>) -> Result<State> {
        Ok(State::new(Parts(self.parts.iter().map(make).collect::<Result<_>>()?), scope))
    }

    fn each<'a>(&'a self, state: &'a State) -> impl Iterator<Item = (&'a Domain, &'a State)> {
        self.parts.iter().zip(Composite::states(state))
    }

    /// Updates each part of `into` with that of `from`.
    fn update(&self, into: &mut State, from: &State, update: Update<'_>) -> Result<()> {
        into.edit(|Parts(states)| {
            states.iter_mut().zip(self.each(from)).try_for_each(|(into, (part, from))| update(part, into, from))
        })
    }

    /// The parts that describe variables. They all describe the same runs.
    fn numeric_parts<'a>(&'a self, state: &'a State) -> impl Iterator<Item = (&'a dyn Numeric, &'a State)> {
        self.each(state).filter_map(|(part, state)| Some((part.numeric()?, state)))
    }

    /// No run gets through if one of the parts that describe variables says so.
    fn end_if_no_run(&self, state: &mut State) {
        if !self.is_dual() && self.numeric_parts(state).any(|(_, state)| !state.is_reachable()) {
            *state = State::Unreachable;
        }
    }

    fn update_numeric(&self, state: &mut State, update: &dyn Fn(&dyn Numeric, &mut State) -> Result<()>) -> Result<()> {
        state.edit(|Parts(states)| {
            let mut reachable = self.parts.iter().zip(states).filter(|(_, state)| state.is_reachable());
            reachable.try_for_each(|(part, state)| part.numeric().map_or(Ok(()), |part| update(part, state)))
        })?;
        self.end_if_no_run(state);
        Ok(())
    }

    /// The only part, if its value is all there is to a state.
    fn sole_part(&self, state: &State) -> Result<&Domain> {
        match (&self.parts[..], Composite::states(state)) {
            ([part], [state]) if state.is_reachable() => Ok(part),
            _ => Err(error!(Unsupported, "this state of domain `{}` is not plain memory; take a part", self.name())),
        }
    }
}

/// The least value that a part can come to hold. Where no run is left, that lies below even a product's bottom.
fn least(part: &Domain, scope: &Scope) -> Result<State> {
    if part.numeric().is_some() { Ok(State::Unreachable) } else { part.bottom(scope) }
}

type Update<'a> = &'a dyn Fn(&Domain, &mut State, &State) -> Result<()>;

impl ErasedLattice for Composite {
    fn name(&self) -> String {
        let parts: Vec<String> = self.parts.iter().map(|part| part.name()).collect();
        format!("{}({})", self.combinator.name(), parts.join(", "))
    }

    fn has_infinite_chains(&self) -> bool {
        self.parts.iter().any(|part| part.has_infinite_chains())
    }

    fn bottom(&self, scope: &Scope) -> Result<State> {
        match self.combinator {
            Combinator::Product => self.build(scope, |part| part.bottom(scope)),
            Combinator::Lift => Ok(State::Unreachable),
            Combinator::Dual => self.build(scope, |part| part.top(scope)),
        }
    }

    fn top(&self, scope: &Scope) -> Result<State> {
        self.build(scope, |part| if self.is_dual() { least(part, scope) } else { part.top(scope) })
    }

    fn initial(&self, scope: &Scope) -> Result<State> {
        self.build(scope, |part| part.initial(scope))
    }

    fn leq(&self, a: &State, b: &State, scope: &Scope) -> Result<bool> {
        let (lower, upper) = if self.is_dual() { (b, a) } else { (a, b) };
        let mut parts = self.each(lower).zip(Composite::states(upper));
        parts.try_fold(true, |holds, ((part, lower), upper)| Ok(holds && part.leq(lower, upper, scope)?))
    }

    fn join(&self, into: &mut State, from: &State, scope: &Scope) -> Result<bool> {
        if self.leq(from, into, scope)? {
            return Ok(false);
        }
        self.update(into, from, &|part, into, from| {
            if !self.is_dual() {
                return part.join(into, from, scope).map(drop);
            }
            let old = into.clone();
            part.meet(into, from, scope)?;
            // Past a size limit a meet only covers the true one, and upside down that is no upper bound.
            if !(part.leq(into, &old, scope)? && part.leq(into, from, scope)?) {
                scope.record(Loss::SizeLimit);
                *into = least(part, scope)?;
            }
            Ok(())
        })?;
        Ok(true)
    }

    fn meet(&self, into: &mut State, from: &State, scope: &Scope) -> Result<()> {
        self.update(into, from, &|part, into, from| match self.is_dual() {
            true => part.join(into, from, scope).map(drop),
            false => part.meet(into, from, scope),
        })
    }

    /// A narrowing upside down stops short of the join, so it is no widening: a dual goes straight to its top.
    fn widen(&self, old: &mut State, joined: &State, thresholds: &Thresholds, scope: &Scope) -> Result<()> {
        if self.is_dual() {
            *old = if self.has_infinite_chains() { self.top(scope)? } else { joined.clone() };
            return Ok(());
        }
        self.update(old, joined, &|part, old, joined| part.widen(old, joined, thresholds, scope).map(drop))
    }

    fn narrow(&self, old: &mut State, new: &State, scope: &Scope) -> Result<()> {
        if self.is_dual() { Ok(()) } else { self.update(old, new, &|part, old, new| part.narrow(old, new, scope)) }
    }

    fn descend(&self, old: &mut State, new: &State, scope: &Scope) -> Result<()> {
        if self.is_dual() {
            *old = new.clone();
            return Ok(());
        }
        self.update(old, new, &|part, old, new| part.descend(old, new, scope))
    }

    fn hash(&self, state: &State, scope: &Scope) -> Result<u64> {
        self.each(state).try_fold(0u64, |hash, (part, state)| {
            Ok(hash.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(part.hash(state, scope)?))
        })
    }

    fn describe(&self, state: &State, scope: &Scope) -> Result<String> {
        let describe = |(part, state): (&Domain, &State)| match state {
            State::Unreachable => Ok("bottom".to_owned()),
            _ => part.describe(state, scope),
        };
        let parts = self.each(state).map(describe).collect::<Result<Vec<_>>>()?.join("; ");
        Ok(if self.combinator == Combinator::Product { format!("({parts})") } else { parts })
    }

    /// An action goes to every part that accepts it.
    fn accept(&self, action: Action<'_>) -> Result<()> {
        let mut complaint = refusal(&self.name(), action);
        for part in &self.parts {
            match part.accept(action) {
                Ok(()) => return Ok(()),
                Err(error) if error.kind() != ErrorKind::Unsupported => complaint = error,
                Err(_) => {}
            }
        }
        Err(complaint)
    }

    fn apply(&self, state: &mut State, action: Action<'_>, scope: &Scope) -> Result<()> {
        state.edit(|Parts(states)| {
            let mut accepting = self.parts.iter().zip(states).filter(|(part, _)| part.accept(action).is_ok());
            accepting.try_for_each(|(part, state)| part.apply(state, action, scope))
        })?;
        self.end_if_no_run(state);
        Ok(())
    }

    /// A dual has none: what holds on one path into a merge would seem to hold on all.
    fn numeric(&self) -> Option<&dyn Numeric> {
        (!self.is_dual() && self.parts.iter().any(|part| part.numeric().is_some())).then_some(self)
    }

    fn edit_in_place(&self, state: &mut State, scope: &Scope, edit: Editor<'_>) -> Result<()> {
        let part = self.sole_part(state)?;
        state.edit(|Parts(states)| part.edit_in_place(&mut states[0], scope, edit))
    }

    fn memory(&self, state: &State) -> Result<(*const u8, usize)> {
        self.sole_part(state)?.memory(&Composite::states(state)[0])
    }
}

impl Numeric for Composite {
    fn assign(&self, state: &mut State, pairs: &[(Var, Expr)], scope: &Scope) -> Result<()> {
        self.update_numeric(state, &|part, state| part.assign(state, pairs, scope))
    }

    fn assume(&self, state: &mut State, condition: Expr, holds: bool, scope: &Scope) -> Result<()> {
        self.update_numeric(state, &|part, state| part.assume(state, condition, holds, scope))
    }

    fn forget(&self, state: &mut State, variables: &[Var], scope: &Scope) -> Result<()> {
        self.update_numeric(state, &|part, state| part.forget(state, variables, scope))
    }

    fn restrict(&self, state: &mut State, var: Var, facts: &Facts, scope: &Scope) -> Result<()> {
        self.update_numeric(state, &|part, state| part.restrict(state, var, facts, scope))
    }

    fn facts(&self, state: &State, expr: Expr, scope: &Scope) -> Result<Option<Facts>> {
        let (mut all, ty) = (Some(Facts::default()), scope.terms().ty(expr));
        for (part, state) in self.numeric_parts(state) {
            let facts = if state.is_reachable() { part.facts(state, expr, scope)? } else { None };
            all = all.zip(facts).and_then(|(all, facts)| all.meet(&facts, ty));
        }
        Ok(all)
    }

    fn is_relational(&self) -> bool {
        self.parts.iter().any(|part| part.numeric().is_some_and(Numeric::is_relational))
    }

    fn forget_locals(&self, state: &mut State, kept: &[Var], locals: &Locals, scope: &Scope) -> Result<()> {
        self.update_numeric(state, &|part, state| part.forget_locals(state, kept, locals, scope))
    }

    fn return_from_call(&self, state: &mut State, returned: Return<'_>, scope: &Scope) -> Result<()> {
        state.edit(|Parts(states)| {
            let ends = Composite::states(returned.summary).iter().zip(Composite::states(returned.entry));
            for ((part, state), (summary, entry)) in self.parts.iter().zip(states).zip(ends) {
                match part.numeric() {
                    None => *state = summary.clone(),
                    Some(numeric) if [&*state, summary, entry].into_iter().all(State::is_reachable) => {
                        numeric.return_from_call(state, Return { summary, entry, ..returned }, scope)?;
                    }
                    Some(_) => *state = State::Unreachable,
                }
            }
            Ok::<_, Error>(())
        })?;
        self.end_if_no_run(state);
        Ok(())
    }

    fn known_variables(&self, state: &State, scope: &Scope) -> Vec<Var> {
        let reachable = self.numeric_parts(state).filter(|(_, state)| state.is_reachable());
        let mut known: Vec<Var> = reachable.flat_map(|(part, state)| part.known_variables(state, scope)).collect();
        known.sort_unstable();
        known.dedup();
        known
    }

    fn constraints(&self, state: &State, scope: &Scope) -> Result<Vec<Constraint>> {
        let mut constraints = Vec::new();
        for (part, state) in self.numeric_parts(state).filter(|(_, state)| state.is_reachable()) {
            constraints.extend(part.constraints(state, scope)?);
        }
        Ok(constraints)
    }
}

//! Representations of transfer functions, for the functional method.

use std::rc::Rc;

use super::semantics::{Callee, Plain, Reply, Semantics, over_targets};
use crate::domain::{Bits, FactSet, Finite, Join};
use crate::error::{Result, ensure, error};
use crate::lattice::{Domain, ErasedLattice, Payload, Scope, State};
use crate::problem::{HostFunctions, Point, Problem};
use crate::program::Stmt;

/// Its states are functions on the problem's values. A statement or a call comes after the function so far.
pub(super) trait Functions: Semantics {
    fn identity(&self) -> State;

    /// Both are reachable.
    fn apply_to(&self, function: &State, value: &State) -> Result<State>;

    fn apply(&self, function: &State, value: &State) -> Result<State> {
        if function.is_reachable() && value.is_reachable() {
            self.apply_to(function, value)
        } else {
            Ok(State::Unreachable)
        }
    }
}

/// The host's representation if it has one, else the domain's.
pub(super) fn of(problem: &Rc<Problem>) -> Result<Rc<dyn Functions>> {
    let (domain, scope, transfers) = (problem.domain(), problem.scope(), &problem.options.call_transfers);
    if let Some(host) = &problem.options.functions {
        ensure!(
            host.has_calls() || !transfers.alter_known_calls(),
            Unsupported,
            "the functions lack the `of_call` callback, which call callbacks need; add it, or use tabulation"
        );
        return Ok(Rc::new(Symbolic {
            problem: Rc::clone(problem),
            host: Rc::clone(host),
            identity: host.identity(problem)?,
        }));
    }
    let probes: Vec<State> = if let Some(finite) = domain.downcast::<Finite>() {
        finite.elements().map(Finite::state_of).collect()
    } else if domain.downcast::<Bits>().is_some() {
        ensure!(
            transfers.is_empty() && !(problem.has_callbacks() && uses_callbacks(problem)),
            Unsupported,
            "the functional method cannot see into callbacks on bit sets; use gen and kill, or tabulation"
        );
        vec![domain.bottom(scope)?, domain.top(scope)?]
    } else {
        let name = domain.name();
        return Err(error!(
            Unsupported,
            "domain `{name}` has no representation of functions for the functional method; use tabulation"
        ));
    };
    let lattice = Domain::new(Pointwise { domain: domain.clone(), count: probes.len() });
    Ok(Rc::new(Tables { values: Plain(Rc::clone(problem)), lattice, identity: State::new(Images(probes), scope) }))
}

/// Boundaries apply to values, so they may have callbacks.
fn uses_callbacks(problem: &Problem) -> bool {
    use crate::program::Site::{Edge, Node};
    let mut transfers = problem.code().sites().filter(|(site, _)| matches!(site, Node(_) | Edge(_)));
    transfers.any(|(_, statements)| statements.iter().any(|statement| matches!(statement, Stmt::Callback(_))))
}

/// What a function makes of a few values that determine it: all elements of a finite lattice, or the
/// least and the greatest bit set.
#[derive(Clone)]
pub(crate) struct Images(Vec<State>);

impl Payload for Images {
    fn heap_bytes(&self) -> usize {
        size_of_val(&*self.0)
    }
}

impl Images {
    pub(super) fn state(images: impl Iterator<Item = Result<State>>, scope: &Scope) -> Result<State> {
        let images: Vec<State> = images.collect::<Result<_>>()?;
        Ok(if images.iter().any(State::is_reachable) { State::new(Images(images), scope) } else { State::Unreachable })
    }

    pub(crate) fn of(function: &State) -> &[State] {
        &function.get::<Images>().0
    }

    /// The facts that a function on bit sets makes true, and those that it makes false.
    pub(crate) fn gen_and_kill(function: &State, bits: Bits) -> [FactSet; 2] {
        let probes = if bits.join == Join::Union { [0, 1] } else { [1, 0] };
        let [of_empty, of_full] = probes.map(|probe| Bits::set(&Images::of(function)[probe]));
        let mut killed = FactSet::full(bits.facts);
        killed.subtract(of_full.view());
        [of_empty.clone(), killed]
    }
}

impl Problem {
    /// Its domain, if that is an `L` whose functions are [`Images`]. `form` is what the caller wants of them.
    pub(crate) fn builtin_functions_on<L: ErasedLattice>(&self, form: &str) -> Result<&L> {
        let lattice = self.domain().downcast().filter(|_| self.options.functions.is_none());
        lattice.ok_or_else(|| error!(Unsupported, "the problem's functions are not {form}"))
    }
}

struct Pointwise {
    domain: Domain,
    count: usize,
}

impl ErasedLattice for Pointwise {
    fn name(&self) -> String {
        format!("functions on {}", self.domain.name())
    }

    fn has_infinite_chains(&self) -> bool {
        false
    }

    fn bottom(&self, scope: &Scope) -> Result<State> {
        Images::state(std::iter::repeat_n(self.domain.bottom(scope), self.count), scope)
    }

    fn top(&self, scope: &Scope) -> Result<State> {
        Images::state(std::iter::repeat_n(self.domain.top(scope), self.count), scope)
    }

    fn leq(&self, a: &State, b: &State, scope: &Scope) -> Result<bool> {
        let mut pairs = Images::of(a).iter().zip(Images::of(b));
        pairs.try_fold(true, |holds, (a, b)| Ok(holds && self.domain.leq(a, b, scope)?))
    }

    fn join(&self, into: &mut State, from: &State, scope: &Scope) -> Result<bool> {
        if self.leq(from, into, scope)? {
            return Ok(false);
        }
        into.edit(|Images(images)| {
            images
                .iter_mut()
                .zip(Images::of(from))
                .try_fold(true, |_, (a, b)| self.domain.join(a, b, scope).map(|_| true))
        })
    }

    fn meet(&self, into: &mut State, from: &State, scope: &Scope) -> Result<()> {
        into.edit(|Images(images)| {
            images.iter_mut().zip(Images::of(from)).try_for_each(|(a, b)| self.domain.meet(a, b, scope))
        })
    }

    fn describe(&self, function: &State, scope: &Scope) -> Result<String> {
        let describe = |state: &State| self.domain.describe(state, scope);
        let parts: Result<Vec<String>> = match self.domain.downcast::<Bits>() {
            Some(&bits) => (["gen", "kill"].iter().zip(Images::gen_and_kill(function, bits)))
                .filter(|(_, set)| set.view().count() != 0)
                .map(|(verb, set)| Ok(format!("{verb} {}", describe(&Bits::state_of_set(set, scope))?)))
                .collect(),
            None => (Images::of(function).iter().zip((0..).map(Finite::state_of)))
                .filter(|(image, element)| !image.is(element))
                .map(|(image, element)| Ok(format!("{} -> {}", describe(&element)?, describe(image)?)))
                .collect(),
        };
        parts.map(|parts| if parts.is_empty() { "identity".to_owned() } else { parts.join("; ") })
    }
}

/// Functions as their [`Images`].
struct Tables {
    values: Plain,
    lattice: Domain,
    identity: State,
}

impl Semantics for Tables {
    fn problem(&self) -> &Problem {
        self.values.problem()
    }

    fn domain(&self) -> &Domain {
        &self.lattice
    }

    fn execute(&self, point: Point, statement: Stmt, function: &mut State) -> Result<()> {
        function
            .edit(|Images(images)| images.iter_mut().try_for_each(|image| self.values.execute(point, statement, image)))
    }

    fn call(&self, call: u32, before: &State, callee: Callee<'_>) -> Result<State> {
        let targets = &self.problem().calls[call as usize].targets;
        let summaries = targets.iter().map(|&target| Ok((target, callee(target, self.identity())?.summary)));
        let summaries: rustc_hash::FxHashMap<u32, State> = summaries.collect::<Result<_>>()?;
        let images = Images::of(before).iter().map(|image| match image {
            State::Unreachable => Ok(State::Unreachable),
            _ => self.values.call(call, image, &mut |target, entry| {
                Ok(Reply { summary: self.apply(&summaries[&target], &entry)?, entry })
            }),
        });
        Images::state(images, self.problem().scope())
    }
}

impl Functions for Tables {
    fn identity(&self) -> State {
        self.identity.clone()
    }

    fn apply_to(&self, function: &State, value: &State) -> Result<State> {
        let (domain, scope, images) = (self.problem().domain(), self.problem().scope(), Images::of(function));
        if domain.downcast::<Finite>().is_some() {
            return Ok(images[Finite::element(value) as usize].clone());
        }
        let mut result = value.clone();
        domain.meet(&mut result, &images[1], scope)?;
        domain.join(&mut result, &images[0], scope).map(|_| result)
    }
}

struct Symbolic {
    problem: Rc<Problem>,
    host: Rc<dyn HostFunctions>,
    identity: State,
}

impl Semantics for Symbolic {
    fn problem(&self) -> &Problem {
        &self.problem
    }

    fn domain(&self) -> &Domain {
        self.host.lattice()
    }

    fn execute(&self, point: Point, _statement: Stmt, function: &mut State) -> Result<()> {
        let mut next = self.identity.clone();
        (self.host.of_statement(point, &mut next, &self.problem))
            .and_then(|()| self.host.compose(function, &next, &self.problem))
            .map_err(|error| error.at(point.site))
    }

    fn call(&self, call: u32, before: &State, callee: Callee<'_>) -> Result<State> {
        let (problem, identity) = (&*self.problem, &self.identity);
        over_targets(&problem.calls[call as usize], self.domain(), problem.scope(), &mut |target| {
            let mut function = match target {
                Some(target) => callee(target, identity.clone())?.summary,
                None if self.host.has_calls() => identity.clone(),
                None => self.domain().top(problem.scope()).map_err(|error| error.at("the function of unknown code"))?,
            };
            if !function.is_reachable() {
                return Ok(function);
            }
            if self.host.has_calls() {
                self.host.of_call(call, target, &mut function, problem)?;
            }
            let mut after = before.clone();
            self.host.compose(&mut after, &function, problem).map(|()| after)
        })
    }
}

impl Functions for Symbolic {
    fn identity(&self) -> State {
        self.identity.clone()
    }

    fn apply_to(&self, function: &State, value: &State) -> Result<State> {
        let mut result = value.clone();
        self.host.apply(function, &mut result, &self.problem).map(|()| result)
    }
}

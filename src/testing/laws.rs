//! The laws of a domain, tried on states that random statements make.

use fastrand::Rng;

use super::coverage::ShowOnPanic;
use super::{Shape, load, random_program};
use crate::domain::Bits;
use crate::lattice::{Domain, Scope, State, Thresholds};
use crate::number::Int;
use crate::program::Action;
use crate::text;

const PROGRAMS: u64 = 24;
const STATES: usize = 24;
const TRIALS: usize = 40;
/// An ascending chain that widening or a finite height has not ended by then is taken to be infinite.
const LONGEST_CHAIN: usize = 500;

/// Laws that soundness does not need. A domain that knowingly breaks one says so in its test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Law {
    /// The join is the least upper bound, and so commutative and associative.
    LeastJoin,
    /// The meet is the greatest lower bound, and so commutative.
    GreatestMeet,
    /// The meet lies below its first operand, as it does below the second.
    MeetLowersFirst,
    MonotoneTransfers,
    /// Widening ends every ascending chain.
    WideningEnds,
}

/// Every law, for a numeric domain or a bit set.
pub(crate) fn check_laws(domain: &str) {
    check_laws_except(domain, &[]);
}

pub(crate) fn check_laws_except(name: &str, waived: &[Law]) {
    let domain = text::domain_named(name).unwrap();
    for seed in 0..PROGRAMS {
        let program = match domain.downcast::<Bits>() {
            Some(bits) => random_gen_kill(bits.facts, seed),
            None => random_program(if seed % 2 == 0 { Shape::Mixed } else { Shape::Linear }, seed),
        };
        let _shown = ShowOnPanic(format!("{name}, with the statements of:\n{program}"));
        let (_, problem) = load(name, &program).unwrap();
        let code = problem.code();
        let actions: Vec<_> = code.sites().flat_map(|site| site.1).filter_map(|&each| code.action(each)).collect();
        check_laws_on(problem.domain(), problem.scope(), Vec::new(), &actions, waived, seed);
    }
}

fn random_gen_kill(facts: u32, seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    (0..20).map(|_| format!("A: kill {} gen {}\n", rng.u32(..facts), rng.u32(..facts))).collect()
}

/// The laws of any domain, on `states` and on what `actions`, joins and meets make of them.
pub(crate) fn check_laws_on(
    domain: &Domain,
    scope: &Scope,
    mut states: Vec<State>,
    actions: &[Action<'_>],
    waived: &[Law],
    seed: u64,
) {
    let (suite, mut rng) = (Suite { domain, scope, waived }, Rng::with_seed(seed));
    let (bottom, top) = (domain.bottom(scope).unwrap(), domain.top(scope).unwrap());
    states.extend([State::Unreachable, bottom.clone(), top.clone(), domain.initial(scope).unwrap()]);
    for _ in 0..STATES {
        let mut state = rng.choice(&states).unwrap().clone();
        for action in (0..rng.usize(1..6)).filter_map(|_| rng.choice(actions)) {
            state = Some(suite.apply(&state, *action)).filter(State::is_reachable).unwrap_or(top.clone());
        }
        let other = rng.choice(&states).unwrap();
        states.push(if rng.u8(0..3) == 0 { suite.join(&state, other) } else { state });
    }
    for _ in 0..TRIALS {
        let [a, b, c] = [(); 3].map(|()| rng.choice(&states).unwrap());
        let is_between = suite.leq(a, &top) && (suite.leq(&bottom, a) || !a.is_reachable());
        suite.require(is_between, "bottom <= a <= top", &[a]);
        suite.order(a, b, c);
        suite.bounds(a, b, c);
        suite.extrapolation(a, b);
        if let Some(&action) = rng.choice(actions) {
            suite.monotone(a, &suite.join(a, b), action);
        }
    }
    for _ in 0..4 {
        let body: Vec<Action<'_>> = (0..3).filter_map(|_| rng.choice(actions).copied()).collect();
        suite.chain(rng.choice(&states).unwrap(), &body);
    }
}

struct Suite<'a> {
    domain: &'a Domain,
    scope: &'a Scope,
    waived: &'a [Law],
}

impl Suite<'_> {
    #[track_caller]
    fn require(&self, holds: bool, law: &str, states: &[&State]) {
        let describe = |state: &&State| format!("\n  {}", self.domain.describe(state, self.scope).unwrap());
        assert!(holds, "`{law}` fails for{}", states.iter().map(describe).collect::<String>());
    }

    fn keeps(&self, law: Law) -> bool {
        !self.waived.contains(&law)
    }

    fn leq(&self, a: &State, b: &State) -> bool {
        self.domain.leq(a, b, self.scope).unwrap()
    }

    fn equal(&self, a: &State, b: &State) -> bool {
        self.leq(a, b) && self.leq(b, a)
    }

    fn changed<T>(&self, state: &State, edit: impl FnOnce(&mut State) -> crate::Result<T>) -> (State, T) {
        let mut state = state.clone();
        let outcome = edit(&mut state).unwrap();
        (state, outcome)
    }

    fn join(&self, a: &State, b: &State) -> State {
        self.changed(a, |a| self.domain.join(a, b, self.scope)).0
    }

    fn meet(&self, a: &State, b: &State) -> State {
        self.changed(a, |a| self.domain.meet(a, b, self.scope)).0
    }

    fn apply(&self, state: &State, action: Action<'_>) -> State {
        self.changed(state, |state| self.domain.apply(state, action, self.scope)).0
    }

    fn order(&self, a: &State, b: &State, c: &State) {
        // `Domain` answers for identical states itself, so ask the lattice.
        self.require(!a.is_reachable() || (**self.domain).leq(a, a, self.scope).unwrap(), "a <= a", &[a]);
        let (joined, swapped) = (self.join(a, b), self.join(b, a));
        let top = self.join(&joined, c);
        for [x, y, z] in [[a, b, c], [a, &joined, &top], [&self.meet(a, c), a, &joined]] {
            self.require(!self.leq(x, y) || !self.leq(y, z) || self.leq(x, z), "the order is transitive", &[x, y, z]);
        }
        for [x, y] in [[a, b], [&joined, &swapped], [a, &self.meet(&joined, a)]] {
            let hash = |state| self.domain.hash(state, self.scope).unwrap();
            self.require(!self.equal(x, y) || hash(x) == hash(y), "equal states have one hash", &[x, y]);
        }
    }

    fn bounds(&self, a: &State, b: &State, c: &State) {
        let (joined, grew) = self.changed(a, |a| self.domain.join(a, b, self.scope));
        self.require(self.leq(a, &joined) && self.leq(b, &joined), "a, b <= a join b", &[a, b, &joined]);
        self.require(grew != self.leq(b, a), "a join b grows unless b <= a", &[a, b, &joined]);
        self.require(grew || self.equal(a, &joined), "a join that did not grow is a", &[a, b, &joined]);
        if self.keeps(Law::LeastJoin) {
            let (left, right) = (self.join(&joined, c), self.join(a, &self.join(b, c)));
            self.require(self.equal(&joined, &self.join(b, a)), "join commutes", &[a, b]);
            self.require(self.equal(&left, &right), "join is associative", &[a, b, c, &left, &right]);
            self.require(!self.leq(a, c) || !self.leq(b, c) || self.leq(&joined, c), "join is least", &[a, b, c]);
        }
        let met = self.meet(a, b);
        let lowers_first = !self.keeps(Law::MeetLowersFirst) || self.leq(&met, a);
        self.require(lowers_first && self.leq(&met, b), "a meet b <= a, b", &[a, b, &met]);
        if self.keeps(Law::GreatestMeet) {
            let common = self.meet(&joined, &self.join(a, c));
            self.require(self.equal(&met, &self.meet(b, a)), "meet commutes", &[a, b]);
            self.require(self.leq(a, &common), "a <= (a join b) meet (a join c)", &[a, b, c, &common]);
        }
    }

    fn extrapolation(&self, a: &State, b: &State) {
        let joined = self.join(a, b);
        for thresholds in [&[][..], &[-1, 0, 7, 100].map(Int::from)] {
            let (widened, _) =
                self.changed(a, |a| self.domain.widen(a, b, &Thresholds::for_all(thresholds), self.scope));
            self.require(self.leq(&joined, &widened), "a join b <= a widen b", &[a, b, &widened]);
            let (narrowed, ()) = self.changed(&widened, |old| self.domain.narrow(old, &joined, self.scope));
            let (descended, ()) = self.changed(&widened, |old| self.domain.descend(old, &joined, self.scope));
            for lower in [&narrowed, &descended] {
                let is_between = self.leq(&joined, lower) && self.leq(lower, &widened);
                self.require(is_between, "new <= old narrow new <= old", &[&widened, &joined, lower]);
            }
        }
    }

    fn monotone(&self, low: &State, high: &State, action: Action<'_>) {
        let before = self.domain.describe(low, self.scope).unwrap();
        let (low_image, high_image) = (self.apply(low, action), self.apply(high, action));
        self.require(self.domain.describe(low, self.scope).unwrap() == before, "editing a copy leaves a", &[low]);
        if self.keeps(Law::MonotoneTransfers) && !self.leq(&low_image, &high_image) {
            let law = format!("a <= b gives f(a) <= f(b), where f is {}", self.spell(action));
            self.require(false, &law, &[low, high, &low_image, &high_image]);
        }
    }

    fn spell(&self, action: Action<'_>) -> String {
        let (terms, mut text) = (self.scope.terms(), format!("{action:?}, in prefix form"));
        let expressions = match action {
            Action::Assign(pairs) => pairs.iter().map(|pair| pair.1).collect(),
            Action::Assume(condition) => vec![condition],
            _ => Vec::new(),
        };
        for expr in expressions {
            terms.walk(expr, &mut |term| match term {
                crate::program::Term::Var(var) => text += &format!(" {}", terms.name(var)),
                crate::program::Term::Literal(literal) => text += &format!(" {}", terms.literal(literal)),
                operator => text += &format!(" {operator:?}"),
            });
        }
        text
    }

    /// Iterates a loop whose branches are `body`. A domain that claims finite chains does so without widening.
    fn chain(&self, start: &State, body: &[Action<'_>]) {
        let (mut head, thresholds) = (start.clone(), Thresholds::for_all(&[0, 10].map(Int::from)));
        let is_stable = |_| {
            let next = body.iter().fold(head.clone(), |next, &action| self.join(&next, &self.apply(&head, action)));
            let grew = match self.domain.has_infinite_chains() {
                true => self.domain.widen(&mut head, &next, &thresholds, self.scope),
                false => self.domain.join(&mut head, &next, self.scope),
            };
            !grew.unwrap()
        };
        let ends = !self.keeps(Law::WideningEnds) || (0..LONGEST_CHAIN).any(is_stable);
        self.require(ends, "ascending chains end", &[start, &head]);
    }
}

//! The numbers at which the widening of each variable stops.
//!
//! A domain asks [`Thresholds::of`] for the [`Stops`] of a variable. Each stop that a bound passes costs a round of the
//! loop, so a loop that has taken many rounds is offered only those of a higher [`Rank`].

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::number::{Bound, Bounds, Int, Span};
use crate::program::Var;

/// How many of the highest stops of a subject are promoted. One condition gives up to this many.
const OUTERMOST: usize = 4;

/// How long a stop stays on offer.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rank {
    /// From a test for equality, or an assigned constant. A `switch` has hundreds, and only the last can end a climb.
    #[default]
    Incidental,
    Ordinary,
    /// One of the highest few of its subject.
    Outermost,
}

/// What a stop is an upper bound of. The variables stand for their families.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Subject {
    Variable(Var),
    Negation(Var),
    /// The sum or the difference of two, in ascending order, with either sign.
    Pair(Var, Var),
    AnyVariable,
    AnyNegation,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Stop {
    pub(crate) subject: Subject,
    pub(crate) rank: Rank,
    pub(crate) value: Int,
    /// The one variable of the family that is known to step over it.
    pub(crate) except: Option<Var>,
}

/// Stops, sorted for look-up.
#[derive(Default)]
pub(crate) struct StopTable {
    stops: Vec<Stop>,
    largest_magnitude: Option<Int>,
}

impl StopTable {
    pub(crate) fn new(mut stops: Vec<Stop>) -> StopTable {
        stops.sort_unstable_by(|a, b| {
            (a.subject, &a.value, a.except, b.rank).cmp(&(b.subject, &b.value, b.except, a.rank))
        });
        stops.dedup_by(|a, b| (a.subject, &a.value, a.except) == (b.subject, &b.value, b.except));
        for stops in stops.chunk_by_mut(|a, b| a.subject == b.subject) {
            let incidental = stops.iter_mut().rev().filter(|stop| stop.rank == Rank::Incidental);
            incidental.take(OUTERMOST).for_each(|stop| stop.rank = Rank::Ordinary);
            stops.iter_mut().rev().take(OUTERMOST).for_each(|stop| stop.rank = Rank::Outermost);
        }
        stops.chunk_by_mut(|a, b| a.subject == b.subject).for_each(|stops| stops.sort_by_key(|stop| stop.rank));
        StopTable { largest_magnitude: stops.iter().map(|stop| stop.value.abs()).max(), stops }
    }

    /// Stops that hold for every variable, in both directions.
    pub(crate) fn for_all(values: impl Iterator<Item = Int>) -> StopTable {
        let stop = |subject, value| Stop { subject, rank: Rank::Ordinary, value, except: None };
        let both = |value: Int| [stop(Subject::AnyNegation, -&value), stop(Subject::AnyVariable, value)];
        StopTable::new(values.flat_map(both).collect())
    }

    /// The numbers at which the bounds of single variables stop.
    pub(crate) fn values(&self) -> impl Iterator<Item = Int> {
        self.stops.iter().filter_map(|stop| match stop.subject {
            Subject::Variable(_) | Subject::AnyVariable => Some(stop.value.clone()),
            Subject::Negation(_) | Subject::AnyNegation => Some(-&stop.value),
            Subject::Pair(..) => None,
        })
    }

    fn at_least(&self, subject: Subject, limit: &Int, least_rank: Rank, var: Var) -> Option<&Int> {
        let of_rank = |rank| {
            let first =
                self.stops.partition_point(|stop| (stop.subject, stop.rank, &stop.value) < (subject, rank, limit));
            let mut rest = self.stops[first..].iter().take_while(|stop| (stop.subject, stop.rank) == (subject, rank));
            rest.find(|stop| stop.except != Some(var)).map(|stop| &stop.value)
        };
        let ranks = [Rank::Incidental, Rank::Ordinary, Rank::Outermost];
        ranks.into_iter().filter(|&rank| rank >= least_rank).filter_map(of_rank).min()
    }
}

/// A variable as one of a *family*: those that pass values to each other, and so share their stops.
#[derive(Clone, Copy)]
pub(crate) struct Member {
    pub(crate) family: Var,
    /// Whether a statement other than a call assigns it.
    pub(crate) is_assigned: bool,
    /// Whether the family passes values to or from a procedure.
    pub(crate) meets_calls: bool,
}

/// What the statements of a loop, or of a whole problem, give.
#[derive(Default)]
pub(crate) struct Families {
    /// A variable that is not listed is a family of its own.
    pub(crate) members: FxHashMap<Var, Member>,
    pub(crate) table: StopTable,
}

impl Families {
    pub(crate) fn member(&self, var: Var) -> Member {
        self.members.get(&var).copied().unwrap_or(Member { family: var, is_assigned: false, meets_calls: false })
    }
}

/// Those of one widening. The default has none.
#[derive(Clone, Default)]
pub(crate) struct Thresholds {
    pub(crate) common: Option<Rc<StopTable>>,
    pub(crate) own: Option<Rc<Families>>,
    /// From the current bounds of what the families of `own` are compared with.
    pub(crate) sampled: Option<Rc<StopTable>>,
    /// Those of the whole problem, for the variables that a call in the loop may change.
    pub(crate) behind_calls: Option<Rc<Families>>,
    /// Those of every variable, for the ones that only a callback can have changed.
    pub(crate) behind_callbacks: Option<Rc<StopTable>>,
    pub(crate) least_rank: Rank,
}

impl Thresholds {
    #[cfg(test)]
    pub(crate) fn for_all(common: &[Int]) -> Thresholds {
        Thresholds { common: Some(Rc::new(StopTable::for_all(common.iter().cloned()))), ..Thresholds::default() }
    }

    pub(crate) fn of(&self, var: Var) -> Stops<'_> {
        let alone = Member { family: var, is_assigned: false, meets_calls: false };
        Stops { thresholds: self, var, member: self.own.as_ref().map_or(alone, |own| own.member(var)) }
    }
}

/// The thresholds of one variable.
#[derive(Clone, Copy)]
pub(crate) struct Stops<'a> {
    thresholds: &'a Thresholds,
    var: Var,
    member: Member,
}

impl<'a> Stops<'a> {
    /// Where an upper bound that has risen to `limit` goes.
    pub(crate) fn at_least(self, limit: &Int) -> Option<Int> {
        self.search(Subject::Variable, Subject::AnyVariable, limit)
    }

    /// Where a lower bound that has fallen to `limit` goes.
    pub(crate) fn at_most(self, limit: &Int) -> Option<Int> {
        self.search(Subject::Negation, Subject::AnyNegation, &-limit).map(|negated| -negated)
    }

    /// Where an upper bound on the sum or difference with `other` goes, which has no direction of its own.
    pub(crate) fn of_pair_at_least(self, other: Stops<'_>, limit: &Int) -> Option<Int> {
        let Thresholds { common, own, least_rank, .. } = self.thresholds;
        let [a, b] = [self.member.family, other.member.family];
        let common = common.iter().flat_map(|table| [(&**table, Subject::AnyVariable), (table, Subject::AnyNegation)]);
        let tables = common.chain(own.iter().map(|own| (&own.table, Subject::Pair(a.min(b), a.max(b)))));
        tables.filter_map(|(table, subject)| table.at_least(subject, limit, *least_rank, self.var)).min().cloned()
    }

    /// No stop of any variable is further from 0. `None` if there is no stop at all.
    pub(crate) fn largest_magnitude(self) -> Option<&'a Int> {
        let Thresholds { common, own, sampled, behind_calls, behind_callbacks, .. } = self.thresholds;
        let tables = [common, sampled, behind_callbacks].into_iter().flatten().map(|table| &**table);
        let tables = tables.chain([own, behind_calls].into_iter().flatten().map(|families| &families.table));
        tables.filter_map(|table| table.largest_magnitude.as_ref()).max()
    }

    /// An end that `joined` has moved goes on to a stop, or to infinity (Cousot and Cousot, "Abstract
    /// interpretation", 1977).
    pub(crate) fn widen_span(self, old: Span<Bound>, joined: &Span<Bound>) -> Span<Bound> {
        let below = || joined.lo.finite().and_then(|lo| self.at_most(lo)).map_or(Bound::Below, Bound::At);
        let above = || joined.hi.finite().and_then(|hi| self.at_least(hi)).map_or(Bound::Above, Bound::At);
        Span {
            lo: if joined.lo < old.lo { below() } else { old.lo },
            hi: if joined.hi > old.hi { above() } else { old.hi },
        }
    }

    pub(crate) fn widen(self, old: Bounds, joined: &Bounds) -> Bounds {
        self.widen_span(old.into_span(), &joined.clone().into_span()).into()
    }

    fn search(self, of_family: fn(Var) -> Subject, of_any: Subject, limit: &Int) -> Option<Int> {
        let Thresholds { common, own, sampled, behind_calls, behind_callbacks, least_rank } = self.thresholds;
        let Member { family, is_assigned, meets_calls } = self.member;
        let behind_calls = behind_calls.as_deref().filter(|_| meets_calls || !is_assigned);
        let tables = [
            common.as_deref().map(|table| (table, of_any)),
            own.as_deref().map(|own| (&own.table, of_family(family))),
            sampled.as_deref().map(|table| (table, of_family(family))),
            behind_calls.map(|whole| (&whole.table, of_family(whole.member(self.var).family))),
            behind_callbacks.as_deref().filter(|_| !is_assigned).map(|table| (table, of_any)),
        ];
        let nearest = |(table, subject): (&'a StopTable, _)| table.at_least(subject, limit, *least_rank, self.var);
        tables.into_iter().flatten().filter_map(nearest).min().cloned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_searches_agree_with_a_scan() {
        let numbers: Vec<Int> = [-(1i128 << 70), -2, 0, 1, 5, 1 << 70].map(Int::from).into();
        for subset in 0..1 << numbers.len() {
            let chosen = numbers.iter().enumerate().filter(|(index, _)| subset >> index & 1 == 1);
            let values: Vec<Int> = chosen.map(|(_, number)| number.clone()).collect();
            let thresholds = Thresholds::for_all(&values);
            let stops = thresholds.of(Var(0));
            for limit in &numbers {
                assert_eq!(stops.at_most(limit).as_ref(), values.iter().filter(|&it| it <= limit).max());
                assert_eq!(stops.at_least(limit).as_ref(), values.iter().filter(|&it| it >= limit).min());
            }
        }
    }
}

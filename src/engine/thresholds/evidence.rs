//! What a search has read, and the families and stops that follow from it.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::limit::{Limit, Relation, Steps};
use crate::engine::store::states::End;
use crate::lattice::{Families, Member, Rank, Stop, StopTable, Subject};
use crate::number::{Bounds, Int};
use crate::program::{Expr, Site, Var};

pub(super) struct Findings {
    pub(super) families: Rc<Families>,
    pub(super) probes: Vec<Probe>,
    pub(super) has_calls: bool,
    pub(super) has_callbacks: bool,
}

/// A limit that is not a constant, and the point at which to read its bounds.
pub(super) struct Probe {
    pub(super) limit: Limit,
    pub(super) expr: Expr,
    pub(super) end: End,
}

/// The latest assignment to a variable.
#[derive(Clone, Copy)]
pub(super) struct Definition {
    pub(super) value: Expr,
    pub(super) site: Site,
    /// Whether the value depends on one from an earlier round.
    pub(super) moves: bool,
}

#[derive(Default)]
pub(super) struct Record {
    /// In the union-find of the families.
    parent: Option<Var>,
    pub(super) is_assigned: bool,
    /// Whether it is assigned anything but `?`.
    pub(super) is_computed: bool,
    pub(super) definition: Option<Definition>,
    /// These four are gathered at the root of the family in the end. Most families of a real loop are temporaries,
    /// which no head widens.
    pub(super) may_be_widened: bool,
    pub(super) meets_calls: bool,
    pub(super) meets_variables: bool,
    pub(super) steps: Steps,
}

#[derive(Default)]
pub(super) struct Evidence {
    pub(super) records: FxHashMap<Var, Record>,
    pub(super) constants: Vec<(Limit, Bounds)>,
    pub(super) probes: Vec<Probe>,
    /// Two variables, and a constant with which their sum or difference is compared.
    pub(super) pairs: Vec<(Var, Var, Int)>,
    pub(super) has_calls: bool,
    pub(super) has_callbacks: bool,
    /// If not, it is that of a whole problem.
    pub(super) is_of_loop: bool,
}

impl Evidence {
    pub(super) fn record(&mut self, var: Var) -> &mut Record {
        self.records.entry(var).or_default()
    }

    pub(super) fn connect(&mut self, a: Var, b: Var) {
        let [a, b] = [a, b].map(|var| self.root(var));
        if a != b {
            self.record(a.max(b)).parent = Some(a.min(b));
        }
    }

    fn root(&mut self, mut var: Var) -> Var {
        while let Some(parent) = self.record(var).parent {
            let Some(grandparent) = self.record(parent).parent else { return parent };
            self.record(var).parent = Some(grandparent);
            var = grandparent;
        }
        var
    }

    /// Gathers what is known of each family at its root, and lists the members.
    fn members(&mut self, is_bounded: &mut dyn FnMut(Var) -> bool) -> FxHashMap<Var, Member> {
        let vars: Vec<Var> = self.records.keys().copied().collect();
        for &var in &vars {
            let family = self.root(var);
            let Record { may_be_widened, meets_calls, meets_variables, ref steps, .. } = *self.record(var);
            let Steps { up, down } = steps.clone();
            let root = self.record(family);
            root.may_be_widened = root.may_be_widened || may_be_widened || is_bounded(var);
            root.meets_calls |= meets_calls;
            root.meets_variables |= meets_variables;
            root.steps = Steps { up: root.steps.up.take().max(up), down: root.steps.down.take().max(down) };
        }
        let member = |var| {
            let family = self.root(var);
            let is_assigned = self.record(var).is_assigned;
            (var, Member { family, is_assigned, meets_calls: self.record(family).meets_calls })
        };
        vars.into_iter().map(member).collect()
    }

    /// Returns whether the limit can matter.
    fn complete(&mut self, limit: &mut Limit) -> bool {
        limit.family = self.root(limit.var);
        let is_open = self.has_calls || self.has_callbacks || !self.is_of_loop;
        let root = self.record(limit.family);
        limit.steps = root.steps.clone();
        is_open || root.may_be_widened
    }

    /// `is_bounded` says whether a variable has a bound at the loop's head, and so may be widened there.
    pub(super) fn conclude(mut self, is_bounded: &mut dyn FnMut(Var) -> bool, is_relational: bool) -> Findings {
        let members = self.members(is_bounded);
        let mut stops = Vec::new();
        for (mut limit, bounds) in std::mem::take(&mut self.constants) {
            if !self.complete(&mut limit) {
                continue;
            }
            // A whole problem assigns many constants. They matter as the values of what a variable is compared with.
            if limit.relation != Relation::Assigned || self.is_of_loop || self.record(limit.family).meets_variables {
                limit.add_stops(&bounds, &mut stops);
            }
        }
        for (a, b, constant) in std::mem::take(&mut self.pairs).into_iter().filter(|_| is_relational) {
            let [a, b] = [a, b].map(|var| self.root(var));
            let subject = Subject::Pair(a.min(b), a.max(b));
            let values = [-&constant, constant].map(|value| [&value - &Int::ONE, &value + &Int::ONE, value]);
            stops.extend(values.into_iter().flatten().map(|value| Stop {
                subject,
                rank: Rank::Ordinary,
                value,
                except: None,
            }));
        }
        let mut probes = std::mem::take(&mut self.probes);
        probes.retain_mut(|probe| self.complete(&mut probe.limit));
        let families = Rc::new(Families { members, table: StopTable::new(stops) });
        Findings { families, probes, has_calls: self.has_calls, has_callbacks: self.has_callbacks }
    }
}

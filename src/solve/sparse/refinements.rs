//! The values that conditions have made smaller than those in the table, and evaluation under them.

use std::rc::Rc;

use crate::domain::values::{Environment, Evaluator, Halves, Merged, Range, Shortcuts};
use crate::error::{Result, TryGrow};
use crate::graph::NONE;
use crate::lattice::Meter;
use crate::program::{Expr, Terms, Var};

/// Names a map of refinements. Most nodes have the map of their predecessor, which so is never copied.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Known(u32);

impl Known {
    /// In place of a map, where no run gets.
    pub(super) const UNREACHABLE: Known = Known(NONE);
    pub(super) const NOTHING: Known = Known(0);
    /// For the edge at hand.
    pub(super) const PASSING: Known = Known(1);
}

/// More recent refinements than this are moved into a map, so that looking one up stays cheap.
const RECENT: usize = 8;

#[derive(Default)]
pub(super) struct Refinements {
    /// Few variables are ever in one, so they are numbered anew, as *keys*, which keeps the trees low.
    maps: Vec<Environment<Halves>>,
    /// By position: the maps that its visits write on entering and leaving, or `NOTHING` until one is needed.
    own: Vec<[Known; 2]>,
    /// By variable, or `NONE`.
    keys: Vec<u32>,
    /// By key.
    keyed: Vec<Var>,
    /// Most refinements are of variables that are not used again, so they wait here until the end of their edge.
    pub(super) recent: Vec<(Var, Halves)>,
}

impl Refinements {
    pub(super) fn bytes(positions: usize, variables: usize) -> usize {
        positions * 2 * (size_of::<Environment<Halves>>() + size_of::<Known>()) + variables * 2 * size_of::<u32>()
    }

    pub(super) fn reset(&mut self, positions: usize, variables: usize) -> Result<()> {
        self.maps.make_room(2 * positions + 2)?;
        self.maps.extend([Environment::new(), Environment::new()]);
        self.own.try_refill(positions, [Known::NOTHING; 2])?;
        self.keys.try_refill(variables, NONE)?;
        self.keyed.make_room(variables)
    }

    pub(super) fn clear(&mut self) {
        self.maps.clear();
        self.keyed.clear();
        self.recent.clear();
    }

    #[inline(always)]
    fn lookup(&self, var: Var, values: &[Halves], known: Known) -> Halves {
        *match (self.recent.iter().rfind(|recent| recent.0 == var), self.keys[var.index()]) {
            (Some(recent), _) => &recent.1,
            (None, NONE) => &values[var.index()],
            (None, key) => self.maps[known.0 as usize].get(Var(key)).unwrap_or(&values[var.index()]),
        }
    }

    #[inline(always)]
    fn shortcuts<'a>(
        &'a self,
        terms: &'a Terms,
        values: &'a [Halves],
        known: Known,
    ) -> Shortcuts<'a, impl Fn(Var) -> Halves> {
        Shortcuts::new(
            terms,
            #[inline(always)]
            move |var| self.lookup(var, values, known),
        )
    }

    /// Empty if no run gives it a value.
    #[inline(always)]
    pub(super) fn value(&self, expr: Expr, terms: &Terms, values: &[Halves], known: Known) -> Halves {
        let shortcut = self.shortcuts(terms, values, known).value(expr);
        shortcut.unwrap_or_else(|| self.evaluate(expr, terms, values, known))
    }

    /// As `value`, where that is seldom more than a variable or a constant.
    #[inline(always)]
    pub(super) fn operand(&self, expr: Expr, terms: &Terms, values: &[Halves], known: Known) -> Halves {
        let shortcut = self.shortcuts(terms, values, known).atom(expr);
        shortcut.map_or_else(|| self.evaluate(expr, terms, values, known), |atom| atom.value)
    }

    #[inline(never)]
    fn evaluate(&self, expr: Expr, terms: &Terms, values: &[Halves], known: Known) -> Halves {
        let lookup = |var| Some(Range::Fixed(self.lookup(var, values, known)));
        Evaluator::new(terms, &lookup).value(expr).map_or(Halves::EMPTY, |value| value.halves())
    }

    /// Adds to the recent refinements, and returns whether runs get past.
    #[inline(never)]
    pub(super) fn assume(&mut self, condition: Expr, terms: &Terms, values: &[Halves], known: Known) -> bool {
        let shortcut = self.shortcuts(terms, values, known).assume(condition);
        let Some([a, b]) = shortcut else {
            return self.assume_any(condition, terms, values, known);
        };
        if let Some(var) = a.var {
            self.recent.push((var, a.value));
        }
        if let Some(var) = b.var {
            self.recent.push((var, b.value));
        }
        !a.value.is_empty() && !b.value.is_empty()
    }

    #[inline(never)]
    fn assume_any(&mut self, condition: Expr, terms: &Terms, values: &[Halves], known: Known) -> bool {
        let lookup = |var| Some(Range::Fixed(self.lookup(var, values, known)));
        let changes = Evaluator::new(terms, &lookup).refine(condition, true);
        changes.map(|changes| self.recent.extend(changes.iter().map(|(var, value)| (*var, value.halves())))).is_some()
    }

    #[inline]
    pub(super) fn is_crowded(&self) -> bool {
        self.recent.len() > RECENT
    }

    #[inline]
    pub(super) fn own(&mut self, position: u32, is_leaving: bool) -> Known {
        let own = &mut self.own[position as usize][usize::from(is_leaving)];
        if *own == Known::NOTHING {
            *own = Known(self.maps.len() as u32);
            self.maps.push(Environment::new());
        }
        *own
    }

    /// Makes `target` the map `base` with the recent refinements.
    #[inline(never)]
    pub(super) fn flush(&mut self, base: Known, target: Known, meter: &Rc<Meter>) -> Known {
        if base != target {
            self.maps[target.0 as usize] = self.maps[base.0 as usize].clone();
        }
        for (var, value) in self.recent.drain(..) {
            let key = &mut self.keys[var.index()];
            if *key == NONE {
                *key = self.keyed.len() as u32;
                self.keyed.push(var);
            }
            self.maps[target.0 as usize].set(Var(*key), Some(value), meter);
        }
        target
    }

    /// What is known in both, for `position`. A joined value stays only if it `is_worth` keeping.
    #[inline(never)]
    pub(super) fn join(
        &mut self,
        [left, right]: [Known; 2],
        position: u32,
        meter: &Rc<Meter>,
        is_worth: impl Fn(Var, Halves) -> bool,
    ) -> Known {
        let mut merge = |key: Var, a: Option<&Halves>, b: Option<&Halves>| {
            let (Some(&a), Some(&b)) = (a, b) else { return if a.is_none() { Merged::Left } else { Merged::Right } };
            match a.join(b) {
                joined if joined == a => Merged::Left,
                joined if joined == b => Merged::Right,
                joined => Merged::New(is_worth(self.keyed[key.index()], joined).then_some(joined)),
            }
        };
        match self.maps[left.0 as usize].merged(&self.maps[right.0 as usize], true, meter, &mut merge) {
            None => left,
            Some(joined) if joined.is_empty() => Known::NOTHING,
            Some(joined) => {
                let own = self.own(position, false);
                self.maps[own.0 as usize] = joined;
                own
            }
        }
    }
}

//! The order, and the operations on two states. Each looks only at the groups that the two do not share.

use smallvec::SmallVec;

use super::cells::owner_of;
use super::form::LinearForm;
use super::groups::{Cell, Group, Groups, Vars};
use super::space::{Effort, Space, explicit_range, hides_range};
use super::{Factor, Feasible, Linear, link_dimensions, require, survivors};
use crate::error::Result;
use crate::lattice::{Loss, Scope, Stops, Thresholds};
use crate::number::{Bounds, Int};
use crate::program::Var;

impl<L: Linear> Groups<L> {
    pub(super) fn leq(&self, other: &Self, space: &Space<'_>) -> Result<bool> {
        let mut outcome = Ok(true);
        self.cells.all_against(&other.cells, space.scope.meter(), &mut |var, own, cell| {
            outcome = match cell {
                Cell::Follower(_) => return true,
                _ if own == Some(cell) => return true,
                Cell::Alone(bounds) => self.entails(&[(var, Int::ONE)], bounds, space),
                Cell::Leader(group) => self.lies_in(group, space),
            };
            matches!(outcome, Ok(true))
        });
        outcome
    }

    fn entails(&self, sum: &[(Var, Int)], range: &Bounds, space: &Space<'_>) -> Result<bool> {
        let holds = |effort| self.bounds(sum, effort, space).map(|bounds| bounds.is_within(range));
        Ok(holds(Effort::Typed)? || sum.iter().any(|term| self.group_of(term.0).is_some()) && holds(Effort::Thorough)?)
    }

    fn lies_in(&self, group: &Group<L>, space: &Space<'_>) -> Result<bool> {
        let factors = self.factors(&group.vars, space);
        if L::HAS_CHEAP_PRODUCTS || factors.whole.is_some() {
            if factors.product(space)?.leq(&group.value) {
                return Ok(true);
            }
            let hides = |vars: &[Var]| vars.iter().any(|&var| hides_range(space.ty(var)));
            let related = || factors.whole.is_none() && hides(&self.with_related(group.vars.iter().copied()));
            if !L::HAS_INEQUALITIES || !(hides(&group.vars) || related()) {
                return Ok(false);
            }
        }
        for (dim, &var) in group.vars.iter().enumerate() {
            if !self.entails(&[(var, Int::ONE)], &group.value.bounds(&[(dim, Int::ONE)]), space)? {
                return Ok(false);
            }
        }
        let mut outcome = Ok(true);
        group.relations(&mut |sum, range| {
            if matches!(outcome, Ok(true)) {
                outcome = self.entails(sum, &range, space);
            }
        });
        outcome
    }

    /// The variables on which the two differ, in the least blocks that cut no group of either.
    fn blocks(&self, other: &Self, space: &Space<'_>) -> Vec<Vars> {
        let (mut vars, mut blocks) = (SmallVec::<[Var; 32]>::new(), Vec::new());
        for (a, b, is_first) in [(self, other, true), (other, self, false)] {
            a.cells.all_against(&b.cells, space.scope.meter(), &mut |var, own, cell| {
                match (own, cell) {
                    (_, Cell::Follower(_)) => {}
                    _ if own == Some(cell) => {}
                    (Some(Cell::Leader(own)), Cell::Leader(group)) if own.vars[..] == group.vars[..] => {
                        blocks.extend(is_first.then(|| Vars::from_slice(&group.vars)));
                    }
                    (_, Cell::Leader(group)) => vars.extend_from_slice(&group.vars),
                    (_, Cell::Alone(_)) => vars.push(var),
                }
                true
            });
        }
        if vars.is_empty() {
            return blocks;
        }
        vars.sort_unstable();
        vars.dedup();
        let mut labels: SmallVec<[usize; 32]> = (0..vars.len()).collect();
        let position = |leader: Var| vars.partition_point(|&var| var < leader);
        let links = vars.iter().enumerate().map(|(index, &var)| {
            let leaders = [self.leader_of(var), other.leader_of(var)].into_iter();
            leaders.filter(move |&leader| leader != var).map(position).chain([index])
        });
        link_dimensions(&mut labels, links);
        for (index, &var) in vars.iter().enumerate() {
            // Behind the cursor, a label is the number of its variable's block.
            labels[index] = if labels[index] == index { blocks.len() } else { labels[labels[index]] };
            blocks.resize_with(blocks.len().max(labels[index] + 1), Vars::new);
            blocks[labels[index]].push(var);
        }
        blocks
    }

    /// Whether the variable can be any number at all, so that no join can relate it to another.
    fn is_free(&self, var: Var, space: &Space<'_>) -> bool {
        self.cells.get(var).is_none() && (!L::HAS_INEQUALITIES || explicit_range(space.ty(var)).is_all())
    }

    fn both_fit(&self, other: &Self, vars: &[Var], space: &Space<'_>) -> bool {
        [self, other].iter().all(|side| side.factors(vars, space).fit(space))
    }

    /// The values of both on `vars`, the first changed by `combine`. `None` if they would be too large.
    fn combined<R>(
        &self,
        other: &Self,
        vars: &[Var],
        space: &Space<'_>,
        combine: impl FnOnce(&mut L, &L, &Scope) -> Result<R>,
    ) -> Result<Option<(L, R)>> {
        let (mine, theirs) = (self.factors(vars, space), other.factors(vars, space));
        if !mine.fit(space) || !theirs.fit(space) {
            space.scope.record(Loss::SizeLimit);
            return Ok(None);
        }
        let mut value = mine.product(space)?.into_owned();
        let result = combine(&mut value, &*theirs.product(space)?, space.scope)?;
        Ok(Some((value, result)))
    }

    /// Cuts a block along the groups of this side.
    fn pieces(&self, block: &[Var]) -> Vec<Vars> {
        let mut vars = block.to_vec();
        vars.sort_by_key(|&var| self.leader_of(var));
        vars.chunk_by(|&a, &b| self.leader_of(a) == self.leader_of(b)).map(Vars::from).collect()
    }

    /// A join relates all the variables that differ, so they are joined together as far as the size limit lets them.
    pub(super) fn join(&self, other: &Self, space: &Space<'_>) -> Result<Self> {
        let mut joined = self.clone();
        let mut blocks = self.blocks(other, space);
        blocks.retain_mut(|block| {
            if let Some((a, b)) = self.group_with(block).zip(other.group_with(block)) {
                return !a.value.equals(&b.value);
            }
            block.retain(|&mut var| {
                let is_free = self.is_free(var, space) || other.is_free(var, space);
                if is_free {
                    joined.set(var, None, space);
                }
                !is_free
            });
            !block.is_empty()
        });
        let mut all = SmallVec::<[Var; 32]>::new();
        blocks.iter().for_each(|block| all.extend_from_slice(block));
        all.sort_unstable();
        if !all.is_empty() && !joined.take_join(self, other, &all, space)? {
            for batch in self.batches(other, blocks, space) {
                if !joined.take_join(self, other, &batch, space)? {
                    batch.chunks(1).try_for_each(|var| joined.take_join(self, other, var, space).map(drop))?;
                }
            }
        }
        Ok(joined)
    }

    /// `false` if it would be too large.
    fn take_join(&mut self, a: &Self, b: &Self, vars: &[Var], space: &Space<'_>) -> Result<bool> {
        if let [var] = *vars {
            let hull = a.bounds_of(var, Effort::Typed, space)?.hull(b.bounds_of(var, Effort::Typed, space)?);
            self.set_alone(var, hull, space);
            return Ok(true);
        }
        let Some((value, ())) = a.combined(b, vars, space, L::join)? else { return Ok(false) };
        self.replace(vars, value, space).map(|()| true)
    }

    /// As `install`, for a value that covers the present one. A small group that has formed stays together.
    fn replace(&mut self, vars: &[Var], value: L, space: &Space<'_>) -> Result<()> {
        if Self::is_small(vars.len(), space) && vars.iter().any(|&var| self.group_of(var).is_some()) {
            self.set_group(vars, value, space);
            return Ok(());
        }
        self.install(vars, value, space).map(drop)
    }

    /// Packs the blocks, in order, into batches that fit.
    #[cold]
    fn batches(&self, other: &Self, blocks: Vec<Vars>, space: &Space<'_>) -> Vec<Vars> {
        let mut batches: Vec<Vars> = Vec::new();
        for block in blocks {
            for piece in if self.both_fit(other, &block, space) { vec![block] } else { self.pieces(&block) } {
                let mut both: Vars = batches.last().into_iter().flatten().chain(&piece).copied().collect();
                both.sort_unstable();
                match batches.last_mut() {
                    Some(last) if self.both_fit(other, &both, space) => *last = both,
                    _ => batches.push(piece),
                }
            }
        }
        batches
    }

    pub(super) fn meet(&self, other: &Self, space: &Space<'_>) -> Feasible<Self> {
        let mut met = self.clone();
        for block in self.blocks(other, space) {
            let combined = if block.len() > 1 { self.combined(other, &block, space, L::meet)? } else { None };
            if let Some((value, has_point)) = combined {
                require(has_point && met.install(&block, value, space)?)?;
                continue;
            }
            let mut constraints = Vec::new();
            for &var in &block {
                constraints.push((LinearForm::of(var), other.bounds_of(var, Effort::Typed, space)?));
                if let Some(Cell::Leader(group)) = other.cells.get(var) {
                    let form = |sum: &[_]| LinearForm { sum: sum.into(), offset: Bounds::ZERO };
                    group.relations(&mut |sum, range| constraints.push((form(sum), range)));
                }
            }
            constraints.into_iter().try_for_each(|(form, range)| met.constrain(form, range, space))?;
        }
        Ok(met)
    }

    pub(super) fn narrow(&self, new: &Self, space: &Space<'_>) -> Feasible<Self> {
        let mut narrowed = self.clone();
        for block in self.blocks(new, space) {
            if let [var] = block[..] {
                let (old, new) =
                    (self.bounds_of(var, Effort::Typed, space)?, new.bounds_of(var, Effort::Typed, space)?);
                let kept = old.beyond(&Bounds::of_type(space.ty(var)));
                let bounds = Bounds { lower: kept.lower.or(new.lower), upper: kept.upper.or(new.upper) };
                require(narrowed.set_alone(var, bounds, space))?;
            } else if let Some((value, ())) = self.combined(new, &block, space, L::narrow)? {
                require(narrowed.install(&block, value, space)?)?;
            }
        }
        Ok(narrowed)
    }

    /// Widens an unclosed state. Returns it unclosed, for the next widening, and closed, for all else.
    ///
    /// The unclosed groups only ever merge, so that each variable ends up in one chain of [`Linear::widen`].
    pub(super) fn widen(&self, joined: &Self, thresholds: &Thresholds, space: &Space<'_>) -> Result<(Self, Self)> {
        let mut widening =
            WideningStep { old: self, joined, thresholds, unclosed: self.clone(), closed: joined.clone() };
        for block in self.blocks(joined, space) {
            if !widening.widen(&block, space)? {
                for piece in self.pieces(&block) {
                    if !widening.widen(&piece, space)? {
                        widening.widen_by_box(&piece, space)?;
                    }
                }
            }
        }
        Ok((widening.unclosed, widening.closed))
    }
}

struct WideningStep<'a, L> {
    old: &'a Groups<L>,
    joined: &'a Groups<L>,
    thresholds: &'a Thresholds,
    unclosed: Groups<L>,
    closed: Groups<L>,
}

impl<'a, L: Linear> WideningStep<'a, L> {
    fn set_alone(&mut self, var: Var, bounds: Bounds, space: &Space<'_>) {
        self.unclosed.set_alone(var, bounds.clone(), space);
        self.closed.set_alone(var, bounds, space);
    }

    /// `vars` cut no group of the old state. `false` if they are too many.
    fn widen(&mut self, vars: &[Var], space: &Space<'_>) -> Result<bool> {
        if let [var] = *vars {
            let joined = self.joined.bounds_of(var, Effort::Typed, space)?;
            let old = self.old.bounds_of(var, Effort::Typed, space)?;
            self.set_alone(var, self.thresholds.of(owner_of(var)).widen(old, &joined), space);
            return Ok(true);
        }
        let stops = self.stops(vars);
        let widen = |old: &mut L, joined: &L, scope: &Scope| old.widen(joined, &stops, scope);
        let Some((unclosed, ())) = self.old.combined(self.joined, vars, space, widen)? else { return Ok(false) };
        self.set_group(vars, unclosed, space).map(|()| true)
    }

    /// For a group of the old state on which the joined one is too large. Only the bounds of that are used.
    #[cold]
    fn widen_by_box(&mut self, vars: &[Var], space: &Space<'_>) -> Result<()> {
        let bounds = vars.iter().map(|&var| self.joined.bounds_of(var, Effort::Explicit, space));
        let bounds = bounds.collect::<Result<Vec<_>>>()?;
        let ranges = bounds.iter().enumerate().filter(|(_, range)| !range.is_all() && !range.is_empty());
        let ranges: Vec<_> = ranges.map(|(dim, range)| Factor::Range(dim, range)).collect();
        let joined = L::product(vars.len(), &ranges, space.scope)?;
        let mut unclosed = self.old.factors(vars, space).product(space)?.into_owned();
        unclosed.widen(&joined, &self.stops(vars), space.scope)?;
        self.set_group(vars, unclosed, space)
    }

    fn stops(&self, vars: &[Var]) -> SmallVec<[Stops<'a>; 8]> {
        vars.iter().map(|&var| self.thresholds.of(owner_of(var))).collect()
    }

    fn set_group(&mut self, vars: &[Var], unclosed: L, space: &Space<'_>) -> Result<()> {
        let mut closed = unclosed.clone();
        closed.close();
        if vars.iter().any(|&var| !explicit_range(space.ty(var)).is_all()) {
            let (mut typed, mut dims) = (closed.clone(), vars.iter().enumerate());
            let spelled = dims.try_for_each(|(dim, &var)| Groups::spell_out_range(&mut typed, dim, var, space));
            closed = survivors(spelled)?.map_or(closed, |()| typed);
        }
        self.closed.replace(vars, closed, space)?;
        self.unclosed.set_group(vars, unclosed, space);
        Ok(())
    }
}

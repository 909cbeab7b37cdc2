//! Walks over the points of a node or an edge with one bit set.
//!
//! With the flow, a step applies one statement. Against the flow nothing can, since a statement forgets what it
//! overwrites. So the first such step passes over the site once and notes which facts each statement changes, and that
//! step and the later ones take the changes back.

use crate::domain::{Bits, FactSet, Operation, SetView, WordOfFacts, words_of};
use crate::error::{Result, TryGrow};
use crate::footprint::footprint_of_fields;
use crate::graph::Direction;
use crate::lattice::State;
use crate::problem::Point;
use crate::program::{Site, Stmt};
use crate::solve::Solution;

/// It serves one solution.
#[derive(Default)]
pub(crate) struct SetCursor {
    /// `None` before the first move, and after one that failed.
    position: Option<Position>,
    trail: Trail,
}

struct Position {
    site: Site,
    /// How many statements values have flowed through.
    done: usize,
    /// If the point is unreachable, the set at the last one that is not.
    set: FactSet,
    /// The least `done` that is known to be unreachable.
    unreachable_from: usize,
    /// Whether the trail leads from the start of the site to here.
    has_trail: bool,
}

#[derive(Default)]
struct Trail {
    changes: Vec<WordOfFacts>,
    /// Each statement that has changed something: the `done` before it, and where its changes start.
    statements: Vec<(u32, u32)>,
}

impl SetCursor {
    /// Whether it has been moved to a point.
    pub(crate) fn is_placed(&self) -> bool {
        self.position.is_some()
    }

    /// `None` where no run gets.
    #[inline]
    pub(crate) fn set(&self) -> Option<SetView<'_>> {
        self.position.as_ref().filter(|position| position.is_reachable()).map(|position| position.set.view())
    }

    /// The set as words, which stay where they are until the cursor moves.
    pub(crate) fn words(&mut self) -> Option<&[u64]> {
        self.position.as_mut().filter(|position| position.is_reachable()).map(|position| &*position.set.words_mut())
    }

    /// Makes it ready for another solution.
    pub(super) fn reset(&mut self) {
        self.position = None;
    }

    pub(crate) fn bytes(&self) -> usize {
        let Some(position) = &self.position else { return 0 };
        let trail = size_of_val(&self.trail.changes[..]) + size_of_val(&self.trail.statements[..]);
        position.set.heap_bytes() + if position.has_trail { trail } else { 0 }
    }

    /// The point exists, and `bits` is the solution's domain.
    pub(crate) fn seek(&mut self, solution: &Solution, bits: Bits, point: Point) -> Result<()> {
        let (upstream, is_leaving) = point.upstream(&solution.problem);
        let target = upstream.len();
        let start = Point::entering(point.site, solution.problem.direction);
        let mut position = match self.position.take().filter(|position| position.site == point.site) {
            Some(position) if position.has_trail || position.done <= target => position,
            Some(_) => {
                self.trail.changes.clear();
                self.trail.statements.clear();
                Position { has_trail: true, ..Position::stored_at(solution, bits, start)? }
            }
            None if is_leaving && point.is_end() => Position::stored_at(solution, bits, point)?,
            None => Position::stored_at(solution, bits, start)?,
        };
        if target < position.done {
            self.trail.undo(&mut position, target);
        }
        while position.done < target {
            if position.is_reachable() {
                position.apply_next(solution, &mut self.trail)?;
            }
            position.done += 1;
        }
        self.position = Some(position);
        Ok(())
    }
}

impl Position {
    /// At one end of a site.
    fn stored_at(solution: &Solution, bits: Bits, point: Point) -> Result<Position> {
        let set = match solution.stored_set(point) {
            Some(stored) => stored.map(|set| FactSet::of(set, bits.word_count())),
            None => set_of(&solution.state(point)?).cloned(),
        };
        let done = point.upstream(&solution.problem).0.len();
        let unreachable_from = if set.is_some() { usize::MAX } else { done };
        let set = set.unwrap_or_else(|| FactSet::empty(bits.word_count()));
        Ok(Position { site: point.site, done, set, unreachable_from, has_trail: false })
    }

    #[inline]
    fn is_reachable(&self) -> bool {
        self.done < self.unreachable_from
    }

    /// Gen and kill distribute over joins, so they also apply to a set that joins several contexts or paths.
    #[inline]
    fn apply_next(&mut self, solution: &Solution, trail: &mut Trail) -> Result<()> {
        let (problem, code) = (&solution.problem, solution.problem.code());
        let statements = code.at(self.site);
        let is_forward = problem.direction == Direction::Forward;
        let index = if is_forward { self.done } else { statements.len() - 1 - self.done };
        let first_change = trail.changes.len();
        match statements[index] {
            Stmt::GenKill { generated, killed } if self.has_trail => {
                trail.changes.make_room(generated.len() + killed.len())?;
                for (facts, wanted) in [(killed, 0), (generated, !0)] {
                    for (index, bits) in words_of(code.numbers(facts)) {
                        let changed = bits & (self.set.view().word(index) ^ wanted);
                        if changed != 0 {
                            self.set.toggle([(index, changed)].into_iter());
                            trail.changes.push((index, changed));
                        }
                    }
                }
            }
            Stmt::GenKill { generated, killed } => self.set.gen_kill(code.numbers(generated), code.numbers(killed)),
            statement @ Stmt::Callback(_) if solution.values.is_replayed() => {
                let mut state = Bits::state_of_set(self.set.clone(), problem.scope());
                problem.execute(self.site, statement, &mut state)?;
                self.become_like(&state, trail)?;
            }
            Stmt::Callback(_) | Stmt::Call(_) => {
                let next = Point { site: self.site, offset: index as u32 + u32::from(is_forward) };
                self.become_like(&solution.state(next)?, trail)?;
            }
            // A problem of bit sets refuses these.
            Stmt::Assign(_) | Stmt::Assume(_) | Stmt::Assert { .. } | Stmt::Table(_) | Stmt::Turn(_) => {}
        }
        if trail.changes.len() > first_change {
            solution.problem.scope().meter().afford(size_of_val(&trail.changes[..]))?;
            trail.statements.try_push((self.done as u32, first_change as u32))?;
        }
        Ok(())
    }

    /// Takes on the state after the next statement.
    fn become_like(&mut self, state: &State, trail: &mut Trail) -> Result<()> {
        let Some(next) = set_of(state) else {
            self.unreachable_from = self.done + 1;
            return Ok(());
        };
        if self.has_trail {
            self.set.combine(next.view(), Operation::EITHER_BUT_NOT_BOTH, &mut Vec::new());
            self.set.nonzero_words().try_for_each(|change| trail.changes.try_push(change))?;
        }
        self.set.assign(next.view());
        Ok(())
    }
}

impl Trail {
    fn undo(&mut self, position: &mut Position, target: usize) {
        while let Some((_, first)) = self.statements.pop_if(|&mut (done, _)| done as usize >= target) {
            // One statement can kill a fact and generate it again, so each change is taken back by itself.
            self.changes.drain(first as usize..).for_each(|change| position.set.toggle([change].into_iter()));
        }
        position.done = target;
    }
}

fn set_of(state: &State) -> Option<&FactSet> {
    state.is_reachable().then(|| Bits::set(state))
}

footprint_of_fields!(SetCursor: trail);
footprint_of_fields!(Trail: changes, statements);

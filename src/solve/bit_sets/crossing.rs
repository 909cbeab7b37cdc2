//! Leaves out of a gen/kill problem the facts that never leave a node or an edge.
//!
//! Most registers of a function are written and read within one block. No transfer gives such a fact to its successor,
//! so it holds at no end of a node, and the rows need no bit for it. Between two statements it is found like any other
//! fact, by applying them again.

use crate::domain::{Bits, Renumbering};
use crate::error::{Result, TryGrow};
use crate::footprint::footprint_of_fields;
use crate::graph::Direction;
use crate::problem::Problem;
use crate::program::{Action, Code, Site, Stmt};
use crate::vector::Level;

/// Working memory.
#[derive(Default)]
pub(in crate::solve) struct CrossingFacts {
    /// The set of them.
    crossing: Vec<u64>,
    /// The facts that the rest of a site kills. Between sites it is empty.
    killed_later: Vec<u64>,
    /// The statements of edges and boundaries, with the new numbers.
    code: Code,
    lists: [Vec<u32>; 2],
}

/// What a statement generates and kills. The problem has no callbacks and no calls.
#[inline(always)]
fn lists_of(statement: Stmt, code: &Code) -> [&[u32]; 2] {
    match statement {
        Stmt::GenKill { generated, killed } => [code.numbers(generated), code.numbers(killed)],
        Stmt::Assign(_)
        | Stmt::Assume(_)
        | Stmt::Assert { .. }
        | Stmt::Table(_)
        | Stmt::Turn(_)
        | Stmt::Call(_)
        | Stmt::Callback(_) => [&[], &[]],
    }
}

#[inline(always)]
fn in_flow(statements: &[Stmt], direction: Direction) -> impl DoubleEndedIterator<Item = Stmt> {
    let last = statements.len().wrapping_sub(1);
    (0..statements.len()).map(move |done| statements[if direction == Direction::Forward { done } else { last - done }])
}

impl CrossingFacts {
    /// Returns the domain of the crossing facts alone.
    pub(super) fn find(&mut self, problem: &Problem, bits: Bits, level: Level) -> Result<Bits> {
        self.crossing.try_refill(bits.word_count(), 0)?;
        if let Some([generated, _]) = problem.packed().node_sets() {
            generated.as_given().for_each(|(index, word)| self.crossing[index as usize] |= word);
        }
        let code = problem.listed_code();
        for first in [Site::Node(0), Site::Edge(0)] {
            self.add_from_sites(code, first, problem.direction)?;
        }
        for statements in code.lists_from(Site::Boundaries).chain(code.lists_from(Site::Boundary(0))) {
            statements.iter().for_each(|&statement| self.add(lists_of(statement, code)[0]));
        }
        let count = level.run(
            #[inline(always)]
            || self.crossing.iter().map(|word| word.count_ones()).sum(),
        );
        Ok(Bits { facts: count, ..bits })
    }

    #[inline]
    fn add(&mut self, facts: &[u32]) {
        facts.iter().for_each(|&fact| self.crossing[fact as usize / 64] |= 1 << (fact % 64));
    }

    fn add_from_sites(&mut self, code: &Code, first: Site, direction: Direction) -> Result<()> {
        for statements in code.lists_from(first) {
            match *statements {
                [] => {}
                [only] => self.add(lists_of(only, code)[0]),
                _ => self.add_from_sequence(statements, code, direction)?,
            }
        }
        Ok(())
    }

    fn add_from_sequence(&mut self, statements: &[Stmt], code: &Code, direction: Direction) -> Result<()> {
        self.killed_later.try_extend_to(self.crossing.len(), 0)?;
        for [generated, killed] in in_flow(statements, direction).rev().map(|statement| lists_of(statement, code)) {
            for &fact in generated {
                self.crossing[fact as usize / 64] |= 1 << (fact % 64) & !self.killed_later[fact as usize / 64];
            }
            killed.iter().for_each(|&fact| self.killed_later[fact as usize / 64] |= 1 << (fact % 64));
        }
        for &statement in statements {
            lists_of(statement, code)[1].iter().for_each(|&fact| self.killed_later[fact as usize / 64] = 0);
        }
        Ok(())
    }

    /// Numbers the facts that `find` has found, and returns the statements of edges and boundaries in those numbers.
    pub(super) fn renumber(
        &mut self,
        problem: &Problem,
        crossing: Bits,
        renumbering: &mut Renumbering,
        level: Level,
    ) -> Result<&Code> {
        level.run(
            #[inline(always)]
            || renumbering.keep(&self.crossing, crossing.facts as usize),
        )?;
        self.code.clear();
        let code = problem.listed_code();
        if code.may_be_on_edges() || code.may_be_on_boundaries() {
            self.renumber_statements(code, renumbering)?;
        }
        Ok(&self.code)
    }

    #[inline(never)]
    fn renumber_statements(&mut self, code: &Code, renumbering: &Renumbering) -> Result<()> {
        for first in [Site::Edge(0), Site::Boundaries, Site::Boundary(0)] {
            for (statements, distance) in code.lists_from(first).zip(0..) {
                let lists = statements.iter().map(|&statement| lists_of(statement, code));
                for lists in lists.filter(|[generated, killed]| generated.len() + killed.len() != 0) {
                    for (new, old) in self.lists.iter_mut().zip(lists) {
                        new.clear();
                        new.make_room(old.len())?;
                        let kept = old.iter().map(|&fact| renumbering.renumber(fact)).filter(|&(_, bit)| bit != 0);
                        new.extend(kept.map(|(index, bit)| index * 64 + bit.trailing_zeros()));
                    }
                    let [generated, killed] = &self.lists;
                    let statement = self.code.store(Action::GenKill { generated, killed })?;
                    self.code.append(first.advanced(distance), statement)?;
                }
            }
        }
        Ok(())
    }
}

/// As [`crate::problem::fill_masks`], with the new numbers and for nodes in either form.
pub(super) fn fill_masks(
    problem: &Problem,
    renumbering: &Renumbering,
    masks: &mut [u64],
    stride: usize,
    numbers: &mut Vec<u32>,
    level: Level,
) -> Result<()> {
    level.run(
        #[inline(always)]
        || match problem.packed().node_sets() {
            Some(sets) => {
                for (side, sets) in sets.iter().enumerate() {
                    sets.as_given().for_each_with_site(
                        numbers,
                        #[inline(always)]
                        |node, facts| {
                            renumbering.insert(facts, &mut masks[(2 * node + side) * stride..][..stride], level)
                        },
                    )?;
                }
                Ok(())
            }
            None => {
                let code = problem.code();
                for (masks, statements) in masks.chunks_exact_mut(2 * stride).zip(code.lists_from(Site::Node(0))) {
                    let (generates, kills) = masks.split_at_mut(stride);
                    for statement in in_flow(statements, problem.direction) {
                        let [generated, killed] = lists_of(statement, code);
                        for (index, bit) in killed.iter().map(|&fact| renumbering.renumber(fact)) {
                            generates[index as usize] &= !bit;
                            kills[index as usize] |= bit;
                        }
                        for (index, bit) in generated.iter().map(|&fact| renumbering.renumber(fact)) {
                            generates[index as usize] |= bit;
                        }
                    }
                }
                Ok(())
            }
        },
    )
}

footprint_of_fields!(CrossingFacts: crossing, killed_later, code, lists);

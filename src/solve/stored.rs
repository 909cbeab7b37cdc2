//! Reads the stores of a plain solve. They hold the values at the ends of nodes; a value between two statements
//! is found by applying those on the way there again.

use std::mem::MaybeUninit;

use super::{Answer, Solution};
use crate::domain::Bits;
use crate::engine::store::rows::Rows;
use crate::engine::store::states::States;
use crate::error::{Result, error};
use crate::graph::Direction;
use crate::lattice::State;
use crate::problem::Point;
use crate::program::Site;

impl Answer for States {
    fn state(&self, solution: &Solution, point: Point) -> Result<State> {
        let (upstream, is_leaving) = point.upstream(&solution.problem);
        let mut state = match point.site {
            Site::Edge(edge) if is_leaving => self.delivered_by(edge),
            Site::Node(node) if !is_leaving => self.entering(node),
            site => self.leaving(solution.node_of(site)),
        }
        .clone();
        if !is_leaving {
            solution.problem.run(point.site, upstream, &mut state)?;
        }
        Ok(state)
    }

    fn is_replayed(&self) -> bool {
        true
    }

    fn keeps_state(&self, point: Point) -> bool {
        point.is_end()
    }
}

impl Answer for Rows {
    fn state(&self, solution: &Solution, point: Point) -> Result<State> {
        let (problem, site) = (&solution.problem, point.site);
        let state_of =
            |words: Option<&[u64]>| words.map_or(State::Unreachable, |it| Bits::state_of(it, problem.scope()));
        if let Some(words) = self.stored_words(solution, point) {
            return Ok(state_of(words));
        }
        let entering = self.stored_words(solution, Point::entering(site, problem.direction));
        let mut state = state_of(entering.ok_or_else(|| error!(Internal, "no value at {site}"))?);
        problem.run(site, point.upstream(problem).0, &mut state).map(|()| state)
    }

    fn is_replayed(&self) -> bool {
        true
    }

    fn is_reachable(&self, solution: &Solution, point: Point) -> Result<bool> {
        match self.stored_words(solution, point) {
            Some(words) => Ok(words.is_some()),
            None => Ok(self.state(solution, point)?.is_reachable()),
        }
    }

    fn stored_words(&self, solution: &Solution, point: Point) -> Option<Option<&[u64]>> {
        let is_leaving = (point.offset == 0) == (solution.problem.direction == Direction::Backward);
        match point.site {
            _ if !point.is_end() => None,
            Site::Edge(_) if is_leaving && !solution.problem.code().at(point.site).is_empty() => None,
            Site::Edge(_) => Some(self.leaving(solution.node_of(point.site))),
            Site::Node(node) if is_leaving => Some(self.leaving(node)),
            Site::Node(node) => Some(self.entering(node)),
            Site::Boundaries | Site::Boundary(_) => None,
        }
    }

    fn locate_sets(&self, first: u32, is_leaving: bool, out: &mut [MaybeUninit<*const u64>]) -> bool {
        let Some(sets) = self.addresses(first as usize..first as usize + out.len(), is_leaving) else { return false };
        out.iter_mut().zip(sets).for_each(|(address, set)| _ = address.write(set));
        true
    }
}

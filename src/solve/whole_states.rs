//! Reads a store of whole states. It is an answer of its own, so that a program without numeric domains does not hold
//! the code that reads the sparse store.

use std::mem::MaybeUninit;

use super::stored::origin;
use super::{Answer, Solution};
use crate::domain::{Bits, SetView};
use crate::engine::store::states::{End, States};
use crate::error::Result;
use crate::footprint::Footprint;
use crate::lattice::State;
use crate::problem::Point;
use crate::program::Site;

impl Answer for States {
    fn state(&self, solution: &Solution, point: Point) -> Result<State> {
        let (end, statements) = origin(solution, point);
        let mut state = self.at(end).clone();
        solution.problem.run(point.site, statements, &mut state).map(|()| state)
    }

    fn is_replayed(&self) -> bool {
        true
    }

    fn keeps_state(&self, point: Point) -> bool {
        point.is_end()
    }

    fn stored_set(&self, solution: &Solution, point: Point) -> Option<Option<SetView<'_>>> {
        let state = point.is_end().then(|| self.at(origin(solution, point).0))?;
        Some(state.is_reachable().then(|| Bits::set(state).view()))
    }

    fn is_reachable(&self, solution: &Solution, point: Point) -> Result<bool> {
        match origin(solution, point) {
            (end, []) => Ok(self.at(end).is_reachable()),
            _ => Ok(self.state(solution, point)?.is_reachable()),
        }
    }

    fn list_reachable(&self, solution: &Solution, first: Point, out: &mut [MaybeUninit<u32>]) -> bool {
        let is_leaving = first == Point::leaving(first.site, solution.problem.direction);
        let is_reachable = |end| self.at(end).is_reachable().into();
        match (first.site, is_leaving) {
            (Site::Node(node), false) => list(out, node, |node| is_reachable(End::EnteringNode(node))),
            (Site::Node(node), true) => list(out, node, |node| is_reachable(End::LeavingNode(node))),
            (Site::Edge(edge), true) => list(out, edge, |edge| is_reachable(End::LeavingEdge(edge))),
            _ => return false,
        }
        true
    }

    fn empty_for_reuse(&mut self) -> bool {
        self.clear();
        true
    }

    fn reusable_memory(&self) -> Option<&dyn Footprint> {
        Some(self)
    }
}

fn list(out: &mut [MaybeUninit<u32>], first: u32, answer_at: impl Fn(u32) -> u32) {
    out.iter_mut().zip(first..).for_each(|(answer, index)| _ = answer.write(answer_at(index)));
}

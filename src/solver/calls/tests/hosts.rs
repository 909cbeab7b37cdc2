//! Calls whose steps the host wrote.

use super::super::semantics::{CallTransfer, CallTransfers};
use super::*;
use crate::domain::Finite;
use crate::error::Result;
use crate::lattice::State;
use crate::solver::Problem;

/// Maps the elements of a chain; `None` stops the run.
struct Map([Option<u32>; 4]);

impl CallTransfer for Map {
    fn apply(&self, _: u32, _: Option<u32>, _: &State, state: &mut State, _: &Problem) -> Result<()> {
        *state = self.0[Finite::element(state) as usize].map_or(State::Unreachable, Finite::state_of);
        Ok(())
    }
}

#[test]
fn each_step_of_a_call_does_what_the_host_says_or_else_its_default() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let [enter, leave, bypass, unknown] = [(); 4].map(|()| {
            let mut images = [(); 4].map(|()| rng.u32(..5).checked_sub(1));
            images.sort_unstable();
            rng.bool().then_some(images)
        });
        let step = |map: Option<[Option<u32>; 4]>, value: Option<u32>, default| {
            map.map_or(default, |map| map[value? as usize])
        };
        let returned = |before, after: Option<u32>| after.and(after.max(step(bypass, before, None)));
        let start = rng.u32(..4);
        let exit = step(enter, Some(start), Some(start)).map(|entry| entry.max(1));
        let middle = returned(Some(start), step(leave, exit, exit));
        let end = returned(middle, step(unknown, middle, middle.and(Some(3))));

        let program = format!(
            "domain finite(e0 < e1 < e2 < e3)\nboundary *: map _ -> e{start}
            proc main()\nentry A\nexit C\nA -> B: call f()\nB -> C: call ?()
            proc f()\nentry F\nexit F\nF: map e0 -> e1"
        );
        for method in ["/tabulation", "/functional", "/strings:1"] {
            let (graph, mut problem) = load(method, &program).unwrap();
            let host = |map: Option<_>| map.map(|map| Rc::new(Map(map)) as Rc<dyn CallTransfer>);
            problem.options.call_transfers =
                CallTransfers { enter: host(enter), leave: host(leave), bypass: host(bypass), unknown: host(unknown) };
            let solution = Solver::default().solve(&Rc::new(graph), &Rc::new(problem)).unwrap();
            let found = ["B", "C"].map(|node| solution.state(before(&solution, node)).unwrap());
            let found = found.map(|state| state.is_reachable().then(|| Finite::element(&state)));
            assert_eq!(found, [middle, end], "{method} from e{start} with {:?}", [enter, leave, bypass, unknown]);
            solution.check().unwrap();
        }
    }
}

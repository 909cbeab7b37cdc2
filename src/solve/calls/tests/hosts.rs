//! Calls whose steps the host wrote.

use super::*;
use crate::domain::Finite;
use crate::error::Result;
use crate::lattice::{Domain, State};
use crate::problem::{CallTransfer, CallTransfers, HostFunctions, Problem};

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

#[test]
fn a_method_that_would_ignore_a_step_of_a_call_refuses_it() {
    let program = "proc main()\nentry A\nexit A\nA: call main()";
    for (setup, step) in
        ["interval", "bits may 1/functional"].into_iter().flat_map(|setup| (0..3).map(move |step| (setup, step)))
    {
        let (graph, mut problem) = load(setup, program).unwrap();
        let CallTransfers { enter, leave, bypass, .. } = &mut problem.options.call_transfers;
        *[enter, leave, bypass][step] = Some(Rc::new(Map([None; 4])));
        let outcome = Solver::default().solve(&Rc::new(graph), &Rc::new(problem));
        assert_eq!(outcome.err().map(|error| error.kind()), Some(ErrorKind::Unsupported), "{setup}, step {step}");
    }
}

/// For a program whose only statement starts edge 0. Element 0 is the identity, 1 that statement, and 2 anything.
struct OneStatement(Domain);

impl HostFunctions for OneStatement {
    fn lattice(&self) -> &Domain {
        &self.0
    }

    fn identity(&self, _: &Problem) -> Result<State> {
        Ok(Finite::state_of(0))
    }

    fn of_statement(&self, _: Point, function: &mut State, _: &Problem) -> Result<()> {
        *function = Finite::state_of(1);
        Ok(())
    }

    fn has_calls(&self) -> bool {
        false
    }

    fn of_call(&self, _: u32, _: Option<u32>, _: &mut State, _: &Problem) -> Result<()> {
        unreachable!()
    }

    fn compose(&self, first: &mut State, second: &State, _: &Problem) -> Result<()> {
        *first = Finite::state_of((Finite::element(first) + Finite::element(second)).min(2));
        Ok(())
    }

    fn apply(&self, function: &State, value: &mut State, problem: &Problem) -> Result<()> {
        match Finite::element(function) {
            0 => {}
            1 => problem.execute(Site::Edge(0), problem.code().at(Site::Edge(0))[0], value)?,
            _ => *value = problem.domain().top(problem.scope())?,
        }
        Ok(())
    }
}

#[test]
fn the_values_that_enter_a_recursion_are_widened_under_a_host_s_functions() {
    let program = "var g : int\nboundary *: g := 0\nproc main()\nentry A\nexit Z\nA -> Z: g := g + 1; call main()";
    let (graph, mut problem) = load("interval/functional/max-steps=1000", program).unwrap();
    let lattice = crate::domain::built::tests::lettered(4, &[(3, 0), (3, 1), (0, 2), (1, 2)]).unwrap();
    problem.options.functions = Some(Rc::new(OneStatement(Domain::new(lattice))));
    let solution = Solver::default().solve(&Rc::new(graph), &Rc::new(problem)).unwrap();
    assert_eq!(value(&solution, before(&solution, "A")), "g >= 0");
    solution.check().unwrap();
}

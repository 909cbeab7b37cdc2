use std::cell::RefCell;
use std::rc::Rc;

use super::*;
use crate::error::Result;
use crate::problem::{Problem, Step, Tracer, Update};
use crate::solve::Solver;
use crate::testing::{Shape, random_program};

/// Over two facts: whether it is a meet, its arguments, and what it kills and then generates.
type Equation = (bool, Vec<usize>, u8, u8);

fn evaluate((is_meet, arguments, killed, generated): &Equation, values: &[u8]) -> u8 {
    let arguments = arguments.iter().map(|&unknown| values[unknown]);
    (if *is_meet { arguments.fold(3, |a, b| a & b) } else { arguments.fold(0, |a, b| a | b) }) & !killed | generated
}

#[test]
fn fixpoints_are_the_extreme_solutions() {
    let facts = |set: u8| ["", "0", "1", "0 1"][set as usize];
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let count = rng.usize(1..6);
        let equation = |_| {
            let arguments = (0..rng.usize(..4)).map(|_| rng.usize(..count)).collect();
            (rng.bool(), arguments, rng.u8(..4) & rng.u8(..4), rng.u8(..4) & rng.u8(..4))
        };
        let system: Vec<Equation> = (0..count).map(equation).collect();
        let mut program = format!("domain bits may 2\ndirection {}\n", ["forward", "backward"][rng.usize(..2)]);
        for (unknown, (is_meet, arguments, killed, generated)) in system.iter().enumerate() {
            let arguments: Vec<_> = arguments.iter().map(|unknown| format!("X{unknown}")).collect();
            let (merge, arguments) = (if *is_meet { "meet" } else { "join" }, arguments.join(", "));
            writeln!(program, "X{unknown} = {merge}({arguments}): kill {} gen {}", facts(*killed), facts(*generated))
                .unwrap();
        }
        let tuples = (0..1 << (2 * count)).map(|code| (0..count).map(|at| (code >> (2 * at)) as u8 & 3).collect());
        let is_solution = |values: &Vec<u8>| system.iter().map(|it| evaluate(it, values)).eq(values.iter().copied());
        let solutions: Vec<Vec<u8>> = tuples.filter(is_solution).collect();
        for (kind, expected) in [("lfp", &solutions[0]), ("gfp", &solutions[solutions.len() - 1])] {
            for (strategy, text) in [("worklist", &program), ("kleene", &program), ("worklist", &dumped(&program))] {
                let solution = solve(&format!("/solution={kind}/strategy={strategy}"), text).unwrap();
                solution.check().unwrap();
                for (unknown, &value) in expected.iter().enumerate() {
                    let point =
                        Point::leaving(site_named(&solution, &format!("X{unknown}")), solution.problem.direction);
                    let expected = format!("{{{}}}", facts(value).replace(' ', ", "));
                    assert_eq!(text_at(&solution, point), expected, "{kind} by {strategy}\n{text}");
                }
            }
        }
    }
}

#[test]
fn kleene_iteration_agrees_with_the_worklist() {
    let numeric = (0..25).map(|seed| random_program(Shape::Mixed, seed));
    let programs = numeric.flat_map(|program| [("sign", program.clone()), ("constant", program)]);
    for (domain, program) in programs.chain((0..200).map(|seed| ("", random_bit_problem(seed)))) {
        let [worklist, kleene] =
            ["worklist", "kleene"].map(|strategy| solve(&format!("{domain}/strategy={strategy}"), &program).unwrap());
        assert_eq!(texts(&worklist), texts(&kleene), "{program}");
    }
}

#[test]
fn numeric_equations_are_widened_and_narrowed() {
    let program = "var x : int
        Zero = meet: x := 0
        Cap = meet: assume x <= 1000000
        X = join(Zero, Next)
        Next = meet(X, Cap): x := x + 3";
    let solution = solve("interval", program).unwrap();
    solution.check().unwrap();
    assert_eq!(after(&solution, "X"), "0 <= x <= 1000003");
    assert_eq!(after(&solve("sign/solution=gfp", program).unwrap(), "X"), "true");
}

#[derive(Default)]
struct Log(RefCell<Vec<(u64, u32, Update, String)>>);

impl Tracer for Log {
    fn step(&self, step: &Step, problem: &Problem) -> Result<()> {
        let text = problem.domain().describe(&step.entering, problem.scope())?;
        self.0.borrow_mut().extend(step.changed.then_some((step.round, step.node, step.update, text)));
        Ok(())
    }
}

fn changes(setup: &str, program: &str) -> Vec<(u64, u32, Update, String)> {
    let ((graph, mut problem), log) = (load(setup, program).unwrap(), Rc::new(Log::default()));
    problem.options.tracer = Some(log.clone());
    let traced = Solver::default().solve(&Rc::new(graph), &Rc::new(problem)).unwrap();
    assert_eq!(texts(&traced), texts(&solve(setup, program).unwrap()));
    log.0.take()
}

#[test]
fn kleene_iteration_moves_a_value_one_edge_a_round() {
    let changes = changes("bits may 1/strategy=kleene", "entry A\nA: gen 0\nA -> B\nB -> C");
    assert_eq!(changes.iter().map(|change| (change.0, change.1)).collect::<Vec<_>>(), [(1, 0), (2, 1), (3, 2)]);
}

#[test]
fn the_trace_shows_widening_and_narrowing() {
    let program = "var i : int\nentry A\nA -> H: i := 0\nH -> H: assume i < 9; i := i + 1";
    let at_head = changes("interval/thresholds=none", program).into_iter().skip(1).map(|change| (change.2, change.3));
    let expected = [
        (Update::Join, "i == 0"),
        (Update::Join, "0 <= i <= 1"),
        (Update::Widen, "i >= 0"),
        (Update::Narrow, "0 <= i <= 9"),
    ];
    assert_eq!(at_head.collect::<Vec<_>>(), expected.map(|(update, text)| (update, text.to_owned())));
}

#[test]
fn what_makes_no_sense_is_refused() {
    assert!(refusal("sign/jop", "X = meet(X)").contains("`X` does not join its arguments"));
    assert!(refusal("interval/widened/strategy=kleene", "entry A").contains("only least and greatest"));
    assert!(refusal("sign/solution=gfp", "proc main()\nentry A\nexit A").contains("without procedures"));
    assert!(refusal("", "X = join\nX = meet").contains("2:5: `X` has two equations"));
    assert!(refusal("", "X = join(Y Z)").contains("1:12: expected `,` or `)`"));
    let descent = "var x : int\nCap = meet: assume x >= 0\nX = meet(Cap, X): x := x + 1";
    assert!(refusal("interval/solution=gfp/max-steps=999", descent).contains("step budget"));
}

#[test]
fn built_lattices_are_read_and_written() {
    let program = "domain product(finite(0 < open < any, 0 < shut < any), lift(interval), dual(bits must 2))
        var x : int
        entry A
        boundary *: map _ -> shut
        A -> B: map shut -> open; x := 1; gen 0
        A -> B: x := 3; gen 1
        A -> C: x := 0; assume x > 0";
    for text in [program, &dumped(program), &dumped(&dumped(program))] {
        let solution = solve("", text).unwrap();
        solution.check().unwrap();
        assert_eq!([after(&solution, "B"), after(&solution, "C")], ["(any; 1 <= x <= 3; {0, 1})", "unreachable"]);
    }
    let lifted = "domain lift(product(finite(b < a), dual(finite(x < y))))\nentry A\nA: map a.x -> b.y, b.y -> bottom";
    assert_eq!(after(&solve("", &dumped(lifted)).unwrap(), "A"), "b.y");
    assert!(refusal("", "domain finite(a < b, a < c)").contains("1:8: not a lattice: `b` and `c` have no join"));
    assert!(refusal("", "domain finite(a < b)\nA: map a -> b, a -> a").contains("2:16: `a` is mapped twice"));
    assert!(refusal("", &format!("domain {}sign{}", "lift(".repeat(9999), ")".repeat(9999))).contains("nested"));
}

#[test]
fn a_line_of_a_trace_shows_what_leaves_a_node_only_if_it_differs() {
    struct Lines(Rc<crate::graph::Graph>, RefCell<Vec<String>>);
    impl Tracer for Lines {
        fn step(&self, step: &Step, problem: &Problem) -> Result<()> {
            step.describe(&self.0, problem).map(|line| self.1.borrow_mut().push(line))
        }
    }
    let (graph, mut problem) = load("bits may 1", "entry A\nA: gen 0\nA -> B").unwrap();
    let lines = Rc::new(Lines(Rc::new(graph), RefCell::default()));
    problem.options.tracer = Some(lines.clone());
    Solver::default().solve(&lines.0, &Rc::new(problem)).unwrap();
    assert_eq!(lines.1.take(), ["   1 join   A: {}  =>  {0}", "   2 join   B: {0}"]);
}

#[test]
fn the_trace_of_a_greatest_fixpoint_descends() {
    let changes = changes("bits may 2/solution=gfp", "X = join(X): kill 0");
    assert_eq!(changes, [(0, 0, Update::Meet, "{1}".to_owned())]);
}

#[test]
fn a_refusal_of_procedures_names_the_feature() {
    let program = "proc main()\nentry A\nexit A";
    assert!(refusal("sign/solution=gfp", program).starts_with("the greatest fixpoint is"));
    assert!(refusal("sign/strategy=kleene", program).starts_with("Kleene iteration is"));
    assert!(refusal("sign", &format!("{program}\nA = join")).starts_with("an equation system is"));

    struct Silent;
    impl Tracer for Silent {
        fn step(&self, _: &Step, _: &Problem) -> Result<()> {
            Ok(())
        }
    }
    let (graph, mut problem) = load("sign", program).unwrap();
    problem.options.tracer = Some(Rc::new(Silent));
    let error = Solver::default().solve(&Rc::new(graph), &Rc::new(problem)).err().unwrap();
    assert!(error.to_string().starts_with("the trace is"), "{error}");
}

#[test]
fn a_descent_ends_at_a_post_fixpoint_where_transfers_are_not_monotone() {
    let past_a_size_limit = "domain octagon\noption size-limit 5\nvar x y z w u : u8\nentry A\nA -> B: y, z := 3, x\n\
                             B: w := nuw(y - z)\nB -> C: assume not z == 10\nC: u := z; assume nuw(y << ?) >= x\n\
                             C -> B: assume ?; y, z := u, max(1, -y)";
    let swapping = "domain finite(lo < hi)\nX = join(X): map lo -> hi, hi -> lo";
    for program in [past_a_size_limit, swapping] {
        for setup in ["/solution=gfp", "/solution=gfp/strategy=kleene"] {
            crate::testing::solve(setup, program).unwrap().check().unwrap();
        }
    }
}

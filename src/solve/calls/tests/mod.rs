mod growth;
mod hosts;
mod numeric;
mod paths;

use std::cell::Cell;
use std::fmt::Write as _;
use std::rc::Rc;

use crate::domain::{Bits, Finite};
use crate::engine::store::states::States;
use crate::error::ErrorKind;
use crate::lattice::{Domain, Scope, State};
use crate::problem::{Point, SolutionKind, Transfer};
use crate::program::Site;
use crate::solve::{Solution, Solver};
use crate::testing::{load, on_small_stack, solve};
use crate::{Verdict, text};

const AVAILABLE: &str = include_str!("../../../../tests/cases/available-across-recursion.kd");
const NESTED: &str = include_str!("../../../../tests/cases/nested-recursion.kd");

#[test]
fn the_boundary_of_every_root_has_no_locals() {
    let (graph, mut problem) = load("interval", "proc main()\nvar x : int\nentry A\nexit A").unwrap();
    text::add_statements(&mut problem, Site::Boundaries, Some(0), "x := 1").unwrap();
    let outcome = Solver::default().solve(&Rc::new(graph), &Rc::new(problem));
    assert_eq!(outcome.err().map(|error| error.kind()), Some(ErrorKind::InvalidArgument));
}

#[test]
fn no_solver_passes_over_a_call_in_a_problem_without_procedures() {
    for domain in ["bits must 1", "interval", "octagon"] {
        let (graph, mut problem) = load(domain, "entry A").unwrap();
        text::add_statements(&mut problem, Site::Node(0), None, "call ?()").unwrap();
        let outcome = Solver::default().solve(&Rc::new(graph), &Rc::new(problem));
        assert_eq!(outcome.err().map(|error| error.kind()), Some(ErrorKind::Unsupported), "{domain}");
    }
}

#[test]
fn a_call_cannot_be_run_as_a_plain_statement() {
    let (_, problem) = load("interval", "proc main()\nentry A\nexit A\nA: call main()").unwrap();
    let (site, mut state) = (Site::Node(0), problem.boundary_value(0).unwrap());
    assert_eq!(problem.run(site, problem.code().at(site), &mut state).unwrap_err().kind(), ErrorKind::Unsupported);
}

fn before(solution: &Solution, node: &str) -> Point {
    Point::before(Site::Node(solution.graph.node_named(node).unwrap()))
}

fn value(solution: &Solution, point: Point) -> String {
    solution.problem.domain().describe(&solution.state(point).unwrap(), solution.problem.scope()).unwrap()
}

fn verdicts(solution: &Solution) -> Vec<Verdict> {
    solution.assertions().unwrap().iter().map(|assertion| assertion.verdict).collect()
}

fn refusal(setup: &str, program: &str) -> (ErrorKind, String) {
    let Err(error) = solve(setup, program) else { panic!("{setup} solves\n{program}") };
    (error.kind(), error.to_string())
}

#[test]
fn the_parts_of_a_product_that_have_no_variables_are_global() {
    let program = "proc main()\nvar x : int\nentry A\nexit C\nA -> B: x := 1; gen 1; call f()\nB -> C: call ?()
        proc f()\nentry F\nexit F\nF: gen 0; kill 1";
    for (domain, expected) in [
        ("product(interval, bits may 2)", ["(x == 1; {0})", "(x == 1; {0, 1})"]),
        ("product(interval, bits must 2)", ["(x == 1; {0})", "(x == 1; {})"]),
        ("lift(product(interval, bits must 2))", ["(x == 1; {0})", "(x == 1; {})"]),
    ] {
        let solution = solve(domain, program).unwrap();
        assert_eq!(["B", "C"].map(|node| value(&solution, before(&solution, node))), expected, "{domain}");
    }
    assert_eq!(refusal("product(dual(interval), bits may 2)", program).0, ErrorKind::Unsupported);
}

#[test]
fn the_functional_method_finds_the_functions_of_the_textbook() {
    let solution = solve("/functional", AVAILABLE).unwrap();
    for (node, expected) in [("J", "identity"), ("Q", "kill {0}"), ("I", "gen {0}")] {
        let function = solution.function_at(before(&solution, node)).unwrap();
        assert_eq!(
            solution.function_lattice().unwrap().describe(&function, solution.problem.scope()).unwrap(),
            expected
        );
    }
}

#[test]
fn a_domain_without_functions_is_sent_to_tabulation() {
    let (kind, message) = refusal("interval/functional", NESTED);
    assert!(kind == ErrorKind::Unsupported && message.contains("tabulation"), "{message}");
}

/// `main` and then `count` procedures, each with the `body` that it gets for a call of the next.
fn chain(header: &str, signature: &str, count: u32, main: &str, body: impl Fn(u32, &str) -> String) -> String {
    let mut program = format!("{header}\nproc main()\nentry M\nexit N\n{main}\n");
    for number in 0..count {
        let next = if number + 1 < count { format!("p{}", number + 1) } else { String::new() };
        writeln!(program, "proc p{number}{signature}\nentry E{number}\nexit X{number}\n{}", body(number, &next))
            .unwrap();
    }
    program
}

#[test]
fn thirty_procedures_in_loops_cost_thirty_summaries() {
    let main = "var r : int\nM -> N: r := call p0(7)\nN: assert r == 7";
    let program = chain("", "(a) -> r", 30, main, |n, next| {
        let call = if next.is_empty() { "r := a".to_owned() } else { format!("r := call {next}(a)") };
        format!(
            "var a r i : int\nE{n} -> L{n}: i := 0\nL{n}: {call}\nL{n} -> L{n}: assume i < 9; i := i + 1\nL{n} -> X{n}"
        )
    });
    for domain in ["constant", "interval", "octagon"] {
        let solution = solve(domain, &program).unwrap();
        assert_eq!(verdicts(&solution), [Verdict::Proved]);
        assert!((0..=30).all(|procedure| solution.context_count(procedure).unwrap() == 1));
        assert!(solution.steps < 30 * 20, "{domain} took {} steps", solution.steps);
    }
}

#[test]
fn a_chain_of_100_000_calls_runs_on_a_small_stack() {
    on_small_stack(|| {
        let bits = chain("domain bits may 2", "()", 100_000, "M -> N: call p0()", |n, next| match next {
            "" => format!("E{n} -> X{n}: gen 1"),
            _ => format!("E{n} -> X{n}: call {next}()"),
        });
        let (graph, mut problem) = load("", &bits).unwrap();
        let graph = Rc::new(graph);
        for method in ["functional", "tabulation"] {
            text::set_option(&mut problem.options, &graph, "calls", method).unwrap();
            let solution = Solver::default().solve(&graph, &Rc::new(problem.clone())).unwrap();
            assert_eq!(value(&solution, before(&solution, "N")), "{1}");
        }
        let countdown = "proc main()\nvar r : int\nentry M\nexit N\nM -> N: r := call f(100000)\nN: assert r == 100000
            proc f(n) -> r\nvar n r : int\nentry E\nexit X
            E -> X: assume n == 0; r := 0\nE -> X: assume n != 0; r := call f(n - 1); r := r + 1";
        assert_eq!(verdicts(&solve("constant/lfp", countdown).unwrap()), [Verdict::Proved]);
    });
}

#[test]
fn many_calls_in_one_node_cost_a_few_steps_each() {
    let calls = "M: x := call p0(x); assert x > 0\n".repeat(2000);
    let main = format!("var x : int\nM: x := 0\n{calls}M -> N");
    let program = chain("", "(a) -> a", 1, &main, |_, _| "var a : int\nE0 -> X0: a := a + 1".to_owned());
    let solution = solve("constant/lfp", &program).unwrap();
    assert!(verdicts(&solution).iter().all(|&verdict| verdict == Verdict::Proved) && solution.steps < 5 * 2000);
}

#[test]
fn a_summary_that_grows_at_every_call_costs_a_few_steps_each() {
    let calls: String = (0..2000).map(|value| format!("M: x := call p0({value})\n")).collect();
    let main = format!("var x : int\n{calls}M -> N");
    let solution =
        solve("interval/insensitive", &chain("", "(a) -> a", 1, &main, |_, _| "var a : int\nE0 -> X0".to_owned()))
            .unwrap();
    assert_eq!(value(&solution, before(&solution, "N")), "0 <= x <= 1999");
    assert!(solution.steps < 8 * 2000);
}

#[test]
fn endless_contexts_are_merged_unless_the_least_fixpoint_is_asked_for() {
    for domain in ["constant", "interval", "octagon"] {
        let solution = solve(&format!("{domain}/max-contexts=5"), NESTED).unwrap();
        solution.check().unwrap();
        assert_eq!(
            (solution.kind, solution.losses),
            (SolutionKind::Widened, crate::lattice::Loss::MergedContexts as u32)
        );
        assert_eq!(solution.context_count(2).unwrap(), 6);
        let (kind, message) = refusal(&format!("{domain}/lfp/max-contexts=5/max-steps=500"), NESTED);
        assert!(kind == ErrorKind::StepBudget && message.contains("contexts of `g`"), "{message}");
    }
    assert_eq!(refusal("constant/lfp/max-bytes=100000", NESTED).0, ErrorKind::MemoryBudget);
}

#[test]
fn a_small_procedure_that_is_called_in_many_ways_stays_exact() {
    let calls: String = (0..300).map(|value| format!("M: x := call p0({value}); assert x == {value}\n")).collect();
    let program = chain("", "(a) -> a", 1, &format!("var x : int\n{calls}"), |_, _| "var a : int\nE0 -> X0".to_owned());
    let solution = solve("constant", &program).unwrap();
    assert!(solution.losses == 0 && verdicts(&solution).iter().all(|&verdict| verdict == Verdict::Proved));
}

#[test]
fn contexts_that_double_at_every_level_are_capped() {
    let program = chain("", "(a)", 40, "M -> N: call p0(1)", |n, next| match next {
        "" => format!("var a : int\nE{n} -> X{n}: assert a > 0"),
        _ => format!("var a : int\nE{n} -> X{n}: call {next}(2 * a); call {next}(2 * a + 1)"),
    });
    let solution = solve("interval", &program).unwrap();
    assert_eq!((solution.kind, verdicts(&solution)), (SolutionKind::Widened, vec![Verdict::Proved]));
}

#[test]
fn contexts_of_passing_values_are_not_kept() {
    let main = "var i : int\nM -> L: i := 0\nL: call p0(i)\nL -> L: assume i < 99; i := i + 1\nL -> N";
    let solution = solve("interval", &chain("", "(a)", 1, main, |_, _| "var a : int\nE0 -> X0".to_owned())).unwrap();
    assert_eq!(solution.context_count(1).unwrap(), 1);
    assert_eq!(value(&solution, before(&solution, "X0")), "0 <= a <= 99");
}

#[test]
fn each_context_can_be_read_alone() {
    let main = "M -> N: call p0(1); call p0(3); call p0(1)";
    let program = chain("", "(a)", 1, main, |_, _| "var a : int\nE0 -> X0\nX0: assert a != 2".to_owned());
    for (setup, expected, verdict) in [
        ("interval", &["a == 1", "a == 3"][..], Verdict::Proved),
        ("interval/strings:1", &["a == 1", "a == 3", "a == 1"], Verdict::Proved),
        ("interval/insensitive", &["1 <= a <= 3"], Verdict::Unknown),
        ("interval/max-contexts=0", &["1 <= a <= 3"], Verdict::Unknown),
    ] {
        let solution = solve(setup, &program).unwrap();
        let (exit, main) = (before(&solution, "X0"), before(&solution, "M"));
        let parts: Vec<_> =
            (0..solution.context_count(1).unwrap()).map(|index| solution.calling_context(1, index).unwrap()).collect();
        assert_eq!(parts.iter().map(|part| value(&part.solution, exit)).collect::<Vec<_>>(), expected);
        assert!(parts.iter().all(|part| !part.solution.is_reachable(main).unwrap()));
        assert_eq!((value(&solution, exit), verdicts(&solution)), ("1 <= a <= 3".to_owned(), vec![verdict]));
    }
}

#[test]
fn a_procedure_or_a_context_that_does_not_exist_is_refused() {
    let solution = solve("interval", "proc main()\nentry A\nexit A").unwrap();
    for (procedure, index, expected) in
        [(1, 0, "procedure 1 does not exist; there are 1"), (0, 1, "context 1 of `main` does not exist; there are 1")]
    {
        let error = solution.calling_context(procedure, index).err().unwrap();
        assert_eq!((error.kind(), error.to_string().as_str()), (ErrorKind::OutOfRange, expected));
    }
}

#[test]
fn the_functional_method_stores_the_sets_at_the_ends_of_nodes() {
    let solution = solve("/functional", AVAILABLE).unwrap();
    assert!(solution.locate_sets(Point::before(Site::Node(0)), &mut []));
    for point in solution.graph.nodes().map(Site::Node).flat_map(|site| [Point::before(site), Point::after(site)]) {
        let state = solution.state(point).unwrap();
        let stored = solution.stored_set(point).unwrap().map(|set| Vec::from_iter(set.members()));
        assert_eq!(stored, state.is_reachable().then(|| Bits::set(&state).view().members().collect()));
    }
}

#[test]
fn the_rows_of_every_procedure_count_towards_the_memory_budget() {
    let program = chain("domain bits may 6400", "()", 50, "M -> N", |n, _| format!("E{n} -> X{n}"));
    // A function takes two sets. A node has two functions and two values, and a procedure one of each.
    let (sets, bytes) = (51 * (2 * 6 + 3), solve("/functional", &program).unwrap().bytes);
    assert!(bytes >= sets * 6400 / 8, "{bytes}");
}

#[test]
fn the_links_of_every_call_count_towards_the_memory_budget() {
    let main = "M: call p0()\n".repeat(300);
    let program = chain("domain finite(a < b)", "()", 1, &main, |_, _| "E0 -> X0".to_owned());
    let solution = solve("/tabulation", &program).unwrap();
    let method: &dyn std::any::Any = &*solution.answer::<super::Interprocedural>().unwrap().method;
    let contexts: &super::Contexts = method.downcast_ref().unwrap();
    let (mut states, scope) = (<States>::default(), Scope::default());
    scope.meter().restart(usize::MAX);
    states.reset(&contexts.bodies.of(0).graph, scope.meter()).unwrap();
    let least = scope.meter().peak() + 300 * size_of::<super::contexts::Links>();
    assert!(solution.bytes >= least, "{} of {least}", solution.bytes);
}

#[test]
fn the_report_lists_functions_and_contexts() {
    let program = "domain bits may 2\nproc main()\nentry M\nexit M\nM: gen 0; call f()\nproc f()\nentry F\nexit F\nF: kill 0; gen 1
        proc unused()\nentry U\nexit U";
    let report = |setup, write: fn(&Solution, &mut dyn std::io::Write) -> std::io::Result<()>| {
        let mut out = Vec::new();
        write(&solve(setup, program).unwrap(), &mut out).unwrap();
        String::from_utf8(out).unwrap()
    };
    let table = report("/strings:1", text::write_contexts);
    assert!(table.contains("proc f, context 1 of 1, called at M #2: {0}\nF  before  {0}\n   after   {1}\n"), "{table}");
    assert!(table.ends_with("proc unused, not reached\n"));
    assert!(
        report("/functional", text::write_contexts).contains("F  before  identity\n   after   gen {1}; kill {0}\n")
    );
    let json = report("/strings:1", text::write_contexts_json);
    assert!(
        json.contains(r#"{"merged": false, "calls": [{"node": "M", "offset": 1}], "entry": [0], "nodes": {"#),
        "{json}"
    );
}

#[test]
fn a_dump_after_a_relational_solve_has_no_ghosts() {
    let (graph, problem) = load("octagon/max-contexts=3", NESTED).unwrap();
    let (graph, problem) = (Rc::new(graph), Rc::new(problem));
    let dump = || {
        let mut out = Vec::new();
        text::dump(&graph, &problem, &mut out).unwrap();
        String::from_utf8(out).unwrap()
    };
    let first = dump();
    let solution = Solver::default().solve(&graph, &problem).unwrap();
    let variables = problem.scope().terms().variable_count();
    Solver::default().solve(&graph, &problem).unwrap();
    assert!(variables > 1 && problem.scope().terms().variable_count() == variables);
    assert_eq!(dump(), first);
    let (again, exit) = (solve("", &first).unwrap(), before(&solution, "G1"));
    assert_eq!((again.steps, value(&again, exit)), (solution.steps, value(&solution, exit)));
    assert!(!value(&solution.calling_context(2, 1).unwrap().solution, exit).contains('v'));
}

#[test]
fn the_checker_names_what_does_not_fit() {
    let program = |fact| {
        format!(
            "domain bits may 2\nproc main()\nentry M\nexit M\nM: call f()\nproc f()\nentry F\nexit F\nF: gen {fact}"
        )
    };
    let contexts = |program: &str| solve("", program).unwrap();
    let (solution, other) = (contexts(&program(0)), contexts(&program(1)));
    let answer = solution.answer::<super::Interprocedural>().unwrap();
    let method: &dyn std::any::Any = &*answer.method;
    let forged =
        Forged { contexts: method.downcast_ref().unwrap(), semantics: super::Plain(Rc::clone(&other.problem)) };
    let error = super::check::check_contexts(&forged, &solution.graph, &answer.layout, &[]).unwrap_err();
    assert_eq!(
        error.to_string(),
        "context 0 of `f`: node 1 (F): the result of its transfer is {1}, which {0} does not cover"
    );
}

#[test]
fn the_checker_of_every_method_notices_a_transfer_that_has_changed() {
    struct Sets(Cell<u32>);
    impl Transfer for Sets {
        fn apply(&self, _: Site, state: &mut State, _: &Domain, _: &Rc<Scope>) -> crate::Result<()> {
            *state = Finite::state_of(self.0.get());
            Ok(())
        }
    }
    let program = "domain finite(a < b)\nproc main()\nentry M\nexit M\nM: call f()\nproc f()\nentry F\nexit G\nF -> G";
    for method in ["/tabulation", "/strings:1", "/insensitive", "/functional"] {
        let ((graph, mut problem), sets) = (load(method, program).unwrap(), Rc::new(Sets(Cell::new(0))));
        problem.add_callback(Site::Edge(0), 1, sets.clone()).unwrap();
        let solution = Solver::default().solve(&Rc::new(graph), &Rc::new(problem)).unwrap();
        solution.check().unwrap();
        sets.0.set(1);
        let error = solution.check().unwrap_err();
        assert!(error.kind() == ErrorKind::CheckFailed && error.to_string().contains("(F -> G)"), "{method}: {error}");
    }
}

/// One problem's states, offered as another's.
struct Forged<'a> {
    contexts: &'a super::Contexts,
    semantics: super::Plain,
}

impl super::check::ContextStates for Forged<'_> {
    fn semantics(&self) -> &dyn super::Semantics {
        &self.semantics
    }

    fn contexts(&self, procedure: u32) -> std::ops::Range<u32> {
        self.contexts.contexts(procedure)
    }

    fn entry(&self, context: u32) -> crate::Result<super::State> {
        self.contexts.entry(context)
    }

    fn summary(&self, context: u32) -> crate::Result<super::State> {
        self.contexts.summary(context)
    }

    fn state(&self, context: u32, point: super::layout::FlowPoint) -> crate::Result<super::State> {
        self.contexts.state(context, point)
    }

    fn callee(&self, context: u32, call: u32, index: usize, target: u32) -> Option<u32> {
        self.contexts.callee(context, call, index, target)
    }
}

#[test]
fn mistakes_are_refused_by_name() {
    let with = |main: &str| {
        format!("proc main()\nvar x : i8\nentry M\nexit M\n{main}\nproc f(a)\nvar a : int\nentry F\nexit F")
    };
    for (program, expected) in [
        (with("M: call g(1)"), "unknown procedure `g`"),
        (with("M: call f(1, 2)"), "`f` takes 1, and the call has 2"),
        (with("M: call f(x)"), "parameter `a` of `f` has type int"),
        (with("M: x := call f(1)"), "`f` has no result"),
        (with("proc g()\nexit G"), "procedure `g` has no entry"),
    ] {
        let (_, message) = refusal("", &program);
        assert!(message.contains(expected), "{message}");
    }
}

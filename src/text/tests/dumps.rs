//! Loading a dump gives the problem back.

use std::rc::Rc;

use super::json;
use crate::graph::Graph;
use crate::problem::Problem;
use crate::program::{Expr, Site, Stmt, Term, Terms, Type, Var};
use crate::solve::Solver;
use crate::testing::{Shape, load, on_small_stack, random_program, solve};
use crate::text::{add_statements, dump, find_variable};

fn dumped(graph: &Graph, problem: &Problem) -> String {
    let mut bytes = Vec::new();
    dump(graph, problem, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

/// Every operator and type of an expression, without the numbers that the table gave its parts.
fn outline(terms: &Terms, expr: Expr, out: &mut String) {
    let term = terms.term(expr);
    *out += &match term {
        Term::Var(var) => format!("{var:?}"),
        Term::Literal(literal) => terms.literal(literal).to_string(),
        _ => format!("{term:?}").replace(|character: char| character.is_ascii_digit(), ""),
    };
    *out += &format!(":{} ", terms.ty(expr));
    term.operands().for_each(|operand| outline(terms, operand, out));
}

fn outlines(problem: &Problem) -> String {
    let mut out = String::new();
    for (site, statements) in problem.code().sites() {
        for &statement in statements {
            let expressions = match statement {
                Stmt::Assume(condition) | Stmt::Assert { condition, .. } => vec![condition],
                Stmt::Assign(pairs) => {
                    problem.code().pairs(pairs).iter().flat_map(|pair| [pair.0.into(), pair.1]).collect()
                }
                Stmt::Call(call) => problem.calls[call as usize].arguments.clone(),
                _ => Vec::new(),
            };
            out += &format!("\n{site}: ");
            expressions.into_iter().for_each(|expr| outline(&problem.scope().terms(), expr, &mut out));
        }
    }
    out
}

#[test]
fn random_programs_keep_their_terms_numbers_and_answers() {
    for (shape, seed) in Shape::ALL.into_iter().flat_map(|shape| (0..60).map(move |seed| (shape, seed))) {
        let program = random_program(shape, seed);
        let (graph, problem) = load("", &program).unwrap();
        let text = dumped(&graph, &problem);
        let (graph_again, again) = load("", &text).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(outlines(&again), outlines(&problem), "{text}");
        assert!(graph.edges().eq(graph_again.edges()));
        assert_eq!(dumped(&graph_again, &again), text);
        if seed < 10 {
            assert_eq!(json(&solve("", &text).unwrap()), json(&solve("", &program).unwrap()));
        }
    }
}

#[test]
fn every_extension_is_written_as_it_is_read() {
    let bits = "kildall 1\ndomain bits must 4\ndirection backward\noption solution jop\noption max-steps 99\n\
                option seed-every-node true\nnode A\nskip node\nnode B Alone\nboundary *: gen 1\nentry A\nexit B A\n\
                A: kill 0 1 gen 1 2\nboundary B: kill 1\nB: gen\nskip edge\nA -> B: gen 3; kill 3\n";
    let numeric = "kildall 1\ndomain interval+congruence\noption calls strings:2\noption max-contexts 3\n\
                   option max-bytes 1000000\noption widening-delay 0\noption narrowing-passes 5\n\
                   option thresholds auto, -5, 100000000000000000000\noption widening-points none,\noption size-limit 7\n\
                   root f g\nvar x : u8\nnode none G\nboundary *: assume x > 1\n\n\
                   proc f(a)\nvar a : i8\nentry none\nexit none\nnone: assert nsw(nuw(a + 1)) < min(a, ?) @ 0\n\
                   none: call f | ?(select(?, a, -1))\nnone: x := call ?(u8(1), 2)\n\nproc g()\nentry G\nexit\n";
    for text in [bits, numeric] {
        let (graph, problem) = load("", text).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(dumped(&graph, &problem), text);
    }
}

#[test]
fn a_removed_equation_still_has_every_node_take_part() {
    let (mut graph, problem) = load("", "domain bits may 1\nA = join\nB: gen 0").unwrap();
    graph.remove_node(0);
    let again = solve("", &dumped(&graph, &problem)).unwrap();
    assert!(json(&again).contains(r#""after": [0]"#));
}

#[test]
fn a_removed_edge_gives_no_threshold() {
    let program = "var i : int\nentry A\nA -> H: i := 0\nH -> H: assume i * 2 < 20; i := i + 1\nH -> Z: assume i == 15";
    let (mut graph, problem) = load("/narrowing-passes=0", program).unwrap();
    graph.remove_edge(2);
    let again = solve("", &dumped(&graph, &problem)).unwrap();
    assert_eq!(json(&Solver::default().solve(&Rc::new(graph), &Rc::new(problem)).unwrap()), json(&again));
}

#[test]
fn any_name_that_a_host_gives_survives() {
    let names = ["", "x", "x", "x.2", "1 \"a\"\n\\", "true", "not", "#", "_", "v10"];
    let (mut graph, mut problem) = load("constant", "kildall 1").unwrap();
    graph.add_nodes(names.len() + 1).unwrap();
    graph.set_starts(Default::default(), &graph.nodes().collect::<Vec<_>>()).unwrap();
    for index in graph.nodes() {
        problem.scope().terms_mut().add_variable(Type::Int).unwrap();
        let statements = format!("v{index} := {index}; assume not v{index} < 0 and true");
        add_statements(&mut problem, Site::Node(index), None, &statements).unwrap();
    }
    for (name, index) in names.into_iter().zip(0..) {
        graph.set_name(index, name).unwrap();
        problem.scope().terms_mut().set_name(Var(index), name).unwrap();
    }
    let (graph_again, again) = load("", &dumped(&graph, &problem)).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!((graph_again.node_count(), outlines(&again)), (graph.node_count(), outlines(&problem)));
    assert_eq!(find_variable(&problem, None, "x").unwrap_err().to_string(), "2 variables are called `x`");
    assert_eq!(find_variable(&problem, None, "#").unwrap(), Var(7));

    let report = json(&Solver::default().solve(&Rc::new(graph), &Rc::new(problem)).unwrap());
    assert!(
        report.contains(r#""1 \u0022a\u0022\u000a\u005c": {"#) && report.contains(r#"{"x.2.2": [2, 2]}"#),
        "{report}"
    );
}

#[test]
fn a_shared_name_means_the_local_or_else_the_global() {
    let program = "var x : int\nproc main()\nentry A\nexit A\nproc f()\nvar x : u8\nentry F\nexit F";
    let (_, problem) = load("", program).unwrap();
    let found = [None, Some(0), Some(1)].map(|procedure| find_variable(&problem, procedure, "x").unwrap());
    assert_eq!(found, [Var(0), Var(0), Var(1)]);
}

#[test]
fn a_local_is_renamed_only_if_the_global_that_it_hides_is_used_there() {
    let program = "var x : int\nproc main()\nvar a : u8\nentry A\nexit A\nA: a := 1; x := 2; call f()\n\
                   proc f()\nvar b : u8\nentry F\nexit F\nF: b := 3";
    let (graph, problem) = load("", program).unwrap();
    (1..3).for_each(|local| problem.scope().terms_mut().set_name(Var(local), "x").unwrap());
    let text = dumped(&graph, &problem);
    assert!(text.contains("A: x.1 := 1\nA: x := 2\n") && text.contains("F: x := 3\n"), "{text}");
    assert_eq!(outlines(&load("", &text).unwrap().1), outlines(&problem));
}

#[test]
fn the_deepest_expression_is_dumped_on_a_small_stack() {
    on_small_stack(|| {
        let depth = usize::from(crate::limits::EXPRESSION_DEPTH);
        let program = format!("var x : i8\nA: x := {}x{}", "nsw(nuw(x - ".repeat(depth), "))".repeat(depth));
        let (graph, problem) = load("", &program).unwrap();
        assert!(dumped(&graph, &problem).ends_with(&format!("{}\n", &program[11..])));
    });
}

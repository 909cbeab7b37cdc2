import json
import re
from pathlib import Path

import networkx
import pytest

import kildall

CASES = Path(__file__).parents[2] / "tests" / "cases"


def liveness():
    problem = kildall.Problem(kildall.May(), backward=True)
    problem.node("start", kill={"i", "sum"})
    problem.node("test", gen={"i", "n"})
    problem.node("body", gen={"i", "sum"}, kill={"i", "sum"})
    problem.node("done", gen={"sum"})
    problem.edges([("start", "test"), ("test", "body"), ("body", "test"), ("test", "done")])
    return problem


def counting_loop(domain="interval"):
    problem = kildall.Problem(domain, variables={"i x": "i32"})
    problem.edge("start", "head", "i := 0; x := 0")
    problem.edge("head", "head", "assume i < 10; i := i + 1; x := x + 1")
    problem.edge("head", "done", "assume i >= 10")
    return problem


def test_liveness_gives_sets_of_names():
    solution = liveness().solve()
    assert dict(solution.before) == {
        "start": {"n"},
        "test": {"i", "n", "sum"},
        "body": {"i", "n", "sum"},
        "done": {"sum"},
    }
    assert (solution.after["done"], solution.kind) == (set(), "lfp")
    solution.check()


def test_a_solution_outlives_edits_and_new_facts():
    problem = liveness()
    first = problem.solve()
    problem.remove("body")
    problem.node("done", gen=range(200))
    assert problem.solve().before["start"] == {"n", *range(200)}
    problem.clear("done")
    assert problem.solve().before["test"] == {"i", "n"}
    assert first.before["body"] == first.state("body").value == {"i", "n", "sum"}


def test_edges_boundaries_and_unreachable_nodes():
    problem = kildall.Problem(kildall.Must(["a", "b"]))
    edge = problem.edge(1, 2, kill=["a"])
    problem.edge(3, 2)
    problem.boundary(gen="a b")
    solution = problem.solve()
    assert (solution.before[edge], solution.after[edge]) == ({"a", "b"}, {"b"})
    assert (solution.before[2], solution.before[3]) == ({"b"}, None)
    with pytest.raises(kildall.InputError, match="'c' is not a fact"):
        problem.node(1, gen=["c"])


@pytest.mark.parametrize("path", sorted(CASES.glob("*.kd")), ids=lambda path: path.stem)
def test_the_expectations_of_a_case(path):
    problem, checked = kildall.load(path), 0
    for number, line in enumerate(path.read_text().splitlines(), 1):
        for verdict, setups in re.findall(r"# (proved|unknown): ([^#]+)", line):
            for domain, _, how in (setup.strip().partition("/") for setup in setups.split(",")):
                option = "solution" if how in ("lfp", "widened", "jop") else "calls"
                asserts = problem.solve(domain, **({option: how} if how else {})).asserts
                assert [it.verdict for it in asserts if it.line == number] == [verdict]
                checked += 1
        if "# can fail" in line:
            verdicts = {it.verdict for it in problem.solve().asserts if it.line == number}
            assert verdicts in ({"unknown"}, {"refuted"})
            checked += 1
        if match := re.match(r"# expect(?:/(\w+))? (\w+) (before|after)(.*)", line):
            calls, node, side, facts = match.groups()
            expected = None if "unreachable" in facts else set(map(int, facts.split()))
            assert getattr(problem.solve(calls=calls), side)[node] == expected
            checked += 1
    assert checked


def test_numeric_queries_and_a_domain_for_one_solve():
    problem = counting_loop()
    done = problem.solve("octagon").before["done"]
    assert (done["x"], done["x - i"], done.verdict("x == 10")) == ((10, 10), (0, 0), "proved")
    assert problem.solve().before["done"].verdict("x == 10") == "unknown"
    assert not problem.solve().verdict("done", "x == 10")
    (equality,) = kildall.load(CASES / "lockstep.kd", "karr").solve().before["Head"].constraints()
    assert equality in [kildall.Constraint({"i": sign, "x": -sign}, "==", 0) for sign in (1, -1)]


def test_options_hold_for_one_solve_unless_configured():
    problem = counting_loop()
    plain = {"thresholds": [], "narrowing_passes": 0, "widening_delay": 0}
    assert problem.solve(**plain).before["head"]["i"] == (0, 2**31 - 1)
    assert problem.solve().before["head"]["i"] == (0, 10)
    problem.configure(**plain, widening_points=["head"])
    assert problem.solve(thresholds=[16]).before["head"]["i"] == (0, 16)
    assert kildall.loads(problem.dump()).solve().before["head"]["i"] == (0, 2**31 - 1)


def test_states_have_the_operations_of_their_domain():
    problem = kildall.Problem("interval+congruence", variables={"x": "int", "b": "u8"})
    low, high = problem.top().assign(x=2, b=255), problem.top().assign(x=10**30, b="b & 6")
    both = low | high
    assert both["x"] == (2, 10**30) and low < both and (both & low) == low
    assert low.widen(high)["x"] == (2, None)
    assert low.widen(high).narrow(both)["x"] == (2, 10**30)
    assert (low | low.copy().assign(x="x + 6")).facts("x").modulus == 6
    assert low.copy().forget("x")["x"] == (None, None)
    assert low.assume("b < 3").value is None and low["x"] is None and str(low) == "unreachable"


@pytest.mark.parametrize(
    ("mistake", "kind", "message"),
    [
        (lambda p: p.node("A", "i := y"), kildall.InputError, "`y`"),
        (lambda p: p.node("A", gen=[1]), kildall.UnsupportedError, "no gen and kill"),
        (lambda p: p.var("z", "i65"), kildall.InputError, "unknown type 'i65'"),
        (lambda p: p.solve("intervals"), kildall.InputError, "octagon"),
        (lambda p: p.solve(solution="best"), kildall.InputError, "lfp, widened"),
        (lambda p: p.solve(max_steps=-1), kildall.InputError, "max_steps is -1"),
        (lambda p: p.solve(max_step=1), TypeError, "unknown option"),
        (lambda p: p.solve(max_steps=2), kildall.BudgetError, "step budget of 2"),
        (lambda p: p.solve(progress=lambda _: True), kildall.CancelledError, "cancelled"),
        (lambda p: p.solve().state("nowhere"), kildall.InputError, "no node 'nowhere'"),
        (lambda p: p.solve().before["nowhere"], KeyError, "nowhere"),
        (lambda p: p.edge("start", "done", "i := "), kildall.InputError, "1:"),
        (lambda p: kildall.loads("entry A\nA: gen"), kildall.Error, "<text>:2:"),
    ],
)
def test_a_mistake_is_named_and_leaves_the_problem_usable(mistake, kind, message):
    problem = counting_loop()
    with pytest.raises(kind, match=re.escape(message)):
        mistake(problem)
    assert problem.solve().before["done"]["i"] == (10, 10)


def test_a_networkx_graph():
    graph = networkx.MultiDiGraph()
    graph.add_node("a", transfer="x := 1")
    graph.add_edge("a", "b", transfer="x := x + 1")
    graph.add_edge("a", "b", transfer="x := x + 4")
    assert kildall.Problem("interval", graph, variables={"x": "int"}).solve().before["b"]["x"] == (
        2,
        5,
    )
    with pytest.raises(kildall.InputError, match="no direction"):
        kildall.Problem("interval", networkx.Graph())


def test_a_solution_prints_and_draws_itself(monkeypatch):
    problem = counting_loop()
    problem.edge("done", "<b>&")
    solution = problem.solve()
    assert solution.to_json()["nodes"]["done"]["before"]["bounds"]["i"] == [10, 10]
    assert solution._repr_svg_().startswith("<svg") and "&lt;b&gt;&amp;" in solution._repr_html_()
    monkeypatch.setenv("PATH", "")
    assert solution._repr_html_().startswith("<pre>") and "<b>" not in solution._repr_html_()
    assert json.dumps(kildall.Verdict.PROVED) == '"proved"'


def test_what_an_answer_means():
    problem = kildall.load(CASES / "swapped-sum.kd", "constant")
    assert ("Sum", "after") in problem.solve().less_precise_than(problem.solve(solution="jop"))
    why = liveness().solve().explain("start", "n")
    assert (why.cause, why.place, [edge.target for edge in why.path]) == (
        "statement",
        "test",
        ["test"],
    )
    unbounded = kildall.load(CASES / "lockstep.kd").solve().explain("Done", "x", bound="upper")
    assert (unbounded.cause, unbounded.place) == ("widening", "Head")
    steps = []
    counting_loop().solve(trace=steps.append)
    assert steps[0].node == "start" and steps[-1].entering["i"] == (10, 10)
    assert "widen" in {step.update for step in steps}


def test_equations_on_a_finite_lattice():
    diamond = kildall.Finite([["none", "read", "both"], ["none", "write", "both"]])
    problem = kildall.Problem(diamond)
    problem.equation("r", transfer=dict.fromkeys(["none", "write", "both"], "read"))
    problem.equation("x", ["x", "r"])
    problem.equation("y", ["y", "x"], "meet")
    problem.equation("z", ["r"], lambda r: "write" if r == "read" else r)
    assert dict(problem.solve(strategy="kleene").after) == {
        "r": "read",
        "x": "read",
        "y": "none",
        "z": "write",
    }
    assert problem.solve(solution="gfp").after["y"] == "both"
    assert problem.hasse_dot().count("->") == 4
    with pytest.raises(kildall.InputError, match="join"):
        kildall.Problem(kildall.Finite([["a", "b"], ["a", "c"]]))


def test_a_product_has_tuples_for_values():
    problem = kildall.Problem(
        kildall.Product(kildall.May("a b"), "interval"), variables={"x": "int"}
    )
    problem.node(0, "x := 3", gen=["a"])
    problem.edge(0, 1, lambda pair: (pair[0] | {"b"}, pair[1].assign(x="x * 2")))
    facts, numbers = problem.solve().before[1]
    assert (facts, numbers["x"]) == ({"a", "b"}, (6, 6))


def test_a_statement_never_applies_to_a_fact_or_element_of_another_name():
    problem = kildall.Problem(kildall.May())
    problem.node(0, gen=["y"], kill=["x"])
    assert problem.solve(kildall.Must(["y", "x", "z"])).after[0] == {"y"}
    with pytest.raises(kildall.InputError, match="'y' would apply to 'x'"):
        problem.solve(kildall.Must(["x", "y"]))

    problem = kildall.Problem(kildall.Finite([["lo", "mid", "hi"]]))
    problem.node(0, {"hi": "mid"})
    with pytest.raises(kildall.InputError, match="'lo' would apply to 'mid'"):
        problem.solve(kildall.Finite([["mid", "hi"], ["lo", "mid"]]))

    problem = kildall.Problem(kildall.Product(kildall.May("x y"), kildall.Must("p q")))
    with pytest.raises(kildall.InputError, match="'x' would apply to 'p'"):
        problem.node(0, gen=["x"])
    problem.node(0, lambda pair: (pair[0] | {"x"}, pair[1]))
    assert problem.solve().after[0] == ({"x"}, set())


def test_procedures_and_their_contexts():
    problem = kildall.Problem("constant")
    twice = problem.procedure("twice", "t0", "t1", {"x": "i32"}, {"r": "i32"})
    twice.edge("t0", "t1", "r := x + x")
    main = problem.procedure("main", "m0", "m1")
    main.var("x", "i32")
    main.call(main.edge("m0", "m1"), "twice", [3], result="x")
    main.node("m1", "x := call twice(x)")
    solution = problem.solve()
    assert solution.after["m1"]["x"] == (12, 12)
    assert [context.entry["x"].min for context in solution.contexts("twice")] == [3, 6]
    assert [it.solution.after["t1"]["r"].min for it in solution.contexts("twice")] == [6, 12]
    assert [it.calls for it in problem.solve(calls="strings:1").contexts("twice")] == [[0], [1]]


def test_summaries_of_the_functional_method():
    solution = kildall.load(CASES / "available-across-recursion.kd").solve(calls="functional")
    assert [solution.function(node) for node in "JQI"] == [
        (set(), set()),
        (set(), {0}),
        ({0}, set()),
    ]


def test_an_equation_system_has_no_implied_entry():
    problem = kildall.Problem(kildall.Finite([["lo", "hi"]]))
    problem.node("x")
    problem.configure(solution="lfp")
    problem.equation("x", ["x"])
    assert problem.solve().after["x"] == "lo"


def test_a_dump_with_removed_parts_loads():
    problem = kildall.Problem(kildall.May(2))
    problem.edge("a", "gone", gen={1})
    problem.edge("a", "b", gen={0})
    problem.remove("gone")
    loaded = kildall.loads(problem.dump())
    loaded.edge("b", "c")
    assert dict(loaded.solve().before) == {"a": set(), "b": {0}, "c": {0}}


def test_an_assertion_knows_its_place():
    problem = kildall.Problem("interval", variables={"x": "u8"})
    edge = problem.edge("a", "b", "x := 1; assert x == 1; assume x == 2")
    solution = problem.solve()
    assert [(it.place, it.offset, it.verdict) for it in solution.asserts] == [(edge, 1, "proved")]
    assert solution.state("a") and not solution.state("b")


def test_the_plan_names_the_store_and_its_reason():
    problems = [liveness(), counting_loop(), counting_loop("octagon")]
    plans = [problem.solve().plan for problem in problems]
    assert [plan.store for plan in plans] == ["rows", "sparse", "states"]
    assert all(f"`{plan.store}`, because" in str(plan) for plan in plans)


def test_overflow_bits_and_counts_are_expressions():
    problem = kildall.Problem("interval", variables={"a n": "u8", "carry": "u1"})
    problem.edge("start", "done", "a := a | 128; carry := u1(unsigned_overflow(a + a))")
    problem.edge("done", "end", "n := leading_zeros(a) + popcount(7)")
    state = problem.solve().before["end"]
    assert state.bounds("carry") == (1, 1)
    assert state.bounds("n") == (3, 3)

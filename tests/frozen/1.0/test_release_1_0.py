"""A program written against the Python package of 1.0, which uses each public name and keyword."""

import copy
import ctypes
import re
from pathlib import Path

import networkx
import pytest

import kildall
from kildall import Boundary, Bounds, Edge, Problem, Verdict, native

HERE = Path(__file__).parent


def test_native_has_the_header():
    header = (HERE / "include/kildall.h").read_text("utf-8")
    for name, value in re.findall(r"(?m)^#define (\w+) (\d+)", header):
        assert getattr(native, name) == int(value) or name == "KILDALL_LAW_COUNT"
    for name in re.findall(r"(?m)^(?!typedef)[a-z].*[ *](kildall_\w+)\(", header):
        assert getattr(native.library, name).argtypes is not None
    for name in re.findall(r"(?m)^} (\w+);", header):
        assert issubclass(getattr(native, name), ctypes.Structure)
    for name in re.findall(r"(?:\(\*|typedef uint\d+_t )(kildall_\w+)", header):
        assert hasattr(native, name)
    assert kildall.__version__ == native.library.kildall_version().decode()


def test_bit_sets():
    graph = networkx.DiGraph()
    graph.add_node("a", gen={"x"}, kill={"y"})
    graph.add_edge("a", "b", transfer=lambda facts: facts | {"z"})
    domain: kildall.Domain = kildall.May(facts="x y z w")
    problem = Problem(domain=domain, graph=graph, backward=True)
    problem.exit("b")
    problem.boundary(transfer=None, gen={"y"}, at="b")
    solution: kildall.Solution = problem.solve()
    assert dict(solution.before) == {"a": {"x", "z"}, "b": {"y"}}
    assert solution.after["a"] == {"y", "z"}

    problem = Problem(kildall.Must(4))
    problem.node(node="a", transfer=None, gen=[0, 1], kill=[2])
    edge = problem.edge(source="a", target="b", transfer="gen 2", gen=[], kill=[0])
    (direct,) = problem.edges(pairs=[("a", "b")])
    assert edge == Edge(source="a", target="b", number=0) and problem.nodes == ["a", "b"]
    problem.entry("a")
    problem.add(place=Boundary(node="a"), transfer=None, gen=[3], kill=[])
    solution = problem.solve()
    assert solution.before["b"] == {1, 3} and solution.after[edge] == {1, 2, 3}
    assert solution.state(place=edge, offset=1).value == {1, 3}
    why: kildall.Explanation = solution.explain(place="b", subject=0, offset="before")
    assert (why.cause, why.place, str(why)) == ("statement", edge, why.text)
    assert why.path in ([], [edge])
    assert solution.kind == "lfp" and solution.steps >= 0 and solution.peak_bytes >= 0
    assert not solution.hit_size_limit and not solution.merged_contexts
    assert solution.to_json()["nodes"]["b"]["before"] == [1, 3]
    assert "digraph" in solution.dot() and "digraph" in problem.hasse_dot()
    assert str(solution) and solution._repr_html_()
    solution.check()
    problem.remove(place=direct)
    problem.clear(place="a")
    again = kildall.loads(text=problem.dump(), domain=None, name="again.kd")
    assert again.solve().before["b"] == {2, 3}


def test_numbers():
    problem = Problem("interval", variables={"i j": "i32"})
    problem.var(names="n", type="int")
    start = problem.edge("start", "head", "i := 0; j := 0; n := ?")
    step = problem.edge("head", "head", "assume i < 10; assert i <= 9 @ 7")
    problem.add(step, lambda state: state.assign({"i": "i + 1"}, j="j + 1"))
    options = kildall.Options(
        solution="widened",
        calls="tabulation",
        strategy="worklist",
        max_steps=100_000,
        max_bytes=None,
        max_contexts=8,
        size_limit=1000,
        seed_every_node=False,
        forget_dead=False,
        widening_delay=2,
        narrowing_passes=3,
        progress_interval=1,
        thresholds=[10],
        widening_points=["head"],
    )
    problem.configure(**options)
    solution = problem.solve(domain="octagon", progress=lambda steps: False)
    assert solution.before["head"]["j"] == Bounds(min=0, max=10) == (0, 10)
    assert solution.verdict(place="head", condition="i == j", offset="after") is Verdict.PROVED
    (found,) = solution.asserts
    assert isinstance(found, kildall.Assertion)
    assert (found.line, found.verdict, found.place, found.offset) == (7, "proved", step, 1)
    assert problem.solve().explain(start, "n", "after", bound="upper").cause == "unknown_value"
    others = [Verdict.UNKNOWN, Verdict.REFUTED, Verdict.UNREACHABLE]
    assert others == ["unknown", "refuted", "unreachable"] and not any(others)


def test_states():
    problem = Problem(variables={"x": "int", "b": "u8"})
    low: kildall.State = problem.top().assume(condition="x >= 0 and x <= 3")
    high = problem.top().assume("x >= 2 and x <= 9")
    assert low.join(other=high) == low | high and (low | high).bounds(expression="x") == (0, 9)
    assert low.meet(other=high) == low & high and (low & high)["x"] == (2, 3)
    assert low < low.widen(other=high) and high <= problem.top().narrow(other=high)
    assert low.copy().forget("x")["x"] == (None, None) and copy.copy(low) == low
    assert low.reachable and not problem.bottom() and problem.bottom().value is None
    assert low.verdict(condition="x < 0") == "refuted" and str(low)
    facts: kildall.Facts = low.copy().assign(b=6).facts(expression="b")
    assert (facts.bounds.min, facts.bounds.max, facts.constant) == (6, 6, 6)
    assert (facts.modulus, facts.residue, facts.zeros, facts.ones) == (0, 6, 249, 6)
    (only,) = problem.top().assume("x <= 3").constraints()
    assert only == kildall.Constraint(coefficients={"x": 1}, relation="<=", constant=3)


class Cost(kildall.Lattice):
    """The greatest cost of a path, up to 1,000; -1 is no path."""

    def bottom(self):
        return -1

    def top(self):
        return 1000

    def join(self, a, b):
        return max(a, b)

    def meet(self, a, b):
        return min(a, b)

    def leq(self, a, b):
        return a <= b

    def widen(self, old, new):
        return old if new <= old else 1000

    def narrow(self, old, new):
        return new

    def describe(self, value):
        return f"cost{value}"


def plus(a, b):
    return -1 if min(a, b) < 0 else min(a + b, 1000)


class Costs(Cost, kildall.Functions):
    """Functions that add a cost."""

    def identity(self):
        return 0

    def of_statement(self, place, offset):
        assert (place, offset) == ("f", 0)
        return 2

    def compose(self, first, then):
        return plus(first, then)

    def apply(self, function, value):
        return plus(function, value)

    def of_call(self, summary, call, target):
        assert (call.place, target) == ("m", "f")
        return plus(summary, 10)


def test_own_lattice():
    problem = Problem(Cost())
    problem.edge("head", "head", lambda cost: min(cost + 1, 10))
    assert problem.solve().before["head"] == 10
    state = problem.state(value=3)
    state.value = 4
    assert "cost4" in str(state) and state.widen(problem.state(5)).value == 1000
    laws: kildall.Laws = problem.check_laws(samples=[0, 1, 5], is_complete=False)
    assert laws.broken == [] and laws.outcomes["monotone"] == "sampled" and str(laws) == laws.report


def test_built_lattices_and_equations():
    square = kildall.Finite(chains=[["none", "open", "any"], ["none", "shut", "any"]])
    problem = Problem(square)
    problem.edge("a", "b", lambda _: "open")
    problem.edge("a", "b", lambda _: "shut")
    problem.node("b", {"shut": "open"})
    assert problem.solve().less_precise_than(other=problem.solve(solution="jop")) == [
        ("b", "after")
    ]
    parts = square, kildall.Dual(kildall.May(2))
    assert Problem(kildall.Product(*parts)).bottom().value == ("none", {0, 1})
    assert Problem(kildall.Lifted(square)).bottom().value is None

    problem = Problem(kildall.May(3))
    problem.equation(unknown="x", arguments=["x"], merge="meet", transfer="kill 0")
    problem.equation("y", ["x"], lambda x: x - {1})
    steps: list[kildall.Step] = []
    solution = problem.solve(solution="gfp", strategy="kleene", trace=steps.append)
    assert dict(solution.after) == {"x": {1, 2}, "y": {2}}
    last = [step for step in steps if step.node == "y"][-1]
    assert last.number >= 1 and last.round >= 1 and last.entering == last.leaving == {2}
    assert isinstance(last.update, str) and isinstance(last.changed, bool)


def test_procedures():
    problem = Problem("interval")
    start: kildall.Procedure = problem.procedure("start", "m", "m", is_root=True)
    callee = problem.procedure(
        name="next", entry="f", exit="f", parameters={"a": "int"}, result={"r": "int"}
    )
    callee.node("f", "r := a + 1")
    start.var("x")
    call = start.call(place="m", targets="next", arguments=[5], result="x", may_be_unknown=False)
    assert call == kildall.Call(place="m", targets=("next",), number=0) and callee.name == "next"
    (context,) = problem.solve(calls="strings:1").contexts(procedure="next")
    assert isinstance(context, kildall.CallingContext)
    assert (context.entry["a"], context.calls, context.is_merged) == ((5, 5), [0], False)
    assert context.solution.after["f"]["r"] == (6, 6)

    problem = Problem(Cost())
    main = problem.procedure("main", "m", "m")
    problem.procedure("f", "f", "f").node("f", lambda cost: plus(cost, 2))
    main.call("m", ["f"])
    problem.boundary(lambda _: 0)
    problem.on_call(step="return", function=lambda value, caller, call, target: plus(value, 10))
    assert problem.solve().after["m"] == 12
    problem.set_functions(functions=Costs())
    solution = problem.solve(calls="functional")
    assert solution.after["m"] == 12 and solution.function(place="f", offset="after") == 2


def test_files():
    problem = kildall.load(path=HERE / "files/calls-functional.kd", domain=None)
    assert problem.solve().function("F1") == ({0}, {1})


def test_loaded_values_are_pythons_own():
    def before(name):
        return list(kildall.load(HERE / f"files/{name}.kd").solve().before.values())

    assert before("finite") == ["shut", "open", "any", "shut"]
    assert before("finite-combined") == ["b.x", "a.x"]
    assert before("lift")[1] == before("dual")[1] == {1}
    numbers, facts, element = before("product")[1]
    assert (numbers["x"], facts, element) == ((1, 2), {1, 2}, "low")


def test_errors():
    endless = kildall.loads("var i : int\nentry A\nA -> B: i := 0\nB -> B: i := i + 1")
    with pytest.raises(kildall.InputError) as caught:
        endless.node("A", "i := (")
    assert isinstance(caught.value, ValueError) and caught.value.status == "KILDALL_ERROR_SYNTAX"
    with pytest.raises(kildall.UnsupportedError):
        endless.node("A", gen=[0])
    with pytest.raises(kildall.BudgetError):
        endless.solve(solution="jop", max_steps=50)
    with pytest.raises(kildall.CancelledError):
        endless.solve(progress=lambda steps: True)

    problem, facts = Problem(kildall.May(1)), set()
    problem.edge("a", "b", lambda value: value | facts)
    solution = problem.solve()
    facts.add(0)
    with pytest.raises(kildall.CheckError):
        solution.check()
    kinds = "InputError", "UnsupportedError", "BudgetError", "CancelledError", "CheckError"
    assert all(issubclass(getattr(kildall, kind), kildall.Error) for kind in kinds)

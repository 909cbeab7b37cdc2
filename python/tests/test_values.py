"""Values on their way between Python and the library."""

import math
import re

import pytest

import kildall

NOTHING, ANYTHING = object(), object()


class Flat:
    def bottom(self):
        return NOTHING

    def join(self, a, b):
        return b if a is NOTHING else a if b is NOTHING or a == b else ANYTHING


def test_an_object_that_equals_only_itself_is_not_copied():
    problem = kildall.Problem(Flat)
    problem.edge("a", "b", lambda value: 1 if value is NOTHING else 2)
    problem.edge("b", "c")
    problem.edge("b", "c", lambda _: 3)
    assert dict(problem.solve().before) == {"a": NOTHING, "b": 1, "c": ANYTHING}


@pytest.mark.parametrize("value", [int, len, math, Flat, Flat.join, Flat(), ..., re.RegexFlag.I])
def test_any_object_can_be_a_value(value):
    problem = kildall.Problem(Flat)
    problem.edge("a", "b", lambda _: value)
    problem.edge("b", "b", lambda same: same)
    assert problem.solve().before["b"] is value


def test_such_an_object_may_not_be_changed():
    class Count:
        def __init__(self):
            self.count = 0

        @staticmethod
        def bottom():
            return Count()

        def join(self, other):
            return max(self, other, key=lambda it: it.count)

        def step(self):
            self.count += 1
            return self

    problem = kildall.Problem(Count)
    problem.edge("a", "b", Count.step)
    with pytest.raises(TypeError, match="__eq__"):
        problem.solve()


@pytest.mark.parametrize("wrap", [kildall.Lifted, kildall.Dual])
def test_a_function_serves_a_lifting_or_dual_for_one_solve(wrap):
    problem = kildall.Problem(kildall.May("a b"))
    problem.edge(0, 1, lambda _: {"a"})
    assert problem.solve(wrap(kildall.May("a b"))).before[1] == {"a"}


def test_a_function_leaves_the_new_bottom_of_a_finite_lattice_alone():
    problem = kildall.Problem(kildall.Lifted(kildall.Finite([["lo", "hi"]])))
    problem.equation("x", transfer=lambda _: "hi")
    assert problem.solve().after["x"] is None


def test_your_own_functions_see_the_domain_that_is_solved():
    class Gens:
        bottom = identity = staticmethod(frozenset)
        join = compose = apply = staticmethod(lambda a, b: a | b)

        def of_statement(self, place, offset):
            return frozenset([99])

    problem = kildall.Problem(kildall.May())
    main = problem.procedure("main", "m", "m")
    problem.set_functions(Gens())
    main.node("m", lambda facts: facts | {99})
    problem.boundary(gen=range(100))
    assert problem.solve(calls="functional").after["m"] == set(range(100))


def test_an_unreachable_state_takes_a_value_and_the_reverse():
    problem = kildall.Problem(kildall.May(2))
    problem.edge("dead", "start")
    problem.entry("start")
    state = problem.solve().state("dead")
    state.value = {1}
    assert state.value == {1}
    state.value = None
    assert not state.reachable and not problem.state(None).reachable


def test_a_function_can_make_one_part_of_a_product_bottom():
    problem = kildall.Problem(kildall.Product(kildall.May("a"), kildall.Lifted(kildall.May("a"))))
    problem.edge(0, 1, lambda _: ({"a"}, None))
    assert problem.solve().before[1] == ({"a"}, None)


def test_an_old_state_has_no_room_for_a_new_fact():
    problem = kildall.Problem(kildall.May())
    problem.node(0, gen=["a"])
    state = problem.bottom()
    problem.node(0, gen=["b"])
    with pytest.raises(kildall.InputError, match="'b' is not a fact"):
        state.value = {"b"}


@pytest.mark.parametrize(
    "text", ["(200 + 100) / 2", "-1 >> 1", "0xff", "min(1, 2)", "?", "select(?, 1, 2)"]
)
def test_assign_reads_numbers_as_a_statement_does(text):
    problem = kildall.Problem(variables={"b": "u8"})
    problem.node(0, f"b := {text}")
    assert problem.top().assign(b=text) == problem.solve().after[0]


@pytest.mark.parametrize(
    "domain",
    ["parity", "sign", "constant", "congruence", "known-bits", "karr", "octagon", "polyhedra"],
)
def test_assign_is_as_precise_as_a_statement(domain):
    problem = kildall.Problem(domain, variables={"a b": "i8"})
    problem.node(0, "a := -128; b := 1")
    assert problem.top().assign(a=-128, b="1 < 2") == problem.solve().after[0]


def test_assign_refuses_a_number_that_does_not_fit():
    with pytest.raises(kildall.InputError, match="300"):
        kildall.Problem(variables={"b": "u8"}).top().assign(b=300)

"""Failed and interrupted calls, copies, and the ends of lifetimes."""

import copy
import gc

import pytest

import kildall
from kildall._context import Context


@pytest.mark.parametrize(
    "mistake",
    [
        lambda p: p.edge("typo", "b", "x := "),
        lambda p: p.edge("typo", None),
        lambda p: p.node("typo", "x := "),
        lambda p: p.equation("typo", ["b"], "union"),
    ],
)
def test_a_failed_call_leaves_no_node_to_become_the_entry(mistake):
    problem = kildall.Problem(variables={"x": "int"})
    with pytest.raises(kildall.InputError):
        mistake(problem)
    problem.edge("a", "b", "x := 1")
    assert problem.nodes == ["a", "b"] and problem.solve().before["b"]["x"] == (1, 1)


@pytest.mark.parametrize(
    "edit", [lambda p: p.edge("a", "b", "kill 0"), lambda p: p.node("a", kill=[0])]
)
def test_an_edit_from_a_callback_is_refused_and_leaves_nothing(edit):
    problem = kildall.Problem(kildall.May(1))
    problem.node("a", gen=[0])
    problem.node("b")
    with pytest.raises(kildall.Error, match="a callback may not"):
        problem.solve(progress=lambda _: edit(problem))
    assert dict(problem.solve().after) == {"a": {0}, "b": None}


@pytest.mark.parametrize("is_after", [False, True])
@pytest.mark.parametrize("calls", range(8))
def test_an_interrupt_loses_nothing_that_waited_to_be_sent(monkeypatch, calls, is_after):
    problem = kildall.Problem(kildall.May())
    problem.node("a", gen=["x"])
    problem.edge("a", "b", gen=["y"])
    call, left = Context.call, [calls]

    def interrupted(*arguments):
        left[0] -= 1
        if left[0] != -1 or is_after:
            call(*arguments)
        if left[0] == -1:
            raise KeyboardInterrupt

    monkeypatch.setattr(Context, "call", interrupted)
    with pytest.raises(KeyboardInterrupt):
        problem.solve()
    problem.edge("b", "c", kill=["x"])
    solution = problem.solve()
    assert dict(solution.after) == {"a": {"x"}, "b": {"x", "y"}, "c": {"y"}}
    assert list(solution.to_json()["nodes"]) == ["a", "b", "c"]


def test_a_copy_shares_nothing_that_can_change_or_be_freed():
    problem = kildall.Problem(kildall.May(2))
    problem.node("a", gen=[0])
    solution = problem.solve()
    assert copy.copy(solution).after["a"] == {0}
    problem.node("a", gen=[1], kill=[0])
    assert (problem.solve().after["a"], solution.after["a"]) == ({1}, {0})
    with pytest.raises(TypeError, match="cannot be copied"):
        copy.copy(problem)


def test_a_finalizer_that_outlives_the_context_gets_an_error():
    outcomes = []

    class Holder:
        def __del__(self):
            for ask in (lambda: self.solution.after["a"], lambda: self.solution.steps):
                try:
                    outcomes.append(ask())
                except kildall.Error as error:
                    outcomes.append(str(error))

    gc.collect()
    problem = kildall.Problem(kildall.May(2))
    problem.node("a", gen=[0])
    holder = Holder()
    holder.solution, holder.cycle = problem.solve(), holder
    expected = [holder.solution.after["a"], holder.solution.steps]
    del problem, holder
    gc.collect()
    assert outcomes in (expected, ["the problem has been freed"] * 2)

import gc
import math
import os
import signal
import threading
import weakref
from dataclasses import dataclass

import pytest

import kildall


@dataclass(frozen=True)
class AtMost:
    """A class of values."""

    limit: float

    @staticmethod
    def bottom():
        return AtMost(0)

    def join(self, other):
        return AtMost(max(self.limit, other.limit))

    def widen(self, other):
        return AtMost(math.inf)

    def narrow(self, other):
        return other if self.limit == math.inf else self


class Sets:
    """A class of operations, which changes its values in place."""

    def bottom(self):
        return set()

    def join(self, a, b):
        a |= b
        return a


def loop(domain, transfer):
    problem = kildall.Problem(domain)
    problem.edge("start", "head")
    problem.edge("head", "head", transfer)
    problem.edge("head", "done")
    return problem


def test_a_class_of_values_is_widened_and_narrowed():
    problem = loop(AtMost, lambda value: AtMost(min(value.limit + 1, 1000)))
    solution = problem.solve()
    assert (solution.kind, solution.before["done"]) == ("widened", AtMost(1000))
    assert solution.steps < 20 and "AtMost(limit=1000)" in str(solution)
    assert problem.check_laws([AtMost(5)]).broken == []


@pytest.mark.parametrize("lattice", [Sets, Sets(), kildall.May(3), kildall.Lifted(Sets)])
def test_changing_a_value_in_place_harms_no_other(lattice):
    def grow(value):
        value |= {len(value) % 3}
        return value

    problem = loop(lattice, grow)
    problem.boundary(lambda _: set())
    solution = problem.solve()
    assert (solution.before["start"], solution.before["done"]) == (set(), {0, 1, 2})


def test_partitions_keep_your_own_values_apart():
    seen = []

    def look(value):
        seen.append(set(value))
        return value

    problem = kildall.Problem(Sets)
    problem.boundary(lambda _: set())
    for side in ("left", "right"):
        problem.edge("start", side, lambda value, side=side: value | {side})
        problem.edge(side, "joined")
    problem.edge("joined", "end", look)
    solution = problem.solve(partitions=2)
    assert {"left"} in seen and {"right"} in seen and {"left", "right"} not in seen
    assert solution.before["end"] == {"left", "right"} and not solution.merged_partitions
    solution.check()


def test_a_function_models_an_instruction_in_a_numeric_domain():
    seen = []
    problem = loop("interval", lambda state: seen.append(state.assume("i < 5").assign(i="i + 1")))
    problem.var("i")
    problem.node("start", "i := 0")
    assert problem.solve().before["done"]["i"] == (0, 5)
    assert seen[0]["i"] == (1, 1)


def test_the_law_checker_catches_a_broken_lattice():
    class KeepsTheNewer(Sets):
        def join(self, a, b):
            return b

    laws = kildall.Problem(KeepsTheNewer).check_laws([{1}, {2}])
    assert laws.broken and "{1}" in laws.report


def test_the_checker_catches_a_transfer_that_is_no_function():
    facts = set()
    solution = loop(kildall.May(1), lambda value: value | facts).solve()
    facts.add(0)
    with pytest.raises(kildall.CheckError, match=r"head -> head"):
        solution.check()


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt, SystemExit])
def test_an_exception_comes_back_with_its_traceback(error):
    errors = [error]

    def faulty_transfer(value):
        if errors:
            raise errors.pop()
        return value | {1}

    problem = loop(Sets, faulty_transfer)
    with pytest.raises(error) as caught:
        problem.solve()
    assert caught.traceback[-1].name == "faulty_transfer"
    assert problem.solve().before["done"] == {1}


def test_a_callback_that_forgets_to_return_or_edits_its_problem_is_told():
    with pytest.raises(TypeError, match="returned None"):
        loop(Sets, lambda value: value.add(1)).solve()
    problem = loop(Sets, lambda value: problem.solve())
    with pytest.raises(kildall.Error, match="a callback may not"):
        problem.solve()


@pytest.fixture
def _interruptible():
    """A shell starts background jobs with Ctrl-C ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.usefixtures("_interruptible")
@pytest.mark.parametrize("transfer", ["i := i + 1", lambda state: state.assign(i="i + 1")])
@pytest.mark.parametrize("delay", [0.01, 0.023, 0.05])
def test_ctrl_c_stops_an_endless_solve(transfer, delay):
    problem = kildall.Problem("interval", variables={"i": "int"})
    problem.edge("start", "head", "i := 0")
    problem.edge("head", "head", transfer)
    timer = threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        problem.solve(
            solution="lfp", max_steps=10**8, progress=lambda steps: steps or timer.start()
        )
    timer.join()
    assert problem.solve().before["head"]["i"] == (0, None)


def test_ctrl_c_in_a_finalizer_stops_the_solve():
    class Struck:
        def __del__(self):
            raise KeyboardInterrupt

    problem = kildall.Problem("interval", variables={"i": "int"})
    problem.edge("start", "head", lambda state: Struck() and None)
    with pytest.raises(KeyboardInterrupt):
        problem.solve()


def test_a_long_solve_frees_the_states_of_its_transfers():
    problem = kildall.Problem("octagon", variables={"i": "int"})
    problem.edge("start", "head", "i := 0")
    problem.edge("head", "head", lambda state: state.assume("i < 2000").assign(i="i + 1"))
    assert problem.solve(solution="lfp", max_bytes=50_000).before["head"]["i"] == (0, 2000)


def test_callbacks_live_as_long_as_they_are_needed_and_no_longer():
    alive = weakref.WeakValueDictionary()

    class Counted(AtMost):
        def __init__(self, limit):
            super().__init__(limit)
            alive[id(self)] = self

        def __eq__(self, other):
            return self.limit == other.limit

    def transfer(value):
        gc.collect()
        return Counted(3)

    solution, watched = loop(AtMost, transfer).solve(), weakref.ref(transfer)
    del transfer
    gc.collect()
    solution.check()
    assert alive and watched()
    del solution
    gc.collect()
    assert not alive and not watched()


def test_an_old_solution_calls_back_with_its_own_values():
    problem = loop(kildall.May(), lambda value: value | {"a"})
    problem.node("start", gen=["a"])
    old = problem.solve()
    problem.node("start", gen=range(5000))
    assert len(problem.solve().before["done"]) == 5001
    old.check()
    assert old.before["done"] == {"a"}


def test_threads_can_share_a_problem():
    problem, found = loop(Sets, lambda value: value | {1}), []
    threads = [
        threading.Thread(
            target=lambda: found.extend(problem.solve().before["done"] for _ in range(20))
        )
        for _ in range(4)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert found == [{1}] * 80


def calling_twice(domain, in_callee):
    problem = kildall.Problem(domain)
    problem.procedure("f", "f0", "f1").edge("f0", "f1", in_callee)
    main = problem.procedure("main", "m0", "m1")
    edge = main.edge("m0", "m1")
    main.call(edge, "f")
    main.call(edge, "f")
    return problem


def test_the_steps_of_a_call():
    problem = calling_twice(Sets, lambda value: value | {"global", "local"})
    problem.on_call(
        "return", lambda value, caller, call, target: value - {"local"} | {(call.number, target)}
    )
    assert problem.solve().before["m1"] == {"global", (0, "f"), (1, "f")}


def test_your_own_functions_and_those_of_a_finite_lattice():
    class Additions:
        def bottom(self):
            return -math.inf

        join = staticmethod(max)

        def identity(self):
            return 0

        def of_statement(self, place, offset):
            return 7

        def compose(self, first, then):
            return first + then

        def apply(self, function, value):
            return AtMost(max(0, value.limit + function))

    problem = calling_twice(AtMost, lambda value: AtMost(value.limit + 7))
    problem.set_functions(Additions)
    solution = problem.solve(calls="functional", solution="lfp")
    assert (solution.function("f1"), solution.before["m1"]) == (7, AtMost(14))
    down = calling_twice(kildall.Finite([[0, 1, 2]]), {2: 1, 1: 0}).solve(calls="functional")
    assert (down.function("f1"), down.before["m1"]) == ({0: 0, 1: 0, 2: 1}, 0)


def test_a_call_step_sees_calls_from_text_among_others():
    problem = kildall.Problem(kildall.May(2))
    main = problem.procedure("main", "m", "m")
    problem.procedure("f", "f", "f")
    main.node("m", "call f()")
    main.call("m", "f")
    problem.on_call("call", lambda value, caller, call, target: value | {call.number})
    assert problem.solve().after["m"] == {0, 1}

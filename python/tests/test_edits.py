"""Redirecting edges, and giving memory back."""

import os
import random
import sys
from pathlib import Path

import pytest

import kildall


def built(domain, ends, statements):
    problem = kildall.Problem(domain, variables={"i j": "int"})
    for node in range(6):
        problem.node(node)
    edges = [problem.edge(*pair, text) for pair, text in zip(ends, statements, strict=True)]
    return problem, edges


@pytest.mark.parametrize("domain", ["interval", "octagon"])
def test_redirected_edges_give_the_answers_of_a_fresh_graph(domain):
    rng = random.Random(1)
    choices = ["i := 0", "i := i + 1", "assume i < 9", "j := i"]
    for _ in range(10):
        ends = [(rng.randrange(6), rng.randrange(6)) for _ in range(12)]
        statements = rng.choices(choices, k=12)
        problem, edges = built(domain, ends, statements)
        for _ in range(5):
            number, node = rng.randrange(12), rng.randrange(6)
            if rng.random() < 0.5:
                edge = problem.redirect(edges[number], source=node)
                ends[number] = node, ends[number][1]
            else:
                edge = problem.redirect(edges[number], target=node)
                ends[number] = ends[number][0], node
            assert edge == kildall.Edge(*ends[number], number)
            fresh, _ = built(domain, ends, statements)
            assert problem.solve().to_json() == fresh.solve().to_json()


def test_an_earlier_solution_keeps_its_edges():
    problem = kildall.Problem(kildall.May())
    problem.node("a", gen={"x"})
    old = problem.edge("a", "b", gen={"y"})
    earlier = problem.solve()
    new = problem.redirect(old, target="c")
    later = problem.solve()
    assert (later.before["b"], later.before["c"]) == (None, {"x", "y"})
    assert earlier.after[old] == later.after[new] == {"x", "y"}
    assert earlier.explain("b", "x").path == [old]
    assert later.explain("c", "x").path == [new]


def test_a_redirect_can_bring_a_node_into_a_procedure():
    problem = kildall.Problem("interval")
    main = problem.procedure("main", "start", "end")
    main.var("i", "int")
    edge = main.edge("start", "end", "i := 1")
    problem.redirect(edge, target="between")
    problem.edge("between", "end", "i := i + 1")
    assert problem.solve().before["end"]["i"] == (2, 2)


def test_a_failed_redirect_leaves_no_node():
    problem = kildall.Problem(kildall.May())
    edge = problem.edge("a", "b")
    for wrong in "a", kildall.Edge("a", "c", 0), kildall.Edge("a", "b", 1):
        with pytest.raises(kildall.InputError, match="not an edge"):
            problem.redirect(wrong, target="new")
    with pytest.raises(kildall.InputError, match="cannot be a node"):
        problem.redirect(edge, "new", edge)
    assert problem.nodes == ["a", "b"]


def resident_bytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_released_memory_leaves_the_process():
    problem = kildall.Problem(kildall.May())
    problem.node(0, gen=range(512))
    problem.edges((node, node + 1) for node in range(20_000))
    solutions = [problem.solve() for _ in range(8)]
    del solutions[1:]
    spare = problem.spare_bytes
    assert spare > 10_000_000
    before = resident_bytes()
    problem.release_memory()
    assert before - resident_bytes() > 0.8 * spare
    assert problem.spare_bytes == 0
    solutions[0].check()

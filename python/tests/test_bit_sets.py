"""Lists, counts, membership and cursors, against sets worked out in Python."""

import gc
import random

import pytest

import kildall


def chain(domain, statements, *, backward):
    """Nodes 0, 1, ... in a row, each with its list of gen and kill, and the value at each point."""
    problem = kildall.Problem(domain, backward=backward)
    for node, own in enumerate(statements):
        problem.node(node)
        for gen, kill in own:
            problem.add(node, gen=gen, kill=kill)
    problem.edges((node, node + 1) for node in range(len(statements) - 1))
    problem.exit(len(statements) - 1)
    expected, value = {}, frozenset()
    for node, own in sorted(enumerate(statements), reverse=backward):
        expected[node, len(own) if backward else 0] = value
        for index, (gen, kill) in sorted(enumerate(own), key=lambda it: it[0], reverse=backward):
            value = value - kill | gen
            expected[node, index if backward else index + 1] = value
    return problem, expected


@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize("kind", [kildall.May, kildall.Must])
@pytest.mark.parametrize("width", [40, 9000])
def test_every_way_of_reading_agrees(width, kind, backward):
    rng = random.Random(width)
    facts = [f"f{number}" for number in range(width)]
    used = rng.sample(facts, min(width, 200))
    statements = [
        [(set(rng.sample(used, 9)), set(rng.sample(used, 9))) for _ in range(3)] for _ in range(12)
    ]
    problem, expected = chain(kind(facts), statements, backward=backward)
    solution = problem.solve()
    for offset, side in (0, solution.before), (3, solution.after), (2, None):
        sets = {node: expected[node, offset] for node in range(12)}
        assert side is None or dict(side) == sets
        assert solution.counts(offset) == {node: len(it) for node, it in sets.items()}
        for holds in True, False:
            assert solution.members(offset, holds=holds) == {
                node: [fact for fact in facts if (fact in it) == holds] for node, it in sets.items()
            }
    cursor = solution.cursor()
    for point in [*expected, *reversed(expected)]:
        assert cursor.seek(*point)
        assert (set(cursor), len(cursor)) == (expected[point], len(expected[point]))
        for fact in rng.sample(used, 5):
            holds = fact in expected[point]
            assert (fact in cursor) == solution.contains(point[0], fact, point[1]) == holds


def test_unreachable_points_edges_and_unknown_facts():
    problem = kildall.Problem(kildall.May())
    edge = problem.edge("a", "b", gen={"x"})
    dead = problem.edge("dead", "b", gen={"y"})
    solution = problem.solve()
    problem.node("later", gen={"z"})
    assert solution.members() == {"a": [], "b": ["x"], "dead": None}
    assert solution.members(holds=False, places=[edge, dead, "b"]) == {
        edge: ["x", "y"],
        dead: None,
        "b": ["y"],
    }
    assert solution.counts("after", places=[edge, "dead"]) == {edge: 1, "dead": None}
    assert (solution.after[edge], solution.after[dead]) == ({"x"}, None)
    assert [solution.contains("b", fact) for fact in "xyzw"] == [True, False, False, False]
    with pytest.raises(kildall.InputError, match="no node"):
        solution.contains("nowhere", "w")
    cursor = solution.cursor()
    with pytest.raises(kildall.InputError, match="at no point"):
        list(cursor)
    assert not cursor.seek("dead")
    assert list(cursor) == []
    del solution, problem
    gc.collect()
    assert cursor.seek(edge, "after")
    assert "x" in cursor


def test_other_domains_and_foreign_facts_are_refused():
    problem = kildall.Problem(kildall.May("ab"))
    problem.node("a")
    with pytest.raises(kildall.InputError, match="not a fact"):
        problem.solve().contains("a", "c")
    numbers = problem.solve("interval")
    for ask in numbers.members, numbers.counts, numbers.cursor, lambda: numbers.contains("a", "a"):
        with pytest.raises(kildall.UnsupportedError, match="not a bit set"):
            ask()


def test_reading_a_wide_solution_makes_no_rows():
    problem = kildall.Problem(kildall.May(range(200_000)), backward=True)
    for node in range(1000):
        problem.node(node, gen={node * 199}, kill={node * 199 + 199})
    edges = [problem.edge(node, node + 1) for node in range(999)]
    solution = problem.solve()
    solved_bytes = solution.peak_bytes
    assert all(solution.before[node] == {node * 199} for node in range(1000))
    assert solution.after[edges[5]] == {6 * 199}
    assert solution.peak_bytes == solved_bytes < 1_000_000

"""Names in procedures, and problems that are loaded and then edited."""

import pytest

import kildall

HIDING = """
var x call : int
proc first()  # call nothing()
entry F0
exit F1
F0 -> F1: call := 1; call := call + 1; call ?()
proc main()
var x : int
entry M0
exit M1
M0 -> M1: call first(); x := 1; call := call ?()
proc byte(b) -> r
var b r : u8
entry B
exit B
B: r := b
"""


def hiding(domain="interval"):
    problem = kildall.Problem(domain, variables={"x": "int"})
    main = problem.procedure("main", "m0", "m1")
    main.var("x")
    return problem, main


def set_x(state, _caller, _call, _target):
    return state.assign(x=7)


def test_a_call_from_text_has_its_procedures_names():
    problem, main = hiding()
    main.edge("m0", "m1", "x := 1; call ?()")
    problem.on_call("unknown", set_x)
    assert problem.solve().before["m1"]["x"] == (7, 7)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32-le"])
@pytest.mark.parametrize("line_end", ["\n", "\r"])
def test_a_call_from_a_file_has_its_procedures_names(encoding, line_end):
    problem = kildall.loads(HIDING.replace("\n", line_end).encode(encoding))
    problem.on_call("unknown", set_x)
    solution = problem.solve()
    assert solution.before["F1"]["x"] == solution.before["M1"]["x"] == (7, 7)


def test_a_call_step_is_told_of_calls_from_text():
    problem, seen = kildall.loads(HIDING), {}
    problem.add("M1", "call first | ?()")
    problem.on_call("unknown", lambda state, caller, call, target: seen.update({call.number: call}))
    problem.solve()
    assert seen == {
        0: kildall.Call(kildall.Edge("F0", "F1", 0), (), 0),
        2: kildall.Call(kildall.Edge("M0", "M1", 1), (), 2),
        3: kildall.Call("M1", ("first",), 3),
    }


def test_a_call_of_a_file_has_its_place_after_a_skipped_edge():
    edited = kildall.loads(HIDING)
    edited.remove(edited.edge("F0", "F0"))
    edited.edge("M1", "M1", "call first | ?()")
    loaded, seen = kildall.loads(edited.dump()), {}
    loaded.on_call(
        "unknown", lambda value, caller, call, target: seen.update({call.number: call}) or value
    )
    loaded.solve()
    assert (seen[3].place.source, seen[3].place.target, seen[3].targets) == ("M1", "M1", ("first",))


def test_a_node_is_in_the_procedure_that_edges_connect_it_to():
    problem = kildall.loads(HIDING)
    problem.edge("near", "far")
    problem.edge("M1", "near")
    assert problem.solve().before["far"]["x"] == (1, 1)
    problem.edge("into", "M1", "x := 2")
    problem.edge("M0", "into")
    assert problem.solve().before["M1"]["x"] == (1, 2)


def test_a_node_moves_with_its_edges():
    problem = kildall.loads(HIDING)
    problem.remove(problem.edge("F1", "loose", "x := 3"))
    problem.edge("M1", "loose")
    assert problem.solve().before["loose"]["x"] == (1, 1)


def test_a_procedure_cannot_take_anothers_node():
    problem, main = hiding()
    main.edge("m0", "m1", "x := 1")
    with pytest.raises(kildall.InputError, match="belongs to procedure 'main'"):
        problem.procedure("f", "f0", "f1").edge("f0", "m1")
    assert problem.solve().before["m1"]["x"] == (1, 1)


def test_a_procedures_boundary_is_its_own():
    problem, main = hiding()
    main.edge("m0", "m1")
    problem.procedure("other", "o", "o", is_root=True)
    main.boundary("x := 1")
    solution = problem.solve()
    assert (solution.before["m1"]["x"], solution.before["o"]["x"]) == ((1, 1), (None, None))


def test_constraints_leave_out_a_hidden_global():
    problem, main = hiding("octagon")
    problem.boundary("x := 5")
    main.edge("m0", "m1", "x := 1")
    assert problem.solve().before["m1"].constraints() == [kildall.Constraint({"x": 1}, "==", 1)]


def test_an_old_solution_keeps_its_scopes_and_nodes():
    problem, main = hiding()
    main.edge("m0", "mid", "x := 1")
    edge = main.edge("mid", "m1")
    main.call("mid", [], may_be_unknown=True)
    problem.on_call("unknown", set_x)
    old = problem.solve()
    problem.remove("mid")
    main.edge("m0", "new")
    assert old.after[edge]["x"] == (7, 7)
    assert list(old.contexts("main")[0].solution.before) == ["m0", "m1", "mid"]
    old.check()


def test_a_failed_procedure_leaves_nothing():
    problem = kildall.Problem()
    with pytest.raises(kildall.InputError, match="unknown type"):
        problem.procedure("main", "a", "b", {"x": "int", "y": "float"})
    problem.var("x")
    problem.procedure("main", "m", "m").node("m", "x := 1")
    assert problem.nodes == ["m"] and problem.solve().after["m"]["x"] == (1, 1)


@pytest.mark.parametrize("roots", ["", "root main"])
def test_a_new_root_joins_those_of_a_file(roots):
    problem = kildall.loads(HIDING + roots)
    problem.procedure("handler", "H", "H", is_root=True)
    solution = problem.solve()
    assert solution.before["H"] and solution.before["M1"] and not solution.before["B"]


def test_a_number_takes_the_type_of_a_loaded_parameter():
    problem = kildall.loads(HIDING)
    problem.call("M1", "byte", [3])
    assert problem.solve().after["B"]["r"] == (3, 3)


def test_equations_follow_the_direction():
    built = kildall.Problem(kildall.May(1), backward=True)
    for problem in built, kildall.loads("domain bits may 1\ndirection backward"):
        problem.equation("x", transfer="gen 0")
        problem.equation("y", ["x"])
        assert dict(problem.solve().before) == {"x": {0}, "y": {0}}


def test_a_map_never_applies_to_an_element_of_another_name():
    built = kildall.Problem(kildall.Finite([["lo", "mid", "hi"]]))
    built.node("A", "map hi -> mid")
    for problem in built, kildall.loads(built.dump()):
        assert problem.solve(kildall.Finite([["lo", "mid", "hi"]])).after["A"] == "mid"
        with pytest.raises(kildall.InputError, match="'lo' would apply to 'mid'"):
            problem.solve(kildall.Finite([["mid", "hi"], ["lo", "mid"]]))

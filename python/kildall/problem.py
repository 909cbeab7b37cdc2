"""A problem: a graph, a domain and transfers."""

from __future__ import annotations

import ctypes as c
import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _transfers
from . import native as n
from ._builder import Builder, InDomain, Procedure, Shared, Transfer, edits
from ._codecs import BitsCodec, Codec, FiniteCodec, Plain, codec_for, codec_of_loaded
from ._context import Context, choose, constants, encode, label, lib, u32s
from ._model import Edge, Model, type_code
from ._options import Options, apply_options
from .domains import Domain
from .errors import InputError, UnsupportedError
from .solution import Solution
from .state import State

if TYPE_CHECKING:
    from typing import Unpack

_MERGES = {name: code for code, name in constants("KILDALL_MERGE_").items()}
_STEPS = {name: code for code, name in constants("KILDALL_CALL_STEP_").items()}
_UPDATES, _OUTCOMES = constants("KILDALL_UPDATE_"), constants("KILDALL_OUTCOME_")
_LAWS = {code: name for code, name in constants("KILDALL_LAW_").items() if name != "count"}


@dataclass(frozen=True)
class Step:
    """One visit of a node, as a trace sees it."""

    number: int
    round: int
    node: Hashable
    #: "join", "meet", "replace", "widen", "narrow" or "path".
    update: str
    changed: bool
    entering: Any
    leaving: Any


@dataclass(frozen=True)
class Laws:
    """Each law's outcome, "untested", "sampled", "proved" or "broken", and the counterexamples."""

    outcomes: dict[str, str]
    report: str

    @property
    def broken(self) -> list[str]:
        """The required laws that have a counterexample. Distributivity is not required."""
        return [
            law for law, it in self.outcomes.items() if it == "broken" and law != "distributive"
        ]

    def __str__(self) -> str:
        return self.report


class Problem(Builder):
    """Change it and solve it as often as you like.

    `graph` is a networkx digraph to start from; the attributes `transfer`, `gen` and `kill` of its
    nodes and edges mean what they do in `node` and `edge`. `variables` maps names to types. Unless
    `entry` is called, a forward problem starts at the first node.
    """

    def __init__(
        self,
        domain: Domain = "interval",
        graph: Any = None,
        *,
        backward: bool = False,
        variables: Mapping[str, str] | None = None,
    ) -> None:
        context = Context()
        model = Model(context, context.handle(lib.kildall_graph_new, 0), 0)
        codec = codec_for(model, domain)
        direction = n.KILDALL_DIRECTION_BACKWARD if backward else n.KILDALL_DIRECTION_FORWARD
        model.problem = context.handle(
            lib.kildall_problem_new, model.graph, codec.handle, direction
        )
        self._start(Shared(model, codec), needs_entry=not backward)
        for names, ty in (variables or {}).items():
            self.var(names, ty)
        if graph is not None:
            self._add_graph(graph)

    def _start(self, shared: Shared, *, needs_entry: bool) -> None:
        super().__init__(shared, n.KILDALL_NONE)
        self._needs_entry = needs_entry
        self._implied_entry: int | None = None
        self._functions: Codec | None = None
        self._has_interval = False

    def _add_graph(self, graph: Any) -> None:
        if not graph.is_directed():
            raise InputError("the graph has no direction; use a networkx.DiGraph or MultiDiGraph")
        for node, data in graph.nodes(data=True):
            self.node(node, data.get("transfer"), gen=data.get("gen"), kill=data.get("kill"))
        for *ends, data in graph.edges(data=True):
            self.edge(
                ends[0], ends[1], data.get("transfer"), gen=data.get("gen"), kill=data.get("kill")
            )

    @property
    def nodes(self) -> list[Hashable]:
        return list(self._model.numbers)

    @edits
    def entry(self, *nodes: Hashable) -> None:
        """Makes these, and no others, the nodes where a forward problem starts."""
        self._set_starts(lib.kildall_graph_set_entries, nodes)
        self._needs_entry = False

    @edits
    def exit(self, *nodes: Hashable) -> None:
        """Makes these, and no others, the nodes where a backward problem's boundary value holds."""
        self._set_starts(lib.kildall_graph_set_exits, nodes)

    def _set_starts(self, function: Any, nodes: Iterable[Hashable]) -> None:
        numbers = u32s(map(self._model.add_node, nodes))
        self._model.flush()
        self._context.call(function, self._model.graph, *numbers)

    @edits
    def redirect(self, edge: Edge, source: Hashable = None, target: Hashable = None) -> Edge:
        """Gives an edge another source, target or both, and returns it as it is now. It keeps its
        number and its statements."""
        if not isinstance(edge, Edge):
            raise InputError(f"{edge!r} is not an edge")
        now = self._model.edges[self._model.site(edge)[1]]
        return self._model.redirect(
            now.number,
            now.source if source is None else source,
            now.target if target is None else target,
        )

    @edits
    def equation(
        self,
        unknown: Hashable,
        arguments: Iterable[Hashable] = (),
        merge: str | Callable[..., Any] = "join",
        transfer: Transfer = None,
    ) -> None:
        """Says that `unknown` is the `merge` of `arguments`, put through `transfer`. The merge is
        "join", "meet" or a function of their values. Read the result in `Solution.after`, or in a
        backward problem in `Solution.before`."""
        kind = choose("merge", merge, _MERGES) if isinstance(merge, str) else None
        self.node(unknown)
        for argument in arguments:
            self.edge(*((unknown, argument) if self._shared.is_backward else (argument, unknown)))
        self.add(unknown, transfer)
        if self._needs_entry and self._implied_entry is not None:
            # An entry would have its boundary value as one more argument.
            self.entry()
        self._shared.flush()
        self._needs_entry = False
        model, shared, node = self._model, self._shared, self._model.node(unknown)
        if isinstance(merge, str):
            self._context.call(lib.kildall_problem_set_merge, model.problem, node, 1, kind)
        else:
            _transfers.set_merge(model, shared.current, node, merge)

    @edits
    def procedure(
        self,
        name: str,
        entry: Hashable,
        exit: Hashable,
        parameters: Mapping[str, str] | None = None,
        result: Mapping[str, str] | None = None,
        *,
        is_root: bool | None = None,
    ) -> Procedure:
        """Declares a procedure. `parameters` and `result` map names to types, and `exit` is None if it
        never returns. Analysis starts at the roots, by default the procedure named "main"."""
        model = self._model
        if name in model.procedures or len(result or ()) > 1:
            raise InputError(f"procedure {name!r} exists already, or has more than one result")
        number = len(model.procedures)
        nodes = [model.add_node(entry)] + ([] if exit is None else [model.add_node(exit)])
        ends = [*nodes, n.KILDALL_NONE][:2]
        declared = {**(parameters or {}), **(result or {})}
        # A variable cannot be taken back, so whatever may be refused is tried first.
        for node in nodes:
            model.check_is_free_for(node, number)
        for text in name, *declared:
            encode(text)
        for ty in declared.values():
            type_code(ty)
        self._shared.flush()
        variables = {own: model.add_variables([own], ty)[0] for own, ty in declared.items()}
        taken = [variables[own] for own in parameters or ()]
        returned = [variables[own] for own in result or ()]
        record = n.kildall_procedure(
            encode(name), *ends, *u32s(taken), len(returned), sum(returned)
        )
        add = lib.kildall_problem_add_procedures
        self._context.call(add, model.problem, record, 1, c.sizeof(record), None)
        model.procedures.append(name)
        for node in nodes:
            model.claim(node, number)
        self._needs_entry = False
        if name == "main" if is_root is None else is_root:
            roots = [*model.listed(lib.kildall_problem_roots), number]
            self._context.call(lib.kildall_problem_set_roots, model.problem, *u32s(roots))
        return Procedure(self._shared, number, exit if self._shared.is_backward else entry)

    @edits
    def on_call(self, step: str, function: Callable[..., Any]) -> None:
        """Sets what one step of every call does: "call", "return", "call_to_return" or "unknown".
        `function(value, caller, call, target)` returns the new value; `caller` is that before the call."""
        shared = self._shared
        code = choose("step", step, _STEPS)
        _transfers.set_call_step(self._model, shared.current, shared.call, code, function)

    @edits
    def set_functions(self, functions: _transfers.Functions) -> None:
        """Gives the functional method a representation of the transfers on your own lattice."""
        shared = self._shared
        shared.flush()
        if not isinstance(shared.codec, Plain):
            raise UnsupportedError("this domain takes no functions", "KILDALL_ERROR_UNSUPPORTED")
        self._functions = _transfers.set_functions(
            self._model, shared.current, shared.call, functions
        )

    def _ready(self) -> int:
        model = self._model
        with self._context.lock:
            self._shared.flush()
            first = next(iter(model.numbers.values()), None)
            if self._needs_entry and first is not None and first != self._implied_entry:
                self._context.call(lib.kildall_graph_set_entries, model.graph, *u32s([first]))
                self._implied_entry = first
        return model.problem

    @edits
    def configure(self, **options: Unpack[Options]) -> None:
        """Sets options for every later solve and dump."""
        apply_options(self._model, self._ready(), options)
        self._has_interval |= "progress_interval" in options

    @contextmanager
    def _variant(self, domain: Domain | None) -> Iterator[tuple[int, Codec]]:
        """A copy for one solve, with the codec of its domain."""
        context = self._context
        problem = context.handle(lib.kildall_problem_copy, self._ready())
        codec = self._shared.codec
        try:
            if domain is not None:
                codec = codec_for(self._model, domain)
                for source in self._shared.numberings.values():
                    codec.check_takes_statements_of(source)
                context.call(lib.kildall_problem_set_domain, problem, codec.handle)
            yield problem, codec
        finally:
            context.release(lib.kildall_problem_free, problem)

    def solve(
        self,
        domain: Domain | None = None,
        *,
        progress: Callable[[int], object] | None = None,
        trace: Callable[[Step], object] | None = None,
        **options: Unpack[Options],
    ) -> Solution:
        """`domain` and `options` hold for this solve alone. `progress` hears the number of steps so
        far, and cancels by returning True. `trace` sees every step."""
        context = self._context
        with context.lock, self._variant(domain) as (problem, codec):
            # Python runs signal handlers in any callback, so this one also lets Ctrl-C through.
            report = context.callback(
                n.kildall_progress_fn, progress or (lambda _: None), keep=False
            )
            context.call(lib.kildall_problem_set_progress_callback, problem, report, None)
            if not self._has_interval:
                options = {
                    "progress_interval": 4096 if isinstance(codec, BitsCodec) else 16,
                    **options,
                }
            apply_options(self._model, problem, options)
            tracer = trace and context.callback(
                n.kildall_trace_fn, self._tracer(codec, trace), keep=False
            )
            if tracer:
                context.call(lib.kildall_problem_set_trace_callback, problem, tracer, None)
            handle = InDomain(self._shared, codec).handle(lib.kildall_problem_solve, problem)
            return Solution(self._shared, codec, handle, self._functions, keep=(report, tracer))

    def _tracer(self, codec: Codec, trace: Callable[[Step], object]) -> Callable[[Any], None]:
        model = self._model

        def show(pointer: Any) -> None:
            step = pointer.contents
            owner = model.owner(n.KILDALL_SITE_NODE, step.node)
            values = [
                _transfers.value_of(codec, state, owner) for state in (step.entering, step.leaving)
            ]
            node, update = model.nodes[step.node], _UPDATES[step.update]
            trace(Step(step.number, step.round, node, update, bool(step.changed), *values))

        return show

    def _extreme(self, extreme: int) -> State:
        handle = self._context.handle(lib.kildall_state_new, self._ready(), extreme)
        return State(self._shared.codec, handle, n.KILDALL_NONE)

    def top(self) -> State:
        """The state of which nothing is known."""
        return self._extreme(n.KILDALL_EXTREME_TOP)

    def bottom(self) -> State:
        return self._extreme(n.KILDALL_EXTREME_BOTTOM)

    def state(self, value: Any) -> State:
        """The state that has this value."""
        state = self.bottom()
        state.value = value
        return state

    def check_laws(self, samples: Iterable[Any] = (), *, is_complete: bool = False) -> Laws:
        """Tries the laws of the lattice and the transfers on `samples` and on the values that a solve
        meets. `is_complete` says that the samples are all values there are, which allows proofs."""
        states = [self.state(sample) for sample in samples]
        handles = (c.c_uint64 * len(states))(*(state._handle for state in states))
        outcomes = (c.c_uint32 * len(_LAWS))()
        check, problem = lib.kildall_problem_check_laws, self._ready()
        report = self._context.text(
            check, problem, handles, len(states), is_complete, outcomes, len(_LAWS)
        )
        return Laws({law: _OUTCOMES[outcomes[code]] for code, law in _LAWS.items()}, report)

    @property
    def spare_bytes(self) -> int:
        """About how much memory it keeps from earlier solves for later ones."""
        return self._context.handle(lib.kildall_context_spare_bytes)

    def release_memory(self) -> None:
        """Frees that memory. Solutions and states stay valid."""
        self._context.call(lib.kildall_context_release_memory)

    def hasse_dot(self) -> str:
        """The Hasse diagram of a small domain, as text for Graphviz."""
        self._ready()
        return self._context.text(lib.kildall_domain_dot, self._shared.codec.handle)

    def dump(self) -> str:
        """The problem as a problem file. It must have no Python function or lattice."""
        return self._context.text(lib.kildall_problem_dump, self._ready())


def loads(text: str | bytes, domain: Domain | None = None, *, name: str = "<text>") -> Problem:
    """Reads the text of a problem file. `domain` overrides the file's."""
    data = text.encode("utf-8", "replace") if isinstance(text, str) else text
    model, graph, handle = Model(Context(), 0, 0), c.c_uint64(), c.c_uint64()
    codec = None if domain is None else codec_for(model, domain)
    given = codec.handle if codec else 0
    model.context.call(lib.kildall_problem_load, label(name), data, len(data), given, graph, handle)
    model.graph, model.problem = graph.value, handle.value
    model.read_native()
    problem, shared = Problem.__new__(Problem), Shared(model, codec or codec_of_loaded(model))
    if finite := shared.codec.find(FiniteCodec):
        shared.numberings[FiniteCodec] = finite
    problem._start(shared, needs_entry=False)
    return problem


def load(path: str | os.PathLike[str], domain: Domain | None = None) -> Problem:
    """Reads a problem file. `domain` overrides the file's."""
    return loads(Path(path).read_bytes(), domain, name=os.fspath(path))

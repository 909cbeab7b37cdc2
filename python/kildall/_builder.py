"""Describing a graph and its transfers."""

from __future__ import annotations

import ctypes as c
import functools
import itertools
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from . import native as n
from ._codecs import BitsCodec, Codec, FiniteCodec
from ._context import Caller, encode, lib, u32s
from ._model import Boundary, Edge, Model, Place
from ._transfers import add_transfer
from .errors import InputError, UnsupportedError

#: Statements as in a problem file, a function from value to value, or a finite lattice's table.
Transfer = str | Callable[[Any], Any] | Mapping[Any, Any] | None
FactSet = Iterable[Hashable] | None
Method = TypeVar("Method", bound=Callable[..., Any])


@dataclass(frozen=True)
class Call:
    """A call statement."""

    place: Place
    targets: tuple[str, ...]
    number: int


@dataclass
class Shared:
    """What a problem and its procedures share."""

    model: Model
    codec: Codec
    #: By number: those that have been asked for, each with the site and the index of its place.
    calls: dict[int, tuple[Call, tuple[int, int]]] = field(default_factory=dict)
    #: Gen/kill statements that have yet to be sent: the site, the index, gen and kill.
    waiting: list[tuple[int, int, list[int], list[int]]] = field(default_factory=list)
    #: By kind: the codec that has turned the names in statements into numbers.
    numberings: dict[type[Codec], Codec] = field(default_factory=dict)
    #: That of the solve or query under way, if it need not be the problem's own.
    active: Codec | None = None
    is_editing: bool = False

    def current(self) -> Codec:
        """The codec for the values that a callback is being given."""
        return self.active or self.codec

    @property
    def is_backward(self) -> bool:
        direction = self.model.context.number(lib.kildall_problem_direction, self.model.problem)
        return direction == n.KILDALL_DIRECTION_BACKWARD

    def call(self, number: int) -> tuple[Call, tuple[int, int]]:
        if number not in self.calls:
            model, site, index = self.model, c.c_uint32(), c.c_uint32()
            model.context.call(lib.kildall_problem_call_place, model.problem, number, site, index)
            targets = model.listed(lib.kildall_problem_call_targets, number)
            names = tuple(model.procedures[target] for target in targets)
            where = site.value, index.value
            self.calls[number] = Call(model.place(*where), names, number), where
        return self.calls[number]

    def flush(self) -> None:
        model, call = self.model, self.model.context.call
        model.flush()
        if (fitted := self.codec.fitted()) is not self.codec:
            call(lib.kildall_problem_set_domain, model.problem, fitted.handle)
            self.codec = fitted
        sent = 0
        try:
            # Statements on consecutive places go in one call.
            for (site, _), run in itertools.groupby(
                enumerate(self.waiting), lambda w: (w[1][0], w[1][1] - w[0])
            ):
                _, indices, *sides = zip(*(statement for _, statement in run), strict=True)
                arrays = []
                for lists in sides:
                    arrays.append(u32s(itertools.accumulate(map(len, lists), initial=0))[0])
                    arrays.append(u32s(itertools.chain.from_iterable(lists))[0])
                add = lib.kildall_problem_add_gen_kill_lists
                call(add, model.problem, site, indices[0], len(indices), *arrays)
                sent += len(indices)
        finally:
            del self.waiting[:sent]

    def remove_from(self, first_node: int, first_edge: int) -> None:
        """Removes the nodes and edges that have these numbers or later ones."""
        model = self.model
        nodes, edges = range(first_node, len(model.nodes)), range(first_edge, len(model.edges))
        if nodes or edges:
            self.flush()
            model.remove(n.KILDALL_SITE_EDGE, edges)
            model.remove(n.KILDALL_SITE_NODE, nodes)


def edits(method: Method) -> Method:
    """Keeps other threads and callbacks out, and takes back the nodes and edges of a failed edit:
    a stray node could become the entry, and an edge without its transfer lets everything through."""

    @functools.wraps(method)
    def guarded(self: Builder, /, *arguments: object, **keywords: object) -> object:
        shared, model = self._shared, self._model
        with model.context.lock:
            model.context.check_is_idle()
            if shared.is_editing:
                return method(self, *arguments, **keywords)
            sizes = len(model.nodes), len(model.edges)
            shared.is_editing = True
            try:
                return method(self, *arguments, **keywords)
            except BaseException:
                shared.remove_from(*sizes)
                raise
            finally:
                shared.is_editing = False

    return cast(Method, guarded)


class InDomain(Caller):
    """Makes calls during which callbacks see the values of one domain."""

    def __init__(self, shared: Shared, codec: Codec) -> None:
        self._shared, self._codec, self.lock = shared, codec, shared.model.context.lock

    def call(self, function: Any, *arguments: object) -> None:
        with self.lock:
            outer, self._shared.active = self._shared.active, self._codec
            try:
                self._shared.model.context.call(function, *arguments)
            finally:
                self._shared.active = outer


class Builder:
    """What a problem and a procedure have in common. A node is any hashable object but None, and
    exists once it is named. Each `transfer`, and each pair of `gen` and `kill`, appends statements."""

    def __init__(self, shared: Shared, procedure: int) -> None:
        self._shared, self._procedure = shared, procedure
        self._model, self._context = shared.model, shared.model.context

    def __copy__(self) -> Builder:
        raise TypeError("a problem cannot be copied; see Problem.dump")

    @edits
    def var(self, names: str | Iterable[str], type: str = "int") -> None:
        """Declares variables, as in `var("i n", "i32")`. Those of a procedure are local to it."""
        listed = names.replace(",", " ").split() if isinstance(names, str) else names
        variables = self._model.add_variables(listed, type)
        if self._procedure != n.KILDALL_NONE:
            add = lib.kildall_problem_add_locals
            self._context.call(add, self._model.problem, self._procedure, *u32s(variables))

    def _claim(self, node: Hashable) -> int:
        number = self._model.add_node(node)
        if self._procedure != n.KILDALL_NONE:
            self._model.claim(number, self._procedure)
        return number

    @edits
    def node(
        self,
        node: Hashable,
        transfer: Transfer = None,
        *,
        gen: FactSet = None,
        kill: FactSet = None,
    ) -> None:
        self._claim(node)
        self._add(node, transfer, gen, kill)

    @edits
    def edge(
        self,
        source: Hashable,
        target: Hashable,
        transfer: Transfer = None,
        *,
        gen: FactSet = None,
        kill: FactSet = None,
    ) -> Edge:
        self._claim(source)
        self._claim(target)
        edge = self._model.add_edge(source, target)
        self._add(edge, transfer, gen, kill)
        return edge

    @edits
    def edges(self, pairs: Iterable[tuple[Hashable, Hashable]]) -> list[Edge]:
        return [self.edge(source, target) for source, target in pairs]

    def boundary(
        self, transfer: Transfer = None, *, gen: FactSet = None, at: Hashable = None
    ) -> None:
        """Says what holds at every entry (backward, exit), or only `at` one."""
        self.add(Boundary(at), transfer, gen=gen)

    @edits
    def add(
        self, place: Place, transfer: Transfer = None, *, gen: FactSet = None, kill: FactSet = None
    ) -> None:
        """Appends to a place that exists. `kill` applies before `gen`, in either direction."""
        self._add(place, transfer, gen, kill)

    def _add(self, place: Place, transfer: Transfer, gen: FactSet, kill: FactSet) -> None:
        if transfer is None and gen is None and kill is None:
            return
        shared, model = self._shared, self._model
        site = model.site(place)
        if gen is not None or kill is not None:
            bits = self._part(BitsCodec, "gen and kill")
            shared.waiting.append((*site, bits.register(gen or ()), bits.register(kill or ())))
        if transfer is None:
            return
        shared.flush()
        if isinstance(transfer, str):
            if shared.codec.find(FiniteCodec):
                # The text may have a `map`, which numbers the elements as this lattice does.
                self._part(FiniteCodec, "tables")
            add = lib.kildall_problem_add_text
            self._context.call(add, model.problem, *site, model.owner(*site), encode(transfer))
        elif isinstance(transfer, Mapping):
            finite = self._part(FiniteCodec, "tables")
            for element in transfer:
                finite.number(element)
            table = u32s(
                finite.number(transfer.get(element, element)) for element in finite.elements
            )
            self._context.call(lib.kildall_problem_add_tables, model.problem, *site, 1, *table)
        elif callable(transfer):
            add_transfer(model, shared.current, site, transfer)
        else:
            raise TypeError(f"a transfer is text, a function or a table, not {transfer!r}")

    def _part(self, kind: type[Codec], wanted: str) -> Any:
        codec = self._shared.codec
        if (part := codec if isinstance(codec, kind) else codec.find(kind)) is None:
            raise UnsupportedError(f"this domain has no {wanted}", "KILDALL_ERROR_UNSUPPORTED")
        if kind not in self._shared.numberings:
            codec.check_takes_statements_of(part)
            self._shared.numberings[kind] = part
        return part

    @edits
    def call(
        self,
        place: Place,
        targets: str | Iterable[str],
        arguments: Iterable[str | int] = (),
        *,
        result: str | None = None,
        may_be_unknown: bool = False,
    ) -> Call:
        """Appends a call of one of `targets`, or if it `may_be_unknown`, of code not described."""
        shared, model = self._shared, self._model
        shared.flush()
        names = (targets,) if isinstance(targets, str) else targets
        numbers, (site, index) = [model.procedure(name) for name in names], model.site(place)
        owner, call = model.owner(site, index), n.kildall_call(site, index, *u32s(numbers))
        wanted = model.listed(lib.kildall_problem_parameters, numbers[0]) if numbers else []
        types = itertools.chain(map(model.variable_type, wanted), itertools.repeat(None))
        call.arguments, call.argument_count = u32s(
            model.expression(argument, owner, ty)
            for argument, ty in zip(arguments, types, strict=False)
        )
        call.may_be_unknown, call.has_result = may_be_unknown, result is not None
        call.result = 0 if result is None else model.variable(result, owner)
        add = lib.kildall_problem_add_calls
        return shared.call(self._context.number(add, model.problem, call, 1, c.sizeof(call)))[0]

    @edits
    def clear(self, place: Place) -> None:
        """Removes a place's statements."""
        self._shared.flush()
        self._context.call(
            lib.kildall_problem_clear_statements, self._model.problem, *self._model.site(place), 1
        )

    @edits
    def remove(self, place: Place) -> None:
        """Removes an edge, or a node with its edges."""
        self._shared.flush()
        model, (site, index) = self._model, self._model.site(place)
        if site == n.KILDALL_SITE_BOUNDARY:
            raise InputError("a boundary cannot be removed; clear it")
        model.remove(site, [index])


class Procedure(Builder):
    """Describe a procedure's nodes and edges here, so that its local names hold in them."""

    def __init__(self, shared: Shared, procedure: int, start: Hashable) -> None:
        super().__init__(shared, procedure)
        self._start = start

    def boundary(
        self, transfer: Transfer = None, *, gen: FactSet = None, at: Hashable = None
    ) -> None:
        """Says what holds at this procedure's entry (backward, exit) where it runs as a root."""
        if at is None and self._start is None:
            raise InputError(f"procedure {self.name!r} has no exit")
        super().boundary(transfer, gen=gen, at=self._start if at is None else at)

    @property
    def name(self) -> str:
        return self._model.procedures[self._procedure]

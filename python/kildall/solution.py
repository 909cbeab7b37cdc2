"""A solution, and the questions that it answers."""

from __future__ import annotations

import ctypes as c
import html
import itertools
import json
import shutil
import subprocess
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from . import native as n
from ._builder import InDomain, Shared
from ._codecs import BitsCodec, Codec, FiniteCodec
from ._context import choose, constants, lib
from ._model import Edge, Place
from ._options import SOLUTIONS
from ._sets import Cursor, Lists, Point, batch_around
from .errors import InputError, UnsupportedError
from .state import VERDICTS, State, Verdict

_CAUSES = constants("KILDALL_CAUSE_")
_KINDS = {code: name for name, code in SOLUTIONS.items()}
_SIDES = {"before": n.KILDALL_BEFORE, "after": n.KILDALL_AFTER}
_BOUNDS = {"lower": n.KILDALL_QUESTION_NO_LOWER_BOUND, "upper": n.KILDALL_QUESTION_NO_UPPER_BOUND}

#: "before", "after", or how many of a place's statements come before the point.
Offset = str | int


@dataclass(frozen=True)
class Assertion:
    """`line` is that of the file or text in which it stood, or the number after its `@`."""

    line: int
    verdict: Verdict
    #: With `offset`, the point just before it.
    place: Place
    offset: int


@dataclass(frozen=True)
class Explanation:
    """Where something came about, and a shortest path from there."""

    text: str
    #: "boundary", "statement", "unknown_value", "call", "join", "widening", or "none" if it is not so.
    cause: str
    place: Place
    path: list[Edge]

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Plan:
    """How a solution was found. That decides what it cost, never what it says."""

    #: Where the values lie: "states", "sparse", "rows", "packed-rows" or "runs". There may be more.
    store: str
    #: The method, the order of visits and the store, and why it is that one.
    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class CallingContext:
    """One analysis of a procedure: for which value, and with what result."""

    entry: Any
    solution: Solution
    is_merged: bool
    #: The numbers of the most recent calls, if the method is call strings.
    calls: list[int]


class Values(Mapping[Hashable, Any]):
    """The value on one side of each node; an Edge is a key too. None is "unreachable"."""

    def __init__(self, solution: Solution, offset: int) -> None:
        self._solution, self._offset = solution, offset

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._solution._numbers)

    def __len__(self) -> int:
        return len(self._solution._numbers)

    def __getitem__(self, place: Hashable) -> Any:
        solution, codec = self._solution, self._solution._codec
        side = "before" if self._offset == n.KILDALL_BEFORE else "after"
        node = None if isinstance(place, Edge) else solution._numbers[place]
        if not isinstance(codec, BitsCodec):
            return solution.state(place, side).value
        if node is None:
            members = solution.members(side, places=[place])[place]
            return None if members is None else frozenset(members)
        numbers = solution._lists_with(node, self._offset, codec)[node]
        return None if numbers is None else frozenset(map(codec.facts.__getitem__, numbers))

    def __repr__(self) -> str:
        return repr(dict(self))


class Solution:
    """It stays as it is when its problem changes. Before and after are meant in program order."""

    def __init__(
        self, shared: Shared, codec: Codec, handle: int, functions: Codec | None, keep: object
    ) -> None:
        self._shared, self._handle, self._functions, self._keep = shared, handle, functions, keep
        self._model, self._codec, self._context = shared.model, codec, InDomain(shared, codec)
        self._numbers = dict(shared.model.numbers)
        self._edges = shared.model.share_edges()
        #: By offset: the bit sets of the nodes round the last one that was read.
        self._last_lists: dict[int, Lists] = {}

    def __del__(self) -> None:
        self._model.context.release(lib.kildall_solution_free, self._handle)

    def __copy__(self) -> Solution:
        return self

    @property
    def before(self) -> Values:
        return Values(self, n.KILDALL_BEFORE)

    @property
    def after(self) -> Values:
        return Values(self, n.KILDALL_AFTER)

    def _lists_with(self, node: int, offset: int, codec: BitsCodec) -> Lists:
        self._model.context.check_is_alive()
        lists = self._last_lists.get(offset)
        if lists is None or node not in lists.indices:
            nodes = batch_around(node, self._node_count, codec.size)
            first = n.KILDALL_SITE_NODE, nodes.start, offset
            lists = self._last_lists[offset] = Lists(self._context, self._handle, first, len(nodes))
        return lists

    @cached_property
    def _node_count(self) -> int:
        return max(self._numbers.values()) + 1

    def _bits(self) -> BitsCodec:
        if not isinstance(self._codec, BitsCodec):
            raise UnsupportedError("the domain is not a bit set", "KILDALL_ERROR_UNSUPPORTED")
        return self._codec

    def _runs(
        self, places: Iterable[Place] | None, offset: Offset
    ) -> Iterator[tuple[Point, list[Place]]]:
        """Places with consecutive numbers, which one call can read, and the point in the first."""
        chosen = self._numbers if places is None else places
        points = enumerate((self._point(place, offset), place) for place in chosen)
        for _, group in itertools.groupby(points, lambda it: (it[1][0][0], it[1][0][1] - it[0])):
            run = [item for _, item in group]
            yield run[0][0], [place for _, place in run]

    def members(
        self,
        offset: Offset = "before",
        *,
        holds: bool = True,
        places: Iterable[Place] | None = None,
    ) -> dict[Place, list[Hashable] | None]:
        """For bit sets: the facts that hold, or that do not, at each node or else in `places`.
        They are in the domain's order. None is "unreachable"."""
        fact = self._bits().facts.__getitem__
        found: dict[Place, list[Hashable] | None] = {}
        for first, run in self._runs(places, offset):
            lists = Lists(self._context, self._handle, first, len(run), holds=bool(holds))
            for place, index in zip(run, lists.indices, strict=True):
                numbers = lists[index]
                found[place] = None if numbers is None else list(map(fact, numbers))
        return found

    def counts(
        self, offset: Offset = "before", *, places: Iterable[Place] | None = None
    ) -> dict[Place, int | None]:
        """Like `members`, but only how many facts hold."""
        self._bits()
        found: dict[Place, int | None] = {}
        for (site, first, at), run in self._runs(places, offset):
            counts, reachable = (c.c_uint32 * len(run))(), (c.c_uint32 * len(run))()
            where = self._handle, site, first, len(run), at
            self._context.call(lib.kildall_solution_counts, *where, counts)
            self._context.call(lib.kildall_solution_reachable, *where, reachable)
            for place, count, is_reachable in zip(run, counts, reachable, strict=True):
                found[place] = count if is_reachable else None
        return found

    def contains(self, place: Place, fact: Hashable, offset: Offset = "before") -> bool:
        """For bit sets: whether a fact holds at a point. None does if that is unreachable."""
        number, point = self._bits().number_of(fact), self._point(place, offset)
        ask = lib.kildall_solution_contains
        return number is not None and bool(self._context.number(ask, self._handle, *point, number))

    def cursor(self) -> Cursor:
        """For bit sets: a cursor, which is at no point until its `seek` is called."""
        codec = self._bits()
        handle = self._context.handle(lib.kildall_cursor_new, self._handle)
        return Cursor(self._context, codec, handle, self._point)

    def _point(self, place: Place, offset: Offset) -> Point:
        if isinstance(offset, int) and not 0 <= offset < n.KILDALL_AFTER:
            raise InputError(f"there is no offset {offset}", "KILDALL_ERROR_OUT_OF_RANGE")
        site = (
            (n.KILDALL_SITE_NODE, self._numbers[place])
            if place in self._numbers
            else self._model.site(place)
        )
        return *site, offset if isinstance(offset, int) else choose("offset", offset, _SIDES)

    def _place(self, site: int, index: int) -> Place:
        return self._edges[index] if site == n.KILDALL_SITE_EDGE else self._model.place(site, index)

    def state(self, place: Place, offset: Offset = "before") -> State:
        """A copy of the state at any point, also between two statements."""
        point = self._point(place, offset)
        handle = self._context.handle(lib.kildall_solution_state, self._handle, *point)
        return State(self._codec, handle, self._model.owner(*point[:2]))

    def verdict(self, place: Place, condition: str, offset: Offset = "before") -> Verdict:
        """Unlike a state's verdict, this looks at each path or calling context on its own."""
        point = self._point(place, offset)
        expr = self._model.expression(condition, self._model.owner(*point[:2]))
        return VERDICTS[
            self._context.number(lib.kildall_solution_verdict, self._handle, *point, expr)
        ]

    @cached_property
    def asserts(self) -> list[Assertion]:
        ask, record = lib.kildall_solution_assertions, n.kildall_assertion
        count = self._context.get(c.c_size_t, ask, self._handle, None, 0, 0)
        found = (record * count)()
        self._context.get(c.c_size_t, ask, self._handle, found, count, c.sizeof(record))
        return [
            Assertion(it.label, VERDICTS[it.verdict], self._place(it.site, it.index), it.offset)
            for it in found
        ]

    def _info(self, info: int) -> int:
        return self._context.handle(lib.kildall_solution_info, self._handle, info)

    @property
    def kind(self) -> str:
        """One of "lfp", "widened", "jop" and "gfp"."""
        return _KINDS[self._info(n.KILDALL_INFO_KIND)]

    @property
    def plan(self) -> Plan:
        store, text = c.c_char_p(), c.c_char_p()
        with self._context.lock:
            self._context.call(lib.kildall_solution_plan, self._handle, store, text)
            return Plan(*((part.value or b"").decode() for part in (store, text)))

    @property
    def steps(self) -> int:
        return self._info(n.KILDALL_INFO_STEPS)

    @property
    def peak_bytes(self) -> int:
        return self._info(n.KILDALL_INFO_BYTES)

    @property
    def hit_size_limit(self) -> bool:
        return bool(self._info(n.KILDALL_INFO_HIT_SIZE_LIMIT))

    @property
    def merged_contexts(self) -> bool:
        return bool(self._info(n.KILDALL_INFO_MERGED_CONTEXTS))

    @property
    def merged_partitions(self) -> bool:
        return bool(self._info(n.KILDALL_INFO_MERGED_PARTITIONS))

    def check(self) -> None:
        """Confirms every constraint without trusting the solver, or raises CheckError."""
        self._context.call(lib.kildall_solution_check, self._handle)

    def less_precise_than(self, other: Solution) -> list[tuple[Hashable, str]]:
        """The nodes, with "before" or "after", where this does not lie below `other`."""
        points = self._context.listed(2, lib.kildall_solution_compare, self._handle, other._handle)
        return [
            (self._model.nodes[node], "after" if offset else "before") for node, offset in points
        ]

    def explain(
        self,
        place: Place,
        subject: Hashable,
        offset: Offset = "before",
        *,
        bound: str | None = None,
    ) -> Explanation:
        """Why a fact may hold or need not hold, or why a variable has no "lower" or "upper" `bound`."""
        model, point = self._model, self._point(place, offset)
        if bound is not None:
            asked = (
                choose("bound", bound, _BOUNDS),
                model.variable(str(subject), model.owner(*point[:2])),
            )
        elif (bits := self._codec.find(BitsCodec)) and subject in bits.numbers:
            asked = n.KILDALL_QUESTION_FACT, bits.numbers[subject]
        else:
            raise InputError(
                f'{subject!r} is not a fact; for a variable, give bound="lower" or "upper"'
            )
        found, explain = n.kildall_explanation(), lib.kildall_solution_explain
        with self._context.lock:
            edges = self._context.listed(
                1, explain, self._handle, *point, *asked, found, c.sizeof(found)
            )
            text = found.text.decode()
        origin = self._place(found.site, found.index) if found.cause else None
        path = [self._edges[edge] for (edge,) in edges]
        return Explanation(text, _CAUSES[found.cause], origin, path)

    def contexts(self, procedure: str) -> list[CallingContext]:
        """A procedure's calling contexts; none if it is unreachable."""
        context, where = self._context, (self._handle, self._model.procedure(procedure))
        found = []
        for index in range(context.number(lib.kildall_solution_calling_context_count, *where)):
            part, entry, is_merged = c.c_uint64(), c.c_uint64(), c.c_uint32()
            context.call(
                lib.kildall_solution_calling_context, *where, index, part, entry, is_merged
            )
            solution = Solution(self._shared, self._codec, part.value, self._functions, self._keep)
            solution._numbers = self._numbers
            solution._edges = self._edges
            value = State(self._codec, entry.value, where[1]).value
            calls = [
                call
                for (call,) in context.listed(1, lib.kildall_solution_call_string, *where, index)
            ]
            found.append(CallingContext(value, solution, bool(is_merged.value), calls))
        return found

    def function(self, place: Place, offset: Offset = "before") -> Any:
        """After the functional method, the function from the procedure's start to a point: the sets
        (gen, kill), a finite lattice's table, or your own object. None if no path leads there."""
        context, codec, where = (
            self._context,
            self._codec,
            (self._handle, *self._point(place, offset)),
        )
        if self._functions:
            handle = context.handle(lib.kildall_solution_function, *where)
            return State(self._functions, handle, n.KILDALL_NONE).value
        if isinstance(codec, BitsCodec):
            width = codec.byte_count // 8
            sets = (c.c_uint64 * width)(), (c.c_uint64 * width)()
            reachable = context.number(lib.kildall_solution_function_gen_kill, *where, *sets, width)
            return tuple(codec.members(bytes(words)) for words in sets) if reachable else None
        if isinstance(codec, FiniteCodec):
            table, elements = (c.c_uint32 * len(codec.elements))(), codec.elements
            context.call(lib.kildall_solution_function_table, *where, table, len(table))
            pairs = zip(elements, table, strict=True)
            return {element: elements[to] for element, to in pairs if to != n.KILDALL_NONE} or None
        raise UnsupportedError("this domain has no functions", "KILDALL_ERROR_UNSUPPORTED")

    def __str__(self) -> str:
        return self._context.text(lib.kildall_solution_text, self._handle, n.KILDALL_FORMAT_TABLE)

    def __repr__(self) -> str:
        return f"<Solution {self.kind} of {len(self._numbers)} nodes in {self.steps} steps>"

    def to_json(self) -> Any:
        """What `kildall solve --json` prints, as dictionaries and lists."""
        return json.loads(
            self._context.text(lib.kildall_solution_text, self._handle, n.KILDALL_FORMAT_JSON)
        )

    def dot(self) -> str:
        """The graph with its states, as text for Graphviz."""
        return self._context.text(lib.kildall_solution_text, self._handle, n.KILDALL_FORMAT_DOT)

    def _repr_svg_(self) -> str | None:
        """Large graphs take Graphviz minutes, and cannot be read."""
        if not shutil.which("dot") or len(self._numbers) > 500:
            return None
        drawn = subprocess.run(
            ["dot", "-Tsvg"], input=self.dot().encode(), capture_output=True, check=False
        )
        svg = drawn.stdout.decode()
        return svg[svg.index("<svg") :] if drawn.returncode == 0 else None

    def _repr_html_(self) -> str:
        return self._repr_svg_() or f"<pre>{html.escape(str(self))}</pre>"

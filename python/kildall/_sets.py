"""Reading a solution's bit sets as lists, which costs what holds and not what could."""

from __future__ import annotations

import ctypes as c
from collections.abc import Callable, Hashable, Iterator

from ._codecs import BitsCodec
from ._context import Caller, lib
from ._model import Place

#: A site, an index and an offset.
Point = tuple[int, int, int]


class Lists:
    """The facts that hold, or do not hold, at one offset in `count` places from `first` on."""

    def __init__(
        self, caller: Caller, solution: int, first: Point, count: int, *, holds: bool = True
    ) -> None:
        site, index, offset = first
        self.indices = range(index, index + count)
        self._reachable = (c.c_uint32 * count)()
        self._offsets = (c.c_uint32 * (count + 1))()
        where = solution, site, index, count, offset
        caller.call(lib.kildall_solution_reachable, *where, self._reachable)
        ask = lib.kildall_solution_members, *where, holds, self._offsets
        self._facts = (c.c_uint32 * (16 * count + 64))()
        total = caller.get(c.c_size_t, *ask, self._facts, len(self._facts))
        if total > len(self._facts):
            self._facts = (c.c_uint32 * total)()
            caller.get(c.c_size_t, *ask, self._facts, total)

    def __getitem__(self, index: int) -> list[int] | None:
        at = index - self.indices.start
        return (
            self._facts[self._offsets[at] : self._offsets[at + 1]] if self._reachable[at] else None
        )


class Cursor:
    """The bit set at one point, which moves along a node or an edge in either direction at the cost
    of the statements that it passes. Ask with `in`, or iterate. `Solution.cursor` makes one."""

    def __init__(
        self, caller: Caller, codec: BitsCodec, handle: int, point: Callable[..., Point]
    ) -> None:
        self._caller = caller
        self._codec = codec
        self._handle = handle
        #: A method of the solution, which it thereby keeps alive.
        self._point = point

    def __del__(self) -> None:
        self._codec.model.context.release(lib.kildall_cursor_free, self._handle)

    def __copy__(self) -> Cursor:
        raise TypeError("a cursor cannot be copied; ask the solution for another")

    def seek(self, place: Place, offset: str | int = "before") -> bool:
        """Moves to any point, and says whether it is reachable. If not, no fact holds there."""
        point = self._point(place, offset)
        return bool(self._caller.number(lib.kildall_cursor_seek, self._handle, *point))

    def __contains__(self, fact: Hashable) -> bool:
        number = self._codec.number_of(fact)
        ask = lib.kildall_cursor_contains
        return number is not None and bool(self._caller.number(ask, self._handle, number))

    def __iter__(self) -> Iterator[Hashable]:
        members = self._caller.listed(1, lib.kildall_cursor_members, self._handle)
        return (self._codec.facts[number] for (number,) in members)

    def __len__(self) -> int:
        return int(self._caller.get(c.c_size_t, lib.kildall_cursor_members, self._handle, None, 0))


def batch_around(node: int, node_count: int, fact_count: int) -> range:
    """The nodes to read together with one: enough to pay for a call, but few if sets can be large."""
    size = max(1, min(256, 2**16 // max(1, fact_count)))
    first = node - node % size
    return range(first, min(first + size, node_count))

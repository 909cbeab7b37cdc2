"""What the values of a problem can be.

A domain is one of the classes here, the name of a numeric domain such as "interval+karr", or a
lattice of your own: see `Lattice`.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, Protocol


class Lattice(Protocol):
    """Your own lattice: an object with these methods, or a class of values whose `bottom` is a
    static or class method and whose `join` is an ordinary one.

    Operations return their result, and values are compared with `==`. Optional: `top()`,
    `meet(a, b)`, `leq(a, b)`, `widen(old, new)`, `narrow(old, new)` and `describe(value)`. A value
    that may be changed is passed as a shallow copy; one that nests mutable parts needs `__copy__`.
    An object without `__eq__`, such as a sentinel, is passed as it is and must not be changed.
    """

    def bottom(self) -> Any: ...

    def join(self, a: Any, b: Any, /) -> Any: ...


class Bits:
    """Sets of facts. `facts` lists them, or counts them if they are 0, 1, 2 and so on; without it,
    whatever is named in a `gen` or `kill` is one. Here as there, a string lists words. Values are
    frozensets."""

    def __init__(self, facts: int | Iterable[Hashable] | None = None) -> None:
        if isinstance(facts, str):
            facts = facts.split()
        self.facts = (
            range(facts) if isinstance(facts, int) else facts and list(dict.fromkeys(facts))
        )


class May(Bits):
    """A fact holds if it does on some path: sets are joined by union."""


class Must(Bits):
    """A fact holds if it does on every path: sets are joined by intersection."""


class Finite:
    """A lattice from its Hasse diagram: pairs of a lower and an upper element, or longer chains."""

    def __init__(self, chains: Iterable[Iterable[Hashable]]) -> None:
        self.chains = [list(chain) for chain in chains]


class Combined:
    def __init__(self, *parts: Domain) -> None:
        self.parts = parts


class Product(Combined):
    """Tuples, ordered part by part."""


class Lifted(Combined):
    """A domain with a new bottom, None, which transfers leave alone."""


class Dual(Combined):
    """A domain upside down."""


Domain = str | Bits | Finite | Combined | Lattice | type

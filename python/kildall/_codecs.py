"""For each kind of domain, its native twin and the way between its states and Python's values."""

from __future__ import annotations

import copy
import ctypes as c
import inspect
import itertools
import re
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any

from . import domains
from . import native as n
from ._context import encode, field_types, label, lib, u32s
from ._model import Model
from .errors import InputError, UnsupportedError
from .state import State


class Codec:
    """As it stands, for a domain whose Python value is the State itself."""

    #: Whether None can be a value, apart from standing for "unreachable".
    has_none = False

    def __init__(self, model: Model, handle: int, given: object) -> None:
        self.model, self.handle, self.given = model, handle, given

    def decode(self, state: State) -> Any:
        """The value of a reachable state."""
        return state

    def encode(self, state: State, value: Any) -> None:
        if not isinstance(value, State):
            raise TypeError(f"a value of this domain is a State, not {value!r}")
        self.model.context.call(lib.kildall_state_set, state._handle, value._handle)

    def parts(self) -> Sequence[Codec]:
        return ()

    def plain(self) -> Plain:
        """The codec for a value that the library shows as plain memory."""
        raise UnsupportedError(
            "this domain's values are not plain memory", "KILDALL_ERROR_UNSUPPORTED"
        )

    def fitted(self) -> Codec:
        """The codec with room for the facts that have been named since it was made."""
        return self

    def find_all(self, kind: type[Any]) -> Iterator[Any]:
        """The codecs of a kind, looking into combined domains."""
        if isinstance(self, kind):
            yield self
        for part in self.parts():
            yield from part.find_all(kind)

    def find(self, kind: type[Any]) -> Any:
        return next(self.find_all(kind), None)

    def clashes(self, other: Any) -> Iterable[tuple[Hashable, Hashable]]:
        """What a statement may name here, with what `other` would take it for instead."""
        return ()

    def check_takes_statements_of(self, source: Codec) -> None:
        """The library has statements as numbers, and applies them to each part that they fit."""
        for part in self.find_all(type(source)):
            for meant, taken in source.clashes(part):
                raise InputError(
                    f"a statement on {meant!r} would apply to {taken!r}; "
                    "list facts and elements in the same order, or use a function as the transfer"
                )


class Plain(Codec):
    """For values that are plain memory."""

    #: Whether None is the bottom of a lifting, which transfers leave alone.
    is_lifted = False

    def plain(self) -> Plain:
        return self

    def read(self, address: int) -> Any:
        raise NotImplementedError

    def write(self, address: int, value: Any) -> None:
        raise NotImplementedError

    def decode(self, state: State) -> Any:
        return self.read(self.model.context.get(c.c_void_p, lib.kildall_state_value, state._handle))

    def encode(self, state: State, value: Any) -> None:
        context = self.model.context
        if not state.reachable:
            state._become(n.KILDALL_EXTREME_BOTTOM)
        edit = context.callback(n.kildall_edit_fn, lambda at: self.write(at, value), keep=False)
        context.call(lib.kildall_state_edit, state._handle, edit, None)


def _number(numbers: dict[Hashable, int], item: Hashable, what: str) -> int:
    if item not in numbers:
        raise InputError(f"{item!r} is not {what} of the domain", "KILDALL_ERROR_OUT_OF_RANGE")
    return numbers[item]


def _differences(a: list[Hashable], b: list[Hashable]) -> list[tuple[Hashable, Hashable]]:
    return [(x, y) for x, y in zip(a, b, strict=False) if x is not y and x != y]


class BitsCodec(Plain):
    def __init__(self, model: Model, given: domains.Bits) -> None:
        self.join = n.KILDALL_JOIN_MUST if isinstance(given, domains.Must) else n.KILDALL_JOIN_MAY
        self.is_open = given.facts is None
        self.facts: list[Hashable] = list(given.facts or ())
        self.numbers = {fact: number for number, fact in enumerate(self.facts)}
        self.size = len(self.facts)
        super().__init__(
            model, model.context.handle(lib.kildall_domain_new_bits, self.join, self.size), given
        )

    def fitted(self) -> Codec:
        if self.size == len(self.facts):
            return self
        # States and solutions keep the codec of the size that they were made with.
        grown = copy.copy(self)
        grown.size = len(self.facts)
        grown.handle = self.model.context.handle(lib.kildall_domain_new_bits, self.join, grown.size)
        return grown

    def clashes(self, other: Any) -> Iterable[tuple[Hashable, Hashable]]:
        return _differences(self.facts, other.facts)

    def register(self, facts: Iterable[Hashable]) -> list[int]:
        if isinstance(facts, str):
            facts = facts.split()
        numbers = self.numbers
        for fact in (facts := list(facts)) if self.is_open else ():
            if fact not in numbers:
                numbers[fact] = len(self.facts)
                self.facts.append(fact)
        return [_number(numbers, fact, "a fact") for fact in facts]

    def number_of(self, fact: Hashable) -> int | None:
        """None for a fact that an open domain had not met when it got this size."""
        if not self.is_open:
            return _number(self.numbers, fact, "a fact")
        number = self.numbers.get(fact, self.size)
        return number if number < self.size else None

    @property
    def byte_count(self) -> int:
        return (self.size + 63) // 64 * 8

    def read(self, address: int) -> frozenset[Hashable]:
        return self.members(c.string_at(address, self.byte_count) if self.size else b"")

    def members(self, words: bytes) -> frozenset[Hashable]:
        if sys.byteorder == "big":
            words = b"".join(words[start : start + 8][::-1] for start in range(0, len(words), 8))
        digits = bin(int.from_bytes(words, "little"))[:1:-1]
        return frozenset(itertools.compress(self.facts, digits.encode().replace(b"0", b"\0")))

    def write(self, address: int, value: Iterable[Hashable]) -> None:
        words: list[Any] = [0] * (self.byte_count // 8)
        for fact in value:
            number = _number(self.numbers, fact, "a fact")
            if number >= self.size:
                raise InputError(
                    f"{fact!r} is not a fact of this state, which is older",
                    "KILDALL_ERROR_OUT_OF_RANGE",
                )
            words[number // 64] |= 1 << number % 64
        if words:
            (c.c_uint64 * len(words)).from_address(address)[:] = words


class FiniteCodec(Plain):
    def __init__(
        self, model: Model, handle: int, given: object, elements: Iterable[Hashable]
    ) -> None:
        super().__init__(model, handle, given)
        self.elements = list(elements)
        self.numbers = {element: number for number, element in enumerate(self.elements)}
        self.has_none = None in self.numbers
        self.is_lifted = self.has_none and isinstance(given, domains.Combined)

    def clashes(self, other: Any) -> Iterable[tuple[Hashable, Hashable]]:
        fits = len(self.elements) == len(other.elements)
        return _differences(self.elements, other.elements) if fits else ()

    def number(self, element: Hashable) -> int:
        return _number(self.numbers, element, "an element")

    def read(self, address: int) -> Hashable:
        return self.elements[c.c_uint32.from_address(address).value]

    def write(self, address: int, value: Hashable) -> None:
        c.c_uint32.from_address(address).value = self.number(value)


class HostCodec(Plain):
    """A native value is a key to a Python object."""

    has_none = True

    def __init__(self, model: Model, given: Any) -> None:
        self.objects: dict[int, Any] = {}
        self.keys = itertools.count(1)
        #: The last object that was read without a copy, and its attributes at that time.
        self._lent: tuple[object, dict[str, object]] = (None, {})
        bottom = inspect.getattr_static(given, "bottom")
        takes_self = inspect.isfunction(bottom) and inspect.signature(bottom).parameters
        self.lattice = given() if isinstance(given, type) and takes_self else given
        context, kinds = model.context, field_types(n.kildall_host_lattice)
        table = n.kildall_host_lattice(size=c.sizeof(n.kildall_host_lattice), value_size=8)
        for name, function in self._operations().items():
            setattr(table, name, context.callback(kinds[name], function))
        # Values are dropped after a failure too, when the other callbacks only report it.
        objects = self.objects
        table.drop = context.keep(kinds["drop"](lambda _, at: objects.pop(_key(at), None)))
        super().__init__(model, context.handle(lib.kildall_domain_new_host, table), given)

    def _operations(self) -> dict[str, Callable[..., object]]:
        lattice, peek = self.lattice, self.peek

        def join(value: int, other: int, changed: Any) -> None:
            old, new = peek(value), lattice.join(self.read(value), peek(other))
            changed[0] = not bool(new == old)
            self.write(value, new)

        def leq(a: int, b: int, holds: Any) -> None:
            holds[0] = bool(lattice.leq(peek(a), peek(b)))

        def hashed(value: int, out: Any) -> None:
            try:
                out[0] = hash(peek(value))
            except TypeError:
                out[0] = 0

        def describe(value: int, text: int, capacity: int, length: Any) -> None:
            shown = label(getattr(lattice, "describe", str)(peek(value)))
            c.memmove(text, shown, min(len(shown), capacity))
            length[0] = len(shown)

        def making(name: str) -> Callable[[int], None]:
            return lambda value: self._make(value, getattr(lattice, name)())

        def combining(name: str) -> Callable[[int, int], None]:
            return lambda a, b: self.write(a, getattr(lattice, name)(self.read(a), peek(b)))

        optional: dict[str, Callable[..., object]] = {"leq": leq, "top": making("top")}
        optional |= {name: combining(name) for name in ("meet", "widen", "narrow")}
        return {
            "bottom": making("bottom"),
            "join": join,
            "copy": lambda value, other: self._make(value, peek(other)),
            "hash": hashed,
            "describe": describe,
            **{name: function for name, function in optional.items() if hasattr(lattice, name)},
        }

    def _make(self, address: int, value: Any) -> None:
        key = c.c_uint64.from_address(address).value = next(self.keys)
        self.objects[key] = value

    def peek(self, address: int) -> Any:
        """The object itself, which other states may share."""
        return self.objects[_key(address)]

    def read(self, address: int) -> Any:
        value = self.peek(address)
        kind: Any = type(value)
        if kind.__eq__ is not object.__eq__ or hasattr(kind, "__copy__"):
            return copy.copy(value)
        # It equals only itself, as a sentinel does, so a copy would be another value.
        self._lent = value, _attributes(value)
        return value

    def write(self, address: int, value: Any) -> None:
        (lent, before), self._lent = self._lent, (None, {})
        if before:
            now = _attributes(lent)
            if any(now.get(name) is not held for name, held in before.items()):
                raise TypeError(f"{lent!r} was changed in place, for which it needs __eq__")
        self.objects[_key(address)] = value


def _attributes(value: object) -> dict[str, object]:
    """Those in its __dict__ and those in slots."""
    state: Any = object.__getstate__(value)
    own, slots = state if isinstance(state, tuple) else (state, None)
    return {**(own or {}), **(slots or {})}


def _key(address: int) -> int:
    return c.c_uint64.from_address(address).value


class CombinedCodec(Codec):
    def __init__(self, model: Model, handle: int, given: object, parts: list[Codec]) -> None:
        super().__init__(model, handle, given)
        self._parts, self.is_tuple = parts, isinstance(given, domains.Product)

    def parts(self) -> Sequence[Codec]:
        return self._parts

    def plain(self) -> Plain:
        return super().plain() if self.is_tuple else self._parts[0].plain()

    def _part(self, state: State, index: int) -> State:
        handle = self.model.context.handle(lib.kildall_state_part, state._handle, index)
        return State(self._parts[index], handle, state._owner)

    def decode(self, state: State) -> Any:
        values = tuple(self._part(state, index).value for index in range(len(self._parts)))
        return values if self.is_tuple else values[0]

    def encode(self, state: State, value: Any) -> None:
        call, values = self.model.context.call, value if self.is_tuple else (value,)
        values = tuple(values)
        if any(
            given is None and not codec.has_none and self._part(state, index).reachable
            for index, (codec, given) in enumerate(zip(self._parts, values, strict=True))
        ):
            # Only an unreachable whole has unreachable parts to offer.
            state._become(n.KILDALL_EXTREME_UNREACHABLE)
        if not state.reachable:
            part = self._part(state, 0)
            call(lib.kildall_state_set_part, state._handle, 0, part._handle)
        for index, part_value in zip(range(len(self._parts)), values, strict=True):
            part = self._part(state, index)
            part.value = part_value
            call(lib.kildall_state_set_part, state._handle, index, part._handle)


def _finite(model: Model, given: domains.Finite) -> Codec:
    elements = list(dict.fromkeys(itertools.chain(*given.chains)))
    numbers = {element: number for number, element in enumerate(elements)}
    pairs = [pair for chain in given.chains for pair in itertools.pairwise(chain)]
    names = (c.c_char_p * len(elements))(*map(label, elements))
    (lower, _), upper = u32s(numbers[a] for a, _ in pairs), u32s(numbers[b] for _, b in pairs)
    handle = model.context.handle(
        lib.kildall_domain_new_finite, len(elements), names, lower, *upper
    )
    return FiniteCodec(model, handle, given, elements)


def _combined(model: Model, given: domains.Combined) -> Codec:
    parts = [codec_for(model, part) for part in given.parts]
    if any(isinstance(part, BitsCodec) and part.is_open for part in parts):
        raise InputError("bit sets in a combined domain must list their facts")
    kinds = {
        domains.Product: n.KILDALL_COMBINATOR_PRODUCT,
        domains.Lifted: n.KILDALL_COMBINATOR_LIFT,
    }
    kind = kinds.get(type(given), n.KILDALL_COMBINATOR_DUAL)
    handles = (c.c_uint64 * len(parts))(*(part.handle for part in parts))
    handle = model.context.handle(lib.kildall_domain_new_combined, kind, handles, len(parts))
    finite = [part.elements for part in parts if isinstance(part, FiniteCodec)]
    if len(finite) < len(parts):
        return CombinedCodec(model, handle, given, parts)
    if kind == n.KILDALL_COMBINATOR_PRODUCT:
        return FiniteCodec(model, handle, given, itertools.product(*finite))
    return FiniteCodec(
        model, handle, given, finite[0] + [None] * (kind == n.KILDALL_COMBINATOR_LIFT)
    )


def codec_for(model: Model, given: domains.Domain) -> Codec:
    """One for each domain and problem, since only states of one native domain can be compared."""
    key = given if isinstance(given, str) else id(given)
    if key not in model.codecs:
        model.codecs[key] = _new_codec(model, given)
    model.codecs[key] = model.codecs[key].fitted()
    return model.codecs[key]


def _new_codec(model: Model, given: domains.Domain) -> Codec:
    if isinstance(given, str):
        return Codec(
            model, model.context.handle(lib.kildall_domain_new_numeric, encode(given)), given
        )
    if isinstance(given, type) and issubclass(given, domains.Bits):
        given = given()
    if isinstance(given, domains.Bits):
        return BitsCodec(model, given)
    if isinstance(given, domains.Finite):
        return _finite(model, given)
    if isinstance(given, domains.Combined):
        return _combined(model, given)
    if hasattr(given, "bottom") and hasattr(given, "join"):
        return HostCodec(model, given)
    raise TypeError(f"{given!r} is not a domain: a lattice needs `bottom` and `join`")


def _arguments(text: str) -> Iterator[str]:
    """Splits at the commas outside brackets."""
    start = depth = 0
    for mark in re.finditer(r"[(),]", text):
        depth += {"(": 1, ")": -1, ",": 0}[mark[0]]
        if mark[0] == "," and depth == 0:
            yield text[start : mark.start()].strip()
            start = mark.end()
    yield text[start:].strip()


def _domain_named(name: str) -> domains.Domain:
    """Reads what `kildall_domain_name` writes."""
    head, _, inside = name.removesuffix(")").partition("(")
    combined = {"product": domains.Product, "lift": domains.Lifted, "dual": domains.Dual}
    match head.split():
        case ["bits", join, count]:
            return (domains.May if join == "may" else domains.Must)(int(count))
        case ["finite"]:
            return domains.Finite(chain.split(" < ") for chain in _arguments(inside))
        case [word] if word in combined:
            return combined[word](*map(_domain_named, _arguments(inside)))
        case _:
            return name


def codec_of_loaded(model: Model) -> Codec:
    """Gives the problem an equal domain, whose values are those of one built in Python."""
    context = model.context
    handle = context.handle(lib.kildall_problem_domain, model.problem)
    codec = codec_for(model, _domain_named(context.text(lib.kildall_domain_name, handle)))
    context.call(lib.kildall_domain_free, handle)
    context.call(lib.kildall_problem_set_domain, model.problem, codec.handle)
    return codec

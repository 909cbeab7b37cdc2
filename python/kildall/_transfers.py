"""Python functions as transfers, merges and the steps of a call."""

from __future__ import annotations

import ctypes as c
from collections.abc import Callable
from typing import Any, Protocol

from . import native as n
from ._codecs import Codec, HostCodec, Plain, codec_for
from ._context import field_types, lib
from ._model import Model, Place
from .domains import Lattice
from .state import State

#: Gives the Call of a number, with the site and the index of its place.
Calls = Callable[[int], tuple[object, tuple[int, int]]]


def store(state: State, function: Callable[..., Any], result: Any) -> None:
    """A numeric state may have been changed in place; any other value must be returned."""
    if result is not None:
        state.value = result
    elif type(state._codec) is not Codec:
        raise TypeError(f"{function!r} returned None instead of the new value")


def value_of(codec: Codec, handle: int, owner: int) -> Any:
    """The value of a lent state, which stays valid."""
    return State(codec, handle, owner, is_lent=True).copy().value


def add_transfer(
    model: Model, codec: Callable[[], Codec], site: tuple[int, int], function: Callable[[Any], Any]
) -> None:
    """`codec` gives that of the domain that is being solved, which need not be today's."""

    def on_value(_site: int, _index: int, address: int) -> None:
        current = codec().plain()
        value = current.read(address)
        if value is None and current.is_lifted:
            return
        result = function(value)
        if result is None:
            raise TypeError(f"{function!r} returned None instead of the new value")
        current.write(address, result)

    def on_state(kind: int, index: int, handle: int) -> None:
        with State._editing(codec(), handle, model.owner(kind, index)) as state:
            store(state, function, function(state.value))

    if isinstance(codec(), Plain):
        add = lib.kildall_problem_add_value_callback
        callback = model.context.callback(n.kildall_value_transfer_fn, on_value)
    else:
        add = lib.kildall_problem_add_state_callback
        callback = model.context.callback(n.kildall_state_transfer_fn, on_state)
    model.context.call(add, model.problem, *site, 1, callback, None)


def set_merge(
    model: Model, codec: Callable[[], Codec], node: int, function: Callable[..., Any]
) -> None:
    def merge(_node: int, arguments: Any, count: int, result: int) -> None:
        values = [value_of(codec(), handle, n.KILDALL_NONE) for handle in arguments[:count]]
        with State._editing(codec(), result, n.KILDALL_NONE) as state:
            value = function(*values)
            if value is None and state.reachable and not codec().has_none:
                raise TypeError(f"{function!r} returned None instead of the new value")
            state.value = value

    callback = model.context.callback(n.kildall_merge_fn, merge)
    model.context.call(
        lib.kildall_problem_set_merge_callback, model.problem, node, 1, callback, None
    )


def set_call_step(
    model: Model,
    codec: Callable[[], Codec],
    calls: Calls,
    step: int,
    function: Callable[..., Any],
) -> None:
    def transfer(call: int, target: int, handle: int, caller: int) -> None:
        known, site = calls(call)
        owner = model.owner(*site)
        name = None if target == n.KILDALL_NONE else model.procedures[target]
        with State._editing(codec(), handle, owner) as state:
            store(
                state,
                function,
                function(state.value, value_of(codec(), caller, owner), known, name),
            )

    callback = model.context.callback(n.kildall_call_state_fn, transfer)
    model.context.call(
        lib.kildall_problem_set_call_state_callback, model.problem, step, callback, None
    )


class Functions(Lattice, Protocol):
    """Your own representation of transfer functions, for the functional method. It is a lattice of
    functions whose bottom always gives bottom. Optional: `of_call(summary, call, target)`."""

    def identity(self) -> Any: ...

    def of_statement(self, place: Place, offset: int, /) -> Any: ...

    def compose(self, first: Any, then: Any, /) -> Any: ...

    def apply(self, function: Any, value: Any, /) -> Any: ...


def set_functions(
    model: Model, values: Callable[[], Codec], calls: Calls, given: Functions
) -> HostCodec:
    codec = codec_for(model, given)
    assert isinstance(codec, HostCodec)
    own = codec.lattice

    def of_call(call: int, target: int, at: int) -> None:
        name = None if target == n.KILDALL_NONE else model.procedures[target]
        codec.write(at, own.of_call(codec.read(at), calls(call)[0], name))

    def apply(at: int, function: int) -> None:
        current = values().plain()
        current.write(at, own.apply(codec.peek(function), current.read(at)))

    operations: dict[str, Callable[..., None]] = {
        "identity": lambda at: codec.write(at, own.identity()),
        "of_statement": lambda site, index, offset, at: codec.write(
            at, own.of_statement(model.place(site, index), offset)
        ),
        "compose": lambda at, other: codec.write(
            at, own.compose(codec.read(at), codec.peek(other))
        ),
        "apply": apply,
        **({"of_call": of_call} if hasattr(own, "of_call") else {}),
    }
    kinds = field_types(n.kildall_host_functions)
    table = n.kildall_host_functions(size=c.sizeof(n.kildall_host_functions), lattice=codec.handle)
    for name, function in operations.items():
        setattr(table, name, model.context.callback(kinds[name], function))
    model.context.call(lib.kildall_problem_set_functions, model.problem, table)
    return codec

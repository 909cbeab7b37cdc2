"""One value of a domain, and what it says of variables."""

from __future__ import annotations

import ctypes as c
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any, NamedTuple

from . import native as n
from ._context import lib, u32s
from .errors import InputError

if TYPE_CHECKING:
    from ._codecs import Codec


class Verdict(str, Enum):
    """What is known of a condition. It equals its name as a string."""

    UNKNOWN = "unknown"
    PROVED = "proved"
    REFUTED = "refuted"
    UNREACHABLE = "unreachable"

    def __str__(self) -> str:
        return self.value

    def __repr__(self) -> str:
        return repr(self.value)

    def __bool__(self) -> bool:
        """True only if proved, so that `if verdict:` is sound."""
        return self is Verdict.PROVED


VERDICTS = {getattr(n, f"KILDALL_VERDICT_{verdict.name}"): verdict for verdict in Verdict}


class Bounds(NamedTuple):
    """Inclusive and exact; None is no bound."""

    min: int | None
    max: int | None


@dataclass(frozen=True)
class Facts:
    """What holds of an expression on every run."""

    bounds: Bounds
    constant: int | None
    #: The value is a multiple of `modulus` plus `residue`.
    modulus: int
    residue: int
    #: The bits that are surely 0, and surely 1.
    zeros: int
    ones: int


@dataclass(frozen=True)
class Constraint:
    """The sum of each coefficient times its variable is `relation`, "<=" or "==", `constant`."""

    coefficients: dict[str, int]
    relation: str
    constant: int


class State:
    """A value of a problem's domain, or "unreachable". Expressions and conditions are text."""

    def __init__(self, codec: Codec, handle: int, owner: int, *, is_lent: bool = False) -> None:
        self._codec, self._handle, self._owner, self._is_lent = codec, handle, owner, is_lent
        self._model, self._context = codec.model, codec.model.context

    def __del__(self) -> None:
        if not self._is_lent:
            self._context.release_state(self._handle)

    @staticmethod
    @contextmanager
    def _editing(codec: Codec, handle: int, owner: int) -> Iterator[State]:
        """A copy of a lent state, which Python may keep; what becomes of it is written back."""
        state = State(codec, handle, owner, is_lent=True).copy()
        yield state
        codec.model.context.call(lib.kildall_state_set, handle, state._handle)

    def copy(self) -> State:
        return State(
            self._codec, self._context.handle(lib.kildall_state_copy, self._handle), self._owner
        )

    __copy__ = copy

    @property
    def reachable(self) -> bool:
        return bool(self._context.number(lib.kildall_state_reachable, self._handle))

    def __bool__(self) -> bool:
        """False if it is unreachable, as its `value` is None."""
        return self.reachable

    @property
    def value(self) -> Any:
        """A frozenset, an element, your own object, a tuple, or the state itself if it is numeric;
        None if it is unreachable."""
        return self._codec.decode(self) if self.reachable else None

    @value.setter
    def value(self, value: Any) -> None:
        if value is not None or (self._codec.has_none and self.reachable):
            self._codec.encode(self, value)
        elif self.reachable:
            self._become(n.KILDALL_EXTREME_UNREACHABLE)

    def _become(self, extreme: int) -> None:
        """The library refuses this unless the state has the domain that its problem has now."""
        handle = self._context.handle(lib.kildall_state_new, self._model.problem, extreme)
        other = State(self._codec, handle, self._owner)
        self._context.call(lib.kildall_state_set, self._handle, other._handle)

    def __str__(self) -> str:
        return self._context.text(lib.kildall_state_text, self._handle)

    def __repr__(self) -> str:
        return f"<State {self}>"

    def _combined(self, function: Any, other: State, *outputs: None) -> State:
        result = self.copy()
        self._context.call(function, result._handle, other._handle, *outputs)
        return result

    def join(self, other: State) -> State:
        return self._combined(lib.kildall_state_join, other, None)

    def meet(self, other: State) -> State:
        return self._combined(lib.kildall_state_meet, other)

    def widen(self, other: State) -> State:
        return self._combined(lib.kildall_state_widen, other)

    def narrow(self, other: State) -> State:
        return self._combined(lib.kildall_state_narrow, other)

    __or__, __and__ = join, meet

    def __le__(self, other: State) -> bool:
        return bool(self._context.number(lib.kildall_state_leq, self._handle, other._handle))

    def __lt__(self, other: State) -> bool:
        return self <= other and not other <= self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, State) or other._codec is not self._codec:
            return NotImplemented
        return self <= other <= self

    def assign(self, values: dict[str, str | int] | None = None, /, **more: str | int) -> State:
        """Assigns in parallel, in place, and returns the state: `state.assign(x="y + 1")`."""
        model, pairs = self._model, {**(values or {}), **more}
        targets = [model.variable(name, self._owner) for name in pairs]
        exprs = [
            model.expression(value, self._owner, model.variable_type(target))
            for target, value in zip(targets, pairs.values(), strict=True)
        ]
        self._context.call(lib.kildall_state_assign, self._handle, u32s(targets)[0], *u32s(exprs))
        return self

    def assume(self, condition: str) -> State:
        """Keeps the runs on which the condition holds, in place, and returns the state."""
        self._context.call(lib.kildall_state_assume, self._handle, self._expression(condition))
        return self

    def forget(self, *variables: str) -> State:
        """Lets each variable be any value, in place, and returns the state."""
        numbers = u32s(self._model.variable(name, self._owner) for name in variables)
        self._context.call(lib.kildall_state_forget, self._handle, *numbers)
        return self

    def _expression(self, text: str) -> int:
        return self._model.expression(text, self._owner)

    def bounds(self, expression: str) -> Bounds | None:
        """None if no run gives the expression a value. `state["x"]` is the same."""
        texts, expr = (c.c_char_p(), c.c_char_p()), self._expression(expression)
        with self._context.lock:
            self._context.call(lib.kildall_state_bounds, self._handle, expr, *texts)
            low, high = (None if text.value is None else int(text.value) for text in texts)
        return None if (low, high) == (1, 0) else Bounds(low, high)

    def __getitem__(self, expression: Hashable) -> Bounds | None:
        if not isinstance(expression, str):
            raise InputError(f"an expression is text, not {expression!r}")
        return self.bounds(expression)

    def facts(self, expression: str) -> Facts | None:
        """None if no run gives the expression a value."""
        bounds, facts, expr = (
            self.bounds(expression),
            n.kildall_facts(),
            self._expression(expression),
        )
        if bounds is None:
            return None
        self._context.call(lib.kildall_state_facts, self._handle, expr, facts, c.sizeof(facts))
        if bounds.min is not None and bounds.min == bounds.max:
            return Facts(bounds, bounds.min, 0, bounds.min, facts.zeros, facts.ones)
        return Facts(bounds, None, facts.modulus, facts.residue, facts.zeros, facts.ones)

    def verdict(self, condition: str) -> Verdict:
        expr = self._expression(condition)
        return VERDICTS[self._context.number(lib.kildall_state_verdict, self._handle, expr)]

    def _name(self, variable: int) -> str | None:
        try:
            name = self._model.variable_name(variable)
            return name if self._model.variable(name, self._owner) == variable else None
        except InputError:
            return None

    def constraints(self) -> list[Constraint]:
        """The linear constraints that hold, apart from those that the types imply and those on a
        variable that has no name here, such as a global that a local hides."""
        found = []

        def collect(pointer: Any) -> None:
            shown = pointer.contents
            *numbers, constant = map(int, shown.decimals[: shown.count + 1])
            names = [self._name(variable) for variable in shown.variables[: shown.count]]
            known = [name for name in names if name is not None]
            if len(known) < len(names):
                return
            relation = "==" if shown.is_equality else "<="
            found.append(Constraint(dict(zip(known, numbers, strict=True)), relation, constant))

        visit = self._context.callback(n.kildall_constraint_fn, collect, keep=False)
        self._context.call(lib.kildall_state_constraints, self._handle, visit, None)
        return found

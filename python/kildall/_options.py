"""The options of a solve."""

from __future__ import annotations

import ctypes as c
from collections.abc import Hashable, Iterable
from typing import Any, TypedDict

from . import native as n
from ._context import choose, constants, lib, u32s
from ._model import Model
from .errors import InputError


class Options(TypedDict, total=False):
    """kildall.h says what each does. None restores the default."""

    #: "lfp", "widened", "jop" or "gfp".
    solution: str | None
    #: "tabulation", "functional", "insensitive" or "strings:K".
    calls: str | None
    #: "worklist" or "kleene".
    strategy: str | None
    max_steps: int | None
    max_bytes: int | None
    max_contexts: int | None
    size_limit: int | None
    seed_every_node: bool | None
    forget_dead: bool | None
    partitions: int | None
    widening_delay: int | None
    narrowing_passes: int | None
    progress_interval: int | None
    #: They replace the automatic ones.
    thresholds: Iterable[int] | None
    widening_points: Iterable[Hashable] | None


SOLUTIONS: dict[str, int] = {
    "lfp": n.KILDALL_SOLUTION_KIND_LEAST_FIXPOINT,
    "widened": n.KILDALL_SOLUTION_KIND_WIDENED,
    "jop": n.KILDALL_SOLUTION_KIND_JOIN_OVER_PATHS,
    "gfp": n.KILDALL_SOLUTION_KIND_GREATEST_FIXPOINT,
}
_CHOICES = {
    "solution": SOLUTIONS,
    "strategy": {"worklist": n.KILDALL_STRATEGY_WORKLIST, "kleene": n.KILDALL_STRATEGY_KLEENE},
    "calls": {
        "tabulation": n.KILDALL_CALL_METHOD_TABULATION,
        "functional": n.KILDALL_CALL_METHOD_FUNCTIONAL,
        "insensitive": n.KILDALL_CALL_METHOD_INSENSITIVE,
        "strings:K": n.KILDALL_DEFAULT,
    },
}
_CODES = {name: code for code, name in constants("KILDALL_OPTION_").items()}


def _within(name: str, value: Any, allowed: range) -> int:
    # ctypes would cut a number that does not fit down to its low bits.
    if not isinstance(value, int) or value not in allowed:
        raise InputError(f"{name} is {value!r}, not a number from {allowed[0]} to {allowed[-1]}")
    return int(value)


def _code(name: str, value: Any) -> int:
    if value is None:
        return n.KILDALL_DEFAULT
    if name == "calls" and str(value).startswith("strings:"):
        length = value.removeprefix("strings:")
        length = int(length) if length.isdecimal() else length
        return n.KILDALL_CALL_METHOD_STRINGS + _within(
            "K", length, range(n.KILDALL_CALL_METHOD_STRINGS)
        )
    if name in _CHOICES:
        return choose(name, value, _CHOICES[name])
    return _within(name, value, range(n.KILDALL_DEFAULT))


def apply_options(model: Model, problem: int, options: Options) -> None:
    call = model.context.call
    settings: dict[str, Any] = dict(options)
    for name, value in settings.items():
        if name not in Options.__annotations__:
            raise TypeError(
                f"unknown option {name!r}; it is one of {', '.join(Options.__annotations__)}"
            )
        if name == "widening_points":
            call(
                lib.kildall_problem_set_widening_points,
                problem,
                *u32s(map(model.node, value or ())),
            )
        elif name != "thresholds":
            call(lib.kildall_problem_set_option, problem, _CODES[name], _code(name, value))
        else:
            bounds = [_within("a threshold", it, range(-(2**63), 2**63)) for it in value or ()]
            array = (c.c_int64 * len(bounds))(*bounds)
            call(lib.kildall_problem_set_thresholds, problem, array, len(bounds))
            automatic = n.KILDALL_OPTION_AUTOMATIC_THRESHOLDS
            call(lib.kildall_problem_set_option, problem, automatic, value is None)

"""Calls into the library, and callbacks out of it."""

from __future__ import annotations

import ctypes as c
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from . import native as n
from .errors import Error, InputError, error_for

T = TypeVar("T")
lib = n.library


def u32s(numbers: Iterable[int]) -> tuple[c.Array[c.c_uint32], int]:
    """An array argument and its length."""
    items = list(numbers)
    return (c.c_uint32 * len(items))(*items), len(items)


def encode(text: str) -> bytes:
    if "\0" in text:
        raise InputError(f"{text!r} contains a NUL character")
    return text.encode("utf-8", "replace")


def label(name: object) -> bytes:
    """Any object's text, as a name for dumps, pictures and messages."""
    return encode(str(name).replace("\0", "\\0"))


def choose(what: str, name: str, choices: Mapping[str, T]) -> T:
    if name not in choices:
        raise InputError(f"unknown {what} {name!r}; it is one of {', '.join(choices)}")
    return choices[name]


def field_types(struct: type[c.Structure]) -> dict[str, Any]:
    return {field[0]: field[1] for field in struct._fields_}


def constants(prefix: str) -> dict[int, str]:
    """The header's constants that start so, as lower-case names by value."""
    named = vars(n).items()
    return {v: k.removeprefix(prefix).lower() for k, v in named if k.startswith(prefix)}


class Caller:
    """Ways to call a function of the library, without its first argument."""

    #: Hold it to keep other threads out between calls, as while lent text is read.
    lock: threading.RLock

    def call(self, function: Any, *arguments: object) -> None:
        raise NotImplementedError

    def get(self, result: Any, function: Any, *arguments: object) -> Any:
        """Calls a function whose last argument points at its `result`."""
        out = result()
        with self.lock:
            self.call(function, *arguments, c.byref(out))
            return out.value

    def number(self, function: Any, *arguments: object) -> int:
        return int(self.get(c.c_uint32, function, *arguments))

    def handle(self, function: Any, *arguments: object) -> int:
        return int(self.get(c.c_uint64, function, *arguments))

    def text(self, function: Any, *arguments: object) -> str:
        return str(self.get(c.c_char_p, function, *arguments).decode())

    def listed(self, arrays: int, function: Any, *arguments: object) -> list[tuple[int, ...]]:
        """Calls a function that ends with arrays of uint32_t, their capacity and the count."""
        capacity = 64
        while True:
            outs = [(c.c_uint32 * capacity)() for _ in range(arrays)]
            count = self.get(c.c_size_t, function, *arguments, *outs, capacity)
            if count <= capacity:
                return list(zip(*(out[:count] for out in outs), strict=True))
            capacity = count


class Context(Caller):
    """One native context. All that is made in it refers to it, so it is freed after them."""

    def __init__(self) -> None:
        self._pointer = c.c_void_p()
        self.lock = threading.RLock()
        self._depth = 0
        #: Frees put off because the collector can run during a callback, where they are refused.
        self._garbage: list[tuple[Any, int]] = []
        #: These are not refused there, and a long solve would pile them up.
        self._dead_states: list[int] = []
        #: The library may call these until the context is freed.
        self._callbacks: list[object] = []
        self._raised: BaseException | None = None
        if status := lib.kildall_context_new(c.byref(self._pointer)):
            raise error_for(status, "cannot make a context")

    def __del__(self, is_finalizing: Callable[[], bool] = sys.is_finalizing) -> None:
        if not is_finalizing():
            pointer, self._pointer = self._pointer, c.c_void_p()
            lib.kildall_context_free(pointer)

    def check_is_alive(self) -> None:
        """The finalizers in a cycle run in any order, so a user's may run after this one's."""
        if not self._pointer:
            raise Error("the problem has been freed", "KILDALL_ERROR_STALE_HANDLE")

    def check_is_idle(self) -> None:
        """For one who holds the lock: a call under way is then waiting for a callback."""
        if self._depth:
            raise Error("a callback may not change its problem", "KILDALL_ERROR_REENTERED")

    def __reduce__(self) -> str:
        raise TypeError("Kildall's objects cannot be copied or pickled; see Problem.dump")

    def release(self, free: Any, handle: int) -> None:
        self._garbage.append((free, handle))

    def release_state(self, handle: int) -> None:
        self._dead_states.append(handle)

    def call(self, function: Any, *arguments: object) -> None:
        with self.lock:
            self.check_is_alive()
            self._depth += 1
            try:
                if self._depth == 1 and self._callbacks:
                    with self._catching_interrupts():
                        status = self._outermost(function, arguments)
                elif self._depth == 1:
                    status = self._outermost(function, arguments)
                else:
                    status = self._run(function, arguments)
            finally:
                self._depth -= 1
                raised, self._raised = self._raised, None
            if raised is not None:
                try:
                    raise raised
                finally:
                    del raised
            if status:
                message = lib.kildall_context_message(self._pointer).decode()
                raise error_for(status, message.partition(": ")[2] or message)

    def _outermost(self, function: Any, arguments: tuple[object, ...]) -> int:
        while self._garbage:
            free, handle = self._garbage.pop()
            free(self._pointer, handle)
        return self._run(function, arguments)

    def _run(self, function: Any, arguments: tuple[object, ...]) -> int:
        while self._dead_states:
            lib.kildall_state_free(self._pointer, self._dead_states.pop())
        return int(function(self._pointer, *arguments))

    def callback(self, kind: Any, function: Callable[..., object], *, keep: bool = True) -> Any:
        """Wraps `function`, which gets all but `user_data`. What it raises ends the native call and
        is raised again from there. Unless the context is to `keep` the result, the caller must."""
        guard = self

        def trampoline(_user_data: object, *arguments: object) -> int:
            if guard._raised is not None:
                return 1
            try:
                return 1 if function(*arguments) is True else 0
            except BaseException as error:  # noqa: BLE001
                guard._raised = error
                return 1

        wrapped = kind(trampoline)
        if keep or not self._callbacks:
            self._callbacks.append(wrapped if keep else None)
        return wrapped

    def keep(self, callback: T) -> T:
        self._callbacks.append(callback)
        return callback

    @contextmanager
    def _catching_interrupts(self) -> Iterator[None]:
        """A signal's handler runs as a callback starts, before any `try`. ctypes then hands the
        exception to sys.unraisablehook and returns garbage, so that is where Ctrl-C is caught. It
        ends up there too if it strikes a `__del__`."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        previous = sys.unraisablehook

        def hook(unraisable: Any) -> None:
            is_interrupt = isinstance(unraisable.exc_value, KeyboardInterrupt)
            if is_interrupt or "ctypes callback" in (unraisable.err_msg or ""):
                self._raised = self._raised or unraisable.exc_value
            else:
                previous(unraisable)

        sys.unraisablehook = hook
        try:
            yield
        finally:
            sys.unraisablehook = previous

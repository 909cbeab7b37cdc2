"""Liveness of local variables over the bytecode of every function in Python's standard library.

Solves each with Kildall and with a plain worklist, compares the answers, and prints both times.
Usage: stdlib_liveness.py [FOLDER]
"""

import dis
import inspect
import sys
import sysconfig
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import CodeType

import kildall

JUMPS = {*dis.hasjrel, *dis.hasjabs}
NO_FALL_THROUGH = (
    "JUMP_FORWARD",
    "JUMP_BACKWARD",
    "RETURN_VALUE",
    "RETURN_CONST",
    "RAISE_",
    "RERAISE",
)


@dataclass
class Function:
    """Basic blocks by offset: what each reads before writing it, and what it writes."""

    uses: dict[int, set[str]]
    definitions: dict[int, set[str]]
    edges: list[tuple[int, int]]


def functions_in(folder: Path) -> Iterator[CodeType]:
    for path in sorted(folder.rglob("*.py")):
        if "site-packages" in path.relative_to(folder).parts:
            continue
        try:
            with warnings.catch_warnings(action="ignore"):
                pending = [compile(path.read_bytes(), path, "exec")]
        except (SyntaxError, ValueError):
            continue  # The test suite has files that are broken on purpose.
        while pending:
            code = pending.pop()
            pending += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
            if code.co_flags & inspect.CO_OPTIMIZED:
                yield code


def accesses(instruction: dis.Instruction) -> Iterator[tuple[str, str]]:
    """Newer versions of Python fuse two accesses into one instruction."""
    if instruction.opcode in dis.haslocal and "FAST" in instruction.opname:
        names = (
            instruction.argval if isinstance(instruction.argval, tuple) else [instruction.argval]
        )
        verbs = [
            word for word in instruction.opname.split("_") if word in ("LOAD", "STORE", "DELETE")
        ]
        yield from zip(verbs, names, strict=True)


def blocks_of(code: CodeType) -> Function:
    guarded = dis.Bytecode(code).exception_entries  # type: ignore[attr-defined]
    handlers = {
        offset: entry.target for entry in guarded for offset in range(entry.start, entry.end)
    }
    instructions = list(dis.get_instructions(code))
    targets = {jump.argval for jump in instructions if jump.opcode in JUMPS} | {*handlers.values()}
    function, block, handler = Function({}, {}, []), 0, None
    ends_block, falls_through = True, False
    for instruction in instructions:
        offset, touched = instruction.offset, list(accesses(instruction))
        # A handler can run before a store as well as after it, so a guarded store starts a block.
        is_guarded_store = offset in handlers and any(verb == "STORE" for verb, _ in touched)
        if ends_block or is_guarded_store or offset in targets or handlers.get(offset) != handler:
            function.edges += [(block, offset)] * falls_through
            block, handler = offset, handlers.get(offset)
            function.uses[block], function.definitions[block] = set(), set()
            function.edges += [] if handler is None else [(block, handler)]
        for verb, name in touched:
            if verb == "STORE":
                function.definitions[block].add(name)
            elif name not in function.definitions[block]:
                function.uses[block].add(name)
        if instruction.opcode in JUMPS:
            function.edges.append((block, instruction.argval))
        falls_through = not instruction.opname.startswith(NO_FALL_THROUGH)
        ends_block = instruction.opcode in JUMPS or not falls_through
    return function


def with_kildall(functions: list[Function]) -> list[dict[int, frozenset[str]]]:
    """One problem for all, since a call through ctypes costs more than solving a function does.
    Functions share no edge, so they can share facts: each numbers its variables from 0."""
    problem, numbered = kildall.Problem(kildall.May(), backward=True), []
    for index, function in enumerate(functions):
        names = sorted(set().union(*function.uses.values()))
        numbers = {name: number for number, name in enumerate(names)}
        for block, uses in function.uses.items():
            killed = [numbers[name] for name in function.definitions[block] if name in numbers]
            problem.node((index, block), gen=[numbers[name] for name in uses], kill=killed)
        problem.edges(((index, source), (index, target)) for source, target in function.edges)
        numbered.append(names)
    live = problem.solve().before
    return [
        {block: frozenset([names[fact] for fact in live[index, block]]) for block in function.uses}
        for index, (function, names) in enumerate(zip(functions, numbered, strict=True))
    ]


def with_a_worklist(function: Function) -> dict[int, frozenset[str]]:
    successors: dict[int, list[int]] = {block: [] for block in function.uses}
    predecessors: dict[int, list[int]] = {block: [] for block in function.uses}
    for source, target in function.edges:
        successors[source].append(target)
        predecessors[target].append(source)
    live = dict.fromkeys(function.uses, frozenset[str]())
    pending = dict.fromkeys(function.uses)
    while pending:
        block, _ = pending.popitem()
        after = frozenset[str]().union(*[live[successor] for successor in successors[block]])
        before = after - function.definitions[block] | function.uses[block]
        if before != live[block]:
            live[block] = before
            pending.update(dict.fromkeys(predecessors[block]))
    return live


def main(folder: Path) -> int:
    functions = [blocks_of(code) for code in functions_in(folder)]
    start = time.process_time()
    ours = with_kildall(functions)
    middle = time.process_time()
    theirs = [with_a_worklist(function) for function in functions]
    end = time.process_time()
    different = sum(a != b for a, b in zip(ours, theirs, strict=True))
    print(f"{len(functions)} functions, {sum(map(len, ours))} blocks, {different} answers differ")
    print(f"Kildall {middle - start:.2f} s, a plain worklist {end - middle:.2f} s")
    return 1 if different else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1] if len(sys.argv) > 1 else sysconfig.get_path("stdlib"))))

#!/usr/bin/env python3
"""Runs programs as they are, under kildall-check and under kildall-fold, and compares their output.

    differential.py build/kildall-llvm.so lua.ssa sqlite.O2 csmith:500 csmith.O2:100 random:1000 x.ll

`csmith:N` and `random:N` stand for N generated programs. What a failing program left behind
is kept in the folder that the report names.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count
from pathlib import Path

import random_ir

sys.path.insert(0, str(Path(__file__).resolve().parents[3] / "benches"))
import corpus

INTERPRETER = ["lli-19", "-O0", "--jit-kind=mcjit"]
DOMAINS = ["interval", "interval;quick", "interval+known-bits+congruence", "octagon", "precise"]
CSMITH_FLAGS = {"csmith": corpus.UNOPTIMISED, "csmith.O2": ["-O2"]}
CSMITH_GROUP = 10
CSMITH_SIZE = ["--no-argc", "--max-funcs", "3", "--max-array-dim", "1", "--max-block-depth", "4"]
# Csmith likes to work on memory, about which there are no facts; most styles steer it to locals.
CSMITH_STYLES = [
    [],
    ["--no-pointers", "--no-structs", "--no-unions", "--no-volatiles"],
    ["--no-pointers", "--no-arrays", "--no-structs", "--no-unions", "--no-volatiles"],
]

Runner = Callable[[Path], bytes]
Subject = Callable[[Path], tuple[Path, Runner]]


def output_of(*command, timeout=600, **options) -> bytes:
    return subprocess.run(
        command, check=True, capture_output=True, timeout=timeout, **options
    ).stdout


def interpret(module: Path) -> bytes:
    return output_of(*INTERPRETER, module)


def promoted(text: bytes, folder: Path) -> Path:
    output_of(corpus.OPT, "-passes=mem2reg", "-S", "-o", folder / "original.ll", input=text)
    return folder / "original.ll"


def corpus_program(program: str, form: str, folder: Path):
    run = partial(corpus.run_workload, program, executable=folder / program)
    return corpus.bitcode(program, form), run


def random_program(seed: int, folder: Path):
    return promoted(random_ir.program(seed).encode(), folder), interpret


def csmith_program(flags: list[str], seed: int, folder: Path) -> Path:
    """Its `main` is called main_SEED. One that does not end is replaced by that of a later seed."""
    style = [*CSMITH_SIZE, *CSMITH_STYLES[seed % len(CSMITH_STYLES)]]
    module, entry = folder / f"{seed}.bc", f"main_{seed}"
    clang = [corpus.CLANG, *flags, "-w", "-I/usr/include/csmith", f"-Dmain={entry}", "-emit-llvm"]
    for attempt in count(seed, 1_000_000):
        source = output_of("csmith", "--seed", str(attempt), *style, cwd=folder)
        output_of(*clang, "-c", "-xc", "-", "-o", module, input=source)
        try:
            output_of(*INTERPRETER, f"--entry-function={entry}", module, timeout=2)
        except subprocess.TimeoutExpired:
            continue
        return module


def linked(modules: list[Path], seeds: range) -> bytes:
    """Several in one module, because starting LLVM's tools costs more than a small program."""
    main = "".join(f"declare i32 @main_{seed}()\n" for seed in seeds) + "define i32 @main() {\n"
    main += "".join(f"  call i32 @main_{seed}()\n" for seed in seeds) + "  ret i32 0\n}\n"
    return output_of("llvm-link-19", *modules, "-", input=main.encode())


def csmith_programs(flags: list[str], seeds: range, folder: Path):
    modules = [csmith_program(flags, seed, folder) for seed in seeds]
    return promoted(linked(modules, seeds), folder), interpret


def csmith_groups(seeds: range) -> list[range]:
    return [seeds[start : start + CSMITH_GROUP] for start in range(0, len(seeds), CSMITH_GROUP)]


def subjects(name: str, first_seed: int) -> Iterator[tuple[str, Subject, int]]:
    """Yields a name, a way to make a module, and the number of programs in it."""
    kind, _, number = name.partition(":")
    seeds = range(first_seed, first_seed + int(number or 0))
    if kind == "random":
        for seed in seeds:
            yield f"random seed {seed}", partial(random_program, seed), 1
    elif kind in CSMITH_FLAGS:
        for group in csmith_groups(seeds):
            make = partial(csmith_programs, CSMITH_FLAGS[kind], group)
            yield f"{kind} seeds {group[0]} to {group[-1]}", make, len(group)
    elif name.endswith((".ll", ".bc")):
        yield name, lambda folder: (Path(name), interpret), 1
    else:
        yield name, partial(corpus_program, *name.split(".")), 1


def report_failure(name: str, error: Exception, folder: Path) -> None:
    cause = (getattr(error, "stderr", None) or b"").decode(errors="replace").split("\n")[0]
    print(f"FAILED {name}: {cause or error} (see {folder})", flush=True)


def run_all(passes, work, jobs: int, circumstance: str) -> int:
    """`work` is what `subjects` yields. Returns the exit status."""
    with ThreadPoolExecutor(jobs) as pool:
        passed = sum(pool.map(lambda each: each[2] * passes(*each[:2]), work))
    total = sum(programs for _, _, programs in work)
    print(f"{passed} of {total} programs behave the same {circumstance}")
    return int(passed < total)


def compare(plugin: Path, domains: list[str], name: str, subject: Subject) -> bool:
    folder = Path(tempfile.mkdtemp(prefix="kildall-"))
    step = "the original"
    try:
        original, run = subject(folder)
        expected = run(original)
        if not expected:
            raise ValueError("it prints nothing")
        tried = set()
        for domain in domains:
            for step in f"kildall-check<domain={domain};explain>", f"kildall-fold<domain={domain}>":
                changed = folder / "changed.bc"
                opt = [corpus.OPT, f"-load-pass-plugin={plugin}", f"-passes={step}"]
                output_of(*opt, original, "-o", changed)
                # Several domains often fold the same values.
                if changed.read_bytes() not in tried and run(changed) != expected:
                    raise ValueError("the output differs")
                tried.add(changed.read_bytes())
    except (subprocess.SubprocessError, ValueError) as error:
        report_failure(f"{name} under {step}", error, folder)
        return False
    shutil.rmtree(folder)
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plugin", type=Path)
    parser.add_argument("subjects", nargs="+")
    parser.add_argument("--domain", action="append", help=f"default: {', '.join(DOMAINS)}")
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    work = [each for name in options.subjects for each in subjects(name, options.first_seed)]
    run = partial(compare, options.plugin.resolve(), options.domain or DOMAINS)
    return run_all(run, work, options.jobs, "under check and under fold")


if __name__ == "__main__":
    sys.exit(main())

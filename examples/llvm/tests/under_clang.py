#!/usr/bin/env python3
"""Compiles programs with `clang -O2 -fpass-plugin`, and compares them with a build without it.

    under_clang.py build/kildall-llvm.so lua zlib sqlite csmith:2000

Each named program runs its workload, with and without sanitizers. `csmith:N` stands for N programs
of Csmith's default size, which also run under kildall-check<domain=precise>. They are kept with
their output beside the corpus, since making them takes as long as testing them.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from itertools import count
from pathlib import Path

from differential import (
    corpus,
    csmith_groups,
    interpret,
    linked,
    output_of,
    report_failure,
    run_all,
)

CSMITH = corpus.CACHE / "csmith"
CSMITH_CLANG = [corpus.CLANG, "-w", "-I/usr/include/csmith"]


def real_program(program: str, flags: list[str], plugin: Path, folder: Path) -> None:
    outputs = []
    for more in [], [f"-fpass-plugin={plugin}"]:
        objects = corpus.compile_objects(program, ["-O2", *flags, *more], folder)
        corpus.link(program, objects, folder / program)
        outputs.append(corpus.workload_output(program, folder / program))
    if not outputs[0] or outputs[0] != outputs[1]:
        raise ValueError("the output differs")


def csmith_case(seed: int, folder: Path) -> tuple[Path, bytes]:
    """A program and what it prints. One that does not end is replaced by that of a later seed."""
    source, expected = CSMITH / f"{seed}.c", CSMITH / f"{seed}.txt"
    CSMITH.mkdir(parents=True, exist_ok=True)
    for attempt in count(seed, 1_000_000):
        if expected.exists():
            return source, expected.read_bytes()
        source.write_bytes(output_of("csmith", "--seed", str(attempt), "--no-argc", cwd=folder))
        output_of(*CSMITH_CLANG, source, "-o", folder / "plain")
        try:
            expected.write_bytes(output_of(folder / "plain", timeout=0.25))
        except subprocess.TimeoutExpired:
            continue


def csmith_programs(seeds: range, plugin: Path, folder: Path) -> None:
    sources, outputs = zip(*(csmith_case(seed, folder) for seed in seeds), strict=True)
    flags = ["-O2", f"-fpass-plugin={plugin}", "-c", "-emit-llvm"]
    modules = [folder / f"{seed}.bc" for seed in seeds]
    for seed, source, module in zip(seeds, sources, modules, strict=True):
        output_of(*CSMITH_CLANG, *flags, f"-Dmain=main_{seed}", source, "-o", module)
    folded, checked = folder / "folded.bc", folder / "checked.bc"
    folded.write_bytes(linked(modules, seeds))
    check = "-passes=kildall-check<domain=precise;explain>"
    output_of(corpus.OPT, f"-load-pass-plugin={plugin}", check, folded, "-o", checked)
    for module in folded, checked:
        if interpret(module) != b"".join(outputs):
            raise ValueError(f"the output of {module.name} differs")


def subjects(name: str):
    """Yields a name, a test, and the number of programs in it."""
    kind, _, number = name.partition(":")
    if kind == "csmith":
        for seeds in csmith_groups(range(1, int(number) + 1)):
            yield (
                f"csmith seeds {seeds[0]} to {seeds[-1]}",
                partial(csmith_programs, seeds),
                len(seeds),
            )
    else:
        yield name, partial(real_program, name, []), 1
        yield f"sanitized {name}", partial(real_program, name, corpus.SANITIZERS), 1


def passes(plugin: Path, name: str, test) -> bool:
    folder = Path(tempfile.mkdtemp(prefix="kildall-"))
    try:
        test(plugin, folder)
    except (subprocess.SubprocessError, ValueError) as error:
        report_failure(name, error, folder)
        return False
    shutil.rmtree(folder)
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plugin", type=Path)
    parser.add_argument("subjects", nargs="+")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    work = [each for name in options.subjects for each in subjects(name)]
    run = partial(passes, options.plugin.resolve())
    return run_all(run, work, options.jobs, "with the plugin")


if __name__ == "__main__":
    sys.exit(main())

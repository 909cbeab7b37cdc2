#!/usr/bin/env python3
"""What the plugin gains and costs under clang -O2 with sanitizers. benches/run.py starts this."""

import json
import os
import re
import resource
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean, mean, median

ROOT = Path(__file__).resolve().parents[2]
OUTPUT = ROOT / "build" / "bench" / "checks"
sys.path.insert(0, str(ROOT / "benches"))
import corpus

PLUGIN = os.environ.get("KILDALL_PLUGIN")
ROUNDS = int(os.environ.get("KILDALL_BENCH_ROUNDS", "3"))
SANITIZED = ["-O2", *corpus.SANITIZERS]
SIDES = {"plain": [], "ours": [f"-fpass-plugin={PLUGIN or ROOT / 'build' / 'kildall-llvm.so'}"]}
Row = dict[str, object]


def clang(flags: list[str], language: str, text: str) -> str:
    command = [corpus.CLANG, *flags, "-w", "-S", "-emit-llvm", "-x", language, "-", "-o", "-"]
    return subprocess.check_output(command, input=text, text=True)


def with_numbered_checks(program: str, unit: str) -> str:
    """IR before any pass, in which each check fails into a function of its own."""
    flags = [*SANITIZED, "-mllvm", "-ubsan-unique-traps", "-Xclang", "-disable-llvm-passes"]
    module = clang([*flags, *corpus.include_flags(program)], "c", unit)
    first, *rest = re.split(r"call void @llvm\.ubsantrap\(i8 -?\d+\)", module)
    calls = (f"call void @failed.{number}(){text}" for number, text in enumerate(rest))
    promises = "cold noreturn nounwind memory(inaccessiblemem: write)"
    functions = (f"declare void @failed.{number}() {promises}\n" for number in range(len(rest)))
    return "".join([first, *calls, *functions])


def checks_left(modules: list[str], flags: list[str]) -> int:
    optimised = (clang(["-O2", *flags], "ir", module) for module in modules)
    return sum(len(set(re.findall(r"call void @failed\.(\d+)", module))) for module in optimised)


def count_checks() -> Row:
    row: Row = {"name": "checks/removed"}
    shares = []
    for program in corpus.COMPILED_PROGRAMS:
        modules = [with_numbered_checks(program, unit) for unit in corpus.units(program)]
        plain, ours = (checks_left(modules, flags) for flags in SIDES.values())
        shares.append(100 * (plain - ours) / plain)
        row |= {f"{program} plain": plain, f"{program} ours": ours}
        row[f"{program} %"] = round(shares[-1], 1)
    return row | {"ratio": round(mean(shares), 1), "at least": 15}


def seconds_in_children(work: Callable[[], object]) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    work()
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def race(rounds: int, work: dict[str, Callable[[], object]]) -> dict[str, float]:
    times = [{side: seconds_in_children(run) for side, run in work.items()} for _ in range(rounds)]
    return {side: median(each[side] for each in times) for side in work}


def code_bytes(objects: list[Path]) -> int:
    totals = subprocess.check_output(["size", "--totals", *objects], text=True)
    return int(totals.splitlines()[-1].split()[0])


def time_program(program: str) -> tuple[float, Row]:
    folders = {side: OUTPUT / f"{program}-{side}" for side in SIDES}
    compiling = race(
        ROUNDS,
        {
            side: partial(corpus.compile_objects, program, [*SANITIZED, *flags], folders[side])
            for side, flags in SIDES.items()
        },
    )
    row: Row = {}
    runs: dict[str, Callable[[], object]] = {}
    for side, folder in folders.items():
        objects = sorted(folder.glob("*.o"))
        corpus.link(program, objects, folder / program)
        runs[side] = partial(corpus.workload_output, program, folder / program)
        row[f"{program} {side} compile s"] = round(compiling[side], 2)
        row[f"{program} {side} KiB"] = code_bytes(objects) // 1024
    if runs["plain"]() != runs["ours"]():
        sys.exit(f"{program} prints something else with the plugin")
    for side, seconds in race(15, runs).items():
        row[f"{program} {side} run ms"] = round(1000 * seconds, 1)
    return compiling["ours"] / compiling["plain"], row


def time_programs() -> Row:
    ratios, rows = zip(*map(time_program, corpus.COMPILED_PROGRAMS), strict=True)
    details = {key: value for row in rows for key, value in row.items()}
    ratio = round(geometric_mean(ratios), 3)
    return {"name": "checks/compile-time", "ratio": ratio, "at most": 1.2} | details


def main() -> None:
    if not PLUGIN:
        subprocess.run(["make", "llvm"], cwd=ROOT, stdout=sys.stderr, check=True)
    for name, measure in ("checks/removed", count_checks), ("checks/compile-time", time_programs):
        if name in os.environ["KILDALL_BENCH_ROWS"].split():
            print(json.dumps(measure()), flush=True)


if __name__ == "__main__":
    main()

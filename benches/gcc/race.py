#!/usr/bin/env python3
"""Races Kildall against GCC's own liveness solver, inside GCC. benches/run.py starts this."""

import json
import os
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, median

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = ROOT / "examples" / "gcc"
OUTPUT = ROOT / "build" / "bench" / "gcc"
sys.path[:0] = [str(ROOT / "benches"), str(EXAMPLE)]
import compare
import corpus

WANTED = os.environ["KILDALL_BENCH_ROWS"].split()
COLD_ROUNDS = int(os.environ.get("KILDALL_BENCH_ROUNDS", "3"))


@dataclass
class Timing:
    """One line of timing.cpp's output."""

    solving: float
    with_lists: float
    checksum: int


def build_plugin(source: Path, name: str) -> Path:
    headers = subprocess.check_output([compare.GCC, "-print-file-name=plugin"], text=True).strip()
    flags = ["-std=c++17", "-O2", "-shared", "-fPIC", "-fno-rtti", "-fno-exceptions"]
    flags += ["-fno-plt", "-fvisibility-inlines-hidden", "-Wl,--gc-sections"]
    flags += ["-Wall", "-Wextra", "-Werror", "-isystem", f"{headers}/include"]
    flags += [f"-I{path}" for path in (ROOT / "include", ROOT / "benches" / "common", EXAMPLE)]
    plugin = OUTPUT / f"{name}.so"
    libraries = [os.environ["KILDALL_ARCHIVE"], "-Wl,--exclude-libs,ALL", "-lpthread", "-ldl"]
    subprocess.run(["g++-12", *flags, source, *libraries, "-o", plugin], check=True)
    return plugin


def whole_program(program: str) -> tuple[Path, list[str]]:
    """One source file with all of a program, and the flags that it needs."""
    source = OUTPUT / f"{program}.c"
    source.write_text(corpus.translation_unit(program))
    return source, [f"-I{corpus.sources(program)}"]


def measure(plugin: Path, program: str, modes: list[str]) -> dict[str, list[Timing]]:
    """Compiles once for each mode. Gives each side's median for each function."""
    compilations = defaultdict(list)
    for mode in modes:
        result = compare.compile_with(plugin, [mode], *whole_program(program))
        if result.returncode != 0:
            sys.exit(result.stderr)
        timings = defaultdict(list)
        for side, solving, with_lists, checksum in map(str.split, result.stdout.splitlines()):
            timings[side].append(Timing(float(solving), float(with_lists), int(checksum)))
        for side, functions in timings.items():
            compilations[side].append(functions)
    answers = {tuple(t.checksum for t in each) for side in compilations.values() for each in side}
    if len(answers) != 1:
        sys.exit(f"the live sets of {program} differ")
    return {
        side: [median_timing(rounds) for rounds in zip(*each, strict=True)]
        for side, each in compilations.items()
    }


def median_timing(rounds: tuple[Timing, ...]) -> Timing:
    solving = median(each.solving for each in rounds)
    return Timing(solving, median(each.with_lists for each in rounds), rounds[0].checksum)


def race(name: str, target: float, plugin: Path, modes: list[str]) -> dict[str, object]:
    row: dict[str, object] = {"name": name, "at least": target}
    ratios = []
    ratios_with_lists = []
    for program in corpus.PROGRAMS:
        sides = measure(plugin, program, modes)
        solving = {side: sum(t.solving for t in sides[side]) for side in sides}
        with_lists = {side: sum(t.with_lists for t in sides[side]) for side in sides}
        ratios.append(solving["peer"] / solving["ours"])
        ratios_with_lists.append(with_lists["peer"] / with_lists["ours"])
        row[f"{program} functions"] = len(sides["ours"])
        for side in sides:
            row[f"{program} {side} ms"] = round(solving[side] * 1e3, 2)
    row["ratio"] = round(geometric_mean(ratios), 3)
    row["ratio with lists"] = round(geometric_mean(ratios_with_lists), 3)
    return row


def compare_all() -> int:
    """The number of sets that the example found equal to GCC's, at all the passes that it tries."""
    plugin = build_plugin(EXAMPLE / "Plugin.cpp", "kildall")
    inputs = [whole_program(program) for program in corpus.PROGRAMS]
    inputs += [(compare.SAMPLES / "exceptions.cpp", f) for f in ([], ["-fnon-call-exceptions"])]
    return sum(compare.compare(plugin, source, flags)[1] for source, flags in inputs)


def main() -> None:
    OUTPUT.mkdir(parents=True, exist_ok=True)
    plugin = build_plugin(Path(__file__).with_name("timing.cpp"), "timing")
    if "liveness/gcc" in WANTED:
        row = race("liveness/gcc", 2, plugin, ["warm"])
        print(json.dumps({**row, "sets equal to GCC's": compare_all()}))
    if "liveness-cold/gcc" in WANTED:
        # Each side has compilations of its own, so that neither warms the caches for the other.
        print(json.dumps(race("liveness-cold/gcc", 1, plugin, ["peer", "ours"] * COLD_ROUNDS)))


if __name__ == "__main__":
    main()

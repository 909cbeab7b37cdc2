#!/usr/bin/env python3
"""Builds and runs the benchmarks, prints a table and writes build/bench.json.

A benchmark program (see benchmark.py) prints one JSON object per row. `name` is required. A row
that compares has a `ratio`, the peer's time over ours, and may have a target, `at least` or
`at most`. Other keys are details. bench.json holds the rows with a ratio, bench-reports.json the
rest. A program finds the rows that are wanted in $KILDALL_BENCH_ROWS, and exits with an error
when the two sides disagree.
"""

import argparse
import fnmatch
import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path
from typing import Any

import benchmark
from corpus import ROOT

Row = dict[str, Any]
BUILD = ROOT / "build"
COLUMNS = ("name", "ratio", "at least", "at most")


def build_library() -> Path:
    environment = {"CARGO_TARGET_DIR": str(ROOT / "target"), **os.environ}
    environment["KILDALL_PROFILE"] = "release"
    subprocess.run([ROOT / "scripts" / "library.sh", BUILD], env=environment, check=True)
    return BUILD / "libkildall.a"


def run(command: list[str], names: list[str], library: Path) -> list[Row]:
    settings = {"KILDALL_BENCH_ROWS": " ".join(names), "KILDALL_ARCHIVE": str(library)}
    output = subprocess.check_output(command, cwd=ROOT, env={**os.environ, **settings}, text=True)
    return [json.loads(line) for line in output.splitlines() if line.startswith("{")]


def target(row: Row) -> str:
    if "at least" in row:
        return f">= {row['at least']:<5} {'met' if row['ratio'] >= row['at least'] else 'MISSED'}"
    if "at most" in row:
        return f"<= {row['at most']:<5} {'met' if row['ratio'] <= row['at most'] else 'MISSED'}"
    return ""


def print_table(rows: list[Row]) -> None:
    print(f"\n{'name':<28}{'ratio':>10}   target")
    for row in rows:
        if "ratio" in row:
            print(f"{row['name']:<28}{row['ratio']:>10.2f}   {target(row)}".rstrip())
    for row in rows:
        details = [f"{key} {value}" for key, value in row.items() if key not in COLUMNS]
        if details:
            # Lines break between details, not inside one.
            text = ", ".join(detail.replace(" ", "\0") for detail in details)
            lines = textwrap.wrap(text, 96, break_long_words=False, break_on_hyphens=False)
            print("\n    ".join([f"\n{row['name']}", *lines]).replace("\0", " "), end="")
    print()


def main() -> int:
    parser = argparse.ArgumentParser(description="Runs Kildall's benchmarks.")
    parser.add_argument("rows", nargs="*", default=["*"], help="names or patterns, as in '*/llvm'")
    parser.add_argument("--library", type=Path, help="a libkildall.a to use, not building one")
    parser.add_argument("--list", action="store_true", help="print the names of the rows")
    options = parser.parse_args()

    benchmarks = benchmark.find_all()
    known = [name for each in benchmarks for name in each.rows]
    if options.list:
        print(*known, sep="\n")
        return 0
    wanted: set[str] = set()
    for pattern in options.rows:
        matches = fnmatch.filter(known, pattern)
        if not matches:
            parser.error(f"no row matches '{pattern}': see --list")
        wanted.update(matches)

    library = options.library.resolve() if options.library else build_library()
    rows: list[Row] = []
    failed = False
    for each in benchmarks:
        names = [name for name in each.rows if name in wanted]
        if names:
            print(f"running {', '.join(names)}", file=sys.stderr)
            try:
                rows += run(each.prepare(library), names, library)
            except subprocess.CalledProcessError as error:
                print(f"error: benches/{each.folder.name}: {error}", file=sys.stderr)
                failed = True

    print_table(rows)
    BUILD.mkdir(exist_ok=True)
    for file, has_ratio in (("bench.json", True), ("bench-reports.json", False)):
        selected = [row for row in rows if ("ratio" in row) == has_ratio]
        (BUILD / file).write_text(json.dumps(selected, indent=1) + "\n")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())

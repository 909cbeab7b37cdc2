#!/usr/bin/env python3
"""Tries the unit tests on a shard of the mutants that cargo-mutants lists for solvers and domains.

Each mutant meets only the tests that reach it, quickest first. The sources are never changed.
"""

from __future__ import annotations

import argparse
import collections
import json
import os
import re
import resource
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from switches import Mutant, Tree

OUT = Path(__file__).resolve().parents[2] / "mutants.out"
COPY = OUT / "tree"
CHECK, BUILD = ["check", "--profile=test"], ["test", "--no-run"]
MEMORY = 4 << 30
Diagnostic = dict[str, Any]


def output(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def cargo(command: list[str]) -> tuple[list[Diagnostic], str]:
    """Returns the errors, and the test program if one was built."""
    flags = ["--locked", "--lib", "--no-default-features", "--message-format=json"]
    run = subprocess.run(
        ["cargo", *command, *flags], cwd=COPY, capture_output=True, text=True, check=False
    )
    records = [json.loads(line) for line in run.stdout.splitlines()]
    errors = [
        each["message"] for each in records if each.get("message", {}).get("level") == "error"
    ]
    if run.returncode and not errors:
        sys.exit(run.stderr)
    return errors, next((each["executable"] for each in records if each.get("executable")), "")


def places_of(error: Diagnostic) -> Iterator[tuple[str, int]]:
    for span in error["spans"]:
        place = span
        while place:
            yield place["file_name"], place["byte_start"]
            place = (place["expansion"] or {}).get("span")


def record(mutant: Mutant, outcome: str) -> None:
    mutant.outcome = outcome
    print(f"{outcome:8} {mutant.name}", flush=True)


def build_viable(tree: Tree, switched: list[Mutant]) -> tuple[list[Mutant], str]:
    """Drops the mutants that do not compile, and returns the rest with their test program."""
    for command in CHECK, BUILD:
        while True:
            places = tree.write(switched)
            errors, program = cargo(command)
            if not errors:
                break
            blamed = {place for error in errors for place in places_of(error)}
            for mutant in switched:
                if any(file == mutant.file and at in places[mutant.number] for file, at in blamed):
                    record(mutant, "unviable")
            if not any(mutant.outcome for mutant in switched):
                sys.exit("".join(error["rendered"] for error in errors))
            switched = [mutant for mutant in switched if not mutant.outcome]
    return switched, program


def failure_of(program: str, test: str, seconds: float, **variables: str) -> str | None:
    def limit() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    try:
        run = subprocess.run(
            [program, "--exact", test],
            cwd=COPY,
            env=os.environ | variables,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            timeout=seconds,
            preexec_fn=limit,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return "timeout"
    return "caught" if run.returncode else None


def survey(program: str, pattern: str) -> tuple[dict[str, float], dict[int, list[str]]]:
    """Each test's seconds, and the tests that reach each mutant."""
    durations, reaching, log = {}, collections.defaultdict(list), OUT / "reached"
    for test in re.findall(r"(?m)^(\S+): test$", output(program, "--list")):
        if re.search(pattern, test):
            log.write_text("")
            start = time.monotonic()
            if failure_of(program, test, 600, REACHED=str(log)):
                sys.exit(f"error: {test} fails without a mutant")
            durations[test] = time.monotonic() - start
            for number in set(log.read_text().split()):
                reaching[int(number)].append(test)
    return durations, reaching


def try_mutant(
    mutant: Mutant, program: str, tests: Iterable[str], durations: dict[str, float]
) -> None:
    failures = (
        failure_of(program, test, 5 + 5 * durations[test], MUTANT=str(mutant.number))
        for test in sorted(tests, key=durations.__getitem__)
    )
    record(mutant, next(filter(None, failures), "missed"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shard", nargs="?", default="0/24", help="K/N: every Nth, from the Kth on")
    parser.add_argument("--mutants", default="", help="a pattern that their names must match")
    parser.add_argument("--tests", default="", help="a pattern that their names must match")
    arguments = parser.parse_args()
    os.chdir(OUT.parent)
    os.environ.update(CARGO_TARGET_DIR=str(OUT / "target"), RUST_BACKTRACE="0")

    names = output("git", "ls-files", "--cached", "--others", "--exclude-standard").splitlines()
    sources = {name: Path(name).read_bytes() for name in names if Path(name).is_file()}
    folders = ("problem", "engine", "solve", "inspect", "domain")
    choice = [*(f"--file=src/{folder}/**" for folder in folders), "--sharding=round-robin"]
    listing = output("cargo", "mutants", "--list", "--json", *choice, "--shard", arguments.shard)
    entries = [
        entry for entry in json.loads(listing) if re.search(arguments.mutants, entry["name"])
    ]
    mutants = [
        Mutant.listed(number, entry, sources[entry["file"]].decode())
        for number, entry in enumerate(entries)
    ]

    tree = Tree(COPY, sources, len(mutants))
    switched, program = build_viable(tree, [mutant for mutant in mutants if mutant.switch])
    durations, reaching = survey(program, arguments.tests)
    for mutant in switched:
        try_mutant(mutant, program, reaching[mutant.number], durations)
    for mutant in [each for each in mutants if not each.switch]:
        tree.write(switched, mutant)
        errors, program = cargo(CHECK)
        if not errors:
            errors, program = cargo(BUILD)
        if errors:
            record(mutant, "unviable")
        else:
            try_mutant(mutant, program, durations, durations)
    print(dict(collections.Counter(mutant.outcome for mutant in mutants)))


if __name__ == "__main__":
    main()

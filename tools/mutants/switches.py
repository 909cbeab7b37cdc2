"""Puts many mutants into one copy of the sources, each behind a switch at the start of its function.

A build for each mutant would take most of a run's time.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

#: MUTANT in the environment turns one switch on. REACHED names a file that lists those that were met.
RUNTIME = """
use std::sync::atomic::{AtomicU8 as Switch, Ordering::Relaxed};
static SWITCHES: [Switch; COUNT] = [const { Switch::new(0) }; COUNT];
#[inline(always)]
fn is_mutant(number: usize) -> bool {
    #[cold]
    #[inline(never)]
    fn ask(number: usize) -> bool {
        if let Ok(log) = std::env::var("REACHED") {
            let mut log = std::fs::File::options().append(true).open(log).unwrap();
            std::io::Write::write_all(&mut log, format!("{number} ").as_bytes()).unwrap();
        }
        let is_on = std::env::var("MUTANT") == Ok(number.to_string());
        SWITCHES[number].store(1 + u8::from(is_on), Relaxed);
        is_on
    }
    let state = SWITCHES[number].load(Relaxed);
    state != 1 && (state == 2 || ask(number))
}
"""


def _offset(text: str, line: int, column: int) -> int:
    return sum(len(each) + 1 for each in text.split("\n")[: line - 1]) + column - 1


def _patched(text: str, diff: str) -> str:
    lines, done = text.splitlines(keepends=True), 0
    result: list[str] = []
    for line in diff.splitlines(keepends=True)[2:]:
        if hunk := re.match(r"@@ -(\d+)", line):
            result += lines[done : int(hunk[1]) - 1]
            done = int(hunk[1]) - 1
        else:
            result += [line[1:]] if line[0] in " +" else []
            done += line[0] in " -"
    return "".join(result + lines[done:])


@dataclass
class Mutant:
    number: int
    name: str
    file: str
    #: The whole file with this mutant alone.
    text: str
    #: Where its switch goes, and the switch. A constant or an opaque result takes none.
    switch: tuple[int, str] | None = None
    outcome: str | None = None

    @staticmethod
    def listed(number: int, entry: dict[str, Any], source: str) -> Mutant:
        """From an entry of `cargo mutants --list --json`."""
        mutant = Mutant(number, entry["name"], entry["file"], _patched(source, entry["diff"]))
        if (function := entry["function"]) and "impl " not in function["return_type"]:
            first = _offset(source, function["span"]["start"]["line"], 1)
            signature = next(re.compile(r"(?m)^[^/\n]*\bfn ").finditer(source, first)).end()
            start = source.index("{", signature)
            while source.count("(", signature, start) > source.count(")", signature, start):
                start = source.index("{", start + 1)  # That one was in a parameter's pattern.
            end = _offset(source, **function["span"]["end"]) + len(mutant.text) - len(source)
            body = mutant.text[start:end]
            mutant.switch = start + 1, f"\nif crate::is_mutant({number}) {{ return {body}; }}\n"
        return mutant


@dataclass
class Tree:
    """The copy of the sources."""

    folder: Path
    sources: dict[str, bytes]
    mutant_count: int

    def write(self, switched: list[Mutant], alone: Mutant | None = None) -> dict[int, range]:
        """Returns the bytes of each mutant's switch in its file."""
        files, places = dict(self.sources), {}
        for name in {mutant.file for mutant in switched}:
            text, result, done = self.sources[name].decode(), b"", 0
            here = [
                (each.switch, each.number) for each in switched if each.switch and each.file == name
            ]
            for (start, code), number in sorted(here):
                result += text[done:start].encode()
                places[number] = range(len(result), len(result) + len(code.encode()))
                result, done = result + code.encode(), start
            files[name] = result + text[done:].encode()
        if alone:
            files[alone.file] = alone.text.encode()
        files["src/lib.rs"] += RUNTIME.replace("COUNT", str(self.mutant_count)).encode()
        for name, content in files.items():
            path = self.folder / name
            if not path.exists() or path.read_bytes() != content:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
        return places

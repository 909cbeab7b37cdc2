"""Compiles or runs every code sample in README.md and docs/*.md.

Usage: samples.py BUILD, where the folder BUILD holds the C libraries.

A `kd` block is solved and a `python` block is run. A `c`, `cpp`, `rust` or `cmake` block is an
excerpt of a file in examples/, which other tests build, or else a whole program, which is run.
"""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CARGO_OUT = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve() / "debug"
NOT_CODE = {"", "text", "sh", "console", "json", "toml", "dot", "mermaid"}
EXAMPLE_FILES = {"c": "*.c", "cpp": "*.[ch]pp", "rust": "*.rs", "cmake": "CMakeLists.txt"}
FENCE = re.compile(r"^( *)```(\S*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


@dataclass
class Sample:
    place: str
    language: str
    code: str


def samples() -> Iterator[Sample]:
    for page in [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]:
        text = page.read_text(encoding="utf-8")
        for block in FENCE.finditer(text):
            indent, language, code = block.groups()
            line = text.count("\n", 0, block.start()) + 1
            if language not in NOT_CODE:
                code = re.sub(f"(?m)^{indent}", "", code)
                yield Sample(f"{page.relative_to(ROOT)}:{line}", language, code)


def unindented(code: str) -> str:
    return "\n" + "".join(line.strip() + "\n" for line in code.splitlines())


def is_excerpt(sample: Sample) -> bool:
    pattern = EXAMPLE_FILES.get(sample.language)
    return pattern is not None and any(
        unindented(sample.code) in unindented(example.read_text(encoding="utf-8"))
        for example in (ROOT / "examples").rglob(pattern)
    )


def commands(language: str, source: Path, build: Path) -> list[list[str | Path]]:
    """The commands that check a whole program, or none if the language has no such check."""
    program = source.with_suffix("")
    link: list[str | Path] = [source, build / "libkildall.a", "-lpthread", "-lm", "-ldl"]
    host = ["-Wall", "-Wextra", "-Werror", f"-I{ROOT}/include", *link, "-o", program]
    crate = [f"--extern=kildall={CARGO_OUT}/libkildall.rlib", f"-L{CARGO_OUT}/deps"]
    by_language: dict[str, list[list[str | Path]]] = {
        "kd": [[CARGO_OUT / "kildall", "solve", source]],
        "python": [[sys.executable, source]],
        "c": [["cc", "-std=c99", *host], [program]],
        "cpp": [["c++", "-std=c++17", *host], [program]],
        "rust": [["rustc", "--edition=2024", *crate, source, "-o", program], [program]],
    }
    return by_language.get(language, [])


def fault(sample: Sample, build: Path) -> str | None:
    if is_excerpt(sample):
        return None
    environment = os.environ | {
        "PYTHONPATH": str(ROOT / "python"),
        "KILDALL_LIBRARY": str(build / "libkildall.so"),
    }
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, f"sample.{sample.language}")
        source.write_text(sample.code, encoding="utf-8")
        steps = commands(sample.language, source, build)
        if not steps:
            return f"this `{sample.language}` block is no excerpt of an example and cannot be run"
        for step in steps:
            run = subprocess.run(
                step,
                cwd=ROOT,
                env=environment,
                capture_output=True,
                text=True,
                timeout=120,
                check=False,
            )
            if run.returncode != 0:
                return f"{step[0]} exited with {run.returncode}\n{run.stdout}{run.stderr}"
    return None


def main() -> int:
    build = Path(sys.argv[1]).resolve()
    subprocess.run(["cargo", "build", "--locked", "--quiet"], cwd=ROOT, check=True)
    results = [(sample, fault(sample, build)) for sample in samples()]
    faults = [f"{sample.place}: {message}" for sample, message in results if message]
    print(*faults, f"samples: {len(results) - len(faults)} passed, {len(faults)} failed", sep="\n")
    return 1 if faults or not results else 0


if __name__ == "__main__":
    sys.exit(main())

"""Runs GCC with the plugin, which holds every live set against GCC's own."""

import re
import subprocess
import sys
from pathlib import Path

GCC = "gcc-12"
SAMPLES = Path(__file__).resolve().parent / "tests"
# Three passes up to register allocation, and four after it.
PASSES = ("cse1", "combine", "ira", "postreload", "peephole2", "sched2", "alignments")
REPORT = re.compile(r"kildall: before (\S+): (\d+) functions, (\d+) sets compared, 0 differ")


def compile_with(
    plugin: Path, arguments: list[str], source: Path, flags: list[str]
) -> subprocess.CompletedProcess[str]:
    command = [GCC, "-O2", "-w", "-S", "-o", "/dev/null", f"-fplugin={plugin}"]
    command += [f"-fplugin-arg-{plugin.stem}-{argument}" for argument in arguments]
    return subprocess.run([*command, *flags, source], text=True, capture_output=True, check=False)


def compare(plugin: Path, source: Path, flags: list[str]) -> tuple[int, int]:
    """The functions, and the sets over all passes. Exits on a difference or an idle pass."""
    result = compile_with(plugin, ["check", *(f"before={name}" for name in PASSES)], source, flags)
    reports = REPORT.findall(result.stderr)
    equal = {name for name, functions, sets in reports if int(functions) > 0 and int(sets) > 0}
    if result.returncode != 0 or equal != set(PASSES):
        sys.exit(
            f"{result.stderr}\n{source.name}: not every pass compared sets and found them equal"
        )
    return int(reports[0][1]), sum(int(sets) for _, _, sets in reports)

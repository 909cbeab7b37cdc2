#!/usr/bin/env python3
"""usage: sample.py PLUGIN

Compares the plugin's sets with GCC's on a sample, and tries its printing and its refusals.
"""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
sys.path[:0] = [str(ROOT / "benches"), str(ROOT / "examples" / "gcc")]
import corpus
from compare import SAMPLES, compare, compile_with

plugin = Path(sys.argv[1]).absolute()
corners = SAMPLES / "corners.c"
exceptions = SAMPLES / "exceptions.cpp"
lua = corpus.sources("lua")

for source, flags in [
    *((lua / name, []) for name in ("ldo.c", "lstrlib.c", "lvm.c")),
    (corners, []),
    (corners, ["-O1", "-g", "-fPIC", "-fno-omit-frame-pointer"]),
    (exceptions, []),
    (exceptions, ["-fnon-call-exceptions"]),
]:
    functions, sets = compare(plugin, source, flags)
    print(source.name, *flags, f"has {functions} functions and {sets} equal sets")

printed = compile_with(plugin, [], corners, []).stderr
assert re.search(r"^spin: block 2 out:( \d+)+$", printed, re.MULTILINE), printed
assert "spin: block 1 out:\n" in printed, printed

for argument, message in [
    ("chekc", "chekc"),
    ("before", "before=PASS"),
    ("before=nowhere", "nowhere"),
    ("before=vregs", "no local sets"),
    ("before=final", "no local sets"),
]:
    result = compile_with(plugin, [argument], corners, [])
    assert result.returncode == 1 and message in result.stderr, (argument, result.stderr)

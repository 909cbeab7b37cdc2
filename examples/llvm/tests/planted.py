#!/usr/bin/env python3
"""usage: planted.py PLUGIN

Shows that kildall-check catches each kind of false fact.
"""

import signal
import subprocess
import sys
from pathlib import Path

SOURCE = Path(__file__).with_suffix(".ll")
# The domain, a piece of the instrumented program, what replaces it, and the fact that breaks.
PLANTS = [
    ("interval", "and i32 %x, 100", "and i32 %x, 101", "bound: %plant in [0, 100]"),
    ("known-bits", "or i32 %x, 8", "or i32 %x, 2", "bits: %plant"),
    ("interval+congruence", "mul i32 %small, 7", "mul i32 %small, 6", "congruence: %plant"),
    ("octagon", "add i32 %small, 3", "add i32 %small, 4", "relation: at %next"),
    ("interval", "i32 300, label", "i32 117, label", "reachability: at %plant: unreachable"),
]


def run(module: str) -> subprocess.CompletedProcess:
    return subprocess.run(
        ["lli-19", "-O0"], input=module, text=True, capture_output=True, check=False
    )


for domain, piece, replacement, broken in PLANTS:
    for explain in ("", ";explain"):
        opt = ["opt-19", f"-load-pass-plugin={sys.argv[1]}", "-S", SOURCE]
        module = subprocess.check_output(
            [*opt, f"-passes=kildall-check<domain={domain}{explain}>"], text=True
        )
        assert run(module).returncode == 0, f"a true fact of {domain} trapped"
        assert module.count(piece) == 1, piece
        planted = run(module.replace(piece, replacement))
        assert -planted.returncode in (signal.SIGILL, signal.SIGTRAP), f"missed: {broken}"
        assert (f"false fact in {broken}" in planted.stderr) == bool(explain), planted.stderr
    print(f"caught: {planted.stderr.splitlines()[0]}")

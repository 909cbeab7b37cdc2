#!/usr/bin/env python3
"""Builds the corpus of real input: SQLite and Lua as LLVM 19 bitcode.

    corpus.py [lua.ssa sqlite.O2 ...]

prints the path of each named file (by default the `memory` and `ssa` forms of both programs),
making it first if it is missing. Files are kept in build/corpus, or in $KILDALL_CORPUS.

    memory   as clang emits it, every local variable in a stack slot
    ssa      after mem2reg
    O2       after clang -O2
"""

import fcntl
import functools
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FILES = ROOT / "benches" / "corpus"
CACHE = Path(os.environ.get("KILDALL_CORPUS", ROOT / "build" / "corpus")).resolve()
CLANG = os.environ.get("KILDALL_CLANG", "clang-19")
OPT = os.environ.get("KILDALL_OPT", "opt-19")

PROGRAMS = ("sqlite", "lua")
WORKLOADS = {"sqlite": FILES / "workload.sql", "lua": FILES / "workload.lua"}
# Without the second flag clang marks every function `optnone`, and passes skip it.
UNOPTIMISED = ["-O0", "-Xclang", "-disable-O0-optnone"]
FORM_FLAGS = {"memory": UNOPTIMISED, "O2": ["-O2"]}


@functools.cache
def crate(name: str) -> Path:
    """The unpacked sources of a pinned crate, which cargo downloads on first use."""
    command = ["cargo", "metadata", "--locked", "--format-version=1"]
    metadata = json.loads(subprocess.check_output(command, cwd=FILES))
    (package,) = (p for p in metadata["packages"] if p["name"] == name)
    return Path(package["manifest_path"]).parent


def sources(program: str) -> Path:
    """The folder with a program's C files and headers."""
    if program == "sqlite":
        return crate("libsqlite3-sys") / "sqlite3"
    return crate("lua-src") / "lua-5.4.9"


def translation_unit(program: str) -> str:
    """C text that includes the whole library."""
    if program == "sqlite":
        return '#include "sqlite3.c"\n'
    files = sorted(sources(program).glob("*.c"))
    prelude = '#define LUA_CORE\n#define LUA_LIB\n#define LUA_USE_POSIX\n#include "lprefix.h"\n'
    return prelude + "".join(f'#include "{file.name}"\n' for file in files)


def make(program: str, form: str, output: Path) -> None:
    if form == "ssa":
        memory = bitcode(program, "memory")
        subprocess.run([OPT, "-passes=mem2reg", memory, "-o", output], check=True)
        return
    flags = [*FORM_FLAGS[form], "-w", "-I", str(sources(program)), "-c", "-emit-llvm"]
    command = [CLANG, *flags, "-x", "c", "-", "-o", str(output)]
    subprocess.run(command, input=translation_unit(program), text=True, check=True)


def bitcode(program: str, form: str) -> Path:
    """The path of one form of one program. Safe to call from several processes at once."""
    path = CACHE / f"{program}.{form}.bc"
    CACHE.mkdir(parents=True, exist_ok=True)
    with path.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not path.exists():
            partial = path.with_suffix(".partial")
            make(program, form, partial)
            partial.rename(path)
    return path


def both(form: str) -> list[Path]:
    """One form of each of PROGRAMS."""
    with ThreadPoolExecutor() as pool:
        return list(pool.map(lambda program: bitcode(program, form), PROGRAMS))


def run_workload(program: str, module: Path, executable: Path) -> bytes:
    """Links a module with the program's `main` and returns what its workload prints."""
    main = FILES / f"{program}_main.c"
    link = [CLANG, "-O0", "-w", "-I", str(sources(program)), str(module), str(main), "-lm"]
    subprocess.run([*link, "-o", executable], check=True)
    return subprocess.check_output([executable, WORKLOADS[program]], timeout=600)


def main(names: list[str]) -> None:
    known = [f"{program}.{form}" for form in ("memory", "ssa", "O2") for program in PROGRAMS]
    for name in names or known[:4]:
        if name not in known:
            sys.exit(f"unknown corpus file '{name}': choose from {', '.join(known)}")
        program, form = name.split(".")
        print(bitcode(program, form))


if __name__ == "__main__":
    main(sys.argv[1:])

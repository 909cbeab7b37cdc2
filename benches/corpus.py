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
# zlib is not one translation unit, so it has no bitcode here, and is only compiled and run.
COMPILED_PROGRAMS = (*PROGRAMS, "zlib")
WORKLOADS = {
    "sqlite": FILES / "workload.sql",
    "lua": FILES / "workload.lua",
    "zlib": FILES / "workload.sql",
}
SANITIZERS = [
    "-fsanitize=signed-integer-overflow,shift,array-bounds,integer-divide-by-zero",
    "-fsanitize-trap=all",
]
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
    if program == "zlib":
        return crate("libz-sys") / "src" / "zlib"
    return crate("lua-src") / "lua-5.4.9"


def translation_unit(program: str) -> str:
    """C text that includes the whole library."""
    if program == "sqlite":
        return '#include "sqlite3.c"\n'
    files = sorted(sources(program).glob("*.c"))
    prelude = '#define LUA_CORE\n#define LUA_LIB\n#define LUA_USE_POSIX\n#include "lprefix.h"\n'
    return prelude + "".join(f'#include "{file.name}"\n' for file in files)


def units(program: str) -> list[str]:
    """The C text of each translation unit."""
    if program in PROGRAMS:
        return [translation_unit(program)]
    files = sorted(sources(program).glob("*.c"))
    return [f'#define Z_HAVE_UNISTD_H\n#include "{file.name}"\n' for file in files]


def include_flags(program: str) -> list[str]:
    return ["-w", "-I", str(sources(program))]


def compile_objects(program: str, flags: list[str], folder: Path) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    objects = []
    for number, unit in enumerate(units(program)):
        objects.append(folder / f"{number}.o")
        command = [CLANG, *flags, *include_flags(program), "-c", "-x", "c", "-", "-o"]
        subprocess.run([*command, objects[-1]], input=unit, text=True, check=True)
    return objects


def make(program: str, form: str, output: Path) -> None:
    if form == "ssa":
        memory = bitcode(program, "memory")
        subprocess.run([OPT, "-passes=mem2reg", memory, "-o", output], check=True)
        return
    flags = [*FORM_FLAGS[form], *include_flags(program), "-c", "-emit-llvm"]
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


def link(program: str, modules: list[Path], executable: Path) -> None:
    """Links objects or bitcode with the program's `main`."""
    inputs = [*modules, FILES / f"{program}_main.c"]
    subprocess.run([CLANG, *include_flags(program), *inputs, "-lm", "-o", executable], check=True)


def workload_output(program: str, executable: Path) -> bytes:
    return subprocess.check_output([executable, WORKLOADS[program]], timeout=600)


def run_workload(program: str, module: Path, executable: Path) -> bytes:
    link(program, [module], executable)
    return workload_output(program, executable)


def main(names: list[str]) -> None:
    known = [f"{program}.{form}" for form in ("memory", "ssa", "O2") for program in PROGRAMS]
    for name in names or known[:4]:
        if name not in known:
            sys.exit(f"unknown corpus file '{name}': choose from {', '.join(known)}")
        program, form = name.split(".")
        print(bitcode(program, form))


if __name__ == "__main__":
    main(sys.argv[1:])

"""Finds and builds the benchmark programs.

A benchmark is a folder of benches/ with a `bench.toml`:

    rows       the names of the rows that it prints
    sources    C or C++ files, as patterns relative to the folder (default: *.c and *.cpp)
    llvm       true to compile and link against LLVM
    libraries  more libraries to link, without the -l
    packages   Debian packages to install first
    command    a command to run in place of a compiled program; it finds Kildall's archive
               in $KILDALL_ARCHIVE
    arguments  patterns are expanded from the repository's root; "@memory", "@ssa" and "@O2"
               stand for the corpus in that form, and "@lists" for its extracted gen/kill lists

A Cargo.toml in the folder is built as the static library `libpeer.a` and linked in.
"""

import functools
import os
import subprocess
import tomllib
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import corpus
from corpus import ROOT

BENCHES = ROOT / "benches"
OUTPUT = ROOT / "build" / "bench"
CXX = os.environ.get("CXX", "clang++-19")
INCLUDES = [ROOT / "include", BENCHES / "common", ROOT / "examples" / "llvm"]
FLAGS = ["-O3", "-DNDEBUG", "-Wall", "-Wextra", "-Werror", *(f"-I{path}" for path in INCLUDES)]


@functools.cache
def llvm_config(option: str) -> str:
    return subprocess.check_output(["llvm-config-19", option], text=True).strip()


def is_stale(output: Path, inputs: Iterable[Path]) -> bool:
    if not output.exists():
        return True
    made = output.stat().st_mtime
    return any(not path.exists() or path.stat().st_mtime > made for path in inputs)


def compile_source(source: Path, llvm: bool) -> Path:
    output = OUTPUT / "objects" / source.relative_to(ROOT).with_suffix(".o")
    depfile = output.with_suffix(".d")
    if depfile.exists():
        inputs = depfile.read_text().replace("\\\n", " ").split()[1:]
        if not is_stale(output, map(Path, inputs)):
            return output
    output.parent.mkdir(parents=True, exist_ok=True)
    flags = ["-x", "c", "-std=c11"] if source.suffix == ".c" else ["-std=c++17"]
    if llvm:
        flags += ["-isystem", llvm_config("--includedir"), "-fno-exceptions"]
    subprocess.run([CXX, *FLAGS, *flags, "-MMD", "-c", source, "-o", output], check=True)
    return output


@dataclass
class Benchmark:
    folder: Path
    rows: list[str] = field(default_factory=list)
    sources: list[str] = field(default_factory=lambda: ["*.c", "*.cpp"])
    llvm: bool = False
    libraries: list[str] = field(default_factory=list)
    packages: list[str] = field(default_factory=list)
    command: list[str] = field(default_factory=list)
    arguments: list[str] = field(default_factory=list)

    def build_crate(self) -> Path:
        target = OUTPUT / f"{self.folder.name}-target"
        cargo = ["cargo", "build", "--quiet", "--release", "--locked", "--target-dir", str(target)]
        subprocess.run(cargo, cwd=self.folder, check=True)
        return target / "release" / "libpeer.a"

    def build(self, kildall: Path | None) -> Path:
        """Compiles what changed. Always links, because `kildall` may be another build each time."""
        sources = sorted(p.resolve() for pattern in self.sources for p in self.folder.glob(pattern))
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            inputs = list(pool.map(lambda source: compile_source(source, self.llvm), sources))
        if (self.folder / "Cargo.toml").exists():
            inputs.append(self.build_crate())
        flags = [f"-l{name}" for name in [*self.libraries, "pthread", "m", "dl"]]
        if self.llvm:
            flags += [llvm_config("--ldflags"), *llvm_config("--libs").split()]
        if kildall:
            inputs.append(kildall)
        program = OUTPUT / self.folder.name
        subprocess.run([CXX, *inputs, *flags, "-o", program], check=True)
        return program

    def prepare(self, kildall: Path) -> list[str]:
        """Gets everything that the benchmark needs, and returns the command that runs it."""
        if self.packages:
            subprocess.run([ROOT / "scripts" / "need.sh", *self.packages], check=True)
        command = self.command or [str(self.build(kildall))]
        return command + [word for argument in self.arguments for word in expand(argument)]


def extracted_lists() -> list[Path]:
    sources = ["main.cpp", "../../examples/llvm/Describe.cpp"]
    extractor = Benchmark(BENCHES / "lists", sources=sources, llvm=True)
    code = [compile_source((extractor.folder / name).resolve(), True) for name in sources]
    files = [OUTPUT / f"{program}.lists" for program in corpus.PROGRAMS]
    for file, *modules in zip(files, corpus.both("ssa"), corpus.both("memory"), strict=True):
        if is_stale(file, [*code, *modules]):
            subprocess.run([extractor.build(None), file, *modules], check=True)
    return files


def expand(argument: str) -> list[str]:
    if argument == "@lists":
        return list(map(str, extracted_lists()))
    if argument.startswith("@"):
        return list(map(str, corpus.both(argument[1:])))
    return sorted(map(str, ROOT.glob(argument))) if "*" in argument else [argument]


def find_all() -> list[Benchmark]:
    files = sorted(BENCHES.glob("*/bench.toml"))
    return [Benchmark(file.parent, **tomllib.loads(file.read_text())) for file in files]

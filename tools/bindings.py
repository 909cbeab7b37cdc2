"""Writes python/kildall/native.py, the ctypes declarations of include/kildall.h."""

import re
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OUTPUT = ROOT / "python" / "kildall" / "native.py"
PROLOGUE = '''"""The C API as ctypes sees it. Generated from kildall.h by `make header`; do not edit.

Names are the header's: `library.kildall_graph_new`, `KILDALL_JOIN_MAY`, `kildall_facts`.
"""

import ctypes as c

from ._library import load
'''
SCALARS = {
    "void": "None",
    "size_t": "c.c_size_t",
    **{f"{u}int{bits}_t": f"c.c_{u}int{bits}" for u in ("", "u") for bits in (32, 64)},
}
FUNCTION = re.compile(r"(.+?[ *])(?:\(\*(\w+)\)|(\w+))\((.*)\)")


class Translator:
    """Turns declarations into Python, in the header's order."""

    def __init__(self) -> None:
        self.types = dict(SCALARS)

    def ctype(self, declared: str) -> str:
        base = re.sub(r"\bconst\b|\*", "", declared).strip()
        depth = declared.count("*")
        if depth and base == "char" and declared.startswith("const"):
            result, depth = "c.c_char_p", depth - 1
        elif depth and base in ("void", "char", "kildall_context"):
            result, depth = "c.c_void_p", depth - 1
        else:
            result = self.types[base]
        return "c.POINTER(" * depth + result + ")" * depth

    def variable(self, declaration: str) -> tuple[str, str]:
        if "(" in declaration:
            name, types = self.function(declaration)
            return name, f"c.CFUNCTYPE({types})"
        declared, name, length = self.parts(r"(.+?[ *])(\w+)(?:\[(\d+)\])?", declaration)
        return name, self.ctype(declared) + (f" * {length}" if length else "")

    def function(self, declaration: str) -> tuple[str, str]:
        """Its name, and its result's and parameters' types."""
        result, pointer, name, parameters = self.parts(FUNCTION, declaration)
        types = [self.variable(one)[1] for one in parameters.split(", ") if one != "void"]
        return pointer or name, ", ".join([self.ctype(result), *types])

    @staticmethod
    def parts(pattern: "str | re.Pattern[str]", declaration: str) -> tuple[str, ...]:
        match = re.fullmatch(pattern, declaration.strip())
        if not match:
            raise ValueError(f"cannot read the declaration `{declaration}`")
        return match.groups("")

    def translate(self, header: str) -> Iterator[str]:
        header = re.sub(r"//.*|\\\n|KILDALL_NODISCARD", "", header)
        for name, value in re.findall(r"^#define (\w+) (\w+?)(?:u|ull)?$", header, re.MULTILINE):
            yield f"{name} = {value}"
        code = " ".join(re.sub(r'(?m)^(#.*|extern "C" \{|\} *)$', "", header).split())
        signatures = []
        for declaration in re.findall(r"(typedef struct \{.*?\} \w+|[^ ;][^;]*);", code):
            if declaration.startswith("typedef struct {"):
                body, name = self.parts(r"typedef struct \{(.*);\s*\} (\w+)", declaration)
                fields = "".join(
                    '        ("{}", {}),\n'.format(*self.variable(f)) for f in body.split(";")
                )
                yield f"\n\nclass {name}(c.Structure):\n    _fields_ = (\n{fields}    )\n\n"
                self.types[name] = name
            elif declaration.startswith("typedef struct"):
                continue
            elif declaration.startswith("typedef"):
                name, definition = self.variable(declaration.removeprefix("typedef "))
                self.types[name] = name
                yield f"{name} = {definition}"
            else:
                signatures.append('    "{}": [{}],\n'.format(*self.function(declaration)))
        yield f"\nlibrary = load({{\n{''.join(signatures)}}})"


def generate() -> str:
    header = (ROOT / "include" / "kildall.h").read_text(encoding="utf-8")
    return "\n".join([PROLOGUE, *Translator().translate(header), ""]).replace("\n" * 5, "\n" * 3)


if __name__ == "__main__":
    OUTPUT.write_text(generate(), encoding="utf-8")

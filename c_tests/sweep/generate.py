"""Writes the table of functions that sweep.c misuses. Usage: generate.py HEADER OUTPUT."""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

SECTION = re.compile(r"^// =+\n(.*?)^// =+\n", re.MULTILINE | re.DOTALL)
FUNCTION = re.compile(
    r"^((?:///.*\n)+)(?:KILDALL_NODISCARD\n)?"
    r"kildall_status (\w+)\(kildall_context \*context,([^;]*)\);",
    re.MULTILINE,
)
SOURCES = Path(__file__).resolve().parents[2] / "src" / "ffi"
HANDLES = {"graph", "domain", "problem", "solution", "state", "cursor"}
INDEX_NAMES = {"node", "edge", "index", "first", "from", "to", "variable", "procedure", "fact"}
# Values that the functions accept, by parameter. Any other number is 0.
VALID = {
    "kildall_type type": "KILDALL_TYPE_INT",
    "kildall_op op": "KILDALL_OP_SELECT",
    "kildall_info info": "KILDALL_INFO_KIND",
    "kildall_option option": "KILDALL_OPTION_MAX_STEPS",
    "kildall_expr a": "f->condition",
    "kildall_expr condition": "f->condition",
    "const kildall_expr * conditions": "&f->condition",
    "const kildall_type * types": "&f->type",
    "const kildall_host_lattice * lattice": "&f->lattice",
    "const kildall_instruction * instructions": "&f->instruction",
    "const kildall_host_functions * functions": "NULL",
    "const char * name": '"interval"',
    "const char * text": '"entry A"',
    "uint32_t count": "1",
    "uint32_t element_count": "1",
}


@dataclass
class Parameter:
    type: str
    name: str

    def kind(self, documentation: str) -> str:
        """What sweep.c may put in its place."""
        if self.type.removeprefix("kildall_") in HANDLES:
            return self.type.removeprefix("kildall_").upper()
        if self.type.endswith(("*", "_fn")):
            may_be_null = self.name == "user_data" or re.search("optional|NULL", documentation)
            return "OPTIONAL" if may_be_null else "POINTER"
        if self.type == "kildall_expr" or (self.type == "uint32_t" and self.name in INDEX_NAMES):
            return "INDEX"
        return "ENUMERATION" if self.type.startswith("kildall_") else "OTHER"

    def valid(self, position: int, previous: "Parameter") -> str:
        if known := VALID.get(f"{self.type} {self.name}"):
            return known
        if self.type.removeprefix("kildall_") in HANDLES:
            return f"f->handles[{self.kind('')}]"
        if self.type.endswith("_fn"):
            return "(void (*)(void))succeed"
        if self.type.endswith("*"):
            return f"f->zeros[{position}]"
        if self.name == "size" and "kildall_" in previous.type:
            return f"sizeof({previous.type.rstrip('*')})"
        return "1" if self.type == "size_t" else "0"


def single_results() -> dict[str, list[str]]:
    """Each function's parameters that get one value, which C cannot tell from arrays."""
    code = "".join(source.read_text(encoding="utf-8") for source in SOURCES.glob("*.rs"))
    signatures = re.findall(r'extern "C" fn (kildall_\w+)\(([^{]*)', code)
    return {name: re.findall(r"(\w+): Out<", parameters) for name, parameters in signatures}


def entries(header: str) -> Iterator[tuple[str, str]]:
    """For each function, a definition that calls it and its row in the table."""
    parts = SECTION.split(header)
    results = single_results()
    for heading, body in zip(parts[1::2], parts[2::2], strict=True):
        for documentation, name, declaration in FUNCTION.findall(body):
            parameters = [
                Parameter(type_.strip(), parameter)
                for type_, parameter in re.findall(r"([\w\s*]+?)(\w+)(?:,|$)", declaration)
            ]
            arguments, kinds = "", ""
            previous = parameters[0]
            for position, parameter in enumerate(parameters):
                bad = "NULL" if parameter.type.endswith(("*", "_fn")) else "bad"
                valid = f"({parameter.type}){parameter.valid(position, previous)}"
                arguments += f",\n    position == {position} ? ({parameter.type}){bad} : {valid}"
                is_result = parameter.name in results[name]
                size = f"sizeof({parameter.type.removesuffix('*')})" if is_result else "0"
                is_text = is_result and "char" in parameter.type
                kind = parameter.kind(documentation)
                kinds += f'{{"{parameter.name}", {kind}, {size}, {is_text:d}}}, '
                previous = parameter if parameter.type.endswith("*") else previous
            prose = " ".join((heading + documentation).replace("/", " ").split())
            is_safe = "Callback-safe" in prose or "all of them are callback-safe" in prose
            takes_zero = name.endswith("_free") or "other than 0" in prose
            head = f"static kildall_status call_{name}(fixture *f, int position, uint64_t bad)"
            yield (
                f"{head} {{\n  (void)bad;\n  return {name}(f->context{arguments});\n}}\n",
                f'  {{"{name}", call_{name}, {is_safe:d}, {takes_zero:d}, {{{kinds}}}}},\n',
            )


def main() -> None:
    definitions, rows = zip(*entries(Path(sys.argv[1]).read_text(encoding="utf-8")), strict=True)
    table = f"static const function functions[] = {{\n{''.join(rows)}}};\n"
    Path(sys.argv[2]).write_text("".join(definitions) + table, encoding="utf-8")


if __name__ == "__main__":
    main()

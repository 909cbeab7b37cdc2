"""Usage: compare_headers.py FROZEN CURRENT

Fails unless each constant, typedef and prototype of the frozen header is unchanged in the current
one, and each struct has only grown at its end. Comments, layout and parameters' names are free.
"""

import re
import sys
from pathlib import Path

MAY_GROW = {"KILDALL_LAW_COUNT"}
STRUCT = re.compile(r"typedef\s+struct\s*\w*\s*\{([^{}]*)\}\s*(\w+)\s*;")
PARAMETER_NAME = re.compile(r"(?<=[\w*]) \w+(?= [,)])")


def normalised(declaration: str) -> str:
    tokens = " ".join(re.findall(r"\w+|\S", declaration))
    head, bracket, parameters = tokens.rpartition("(")
    return head + bracket + PARAMETER_NAME.sub("", parameters) if bracket else tokens


def declarations(text: str) -> list[str]:
    return [normalised(part) for part in text.split(";") if part.strip()]


def read(path: str) -> tuple[dict[str, str], dict[str, list[str]], list[str]]:
    """The constants, the fields of each struct, and all other declarations."""
    text = re.sub(r"//[^\n]*|/\*.*?\*/", "", Path(path).read_text("utf-8"), flags=re.DOTALL)
    text = re.sub(r"#ifdef __cplusplus.*?#endif", "", text, flags=re.DOTALL)
    constants = dict(re.findall(r"(?m)^#define +(\w+) +(\S.*?) *$", text))
    text = re.sub(r"(?m)^#.*", "", text.replace("\\\n", ""))
    # It stands for nothing unless a host asks for it.
    text = text.replace("KILDALL_NODISCARD", "")
    structs = {name: declarations(body) for body, name in STRUCT.findall(text)}
    return constants, structs, declarations(STRUCT.sub("", text))


def breaks(frozen: str, current: str) -> list[str]:
    constants, structs, others = read(frozen)
    new_constants, new_structs, new_others = read(current)
    found = [] if constants and structs and others else [f"{frozen} was not understood"]
    for name, value in constants.items():
        now = new_constants.get(name)
        if now != value and not (name in MAY_GROW and now and int(now) > int(value)):
            found.append(f"{name} was {value}, and is {now or 'gone'}")
    for name, fields in structs.items():
        if new_structs.get(name, [])[: len(fields)] != fields:
            found.append(f"{name} no longer starts with: {'; '.join(fields)}")
    return found + [f"changed or gone: {it}" for it in others if it not in new_others]


if __name__ == "__main__":
    sys.exit("\n".join(breaks(*sys.argv[1:])) or None)

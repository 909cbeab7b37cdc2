"""What the library does not tell about text, read from text that it accepts."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

# Outside comments, whatever is neither ASCII nor white space is part of a name.
_NAME = r"(?:[A-Za-z0-9_.]|[^\s\x00-\x7f])+"
_CALL = re.compile(rf"\s*(?:{_NAME}\s*:=\s*)?call(?:\s+(?={_NAME})|\s*(?=\?))([^(]*)")
_MAP = re.compile(r"\s*map\s[^=]*->")
_PLACE = re.compile(rf"\s*({_NAME})\s*(?:(->)|(=)|:)([^:]*)")
_ENCODINGS = {
    rb"\xff\xfe\0\0|[^\0]\0\0\0": "utf-32-le",
    rb"\0\0\xfe\xff|\0\0\0[^\0]": "utf-32-be",
    rb"\xff\xfe|[^\0]\0": "utf-16-le",
    rb"\xfe\xff|\0[^\0]": "utf-16-be",
}


def _lines(text: str) -> list[str]:
    text = text.replace("\ufeff", " ").replace("\x1a", " ")
    return re.sub(r"#[^\r\n]*", "", text).replace("\r", "\n").split("\n")


def _statements(text: str) -> Iterator[str]:
    return (statement for line in _lines(text) for statement in line.split(";"))


def calls_in(statements: str) -> list[tuple[str, ...]]:
    """The targets of each call."""
    found = map(_CALL.match, _statements(statements)) if "call" in statements else ()
    return [tuple(re.findall(_NAME, call[1])) for call in found if call]


def has_map(statements: str) -> bool:
    return "map" in statements and any(map(_MAP.match, _statements(statements)))


@dataclass
class Outline:
    """Of a problem file."""

    is_backward: bool = False
    has_map: bool = False
    #: Those on `root` lines, if there are any.
    roots: list[str] | None = None
    #: For each procedure, the names of its parameters.
    parameters: list[list[str]] = field(default_factory=list)
    #: For each call, the name of its node or the number of its edge, and its targets.
    calls: list[tuple[str | int, tuple[str, ...]]] = field(default_factory=list)


def outline_of(data: bytes) -> Outline:
    encoding = next((name for start, name in _ENCODINGS.items() if re.match(start, data)), "utf-8")
    outline, edge_count = Outline(), 0
    for line in _lines(data.decode(encoding, "replace")):
        statements = line.partition(":")[2]
        outline.has_map = outline.has_map or has_map(statements)
        if head := _PLACE.match(line):
            node, is_edge, is_equation, rest = head.groups()
            place = edge_count if is_edge else node
            outline.calls += [(place, targets) for targets in calls_in(statements)]
            edge_count += len(re.findall(_NAME, rest)) - 1 if is_equation else bool(is_edge)
            continue
        match re.findall(_NAME, line.partition("->")[0]):
            case ["direction", direction]:
                outline.is_backward = direction == "backward"
            case ["root", *names]:
                outline.roots = (outline.roots or []) + names
            case ["proc", _, *names]:
                outline.parameters.append(names)
            case ["skip", "edge"]:
                edge_count += 1
    return outline

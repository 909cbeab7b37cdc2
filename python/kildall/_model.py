"""Python's names for a native graph and problem."""

from __future__ import annotations

import ctypes as c
import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from . import native as n
from ._context import Context, encode, label, lib, u32s
from .errors import InputError

if TYPE_CHECKING:
    from ._codecs import Codec


@dataclass(frozen=True)
class Edge:
    """One edge of a graph."""

    source: Hashable
    target: Hashable
    number: int


@dataclass(frozen=True)
class Boundary:
    """Where the value at the entries (backward, the exits) is made: at all of them, or at `node`."""

    node: Hashable = None


#: A node, which is any hashable object, an Edge, or a Boundary.
Place = Hashable


class Model:
    """Nodes and edges wait here until they are needed, and then go in one call each."""

    def __init__(self, context: Context, graph: int, problem: int) -> None:
        self.context, self.graph, self.problem = context, graph, problem
        self.nodes: list[Hashable] = []
        self.numbers: dict[Hashable, int] = {}
        self.edges: list[Edge] = []
        #: The numbers of each edge's source and target, which outlast their removal.
        self.ends: list[tuple[int, int]] = []
        #: What redirected edges used to be, by which earlier solutions know them.
        self._former_edges: set[Edge] = set()
        #: Whether a solution refers to `edges`, which may then only grow.
        self._are_edges_shared = False
        self.procedures: list[str] = []
        #: The procedure whose local names hold at a node, by the node's number.
        self._owners: dict[int, int] = {}
        #: The nodes that were described in their procedure, and not just connected to it.
        self._claimed: set[int] = set()
        #: The neighbours of nodes that have no procedure yet, by the first `_linked` edges.
        self._loose: dict[int, list[int]] = {}
        self._linked = 0
        #: Sites that have been removed, and the procedures that nodes had before that.
        self._removed: set[tuple[int, int]] = set()
        self._former_owners: dict[int, int] = {}
        #: By the id of what the user gave, which the codec keeps alive, or by the domain's name.
        self.codecs: dict[object, Codec] = {}
        self._sent = (0, 0)

    def read_native(self) -> None:
        """Learns the names of a problem that was loaded."""
        context, sizes, ends = (
            self.context,
            (c.c_uint32(), c.c_uint32()),
            (c.c_uint32(), c.c_uint32()),
        )
        context.call(lib.kildall_graph_size, self.graph, *sizes)
        # What a file skips has been removed, and only keeps its number.
        for node in range(sizes[0].value):
            try:
                self.add_node(context.text(lib.kildall_graph_node_name, self.graph, node))
            except InputError:
                self.nodes.append(None)
        for edge in range(sizes[1].value):
            try:
                context.call(lib.kildall_graph_edge_ends, self.graph, edge, *ends)
            except InputError:
                self.edges.append(Edge(None, None, edge))
                self.ends.append((n.KILDALL_NONE, n.KILDALL_NONE))
                continue
            source, target = ends[0].value, ends[1].value
            self.add_edge(self.nodes[source], self.nodes[target])
        self._sent = (len(self.nodes), len(self.edges))
        for procedure in range(context.number(lib.kildall_problem_procedure_count, self.problem)):
            name = c.c_char_p()
            context.call(lib.kildall_problem_procedure, self.problem, procedure, name, *ends)
            self.procedures.append((name.value or b"").decode())
            for end in ends:
                if end.value != n.KILDALL_NONE:
                    self.claim(end.value, procedure)
        self._link()
        self._claimed.update(self._owners)

    def check_is_free_for(self, node: int, procedure: int) -> None:
        if node in self._claimed and (owner := self._owners[node]) != procedure:
            name = self.procedures[owner]
            raise InputError(f"node {self.nodes[node]!r} belongs to procedure {name!r}")

    def claim(self, node: int, procedure: int) -> None:
        self.check_is_free_for(node, procedure)
        self._spread(node, procedure)
        self._claimed.add(node)

    def _spread(self, node: int, procedure: int) -> None:
        pending = [node]
        while pending:
            self._owners[node := pending.pop()] = procedure
            pending += [other for other in self._loose.pop(node, ()) if other not in self._owners]

    def _link(self) -> None:
        """A procedure's nodes are all that edges connect to it."""
        while self.procedures and self._linked < len(self.ends):
            ends = self.ends[self._linked]
            sites = (
                (n.KILDALL_SITE_EDGE, self._linked),
                *((n.KILDALL_SITE_NODE, end) for end in ends),
            )
            for node, other in (ends, ends[::-1]) if self._removed.isdisjoint(sites) else ():
                if node not in self._owners and other in self._owners:
                    self._spread(node, self._owners[other])
                elif node not in self._owners:
                    self._loose.setdefault(node, []).append(other)
            self._linked += 1

    def remove(self, site: int, indices: Sequence[int]) -> None:
        """Removes edges, or nodes with their edges."""
        is_edge = site == n.KILDALL_SITE_EDGE
        remove = lib.kildall_graph_remove_edges if is_edge else lib.kildall_graph_remove_nodes
        self.context.call(remove, self.graph, *u32s(indices))
        for node in () if is_edge else indices:
            del self.numbers[self.nodes[node]]
        self._removed.update((site, index) for index in indices)
        self._forget_links()

    def redirect(self, number: int, source: Hashable, target: Hashable) -> Edge:
        ends = self.add_node(source), self.add_node(target)
        self.flush()
        self.context.call(lib.kildall_graph_redirect_edge, self.graph, number, *ends)
        if self._are_edges_shared:
            self.edges = self.edges.copy()
            self._are_edges_shared = False
        self._former_edges.add(self.edges[number])
        self.ends[number] = ends
        self.edges[number] = Edge(source, target, number)
        self._forget_links()
        self._linked = 0
        return self.edges[number]

    def share_edges(self) -> list[Edge]:
        """The edges as they are now, and perhaps some that are added later."""
        self._are_edges_shared = True
        return self.edges

    def _forget_links(self) -> None:
        """What hung on an edge that is gone may now be connected to another procedure."""
        if self._loose or len(self._owners) > len(self._claimed):
            self._former_owners |= self._owners
            self._owners = {node: self._owners[node] for node in self._claimed}
            self._loose, self._linked = {}, 0

    def add_node(self, node: Hashable) -> int:
        number = self.numbers.get(node)
        if number is None:
            if node is None or isinstance(node, Edge | Boundary):
                raise InputError(f"{node!r} cannot be a node")
            number = self.numbers[node] = len(self.nodes)
            self.nodes.append(node)
        return number

    def add_edge(self, source: Hashable, target: Hashable) -> Edge:
        ends, edge = (
            (self.add_node(source), self.add_node(target)),
            Edge(source, target, len(self.edges)),
        )
        # No function is called here, so Ctrl-C cannot come between the two.
        self.ends += [ends]
        self.edges += [edge]
        return edge

    def flush(self) -> None:
        (first, first_edge), call = self._sent, self.context.call
        if (first, first_edge) == (len(self.nodes), len(self.edges)):
            return
        # The graph has more than `_sent` says if the last flush was interrupted.
        node_count, edge_count = c.c_uint32(), c.c_uint32()
        call(lib.kildall_graph_size, self.graph, node_count, edge_count)
        if nodes := self.nodes[first:]:
            names = (c.c_char_p * len(nodes))(*map(label, nodes))
            call(lib.kildall_graph_add_nodes, self.graph, len(self.nodes) - node_count.value, None)
            call(lib.kildall_graph_set_node_names, self.graph, first, len(nodes), names)
        if ends := self.ends[edge_count.value :]:
            sources, targets = zip(*ends, strict=True)
            call(lib.kildall_graph_add_edges, self.graph, u32s(sources)[0], *u32s(targets), None)
        self._sent = (len(self.nodes), len(self.edges))

    def node(self, node: Hashable) -> int:
        if node not in self.numbers:
            raise InputError(f"there is no node {node!r}", "KILDALL_ERROR_OUT_OF_RANGE")
        return self.numbers[node]

    def site(self, place: Place) -> tuple[int, int]:
        if isinstance(place, Edge):
            is_current = self.edges[place.number : place.number + 1] == [place]
            if not is_current and place not in self._former_edges:
                raise InputError(f"{place} is not an edge of this problem")
            return n.KILDALL_SITE_EDGE, place.number
        if isinstance(place, Boundary):
            return n.KILDALL_SITE_BOUNDARY, n.KILDALL_ALL if place.node is None else self.node(
                place.node
            )
        return n.KILDALL_SITE_NODE, self.node(place)

    def place(self, site: int, index: int) -> Place:
        if site == n.KILDALL_SITE_BOUNDARY:
            return Boundary(None if index == n.KILDALL_ALL else self.nodes[index])
        return self.edges[index] if site == n.KILDALL_SITE_EDGE else self.nodes[index]

    def owner(self, site: int, index: int) -> int:
        if site == n.KILDALL_SITE_EDGE:
            index = self.ends[index][0]
        with self.context.lock:
            self._link()
            return self._owners.get(index, self._former_owners.get(index, n.KILDALL_NONE))

    def procedure(self, name: str) -> int:
        if name not in self.procedures:
            raise InputError(f"there is no procedure {name!r}", "KILDALL_ERROR_OUT_OF_RANGE")
        return self.procedures.index(name)

    def listed(self, function: Any, *arguments: int) -> list[int]:
        """Calls a function of the problem that lists numbers."""
        return [item for (item,) in self.context.listed(1, function, self.problem, *arguments)]

    def variable(self, name: str, owner: int) -> int:
        return self.context.number(
            lib.kildall_problem_find_variable, self.problem, owner, encode(name)
        )

    def variable_name(self, variable: int) -> str:
        return self.context.text(lib.kildall_problem_variable, self.problem, variable, None)

    def expression(self, text: str | int, owner: int, ty: int | None = None) -> int:
        """With `ty`, text that has no type of its own, such as a number, takes that one."""
        source = str(int(text) if isinstance(text, int) else text)
        parse = lib.kildall_expr_parse, self.problem, owner
        if ty and ty != n.KILDALL_TYPE_INT and _OPERATORS.issuperset(_WORD.findall(source)):
            # Literals take the type of the other operand. A cast would compute in `int` and wrap.
            try:
                return self.context.number(*parse, encode(f"{type_name(ty)}(0) + ({source})"))
            except InputError:
                may_be_condition = re.search("[<=>]|true|false", source)
                if not may_be_condition:
                    raise
        return self.context.number(*parse, encode(source))

    def variable_type(self, variable: int) -> int:
        ty = c.c_uint32()
        self.context.call(lib.kildall_problem_variable, self.problem, variable, ty, None)
        return ty.value

    def add_variables(self, names: Iterable[str], ty: str) -> list[int]:
        add, code = lib.kildall_problem_add_variable, type_code(ty)
        return [self.context.number(add, self.problem, code, encode(name)) for name in names]


_WORD = re.compile(r"\b[^\W\d][\w.]*")
_FUNCTIONS = {"min", "max", "select", "nsw", "nuw", "popcount", "leading_zeros", "trailing_zeros"}
_OPERATORS = _FUNCTIONS | {"true", "false", "not", "and", "or"}
_FAMILIES = {"i": n.KILDALL_TYPE_SIGNED, "u": n.KILDALL_TYPE_UNSIGNED}
_TYPES = {"int": n.KILDALL_TYPE_INT} | {
    f"{letter}{width}": family + width
    for letter, family in _FAMILIES.items()
    for width in range(1, 65)
}


def type_code(name: str) -> int:
    if name not in _TYPES:
        raise InputError(f"unknown type {name!r}; it is int, i1 to i64, or u1 to u64")
    return _TYPES[name]


def type_name(code: int) -> str:
    return next(name for name, known in _TYPES.items() if known == code)

"""Gmsh's .msh files, in formats 2, 4.0 and 4.1, as text or binary."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.formats.cells import (
    FAMILIES,
    Piece,
    check_count,
    cut_short,
    family_of,
    renumbered,
    unsupported,
)

_NODES = {
    "vertex": {15: 1},
    "line": {1: 2, 8: 3, 26: 4, 27: 5, 28: 6},
    "triangle": {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21},
    "quad": {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20},
    "tetra": {4: 4, 11: 10, 29: 20, 30: 35, 31: 56, 32: 22, 33: 28, 137: 16},
    "hexahedron": {5: 8, 12: 27, 17: 20, 92: 64, 93: 125, 94: 216, 99: 32, 100: 44, 101: 56},
    "wedge": {6: 6, 13: 18, 18: 15, 90: 40, 91: 75, 106: 126, 111: 24, 112: 33, 113: 42},
    "pyramid": {7: 5, 14: 14, 19: 13, 118: 30, 119: 55, 120: 91, 125: 21, 126: 29, 127: 37},
}
"""The number of nodes of each of Gmsh's element types, up to order 5."""
_TYPES = {code: (f"{k}{n}", n) for k, codes in _NODES.items() for code, n in codes.items()}
_FORMAT = re.compile(rb"\$MeshFormat\s+(\d+(?:\.\d+)?)\s+([01])\s+([48])\s*?\n")


class Elements(NamedTuple):
    """Elements of one type. `owner` is their physical group in format 2, and their entity in 4."""

    kind: str
    nodes: Array
    dimension: int
    owner: int


def read(content: bytes) -> Piece:
    """The nodes and elements. Groups and fields are skipped."""
    points, elements = File(content).mesh()
    return points, [(block.kind, block.nodes) for block in elements]


class File:
    def __init__(self, content: bytes) -> None:
        if (header := _FORMAT.search(content)) is None:
            raise InputError("its $MeshFormat section is missing or cut short. Export it again.")
        self._content, self.version = content, float(header[1])
        if not (2 <= self.version < 3 or self.version in (4, 4.1)):
            raise unsupported(f"Gmsh's format {self.version:g}", "Save it in format 2.2 or 4.1.")
        order = "<" if content[header.end() : header.end() + 1] == b"\1" else ">"
        self._encoding = header[2] == b"1", order, int(header[3])

    def sections(self, name: str) -> list[bytes]:
        found, position = [], 0
        start = re.compile(rf"\${name}[ \t\r]*\n".encode())
        while match := start.search(self._content, position):
            position = self._content.find(f"$End{name}".encode(), match.end())
            if position < 0:
                raise InputError(f"its ${name} section is cut short. Export it again.")
            found.append(self._content[match.end() : position])
        return found

    def values(self, name: str) -> Iterator["Values"]:
        """The numbers of each section of this name, all of which must be taken."""
        for body in self.sections(name):
            yield (values := Values(body, *self._encoding))
            values.check_end(name)

    def mesh(self) -> tuple[Array, list[Elements]]:
        """The points (n, 3), and elements that count them from 0."""
        old = self.version < 4
        nodes = [
            block
            for name in ("Nodes", "ParametricNodes")
            for v in self.values(name)
            for block in (_nodes_2(v, name != "Nodes") if old else _nodes_4(v, self.version))
        ]
        elements = [
            block
            for v in self.values("Elements")
            for block in (_elements_2(v) if old else _elements_4(v, self.version))
        ]
        if not (nodes and elements):
            raise InputError("it lacks nodes or elements. Mesh the geometry, and export it again.")
        labels, points = map(np.concatenate, zip(*nodes, strict=True))
        blocks = renumbered(labels, [(block.kind, block.nodes) for block in elements])
        return points, [e._replace(nodes=n) for e, (_, n) in zip(elements, blocks, strict=True)]


class Values:
    """A section's numbers in turn, whether they are text or binary."""

    def __init__(self, body: bytes, binary: bool, order: str, width: int) -> None:
        self.binary, self._body, self._position = binary, body, 0
        self._words = np.zeros(0) if binary else np.array(body.split(), float)
        self._types = {"int": order + "i4", "size": f"{order}i{width}", "real": order + "f8"}

    def rows(self, count: int, *columns: tuple[str, int]) -> list[Array]:
        """For each (type, width) in a row, an array (count, width)."""
        widths = [width for _, width in columns]
        for declared in (count * sum(widths), *widths):
            check_count(declared)
        row = np.dtype([(str(k), self._types[t], (w,)) for k, (t, w) in enumerate(columns)])
        first = self._position
        self._position += count * (row.itemsize if self.binary else sum(widths))
        if self._position > len(self._body if self.binary else self._words):
            raise cut_short()
        if self.binary:
            table = np.frombuffer(self._body, row, count, first)
            parts = [table[str(k)] for k in range(len(columns))]
        else:
            words = self._words[first : self._position].reshape(count, sum(widths))
            parts = np.split(words, np.cumsum(widths)[:-1], axis=1)
        kinds = (float if kind == "real" else int for kind, _ in columns)
        return [part.astype(kind) for part, kind in zip(parts, kinds, strict=True)]

    def integers(self, ints: int, sizes: int = 0) -> list[int]:
        return np.hstack(self.rows(1, ("int", ints), ("size", sizes)))[0].tolist()

    def count(self) -> int:
        """The count that starts a section of format 2, which is text in a binary file too."""
        if not self.binary:
            return self.integers(1)[0]
        self._position = self._body.index(b"\n") + 1
        return int(self._body[: self._position])

    def remaining(self) -> list[int]:
        """All the rest of a text section."""
        rest, self._position = self._words[self._position :], len(self._words)
        return rest.astype(int).tolist()

    def check_end(self, name: str) -> None:
        rest = self._body[self._position :].strip() if self.binary else b""
        if rest or len(self._words) > self._position:
            raise ValueError(f"its ${name} section holds more than it declares")


def _type(code: int) -> tuple[str, int]:
    if code not in _TYPES:
        raise unsupported(
            f"Gmsh's element type {code}, a polygon, a polyhedron or a cell of order above 5",
            "Mesh it with Mesh.ElementOrder = 1 or 2.",
        )
    return _TYPES[code]


def _elements(code: int, nodes: Array, owner: int) -> Elements:
    kind = _type(code)[0]
    if kind == "tetra10":  # Gmsh has its last two midpoints the other way round.
        nodes = nodes[:, [*range(8), 9, 8]]
    return Elements(kind, nodes, FAMILIES[family_of(kind)][0], owner)


def _nodes_2(values: Values, parametric: bool) -> Iterator[tuple[Array, Array]]:
    count = values.count()
    if not parametric:
        labels, points = values.rows(count, ("int", 1), ("real", 3))
        yield labels[:, 0], points
        return
    for _ in range(count):
        labels, points, entity = values.rows(1, ("int", 1), ("real", 3), ("int", 2))
        # A node has one parameter on a curve and two on a surface, but none in a volume.
        values.rows(1, ("real", int(entity[0, 0]) % 3))
        yield labels[:, 0], points


def _elements_2(values: Values) -> list[Elements]:
    count = values.count()
    groups: dict[tuple[int, int], list[list[int]]] = {}
    if values.binary:
        while count > 0:
            code, run, tags = values.integers(3)
            heads, rows = values.rows(run, ("int", 1 + tags), ("int", _type(code)[1]))
            for head, row in zip(heads.tolist(), rows.tolist(), strict=True):
                groups.setdefault((code, head[1] if tags else 0), []).append(row)
            count -= run
    else:
        words, end = values.remaining(), 0
        for _ in range(count):
            if end + 3 > len(words):
                raise cut_short()
            code, start = words[end + 1], end + 3 + max(words[end + 2], 0)
            group = next(iter(words[end + 3 : start]), 0)
            end = start + _type(code)[1]
            groups.setdefault((code, group), []).append(words[start:end])
        if end != len(words):
            raise ValueError("its $Elements section does not hold what it declares")
    return [_elements(code, np.array(rows), group) for (code, group), rows in groups.items()]


def _entities(values: Values, version: float) -> Iterator[tuple[int, ...]]:
    """Each block's dimension and entity, its type or whether it is parametric, and its length."""
    for _ in range(values.integers(0, 2 if version == 4 else 4)[0]):
        first, second, kind, count = values.integers(3, 1)
        yield (second, first, kind, count) if version == 4 else (first, second, kind, count)


def _nodes_4(values: Values, version: float) -> Iterator[tuple[Array, Array]]:
    for dimension, _, parametric, count in _entities(values, version):
        if version == 4:
            labels, points = values.rows(count, ("int", 1), ("real", 3 + parametric * dimension))
        else:
            (labels,) = values.rows(count, ("size", 1))
            (points,) = values.rows(count, ("real", 3 + parametric * dimension))
        yield labels[:, 0], points[:, :3]


def _elements_4(values: Values, version: float) -> list[Elements]:
    label = "int" if version == 4 else "size"
    return [
        _elements(code, values.rows(count, (label, 1), (label, _type(code)[1]))[1], entity)
        for _, entity, code, count in _entities(values, version)
    ]

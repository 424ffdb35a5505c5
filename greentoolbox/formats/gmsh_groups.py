"""Reading the physical groups of a Gmsh file, in format 2.2 or 4.1, text or binary."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.files import PathLike

Groups = dict[str, list[Array]]
"""For each group, the node numbers (elements, nodes) of some blocks of elements."""
_Blocks = Iterator[tuple[int, Array, Array]]
"""Gmsh's number for a type of element, the tags of the groups, and the tags of the nodes."""

# The dimension and the corners of each family of meshio's types.
_FAMILIES = {
    "vertex": (0, 1),
    "line": (1, 2),
    "triangle": (2, 3),
    "quad": (2, 4),
    "tetra": (3, 4),
    "pyramid": (3, 5),
    "wedge": (3, 6),
    "hexahedron": (3, 8),
}


def read(path: PathLike, dimension: int) -> tuple[Array, Groups]:
    """A file's points (n, 3), and its groups of one dimension. One with no name has its number.

    Another kind of file has no groups. Nor has one whose groups are damaged, since its cells may
    still serve.
    """
    try:
        return _read(Path(path).read_bytes(), dimension)
    except (OSError, ValueError, LookupError, OverflowError):
        return np.zeros((0, 3)), {}


def _read(content: bytes, dimension: int) -> tuple[Array, Groups]:
    version, binary = _section(content, "MeshFormat").split()[:2]
    nodes, elements = (_Numbers(content, name, binary == b"1") for name in ("Nodes", "Elements"))
    if version.startswith(b"2"):
        (tags, points), blocks = _old_nodes(nodes), _old_elements(elements)
    else:
        entities = _entities(_Numbers(content, "Entities", binary == b"1"))
        (tags, points), blocks = _nodes(nodes), _elements(elements, entities)
    listed = _section(content, "PhysicalNames") if b"$PhysicalNames" in content else b""
    lines = re.findall(r'(\d)\s+(\d+)\s+"(.*)"', listed.decode(errors="replace"))
    names = {int(tag): name for size, tag, name in lines if int(size) == dimension}
    groups, order = defaultdict(list), np.argsort(tags)
    for kind, physical, block in blocks:
        if _type(kind)[0] == dimension:
            # A negative tag only reverses the elements, and 0 is no group.
            for tag in np.abs(physical[physical != 0]).tolist():
                groups[names.get(tag) or str(tag)].append(
                    order[np.searchsorted(tags[order], block)]
                )
    return points, dict(groups)


def _section(content: bytes, name: str) -> bytes:
    start = content.index(b"\n", content.index(f"${name}".encode())) + 1
    return content[start : content.index(f"$End{name}".encode(), start)]


class _Numbers:
    """The numbers of one section, taken in turn."""

    def __init__(self, content: bytes, name: str, binary: bool) -> None:
        self.binary, self._bytes, self._place = binary, _section(content, name), 0
        self._text = np.array([] if binary else self._bytes.split(), float)

    def take(self, kind: str, count: int) -> Array:
        """Numbers that a binary file holds as the NumPy type `kind`."""
        start, count = self._place, int(count)
        self._place += count * (np.dtype(kind).itemsize if self.binary else 1)
        if self.binary:
            values = np.frombuffer(self._bytes[start : self._place], kind)
        else:
            values = self._text[start : self._place]
        if len(values) != count:
            raise ValueError("The section is cut short.")
        return values if values.dtype.names or kind == "f8" else values.astype(int)

    def count(self) -> int:
        """The first number in format 2.2, which is text in a binary file too."""
        if not self.binary:
            return int(self.take("i4", 1)[0])
        self._place = self._bytes.index(b"\n") + 1
        return int(self._bytes[: self._place])


def _type(kind: int) -> tuple[int, int]:
    """The dimension and the number of nodes of a type of element."""
    from meshio.gmsh import gmsh_to_meshio_type

    name = gmsh_to_meshio_type[kind]
    family = name.rstrip("0123456789")
    dimension, corners = _FAMILIES[family]
    return dimension, int(name.removeprefix(family) or corners)


def _entities(numbers: _Numbers) -> dict[tuple[int, int], Array]:
    """The groups of each point, curve, surface and volume, by its dimension and tag."""
    groups = {}
    for dimension, count in enumerate(numbers.take("u8", 4)):
        for _ in range(count):
            tag = numbers.take("i4", 1)[0]
            numbers.take("f8", 6 if dimension else 3)  # its bounding box
            groups[dimension, tag] = numbers.take("i4", numbers.take("u8", 1)[0])
            if dimension:
                numbers.take("i4", numbers.take("u8", 1)[0])  # the entities that bound it
    return groups


def _nodes(numbers: _Numbers) -> tuple[Array, Array]:
    tags, points = [], []
    for _ in range(numbers.take("u8", 4)[0]):
        (dimension, _, parametric), (count,) = numbers.take("i4", 3), numbers.take("u8", 1)
        tags.append(numbers.take("u8", count))
        width = 3 + dimension * parametric
        points.append(numbers.take("f8", count * width).reshape(count, width)[:, :3])
    return np.concatenate(tags), np.concatenate(points)


def _elements(numbers: _Numbers, entities: dict[tuple[int, int], Array]) -> _Blocks:
    for _ in range(numbers.take("u8", 4)[0]):
        (dimension, tag, kind), (count,) = numbers.take("i4", 3), numbers.take("u8", 1)
        width = 1 + _type(kind)[1]
        rows = numbers.take("u8", count * width).reshape(count, width)
        yield kind, entities[dimension, tag], rows[:, 1:]


def _old_nodes(numbers: _Numbers) -> tuple[Array, Array]:
    count = numbers.count()
    if numbers.binary:
        records = numbers.take("i4,(3,)f8", count)
        return records["f0"], records["f1"]
    rows = numbers.take("f8", 4 * count).reshape(count, 4)
    return rows[:, 0], rows[:, 1:]


def _old_elements(numbers: _Numbers) -> _Blocks:
    """An element's first tag is its group. Text has a heading for each, and binary for a run."""
    left, found = numbers.count(), defaultdict(list)
    while left > 0:
        heading = numbers.take("i4", 3)
        kind, count, tags = heading if numbers.binary else (heading[1], 1, heading[2])
        width = numbers.binary + tags + _type(kind)[1]
        for row in numbers.take("i4", count * width).reshape(count, width)[
            :, int(numbers.binary) :
        ]:
            found[kind, row[0] if tags else 0].append(row[tags:])
        left -= count
    for (kind, group), rows in found.items():
        yield kind, np.array([group]), np.array(rows)

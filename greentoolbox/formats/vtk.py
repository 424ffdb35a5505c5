"""VTK's cell types, and its legacy .vtk files. Only the geometry is read."""

import math
import re
from itertools import product

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.formats.cells import Blocks, Piece, check_count, cut_short, unsupported

POLY_LINE, STRIP, POLYGON = 4, 6, 7
_FAMILIES = {
    "vertex": (0, 1, 2),
    "line": (3, 21, 35, 68, 75),
    "triangle": (5, 22, 34, 69, 76),
    "quad": (8, 9, 23, 28, 30, 70, 77),
    "tetra": (10, 24, 71, 78),
    "hexahedron": (11, 12, 25, 29, 33, 72, 79),
    "wedge": (13, 26, 31, 32, 73, 80),
    "pyramid": (14, 27, 37, 74, 81),
    "pentagonal prism": (15,),
    "hexagonal prism": (16,),
    "quadratic polygon": (36,),
    "convex point set": (41,),
    "polyhedron": (42,),
}
_TYPES = {code: family for family, codes in _FAMILIES.items() for code in codes}
_PIXEL, _VOXEL, _LAGRANGE_QUAD, _FIRST_BEZIER = 8, 11, 70, 75
_AROUND = [0, 1, 3, 2, 4, 5, 7, 6]  # the corners of a pixel or a voxel, in a quadrilateral's order
_NUMBERS = {"float": "f4", "double": "f8", "int": "i4", "long": "i8", "short": "i2", "char": "i1"}
_NUMBERS |= {"vtkidtype": "i4", "vtktypeint32": "i4", "vtktypeint64": "i8"}
_KEYWORD = (
    rb"[ \t]*(POINTS|CELLS|CELL_TYPES|OFFSETS|CONNECTIVITY|LINES|POLYGONS|TRIANGLE_STRIPS|VERTICES"
    rb"|DIMENSIONS|ORIGIN|SPACING|ASPECT_RATIO|[XYZ]_COORDINATES|POINT_DATA|CELL_DATA)[ \t]+(.*)\n?"
)


def blocks(types: Array | int, ends: Array, nodes: Array) -> Blocks:
    """Cells from their types, and where each one ends in the list of all their nodes."""
    ends, nodes = ends.astype(int), nodes.astype(int)
    sizes = np.diff(ends, prepend=0)
    if len(ends) and (sizes.min() < 0 or ends[-1] != len(nodes)):
        raise ValueError("its cells do not match their list of nodes")
    types = np.broadcast_to(types, ends.shape).astype(int)
    found = []
    for code, size in np.unique(np.column_stack([types, sizes]), axis=0).tolist():
        chosen = ends[(types == code) & (sizes == size)]
        found.append(_block(code, nodes[chosen[:, None] + np.arange(-size, 0)]))
    return found


def _block(code: int, nodes: Array) -> tuple[str, Array]:
    size = nodes.shape[1]
    if code in (POLY_LINE, STRIP):
        family, width = ("line", 2) if code == POLY_LINE else ("triangle", 3)
        runs = np.arange(size - width + 1)[:, None] + np.arange(width)
        return family, nodes[:, runs].reshape(-1, width)
    if code == POLYGON:
        return {3: "triangle", 4: "quad"}.get(size, "polygon"), nodes
    if code in (_PIXEL, _VOXEL):
        return _TYPES[code], nodes[:, _AROUND[:size]]
    if code not in _TYPES:
        raise unsupported(f"VTK's cell type {code}", "Save it with triangles or tetrahedra.")
    # The other nodes of a Bézier cell lie off it, and a Lagrange quadrilateral of 8 is not square.
    corners_only = code >= _FIRST_BEZIER or (code, size) == (_LAGRANGE_QUAD, 8)
    return _TYPES[code] + ("" if corners_only else str(size)), nodes


def lattice(shape: list[int]) -> Blocks:
    """The cells of a structured grid, whose first index varies fastest."""
    check_count(8 * math.prod(shape))
    numbers = np.arange(math.prod(shape)).reshape(shape[::-1]).squeeze()
    ends = product((slice(-1), slice(1, None)), repeat=numbers.ndim)
    corners = np.column_stack([numbers[end].ravel() for end in ends])
    family = ("vertex", "line", "quad", "hexahedron")[numbers.ndim]
    return [(family, corners[:, _AROUND[: corners.shape[1]]])]


def read(content: bytes) -> Piece:
    """A legacy file of any kind of dataset, as text or binary."""
    header = re.search(rb"(?i)^\s*(ASCII|BINARY)\s+DATASET\s+(\w+)", content, re.MULTILINE)
    if header is None:
        raise ValueError("it has no DATASET line")
    file = _Legacy(content, header.end(), header[1].upper() == b"BINARY")
    arrays: dict[str, Array] = {}
    cells: dict[str, tuple[Array, Array]] = {}
    while (line := file.keyword()) and line[0] not in ("POINT_DATA", "CELL_DATA"):
        key, *words = line
        if key in ("DIMENSIONS", "ORIGIN", "SPACING", "ASPECT_RATIO"):
            arrays[key.replace("ASPECT_RATIO", "SPACING")] = np.array(words[:3], float)
        elif key in ("POINTS", "CELL_TYPES") or key.endswith("COORDINATES"):
            arrays[key] = file.values(int(words[0]) * (3 if key == "POINTS" else 1), *words[1:2])
        else:
            cells[key] = file.cells(int(words[0]), int(words[1]))
    if "DIMENSIONS" in arrays:
        return _structured(arrays)
    if "POINTS" not in arrays or ("CELLS" in cells and "CELL_TYPES" not in arrays):
        raise cut_short()
    types: dict[str, Array | int] = {"LINES": POLY_LINE, "TRIANGLE_STRIPS": STRIP}
    types |= {"POLYGONS": POLYGON, "CELLS": arrays.get("CELL_TYPES", 0), "VERTICES": 0}
    found = [block for key, listed in cells.items() for block in blocks(types[key], *listed)]
    return arrays["POINTS"].reshape(-1, 3), found


def _structured(arrays: dict[str, Array]) -> Piece:
    shape = arrays["DIMENSIONS"].astype(int).tolist()
    cells = lattice(shape)
    if "POINTS" in arrays:
        return arrays["POINTS"].reshape(-1, 3), cells
    origin, spacing = arrays.get("ORIGIN", np.zeros(3)), arrays.get("SPACING", np.ones(3))
    axes = [
        arrays.get(f"{letter}_COORDINATES", origin[k] + spacing[k] * np.arange(shape[k]))
        for k, letter in enumerate("XYZ")
    ]
    if [len(axis) for axis in axes] != shape:
        raise ValueError("its coordinates do not match its dimensions")
    return np.stack(np.meshgrid(*axes[::-1], indexing="ij")[::-1], axis=-1).reshape(-1, 3), cells


class _Legacy:
    def __init__(self, content: bytes, position: int, binary: bool) -> None:
        self._content, self._position, self._binary = content, position, binary

    def keyword(self) -> list[str]:
        """The next line about the geometry. Fields and metadata are passed over."""
        match = re.compile(_KEYWORD, re.IGNORECASE).match(self._content, self._position)
        match = match or re.compile(b"\n" + _KEYWORD, re.I).search(self._content, self._position)
        if match is None:
            return []
        self._position = match.end()
        return [match[1].decode().upper(), *match[2].decode().lower().split()]

    def values(self, count: int, kind: str = "int") -> Array:
        check_count(count)
        if self._binary:
            dtype = np.dtype(">" + _NUMBERS[kind.removeprefix("unsigned_")])
            start, self._position = self._position, self._position + count * dtype.itemsize
            if self._position > len(self._content):
                raise cut_short()
            return np.frombuffer(self._content, dtype, count, start).astype(float)
        words = self._content[self._position :].split(maxsplit=count)
        if len(words) < count:
            raise cut_short()
        self._position = len(self._content) - sum(map(len, words[count:]))
        return np.array(words[:count], float)

    def cells(self, count: int, size: int) -> tuple[Array, Array]:
        """Where each cell ends, and all their nodes."""
        if re.compile(rb"\s*OFFSETS", re.IGNORECASE).match(self._content, self._position):
            ends = self.values(count, self.keyword()[1])[1:]
            if not (line := self.keyword()):
                raise cut_short()
            return ends, self.values(size, line[1])
        # Before version 5, each cell is its number of nodes and then the nodes.
        listed = self.values(size).astype(int)
        starts, words = [0], listed.tolist()
        while starts[-1] < size:
            starts.append(starts[-1] + 1 + max(words[starts[-1]], 0))
        return np.cumsum(listed[starts[:-1]]), np.delete(listed, starts[:-1])

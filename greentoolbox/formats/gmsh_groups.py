"""Reading the physical groups of a Gmsh file."""

import re
from collections import defaultdict

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.files import PathLike
from greentoolbox.formats import msh
from greentoolbox.formats.opening import mixed_bytes

Groups = dict[str, list[Array]]
"""For each group, the node numbers (elements, nodes) of some blocks of elements."""


def read(path: PathLike, dimension: int) -> tuple[Array, Groups]:
    """A file's points (n, 3), and its groups of one dimension. One with no name has its number.

    Another kind of file has no groups. Nor has one whose groups are damaged, since its cells may
    still serve.
    """
    try:
        with np.errstate(invalid="ignore"):
            return _read(msh.File(mixed_bytes(path)), dimension)
    except (OSError, ValueError, LookupError, OverflowError):
        return np.zeros((0, 3)), {}


def _read(file: msh.File, dimension: int) -> tuple[Array, Groups]:
    points, elements = file.mesh()
    listed = b"".join(file.sections("PhysicalNames")).decode(errors="replace")
    lines = re.findall(r'(\d)\s+(\d+)\s+"(.*)"', listed)
    names = {int(tag): name for size, tag, name in lines if int(size) == dimension}
    groups, entities = defaultdict(list), _entities(file) if file.version >= 4 else None
    for block in elements:
        if block.dimension == dimension:
            tags = [block.owner] if entities is None else entities[dimension, block.owner]
            # A negative tag only reverses the elements, and 0 is no group.
            for tag in map(abs, filter(None, tags)):
                groups[names.get(tag) or str(tag)].append(block.nodes)
    return points, dict(groups)


def _entities(file: msh.File) -> dict[tuple[int, int], list[int]]:
    """The groups of each point, curve, surface and volume, by its dimension and tag."""
    groups = {}
    for values in file.values("Entities"):
        for dimension, count in enumerate(values.integers(0, 4)):
            box = 6 if dimension or file.version == 4 else 3
            for _ in range(count):
                tag = int(values.rows(1, ("int", 1), ("real", box))[0][0, 0])
                groups[dimension, tag] = values.integers(*values.integers(0, 1))
                if dimension:
                    values.integers(*values.integers(0, 1))  # the entities that bound it
    return groups

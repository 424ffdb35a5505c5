"""The cells of a mesh file, as every reader gives them."""

from collections.abc import Iterable

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.formats.limits import MAX_VALUES

Blocks = list[tuple[str, Array]]
"""Cells by type: meshio's name for the type, and the node numbers (cells, nodes) in its order."""
Piece = tuple[Array, Blocks]
"""Points (n, 3), and the cells between them."""

FAMILIES = {
    "vertex": (0, 1),
    "line": (1, 2),
    "triangle": (2, 3),
    "quad": (2, 4),
    "tetra": (3, 4),
    "pyramid": (3, 5),
    "wedge": (3, 6),
    "hexahedron": (3, 8),
}
"""The dimension and the number of corners of each family of cells."""


def family_of(kind: str) -> str:
    """A type of cell without its number of nodes: triangle, for triangle6."""
    return kind.rstrip("0123456789")


def check_count(count: float) -> None:
    """Refuse a mesh by the number of coordinates or node numbers that it declares."""
    if count < 0:
        raise ValueError("a count is negative")
    if count > MAX_VALUES:
        raise InputError(
            f"it holds {count:,.0f} numbers or more, and the limit is {MAX_VALUES:,}. "
            "Use a coarser mesh."
        )


def joined(pieces: Iterable[Piece]) -> Piece:
    """Pieces as one mesh, with each piece's nodes still its own."""
    points, blocks, nodes, numbers = [np.zeros((0, 3))], [], 0, 0
    for own, cells in pieces:
        numbers += own.size + sum(block.size for _, block in cells)
        check_count(numbers)
        if any(block.size and not 0 <= block.min() <= block.max() < len(own) for _, block in cells):
            raise unknown_nodes()
        points.append(own)
        blocks += [(kind, block + nodes) for kind, block in cells]
        nodes += len(own)
    return np.concatenate(points), blocks


def renumbered(labels: Array, blocks: Blocks) -> Blocks:
    """Cells that name their nodes by `labels`, as cells that count them from 0."""
    order = np.argsort(labels)
    ordered = labels[order]
    if (repeats := ordered[1:][ordered[1:] == ordered[:-1]]).size:
        raise InputError(f"it defines node {repeats[0]} twice. Give each node its own number.")
    if not all(np.isin(block, ordered).all() for _, block in blocks):
        raise unknown_nodes()
    return [(kind, order[np.searchsorted(ordered, block)]) for kind, block in blocks]


def cut_short() -> InputError:
    return InputError("it is cut short. Export it again.")


def unsupported(feature: str, remedy: str) -> InputError:
    """The complaint about a file that is valid."""
    return InputError(f"it uses {feature}, which greentoolbox does not read. {remedy}")


def unknown_nodes() -> InputError:
    return InputError("its cells name nodes that it does not hold. Export it again.")

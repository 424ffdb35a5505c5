"""A weighted sum of the operators of several equations, in the units and on the grid of one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.spatial import cKDTree

from greentoolbox.arrays import Array
from greentoolbox.forms.equation.coefficients import GAP, INCOMPRESSIBLE, Equation, Term
from greentoolbox.forms.equation.elements import Elements
from greentoolbox.forms.equation.evolution import Evolution
from greentoolbox.forms.equation.pairs import Grid
from greentoolbox.forms.equation.panels import Panels
from greentoolbox.geometry.rim import facets_of

_UNLIKE = 1e6  # the condition number beyond which one member's end conditions are not another's


class Member(NamedTuple):
    equation: Equation
    grid: Grid
    scales: Array


@dataclass(frozen=True, eq=False)
class Mixture:
    """It has what a solver asks of an `Equation`."""

    own: Equation
    parts: tuple[tuple[Equation, Array, Array], ...]
    """Each member, with the matrices that multiply its operator from the left and the right."""
    walls: Array
    """What is added to the matrix of each of its own walls."""
    local: Array | None

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.own.terms

    @property
    def gain(self) -> Array:
        return self.own.gain

    def inside(self, z: Array) -> Array:
        return sum(
            (left @ part.inside(z) @ right for part, left, right in self.parts), np.zeros(())
        )

    def on_walls(self, labels: Array, bulge: Array | None = None) -> Array:
        return self.own.on_walls(labels, bulge) + self.walls[labels]


def mixed(own: Member, members: Sequence[Member], weights: Array) -> Mixture | None:
    """None unless they are all of one kind. Each operator is scaled so that it gives f itself."""
    if len({_kind(member) for member in members}) > 1:
        return None
    parts, walls, local = [], np.zeros(()), np.zeros(())
    for member, weight in zip(members, weights, strict=True):
        forcing, response = map(np.diag, member.scales / own.scales)
        rows = own.equation.gain @ forcing @ np.linalg.inv(member.equation.gain)
        convert = _on_interval if isinstance(own.grid, Panels) else _on_region
        if (found := convert(own, member, rows, np.linalg.inv(response))) is None:
            return None
        parts.append((member.equation, weight * found[0], found[1]))
        walls = walls + weight * found[2]
        if member.equation.local is not None:
            local = local + weight * response @ member.equation.local @ np.linalg.inv(forcing)
    return Mixture(own.equation, tuple(parts), walls, local if local.any() else None)


def _kind(member: Member) -> tuple[object, ...]:
    grid = member.grid.space if isinstance(member.grid, Evolution) else member.grid
    if isinstance(grid, Panels):
        return (grid.order,)
    return grid.periodic, bool(member.equation.polynomials[2, 0] >= INCOMPRESSIBLE)


def _on_interval(
    own: Member, member: Member, rows: Array, columns: Array
) -> tuple[Array, ...] | None:
    """The matrices to the left and right of a member's operator, and the change in the walls."""
    assert isinstance(own.grid, Panels)
    order, half = own.grid.order, (own.grid.order + 1) // 2
    # The later unknowns are fluxes, which have the units of the equation.
    left = block_diag(*[np.linalg.inv(columns)] * (half - 1), *[rows] * (order - half + 1))
    right = np.kron(
        np.eye(2), block_diag(*[columns] * half, *[np.linalg.inv(rows)] * (order - half))
    )
    ours, theirs = (each.equation.on_walls(np.zeros(1, int))[0] for each in (own, member))
    # Solved for the same end values, conditions can be added.
    solved = theirs @ right @ own.equation.matrices(own.equation.at("wall"))[0].T
    if not np.linalg.cond(solved) < _UNLIKE:
        return None
    return left, right, (np.linalg.solve(solved, theirs @ right) - ours)[None]


def _on_region(
    own: Member, member: Member, rows: Array, columns: Array
) -> tuple[Array, ...] | None:
    """Like `_on_interval`. A wall that its own equation holds stays held."""
    first, second = (
        m.grid.space if isinstance(m.grid, Evolution) else m.grid for m in (own, member)
    )
    assert isinstance(first, Elements) and isinstance(second, Elements)
    here, there = (facets_of(grid.mesh).corners.mean(axis=1) for grid in (first, second))
    beside, walls = second.labels[cKDTree(there).query(here)[1]], np.unique(first.labels)
    twins = np.array([np.bincount(beside[first.labels == wall]).argmax() for wall in walls])
    ours, theirs = own.equation.on_walls(walls), member.equation.on_walls(twins)
    held, other = (abs(matrix).max(axis=2, keepdims=True) > 1 / GAP for matrix in (ours, theirs))
    if (held != other).any():
        return None
    c, jet = len(rows), np.eye(len(own.equation.terms[1].matrix) // len(rows))
    change = rows @ (theirs * ~held) @ np.kron(np.eye(ours.shape[2] // c), columns) - ours * ~held
    return np.kron(jet, rows), np.kron(jet, columns), change

"""Which condition holds on each facet of a mesh's boundary."""

from typing import Any

import numpy as np

from greentoolbox.arrays import Array, Function
from greentoolbox.errors import InputError, PluginError
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.geometry.simplices import among
from greentoolbox.problem.parameters import suggestion
from greentoolbox.solvers.fem.conditions import Condition, Dirichlet, Given, Periodic, Where


class Layout:
    """The boundary in numbered parts: one for each condition, two if periodic, then the rest."""

    def __init__(self, conditions: Any, boundary_value: Given, snap: Function) -> None:
        conditions = [conditions] if isinstance(conditions, Condition) else conditions
        if not isinstance(conditions, list | tuple) or not all(
            isinstance(condition, Condition) for condition in conditions
        ):
            raise PluginError(
                "wall_conditions must return a list of fem.Dirichlet, fem.Neumann, fem.Robin and "
                'fem.Periodic, such as [fem.Neumann(0, on="top")].'
            )
        self.boundary_value, self._snap = boundary_value, snap
        self.conditions: list[Condition] = []
        """The condition of each part."""
        self.pairs: list[tuple[int, int]] = []
        """The parts that are periodic with each other."""
        self._places: list[Where | None] = []
        for condition in (*conditions, Dirichlet()):
            if isinstance(condition, Periodic):
                self.pairs.append((len(self._places), len(self._places) + 1))
                self._places += [condition.first, condition.second]
                self.conditions += [condition] * 2
                continue
            if any(isinstance(given, str) for given in _values(condition)):
                raise InputError(
                    f"A {type(condition).__name__} condition has text for a value. "
                    'Name its wall with on=, as in fem.Neumann(0, on="top").'
                )
            self._places.append(condition.on)
            self.conditions.append(condition)

    def parts(self, mesh: Mesh, facets: Array) -> Array:
        """For boundary facets (b, d), the first part that takes in each one's centre."""
        corners = mesh.points[facets]
        # Written so that a coordinate which the corners share comes out exactly.
        centres = self._snap(corners[:, 0] + (corners - corners[:, :1]).mean(axis=1))
        return np.argmax([_selected(on, mesh, facets, centres) for on in self._places], axis=0)

    def require(self, parts: Array, wanted: Any) -> None:
        """Refuse a condition that would be ignored, since it has none of the facets."""
        for part in np.setdiff1d(wanted, parts):
            condition = self.conditions[part]
            number = list(dict.fromkeys(self.conditions)).index(condition) + 1
            raise InputError(
                f"Wall condition {number}, {type(condition).__name__}, applies to no part of the "
                "boundary. Compare coordinates with np.isclose, and list it before any condition "
                "that covers the same wall."
            )

    def shifts(self, mesh: Mesh) -> Array:
        """For each periodic pair, the step (d,) from its first wall to its second."""
        parts = self.parts(mesh, mesh.boundary)
        self.require(parts, self.pairs)
        shifts = np.zeros((len(self.pairs), mesh.dimension))
        for shift, pair in zip(shifts, self.pairs, strict=True):
            first, second = (mesh.points[mesh.boundary[parts == part]] for part in pair)
            shift[:] = second.min(axis=(0, 1)) - first.min(axis=(0, 1))
        return shifts


def _values(condition: Condition) -> list[Any]:
    return [given for name, given in vars(condition).items() if name != "on"]


def _selected(on: Where | None, mesh: Mesh, facets: Array, centres: Array) -> Array:
    if on is None:
        return np.ones(len(facets), bool)
    if callable(on):
        chosen = np.asarray(on(centres))
        if chosen.dtype != bool or chosen.shape != (len(centres),):
            raise InputError(
                f"A wall's function returned {chosen.dtype} of shape {chosen.shape} for "
                f"{len(centres)} points. Return True or False for each, as x[:, 0] > 0.5 does."
            )
        return chosen
    names = on if isinstance(on, list | tuple) else [on]
    return among(facets, np.concatenate([facets[:0], *(_named(mesh, name) for name in names)]))


def _named(mesh: Mesh, name: Any) -> Array:
    if isinstance(name, str) and name in mesh.boundaries:
        return mesh.boundaries[name]
    known = ", ".join(map(repr, mesh.boundaries))
    remedy = f"Choose from {known}" if known else "Name one in Gmsh, as a physical group"
    raise InputError(
        f"The mesh has no boundary named {name!r}.{suggestion(str(name), mesh.boundaries)} "
        f"{remedy}, or give a function of the position."
    )

"""Pairs of forcing and response."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from greentoolbox.arrays import Array, natural_field, natural_points
from greentoolbox.data import axes, checks
from greentoolbox.data.expression import Expression
from greentoolbox.data.origin import Origin
from greentoolbox.data.save import FORMAT, write_dataset
from greentoolbox.data.sensors import pooled
from greentoolbox.files import PathLike
from greentoolbox.geometry.mesh import Mesh

if TYPE_CHECKING:
    from greentoolbox.problem.operator import Operator


@dataclass(frozen=True, eq=False)
class Reference:
    """What is known exactly, for scoring alone. Points and values are in the natural layout."""

    kind: str | None = None
    """Where `green` comes from: "closed-form" or "numerical"."""
    green: Callable[[Array, Array], Array] | None = None
    local: Callable[[Array], Array | None] | None = None
    homogeneous: Array | None = None
    """The homogeneous solution at the dataset's x."""
    linearised: bool = False

    @classmethod
    def of(cls, operator: Operator, x: Array | None = None) -> Reference:
        """An operator's kernel and, given the sensors x, its homogeneous solution there."""
        return cls(
            kind=operator.reference,
            green=operator.green if operator.reference else None,
            local=operator.local,
            homogeneous=None if x is None else operator.homogeneous(x),
            linearised=not operator.linear,
        )


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Responses u (N, len(x)[, outputs]) to forcings f (N, len(y)[, inputs]).

    The arrays are checked and copied, and points keep their order. NaN in u is a missing
    measurement; a sensor or a pair with no measurement at all is left out. `mesh` is the region,
    if the points do not outline it. If each pair has its own sensors, x is (N, n[, d]).
    """

    x: Array
    y: Array
    f: Array
    u: Array
    _: KW_ONLY
    mesh: Mesh | None = None
    reference: Reference | None = None
    origin: Origin = field(default_factory=Origin)

    def __post_init__(self) -> None:
        x, f, u = (axes.array(getattr(self, name), name) for name in "xfu")
        y = axes.points(self.y, "y")
        x, u = pooled(x, y, f, u, axes.PAIRS_FIRST)
        x = axes.points(x, "x")
        f, u = axes.fields(x, y, f, u)
        checks.check_points(x, y, self.mesh)
        checks.check_values(f, u)
        measured = ~np.isnan(u)
        pairs, sensors = measured.any(axis=(1, 2)), measured.any(axis=(0, 2))
        if not (pairs.all() and sensors.all()):
            empty = np.flatnonzero(~pairs).tolist(), np.flatnonzero(~sensors).tolist()
            origin = replace(self.origin, empty_pairs=empty[0], empty_sensors=empty[1])
            object.__setattr__(self, "origin", origin)
        f, u = f[pairs], u[np.ix_(pairs, sensors)]
        checks.check_information(f, u)
        if not (f.imag.any() or np.nan_to_num(u.imag).any()):
            f, u = f.real, u.real
        reference = self.reference
        if reference is not None and reference.homogeneous is not None:
            exact = axes.single_field(reference.homogeneous, len(x), u.shape[2], "U_hom")
            reference = replace(reference, homogeneous=natural_field(exact[sensors]))
        object.__setattr__(self, "x", natural_points(x[sensors]))
        object.__setattr__(self, "y", natural_points(y.copy()))
        object.__setattr__(self, "f", np.ascontiguousarray(natural_field(f)))
        object.__setattr__(self, "u", np.ascontiguousarray(natural_field(u)))
        object.__setattr__(self, "reference", reference)

    def __repr__(self) -> str:
        shapes = ", ".join(f"{name}={getattr(self, name).shape}" for name in "xyfu")
        return f"Dataset({shapes})"

    @property
    def dimension(self) -> int:
        return self.x[0].size

    @property
    def inputs(self) -> int:
        return 1 if self.f.ndim == 2 else self.f.shape[2]

    @property
    def outputs(self) -> int:
        return 1 if self.u.ndim == 2 else self.u.shape[2]

    def full(self) -> tuple[Array, Array, Array, Array]:
        """x, y, f and u in the full layout."""
        d = self.dimension
        return (
            self.x.reshape(-1, d),
            self.y.reshape(-1, d),
            np.atleast_3d(self.f),
            np.atleast_3d(self.u),
        )

    def without_reference(self) -> Dataset:
        """The same data with nothing in it that is known exactly."""
        blind = copy(self)
        object.__setattr__(blind, "reference", None)
        return blind

    def save(self, path: PathLike) -> None:
        """Write a .npz, .mat, .csv or .tsv file that `load_dataset` reads."""
        write_dataset(path, self._arrays())

    def _arrays(self) -> dict[str, Array]:
        arrays = {"x": self.x, "y": self.y, "f": self.f, "u": self.u}
        arrays["dataset_format"] = np.array(FORMAT)
        if self.mesh is not None:
            arrays |= {"mesh_points": self.mesh.points, "mesh_cells": self.mesh.cells}
        reference = self.reference or Reference()
        if reference.homogeneous is not None:
            arrays["U_hom"] = reference.homogeneous.reshape(len(self.x), -1)
        if isinstance(reference.green, Expression):
            arrays["ExactGreen"] = np.array(reference.green.text)
        return arrays

"""Pairs of forcing and response."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from greentoolbox.arrays import Array, natural_field, natural_points
from greentoolbox.data import axes, boundary, checks
from greentoolbox.data.expression import Expression
from greentoolbox.data.origin import Origin, by_position
from greentoolbox.data.save import write_dataset
from greentoolbox.data.sensors import pooled
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.geometry.mesh import Mesh

if TYPE_CHECKING:
    from greentoolbox.problem.operator import Operator

_HINT = (
    "f looks like a table of point loads, but is taken as a density between its points. "
    "If each value is the size of a load, give --point-loads (point_loads=True in Python)."
)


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
    """Experiments on one system: each pair is a forcing f and the response u that it caused.

    This is what `fit` learns from. Make one from your own arrays, or get one from `load_dataset`,
    `generate` or `probe`. The arrays are checked and copied, and points keep their order. Each
    argument becomes an attribute of the same name.

    Below, N is the number of pairs and d the number of coordinates. Values may be complex.

    Args:
        x: The n points where the response was measured, the sensors: (n,) in 1D, and (n, d) in 2D
            and 3D. If each pair has its own sensors, (N, n) or (N, n, d). These are merged into one
            list, with NaN in u where a pair has no measurement.
        y: The m points where the forcing is known: (m,) or (m, d). They may differ from x.
        f: The forcings at y: (N, m), or (N, m, inputs) if a forcing has several components.
        u: The responses at x: (N, n), or (N, n, outputs). NaN marks a missing measurement.
        mesh: The region. Give it if the points do not outline it, as when they miss a small hole.
        reference: The exact kernel and homogeneous solution, which `generate` supplies. They are
            used to score a fit, and never to make it.
        point_loads: Whether `f[i, j]` is the size of a load concentrated at `y[j]`. Otherwise it is
            a sample of a smooth density.
        time_axis: Which coordinate of x and y is time, counting from 0, if one is.
        s: The k points of the boundary where u was imposed, if it was: (k,) or (k, d).
        g: The values imposed at s: (N, k), or (N, k, outputs). With these, f may be all zeros.
        origin: Which columns or variables of a file gave the arrays. `load_dataset` supplies it.

    Raises:
        InputError: If the shapes disagree, or no kernel could be learned from the values.

    Examples:
        Three experiments on a string, −u″ = f, which is held at both ends:

        >>> x, y = np.linspace(0, 1, 20), np.linspace(0, 1, 50)
        >>> k = np.pi * np.array([[1], [2], [3]])
        >>> pairs = gt.Dataset(x, y, f=np.sin(k * y), u=np.sin(k * x) / k**2)
        >>> pairs
        Dataset(x=(20,), y=(50,), f=(3, 50), u=(3, 20))
        >>> pairs.dimension, pairs.inputs, pairs.outputs
        (1, 1, 1)
        >>> pairs.save("string.csv")
    """

    x: Array
    y: Array
    f: Array
    u: Array
    _: KW_ONLY
    mesh: Mesh | None = None
    reference: Reference | None = None
    point_loads: bool = False
    time_axis: int | None = None
    s: Array | None = None
    g: Array | None = None
    origin: Origin = field(default_factory=Origin)

    def __post_init__(self) -> None:
        if not isinstance(self.point_loads, bool | np.bool_):
            raise InputError(f"point_loads is {self.point_loads!r}. Give True or False.")
        given, f, u = (axes.array(getattr(self, name), name) for name in "xfu")
        y = axes.points(self.y, "y")
        x, u = pooled(given, y, f, u, axes.PAIRS_FIRST)
        origin = self.origin if x is given else replace(self.origin, sensors=by_position(x))
        x = axes.points(x, "x")
        f, u = axes.fields(x, y, f, u)
        checks.check_points(x, y, self.mesh)
        checks.check_time_axis(self.time_axis, x.shape[1])
        f = checks.with_blank_pairs(f, u)
        checks.check_values(f, u)
        s, g = x[:0], f[:, :0]
        if self.s is not None or self.g is not None:
            s, g = boundary.arranged(self.s, self.g, len(f), x.shape[1], axes.PAIRS_FIRST)
            boundary.check_components(f, u, g)
            boundary.region(x, y, s, self.mesh, self.time_axis, bool(f.any()))
        checks.check_information(f, u, g)
        if not (f.imag.any() or g.imag.any() or np.nan_to_num(u.imag).any()):
            f, u, g = f.real, u.real, g.real
        elif g.imag.any():
            u = u.astype(complex)
        reference = self.reference
        if reference is not None and reference.homogeneous is not None:
            exact = axes.single_field(reference.homogeneous, len(x), u.shape[2], "U_hom")
            reference = replace(reference, homogeneous=natural_field(exact.copy()))
        notes = [note for note in origin.notes if note != _HINT]
        if not self.point_loads and f.any() and checks.look_like_point_loads(f):
            notes.append(_HINT)
        # Names outlive `replace` only while they still fit.
        pairs = origin.pairs if len(origin.pairs) == len(f) else []
        sensors = origin.sensors if len(origin.sensors) == len(x) else []
        settled = {
            "x": natural_points(x.copy()),
            "y": natural_points(y.copy()),
            "f": natural_field(f).copy(),
            "u": natural_field(u).copy(),
            "s": natural_points(s.copy()) if len(s) else None,
            "g": natural_field(g).copy() if len(s) else None,
            "reference": reference,
            "point_loads": bool(self.point_loads),
            "time_axis": None if self.time_axis is None else int(self.time_axis),
            "origin": replace(origin, notes=notes, pairs=pairs, sensors=sensors),
        }
        for name, value in settled.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        names = "xyfu" if self.s is None else "xyfusg"
        shapes = ", ".join(f"{name}={getattr(self, name).shape}" for name in names)
        timed = "" if self.time_axis is None else f", time_axis={self.time_axis}"
        return f"Dataset({shapes}{', point_loads=True' * self.point_loads}{timed})"

    @property
    def dimension(self) -> int:
        """The number of coordinates of a point, time included: 1, 2 or 3."""
        return self.x[0].size

    @property
    def inputs(self) -> int:
        """The number of components of the forcing."""
        return 1 if self.f.ndim == 2 else self.f.shape[2]

    @property
    def outputs(self) -> int:
        """The number of components of the response."""
        return 1 if self.u.ndim == 2 else self.u.shape[2]

    @property
    def _forced(self) -> bool:
        """Whether the forcing varies, and not only the boundary data."""
        return self.s is None or bool((self.f != self.f[0]).any())

    def full(self) -> tuple[Array, Array, Array, Array]:
        """The arrays with every axis present, for code that must serve any dataset.

        Returns:
            x (n, d), y (m, d), f (N, m, inputs) and u (N, n, outputs), even where d, inputs or
                outputs is 1.
        """
        d = self.dimension
        return (
            self.x.reshape(-1, d),
            self.y.reshape(-1, d),
            np.atleast_3d(self.f),
            np.atleast_3d(self.u),
        )

    def boundary(self) -> tuple[Array, Array]:
        """The boundary data with every axis present, as `full` gives the rest.

        Returns:
            s (k, d) and g (N, k, outputs). Without boundary data, k is 0.
        """
        if self.s is None or self.g is None:
            return self.full()[0][:0], self.full()[2][:, :0]
        return self.s.reshape(-1, self.dimension), np.atleast_3d(self.g)

    def without_reference(self) -> Dataset:
        """Hide the exact kernel and homogeneous solution, as if the pairs had been measured.

        Returns:
            A dataset that shares these arrays, and whose `reference` is None.
        """
        blind = copy(self)
        object.__setattr__(blind, "reference", None)
        return blind

    def save(self, path: PathLike) -> None:
        """Write a file that `load_dataset` reads.

        Args:
            path: Its suffix chooses the format: .npz, .mat, .csv or .tsv. The last two are tables,
                and leave out the mesh, the time axis and the reference.
        """
        write_dataset(path, self._arrays())

    def _arrays(self) -> dict[str, Array]:
        arrays = {"x": self.x, "y": self.y, "f": self.f, "u": self.u}
        # The lowest format that holds the data, so that an older release cannot misread them.
        arrays["dataset_format"] = np.array(1)
        if self.point_loads:
            arrays |= {"dataset_format": np.array(2), "point_loads": np.array(1)}
        if self.time_axis is not None:
            arrays |= {"dataset_format": np.array(3), "time_axis": np.array(self.time_axis)}
        if self.s is not None and self.g is not None:
            arrays |= {"dataset_format": np.array(4), "s": self.s, "g": self.g}
        if self.mesh is not None:
            arrays |= {"mesh_points": self.mesh.points, "mesh_cells": self.mesh.cells}
        reference = self.reference or Reference()
        if reference.homogeneous is not None:
            arrays["U_hom"] = reference.homogeneous.reshape(len(self.x), -1)
        if isinstance(reference.green, Expression):
            arrays["ExactGreen"] = np.array(reference.green.text)
        return arrays

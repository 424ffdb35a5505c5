"""The learned solution operator."""

import warnings
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from greentoolbox.arrays import (
    Array,
    Function,
    full_field,
    full_points,
    natural_field,
    natural_kernel,
    natural_points,
)
from greentoolbox.data import boundary
from greentoolbox.data.checks import check_cover
from greentoolbox.data.dataset import Dataset
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.formats.npz import write_arrays
from greentoolbox.geometry.choice import Geometry, geometry_of
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.learn.form import Form, Integrator, size, spread, under_loads
from greentoolbox.learn.statement import Statement
from greentoolbox.learn.task import join_complex, split_complex
from greentoolbox.learn.trust import PROBES
from greentoolbox.model import export, spectrum, storage
from greentoolbox.networks.homogeneous import Homogeneous

_COLUMNS = 512  # forcings a pass, which bounds memory
_CHECKED = 200  # points outside the region whose distance is measured


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """u(x) = ∫ G(x, y) f(y) dy + u_hom(x), in the user's units. Get one from `fit` or `load`."""

    _form: Form
    _homogeneous: Homogeneous
    mesh: Mesh
    """The region over which G is integrated."""
    data: Dataset
    """The pairs that it was given."""
    error_estimate: float
    """The estimated relative L² error of G."""
    homogeneous_noise: float
    """The estimated absolute error of the homogeneous solution at the sensors."""
    warnings: list[str] = field(default_factory=list)
    """What was doubtful about the data or the fit, in sentences."""
    _cache: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        shape = f"{self.dimension}D, {self.outputs} × {self.inputs}"
        return f"<Model: {shape}, estimated kernel error {self.error_estimate:.2g}>"

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_cache": {}}

    @property
    def dimension(self) -> int:
        return self.mesh.dimension

    @property
    def inputs(self) -> int:
        return self.data.inputs

    @property
    def outputs(self) -> int:
        return self.data.outputs

    @property
    def complex_valued(self) -> bool:
        return np.iscomplexobj(self.data.f) or np.iscomplexobj(self.data.u)

    @property
    def breaks(self) -> tuple[float, ...]:
        """Interior points of an interval at which G has a kink or a jump."""
        return self._form.breaks()

    @property
    def form(self) -> str:
        """The name of the way in which G is written."""
        return self._form.name

    @property
    def _statement(self) -> Statement | None:
        return self._form.statement()

    @property
    def _measured(self) -> bool:
        return self._form.measured

    @property
    def _geometry(self) -> Geometry:
        return self._form.geometry(geometry_of(self.mesh, self.data.full()[1]))

    def green(self, x: ArrayLike, y: ArrayLike) -> Array:
        """G as (len(x), len(y)); a system adds (outputs, inputs). It leaves out `local`."""
        return self._entries(self._form.green(self._points(x, "x"), self._points(y, "y")))

    def boundary_green(self, x: ArrayLike, s: ArrayLike) -> Array:
        """P as (len(x), len(s)), the response at x to a unit impulse in g at a boundary point s.

        A system adds (outputs, outputs). It is zero on walls that had no boundary data.
        """
        return self._entries(self._form.boundary_green(self._points(x, "x"), self._rim(s)))

    def local(self, x: ArrayLike) -> Array | None:
        """c(x), if the kernel holds a term c(x) δ(x − y); otherwise None."""
        values = self._form.local(self._points(x, "x"))
        return None if values is None else self._entries(values)

    def homogeneous(self, x: ArrayLike) -> Array:
        """The response to no forcing. In 1D, complex x continues it into the plane."""
        values = self._homogeneous(full_points(x, self.dimension))
        return natural_field(join_complex(values) if self.complex_valued else values)

    def uncertainty(self, x: ArrayLike, y: ArrayLike) -> Array:
        """The estimated standard deviation of `green(x, y)`, entry by entry."""
        x, y = self._points(x, "x"), self._points(y, "y")
        if "spread" not in self._cache:
            probes = self._geometry.probes(PROBES)
            self._cache["spread"] = spread(self._form, *probes), size(self._form, *probes)
        typical, scale = self._cache["spread"]
        # The form gives the map its shape, if it can, and the estimate its size.
        shape = self._form.variance(x, y)
        relative = shape / typical**2 if typical else shape + 1
        variance = (self.error_estimate * scale) ** 2 * relative
        if self.complex_valued:
            variance = np.add(*np.split(variance[..., : self.inputs], 2, axis=-2))
        return natural_kernel(np.sqrt(variance))

    def solve(
        self,
        f: ArrayLike | Function,
        y: ArrayLike | None = None,
        x: ArrayLike | None = None,
        homogeneous: bool = True,
        *,
        g: ArrayLike | Function | None = None,
        s: ArrayLike | None = None,
    ) -> Array:
        """The response at x to one forcing or N of them, sampled at y or given as a callable.

        x and y default to the data's. `homogeneous=False` leaves out the homogeneous solution.
        If the data were point loads, so is an array f. A callable is always a density.
        A model of boundary data takes values g too, likewise at points s; f may then be 0.
        """
        loads = self.data.point_loads and not callable(f)
        if callable(f) and y is None:
            y = self._geometry.fine_sites(self.data.full()[1])
        points_x, points_y = self._sensors(x), self._sites(y, loads)
        sampled = f(natural_points(points_y)) if callable(f) else f
        values, batch = full_field(sampled, len(points_y), self.inputs)
        if not np.isfinite(values).all():
            raise InputError("f holds NaN or infinity. Give a finite value at every point.")
        if not callable(f) and values.any() and not self.data._forced:
            warnings.warn(
                "The model's data had no varying forcing, so the response to f was not measured.",
                stacklevel=2,
            )
        u = self._integrator(points_x, points_y, loads)(values)
        if g is not None:
            driven, several = self._driven(points_x, self._rim(s), g)
            if batch and several and len(u) != len(driven):
                raise InputError(f"f holds {len(u)} pairs and g holds {len(driven)}. Give as many.")
            u, batch = u + driven, batch or several
        if homogeneous:
            u = u + self.homogeneous(points_x).reshape(len(points_x), self.outputs)
        return natural_field(u if batch else u[0])

    def linear_operator(
        self, x: ArrayLike | None = None, y: ArrayLike | None = None
    ) -> LinearOperator:
        """The map from f at y to u − u_hom at x. A system's fields are flattened point by point."""
        points_x, points_y = self._sensors(x), self._sites(y, self.data.point_loads)
        apply = self._integrator(points_x, points_y, self.data.point_loads)
        n = len(points_y) * self.inputs
        columns = [
            apply(np.eye(min(_COLUMNS, n - k), n, k).reshape(-1, len(points_y), self.inputs))
            for k in range(0, n, _COLUMNS)
        ]
        return aslinearoperator(np.concatenate(columns).reshape(n, -1).T)

    def eig(self, k: int = 10, x: ArrayLike | None = None) -> tuple[Array, Array]:
        """The integral operator's k largest eigenvalues, and its eigenfunctions at x."""
        return spectrum.eig(self, k, x)

    def svd(
        self, k: int = 10, x: ArrayLike | None = None, y: ArrayLike | None = None
    ) -> tuple[Array, Array, Array]:
        """The left functions at x, the k largest singular values, and the right functions at y."""
        return spectrum.svd(self, k, x, y)

    def save(self, path: PathLike) -> None:
        """Write a .npz file that `load` opens with neither TensorFlow nor plugins."""
        write_arrays(path, self._arrays())

    def export(self, path: PathLike, points: int | ArrayLike | None = None) -> None:
        """Write samples of G and u_hom as .mat, .npz, .csv or .vtu."""
        export.export(self, path, points)

    def _arrays(self) -> dict[str, Any]:
        errors = self.error_estimate, self.homogeneous_noise
        parts = self._form, self._homogeneous, self.mesh, self.data
        return storage.model_arrays(*parts, errors, self.warnings)

    def _points(self, points: ArrayLike, name: str) -> Array:
        array = full_points(points, self.dimension, name)
        if np.iscomplexobj(array):
            raise InputError(f"{name} is complex. Give real coordinates.")
        return array

    def _sensors(self, x: ArrayLike | None) -> Array:
        if x is None:
            return self.data.full()[0]
        points = self._points(x, "x")
        outside = points[~self.mesh.contains(points)]
        if len(outside):
            lo, hi = self.mesh.bounds
            gaps = (np.linalg.norm(self.mesh.points - p, axis=1).min() for p in outside[:_CHECKED])
            if max(gaps) > self._geometry.slack * np.max(hi - lo):
                warnings.warn(
                    f"{len(outside)} of the points x lie outside the model's domain, so the "
                    "response there is an extrapolation and may be far off.",
                    stacklevel=3,
                )
        return points

    def _sites(self, y: ArrayLike | None, loads: bool) -> Array:
        if y is None:
            return self.data.full()[1]
        points = self._points(y, "y")
        if loads:
            return points
        if len(np.unique(points, axis=0)) < max(len(points), 2):
            raise InputError("y must hold at least two points, all different. Merge the repeats.")
        check_cover(points, self.data.full()[1])
        return points

    def _rim(self, s: ArrayLike | None) -> Array:
        """Points of the boundary, by default the data's."""
        if self.data.s is None:
            raise InputError(
                "This model was not fitted to boundary data. Fit a Dataset that has s and g."
            )
        if s is None:
            return self.data.boundary()[0]
        points = self._points(s, "s")
        boundary.region(*self.data.full()[:2], points, self.mesh, self.data.time_axis, True)
        return points

    def _driven(self, x: Array, s: Array, g: ArrayLike | Function) -> tuple[Array, bool]:
        """The responses at x to boundary values at s, and whether those were a batch."""
        sampled = g(natural_points(s)) if callable(g) else g
        values, batch = full_field(sampled, len(s), self.outputs, "g")
        if not np.isfinite(values).all():
            raise InputError("g holds NaN or infinity. Give a finite value at every point.")
        return self._natural(self._form.boundary_integrator(x, s))(values), batch

    def _integrator(self, x: Array, y: Array, loads: bool) -> Integrator:
        """The map from forcings at y to ∫ G f at x. The one for the data's points is kept."""
        own = (
            all(map(np.array_equal, (x, y), self.data.full()[:2]))
            and loads == self.data.point_loads
        )
        build = partial(under_loads, self._form.green) if loads else self._form.integrator
        real = (own and self._cache.get("integrator")) or build(x, y)
        if own:
            self._cache["integrator"] = real
        return self._natural(real)

    def _natural(self, real: Integrator) -> Integrator:
        """A form's map, for real or complex values."""

        def apply(f: Array) -> Array:
            if self.complex_valued:
                return join_complex(real(split_complex(f)))
            return real(f.real) + 1j * real(f.imag) if np.iscomplexobj(f) else real(f)

        return apply

    def _entries(self, values: Array) -> Array:
        """The user's layout for real entries (..., outputs, inputs)."""
        if self.complex_valued:
            values = join_complex(values[..., : self.inputs], axis=-2)
        return natural_kernel(values)

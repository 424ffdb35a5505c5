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
from greentoolbox.model import export, spectrum, storage, summary
from greentoolbox.networks.homogeneous import Homogeneous

_COLUMNS = 512  # forcings a pass, which bounds memory
_CHECKED = 200  # points outside the region whose distance is measured


def _sampled(
    field: ArrayLike | Function, points: Array, components: int, name: str
) -> tuple[Array, bool]:
    """Values or a function at the points, (N, n, components), and whether they were a batch."""
    given = field(natural_points(points)) if callable(field) else field
    values, batch = full_field(given, len(points), components, name)
    if not np.isfinite(values).all():
        raise InputError(f"{name} holds NaN or infinity. Give a finite value at every point.")
    return values, batch


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A learned linear system: u(x) = ∫ G(x, y) f(y) dy + u_hom(x).

    The Green's function G(x, y), also called the kernel, is the response at x to a unit point
    force at y. The homogeneous solution u_hom is the response to no forcing. Get a model from
    `gt.fit(data).model` or `gt.load(path)`. It works in the units of your data, and needs no
    TensorFlow.

    A list of n points has the shape (n,) in 1D, and (n, d) in d dimensions. A function at those
    points has the shape (n,), or (n, components) in a *system*, whose f or u has several
    components. N functions together add a first axis of length N.

    Attributes:
        mesh: The region over which G is integrated.
        data: The pairs of forcing and response that the model was fitted to.
        error_estimate: The estimated relative L² error of G, as a fraction: 0.01 is 1%.
        homogeneous_noise: The estimated error of u_hom at the sensors, in the units of u.
        warnings: What was doubtful about the data or the fit, in sentences.

    Examples:
        For −u″ = f with both ends held, G(x, y) = x (1 − y) where x < y.

        >>> model.green([0.2], [0.5, 0.8]).round(2)
        array([[0.1 , 0.04]])
        >>> model.error_estimate < 0.01
        True
    """

    _form: Form
    _homogeneous: Homogeneous
    mesh: Mesh
    data: Dataset
    error_estimate: float
    homogeneous_noise: float
    warnings: list[str] = field(default_factory=list)
    _cache: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return summary.of_model(self).text()

    def _repr_html_(self) -> str:
        return summary.of_model(self).html()

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_cache": {}}

    @property
    def dimension(self) -> int:
        """The number of coordinates of a point: 1, 2 or 3."""
        return self.mesh.dimension

    @property
    def inputs(self) -> int:
        """The number of components of the forcing f."""
        return self.data.inputs

    @property
    def outputs(self) -> int:
        """The number of components of the response u."""
        return self.data.outputs

    @property
    def complex_valued(self) -> bool:
        """Whether the data, and so G and u_hom, are complex."""
        return np.iscomplexobj(self.data.f) or np.iscomplexobj(self.data.u)

    @property
    def breaks(self) -> tuple[float, ...]:
        """The points inside an interval at which G has a kink or a jump, as at a support."""
        return self._form.breaks()

    @property
    def form(self) -> str:
        """How G is written: "network", "equation" or "stationary".

        The first is a neural network of x and y, the second the inverse of a learned differential
        equation, and the third a function of x − y.
        """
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
        """The Green's function: the response at each x to a unit point force at each y.

        A term c(x) δ(x − y) has no values to give, and is left out; `local` gives its c.

        Args:
            x: Where the response is measured, (n,) or (n, d).
            y: Where the force acts, (m,) or (m, d).

        Returns:
            G as (n, m), or (n, m, outputs, inputs) for a system.

        Examples:
            >>> x = np.linspace(0, 1, 50)
            >>> model.green(x, [0.25, 0.5]).shape
            (50, 2)
        """
        return self._entries(self._form.green(self._points(x, "x"), self._points(y, "y")))

    def boundary_green(self, x: ArrayLike, s: ArrayLike) -> Array:
        """The response at each x to a unit impulse in the boundary values g at each s.

        This kernel P adds ∮ P(x, s) g(s) ds to u. Only a model whose data had boundary values
        has it, and it is zero on the walls that had none.

        Args:
            x: Where the response is measured, (n,) or (n, d).
            s: Points on the boundary, (m,) or (m, d).

        Returns:
            P as (n, m), or (n, m, outputs, outputs) for a system.
        """
        return self._entries(self._form.boundary_green(self._points(x, "x"), self._rim(s)))

    def local(self, x: ArrayLike) -> Array | None:
        """The factor c of a part c(x) f(x) of the response, which is c(x) δ(x − y) in the kernel.

        Args:
            x: Points, (n,) or (n, d).

        Returns:
            c as (n,), or (n, outputs, inputs) for a system. None if the model has no such term.
        """
        values = self._form.local(self._points(x, "x"))
        return None if values is None else self._entries(values)

    def homogeneous(self, x: ArrayLike) -> Array:
        """The homogeneous solution u_hom: the response to no forcing.

        Args:
            x: Points, (n,) or (n, d). In 1D they may be complex, which continues u_hom into the
                complex plane.

        Returns:
            u_hom as (n,), or (n, outputs) if u has several components.
        """
        values = self._homogeneous(full_points(x, self.dimension))
        return natural_field(join_complex(values) if self.complex_valued else values)

    def uncertainty(self, x: ArrayLike, y: ArrayLike) -> Array:
        """The estimated standard deviation of each value of `green(x, y)`.

        Args:
            x: Where the response is measured, (n,) or (n, d).
            y: Where the force acts, (m,) or (m, d).

        Returns:
            An array with the shape and the units of `green(x, y)`.
        """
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
        """Predict the response to a new forcing, or to N of them.

        Args:
            f: The forcing's values at `y`, (m,) or (N, m), with a last axis for its components if
                it has several; one number, for a uniform forcing; or a function that takes the
                points and returns such values. After a fit to point loads, values are the sizes
                of loads too. A function always gives a density.
            y: The points of `f`, (m,) or (m, d), which must cover the region unless `f` holds
                loads. By default those of the data; a function in 1D is sampled more finely.
            x: Where the response is wanted, (n,) or (n, d). By default at the data's sensors.
            homogeneous: Whether to add u_hom. False gives the part that is due to `f` and `g`.
            g: Boundary values at `s`, given in the same ways as `f`, for a model whose data had
                them. `f` may then be 0.
            s: The boundary points of `g`. By default those of the data.

        Returns:
            u as (n,), or (N, n) for N forcings, with a last axis if u has several components.

        Examples:
            A string under a uniform load sags by 1/8 in the middle.

            >>> model.solve(1.0, x=[0.5]).round(3)
            array([0.125])
            >>> model.solve(lambda y: np.sin(np.pi * y), x=[0.25, 0.5]).round(2)
            array([0.07, 0.1 ])
            >>> model.solve(data.f[:3]).shape
            (3, 100)
        """
        loads = self.data.point_loads and not callable(f)
        if callable(f) and y is None:
            y = self._geometry.fine_sites(self.data.full()[1])
        points_x, points_y = self._sensors(x), self._sites(y, loads)
        values, batch = _sampled(f, points_y, self.inputs, "f")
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
        """The map from f to u − u_hom as a SciPy `LinearOperator`, for use in iterative solvers.

        Args:
            x: The points of the response, (n,) or (n, d). By default the data's sensors.
            y: The points of the forcing, (m,) or (m, d). By default those of the data.

        Returns:
            An operator of shape (n × outputs, m × inputs). A system's vectors hold all the
                components at the first point, then those at the second, and so on.

        Examples:
            >>> (model.linear_operator() @ data.f[0]).shape
            (100,)
        """
        points_x, points_y = self._sensors(x), self._sites(y, self.data.point_loads)
        apply = self._integrator(points_x, points_y, self.data.point_loads)
        n = len(points_y) * self.inputs
        columns = [
            apply(np.eye(min(_COLUMNS, n - k), n, k).reshape(-1, len(points_y), self.inputs))
            for k in range(0, n, _COLUMNS)
        ]
        return aslinearoperator(np.concatenate(columns).reshape(n, -1).T)

    def eig(self, k: int = 10, x: ArrayLike | None = None) -> tuple[Array, Array]:
        """The leading eigenvalues λ and modes φ of the kernel: ∫ G(x, y) φ(y) dy = λ φ(x).

        The differential operator has the same modes, with the eigenvalues 1/λ. They are real if G
        is self-adjoint to within its error. f and u must have equally many components.

        Args:
            k: How many, from 1 to 1000.
            x: Where the modes are sampled, (n,) or (n, d). By default at the data's sensors.

        Returns:
            values: The eigenvalues, (k,), with the largest in size first.
            modes: (k, n), or (k, n, components) for a system, each with ∫ |φ|² dx = 1.

        Examples:
            A string's wavenumbers are π, 2π and 3π.

            >>> values, modes = model.eig(3)
            >>> (np.sqrt(1 / values) / np.pi).round(1)
            array([1., 2., 3.])
        """
        return spectrum.eig(self, k, x)

    def svd(
        self, k: int = 10, x: ArrayLike | None = None, y: ArrayLike | None = None
    ) -> tuple[Array, Array, Array]:
        """The shapes of forcing that the system amplifies most, their gains and their responses.

        This is the singular value decomposition G(x, y) ≈ Σ values[i] left[i](x) right[i](y)*,
        where * is the complex conjugate. Each function has ∫ |φ|² = 1.

        Args:
            k: How many terms, from 1 to 1000.
            x: Where `left` is sampled, (n,) or (n, d). By default at the data's sensors.
            y: Where `right` is sampled, (m,) or (m, d). By default at the data's forcing points.

        Returns:
            left: The shapes of the responses, (k, n) or (k, n, outputs).
            values: The gains, or singular values, (k,), with the largest first.
            right: The shapes of the forcings, (k, m) or (k, m, inputs).

        Examples:
            >>> left, values, right = model.svd(2)
            >>> values.round(2)
            array([0.1 , 0.03])
        """
        return spectrum.svd(self, k, x, y)

    def save(self, path: PathLike) -> None:
        """Write the model and its data to one file, which `gt.load` opens.

        Args:
            path: The file, whose name should end in .npz. An existing one is replaced.
        """
        write_arrays(path, self._arrays())

    def export(self, path: PathLike, points: int | ArrayLike | None = None) -> None:
        """Write values of G and u_hom for other programs, such as MATLAB or ParaView.

        A .mat or .npz file holds the arrays x, y, G and u_hom, and a table has a row for each
        x and y. In 2D and 3D a .vtu file holds, on the mesh, the responses to a few point forces.

        Args:
            path: A file whose name ends in .mat, .npz, .csv, .tsv or .vtu.
            points: A number of evenly spaced points, or the points themselves as (n,) or (n, d).
                By default 200 in 1D, and about 500 otherwise. For a .vtu file in 2D or 3D they
                are where the forces act, and about 9 by default.

        Examples:
            >>> model.export("kernel.npz", points=50)
            >>> np.load("kernel.npz")["G"].shape
            (50, 50)
        """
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
        values, batch = _sampled(g, s, self.outputs, "g")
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

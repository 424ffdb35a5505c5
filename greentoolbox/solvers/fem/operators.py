"""The base classes of operators solved by finite elements. SciPy is imported only to solve."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from greentoolbox.arrays import Array, Function
from greentoolbox.errors import InputError
from greentoolbox.geometry.simplices import edge_lengths
from greentoolbox.problem.domain import MeshFile
from greentoolbox.problem.operator import Sampling
from greentoolbox.registry import kernel
from greentoolbox.solvers.fem.budget import BUDGETS, Budget
from greentoolbox.solvers.fem.conditions import Condition
from greentoolbox.solvers.fem.layout import Layout
from greentoolbox.solvers.spelling import SpellChecked

if TYPE_CHECKING:
    from greentoolbox.solvers.fem.ladder import Ladder

_FEWEST_NODES = 100  # fewer outline a domain, and do not sample it
_SUITABLE_NODES = range(600, 1001)  # about as many as the built-in domains have
_MOST_POINTS = 2500  # for a thin region; a kernel at this many has about 10 times the usual size
# The methods that a subclass may define, each with other words that might be tried for it.
_METHODS = {
    "wall_conditions": "conditions boundary_conditions boundary_condition bcs",
    "boundary_value": "",
    "diffusion": "diffusivity conductivity diffusion_coefficient",
    "advection": "convection drift advection_coefficient",
    "reaction": "reaction_coefficient",
    "youngs_modulus": "young youngs modulus elastic_modulus E",
    "poisson_ratio": "poisson nu",
    "plane_stress": "plane",
}


class _FiniteElementOperator(SpellChecked):
    _solver_methods = _METHODS

    def wall_conditions(self) -> Sequence[Condition]:
        """Each piece of the boundary takes the first that applies, or else u = `boundary_value`."""
        return []

    def boundary_value(self, x: Array) -> ArrayLike:
        """u at boundary points x (n, d), on the walls that are held."""
        return 0.0

    def responses(self, forcing: Function, x: Array) -> Array:
        return self._ladder.responses(forcing, x)

    def boundary_responses(self, values: Function, x: Array) -> Array:
        return self._ladder.boundary_responses(values, x)

    def is_held(self, points: Array) -> Array:
        return self._ladder.is_held(points)

    def numerical_green(self, x: Array, y: Array) -> Array:
        return self._ladder.green(x, y)

    def sampling(self) -> Sampling:
        """Band-limited forcing with about three sample points to its shortest wavelength."""
        mesh = self.domain.mesh()
        budget, d, nodes = self._budget, mesh.dimension, len(mesh.points)
        uneven = edge_lengths(mesh.points[mesh.cells]).max() > d * (mesh.volume / nodes) ** (1 / d)
        # A user's mesh was made for another purpose, so its nodes may not suit training.
        unsuited = isinstance(self.domain, MeshFile) and (uneven or nodes not in _SUITABLE_NODES)
        count = budget.points if unsuited or nodes < _FEWEST_NODES else None
        wavelength = budget.wavelength * (mesh.volume / (count or nodes)) ** (1 / d)
        # A thin region gets more points for the same forcing, or nearly all would be on its walls.
        edges = mesh.points[mesh.boundary[:, 1:]] - mesh.points[mesh.boundary[:, :1]]
        area = np.sqrt(np.linalg.det(edges @ edges.mT)).sum() / (d - 1)
        needed = min(mesh.volume / (budget.thinness * mesh.volume / area) ** d, _MOST_POINTS)
        if needed > (count or nodes):
            count = round(needed)
        return Sampling(
            kernel=kernel("band-limited", length_scale=float(f"{wavelength:.2g}")),
            sensors=count,
            forcing_points=count,
        )

    @property
    def _budget(self) -> Budget:
        if self.domain.dimension not in BUDGETS:
            raise InputError(
                f"{self.name or type(self).__name__} needs a domain in two or three dimensions, "
                "and this one is an interval. Choose another domain, or a 1D operator."
            )
        return BUDGETS[self.domain.dimension]

    @property
    def _layout(self) -> Layout:
        given = self.wall_conditions
        return Layout(given() if callable(given) else given, self.boundary_value, self.domain.snap)

    @cached_property
    def _ladder(self) -> Ladder:
        # It holds the operator's methods. Were they this one's, the cycle would keep its
        # factorisations until a full collection, which is rare once TensorFlow is loaded.
        return copy(self)._new_ladder()

    def _new_ladder(self) -> Ladder:
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the factorisations, which cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "_ladder"}


class Elliptic(_FiniteElementOperator):
    """∇·(a ∇u) + b·∇u + c u = f. By default ∇²u = f, and u = 0 on the boundary.

    Each coefficient maps points x (n, d) to a constant, or to one value for each point. The flux
    through a wall is n·a∇u, or −n·a∇u if a is negative.
    """

    def diffusion(self, x: Array) -> ArrayLike:
        """a: a number or a symmetric d × d matrix."""
        return 1.0

    def advection(self, x: Array) -> ArrayLike:
        """b: a vector of length d."""
        return 0.0

    def reaction(self, x: Array) -> ArrayLike:
        """c: a number."""
        return 0.0

    def _new_ladder(self) -> Ladder:
        from greentoolbox.solvers.fem.elliptic import EllipticEquation
        from greentoolbox.solvers.fem.ladder import Ladder

        degrees = (1, self._budget.degree)
        equation = EllipticEquation(self.diffusion, self.advection, self.reaction)
        return Ladder(self.domain, equation, self._layout, degrees)


class Elasticity(_FiniteElementOperator):
    """−∇·σ = f for the displacement u of an isotropic solid. By default u = 0 on the boundary.

    In 2D it is plane strain, or with `plane_stress` a thin plate loaded in its plane. The flux
    through a wall is the traction σn.
    """

    plane_stress: bool = field(default=False, kw_only=True)

    def youngs_modulus(self, x: Array) -> ArrayLike:
        """E: a positive number, or one for each point."""
        return 1.0

    def poisson_ratio(self, x: Array) -> ArrayLike:
        """ν: a number between −1 and ½, or one for each point."""
        return 0.3

    @property
    def inputs(self) -> int:  # type: ignore[override]
        return self.domain.dimension

    @property
    def outputs(self) -> int:  # type: ignore[override]
        return self.domain.dimension

    def _new_ladder(self) -> Ladder:
        from greentoolbox.solvers.fem.elasticity import ElasticEquation
        from greentoolbox.solvers.fem.ladder import Ladder

        d, degrees = self.domain.dimension, (1, self._budget.vector_degree)
        if self.plane_stress and d > 2:
            raise InputError("Plane stress needs a 2D domain. In 3D set plane_stress to false.")
        equation = ElasticEquation(d, self.youngs_modulus, self.poisson_ratio, self.plane_stress)
        return Ladder(self.domain, equation, self._layout, degrees)


class Stokes(_FiniteElementOperator):
    """μ∇²u − ∇p = f and ∇·u = 0. The response is u alone, by default 0 on the boundary.

    The flux through a wall is μ ∂u/∂n − p n. In three dimensions set `inputs` and `outputs` to 3.
    """

    inputs: ClassVar[int] = 2
    outputs: ClassVar[int] = 2

    mu: float = 1.0

    def __post_init__(self) -> None:
        if not 0 < self.mu < np.inf:
            raise InputError(f"The viscosity mu is {self.mu}. Give a positive number.")

    def is_held(self, points: Array) -> Array:
        """Nowhere, since random values would pump fluid into a closed region."""
        return np.zeros(len(points), bool)

    def _new_ladder(self) -> Ladder:
        from greentoolbox.solvers.fem.ladder import Ladder
        from greentoolbox.solvers.fem.stokes import StokesEquation, StokesSystem

        d, degrees = self.domain.dimension, (2, self._budget.vector_degree)
        if not self.inputs == self.outputs == d:
            raise InputError(f"Stokes flow in {d}D has {d} components. Set inputs = outputs = {d}.")
        return Ladder(self.domain, StokesEquation(d, self.mu), self._layout, degrees, StokesSystem)

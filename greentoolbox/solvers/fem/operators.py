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
from greentoolbox.problem.component import label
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
        """State the boundary conditions.

        Returns:
            A list of `Dirichlet`, `Neumann`, `Robin` and `Periodic`. Each piece of the boundary
                takes the first that applies to it, or else has u = `boundary_value`.
        """
        return []

    def boundary_value(self, x: Array) -> ArrayLike:
        """The value of u on the walls that have no other condition. By default, zero.

        Args:
            x: Points of the boundary, (n, d).

        Returns:
            A constant, or values (n,). For a solid or a fluid, a constant, (d,) or (n, d).
        """
        return 0.0

    def responses(self, forcing: Function, x: Array) -> Array:
        """`Operator.responses`, by finite elements."""
        return self._ladder.responses(forcing, x)

    def boundary_responses(self, values: Function, x: Array) -> Array:
        """`Operator.boundary_responses`, by finite elements."""
        return self._ladder.boundary_responses(values, x)

    def is_held(self, points: Array) -> Array:
        """`Operator.is_held`: true on the walls where u is given."""
        return self._ladder.is_held(points)

    def numerical_green(self, x: Array, y: Array) -> Array:
        """`Operator.numerical_green`. It takes min(len(x), len(y)) solves."""
        return self._ladder.green(x, y)

    def sampling(self) -> Sampling:
        """`Operator.sampling`: band-limited forcing, with three points to its shortest wave."""
        from greentoolbox.geometry.rim import facets_of

        mesh = self.domain.mesh()
        budget, d, nodes = self._budget, mesh.dimension, len(mesh.points)
        uneven = edge_lengths(mesh.points[mesh.cells]).max() > d * (mesh.volume / nodes) ** (1 / d)
        # A user's mesh was made for another purpose, so its nodes may not suit training.
        unsuited = isinstance(self.domain, MeshFile) and (uneven or nodes not in _SUITABLE_NODES)
        count = budget.points if unsuited or nodes < _FEWEST_NODES else None
        wavelength = budget.wavelength * (mesh.volume / (count or nodes)) ** (1 / d)
        # A thin region gets more points for the same forcing, or nearly all would be on its walls.
        area = facets_of(mesh).areas.sum()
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
                f"{label(self)} needs a domain in two or three dimensions, "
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
    """∇·(a ∇u) + b·∇u + c u = f: diffusion, drift and reaction, or waves of one frequency.

    Subclass it, give it a `domain`, and define any of `diffusion` (a), `advection` (b) and
    `reaction` (c), each as a method or as a plain constant. With none, the equation is ∇²u = f. If
    any is complex, set `complex_valued = True`.

    On the boundary u is zero, unless you define `wall_conditions` or `boundary_value`. The flux
    through a wall with outward normal n is n·a∇u, or −n·a∇u if a is negative. So it is ∂u/∂n for
    both ∇² and −∇².

    Examples:
        A plate that is held at 1 on the left, loses heat on the right, and is otherwise insulated:

        >>> from greentoolbox.solvers import fem
        >>> class Plate(fem.Elliptic):
        ...     domain = gt.domain("square")
        ...     diffusion = -1
        ...
        ...     def wall_conditions(self):
        ...         return [fem.Dirichlet(1, on="left"), fem.Robin(3, on="right"), fem.Neumann(0)]
        >>> Plate().homogeneous([[0.5, 0.5], [1.0, 0.5]]).round(4)
        array([0.625, 0.25 ])
    """

    def diffusion(self, x: Array) -> ArrayLike:
        """The coefficient a, which must keep one sign. By default, 1.

        Args:
            x: Points, (n, d).

        Returns:
            A number, or one for each point (n,). For an anisotropic medium, a symmetric matrix
                (d, d), or one for each point (n, d, d).
        """
        return 1.0

    def advection(self, x: Array) -> ArrayLike:
        """The vector b. By default, zero.

        Args:
            x: Points, (n, d).

        Returns:
            A vector (d,), or one for each point (n, d).
        """
        return 0.0

    def reaction(self, x: Array) -> ArrayLike:
        """The coefficient c, such as k² in Helmholtz's equation. By default, zero.

        Args:
            x: Points, (n, d).

        Returns:
            A number, or one for each point (n,).
        """
        return 0.0

    def _new_ladder(self) -> Ladder:
        from greentoolbox.solvers.fem.elliptic import EllipticEquation
        from greentoolbox.solvers.fem.ladder import Ladder

        degrees = (1, self._budget.degree)
        equation = EllipticEquation(self.diffusion, self.advection, self.reaction)
        return Ladder(self.domain, equation, self._layout, degrees)


class Elasticity(_FiniteElementOperator):
    """−∇·σ = f: the displacement u of an isotropic elastic solid under a body force f.

    Subclass it, give it a `domain`, and define `youngs_modulus` and `poisson_ratio`, each as a
    method or as a plain constant. Both u and f have d components.

    The boundary is clamped, unless you define `wall_conditions` or `boundary_value`. The flux
    through a wall with outward normal n is the traction σn, so `Neumann(0)` is a free edge.

    Args:
        plane_stress: In 2D, whether the solid is a thin plate loaded in its plane. Otherwise it is
            the cross-section of a long body (plane strain).

    Examples:
        A plate that is clamped on the left and pulled on the right:

        >>> from greentoolbox.solvers import fem
        >>> class Tie(fem.Elasticity):
        ...     domain = gt.domain("square")
        ...     youngs_modulus = 200.0
        ...     poisson_ratio = 0.0
        ...
        ...     def wall_conditions(self):
        ...         pull = fem.Neumann([1, 0], on="right")
        ...         return [fem.Dirichlet(0, on="left"), pull, fem.Neumann(0)]
        >>> tie = Tie(plane_stress=True)
        >>> tie.inputs, tie.outputs
        (2, 2)
        >>> np.allclose(tie.homogeneous([[1.0, 0.5]]), [1 / 200, 0])  # doctest: +SKIP
        True
    """

    plane_stress: bool = field(default=False, kw_only=True)

    def youngs_modulus(self, x: Array) -> ArrayLike:
        """Young's modulus E. By default, 1.

        Args:
            x: Points, (n, d).

        Returns:
            A positive number, or one for each point (n,).
        """
        return 1.0

    def poisson_ratio(self, x: Array) -> ArrayLike:
        """Poisson's ratio ν. By default, 0.3.

        Args:
            x: Points, (n, d).

        Returns:
            A number between −1 and ½, or one for each point (n,).
        """
        return 0.3

    @property
    def inputs(self) -> int:  # type: ignore[override]
        """The number of components of the force, which is the domain's dimension."""
        return self.domain.dimension

    @property
    def outputs(self) -> int:  # type: ignore[override]
        """The number of components of the displacement, which is the same."""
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
    """μ∇²u − ∇p = f with ∇·u = 0: the slow flow of a viscous, incompressible fluid.

    Subclass it and give it a `domain`. The response is the velocity u, without the pressure p. In
    3D, set `inputs = outputs = 3`.

    The fluid sticks to the walls, unless you define `wall_conditions` or `boundary_value`. The flux
    through a wall with outward normal n is μ ∂u/∂n − p n, so `Neumann(0)` is an open outlet.

    Args:
        mu: The viscosity μ.

    Examples:
        Flow along a channel whose top wall slides:

        >>> from greentoolbox.solvers import fem
        >>> class Couette(fem.Stokes):
        ...     domain = gt.domain("square")
        ...
        ...     def wall_conditions(self):
        ...         return [fem.Periodic("left", "right"), fem.Dirichlet([1, 0], on="top")]
        >>> flow = Couette(mu=0.1)
        >>> np.allclose(flow.homogeneous([[0.5, 0.25]]), [0.25, 0], atol=1e-6)  # doctest: +SKIP
        True
    """

    inputs: ClassVar[int] = 2
    outputs: ClassVar[int] = 2

    mu: float = 1.0

    def __post_init__(self) -> None:
        if not 0 < self.mu < np.inf:
            raise InputError(f"The viscosity mu is {self.mu}. Give a positive number.")

    def is_held(self, points: Array) -> Array:
        """`Operator.is_held`: nowhere, since random values would pump fluid into a closed box."""
        return np.zeros(len(points), bool)

    def _new_ladder(self) -> Ladder:
        from greentoolbox.solvers.fem.ladder import Ladder
        from greentoolbox.solvers.fem.stokes import StokesEquation, StokesSystem

        d, degrees = self.domain.dimension, (2, self._budget.vector_degree)
        if not self.inputs == self.outputs == d:
            raise InputError(f"Stokes flow in {d}D has {d} components. Set inputs = outputs = {d}.")
        return Ladder(self.domain, StokesEquation(d, self.mu), self._layout, degrees, StokesSystem)

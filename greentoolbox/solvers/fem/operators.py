"""The base classes of operators solved by finite elements. SciPy is imported only to solve."""

from __future__ import annotations

from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from greentoolbox.arrays import Array, Function
from greentoolbox.errors import InputError
from greentoolbox.geometry.simplices import edge_lengths
from greentoolbox.problem.domain import MeshFile
from greentoolbox.problem.operator import Operator, Sampling
from greentoolbox.registry import kernel
from greentoolbox.solvers.fem.budget import BUDGETS, Budget

if TYPE_CHECKING:
    from greentoolbox.solvers.fem.ladder import Ladder

_FEWEST_NODES = 100  # fewer outline a domain, and do not sample it
_SUITABLE_NODES = range(600, 1001)  # about as many as the built-in domains have


class _FiniteElementOperator(Operator):
    def boundary_value(self, x: Array) -> ArrayLike:
        """u at boundary points x (n, d)."""
        return 0.0

    def responses(self, forcing: Function, x: Array) -> Array:
        return self._ladder.responses(forcing, x)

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

    @cached_property
    def _ladder(self) -> Ladder:
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the factorisations, which cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "_ladder"}


class Elliptic(_FiniteElementOperator):
    """∇·(a ∇u) + b·∇u + c u = f, with u given on the boundary. By default ∇²u = f and u = 0.

    Each coefficient maps points x (n, d) to a constant, or to one value for each point.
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

    @cached_property
    def _ladder(self) -> Ladder:
        from greentoolbox.solvers.fem.elliptic import EllipticSystem
        from greentoolbox.solvers.fem.ladder import Ladder

        degree = self._budget.degree
        parts = self.diffusion, self.advection, self.reaction, self.boundary_value
        return Ladder(self.domain, lambda space: EllipticSystem(space, *parts), (1, degree))


class Stokes(_FiniteElementOperator):
    """μ∇²u − ∇p = f and ∇·u = 0, with u given on the boundary. The response is u alone.

    In three dimensions set `inputs` and `outputs` to 3.
    """

    inputs: ClassVar[int] = 2
    outputs: ClassVar[int] = 2

    mu: float = 1.0

    def __post_init__(self) -> None:
        if not 0 < self.mu < np.inf:
            raise InputError(f"The viscosity mu is {self.mu}. Give a positive number.")

    @cached_property
    def _ladder(self) -> Ladder:
        from greentoolbox.solvers.fem.ladder import Ladder
        from greentoolbox.solvers.fem.stokes import StokesSystem

        d, degrees = self.domain.dimension, (2, self._budget.flow_degree)
        if not self.inputs == self.outputs == d:
            raise InputError(f"Stokes flow in {d}D has {d} components. Set inputs = outputs = {d}.")
        assemble = partial(StokesSystem, mu=self.mu, held=self.boundary_value)
        return Ladder(self.domain, assemble, degrees, fields=d)

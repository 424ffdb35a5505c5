"""The base classes of operators solved by finite elements. SciPy is imported only to solve."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from greentoolbox.arrays import Array, Function
from greentoolbox.errors import InputError
from greentoolbox.geometry.simplices import edge_lengths
from greentoolbox.problem.domain import MeshFile
from greentoolbox.problem.operator import Operator, Sampling

if TYPE_CHECKING:
    from greentoolbox.solvers.fem.ladder import Ladder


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
        from greentoolbox.registry import kernel

        mesh = self.domain.mesh()
        d, nodes = self._dimension, len(mesh.points)
        uneven = edge_lengths(mesh.points[mesh.cells]).max() > d * (mesh.volume / nodes) ** (1 / d)
        # A user's mesh was made for another purpose, so its nodes may not suit training.
        unsuited = isinstance(self.domain, MeshFile) and (uneven or not 600 <= nodes <= 1000)
        count = {2: 750, 3: 900}[d] if unsuited or nodes < 100 else None
        # In 3D half the nodes lie on the boundary, so those inside are farther apart.
        wavelength = {2: 2.9, 3: 3.3}[d] * (mesh.volume / (count or nodes)) ** (1 / d)
        return Sampling(
            kernel=kernel("band-limited", length_scale=float(f"{wavelength:.2g}")),
            sensors=count,
            forcing_points=count,
        )

    @property
    def _dimension(self) -> int:
        if self.domain.dimension == 1:
            raise InputError(
                f"{self.name or type(self).__name__} needs a domain in two or three dimensions, "
                "and this one is an interval. Choose another domain, or a 1D operator."
            )
        return self.domain.dimension

    @cached_property
    def _ladder(self) -> Ladder:
        return self._new_ladder()

    def _new_ladder(self) -> Ladder:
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

    def _new_ladder(self) -> Ladder:
        from greentoolbox.solvers.fem.elliptic import EllipticSystem
        from greentoolbox.solvers.fem.ladder import Ladder

        degree = {2: 6, 3: 4}[self._dimension]
        return Ladder(self.domain, lambda space: EllipticSystem(self, space), (1, degree))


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

    def _new_ladder(self) -> Ladder:
        from greentoolbox.solvers.fem.ladder import Ladder
        from greentoolbox.solvers.fem.stokes import StokesSystem

        d = self._dimension
        if not self.inputs == self.outputs == d:
            raise InputError(f"Stokes flow in {d}D has {d} components. Set inputs = outputs = {d}.")
        degrees = (2, {2: 5, 3: 3}[d])
        return Ladder(self.domain, lambda space: StokesSystem(self, space), degrees, fields=d)

"""The equation μ∇²u − ∇p = f, ∇·u = 0, and its Taylor–Hood system."""

import numpy as np
from scipy import sparse

from greentoolbox.arrays import Array
from greentoolbox.errors import SolverError
from greentoolbox.solvers.fem import free_space
from greentoolbox.solvers.fem.equation import Equation, Image, Wall
from greentoolbox.solvers.fem.space import Space
from greentoolbox.solvers.fem.system import System, summed

# This much compressibility fixes the pressure's constant, and lets elimination do without pivoting.
_PENALTY = 1e-8
_LEAK = 0.02  # of the largest flow possible; balanced values leak a little once interpolated


class StokesEquation(Equation):
    """k (n, 1) is μ. A closed form's jet has ∇u − p I / μ in the place of the gradient."""

    def __init__(self, dimension: int, mu: float) -> None:
        self.fields, self._mu = dimension, mu

    def coefficients(self, x: Array) -> Array:
        return np.full((len(x), 1), float(self._mu))

    def flux(self, k: Array, jet: Array) -> Array:
        return -self._mu * jet * (np.arange(jet.shape[2]) > 0)[:, None]

    def fundamental(self, k: Array, offset: Array) -> Array:
        return self._jet(*free_space.kelvin(offset, 0.5))

    def sign(self, k: Array) -> float:
        return -1.0

    def image(self, k: Array, source: Array, wall: Wall) -> Image | None:
        pole = source + 2 * wall.height * wall.normal

        def jet(x: Array) -> Array:
            return self._jet(*free_space.held_wall(x - pole, 0.5, wall.normal, wall.height))

        return Image(pole, jet) if np.isinf(wall.alpha) else None

    def _jet(self, jet: Array, pressure: Array) -> Array:
        jet[:, :, 1:] -= np.eye(self.fields)[:, :, None] * pressure[:, None, None]
        return -jet / self._mu


class StokesSystem(System):
    """The pressure follows the velocity among the unknowns. Periodic walls leave it free."""

    def completed(self, matrix: sparse.csr_array) -> sparse.sparray:
        space, d = self.space, self.space.dimension
        pressure = Space(space.domain, space.mesh, space.degree - 1)
        self._pressures = d * space.size + pressure.dofs
        tests = pressure.cell_rules(space.degree)
        mass = summed([rule.matrix(rule.jets(1)[:, :, :1]) for rule in tests])
        slopes = (np.trace(rule.jets(d)[:, :, 1:], axis1=1, axis2=2) for rule in self.rules)
        parts = zip(tests, slopes, self.rules, strict=True)
        divergence = summed([test.matrix(s[:, None, None], rule) for test, s, rule in parts])
        self._outflow = np.asarray(divergence.sum(axis=0)).reshape(d, -1).T
        """The flow out of the domain, for a unit velocity at each node (size, d)."""
        self._sealed = (self.walls.held | self.walls.shifts.any(axis=1)).all()
        given = self.walls.given()
        flow = np.sum(self._outflow * given)
        area = space.mesh.volume ** (1 - 1 / d)
        if self._sealed and abs(flow) > _LEAK * area * np.abs(given).max():
            raise SolverError(
                f"The boundary velocity carries a net flow of {flow:.2g} out of the domain, which "
                "an incompressible fluid cannot. Balance the inflow and the outflow, or open a "
                "wall with fem.Neumann."
            )
        compressible = _PENALTY / self.coefficients[0].item() * mass
        return sparse.block_array([[matrix, divergence.T], [divergence, compressible]])

    def unknowns(self) -> Array:
        return np.hstack([super().unknowns(), self._pressures])

    def admissible(self, lift: Array) -> Array:
        """Interpolating a sharp peak leaves a net flow, which is taken back at the peak."""
        if not self._sealed:
            return lift
        push = self._outflow[..., None] * np.sum(lift**2, axis=1, keepdims=True) ** 2
        excess, unit = (np.tensordot(self._outflow, part, 2) for part in (lift, push))
        return lift - push * np.divide(excess, unit, where=unit > 0, out=np.zeros_like(unit))

"""A fitted equation in the user's units and in the textbook's form."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.equation.coefficients import GAP, INCOMPRESSIBLE, Components, Equation
from greentoolbox.forms.equation.elements import Elements, facets_of
from greentoolbox.forms.equation.panels import Panels, unknowns_from_derivatives
from greentoolbox.learn.statement import Statement, Wall


@dataclass(frozen=True, eq=False)
class Translation:
    nudged: list[Equation]
    """The equation, and others a small way along each perturbation."""
    stretch: float
    """Takes that small way to a standard error."""
    components: Components
    scales: Array
    middle: Array
    radius: float

    def versions(self, value: Callable[[Equation], Array]) -> Array:
        values = np.array([value(equation) for equation in self.nudged])
        return values[0] + self.stretch * (values - values[0])

    def converted(self, equation: Equation, matrices: Array, derivatives: Array | int) -> Array:
        """Matrices (..., c, c) of terms with this many derivatives, so that they give f itself."""
        rows = self.scales[0][:, None] * np.linalg.inv(equation.gain)
        return self.components.natural(rows @ matrices / self.scales[1] * self.radius**derivatives)

    def on_interval(self, grid: Panels, holds: bool, misfit: float) -> Statement:
        order, c = grid.order, self.components.real

        def coefficients(x: Array) -> tuple[Array, ...]:
            z = (x - self.middle) / self.radius

            def of(equation: Equation) -> Array:
                last = np.broadcast_to(equation.inside(z)[:, -c:], (len(z), c, 2 * order * c))
                found = np.einsum(
                    "nikj,nkm->mnij",
                    last.reshape(len(z), c, -1, c),
                    unknowns_from_derivatives(equation, order, z),
                )
                return self.converted(equation, found, np.arange(order + 1)[:, None, None, None])

            return tuple(self.versions(of).swapaxes(0, 1))

        def ends(equation: Equation) -> Array:
            states = unknowns_from_derivatives(equation, order, np.array([[-1.0], [1.0]]))[
                :, :order, :order
            ]
            rows = equation.on_walls(np.zeros(1, int)).reshape(order, c, 2, order, c)
            rows = np.einsum("riskj,skm->rsmij", rows, states * self.radius ** np.arange(order))
            rows = self.components.natural(rows / self.scales[1] * self.scales[1][:, None])
            return rows.transpose(0, 3, 1, 2, 4).reshape(-1, 2, order, rows.shape[-1])

        return Statement(order, holds, misfit, coefficients, ends=self.versions(ends))

    def on_region(self, grid: Elements, holds: bool, misfit: float) -> Statement:
        c, facets = self.components.real, facets_of(grid.mesh)
        incompressible = bool(self.nudged[0].polynomials[2, 0] >= INCOMPRESSIBLE)

        def coefficients(x: Array) -> tuple[Array, ...]:
            z, jets = (x - self.middle) / self.radius, np.arange(x.shape[1] + 1) > 0

            def of(equation: Equation) -> Array:
                polynomials = equation.polynomials.copy()
                polynomials[2] *= not incompressible
                matrix = replace(equation, polynomials=polynomials).inside(z)
                blocks = matrix.reshape(-1, len(jets), c, len(jets), c).swapaxes(2, 3)
                counts = np.add.outer(jets, jets, dtype=int)[..., None, None]
                found = self.converted(equation, blocks, counts)
                return np.broadcast_to(found, (len(z), *found.shape[1:]))

            found = self.versions(of)
            second = -found[:, :, 1:, 1:].transpose(0, 1, 4, 2, 5, 3)
            return second + 0.0, np.moveaxis(found[:, :, 0, 1:], 2, -1), found[:, :, 0, 0]

        def betas(equation: Equation) -> Array:
            matrices = -equation.on_walls(np.arange(grid.labels.max() + 1))
            return np.diagonal(self.converted(equation, matrices, 1), axis1=1, axis2=2)

        own = self.components.natural(self.nudged[0].on_walls(np.arange(grid.labels.max() + 1)))
        held, beta = abs(np.diagonal(own, axis1=1, axis2=2)) > 1 / GAP, self.versions(betas)
        corners = self.middle + self.radius * facets.corners
        walls = tuple(
            Wall(corners[grid.labels == k], held[k], np.where(held[k], 0, beta[:, k]))
            for k in range(len(held))
        )
        return Statement(2, holds, misfit, coefficients, walls=walls, incompressible=incompressible)

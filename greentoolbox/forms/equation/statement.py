"""A fitted equation in the user's units and in the textbook's form."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.equation.coefficients import GAP, INCOMPRESSIBLE, Components, Equation
from greentoolbox.forms.equation.elements import Elements
from greentoolbox.forms.equation.evolution import Evolution
from greentoolbox.forms.equation.frame import Frame
from greentoolbox.forms.equation.panels import Panels, unknowns_from_derivatives
from greentoolbox.geometry.clock import Clock
from greentoolbox.geometry.rim import facets_of
from greentoolbox.learn.statement import Statement, Wall


@dataclass(frozen=True, eq=False)
class Translation:
    nudged: list[Equation]
    """The equation, and others a small way along each perturbation."""
    stretch: float
    """Takes that small way to a standard error."""
    components: Components
    scales: Array
    frame: Frame

    def versions(self, value: Callable[[Equation], Array]) -> Array:
        values = np.array([value(equation) for equation in self.nudged])
        return values[0] + self.stretch * (values - values[0])

    def converted(self, equation: Equation, matrices: Array, derivatives: Array | int) -> Array:
        """Matrices (..., c, c) of terms with this many derivatives, so that they give f itself."""
        rows = self.scales[0][:, None] * np.linalg.inv(equation.gain)
        return self.components.natural(
            rows @ matrices / self.scales[1] * self.frame.radius**derivatives
        )

    def on_interval(self, grid: Panels, holds: bool, misfit: float) -> Statement:
        order, c = grid.order, self.components.real

        def coefficients(x: Array) -> tuple[Array, ...]:
            z = self.frame.place(x)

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
            rows = np.einsum(
                "riskj,skm->rsmij", rows, states * self.frame.radius ** np.arange(order)
            )
            rows = self.components.natural(rows / self.scales[1] * self.scales[1][:, None])
            return rows.transpose(0, 3, 1, 2, 4).reshape(-1, 2, order, rows.shape[-1])

        return Statement(order, holds, misfit, coefficients, ends=self.versions(ends))

    def on_region(self, grid: Elements, holds: bool, misfit: float) -> Statement:
        corners = self.frame.back(facets_of(grid.mesh).corners)
        return self._stated(holds, misfit, self._walls(corners, grid.labels, grid.driven))

    def in_time(self, grid: Evolution, holds: bool, misfit: float) -> Statement:
        space, corners = grid.space, facets_of(grid.space.mesh).corners
        if space.periodic:
            period = space.mesh.volume * self.frame.radius
            return replace(self._stated(holds, misfit, ()), period=period)
        ends = (np.insert(corners, corners.shape[2], time, axis=2) for time in (0, grid.duration))
        corners, labels = (
            self.frame.back(Clock.prisms(*ends)),
            np.tile(space.labels, self.frame.space),
        )
        return self._stated(holds, misfit, self._walls(corners, labels, space.driven))

    def _stated(self, holds: bool, misfit: float, walls: tuple[Wall, ...]) -> Statement:
        c = self.components.real
        incompressible = bool(self.nudged[0].polynomials[2, 0] >= INCOMPRESSIBLE)

        def coefficients(x: Array) -> tuple[Array, ...]:
            z, jets = self.frame.place(x)[:, : self.frame.space], np.arange(x.shape[1] + 1) > 0
            axes = np.r_[0, 1 + np.argsort(self.frame.axes)]

            def of(equation: Equation) -> Array:
                polynomials = equation.polynomials.copy()
                polynomials[2] *= not incompressible
                matrix = replace(equation, polynomials=polynomials).inside(z)
                blocks = matrix.reshape(-1, len(jets), c, len(jets), c).swapaxes(2, 3)
                counts = np.add.outer(jets, jets, dtype=int)[..., None, None]
                found = self.converted(equation, blocks[:, axes][:, :, axes], counts)
                return np.broadcast_to(found, (len(z), *found.shape[1:]))

            found = self.versions(of)
            second = -found[:, :, 1:, 1:].transpose(0, 1, 4, 2, 5, 3)
            return second + 0.0, np.moveaxis(found[:, :, 0, 1:], 2, -1), found[:, :, 0, 0]

        return Statement(2, holds, misfit, coefficients, walls=walls, incompressible=incompressible)

    def _walls(self, corners: Array, labels: Array, driven: tuple[int, ...]) -> tuple[Wall, ...]:
        """From each facet's corners and wall."""
        c, numbers = self.components.real, np.arange(labels.max() + 1)

        def factors(equation: Equation) -> Array:
            """(1 or 2, walls, components): β, and in time γ."""
            matrices = -equation.on_walls(numbers).reshape(len(numbers), c, -1, c)
            derivatives = 1 + np.arange(matrices.shape[2])[:, None, None, None]
            found = self.converted(equation, np.moveaxis(matrices, 2, 0), derivatives)
            return np.diagonal(found, axis1=2, axis2=3)

        own = self.components.natural(self.nudged[0].on_walls(numbers)[..., :c])
        held = abs(np.diagonal(own, axis1=1, axis2=2)) > 1 / GAP
        found = np.where(held, 0, self.versions(factors)).transpose(2, 1, 0, 3)
        walls = (Wall(corners[labels == k], held[k], *found[k]) for k in numbers)
        return tuple(replace(wall, driven=k in driven) for k, wall in enumerate(walls))

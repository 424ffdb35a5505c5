"""The learned equation form: its kernel, its responses and its arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from greentoolbox.arrays import Array, Function
from greentoolbox.forms.equation import driven
from greentoolbox.forms.equation.coefficients import Components, Equation
from greentoolbox.forms.equation.elements import Elements
from greentoolbox.forms.equation.evolution import Evolution
from greentoolbox.forms.equation.frame import Frame
from greentoolbox.forms.equation.mixture import Member, mixed
from greentoolbox.forms.equation.pairs import FINER, Grid, Loaded
from greentoolbox.forms.equation.panels import Panels
from greentoolbox.forms.equation.statement import Translation
from greentoolbox.forms.equation.system import Load, Scheme, System
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.learn.form import Form, Integrator
from greentoolbox.learn.statement import Statement

_SAMPLES, _NEGLIGIBLE = 9, 1e-5  # points that show G's size; a share that no data determine
_SOURCES = 128  # points of the boundary a pass, which bounds memory
_VALUES = 6_000_000  # of the unknowns a pass, likewise
_NUDGE = 1e-5  # of a weight: small enough to act linearly, and large beside a solver's rounding


@dataclass(frozen=True, eq=False)
class EquationKernel(Form):
    name: ClassVar[str] = "equation"
    mesh: Mesh
    grid: Grid
    equation: Equation
    components: Components
    scales: Array
    """(2, components): the units of f and of u."""
    perturbations: Array
    """(count, weights): changes of the equation's weights that the data would not notice."""
    holds: bool
    misfit: float
    bias: float = 0.0
    """The relative error that its grid and the sampling of the forcing leave in the responses."""

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the factorisations, which cannot be pickled."""
        return {k: v for k, v in vars(self).items() if not k.startswith("_")}

    @cached_property
    def _frame(self) -> Frame:
        return Frame.of(self.mesh, self.grid.axis if isinstance(self.grid, Evolution) else None)

    @cached_property
    def _share(self) -> float:
        sizes = np.maximum(abs(self.equation.weights), 1)
        return _NUDGE / np.max(abs(self.perturbations) / sizes, initial=_NUDGE)

    def nudged(self) -> list[Equation]:
        """The equation, and then a small share of each perturbation added to it."""
        changes = [0.0, *(self._share * self.perturbations)]
        return [self.equation.with_weights(self.equation.weights + change) for change in changes]

    def green(self, x: Array, y: Array) -> Array:
        return self._values(self._kernel, self.equation, x, y)

    def variance(self, x: Array, y: Array) -> Array:
        first, *others = (self._values(*entry, x, y) for entry in self._rough)
        variance = np.mean([((other - first) / self._share) ** 2 for other in others], axis=0)
        if isinstance(self.grid, Evolution) and (fronts := self.grid.fronts(self.equation)):
            # A jump that is out of place costs its height squared over that distance.
            variance += np.sqrt(variance) * fronts.height * abs(self.equation.gain * self._units)
        return variance

    def discretisation(self, x: Array, y: Array) -> float:
        """G's relative error at some points, as far as the grid causes it."""
        grid = self.grid.of_two_degrees() if isinstance(self.grid, Elements) else self.grid
        coarse = self._values(grid.kernel(self.equation, fine=False), self.equation, x, y)
        values = self.green(x, y)
        # A kernel in time may be too rough for a finer grid to gain much.
        finer = 1.0 if isinstance(self.grid, Evolution) else FINER
        return finer * float(np.linalg.norm(coarse - values) / np.linalg.norm(values))

    def local(self, x: Array) -> Array | None:
        if (local := self.equation.local) is None:
            return None
        return np.tile(local * self.scales[1][:, None] / self.scales[0], (len(x), 1, 1))

    def statement(self) -> Statement | None:
        """None if a local term is all there is, since any equation would then do for the rest."""
        if (local := self.local(x := np.linspace(*self.mesh.bounds, _SAMPLES))) is not None:
            integral = abs(self.green(x, x)).max() * self.mesh.volume
            if integral < _NEGLIGIBLE * abs(local).max():
                return None
        stretch, grid = 1 / self._share, self.grid
        units = Translation(self.nudged(), stretch, self.components, self.scales, self._frame)
        if isinstance(grid, Panels):
            return units.on_interval(grid, self.holds, self.misfit)
        if isinstance(grid, Elements):
            return units.on_region(grid, self.holds, self.misfit)
        return replace(units.in_time(grid, self.holds, self.misfit), error=self.bias)

    def integrator(self, x: Array, y: Array) -> Integrator:
        x, y = self._frame.place(x), self._frame.place(y)
        system = self._system(y)

        def solved(f: Array) -> Array:
            loaded = Loaded.of(
                system.scheme, self.grid, x, y, (f / self.scales[0]).transpose(1, 2, 0)
            )
            return loaded.solve(self.equation, system).transpose(2, 0, 1) * self.scales[1]

        def apply(f: Array) -> Array:
            passes = min(len(f) * system.scheme.size // _VALUES + 1, len(f))
            return np.concatenate([solved(part) for part in np.array_split(f, passes)])

        return apply

    def boundary_green(self, x: Array, s: Array) -> Array:
        s, c = self._frame.place(s), self.components.real
        scheme, respond = self._driven(x, s)
        parts = np.array_split(s, len(s) // _SOURCES + 1)
        values = np.concatenate(
            [respond(driven.concentrated(scheme, self.grid, p, c)) for p in parts], 2
        )
        units = self.scales[1][:, None] / self.scales[1] * self._frame.radius / self._frame.volume
        return values.reshape(len(x), c, len(s), c).swapaxes(1, 2) * units

    def boundary_integrator(self, x: Array, s: Array) -> Integrator:
        s, unit = self._frame.place(s), self.scales[1]
        scheme, respond = self._driven(x, s)

        def apply(g: Array) -> Array:
            walls = driven.given(scheme, self.grid, s, (g / unit).transpose(1, 2, 0))
            return respond(walls).transpose(2, 0, 1) * unit

        return apply

    def _driven(self, x: Array, s: Array) -> tuple[Scheme, Function]:
        """A scheme, and the map from its boundary data to the responses (len(x), components, N)."""
        system, c = self._system(s), self.components.real
        scheme, probe = system.scheme, system.scheme.probe(self._frame.place(x))

        def respond(walls: Array) -> Array:
            inside, at_x = (np.zeros((n, c, walls.shape[2])) for n in (scheme.size, len(x)))
            return Loaded(scheme, probe, Load(inside, walls), at_x).solve(self.equation, system)

        return scheme, respond

    def _system(self, y: Array) -> System:
        """For forcing that is sampled at y. On a region the kernel has factorised it already."""
        shared = self._kernel.system if isinstance(self.grid, Elements) else None
        return shared or self.grid.scheme(self.equation, y).system(self.equation)

    def mixed(self, members: Sequence[Form], weights: Array) -> Form | None:
        alike = [
            Member(m.equation, m.grid, m.scales) for m in members if isinstance(m, EquationKernel)
        ]
        if len(alike) < len(members):
            return None
        mixture: Any = mixed(Member(self.equation, self.grid, self.scales), alike, weights)
        return mixture and replace(self, equation=mixture)

    def to_arrays(self) -> tuple[dict[str, Any], dict[str, Array]]:
        (equation, own), (grid, more) = self.equation.to_arrays(), self.grid.to_arrays()
        values = {"equation": equation, "grid": grid, "components": vars(self.components)}
        arrays = {"equation.scales": self.scales, "equation.perturbations": self.perturbations}
        verdict = {"holds": self.holds, "misfit": self.misfit, "bias": self.bias}
        return values | verdict, own | more | arrays

    @cached_property
    def _kernel(self) -> Any:
        return self.grid.kernel(self.equation)

    @cached_property
    def _rough(self) -> list[tuple[Any, Equation]]:
        return [
            (self.grid.kernel(equation, fine=False, rough=True), equation)
            for equation in self.nudged()
        ]

    @property
    def _units(self) -> Array:
        return self.scales[1][:, None] / self.scales[0] / self._frame.volume

    def _values(self, kernel: Any, equation: Equation, x: Array, y: Array) -> Array:
        return kernel(self._frame.place(x), self._frame.place(y)) @ equation.gain * self._units


def restore_grid(values: dict[str, Any], arrays: dict[str, Array]) -> Grid:
    if "space" in values:
        return Evolution.from_arrays(values, arrays)
    return Panels(**values) if "order" in values else Elements.from_arrays(values, arrays)


def restore(values: dict[str, Any], arrays: dict[str, Array], mesh: Mesh) -> EquationKernel:
    return EquationKernel(
        mesh,
        restore_grid(values["grid"], arrays),
        Equation.from_arrays(values["equation"], arrays),
        Components(**values["components"]),
        arrays["equation.scales"],
        arrays["equation.perturbations"],
        bool(values["holds"]),
        float(values["misfit"]),
        float(values.get("bias", 0.0)),
    )

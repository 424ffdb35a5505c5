"""The pairs as an equation sees them: scaled, loaded into its system, and boiled down."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from greentoolbox.arrays import Array
from greentoolbox.forms.equation import driven
from greentoolbox.forms.equation.coefficients import Components, Equation
from greentoolbox.forms.equation.elements import Elements
from greentoolbox.forms.equation.evolution import Evolution
from greentoolbox.forms.equation.frame import Frame
from greentoolbox.forms.equation.panels import Panels
from greentoolbox.forms.equation.system import Load, Scheme, System
from greentoolbox.forms.equation.weak_form import matched
from greentoolbox.learn.task import Task, centre

Grid = Panels | Elements | Evolution
_SAME_UNITS = 30  # the components of a vector differ in size by less than this
_SAMPLE = 8  # pairs that stand for all
_SAMPLING = 2  # two interpolants share much of their error, so it exceeds their difference
FINER = 0.15  # of the coarse scheme's error is left in the fine one, a degree higher
_FORCINGS = 128  # a pass, which bounds memory


@dataclass(frozen=True, eq=False)
class Scaled:
    """A task in scaled coordinates. The components of a vector share their unit."""

    task: Task

    @cached_property
    def components(self) -> Components:
        parts = 1 + self.task.complex_valued
        return Components(len(self.task.u_scale) // parts, self.task.complex_valued)

    @cached_property
    def vector(self) -> bool:
        sizes = self.task.u_scale, self.task.f_scale
        alike = all(size.max() < _SAME_UNITS * size.min() for size in sizes)
        return alike and 1 < self.components.count == self.frame.space

    @cached_property
    def scales(self) -> Array:
        """(2, components): the units of f and of u."""
        scales = np.array([self.task.f_scale, self.task.u_scale])
        return scales.max(axis=1, keepdims=True) + 0 * scales if self.vector else scales

    @cached_property
    def frame(self) -> Frame:
        return Frame.of(self.task.mesh, self.task.time_axis)

    @cached_property
    def x(self) -> Array:
        return self.frame.place(self.task.x)

    @cached_property
    def y(self) -> Array:
        return self.frame.place(self.task.y)

    @cached_property
    def s(self) -> Array:
        return self.frame.place(self.task.s)

    @cached_property
    def f(self) -> Array:
        """(len(y) + len(s), components, N): the forcing, and then any boundary data."""
        task = self.task
        f, g = task.parts(task.f * task.f_scale)
        f = f / self.scales[0] / (self.frame.volume if task.point_loads else 1)
        return np.hstack([f, g / self.scales[1]]).transpose(1, 2, 0)

    def loaded(self, scheme: Scheme, grid: Grid, f: Array, y: Array | None = None) -> "Loaded":
        """For forcing and boundary data like the task's, or with its points moved to y."""
        f, g = np.split(f, [len(self.y)])
        if self.task.point_loads:
            nothing = np.zeros((len(self.x), *f.shape[1:]))
            found = Loaded(
                scheme, scheme.probe(self.x), Load(scheme.point_load(self.y, f)), nothing
            )
        else:
            found = Loaded.of(scheme, grid, self.x, self.y if y is None else y, f)
        walls = driven.given(scheme, grid, self.s, g) if len(g) else None
        return replace(found, load=found.load._replace(walls=walls))

    def unforced(self, equation: Equation, order: int = 2) -> Equation:
        """Without forcing nothing sets the gain. It then makes the user's leading coefficient 1."""
        if self.task.forced:
            return equation
        gains = equation.at("gain", "local")
        terms = (
            replace(t, fixed=True) if g else t for t, g in zip(equation.terms, gains, strict=True)
        )
        polynomials, blocks = equation.polynomials.copy(), equation.matrices(equation.at("gain"))
        gain = np.diag(self.scales[0] / self.scales[1]) * self.frame.radius**order
        found = np.linalg.lstsq(blocks.reshape(len(blocks), -1).T, gain.ravel())[0]
        polynomials[equation.at("gain"), 0] = found * (abs(found) > 1e-12 * gain.max())
        active = equation.active & ~gains[:, None]
        return replace(equation, terms=tuple(terms), polynomials=polynomials, active=active)

    @cached_property
    def working(self) -> Array:
        """(components,): takes a response to the task's working units."""
        return self.scales[1] / self.task.u_scale

    def leading(self, count: int) -> tuple[Array, Array]:
        """The combinations (N, count) of fitted pairs that respond most, and their responses.

        Those are (len(x), components, count). A missing value is taken from the nearest sensor.
        """
        task = self.task
        u = (task.u - centre(task.u[task.fitted]))[task.fitted] / self.working
        for pair, component in zip(*np.nonzero(np.isnan(u).any(axis=1)), strict=True):
            seen = np.isfinite(values := u[pair, :, component])
            near = cdist(self.x[~seen], self.x[seen]).argmin(axis=1) if seen.any() else None
            values[~seen] = 0 if near is None else values[seen][near]
        u -= u.mean(axis=0)
        left = np.linalg.svd(u.reshape(len(u), -1), full_matrices=False)[0]
        left = left[:, : min(count, len(u) - 1)]
        mix = np.zeros((len(task.u), left.shape[1]))
        mix[task.fitted] = left - left.mean(axis=0)
        return mix, u.transpose(1, 2, 0) @ left

    @cached_property
    def smooth(self) -> Array:
        """Orthonormal combinations of the sensors, as columns, from the smoothest on."""
        return np.linalg.eigh(np.exp(-cdist(self.x, self.x)))[1][:, ::-1]


@dataclass(frozen=True, eq=False)
class Loaded:
    """Some forcings in a scheme, and the points at which their responses are read."""

    scheme: Scheme
    probe: sparse.csr_array
    load: Load
    at_x: Array
    """The forcing there, (len(x), components, N), where an equation may have a local term."""

    @classmethod
    def of(cls, scheme: Scheme, grid: Grid, x: Array, y: Array, f: Array) -> "Loaded":
        parts = np.array_split(f, f.shape[2] // _FORCINGS + 1, axis=2)
        load = np.concatenate([scheme.load(grid.sampled(scheme, y, part)) for part in parts], 2)
        local = isinstance(grid, Panels) and grid.interpolant(y, f)
        return cls(
            scheme,
            scheme.probe(x),
            Load(load),
            local(x) if local else np.zeros((len(x), *f.shape[1:])),
        )

    def mixed(self, mix: Array) -> "Loaded":
        load = Load(*(part @ mix for part in self.load if part is not None))
        return Loaded(self.scheme, self.probe, load, self.at_x @ mix)

    def matched(self, equation: Equation, u: Array) -> tuple[Equation, float]:
        """With the gain that best explains the responses u, and their relative error."""
        system = self.scheme.system(equation)
        forced = replace(self, load=Load(self.load.inside)).solve(equation, system)
        walls = 0.0 if self.load.walls is None else self.solve(equation, system) - forced
        return matched(equation, forced, u, walls)

    def solve(self, equation: Equation, system: System | None = None) -> Array:
        """The responses (len(x), components, N)."""
        system = system or self.scheme.system(equation)
        return system.read(self.probe, system.solve(system.right_side(self.load)), self.at_x)


@dataclass(frozen=True, eq=False)
class Bench:
    """Solves an equation for all the pairs.

    The optimiser steps on a coarse scheme. Adding the `defect`, by which the fine scheme's
    responses differ for a nearby equation, lets it reach the fine scheme's answer.
    """

    data: Scaled
    grid: Grid
    defect: Array | float = 0.0
    _loaded: dict[bool, Loaded] = field(default_factory=dict)
    _system: list[System] = field(default_factory=list)

    def loaded(self, equation: Equation, fine: bool = False) -> Loaded:
        data, scheme = self.data, self.grid.scheme(equation, self.data.y, fine)
        for known in self._loaded.values():
            if np.array_equal(known.scheme.nodes, scheme.nodes):
                return known
        self._loaded[fine] = data.loaded(scheme, self.grid, data.f)
        return self._loaded[fine]

    def system(self, scheme: Scheme, equation: Equation) -> System:
        """The latest is kept, since a step's accepted trial is where the next step starts."""
        if not any(
            known.scheme is scheme
            and known.equation.terms is equation.terms
            and np.array_equal(known.equation.polynomials, equation.polynomials)
            and np.array_equal(known.equation.weights, equation.weights)
            for known in self._system
        ):
            self._system[:] = [scheme.system(equation)]
        return self._system[0]

    def responses(self, equation: Equation) -> Array:
        """(N, len(x), components) in the task's working units."""
        return self._solved(self.loaded(equation), equation) + self.defect

    def calibrated(self, equation: Equation) -> "Bench":
        """With the defect taken at this equation."""
        data, coarse = self.data, self.loaded(equation)
        if data.task.point_loads:  # only the kernel knows the singularity under a load
            green = self.grid.kernel(equation)(data.x, data.y) @ equation.gain
            exact = np.einsum("xyij,yjn->nxi", green, data.f[: len(data.y)], optimize=True)
            walls = replace(coarse, load=coarse.load._replace(inside=0 * coarse.load.inside))
            exact = exact * data.working + self._solved(walls, equation)
        elif (fine := self.loaded(equation, True)) is coarse:
            return self
        else:
            exact = self._solved(fine, equation)
        defect = exact - self._solved(coarse, equation)
        return replace(self, defect=np.where(np.isnan(data.task.u), 0, defect))

    def floor(self, equation: Equation) -> float:
        """How far the responses are in doubt, from the forcing's sampling and from the scheme."""
        data, rng = self.data, np.random.default_rng(0)
        if data.task.point_loads:
            return 0.0
        parts = [_SAMPLING * np.std(self.resampled(equation, np.eye(data.f.shape[2])[:, :_SAMPLE]))]
        if noise := data.task.forcing.noise:
            f = data.f[..., :_SAMPLE]
            white = noise * f[: len(data.y)].std() * rng.standard_normal(f.shape)
            white[len(data.y) :] = 0
            loaded = data.loaded(self.loaded(equation).scheme, self.grid, white)
            parts.append(np.std(self._solved(loaded, equation)))
        return float(np.linalg.norm([*parts, FINER * np.std(self.defect)]))

    def resampled(self, equation: Equation, mix: Array) -> Array:
        """The change of the responses to some mixes of the pairs, under another interpolant."""
        data, ours = self.data, self.loaded(equation)
        grid, y = self.grid.rival(data.y, np.random.default_rng(0))
        other = data.loaded(ours.scheme, grid, data.f @ mix, y)
        return self._solved(other, equation) - self._solved(ours.mixed(mix), equation)

    def _solved(self, loaded: Loaded, equation: Equation) -> Array:
        values = loaded.solve(equation, self.system(loaded.scheme, equation))
        return values.transpose(2, 0, 1) * self.data.working

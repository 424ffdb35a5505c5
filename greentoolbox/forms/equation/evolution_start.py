"""The equations in space and time that are worth refining: one of each order in time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from greentoolbox.forms.equation import meshing
from greentoolbox.forms.equation.coefficients import FREE, Components, Equation, Term, unit
from greentoolbox.forms.equation.elements import HIGHEST, Elements
from greentoolbox.forms.equation.evolution import Evolution
from greentoolbox.forms.equation.history import Stencil, best_stencil, tabulated
from greentoolbox.forms.equation.pairs import Grid, Scaled
from greentoolbox.forms.equation.region_start import bubble, laplacian, reread, smoothed, unsure
from greentoolbox.forms.equation.space_time import at_times
from greentoolbox.forms.equation.walls import Walls, read_walls
from greentoolbox.forms.equation.weak_form import balanced
from greentoolbox.geometry.clock import Clock, segments
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.geometry.rim import facets_of
from greentoolbox.geometry.scattered import spacing, spread_out

_MODES, _CLEAN_MODES = 16, 6  # combinations of the pairs; and those that stand far above noise
_CELLS = 16, 64  # of a line: one for each of the forcing's places, within these
_PLANE_DEGREES = 2, 3  # of the elements; a march solves for them a hundred times over
_TIMES = 12  # at which the walls are read
_PLACES = 3  # times the places of an even grid with as many points: the most that read the walls
_SUSPECT = 0.15  # a start's error, beyond which its walls or its speed may be wrong
_CLOSE = 2  # times the best start's error: other walls may yet make up for that
_TIE = 1.2  # a ratio of two starts' errors that says nothing
# By the order in time, durations over the time to cross the region that are tried where the weak
# form fails. A wave's speed must be near enough for its fronts to overlap the true ones.
_SPEEDS = {1: np.geomspace(1e-3, 10, 9), 2: np.geomspace(0.2, 10, 30)}

Start = tuple[Evolution, Equation, float]


def starts(data: Scaled) -> list[tuple[Grid, Equation, float]]:
    """Each with the relative error of its responses."""
    clock, region = data.task.clock, data.task.mesh
    assert clock is not None
    last = Clock(region.dimension - 1)
    space = last.space(Mesh(data.frame.place(region.points), region.cells))
    if space is None or min(map(len, (*last.factored(data.x), *last.factored(data.y)))) < 2:
        return []
    search = _Search(data, space, clock.axis)
    found = [search.start(order) for order in (1, 2)]
    if all(error > _SUSPECT for *_, error in found):
        scanned = (search.scanned(order) for order in (1, 2))
        found = [min(pair, key=lambda start: start[2]) for pair in zip(found, scanned, strict=True)]
    closest = min(error for *_, error in found)
    found = [search.with_walls(start) if start[2] <= _CLOSE * closest else start for start in found]
    if found[0][2] < min(_SUSPECT, _TIE * found[1][2]):  # its inertia is idle, and may be negative
        found.pop()
    return [(grid, unsure(equation), error) for grid, equation, error in found]


class _Search:
    def __init__(self, data: Scaled, space: Mesh, axis: int) -> None:
        self.data, (mix, self.u) = data, data.leading(_MODES)
        self.f, d, parts = data.f @ mix, space.dimension, 1 + data.components.complex_valued
        duration, step = (
            float(data.frame.place(data.task.mesh.points)[:, -1].max()),
            spacing(data.y),
        )
        places = round(space.volume / step**d)
        if d == 1:
            count = int(np.clip(places, *_CELLS))
            mesh, degrees = segments(-1, 1, count), (HIGHEST - 1, HIGHEST)
        else:
            mesh, degrees = meshing.training_mesh(space, places, 1), _PLANE_DEGREES

        # The sensors may be spaced quite unlike the forcing.
        own = Clock.of(data.x, d)
        through = smoothed(own.stretched(data.x), self.u)
        self.measured = lambda points: through(own.stretched(points))
        sensors = own.factored(data.x)[0]
        sensors = sensors[spread_out(sensors, _PLACES * round(len(data.x) ** (d / (d + 1))))]
        seen = self.measured(at_times(sensors, np.linspace(0, duration, _TIMES + 1)[1:]))
        seen = seen[..., :_CLEAN_MODES].reshape(
            len(sensors), _TIMES * parts, data.components.count, -1
        )
        seen = seen.swapaxes(1, 2).reshape(len(sensors), data.components.count, -1)
        labels, self.walls = read_walls(
            facets_of(mesh), sensors, seen, np.unique(data.s[:, :-1], axis=0)
        )

        width, stencil = _interpolation(data)
        self.grid = Evolution(
            Elements(mesh, labels, degrees, width, driven=self.walls.driven),
            axis,
            duration,
            step,
            stencil,
        )

    def start(self, order: int) -> Start:
        """By least squares on the weak form."""
        blank = self._blank(order)
        scheme = self.grid.scheme(blank, self.data.y, fine=False)
        load, measured = (
            self.data.loaded(scheme, self.grid, self.f).load,
            self.measured(scheme.nodes),
        )
        rise = np.sin(np.pi * scheme.slabs.times / self.grid.duration) ** 2
        tests = np.kron(bubble(scheme.space), rise)[:, None, None] * measured
        c, free = self.data.components.real, [not term.fixed for term in blank.terms]
        highest = [_order(term, c) == order for term in blank.terms]
        tried = []
        for chosen in blank.at("gain") | highest, blank.at("inside", "gain") & free:
            active = blank.active.copy()
            active[chosen, 0] = True
            equation = balanced(
                scheme, self.data.unforced(replace(blank, active=active)), tests, measured, load
            )[0]
            tried.append(self._scored(self.grid, equation))
        return min(tried, key=lambda start: start[2])

    def scanned(self, order: int) -> Start:
        """Pure diffusion, or a pure wave, at the best of many speeds."""
        blank, c = self._blank(order), self.data.components.real
        highest = np.array([_order(term, c) == order for term in blank.terms])
        diagonal = highest & [
            np.diagonal(t.matrix[:c, -c:] + t.matrix[-c:, -c:]).any() for t in blank.terms
        ]
        blank.active[highest | blank.at("gain"), 0] = True
        blank.polynomials[np.argmax(blank.at("gain")), 0] = 1

        def at(speed: float) -> Start:
            polynomials = blank.polynomials.copy()
            polynomials[diagonal, 0] = -((self.grid.duration / speed) ** order) / 4
            return self._scored(
                self.grid, self.data.unforced(replace(blank, polynomials=polynomials))
            )

        return min(map(at, _SPEEDS[order]), key=lambda start: start[2])

    def with_walls(self, start: Start) -> Start:
        """With each wall held or free as suits it best, or on a line with the ends joined."""
        grid, equation, error = start
        if grid.space.mesh.dimension > 1 and error < _SUSPECT:
            return start
        loaded = self.data.loaded(grid.scheme(equation, self.data.y, fine=False), grid, self.f)
        tried = [(grid, *reread(equation, error, loaded, self.u))]
        return min([*tried, *self._periodic(grid, equation)], key=lambda start: start[2])

    def _periodic(self, grid: Evolution, equation: Equation) -> Iterator[Start]:
        """A periodic grid often leaves out its last point, which repeats the first."""
        if grid.space.mesh.dimension > 1 or grid.space.driven:
            return
        terms = tuple(replace(t, fixed=True) if t.place == "wall" else t for t in equation.terms)
        equation = replace(equation, terms=terms, polynomials=equation.polynomials.copy())
        equation.polynomials[equation.angles, 0] = FREE
        for missing in 0, np.diff(np.unique(self.data.y[:, 0])).mean():
            mesh = segments(-1, 1 + missing, len(grid.space.mesh.cells))
            space = replace(grid.space, mesh=mesh, periodic=True)
            yield self._scored(replace(grid, space=space), equation)

    def _blank(self, order: int) -> Equation:
        return _equation(self.grid.space.mesh.dimension, self.data.components, self.walls, order)

    def _scored(self, grid: Evolution, equation: Equation) -> Start:
        loaded = self.data.loaded(grid.scheme(equation, self.data.y, fine=False), grid, self.f)
        return grid, *loaded.matched(equation, self.u)


def _interpolation(data: Scaled) -> tuple[float, Stencil]:
    """The width of the radial functions through the forcing, and its stencil in time."""
    y, (f, g) = data.y, np.split(data.f[..., :_MODES], [len(data.y)])
    width, stencil = data.task.forcing.smoothness, best_stencil(np.zeros(0), f)
    if table := tabulated(*((y, f) if data.task.forced else (data.s, g))):
        y, f, stencil = table[0], table[2].swapaxes(0, 1), best_stencil(*table[1:])
    return meshing.forcing_width(y, f) if data.task.forced else width, stencil


def _order(term: Term, c: int) -> int:
    """How many derivatives in time a term inside takes."""
    if term.place != "inside":
        return 0
    return int(term.matrix[:, -c:].any()) + int(term.matrix[-c:].any())


def _equation(d: int, components: Components, walls: Walls, order: int) -> Equation:
    """∇²u = 0 in d dimensions of space, with terms in time up to this order at rest."""
    still, c, n = laplacian(d, components, walls), components.real, components.count
    pads: dict[str, Any] = {"inside": (0, c), "wall": ((0, 0), (0, c))}
    terms = [replace(t, matrix=np.pad(t.matrix, pads.get(t.place, 0))) for t in still.terms]
    for shape in (unit(d + 2, d + 2, 0, d + 1), -unit(d + 2, d + 2, d + 1, d + 1))[:order]:
        for i, j in np.ndindex(n, n):
            blocks = components.blocks(unit(n, n, i, j))
            terms += [Term("inside", np.kron(shape, block), varies=i == j) for block in blocks]
    if order == 2:  # a wall may absorb waves
        for term in (term for term, angle in zip(still.terms, still.angles, strict=True) if angle):
            terms.append(Term("wall", np.kron([0, 1], term.matrix), wall=term.wall))
    more = (0, len(terms) - len(still.terms)), (0, 0)
    return Equation(tuple(terms), np.pad(still.polynomials, more), np.pad(still.active, more))

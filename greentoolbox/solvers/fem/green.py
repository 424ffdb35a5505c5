"""The Green's function, as a singular part in closed form plus a finite-element remainder.

The singular part S solves the equation with its coefficients frozen at the source, and has an image
beyond the nearest wall. With F the flux and F₀ the frozen one, the remainder's load is
∫ (F₀ − F)(S) · jet of v, less ∫ (n·F₀(S) ± α S) v over the walls that are not held.
"""

from collections.abc import Iterator

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.solvers.fem.equation import Image, Wall
from greentoolbox.solvers.fem.rule import Rule
from greentoolbox.solvers.fem.system import BLOCK, System, evaluate

_SOURCES = BLOCK // 4  # solved together: each has a right-hand side for each field, and a lift
_NUDGE = 1e-6  # of a cell: moves a source off a wall, or to one side of a jump in a coefficient
_ON_WALL = 1e-9  # a source is on a held wall if the free functions are zero there but for rounding
_CLEARANCE = 1.5  # a pole this many diameters from a facet's centre leaves its rule accurate


def green(system: System, x: Array, y: Array, adjoint: bool = False) -> Array:
    """G (len(x), len(y), fields, fields), which is zero outside the domain."""
    if len(x) < len(y):  # Each source costs a solve.
        return green(system, y, x, not adjoint).transpose(1, 0, 3, 2)
    space, fields = system.space, system.fields
    cells, barycentric = space.locate(x)
    probe, inside = space.probe(cells, barycentric), np.flatnonzero(cells >= 0)
    columns, sources = _sources(system, y)
    result = np.zeros((len(x), len(y), fields, fields), system.zeros(0).dtype)
    for start in range(0, len(columns), _SOURCES):
        block, places = columns[start : start + _SOURCES], sources[start : start + _SOURCES]
        parts = [_Singular(system, source, adjoint) for source in places]
        load = np.concatenate([part.load() for part in parts], axis=2)
        lift = system.admissible(np.concatenate([part.lift() for part in parts], axis=2))
        smooth = evaluate(probe, system.solve(load, lift, adjoint))
        result[:, block] = smooth.reshape(len(x), fields, len(block), fields).swapaxes(1, 2)
        for column, part in zip(block, parts, strict=True):
            at_source = (x[inside] == y[column]).all(axis=1, keepdims=True)
            with np.errstate(divide="ignore", invalid="ignore"):
                singular = part.jet(np.where(at_source, part.source, x[inside]))[:, :, 0]
            result[inside, column] += singular
    result[_on_held_wall(system, cells, barycentric)] = 0
    return result


def _sources(system: System, y: Array) -> tuple[Array, Array]:
    """Which sources have an effect, and where they are once each is strictly inside a cell."""
    cells, barycentric = system.space.locate(y)
    live = np.flatnonzero((cells >= 0) & ~_on_held_wall(system, cells, barycentric))
    local = _clipped(barycentric[live], _NUDGE)[:, None, 1:]
    return live, system.space.place(cells[live], local)[:, 0]


def _on_held_wall(system: System, cells: Array, barycentric: Array) -> Array:
    probe = system.space.probe(cells, _clipped(barycentric, 0))
    return abs(probe) @ ~system.walls.fixed < _ON_WALL


def _clipped(barycentric: Array, least: float) -> Array:
    clipped = np.maximum(barycentric, least)
    return clipped / clipped.sum(axis=1, keepdims=True)


class _Singular:
    """The singular part for one source, and what it leaves to the remainder."""

    def __init__(self, system: System, source: Array, adjoint: bool) -> None:
        self.source, self._system, self._equation = source, system, system.equation
        self._turned = self._equation.adjoint if adjoint else np.asarray
        k = self._equation.coefficients(source[None])
        self._k = self._turned(k if system.uniform else self._equation.frozen(k))
        self._rim = list(self._wall_rules())
        self._image = self._nearest_image()

    def jet(self, x: Array) -> Array:
        jet = self._equation.fundamental(self._k, x - self.source)
        return jet + self._image.jet(x) if self._image else jet

    def lift(self) -> Array:
        """Values that cancel S on held walls, and its difference between periodic ones."""
        system, walls = self._system, self._system.walls
        nodes, lift = system.space.nodes, system.zeros(system.fields)
        lift[walls.bound] = -self.jet(nodes[walls.bound])[:, :, 0]
        tied = walls.bound[~walls.fixed[walls.bound]]
        lift[tied] += self.jet(nodes[walls.roots[tied]])[:, :, 0]
        return lift

    def load(self) -> Array:
        system, flux = self._system, self._equation.flux
        load = system.zeros(system.fields)
        if not system.uniform:
            for rule, k in zip(system.rules, system.coefficients, strict=True):
                rule.add(load, flux(self._k - self._turned(k), self.jet(rule.points)))
        if system.walls.held.all():
            return load
        for facets, rule, counted in self._rim:
            jet = self.jet(rule.points)
            outflow = np.einsum("nd,nidj->nij", rule.normals, flux(self._k, jet)[:, :, 1:])
            alpha = system.walls.alpha(facets, rule.points)[:, None, None]
            outflow = outflow + system.sign * alpha * jet[:, :, 0]
            rule.add(load, -(counted[:, None, None] * outflow)[:, :, None])
        return load

    def _wall_rules(self) -> Iterator[tuple[Array, Rule, Array]]:
        """Facets, a rule on them, and which of its points count. Near a pole they are cut up."""
        system, space, walls = self._system, self._system.space, self._system.walls
        poles = self.source + walls.steps
        facets, corners = system.facets, space.whole(system.facets)
        near = ~walls.held & _is_near(space.mesh.points[space.facets], poles)
        yield facets, system.rim, np.repeat(~near, system.rim.weights.shape[1])
        pieces = []
        while near.any():
            facets, corners = np.tile(facets[near], 2), _halved(corners[near])
            near = _is_near(space.place(space.owners[facets], corners), poles)
            pieces.append((facets[~near], corners[~near]))
        if pieces:
            facets, corners = map(np.concatenate, zip(*pieces, strict=True))
            rule = space.facet_rule(facets, corners)
            yield facets, rule, np.ones(len(rule.points), bool)

    def _nearest_image(self) -> Image | None:
        walls, k = self._system.walls, self._k
        facet, foot, normal = self._nearest(self.source)
        height = float((foot - self.source) @ normal)
        if not height > 0:
            return None
        if walls.shifts[facet].any():
            # The twin wall is the one that needs it, and it has the twin's distance.
            pole = self.source - walls.shifts[facet]
            image: Image | None = Image(pole, lambda x: self._equation.fundamental(k, x - pole))
        else:
            alpha = np.inf if walls.held[facet] else abs(walls.alpha(facet[None], foot[None])[0])
            image = self._equation.image(k, self.source, Wall(normal, height, alpha))
        if image is None or self._system.space.contains(image.pole[None])[0]:
            return None
        clear = np.linalg.norm(self._nearest(image.pole)[1] - image.pole) > height / 2
        return image if clear else None

    def _nearest(self, point: Array) -> tuple[Array, Array, Array]:
        """The facet, place and normal of the walls' quadrature point that is nearest."""
        found = []
        for facets, rule, _ in self._rim:
            gaps = np.linalg.norm(rule.points - point, axis=1)
            i = gaps.argmin()
            found.append(
                (gaps[i], facets[i // rule.weights.shape[1]], rule.points[i], rule.normals[i])
            )
        return min(found, key=lambda candidate: candidate[0])[1:]


def _is_near(corners: Array, poles: Array) -> Array:
    """Which simplices (m, d, d) are too near one of the poles for a plain rule."""
    diameters = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    gaps = np.linalg.norm(corners.mean(axis=1)[:, None] - poles, axis=2).min(axis=1)
    return gaps < _CLEARANCE * diameters


def _halved(corners: Array) -> Array:
    """Segments or triangles (m, d, d), cut across their longest edges: all first halves first."""
    rows = np.arange(len(corners))
    a = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).argmax(axis=1)
    first, second = corners.copy(), corners.copy()
    first[rows, a] = second[rows, a - 1] = (corners[rows, a] + corners[rows, a - 1]) / 2
    return np.concatenate([first, second])

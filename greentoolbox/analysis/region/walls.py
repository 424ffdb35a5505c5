"""The walls of a region: their names, their conditions as text, and sentences that group them."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from greentoolbox.analysis.bands import band, sensor_spacing
from greentoolbox.analysis.probe import Probe, rms
from greentoolbox.analysis.results import Wall
from greentoolbox.analysis.terms import WIGGLE, level
from greentoolbox.analysis.verdicts import CLEAR
from greentoolbox.analysis.wording import (
    combination,
    component,
    coordinates,
    number,
    plus_minus,
    shortest,
)
from greentoolbox.arrays import Array
from greentoolbox.learn import statement as form
from greentoolbox.model import differences
from greentoolbox.phrases import listing

_PLACE = 2e-3  # of the region's length, to which a wall's place is stated
_MOSTLY = 0.9  # of a wall has its stated value, which leaves room for the noise's tails
_CORNER = 2  # sensor spacings from another wall, within which u_hom is not trusted
_EVEN = 3e-3  # of u_hom's range, by which it still strays beyond those
_FACETS = 200  # of a wall, which are enough to read that value
_WORDS = {"dirichlet": "Held", "neumann": "Fixed flux", "robin": "Robin condition"}


def spans(probe: Probe) -> Array:
    """For each axis, the region's length: its duration for time, and else its longest side."""
    sides, timed = probe.high - probe.low, np.arange(len(probe.low)) == probe.time_axis
    return np.where(timed, sides, sides[~timed].max())


def place(probe: Probe, point: Array) -> str:
    return f"({', '.join(map(number, point, _PLACE * spans(probe)))})"


def gradient(probe: Probe, points: Array) -> Array:
    """(n, components, d), of the homogeneous solution."""
    return differences.gradient(probe.homogeneous, points, spans(probe))


def outward(probe: Probe, facets: Array) -> Array:
    """(m, d): the unit normals."""
    normals = _normals(facets)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    normals[
        probe.model.mesh.contains(facets.mean(axis=1) + differences.STEP * spans(probe) * normals)
    ] *= -1
    return normals


def describe(
    probe: Probe, statement: form.Statement, fluxes: Sequence[tuple[complex, str]]
) -> tuple[Wall, ...]:
    """`fluxes` write n·A∇u for each component."""
    planes = [_plane(probe, wall.facets) for wall in statement.walls]
    found = []
    for wall, plane in zip(statement.walls, planes, strict=True):
        centres = wall.facets.mean(axis=1)
        areas = np.linalg.norm(_normals(wall.facets), axis=1)
        middle = areas @ centres / areas.sum()
        point = middle if plane and probe.model.mesh.contains(middle[None])[0] else None
        if point is None:
            point = centres[np.linalg.norm(centres - middle, axis=1).argmin()]
        name = plane if plane and planes.count(plane) == 1 else _route(probe, wall.facets, point)
        errors = band(wall.beta)
        betas = list(map(shortest, wall.beta[0], errors))
        found.append(
            Wall(
                name="the whole boundary" if len(planes) == 1 else name,
                point=point,
                kinds=tuple(map(_kind, wall.held, betas, _absorptions(wall))),
                beta=_unless(wall.held, wall.beta[0]),
                beta_error=_unless(wall.held, errors),
                text=", ".join(_conditions(probe, statement, wall, betas, fluxes)),
                facets=wall.facets,
            )
        )
    return tuple(found)


def _kind(held: bool, beta: complex, absorption: complex) -> Any:
    if held:
        return "dirichlet"
    return "unknown" if np.isnan(beta) else "robin" if beta or absorption else "neumann"


def _absorptions(wall: form.Wall) -> list[complex]:
    versions = np.zeros_like(wall.beta) if wall.absorption is None else wall.absorption
    return list(map(shortest, versions[0], band(versions)))


def _unless(held: Array, values: Array) -> tuple[Any, ...]:
    pairs = zip(held | np.isnan(values), values.tolist(), strict=True)
    return tuple(None if absent else value for absent, value in pairs)


def groups(walls: Sequence[Wall]) -> Iterator[tuple[list[Wall], str]]:
    """The walls that share a condition, and their names together."""
    for text in dict.fromkeys(wall.text for wall in walls):
        some = [wall for wall in walls if wall.text == text]
        names = listing(sorted(wall.name for wall in some))
        yield some, "the whole boundary" if len(some) == len(walls) else names


def sentences(walls: Sequence[Wall]) -> Iterator[str]:
    for some, names in groups(walls):
        kinds, text = set(some[0].kinds), some[0].text
        if not text:
            yield f"Cannot tell the condition on {names}. A fit with --form equation may find it."
            continue
        word = _WORDS[some[0].kinds[0]] if len(kinds) == 1 else "Mixed conditions"
        if kinds == {"neumann"} and all(part.endswith(" = 0") for part in text.split(", ")):
            word = "No traction" if "σ" in text else "No flux"
        word = "Absorbing" if "∂ₜ" in text else word
        betas = [
            plus_minus(beta, error)
            for wall in sorted(some, key=lambda wall: wall.name)
            for kind, beta, error in zip(wall.kinds, wall.beta, wall.beta_error, strict=True)
            if kind == "robin" and beta and error is not None
        ]
        numbers = f". In n·A∇u + β u, β is {listing(betas)}" if betas else ""
        yield f"{word} on {names}: {text}{numbers}."


def _conditions(
    probe: Probe,
    statement: form.Statement,
    wall: form.Wall,
    betas: Sequence[complex],
    fluxes: Sequence[tuple[complex, str]],
) -> Iterator[str]:
    """For each component, with the value that the homogeneous solution gives it."""
    facets = wall.facets[:: 1 + len(wall.facets) // _FACETS]
    if others := [other.facets.mean(axis=1) for other in statement.walls if other is not wall]:
        # Where walls meet their values may jump, which the sensors there cannot show.
        spacing = sensor_spacing(probe.model)
        gaps = KDTree(np.concatenate(others) / spacing).query(facets.mean(axis=1) / spacing)[0]
        facets = facets[gaps >= min(_CORNER, np.median(gaps))]
    points, normals = facets.mean(axis=1), outward(probe, facets)
    tensor, u = statement.coefficients(points)[0][0], probe.homogeneous(points)
    slopes, gammas = gradient(probe, points), _absorptions(wall)
    flux = np.einsum("nk,nikjl,njl->ni", normals, tensor, slopes)
    flux = flux + np.multiply(gammas, slopes[..., probe.time_axis or 0])
    tensor = np.einsum("nk,nikjl->nijl", normals, tensor)
    change = np.ptp(np.abs(probe.homogeneous(probe.points)))
    longest = spans(probe)[int(probe.time_axis == 0)]  # of the sides in space
    noise = rms(tensor, (0, 3)) @ probe.noise * CLEAR * WIGGLE / longest
    for i, (held, beta, (factor, symbol)) in enumerate(zip(wall.held, betas, fluxes, strict=True)):
        if np.isnan(beta):
            continue
        name, values, error = probe.response(i), u[:, i], CLEAR * probe.precision[i]
        if not held:
            values, error = flux[:, i] + beta * values, noise[i] + abs(beta) * error
            summands = [(factor, symbol), (beta, name), (gammas[i], f"∂ₜ{name}")]
            unit = (np.copysign(1, factor.real) if beta or gammas[i] else factor) if factor else 1
            name = combination([(size / unit, symbol) for size, symbol in summands])
            values, error = values / unit, error / abs(unit)
        value = level(values, error + held * _EVEN * change, _MOSTLY)
        right = "g(x)" if value is None else number(value, error)
        if wall.driven:  # g is then the name of the boundary data
            data = [(1 if held else beta / unit, component("g", i, len(betas)))]
            right = combination(
                [*data, (1, "h(x)") if value is None else (shortest(value, error), "")]
            )
        yield f"{name} = {right}"


def _normals(facets: Array) -> Array:
    """Of either sign, and as long as the facets are large."""
    edges, d = facets[:, 1:] - facets[:, :1], facets.shape[2]
    return np.transpose([(-1) ** k * np.linalg.det(np.delete(edges, k, axis=2)) for k in range(d)])


def _plane(probe: Probe, facets: Array) -> str | None:
    """Such as "x₁ = 0", for a wall that is normal to an axis."""
    corners, close = facets.reshape(-1, facets.shape[2]), _PLACE * spans(probe)
    flat = np.flatnonzero(np.ptp(corners, axis=0) < close)
    if len(flat) != 1:
        return None
    name = coordinates(len(close), probe.time_axis)[flat[0]]
    return f"{name} = {number(corners[:, flat[0]].mean(), close[flat[0]])}"


def _route(probe: Probe, facets: Array, point: Array) -> str:
    """A wall by a point of it and, if it is a curve that has two ends, by those."""
    corners, counts = np.unique(facets.reshape(-1, len(point)), axis=0, return_counts=True)
    ends, through = corners[counts == 1], f"through {place(probe, point)}"
    if not len(ends) == len(point) == 2:
        return f"the wall {through}"
    length = np.linalg.norm(_normals(facets), axis=1).sum()
    straight = math.isclose(length, math.dist(*ends), rel_tol=_PLACE)
    start, end = (place(probe, corner) for corner in ends)
    return f"the wall from {start} {'' if straight else through + ' '}to {end}"

"""A scalar equation with constant coefficients, from the pairs of a model that states none.

Under a bump φ that keeps off the walls, ∫ (L*φ) u = ∫ φ f is linear in the coefficients and takes
no derivative of u. The integrals are those of polynomials fitted to the nearest samples. Noise in u
would bias least squares, so the model's own responses, which have none, serve as instruments.
"""

import itertools
import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial import KDTree
from scipy.special import gammaln

from greentoolbox.analysis.probe import Probe, norm, ratio, rms
from greentoolbox.analysis.terms import band
from greentoolbox.arrays import Array
from greentoolbox.learn.statement import Statement

_BUMPS = 48  # they overlap and cover the region, so more would add little
_CANDIDATES = 4  # places for each bump, of which the deepest are kept
_MODES = 24  # combinations of the pairs; later ones vary too fast for the samples
_DEGREE = {2: 8, 3: 6}  # of the local polynomials: the highest with fewer than a hundred terms
_OVERSAMPLING = 2.5  # samples for each term, so that the fits do not amplify noise
_LEAST_DEGREE = 4  # the check of two degrees less must still have second derivatives
_POWER = 4  # φ = (1 − r²)⁴
_RIDGE = 1e-13  # above rounding, for samples on too few lines to fix every term
_FEWEST = 3  # combinations, from whose scatter the errors come


@dataclass(frozen=True, eq=False)
class Balance:
    statement: Statement
    """Its misfit is the relative difference between the two sides, noise included."""
    noise: float
    sampling: float
    """The misfits that these two could explain."""


def balance(probe: Probe) -> Balance | None:
    """None if there are too few pairs or points."""
    model, d = probe.model, probe.model.dimension
    x, y, f, u = model.data.full()
    f, u, seen = f[..., 0], u[..., 0], np.isfinite(u[..., 0])
    degree = _DEGREE[d]
    while _OVERSAMPLING * math.comb(degree + d, d) > min(len(x), len(y)):
        if (degree := degree - 1) < _LEAST_DEGREE:
            return None
    if len(f) <= _FEWEST:
        return None
    smooth = np.reshape(model.solve(f[..., None], homogeneous=False), u.shape)
    u = np.where(seen, u, smooth + probe.homogeneous(x)[:, 0])
    # Combinations whose weights sum to zero leave out the homogeneous solution.
    mix = np.linalg.svd(smooth - smooth.mean(axis=0), full_matrices=False)[0]
    mix = mix[:, : min(_MODES, len(f) - 1)].conj()
    f, u, smooth = ((part - part.mean(axis=0)).T @ mix for part in (f, u, smooth))

    centres, depths = _centres(probe)
    at_x, at_y = (_Stencils(points, centres, degree) for points in (x, y))
    radii = np.minimum(depths, np.minimum(at_x.reach, at_y.reach))
    (left, rough_left), (right, rough_right) = at_x.weights(radii), at_y.weights(radii)
    gain = np.linalg.norm(left[:, 0], axis=1)[:, None, None]  # of noise, which is evened out
    system, rough = (
        np.concatenate([rule @ u[at_x.near], (other @ f[at_y.near])[:, -1:]], axis=1) / gain
        for rule, other in ((left, right), (rough_left, rough_right))
    )
    instruments = left @ smooth[at_x.near] / gain

    active = np.ones(left.shape[1], bool)
    versions = _versions(system, rough, instruments, active)
    misfit, size = _misfit(system, versions[0]), norm(system[:, -1])
    # What the model itself leaves of the responses is noise, in u or in f, as far as it can tell.
    noise = ratio(norm(versions[0] @ (system[:, :-1] - instruments)), size)
    sampling = ratio(norm(_misfit(rough, versions[0]) - misfit), size)
    residual = ratio(norm(misfit), size)
    # A term that its own error could cancel is no finding.
    while (clear := np.abs(versions[0]) > band(versions)).any() and (clear != active).any():
        versions = _versions(system, rough, instruments, active := clear)
    tensors = np.tensordot(versions[:, : -d - 1], _shapes(d), 1)
    constants = (
        tensors[:, None, :, None],
        versions[:, None, None, -d - 1 : -1],
        versions[:, -1:, None],
    )
    statement = Statement(2, bool(clear[:-1].any()), residual, partial(_everywhere, constants))
    return Balance(statement, noise, sampling)


def _everywhere(constants: tuple[Array, ...], points: Array) -> tuple[Array, ...]:
    return tuple(np.repeat(part[:, None], len(points), axis=1) for part in constants)


def _shapes(d: int) -> Array:
    """A basis (count, d, d) of symmetric matrices, of which only the first is isotropic."""
    eye = np.eye(d)
    pairs = (np.outer(*pair) for pair in itertools.combinations(eye, 2))
    stretches = (np.diag(axis) - eye / d for axis in eye[1:])
    return np.array([eye, *stretches, *(pair + pair.T for pair in pairs)])


def _misfit(system: Array, values: Array) -> Array:
    return values @ system[:, :-1] - system[:, -1]


def _versions(system: Array, rough: Array, instruments: Array, active: Array) -> Array:
    """The estimate, then how far each combination pulls it, and how far a rougher rule moves it."""
    tests = instruments[:, active].conj()
    tests = tests / rms(tests, (0, 2))[:, None]
    normal = np.einsum("bim,bjm->ij", tests, system[:, :-1][:, active])
    sizes = np.linalg.norm(normal, axis=0)
    inverse = np.linalg.pinv(normal / sizes) / sizes[:, None]
    values = np.zeros(len(active), normal.dtype)
    values[active] = inverse @ np.einsum("bim,bm->i", tests, system[:, -1])
    misfit = _misfit(system, values)
    # The rougher rule's error overstates this one's, which cannot be much more than the misfit.
    change = _misfit(rough, values) - misfit
    change *= min(1.0, ratio(norm(misfit), norm(change)))
    pulls = inverse @ np.einsum("bim,bm->im", tests, misfit)
    moved = inverse @ np.einsum("bim,bm->i", tests, change)
    changes = np.zeros((pulls.shape[1] + 2, len(active)), normal.dtype)
    changes[1:, active] = np.c_[pulls, moved].T * math.sqrt(len(changes) - 1)
    return values + changes


def _centres(probe: Probe) -> tuple[Array, Array]:
    """The bumps' centres, and their distances from the boundary."""
    mesh = probe.model.mesh
    points = mesh.sample(_CANDIDATES * _BUMPS, np.random.default_rng(0))
    corners = mesh.points[mesh.boundary]
    shares = np.random.default_rng(0).dirichlet(np.ones(mesh.dimension), 1 + 4000 // len(corners))
    depths = KDTree((shares @ corners).reshape(-1, mesh.dimension)).query(points)[0]
    deepest = np.argsort(-depths)[: len(points) // 2][:: _CANDIDATES // 2]
    return points[deepest], depths[deepest]


class _Stencils:
    """Polynomial fits to the samples round each centre."""

    def __init__(self, points: Array, centres: Array, degree: int) -> None:
        d = points.shape[1]
        every = itertools.product(range(degree + 1), repeat=d)
        self.powers = np.array(sorted((p for p in every if sum(p) <= degree), key=sum))
        self.counts = len(self.powers), math.comb(degree - 2 + d, d)
        distances, self.near = KDTree(points).query(centres, int(_OVERSAMPLING * self.counts[0]))
        self.reach = distances[:, -1]
        offsets = (points[self.near] - centres[:, None]) / self.reach[:, None, None]
        raised = np.polynomial.polynomial.polyvander(offsets, degree)
        self.table = raised[:, :, np.arange(d), self.powers].prod(axis=3)
        self.gram = self.table.mT @ self.table + _RIDGE * np.eye(self.counts[0])

    def weights(self, radii: Array) -> list[Array]:
        """(centres, terms, samples): each term's mean under a bump, by this degree and two less."""
        d = self.powers.shape[1]
        eye = np.eye(d, dtype=int)

        def means(taken: Array) -> Array:
            """Of the derivatives `taken` of each monomial."""
            rest = np.maximum(self.powers - taken, 0)
            valid = (self.powers >= taken).all(axis=1) & ~(rest % 2).any(axis=1)
            total, base = rest.sum(axis=1), d / 2 + _POWER + 1
            # Dirichlet's integral over the ball, and the factors that the derivatives bring down.
            logs = (
                gammaln((rest + 1) / 2)
                - gammaln(0.5)
                + gammaln(self.powers + 1)
                - gammaln(rest + 1)
            )
            moments = valid * np.exp(logs.sum(axis=1) + gammaln(base) - gammaln(base + total / 2))
            reach = self.reach[:, None]
            return moments * (radii[:, None] / reach) ** total / reach ** taken.sum()

        second = np.array([[means(k + m) for m in eye] for k in eye])
        rules = [*np.tensordot(_shapes(d), second, 2), *map(means, eye), means(0 * eye[0])]
        wanted = np.stack(rules, axis=2)
        return [
            (self.table[..., :n] @ np.linalg.solve(self.gram[:, :n, :n], wanted[:, :n])).mT
            for n in self.counts
        ]

"""A second-order equation with smooth coefficients, from the pairs of a model that states none.

Under a bump φ, ∫ φ L u = ∫ φ f is linear in the coefficients, which are polynomials here. The
integrals are those of polynomials fitted to the nearest samples. Noise in u would bias least
squares, so the model's own responses, which have none, serve as instruments.
"""

import itertools
import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial import KDTree
from scipy.special import roots_gegenbauer

from greentoolbox.analysis.bands import band, negligible
from greentoolbox.analysis.probe import FINEST, Probe, norm, ratio, rms
from greentoolbox.analysis.results import Equation
from greentoolbox.analysis.stencils import Modes, Monomials, Stencils, leading_modes, long_waves
from greentoolbox.analysis.terms import SLIGHT
from greentoolbox.analysis.verdicts import CLEAR, CLOSE, POOR, evidence
from greentoolbox.arrays import Array
from greentoolbox.learn.statement import Statement

_BUMPS = 256  # several to each term of the longest polynomial
_DEEP = 0.75  # of the region holds their centres; by the walls the fits are one-sided
_RIM = 4000  # points on the boundary, whose spacing is then small beside a bump
_DEGREE, _UNKNOWNS = 8, 400  # the most for a coefficient and for an equation, which take 0.1 s
_AS_GOOD = 1.02  # a longer polynomial also fits the errors, so a short one may fit this much worse
_SURE = 1.5  # bands from zero, since many terms are tried, and on errors from few modes
_RANK = 1e-12  # of normal equations, whose rounding is above this
_EXPECTED = 1.5  # a misfit averaged over hundreds of tests is within this of its expected size
_UNSEEN = 0.02  # the most that sampling may excuse: (−∇²)^0.8 leaves a misfit of only 7%
_FORM = "second-order equation with smooth coefficients"
_ADVICE = "A fit with --form equation seeks further."


@dataclass(frozen=True, eq=False)
class Balance:
    statement: Statement
    """In the layout for a region, with no walls. Its misfit includes the noise."""
    tolerance: float
    modes: Modes


def balance(probe: Probe) -> Balance | Equation:
    """The equation, or the result that says why there is none."""
    if probe.model.inputs != probe.model.outputs or probe.has_local_term:
        cause = "holds a multiple of f" if probe.has_local_term else "has other components than f"
        return Equation(sentences=(f"No {_FORM} fits: the response {cause}.",), found=False)
    if not probe.model._measured:
        return _undecided("that needs pairs, and this value of the parameter has none")
    if probe.error > POOR:
        return _undecided("the model's error is too large")
    if not probe.size or (modes := leading_modes(probe)) is None:
        return _undecided("that needs more pairs or points, with loads that are spread out")
    found = _from_modes(probe, modes)
    if isinstance(found, Equation) and found.found is None:
        # The pairs are too rough or noisy. The model's own may confirm an equation, not deny it.
        second = _from_modes(probe, long_waves(probe, modes))
        if isinstance(second, Balance) and second.statement.misfit <= _UNSEEN:
            return second
    return found


def _undecided(cause: str) -> Equation:
    return Equation(sentences=(f"Cannot tell whether a {_FORM} fits: {cause}.",), found=None)


def _from_modes(probe: Probe, modes: Modes) -> Balance | Equation:
    tests = _Tests(probe, modes)
    rows = [_Row(tests, i) for i in range(probe.model.outputs)]
    versions = np.stack([row.simplest() for row in rows], axis=1)
    misfit, noise, sampling = rms(np.array(list(map(_Row.misfits, rows, versions[0]))), 0).tolist()
    limit = max(_EXPECTED * math.hypot(noise, sampling, modes.error), SLIGHT)
    result, proof = partial(Equation, residual=misfit, tolerance=limit), evidence(misfit, limit)
    if misfit > limit:
        return result(sentences=(f"No {_FORM} fits {proof}. {_ADVICE}",), found=False)
    close = min(_EXPECTED * math.hypot(noise, _UNSEEN), CLOSE)
    if not misfit <= close or not versions[0, :, :, :-1].any():
        sentence = f"Cannot tell whether a {_FORM} fits: the data are too coarse or noisy {proof}."
        return result(sentences=(f"{sentence} {_ADVICE}",), found=None)
    coefficients = partial(_coefficients, tests.basis, versions)
    return Balance(Statement(2, True, misfit, coefficients), limit, modes)


class _Basis:
    """Polynomials by rising degree, orthonormal over some points."""

    def __init__(self, points: Array, degree: int) -> None:
        self.monomials = Monomials(points.shape[1], degree)
        self.middle, self.spread = points.mean(axis=0), points.std(axis=0)
        table = self.monomials((points - self.middle) / self.spread) / math.sqrt(len(points))
        self.series = np.linalg.inv(np.linalg.qr(table)[1])

    def __call__(self, points: Array) -> Array:
        return self.monomials((points - self.middle) / self.spread) @ self.series

    def gradient(self, points: Array) -> Array:
        table = self.monomials((points - self.middle) / self.spread)
        slopes = self.monomials.slopes / self.spread[:, None, None]
        return np.array([table @ slope @ self.series for slope in slopes])


class _Tests:
    """The means under the bumps. Rows count (modes, bumps), and columns (j, term, polynomial)."""

    def __init__(self, probe: Probe, modes: Modes) -> None:
        d, count = probe.model.dimension, probe.model.outputs
        centres, depths = _centres(probe)
        at_x = Stencils(modes.x, centres, modes.degree)
        at_y = (
            at_x if np.array_equal(modes.x, modes.y) else Stencils(modes.y, centres, modes.degree)
        )
        offsets, self.weights = _bump(d, modes.degree // 2)
        radii = np.minimum(depths, np.minimum(at_x.reach, at_y.reach))
        self.nodes = nodes = centres[:, None] + radii[:, None, None] * offsets
        terms = math.comb(d + 2, 2)
        most = _UNKNOWNS / (count * terms)
        self.basis = _Basis(centres, sum(math.comb(k + 1 + d, d) <= most for k in range(_DEGREE)))
        self.values, self.error = self.basis(centres), modes.error
        self.shape = count, terms, self.values.shape[1]
        fits = at_x.series(modes.u), at_x.series(modes.u, rough=True), at_x.series(modes.smooth)
        rule = self._rule(at_x.jets(nodes, 2))
        lefts = np.einsum("bns,rbsjm->rmbjn", rule, np.array(fits), optimize=True)
        lefts = lefts.reshape(*lefts.shape[:3], -1)
        means = self.weights @ at_y.jets(nodes, 0)[0]
        rights = np.array([at_y.series(modes.f, rough) for rough in (False, True)])
        # Each bump counts by how little sampling and noise disturb its mean of the Laplacian.
        laplacians = lefts.reshape(*lefts.shape[:3], *self.shape)[..., 0, 0] / probe.response_spread
        doubt = rms(laplacians[1:] - laplacians[0], (0, 1, 3)) + FINEST * rms(laplacians)
        self.left, self.rough_left, self.instruments = lefts / doubt[:, None]
        self.right, self.rough_right = np.einsum("bs,rbsim->rimb", means, rights) / doubt
        self.sizes = rms(self.instruments, (0, 1)) + 1e-300
        self.adjoint = (self.instruments / self.sizes).conj().mT
        self.normal = np.tensordot(self.adjoint, self.left / self.sizes, ((0, 2), (0, 1)))

    def _rule(self, jets: list[Array]) -> Array:
        """(bumps, term × polynomial, local terms): the means, from a local fit's coefficients."""
        u, slope, bend = jets
        shapes, scale = _shapes(len(slope)), self.weights[:, None]
        values, gradient = scale * self.basis(self.nodes), scale * self.basis.gradient(self.nodes)
        found = values.mT @ np.concatenate([np.tensordot(shapes, bend, 2), slope, u[None]])
        found[: len(shapes)] += np.tensordot(shapes, gradient.mT[:, None] @ slope, 2)
        return found.swapaxes(0, 1).reshape(len(u), -1, u.shape[2])


class _Row:
    """One equation of a system. Each of its terms has a degree, which is −1 if it is absent."""

    def __init__(self, tests: _Tests, i: int) -> None:
        self.tests, self.right, self.rough_right = tests, tests.right[i], tests.rough_right[i]

    def simplest(self) -> Array:
        """(versions, j, term, polynomial), without what its own error could cancel."""
        highest = int(self.tests.basis.monomials.degrees[-1])
        degrees = np.full(self.tests.shape[:2], highest)
        while not np.array_equal(fewer := self._pruned(degrees), degrees):
            degrees = fewer
        allowed = _AS_GOOD * self._residual(degrees)
        ladder = range(1, highest)
        degree = next(
            (k for k in ladder if self._residual(degrees.clip(max=k)) <= allowed), highest
        )
        # Two degrees more, or failing that two less, show what a polynomial misses.
        other = degree + 2 if degree + 2 <= highest else max(degree - 2, 0)
        values = self._fit(degrees.clip(max=degree))[0]
        missed = self._fit(degrees.clip(max=other))[0] - values
        # An absent term is zero only to within its error, and the others must allow for it.
        full, changes = self._fit(degrees.clip(0, degree))
        return self._versions(values, np.vstack([changes, missed, (full - values) / CLEAR]))

    def misfits(self, values: Array) -> Array:
        """The relative difference of the two sides, and what noise and sampling could explain."""
        tests, values = self.tests, values.ravel()
        misfit = tests.left @ values - self.right
        # What the model leaves of the responses is noise, in u or in f, as far as it can tell.
        noise = (tests.left - tests.instruments) @ values
        sampling = tests.rough_left @ values - self.rough_right - misfit
        return np.array([ratio(norm(part), norm(self.right)) for part in (misfit, noise, sampling)])

    def _pruned(self, degrees: Array) -> Array:
        """Make constant the terms that do not clearly vary, or else drop those that are unclear."""
        versions, table = self._versions(*self._fit(degrees)), self.tests.values
        changes = np.moveaxis(versions[..., 1:] @ table.T[1:], 0, 2)
        changes = changes.reshape(degrees.size, -1, len(table))
        flat = np.reshape([negligible(v[0], band(v)) for v in changes], degrees.shape)
        if (flat & (degrees > 0)).any():
            return np.where(flat, degrees.clip(max=0), degrees)
        means = versions[..., 0]
        return np.where((degrees == 0) & (np.abs(means[0]) <= _SURE * band(means)), -1, degrees)

    def _residual(self, degrees: Array) -> float:
        return norm(self.tests.left @ self._fit(degrees)[0] - self.right)

    def _versions(self, values: Array, changes: Array) -> Array:
        versions = values + np.vstack([0 * values, changes * math.sqrt(len(changes))])
        return versions.reshape(-1, *self.tests.shape)

    def _fit(self, degrees: Array) -> tuple[Array, Array]:
        """The estimate; and how far each mode, a rougher rule and a hidden error may move it."""
        tests = self.tests
        active = (tests.basis.monomials.degrees <= degrees[..., None]).ravel()
        normal = tests.normal[active][:, active]
        inverse = np.zeros_like(tests.normal)
        ridge = _RANK * self.right.size * np.eye(len(normal))
        inverse[np.ix_(active, active)] = np.linalg.inv(normal + ridge)

        def pulls(misfit: Array) -> Array:
            return (tests.adjoint @ misfit[..., None])[..., 0] @ inverse.T / tests.sizes

        values = pulls(self.right).sum(axis=0)
        misfit = tests.left @ values - self.right
        # The rougher rule's error overstates this one's, which cannot be much more than the misfit.
        change = tests.rough_left @ values - self.rough_right - misfit
        change *= min(1.0, ratio(norm(misfit), norm(change)))
        hidden = tests.error * norm(self.right) * np.abs(np.diag(inverse)) ** 0.5 / tests.sizes
        return values, np.vstack([pulls(misfit), pulls(change).sum(axis=0), hidden / CLEAR])


def _coefficients(basis: _Basis, versions: Array, points: Array) -> tuple[Array, ...]:
    """A, b and c in a statement's layout, for versions (v, i, j, term, polynomial)."""
    count, d = versions.shape[1], points.shape[1]
    values = np.moveaxis(versions @ basis(points).T, -1, 1)
    tensor = np.einsum("vnijt,tkl->vnikjl", values[..., : -d - 1], _shapes(d))
    if count == d > 1 and versions[0, 0, 1].any() and not versions[0, ..., 1:].any():
        # The interior fixes only the part that is symmetric in k and l. The rest is chosen so that
        # the stress of coupled components is symmetric, if it can be (Born and Huang).
        rest = np.einsum("vnkijl->vnikjl", tensor) - np.einsum("vnijkl->vnikjl", tensor)
        tensor = tensor + (rest - rest.swapaxes(3, 5)) / 2
    return tensor, values[..., -d - 1 : -1], values[..., -1]


def _shapes(d: int) -> Array:
    """A basis (count, d, d) of symmetric matrices, of which only the first is isotropic."""
    eye = np.eye(d)
    pairs = (np.outer(*pair) for pair in itertools.combinations(eye, 2))
    stretches = (np.diag(axis) - eye / d for axis in eye[1:])
    return np.array([eye, *stretches, *(pair + pair.T for pair in pairs)])


def _bump(d: int, power: int) -> tuple[Array, Array]:
    """Gauss's rule for means under φ = (1 − r²)^power, as a product of rules on the ball's chords.

    Where the local fits hold φ, the samples get its own weights, and their errors cancel best.
    """
    nodes, weights, count = np.zeros((1, 0)), np.ones(1), power + 2
    for k in range(d):
        s, w = roots_gegenbauer(count, power + (d - k) / 2)
        chords = np.sqrt(1 - np.sum(nodes**2, axis=1))
        nodes = np.c_[np.repeat(nodes, count, axis=0), np.kron(chords, s)]
        weights = np.kron(weights, w / w.sum())
    return nodes, weights


def _centres(probe: Probe) -> tuple[Array, Array]:
    """The bumps' centres, and their distances from the boundary."""
    mesh, rng = probe.model.mesh, np.random.default_rng(0)
    points = mesh.sample(round(_BUMPS / _DEEP), rng)
    corners = mesh.points[mesh.boundary]
    shares = rng.dirichlet(np.ones(mesh.dimension), 1 + _RIM // len(corners))
    depths = KDTree((shares @ corners).reshape(-1, mesh.dimension)).query(points)[0]
    deepest = np.argsort(-depths)[:_BUMPS]
    return points[deepest], depths[deepest]

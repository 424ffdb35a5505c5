"""How far a fit can be trusted, from the data alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from greentoolbox.arrays import Array
from greentoolbox.forms.network.basis import Rule
from greentoolbox.forms.network.interval import IntervalBasis
from greentoolbox.forms.network.kernel import integrate
from greentoolbox.geometry.scattered import spacing
from greentoolbox.learn import noise
from greentoolbox.learn.outcome import Outcome
from greentoolbox.learn.task import Task, centre

_DOUBTFUL = 0.015  # a third of 5%, since the estimate is good to a factor of about three


@dataclass(frozen=True, eq=False)
class Trust:
    response_error: float
    kernel_error_estimate: float
    noise: dict[str, Any]
    finest_scale: float
    warnings: list[str]
    held_out: list[int]


@dataclass(frozen=True)
class _Signs:
    """Root mean square residuals are relative to the responses' variation from pair to pair."""

    fitted: float
    tested: float
    white: bool
    """Whether neighbouring sensors' residuals are independent, as noise would make them."""
    unseen: float
    """The share of G that lies in directions which the forcing does not excite."""
    few: bool
    """Whether more pairs would excite more directions."""


def assess(task: Task, outcome: Outcome, rule: Rule) -> Trust:
    kernel = outcome.kernel
    moments = rule.moments(task.f * task.f_scale + task.f_mean)
    nodes = kernel.at_nodes(rule)
    u = task.u * task.u_scale
    residual = u - integrate(nodes, moments) - outcome.homogeneous(kernel.basis.coordinates(task.x))
    missed, sizes = (np.nansum(v[task.held_out] ** 2, axis=(1, 2)) for v in (residual, u))
    response_error = float(
        np.mean(np.sqrt(missed / np.where(sizes > 0, sizes, np.mean(sizes) or 1)))
    )

    residual = residual / task.u_scale
    residual = residual - centre(residual[task.fitted])
    fitted, tested = (_rms(residual[index]) for index in (task.fitted, task.held_out))
    white = noise.is_white(residual, task.x)
    signs = _Signs(fitted, tested, white, *_unseen(task, rule, nodes, moments, fitted))
    parts = [
        # The posterior takes residuals for independent, which understates unless they are noise.
        kernel.spread(outcome.perturbations, task.mesh)[0] * (1 if outcome.noisy else 3),
        0.0 if outcome.noisy else outcome.misfit,
        0.0 if outcome.noisy else 2.5 * np.sqrt(max(tested**2 - 2 * fitted**2, 0)),
        _disagreement(task, outcome),
    ]
    estimate = float(np.linalg.norm(parts))
    return Trust(
        response_error,
        estimate,
        _noise(task, residual, signs),
        task.survey.finest_scale,
        list(_warnings(task, signs, estimate)),
        task.held_out.tolist(),
    )


def _rms(values: Array) -> float:
    return float(np.sqrt(np.nansum(values**2) / max(np.isfinite(values).sum(), 1)))


def _disagreement(task: Task, outcome: Outcome) -> float:
    """The relative distance from the kernel to the nearest rival's."""
    if not outcome.rivals:
        return 0.0
    x, y, weights = outcome.kernel.probes(task.mesh, 100)
    values = outcome.kernel(x, y)
    squares = (np.tensordot(weights, (rival(x, y) - values) ** 2) for rival in outcome.rivals)
    return float(np.sqrt(min(map(np.mean, squares))) / outcome.kernel.size(x, y, weights))


def _unseen(
    task: Task, rule: Rule, nodes: Array, moments: Array, level: float
) -> tuple[float, bool]:
    """See `_Signs`. In 2D and 3D most of G is unseen at any one sensor, so it says nothing."""
    if not isinstance(task.survey.basis, IntervalBasis):
        return 0.0, True
    hidden = total = 0.0
    for i in range(0, len(nodes), max(1, len(nodes) // 40)):
        root = np.tile(np.sqrt(rule.measure[i]), moments.shape[2])
        a = moments[i, task.fitted].reshape(len(task.fitted), -1) / root
        _, values, right = np.linalg.svd(a - a.mean(axis=0), full_matrices=False)
        right = right[values > max(level / 10, 1e-4) * values[0]]
        row = nodes[i] * root / np.sqrt(rule.px[i, 0, 1])
        hidden += np.sum((row - row @ right.T @ right) ** 2)
        total += np.sum(row**2)
    return float(np.sqrt(hidden / (total + 1e-300))), len(right) >= len(task.fitted) - 1


def _noise(task: Task, residual: Array, signs: _Signs) -> dict[str, Any]:
    """The level is relative to each value if the noise grows with it, else to their spread."""
    level = min(signs.fitted, task.linear.residual)
    if not signs.white or level < task.floor or signs.fitted > 2 * task.linear.residual:
        return {"level": 0.0, "form": "none"}
    clean = task.u - residual
    noisiest = int(np.argmax([_rms(column) for column in residual.T]))
    r, u = residual[..., noisiest], clean[..., noisiest]
    found = noise.estimate(r, u)
    growing = found.growth * _rms(u - found.origin)
    if growing > found.base / 2:
        return {
            "level": found.growth,
            "form": "multiplicative" if growing > 2 * found.base else "mixed",
        }
    return {"level": _rms(r) / float(np.nanstd(u)), "form": "additive"}


def _warnings(task: Task, signs: _Signs, estimate: float) -> Iterator[str]:
    if estimate > _DOUBTFUL:
        yield (
            f"The kernel may be off by {min(estimate, 9.99):.1%} or a few times that. The "
            "uncertainty map shows where."
        )
    if len(task.u) < 10 or (signs.few and signs.tested > max(3 * signs.fitted, 3e-3)):
        yield (
            f"{len(task.u)} pairs are too few to pin the kernel down or to test it properly. "
            "Measure more pairs, with varied forcing; 20 is often enough in 1D."
        )
    if signs.unseen > 0.1 and not signs.few and estimate > 1e-3:
        yield (
            "The forcing is too smooth: it has no detail finer than "
            f"{task.survey.finest_scale:.2g}, and {signs.unseen:.0%} of the learned kernel lies "
            "beyond its reach. Good responses do not vouch for that part. Use forcing with a "
            "shorter length scale."
        )
    if task.survey.sampling_error > 0.02:
        yield (
            "The forcing is too coarsely sampled, or noisy: between its points it is uncertain "
            f"by {task.survey.sampling_error:.0%} or more. Sample it at more points."
        )
    elif not signs.white and task.linear.residual > max(3 * task.linear.leak, 1e-3):
        yield (
            "The response is not linear in the forcing, or something unmeasured drives it too: "
            f"no linear map explains {task.linear.residual:.1%} of it. The kernel is a linear "
            "fit that holds for forcing of this size."
        )
    elif not signs.white and signs.fitted > 0.02:
        yield (
            f"The model leaves {signs.fitted:.0%} of the responses unexplained, and that does not "
            "look like noise. The response may not be linear, or training may need longer: try "
            "the accurate preset."
        )
    strength = np.sqrt(np.mean(task.f**2, axis=(0, 2)))
    forced = task.y[strength > 1e-3 * strength.max()]
    for name, points in [("sensor", task.x), ("forcing", forced)]:
        if place := _uncovered(task, points):
            yield f"There is no {name} near {place}, so the kernel there is an extrapolation."


def _uncovered(task: Task, points: Array) -> str | None:
    """The place farthest from the points, if it is far by their spacing and the domain's size."""
    probes = task.mesh.sample(4000, np.random.default_rng(0))
    lo, hi = task.mesh.bounds
    gaps = cKDTree(points).query(probes)[0]
    usual = 2.5 * spacing(points) if len(points) > 4 else 0.0
    if gaps.max() <= max(usual, 0.05 * np.max(hi - lo)):
        return None
    digits = max(0, 2 - int(np.floor(np.log10(np.max(hi - lo)))))
    place = ", ".join(f"{v:z.{digits}f}" for v in probes[gaps.argmax()])
    return place if len(lo) == 1 else f"({place})"

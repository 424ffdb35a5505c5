"""How far a fit can be trusted, from the data alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from greentoolbox.arrays import Array
from greentoolbox.geometry.scattered import spacing
from greentoolbox.learn import noise
from greentoolbox.learn.form import UNSEEN, Outcome, size, spread
from greentoolbox.learn.robust import rms
from greentoolbox.learn.task import Task, centre
from greentoolbox.networks.homogeneous import Homogeneous

PROBES = 100  # on a side; they give a mean square over Ω × Ω to a few percent
FEW_PROBES = 32  # they give an error to within its own uncertainty
_EXCESS = 2.5  # kernel error for each unit by which held-out pairs fare worse; from the catalogue
DOUBTFUL = 0.01  # a third of 3%, since the estimate is good to a factor of about three
_HARMLESS = 1e-3  # an error below this is not worth a warning about its cause
_FEWEST_PAIRS = 10  # with fewer, less than a whole pair's share is held out
_CLEARLY = 3  # a ratio of two errors that chance does not give
_VISIBLE = 0.02  # an error of the forcing or the responses that alone makes the kernel doubtful
_SAMPLES = 4000  # places, of which one falls in any gap that is a twentieth of the size across
_GAP = 2.5, 0.05  # a gap is wider than this many spacings, as random ones are not, and of the size


@dataclass(frozen=True, eq=False)
class Trust:
    response_error: float
    kernel_error_estimate: float
    noise: dict[str, Any]
    finest_scale: float
    warnings: list[str]
    held_out_pairs: list[int]


@dataclass(frozen=True)
class _Signs:
    """Root mean square residuals are relative to the responses' variation from pair to pair."""

    fitted: float
    tested: float
    white: bool
    """Whether neighbouring sensors' residuals are independent, as noise would make them."""


def assess(task: Task, outcome: Outcome, homogeneous: Homogeneous) -> Trust:
    u, residual = task.u * task.u_scale, task.unexplained(outcome.respond, homogeneous)
    missed, sizes = (np.nansum(v[task.held_out] ** 2, axis=(1, 2)) for v in (residual, u))
    error = float(np.mean(np.sqrt(missed / np.where(sizes > 0, sizes, np.mean(sizes) or 1))))

    residual = residual / task.u_scale
    residual = residual - centre(residual[task.fitted])
    fitted, tested = (float(rms(residual[index])) for index in (task.fitted, task.held_out))
    signs = _Signs(fitted, tested, outcome.noisy or noise.is_white(residual, task.x))
    estimate = _estimate(task, outcome, signs)
    warnings = list(_warnings(task, outcome, signs, estimate))
    found = _noise(task, residual, signs, 0.0 if outcome.noisy else task.forcing.floor)
    return Trust(error, estimate, found, task.forcing.finest, warnings, task.held_out.tolist())


def _estimate(task: Task, outcome: Outcome, signs: _Signs) -> float:
    """The kernel's relative error."""
    x, y, weights = probes = outcome.form.geometry(task.geometry).probes(PROBES)
    values, scale = outcome.form.green(x, y), size(outcome.form, *probes)
    apart = (np.tensordot(weights, (r.green(x, y) - values) ** 2).mean() for r in outcome.rivals)
    parts = [np.sqrt(min(apart, default=0.0)) / scale, spread(outcome.form, *probes) / scale]
    if not outcome.noisy:
        excess = np.sqrt(max(signs.tested**2 - 2 * signs.fitted**2, 0))
        parts.append(_EXCESS * excess * _flexible(task, outcome))
    return combined(*parts, outcome.misfit, outcome.discretisation)


def combined(*parts: float) -> float:
    """Independent parts of an error add in squares."""
    return float(np.linalg.norm(parts))


def _flexible(task: Task, outcome: Outcome) -> bool:
    """Whether it could fit the pairs one by one. If not, held-out pairs fare worse by chance."""
    return outcome.freedom > len(task.fitted)


def _noise(task: Task, residual: Array, signs: _Signs, floor: float) -> dict[str, Any]:
    level = min(signs.fitted, task.linear.residual)
    if not signs.white or level < floor or not task.may_be_noise(signs.fitted, floor):
        return {"level": 0.0, "form": "none"}
    return noise.describe(residual, task.u - residual)


def doubts(estimate: float, figure: str = "The uncertainty map") -> Iterator[str]:
    """The warning that goes with a large estimate of the kernel's error."""
    if estimate > DOUBTFUL:
        yield (
            f"The kernel may be off by {min(estimate, 9.99):.1%} or a few times that. {figure} "
            "shows where."
        )


def _warnings(task: Task, outcome: Outcome, signs: _Signs, estimate: float) -> Iterator[str]:
    yield from outcome.warnings
    yield from doubts(estimate)
    overfitted = signs.tested > _CLEARLY * max(signs.fitted, _HARMLESS)
    if len(task.u) < _FEWEST_PAIRS or (
        outcome.needs_pairs and overfitted and _flexible(task, outcome)
    ):
        yield (
            f"{len(task.u)} pairs are too few to pin the kernel down or to test it properly. "
            "Measure more pairs, with varied forcing; 20 is often enough in 1D."
        )
    if outcome.unseen > UNSEEN and not outcome.needs_pairs and estimate > _HARMLESS:
        yield (
            "The forcing is too smooth: it has no detail finer than "
            f"{task.forcing.finest:.2g}, and {outcome.unseen:.0%} of the learned kernel lies "
            "beyond its reach. Good responses do not vouch for that part. Use forcing with a "
            "shorter length scale."
        )
    if task.forcing.error > _VISIBLE:
        yield (
            "The forcing is too coarsely sampled, or noisy: between its points it is uncertain "
            f"by {task.forcing.error:.0%} or more. Sample it at more points."
        )
    elif not signs.white and task.linear.residual > max(_CLEARLY * task.linear.leak, _HARMLESS):
        yield (
            "The response is not linear in the forcing, or something unmeasured drives it too: "
            f"no linear map explains {task.linear.residual:.1%} of it. The kernel is a linear "
            "fit that holds for forcing of this size."
        )
    elif not signs.white and signs.fitted > _VISIBLE:
        yield (
            f"The model leaves {signs.fitted:.0%} of the responses unexplained, and that does not "
            "look like noise. The response may not be linear, or training may need longer: try "
            "the accurate preset."
        )
    if task.same_load:
        yield (
            "Every pair carries the same total load, so the data cannot tell u_hom from a part of "
            "G that is constant in y. u_hom is taken as zero. To measure it, "
            "add a pair with no load."
        )
    if not task.forced:
        inferred = (
            "It is inferred from the equation that fits, whose size the data leave open, so it is "
            "known only up to a constant factor."
            if outcome.form.statement()
            else "No equation was found to infer it from, so it is taken as zero."
        )
        yield f"The forcing does not vary, so G itself was not measured. {inferred}"
    strength = np.sqrt(np.mean(task.parts(task.f)[0] ** 2, axis=(0, 2)))
    forced = task.y[strength > _HARMLESS * strength.max()]
    for name, points in [("sensor", task.x), ("forcing", forced)][: 1 + task.forced]:
        if place := _uncovered(task, points):
            yield f"There is no {name} near {place}, so the kernel there is an extrapolation."


def _uncovered(task: Task, points: Array) -> str | None:
    """The place farthest from the points, if it is far by their spacing and the domain's size."""
    probes = task.mesh.sample(_SAMPLES, np.random.default_rng(0))
    lo, hi = task.mesh.bounds
    gaps = cKDTree(points).query(probes)[0]
    usual = _GAP[0] * spacing(points) if len(points) > 4 else 0.0
    if gaps.max() <= max(usual, _GAP[1] * np.max(hi - lo)):
        return None
    factors = task.clock.factors(len(lo)) if task.clock else np.ones(len(lo))
    digits = np.maximum(0, 2 - np.floor(np.log10(np.max(hi - lo) / factors))).astype(int)
    point = probes[gaps.argmax()] / factors
    place = ", ".join(f"{v:z.{k}f}" for v, k in zip(point, digits, strict=True))
    return f"({place})" if "," in place else place

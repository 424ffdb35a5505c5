"""How far a fit can be trusted, from the data alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.learn import noise
from greentoolbox.learn.outcome import Outcome
from greentoolbox.learn.task import Task, centre
from greentoolbox.model.interval import IntervalBasis
from greentoolbox.model.kernel import integrate
from greentoolbox.model.rule import Rule


@dataclass(frozen=True, eq=False)
class Trust:
    response_error: float
    kernel_error_estimate: float
    noise: dict[str, Any]
    finest_scale: float
    warnings: list[str]
    held_out: list[int]
    parts: dict[str, float]


def assess(task: Task, outcome: Outcome, rule: Rule) -> Trust:
    kernel = outcome.kernel
    moments = rule.moments(task.f * task.f_scale + task.f_mean)
    nodes = kernel.at_nodes(rule)
    u = task.u * task.u_scale
    residual = u - integrate(nodes, moments) - outcome.homogeneous(kernel.basis.coordinates(task.x))
    held_out = np.nansum(residual[task.held_out] ** 2, axis=(1, 2))
    sizes = np.nansum(u[task.held_out] ** 2, axis=(1, 2))
    response_error = float(np.mean(np.sqrt(held_out / np.where(sizes > 0, sizes, np.inf))))

    residual = residual / task.u_scale
    varying = residual - centre(residual[task.fitted])
    fitted, tested = (_rms(varying[index]) for index in (task.fitted, task.held_out))
    white = noise.whiteness(varying, task.x)
    count = len(task.fitted)
    bound = noise.unexplained(
        task.f[task.fitted].reshape(count, -1), task.u[task.fitted].reshape(count, -1)
    )
    parts = {
        "spread": kernel.spread(outcome.perturbations, task.mesh)[0],
        "misfit": outcome.misfit,
        "fitted": fitted,
        "tested": tested,
        "white": white,
        "bound": bound,
        "rivals": _disagreement(task, outcome),
        "unseen": _unseen(task, rule, nodes, moments, max(fitted, 1e-6)),
        "sampling": task.survey.sampling_error,
    }
    estimate = float(np.linalg.norm([parts["spread"], parts["misfit"], parts["rivals"]]))
    return Trust(
        response_error,
        estimate,
        {"level": 0.0, "form": "none"},
        task.survey.finest_scale,
        [],
        task.held_out.tolist(),
        parts,
    )


def _rms(values: Array) -> float:
    return float(np.sqrt(np.nansum(values**2) / max(np.isfinite(values).sum(), 1)))


def _disagreement(task: Task, outcome: Outcome) -> float:
    """The relative distance from the kernel to the nearest rival's."""
    if not outcome.rivals:
        return 0.0
    x, y, weights = outcome.kernel.probes(task.mesh, 100)
    values = outcome.kernel(x, y)
    nearest = min(
        np.tensordot(weights, (rival(x, y) - values) ** 2).mean() for rival in outcome.rivals
    )
    return float(np.sqrt(nearest) / outcome.kernel.size(x, y, weights))


def _unseen(task: Task, rule: Rule, nodes: Array, moments: Array, level: float) -> float:
    """The share of G, in L², that lies in directions which the forcing leaves unexcited."""
    if not isinstance(task.survey.basis, IntervalBasis):
        return 0.0
    hidden = total = 0.0
    for i in range(0, len(nodes), max(1, len(nodes) // 40)):
        root = np.tile(np.sqrt(rule.measure[i]), moments.shape[2])
        a = moments[i, task.fitted].reshape(len(task.fitted), -1) / root
        _, values, right = np.linalg.svd(a - a.mean(axis=0), full_matrices=False)
        right = right[values > max(level, 1e-3) * values[0] / 10]
        row = nodes[i] * root / np.sqrt(rule.px[i, 0, 1])
        hidden += np.sum((row - row @ right.T @ right) ** 2)
        total += np.sum(row**2)
    return float(np.sqrt(hidden / (total + 1e-300)))

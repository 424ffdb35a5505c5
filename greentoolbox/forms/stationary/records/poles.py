"""Placing, moving and removing poles."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array, Function
from greentoolbox.forms.stationary.records import basis
from greentoolbox.forms.stationary.records.regression import Loss, Regression
from greentoolbox.learn import marquardt

_WORTHWHILE = 0.1  # of a pole's worth: a smaller gain will not change which poles are chosen
_FINEST = 4  # lines in the narrowest band that is searched for a new pole
_FEW = 16  # poles, among which any removal is cheap to try
_DEAREST = 10  # times its worth: among many poles, the others do not make up for a dearer one

Step = Callable[[Regression], bool]
"""Hears of each step, and says whether to stop."""


def relocate(loss: Loss, poles: Array, steps: int, step: Step) -> Array:
    """The best poles that relaxed vector fitting visits (Gustavsen and Semlyen 1999, 2006).

    Each step finds the σ = Σ cₖ φₖ for which σU is best explained, and moves the poles to its
    zeros. It needs no good start, but does not quite reach the least error.
    """
    best, noise = (np.inf, poles), np.sum(loss.weights > 0, axis=0)
    for turn in range(steps + 1):
        fit = Regression(loss, poles, 0.0)
        gain, best = best[0] - fit.squares, min(best, (fit.squares, poles), key=lambda b: b[0])
        if step(fit) or turn == steps or not len(poles) or abs(gain) < _WORTHWHILE * fit.worth:
            break
        gram = fit.unexplained(loss.spectra.response)
        # The mean of Re σ is held at 1, so that noise alone would leave σ = 1.
        mean = sum(phi.real @ noise[lines] for _, lines, phi, _ in fit.columns.blocks())
        scale = 1 / np.sqrt(abs(np.diag(gram)) + 1e-300)
        values, vectors = np.linalg.eigh(scale[:, None] * gram * scale)
        sigma = scale * (vectors @ (vectors.T @ (scale * mean) / np.maximum(abs(values), 1e-15)))
        if not np.isfinite(change := sigma[1:] / sigma[0]).all():
            break
        poles = basis.moved(poles, change)
    return best[1]


@dataclass(frozen=True, eq=False)
class Curvature:
    """The loss near a fit's poles, along the axes on which JᵀJ is diagonal.

    Each φₖ is scaled to peak at 1, so that a step of 1 moves a pole by about its width.
    """

    fit: Regression
    axes: Array
    gram: Array
    gradient: Array
    halves: list[Array]
    """As `Regression.linearised` has them."""

    @classmethod
    def at(cls, fit: Regression) -> "Curvature":
        (gram, gradient, halves), scale = fit.linearised(), 1 / basis.peaks(fit.poles)
        values, vectors = np.linalg.eigh(np.nan_to_num(scale[:, None] * gram * scale))
        axes = scale[:, None] * vectors
        # Eliminating the coefficients cancels digits, which may leave small values negative.
        return cls(fit, axes, np.diag(abs(values)), np.nan_to_num(gradient) @ axes, halves)

    def attempt(self, step: Array, _: Function) -> Regression | None:
        fit = self.fit
        trial = Regression(fit.loss, basis.moved(fit.poles, self.axes @ step), fit.decay)
        return trial if trial.objective < fit.objective else None


def refine(fit: Regression, steps: int, step: Step, enough: float = _WORTHWHILE) -> Regression:
    """Levenberg–Marquardt on the poles, until a step gains less than `enough` of a pole's worth.

    It goes without geodesic acceleration, which would double the regressions.
    """
    damping = 1.0
    for _ in range(steps * bool(fit.order)):
        near = Curvature.at(fit)
        found, damping, _ = marquardt.descend(
            near.attempt,
            near.gram,
            near.gradient,
            damping,
            schedule=marquardt.BRISK,
            enough=enough * fit.worth,
        )
        if found is None or step(fit := found):
            break
    return fit


def added(fit: Regression, count: int, coherent: bool) -> Array:
    """The poles and `count` more, in the bands where the residual follows the inputs most.

    Or else where it is largest, since a mode that barely decays passes for a transient.
    """
    spectra, weights = fit.loss.spectra, fit.loss.weights
    levels = int(np.log2(max(spectra.lengths.max() / 2 / _FINEST, 1))) + 1
    used, bands = np.unique(spectra.omega / np.pi * (2**levels - 1e-6) // 1, return_inverse=True)
    order, used = np.argsort(bands, kind="stable"), used.astype(int)
    starts = np.searchsorted(bands[order], np.arange(len(used)))
    cross, power = [], []
    for row, weight, residual in zip(spectra.source, weights, fit.residual, strict=True):
        forcing = spectra.forcing[row]
        cross.append(np.add.reduceat((weight * residual * forcing.conj())[:, order], starts, 1))
        power.append(np.add.reduceat((weight * abs(forcing) ** 2)[:, order], starts, 1))
    energy = np.sum(weights * abs(fit.residual) ** 2, axis=0)
    excess = (energy - fit.loss.fitted * energy.sum() / fit.loss.fitted.sum())[None, order]
    sums, found = [*map(np.concatenate, (cross, power)), np.add.reduceat(excess, starts, 1)], []
    for level in range(levels, -1, -1):
        gains = np.sum(abs(sums[0]) ** 2 / (sums[1] + 1e-300) - 2 * (sums[1] > 0), axis=0)
        gains = gains if coherent else sums[2][0] * 2 ** (level / 4)
        width = np.pi / 2**level
        found += [(gains[k], used[k] * width, width) for k in np.argsort(-gains)[:count]]
        used, starts = np.unique(used // 2, return_index=True)
        sums = [np.add.reduceat(part, starts, axis=1) for part in sums]
    taken: list[tuple[float, float]] = []
    ranked = [band[1:] for band in sorted(found, reverse=True)]
    for low, width in ranked:
        if all(min(low + width, a + w) - max(low, a) < 1e-12 for a, w in taken):
            taken.append((low, width))
    taken += [band for band in ranked if band not in taken]
    centres = np.resize([-width / 2 + 1j * (low + width / 2) for low, width in taken], count)
    pairs = np.exp(centres[: count // 2])
    single = np.exp(-abs(centres[count // 2 :][: count % 2]))
    return basis.stable(np.r_[fit.poles, pairs, single])


def costs(fit: Regression) -> Array:
    """The χ² that each listed pole is worth to G, if the others stay where they are."""
    columns, result = fit.columns, np.zeros(len(fit.poles))
    residues = basis.fractions(fit.poles)
    residues /= np.linalg.norm(residues, axis=0)
    for normal, coefficients in zip(fit.normals, fit.coefficients, strict=True):
        root = normal.root().reshape(-1, columns.inputs, columns.width)[..., 1:] @ residues
        values = coefficients[:, 1:] @ residues
        for k, pole in enumerate(fit.poles):
            parts = (np.real, np.imag)[: 1 + bool(pole.imag)]
            spread = np.hstack([part(root[..., k]) for part in parts])
            value = np.hstack([part(values[:, k]) for part in parts])
            scale = np.linalg.norm(spread, axis=0) + 1e-300
            spread, value = spread / scale, value / scale
            result[k] += value @ np.linalg.solve(
                spread.T @ spread + 1e-14 * np.eye(len(value)), value
            )
    return result


def idle(fit: Regression) -> int:
    """How many of the poles do next to nothing for G."""
    return basis.order(fit.poles[costs(fit) < _WORTHWHILE * fit.worth])


def fewer(fit: Regression) -> Iterator[Array]:
    """Smaller sets of poles, the likeliest first."""
    poles, worth, cost = fit.poles, fit.worth, costs(fit) / (1 + (fit.poles.imag != 0))
    ranked = np.argsort(cost)
    if np.sum(cost < worth / 2) > 1:
        yield poles[cost >= worth / 2]
    dearest = np.inf if fit.order <= _FEW else _DEAREST * worth
    for k in ranked[:2][cost[ranked[:2]] < dearest]:
        yield np.delete(poles, k)
    # Close poles lean on each other, so each seems dear although one could do for two.
    every = np.r_[poles, poles[poles.imag > 0].conj()]
    if 1 < len(every) <= _FEW:
        apart = abs(every[:, None] - every) / abs(1 - every[:, None] * every.conj())
        apart[np.diag_indices(len(every))] = np.inf
        k = int(apart[: len(poles)].min(axis=1).argmin())
        if poles[k].imag and apart[k].argmin() == np.flatnonzero(every == poles[k].conj())[0]:
            yield basis.stable(np.r_[np.delete(poles, k), np.sign(poles[k].real) * abs(poles[k])])
        elif k not in ranked[:2]:
            yield np.delete(poles, k)

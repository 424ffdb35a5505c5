"""The spectrum of what a model leaves unexplained, which weights the loss."""

from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.stationary.records.spectra import Spectra

ROUNDING = 1e-7  # of an output's size: single precision, in which many records are stored
_FIRST, _LINES = 4, 32  # in the first band, where drift falls steeply, and at least in later ones
_WIDTH = 0.15, np.pi / 256  # a band spans this share of its frequency, or this, whichever is less
_RANGE = 1e-3  # of the noise where the input is: no quieter band may claim the poles for itself
_CHANCE = 1.5  # times the scatter between bands that white noise shows
_ALIKE = 0.35  # in the logarithm: a weight that is off by this much costs 6% in standard deviation
_FLAT = 0.1  # of that in variance is allowed of white noise, since a shape of its own costs little
_STANDS_OUT = 3  # times what is allowed: one such band, as of hum, makes a shape differ
_LEAST_SAY = 1e-6  # of a line that is not excited, so that a band of them has a variance too


@dataclass(frozen=True, eq=False)
class Colour:
    """Output i has the variance levels[i] × shapes[kinds[i]] at the frequencies `omega`."""

    omega: Array
    shapes: Array
    kinds: Array
    """Outputs whose noise has one shape share their normal equations."""
    levels: Array

    def at(self, omega: Array) -> Array:
        """(outputs, len(omega))"""
        where, known = np.log(omega), np.log(self.omega)
        shapes = np.exp([np.interp(where, known, shape) for shape in np.log(self.shapes)])
        return self.levels[:, None] * shapes[self.kinds]

    def flattened(self) -> "Colour":
        """White noise of about the same variance."""
        widths = np.gradient(self.omega) if len(self.omega) > 1 else None
        return Colour.white(np.average(self.at(self.omega), 1, widths))

    @classmethod
    def white(cls, levels: Array) -> "Colour":
        return cls(np.ones(1), np.ones((1, 1)), np.zeros(len(levels), int), levels)


def colour_of(spectra: Spectra, residual: Array, sizes: Array, gain: Array) -> Colour:
    """From a residual (outputs, K), whose mean squares times `gain` (outputs,) are variances."""
    order = np.argsort(spectra.omega, kind="stable")
    starts = bands(spectra.omega[order], len(spectra.lengths))
    counts = np.diff(starts, append=len(order))

    def sums(values: Array) -> Array:
        return np.add.reduceat(values[..., order], starts, axis=-1)

    # Distortion falls on the lines that are excited, and only those matter.
    power, say = sums(spectra.power) + 1e-300, np.empty(len(order))
    say[order] = np.clip(spectra.power[order] * np.repeat(counts / power, counts), _LEAST_SAY, 1)
    variance = sums(say * abs(residual) ** 2) / sums(say) * gain[:, None]
    variance = np.maximum(variance, (ROUNDING * sizes[:, None]) ** 2)
    count = sums(say) ** 2 / sums(say**2)
    for k in np.flatnonzero(counts[:-1] < _LINES)[::-1]:
        # A few lines are easily fitted away, so they may only show more noise than those above.
        variance[:, k] = np.maximum(variance[:, k], variance[:, k + 1])
    typical = np.exp(np.log(variance) @ power / power.sum())
    logs = np.log(np.maximum(variance, _RANGE * typical[:, None]))
    shapes, kinds = _shapes(logs, count)
    levels = np.exp(logs - shapes[kinds]) @ count / count.sum()
    return Colour(np.exp(sums(np.log(spectra.omega)) / counts), np.exp(shapes), kinds, levels)


def bands(omega: Array, records: int) -> Array:
    """Where each band starts among sorted frequencies."""
    starts = [0]
    while True:
        start = starts[-1]
        wide = np.searchsorted(omega, omega[start] + min(_WIDTH[0] * omega[start], _WIDTH[1]))
        stop = max(start + min(max(start, _FIRST, 2 * records), _LINES), int(wide))
        if stop + min(stop, _LINES) // 2 >= len(omega):
            return np.array(starts)
        starts.append(int(np.searchsorted(omega, omega[stop - 1], "right")))
        if starts[-1] >= len(omega):
            return np.array(starts[:-1])


def _shapes(logs: Array, count: Array) -> tuple[Array, Array]:
    """Few shapes for the rows of logarithms, and each row's. The first is flat."""
    members: list[list[int]] = [[]]
    shapes, kinds = [np.zeros(logs.shape[1])], np.zeros(len(logs), int)
    for i, row in enumerate(logs):
        for kind, shape in enumerate(shapes):
            apart = row - shape - np.average(row - shape, weights=count)
            allowed = (2 * _CHANCE if kind else _CHANCE) / count + _ALIKE**2 * (
                1 if kind else _FLAT
            )
            scores = apart**2 / allowed
            if scores.mean() < 1 and scores.max() < _STANDS_OUT**2:
                break
        else:
            kind = len(shapes)
            shapes.append(row)
            members.append([])
        kinds[i] = kind
        members[kind].append(i)
        if kind:
            shapes[kind] = logs[members[kind]].mean(axis=0)
    return np.array([shape - shape.mean() for shape in shapes]), kinds

"""Forcing in space and time, between its samples.

Where the same places are sampled at each time, time is interpolated from a few neighbours alone. So
forcing that begins suddenly does not ring through all the time before it.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from greentoolbox.arrays import Array
from greentoolbox.forms.equation.slabs import in_time

_REACHES = 1, 2, 4  # samples on each side. The first two suit forcing that is switched or noisy
_WIDTHS = 1.4, 2.0, 3.0  # of the radial functions, in spacings; the widest act as polynomials do
_NUGGET = 1e-12  # keeps the interpolation matrix definite in spite of rounding


class Stencil(NamedTuple):
    reach: int
    width: float

    def weights(self, times: Array, at: Array, without: bool = False) -> sparse.csr_array:
        """(len(at), len(times)), for sorted times; or `without` the sample at each of `at`."""
        count, after = min(2 * self.reach, len(times) - without), np.searchsorted(times, at)
        first = np.clip(after - self.reach, 0, len(times) - count - without)
        near = first[:, None] + np.arange(count)
        near += without * (near >= after[:, None])
        length = self.width * np.ptp(times[near], axis=1) / max(count - 1 + without, 1)
        offsets = (times[near] - at[:, None]) / (length[:, None] + 1e-300)
        # A constant in each radial function keeps level data nearly level.
        gram = 1 + np.exp(-((offsets[:, None] - offsets[..., None]) ** 2) / 2)
        wanted = 1 + np.exp(-(offsets[..., None] ** 2) / 2)
        values = np.linalg.solve(gram + _NUGGET * np.eye(count), wanted)
        starts = count * np.arange(len(at) + 1)
        return sparse.csr_array((values.ravel(), near.ravel(), starts), shape=(len(at), len(times)))

    @property
    def rival(self) -> "Stencil":
        return self._replace(reach=self.reach + 1)


def best_stencil(times: Array, values: Array) -> Stencil:
    """The one that best predicts a time that is left out, for values (len(times), ...)."""

    def error(stencil: Stencil) -> float:
        predicted = in_time(stencil.weights(times, times[1:-1], without=True), values)
        return float(np.linalg.norm(predicted - values[1:-1]))

    stencils = itertools.starmap(Stencil, itertools.product(_REACHES, _WIDTHS))
    return min(stencils, key=error) if len(times) > 2 else Stencil(_REACHES[0], _WIDTHS[-1])


def tabulated(y: Array, values: Array) -> tuple[Array, Array, Array] | None:
    """Places, times and values (times, places, ...), if each place of y has each of its times."""
    places, place = np.unique(y[:, :-1], axis=0, return_inverse=True)
    times, time = np.unique(y[:, -1], return_inverse=True)
    if len(places) * len(times) != len(y):
        return None
    table = values[np.lexsort([place.ravel(), time])]
    return places, times, table.reshape(len(times), len(places), *values.shape[1:])

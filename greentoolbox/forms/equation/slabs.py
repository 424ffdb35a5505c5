"""Time in slabs, by Radau collocation, and the systems that march through them from rest.

∂ₜ is a block triangular matrix D on the values at the slabs' nodes. So one scheme serves any mix of
u, ∂ₜu and ∂ₜ²u. It is causal, and damps what it cannot resolve (Hairer and Wanner, 1996).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.special import roots_jacobi

from greentoolbox.arrays import Array

STAGES = 6  # nodes a slab: they carry a wave of four radians across it to 1e-4, in three solves

_NODES = np.r_[roots_jacobi(STAGES - 1, 1, 0)[0], 1.0]
_WEIGHTS = np.linalg.solve(legendre.legvander(_NODES, STAGES - 1).T, np.eye(STAGES)[0])
_LAGRANGE = np.linalg.inv(legendre.legvander(np.r_[-1.0, _NODES], STAGES))
_SLOPES = 2 * legendre.legval(_NODES, legendre.legder(_LAGRANGE)).T
_RATES, _MODES = np.linalg.eig(_SLOPES[:, 1:])
_UPPER = _RATES.imag > 0  # the other half are their conjugates


@dataclass(frozen=True, eq=False)
class Slabs:
    widths: Array
    """The first begins at time 0."""

    @cached_property
    def _starts(self) -> Array:
        return np.cumsum(self.widths) - self.widths

    @cached_property
    def times(self) -> Array:
        return (self._starts[:, None] + np.outer(self.widths, (_NODES + 1) / 2)).ravel()

    @cached_property
    def weights(self) -> Array:
        return np.outer(self.widths, _WEIGHTS).ravel()

    @cached_property
    def rate(self) -> sparse.csr_array:
        """D."""
        slab = np.repeat(np.arange(len(self.widths)), STAGES)
        return self._rows(slab, np.tile(_SLOPES, (len(self.widths), 1)) / self.widths[slab, None])

    def probe(self, times: Array) -> sparse.csr_array:
        """The matrix that takes the values at the nodes to these times."""
        slab = np.maximum(np.searchsorted(self._starts, times) - 1, 0)
        within = np.clip(2 * (times - self._starts[slab]) / self.widths[slab] - 1, -1, 1)
        return self._rows(slab, legendre.legvander(within, STAGES) @ _LAGRANGE)

    def _rows(self, slab: Array, values: Array) -> sparse.csr_array:
        """From weights for the end of the slab before, which at first is 0, and for the nodes."""
        columns = STAGES * slab[:, None] + np.arange(STAGES + 1)
        starts = np.arange(len(slab) + 1) * (STAGES + 1)
        shape = len(slab), len(self.times) + 1
        return sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=shape)[:, 1:]


@dataclass(frozen=True, eq=False)
class March:
    """Solves Σ Kᵣ Dʳ u = right, or its transpose. Fields are (times, unknowns, N)."""

    slabs: Slabs
    matrices: Sequence[sparse.csc_array]
    """K₀, K₁ and perhaps K₂."""
    options: dict[str, Any]
    """For SuperLU."""
    transposed: bool = False
    _factors: dict[float, list[Any]] = field(default_factory=dict)

    @cached_property
    def _parts(self) -> list[tuple[sparse.csr_array, sparse.csr_array]]:
        """Each Kᵣ with its Dʳ."""
        rate = self.slabs.rate
        powers = sparse.eye_array(rate.shape[0]), rate, rate @ rate
        pairs = zip(self.matrices, powers, strict=False)
        return [tuple((m.T if self.transposed else m).tocsr() for m in pair) for pair in pairs]

    def apply(self, u: Array) -> Array:
        return sum((_in_space(k, in_time(d, u)) for k, d in self._parts), 0 * u)

    def solve(self, right: Array) -> Array:
        """Raises RuntimeError if there is no unique solution."""
        u, inverse = np.zeros(right.shape), np.linalg.inv(_MODES)
        out, into = (inverse.T, _MODES.T) if self.transposed else (_MODES, inverse)
        order = list(enumerate(self.slabs.widths))
        for slab, width in order[::-1] if self.transposed else order:
            own = slice(STAGES * slab, STAGES * (slab + 1))
            known = sum(_in_space(k, in_time(d[own], u)) for k, d in self._parts[1:])
            modes = np.tensordot(into[_UPPER], right[own] - known, 1)
            solved = [
                lu.solve(mode) for lu, mode in zip(self._factorised(width), modes, strict=True)
            ]
            u[own] = 2 * np.tensordot(out[:, _UPPER], solved, 1).real
        return u

    def _factorised(self, width: float) -> list[Any]:
        if width not in self._factors:
            rates = _RATES[_UPPER] / width
            sums = (sum(k * rate**r for r, (k, _) in enumerate(self._parts)) for rate in rates)
            self._factors[width] = [splu(sparse.csc_array(s), **self.options) for s in sums]
        return self._factors[width]


def in_time(matrix: sparse.csr_array, values: Array) -> Array:
    """A matrix applied along the first axis."""
    return (matrix @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])


def _in_space(matrix: sparse.csr_array, values: Array) -> Array:
    return np.array([matrix @ level for level in values])

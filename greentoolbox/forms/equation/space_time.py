"""An equation's linear system in space and time: a scheme in space, at each node of some slabs.

Coefficients do not change with time. A jet ends with the derivative in time, and on a wall the
solution's jet is u and ∂ₜu. Unknowns and quadrature points are numbered with time fastest.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from greentoolbox.arrays import Array
from greentoolbox.forms.equation.coefficients import Equation
from greentoolbox.forms.equation.slabs import March, Slabs, in_time
from greentoolbox.forms.equation.system import Scheme, Sites, System, Table


@dataclass(frozen=True, eq=False)
class _InTime(Table):
    """A table in space, whose jets also get `rate` times the value."""

    times: int
    rate: sparse.csr_array | None = None

    def jets(self, unknowns: Array, dtype: Any = float) -> Array:
        _, c, count = unknowns.shape
        jets = super().jets(unknowns.reshape(-1, self.times * c, count), dtype)
        jets = jets.reshape(len(jets), -1, self.times, c, count).swapaxes(0, 2)
        if self.rate is not None:
            jets = np.hstack([jets, in_time(self.rate.astype(dtype), jets[:, :1])])
        return np.moveaxis(jets, 2, 0).reshape(-1, jets.shape[1] * c, count)

    def tested(self, jets: Array, size: int) -> Array:
        """For values alone."""
        *_, c, count = jets.shape
        stacked = jets.reshape(-1, 1, self.times * c, count)
        return super().tested(stacked, size // self.times).reshape(size, c, count)


@dataclass(frozen=True, eq=False, kw_only=True)
class SpaceTime(Scheme):
    """Its sites' `points` are in space alone, and each stands for all the times."""

    space: Scheme
    slabs: Slabs

    @classmethod
    def of(cls, space: Scheme, slabs: Slabs) -> "SpaceTime":
        n, weights = len(slabs.times), sparse.diags_array(slabs.weights)
        # A test's derivative is D's adjoint, so that −∂ₜv ∂ₜu stands for v D²u.
        adjoint = -(sparse.diags_array(1 / slabs.weights) @ slabs.rate.T @ weights).tocsr()

        def sites(own: Sites, rate: sparse.csr_array | None) -> Sites:
            test, trial = (
                _InTime(own.test.dofs, own.test.values, n, r) for r in (rate, slabs.rate)
            )
            return Sites(own.points, np.kron(own.weights, slabs.weights), test, trial)

        return cls(
            sites(space.inside, adjoint),
            sites(space.walls, None),
            np.repeat(space.labels, n),
            np.repeat(space.bulge, n),
            space.size * n,
            at_times(space.nodes, slabs.times),
            space=space,
            slabs=slabs,
        )

    def probe(self, z: Array) -> sparse.csr_array:
        places, times = self.space.probe(z[:, :-1]), self.slabs.probe(z[:, -1]).tocoo()
        # Each row is the Kronecker product of its two rows.
        both = places[times.row].tocoo()
        rows, values = times.row[both.row], both.data * times.data[both.row]
        columns = both.col * len(self.slabs.times) + times.col[both.row]
        return sparse.csr_array((values, (rows, columns)), shape=(len(z), self.size))

    def system(self, equation: Equation) -> System:
        return _Marching(self, equation)


def at_times(places: Array, times: Array) -> Array:
    """Each of the places at each of the times, time fastest."""
    return np.c_[np.repeat(places, len(times), axis=0), np.tile(times, len(places))]


def matrices(space: Scheme, equation: Equation) -> list[sparse.csc_array]:
    """What multiplies u, ∂ₜu and ∂ₜ²u."""
    inside, walls = (
        equation.inside(space.inside.points),
        equation.on_walls(space.labels, space.bulge),
    )
    c = walls.shape[1]
    still, first, second = inside[:, :-c, :-c], *np.zeros((2, *inside[:, c:, c:].shape))
    first[:, :c, :c], second[:, :c, :c] = inside[:, :c, -c:], -inside[:, -c:, -c:]
    parts = (still, walls[..., :c]), (first, walls[..., c:]), (second, 0 * walls[..., c:])
    return [space.assembled(*part) for part in parts[: 2 + second.any()]]


@dataclass(frozen=True, eq=False)
class _Marching(System):
    scheme: SpaceTime

    @property
    def width(self) -> int:
        return len(self.equation.gain)

    @cached_property
    def _marches(self) -> list[March]:
        scheme, parts = self.scheme, matrices(self.scheme.space, self.equation)
        return [March(scheme.slabs, parts, scheme.space.options, way) for way in (False, True)]

    def apply(self, unknowns: Array) -> Array:
        applied = self._marches[0].apply(self._by_time(unknowns))
        return self._by_place(applied * self.scheme.slabs.weights[:, None, None])

    def solve(self, right: Array, transposed: bool = False) -> Array:
        march, weights = self._marches[transposed], self.scheme.slabs.weights[:, None, None]
        before, after = (1, weights) if transposed else (weights, 1)
        try:
            if all(np.isfinite(matrix.data).all() for matrix in march.matrices):
                return self._by_place(march.solve(self._by_time(right) / before) / after)
        except RuntimeError:  # it is singular
            pass
        return np.full(right.shape, np.nan)

    def _by_time(self, values: Array) -> Array:
        split = values.reshape(self.scheme.space.size, len(self.scheme.slabs.times), -1)
        return split.swapaxes(0, 1).reshape(split.shape[1], -1, values.shape[2])

    def _by_place(self, values: Array) -> Array:
        split = values.reshape(len(values), self.scheme.space.size, -1)
        return split.swapaxes(0, 1).reshape(self.scheme.size, -1, values.shape[2])

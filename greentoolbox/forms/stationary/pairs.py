"""The pairs as a small linear problem for the moments of k.

The responses are linear in k. So one pass over the data and a pivoted Cholesky factorisation
reduce the loss of every possible k to ‖R m − z‖² + rest, for its moments m. R has a few hundred
rows, however many pairs and sensors there are, and `rest` is what no function of x − y explains.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.linalg import get_lapack_funcs, solve_triangular

from greentoolbox.arrays import Array
from greentoolbox.forms.stationary.quadrature import Extent, Panels, Sampled
from greentoolbox.forms.stationary.terms import Term, split
from greentoolbox.geometry.scattered import spread_out
from greentoolbox.learn.task import Task, centre, join_complex, split_complex

_PANELS = 24, 56  # to a unit of s, one for each of the finest waves; the most that is affordable
_SPACINGS = 6  # of the forcing's samples to a Gauss rule of ten points
_DOUBTED = 12, 16  # pairs and sensors that stand for all
_SAMPLING = 2  # two splines share much of their error, so it exceeds their difference
_ROWS = 2000  # at a time: enough for fast matrix products
_PIVOT = 1e-14  # of the largest: what is left below this is rounding
_NO_MEAN = 1e-3  # of the forcing's size; random forcing has a mean a hundred times that
_LOOSEST = 1000  # times the least k that could give such responses: no term is expected larger
_IDLE = 1e-2  # of a term: a column that is smaller, as by cancellation, may not be blown up further
_REMEMBERED = 1_000_000  # numbers in the columns that are kept


@dataclass(frozen=True, eq=False)
class Pairs:
    """Some of a task's values, complex if the data are, on an interval that starts at 0."""

    task: Task
    length: float
    """The unit of x and y, which is the period if there is one."""
    extent: Extent
    pairs: Array
    sensors: Array
    fitted: Array
    """The task's indices: of those that it holds, and of the pairs that count in the loss."""

    @classmethod
    def of(cls, task: Task, period: float | None) -> "Pairs":
        everything = np.arange(len(task.u)), np.arange(len(task.x)), task.fitted
        extent: Extent = "periodic" if period else "causal" if task.clock else "line"
        return cls(task, period or task.mesh.volume, extent, *everything)

    @property
    def periodic(self) -> bool:
        return self.extent == "periodic"

    def few(self, pairs: int, sensors: int) -> "Pairs":
        """Pairs that all count, and well-spread sensors: that many, or as many values."""
        kept = self.pairs[: max(pairs, pairs * sensors // len(self.task.x))]
        spread = spread_out(self.task.x, max(sensors, pairs * sensors // len(kept)))
        return replace(self, pairs=kept, sensors=spread, fitted=kept)

    def _joined(self, field: Array) -> Array:
        return join_complex(field) if self.task.complex_valued else field

    @cached_property
    def x(self) -> Array:
        return (self.task.x[self.sensors, 0] - self.task.mesh.bounds[0]) / self.length

    @cached_property
    def f(self) -> Array:
        """(sites, pairs, inputs)."""
        return self._joined(self.task.f[self.pairs]).swapaxes(0, 1)

    @cached_property
    def u(self) -> Array:
        return self._joined(self.task.u[np.ix_(self.pairs, self.sensors)])

    @cached_property
    def sampled(self) -> Sampled:
        task = self.task
        sites = (task.y[:, 0] - task.mesh.bounds[0]) / self.length
        return Sampled(sites, int(task.forcing.smoothness), self.length > task.mesh.volume)

    def _forced(self, f: Array, degree: int) -> "Pairs":
        """The same sensors under other forcing (sites, ·, inputs), with a spline of this degree."""
        other = replace(self)
        vars(other).update(f=f, sampled=replace(self.sampled, degree=degree))
        return other

    def doubts(self, panels: Panels, moments: Array) -> tuple[float, float]:
        """How far a k's responses are in doubt: from the forcing's sampling, and from its noise."""
        if self.task.point_loads:
            return 0.0, 0.0
        few, degree = self.few(*_DOUBTED), self.sampled.degree
        white = self.task.forcing.noise * np.random.default_rng(0).standard_normal(few.f.shape)
        ours, finer, noisy = (
            few._forced(*forcing).responses(panels, moments)
            for forcing in [(few.f, degree), (few.f, degree + 2), (white * few.f.std(), degree)]
        )
        return _SAMPLING * float(np.std(finer - ours)), float(np.std(noisy))

    @cached_property
    def count(self) -> int:
        """Of even panels to a unit of s."""
        return int(np.clip(self.length / self.task.forcing.finest, *_PANELS))

    @cached_property
    def has_mean(self) -> Array:
        """(inputs,): whether the forcing's integral varies, without which a constant k is idle."""
        if self.task.point_loads:
            totals, sizes = self.f.sum(axis=0), np.linalg.norm(self.f, axis=0)
        else:
            totals = np.diff(
                self.sampled.spline(self.f).antiderivative()(self.sampled.ends), axis=0
            )[0]
            sizes = self.f
        size = np.sqrt(np.mean(abs(sizes.reshape(-1, sizes.shape[-1])) ** 2, axis=0))
        return totals.std(axis=0) > _NO_MEAN * size

    def panels(self, origins: list[float]) -> Panels:
        ends = self.sampled.sites if self.task.point_loads else self.sampled.ends
        jumps = np.subtract.outer(self.x, ends).ravel()
        return Panels.of(self.count, self.extent, origins, jumps)

    def moments(self, panels: Panels) -> Iterator[Array]:
        """Of the forcing, as each sensor sees it: (size, pairs, inputs)."""
        f, sampled = self.f, self.sampled
        shape = panels.size, *f.shape[1:]
        if self.task.point_loads:
            for s in self.x[:, None] - sampled.sites:
                rule = panels.polynomials(-(-s % 1) + 1 if self.periodic else s, 1 / self.length)
                yield (rule @ f.reshape(len(f), -1)).reshape(shape)
            return
        spline, pieces = sampled.spline(f), -(-len(f) // (_SPACINGS * self.count))
        beside = sampled.at(self.x, self.periodic)
        for (places, rule), at, inside in zip(
            panels.rows(self.x, sampled.ends, pieces), *beside, strict=True
        ):
            moments = (rule @ spline(places).reshape(len(places), f[0].size)).reshape(shape)
            moments[-1] = inside * spline(at)
            yield moments

    def responses(self, panels: Panels, moments: Array) -> Array:
        """As the task has them, from k's moments (size, outputs, inputs)."""
        u = np.stack([np.tensordot(f, moments, ((0, 2), (0, 2))) for f in self.moments(panels)], 1)
        return split_complex(u) if self.task.complex_valued else u

    def left(self, panels: Panels, moments: Array) -> Array:
        """What such a k leaves of the responses, centred."""
        left = self.task.u[np.ix_(self.pairs, self.sensors)] - self.responses(panels, moments)
        return left - centre(left)


@dataclass(frozen=True, eq=False)
class Bench:
    """Outputs that are weighted alike share one R. If any differ, each has its own."""

    pairs: Pairs
    panels: Panels
    matrix: Array
    """R, as (groups, rank, inputs, size)."""
    target: Array
    """z, as (groups, rank, outputs in a group), with each output multiplied by its `gain`."""
    gains: Array
    rest: float
    values: int
    rank: int
    """How many real numbers were measured, and how many of those z holds."""
    known: dict[object, Array] = field(default_factory=dict)
    """What searches have worked out, and may need again."""
    _columns: dict[Term, tuple[Array, Array]] = field(default_factory=dict)

    @classmethod
    def of(
        cls, pairs: Pairs, origins: list[float], weights: Array | float = 1.0, pivot: float = _PIVOT
    ) -> "Bench":
        """Directions of k whose squared effect is below `pivot` times the largest are left out."""
        task, panels = pairs.task, pairs.panels(origins)
        w = np.broadcast_to(weights, task.u.shape)[np.ix_(pairs.pairs, pairs.sensors)]
        w = np.sqrt(np.multiply(*np.split(w, 2, axis=2))) if task.complex_valued else w
        w = w * np.isfinite(pairs.u) * np.isin(pairs.pairs, pairs.fitted)[:, None, None]
        gains = np.sqrt(np.mean(w**2, axis=(0, 1))) + 1e-300
        shared = np.allclose(w / gains, w[..., :1] / gains[0])
        u, outputs = np.nan_to_num(pairs.u) * gains, np.arange(w.shape[2])
        groups = [outputs] if shared else outputs[:, None]
        grams = _grams(pairs, panels, [(w[..., g[0]] / gains[g[0]], u[..., g]) for g in groups])
        factors, rests = zip(*(_factor(gram, len(groups[0]), pivot) for gram in grams), strict=True)
        both = np.zeros((len(groups), max(map(len, factors)), len(grams[0])), u.dtype)
        for own, factor in zip(both, factors, strict=True):
            own[: len(factor)] = factor
        matrix, target = np.split(both, [-len(groups[0])], axis=2)
        matrix = matrix.reshape(*both.shape[:2], -1, panels.size).copy()
        parts = 1 + task.complex_valued
        values = parts * int(np.maximum(np.count_nonzero(w, axis=0) - 1, 0).sum())
        rank = parts * len(groups[0]) * sum(map(len, factors))
        return cls(pairs, panels, matrix, target, gains, sum(rests), values, rank)

    @property
    def inputs(self) -> int:
        return self.matrix.shape[2]

    @cached_property
    def usual(self) -> float:
        """About the least L² norm of a k that could give responses of this size."""
        return float(np.linalg.norm(self.target) / (np.linalg.norm(self.matrix) + 1e-300)) + 1e-300

    def apply(self, moments: Array) -> Array:
        """R times moments (size, columns) in each input: (groups, rank, columns, inputs)."""
        flat = self.matrix.reshape(-1, self.panels.size) @ moments
        return flat.reshape(*self.matrix.shape[:3], -1).swapaxes(2, 3)

    def columns(self, terms: Sequence[Term]) -> list[tuple[Array, Array]]:
        """Each one's (groups, rank, columns × inputs), and 1 / each amplitude's expected size."""
        kept = self._columns
        if len(kept) * self.target.size * self.inputs > _REMEMBERED:
            kept.clear()
        if new := [term for term in dict.fromkeys(terms) if term not in kept]:
            moments = np.concatenate([self.panels.moments(term) for term in new], axis=1)
            both = (
                split(new, np.moveaxis(self.apply(moments), 2, 0)),
                split(new, np.linalg.norm(moments, axis=0)),
            )
            for term, columns, norms in zip(new, *both, strict=True):
                columns = np.moveaxis(columns, 0, 2) * (
                    self.pairs.has_mean if term.kind == "level" else 1
                )
                sizes = (norms + _IDLE * norms.max() + 1e-150) / (_LOOSEST * self.usual)
                sizes = np.ones_like(sizes) if term.kind == "series" else sizes
                kept[term] = columns.reshape(*columns.shape[:2], -1), sizes.repeat(self.inputs)
        return [kept[term] for term in terms]

    def by_entry(self, amplitudes: Array) -> Array:
        """A `Fit`'s amplitudes as (columns, outputs, inputs), in working units."""
        flat = amplitudes.transpose(1, 0, 2).reshape(-1, self.inputs, len(self.gains))
        return (flat / self.gains).swapaxes(1, 2)

    def freest(self) -> Array:
        """The moments (size, outputs, inputs) of the k that fits best, of all that there are."""
        matrix = self.matrix.transpose(0, 1, 3, 2).reshape(*self.matrix.shape[:2], -1)
        gram = matrix @ matrix.conj().mT
        ridge = _PIVOT * np.linalg.norm(matrix) ** 2 * np.eye(gram.shape[1])
        return self.by_entry(matrix.conj().mT @ np.linalg.solve(gram + ridge, self.target))


def _grams(pairs: Pairs, panels: Panels, groups: list[tuple[Array, Array]]) -> Array:
    """Of the forcing's moments and the responses side by side, centred at each sensor.

    Each group has weights (pairs, sensors) and responses (pairs, sensors, outputs).
    """
    width = panels.size * pairs.f.shape[2] + groups[0][1].shape[2]
    grams = np.zeros((len(groups), width, width), pairs.u.dtype)
    moments = pairs.moments(panels)
    count = min(len(pairs.x), pairs.u[..., 0].size // _ROWS + 1)
    for block in np.array_split(np.arange(len(pairs.x)), count):
        design = np.stack([next(moments).transpose(1, 2, 0) for _ in block], 1)
        design = design.reshape(*design.shape[:2], -1)
        used = np.flatnonzero(design.any(axis=(0, 1)))
        design, used = design[..., used], np.r_[used, design.shape[2] : width]
        for gram, (weights, u) in zip(grams, groups, strict=True):
            rows, w = np.concatenate([design, u[:, block]], axis=2), weights[:, block]
            rows -= np.einsum("ps,psc->sc", w**2 / (np.sum(w**2, axis=0) + 1e-300), rows)
            rows = (rows * w[..., None]).reshape(-1, len(used))
            gram[np.ix_(used, used)] += rows.conj().T @ rows
    return grams


def _factor(gram: Array, outputs: int, pivot: float) -> tuple[Array, float]:
    """R and z side by side, and the rest."""
    own, (pstrf,) = gram[:-outputs, :-outputs], get_lapack_funcs(["pstrf"], [gram])
    upper, order, rank, _ = pstrf(own, tol=pivot * own.diagonal().real.max())
    upper, order = np.triu(upper[:rank]), order - 1
    target = solve_triangular(upper[:, :rank], gram[order[:rank], -outputs:], trans="C")
    rest = np.trace(gram[-outputs:, -outputs:]).real - np.linalg.norm(target) ** 2
    return np.c_[upper[:, np.argsort(order)], target], max(float(rest), 0.0)

"""The learned stationary form: its kernel, its responses and its arrays."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, get_args

import numpy as np
from scipy.interpolate import BSpline

from greentoolbox.arrays import Array
from greentoolbox.forms.stationary.quadrature import Extent, Panels, Sampled, arm_rule, weighted
from greentoolbox.forms.stationary.terms import (
    KINDS,
    RESTS,
    Term,
    from_table,
    origins,
    split,
    to_table,
)
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.learn.form import Form, Integrator
from greentoolbox.learn.profile import Piece, Profile

_PANELS = 64  # to a unit of s: more than training has, and enough for any term that it finds
_SPACINGS = 2  # of the forcing's samples to one Gauss rule, which then integrates any spline
_AT = 1e-12  # a point this near an origin is at it but for rounding
_STRETCH = 1 / 400  # at a singularity k is its mean over this distance, half an export's spacing
_FARTHEST = 4.0  # interval lengths: k is not followed further than this from a source
_NUDGE = 1e-5  # of a perturbation: small enough to act linearly, and large beside rounding
_BLOCK = 20_000  # values of s at a time, which bounds the memory of a series
_EVEN = np.linspace(0, 1, _PANELS + 1)


@dataclass(frozen=True, eq=False)
class StationaryKernel(Form):
    name: ClassVar[str] = "stationary"
    mesh: Mesh
    length: float
    """The unit of the terms' lengths: the period, or else the interval's."""
    extent: Extent
    terms: tuple[Term, ...]
    amplitudes: Array
    """(columns, outputs, inputs), term after term, in G's units. Complex for complex data."""
    degree: int
    """Of the splines through the forcing."""
    number_changes: Array
    amplitude_changes: Array
    """(count, terms, 6) and (count, columns, outputs, inputs): what the data would not notice."""
    mean_free: bool = False
    misfit: float = 0.0

    @property
    def periodic(self) -> bool:
        return self.extent == "periodic"

    def green(self, x: Array, y: Array) -> Array:
        return _real(self._at((x - y.T) / self.length))

    def local(self, x: Array) -> Array | None:
        found = [own[0] * self.length for term, own in self._parts if term.kind == "local"]
        return np.tile(_real(np.sum(found, axis=0)), (len(x), 1, 1)) if found else None

    def variance(self, x: Array, y: Array) -> Array:
        """Linearised, but for the stretch over which a jump may move."""
        s = (x - y.T) / self.length
        values, total = self._at(s), np.zeros(())
        for numbers, amplitudes in zip(self.number_changes, self.amplitude_changes, strict=True):
            near = self._moved(_NUDGE * numbers, _NUDGE * amplitudes)
            change = (near._at(s) - values) / _NUDGE
            for origin, shift in {
                t.origin: n[0] for t, n in zip(self.terms, numbers, strict=True)
            }.items():
                apart = (s - origin + 0.5) % 1 - 0.5 if self.periodic else s - origin
                swept = abs(apart) < abs(shift)
                change[swept] = self._at(s[swept] - shift) - values[swept]
            total = total + _real(change) ** 2
        return total / len(self.number_changes) if total.ndim else _real(0 * values)

    def integrator(self, x: Array, y: Array) -> Integrator:
        (low,), (high,) = self.mesh.bounds
        at, sites = ((points[:, 0] - low) / self.length for points in (x, y))
        sampled = Sampled(sites, self.degree, self.length > (high - low) * (1 + _AT))
        reach = np.clip(np.max(abs(at - 0.5), initial=0) + 0.5, 1, _FARTHEST)
        jumps = (at[:, None] - sampled.ends).ravel()
        panels = Panels.of(_PANELS, self.extent, origins(self.terms), jumps, reach)
        moments = np.zeros((panels.size, self.amplitudes[:1].size), self.amplitudes.dtype)
        for term, own in self._parts:
            moments += panels.moments(term) @ own.reshape(len(own), -1) * self.length
        blank, pieces = sampled.spline(sites), -(-len(y) // (_SPACINGS * _PANELS))
        matrix = np.zeros((len(x), len(blank.c), moments.shape[1]), moments.dtype)
        rows = panels.rows(at, sampled.ends, pieces), *sampled.at(at, self.periodic)
        for row, (places, rule), point, inside in zip(matrix, *rows, strict=True):
            places, weights = np.r_[places, point], np.r_[rule.T @ moments, inside * moments[-1:]]
            row[:] = BSpline.design_matrix(places, blank.t, blank.k, True).T @ weights
        matrix = _real(matrix.reshape(*matrix.shape[:2], *self.amplitudes.shape[1:]))
        return lambda f: np.tensordot(sampled.spline(f.swapaxes(0, 1)).c, matrix, ((0, 2), (1, 3)))

    def profile(self) -> Profile:
        numbers = to_table(self.terms) + np.r_[0 * self.number_changes[:1], self.number_changes]
        unit = self.length
        numbers = numbers * [unit, 1, 1 / unit, 1, 1, 1 / unit]
        panels = Panels.of(_PANELS, self.extent, origins(self.terms), np.zeros(0))
        parts = [np.tensordot(panels.moments(term)[:-1], own, 1) for term, own in self._parts]
        whole = np.linalg.norm(sum(parts)) + 1e-300
        pieces = tuple(
            Piece(term.kind, term.side, float(np.linalg.norm(part) / whole), *own.T)
            for term, own, part in zip(self.terms, numbers.swapaxes(0, 1), parts, strict=True)
            if term.kind not in ("local", "level")
        )
        ridges = np.add.outer(origins(self.terms), [-1, 0, 1] if self.periodic else [0]).ravel()
        period = unit if self.periodic else None
        odd = [part for term, part in zip(self.terms, parts, strict=True) if not term.differential]
        shares = self.misfit, float(np.linalg.norm(sum(odd)) / whole)
        return Profile(period, self.mean_free, *shares, pieces, unit * ridges, self._measure)

    def to_arrays(self) -> tuple[dict[str, Any], dict[str, Array]]:
        values = {name: getattr(self, name) for name in _VALUES}
        arrays = {f"stationary.{name}": getattr(self, name) for name in _ARRAYS}
        values["terms"] = [term[:2] for term in self.terms]
        return {"stationary": values}, arrays | {"stationary.numbers": to_table(self.terms)}

    @property
    def _parts(self) -> list[tuple[Term, Array]]:
        return list(zip(self.terms, split(self.terms, self.amplitudes), strict=True))

    def _arms(self) -> list[tuple[Term, int, Array]]:
        """Each term, the sign of each of its sides, and its amplitudes there."""
        return [
            (term, sign, np.tensordot(signs, own.reshape(len(signs), -1, *own.shape[1:]), 1))
            for term, own in self._parts
            if term.kind not in ("local", "level")
            for sign, signs in term.arms()
        ]

    @cached_property
    def _constant(self) -> Array:
        """What a periodic kernel adds to its other terms to have the mean that it should."""
        total = sum(own[0] for term, own in self._parts if term.kind == "level")
        for term, sign, own in self._arms() if self.periodic else []:
            r, _, weights = arm_rule(_EVEN, term.origin, sign, True)
            total = total - np.tensordot(weights @ weighted(term, r, True), own, 1)
        return np.zeros_like(self.amplitudes[0]) + total

    def _at(self, s: Array) -> Array:
        """k as (..., outputs, inputs). An origin belongs to its left side."""
        flat = s.ravel()
        values = np.tile(self._constant, (len(flat), 1, 1))
        for term, sign, own in self._arms():
            r = sign * (flat - term.origin + (-_AT if self.periodic else 0))
            r = r % 1 + sign * _AT if self.periodic else np.minimum(r, _FARTHEST)
            inside = np.flatnonzero((r > sign * _AT) | self.periodic)
            # A power's mean up to a distance is its value at this fraction of that.
            mean = (1 + term.power) ** (-1 / term.power) if term.power < 0 else 1 / np.e
            singular = term.shaped and (term.power < 0 or (term.kind, term.power) == ("log", 0))
            r = np.where(r > _AT, r, mean * _STRETCH if singular else _AT)
            for block in np.array_split(inside, len(inside) // _BLOCK + 1):
                values[block] += np.tensordot(term.values(r[block], self.periodic), own, 1)
        if self.extent == "causal":
            values[flat <= _AT] = 0
        return values.reshape(*s.shape, *values.shape[1:])

    def _measure(self, cuts: Array) -> tuple[Array, Array]:
        cuts, places, sizes = cuts / self.length, [np.zeros(0)], [self.amplitudes[:0]]
        cuts = cuts.clip(0) if self.extent == "causal" else cuts
        for turn in np.arange(np.floor(cuts[0]), cuts[-1]) if self.periodic else [0.0]:
            own_cuts = np.clip(cuts - turn, 0, 1) if self.periodic else cuts
            for term, sign, own in [
                *self._arms(),
                *[(Term("level"), 1, self._constant[None])] * self.periodic,
            ]:
                r, s, weights = arm_rule(own_cuts, term.origin, sign, self.periodic)
                values = weights[:, None] * weighted(term, r, self.periodic)
                places.append(s[weights > 0] + turn)
                sizes.append(np.tensordot(values[weights > 0], own, 1))
        return np.concatenate(places) * self.length, np.concatenate(sizes) * self.length

    def _moved(self, numbers: Array, amplitudes: Array) -> "StationaryKernel":
        terms = from_table(self.terms, to_table(self.terms) + numbers)
        return replace(self, terms=terms, amplitudes=self.amplitudes + amplitudes)


_VALUES = "length", "extent", "degree", "mean_free", "misfit"
_ARRAYS = "amplitudes", "number_changes", "amplitude_changes"


def _real(values: Array) -> Array:
    """Complex entries (..., outputs, inputs) as the real matrix that multiplies as they do."""
    if np.isrealobj(values):
        return values
    return np.block([[values.real, -values.imag], [values.imag, values.real]])


def restore(values: dict[str, Any], arrays: dict[str, Array], mesh: Mesh) -> StationaryKernel:
    own = values["stationary"]
    terms = from_table(own["terms"], arrays["stationary.numbers"])
    parts: dict[str, Any] = {name: own[name] for name in _VALUES} | {
        n: arrays[f"stationary.{n}"] for n in _ARRAYS
    }
    kernel = StationaryKernel(mesh, terms=terms, **parts)
    count = len(kernel.number_changes)
    if (
        kernel.extent not in get_args(Extent)
        or any(term.kind not in KINDS for term in terms)
        or len(kernel.amplitudes) != sum(term.columns for term in terms)
        or kernel.number_changes.shape != (count, len(terms), len(RESTS))
        or kernel.amplitude_changes.shape != (count, *kernel.amplitudes.shape)
    ):
        raise ValueError("its terms and their amplitudes do not match")
    return kernel

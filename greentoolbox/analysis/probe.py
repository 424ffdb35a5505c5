"""A model seen without its units, with the samples that several analyses share."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from greentoolbox.analysis.wording import component, number
from greentoolbox.arrays import Array, natural_points
from greentoolbox.errors import InputError
from greentoolbox.model.galerkin import Galerkin, discretise, kernel, local_term
from greentoolbox.model.spectrum import eigenpairs

if TYPE_CHECKING:
    from greentoolbox.model.model import Model

MODES = 50
FINEST = 1e-6
"""The accuracy of the analyses' own quadratures and differences."""


def rms(values: Array, axis: int | tuple[int, ...] | None = None) -> Array:
    return np.sqrt(np.mean(np.abs(values) ** 2, axis=axis))


def norm(values: Array) -> float:
    return float(np.linalg.norm(values))


def ratio(part: Array | float, whole: Array | float) -> float:
    """part / whole, where nothing is no part of nothing."""
    return float(part / whole) if whole else math.inf if part else 0.0


def _spread(values: Array) -> Array:
    """How much each component of (N, n, components) varies from pair to pair."""
    present = np.ma.masked_invalid(values)
    spread = np.sqrt(present.var(axis=0).mean(axis=0).filled(0.0))
    return np.where(spread > 0, spread, 1.0)


class Probe:
    """Kernels here are scaled by the region's volume and by the spreads of f and u.

    So they have no units, and the mean square of G adds to that of a local term.
    """

    def __init__(self, model: Model) -> None:
        if not hasattr(model, "error_estimate"):
            raise InputError(
                f"Expected a model, not {type(model).__name__}. "
                "Pass result.model, or what gt.load returns."
            )
        self.model = model
        error = float(model.error_estimate)
        self.error = max(error, FINEST) if math.isfinite(error) else math.inf
        self.low, self.high = model.mesh.bounds
        self.volume = float(model.mesh.volume)
        _, _, f, u = model.data.full()
        self.forcing_spread, self.response_spread = _spread(f), _spread(u)
        self.units = self.forcing_spread / self.response_spread[:, None]

    def green(self, x: Array, y: Array) -> Array:
        """(len(x), len(y), outputs, inputs) at points in the natural layout."""
        return kernel(self.model, x, y) * (self.units * self.volume)

    def local(self, x: Array) -> Array:
        """(len(x), outputs, inputs), zero without a local term."""
        c = local_term(self.model, x)
        return np.zeros((len(x), *self.units.shape)) if c is None else c * self.units

    def homogeneous(self, x: Array) -> Array:
        """(len(x), outputs), in the user's units."""
        return np.reshape(self.model.homogeneous(x), (len(x), self.model.outputs))

    def at(self, t: Array | float) -> Array:
        """The points of an interval at fractions t of its length."""
        return self.low[0] + self.volume * np.asarray(t)

    def fraction(self, x: Array | float) -> Array:
        return (np.asarray(x) - self.low[0]) / self.volume

    def place(self, x: float, error: float = 1e-4) -> str:
        """A point of an interval in words, to within a fraction of its length."""
        return number(x, error * self.volume)

    def response(self, index: int) -> str:
        return component("u", index, self.model.outputs)

    @cached_property
    def noise(self) -> Array:
        """(outputs,): the absolute error of the homogeneous solution."""
        stated = np.nan_to_num(self.model.homogeneous_noise, nan=math.inf, posinf=math.inf)
        # One figure covers all the components, so it is shared out by their units.
        stated = stated * self.response_spread / rms(self.response_spread)
        size = np.abs(self.homogeneous(self.model.data.x)).max(axis=0)
        return np.maximum(stated, FINEST * self.response_spread + 1e-12 * size)

    @cached_property
    def precision(self) -> Array:
        """(outputs,): how far a value of u may be rounded. An accurate model can spare digits."""
        return np.clip(1e-3 * self.response_spread, 3 * self.noise, 100 * self.noise)

    @cached_property
    def points(self) -> Array:
        """Points that cover the region evenly: midpoints in 1D, and random ones otherwise."""
        if self.model.dimension == 1:
            return self.at((np.arange(96) + 0.5) / 96)
        return natural_points(self.model.mesh.sample(128, np.random.default_rng(0)))

    def square(self, points: Array) -> Array:
        """G on points × points, with zeros on the diagonal, where it jumps or is infinite."""
        values = self.green(points, points)
        values[np.diag_indices(len(points))] = 0
        return values

    @cached_property
    def samples(self) -> Array:
        return self.square(self.points)

    @cached_property
    def sizes(self) -> Array:
        """(outputs, inputs): the size of each entry of the Green's matrix."""
        return np.hypot(rms(self.samples, (0, 1)), rms(self.local(self.points), 0))

    @cached_property
    def size(self) -> float:
        return norm(self.sizes)

    @cached_property
    def row_errors(self) -> Array:
        """(outputs,): the relative error of each row of the Green's matrix, at worst."""
        rows = np.linalg.norm(self.sizes, axis=1)
        return np.array([self.error * max(1.0, ratio(rms(rows), row)) for row in rows])

    @cached_property
    def has_local_term(self) -> bool:
        return bool(rms(self.local(self.points)) > min(self.error, 0.1) * self.size)

    @cached_property
    def galerkin(self) -> Galerkin:
        """The operator in the user's units."""
        return discretise(self.model, MODES)

    @cached_property
    def eigenpairs(self) -> tuple[Array, Array]:
        return eigenpairs(self.galerkin, MODES, self.error)

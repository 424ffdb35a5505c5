"""A model seen without its units, with the samples that several analyses share."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from greentoolbox.analysis.results import Claim, Constraints, Equation, Singularities
from greentoolbox.analysis.verdicts import CLEAR, CLOSE
from greentoolbox.analysis.wording import component, number
from greentoolbox.arrays import Array
from greentoolbox.model.galerkin import Galerkin
from greentoolbox.model.model import Model
from greentoolbox.model.protocol import kernel, local_term
from greentoolbox.model.spectrum import discretise, eigenpairs

MODES = 50  # as many as a hundred points carry, at two to a half wave
FINEST = 1e-6  # the accuracy of the analyses' own quadratures and differences
_ROUNDING = 1e-12  # of a value, which outweighs the noise where u has a huge offset
_READABLE = 1e-3  # a value of u is stated to this share of its spread, as a reader would,
_SPARE = 100  # but loses at most two of the digits that are known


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


@dataclass(frozen=True, eq=False)
class Sample:
    """G (n, m, outputs, inputs) and the local term (n, outputs, inputs), at the same n points x."""

    green: Array
    local: Array

    def __getitem__(self, keep: Array | slice) -> "Sample":
        return Sample(self.green[keep][:, keep], self.local[keep])

    @property
    def sizes(self) -> Array:
        """(outputs, inputs): the size of each entry of the Green's matrix."""
        return np.hypot(rms(self.green, (0, 1)), rms(self.local, 0))

    @property
    def size(self) -> float:
        return norm(self.sizes)

    def changes(self, other: "Sample", factor: Array | float = 1.0) -> Array:
        """The `sizes` of self − factor × other."""
        return Sample(self.green - factor * other.green, self.local - factor * other.local).sizes

    def distance(self, other: "Sample", factor: Array | float = 1.0) -> float:
        return ratio(norm(self.changes(other, factor)), self.size)


class Probe(ABC):
    """Kernels here are scaled by the region's volume and by the spreads of f and u.

    So they have no units, and the mean square of G adds to that of a local term. A subclass holds
    what is particular to an interval or a region; what it does not seek is answered here.
    """

    points: Array
    """Points that cover the region evenly, in the natural layout."""
    drawn_points: Array
    """Where functions are sampled for figures."""
    quadrature_error: float
    """Of an integral by the rule of `galerkin`, over the spread of its integrand."""

    def __init__(self, model: Model) -> None:
        self.model, self.statement = model, model._statement
        error = float(model.error_estimate)
        self.error = max(error, FINEST) if math.isfinite(error) else math.inf
        self.low, self.high = model.mesh.bounds
        self.length, self.volume = float(self.high[0] - self.low[0]), model.mesh.volume
        self.time_axis = model.data.time_axis
        _, _, f, u = model.data.full()
        self.forcing_spread, self.response_spread = _spread(f), _spread(u)
        self.units = self.forcing_spread / self.response_spread[:, None]

    @abstractmethod
    def conditions(self) -> Constraints:
        """The constraints at the boundary and at points: all but conserved integrals."""

    @abstractmethod
    def reflection(self) -> Claim | None:
        """The claim that G has a mirror symmetry, if the region has one."""

    @abstractmethod
    def shifts(self) -> list[float]:
        """The relative changes of G under some translations."""

    @abstractmethod
    def equation(self, constraints: Constraints | None) -> Equation:
        """The equation that the form states, or else the one that can be recovered."""

    def turns(self) -> list[float]:
        """The relative changes of G under rotations, if they map the region to itself."""
        return []

    def singularities(self) -> Singularities:
        sentence = "Poles are sought only on an interval."
        return Singularities(sentences=(sentence,), smooth=None, features=(), poles=np.empty(0))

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
        """The first coordinate at fractions t of its range."""
        return self.low[0] + self.length * np.asarray(t)

    def fraction(self, x: Array | float) -> Array:
        return (np.asarray(x) - self.low[0]) / self.length

    def place(self, x: float, error: float = 1e-4) -> str:
        """A first coordinate in words, to within a fraction of its range."""
        return number(x, error * self.length)

    def response(self, index: int) -> str:
        return component("u", index, self.model.outputs)

    @cached_property
    def noise(self) -> Array:
        """(outputs,): the absolute error of the homogeneous solution."""
        stated = np.nan_to_num(self.model.homogeneous_noise, nan=math.inf, posinf=math.inf)
        # One figure covers all the components, so it is shared out by their units.
        stated = stated * self.response_spread / rms(self.response_spread)
        size = np.abs(self.homogeneous(self.model.data.x)).max(axis=0)
        return np.maximum(stated, FINEST * self.response_spread + _ROUNDING * size)

    @cached_property
    def precision(self) -> Array:
        """(outputs,): how far a value of u may be rounded. An accurate model can spare digits."""
        return np.clip(_READABLE * self.response_spread, CLEAR * self.noise, _SPARE * self.noise)

    def sample(self, points: Array) -> Sample:
        """G on points × points, with zeros on the diagonal, where it jumps or is infinite."""
        values = self.green(points, points)
        values[np.diag_indices(len(points))] = 0
        return Sample(values, self.local(points))

    @cached_property
    def samples(self) -> Sample:
        return self.sample(self.points)

    @cached_property
    def size(self) -> float:
        return self.samples.size

    @cached_property
    def row_errors(self) -> Array:
        """(outputs,): the relative error of each row of the Green's matrix, at worst."""
        rows = np.linalg.norm(self.samples.sizes, axis=1)
        return np.array([self.error * max(1.0, ratio(rms(rows), row)) for row in rows])

    @cached_property
    def has_local_term(self) -> bool:
        return bool(rms(self.samples.local) > min(self.error, CLOSE) * self.size)

    @cached_property
    def galerkin(self) -> Galerkin:
        """The operator in the user's units."""
        return discretise(self.model, MODES)

    @cached_property
    def eigenpairs(self) -> tuple[Array, Array]:
        return eigenpairs(self.galerkin, MODES, self.error)

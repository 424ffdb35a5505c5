"""What the analyses return. Arrays are in the natural layout and in the user's units."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from greentoolbox.arrays import Array, full_points
from greentoolbox.errors import InputError
from greentoolbox.geometry.mesh import Mesh

Kind = Literal["jump", "layer", "kink", "unresolved"]


def _plain(value: Any) -> Any:
    """`value` as strict JSON: complex numbers are {"real", "imag"}, and non-finite ones null."""
    if is_dataclass(value):
        # Arrays that are too large for `repr` serve figures alone.
        kept = [part.name for part in fields(value) if part.repr]
        return {name: _plain(getattr(value, name)) for name in kept}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return {"real": _plain(value.real), "imag": _plain(value.imag)}
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


@dataclass(frozen=True)
class Claim:
    """`holds` is True, False, or None where the model is too inaccurate to tell."""

    holds: bool | None
    residual: float
    """How far the model is from the property, as a fraction."""
    tolerance: float
    """The residual that the model's own error could explain."""
    sentence: str


@dataclass(frozen=True, eq=False, kw_only=True)
class _Result:
    sentences: tuple[str, ...]
    """The result in plain words."""

    def as_dict(self) -> dict[str, Any]:
        """The result as strict JSON, without the arrays that only figures need."""
        return _plain(self)


@dataclass(frozen=True, eq=False, kw_only=True)
class Spectrum(_Result):
    """The leading part of the integral operator's spectrum, largest first."""

    eigenvalues: Array
    """(k,), perhaps complex. Empty if the numbers of inputs and outputs differ."""
    operator_eigenvalues: Array
    """(k,): their reciprocals, which belong to the differential operator."""
    singular_values: Array
    resolved: int
    """How many leading singular values stand clear of the model's error."""
    floor: float
    """The model's error, on the scale of the singular values."""
    x: Array = field(repr=False)
    """The points of `modes`, `left` and `right`: (n,) and increasing in 1D, else (n, d)."""
    modes: Array | None = field(default=None, repr=False)
    """The first few eigenfunctions, (m, n[, components]), perhaps complex."""
    left: Array = field(repr=False)
    right: Array = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Symmetries(_Result):
    """A claim is None where it has no meaning, such as rotation on an interval."""

    self_adjoint: Claim | None
    reciprocal: Claim | None = None
    """For complex data, that G(x, y) = G(y, x) without conjugation."""
    reflection: Claim | None
    translation: Claim | None
    rotation: Claim | None
    coupling: tuple[tuple[Claim, ...], ...] | None
    """For a system, [i][j] claims that forcing component j drives response component i."""


@dataclass(frozen=True, kw_only=True)
class Condition:
    """A condition α u + β u′ = value that every response obeys at one point."""

    kind: Literal["dirichlet", "neumann", "robin", "clamped", "none", "unknown"]
    """A "clamped" end has both u and u′ fixed; α, β and `value` then describe u."""
    point: float
    component: int
    alpha: complex | None = None
    beta: complex | None = None
    value: complex | None = None
    """None also where u differs on the two sides of the point, or too few sensors show it."""
    residual: float
    tolerance: float
    text: str | None = None
    """Such as "u(0) = 1"."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Constraints(_Result):
    """What every response obeys, whatever the forcing."""

    text: str | None = None
    """The conditions that were found, such as "u(0) = 1, u'(1) = 0"."""
    ends: tuple[Condition, ...] = ()
    """In 1D, the left and right ends of each component in turn."""
    interior: tuple[Condition, ...] = ()
    """In 1D, the interior points where G(x, ·) vanishes."""
    periodic: Claim | None = None
    boundary: Claim | None = None
    """In 2D and 3D, that G vanishes on the boundary (a Dirichlet condition)."""
    integrals: tuple[Claim, ...] = ()
    """For each component, that its integral is conserved."""
    integral_values: tuple[complex | None, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Feature:
    """A place where the homogeneous solution is not smooth."""

    kind: Kind
    """"unresolved" is a sharp change of which the sensors show too little to name it."""
    location: float
    width: float
    """The distance of the nearest pole from the real axis."""
    poles: int
    """How many poles cluster here."""
    component: int
    residual: float
    """How far a smooth function is from the homogeneous solution here, as a fraction of it."""
    tolerance: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Singularities(_Result):
    """The homogeneous solution of a 1D model, continued into the complex plane."""

    smooth: bool | None
    """None if the model cannot tell, or is not in 1D."""
    features: tuple[Feature, ...]
    poles: Array
    """The complex poles near the interval, of all components."""
    z: Array | None = field(default=None, repr=False)
    """A (rows, columns) grid in the complex plane, both parts increasing. None without a portrait,
    as when the homogeneous solution is zero."""
    portrait: Array | None = field(default=None, repr=False)
    """The homogeneous solution at `z`, (rows, columns[, outputs])."""


def pick(coefficients: Sequence[Array], entry: tuple[int, ...]) -> Array:
    """(n,): one entry of one of some coefficients (n, ...)."""
    return np.moveaxis(coefficients[entry[0]], 0, -1)[entry[1:]]


@dataclass(frozen=True, eq=False)
class Term:
    """One coefficient of an equation. The truth should lie within `value` ± `error`."""

    name: str
    constant: bool
    value: Any
    """A number if the term is constant, and else an array over the equation's `x`."""
    error: Any
    entry: tuple[int, ...] = field(repr=False)
    """Which of the equation's coefficients it is in, and then where, counting the components."""
    sign: int = field(default=1, repr=False)
    """By which it differs from that entry."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Wall:
    """A piece of a region's boundary. The tuples have an entry for each component."""

    name: str
    """Such as "x₂ = 1"."""
    point: Array
    """Near its middle."""
    kinds: tuple[Literal["dirichlet", "neumann", "robin", "unknown"], ...]
    beta: tuple[complex | None, ...]
    """n·A∇u + β u does not depend on the forcing, with n outward. None where u is held."""
    beta_error: tuple[float | None, ...]
    text: str
    """Such as "∂u/∂n = 0", and empty if the condition is unknown."""
    facets: Array = field(repr=False)
    """(m, d, d): the corners of its facets."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Equation(_Result):
    """… + a u″ + b u′ + c u = f on an interval, and ∇·(A∇u) + b·∇u + c u = f on a region.

    The arrays are None unless `found` is True. On a region `a`, `b` and `c` are None even so.
    """

    found: bool | None
    """False if no such equation fits, and None if the model cannot tell."""
    order: int | None = None
    text: str | None = None
    """The equation and its conditions; on an interval, if all its terms are short polynomials."""
    residual: float | None = None
    tolerance: float | None = None
    x: Array | None = None
    a: Array | None = None
    b: Array | None = None
    c: Array | None = None
    terms: tuple[Term, ...] = ()
    """Every coefficient that the equation has, with its error."""
    walls: tuple[Wall, ...] = ()
    time_axis: int | None = None
    """On a region, the coordinate that is time. A and b then hold the terms in ∂ₜ²u and ∂ₜu too."""
    potential: Array | None = None
    """V at `x`, if the equation is ±(−h² u″ + V u) = f with V not constant."""
    energies: Array | None = None
    """(k,): the lowest eigenvalues of −h² u″ + V u."""
    states: Array | None = field(default=None, repr=False)
    """(k, len(x)): their real eigenfunctions."""
    mesh: Mesh | None = field(default=None, repr=False)
    _bands: Callable[[Array], Sequence[Sequence[Array]]] | None = field(default=None, repr=False)

    def coefficients(self, points: ArrayLike) -> tuple[Array, ...]:
        """From the highest derivative down, at n points.

        On a region they are A (n, d, d), b (n, d) and c (n,). A system has A[:, i, k, j, l],
        b[:, i, j, l] and c[:, i, j], where i counts equations, j components, and k and l axes.
        On an interval they are a, b and c, after any higher ones, each (n,) or (n, i, j).
        """
        return self._natural(points, 0)

    def errors(self, points: ArrayLike) -> tuple[Array, ...]:
        """The half-widths of the error bands of `coefficients`, in the same shapes."""
        return self._natural(points, 1)

    def _terms_at(self, terms: Sequence[Term], x: Array) -> list[tuple[Array, Array]]:
        """For figures: the values and errors of some terms at points (n, d)."""
        assert self._bands is not None
        values, errors = self._bands(x)
        return [(t.sign * pick(values, t.entry), pick(errors, t.entry)) for t in terms]

    def _natural(self, points: ArrayLike, which: int) -> tuple[Array, ...]:
        if self._bands is None or self.mesh is None:
            raise InputError(
                f"No equation was found, so it has no coefficients. {self.sentences[0]}"
            )
        x = full_points(points, self.mesh.dimension, "points")
        if np.iscomplexobj(x):
            raise InputError("points is complex. Give real coordinates.")
        # No axis of space has length one, so only a scalar equation's components are dropped.
        return tuple(
            np.array(part).squeeze(tuple(k for k, n in enumerate(part.shape) if k and n == 1))
            for part in self._bands(x)[which]
        )


@dataclass(frozen=True, kw_only=True)
class Mode:
    """exp(−rate r) cos(frequency r + phase), at a distance r from where it starts."""

    frequency: float
    """In radians to a unit of x; zero for a plain decay."""
    frequency_error: float
    rate: float
    rate_error: float
    share: float
    """Its L² norm over the kernel's."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Stationary(_Result):
    """A kernel G(x, y) = k(s) with s = x − y. The truth should lie within a value ± its error."""

    sidedness: Literal["one-sided", "two-sided", "periodic"]
    period: float | None
    delay: float
    """The s at which a one-sided k starts, or at which another's largest term lies."""
    delay_error: float
    power: float | None
    """k goes as |s − delay| to this power there: 0 for a logarithm, None if it has no such term."""
    power_error: float | None
    modes: tuple[Mode, ...]
    s: Array = field(repr=False)
    values: Array = field(repr=False)
    errors: Array = field(repr=False)
    """k and its standard deviation at `s`, each (n, outputs, inputs)."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings(_Result):
    """Everything that `inspect` finds. `sentences` are the highlights; each part has its own.

    A part is None only if its analysis broke down, which a sentence then says.
    """

    spectrum: Spectrum | None
    symmetries: Symmetries | None
    constraints: Constraints | None
    singularities: Singularities | None
    equation: Equation | None
    stationary: Stationary | None = None
    """None too unless the model has the stationary form."""

"""What the analyses return. Arrays are in the natural layout and in the user's units."""

import math
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, Literal

import numpy as np

from greentoolbox.arrays import Array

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


@dataclass(frozen=True, eq=False, kw_only=True)
class Equation(_Result):
    """a(x) u″ + b(x) u′ + c(x) u = f. The arrays are None unless `found` is True."""

    found: bool | None
    """False if no such equation fits, and None if the model cannot tell."""
    order: int | None = None
    text: str | None = None
    """The equation and its conditions, if the coefficients are short polynomials."""
    residual: float | None = None
    tolerance: float | None = None
    x: Array | None = None
    a: Array | None = None
    b: Array | None = None
    c: Array | None = None
    potential: Array | None = None
    """V at `x`, if the equation is ±(−h² u″ + V u) = f with V not constant."""
    energies: Array | None = None
    """(k,): the lowest eigenvalues of −h² u″ + V u."""
    states: Array | None = field(default=None, repr=False)
    """(k, len(x)): their real eigenfunctions."""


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

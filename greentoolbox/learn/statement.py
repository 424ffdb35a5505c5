"""The differential equation that a form may state, in the user's units.

Arrays have a first axis of versions. The first is the estimate, and the others are equations that
the data allow as well, so their root mean square distance from it is its standard error. A term
that the equation does not have is exactly zero, and a constant one is exactly constant. Values
are complex for complex data. There are c components, which is 1 for a scalar equation.
"""

from collections.abc import Callable
from dataclasses import dataclass

from greentoolbox.arrays import Array


@dataclass(frozen=True, eq=False)
class Wall:
    """A piece of a region's boundary, on which n·A∇u + β u does not depend on the forcing."""

    facets: Array
    """(m, d, d): the corners of its facets."""
    held: Array
    """(c,): whether each component of u is fixed there, as if β were infinite."""
    beta: Array
    """(versions, c); zero where a component is held, or has no flux."""
    absorption: Array | None = None
    """In time, like `beta`: γ in a further term γ ∂ₜu."""
    driven: bool = False
    """Whether boundary data g are given on it, so that the condition holds for u − g."""


@dataclass(frozen=True, eq=False)
class Statement:
    """L u = f + L u_hom, where u is the response less any local term c f."""

    order: int
    holds: bool
    """Whether it explains the responses as far as their noise and sampling allow."""
    misfit: float
    """The part of the responses that neither it nor noise explains, as a fraction."""
    coefficients: Callable[[Array], tuple[Array, ...]]
    """At points (n, d).

    On an interval they are those of u, u′ and so on up to the order, each (versions, n, c, c).
    On a region they are A, b and c in Σ ∂ₖ(A[i, k, j, l] ∂ₗuⱼ) + b[i, j, l] ∂ₗuⱼ + c[i, j] uⱼ = fᵢ,
    each with (versions, n) in front.
    """
    ends: Array | None = None
    """On an interval, (versions, order × c, 2, order, c): each row times the derivatives of u, at
    the left and the right end, does not depend on the forcing."""
    walls: tuple[Wall, ...] = ()
    incompressible: bool = False
    """Whether ∇·u = 0 too. A is then the viscous part, and the equation has a term −∇p."""
    period: float | None = None
    """On a line in time, the length after which u repeats. There are then no walls."""
    error: float | None = None
    """The coefficients' relative bias, where the error of G would overstate it."""

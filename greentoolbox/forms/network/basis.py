"""What the bases on intervals and on regions have in common."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from greentoolbox.arrays import Array


@dataclass(frozen=True, eq=False)
class Rule:
    """Product quadrature for n response points, with Q nodes each.

    ∫ Σₖ φₖ Nₖ(xᵢ, y) f(y) dy ≈ Σ_q Σₖ factors[i, q, k] Nₖ(px[i], py[i, q]) moments[i, ..., q].
    A leading axis of length 1 is shared by all the response points.
    """

    px: Array
    """(n, 1, attributes): the located response points."""
    py: Array
    """(n or 1, Q, attributes): the located nodes."""
    factors: Array
    """(n, Q, K)."""
    swapped: Array
    """(n, Q, K): the factors of G(y, x), for a symmetric kernel."""
    measure: Array
    """(n or 1, Q): the size of the piece of the domain that a node stands for."""
    moments: Callable[[Array], Array]
    """Maps forcings (S, len(y), inputs) to (n or 1, S, inputs, Q)."""


class Basis(Protocol):
    """The network inputs and fixed factors φₖ in G(x, y) = Σₖ φₖ(x, y) Nₖ(x, y)."""

    def locate(self, points: Array) -> Array:
        """The attributes (n, attributes) of points (n, d), coordinates first."""

    def coordinates(self, points: Array) -> Array:
        """The inputs (n, d) of the homogeneous network, analytic in the points."""

    def features(self, px: Array, py: Array) -> Array:
        """The network inputs for located points, which broadcast."""

    def factors(self, px: Array, py: Array) -> Array:
        """The factors (..., K) for located points, which broadcast."""

    def rule(self, x: Array, y: Array, refine: int = 1) -> Rule:
        """Quadrature at x for forcing sampled at y, with more nodes for a larger `refine`."""


def stack(*columns: Array | float) -> Array:
    """Broadcast the columns and put them along a new last axis."""
    return np.stack(np.broadcast_arrays(*columns), axis=-1)

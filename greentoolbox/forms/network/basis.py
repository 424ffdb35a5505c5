"""What the bases on intervals and on regions have in common."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Protocol

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.networks.rational import Network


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
    share: Array
    """(n,): how much of the domain each response point stands for, up to a factor."""

    @property
    def resolves_rows(self) -> bool:
        """Whether each point has nodes of its own, which more of them would refine."""
        return len(self.py) > 1


class Basis(Protocol):
    """The network inputs and fixed factors φₖ in G(x, y) = Σₖ φₖ(x, y) Nₖ(x, y)."""

    def locate(self, points: Array) -> Array:
        """The attributes (n, attributes) of points (n, d), coordinates first."""

    def features(self, px: Array, py: Array) -> Array:
        """The network inputs for located points, which broadcast."""

    def factors(self, px: Array, py: Array) -> Array:
        """The factors (..., K) for located points, which broadcast."""

    def rule(self, x: Array, y: Array, refine: int = 1) -> Rule:
        """Quadrature at x for forcing sampled at y, with more nodes for a larger `refine`."""

    def at_loads(self, x: Array, y: Array, volume: float) -> Rule:
        """Point loads need no quadrature: each samples a column of G."""
        px, py = self.locate(x)[:, None], self.locate(y)[None]
        factors = self.factors(px, py), self.factors(py, px)
        measure, share = np.full((1, len(y)), volume / len(y)), np.ones(len(x))
        return Rule(px, py, *factors, measure, lambda f: f.transpose(0, 2, 1)[None], share)

    def with_boundary(self, rule: Rule, x: Array) -> Rule:
        """A rule at x that also takes the boundary data after the forcing, if there are any."""
        return rule

    def suited(self, separable: bool, local: bool) -> "Basis":
        """The basis for a network that reads x and y apart, or for a kernel with a delta."""
        return self

    def evaluate(self, networks: tuple[Network, ...], px: Array, py: Array) -> Array:
        """The networks' outputs, side by side, for located points, which broadcast."""
        z = self.features(px, py)
        return np.concatenate([network(z) for network in networks], axis=-1)

    def delta(self, x: Array) -> Array | None:
        """The factors (len(x), K) of δ(x − y), if it has one."""
        return None

    def kinks(self) -> tuple[float, ...]:
        return ()

    def to_arrays(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """The options, which are all the fields after the first, and any arrays."""
        return {f.name: getattr(self, f.name) for f in fields(self)[1:]}, {}  # type: ignore[arg-type]


def stack(*columns: Array | float) -> Array:
    """Broadcast the columns and put them along a new last axis."""
    return np.stack(np.broadcast_arrays(*columns), axis=-1)

"""What a form may state of a kernel G(x, y) = k(x − y) on an interval, in the user's units."""

from collections.abc import Callable
from dataclasses import dataclass

from greentoolbox.arrays import Array


@dataclass(frozen=True, eq=False)
class Piece:
    """A term r^power exp(−(rate r)^stretch) cos(frequency r + phase) of k, for r = |s − origin|.

    A `tail` c turns exp(−z) into (1 + c z)^(−1/c). Each number comes in versions, as a
    `Statement`'s do, and one that was not fitted is the same in all.
    """

    kind: str
    """"shape" as above; "log" or "sinc" with that in the cosine's place; "series" for a rest."""
    side: str
    """Of the origin: "right", "left", "even", "odd", or "both" with an amplitude for each."""
    share: float
    """Its L² norm over that of k."""
    origin: Array
    power: Array
    rate: Array
    stretch: Array
    tail: Array
    frequency: Array


@dataclass(frozen=True, eq=False)
class Profile:
    """k(s), for s = x − y."""

    period: float | None
    mean_free: bool
    """Whether the forcing had no mean, so that a constant in k was not measured."""
    misfit: float
    """The part of the responses that neither k nor noise explains, as a fraction."""
    nonlocal_share: float
    """The part of k in terms that no differential equation gives, such as delayed ones."""
    pieces: tuple[Piece, ...]
    ridges: Array
    """The values of s at which k may jump, bend sharply or be infinite."""
    measure: Callable[[Array], tuple[Array, Array]]
    """A rule for k(s) ds between increasing cuts: points s (n,) and weights (n, outputs, inputs).

    It integrates what is smooth from cut to cut, however singular k is. The weights are complex
    for complex data.
    """

"""The networks that the default trainer tries, in order, and how long it gives each."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.learn.settings import Settings
from greentoolbox.networks.rational import Architecture


@dataclass(frozen=True)
class Candidate:
    width: int
    depth: int
    steps: int
    """The most steps at the cost of a scalar 1D problem; costlier ones get fewer, down to half."""
    rank: int = 0
    local: bool = False
    activation: str = "rational"


@dataclass(frozen=True)
class Recipe:
    tolerance: float
    """A network stops once its score, a relative error, is below this."""
    enough: float
    """No further network is tried once a score is below this."""
    patience: int
    gain: float
    """A network stops if `patience` steps lower its score by less than this fraction."""
    candidates: tuple[Candidate, ...]


def _ladder(width: int, steps: int) -> tuple[Candidate, ...]:
    """A separable network, a general one, and a separable one for equations of higher order."""
    return (
        Candidate(width - 2, 2, steps // 2, rank=2),
        Candidate(width, 3, steps),
        Candidate(width - 2, 2, steps // 2, rank=4),
    )


_INTERVAL = {
    "fast": Recipe(1.5e-3, 4e-3, 15, 0.3, _ladder(14, 80)[:2]),
    "default": Recipe(1e-6, 1e-4, 25, 0.25, _ladder(16, 280)),
    "accurate": Recipe(1e-7, 3e-6, 60, 0.2, _ladder(22, 800)),
}
# The quadrature on a region is good to about 2e-4. Training past that fits its error, and the
# kernel gets worse.
_REGION = {
    "fast": Recipe(2e-3, 5e-3, 10, 0.3, (Candidate(10, 2, 60),)),
    "default": Recipe(2.5e-4, 8e-3, 20, 0.2, (Candidate(16, 3, 360),)),
    "accurate": Recipe(2e-4, 1e-3, 50, 0.15, (Candidate(20, 3, 800),)),
}


def choose(settings: Settings, dimension: int, local: bool) -> Recipe:
    """The preset's recipe. Asking for a width, depth or activation asks for one plain network."""
    recipe = (_INTERVAL if dimension == 1 else _REGION)[settings.preset]
    candidates = recipe.candidates
    if settings.width or settings.depth or settings.activation:
        general = next(candidate for candidate in candidates if not candidate.rank)
        candidates = (
            replace(
                general,
                width=settings.width or general.width,
                depth=settings.depth or general.depth,
                activation=settings.activation or general.activation,
            ),
        )
    if local:
        # One network without the local term goes first, for the others to beat.
        challenger = replace(candidates[0], steps=30)
        candidates = (challenger, *(replace(c, local=True) for c in candidates[:2]))
    return replace(recipe, candidates=candidates)


def start(architecture: Architecture, gain: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """Starting weights, and the prior: the same with a last layer of zeros."""
    layers = [
        (rng.standard_normal((m, n)) / np.sqrt(m), 0.5 * rng.standard_normal(n))
        for m, n in pairwise(architecture.sizes)
    ]
    first, last = gain * layers[0][0], 0.01 * layers[-1][0]
    layers[0] = first, layers[0][1]
    if architecture.rank:
        # The first neurons bend at evenly spread points, and a product needs both factors alive.
        first[0] = 6 * (-1.0) ** np.arange(first.shape[1])
        layers[0] = first, -first[0] * np.linspace(-1.15, 1.15, first.shape[1])
        last[:, : 2 * last.shape[1] // 3] *= 20
    biases = np.zeros(last.shape[1])
    weights, prior = ([*layers[:-1], (matrix, biases)] for matrix in (last, 0 * last))
    return architecture.pack(weights), architecture.pack(prior)


def groups(architecture: Architecture) -> Array:
    """Labels for weights that share a decay: each piece of a hidden layer, and each output.

    An output that the data do not support is then switched off.
    """
    labels = np.repeat(np.arange(len(architecture.pieces)), architecture.pieces)
    last = sum(architecture.pieces[-3:])
    labels[-last:] = len(architecture.pieces) + np.arange(last) % architecture.sizes[-1]
    return labels

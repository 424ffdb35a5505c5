"""The networks that the default trainer tries, in order, and how long it gives each."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf

from greentoolbox.learn.settings import Settings
from greentoolbox.learn.trial import Goal

_ROWS = 256, 96  # sensors a step in 1D, and values on a region, whose rows have ten times the nodes
_STRIDE = 0.5  # of its score is left by each check, in a network whose factors suit the kernel
_NEAR = 4  # tolerances: only such a network comes this near so soon, and the rest takes it little
_CHALLENGER_STEPS = 30  # enough to show that a network without a delta cannot follow the data


@dataclass(frozen=True)
class Design:
    width: int
    depth: int
    steps: int
    """The most steps at the cost of a scalar 1D problem; costlier ones get fewer, down to half."""
    rank: int = 0
    local: bool = False
    activation: str = "rational"


@dataclass(frozen=True)
class Recipe:
    goal: Goal
    designs: tuple[Design, ...]
    rows: Callable[[int], int]
    """The sensors that a step can afford, for a number of outputs."""
    steepness: float
    """Of the first layer at the start. With few inputs it must bend more."""
    decisive: float
    """Below this score no other form is tried."""
    pace: float
    """The first network gives the other forms a turn once a check leaves more of its score."""


def _on_interval(goal: Goal, width: int, steps: int, count: int = 3) -> Recipe:
    """A separable network, a general one, and a separable one for equations of higher order."""
    low, high = (Design(width - 2, 2, steps // 2, rank) for rank in (2, 4))
    return Recipe(
        goal,
        (low, Design(width, 3, steps), high)[:count],
        rows=lambda _: _ROWS[0],
        steepness=3.0,
        decisive=goal.enough,
        pace=inf,
    )


def _on_region(goal: Goal, design: Design) -> Recipe:
    return Recipe(
        goal,
        (design,),
        rows=lambda outputs: _ROWS[1] // outputs,
        steepness=1.0,
        decisive=_NEAR * goal.tolerance,
        pace=_STRIDE,
    )


# The default stops at 4e-6, since the next digit takes as many steps again.
INTERVAL = {
    "fast": _on_interval(Goal(1.5e-3, 4e-3, 15, 0.3), 14, 80, count=2),
    "default": _on_interval(Goal(4e-6, 1e-4, 25, 0.25), 16, 280),
    "accurate": _on_interval(Goal(1e-7, 3e-6, 60, 0.2), 22, 800),
}
# The quadrature on a region is good to about 2e-4. Training past that fits its error, and the
# kernel gets worse.
REGION = {
    "fast": _on_region(Goal(2e-3, 5e-3, 10, 0.3), Design(10, 2, 60)),
    "default": _on_region(Goal(2.5e-4, 8e-3, 20, 0.2), Design(16, 3, 360)),
    "accurate": _on_region(Goal(2e-4, 1e-3, 50, 0.15), Design(20, 3, 800)),
}


def choose(recipes: dict[str, Recipe], settings: Settings, local: bool) -> Recipe:
    """The preset's recipe. Asking for a width, depth or activation asks for one plain network."""
    recipe = recipes[settings.preset]
    designs = recipe.designs
    asked = {k: v for k in ("width", "depth", "activation") if (v := getattr(settings, k))}
    if asked:
        designs = (replace(next(design for design in designs if not design.rank), **asked),)
    if local:
        # One network without the local term goes first, for the others to beat.
        challenger = replace(designs[0], steps=_CHALLENGER_STEPS)
        designs = (challenger, *(replace(design, local=True) for design in designs[:2]))
    return replace(recipe, designs=designs)

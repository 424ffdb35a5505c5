"""The conditions that a wall can have."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from greentoolbox.arrays import Array, Function, numbers
from greentoolbox.errors import InputError

Where = str | Sequence[str] | Function
Given = ArrayLike | Function


@dataclass(frozen=True, eq=False)
class Dirichlet:
    """A wall on which u is given: a fixed temperature, or a clamped edge.

    Args:
        value: u on the wall. It is a constant, or a function from points (n, d) to values (n,). For
            a solid or a fluid it may have d components: (d,), or (n, d) from a function. The
            default is the operator's `boundary_value`.
        on: Which wall. It is a name from the mesh's `boundaries`, a list of names, or a function
            from points (n, d) to True or False for each. The built-in square has "left", "right",
            "bottom" and "top". The default is all that the conditions before this one leave.

    Examples:
        >>> from greentoolbox.solvers import fem
        >>> hot = fem.Dirichlet(100, on="left")
        >>> ramp = fem.Dirichlet(lambda x: x[:, 0], on=["bottom", "top"])
    """

    value: Given | None = None
    _: KW_ONLY
    on: Where | None = None


@dataclass(frozen=True, eq=False)
class Neumann:
    """A wall on which the flux is given: an insulated wall, a free or loaded edge, or an outlet.

    With n the outward normal, the flux is a ∂u/∂n for diffusion, and the traction for a solid.
    `Elliptic`, `Elasticity` and `Stokes` each define theirs.

    Args:
        value: The flux, given as the value of `Dirichlet` is.
        on: Which wall, as for `Dirichlet`.

    Examples:
        >>> from greentoolbox.solvers import fem
        >>> insulated = fem.Neumann(0, on=lambda x: np.isclose(x[:, 1], 1))
        >>> pulled = fem.Neumann([1, 0], on="right")
    """

    value: Given = 0.0
    _: KW_ONLY
    on: Where | None = None


@dataclass(frozen=True, eq=False)
class Robin:
    """A wall on which flux + alpha u = value: one that loses heat, or rests on springs.

    Args:
        alpha: The coefficient of heat transfer, or the springs' stiffness. It is a constant, or a
            function from points (n, d) to values (n,).
        value: The right-hand side, given as the value of `Dirichlet` is.
        on: Which wall, as for `Dirichlet`.

    Examples:
        Newton's law of cooling, ∂u/∂n = −3 (u − 20):

        >>> from greentoolbox.solvers import fem
        >>> cooled = fem.Robin(3, value=3 * 20, on="right")
    """

    alpha: Given
    value: Given = 0.0
    _: KW_ONLY
    on: Where | None = None


@dataclass(frozen=True, eq=False)
class Periodic:
    """Two walls that are joined, so that u and its flux continue from one to the other.

    Args:
        first: One wall, given as `on` is for `Dirichlet`.
        second: The other. It must be the first one shifted, facet for facet of the mesh.

    Examples:
        >>> from greentoolbox.solvers import fem
        >>> joined = fem.Periodic("left", "right")
    """

    first: Where
    second: Where


Condition = Dirichlet | Neumann | Robin | Periodic


def pointwise(given: Given, x: Array, shape: tuple[int, ...], name: str) -> Array:
    """A constant or a function at points x (n, d), as (n, *shape)."""
    array = numbers(given(x) if callable(given) else given, name)
    if array.shape not in ((), shape, (len(x), *shape)):
        raise InputError(
            f"{name} returned shape {array.shape} for {len(x)} points. "
            f"Return a constant, or shape {(len(x), *shape)}."
        )
    if not np.isfinite(array).all():
        raise InputError(f"{name} returned NaN or infinity. Make it finite on the whole domain.")
    return np.broadcast_to(array, (len(x), *shape))

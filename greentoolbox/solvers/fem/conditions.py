"""The conditions that a wall can have.

`on` says where one holds: a name among the mesh's `boundaries`, several names, or a function that
maps boundary points (n, d) to n truth values. Left out, it is all that earlier conditions leave.
Values are constants, or functions of the points.
"""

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
    """u = value, which is the operator's `boundary_value` unless given."""

    value: Given | None = None
    _: KW_ONLY
    on: Where | None = None


@dataclass(frozen=True, eq=False)
class Neumann:
    """flux = value. The flux is ∂u/∂n for a Laplacian, and the traction for a solid.

    n points outwards, and the flux keeps its sign whichever sign the equation is written with.
    """

    value: Given = 0.0
    _: KW_ONLY
    on: Where | None = None


@dataclass(frozen=True, eq=False)
class Robin:
    """flux + alpha u = value. A positive alpha is a wall that loses heat, or rests on springs."""

    alpha: Given
    value: Given = 0.0
    _: KW_ONLY
    on: Where | None = None


@dataclass(frozen=True, eq=False)
class Periodic:
    """u and its flux continue from one wall to the other, which is the first one shifted."""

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

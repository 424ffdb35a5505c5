"""What the solver needs to know of an equation L u = f.

`flux` maps the jet of u to (s, F₁ … F_d), where L u = s − ∇·F. Its weak form is ∫ (s v + F·∇v).
Coefficients `k` are an array whose first axis runs over the points, and the flux is linear in it.
"""

from typing import NamedTuple

import numpy as np

from greentoolbox.arrays import Array, Function


class Wall(NamedTuple):
    """The wall nearest to a source, taken as a plane."""

    normal: Array  # outward
    height: float  # of the source above it
    alpha: float  # the size of Robin's coefficient: 0 if insulated, and infinite if held


class Image(NamedTuple):
    """A solution of the frozen equation whose pole is outside the domain."""

    pole: Array
    jet: Function  # of points (n, d)


class Equation:
    fields = 1
    mirrors_open_walls = False
    """Whether `image` knows walls that are not held."""

    def coefficients(self, x: Array) -> Array:
        """k at points (n, d)."""
        raise NotImplementedError

    def flux(self, k: Array, jet: Array) -> Array:
        """(n, fields, 1 + d, N) for a jet of that shape, and k at n points or at one."""
        raise NotImplementedError

    def fundamental(self, k: Array, offset: Array) -> Array:
        """The jet (n, fields, 1 + d, fields) of the kernel of free space, for k at one point."""
        raise NotImplementedError

    def sign(self, k: Array) -> float:
        """1 if L is like −∇², and −1 if it is like ∇²."""
        return 1.0

    def stiffness(self, k: Array) -> Array:
        """The coefficients of the second derivatives."""
        return k

    def reaction(self, k: Array) -> Array:
        """The coefficient (n,) of u itself."""
        return np.zeros(len(k))

    def adjoint(self, k: Array) -> Array:
        """The coefficients of the equation whose kernel is G(y, x)ᵀ."""
        return k

    def frozen(self, k: Array) -> Array:
        """Coefficients for the singular part, given a varying equation's at the source."""
        return k

    def image(self, k: Array, source: Array, wall: Wall) -> Image | None:
        """What a plane wall adds to the kernel of free space, or nearly, if that is known."""
        return None

"""An operator, a covariance kernel and a domain for greentoolbox."""

import numpy as np
from numpy.typing import NDArray

import greentoolbox as gt
from greentoolbox.solvers.spectral import ODE, Condition, Field


class Cantilever(ODE):
    name = "cantilever"
    description = "stiffness·u⁗, clamped at the left end and free at the right"

    stiffness: float = 1.0

    def equation(self, x: NDArray, u: Field) -> Field:
        return self.stiffness * u.diff(4)

    def conditions(self, u: Field) -> list[Condition]:
        a, b = self.interval
        return [u(a) == 0, u.diff()(a) == 0, u.diff(2)(b) == 0, u.diff(3)(b) == 0]

    def exact_green(self, x: NDArray, y: NDArray) -> NDArray:
        near, far = np.minimum(x, y) - self.interval[0], np.maximum(x, y) - self.interval[0]
        return near**2 * (3 * far - near) / (6 * self.stiffness)


class RationalQuadratic(gt.Kernel):
    name = "rational-quadratic"
    description = "(1 + r²/2αℓ²)^−α"

    length_scale: float = 0.05
    alpha: float = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.alpha > 0:
            raise gt.InputError(f"alpha is {self.alpha}. Give a positive number.")

    def covariance(self, x: NDArray, y: NDArray) -> NDArray:
        squared = np.sum((x - y) ** 2, axis=-1)
        return (1 + squared / (2 * self.alpha * self.length_scale**2)) ** -self.alpha


class LShape(gt.Domain):
    name = "l-shape"
    description = "The unit square without its upper right quarter"

    cells: int = 14
    """Cells along a short side."""

    def __post_init__(self) -> None:
        if self.cells < 1:
            raise gt.InputError(f"cells is {self.cells}. Give 1 or more.")

    def mesh(self) -> gt.Mesh:
        square = gt.domain("square", points=(2 * self.cells + 1) ** 2).mesh()
        centres = square.points[square.cells].mean(axis=1)
        kept = square.cells[centres.min(axis=1) < 0.5]
        used, cells = np.unique(kept, return_inverse=True)
        return gt.Mesh(square.points[used], cells.reshape(kept.shape))


@gt.hookimpl
def greentoolbox_operators() -> list[type[gt.Operator]]:
    return [Cantilever]


@gt.hookimpl
def greentoolbox_kernels() -> list[type[gt.Kernel]]:
    return [RationalQuadratic]


@gt.hookimpl
def greentoolbox_domains() -> list[type[gt.Domain]]:
    return [LShape]

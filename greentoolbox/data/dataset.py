"""Pairs of forcing and response."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.problem.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Reference:
    """What is known exactly, for scoring alone. Points and values are in the natural layout."""

    kind: str | None = None
    """Where `green` comes from: "closed-form" or "numerical"."""
    green: Callable[[Array, Array], Array] | None = None
    local: Callable[[Array], Array | None] | None = None
    homogeneous: Array | None = None
    """The homogeneous solution at the dataset's x."""
    linearised: bool = False


@dataclass(frozen=True, eq=False)
class Dataset:
    """Responses u (N, len(x)[, outputs]) to forcings f (N, len(y)[, inputs]).

    NaN in u is a missing measurement. `mesh` is the region, if the points do not outline it.
    """

    x: Array
    y: Array
    f: Array
    u: Array
    _: KW_ONLY
    mesh: Mesh | None = None
    reference: Reference | None = None

    @property
    def dimension(self) -> int:
        return 1 if self.x.ndim == 1 else self.x.shape[1]

    @property
    def inputs(self) -> int:
        return 1 if self.f.ndim == 2 else self.f.shape[2]

    @property
    def outputs(self) -> int:
        return 1 if self.u.ndim == 2 else self.u.shape[2]

    def full(self) -> tuple[Array, Array, Array, Array]:
        """x, y, f and u in the full layout."""
        d = self.dimension
        return (
            self.x.reshape(-1, d),
            self.y.reshape(-1, d),
            np.atleast_3d(self.f),
            np.atleast_3d(self.u),
        )

    def without_reference(self) -> "Dataset":
        return replace(self, reference=None)

"""What is particular to two and three dimensions."""

from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.geometry.mesh import Mesh


@dataclass(frozen=True, eq=False)
class RegionGeometry:
    """A region of the plane or of space. Its methods are those of `IntervalGeometry`."""

    mesh: Mesh

    slack = 0.03
    """A curved boundary bulges about this far from the nodes of a coarse mesh."""

    def probes(self, count: int) -> tuple[Array, Array, Array]:
        rng = np.random.default_rng(20220322)
        # An exact kernel may cost a solve for each source, so there are few of those.
        x, y = self.mesh.sample(5 * count, rng), self.mesh.sample(count // 4, rng)
        return x, y, np.full((len(x), len(y)), 1 / (len(x) * len(y)))

    def fine_sites(self, y: Array) -> Array:
        return y

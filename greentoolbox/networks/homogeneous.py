"""The homogeneous solution as rational networks of x."""

from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.networks.rational import Network


@dataclass(frozen=True, eq=False)
class Homogeneous:
    """offset + scale × the networks' outputs, side by side, at (x − centre) / radius."""

    networks: tuple[Network, ...]
    scale: Array
    """One for each output, or a matrix that mixes them."""
    offset: Array
    centre: Array | float = 0.0
    radius: Array | float = 1.0

    def __call__(self, x: Array) -> Array:
        if not self.networks:
            return np.zeros((len(x), 1), x.dtype) + self.offset
        outputs = [network((x - self.centre) / self.radius) for network in self.networks]
        values = np.concatenate(outputs, axis=-1)
        return self.offset + (values * self.scale if self.scale.ndim == 1 else values @ self.scale)


def frame(mesh: Mesh) -> tuple[Array, float]:
    """The centre and the radius that take a region's longest side to [−1, 1]."""
    low, high = mesh.bounds
    return (low + high) / 2, float(np.max(high - low) / 2)

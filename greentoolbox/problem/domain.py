"""The domains on which equations are posed."""

from greentoolbox.problem.component import Component
from greentoolbox.problem.mesh import Mesh


class Domain(Component):
    """A bounded region in one, two or three dimensions."""

    def mesh(self) -> Mesh:
        """A mesh whose nodes are the default sample points in 2D and 3D."""
        raise NotImplementedError

    def region(self) -> Mesh:
        """A mesh that follows the boundary closely enough to integrate over."""
        return self.mesh()

    @property
    def dimension(self) -> int:
        return self.mesh().dimension


class Interval(Domain):
    name = "interval"
    description = "The interval [a, b]"

    a: float = 0.0
    b: float = 1.0

    def mesh(self) -> Mesh:
        return Mesh.interval(self.a, self.b)

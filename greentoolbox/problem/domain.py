"""The domains on which equations are posed."""

from functools import cached_property

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.problem.component import Component

_FACETS = {1: 0, 2: 250, 3: 2000}  # these give a disk's area to 1e-4, and a ball's volume to 3e-3
_CHOICE = 4  # nodes for each point asked for, so that the boundary offers more than it needs


class Domain(Component):
    """A bounded region in one, two or three dimensions."""

    def mesh(self) -> Mesh:
        """A mesh whose nodes are the default sample points in 2D and 3D."""
        raise NotImplementedError

    def snap(self, points: Array) -> Array:
        """Move points (n, d) from the mesh's boundary onto the true one, if that is curved."""
        return points

    def region(self) -> Mesh:
        """A mesh that follows the boundary closely enough to integrate over."""
        mesh = self.mesh()
        while self.curved and len(mesh.boundary) < _FACETS[mesh.dimension]:
            mesh = mesh.refined(self.snap)
        return mesh

    def nodes(self, count: int | None = None) -> Array:
        """Sample points (n, d): the mesh's nodes, or about `count` evenly spread ones."""
        from greentoolbox.geometry.placement import even_points

        mesh = self.mesh()
        if count is None or count == len(mesh.points):
            return mesh.points
        if count < 1:
            raise InputError(f"Cannot place {count} points. Ask for at least one.")
        while len(mesh.points) < _CHOICE * count:
            mesh = mesh.refined(self.snap)
        return even_points(mesh, count)

    @property
    def curved(self) -> bool:
        """Whether the true boundary differs from the mesh's."""
        return type(self).snap is not Domain.snap

    @cached_property
    def dimension(self) -> int:
        return self.mesh().dimension


class Interval(Domain):
    name = "interval"
    description = "The interval [a, b]"

    a: float = 0.0
    b: float = 1.0

    def __post_init__(self) -> None:
        self.mesh()

    def mesh(self) -> Mesh:
        return Mesh.interval(self.a, self.b)


class MeshFile(Domain):
    """The region that a mesh file covers. The file is read once, at the start."""

    name = "mesh-file"
    description = "The region that a mesh file covers"

    path: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "path", str(self.path))
        object.__setattr__(self, "_mesh", Mesh.read(self.path))

    def mesh(self) -> Mesh:
        return vars(self)["_mesh"]

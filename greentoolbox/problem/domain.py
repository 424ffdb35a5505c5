"""The domains on which equations are posed."""

from functools import cached_property

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.problem.component import Component

_FACETS = {1: 0, 2: 250, 3: 2000}  # these give a disk's area to 1e-4, and a ball's volume to 3e-3
_CHOICE = 4  # nodes for each point asked for, so that the boundary offers more than it needs


class Domain(Component):
    """The region in which an equation holds, in one, two or three dimensions.

    Get a built-in one, or one from a mesh file, with `domain`. For your own, subclass this and
    define `mesh`, and also `snap` if the boundary is curved. Each annotated attribute of a subclass
    is a parameter, which its constructor takes.

    Attributes:
        name: What `domain` and the command line call it. Only a plugin's domain needs one.
        description: One line for `greentoolbox list`.

    Examples:
        >>> class Triangle(gt.Domain):
        ...     height: float = 1.0
        ...
        ...     def mesh(self):
        ...         corners = [[0, 0], [1, 0], [0, self.height]]
        ...         return gt.Mesh(corners, [[0, 1, 2]]).refined().refined()
        >>> triangle = Triangle(height=2)
        >>> round(triangle.region().volume, 6)
        1.0
        >>> triangle.nodes().shape, triangle.nodes(50).shape
        ((15, 2), (50, 2))
    """

    def mesh(self) -> Mesh:
        """Describe the region. Every subclass defines this.

        Returns:
            A `Mesh`. In 2D and 3D its nodes are the default sensors and forcing points.
        """
        raise NotImplementedError

    def snap(self, points: Array) -> Array:
        """Move points from the mesh's straight facets onto the true boundary, if that is curved.

        Args:
            points: Points on the mesh's boundary, (n, d).

        Returns:
            The points of the true boundary beside them, (n, d). By default they do not move.
        """
        return points

    def region(self) -> Mesh:
        """A mesh that follows the boundary closely enough to integrate over.

        Returns:
            The `mesh`, refined if the boundary is curved.
        """
        mesh = self.mesh()
        while self.curved and len(mesh.boundary) < _FACETS[mesh.dimension]:
            mesh = mesh.refined(self.snap)
        return mesh

    def nodes(self, count: int | None = None) -> Array:
        """Points at which to sample the region, its boundary included.

        Args:
            count: About how many evenly spread points to give. By default, the mesh's nodes.

        Returns:
            The points, (n, d).
        """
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
        """Whether the true boundary differs from the mesh's, that is, whether `snap` is defined."""
        return type(self).snap is not Domain.snap

    @cached_property
    def dimension(self) -> int:
        """The number d of coordinates: 1, 2 or 3."""
        return self.mesh().dimension


class Interval(Domain):
    """The interval [a, b], which is the `Domain` of an equation in one dimension.

    Args:
        a: The lower end.
        b: The upper end.

    Examples:
        >>> gt.Interval(-1, 2).mesh().bounds
        (array([-1.]), array([2.]))
    """

    name = "interval"
    description = "The interval [a, b]"

    a: float = 0.0
    b: float = 1.0

    def __post_init__(self) -> None:
        self.mesh()

    def mesh(self) -> Mesh:
        """The interval as a `Mesh` of one segment."""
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

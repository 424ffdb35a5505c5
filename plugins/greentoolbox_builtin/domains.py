"""The built-in domains."""

from dataclasses import replace
from functools import lru_cache
from importlib import resources
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

import greentoolbox as gt

_FEWEST_POINTS, _MOST_POINTS = 9, 200_000  # one inner node; and more than the solver takes
_COARSEST = 30  # a mesh with fewer nodes is nearly all boundary
_MESHINGS, _NEAR_ENOUGH = 4, 0.03  # Gmsh's count of nodes moves in jumps, so it is never exact


class _Sized(gt.Domain):
    """A domain whose mesh has about `points` nodes."""

    points: int

    def __post_init__(self) -> None:
        if not _FEWEST_POINTS <= self.points <= _MOST_POINTS:
            raise gt.InputError(
                f"The {self.name} cannot have {self.points} points. "
                f"Ask for {_FEWEST_POINTS} to {_MOST_POINTS:,}."
            )

    def nodes(self, count: int | None = None) -> NDArray:
        if count is not None and count < _COARSEST:
            return super().nodes(count)
        return replace(self, points=count or self.points).mesh().points


class Square(_Sized):
    name = "square"
    description = "The unit square, as a regular grid"

    points: int = 625

    def mesh(self) -> gt.Mesh:
        n = round(self.points**0.5)
        axis = np.linspace(0, 1, n)
        grid = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1)
        node = np.arange(n * n).reshape(n, n)
        cells = node[:-1, :-1].reshape(-1, 1, 1) + np.array([[0, n, n + 1], [0, n + 1, 1]])
        sides = {"left": node[0], "right": node[-1], "bottom": node[:, 0], "top": node[:, -1]}
        edges = {name: np.column_stack([side[:-1], side[1:]]) for name, side in sides.items()}
        return gt.Mesh(grid.reshape(-1, 2), cells.reshape(-1, 3), edges)


class RuledSquare(Square):
    """The unit square, with its grid stretched so that lines lie at the ends of x1 and x2."""

    x1: tuple[float, float] = (1 / 3, 2 / 3)
    x2: tuple[float, float] = (1 / 3, 2 / 3)

    def __post_init__(self) -> None:
        for name, ends in (("x1", self.x1), ("x2", self.x2)):
            if len(ends) != 2 or not 0 < ends[0] < ends[1] < 1:
                raise gt.InputError(
                    f"{name} is {ends}. Give two numbers between 0 and 1, the lower first."
                )

    def mesh(self) -> gt.Mesh:
        mesh, gaps = super().mesh(), round(self.points**0.5) - 1
        columns = []
        for column, ends in zip(mesh.points.T, (self.x1, self.x2), strict=True):
            # Each of the three parts keeps a cell, however thin it is.
            lines = np.round(np.multiply(ends, gaps - 3)) + np.array([1, 2])
            columns.append(np.interp(column * gaps, [0, *lines, gaps], [0, *ends, 1]))
        return replace(mesh, points=np.column_stack(columns))


class _Round(_Sized):
    """A unit disk or ball. Only sizes other than the shipped one need Gmsh."""

    shipped: ClassVar[int]  # nodes of the mesh that comes with the package
    facets: ClassVar[int]  # the least with which `region` follows the boundary

    def mesh(self) -> gt.Mesh:
        if self.points == self.shipped:
            return _shipped_mesh(self.name)
        return _new_mesh(self.name, self.points)

    def snap(self, points: NDArray) -> NDArray:
        return points / np.linalg.norm(points, axis=1, keepdims=True)

    def region(self) -> gt.Mesh:
        return _region(self.name, self.points)


class Disk(_Round):
    name = "disk"
    description = "The unit disk, meshed by Gmsh"
    shipped = 673
    facets = 300

    points: int = shipped


class Ball(_Round):
    name = "ball"
    description = "The unit ball, meshed by Gmsh"
    shipped = 900
    facets = 3000

    points: int = shipped


@lru_cache
def _shipped_mesh(name: str) -> gt.Mesh:
    with resources.as_file(resources.files("greentoolbox_meshes") / f"{name}.msh") as path:
        return gt.Mesh.read(path)


@lru_cache(maxsize=8)
def _new_mesh(name: str, points: int) -> gt.Mesh:
    """Gmsh takes a width, so correct it until the number of nodes is about right."""
    mesh = _shipped_mesh(name)
    width = np.linalg.norm(np.diff(mesh.points[mesh.boundary[:, :2]], axis=1), axis=2).mean()
    with resources.as_file(resources.files("greentoolbox_meshes") / f"{name}.geo") as path:
        tried = [mesh]
        while len(tried) <= _MESHINGS and abs(len(tried[-1].points) / points - 1) > _NEAR_ENOUGH:
            width *= (len(tried[-1].points) / points) ** (1 / mesh.dimension)
            tried.append(gt.Mesh.from_geo(path, width))
    return min(tried, key=lambda mesh: abs(len(mesh.points) - points))


@lru_cache(maxsize=8)
def _region(name: str, points: int) -> gt.Mesh:
    """The convex hull of the nodes and of more points on the boundary: few cells, many facets."""
    from scipy.spatial import Delaunay

    domain = (Disk if name == Disk.name else Ball)(points=points)
    coarse = fine = domain.mesh()
    while len(fine.boundary) < domain.facets:
        fine = fine.refined(domain.snap)
    nodes = fine.points[np.union1d(np.arange(len(coarse.points)), fine.boundary)]
    return coarse if fine is coarse else gt.Mesh(nodes, Delaunay(nodes).simplices)


DOMAINS = [gt.Interval, Square, Disk, Ball]

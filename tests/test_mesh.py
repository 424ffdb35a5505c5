import signal
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import greentoolbox as gt


def grid(*counts):
    axes = np.meshgrid(*(np.linspace(0, 1, count) for count in counts))
    return np.stack(axes, axis=-1).reshape(-1, len(counts))


def ell(points):
    return points[~(points[:, :2] > 0.5 + 1e-9).all(axis=1)]


def holed(points):
    return points[np.linalg.norm(points - 0.5, axis=1) > 0.25]


def cube(d):
    return gt.Mesh.from_points(grid(*[3] * d))


@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(d=st.integers(1, 3), count=st.integers(200, 3000), seed=st.integers(0, 100))
def test_quadrature_integrates_quadratics_on_any_parallelepiped(d, count, seed):
    matrix = np.eye(d) + np.random.default_rng(seed).uniform(-0.3, 0.3, (d, d))
    mesh = gt.Mesh(cube(d).points @ matrix, cube(d).cells)
    points, weights = mesh.quadrature(count)
    s = points @ np.linalg.inv(matrix)
    volume = abs(np.linalg.det(matrix))
    assert mesh.volume == pytest.approx(volume)
    assert weights @ s[:, 0] ** 2 == pytest.approx(volume / 3)
    assert weights.min() > 0 and mesh.contains(points).all()
    assert 0.6 < len(points) / count < 1.4


@pytest.mark.parametrize("d", [1, 2, 3])
def test_contains_agrees_with_the_cube(d):
    points = np.random.default_rng(0).uniform(-0.5, 1.5, (2000, d))
    margin = np.abs(points - 0.5).max(axis=1) - 0.5
    clear = np.abs(margin) > 1e-3
    assert np.array_equal(cube(d).contains(points)[clear], margin[clear] < 0)
    assert cube(d).contains(np.full(d, 1 + 1e-6)).all()
    assert not cube(d).contains(np.full(d, 1e30)).any()


@pytest.mark.parametrize("d", [1, 2, 3])
def test_refining_halves_edges_and_stays_conforming(d):
    mesh = cube(d)
    fine = mesh.refined()
    assert len(fine.cells) == 2**d * len(mesh.cells)
    assert len(fine.boundary) == 2 ** (d - 1) * len(mesh.boundary)
    assert fine.volume == pytest.approx(1)


def test_samples_are_uniform_over_unequal_cells():
    mesh = gt.Mesh(
        [[0, 0], [1, 0], [1, 1], [0, 1], [0.9, 0.9]], [[i, (i + 1) % 4, 4] for i in range(4)]
    )
    points = mesh.sample(20_000, np.random.default_rng(0))
    counts = np.histogram2d(*points.T, bins=4, range=[[0, 1], [0, 1]])[0]
    assert np.abs(counts / 1250 - 1).max() < 0.1


@pytest.mark.parametrize(
    ("points", "cells", "message"),
    [
        ([[0, 0], [1, 0], [0, 1]], [[1, 2, 3]], "subtract 1"),
        ([[0, 0], [1, 0], [0, 1]], [[0, 1]], "shape"),
        ([[0, 0], [1, 0], [2, 0]], [[0, 1, 2]], "flat"),
        ([[0, 0], [1, 0], [0, np.nan]], [[0, 1, 2]], "NaN"),
    ],
)
def test_a_bad_mesh_is_refused(points, cells, message):
    with pytest.raises(gt.InputError, match=message):
        gt.Mesh(points, cells)


RANDOM = np.random.default_rng(0).random((3000, 3))


@pytest.mark.parametrize(
    ("points", "volume", "tolerance"),
    [
        (grid(25, 25), 1, 1e-12),
        (np.delete(grid(25, 25), 312, axis=0), 1, 1e-12),
        (np.cos(np.pi * grid(20, 9)), 4, 1e-12),
        (ell(grid(21, 21)), 0.75, 1e-12),
        (ell(grid(61, 7)), 0.75, 1e-12),
        (1e6 + 1e3 * ell(grid(21, 21)), 0.75e6, 1e-9),
        (holed(grid(25, 25)), 1 - np.pi / 16, 0.05),
        (RANDOM[:700, :2], 1, 0.04),
        (ell(RANDOM[:900, :2]), 0.75, 0.07),
        (holed(RANDOM[:900, :2]), 1 - np.pi / 16, 0.07),
        (grid(7, 7, 7), 1, 1e-12),
        (ell(grid(9, 9, 9)), 0.75, 0.02),
        (holed(grid(13, 13, 13)), 1 - np.pi / 48, 0.05),
        (ell(RANDOM), 0.75, 0.07),
    ],
)
def test_points_outline_their_region(points, volume, tolerance):
    mesh = gt.Mesh.from_points(points)
    assert mesh.volume == pytest.approx(volume, rel=tolerance)
    assert mesh.contains(points).all()


def test_a_3d_grid_has_no_facets_inside():
    assert len(gt.Mesh.from_points(grid(6, 6, 6)).boundary) == 6 * 2 * 5**2


def rings(radii, angle=2 * np.pi):
    closed = angle == 2 * np.pi
    z = np.concatenate(
        [r * np.exp(1j * np.linspace(0, angle, int(angle * r / 0.1), not closed)) for r in radii]
    )
    return np.column_stack([z.real, z.imag])


def test_outlines_follow_circles_and_keep_corners():
    annulus = gt.Mesh.from_points(rings(np.linspace(0.5, 1, 6)))
    radii = np.linalg.norm(annulus.points[annulus.boundary[:, 0]], axis=1)
    assert np.abs(np.abs(radii - 0.75) - 0.25).max() < 1e-12
    assert annulus.volume == pytest.approx(0.75 * np.pi, rel=2e-4)
    arch = gt.Mesh.from_points(rings(np.linspace(0.5, 1, 6), np.pi))
    assert arch.volume == pytest.approx(0.375 * np.pi, rel=2e-4)
    assert arch.points[:, 1].min() > -1e-12


def test_the_outside_disk_data_outline_the_disk(shared):
    mesh = gt.Mesh.from_points(gt.load_dataset(shared / "poisson_disk.mat").y)
    assert mesh.volume == pytest.approx(np.pi, rel=1e-4)


@pytest.mark.parametrize("points", [[[0, 0], [1, 1]], np.outer(range(30), [1, 2]), [3.0, 3.0]])
def test_flat_points_outline_nothing(points):
    with pytest.raises(gt.InputError, match="no region"):
        gt.Mesh.from_points(points)


@pytest.mark.parametrize(
    ("name", "nodes", "volume", "tolerance"),
    [("disk", 673, np.pi, 1e-4), ("ball", 900, 4 * np.pi / 3, 3e-3)],
)
def test_round_regions_follow_the_true_boundary(name, nodes, volume, tolerance):
    domain = gt.domain(name)
    region = domain.region()
    assert len(domain.nodes()) == pytest.approx(nodes, rel=0.02)
    assert region.volume == pytest.approx(volume, rel=tolerance)
    assert np.abs(np.linalg.norm(region.points[region.boundary], axis=2) - 1).max() < 1e-14
    assert region.contains(domain.nodes()).all()


def test_a_plugin_domain_is_curved_by_its_snap():
    class Round(gt.Domain):
        def mesh(self):
            return gt.Mesh.from_points([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])

        def snap(self, points):
            return points / np.linalg.norm(points, axis=1, keepdims=True)

    assert Round().region().volume == pytest.approx(np.pi, rel=2e-4)
    nodes = Round().nodes(300)
    gaps = np.linalg.norm(nodes[:, None] - nodes, axis=2) + np.eye(300)
    assert gaps.min() > 0.5 * np.sqrt(np.pi / 300)
    assert np.linalg.norm(nodes, axis=1).max() < 1 + 1e-12


def test_other_sizes_are_meshed_on_demand_and_leave_sigpipe_alone(capfd):
    try:
        import gmsh  # noqa: F401
    except (ImportError, OSError):
        pytest.skip("Gmsh cannot be imported")
    assert len(gt.domain("disk").nodes(200)) == pytest.approx(200, rel=0.05)
    assert capfd.readouterr() == ("", "")
    if hasattr(signal, "SIGPIPE"):
        signal.raise_signal(signal.SIGPIPE)  # fatal unless it is still ignored


def test_only_other_sizes_need_gmsh(monkeypatch, tmp_path):
    (tmp_path / "gmsh.py").write_text("raise OSError('libGLU.so.1: cannot open shared object')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "gmsh", raising=False)
    assert gt.domain("disk").dimension == 2
    with pytest.raises(gt.SolverError, match="libglu1-mesa"):
        gt.domain("disk").nodes(321)

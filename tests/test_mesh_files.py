import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import greentoolbox as gt

HOUSE = """$MeshFormat
2.2 0 8
$EndMeshFormat
$Nodes
6
1 0 0 0
2 2 0 0
3 2 1 0
4 0 1 0
7 9 9 9
8 1 2 0
$EndNodes
$Elements
4
1 1 2 1 1 1 2
2 3 2 1 1 1 2 3 4
3 2 2 1 1 4 3 8
4 2 2 2 1 4 3 8
$EndElements
"""


def write(path, points, cells, **options):
    meshio.write_points_cells(path, np.array(points, float), cells, **options)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\n\n"])
def test_mixed_and_repeated_cells_and_unused_nodes(tmp_path, capfd, encoding, newline):
    path = tmp_path / "house.msh"
    path.write_bytes(HOUSE.replace("\n", newline).encode(encoding))
    mesh = gt.Mesh.read(path)
    assert (mesh.points.shape, len(mesh.cells), mesh.volume) == ((5, 2), 3, pytest.approx(3))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *[("a.msh", {"file_format": f, "binary": b}) for f in ("gmsh22", "gmsh") for b in (0, 1)],
        *[(f"a.{suffix}", {}) for suffix in ("vtu", "vtk", "xdmf", "mesh", "inp", "stl", "obj")],
    ],
)
def test_formats_give_the_same_region(tmp_path, name, options):
    disk = gt.domain("disk").mesh()
    points = np.insert(disk.points, 1, 5.0, axis=1)
    mesh = gt.Mesh.read(write(tmp_path / name, points, {"triangle": disk.cells}, **options))
    assert mesh.points.shape == disk.points.shape
    assert mesh.volume == pytest.approx(disk.volume)


@pytest.mark.parametrize("seed", range(4))
def test_hexahedra_wedges_and_pyramids_split_conformingly(tmp_path, seed):
    ring = [(0, 0), (1, 0), (1, 1), (0, 1)]
    points = [(x, y, z) for z in range(2) for x, y in ring]
    points += [(0.5, 0.5, -1), (2, 0.5, 0), (2, 0.5, 1)]
    order = np.random.default_rng(seed).permutation(len(points))
    points = np.array(points)[np.argsort(order)]
    cells = {
        "hexahedron": order[[list(range(8))]],
        "wedge": order[[[1, 9, 2, 5, 10, 6]]],
        "pyramid": order[[[0, 1, 2, 3, 8]]],
    }
    mesh = gt.Mesh.read(write(tmp_path / "a.vtu", points, cells))
    assert mesh.volume == pytest.approx(1 + 1 / 2 + 1 / 3)
    assert len(mesh.boundary) == 8 + 6 + 4


def test_second_order_cells_keep_their_curved_edges(tmp_path):
    corners = np.vstack([np.zeros(3), np.eye(3)])
    middles = corners[[[0, 1], [1, 2], [0, 2], [0, 3], [1, 3], [2, 3]]].mean(axis=1)
    path = write(tmp_path / "a.vtu", [*corners, *middles], {"tetra10": [list(range(10))]})
    assert gt.Mesh.read(path).volume == pytest.approx(1 / 6)
    quad = [(0, 0), (1, 0), (1, 1), (0, 1), (0.5, -0.2), (1, 0.5), (0.5, 1), (0, 0.5), (0.5, 0.5)]
    for size in (8, 9):
        path = write(tmp_path / "b.vtu", quad, {f"quad{size}": [list(range(size))]})
        assert gt.Mesh.read(path).volume == pytest.approx(1.1)


@pytest.mark.parametrize(
    ("name", "volume", "tolerance"),
    [
        ("annulus", 7.5 * 0.25 * np.sin(2 * np.pi / 15) - 3.5 * 0.01 * np.sin(2 * np.pi / 7), 1e-9),
        ("box", 1, 1e-9),
        ("mixedtriquad", np.pi / 8, 0.02),
        ("quadratic_tri", 23 * 0.25 * np.sin(2 * np.pi / 46), 1e-9),
        ("square", 1, 1e-9),
    ],
)
def test_outside_meshes(shared, name, volume, tolerance):
    domain = gt.domain(shared / "meshes" / f"{name}.msh")
    assert domain.region().volume == pytest.approx(volume, rel=tolerance)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.msh", None, "No such file"),
        ("a.msh", "", "empty"),
        ("a.msh", "hello", "MeshFormat"),
        ("a.msh", HOUSE[:-30], "cut short"),
        ("a.msh", HOUSE.replace("8 1 2 0", "8 1 2 1"), "only 2D cells"),
        ("a.msh", HOUSE.replace("8 1 2 0", "8 1 nan 0"), "NaN"),
        ("a.msh", HOUSE.replace("4 3 8", "4 3 6"), "nodes that it does not hold"),
        ("a.vtu", "<VTKFile", "damaged"),
        ("a.geo", "Disk(1) = {0, 0, 0, 1};", "Mesh it first"),
        ("a.txt", "1 2 3", "suffix"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_text(content)
    with pytest.raises(gt.InputError, match=message):
        gt.Mesh.read(tmp_path / name)


@pytest.mark.filterwarnings("ignore:Parts of the mesh")
@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.integers(0, len(HOUSE)), st.integers(0, 8), st.text("0123456789 -.e$\n", max_size=3))
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, start, length, patch):
    path = tmp_path_factory.getbasetemp() / "damaged.msh"
    path.write_text(HOUSE[:start] + patch + HOUSE[start + length :])
    try:
        assert gt.Mesh.read(path).volume > 0
    except gt.InputError as error:
        assert "damaged.msh" in str(error)


@pytest.mark.parametrize("suffix", ["off", "ply", "mdpa", "dat", "msh"])
def test_a_truncated_file_is_refused_where_meshio_would_loop(tmp_path, suffix):
    square = gt.domain("square", points=16).mesh()
    points = np.insert(square.points, 2, 0.0, axis=1)
    path = write(tmp_path / f"a.{suffix}", points, {"triangle": square.cells})  # .msh is ANSYS
    assert gt.Mesh.read(path).volume == pytest.approx(1)
    content = path.read_bytes()
    for length in range(4, len(content) // 2, 7):
        path.write_bytes(content[:length])
        with pytest.raises(gt.InputError):
            gt.Mesh.read(path)

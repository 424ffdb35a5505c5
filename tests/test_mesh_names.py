"""Named boundaries: in a Mesh, and from Gmsh's physical groups."""

import numpy as np
import pytest
from fem_tools import box, gmsh_session

import greentoolbox as gt
from greentoolbox.formats import gmsh_groups
from greentoolbox.solvers import fem

# The rectangle [0, 2] × [0, 1] in the plane y = 5. Node tags have gaps, and group 8 has no name.
TEXT = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
3
1 7 "hot end"
1 9 "seam"
2 7 "plate"
$EndPhysicalNames
$Nodes
4
40 0 5 0
10 2 5 0
30 2 5 1
20 0 5 1
$EndNodes
$Elements
6
1 1 2 7 1 40 20
2 1 2 8 2 10 30
3 1 2 9 3 40 30
4 1 2 0 4 40 10
5 2 2 7 1 40 10 30
6 2 2 7 1 40 30 20
$EndElements
"""


def area(mesh, name):
    corners = mesh.points[mesh.boundaries[name]]
    edges = corners[:, 1:] - corners[:, :1]
    return np.sqrt(np.linalg.det(edges @ edges.mT)).sum() / (mesh.dimension - 1)


def test_a_file_names_the_walls_of_a_problem(tmp_path):
    path = tmp_path / "bar.msh"
    path.write_text(TEXT, encoding="utf-8")

    class Bar(fem.Elliptic):
        domain = gt.domain(path)

        def wall_conditions(self):
            return [fem.Dirichlet(3, on="hot end"), fem.Robin(1, on="8"), fem.Neumann()]

    assert set(Bar.domain.mesh().boundaries) == {"hot end", "8"}
    assert Bar().homogeneous([[0.5, 0.2], [2, 0.9]]) == pytest.approx([2.5, 1])


@pytest.mark.parametrize(("version", "binary"), [(2.2, 0), (2.2, 1), (4, 0), (4.1, 0), (4.1, 1)])
@pytest.mark.parametrize(("d", "order", "quads"), [(2, 1, 0), (2, 2, 1), (3, 1, 0), (3, 2, 0)])
def test_gmshs_own_files(tmp_path, d, order, quads, version, binary):
    with gmsh_session() as gmsh:
        options = {"MshFileVersion": version, "Binary": binary, "RecombineAll": quads}
        options |= {"SaveParametric": order - 1, "ElementOrder": order, "MeshSizeMin": 0.7}
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        shapes = gmsh.model.occ
        shapes.addRectangle(0, 0, 0, 1, 2) if d == 2 else shapes.addBox(0, 0, 0, 1, 2, 1)
        shapes.synchronize()
        walls = [tag for _, tag in gmsh.model.getEntities(d - 1)]
        left = [tag for tag in walls if shapes.getCenterOfMass(d - 1, tag)[0] < 1e-9]
        gmsh.model.addPhysicalGroup(d - 1, left, name="left")
        gmsh.model.addPhysicalGroup(d - 1, walls, name="all")
        gmsh.model.addPhysicalGroup(d, [1], name="body")
        gmsh.model.mesh.generate(d)
        gmsh.write(str(tmp_path / "block.msh"))
    coarse = gt.Mesh.read(tmp_path / "block.msh")
    for mesh in (coarse, coarse.refined()):
        assert set(mesh.boundaries) == {"left", "all"}
        assert len(mesh.boundaries["all"]) == len(mesh.boundary)
        assert area(mesh, "left") == pytest.approx(2)
        assert np.abs(mesh.points[mesh.boundaries["left"], 0]).max() < 1e-12

    if not binary:
        (tmp_path / "a.msh").write_bytes(
            (tmp_path / "block.msh").read_bytes().replace(b"\n", b"\r")
        )
        assert set(gt.Mesh.read(tmp_path / "a.msh").boundaries) == {"left", "all"}

    # Whatever the damage, the groups are lost or wrong at worst, and reading them ends.
    content, rng = (tmp_path / "block.msh").read_bytes(), np.random.default_rng(0)
    for place in rng.integers(len(content), size=10):
        (tmp_path / "bad.msh").write_bytes(content[:place] + b"9" + content[place + 3 :])
        points, groups = gmsh_groups.read(tmp_path / "bad.msh", d - 1)
        assert all(block.max() < len(points) for blocks in groups.values() for block in blocks)


@pytest.mark.parametrize("named", [{"a": [[0, 3]]}, {"a": [0, 1]}, {"a": []}, {1: [[0, 1]]}])
def test_a_name_must_be_given_to_boundary_facets(named):
    mesh = box(2, 1).mesh()
    with pytest.raises(gt.InputError, match="no part of the mesh's"):
        gt.Mesh(mesh.points, mesh.cells, named)


def test_an_intervals_ends_keep_their_names():
    assert gt.Mesh([0, 1], [[0, 1]], {"end": [[1]]}).refined().boundaries["end"].tolist() == [[1]]

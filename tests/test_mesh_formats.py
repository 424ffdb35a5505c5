"""Pieces, parts and the less usual features of Gmsh, VTK and Abaqus files."""

import base64
import struct
import warnings
import zlib

import meshio
import numpy as np
import pytest
from fem_tools import gmsh_session
from hypothesis import given, settings
from hypothesis import strategies as st

import greentoolbox as gt

SQUARE = np.array([[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])
CUBE = np.vstack([SQUARE, SQUARE + np.eye(3)[2]])
QUICK = settings(derandomize=True, deadline=None, database=None, max_examples=40)
pytestmark = pytest.mark.filterwarnings("error")


def read(folder, name, content):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return gt.Mesh.read(folder / name)


def size(mesh):
    return round(mesh.volume, 4), len(mesh.boundary)


def vtu(pieces, form="ascii", packed=False, order="<", header="I"):
    """Pieces are (points, VTK's cell type, cells)."""
    appended = b""

    def array(name, values, kind):
        nonlocal appended
        values = np.ravel(values).astype(np.dtype(kind.lower()).newbyteorder(order))
        start, content = f'<DataArray type="{kind}" Name="{name}" format=', values.tobytes()
        if form == "ascii":
            return f'{start}"ascii">{" ".join(map(str, values))}</DataArray>'
        blocks = [zlib.compress(content[k : k + 24]) for k in range(0, len(content), 24)]
        sizes = (
            [len(blocks), 24, len(content) % 24, *map(len, blocks)] if packed else [len(content)]
        )
        parts = (
            struct.pack(order + header * len(sizes), *sizes),
            b"".join(blocks) if packed else content,
        )
        stored = b"".join(parts if form == "raw" else map(base64.b64encode, parts))
        if form == "binary":
            return f'{start}"binary">{stored.decode()}</DataArray>'
        appended += stored
        return f'{start}"appended" offset="{len(appended) - len(stored)}"/>'

    body = "".join(
        f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}">'
        f"<Points>{array('Points', points, 'Float32')}</Points>"
        f"<Cells>{array('connectivity', cells, 'Int64')}"
        f"{array('offsets', np.cumsum([*map(len, cells)]), 'Int32')}"
        f"{array('types', [kind] * len(cells), 'UInt8')}</Cells></Piece>"
        for points, kind, cells in pieces
    )
    text = (
        f'<VTKFile type="UnstructuredGrid" byte_order="{"Big" if order == ">" else "Little"}Endian"'
        f' header_type="UInt{8 * struct.calcsize(header)}"'
        + ' compressor="vtkZLibDataCompressor"' * packed
        + f"><UnstructuredGrid>{body}</UnstructuredGrid>"
    ).encode()
    if appended:
        text += b'<AppendedData encoding="%s">\n_%s\n</AppendedData>' % (form.encode(), appended)
    return text + b"</VTKFile>"


@QUICK
@given(
    st.integers(1, 4),
    st.sampled_from(["ascii", "binary", "base64", "raw"]),
    st.tuples(st.booleans(), st.sampled_from("<>"), st.sampled_from("IQ")),
)
def test_every_piece_is_read_and_joined(tmp_path_factory, count, form, encoding):
    # The pieces' shared nodes differ by the rounding of single precision.
    pieces = [((CUBE + k * np.eye(3)[0]) * (1 + k * 1e-7), 12, [range(8)]) for k in range(count)]
    content = vtu([(np.zeros((0, 3)), 12, []), *pieces], form, *encoding)
    assert size(read(tmp_path_factory.getbasetemp(), "a.vtu", content)) == (count, 8 * count + 4)


def test_pieces_in_files_of_their_own(tmp_path):
    for k in range(2):
        (tmp_path / f"{k}.vtu").write_bytes(vtu([(SQUARE + k * np.eye(3)[0], 9, [range(4)])]))
    pieces = '<Piece Source="0.vtu"/><Piece Source="1.vtu"/>'
    index = f'<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid>{pieces}</PUnstructuredGrid>'
    assert size(read(tmp_path, "a.pvtu", index + "</VTKFile>")) == (2, 6)
    (tmp_path / "1.vtu").unlink()
    with pytest.raises(gt.InputError, match=r"1\.vtu does not exist"):
        gt.Mesh.read(tmp_path / "a.pvtu")


@pytest.mark.parametrize("shift", [[1, 0.5, 0], [0.5, 0.25, 0]])
def test_parts_that_do_not_share_their_nodes_give_a_warning(tmp_path, shift):
    with pytest.warns(UserWarning, match="without sharing"):
        read(tmp_path, "a.vtu", vtu([(SQUARE, 9, [range(4)]), (SQUARE + shift, 9, [range(4)])]))


def test_a_thin_layer_is_not_joined_away(tmp_path):
    mesh = read(tmp_path, "a.vtu", vtu([(CUBE * [1, 1, 2e-6], 12, [range(8)])]))
    assert mesh.volume == pytest.approx(2e-6)


@pytest.mark.parametrize(
    ("kind", "corners", "nodes", "volume"),
    [
        (69, SQUARE[:3], 10, 1 / 2),
        (76, SQUARE[:3], 6, 1 / 2),
        (70, SQUARE, 16, 1),
        (70, SQUARE, 8, 1),
        (71, CUBE[[0, 1, 3, 4]], 20, 1 / 6),
        (72, CUBE, 27, 1),
        (73, CUBE[[0, 1, 2, 4, 5, 6]], 18, 1 / 2),
        (26, CUBE[[0, 1, 2, 4, 5, 6]], 15, 1 / 2),
        (27, CUBE[:5], 13, 1 / 3),
        (8, SQUARE[[0, 1, 3, 2]], 4, 1),
        (6, SQUARE[[0, 1, 3, 2]], 4, 1),
        (7, SQUARE, 4, 1),
        (11, CUBE[[0, 1, 3, 2, 4, 5, 7, 6]], 8, 1),
    ],
)
def test_cell_types_in_both_of_vtks_formats(tmp_path, kind, corners, nodes, volume):
    points = np.vstack([corners, np.tile(corners.mean(axis=0), (nodes - len(corners), 1))])
    legacy = (
        f"# vtk DataFile Version 3.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS {nodes} float\n"
        f"{' '.join(map(str, points.ravel()))}\nMETADATA\nINFORMATION 0\n\nCELLS 1 {nodes + 1}\n"
        f"{nodes} {' '.join(map(str, range(nodes)))}\nCELL_TYPES 1\n{kind}\n"
        f"POINT_DATA {nodes}\nNORMALS n float\n{'0 0 1 ' * nodes}"
    )
    for name, content in (("a.vtu", vtu([(points, kind, [range(nodes)])])), ("a.vtk", legacy)):
        assert read(tmp_path, name, content).volume == pytest.approx(volume)


@pytest.mark.parametrize(
    ("dataset", "volume"),
    [
        ("STRUCTURED_POINTS\nDIMENSIONS 3 2 4\nORIGIN 1 1 1\nSPACING 1 2 3", 36),
        (
            "RECTILINEAR_GRID\nDIMENSIONS 3 1 2\nX_COORDINATES 3 float\n0 1 5\n"
            "Y_COORDINATES 1 float\n7\nZ_COORDINATES 2 float\n0 2",
            10,
        ),
        ("STRUCTURED_GRID\nDIMENSIONS 2 2 1\nPOINTS 4 float\n0 0 0 2 0 0 0 1 0 1 1 0", 1.5),
        (
            "POLYDATA\nFIELD a 1\nt 1 1 int\n0\n"
            "POINTS 3 int\n0 0 0 1 0 0 0 4 0\nPOLYGONS 1 4\n3 0 1 2",
            2,
        ),
    ],
)
def test_other_legacy_datasets(tmp_path, dataset, volume):
    content = f"# vtk DataFile Version 2.0\ntitle\nASCII\nDATASET {dataset}\n"
    assert read(tmp_path, "a.vtk", content).volume == pytest.approx(volume)


@QUICK
@given(
    st.integers(0, 99),
    st.sampled_from([2, 3]),
    st.sampled_from(["vtk42 vtk", "vtk51 vtk", "vtu vtu", "gmsh22 msh", "gmsh msh"]),
    st.booleans(),
)
def test_random_meshes_come_back(tmp_path_factory, seed, dimension, kind, binary):
    from scipy.spatial import Delaunay

    points = np.random.default_rng(seed).random((12, dimension))
    mesh, (name, suffix) = gt.Mesh(points, Delaunay(points).simplices), kind.split()
    path = tmp_path_factory.getbasetemp() / f"a.{suffix}"
    cells = {"triangle" if dimension == 2 else "tetra": mesh.cells}
    padded = np.pad(points, ((0, 0), (0, 3 - dimension)))
    meshio.write_points_cells(path, padded, cells, file_format=name, binary=binary)
    back = gt.Mesh.read(path)
    np.testing.assert_allclose(back.points, points, atol=1e-10)
    np.testing.assert_array_equal(back.cells, mesh.cells)


def part(points=SQUARE[:, :2], kind="CPE4R", name="Tile"):
    nodes = "".join(f"{10 * k}, {', '.join(map(str, p))}\n" for k, p in enumerate(points, 1))
    labels = [str(10 * k) for k in range(1, len(points) + 1)]
    element = ", ".join(["1", *labels[:15]]) + (",\n" + ", ".join(labels[15:])) * (len(labels) > 15)
    return f"*Part, name={name}\n*Node\n{nodes}*Element, type={kind}\n{element}\n*End Part\n"


def assembly(*placements):
    instances = "".join(
        f"*Instance, name=T{k},\n part=tile\n{placement}\n*End Instance\n"
        for k, placement in enumerate(placements)
    )
    point = "*Node\n1, 9., 9., 9.\n*Element, type=MASS\n1, T0.10\n"
    return f"** ASSEMBLY\n*Assembly, name=A\n{instances}{point}*End Assembly\n*Node Output\nU\n"


@QUICK
@given(st.lists(st.integers(0, 3), min_size=1, max_size=4))
def test_instances_are_moved_and_then_turned(tmp_path_factory, turns):
    """Each tile is turned about its own middle, so together they make a strip."""
    placements = [f"{k}, 0, 0\n{k}.5, .5, 0, {k}.5, .5, 1, {90 * n}." for k, n in enumerate(turns)]
    content = part() + part(5 * SQUARE, name="Unused") + assembly(*placements)
    mesh = read(tmp_path_factory.getbasetemp(), "a.inp", content)
    assert size(mesh) == (len(turns), 2 * len(turns) + 2)
    np.testing.assert_allclose(mesh.bounds, [[0, 0], [len(turns), 1]], atol=1e-12)


def test_the_sense_of_a_turn_and_of_a_local_system(tmp_path):
    turned = part() + assembly("1, 0\n0, 0, 0, 0, 0, 1, 90")
    local = part().replace("*Node", "*System\n0, 1, 0, 0, 2, 0\n*Node")
    for content in (turned, local):
        bounds = read(tmp_path, "a.inp", content).bounds
        np.testing.assert_allclose(bounds, [[-1, 1], [0, 2]], atol=1e-12)


def test_a_mesh_inside_its_instance_and_in_an_included_file(tmp_path):
    (tmp_path / "mesh.inc").write_text("\n".join(part().upper().splitlines()[1:-1]))
    content = "*Part, name=Tile\n*End Part\n" + assembly("1.D0, 0\n*Include, input=mesh.inc")
    np.testing.assert_array_equal(read(tmp_path, "a.inp", content).bounds, [[1, 0], [2, 1]])


MIDDLES = (SQUARE + np.roll(SQUARE, -1, axis=0)) / 2
WEDGE = CUBE[[0, 1, 2, 4, 5, 6]]


@pytest.mark.parametrize(
    ("kinds", "points", "volume"),
    [
        ("CPE4 CPS4R CPE4RH CAX4I DC2D4 AC2D4R S4R5 M3D4R CPEG4", SQUARE, 1),
        ("CPE8R CPS8 DC2D8 S8R", [*SQUARE, *MIDDLES], 1),
        ("CPE3 CPE3H S3R STRI3 DC2D3", SQUARE[:3], 0.5),
        ("CPE6M STRI65", [*SQUARE[:3], *MIDDLES[:2], [0.5, 0.5, 0]], 0.5),
        ("C3D8R C3D8I DC3D8 SC8R", CUBE, 1),
        ("C3D20R", [*CUBE, *CUBE, *SQUARE], 1),
        ("C3D15", [*WEDGE, *WEDGE, *WEDGE[:3]], 0.5),
        ("C3D5", CUBE[:5], 1 / 3),
        ("B22 T2D3", [[0, 0], [1, 0], [2, 0]], 2),
        ("B21 B23 T2D2", [[0, 0], [2, 0]], 2),
    ],
)
def test_abaqus_elements(tmp_path, kinds, points, volume):
    tool = part(SQUARE + 5, "R3D4", "Tool")
    for kind in kinds.split():
        assert read(tmp_path, "a.inp", part(points, kind) + tool).volume == pytest.approx(volume)


@pytest.mark.parametrize(
    ("name", "content", "feature"),
    [
        ("a.inp", part(kind="CINPE4"), "CINPE4"),
        ("a.inp", part() + "*NGEN\n1, 9", "NGEN"),
        ("a.inp", part().replace("1.0", "<w>"), "PARAMETER"),
        ("a.inp", "*Include, input=a.inp", "includes itself"),
        ("a.inp", part()[:-10], "cut short"),
        ("a.vtu", vtu([(CUBE, 42, [range(8)])]), "polyhedron"),
        ("a.vtu", vtu([(CUBE, 12, [range(8)])], "raw", True).replace(b"ZLib", b"LZ4"), "LZ4"),
        ("a.msh", "$MeshFormat\n3 0 8\n$EndMeshFormat\n", "format 3"),
        ("a.msh", "$NOD\n0\n$ENDNOD\n", "format 1"),
        ("a.vti", '<VTKFile type="ImageData"/>', "ImageData"),
        ("a.mesh", "MeshVersionFormatted 2\nDimension 2\nTrianglesP2\n0\nEnd\n", "high-order"),
        ("a.msh", "$MeshFormat\n2.2 0 8\n$Elements\n1\n1 42 0\n$EndElements\n", "type 42"),
        ("a.vtk", "#\n\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 999 999 999\n", "limit"),
        (
            "a.vtu",
            vtu([(CUBE, 12, [range(8)])], "raw", True).replace(b"\x18\0\0\0", b"\0\0\0\x70"),
            "limit",
        ),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_the_cause_is_named_and_the_file_is_not_called_damaged(tmp_path, name, content, feature):
    with pytest.raises(gt.InputError, match=feature) as error:
        read(tmp_path, name, content)
    assert "damaged" not in str(error.value).replace(str(tmp_path), "")


def test_an_element_goes_on_after_a_full_line(tmp_path):
    corners = [(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (0, 1))]
    nodes = "".join(f"{k}, {x}, {y}, {z}\n" for k, (x, y, z) in enumerate(corners, 1))
    wedge = "1, 1, 2, 3, 4, 5, 6, " + "1, " * 9 + "\n1, 1, 1\n"
    mesh = read(tmp_path, "a.inp", f"*Node\n{nodes}*Element, type=C3D6\n{wedge}")
    assert mesh.volume == pytest.approx(0.5)


def test_a_cell_that_meshio_lacks_is_named(tmp_path):
    text = "GRID,1,,0.,0.,0.\n" + "CPYRA,1,1,1,1,1,1,1,1,+\n+,1,1,1,1,1,1,1\n"
    with pytest.raises(gt.InputError, match="it uses cells of type pyramid13"):
        read(tmp_path, "a.bdf", f"BEGIN BULK\n{text}ENDDATA\n")


@pytest.mark.parametrize("order", [1, 2, -2, 3, -3, 4, -4, 5, -5])
def test_files_from_gmsh_itself(tmp_path, order):
    """Every kind of solid cell up to order 2. Above it, Gmsh aborts on wedges."""
    mixed = (
        "b[] = Extrude {0, -1, 0} {Curve{1}; Layers{1};};\n"
        "c[] = Extrude {0, 0, 1} {Surface{a[1], b[1]}; Layers{1}; Recombine;};\n"
        "Extrude {0, 0, 1} {Surface{c[0]};}\n"
    )
    apart = (
        "Extrude {0, 0, 1} {Surface{a[1]}; Layers{1}; Recombine;}\n"
        "b[] = Extrude {0, -1, 0} {Curve{1};}; Extrude {0, 0, -2} {Surface{b[1]};}\n"
    )
    (tmp_path / "a.geo").write_text(
        "Point(1) = {0, 0, 0}; Extrude {1, 0, 0} {Point{1}; Layers{1};}\n"
        "a[] = Extrude {0, 1, 0} {Curve{1}; Layers{1}; Recombine;};\n"
        f"{mixed if abs(order) < 3 else apart}"
        "Mesh.MeshSizeMin = 1; Mesh.SaveParametric = 1;\n"
        f"Mesh.ElementOrder = {abs(order)}; Mesh.SecondOrderIncomplete = {int(order < 0)};\n"
    )
    kinds = [(2.2, 0), (2.2, 1), (4.0, 0), (4.1, 0), (4.1, 1)]
    paths = [tmp_path / f"{version}-{binary}.msh" for version, binary in kinds]
    with gmsh_session() as gmsh:
        gmsh.open(str(tmp_path / "a.geo"))
        gmsh.model.mesh.generate(3)
        assert len(gmsh.model.mesh.getElementTypes(3)) == (4 if abs(order) < 3 else 2)
        for (version, binary), path in zip(kinds, paths, strict=True):
            gmsh.option.setNumber("Mesh.MshFileVersion", version)
            gmsh.option.setNumber("Mesh.Binary", binary)
            gmsh.write(str(path))
    assert [gt.Mesh.read(path).volume for path in paths] == pytest.approx([3] * len(paths))


@settings(QUICK, max_examples=150)
@given(st.sampled_from(["a.inp", "a.vtu"]), st.floats(0, 1), st.text("019 ,-.*<\n", max_size=3))
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, name, where, patch):
    warnings.simplefilter("ignore")
    text = (
        part() + assembly("", "1, 0") if name == "a.inp" else vtu([(CUBE, 12, [range(8)])]).decode()
    )
    start = int(where * len(text))
    try:
        mesh = read(tmp_path_factory.getbasetemp(), name, text[:start] + patch + text[start + 2 :])
    except gt.InputError as error:
        assert name in str(error)
    else:
        assert mesh.volume > 0

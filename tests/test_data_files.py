import importlib.util
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from toy_data import assert_same, scattered, sines

import greentoolbox as gt
from greentoolbox.data.dataset import Reference
from greentoolbox.data.expression import Expression

FIXTURES = Path(__file__).parent / "fixtures"
X, Y, F, U = sines()
CLEAN = gt.Dataset(X, Y, F, U)
LAPLACE = "x*(1-y)*(x<=y) + y*(1-x)*(x>y)"
MATLAB = {"X": X[:, None], "Y": Y[:, None], "F": F.T, "U": U.T}
SQUARE = gt.Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])


def save_v73(path, variables):
    """HDF5 behind a 512-byte header, with axes reversed and text as UTF-16, as MATLAB writes it."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            kind = "char" if isinstance(value, str) else "double"
            if kind == "char":
                value = np.array([[ord(letter) for letter in value]], dtype="u2")
            elif np.iscomplexobj(value):
                value = np.rec.fromarrays([value.real, value.imag], names="real,imag")
            file.create_dataset(name, data=value.T).attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(
    st.sampled_from(["npz", "MAT", "csv", "tsv"]),
    st.tuples(*[st.integers(1, 3)] * 3, st.booleans(), st.booleans()),
)
def test_every_format_gives_back_the_same_numbers(tmp_path_factory, suffix, kind):
    data, path = scattered(*kind), tmp_path_factory.mktemp("data") / f"data.{suffix}"
    data.save(path)
    loaded = gt.load_dataset(path)
    assert_same(data, loaded)
    assert loaded.reference is None


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_region_and_reference_survive(tmp_path, suffix):
    path = tmp_path / f"data.{suffix}"
    exact = np.arange(14.0).reshape(7, 2)
    scattered(2, 2, 2, mesh=SQUARE, reference=Reference(homogeneous=exact)).save(path)
    loaded = gt.load_dataset(path)
    np.testing.assert_array_equal(loaded.mesh.points, SQUARE.points)
    np.testing.assert_array_equal(loaded.mesh.cells, SQUARE.cells)
    np.testing.assert_array_equal(loaded.reference.homogeneous, exact)
    replace(CLEAN, reference=Reference("closed-form", Expression(LAPLACE))).save(path)
    assert gt.load_dataset(path).reference.green(0.25, 0.5) == 0.125


@pytest.mark.parametrize("suffix", ["npz", "mat", "csv"])
def test_files_of_format_1_still_load(suffix):
    data = gt.load_dataset(FIXTURES / f"dataset-1.{suffix}")
    for name in "xyfu":
        np.testing.assert_allclose(getattr(data, name), getattr(CLEAN, name), atol=1e-14)
    if suffix != "csv":
        assert data.mesh.volume == 1
        assert data.reference.green(0.25, 0.5) == 0.125
        np.testing.assert_allclose(data.reference.homogeneous, 1 + X)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: scipy.io.savemat(path, MATLAB, format="4"),
        lambda path: scipy.io.savemat(path, MATLAB, do_compression=True),
        lambda path: scipy.io.savemat(path, {"x": X, "y": Y, "f": F, "u": U}),
        lambda path: scipy.io.savemat(path, MATLAB | {"x": 3, "notes": {"who": "lab"}}),
        lambda path: scipy.io.savemat(path, MATLAB | {"F": scipy.sparse.csc_array(F.T)}),
        lambda path: scipy.io.savemat(path, MATLAB | {"ExactGreen": "0", "U_hom": []}),
        lambda path: save_v73(path, MATLAB),
    ],
    ids=["v4", "v7", "numpy-style", "workspace", "sparse", "placeholders", "v7.3"],
)
def test_mat_versions_and_habits(tmp_path, write):
    write(tmp_path / "data.mat")
    loaded = gt.load_dataset(tmp_path / "data.mat")
    assert_same(CLEAN, loaded)
    assert loaded.reference is None


def test_v73_text_and_complex_systems(tmp_path):
    path, data = tmp_path / "data.mat", scattered(2, 2, 3, complex_valued=True)
    fields = {"F": data.f.swapaxes(0, 1), "U": data.u.swapaxes(0, 1)}
    save_v73(path, {"X": data.x, "Y": data.y} | fields)
    assert_same(data, gt.load_dataset(path))
    save_v73(path, MATLAB | {"ExactGreen": LAPLACE})
    assert gt.load_dataset(path).reference.green(0.25, 0.5) == 0.125


OCTAVE = """# Created by Octave
# name: X
# type: double_range
# base, limit, increment
0 1 0.5

# name: Y
# type: matrix
# rows: 1
# columns: 3
 0 0.25 1

# name: F
# type: matrix
# ndims: 3
 3 2 1
 1\n 2\n 3\n 4\n 5\n 6

# name: U
# type: complex matrix
# rows: 3
# columns: 2
 (1,2) (3,4)
 (NA,0) (7,8)
 (9,10) (11,12)
"""


def test_octave_text(tmp_path):
    path = tmp_path / "data.mat"
    path.write_text(OCTAVE)
    u = [[1 + 2j, np.nan, 9 + 10j], [3 + 4j, 7 + 8j, 11 + 12j]]
    expected = gt.Dataset([0, 0.5, 1], [0, 0.25, 1], [[1, 2, 3], [4, 5, 6]], u)
    assert_same(expected, gt.load_dataset(path))
    path.write_text(OCTAVE.replace("complex matrix", "object"))
    with pytest.raises(gt.InputError, match=r"U \(a MATLAB object\)"):
        gt.load_dataset(path)


def test_homogeneous_solution_on_the_plotting_grid(tmp_path):
    data, first, second = scattered(2), np.linspace(0, 1, 4), np.linspace(0, 1, 6)
    grid = {"XG": first, "YG": second, "U_hom": (first[:, None] + 2 * second).reshape(-1, 1)}
    scipy.io.savemat(
        tmp_path / "a.mat", {"X": data.x, "Y": data.y, "F": data.f.T, "U": data.u.T} | grid
    )
    np.testing.assert_allclose(
        gt.load_dataset(tmp_path / "a.mat").reference.homogeneous, data.x @ [1, 2]
    )


@pytest.mark.parametrize("suffix", ["npz", "mat", "v73.mat", "csv"])
def test_empty_and_truncated_files(tmp_path, suffix):
    path = tmp_path / f"data.{suffix}"
    save_v73(path, MATLAB) if suffix == "v73.mat" else CLEAN.save(path)
    whole = path.read_bytes()
    for length in (0, 3, 100, 150, 700, 1000):
        path.write_bytes(whole[:length])
        with pytest.raises(
            gt.InputError, match=r"data\..*(empty|truncated|missing|no data|no u column)"
        ):
            gt.load_dataset(path)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"u": None}, "variable u is missing"),
        ({"u": np.array([{}], dtype=object)}, "never loaded"),
        ({"u": np.array("text")}, "array of numbers"),
        ({"dataset_format": 99}, "Upgrade"),
        ({"ExactGreen": "print(x)"}, "not allowed"),
        ({"ExactGreen": 1.5}, "one line of text"),
        ({"U_hom": np.ones(4)}, "U_hom has shape"),
        ({"u_hom": X, "U_HOM": X}, "Keep one"),
        ({"mesh_points": [0, 1]}, "both mesh_points and mesh_cells"),
        ({"mesh_points": [0, 1], "mesh_cells": [[1, 2]]}, "from 0 to 1"),
    ],
)
def test_bad_variables(tmp_path, change, cause):
    arrays = {"x": X, "y": Y, "f": F, "u": U} | change
    np.savez(tmp_path / "data.npz", **{k: v for k, v in arrays.items() if v is not None})
    with pytest.raises(gt.InputError, match=cause):
        gt.load_dataset(tmp_path / "data.npz")


def test_bad_paths_and_containers(tmp_path):
    (tmp_path / "data.xls").write_text("x")
    scipy.io.savemat(tmp_path / "cell.mat", MATLAB | {"U": np.array([U, 1], dtype=object)})
    for name, cause in (
        ("absent.mat", "does not exist"),
        (".", "not a file"),
        ("data.xls", "not supported"),
        ("cell.mat", "MATLAB cell"),
    ):
        with pytest.raises(gt.InputError, match=cause):
            gt.load_dataset(tmp_path / name)


def test_a_huge_array_is_refused_before_it_is_read(tmp_path):
    header = {"descr": "<f8", "fortran_order": False, "shape": (100_000, 100_000)}
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive, archive.open("f.npy", "w") as file:
        np.lib.format.write_array_header_1_0(file, header)
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file.create_dataset("F", shape=header["shape"], dtype=float, chunks=True)
    for name in ("a.npz", "a.mat"):
        with pytest.raises(gt.InputError, match=r"80\.0 GB"):
            gt.load_dataset(tmp_path / name)


def test_the_published_datasets_load_as_they_are(shared):
    paths = [*(shared / "greenlearning").glob("*.mat"), shared / "poisson_disk.mat"]
    assert len(paths) == 25
    for path in paths:
        data, raw = gt.load_dataset(path), scipy.io.loadmat(path)
        np.testing.assert_array_equal(data.u, raw["U"].swapaxes(0, 1))
        assert (data.reference.green is not None) == ("ExactGreen" in raw)
        assert_same(data, gt.Dataset(raw["X"], raw["Y"], raw["F"], raw["U"]))


LOADER = """
import importlib.util, sys, types
# Bare packages in place of GreenLearning's own, whose __init__ files import its plotting code.
root = importlib.util.find_spec("greenlearning").submodule_search_locations[0]
for name, path in (("greenlearning", root), ("greenlearning.utils", root + "/utils")):
    sys.modules[name] = types.ModuleType(name)
    sys.modules[name].__path__ = [path]
tf = type("tf", (), dict.fromkeys(["float16", "float32", "float64"]))
sys.modules["greenlearning.utils.backend"] = types.SimpleNamespace(tf=tf)
from greenlearning.utils.load_data import load_data
for name, d, c in (("line", 1, 1), ("plane", 2, 2)):
    network = types.SimpleNamespace(activation_name="rational", layers=[2 * d])
    model = types.SimpleNamespace(G_network=[[network]], n_output=c, n_input=c)
    load_data(model, "./", name)
    print(model.u.shape, model.f.shape, model.U_hom.shape)
"""


@pytest.mark.skipif(not importlib.util.find_spec("greenlearning"), reason="needs GreenLearning")
def test_greenlearning_reads_our_mat_files(tmp_path):
    CLEAN.save(tmp_path / "line.mat")
    scattered(2, 2, 2, mesh=SQUARE).save(tmp_path / "plane.mat")
    done = subprocess.run(
        [sys.executable, "-c", LOADER], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "(9, 6, 1) (12, 6, 1) (9, 1)\n(7, 5, 2) (11, 5, 2) (7, 2)\n", done.stderr

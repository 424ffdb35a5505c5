"""Whole MATLAB and Octave workspaces, and `use`."""

import shutil
import struct
import subprocess
import warnings
import zlib

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from toy_data import assert_same, sines, suggested

import greentoolbox as gt

X, Y, F, U = sines()
CLEAN = gt.Dataset(X, Y, F, U)
DATA = {"X": X[:, None], "Y": Y[:, None], "F": F.T, "U": U.T}
OTHER = DATA | {"U": 2 * U.T}
pytestmark = pytest.mark.filterwarnings("error")


def for_scipy(value):
    if isinstance(value, dict):
        return {name: for_scipy(member) for name, member in value.items()}
    if not isinstance(value, list):
        return value
    cell = np.empty((1, len(value)), object)
    for k, member in enumerate(value):
        cell[0, k] = for_scipy(member)
    return cell


def save_v7(path, variables):
    scipy.io.savemat(path, for_scipy(variables), do_compression=True)


def save_v6(path, variables):
    scipy.io.savemat(path, for_scipy(variables))


def as_text(name, value):
    """A tuple of variables stands for a function handle that has captured them."""
    if isinstance(value, str):
        kind, body = "string", f"# elements: 1\n# length: {len(value.encode())}\n{value}\n"
    elif isinstance(value, np.ndarray):
        kind, body = "matrix", "# rows: {}\n# columns: {}\n".format(*value.shape)
        body += "".join(" " + " ".join(map(repr, row)) + "\n" for row in value.tolist())
    elif isinstance(value, list):
        kind, body = "cell", f"# rows: 1\n# columns: {len(value)}\n"
        body += "".join(as_text("<cell-element>", member) for member in value)
    else:
        handle = isinstance(value, tuple)
        kind = "function handle" if handle else "scalar struct"
        body = "@<anonymous>\n@(j) U (:, j)\n" if handle else "# ndims: 2\n 1 1\n"
        body += f"# length: {len(value)}\n" + "".join(as_text(*m) for m in dict(value).items())
    return f"# name: {name}\n# type: {kind}\n{body}\n\n"


def save_text(path, variables):
    text = "# Created by Octave\n" + "".join(as_text(*item) for item in variables.items())
    path.write_bytes(text.encode())


def save_v73(path, variables):
    def put(group, name, value):
        if isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for field, member in value.items():
                put(item, field, member)
        elif isinstance(value, list):
            pool = group.file.require_group("#refs#")
            references = [put(pool, str(next(count)), member).ref for member in value]
            item, kind = group.create_dataset(name, (len(value), 1), h5py.ref_dtype), "cell"
            for k, reference in enumerate(references):
                item[k, 0] = reference
        else:
            kind = "char" if isinstance(value, str) else "double"
            values = np.array([[*map(ord, value)]], "u2") if kind == "char" else value
            item = group.create_dataset(name, data=values.T)
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    count = iter(range(10**6))
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)


def load(folder, variables, save=save_v7, **use):
    save(folder / "data.mat", variables)
    return gt.load_dataset(folder / "data.mat", use=use)


WRITERS = [save_v6, save_v7, save_v73, save_text]
LEAVES = st.sampled_from(["é", "a\n# name: U\n# type: scalar\n1\n", np.ones((1, 1)), np.eye(3)])
CLUTTER = st.recursive(
    LEAVES,
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["X", "U", "f", "gain"]), inner, min_size=1, max_size=3)
    ),
    max_leaves=6,
)


@settings(derandomize=True, deadline=None, database=None, max_examples=120)
@given(
    st.sampled_from(WRITERS),
    st.dictionaries(st.sampled_from(["rig", "x", "y", "notes", "t", "z"]), CLUTTER),
    st.lists(st.sampled_from(["run", "lab"]), max_size=2),
    st.randoms(),
)
def test_the_data_are_found_in_any_workspace(tmp_path_factory, save, clutter, inside, random):
    warnings.filterwarnings("ignore", ".*was read, and")
    variables = DATA
    for name in inside:
        variables = {name: variables}
    items = list((clutter | variables).items())
    random.shuffle(items)
    assert_same(CLEAN, load(tmp_path_factory.getbasetemp(), dict(items), save))


@pytest.mark.parametrize("first", [True, False])
def test_what_a_handle_captured_is_no_variable(tmp_path, first):
    handles = {"show": (("U", 0 * U.T), ("inner", (("F", F),))), "box": [(("X", Y[:, None]),)]}
    assert_same(CLEAN, load(tmp_path, handles | DATA if first else DATA | handles, save_text))
    with pytest.raises(gt.InputError, match="U is missing"):
        load(tmp_path, {k: DATA[k] for k in "XYF"} | handles, save_text)


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def append_compressed(path, matrix):
    packed = zlib.compress(matrix)
    path.write_bytes(path.read_bytes() + struct.pack("<II", 15, len(packed)) + packed)


def test_tables_strings_and_dates_do_no_harm(tmp_path):
    path = tmp_path / "data.mat"
    save_v7(path, DATA)
    for name, kind in ((b"u", b"table"), (b"who", b"string"), (b"when", b"datetime")):
        labels = element(1, name) + element(1, b"MCOS") + element(1, kind)
        append_compressed(path, element(14, element(6, struct.pack("<II", 17, 0)) + labels))
    assert_same(CLEAN, gt.load_dataset(path))
    with pytest.raises(gt.InputError, match=r"(?s)u is a MATLAB table.*writetable"):
        gt.load_dataset(path, use={"u": "u"})


@pytest.mark.parametrize("save", WRITERS)
def test_two_datasets_in_one_file(tmp_path, save):
    with pytest.raises(gt.InputError, match=r"Both a\.U and b\.U .* --use u=a\.U or --use u=b\.U"):
        load(tmp_path, {"a": OTHER, "b": DATA}, save)
    with pytest.warns(UserWarning, match="was read"):
        assert_same(CLEAN, load(tmp_path, {"a": OTHER, "b": DATA}, save, u="b.U"))
    with pytest.warns(UserWarning, match="was read"):
        assert_same(CLEAN, load(tmp_path, DATA | {"old": OTHER}, save))


def test_points_and_pairs_in_different_structs(tmp_path):
    rig, run = {k: DATA[k] for k in "XY"}, {k: DATA[k] for k in "FU"}
    assert_same(CLEAN, load(tmp_path, {"rig": rig, "run": run, "f": np.ones((1, 1))}))


def test_an_exact_name_wins_and_the_other_is_mentioned(tmp_path):
    with pytest.warns(UserWarning, match="U was read, and u was not"):
        assert_same(CLEAN, load(tmp_path, {"u": 2 * U.T} | DATA))


@pytest.mark.parametrize("save", WRITERS)
def test_a_cell_for_each_pair(tmp_path, save):
    cells = {"F": [f[:, None] for f in F], "U": [u[None] for u in U]}
    assert_same(CLEAN, load(tmp_path, DATA | cells, save))
    cells["U"] = [u[None, k:] for k, u in enumerate(U)]
    with pytest.raises(gt.InputError, match="several lengths"):
        load(tmp_path, DATA | cells, save)
    data = load(tmp_path, DATA | cells | {"X": [X[None, k:] for k in range(len(U))]}, save)
    np.testing.assert_array_equal(data.u, np.where(np.triu(U) == 0, np.nan, U))


@pytest.mark.parametrize("save", WRITERS)
def test_the_message_gives_the_use_that_reads_the_file(tmp_path, save):
    own = dict(zip(["pos", "loadpos", "loads", "deflection"], DATA.values(), strict=True))
    with pytest.raises(gt.InputError, match=r"loads \(12 × 6\).* who \(text\)") as error:
        load(tmp_path, own | {"who": "me"}, save)
    assert_same(CLEAN, load(tmp_path, own, save, **suggested(error)[0]))


def test_names_that_say_nothing_give_both_readings(tmp_path):
    own = dict(zip("abcd", DATA.values(), strict=True))
    with pytest.raises(gt.InputError) as error:
        load(tmp_path, own)
    assert sorted("".join(use.values()) for use in suggested(error)) == ["abcd", "badc"]


def test_one_set_of_points_and_separate_coordinates(tmp_path):
    with pytest.raises(gt.InputError, match=r"--use y=X$"):
        load(tmp_path, {"X": Y[:, None], "F": F.T, "U": F.T})
    plane = {"a": Y[None], "b": Y[None] ** 2, "F": F.T, "U": F.T}
    data = load(tmp_path, plane, x="a, b", y=["a", "b"])
    np.testing.assert_array_equal(data.x, np.c_[Y, Y**2])


@pytest.mark.parametrize(
    ("use", "cause"),
    [
        ({"v": "U"}, "no role 'v'"),
        ({"u": "V"}, r"no variable V.* holds X \(9 × 1\)"),
        ({"u": 3}, "Give the name"),
        ({"sheet": "A"}, "does not apply"),
        ({"x": "X,Y"}, "differ in size"),
        ("u=U", "Give a dictionary"),
    ],
)
def test_bad_use(tmp_path, use, cause):
    save_v7(tmp_path / "data.mat", DATA)
    with pytest.raises(gt.InputError, match=cause):
        gt.load_dataset(tmp_path / "data.mat", use=use)


def test_plain_hdf5_has_its_pairs_first_and_links_are_not_followed(tmp_path):
    with h5py.File(tmp_path / "data.h5", "w") as file:
        file.update({"run/x": X, "run/y": Y, "run/f": F, "run/u": U, "who": "me"})
        file["run/again"] = file["run"]
        file["u"] = h5py.ExternalLink("other.h5", "u")
    with pytest.raises(gt.InputError, match="link to data elsewhere"):
        gt.load_dataset(tmp_path / "data.h5", use={"u": "u"})
    assert_same(CLEAN, gt.load_dataset(tmp_path / "data.h5"))


def test_a_huge_field_is_refused_from_its_header_and_harmless_if_unused(tmp_path):
    def matrix(kind, shape, name, rest=b""):
        flags, sizes = struct.pack("<II", kind, 0), struct.pack("<ii", *shape)
        return element(14, element(6, flags) + element(5, sizes) + element(1, name) + rest)

    fields = element(5, struct.pack("<i", 8)) + element(1, b"big".ljust(8, b"\0"))
    path = tmp_path / "data.mat"
    save_v7(path, DATA)
    append_compressed(path, matrix(2, (1, 1), b"s", fields + matrix(6, (10**5, 10**5), b"")))
    text = tmp_path / "data.txt"
    save_text(text, DATA)
    with text.open("a") as file:
        file.write("# name: big\n# type: diagonal matrix\n# rows: 100000\n# columns: 100000\n")
    for each in (path, text):
        assert_same(CLEAN, gt.load_dataset(each))
        with pytest.raises(gt.InputError, match=r"80\.0 GB"):
            gt.load_dataset(each, use={"u": "big"})


@settings(derandomize=True, deadline=None, database=None, max_examples=200)
@given(st.sampled_from([save_v6, save_v7, save_text]), st.floats(0, 1), st.binary(max_size=3))
def test_any_damage_gives_a_dataset_or_an_input_error(tmp_path_factory, save, where, patch):
    warnings.simplefilter("ignore")
    path = tmp_path_factory.getbasetemp() / "damaged.mat"
    save(path, {"notes": ["a", {"b": np.eye(2)}], "s": DATA})
    content = path.read_bytes()
    start = int(where * len(content))
    path.write_bytes(content[:start] + patch + content[start + len(patch) :])
    try:
        data = gt.load_dataset(path)
    except gt.InputError as error:
        assert "damaged.mat" in str(error)
    else:
        assert save is not save_v7 or np.array_equal(data.u, U)  # Only v7 has checksums.


@pytest.mark.parametrize("suffix", ["mat", "npz"])
@pytest.mark.parametrize(("pairs", "points"), [(10_001, 12), (6, 20_001)])
def test_too_many_pairs_or_points_are_refused_unread(tmp_path, monkeypatch, suffix, pairs, points):
    arrays = {"x": X, "y": np.arange(points), "f": np.zeros((pairs, points)), "u": U}
    path = tmp_path / f"data.{suffix}"
    np.savez_compressed(path, **arrays) if suffix == "npz" else save_v7(path, arrays)
    monkeypatch.delattr("greentoolbox.formats.workspace.Workspace.read")
    with pytest.raises(gt.InputError, match=r"0,001 .*the limit"):
        gt.load_dataset(path)


def test_valid_files_that_are_not_read_are_not_called_damaged(tmp_path):
    np.savetxt(tmp_path / "a.mat", U)
    (tmp_path / "b.mat").write_bytes(b"Octave-1-L\0")
    with h5py.File(tmp_path / "c.h5", "w") as file:
        file.update(x=X, y=Y, f=F)
        u = file.create_dataset("u", U.shape, "f8", compression=32001, allow_unknown_filter=True)
        u.id.write_direct_chunk((0, 0), b"packed")
    for name, feature in {"a.mat": "-ascii", "b.mat": "own binary", "c.h5": "filter"}.items():
        with pytest.raises(gt.InputError, match=feature):
            gt.load_dataset(tmp_path / name)


SCRIPT = r"""
load in.mat
rig.name = 'cantilever'; rig.inner.U = {1, "two"; [3 4], {5}}; rig.pad = ['ab'; 'cd']; rig.e = [];
note = "x\n# name: U\n# type: scalar\n1\n"; span = 0:0.25:1; where = find([1 0 1]); none = {};
small = int8([1 2; 3 4]); flag = true; z = 1 + 2i; empty = struct('a', {}); accent = "é";
for k = 1:6, runs(k).load = F(:, k); runs(k).sag = U(:, k)'; runs(k).who = "me"; end
nest.pad = ['ab'; 'cd']; nest.accent = accent; nest.sags = U; list = num2cell(U, 1);
thin = sparse(F); wave = sparse(F * (1 + i)); ticks = 0:0.125:1; unit = eye(12, 6); few = single(F);
order = [2 3 1 4:12]; turn = eye(12)(:, order); turned = eye(12)(order, :); twelve = [U, -U];
global shared; shared = 1;
save -v6 v6.mat
save -v7 v7.mat
kept = U; U = 0 * U; show = @(j) U(:, j); U = kept; both = {@sin, @(j) show(j) + F};
save -text text.mat
save -hdf5 hdf5.mat
"""


@pytest.fixture(scope="module")
def from_octave(tmp_path_factory):
    if not (octave := shutil.which("octave-cli")):
        pytest.skip("needs Octave")
    folder = tmp_path_factory.mktemp("octave")
    scipy.io.savemat(folder / "in.mat", DATA)
    (folder / "make.m").write_text(SCRIPT, encoding="utf-8")
    subprocess.run([octave, "--norc", "make.m"], cwd=folder, capture_output=True, check=True)
    return folder


@pytest.mark.parametrize("name", ["v6", "v7", "text", "hdf5"])
def test_workspaces_from_octave_itself(from_octave, name):
    def read(**use):
        return gt.load_dataset(from_octave / f"{name}.mat", use=use, point_loads=True)

    for use in (
        {},
        {"f": "runs.load", "u": "runs.sag"},
        {"x": "ticks", "f": "thin", "u": "list"},
        {"u": "sags"},
    ):
        assert_same(CLEAN, read(**use))
    np.testing.assert_array_equal(read(f="wave").f, F * (1 + 1j))
    np.testing.assert_allclose(read(f="few").f, F, atol=1e-6)
    np.testing.assert_array_equal(read(f="unit").f, np.eye(6, 12))
    rows = np.eye(12)[[1, 2, 0, *range(3, 12)]]
    np.testing.assert_array_equal(read(f="turn", u="twelve").f, rows)
    np.testing.assert_array_equal(read(f="turned", u="twelve").f, rows.T)

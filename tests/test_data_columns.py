"""Long tables, extra columns, columns with their own names, and workbooks."""

import csv
import datetime
import warnings
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from toy_data import assert_same, scattered, sines, suggested

import greentoolbox as gt
from greentoolbox.data.solve_inputs import read_forcing

_, X, F, U = sines(sensors=12)
CLEAN = gt.Dataset(X, X, F, U)
NUMBERED = [f"{letter}{k}" for letter in "fu" for k in range(1, 7)]
WIDE = np.c_[X, F.T, U.T].tolist()
LONG = [[k + 1, *row] for k in range(6) for row in np.c_[X, F[k], U[k]].tolist()]
pytestmark = pytest.mark.filterwarnings("error")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def load(folder, header, rows, suffix="csv", **use):
    path, table = folder / f"data.{suffix}", [header, *rows]
    if suffix == "xlsx":
        workbook(path, Data=table)
    else:
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(table)
    return gt.load_dataset(path, use=use)


def assert_close(first, second):
    """openpyxl writes 16 digits."""
    for name in "xyfu":
        np.testing.assert_allclose(getattr(first, name), getattr(second, name), 1e-14, strict=True)


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(
    st.tuples(*[st.integers(1, 3)] * 3),
    st.sampled_from(["csv", "xlsx"]),
    st.sampled_from([str, "run {}".format]),
    st.lists(st.sampled_from(["temperature", "id", "comment", "T"]), unique=True),
    st.integers(0, 99),
)
def test_a_long_table_gives_back_its_pairs(tmp_path_factory, kind, suffix, label, extras, seed):
    warnings.filterwarnings("ignore", ".*ignored")
    data, rng = scattered(*kind), np.random.default_rng(seed)
    x, y, f, u = data.full()
    header = ["pair", *(f"{c}{k + 1}" for c, n in zip("xfu", kind, strict=True) for k in range(n))]
    rows = []
    for k in range(len(f)):
        rows += [[label(k), *p, *v, *[None] * kind[2]] for p, v in zip(y, f[k], strict=True)]
        rows += [[label(k), *p, *[None] * kind[1], *v] for p, v in zip(x, u[k], strict=True)]
    rows = [[None if v != v else v for v in row] + [n] * len(extras) for n, row in enumerate(rows)]
    order = rng.permutation(len(header + extras))
    header, *rows = ([row[k] for k in order] for row in [header + extras, *rows])
    assert_close(data, load(tmp_path_factory.getbasetemp(), header, rows, suffix))


def test_long_rows_in_any_order_and_with_own_sensors(tmp_path):
    rows = [[*row[:3], row[3] if n % 12 // 2 == n // 12 else None] for n, row in enumerate(LONG)]
    data = load(tmp_path, ["Run", "x", "f", "u"], sorted(rows, key=lambda row: (row[1], -row[0])))
    np.testing.assert_array_equal(data.f, F)
    np.testing.assert_array_equal(data.u, np.where(np.eye(6).repeat(2, axis=1), U, np.nan))


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_extra_columns_are_ignored_and_named(tmp_path, suffix):
    rows = [[*row, 20.5, "fine", datetime.date(2020, 1, 1)] for row in WIDE]
    with pytest.warns(UserWarning, match="columns temperature, note and day were ignored"):
        data = load(tmp_path, ["x", *NUMBERED, "temperature", "note", "day"], rows, suffix)
    assert_close(CLEAN, data)


@pytest.mark.parametrize("name", ["y", "f", "U (V)"])
def test_a_constant_column_is_no_coordinate_and_no_pair(tmp_path, name):
    with pytest.warns(UserWarning, match=f"The column {name[0]}.* was ignored"):
        assert_same(CLEAN, load(tmp_path, ["x", *NUMBERED, name], [[*row, 5] for row in WIDE]))


def test_a_blank_pair_is_an_empty_one(tmp_path):
    wide = load(tmp_path, ["x", *NUMBERED, "f7", "u7"], [[*row, "", ""] for row in WIDE])
    long = load(tmp_path, ["pair", "x", "f", "u"], [*LONG, [7, 0.123, "", ""]])
    for data in (wide, long):
        np.testing.assert_array_equal(data.u, np.vstack([U, np.nan * X]))


def test_a_long_table_keeps_a_sensor_that_never_measured(tmp_path):
    rows = [[k, x, f, "" if x == X[3] else u] for k, x, f, u in LONG]
    data = load(tmp_path, ["pair", "x", "f", "u"], rows)
    np.testing.assert_array_equal(data.u, np.where(X[3] == X, np.nan, U))
    assert (data.origin.pair(0), data.origin.sensor(3)) == ("pair 1", "line 5")


@pytest.mark.parametrize(
    ("part", "feature"),
    [("xl/workbook.bin", "binary"), ("xl/workbook.xml", "Strict"), ("content.xml", "OpenDocument")],
)
def test_other_kinds_of_workbook_are_named(tmp_path, part, feature):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as file:
        file.writestr(part, '<workbook xmlns="http://purl.oclc.org/ooxml/spreadsheetml/main"/>')
    with pytest.raises(gt.InputError, match=feature):
        gt.load_dataset(tmp_path / "a.xlsx")


def test_t_as_a_coordinate(tmp_path):
    assert_same(CLEAN, load(tmp_path, ["t (s)", *NUMBERED], WIDE))
    assert_same(CLEAN, load(tmp_path, ["pair", "t", "f", "u"], LONG))
    rows = [[k % 3, k // 3, *row[1:]] for k, row in enumerate(WIDE)]
    np.testing.assert_array_equal(load(tmp_path, ["t", "x", *NUMBERED], rows).x[5], [1, 2])
    with pytest.warns(UserWarning, match="column t was ignored"):
        assert_same(CLEAN, load(tmp_path, ["t", "x", *NUMBERED], [[3, *row] for row in WIDE]))
    with pytest.raises(gt.InputError, match=r"--use x=x,t, .* --use x=x$"):
        load(tmp_path, ["t", "x", *NUMBERED], [[k**2, *row] for k, row in enumerate(WIDE)])


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("header", "rows"),
    [
        (["pos (mm)", *(f"{s} {k}" for s in ("Load", "Sag") for k in range(1, 7))], WIDE),
        (["x", *(f"{s}_{k}" for s in ("f", "deflection") for k in range(6))], WIDE),
        (["trial", "depth", "source", "temperature"], LONG),
        (["beam", "x", "f", "u"], LONG),
    ],
)
def test_the_message_gives_the_use_that_reads_the_table(tmp_path, suffix, header, rows):
    with pytest.raises(gt.InputError, match="The columns are") as error:
        load(tmp_path, header, rows, suffix)
    assert_close(CLEAN, load(tmp_path, header, rows, suffix, **suggested(error)[0]))


def test_columns_by_list_by_pattern_and_with_their_own_points(tmp_path):
    header = ["x", *(f"{k}_in" for k in "abcdef"), *(f"{k}_out" for k in "fedcba")]
    rows = np.c_[X, F.T, U[::-1].T].tolist()
    assert_same(CLEAN, load(tmp_path, header, rows, f="*_in", u="*_out"))
    assert_same(CLEAN, load(tmp_path, header, rows, f=header[1:7], u=header[:6:-1]))
    rows = [[row[0], None, *[None] * 6, *row[7:]] for row in WIDE]
    rows += [[None, *row[:7], *[None] * 6] for row in WIDE]
    with pytest.raises(gt.InputError) as error:
        load(tmp_path, ["x", "y", *NUMBERED], rows)
    assert_same(CLEAN, load(tmp_path, ["x", "y", *NUMBERED], rows, **suggested(error)[0]))


@pytest.mark.parametrize(
    ("header", "rows", "cause"),
    [
        ("pair x f u", LONG[1:], "no finite f for pair 1 at the point of line 13"),
        ("pair x f u", LONG + LONG[:1], "duplicate point, at line 2 and line 74"),
        ("pair x f u", [*LONG, [None, 0, 1, 1]], "Line 74 has no pair"),
        ("run test x f u", [[(r[0] + k % 12) % 6, *r] for k, r in enumerate(LONG)], "run and test"),
        ("run x f1 f2 u1 u2", [r + r[2:] for r in LONG], "could be pairs.* or the components"),
        ("pair x x f u", [r[:2] + r[1:] for r in LONG], "2 columns named x"),
    ],
)
def test_faults_of_long_tables(tmp_path, header, rows, cause):
    with pytest.raises(gt.InputError, match=cause):
        load(tmp_path, header.split(), rows)


def test_a_long_table_is_a_forcing_file(tmp_path):
    load(tmp_path, ["pair", "x", "f", "u"], LONG, "xlsx")
    np.testing.assert_allclose(read_forcing(tmp_path / "data.xlsx", CLEAN).f[..., 0], F)


def test_the_sheet_with_the_data_is_found(tmp_path):
    path, table = tmp_path / "a.xlsx", [["Beam, 3 May"], [], ["x", *NUMBERED], *WIDE]
    notes = [["setting", "value"], ["gain", 3]]
    assert_close(CLEAN, gt.load_dataset(workbook(path, Notes=notes, Empty=[], Data=table)))
    loads, sags = [row[:7] for row in table], [row[:1] + row[7:] for row in table]
    assert_close(CLEAN, gt.load_dataset(workbook(path, Sags=sags, Loads=loads)))
    with pytest.raises(gt.InputError, match="sheets 'A' and 'Day 2'") as error:
        gt.load_dataset(workbook(path, A=table[:-1], **{"Day 2": table}))
    assert_close(CLEAN, gt.load_dataset(path, use=suggested(error)[1]))


def edited(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in members.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(old, new))
    return path


def test_formulas_need_their_results_and_a_wrong_range_cuts_nothing(tmp_path):
    rows = [["x", *NUMBERED], *WIDE[:-1], ["=2-1", *WIDE[-1][1:]]]
    path = workbook(tmp_path / "a.xlsx", Data=rows)
    with pytest.raises(gt.InputError, match="Row 13, column x: it is a formula with no saved"):
        gt.load_dataset(path)
    edited(path, b"2-1</f><v />", b"2-1</f><v>1</v>")
    assert_close(CLEAN, gt.load_dataset(edited(path, b"A1:M13", b"A1:B2")))


def test_a_workbook_is_refused_by_its_unpacked_size(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Data=WIDE)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/worksheets/sheet2.xml", "")
        archive.filelist[-1].file_size = 2 * 10**9
    with pytest.raises(gt.InputError, match=r"unpacks to 2\.0 GB"):
        gt.load_dataset(path)

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from toy_data import assert_same

import greentoolbox as gt

TEXT = """x,f1,f2,u1,u2
0,1.5,-2,0.25,1e-3
0.4,2.5,3,,
0.5,,,,4.75
1,3.5,4,0.75,-6
"""
CLEAN = gt.Dataset(
    x=[0, 0.5, 1],
    y=[0, 0.4, 1],
    f=[[1.5, 2.5, 3.5], [-2, 3, 4]],
    u=[[0.25, np.nan, 0.75], [1e-3, 4.75, -6]],
)
EUROPEAN = TEXT.replace(",", ";").replace(".", ",")
ROWS = [line.split(",") for line in TEXT.splitlines()]


def load(folder, content):
    (folder / "data.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return gt.load_dataset(folder / "data.csv")


def table(rows, delimiter=","):
    return "\n".join(delimiter.join(row) for row in rows)


SAVED_AS = {
    "clean": TEXT,
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": TEXT.encode("utf-16-be"),
    "code page": TEXT.replace("x", "X (µm)").encode("cp1252"),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "european": "sep=;\n" + EUROPEAN,
    "quoted commas": table([[f'"{cell.replace(".", ",")}"' for cell in row] for row in ROWS]),
    "title": "Run 3, u against x and f,,,,\n\n" + TEXT + "# end\n",
    "units row": TEXT.replace("\n", "\nm,N/m2,N/m2,1/s,1/s\n", 1),
    "empty rows": TEXT.replace("\n", "\n,,,,\n\n"),
    "trailing commas": TEXT.replace("\n", ",\n"),
    "padded": TEXT.replace(",", " , ").replace("-2", "−2"),
    "words for missing": table([[cell or "#N/A" for cell in row[::-1]] for row in ROWS]),
    "savetxt": "# " + table([[cell or "nan" for cell in row] for row in ROWS], " "),
    "row numbers": table([[str(k or ""), *row] for k, row in enumerate(ROWS)]),
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_spreadsheet_habits_change_nothing(tmp_path, name):
    assert_same(CLEAN, load(tmp_path, SAVED_AS[name]))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("\n\n", "empty"),
        (TEXT.partition("\n")[0], "no data"),
        (TEXT.partition("\n")[2], "No header"),
        (TEXT[:-8], "Line 5 has 4 cell"),
        (TEXT.replace("2.5", "2,5").replace(",,\n", ",1,2\n"), "Line 3 has 6 cell"),
        (TEXT.replace("2.5", "2.5 N"), "Line 3, column f1: '2.5 N'"),
        (TEXT.replace("2.5", ""), "Line 3 has no finite value for column f1"),
        (TEXT.replace("0.4", "#DIV/0!"), "Line 3, column x"),
        (TEXT.replace("0.4", ""), "Line 3 lacks"),
        (TEXT.replace("u2", "u3"), "f2 but no u2"),
        (TEXT.replace("u2", "u1"), "2 columns named u1"),
        (TEXT.replace("u2", "u"), "clash"),
        (TEXT.replace("u2", "u1_2").replace("f2", "f2_2"), "no column f1_2"),
        (TEXT.replace("u2", "depth"), "no u2 .* u1 and depth"),
        (TEXT.replace("x", "z"), "not a set of coordinates"),
        (EUROPEAN.replace("2,5", "2.500"), "one decimal mark"),
        ('x,f1,f2,u1,u2\n0,"1,200",2,3,4\n1,2,3,4,5', "thousands"),
        (b"PK\x03\x04", "Save it as CSV"),
    ],
)
def test_faults_are_named(tmp_path, content, cause):
    with pytest.raises(gt.InputError, match=cause):
        load(tmp_path, content)


@pytest.mark.parametrize("number", ["1.200,5", "1\xa0200,5", "1200,500"])
def test_thousands_beside_a_decimal_mark(tmp_path, number):
    assert load(tmp_path, EUROPEAN.replace("2,5", number)).f[0, 1] == 1200.5


def test_a_complex_system_in_the_plane(tmp_path):
    rows = [
        "y,x,f1,f2,u1_1,u1_2,u2_1,u2_2",
        "0,0,1,2,1+2i,2,3,4",
        "0,2,3,4,5,6,7,-8i",
        "1,0,5,6,,,,",
    ]
    data = load(tmp_path, "\n".join(rows))
    np.testing.assert_array_equal(data.y, [[0, 0], [2, 0], [0, 1]])
    np.testing.assert_array_equal(data.u, [[[1 + 2j, 2], [5, 6]], [[3, 4], [7, -8j]]])


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(st.integers(0, len(TEXT)), st.integers(0, 4), st.text('0.,;"\n\t\0 xfu_#ji-é', max_size=4))
def test_any_edit_gives_a_dataset_or_an_input_error(tmp_path_factory, start, length, insert):
    try:
        data = load(tmp_path_factory.getbasetemp(), TEXT[:start] + insert + TEXT[start + length :])
    except gt.InputError:
        return
    assert np.isfinite(data.f).all()
    assert data.u.shape[:2] == (len(data.f), len(data.x))

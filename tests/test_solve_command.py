"""The files of `greentoolbox solve`, on −u″ = f, where f = 2 gives u = x(1 − x)."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
from click.testing import CliRunner
from exact_model import ExactModel
from toy_data import scattered, sines

import greentoolbox as gt
from greentoolbox.cli.solve import command
from greentoolbox.data.solve_inputs import read_forcing, read_points

DATA = gt.Dataset(*sines())
TABLE = "x,f\n0,2\n1,2\n0.3,2\n0.6,2\n"


@pytest.fixture
def solve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, operator="laplace", data=DATA):
        monkeypatch.setattr(gt, "load", lambda _: ExactModel(gt.operator(operator), data=data))
        return CliRunner().invoke(command, ["run", *arguments], catch_exceptions=False)

    Path("f.csv").write_text(TABLE)
    return run


def test_each_format_in_and_out(solve):
    y, exact = np.linspace(0, 1, 5), DATA.x * (1 - DATA.x)
    np.savez("f.npz", f=np.full(len(DATA.y), 2))
    scipy.io.savemat("f.mat", {"Y": y, "F": np.outer(y**0, [2, 4])})
    solve("f.csv", "-o", "u.npz")
    solve("f.npz", "-o", "u.csv")
    solve("f.mat", "-o", "u.mat")
    with np.load("u.npz") as file:
        np.testing.assert_allclose(file["u"], exact, atol=1e-9, strict=True)
    table = np.loadtxt("u.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(table, np.c_[DATA.x, exact], atol=1e-9)
    np.testing.assert_allclose(scipy.io.loadmat("u.mat")["U"], np.outer(exact, [1, 2]), atol=1e-9)


def test_points_by_count_or_from_a_file(solve):
    Path("f.csv").write_text(TABLE.replace("f", "f7"))
    Path("points.csv").write_text("x\n0,5\n0,1\n")
    for points, x in (("3", np.array([0, 0.5, 1])), ("points.csv", np.array([0.5, 0.1]))):
        solve("f.csv", "-o", "u.csv", "--points", points, "--force")
        table = np.genfromtxt("u.csv", delimiter=",", names=True)
        np.testing.assert_allclose(table["u7"], x * (1 - x), atol=1e-9)


def test_the_homogeneous_solution_can_be_left_out(solve):
    for flag, ends in (("--homogeneous", [1, -2]), ("--no-homogeneous", [0, 0])):
        solve("f.csv", "-o", "u.npz", "--force", flag, operator="advection-diffusion")
        with np.load("u.npz") as file:
            np.testing.assert_allclose(file["u"][[0, -1]], ends, atol=1e-9)


@pytest.mark.parametrize("suffix", ["csv", "mat", "npz"])
@pytest.mark.parametrize("kind", [(1, 1, 1), (2, 2, 3, True)])
def test_a_dataset_is_a_forcing_file(tmp_path, suffix, kind):
    data = scattered(*kind)
    data.save(tmp_path / f"data.{suffix}")
    forcing = read_forcing(tmp_path / f"data.{suffix}", scattered(*kind, shared=True))
    for got, wanted in zip((forcing.x, forcing.y, forcing.f), data.full(), strict=False):
        np.testing.assert_array_equal(got, wanted)


def test_one_forcing_of_a_system_and_one_point_in_the_plane(tmp_path):
    data = scattered(2, 2, 2)
    np.savez(tmp_path / "f.npz", f=data.f[0].T, x=[0.1, 0.2])
    np.testing.assert_array_equal(read_points(tmp_path / "f.npz", 2), [[0.1, 0.2]])
    np.savez(tmp_path / "f.npz", f=data.f[0].T, x=data.y.T)
    forcing = read_forcing(tmp_path / "f.npz", data)
    np.testing.assert_array_equal(forcing.f, data.f[:1])
    np.testing.assert_array_equal(forcing.x, data.x)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TABLE.replace("0.3,2", "0.3,"), "Line 4 has no forcing"),
        (TABLE.replace("0.3", "0.6"), "duplicate"),
        (TABLE.replace("1,2", "0.1,2"), r"given on \[0, 0.6\]"),
        ("x,f\n0,1\n500,1\n1000,1\n", "same units"),
        ("f\n1\n2\n", "2 rows and no coordinates"),
        ("x1,x2,f\n0,0,1\n1,1,1\n", "model is 1D"),
        ("x,f1_1,f1_2\n0,0,1\n1,1,1\n", "2 component"),
    ],
)
def test_bad_forcing(solve, text, cause):
    Path("f.csv").write_text(text)
    with pytest.raises(gt.InputError, match=cause):
        solve("f.csv", "-o", "u.csv")
    assert not Path("u.csv").exists()


def test_no_file_is_overwritten_unasked(solve):
    with pytest.raises(gt.InputError, match="--force"):
        solve("f.csv", "-o", "f.csv")
    assert Path("f.csv").read_text() == TABLE

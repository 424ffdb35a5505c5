"""`greentoolbox check`, and `--use` on the command line."""

import subprocess
import sys

import meshio
import numpy as np
import pytest
from click.testing import CliRunner
from toy_data import scattered, sines

import greentoolbox as gt
from greentoolbox.cli import main

X, Y = np.linspace(0, 1, 9), np.linspace(0, 2, 30)
F = np.random.default_rng(0).normal(size=(25, 30))
U = F @ np.minimum.outer(Y, X)


@pytest.fixture
def check(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, **arrays):
        np.savez("data.npz", **({"x": X, "y": Y, "f": F, "u": U} | arrays))
        return CliRunner().invoke(main, ["check", *(arguments or ["data.npz"])])

    return run


def test_it_shows_variables_sizes_and_region(check):
    lines = [" ".join(line.split()) for line in check(gain=np.ones(3)).stdout.splitlines()]
    for line in ("f f (25 × 30)", "not used gain (3)", "Pairs 25", "Suspect nothing"):
        assert line in lines
    assert "Region 1D, length 2, in [0, 2], outlined by the points" in lines


@pytest.mark.parametrize(
    ("change", "suspect"),
    [
        (
            {"u": U * np.where(np.arange(25) == 4, 1000, 1)[:, None]},
            "times the usual in pair 5 (index 4)",
        ),
        ({"u": U + 1e4}, "offset"),
        ({"u": np.where(X == 0.5, 0, U)}, "hardly changes at sensor 5 ("),
        ({"u": np.where(X == 0.25, np.nan, np.where(X == 0.5, 0, U))}, "changes at sensor 5 ("),
        ({"u": np.where(X == 0.25, np.nan, U)}, "no measurement for sensor 3 ("),
        ({"f": np.eye(25, 30)}, "--point-loads"),
        ({"f": F[:, :3] @ F[:3]}, "combinations of just 3"),
        ({"f": F[:5], "u": U[:5]}, "only 5 pairs"),
        ({"x": F[0], "y": F[1], "u": F}, "--use x=x,y"),
    ],
)
def test_it_names_what_is_suspect(check, change, suspect):
    assert suspect in check(**change).stdout


def test_a_table_is_described_by_its_own_names(check):
    gt.Dataset(X, Y, F, U * np.where(np.arange(25) == 4, 1000, 1)[:, None]).save("data.csv")
    assert "the usual in column u5." in check("data.csv").stdout


def test_use_and_its_faults(check):
    assert "sag (25 × 9)" in check("data.npz", "--use", "u=sag", sag=2 * U).stdout
    for options in (["--use", "u"], ["--use", "u=u", "--use", "u=f"], ["--use", "u=sag"]):
        result = check("data.npz", *options)
        assert result.exit_code == 2
        assert "--use" in result.stderr


def test_a_mesh_and_points_outside_it(check):
    meshio.write_points_cells(
        "a.vtu", [[0.0, 0, 0], [1, 0, 0], [0, 1, 0]], {"triangle": [[0, 1, 2]]}
    )
    assert "2D, area 0.5" in check("a.vtu").stdout
    scattered(2).save("plane.npz")
    assert "lie outside the region" in check("plane.npz", "--domain", "a.vtu").stdout


def test_it_needs_no_tensorflow(tmp_path):
    scattered(2).save(tmp_path / "data.mat")
    code = (
        "import sys; sys.modules['tensorflow'] = sys.modules['matplotlib'] = None\n"
        "from greentoolbox.cli import main; main()"
    )
    command = [sys.executable, "-c", code, "check", tmp_path / "data.mat"]
    assert b"2D" in subprocess.run(command, capture_output=True, check=True).stdout


def test_fit_takes_use_and_reports_what_was_ignored(tmp_path):
    _, x, f, u = sines(sensors=12)
    header = ",".join(["pos", "humidity", *(f"{c}{k}" for c in "fu" for k in range(6))])
    np.savetxt(tmp_path / "a.csv", np.c_[x, x, f.T, u.T], delimiter=",", header=header, comments="")
    result = gt.fit(tmp_path / "a.csv", use={"x": "pos"}, preset="fast", steps=1)
    assert "The column humidity was ignored." in result.warnings
    assert result.report["settings"]["use"] == {"x": "pos"}
    with pytest.raises(gt.InputError, match="Give a path"):
        gt.fit(result.model.data, use={"x": "pos"})

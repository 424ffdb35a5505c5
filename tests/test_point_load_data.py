"""Point loads in a dataset and its files, and the names of its pairs and sensors."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from click.testing import CliRunner
from toy_data import assert_same, sines

import greentoolbox as gt
from greentoolbox.cli import main
from greentoolbox.data.solve_inputs import read_forcing
from greentoolbox.data.variables import dataset_arrays, dataset_from_arrays
from greentoolbox.learn.settings import Settings
from greentoolbox.pipeline.provenance import identity

FIXTURES = Path(__file__).parent / "fixtures"
X, Y = np.linspace(0, 1, 5), np.array([0.25, 0.5, 1])
LOADS = gt.Dataset(X, Y, 2 * np.eye(3), 2 * np.minimum.outer(Y, X), point_loads=True)


@pytest.mark.parametrize("suffix", ["npz", "mat", "csv"])
def test_point_loads_survive_saving(tmp_path, suffix):
    LOADS.without_reference().save(tmp_path / f"a.{suffix}")
    for path in (tmp_path / f"a.{suffix}", FIXTURES / f"dataset-2.{suffix}"):
        assert_same(loaded := gt.load_dataset(path), LOADS)
        assert loaded.point_loads


@pytest.mark.parametrize("suffix", ["npz", "csv"])
def test_point_loads_are_no_forcing_for_a_model_of_densities(suffix):
    path = FIXTURES / f"dataset-2.{suffix}"
    np.testing.assert_array_equal(read_forcing(path, LOADS).f[..., 0], LOADS.f)
    with pytest.raises(gt.InputError, match="takes a density"):
        read_forcing(path, replace(LOADS, point_loads=False))


def test_only_point_loads_need_the_second_format():
    for flag in (False, True):
        arrays = dataset_arrays(replace(LOADS, point_loads=flag))
        assert arrays["dataset_format"] == 1 + flag
        assert dataset_from_arrays(arrays).point_loads is flag


def test_unmarked_loads_get_a_hint_and_another_checkpoint(tmp_path):
    density = replace(LOADS, point_loads=False)
    assert "--point-loads" in density.origin.notes[0]
    assert replace(density, point_loads=True).origin.notes == []
    assert gt.Dataset(*sines()).origin.notes == []
    assert identity(density, Settings()) != identity(LOADS, Settings())
    density.save(path := tmp_path / "a.csv")
    with pytest.warns(UserWarning, match="--point-loads"):
        assert not gt.load_dataset(path).point_loads
    assert gt.load_dataset(path, point_loads=True).point_loads
    shown = CliRunner().invoke(main, ["check", str(path), "--point-loads"]).stdout
    assert "3 point loads" in shown
    assert "--point-loads" not in shown


@pytest.mark.parametrize(
    ("suffix", "points", "pair", "sensor"),
    [
        ("npz", 12, "pair 3 (index 2)", "sensor 5 (index 4)"),
        ("mat", 12, "column 3 of U", "row 5 of U"),
        ("csv", 12, "column u3", "line 18"),
        ("csv", 9, "column u3", "line 6"),
    ],
)
def test_empty_pairs_and_sensors_keep_their_place_and_name(tmp_path, suffix, points, pair, sensor):
    x, y, f, u = sines(forcing_points=points)
    u[2] = u[:, 4] = np.nan
    (data := gt.Dataset(x, y, f, u)).save(tmp_path / f"a.{suffix}")
    assert_same(loaded := gt.load_dataset(tmp_path / f"a.{suffix}"), data)
    assert (loaded.origin.pair(2), loaded.origin.sensor(4)) == (pair, sensor)


def test_names_follow_a_transposed_file_and_pooled_sensors(tmp_path):
    x, y, f, u = sines()
    scipy.io.savemat(tmp_path / "a.mat", {"X": x, "Y": y, "F": f, "sag": u})
    origin = gt.load_dataset(tmp_path / "a.mat", {"u": "sag"}).origin
    assert (origin.pair(2), origin.sensor(4)) == ("row 3 of sag", "column 5 of sag")
    own = gt.Dataset(x * np.linspace(1, 0.9, 6)[:, None], y, f, u)
    assert own.origin.sensor(4) == "the sensor at (0.5)"

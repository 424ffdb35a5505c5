from pathlib import Path

import numpy as np
import pytest
from toy_data import assert_same, scattered, sines

import greentoolbox as gt
from greentoolbox.data.dataset import Reference


def test_arrays_are_copied_and_points_keep_their_order():
    x, y, f, u = sines()
    order = np.random.default_rng(0).permutation(len(x))
    given = {"x": x[order], "y": y, "f": f, "u": u[:, order]}
    data = gt.Dataset(**given)
    for name, array in given.items():
        np.testing.assert_array_equal(getattr(data, name), array)
        assert not np.shares_memory(getattr(data, name), array)


def test_other_layouts_of_the_same_data_are_accepted():
    x, y, f, u = sines()
    clean = gt.Dataset(x, y, f, u)
    assert_same(clean, gt.Dataset(x[None], y[:, None], f.T, u[..., None]))
    assert_same(clean, gt.Dataset(x.tolist(), y.tolist(), f.T + 0j, u.T))


def test_components_may_come_first():
    x, y, f, u = sines()
    f, u = np.stack([f, f**2]), np.stack([u, u**2, u**3])
    assert_same(gt.Dataset(x, y, f, u), gt.Dataset(x, y, f.transpose(1, 2, 0), u.T))


def test_smoothness_settles_a_square_array():
    x, y, f, u = sines(pairs=30, sensors=30, forcing_points=40)
    assert_same(gt.Dataset(x, y, f, u), gt.Dataset(x, y, f.T, u.T))
    assert_same(gt.Dataset(x, y, f, u), gt.Dataset(x, y, f.T, u))
    with pytest.raises(gt.InputError, match="looks transposed"):
        gt.Dataset(x, y, f, u.T)
    with pytest.raises(gt.InputError, match="Cannot tell which axis of u"):
        gt.Dataset(x, y, f.T, np.random.default_rng(0).normal(size=u.shape))


def test_sensors_and_pairs_with_no_measurement_keep_their_place():
    x, y, f, u = sines()
    masked = np.ma.masked_array(u, mask=False)
    masked[2] = masked[:, 4] = masked[0, 0] = np.ma.masked
    data = gt.Dataset(x, y, f, masked, reference=Reference(homogeneous=1 + x))
    np.testing.assert_array_equal(data.x, x)
    np.testing.assert_array_equal(data.f, f)
    np.testing.assert_array_equal(data.reference.homogeneous, 1 + x)
    np.testing.assert_array_equal(np.isnan(data.u), masked.mask)
    assert data.without_reference().reference is None
    assert data.reference is not None


X, Y, F, U = sines()


def spoiled(array, value):
    array = array.copy()
    array.flat[1] = value
    return array


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"f": F[:1], "u": U[:1]}, "only 1 pair"),
        ({"f": F[0], "u": U[0]}, "only 1 pair"),
        ({"f": F[:5]}, "different numbers of pairs"),
        ({"f": F[:, :10]}, "y has 12 points"),
        ({"f": 0 * F}, "all zero"),
        ({"f": 0 * F + Y}, "same in every pair"),
        ({"f": np.stack([F, 0 * F], axis=-1)}, "Component 2 of the forcing"),
        ({"f": spoiled(F, np.nan)}, "point 2 of pair 1"),
        ({"f": 1e200 * F}, "other units"),
        ({"f": [[1, 2], [3]]}, "rectangular"),
        ({"f": None}, "f is None"),
        ({"u": spoiled(U, np.inf)}, "infinite"),
        ({"u": np.nan * U}, "every value is missing"),
        ({"u": 0 * U + X}, "same in every pair"),
        ({"u": U[..., None, None]}, "flatten a grid"),
        ({"x": spoiled(X, 0)}, "x has a duplicate"),
        ({"y": spoiled(Y, 0)}, "y has a duplicate"),
        ({"x": spoiled(X, np.nan)}, "finite coordinates"),
        ({"x": X + 1j}, "real coordinates"),
        ({"x": []}, "empty"),
        ({"x": X + 5}, "same units"),
        ({"x": np.c_[X, X**2]}, "2D points and y holds 1D"),
        ({"x": np.c_[X, X], "y": np.c_[Y, 2 * Y]}, "one line"),
        ({"mesh": gt.Mesh.interval(0, 0.5)}, "outside the mesh"),
        ({"mesh": "disk.msh"}, "Mesh.read"),
    ],
)
def test_bad_data_name_their_cause(change, cause):
    with pytest.raises(gt.InputError, match=cause):
        gt.Dataset(**{"x": X, "y": Y, "f": F, "u": U} | change)


@pytest.mark.parametrize(
    ("pairs", "points", "components", "cause"),
    [
        (10, 30_000, 1, "30,000 response points.*7.2 GB"),
        (20_000, 10, 1, "20,000 pairs.*MB"),
        (10, 20, 5, "5 components"),
        (100_000, 1_000_000, 1, "800.0 GB"),
    ],
)
def test_oversized_data_are_refused_with_the_memory_needed(pairs, points, components, cause):
    x, values = np.arange(points), np.broadcast_to(np.float32(1), (pairs, points, components))
    with pytest.raises(gt.InputError, match=cause):
        gt.Dataset(x, x, values, values)


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_the_time_axis_is_saved(suffix, tmp_path):
    data = scattered(2, time_axis=1)
    data.save(tmp_path / f"a.{suffix}")
    for path in (tmp_path / f"a.{suffix}", Path(__file__).parent / f"fixtures/dataset-3.{suffix}"):
        np.testing.assert_array_equal(gt.load_dataset(path).u, data.u)
        assert gt.load_dataset(path).time_axis == 1


@pytest.mark.parametrize("axis", [2, -1, True, 0.5, "t"])
def test_a_time_axis_must_be_a_coordinate(axis):
    with pytest.raises(gt.InputError, match="time: 0 or 1"):
        scattered(2, time_axis=axis)

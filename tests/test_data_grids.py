"""Fields on grids, and pairs with their own sensors."""

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from toy_data import assert_same, scattered, sines, suggested

import greentoolbox as gt
from greentoolbox.data.solve_inputs import read_forcing

pytestmark = pytest.mark.filterwarnings("error")


def load(folder, arrays, suffix="npz", **use):
    path = folder / f"data.{suffix}"
    np.savez(path, **arrays) if suffix == "npz" else scipy.io.savemat(path, arrays)
    return gt.load_dataset(path, use=use)


def on_grid(sizes, pairs=9, components=()):
    """Axes, f and u (N, nx, ny[, nz][, components]), and the dataset that they mean."""
    ticks = [np.linspace(0, k + 1, n) for k, n in enumerate(sizes)]
    points = np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1)
    weights = np.random.default_rng(0).normal(size=(pairs, len(sizes), *components))
    f = np.moveaxis(np.tensordot(1 + points, weights, (-1, 1)), len(sizes), 0)
    flat, listed = f.reshape(pairs, -1, *components), points.reshape(-1, len(sizes))
    return ticks, f, gt.Dataset(listed, listed, flat, 2 * flat)


@settings(derandomize=True, deadline=None, database=None, max_examples=80)
@given(
    st.lists(st.integers(5, 8), min_size=2, max_size=3, unique=True),
    st.sampled_from([(), (1,), (2,)]),
    st.sampled_from(["as documented", "pairs last", "reversed", "meshgrid", "channels first"]),
    st.sampled_from(["npz", "mat"]),
)
def test_a_grid_in_any_usual_order(tmp_path_factory, sizes, components, order, suffix):
    ticks, f, expected = on_grid(sizes, components=components)
    d = len(sizes)
    f = {
        "as documented": f,
        "pairs last": np.moveaxis(f, 0, d),
        "reversed": f.transpose(0, *range(d, 0, -1), *range(d + 1, f.ndim)),
        "meshgrid": np.moveaxis(f, 0, d).swapaxes(0, 1),
        "channels first": np.moveaxis(f, -1, 1) if components else f,
    }[order]
    arrays = dict(zip("xyz", ticks, strict=False)) | {"f": f, "u": 2 * f}
    assert_same(expected, load(tmp_path_factory.getbasetemp(), arrays, suffix))


def test_other_ways_to_give_the_grid(tmp_path):
    (a, b), f, expected = on_grid([6, 5])
    whole = np.meshgrid(a, b, indexing="ij")
    points = np.stack(whole, axis=-1)
    for axes, use in (
        ({"x": a, "t": b}, {}),
        ({"x1": a, "x2": b}, {}),
        ({"r": a, "s": b}, {"grid": "r,s"}),
        ({"r": a, "s": b}, {"x": "r", "y": "s"}),
        ({"x": whole[0], "y": whole[1]}, {}),
        ({"x": points, "y": points}, {}),
    ):
        assert_same(expected, load(tmp_path, axes | {"f": f, "u": 2 * f}, **use))
    with pytest.raises(gt.InputError, match="not the axes"):
        load(tmp_path, {"r": a, "s": b[1:], "f": f, "u": f}, grid="r,s")
    with pytest.raises(gt.InputError) as error:
        load(tmp_path, {"r": a, "s": b, "source": f, "sol": 2 * f})
    assert_same(expected, gt.load_dataset(tmp_path / "data.npz", use=suggested(error)[0]))


def test_the_message_gives_the_use_that_reads_a_grid(tmp_path):
    ticks, f = np.linspace(0, 1, 6), np.random.default_rng(0).normal(size=(9, 6, 6))
    points = np.stack(np.meshgrid(ticks, ticks, indexing="ij"), axis=-1)
    for grid in ({"x": ticks}, {"nodes": points}):
        np.savez(tmp_path / "a.npz", source=f, solution=2 * f[:, None], **grid)
        with pytest.raises(gt.InputError, match="can be read with") as error:
            gt.load_dataset(tmp_path / "a.npz")
        data = gt.load_dataset(tmp_path / "a.npz", suggested(error)[0])
        np.testing.assert_array_equal(data.x, points.reshape(-1, 2))
        np.testing.assert_array_equal(data.u, 2 * f.reshape(9, -1))


def test_a_square_grid_could_be_either_way_round(tmp_path):
    (x, y), f, expected = on_grid([6, 6])
    with pytest.warns(UserWarning, match="grid is square"):
        assert_same(expected, load(tmp_path, {"x": x, "y": y, "f": f, "u": 2 * f}))
    with pytest.raises(gt.InputError, match=r"ndgrid.*meshgrid") as error:
        load(tmp_path, {"x": x, "y": y, "f": f.T, "u": 2 * f.T}, "mat")
    data = gt.load_dataset(tmp_path / "data.mat", use=suggested(error)[1])
    order = np.lexsort(data.x.T[::-1])
    np.testing.assert_array_equal(data.x[order], expected.x)
    np.testing.assert_array_equal(data.u[:, order], expected.u)


def test_as_many_pairs_as_points_on_an_axis(tmp_path):
    (x, y), f, expected = on_grid([12, 9], pairs=9)
    assert_same(expected, load(tmp_path, {"x": x, "y": y, "f": f, "u": 2 * f}))
    assert_same(expected, load(tmp_path, {"x": x, "y": y, "f": f.T, "u": 2 * f.T}, "mat"))
    with pytest.raises(gt.InputError, match=r"\(pairs, x, y\) or \(y, x, pairs\)"):
        load(tmp_path, {"x": x, "y": y, "f": f.T, "u": 2 * f.T})


def test_a_system_is_not_taken_for_a_grid(tmp_path):
    for dimension in (1, 2):
        data = scattered(dimension, 2, 2, shared=True)
        assert_same(data, load(tmp_path, {name: getattr(data, name) for name in "xyfu"}))
    x, f = np.arange(4.0), np.random.default_rng(0).normal(size=(9, 4, 4))
    with pytest.raises(gt.InputError, match=r"grid .* or the components") as error:
        load(tmp_path, {"x": x, "y": x, "f": f, "u": f})
    readings = [gt.load_dataset(tmp_path / "data.npz", use=use) for use in suggested(error)]
    assert [data.f.shape for data in readings] == [(9, 16), (9, 4, 4)]


def test_new_forcing_on_a_grid(tmp_path):
    (x, y), f, data = on_grid([6, 5])
    for given_f, wanted in ((f, data.f), (f[0], data.f[:1])):
        np.savez(tmp_path / "f.npz", x=x, y=y, f=given_f)
        forcing = read_forcing(tmp_path / "f.npz", data)
        np.testing.assert_array_equal(forcing.y, data.y)
        np.testing.assert_array_equal(forcing.f[..., 0], wanted)


def test_a_grid_past_the_limit(tmp_path):
    x, f = np.arange(200), np.zeros((5, 200, 200), bool)
    with pytest.raises(gt.InputError, match="40,000 response points"):
        load(tmp_path, {"x": x, "y": x, "f": f, "u": f})


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(st.integers(1, 3), st.integers(2, 7), st.integers(1, 2), st.sampled_from(["npz", "mat"]))
def test_each_pair_keeps_its_own_sensors(tmp_path_factory, dimension, count, outputs, suffix):
    base, rng = scattered(dimension), np.random.default_rng(count)
    x, u = rng.random((5, count, dimension)), rng.normal(size=(5, count, outputs))
    x[0, -1] = u[0, -1] = np.nan
    arrays = {"x": x.squeeze(), "f": base.f, "u": u.squeeze()}
    assert_same(
        gt.Dataset(y=base.y, **arrays),
        data := load(
            tmp_path_factory.getbasetemp(),
            {k: v if suffix == "npz" else v.swapaxes(0, 1) for k, v in arrays.items()}
            | {"y": base.y},
            suffix,
        ),
    )
    points, _, _, values = data.full()
    for pair, known in enumerate(~np.isnan(values[..., 0])):
        np.testing.assert_array_equal(points[known], x[pair, : known.sum()])
        np.testing.assert_array_equal(values[pair, known], u[pair, : known.sum()])
    assert len(points) == 5 * count - 1


def test_points_repeated_for_each_pair_and_their_faults(tmp_path):
    x, y, f, u = sines()
    arrays = {"x": np.tile(x, (6, 1)), "y": np.tile(y, (6, 1)), "f": f, "u": u}
    assert_same(gt.Dataset(x, y, f, u), load(tmp_path, arrays))
    for name, value, cause in (
        ("y", 0.5, "own forcing points"),
        ("x", np.nan, "Sensor 2 of pair 3 has a value"),
        ("x", 0, "sensor 1 of pair 3 and sensor 2 of pair 3"),
    ):
        changed = arrays[name].copy()
        changed[2, 1] = value
        with pytest.raises(gt.InputError, match=cause):
            load(tmp_path, arrays | {name: changed})
    many = np.random.default_rng(0).random((6, 4000))
    with pytest.raises(gt.InputError, match=r"together: .* 24,000 response points"):
        load(tmp_path, arrays | {"x": many, "u": many})

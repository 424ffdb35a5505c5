"""Spoiled measurements are found, named and set aside, and sound ones are left alone."""

import json
import signal
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

import greentoolbox as gt
from greentoolbox.cli.main import main
from greentoolbox.learn.baseline import compare
from greentoolbox.learn.neighbours import Neighbours
from greentoolbox.learn.ridge import Ridge
from greentoolbox.learn.screening.screen import Screen
from greentoolbox.learn.settings import Settings
from greentoolbox.learn.task import prepare

X, Y = np.linspace(0, 1, 50), np.linspace(0, 1, 120)
LOW, HIGH = np.minimum.outer(X, Y), np.maximum.outer(X, Y)
STRING = LOW * (1 - HIGH)


def random_forcing(pairs=60):
    waves = np.cos(np.pi * np.arange(20)[:, None] * Y)
    return np.random.default_rng(0).normal(size=(pairs, len(waves))) @ waves


def series(dimension=1, pairs=60, gains=(1.0,), noise=0.01):
    """−∇²u = gain × f with u = 0 on the walls, by sine series, with an output for each gain."""
    rng = np.random.default_rng(1)
    side, count = {1: (50, 14), 2: (15, 4), 3: (7, 2)}[dimension]
    x, k = (
        np.stack(np.meshgrid(*[axis] * dimension), -1).reshape(-1, dimension)
        for axis in (np.linspace(0, 1, side), np.pi * np.arange(1, count + 1))
    )
    modes, c = np.prod(np.sin(k[:, None] * x), axis=2), rng.normal(size=(pairs, len(k)))
    u = (c / np.sum(k**2, axis=1) @ modes)[..., None] * np.array(gains)
    return gt.Dataset(x, x, c @ modes, u + noise * u.std(axis=(0, 1)) * rng.normal(size=u.shape))


def found(data, **changes):
    data = replace(data, **changes)
    return Screen(data, prepare(data, Settings())).first()


def spikes(u, rate, size):
    rng = np.random.default_rng(2)
    where = rng.random(u.shape) < rate
    return where, u + where * size * u.std(axis=(0, 1)) * rng.choice([-1, 1], u.shape)


KINDS = {
    "interval": {},
    "square": {"dimension": 2},
    "cube": {"dimension": 3},
    "complex": {"gains": (1 + 2j,)},
    "system": {"gains": (1.0, -1e4)},
}


@pytest.mark.parametrize("kind", KINDS)
def test_faults_of_every_kind_are_found_together(kind):
    data = series(**KINDS[kind])
    assert not found(data)
    wild, u = spikes(data.full()[3], 0.01, 8)
    dead, backwards = np.argsort(-data.full()[3][..., 0].std(axis=0))[[0, 20]]
    u[:, dead], u[:, backwards], u[7] = 0, -u[:, backwards], 1000 * u[7]
    u[np.random.default_rng(3).random(u.shape) < 0.05] = np.nan
    faults = found(data, u=u)
    assert faults.as_dict()["sensors"] == sorted([dead, backwards])
    assert faults.as_dict()["pairs"] == [7]
    assert faults.sensors[dead, 0] == "does not respond to the forcing"
    assert faults.sensors[backwards, 0] == "has its sign reversed"
    assert faults.mask()[wild & ~np.isnan(u)].all()
    assert not (faults.values & ~wild).any()
    assert not faults.offsets.any()


@pytest.mark.parametrize(("rate", "size"), [(0.002, 0.5), (0.1, 5), (0.02, 1e9)])
def test_spikes_of_any_rate_and_size(rate, size):
    data = series()
    wild, u = spikes(data.full()[3], rate, size)
    assert np.sum(found(data, u=u).values != wild) <= 0.02 * wild.sum()


@pytest.mark.parametrize("gain", [0.5, 1.3, 1000])
def test_a_sensor_with_the_wrong_gain(gain):
    data = series()
    faults = found(data, u=data.u * np.where(np.arange(50) == 20, gain, 1))
    assert list(faults.sensors) == [(20, 0)]
    assert float(faults.sensors[20, 0].split()[1]) == pytest.approx(gain, rel=0.05)


@pytest.mark.parametrize(("name", "gain"), [("u", 25.4), ("u", -1), ("u", 1e-3), ("f", 1e3)])
def test_a_pair_in_other_units(name, gain):
    data = series()
    values = getattr(data, name).copy()
    values[np.argmax(data.u.std(axis=1))] *= gain
    assert list(found(data, **{name: values}).pairs) == [np.argmax(data.u.std(axis=1))]


@pytest.mark.parametrize("dimension", [1, 2])
def test_each_pairs_zero_is_read_at_the_walls_with_its_mean(dimension):
    data = series(dimension)
    zeros = 0.3 * data.u.std() * np.random.default_rng(4).normal(0.2, size=(60, 1))
    faults = found(data, u=data.u + zeros)
    assert faults.anchored
    assert np.linalg.norm(faults.offsets[:, 0] - zeros) < 0.05 * np.linalg.norm(zeros)
    assert faults.as_dict() == {"sensors": [], "pairs": [], "values": 0}


SHARP = {
    "jump": STRING * np.where(X > 0.4, -3, 1)[:, None],
    "wall layer": np.exp(-3 * (HIGH - LOW)) * (1 - np.exp(-X / 0.003))[:, None],
    "peak": STRING * (1 + 2 * np.exp(-(((X - 0.5) / 0.03) ** 2)))[:, None],
    "kink": STRING * abs(X - X[25])[:, None],
    "resonance": np.sin(12.4 * LOW) * np.sin(12.4 * (HIGH - 1)),
    "front": 1.0 * (X[:, None] > Y),
    "insulated": np.cosh(0.3 * LOW) * np.cosh(0.3 * (1 - HIGH)),
}
FORCINGS = {
    "random": random_forcing(),
    "of many sizes": random_forcing() * np.logspace(-1, 1, 60)[:, None],
    "point loads": np.eye(len(Y))[::4],
    "modes": np.sin(np.pi * np.arange(1, 21)[:, None] * Y),
    "repeated": np.tile(np.sin(np.pi * np.arange(1, 6)[:, None] * Y), (8, 1)),
    "steps": 1.0 * (np.linspace(0.02, 0.98, 30)[:, None] < Y),
}


@pytest.mark.parametrize("kernel", SHARP)
def test_what_is_sharp_but_real_is_kept(kernel):
    for name, f in FORCINGS.items():
        u = f @ SHARP[kernel].T
        noise = np.random.default_rng(5).normal(size=u.shape)
        rounded = np.round(u / u.std() * 20)
        for measured in (u, u + 0.02 * u.std() * noise, u * (1 + 0.1 * noise), rounded):
            assert not found(gt.Dataset(X, Y, f, measured)), name


def test_a_fit_shows_the_spikes_that_neighbours_cannot():
    f = np.random.default_rng(6).normal(size=(40, len(X)))
    wild, u = spikes(f[..., None], 0.01, 1)
    data = gt.Dataset(X, X, f, u)  # u = f, which is as rough as the spikes
    task = prepare(data, Settings())
    screen = Screen(data, task)
    assert not screen.first()
    faults = screen.again(screen.first(), task, lambda f: f)
    np.testing.assert_array_equal(faults.values, wild)
    assert screen.again(faults, task, lambda f: f) is None


def test_a_fit_clears_a_sensor_that_it_explains():
    kernel = STRING * np.where(np.arange(50) == 20, 2, 1)[:, None]
    data = gt.Dataset(X, Y, random_forcing(), random_forcing() @ kernel.T)
    task = prepare(data, Settings())
    screen = Screen(data, task)
    assert list(screen.first().sensors) == [(20, 0)]
    again = screen.again(screen.first(), task, lambda f: kernel @ f)
    assert again is not None
    assert not again


def test_with_no_wall_to_read_it_at_a_fit_gives_each_zero_and_leaves_no_u_hom():
    kernel, f = SHARP["insulated"] * np.cos(5 * (HIGH - LOW)), random_forcing()
    zeros = 0.3 * np.std(f @ kernel.T) * np.random.default_rng(4).normal(size=(60, 1))
    data = gt.Dataset(X, Y, f, f @ kernel.T + zeros)
    task = prepare(data, Settings())
    screen = Screen(data, task)
    assert "No wall holds" in next(screen.first().sentences(data))
    faults = screen.again(screen.first(), task, lambda f: kernel @ f)
    np.testing.assert_allclose(faults.offsets[:, 0], zeros, atol=1e-9)


def test_kriging_round_a_gap_is_kriging_without_those_sensors():
    u, gap = series(gains=(1 + 2j,), noise=0).u, [10, 11, 30]
    holed = u.copy()
    holed[0, gap] = np.nan
    around = Neighbours(X[:, None], np.ones(1))
    fewer = Neighbours(np.delete(X, gap)[:, None], np.ones(1))
    direct = fewer.extend(np.delete(u[:1], gap, 1), 1e-6, X[gap, None])
    np.testing.assert_allclose(around._krige(holed, 1e-6)[0][:1, gap], direct, rtol=1e-5)


def test_ridges_left_out_errors_are_those_of_fitting_without_each_pair():
    rng = np.random.default_rng(7)
    f = rng.normal(size=(15, 8))
    u = f @ rng.normal(size=(8, 3)) + rng.normal(size=(15, 3))
    ridge = Ridge(f, u)
    g, v = f[1:] - f[1:].mean(axis=0), u[1:] - u[1:].mean(axis=0)
    weights = np.linalg.solve(g.T @ g + ridge._strength * np.eye(8), g.T @ v)
    expected = u[0] - u[1:].mean(axis=0) - (f[0] - f[1:].mean(axis=0)) @ weights
    np.testing.assert_allclose(ridge.missed[0], expected)


def test_an_offset_does_not_hide_a_fit_that_regression_beats():
    data = series(noise=0.001)
    task = prepare(replace(data, u=data.u + 300), Settings())
    varying = (task.u - task.u[task.fitted].mean(axis=0)) * task.u_scale
    poor, good = compare(task, 0.3 * varying), compare(task, 0.001 * varying)
    assert poor.forced_response_error == pytest.approx(0.3)
    assert 0.0005 < poor.baseline_error < 0.003
    assert "Plain regression" in next(poor.warnings())
    assert not list(good.warnings())


def test_a_table_with_faults_is_fitted_and_they_are_named(tmp_path):
    data = series(pairs=40, noise=0.005)
    u = data.u + 5 + data.u.std() * 0.3 * np.random.default_rng(8).normal(size=(40, 1))
    u[:, 12], u[4], u[9, 30] = 0, 1000 * u[4], 99
    u[2] = u[:, 3] = np.nan
    replace(data, u=u).save(tmp_path / "lab.csv")
    run = tmp_path / "run"
    arguments = ["fit", tmp_path / "lab.csv", "--form", "equation", "--out", run]
    shown = CliRunner().invoke(main, list(map(str, arguments)))
    report, model = json.loads((run / "report.json").read_text()), gt.load(run)
    assert report["rejected"] == {"sensors": [3, 12], "pairs": [2, 4], "values": 1}
    assert not {2, 4} & set(report["held_out_pairs"])
    assert np.linalg.norm(model.green(X, Y) - STRING) < 0.01 * np.linalg.norm(STRING)
    assert report["response_error"] < report["forced_response_error"] / 20 < 5e-4
    assert shown.stdout.index("Forced response error") < shown.stdout.index("Held-out response")
    assert "2 pairs, 2 sensors, 1 value" in shown.stdout
    assert model.warnings == report["warnings"]
    page = (run / "report.html").read_text(encoding="utf-8")
    for words in ("no measurement: column u3.", "1000 times", ": column u5.", "its own zero"):
        assert words in shown.stderr
        assert words in page
    assert (run / "figures" / "rejected.png").exists()
    assert "could not be drawn" not in page


def test_the_network_is_spared_the_faults_too():
    data = series(pairs=40, noise=0)
    u = spikes(data.full()[3], 0.01, 8)[1]
    u[:, 12] = 0
    result = gt.fit(replace(data, u=u), form="network", preset="fast")
    assert result.report["rejected"]["sensors"] == [12]
    assert np.linalg.norm(result.model.solve(data.f) - data.u) < 0.01 * np.linalg.norm(data.u)


def test_pairs_that_share_no_sensor_are_fitted():
    rng, k = np.random.default_rng(9), np.pi * np.arange(1, 9)
    x, c = rng.random((30, 25)), rng.normal(size=(30, len(k)))
    u = np.einsum("ik,ijk->ij", c / k**2, np.sin(x[..., None] * k)) + x
    result = gt.fit(gt.Dataset(x, Y, c @ np.sin(np.outer(k, Y)), u), form="equation")
    assert np.linalg.norm(result.model.green(X, Y) - STRING) < 0.01 * np.linalg.norm(STRING)
    np.testing.assert_allclose(result.model.homogeneous(X), X, atol=1e-3)
    assert any("interpolated" in warning for warning in result.warnings)


def test_a_run_that_is_stopped_in_its_second_fit_resumes(tmp_path):
    data = series(pairs=40)
    data = replace(data, u=data.u + data.u.std() * np.random.default_rng(4).normal(size=(40, 1)))
    stages = []

    def interrupt(stage, *_):
        if stage.startswith("Training") and any("second look" in s for s in stages):
            signal.raise_signal(signal.SIGINT)
            stages.clear()
        stages.append(stage)

    options = {"form": "network", "preset": "fast", "width": 6, "depth": 2}
    with suppress(KeyboardInterrupt):
        gt.fit(data, progress=interrupt, out=tmp_path, **options)
    assert json.loads((tmp_path / "report.json").read_text())["status"] == "interrupted"
    resumed = gt.fit(data, resume=True, out=tmp_path, **options)
    whole = gt.fit(data, **options)
    np.testing.assert_allclose(resumed.model.green(X, Y), whole.model.green(X, Y), atol=1e-4)

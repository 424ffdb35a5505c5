"""Whole fits, kept small."""

import json
import signal
from dataclasses import replace

import numpy as np
import pytest

import greentoolbox as gt
from greentoolbox.data.dataset import Reference


@pytest.fixture(scope="module")
def data():
    return gt.generate("advection-diffusion", sensors=40, seed=1)


@pytest.fixture(scope="module")
def result(data):
    return gt.fit(data, preset="fast")


def test_kernel_and_homogeneous_solution_are_learned(result):
    assert result.kernel_error < 5e-3
    assert result.homogeneous_error < 1e-3
    assert result.warnings == []
    gt.testing.assert_green_close(result.model, "advection-diffusion", rtol=5e-3)


def test_the_reference_has_no_influence_and_the_seed_fixes_the_result(
    data, result, capfd, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    wrong = Reference("closed-form", lambda x, y: np.ones((len(x), len(y))), homogeneous=data.x)
    again = gt.fit(replace(data, reference=wrong), preset="fast")
    assert again.kernel_error > 0.5
    np.testing.assert_array_equal(
        again.model.green(data.x, data.y), result.model.green(data.x, data.y)
    )
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


def test_solving_for_new_forcing(result):
    model, operator = result.model, gt.operator("advection-diffusion")
    x, y = np.linspace(0.03, 0.97, 17), np.linspace(0, 1, 57)
    exact = operator.solve(lambda t: 9 * np.cos(7 * t), x)
    np.testing.assert_allclose(model.solve(lambda t: 9 * np.cos(7 * t), x=x), exact, atol=1e-2)
    sampled = model.solve(9 * np.cos(7 * y), y=y, x=x)
    np.testing.assert_allclose(sampled, exact, atol=1e-2)
    linear = model.linear_operator(x, y) @ (9 * np.cos(7 * y))
    np.testing.assert_allclose(linear + model.homogeneous(x), sampled, atol=1e-10)
    with pytest.warns(UserWarning, match="extrapolation"):
        model.solve(np.cos, x=[1.5])
    with pytest.raises(gt.InputError, match="shape"):
        model.solve(np.ones(7))


def test_units_order_and_missing_values_do_not_matter(data):
    rng = np.random.default_rng(0)
    i, j = rng.permutation(len(data.x)), rng.permutation(len(data.y))
    u = np.where(rng.random(data.u.shape) < 0.1, np.nan, 1e-6 * data.u + 273e-6)
    odd = gt.Dataset(
        x=5e3 + 200 * data.x[i], y=5e3 + 200 * data.y[j], f=1e7 * data.f[:, j], u=u[:, i]
    )
    model = gt.fit(odd, preset="fast").model
    t = np.linspace(0, 1, 30)
    operator = gt.operator("advection-diffusion")
    learned = model.green(5e3 + 200 * t, 5e3 + 200 * t) * 200 * 1e13
    assert np.linalg.norm(learned - operator.green(t, t)) < 5e-3 * np.linalg.norm(learned)
    np.testing.assert_allclose(
        1e6 * model.homogeneous(5e3 + 200 * t) - 273, operator.homogeneous(t), atol=5e-3
    )


@pytest.mark.parametrize("form", ["multiplicative", "additive"])
def test_noise_is_measured_and_not_fitted(form):
    noisy = gt.run("laplace", noise=0.1, noise_form=form, sensors=50, preset="fast", form="network")
    assert noisy.report["noise"] == {"level": pytest.approx(0.1, rel=0.2), "form": form}
    assert noisy.kernel_error < 0.04
    assert noisy.kernel_error / 3 < noisy.model.error_estimate < 3 * noisy.kernel_error


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("helmholtz", {"pairs": 5}, "too few"),
        ("laplace", {"gap": (0.4, 0.7)}, "extrapolation"),
        ("laplace", {"forcing_points": 25}, "coarsely"),
        ("cubic-helmholtz", {}, "not linear"),
    ],
)
def test_doubtful_fits_warn(name, options, words):
    found = gt.run(name, steps=20, preset="fast", sensors=40, **options).warnings
    assert any(words in sentence for sentence in found), found


def test_a_symmetric_system():
    model = gt.run("ode-system", symmetric=True, width=6, depth=1, steps=5, sensors=12).model
    t = np.array([-0.7, 0.1, 0.6])
    forward, back = model.green(t, t + 0.05), model.green(t + 0.05, t)
    assert abs(forward).max() > 1e-3
    np.testing.assert_allclose(forward, back.transpose(1, 0, 3, 2), atol=1e-12)


def test_a_complex_propagator_can_be_stepped():
    operator = gt.operator("schrodinger-propagator", dt=0.3)
    model = gt.run(operator, preset="fast", sensors=60, pairs=60).model
    x = model.data.x
    psi = np.exp(-(x**2) / np.sqrt(2)).astype(complex)  # the ground state, of energy 1/√2
    stepped, half = psi, 0.15j / np.sqrt(2)
    for _ in range(5):
        stepped = model.solve(stepped, y=x)
    assert model.local(x) is not None
    np.testing.assert_allclose(stepped, psi * ((1 - half) / (1 + half)) ** 5, atol=0.03)


def test_the_disk_from_scattered_points_alone():
    made = gt.generate("poisson-disk", sensors=150, forcing_points=150, length_scale=0.6, pairs=40)
    bare = gt.Dataset(x=made.x, y=made.y, f=made.f, u=made.u)
    assert gt.fit(bare, operator="poisson-disk", preset="fast").kernel_error < 0.03


PAPER = {"preset": "paper", "width": 8, "depth": 2}


def test_the_paper_preset_lowers_its_loss_in_both_phases(data):
    history = gt.fit(data, steps=1200, **PAPER).history
    loss = dict(zip(history["step"], history["loss"], strict=True))
    assert loss[1] > 3 * loss[1000] > 9 * min(history["loss"])


@pytest.mark.parametrize("options", [{"preset": "fast", "steps": 20}, {"steps": 60, **PAPER}])
def test_an_interrupted_run_keeps_its_model_and_resumes(options, tmp_path):
    data = gt.generate("helmholtz", sensors=30)

    def interrupt(stage, fraction, error):
        if error is not None and stage.startswith("Training"):
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        gt.fit(data, out=tmp_path, progress=interrupt, **options)
    partial = json.loads((tmp_path / "report.json").read_text())
    assert partial["status"] == "interrupted"
    assert np.isfinite(gt.load(tmp_path).green(data.x, data.y)).all()
    with pytest.raises(gt.InputError, match="--resume"):
        gt.fit(data, out=tmp_path, **options)
    with pytest.raises(gt.InputError, match="other data or settings"):
        gt.fit(data, out=tmp_path, resume=True, seed=5, **options)

    resumed = gt.fit(data, out=tmp_path, resume=True, **options)
    done = len(partial["history"]["step"])
    assert resumed.history["seconds"][:done] == partial["history"]["seconds"]
    assert partial["steps"] < resumed.report["steps"] <= options["steps"]
    assert resumed.history["loss"][-1] < partial["history"]["loss"][-1]
    assert not (tmp_path / "checkpoint.npz").exists()


def test_a_time_limit_leaves_a_model(data):
    result = gt.fit(data, time_limit=1e-3)
    assert (result.report["status"], result.report["steps"]) == ("time-limit", 5)
    assert result.kernel_error < 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"preset": "quick"}, "Choose from fast"),
        ({"seed": -1}, "whole number"),
        ({"device": "tpu"}, "auto, cpu, gpu"),
        ({"time_limit": 0}, "positive"),
        ({"quadrature": "monte-carlo"}, "paper preset"),
        ({"width": 500}, "too many weights"),
        ({"k": 3}, "no option 'k'"),
        ({"operator": "ode-system"}, "made the data"),
    ],
)
def test_bad_options(data, options, words):
    with pytest.raises(gt.InputError, match=words):
        gt.fit(data, **options)


def test_a_large_mean_forcing_does_not_spoil_the_responses():
    noisy = gt.generate("laplace", sensors=40, noise=0.02, noise_form="additive")
    bias = 500 * noisy.x * (1 - noisy.x) / 2
    model = gt.fit(gt.Dataset(noisy.x, noisy.y, noisy.f + 500, noisy.u + bias), preset="fast").model
    clean = gt.generate("laplace", sensors=40)
    assert np.std(model.solve(clean.f + 500) - bias - clean.u) < 0.01 * clean.u.std()

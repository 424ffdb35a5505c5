"""Kernels of x − y, on responses from a quadrature that the form does not share."""

import json
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from convolutions import KERNELS, Convolution, after, dataset, kernel_error
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import greentoolbox as gt
from greentoolbox.cli import main
from greentoolbox.forms import stationary
from greentoolbox.forms.stationary.fitting import Fit
from greentoolbox.forms.stationary.kernel import StationaryKernel
from greentoolbox.forms.stationary.pairs import Bench, Pairs
from greentoolbox.forms.stationary.quadrature import square_rule
from greentoolbox.forms.stationary.terms import Term
from greentoolbox.learn.progress import Progress
from greentoolbox.learn.settings import Settings
from greentoolbox.learn.task import prepare

SMALL = {"pairs": 20, "sensors": 40, "sites": 90, "scale": 0.05}
SAVED = Path(__file__).parent / "fixtures" / "stationary-3.npz"


@cache
def fitted(name, **options):
    data, green = dataset(name, **SMALL | options)
    return gt.fit(data, form="stationary", preset="fast"), green


def kernel_of(terms, amplitudes, extent="line"):
    amplitudes = np.reshape(amplitudes, (-1, 1, 1)).astype(float)
    blank = np.zeros((0, len(terms), 6)), np.zeros((0, *amplitudes.shape))
    return StationaryKernel(gt.Interval(0, 1).region(), 1.0, extent, terms, amplitudes, 7, *blank)


@settings(derandomize=True, deadline=None, max_examples=12)
@given(st.floats(-0.95, 2), st.floats(-0.3, 0.6), st.integers(0, 99))
def test_a_delayed_power_integrates_to_a_beta_function(power, delay, seed):
    """∫ (x − d − y)^p y³ dy over 0 < y < x − d, with sensors as near the delay as may be."""
    x = np.r_[np.random.default_rng(seed).uniform(size=20), delay + 10.0 ** -np.arange(1, 7)]
    x, y = x[(x >= 0) & (x - delay < 1)], np.linspace(0, 1, 30)
    form = kernel_of((Term(origin=delay, power=power),), [1])
    u = form.integrator(x[:, None], y[:, None])((1 + y**3)[None, :, None])[0, :, 0]
    r = np.maximum(x - delay, 0)
    expected = r ** (power + 1) / (power + 1) + special.beta(power + 1, 4) * r ** (power + 4)
    np.testing.assert_allclose(u, expected, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("power", [-0.6, 0.2, 0.9])
def test_a_periodic_power_is_the_fractional_laplacians_kernel(power):
    operator = gt.operator("fractional-laplacian", order=max((power + 1) / 2, 0.26))
    p, x = 2 * operator.order, np.linspace(0.013, 0.98, 30)
    size = 1 / (2 * special.gamma(p) * np.cos(np.pi * p / 2))
    form = kernel_of((Term(side="even", power=p - 1),), [size], "periodic")
    learned = form.green(x[:, None], np.array([[0.0], [0.4]]))[..., 0, 0]
    np.testing.assert_allclose(learned, operator.green(x, [0, 0.4]), atol=1e-7)


def test_the_small_problem_has_the_loss_of_all_the_pairs():
    """With gaps in u, and with weights that differ from value to value."""
    data, _ = dataset("2 × 3 system", **SMALL | {"sensors": 15, "noise": 0.1})
    rng = np.random.default_rng(0)
    data = replace(data, u=np.where(rng.uniform(size=data.u.shape) < 0.1, np.nan, data.u))
    task = prepare(data, Settings())
    weights, pairs = rng.uniform(0.5, 2, task.u.shape), Pairs.of(task, None)
    bench = Bench.of(pairs, [0.0], weights)
    fit = Fit(bench, (Term(rate=3.0, frequency=30.0), Term(side="even", power=-0.2)), 1e-20)
    left = (task.u - pairs.responses(bench.panels, fit.moments()))[task.fitted]
    squares = weights[task.fitted] ** 2 * np.isfinite(left)
    left -= np.nansum(squares * left, axis=0) / squares.sum(axis=0)
    assert fit.loss + bench.rest == pytest.approx(np.nansum(squares * left**2), rel=1e-8)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("delayed decay", {"interval": (-3, 7), "homogeneous": np.cos}),
        ("power times decay", {"scattered": True}),
        ("Gaussian blur", {"pairs": 5}),
        ("periodic logarithm", {"endpoint": False}),
    ],
)
def test_a_kernel_comes_back(name, options):
    result, green = fitted(name, **options)
    assert kernel_error(result.model, green) < 1e-4
    assert result.response_error < 1e-4
    assert result.model.error_estimate < 1e-3


def test_inspect_tells_the_delay_and_the_mode_in_the_users_units():
    model = fitted("delayed decay", interval=(-3, 7), homogeneous=np.cos)[0].model
    findings = gt.inspect(model)
    found, (mode,) = findings.stationary, findings.stationary.modes
    assert (found.sidedness, found.power, mode.frequency) == ("one-sided", None, 0)
    assert abs(found.delay - 2.3) < found.delay_error < 1e-3
    assert abs(mode.rate - 0.6) < mode.rate_error < 1e-3
    assert "delay of 2.3" in " ".join(findings.sentences)
    # u′ + 0.6 u is the delayed forcing, and so is no condition at the end.
    assert [end.kind for end in findings.constraints.ends][1] == "none"
    assert findings.constraints.interior == ()
    np.testing.assert_allclose(model.homogeneous([-3, 2, 7]), np.cos([0, 0.5, 1]), atol=1e-4)


def test_noise_leaves_a_power_within_its_band():
    """Under `auto`, where an equation with many numbers could hide its misfit in the noise."""
    data, green = dataset("power times decay", **SMALL | {"noise": 0.05})
    result = gt.fit(data, preset="fast")
    findings = gt.inspect(result.model)
    found = findings.stationary
    assert (findings.equation.found, len(findings.spectrum.eigenvalues)) == (False, 0)
    assert abs(found.power + 0.35) < found.power_error < 0.03
    assert result.report["noise"]["level"] == pytest.approx(0.05, rel=0.15)
    assert kernel_error(result.model, green) < 4 * result.model.error_estimate < 0.1


def test_a_logarithm_is_not_taken_for_a_power():
    result, green = fitted("Bessel K₀")
    assert kernel_error(result.model, green) < min(0.01, 3 * result.model.error_estimate)


def test_the_graded_rule_integrates_a_singular_square():
    """The mean of |x − y − d|^(−0.4) over the unit square, to what its nearest node leaves out."""
    s, weights = square_rule([0.3], periodic=False)
    exact = (1.3**1.6 - 2 * 0.3**1.6 + 0.7**1.6) / (0.6 * 1.6)
    assert weights @ abs(s - 0.3) ** -0.4 == pytest.approx(exact, rel=2e-3)


def test_a_complex_system_comes_back():
    mix = np.array([[1, 2j], [0, 1 - 1j], [30, 0]])
    kernel = Convolution(lambda s: after(lambda r: np.exp((25j - 3) * r))(s)[..., None, None] * mix)
    data, green = dataset(kernel, **SMALL | {"sensors": 20})
    model = gt.fit(data, form="stationary", preset="fast").model
    assert kernel_error(model, green) < 1e-4
    np.testing.assert_allclose(model.solve(data.f[:2]), data.u[:2], atol=1e-3)


def test_point_loads_sample_the_kernel():
    x, y, k = np.linspace(0, 1, 41), np.linspace(0.01, 0.99, 12), KERNELS["Lorentzian"].k
    f = np.diag(np.arange(1.0, 13))
    data = gt.Dataset(x, y, f, f @ k(x - y[:, None]), point_loads=True)
    model = gt.fit(data, form="stationary").model
    assert kernel_error(model, lambda x, y: k(np.subtract.outer(x, y))) < 1e-4


def test_a_power_is_tried_where_logarithms_and_patches_fit():
    result = gt.run("fractional-laplacian", form="stationary")
    assert result.kernel_error < 1e-4


def test_auto_finds_the_fractional_laplacian_and_reports_it(tmp_path):
    operator = gt.operator("fractional-laplacian", order=0.6)
    result = gt.run(operator, pairs=30, sensors=40, preset="fast", out=tmp_path)
    found = result.report["findings"]["stationary"]
    assert (result.report["form"], found["sidedness"]) == ("stationary", "periodic")
    assert found["power"] == pytest.approx(0.2, abs=1e-4)
    assert result.kernel_error < 1e-4
    assert ["no mean" in warning for warning in result.warnings] == [True]
    waves = 2 * np.pi * np.arange(1, 6).repeat(2)
    np.testing.assert_allclose(result.model.eig(10)[0], waves**-1.2, rtol=1e-4)
    assert (tmp_path / "figures" / "kernel-profile.png").exists()
    assert "could not be drawn" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "to the power 0.2" in CliRunner().invoke(main, ["inspect", str(tmp_path)]).stdout


def test_the_singular_values_of_a_delayed_integration():
    """Integration over a length 1 − d has the singular values (1 − d) / (n − ½)π."""
    model = fitted("Gaussian blur", pairs=5)[0].model
    delayed = replace(model, _form=kernel_of((Term(origin=0.37),), [1]), _cache={})
    expected = 0.63 / (np.pi * (np.arange(1, 6) - 0.5))
    np.testing.assert_allclose(delayed.svd(5)[1], expected, rtol=3e-3)


def test_in_time_it_is_causal():
    result = gt.run("oscillator", form="stationary", pairs=10, sensors=40)
    (mode,) = gt.inspect(result.model).stationary.modes
    assert (mode.rate, mode.frequency) == pytest.approx((2.5, 25 * 0.99**0.5), rel=1e-5)
    assert result.kernel_error < 1e-5


def test_a_local_equation_keeps_its_fit():
    """Its kernel is one of x − y too."""
    result = gt.run("periodic-helmholtz", pairs=10, sensors=40, noise=0.03, preset="fast")
    assert result.model.form == "equation"


def test_auto_gives_up_at_once_on_another_kernel():
    task, progress = prepare(gt.generate("helmholtz", pairs=30), Settings()), Progress()
    assert list(stationary.search(task, progress)) == []
    assert progress.steps == 0


def test_the_wrong_form_is_warned_of():
    result = gt.run("laplace", form="stationary", preset="fast", pairs=20, sensors=40)
    assert "does not seem to depend on x − y" in result.warnings[0]
    assert result.model.error_estimate > result.kernel_error / 3


def test_a_region_is_refused():
    points, rng = np.random.default_rng(0).uniform(size=(30, 2)), np.random.default_rng(1)
    data = gt.Dataset(points, points, *rng.normal(size=(2, 5, 30)))
    with pytest.raises(gt.InputError, match="on an interval"):
        gt.fit(data, form="stationary")


def test_a_stopped_search_resumes(tmp_path):
    data, green = dataset("anticipation", **SMALL)
    first = gt.fit(data, form="stationary", out=tmp_path, time_limit=1e-3)
    assert (first.report["status"], first.report["steps"]) == ("time-limit", 1)
    again = gt.fit(data, form="stationary", out=tmp_path, resume=True)
    assert again.history["step"] == list(range(1, again.report["steps"] + 1))
    assert kernel_error(again.model, green) < 1e-4 < kernel_error(first.model, green)


def test_the_saved_model_keeps_its_values():
    """It has arbitrary amplitudes for a term of each kind, on a circle."""
    model, values = gt.load(SAVED), np.load(SAVED.with_name("stationary-3-values.npz"))
    x, y = model.data.x, model.data.y
    np.testing.assert_allclose(model.green(x, y), values["green"], atol=1e-9)
    np.testing.assert_allclose(model.uncertainty(x, y), values["uncertainty"], rtol=1e-4)
    np.testing.assert_allclose(model.solve(model.data.f[0]), values["solve"], atol=1e-6)


def test_a_saved_model_works_without_tensorflow(tmp_path):
    code = (
        f"import sys, greentoolbox as gt; m = gt.load({str(SAVED)!r}); m.solve(abs); m.svd(3); "
        f"m.export({str(tmp_path / 'G.npz')!r}); assert gt.inspect(m).stationary.modes; "
        "assert 'tensorflow' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    assert np.isfinite(np.load(tmp_path / "G.npz")["G"]).all()


@pytest.mark.parametrize("key", ["amplitudes", "numbers", "number_changes", "header"])
def test_a_damaged_model_is_named(key, tmp_path):
    arrays = dict(np.load(SAVED))
    if key == "header":
        header = json.loads(str(arrays[key]))
        header["stationary"]["terms"][0][0] = "spiral"
        arrays[key] = json.dumps(header)
    else:
        arrays[f"stationary.{key}"] = arrays[f"stationary.{key}"][1:]
    np.savez(tmp_path / "model.npz", **arrays)
    with pytest.raises(gt.InputError, match="damaged"):
        gt.load(tmp_path / "model.npz")

"""One model across a parameter."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import greentoolbox as gt
from greentoolbox.cli import main
from greentoolbox.model.interpolation import choose
from greentoolbox.solvers.spectral import ODE

X = np.linspace(0.01, 0.99, 23)
SMALL = {"pairs": 12, "sensors": 40, "forcing_points": 60, "length_scale": 0.08}
quick = settings(derandomize=True, deadline=None, max_examples=15)


def error(values, exact):
    return np.linalg.norm(values - exact) / np.linalg.norm(exact)


class Leaky(ODE):
    """The parameter is in the equation, and in a condition. It has a homogeneous solution."""

    p: float = 1.0

    def equation(self, x, u):
        return (1 + self.p) * u.diff(2) + 3 * self.p * x * u.diff() + 10 * u

    def conditions(self, u):
        return [u(0) == 1, (1 + self.p) * u.diff()(1) + 2 * self.p * u(1) == 0]


@pytest.fixture(scope="module")
def waves():
    return {k: gt.generate(gt.operator("helmholtz", k=k), seed=k, **SMALL) for k in (4, 5, 7, 8)}


@pytest.fixture(scope="module")
def folder(waves, tmp_path_factory):
    """Holds the four datasets, and the run that the command line makes of them."""
    folder = tmp_path_factory.mktemp("family")
    for k, data in waves.items():
        data.save(folder / f"{k}.npz")
    files = [str(folder / f"{k}.npz") for k in (8, 4, 5, 7)]
    words = ["--parameter", "8,4,5,7", "--preset", "fast", "--out", str(folder / "run")]
    result = CliRunner().invoke(main, ["fit", *files, *words])
    assert "Resonances               6.283" in result.stdout, result.output
    assert "Dataset 4 of 4" in result.stderr
    return folder


@quick
@given(st.integers(0, 1000), st.sampled_from([np.positive, np.square, np.reciprocal, np.log]))
def test_vectors_that_are_linear_in_a_function_of_the_parameter_are_met_exactly(seed, scale):
    rng = np.random.default_rng(seed)
    values, (a, b) = np.cumsum(rng.uniform(1, 3, 3)), rng.normal(size=(2, 5))
    vectors = a + np.outer(scale(values), b)
    rule = choose(values, gram := vectors @ vectors.T, 1e-7, kernels=False)
    assert error(rule.weights(values, gram, 2.5) @ vectors, a + scale(2.5) * b) < 1e-6


@quick
@given(st.floats(2.2, 2.8))
def test_kernels_are_carried_across_a_pole(pole):
    def resolvent(value):
        return 1 / (np.array([pole, 20, 45, 80]) - value)

    values = np.array([1.0, 2, 3, 4])
    vectors = np.array([resolvent(value) for value in values])
    rule = choose(values, gram := vectors @ vectors.T, 1e-7, kernels=True)
    assert error(rule.weights(values, gram, pole + 0.05) @ vectors, resolvent(pole + 0.05)) < 1e-3


def test_the_resonance_is_located_and_warned_of(folder):
    family = gt.load(folder / "run")
    assert family.resonances == pytest.approx([2 * np.pi], rel=1e-4)
    near, calm, beyond = (family.at(k) for k in (6.1, 4.5, 9.3))
    assert isinstance(near, gt.Model) and near.form == "equation"
    assert error(near.green(X, X), gt.operator("helmholtz", k=6.1).green(X, X)) < 1e-3
    assert "near a resonance at 6.283" in near.warnings[-1] and calm.warnings == []
    assert "outside the measured range" in " ".join(beyond.warnings)
    assert min(near.error_estimate, beyond.error_estimate) > 2 * calm.error_estimate
    assert gt.equation(near).coefficients(0.5)[2] == pytest.approx(6.1**2, rel=1e-4)


def test_coefficients_and_conditions_move(tmp_path):
    data = {p: gt.generate(Leaky(p=p), seed=p, **SMALL | {"sensors": 40 + p}) for p in (2, 3, 5)}
    gt.fit_family(data).model.at(4).save(tmp_path / "model.npz")
    model, exact = gt.load(tmp_path / "model.npz"), Leaky(p=4)
    assert error(model.green(X, X), exact.green(X, X)) < 1e-3
    # Its flux depends on the parameter, so u_hom is only interpolated, and the model says so.
    assert abs(model.homogeneous(X) - exact.homogeneous(X)).mean() < 3 * model.homogeneous_noise
    assert "The homogeneous solution may be off" in model.warnings[-1]


def test_the_homogeneous_solution_follows_the_equation():
    operators = {v: gt.operator("advection-diffusion", velocity=v) for v in (1, 3, 2.5)}
    model = gt.fit_family({v: gt.generate(operators[v], **SMALL) for v in (1, 3)}).model.at(2.5)
    assert error(model.homogeneous(X), operators[2.5].homogeneous(X)) < 1e-4


def test_on_a_square_the_operators_are_added():
    grid = np.indices((13, 13)).reshape(2, -1).T / 12
    k = np.pi * (np.indices((3, 3)).reshape(2, -1).T + 1)
    modes, sizes = (
        np.prod(np.sin(grid[:, None] * k), axis=2).T,
        np.random.default_rng(0).normal(size=(16, 9)),
    )

    def pairs(value):
        return gt.Dataset(grid, grid, sizes @ modes, sizes / (k**2 @ [1, value] - 30) @ modes)

    model = gt.fit_family({1: pairs(1), 3: pairs(3)}, preset="fast").model.at(2.2)
    assert error(model.solve(pairs(2.2).f), pairs(2.2).u) < 5e-3


def test_networks_are_blended_with_an_honest_estimate():
    operators = {v: gt.operator("advection-diffusion", velocity=v) for v in (1, 2, 3, 2.5)}
    data = {v: gt.generate(operators[v], pairs=40) for v in (1, 2, 3)}
    model = gt.fit_family(data, form="network", preset="fast").model.at(2.5)
    missed = error(model.green(X, X), operators[2.5].green(X, X))
    assert missed < min(0.03, 3 * model.error_estimate)


def test_the_commands_take_a_value_without_tensorflow(folder, waves):
    run, runner = str(folder / "run"), CliRunner()
    words = ["solve", run, str(folder / "4.npz"), "-o", str(folder / "u.npz")]
    refused = runner.invoke(main, words)
    assert refused.exit_code == 2 and "Choose a value with --at" in refused.stderr
    assert runner.invoke(main, [*words, "--at", "4.0001"]).exit_code == 0
    assert error(np.load(folder / "u.npz")["u"], waves[4].u) < 1e-3
    assert "There is a resonance at 6.283" in runner.invoke(main, ["inspect", run]).stdout
    assert (
        runner.invoke(main, ["export", run, "--at", "6", "-o", str(folder / "G.mat")]).exit_code
        == 0
    )
    code = (
        f"import sys, greentoolbox as gt; print(gt.equation(gt.load({run!r}).at(6)).text); "
        "assert 'tensorflow' not in sys.modules"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).startswith("u'' + 36 u")


def test_the_report_shows_what_moves(folder):
    figures = {path.stem for path in (folder / "run" / "figures").iterdir()}
    assert figures == {"kernel", "spectrum", "equation"}
    report = json.loads((folder / "run" / "report.json").read_text())
    assert [member["value"] for member in report["members"]] == [4, 5, 7, 8]


def test_a_stopped_family_resumes_after_its_finished_members(waves, tmp_path, monkeypatch):
    heard, waves = [], {k: waves[k] for k in (4, 5)}

    def stop(stage, *_):
        if stage.startswith("Dataset 2 of 2: Fitting an"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gt.fit_family(waves, out=tmp_path, preset="fast", progress=stop)
    monkeypatch.setattr("greentoolbox.report.family_figures.write_family_report", lambda *_: None)
    options = {"out": tmp_path, "preset": "fast", "resume": True}
    with pytest.raises(gt.InputError, match="other data or settings"):
        gt.fit_family(waves | {5: waves[4]}, **options)
    result = gt.fit_family(waves, **options, progress=lambda stage, *_: heard.append(stage))
    assert heard[0].startswith("Dataset 2 of 2") and result.model.values == (4, 5)


@pytest.mark.parametrize(
    ("files", "values", "message"),
    [
        ("4", "4", "two values or more"),
        ("45", "4,4", "The value 4 is repeated"),
        ("45", "4", "2 file(s) and 1 value(s)"),
        ("45", "4,five", "Cannot read --parameter"),
        ("45", "4,nan", "no value of a parameter"),
    ],
)
def test_bad_values_exit_2(folder, files, values, message, tmp_path):
    words = [str(folder / f"{k}.npz") for k in files]
    result = CliRunner().invoke(
        main, ["fit", *words, "--parameter", values, "--out", str(tmp_path)]
    )
    assert result.exit_code == 2 and message in result.stderr


def test_what_draws_one_kernel_refuses_a_family(folder):
    with pytest.raises(gt.InputError, match=r"family\.at"):
        gt.plot.kernel(gt.load(folder / "run"))


def test_datasets_on_different_regions_are_refused(waves):
    longer = replace(waves[5], x=2 * waves[5].x, y=2 * waves[5].y, mesh=None)
    with pytest.raises(gt.InputError, match="lie on different regions"):
        gt.fit_family({4: waves[4], 5: longer})

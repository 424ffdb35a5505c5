"""G as the inverse of an equation: its solvers against closed forms, and whole fits."""

import json
import pickle
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from convolutions import dataset
from hypothesis import given, settings
from hypothesis import strategies as st
from jacobians import derivatives

import greentoolbox as gt
from greentoolbox.forms.equation import interval_start, region_start
from greentoolbox.forms.equation.coefficients import HELD, Components
from greentoolbox.forms.equation.conclusion import conclude
from greentoolbox.forms.equation.growth import Growth
from greentoolbox.forms.equation.judge import Fitted
from greentoolbox.forms.equation.pairs import Bench, Scaled
from greentoolbox.forms.equation.panels import Panels
from greentoolbox.forms.network.metric import stretch
from greentoolbox.learn.lack_of_fit import hidden_misfit
from greentoolbox.learn.progress import Progress
from greentoolbox.learn.settings import Settings
from greentoolbox.learn.task import prepare
from greentoolbox.learn.weighting import Residuals
from greentoolbox.solvers import fem
from greentoolbox.solvers.spectral import ODE

GRID = np.indices((15, 15)).reshape(2, -1).T / 14
INSIDE = np.random.default_rng(0).random((40, 2))


def error(values, exact):
    return np.linalg.norm(values - exact) / np.linalg.norm(exact)


def series(symbol, pairs=30, free_top=False):
    """Pairs on the unit square from sines, which an operator multiplies by `symbol`."""
    k = np.pi * (np.indices((4, 4)).reshape(2, -1).T + np.array([1, 1 - free_top / 2]))
    modes = np.prod(np.sin(GRID[:, None] * k), axis=2).T
    sizes = np.random.default_rng(1).normal(size=(pairs, len(k)))
    return gt.Dataset(GRID, GRID, sizes @ modes, sizes / symbol(*k.T) @ modes)


@pytest.fixture(scope="module")
def square():
    return gt.fit(series(lambda p, q: -(p**2) - q**2), operator="poisson-square", preset="fast")


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.floats(-300, 300), st.floats(0.5, 3000))
def test_shooting_gives_the_closed_form_kernel_through_layers(velocity, decay):
    components = Components(1, False)
    equation = interval_start._equation(2, components)
    equation.polynomials[3:5, 0] = -decay, velocity
    equation = interval_start._conditioned(equation, np.eye(4)[[0, 2]], 2, components)
    x, y = np.linspace(-0.99, 0.99, 41), np.linspace(-0.9, 0.95, 7)
    operator = gt.operator(
        "advection-diffusion", diffusion=1, velocity=velocity, reaction=-decay, interval=(-1, 1)
    )
    values = Panels(2, 7).kernel(equation)(x[:, None], y[:, None])[..., 0, 0]
    assert error(values, operator.green(x, y)) < 1e-5


@pytest.mark.parametrize("starts", [interval_start.starts, region_start.starts])
def test_the_jacobian_is_the_derivative_of_the_residual(starts):
    data = gt.generate("airy-equation", sensors=30, pairs=10)
    if starts is region_start.starts:
        data = gt.generate("poisson-disk", sensors=80, forcing_points=80, length_scale=1, pairs=10)
    task = prepare(data, Settings())
    grid, equation, _ = starts(Scaled(task))[0]
    for predicted, change in derivatives(task, grid, equation, 0.002):
        assert error(predicted, change) < 1e-4


def test_auto_hands_the_square_to_the_equation(square):
    assert square.report["form"] == square.model.form == "equation"
    assert square.kernel_error < 1e-3
    y = np.array([[0.4, 0.5], [0.3, 0.002]])
    x = y + 1e-4
    assert error(square.model.green(x, y), gt.operator("poisson-square").green(x, y)) < 1e-3


def test_auto_does_not_settle_for_a_network_that_a_few_sensors_leave_open():
    result = gt.run("helmholtz", sensors=8)
    assert result.model.form == "equation" and result.kernel_error < 1e-4


def test_a_saved_equation_does_all_that_a_model_does_without_tensorflow(square, tmp_path):
    square.model.save(tmp_path / "model.npz")
    for again in gt.load(tmp_path / "model.npz"), pickle.loads(pickle.dumps(square.model)):
        np.testing.assert_allclose(again.green(INSIDE, GRID), square.model.green(INSIDE, GRID))
    code = (
        "import sys, greentoolbox as gt; m = gt.load('model.npz'); m.solve(m.data.f); "
        "m.uncertainty(m.data.x[:2], m.data.x[20:22]); m.export('g.vtu', 30); gt.inspect(m); "
        "print(m.eig(1)[0][0].real); assert 'tensorflow' not in sys.modules"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)
    assert float(printed) == pytest.approx(-1 / (2 * np.pi**2), rel=2e-3)


def test_an_insulated_wall_and_complex_constants_are_found():
    data = series(lambda p, q: 30 + 8j - 2 * p**2 - q**2 / 2, free_top=True)
    found = gt.equation(gt.fit(data, form="equation", preset="fast").model)
    tensor, drift, reaction = (part[0] for part in found.coefficients(INSIDE))
    np.testing.assert_allclose(tensor, np.diag([2, 0.5]), atol=5e-3)
    np.testing.assert_allclose([*drift, reaction], [0, 0, 30 + 8j], atol=0.1)
    free = [wall.point[1] for wall in found.walls if wall.kinds == ("neumann",)]
    assert free == [pytest.approx(1)]


def test_a_wall_that_ends_up_held_is_not_counted_as_unknown():
    task = prepare(series(lambda p, q: -(p**2) - q**2, pairs=10), Settings(preset="fast"))
    growth = Growth(task, Progress())
    grid, equation, _ = growth.starts(growth.data)[0]
    equation.polynomials[equation.angles, 0] = HELD
    equation.active[equation.angles, 0] = True
    fitted = Fitted(Bench(growth.data, grid), equation, 1.0)
    form = conclude(fitted, growth.judge, 1e-3, growth.rng).form
    assert all(version.held.sum() == 4 for version in form.nudged())


class Layered(fem.Elliptic):
    domain = gt.domain("square", points=225)

    def diffusion(self, x):
        return 2 + np.sin(4 * x[:, 0] + x[:, 1])

    def wall_conditions(self):
        return [fem.Robin(6, on="left")]


def test_a_varying_coefficient_and_a_robin_wall():
    result = gt.run(Layered(), pairs=30, length_scale=0.4, form="equation", preset="fast")
    found = gt.equation(result.model)
    assert result.kernel_error < 0.01
    assert error(found.coefficients(INSIDE)[0][:, 0, 0], Layered().diffusion(INSIDE)) < 0.02
    leaks = [wall.beta[0] for wall in found.walls if wall.kinds == ("robin",)]
    assert leaks == [pytest.approx(6, rel=0.02)]


def test_an_elastic_kernel_is_reciprocal_up_to_a_free_wall():
    plate = gt.operator("elastic-plate", domain=gt.domain("square", points=169))
    result = gt.run(plate, pairs=20, length_scale=0.5, form="equation", preset="fast")
    assert result.response_error < 3e-3
    near, green = np.array([[0.66, 0.995]]), result.model.green
    assert error(green(INSIDE, near), green(near, INSIDE).transpose(1, 0, 3, 2)) < 0.02

    # Stokes flow is fitted with elements of one degree, whose error must still be counted.
    form = result.model._form
    single = replace(form, grid=replace(form.grid, degrees=(form.grid.degrees[1],) * 2))
    assert single.discretisation(INSIDE, near) == pytest.approx(form.discretisation(INSIDE, near))


def test_no_equation_is_claimed_for_a_fractional_laplacian():
    data = series(lambda p, q: (p**2 + q**2) ** 0.4)
    model = gt.fit(data, form="equation", preset="fast", steps=10).model
    assert not gt.equation(model).found


def test_the_network_finds_the_metric_of_an_anisotropic_material():
    def found(symbol):
        return stretch(prepare(series(symbol), Settings()))

    np.testing.assert_allclose(found(lambda p, q: 16 * p**2 + q**2), np.diag([0.5, 2]), atol=0.05)
    assert found(lambda p, q: p**2 + q**2 + 40) is None


class Beam(ODE):
    def equation(self, x, u):
        return u.diff(4) + 300 * u

    def conditions(self, u):
        return [u(0) == 0, u.diff()(0) == 0, u.diff(2)(1) == 0, u.diff(3)(1) == 0]


class Decay(ODE):
    def equation(self, x, u):
        return u.diff() + (3 + 2 * x) * u

    def conditions(self, u):
        return [u(0) == 1]


@pytest.mark.parametrize(
    ("operator", "options"),
    [
        (gt.operator("helmholtz", k=60), {}),
        ("helmholtz", {"pairs": 5}),
        ("periodic-helmholtz", {}),
        ("ode-system", {"pairs": 30}),
        (Beam(), {"pairs": 30}),
        (Decay(), {"pairs": 30}),
    ],
)
def test_equations_on_an_interval(operator, options):
    assert gt.run(operator, form="equation", **options).kernel_error < 1e-4


def test_steps_in_the_forcing_do_not_mislead_the_choice():
    operator, rng = gt.operator("helmholtz", k=8), np.random.default_rng(0)
    x, y, levels = np.linspace(0, 1, 40), np.linspace(0, 1, 160), rng.normal(size=(60, 12))
    # u″ + 64u = 1 beyond an edge has the solution (1 − cos 8(x − edge)) / 64 there.
    ramps = (1 - np.cos(8 * np.maximum(x - np.arange(12)[:, None] / 12, 0))) / 64
    u = np.diff(levels, prepend=0) @ (ramps - np.outer(ramps[:, -1], np.sin(8 * x) / np.sin(8)))
    data = gt.Dataset(x, y, levels[:, np.minimum(12 * y, 11).astype(int)], u)
    assert gt.fit(data, operator=operator, preset="fast").kernel_error < 0.01


@pytest.mark.parametrize("form", ["network", "equation"])
def test_point_loads_on_a_cantilever(form):
    def green(x, y):
        near, far = np.minimum.outer(x, y), np.maximum.outer(x, y)
        return near**2 * (3 * far - near) / 6

    x, y, t = np.linspace(0, 1, 30), np.linspace(0, 1, 19)[1:], np.linspace(0.01, 0.99, 23)
    data = gt.Dataset(x, y, np.eye(len(y)), green(x, y).T, point_loads=True)
    model = gt.fit(data, form=form, preset="fast").model
    assert error(model.green(t, t), green(t, t)) < 3e-3
    assert not model.homogeneous(t).any() and "same total load" in " ".join(model.warnings)
    assert error(model.solve([2.0], y=[0.5]), 2 * green(x, 0.5)) < 3e-3
    assert error(model.solve(np.ones_like), x**2 * (6 - 4 * x + x**2) / 24) < 3e-3


def test_point_loads_at_the_sensors_of_a_square():
    stations = np.indices((6, 6)).reshape(2, -1).T / 7 + 1 / 7
    x = np.r_[stations, np.random.default_rng(0).random((120, 2))]
    with np.errstate(divide="ignore"):
        u = np.nan_to_num(gt.operator("poisson-square").green(x, stations).T, neginf=-0.7)
    sizes = np.linspace(1, 3, len(stations))
    data = gt.Dataset(
        x,
        stations,
        np.diag(sizes),
        sizes[:, None] * u,
        point_loads=True,
        mesh=Layered.domain.mesh(),
    )
    result = gt.fit(data, operator="poisson-square", form="equation", preset="fast")
    assert result.kernel_error < 3e-3


def test_an_interrupted_search_resumes(tmp_path):
    data, options = gt.generate("schrodinger", pairs=30), {"form": "equation", "preset": "fast"}

    def interrupt(stage, fraction, error):
        if error is not None and stage.startswith("Fitting an"):
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        gt.fit(data, out=tmp_path, progress=interrupt, **options)
    partial = json.loads((tmp_path / "report.json").read_text())
    resumed = gt.fit(data, out=tmp_path, resume=True, **options)
    assert resumed.report["steps"] > partial["steps"]
    assert resumed.response_error < partial["response_error"]


def test_what_an_equation_cannot_be_is_refused():
    data = gt.generate("laplace", sensors=10, pairs=10)
    with pytest.raises(gt.InputError, match="width describes a network"):
        gt.fit(data, form="equation", width=8)
    twice = gt.Dataset(data.x, data.y, data.f, np.stack([data.u, -data.u], axis=2))
    with pytest.raises(gt.InputError, match="Leave the form out"):
        gt.fit(twice, form="equation")


def test_noise_does_not_hide_that_a_kernel_is_no_equations():
    data, _ = dataset("Lorentzian", noise=0.1, pairs=30, scattered=True)
    result = gt.fit(data, form="equation", preset="fast")
    assert result.model.error_estimate > 0.02
    assert not gt.equation(result.model).found


def test_a_misfit_far_below_the_noise_is_measured_and_noise_alone_shows_none():
    task = prepare(gt.generate("laplace", pairs=60, sensors=60, forcing_points=60), Settings())
    rng, uneven = np.random.default_rng(0), np.linspace(0.1, 2, 60)[:, None]

    def found(size):
        left = uneven * rng.standard_normal(task.u.shape) + size * task.f
        return np.sqrt(hidden_misfit(task, Residuals.of(left, 1.0, task.fitted)))

    assert [found(0) for _ in range(30)] == [0] * 30
    assert found(0.2) == pytest.approx(0.2, rel=0.25)

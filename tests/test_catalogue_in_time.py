"""The operators in time, and the fractional Laplacian, against closed forms."""

import numpy as np
import pytest

import greentoolbox as gt
from greentoolbox.geometry.choice import geometry_of
from greentoolbox.geometry.quadrature import gauss

POINTS = np.random.default_rng(0).uniform(size=(40, 2))


def relative(actual, expected):
    return np.linalg.norm(actual - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize("name", ["oscillator", "fractional-laplacian", "heat", "wave"])
def test_the_solver_agrees_with_the_kernel(name):
    gt.testing.check_operator(name)


@pytest.mark.parametrize("damping", [-0.02, 0, 0.3, 1, 40])
def test_the_oscillators_kernel_holds_at_any_damping(damping):
    operator = gt.operator("oscillator", damping=damping, interval=(-0.5, 1.25))
    x = np.linspace(-0.5, 1.25, 40)
    assert relative(operator.numerical_green(x, x)[..., 0, 0], operator.green(x, x)) < 1e-8


@pytest.mark.parametrize(
    ("name", "parameters"),
    [("heat", {}), ("heat", {"diffusivity": 0.003, "decay": 4}), ("wave", {"speed": 2.3})],
)
def test_a_made_up_solution_comes_back(name, parameters):
    """u = t² sin(7t) x (1 − x) eˣ, whose forcing does not vanish at the ends."""
    operator = gt.operator(name, **parameters)

    def fields(points):
        x, t = points.T
        shape, bend = x * (1 - x) * np.exp(x), -x * (3 + x) * np.exp(x)
        sin, cos = np.sin(7 * t), np.cos(7 * t)
        size, rate = t**2 * sin, 2 * t * sin + 7 * t**2 * cos
        if name == "heat":
            f = (rate + operator.decay * size) * shape - operator.diffusivity * size * bend
        else:
            f = (2 * sin + 28 * t * cos - 49 * size) * shape - operator.speed**2 * size * bend
        return size * shape, f

    assert relative(operator.solve(lambda p: fields(p)[1], POINTS), fields(POINTS)[0]) < 1e-5


@pytest.mark.parametrize(
    ("name", "parameters", "impulse"),
    [
        ("heat", {"diffusivity": 0.4, "decay": 1}, lambda k, t: np.exp(-(0.4 * k**2 + 1) * t)),
        ("wave", {"speed": 3.7}, lambda k, t: np.sin(3.7 * k * t) / (3.7 * k)),
    ],
)
def test_the_images_add_up_to_the_modes(name, parameters, impulse):
    y, weights = (v.ravel() for v in gauss(np.linspace(0, 1, 5001), 2))
    x, k = np.array([[0.3, 0.15], [0.85, 0.3], [0.45, 1.0]]), 2 * np.pi
    green = gt.operator(name, **parameters).green(x, np.c_[y, 0 * y + 0.2])
    expected = np.sin(k * x[:, 0]) * impulse(k, x[:, 1] - 0.2) * (x[:, 1] > 0.2)
    np.testing.assert_allclose(green @ (weights * np.sin(k * y)), expected, atol=3e-5)


@pytest.mark.parametrize("name", ["heat", "wave"])
def test_the_probes_that_score_a_kernel_measure_its_norm(name):
    """Parseval's sum, although one kernel is unbounded and the other jumps."""
    operator, k = gt.operator(name), np.pi * np.arange(1, 100_000)
    if name == "heat":
        rate = 2 * operator.diffusivity * k**2
        square = np.sum(1 / rate + np.expm1(-rate) / rate**2)
    else:
        omega = operator.speed * k
        square = np.sum((1 - (np.sin(omega) / omega) ** 2) / (4 * omega**2))
    x, y, weights = geometry_of(operator.domain.region()).probes(400)
    assert np.sum(weights * operator.green(x, y) ** 2) ** 0.5 == pytest.approx(square**0.5, rel=0.1)


def test_the_data_know_which_axis_is_time():
    data = gt.generate("wave", pairs=3, sensors=49, forcing_points=49)
    assert data.time_axis == 1
    assert abs(data.u[:, data.x[:, 1] == 0]).max() < 1e-9 * abs(data.u).max()
    assert gt.generate("oscillator", pairs=3).time_axis == 0


def test_forcing_with_a_jump_is_refused():
    with pytest.raises(gt.SolverError, match="jumps"):
        gt.operator("heat").solve(lambda p: 1.0 * (p[:, 0] > 0.4), POINTS)


def test_a_time_after_the_last_is_refused():
    with pytest.raises(gt.InputError, match=r"\[0.5, 2.0\] is outside the domain"):
        gt.operator("heat").solve(lambda _: 1.0, [[0.5, 1.0], [0.5, 2.0]])


@pytest.mark.parametrize("order", [0.3, 0.5, 0.6, 0.95, 1])
def test_the_fractional_kernel_has_its_symbol(order):
    operator = gt.operator("fractional-laplacian", order=order, interval=(-1, 2))
    s, weights = map(np.ravel, gauss(np.geomspace(1e-20, 1.5, 60), 16))  # graded to the pole
    for k in 2 * np.pi / 3 * np.array([0, 1, 4]):
        half = (weights * np.cos(k * s)) @ operator.green(s, [0])[:, 0]
        assert 2 * half == pytest.approx(k ** (-2 * order) if k else 0, abs=1e-7)
    x = np.linspace(-1, 2, 9)
    u = operator.solve(lambda y, k=k: 2 + np.sin(k * y), x)
    np.testing.assert_allclose(u, np.sin(k * x) / k ** (2 * order), atol=1e-12)


def test_the_fractional_forcing_has_no_mean():
    data = gt.generate("fractional-laplacian", pairs=5)
    assert abs(np.trapezoid(data.f, data.y)).max() < 1e-12


@pytest.mark.parametrize(
    ("name", "key"), [("heat", "diffusivity"), ("wave", "speed"), ("fractional-laplacian", "order")]
)
def test_a_senseless_parameter_is_named(name, key):
    with pytest.raises(gt.InputError, match=key):
        gt.operator(name, **{key: 0})

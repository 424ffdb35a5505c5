"""Equations in space and time: their solvers against closed forms, and whole fits."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jacobians import derivatives
from marching import line, one, pairs
from scipy import sparse, special

import greentoolbox as gt
from greentoolbox.forms.equation import evolution_start
from greentoolbox.forms.equation.coefficients import Components
from greentoolbox.forms.equation.elements import Elements
from greentoolbox.forms.equation.evolution import Evolution
from greentoolbox.forms.equation.history import Stencil
from greentoolbox.forms.equation.pairs import Scaled
from greentoolbox.forms.equation.slabs import March, Slabs
from greentoolbox.forms.equation.walls import Walls
from greentoolbox.geometry.clock import Clock, segments
from greentoolbox.learn.settings import Settings
from greentoolbox.learn.task import prepare

SMALL = {"every": 8, "times": 13, "count": 20, "steps": 12, "waves": 7}
quick = settings(derandomize=True, deadline=None, max_examples=10)


def error(values, exact):
    return np.linalg.norm(values - exact) / np.linalg.norm(exact)


@pytest.fixture(scope="module")
def rod():
    """Time comes first, in a unit of its own, and starts at 500."""
    data = pairs(line(d=1, a=lambda x: 0.2 * one(x), ends=("held", (0, 0)), cells=96), **SMALL)
    points = np.c_[500 + 1000 * data.x[:, 1], data.x[:, 0]]
    data = gt.Dataset(points, points, data.f, data.u, time_axis=0)
    return gt.fit(data, form="equation", preset="fast").model


@quick
@given(st.floats(1, 12), st.floats(0, 0.9))
def test_a_march_gives_an_oscillators_step_response(frequency, damping):
    slabs, t = Slabs(np.r_[0.05, 0.05, [0.1] * 9]), np.linspace(0, 1, 23)
    parts = [sparse.csc_array([[k]]) for k in (frequency**2, 2 * damping * frequency, 1.0)]
    u = March(slabs, parts, {}).solve(np.full((len(slabs.times), 1, 1), frequency**2))
    pole = frequency * (1j * np.sqrt(1 - damping**2) - damping)
    exact = 1 - (np.exp(pole * t) * pole.conjugate()).imag / -pole.imag
    assert error(slabs.probe(t) @ u[:, 0, 0], exact) < 1e-5


@quick
@given(st.integers(0, 1000))
def test_the_transposed_march_is_the_adjoint(seed):
    rng = np.random.default_rng(seed)
    slabs = Slabs(rng.uniform(0.1, 0.3, 4))
    parts = [sparse.csc_array(np.eye(3) + rng.normal(0, 0.2, (3, 3))) for _ in range(3)]
    a, b = rng.normal(size=(2, len(slabs.times), 3, 1))
    forward, back = (March(slabs, parts, {}, way) for way in (False, True))
    assert np.vdot(a, forward.solve(b)) == pytest.approx(np.vdot(back.solve(a), b))
    assert error(forward.apply(forward.solve(b)), b) < 1e-8


def kernel_of(order, in_time, periodic=False):
    """Of ∂ₓ²u − Σ in_time[k] ∂ₜᵏ⁺¹u = −f on [−1, 1], at some points, for times up to 3."""
    walls = Walls(np.full((2, 1), not periodic), np.zeros(2, bool))
    equation = evolution_start._equation(1, Components(1, False), walls, order)
    first = [evolution_start._order(term, 1) for term in equation.terms].index(1)
    equation.polynomials[first : first + order, 0] = np.negative(in_time)
    equation.polynomials[equation.at("gain"), 0] = 1
    space = Elements(segments(-1, 1, 16), np.arange(2), (3, 4), 1.4, periodic)
    grid = Evolution(space, 1, 3.0, 0.1, Stencil(1, 3.0))
    rng = np.random.default_rng(0)
    x, y = (rng.uniform([-1, 0], [1, 3], (n, 2)) for n in (400, 4))
    return x, y, -grid.kernel(equation)(x, y)[..., 0, 0]


def test_the_kernel_of_diffusion_is_the_sum_of_its_images():
    x, y, values = kernel_of(1, [2.0])
    shift, unit = np.array([[1, 0], [2, 3]])  # from the unit square
    exact = gt.operator("heat", diffusivity=3 / 8).green((x + shift) / unit, (y + shift) / unit)
    assert error(values, exact / 4) < 1e-4


@pytest.mark.parametrize("periodic", [False, True])
def test_the_kernel_of_a_damped_wave_keeps_its_fronts(periodic):
    x, y, values = kernel_of(2, [0.8, 1.0], periodic)
    passed, exact = x[:, 1:] - y[:, 1], 0.0
    images = [(1, 2 * n) for n in range(-3, 4)]
    if not periodic:
        images = [(sign, 4 * n + 1 - sign) for n in range(-2, 3) for sign in (1, -1)]
    for sign, shift in images:
        inside = passed - abs(apart := x[:, :1] - sign * y[:, 0] - shift) > 0
        proper = np.sqrt(inside * (passed**2 - apart**2))
        exact = exact + sign * inside * np.exp(-0.4 * passed) * special.i0(0.4 * proper) / 2
    assert error(values, exact) < 1e-3


def test_the_jacobian_is_the_derivative_of_the_residual():
    task = prepare(pairs(line(m=1, cells=48), **SMALL | {"every": 6}), Settings())
    grid, equation, _ = evolution_start.starts(Scaled(task))[-1]
    for predicted, change in derivatives(task, grid, equation, 0.3):
        assert error(predicted, change) < 1e-4


def test_the_evolution_equation_is_written_in_the_users_units(rod):
    found = gt.equation(rod)
    assert found.text == (
        "1000 ∂ₜu - 0.2 ∂ₓ²u = f; u = 0 on x = 0; ∂u/∂n = 0 on x = 1; from rest at t = 500"
    )
    second, first, own = found.coefficients([[700, 0.5]])
    np.testing.assert_allclose(second[0], [[0, 0], [0, -0.2]], rtol=2e-3)
    np.testing.assert_allclose(first[0], [1000, 0], rtol=2e-3)
    assert own == 0


def test_nothing_happens_before_the_forcing(rod, tmp_path):
    rod.save(tmp_path / "model.npz")
    model, x = gt.load(tmp_path / "model.npz"), rod.data.x
    values = model.green(x, [[1000.0, 0.5]])[:, 0]
    assert not values[x[:, 0] <= 1000].any()
    # Soon after the source, the walls are still out of reach.
    assert model.green([[1050, 0.5]], [[1000, 0.5]]) == pytest.approx(
        1e-3 / np.sqrt(4 * np.pi * 0.2 * 0.05), rel=2e-3
    )
    assert error(model.solve(rod.data.f), rod.data.u) < 2e-3
    u = model.solve(rod.data.f[0] * (x[:, 0] > 1300))
    assert abs(u[x[:, 0] < 900]).max() < 1e-6 * abs(u).max()


@pytest.mark.parametrize("name", ["oscillator", "heat"])
def test_a_network_is_causal_in_training_too(name):
    data = gt.generate(name, pairs=12, sensors=49, forcing_points=49, length_scale=0.3)
    model = gt.fit(data, form="network", preset="fast", steps=5).model
    x = data.full()[0]
    later = x[:, -1] > x[:, -1:]
    assert not model._form.inner.green(x, x)[later].any()
    assert model.green(data.x, data.x)[~later].any()


def test_an_equation_in_time_alone_starts_from_rest():
    result = gt.run("oscillator", pairs=10, noise=0.01, form="equation", preset="fast")
    assert result.kernel_error < 0.01
    assert gt.equation(result.model).text.endswith("u(0) = 0, u'(0) = 0")


@pytest.mark.parametrize("option", [{"symmetric": True}, {"preset": "paper"}])
def test_options_that_cannot_be_causal_are_refused(rod, option):
    with pytest.raises(gt.InputError, match="cannot vanish before the forcing"):
        gt.fit(rod.data, **option)


@quick
@given(st.integers(0, 2), st.floats(1e-3, 1e3))
def test_an_outline_in_time_is_a_region_times_the_duration(axis, duration):
    places = np.indices((7, 7)).reshape(2, -1).T / 6
    places = places[places.min(axis=1) <= 0.5]  # an L
    times = np.repeat(np.linspace(0, duration, 5), len(places))
    points = np.insert(np.tile(places, (5, 1)), axis, times, axis=1)
    clock = Clock.of(points, axis)
    assert clock.pace * duration / 4 == pytest.approx(1 / 6, rel=0.15)
    mesh = clock.outlined(*[clock.stretched(points)] * 2)
    area = gt.Mesh.from_points(places).volume
    assert mesh.volume == pytest.approx(area * duration * clock.pace)
    assert clock.space(mesh).volume == pytest.approx(area)

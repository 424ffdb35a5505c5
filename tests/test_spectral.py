"""The spectral solver against exact solutions."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special

import greentoolbox as gt
from greentoolbox.solvers.spectral import ODE

X = np.linspace(0, 1, 101)


def ode(equation, conditions=None, **members):
    members["equation"] = equation
    if conditions is not None:
        members["conditions"] = conditions
    return type("Example", (ODE,), members)()


def second(self, x, u):
    return u.diff(2)


def assert_close(actual, expected, tolerance=1e-10):
    assert np.abs(actual - expected).max() <= tolerance * np.abs(expected).max()


@pytest.mark.parametrize("order", range(1, 9))
def test_any_order(order):
    operator = ode(
        lambda self, x, u: u.diff(order) + x * u,
        lambda self, u: [
            u.diff(k // 2)(k % 2) == 2 ** (k // 2) * np.exp(2 * (k % 2)) for k in range(order)
        ],
    )
    assert_close(operator.solve(lambda x: (2**order + x) * np.exp(2 * x), X), np.exp(2 * X))


@pytest.mark.parametrize(
    "conditions",
    [
        lambda self, u: [u(0) == 1, u.diff()(1) == np.e],
        lambda self, u: [np.float64(2) * u(0) - u.diff()(0) / 2 == 1.5, 3 - u(1) == 3 - np.e],
        lambda self, u: [u(0.3) == np.exp(0.3), u(1) == np.e * u(0)],
        lambda self, u: [u.integral() == np.e - 1, u.integral(lambda x: x) == 1],
        lambda self, u: [u(0) == 1, u.integral(lambda x: x < 0.4) == np.expm1(0.4)],
    ],
    ids=["neumann", "robin", "interior and coupled", "integral", "integral over a part"],
)
def test_kinds_of_condition(conditions):
    assert_close(ode(second, conditions).solve(np.exp, X), np.exp(X), 1e-9)


def test_jump_conditions():
    operator = ode(
        second,
        lambda self, u: [u(0) == 0, u(1) == 0, u.jump(0.305) == 2, u.diff().jump(0.305) == 0],
    )
    assert_close(operator.homogeneous(X), 2 * (X > 0.305) - 2 * X)


@pytest.mark.parametrize("point", [0.3, 0.50001])
def test_undeclared_jumps_in_a_coefficient_or_the_forcing_are_found(point):
    exact = (np.maximum(X - point, 0) ** 2 - X * (1 - point) ** 2) / 2
    assert_close(ode(second).solve(lambda x: x > point, X), exact, 1e-9)
    stepped = ode(lambda self, x, u: np.where(x > point, 0.5, 1.0) * u.diff(2))
    assert_close(stepped.solve(np.ones_like, X), exact + X * (X - 1) / 2, 1e-9)


@pytest.mark.parametrize("epsilon", [1e-3, 1e-6, 1e-9])
def test_thin_layers(epsilon):
    x = np.concatenate([X, np.sqrt(epsilon) * X, epsilon * X])
    shock = gt.operator("viscous-shock", epsilon=epsilon, interval=(-0.7, 1))
    assert_close(shock.homogeneous(x), special.erf(x / np.sqrt(epsilon)), 1e-8)
    layer = gt.operator("boundary-layer", epsilon=epsilon, left=1)
    assert_close(layer.homogeneous(x), np.exp(-x / epsilon), 1e-8)


def test_hundreds_of_wavelengths():
    operator = gt.operator("helmholtz", k=2000, right=np.sin(2000))
    assert_close(operator.homogeneous(X), np.sin(2000 * X), 1e-9)


@pytest.mark.parametrize("length", [1e-9, 1e9])
def test_units_do_not_matter(length):
    operator = gt.operator("biharmonic", interval=(0, 3 * length))
    x = 3 * X
    exact = length**4 * x * (x - 1) * (x - 2) * (x - 3) / 24
    assert_close(operator.solve(np.ones_like, length * x), exact)


def test_a_complex_system_of_mixed_order():
    operator = ode(
        lambda self, x, u, v: (u.diff(2) + 1j * v.diff(), v.diff() - x * u),
        lambda self, u, v: [u(0) == 0, u(1) == np.sin(1), v(0) == 1],
    )

    def forcing(x):
        return np.stack([1j * np.exp(x) - np.sin(x), np.exp(x) - x * np.sin(x)], axis=-1)

    assert (operator.inputs, operator.linear, operator.complex_valued) == (2, True, True)
    assert_close(operator.solve(forcing, X), np.stack([np.sin(X), np.exp(X)], axis=-1))
    gt.testing.check_operator(operator, rtol=1e-7)


def test_a_real_equation_takes_complex_forcing():
    assert_close(ode(second).solve(lambda x: 2j + 0 * x, X), 1j * X * (X - 1))


def test_a_term_without_the_unknown_joins_the_homogeneous_solution():
    assert_close(ode(lambda self, x, u: u.diff(2) - 2).homogeneous(X), X * (X - 1))


@pytest.mark.parametrize(("bracket", "height"), [((0, 4), 0), ((5, 20), 16)])
def test_the_guess_chooses_between_bratus_two_solutions(bracket, height):
    operator = ode(
        lambda self, x, u: u.diff(2) + np.exp(u), guess=lambda self, x: height * x * (1 - x)
    )
    theta = optimize.brentq(lambda t: t - np.sqrt(2) * np.cosh(t / 4), *bracket, xtol=1e-14)
    assert not operator.linear
    exact = -2 * np.log(np.cosh((X - 0.5) * theta / 2) / np.cosh(theta / 4))
    assert_close(operator.homogeneous(X), exact)


def test_damping_reaches_a_solution_far_from_the_start():
    operator = ode(lambda self, x, u: u.diff(2) - np.sinh(u))
    exact = 12 * np.sin(np.pi * X)

    def forcing(x):
        return -12 * np.pi**2 * np.sin(np.pi * x) - np.sinh(12 * np.sin(np.pi * x))

    assert_close(operator.solve(forcing, X), exact)


def test_a_nonlinear_kernel_is_linearised_about_the_unforced_solution():
    operator = ode(lambda self, x, u: u.diff(2) + 1 - u**3, lambda self, u: [u(0) == 1, u(1) == 1])
    linear = gt.operator("negative-helmholtz", k=np.sqrt(3))
    assert_close(operator.green(X, X), linear.green(X, X))


@pytest.mark.parametrize(
    "function",
    [np.sin, np.cos, np.tan, np.arctan, np.sinh, np.cosh, np.tanh, np.exp, np.expm1, np.log1p,
     np.square, np.sqrt, np.log, abs, lambda u: 1 / u, lambda u: 2**u, lambda u: u**1.5],
)  # fmt: skip
def test_elementary_functions_are_differentiated_correctly(function):
    operator = ode(
        lambda self, x, u: u.diff(2) - function(u) + function(0.5),
        lambda self, u: [u(0) == 0.5, u(1) == 0.5],
        guess=lambda self, x: 0.5,
    )
    slope = (function(0.5 + 1e-6) - function(0.5 - 1e-6)) / 2e-6
    linear = ode(lambda self, x, u: u.diff(2) - slope * u)
    assert_close(operator.green(X[::20], X[::20]), linear.green(X[::20], X[::20]), 1e-8)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.floats(0, 1), min_size=1, max_size=12), st.sampled_from([1, 1e-2, 1e-6]))
def test_the_numerical_kernel_is_right_at_any_points(points, epsilon):
    operator = gt.operator("boundary-layer", epsilon=epsilon)
    y = np.clip(np.concatenate([points, np.nextafter(points, 1), [0, 0.5, 1]]), 0, 1)
    x = np.clip(np.concatenate([y, y + epsilon / 3, y - epsilon]), 0, 1)
    assert_close(operator.numerical_green(x, y)[..., 0, 0], operator.green(x, y), 1e-8)


@pytest.mark.parametrize("epsilon", [1e-3, 1e-6])
def test_the_numerical_kernel_resolves_a_turning_point(epsilon):
    rng, width = np.random.default_rng(0), np.sqrt(epsilon)
    y = np.concatenate([rng.uniform(-0.99, 0.99, 300), width * rng.normal(size=20)])
    x = np.concatenate([y, y + epsilon, y - epsilon])
    s, t = x[:, None] / width, y[None] / width
    low, high = np.minimum(s, t), np.maximum(s, t)
    # G = −√π erfc(−min) erfc(max) exp(y²/ε) / 4√ε on the line, less the images of its ends.
    log = special.log_ndtr
    far = log(-np.sqrt(2) / width)
    left, right = log(np.sqrt(2) * low), log(-np.sqrt(2) * high)
    exact = -np.sqrt(np.pi) / width * np.exp(left + right + t**2)
    exact *= np.expm1(far - left) * np.expm1(far - right)
    assert_close(gt.operator("viscous-shock", epsilon=epsilon).green(x, y), exact, 1e-8)


def test_a_kernel_that_jumps_takes_the_side_x_below_y():
    operator = ode(lambda self, x, u: u.diff(), lambda self, u: u(0) == 0)
    assert_close(operator.green(X, X), 1.0 * (X[:, None] > X))


def test_a_used_operator_can_be_sent_to_another_process():
    operator = gt.operator("airy-equation", theta=3)
    green = operator.green(X, X)
    assert np.array_equal(pickle.loads(pickle.dumps(operator)).green(X, X), green)


@pytest.mark.parametrize(
    ("equation", "conditions", "message"),
    [
        (lambda self, x, u: u.diff(2) + (3 * np.pi) ** 2 * u, None, "resonant"),
        (lambda self, x, u: u.diff(2) + (300 * np.pi) ** 2 * u, None, "resonant"),
        (second, lambda self, u: [u.diff()(0) == 0, u.diff()(1) == 0], "ill-posed"),
        (second, lambda self, u: [u(0) == u(1), u.diff()(0) == u.diff()(1)], "ill-posed"),
        (second, lambda self, u: [u(0) == 0, u(0) == 1], "ill-posed"),
        (second, lambda self, u: [u(0) == 0], "has 1 condition.*needs 2"),
        (second, lambda self, u: [u(0) == 0, u(1) == 0, u.jump(0.5) == 1], "2 more"),
        (second, lambda self, u: [u(0) == 0, u(2) == 0], "outside its interval"),
        (second, lambda self, u: [u(0) == 0, u.diff(2)(1) == 0], "lower order"),
        (second, lambda self, u: [u(0), u(1)], "must return a list"),
        (second, lambda self, u: [u(0) * u(1) == 0, u(1) == 0], "must be linear"),
        (second, lambda self, x, u: [], "no x"),
        (lambda self, x, u: None, None, "must return one expression"),
        (lambda self, u: u.diff(2), None, r"equation\(self, x, u\)"),
        (lambda self, x, u: u.diff(2) + u(x), None, r"write u, not u\(x\)"),
        (lambda self, x, u: (x * u.diff()).diff(), None, "product rule"),
        (lambda self, x, u: u.diff(2) + math.sin(u), None, "np.sin"),
        (lambda self, x, u: u.diff(2) + np.floor(u), None, "cannot apply floor"),
        (lambda self, x, u: u.diff(2) + np.sqrt(x - 0.5) * u, None, "NaN"),
        (lambda self, x, u: (x > 0.5) * u.diff(2) + u, None, "vanishes"),
        (lambda self, x, u: u.diff(2) + 10 * np.exp(u), None, "did not converge"),
        (lambda self, x, u: u.diff(2) + 1e14 * u, None, "cannot resolve"),
    ],
)
def test_bad_problems_are_named(equation, conditions, message):
    with pytest.raises(gt.GreenToolboxError, match=message):
        ode(equation, conditions).homogeneous(X)


def test_bad_forcing_and_points_are_named():
    operator, rng = ode(second), np.random.default_rng(0)
    with pytest.raises(gt.SolverError, match="cannot resolve the forcing"):
        operator.solve(lambda x: rng.normal(size=len(x)), X)
    with pytest.raises(gt.InputError, match="NaN"):
        operator.solve(lambda x: np.nan * x, X)
    with pytest.raises(gt.InputError, match="must be a function"):
        operator.solve(X, X)
    with pytest.raises(gt.InputError, match="outside"):
        operator.green(X, [1.5])

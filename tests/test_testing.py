"""The assertions in `greentoolbox.testing` fail when they should, and say why."""

from types import SimpleNamespace

import numpy as np
import pytest

import greentoolbox as gt
from greentoolbox.solvers.spectral import ODE


def altered(name, change):
    """A built-in operator whose kernel is `change(green, x, y)`."""

    class Altered(gt.operators()[name]):
        def green(self, x, y):
            return change(super().green, x, y)

    return Altered()


class Integral(gt.Operator):
    """u′ = f with u(0) = 0, by a solver of its own and in no package."""

    domain = gt.Interval(0, 1)

    def responses(self, forcing, x):
        t, w = np.polynomial.legendre.leggauss(80)
        return np.stack([end / 2 * w @ forcing(end * (t + 1) / 2) for end in x], axis=1)

    def exact_green(self, x, y):
        return 1.0 * (x > y)


def test_an_operator_needs_no_package():
    gt.testing.check_operator(Integral)
    assert gt.generate(Integral(), pairs=3).u.shape == (3, 100)


@pytest.mark.parametrize(
    "name", ["helmholtz", "ode-system", "cubic-helmholtz", "poisson-disk", "poisson-ball"]
)
def test_a_wrong_sign_is_caught(name):
    with pytest.raises(AssertionError, match="wrong sign"):
        gt.testing.check_operator(altered(name, lambda green, x, y: -green(x, y)))


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("laplace", lambda green, x, y: 1.001 * green(x, y), "constant factor 1.001"),
        ("advection-diffusion", lambda green, x, y: green(y, x).T, "order of x and y"),
        ("schrodinger-propagator", lambda green, x, y: green(x, y).conj(), "disagrees"),
        ("laplace", lambda green, x, y: np.nan * green(x, y), "NaN"),
    ],
)
def test_other_wrong_kernels_are_caught(name, change, message):
    with pytest.raises(AssertionError, match=message):
        gt.testing.check_operator(altered(name, change))


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (lambda u: u + u**2, AssertionError, "not linear"),
        (lambda u: u + 0j, AssertionError, "complex_valued"),
        (lambda u: 0 * u, AssertionError, "does not depend"),
        (lambda u: u[..., 0], gt.PluginError, r"must give \(pairs, points, outputs\)"),
        (lambda u: u * np.nan, gt.SolverError, "NaN"),
    ],
)
def test_wrong_solvers_are_caught(change, error, message):
    class Wrong(Integral):
        def responses(self, forcing, x):
            return change(super().responses(forcing, x))

    with pytest.raises(error, match=message):
        gt.testing.check_operator(Wrong())


@pytest.mark.parametrize(
    ("base", "members", "message"),
    [
        (gt.Operator, {}, "has no domain"),
        (gt.Operator, {"domain": (0, 1)}, "Give a Domain"),
        (gt.Operator, {"domain": gt.Interval()}, "has no solver"),
        (ODE, {}, "needs a method equation"),
        (ODE, {"domain": gt.Interval()}, "interval = "),
        (Integral, {"exact_green": lambda self, x, y: x}, "exact_green gave shape"),
        (Integral, {"sampling": lambda self: gt.Sampling(kernel="se")}, "gt.kernel"),
        (Integral, {"sampling": lambda self: gt.Sampling(grading=np.exp)}, "onto its domain"),
    ],
)
def test_what_an_author_forgot_is_named(base, members, message):
    with pytest.raises(gt.PluginError, match=message):
        gt.testing.check_operator(type("Mine", (base,), members))


def laplace(x, y):
    return np.minimum(x, y) - x * y


def model_with(green):
    """What scoring asks of a model, around a given kernel on [0, 1]."""
    t = (np.arange(200)[:, None] + 0.5) / 200
    return SimpleNamespace(
        mesh=gt.Interval().mesh(),
        dimension=1,
        inputs=1,
        outputs=1,
        error_estimate=1e-4,
        green=lambda x, y: green(x[:, None], y[None]),
        local=lambda x: None,
        _geometry=SimpleNamespace(probes=lambda *_: (t, t, np.full((200, 200), 200.0**-2))),
    )


@pytest.mark.parametrize(
    "expected", ["laplace", gt.operator("laplace"), gt.operator("laplace").green, laplace]
)
def test_a_kernel_is_close_within_the_tolerance_only(expected):
    model = model_with(lambda x, y: 1.002 * laplace(x, y))
    gt.testing.assert_green_close(model, expected, rtol=2.1e-3)
    with pytest.raises(AssertionError, match=r"by 0\.2%.*tolerance is 0\.1%"):
        gt.testing.assert_green_close(model, expected)


def test_a_systems_local_term_is_one_factor_for_all_its_components():
    class Direct(Integral):
        inputs = outputs = 2

        def green(self, x, y):
            return np.multiply.outer(laplace(x[:, None], y), np.eye(2))

        def local(self, x):
            return 1 + x

    model = model_with(lambda x, y: np.multiply.outer(laplace(x, y), np.eye(2)))
    model.inputs = model.outputs = 2
    model.local = lambda x: np.multiply.outer(1 + x, np.eye(2))
    gt.testing.assert_green_close(model, Direct(), rtol=1e-9)
    model.local = lambda x: np.multiply.outer(1 + x, np.ones((2, 2)))
    with pytest.raises(AssertionError, match="differs"):
        gt.testing.assert_green_close(model, Direct())


def test_the_failure_says_where_the_difference_is():
    def dented(x, y):
        return laplace(x, y) + 0.1 * np.exp(-((x - 0.25) ** 2 + (y - 0.75) ** 2) / 0.002)

    with pytest.raises(AssertionError, match=r"near x = 0\.2[45]\d*, y = 0\.7[45]"):
        gt.testing.assert_green_close(model_with(dented), "laplace")
    with pytest.raises(AssertionError, match="wrong sign"):
        gt.testing.assert_green_close(model_with(lambda x, y: -laplace(x, y)), "laplace")
    with pytest.raises(AssertionError, match="outputs"):
        gt.testing.assert_green_close(model_with(laplace), "ode-system")
    with pytest.raises(AssertionError):
        gt.testing.assert_green_close(model_with(lambda x, y: np.nan * x * y), "laplace")


def test_a_wrong_boundary_condition_is_named_and_a_wrong_coefficient_is_not():
    def message(learned, expected):
        with pytest.raises(AssertionError) as caught:
            gt.testing.assert_green_close(model_with(learned), expected)
        return str(caught.value)

    def helmholtz(x, y):
        return np.sin(2 * np.minimum(x, y)) * np.sin(2 - 2 * np.maximum(x, y)) / (2 * np.sin(2))

    assert "condition at x = 1: the expected kernel holds u" in message(np.minimum, laplace)
    free_at_0 = message(laplace, lambda x, y: 1 - np.maximum(x, y))
    assert "condition at x = 0: the learned kernel holds u" in free_at_0
    assert "boundary" not in message(lambda x, y: helmholtz(x, y) * (1 + x) + 1e-5, laplace)

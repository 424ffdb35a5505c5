"""The assertions in `greentoolbox.testing` fail when they should, and say why."""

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

"""The operators on an interval."""

import dataclasses

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline
from scipy.io import loadmat

import greentoolbox as gt
from greentoolbox_builtin.ode import OPERATORS

NAMES = [cls.name for cls in OPERATORS]
FILES = {"ode-system": "ODE_system", "nonlinear-sturm-liouville": "nonlinear_SL"}


@pytest.mark.parametrize("name", [name for name in NAMES if name != "schrodinger-propagator"])
def test_responses_match_chebfun(shared, name):
    data = loadmat(shared / "greenlearning" / f"{FILES.get(name, name.replace('-', '_'))}.mat")
    operator = gt.operator(name)
    pairs = slice(None if operator.linear else 10)
    spline = make_interp_spline(data["Y"][:, 0], data["F"][:, pairs], k=7)
    u = operator.solve(lambda x: spline(x).swapaxes(0, 1), data["X"][:, 0])
    expected = data["U"][:, pairs].swapaxes(0, 1)
    error = np.linalg.norm(u - expected) / np.linalg.norm(expected)
    print(f"{name}: {error:.1e}")
    assert error < 1e-6


@pytest.mark.parametrize("name", NAMES)
def test_the_solver_agrees_with_the_kernel(name):
    gt.testing.check_operator(name, rtol=1e-6)


@pytest.mark.parametrize("cls", OPERATORS, ids=NAMES)
def test_every_parameter_changes_the_response(cls):
    operator = cls()
    x = np.linspace(*operator.interval, 9)
    usual = operator.solve(lambda _: 1.0, x)
    for key, value in operator.parameters.items():
        if key not in ("interval", "damped"):  # `damped` chooses the forcing, not the equation
            changed = dataclasses.replace(operator, **{key: 0.8 * value + 0.013})
            assert np.abs(changed.solve(lambda _: 1.0, x) - usual).max() > 1e-8, key


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("laplace", {}),
        ("helmholtz", {"k": 40.5}),
        ("helmholtz", {"k": 0}),
        ("helmholtz", {"k": 9 + 2j}),
        ("negative-helmholtz", {"k": 2000}),
        ("periodic-helmholtz", {"k": 4.2}),
        ("periodic-helmholtz", {"k": 4 + 1j}),
        ("periodic-helmholtz", {"k": 5 - 3000j}),
        ("advection-diffusion", {}),
        ("advection-diffusion", {"reaction": 7, "velocity": -0.5}),
        ("advection-diffusion", {"diffusion": -0.1}),
        ("boundary-layer", {"epsilon": 1e-4, "velocity": -2}),
    ],
)
def test_closed_forms_hold_for_other_parameters(name, parameters):
    operator = gt.operator(name, interval=(-0.5, 1.25), **parameters)
    x = np.linspace(-0.5, 1.25, 40)
    exact = operator.green(x, x)
    assert operator.reference == "closed-form"
    assert np.abs(operator.numerical_green(x, x)[..., 0, 0] - exact).max() < 1e-9 * abs(exact).max()


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("helmholtz", {"k": 3.14159265}),
        ("helmholtz", {"k": np.pi / 2, "interval": (0, 2)}),
        ("periodic-helmholtz", {"k": 0}),
        ("periodic-helmholtz", {"k": 4 * np.pi}),
        ("advection-diffusion", {"reaction": 1 + np.pi**2 / 4}),
    ],
)
def test_resonance_is_refused(name, parameters):
    with pytest.raises(gt.SolverError, match="resonant"):
        gt.operator(name, **parameters)


def test_the_propagator_turns_the_ground_states_phase():
    operator = gt.operator("schrodinger-propagator", interval=(-7, 7))
    x, energy = np.linspace(-3, 3, 50), np.sqrt(0.5)

    def ground(x):
        return np.exp(-energy * x**2)

    turn = (1 - 0.01j * energy) / (1 + 0.01j * energy)
    assert np.abs(operator.solve(ground, x) - turn * ground(x)).max() < 1e-10


def test_only_the_cubic_operators_are_nonlinear():
    nonlinear = {cls.name for cls in OPERATORS if not cls().linear}
    assert nonlinear == {"cubic-helmholtz", "nonlinear-sturm-liouville", "nonlinear-biharmonic"}

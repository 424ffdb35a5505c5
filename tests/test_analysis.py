"""The detectors on kernels whose properties are known, for false claims as well as misses."""

import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import erf
from standin import disk, in_units, stand_in

import greentoolbox as gt
from greentoolbox.analysis.wording import combination, shortest
from greentoolbox.cli.inspect import command
from greentoolbox.solvers.spectral import ODE


def with_kernel(green, error=1e-5, **changes):
    """A model on [0, 1] with this kernel of a column x and a row y."""
    model = stand_in("laplace", error)
    return replace(model, green=lambda x, y: green(x[:, None], y[None]), **changes)


def with_homogeneous(function, error=1e-5, x=None):
    return stand_in("laplace", error, x=x, homogeneous=function)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("helmholtz", (True, True, False)),
        ("periodic-helmholtz", (True, True, True)),
        ("advection-diffusion", (False, False, False)),
        ("airy-equation", (True, False, False)),
        ("dawson", (False, True, False)),
    ],
)
def test_symmetries_on_an_interval(name, expected):
    found = gt.symmetries(stand_in(name, 1e-4))
    assert (found.self_adjoint.holds, found.reflection.holds, found.translation.holds) == expected
    assert found.rotation is None


def test_a_propagator_is_reciprocal_but_not_self_adjoint():
    found = gt.symmetries(stand_in("schrodinger-propagator", 1e-4))
    assert (found.self_adjoint.holds, found.reciprocal.holds) == (False, True)


def test_symmetries_and_boundary_of_the_disk():
    found = gt.inspect(disk())
    part = found.symmetries
    assert part.self_adjoint.holds and part.reflection.holds and part.rotation.holds
    assert part.translation.holds is False
    assert found.constraints.boundary.holds
    assert found.constraints.integrals[0].holds is False

    part = gt.symmetries(disk(distort=lambda x, y: 1 + x[..., 0] / 2))
    assert (part.self_adjoint.holds, part.rotation.holds) == (False, False)
    assert part.reflection.holds and "along (0, 1) " in part.reflection.sentence


@pytest.mark.parametrize(
    "units", [{}, {"force": np.array([1e4, 1]), "response": np.array([1, 1e6])}]
)
def test_one_way_coupling_in_any_units(units):
    scalar = stand_in("laplace", 1e-4)
    pairs = np.stack([scalar.data.f] * 2, axis=-1)
    model = replace(
        scalar,
        data=gt.Dataset(scalar.data.x, scalar.data.y, pairs, pairs),
        green=lambda x, y: scalar.green(x, y)[..., None, None] * [[1, 0.3], [1e-4, 1]],
        homogeneous=lambda x: np.zeros((len(x), 2)),
    )
    found = gt.symmetries(in_units(model, **units))
    assert [[claim.holds for claim in row] for row in found.coupling] == [
        [True, True],
        [False, True],
    ]
    assert found.self_adjoint.holds is False


class Mixed(ODE):
    def equation(self, x, u):
        return -u.diff(2) + 3 * u

    def conditions(self, u):
        return [u.diff()(0) == 0.5, u.diff()(1) + 2 * u(1) == 3]


def test_neumann_and_robin_ends_with_their_values():
    left, right = gt.constraints(stand_in(Mixed(), 1e-7)).ends
    assert (left.kind, left.text) == ("neumann", "u'(0) = 0.5")
    assert (right.kind, right.text) == ("robin", "u'(1) + 2 u(1) = 3")
    assert (right.alpha, right.beta, right.value) == pytest.approx((2, 1, 3), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "breaks", "text"),
    [
        ("periodic-helmholtz", (), "periodic"),
        ("mean-condition", (), "u(-1) = 1, ∫u = 2"),
        ("jump-green", (0.7,), "u(0) = 0, u(0.7-) = 2, u(0.7+) = 1, u(1) = 0"),
        ("third-order", (), "u(0) = 0, u(1) = 0, u(2) = 0"),
        ("nonlinear-biharmonic", (), "u(0) = 0, u'(0) = 0, u(6.283) = 0, u'(6.283) = 0"),
        ("viscous-shock", (), "u(-1) = -1, u(1) = 1"),
        ("identity", (), None),
    ],
)
def test_constraints(name, breaks, text):
    assert gt.constraints(stand_in(name, 1e-5, breaks=breaks)).text == text


def test_held_ends_are_not_called_periodic_for_agreeing():
    periodic = gt.constraints(stand_in("laplace", 0.0)).periodic
    assert periodic.holds is False and periodic.sentence.endswith("a condition of its own.")


def test_a_first_order_equation_is_not_taken_for_a_robin_condition():
    model = with_kernel(lambda x, y: np.exp(2 * (y - x)) * (x > y))
    assert [end.kind for end in gt.constraints(model).ends] == ["dirichlet", "none"]
    found = gt.equation(model)
    assert (found.order, found.text) == (1, "u' + 2 u = f, u(0) = 0")


def test_the_nodes_of_a_nearly_resonant_mode_are_not_conditions():
    found = gt.constraints(stand_in(gt.operator("helmholtz", k=4 * np.pi + 0.003), 3e-4))
    assert found.interior == ()
    assert not found.integrals[0].holds


@pytest.mark.parametrize(
    ("function", "kind", "place"),
    [
        (lambda x: erf((x - 0.4) / 0.02), "layer", 0.4),
        (lambda x: np.exp(-x / 0.02) + x, "layer", 0.0),
        (lambda x: np.cos(3 * x) + (x > 0.7), "jump", 0.7),
        (lambda x: np.exp(x) + np.abs(x - 0.3), "kink", 0.3),
        (lambda x: np.sqrt(np.abs(x - 0.5)), "kink", 0.5),
    ],
)
def test_a_feature_is_named_and_placed_within_two_unsorted_sensors(function, kind, place):
    x = np.random.default_rng(0).permutation(np.linspace(0, 1, 100))
    found = gt.singularities(with_homogeneous(function, x=x))
    assert [feature.kind for feature in found.features] == [kind]
    assert found.features[0].location == pytest.approx(place, abs=2 / 99)
    assert found.smooth is False


def test_two_features_are_both_found():
    found = gt.singularities(with_homogeneous(lambda x: np.abs(x - 0.25) + (x > 0.6)))
    assert [feature.kind for feature in found.features] == ["kink", "jump"]


@pytest.mark.parametrize("function", [np.zeros_like, np.exp, lambda x: np.sin(70 * x) * (1 + x)])
def test_a_smooth_solution_has_no_features(function):
    found = gt.singularities(with_homogeneous(function))
    assert found.smooth and not found.features


def test_an_oscillation_on_half_the_interval_is_not_a_layer():
    def wiggles(x):
        return np.sin(60 * x) * (1 + np.tanh(10 * (x - 0.5))) + np.exp(-5 * x)

    assert gt.singularities(with_homogeneous(wiggles, 3e-3)).features == ()


def test_poles_are_those_of_a_rational_solution():
    poles = gt.singularities(with_homogeneous(lambda x: 1 / ((x - 0.3) ** 2 + 0.04))).poles
    assert np.allclose(np.sort_complex(poles[:2].round(6)), [0.3 - 0.2j, 0.3 + 0.2j], atol=1e-4)


def test_a_shock_in_a_gap_is_not_named_or_denied():
    x = np.r_[np.linspace(0, 0.4, 40), np.linspace(0.6, 1, 40)]
    found = gt.singularities(with_homogeneous(lambda x: erf((x - 0.5) / 0.02), x=x))
    assert not found.smooth
    assert {feature.kind for feature in found.features} <= {"unresolved"}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("helmholtz", "u'' + 225 u = f, u(0) = 0, u(1) = 0"),
        ("advection-diffusion", "0.25 u'' + u' + u = f, u(0) = 1, u(1) = -2"),
        ("airy-equation", "u'' - 100 x u = f, u(0) = 0, u(1) = 0"),
    ],
)
def test_the_equation_is_printed(name, text):
    assert gt.equation(stand_in(name, 1e-4)).text == text


def test_a_complex_equation_is_printed():
    text = gt.equation(stand_in(gt.operator("helmholtz", k=5 + 1j), 1e-5)).text
    assert text == "u'' + (24 + 10i) u = f, u(0) = 0, u(1) = 0"


def test_the_double_well_and_its_energies():
    found = gt.equation(stand_in("schrodinger", 1e-5))
    well = found.x**2 + 1.5 * np.exp(-((4 * found.x) ** 4))
    assert found.text is None
    assert np.abs(found.potential - well)[5:-5].max() < 0.15
    x, h = np.linspace(-3, 3, 201, retstep=True)
    for energy, state in zip(found.energies[:4], found.states, strict=False):
        rayleigh = h * np.sum(0.01 * np.gradient(state, x) ** 2 + well * state**2)
        assert energy == pytest.approx(rayleigh, rel=0.02)


def test_no_equation_fits_a_non_local_operator():
    found = gt.equation(with_kernel(lambda x, y: np.exp(-(((x - y) / 0.1) ** 2))))
    assert found.found is False and found.a is None


@settings(max_examples=4, deadline=None, derandomize=True)
@given(
    st.sampled_from([1e-6, 0.5, 1e4]), st.sampled_from([0, -3, 1e5]), st.sampled_from([1e-9, -2])
)
def test_units_and_offsets_change_nothing(length, shift, response):
    plain = stand_in("advection-diffusion", 1e-5)
    found = gt.inspect(in_units(plain, length, shift * length, 7.0, response, 300 * response))
    gain = 7.0 / response
    assert np.allclose(found.equation.a / gain / length**2, 0.25, rtol=1e-3)
    assert np.allclose(found.equation.b / gain / length, 1, rtol=1e-3)
    assert np.allclose(found.equation.c / gain, 1, rtol=1e-3)
    assert found.spectrum.operator_eigenvalues[0] / gain == pytest.approx(-(np.pi**2) / 4, rel=1e-3)
    assert [end.value / response for end in found.constraints.ends] == pytest.approx([301, 298])
    assert found.symmetries.self_adjoint.holds is False
    assert found.singularities.smooth


def test_an_offset_in_the_response_shows_as_a_source():
    text = gt.equation(in_units(stand_in("helmholtz", 1e-5), offset=20)).text
    assert text == "u'' + 225 u = f + 4500, u(0) = 20, u(1) = 20"


@pytest.mark.parametrize("error", [0.3, np.inf, np.nan])
def test_a_poor_model_cannot_tell(error):
    found = gt.inspect(replace(stand_in("helmholtz"), error_estimate=error))
    assert found.symmetries.self_adjoint.holds is None
    assert [end.kind for end in found.constraints.ends] == ["unknown", "unknown"]
    assert found.singularities.smooth is None and found.equation.found is None
    assert all(sentence.startswith("Cannot tell") for sentence in found.sentences)
    json.dumps(found.as_dict(), allow_nan=False)


@pytest.mark.parametrize("value", [0.0, 1.0, 1j, np.nan])
def test_a_degenerate_kernel_gives_strict_json_and_no_equation(value):
    found = gt.inspect(with_kernel(lambda x, y: value + 0 * x * y))
    assert json.loads(json.dumps(found.as_dict(), allow_nan=False))["sentences"]
    assert not (found.equation and found.equation.found)


def test_the_command_prints_sentences_or_json(monkeypatch):
    monkeypatch.setattr(gt, "load", lambda path: stand_in("helmholtz"), raising=False)
    words = CliRunner().invoke(command, ["run"]).stdout
    assert "u'' + 225 u = f" in words and "not invariant under translation" in words
    found = json.loads(CliRunner().invoke(command, ["run", "--json"]).stdout)
    assert found["equation"]["c"][0] == pytest.approx(225, rel=1e-4)
    assert found["symmetries"]["self_adjoint"]["holds"] is True


def test_something_other_than_a_model_is_refused():
    with pytest.raises(gt.InputError, match=r"result\.model"):
        gt.inspect("runs/helmholtz")


@settings(max_examples=50, derandomize=True)
@given(st.complex_numbers(max_magnitude=1e9), st.floats(1e-9, 1))
def test_a_rounded_number_is_within_its_error(value, error):
    assert abs(shortest(value, error) - value) <= error


def test_sums_read_as_they_are_written_by_hand():
    assert combination([(-1, "u''"), (0, "u'"), (-2.5, "u"), (1, "")]) == "-u'' - 2.5 u + 1"

"""The equation as it is written down: stated by a form, or recovered from a kernel or its pairs."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq
from standin import StandIn, stand_in

import greentoolbox as gt
from greentoolbox.analysis.wording import plus_minus
from greentoolbox.learn.statement import Statement, Wall
from greentoolbox.report.drawing import drawing_of
from greentoolbox.solvers.spectral import ODE

SQUARE = gt.domain("square").region()
GRID = np.indices((25, 25)).reshape(2, -1).T / 24
INSIDE = np.random.default_rng(1).uniform(0.15, 0.85, (200, 2))
EYE = np.eye(2)


def covered(found, x, truth):
    """The least share of the points at which a coefficient's band holds the truth."""
    parts = zip(found.coefficients(x), found.errors(x), truth, strict=True)
    return min(np.mean(np.abs(value - true) <= error) for value, error, true in parts)


def test_a_jump_in_a_coefficient_is_recovered_within_a_narrow_band():
    found = gt.equation(stand_in("advection-diffusion-jump", 1e-3, breaks=(0.0,)))
    assert covered(found, found.x, (0.1, found.x >= 0, 0)) == 1
    errors = found.errors([-0.5, 0, 0.5])[1]
    assert errors[[0, 2]].max() < 0.05 and errors[1] > 0.9
    assert "not determined from x = -0.01 to 0.01" in " ".join(found.sentences)


def test_bands_hold_the_truth_and_widen_with_the_error():
    widths = []
    for error in (1e-5, 1e-3):
        found = gt.equation(stand_in("airy-equation", error))
        assert covered(found, found.x, (1, 0, -100 * found.x)) == 1
        widths.append(found.errors([0.5])[2][0])
    assert 10 * widths[0] < widths[1] < 5


class Cantilever(ODE):
    def equation(self, x, u):
        return u.diff(4) + 50 * u

    def conditions(self, u):
        return [u(0) == 0, u.diff()(0) == 0, u.diff(2)(1) == 0, u.diff(3)(1) == 0]


@pytest.mark.parametrize(
    ("operator", "breaks", "order", "text"),
    [
        ("third-order", (1.0,), 3, "u''' + u = f, u(0) = 0, u(1) = 0, u(2) = 0"),
        ("biharmonic", (1.0, 2.0), 4, "u'''' = f, u(0) = 0, u(1) = 0, u(2) = 0, u(3) = 0"),
        (Cantilever(), (), 4, "u'''' + 50 u = f, u(0) = 0, u'(0) = 0, u''(1) = 0, u'''(1) = 0"),
    ],
)
def test_orders_three_and_four(operator, breaks, order, text):
    found = gt.equation(stand_in(operator, 1e-6, breaks=breaks))
    assert (found.order, found.text) == (order, text)
    assert len(found.coefficients([0.5])) == order + 1


def test_a_cantilevers_equation_survives_the_error_of_its_first_mode():
    found = gt.equation(stand_in(Cantilever(), 2e-5))
    assert found.order == 4 and covered(found, found.x, (1, 0, 0, 0, 50)) == 1


def versions(value, error):
    """An estimate, and two others at this distance from each of its entries that is not zero."""
    return np.array([value + shift * (np.asarray(value) != 0) for shift in (0, error, -error)])


def everywhere(*constants):
    parts = [versions(np.asarray(part, float), 1e-3) for part in constants]
    return lambda x: tuple(np.repeat(part[:, None], len(x), axis=1) for part in parts)


def test_a_stated_equation_on_an_interval_with_mixed_rows_of_conditions():
    held, robin = np.zeros((2, 2, 2, 1))
    held[0, 0], robin[1] = 1, [[2], [1]]
    ends = np.array([[held + robin, held - 3 * robin]] * 3)
    statement = Statement(2, True, 1e-6, everywhere([[9]], [[0]], [[-2]]), ends)
    model = replace(stand_in("laplace"), _statement=statement)
    found = gt.equation(model)
    assert found.text == "-2 u'' + 9 u = f, u(0) = 0, u'(1) + 2 u(1) = 0"
    assert "a = -2.000 ± 0.004 and c = 9.000 ± 0.004" in found.sentences[1]
    assert np.allclose([found.a, found.b, found.c], [[-2], [0], [9]])

    denied = gt.equation(replace(model, _statement=replace(statement, holds=False)))
    assert denied.found is False and not denied.terms
    with pytest.raises(gt.InputError, match="No local equation fits"):
        denied.coefficients([0.5])


def on_square(f, u, noise=0.0):
    """A model with these pairs, whose stand-in for G vanishes at x₁ = 0 and 1 alone."""
    shape = (1, 1) * (u.ndim - 2)

    def green(x, y):
        values = np.outer(np.sin(np.pi * x[:, 0]), np.sin(np.pi * y[:, 0]))
        return values.reshape(values.shape + shape) * np.ones(u.shape[2:] * 2)

    noisy = u + noise * u.std() * np.random.default_rng(2).standard_normal(u.shape)
    return StandIn(
        mesh=SQUARE,
        data=gt.Dataset(GRID, GRID, f, noisy),
        green=green,
        homogeneous=lambda x: np.zeros((len(x), *u.shape[2:])),
        error_estimate=1e-4,
        homogeneous_noise=1e-6,
        solve=lambda f, homogeneous: u,
    )


def stated(coefficients, count=1, **more):
    """The left wall is held, and the right one has β = 3 for a scalar."""
    facets = SQUARE.points[SQUARE.boundary]
    walls = []
    for axis, side in np.ndindex(2, 2):
        own = facets[np.isclose(facets[..., axis], side).all(axis=1)]
        beta = np.full(count, 3.0 * (axis == 0 and side == count))
        walls.append(Wall(own, np.full(count, axis == side == 0), versions(beta, 0.01)))
    f, u = np.random.default_rng(0).standard_normal((2, 4, len(GRID), count)).squeeze()
    statement = Statement(2, True, 1e-6, coefficients, walls=tuple(walls), **more)
    return replace(on_square(f, u), _statement=statement)


def elastic(mu, lam):
    shear = np.einsum("ij,kl->ikjl", EYE, EYE) + np.einsum("il,kj->ikjl", EYE, EYE)
    return mu * shear + lam * np.multiply.outer(EYE, EYE)


def test_a_stated_equation_on_a_region_with_its_walls():
    tensor = np.array([[2, 0.5], [0.5, 1]])
    found = gt.equation(stated(everywhere(tensor[None, :, None], [[[0, -7]]], [[4]])))
    assert found.text == (
        "2 ∂₁²u + ∂₁∂₂u + ∂₂²u - 7 ∂₂u + 4 u = f; u = 0 on x₁ = 0; "
        "n·A∇u + 3 u = 0 on x₁ = 1; n·A∇u = 0 on x₂ = 0 and x₂ = 1"
    )
    a, b, c = found.coefficients(INSIDE)
    assert (a.shape, b.shape, c.shape) == ((200, 2, 2), (200, 2), (200,))
    assert np.allclose(a, tensor) and np.allclose(b, [0, -7]) and np.allclose(c, 4)
    plain = json.loads(json.dumps(found.as_dict(), allow_nan=False))
    assert plain["terms"][-1] == pytest.approx(
        {"name": "c", "constant": True, "value": 4, "error": 3e-3 + 4e-4}
    )
    assert [wall["kinds"] for wall in plain["walls"][:2]] == [["dirichlet"], ["robin"]]
    legend = gt.plot.walls(stated(everywhere(EYE[None, :, None], [[[0, 0]]], [[0]]))).get_legend()
    assert legend.texts[1].get_text().startswith("∂u/∂n + 3 u = 0")
    with pytest.raises(gt.InputError):
        found.coefficients(np.zeros((4, 3)))


@pytest.mark.parametrize(
    ("tensor", "incompressible", "text"),
    [
        (-elastic(2, 5), False, "-∇·σ = f, σ = 2 (∇u + ∇uᵀ) + 5 (∇·u) I"),
        (elastic(2, 0), True, "2 ∇²u - ∇p = f, ∇·u = 0"),
    ],
)
def test_elasticity_and_stokes_flow_are_written_as_vectors(tensor, incompressible, text):
    coefficients = everywhere(tensor, np.zeros((2, 2, 2)), 0 * EYE)
    found = gt.equation(stated(coefficients, 2, incompressible=incompressible))
    assert found.text.split("; ")[0] == text
    assert found.coefficients(INSIDE)[0].shape == (200, 2, 2, 2, 2)


def test_a_stated_jump_is_drawn_as_a_map_whose_band_covers_its_place():
    def coefficients(x):
        a = versions(np.where(x[:, 0] > 0.5, 8.0, 1.0), 1e-3)
        zero = 0 * a[..., None, None]
        return np.multiply.outer(a, EYE[None, :, None]), zero[..., None] * [1, 1], zero

    model = stated(coefficients)
    found = gt.equation(model)
    assert found.text.startswith("∇·(a(x) ∇u) = f")
    assert found.errors([[0.2, 0.5], [0.505, 0.5]])[0][:, 0, 0] == pytest.approx([0.027, 7], 0.01)
    assert gt.plot.equation(model).images[0].get_clim() == (1, 8)
    assert [sheet.name for sheet in drawing_of(SQUARE).equation(found)] == ["equation", "walls"]


@cache
def modes(beta=0.0):
    """Wavenumbers (m, 2) of sin k₁x₁ cos k₂x₂, with ∂u/∂n + β u = 0 at x₂ = 1, and 30 mixtures."""
    roots = [
        brentq(lambda k: k * np.sin(k) - beta * np.cos(k), n * np.pi - 1e-9 * n, (n + 0.5) * np.pi)
        for n in range(5)
    ]
    waves = np.array([(np.pi * m, k) for m in range(1, 6) for k in roots])
    return waves, np.random.default_rng(0).standard_normal((30, 25)) / (10 + np.sum(waves**2, 1))


def response(x, beta=0.0):
    waves, mix = modes(beta)
    return mix @ (np.sin(waves[:, :1] * x[:, 0]) * np.cos(waves[:, 1:] * x[:, 1]))


def slope(function, k):
    return lambda x: (function(x + 1e-4 * EYE[k]) - function(x - 1e-4 * EYE[k])) / 2e-4


@pytest.mark.parametrize("noise", [0, 0.01])
def test_constants_and_walls_are_recovered_from_pairs(noise):
    def u(x):
        return response(x, beta=1.5)

    f = slope(slope(u, 0), 0)(GRID) + 2 * slope(slope(u, 1), 1)(GRID) + 6 * slope(u, 0)(GRID)
    found = gt.equation(on_square(f, u(GRID), noise))
    assert covered(found, INSIDE, (np.diag([1, 2]), [6, 0], 0)) == 1
    assert [entry.name for entry in found.terms] == ["A11", "A22", "b1"]
    assert all(entry.error < (0.1 if noise else 0.01) * entry.value for entry in found.terms)
    walls = {wall.name: wall for wall in found.walls}
    kinds = [walls[name].kinds[0] for name in ("x₁ = 0", "x₁ = 1", "x₂ = 0", "x₂ = 1")]
    assert kinds == ["dirichlet", "dirichlet", "neumann", "robin"]
    assert abs(walls["x₂ = 1"].beta[0] - 3) < walls["x₂ = 1"].beta_error[0]


def test_a_varying_coefficient_is_recovered_from_pairs():
    def a(x):
        return 2 + np.sin(3 * x[:, 0] + 2 * x[:, 1])

    f = sum(slope(lambda x, k=k: a(x) * slope(response, k)(x), k)(GRID) for k in range(2))
    found = gt.equation(on_square(f, response(GRID)))
    assert found.text.startswith("∇·(a(x) ∇u) = f")
    assert found.coefficients(INSIDE)[0][:, 0, 0] == pytest.approx(a(INSIDE), rel=0.01)
    assert covered(found, GRID, (np.multiply.outer(a(GRID), EYE), 0, 0)) > 0.95


def test_lames_moduli_are_recovered_from_pairs_that_obey_no_condition():
    def u(x):
        return np.stack([response(x + 0.3), response(x[:, ::-1] - 0.2)[::-1]], axis=2)

    bends = np.array([[slope(slope(u, k), m)(GRID) for m in range(2)] for k in range(2)])
    found = gt.equation(on_square(np.einsum("ikjl,klpxj->pxi", -elastic(2, 5), bends), u(GRID)))
    assert {entry.name: entry.value for entry in found.terms} == pytest.approx(
        {"μ": 2, "λ": 5}, rel=0.01
    )
    assert {wall.kinds for wall in found.walls if "x₂" in wall.name} == {("unknown",) * 2}
    assert "x₂" not in found.text


def test_the_models_own_responses_stand_in_for_pairs_that_are_too_rough():
    def solve(f, homogeneous):
        """Of −∇²u + 40 u = f, for plane waves: each one's wavenumber comes from its differences."""
        f = f.reshape(-1, 25, 25)
        squares = 0
        for g in f, f.mT:
            cosine = np.sum((g[:, 2:] + g[:, :-2]) * g[:, 1:-1], (1, 2)) / np.sum(
                g[:, 1:-1] ** 2, (1, 2)
            )
            squares += (24 * np.arccos(cosine / 2)) ** 2
        return f.reshape(len(f), -1) / (40 + squares[:, None])

    rough = np.cos(np.random.default_rng(0).uniform(40, 60, (30, 2)) @ GRID.T)
    found = gt.equation(replace(on_square(rough, solve(rough, False)), solve=solve))
    assert found.text.startswith("-∇²u + 40 u = f")


def test_no_equation_is_claimed_for_a_fractional_laplacian():
    waves, mix = modes()
    shapes = np.sin(waves[:, :1] * GRID[:, 0]) * np.cos(waves[:, 1:] * GRID[:, 1])
    found = gt.equation(on_square(mix * np.sum(waves**2, 1) ** 0.8 @ shapes, mix @ shapes))
    assert found.found is False and found.text is None


def test_a_system_on_an_interval_is_recovered_from_pairs():
    operator = gt.operator("ode-system")
    data = gt.generate(operator, pairs=20)
    forced = data.u - operator.homogeneous(data.x)
    model = replace(stand_in(operator), data=data, solve=lambda f, homogeneous: forced)
    assert gt.equation(model).text.startswith("u1'' - u2 = f1, -u2'' + x u1 = f2, u1(-1) = 1")


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(224.9712, 0.031, "224.97 ± 0.04"), (1, 9.6e-4, "1.000 ± 0.001"), (1234, 20, "1230 ± 20")],
)
def test_a_value_has_the_places_of_its_error(value, error, text):
    assert plus_minus(value, error) == text

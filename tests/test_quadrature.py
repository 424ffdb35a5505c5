import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import greentoolbox as gt
from greentoolbox.forms.network.distance import smooth_distance
from greentoolbox.forms.network.interval import IntervalBasis
from greentoolbox.forms.network.kernel import integrate
from greentoolbox.forms.network.region import RegionBasis
from greentoolbox.forms.network.survey import survey
from greentoolbox.geometry.interval import IntervalGeometry
from greentoolbox.learn import noise
from greentoolbox.learn.settings import Settings
from greentoolbox.learn.task import prepare


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.floats(-50, 50), st.floats(1e-3, 1e3), st.floats(0, 1), st.booleans(), st.booleans())
def test_the_interval_rule_integrates_a_kinked_kernel(a, length, where, graded, broken):
    s = np.linspace(0, 1, 120)
    s = np.sinh(2 * s) / np.sinh(2) if graded else s
    y = a + length * s
    basis = IntervalBasis(
        IntervalGeometry(gt.Mesh.interval(y[0], y[-1]), y if graded else y[[0, -1]]),
        breaks=(0.3,) if broken else (),
    )
    order = np.random.default_rng(0).permutation(len(y))
    rule = basis.rule(np.array([[a + length * where]]), y[order, None])
    node = (rule.py[..., 2] - a) / length
    kernel = np.minimum(where, node) * (1 - np.maximum(where, node))
    u = integrate(kernel[:, None], rule.moments(np.sin(3 * np.pi * s[order])[None, :, None]))
    assert u.item() / length == pytest.approx(
        np.sin(3 * np.pi * where) / (3 * np.pi) ** 2, abs=1e-7
    )


@pytest.mark.parametrize(("name", "tolerance"), [("disk", 1e-4), ("ball", 5e-3)])
def test_the_smooth_distance_on_a_ball(name, tolerance):
    mesh = gt.domain(name).region()
    points = mesh.sample(200, np.random.default_rng(0))
    found = smooth_distance(points, mesh.points[mesh.boundary])
    np.testing.assert_allclose(found, (1 - np.sum(points**2, axis=1)) / 2, atol=tolerance)


@pytest.mark.parametrize(
    ("name", "coefficient", "tolerance"),
    [("disk", 1 / (2 * np.pi), 3e-4), ("ball", -1 / (4 * np.pi), 1e-2)],
)
def test_the_region_rule_integrates_the_singular_kernel(name, coefficient, tolerance):
    domain = gt.domain(name)
    y, d = domain.nodes(), domain.dimension
    x = y[::20]
    rule = RegionBasis(domain.region()).rule(x, y)
    # ∇²[(r² − 1) x₁] = (2d + 4) x₁
    f = (2 * d + 4) * y[None, :, :1]
    u = integrate(coefficient * rule.factors[:, None, :, 2], rule.moments(f))[0, :, 0]
    exact = (np.sum(x**2, axis=1) - 1) * x[:, 0]
    assert np.linalg.norm(u - exact) < tolerance * np.linalg.norm(exact)


@pytest.mark.parametrize(
    ("name", "breaks", "local"),
    [
        ("helmholtz", [], False),
        ("dawson", [0.0], False),
        ("jump-green", [0.4], False),
        ("identity", [], True),
        ("schrodinger-propagator", [], True),
    ],
)
def test_the_survey_finds_breaks_and_deltas_in_the_data(name, breaks, local):
    basis, _, found = survey(prepare(gt.generate(name), Settings()))
    assert list(basis.breaks) == pytest.approx(breaks, abs=1e-3)
    assert found == local


def test_the_noise_form_is_recovered():
    rng = np.random.default_rng(0)
    u, e = 273 + rng.standard_normal(5000), rng.standard_normal(5000)
    additive, growing = noise.estimate(0.1 * e, u), noise.estimate(0.2 * (u - 273) * e, u)
    assert (additive.base, additive.growth) == (pytest.approx(0.1, rel=0.05), 0)
    assert growing.growth == pytest.approx(0.2, rel=0.1)
    assert growing.origin == pytest.approx(273, abs=0.05)

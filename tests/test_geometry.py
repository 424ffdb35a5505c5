"""What intervals and regions promise alike."""

import numpy as np
import pytest

import greentoolbox as gt
from greentoolbox.geometry.choice import geometry_of
from greentoolbox.geometry.lattice import lattice
from greentoolbox.geometry.quadrature import adaptive, gauss


def box(d):
    """[1, 3] along each axis."""
    return gt.Mesh.from_points(1 + 2 * np.array(list(np.ndindex(*[2] * d))))


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("staggered", [False, True])
def test_a_lattice_integrates_linear_functions_over_a_box(d, staggered):
    points, weights = lattice(box(d), 200, staggered=staggered)
    assert weights @ points == pytest.approx(np.full(d, 2 * 2**d))


@pytest.mark.parametrize("d", [1, 2, 3])
def test_a_geometry_integrates_and_places_points(d):
    geometry, rng = geometry_of(box(d)), np.random.default_rng(0)
    total = geometry.integrate(lambda y: y.reshape(len(y), d) ** 2, np.array([2.0]), 1e-9)
    assert total == pytest.approx(np.full(d, 13 / 3 * 2**d))
    points = geometry.place(50, rng, None, None)
    assert points.shape == (50, d) and geometry.mesh.contains(points).all()
    assert geometry.mesh.contains(1 + 2 * geometry.unit_points(50, rng)).all()


def test_only_an_increasing_map_onto_an_interval_is_a_grading():
    interval = geometry_of(box(1))
    assert interval.admits(lambda s: 1 + s + s**2)
    assert not interval.admits(lambda s: 1 + s)
    assert not interval.admits(lambda s: 1 + 2 * s + np.sin(2 * np.pi * s))
    assert not geometry_of(box(2)).admits(lambda s: 1 + 2 * s)


def test_gauss_rules_are_exact_to_twice_their_order():
    nodes, weights = gauss(np.array([0, 0.3, 1]), 4)
    assert (weights * nodes**7).sum() == pytest.approx(1 / 8, rel=1e-13)


def test_adaptive_panels_find_a_thin_layer_at_a_kink():
    total = adaptive(lambda y: np.exp(-1e6 * abs(y - 0.3)), 0, 1, np.array([0.3]), 1e-10)
    assert total == pytest.approx(2e-6, rel=1e-7)

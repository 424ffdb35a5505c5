import numpy as np
import pytest

import greentoolbox as gt


def test_the_solver_agrees_with_the_kernel():
    gt.testing.check_operator(gt.operator("cantilever", stiffness=3, interval=(1, 3)))


def test_a_uniform_load_deflects_the_tip_by_an_eighth():
    assert gt.operator("cantilever").solve(np.ones_like, [1.0]) == pytest.approx(1 / 8)


def test_the_forcing_has_the_kernels_covariance():
    kernel = gt.kernel("rational-quadratic")
    data = gt.generate("cantilever", kernel=kernel, pairs=2000, forcing_points=30)
    exact = kernel.covariance(data.y[:, None, None], data.y[None, :, None])
    assert np.abs(np.cov(data.f.T) - exact).max() < 0.12


def test_the_l_shape_is_three_quarters_of_the_square():
    mesh = gt.domain("l-shape").mesh()
    assert mesh.volume == pytest.approx(0.75)
    assert mesh.contains([[0.25, 0.75], [0.75, 0.75]]).tolist() == [True, False]


def test_poisson_is_solved_on_the_l_shape():
    gt.testing.check_operator(gt.operator("poisson", domain=gt.domain("l-shape", cells=4)))

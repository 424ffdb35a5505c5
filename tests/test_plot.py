from types import SimpleNamespace

import numpy as np
import pytest
from exact_model import ExactModel
from matplotlib.figure import Figure

import greentoolbox as gt
from greentoolbox.analysis.results import Findings, Singularities
from greentoolbox.report.drawing import drawing_of


@pytest.fixture(scope="module")
def disk():
    return ExactModel(gt.operator("poisson-disk"), 0.01)


def test_x_runs_across_and_y_up_on_the_callers_axes():
    operator, ax = gt.operator("advection-diffusion"), Figure().add_subplot()
    assert gt.plot.kernel(operator, ax) is ax
    shown = ax.images[0].get_array()
    x = (np.arange(len(shown)) + 0.5) / len(shown)
    np.testing.assert_allclose(shown.T, operator.green(x, x), atol=1e-5)
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.images[0].origin) == ("x", "y", "lower")


def test_a_slice_is_masked_and_its_singularity_clipped(disk):
    image = gt.plot.kernel(disk, through=(0.5, 0)).images[0]
    values = image.get_array()
    assert values.count() / values.size == pytest.approx(np.pi / 4, abs=0.01)
    row, column = np.unravel_index(values.argmin(), values.shape)
    assert np.array([column, row]) / len(values) == pytest.approx([0.75, 0.5], abs=0.01)
    assert values.min() < 1.5 * image.get_clim()[0]


def test_difference_and_uncertainty(disk):
    error = gt.plot.difference(disk, disk.operator, view="x2").images[0].get_array()
    assert np.ma.allclose(101 * error, gt.plot.kernel(disk, view="x2").images[0].get_array())
    assert gt.plot.uncertainty(disk).images[0].get_clim()[0] == 0


def test_the_slices_of_a_region_with_a_hole_pass_through_the_region(disk):
    mesh = disk.mesh
    ring = gt.Mesh(
        mesh.points, mesh.cells[np.linalg.norm(mesh.points[mesh.cells].mean(axis=1), axis=1) > 0.4]
    )
    assert np.linalg.norm(drawing_of(ring).centre) == pytest.approx(0.7, abs=0.1)


def test_curves_show_the_models_values():
    model = ExactModel(gt.operator("ode-system"))
    ends = [line.get_ydata()[[0, -1]] for line in gt.plot.homogeneous(model).lines]
    np.testing.assert_allclose(ends, [[1, -1], [-2, -2]], atol=1e-8)
    history = {"step": [1, 2], "loss": [1, 0.01], "held_out": [None, 0.2]}
    trained, held_out = gt.plot.training(history).lines
    np.testing.assert_allclose(trained.get_xydata(), [[1, 1], [2, 0.1]])
    np.testing.assert_allclose(held_out.get_xydata(), [[2, 0.2]])


def test_the_double_wells_findings():
    operator = gt.operator("schrodinger")
    found = gt.inspect(ExactModel(operator, 1e-6, gt.generate(operator, pairs=4)))
    x, potential = gt.plot.eigenstates(found).lines[-1].get_data()
    np.testing.assert_allclose(potential, x**2 + 1.5 * np.exp(-((4 * x) ** 4)), atol=0.3)
    (a,) = gt.plot.equation(found, coefficients="a").lines
    np.testing.assert_allclose(a.get_ydata(), -0.01, rtol=0.01)
    singular, eigen = gt.plot.spectrum(found).lines[:2]
    np.testing.assert_allclose(singular.get_ydata()[:10], eigen.get_ydata()[:10], rtol=1e-3)


def test_the_resolved_singular_values_are_those_above_the_line():
    found = gt.inspect(ExactModel(gt.operator("laplace"), 1e-3))
    singular, _, line = gt.plot.spectrum(found).lines
    assert 3 < found.spectrum.resolved < len(singular.get_ydata())
    assert np.sum(singular.get_ydata() > line.get_ydata()[0]) == found.spectrum.resolved


def test_a_narrow_peak_leaves_colour_for_the_rest():
    model = ExactModel(gt.operator("laplace"))
    assert gt.plot.kernel(model).images[0].get_clim()[1] == pytest.approx(0.25, rel=0.01)
    model.green = lambda x, y: (x[:, None] < y) / (y + 1e-3)
    image = gt.plot.kernel(model).images[0]
    assert image.get_array().max() > 20 * image.get_clim()[1]
    assert np.mean(image.get_array() > 0.1 * image.get_clim()[1]) > 0.4


def test_a_delta_is_marked_and_the_rounding_beside_it_is_not_magnified():
    model = ExactModel(gt.operator("identity"))
    model.green = lambda x, y: 1e-10 * (x[:, None] > y)
    ax = gt.plot.kernel(model)
    assert ax.lines[0].get_xydata().tolist() == [[-1, -1], [1, 1]]
    assert ax.lines[0].get_label() == "δ(x − y)"
    assert ax.images[0].get_clim()[1] > 1e-3


def test_a_mode_of_the_disk(disk):
    bowl = SimpleNamespace(**vars(disk), eig=lambda k: (None, disk.data.x.T[:k]))
    values = gt.plot.mode(bowl, index=1).images[0].get_array()
    assert values[[32, 96], 64].tolist() == pytest.approx([-0.5, 0.5], abs=0.02)


def test_the_phase_portrait_marks_its_poles():
    z = np.linspace(-1, 1, 20) + 1j * np.linspace(-1, 1, 10)[:, None]
    part = Singularities(
        sentences=(),
        smooth=False,
        features=(),
        poles=np.array([0.5j]),
        z=z,
        portrait=1 / (z - 0.5j),
    )
    empty = dict.fromkeys(["spectrum", "symmetries", "constraints", "equation"])
    found = Findings(sentences=(), singularities=part, **empty)
    ax = gt.plot.phase_portrait(found)
    np.testing.assert_allclose(ax.images[0].get_array(), -np.angle(z - 0.5j))
    assert ax.lines[-1].get_xydata().tolist() == [[0, 0.5]]
    for function in (gt.plot.equation, gt.plot.eigenstates, gt.plot.spectrum):
        with pytest.raises(gt.InputError):
            function(found)


@pytest.mark.parametrize(
    "options",
    [{"view": "x3"}, {"entry": (0, 1)}, {"part": "abs"}, {"through": (2, 0)}, {"ax": "left"}],
)
def test_bad_options(disk, options):
    with pytest.raises(gt.InputError):
        gt.plot.kernel(disk, **options)

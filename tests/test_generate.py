"""Generating datasets, from Python and from the command line."""

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.integrate import simpson

import greentoolbox as gt
from greentoolbox.cli.generate import command


def test_the_defaults_are_the_papers():
    data = gt.generate("laplace")
    assert (data.f.shape, data.u.shape) == ((100, 200), (100, 100))
    assert np.allclose(data.x, np.linspace(0, 1, 100))
    lag = data.y[6]
    correlation = np.mean(data.f[:, 6:] * data.f[:, :-6]) / np.mean(data.f**2)
    assert correlation == pytest.approx(np.exp(-(lag**2) / (2 * 0.03**2)), abs=0.03)


@pytest.mark.parametrize("name", ["advection-diffusion", "viscous-shock"])
def test_responses_are_the_kernel_applied_to_the_forcing(name):
    data = gt.generate(name, pairs=3, sensors=5, forcing_points=2001, length_scale=0.05)
    green = data.reference.green(data.x, data.y)
    u = data.reference.homogeneous + simpson(green * data.f[:, None], x=data.y)
    assert np.abs(u - data.u).max() < 1e-3


def test_a_seed_fixes_the_forcing_whatever_else_changes():
    first, again = (gt.generate("helmholtz", pairs=4, seed=3) for _ in range(2))
    assert np.array_equal(first.u, again.u)
    other = gt.generate("helmholtz", pairs=9, seed=3, noise=0.1, placement="random")
    assert np.allclose(other.f[:4], first.f, atol=1e-13)
    assert np.ptp(np.diff(other.x)) > 0.01
    assert not np.allclose(gt.generate("helmholtz", pairs=4, seed=4).f, first.f)


def test_noise_has_the_level_asked_for():
    clean = gt.generate("advection-diffusion").u
    relative = gt.generate("advection-diffusion", noise=0.2).u / clean - 1
    added = gt.generate("advection-diffusion", noise=0.05, noise_form="additive").u - clean
    assert relative.std() == pytest.approx(0.2, rel=0.03)
    assert added.std() == pytest.approx(0.05 * clean.std(), rel=0.03)


def test_a_gap_removes_sensors_but_no_forcing():
    data = gt.generate("laplace", pairs=2, gap=(0.5, 0.7))
    assert (len(data.x), len(data.y)) == (80, 200)
    assert not ((data.x >= 0.5) & (data.x <= 0.7)).any()


def test_forcing_is_stationary_in_the_graded_coordinate():
    data = gt.generate("cusp", pairs=50)
    steps, middle = np.diff(data.f), len(data.y) // 2
    assert np.diff(data.y)[middle] < np.diff(data.y)[0] / 10
    assert steps[:, :100].std() == pytest.approx(steps[:, middle - 50 : middle + 50].std(), rel=0.2)


def test_systems_and_complex_operators_get_independent_parts():
    system = gt.generate("ode-system", pairs=30).f
    waves = gt.generate(gt.operator("schrodinger-propagator", damped=True), pairs=30).f
    for first, second in [(system[..., 0], system[..., 1]), (waves.real, waves.imag)]:
        assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 0.2


def test_the_plane_is_sampled_at_the_mesh_nodes():
    operator = gt.operator("poisson-disk")
    data = gt.generate(operator, pairs=2)
    assert np.array_equal(data.x, operator.domain.nodes())
    assert np.array_equal(data.x, data.y)


@pytest.mark.parametrize(
    "options",
    [
        {"pairs": 0},
        {"pairs": 2.5},
        {"pairs": 10**9},
        {"sensors": 1},
        {"forcing_points": 10**10},
        {"seed": -1},
        {"noise": float("nan")},
        {"noise_form": "pink"},
        {"placement": "grid"},
        {"gap": (0.7, 0.5)},
        {"gap": (0, 1)},
        {"gap": (5, 6)},
        {"gap": 3},
        {"kernel": "gauss"},
        {"length_scale": -1},
    ],
    ids=str,
)
def test_bad_options_are_refused(options):
    with pytest.raises(gt.InputError):
        gt.generate("laplace", **options)


@pytest.mark.parametrize("suffix", [".mat", ".npz"])
def test_the_command_saves_what_the_function_gives(tmp_path, suffix):
    path = tmp_path / f"data{suffix}"
    line = "helmholtz --set k=7 --kernel matern --set kernel.nu=4 --pairs 5 --gap 0.2 0.3 --seed 2"
    result = CliRunner().invoke(command, [*line.split(), "-o", str(path)], catch_exceptions=False)
    assert result.exit_code == 0
    operator, kernel = gt.operator("helmholtz", k=7), gt.kernel("matern", nu=4)
    expected = gt.generate(operator, kernel=kernel, pairs=5, gap=(0.2, 0.3), seed=2)
    assert np.array_equal(gt.load_dataset(path).u, expected.u)


@pytest.mark.parametrize("option", ["k", "=3", "kernel.nu=2", "domain.points=50"])
def test_a_bad_assignment_is_refused(tmp_path, option):
    result = CliRunner().invoke(command, ["helmholtz", "--set", option, "-o", tmp_path / "a.npz"])
    assert isinstance(result.exception, gt.InputError)

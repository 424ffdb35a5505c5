import meshio
import numpy as np
import pytest
import scipy.io
from click.testing import CliRunner
from exact_model import ExactModel

import greentoolbox as gt
from greentoolbox.cli.export import command


def exported(name, path, points=None):
    model = ExactModel(gt.operator(name))
    model.export(path, points)
    return model


def test_the_exported_matrix_solves_the_equation(tmp_path):
    exported("advection-diffusion", tmp_path / "green.npz")
    with np.load(tmp_path / "green.npz") as file:
        u = file["G"] @ (file["weights"] * np.cos(file["y"])) + file["u_hom"]
        exact = gt.operator("advection-diffusion").solve(np.cos, file["x"])
        np.testing.assert_allclose(u, exact, atol=1e-4)
        assert file["green_format"] == 1


@pytest.mark.parametrize(("name", "d"), [("poisson-disk", 2), ("poisson-ball", 3)])
def test_staggered_points_integrate_a_singular_kernel(tmp_path, name, d):
    exported(name, tmp_path / "green.mat")
    file = scipy.io.loadmat(tmp_path / "green.mat")
    exact = ((file["x"] ** 2).sum(axis=1, keepdims=True) - 1) / (2 * d)
    np.testing.assert_allclose(file["G"] @ file["weights"], exact, atol=0.04 / (2 * d))


def test_given_points_have_nan_at_the_singularity(tmp_path):
    exported("poisson-disk", tmp_path / "green.npz", [[0, 0], [0.5, 0]])
    with np.load(tmp_path / "green.npz") as file:
        value = np.log(0.5) / (2 * np.pi)
        np.testing.assert_allclose(file["G"], [[np.nan, value], [value, np.nan]])


def test_a_table_names_each_entry_of_a_system(tmp_path):
    model = exported("ode-system", tmp_path / "green.csv", 7)
    table, x = (
        np.genfromtxt(tmp_path / "green.csv", delimiter=",", names=True),
        np.linspace(-1, 1, 7),
    )
    np.testing.assert_allclose(table["x"].reshape(7, 7)[:, 0], x)
    np.testing.assert_allclose(table["G_1_2"].reshape(7, 7), model.green(x, x)[..., 0, 1])
    np.testing.assert_allclose(table["u_hom_2"].reshape(7, 7)[:, 0], model.homogeneous(x)[:, 1])


def test_a_complex_kernel_and_its_local_term_on_the_square(tmp_path):
    model = exported("schrodinger-propagator", tmp_path / "green.vtu", 6)
    mesh, x = meshio.read(tmp_path / "green.vtu"), np.linspace(-3, 3, 6)
    values = mesh.point_data["G_real"] + 1j * mesh.point_data["G_imag"]
    np.testing.assert_allclose(values.reshape(6, 6), model.green(x, x))
    np.testing.assert_allclose(mesh.point_data["local_real"], -1)
    corners = mesh.points[mesh.cells_dict["quad"]]
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 3] - corners[:, 0])[:, 2]
    assert areas.sum() == pytest.approx(36)


@pytest.mark.parametrize(
    ("name", "cell"), [("poisson-disk", "triangle"), ("poisson-ball", "tetra")]
)
def test_vtu_holds_the_response_to_each_source_it_names(tmp_path, name, cell):
    model = exported(name, tmp_path / "green.vtu")
    mesh = meshio.read(tmp_path / "green.vtu")
    assert cell in mesh.cells_dict
    del mesh.point_data["u_hom"]
    assert len(mesh.point_data) >= 4
    for label, values in mesh.point_data.items():
        source = np.array(label.removeprefix("G at y = (")[:-1].split(","), dtype=float)
        assert np.isfinite(values).all()
        np.testing.assert_allclose(values, model.green(mesh.points[:, : len(source)], source)[:, 0])


@pytest.mark.parametrize(
    ("name", "points", "cause"),
    [("g.png", None, "not supported"), ("g.npz", 0, "Ask for 2"), ("g.mat", 100_000, "80.0 GB")],
)
def test_refusals_write_nothing(tmp_path, name, points, cause):
    with pytest.raises(gt.InputError, match=cause):
        exported("laplace", tmp_path / name, points)
    assert not list(tmp_path.iterdir())


def test_the_command_overwrites_only_with_force(tmp_path, monkeypatch):
    monkeypatch.setattr(gt, "load", lambda _: ExactModel(gt.operator("laplace")))
    path = tmp_path / "green.tsv"
    path.write_text("precious")
    arguments = ["run", "-o", str(path), "--points", "3"]
    assert "--force" in str(CliRunner().invoke(command, arguments).exception)
    assert path.read_text() == "precious"
    assert CliRunner().invoke(command, [*arguments, "--force"]).exit_code == 0
    assert path.read_text().splitlines()[5] == "0.5\t0.5\t0.25\t0.0\t0.5"

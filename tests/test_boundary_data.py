"""Responses to boundary data: against harmonic functions, and through files and commands."""

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import greentoolbox as gt
from greentoolbox.cli import main
from greentoolbox.data.solve_inputs import read_forcing
from greentoolbox.geometry.rim import facets_of

GRID = np.indices((13, 13)).reshape(2, -1).T / 12
RIM = GRID[(abs(GRID - 0.5) == 0.5).any(axis=1)]
TOP = GRID[GRID[:, 1] == 1]


def error(values, exact):
    return np.linalg.norm(values - exact) / np.linalg.norm(exact)


def heated_top(pairs=20, seed=0):
    """∇²u = f on the square, with u = g on top and 0 on the other walls, by sines."""
    rng, k = np.random.default_rng(seed), np.pi * np.arange(1, 4)
    walls, loads = rng.normal(size=(pairs, 3)), 30 * rng.normal(size=(pairs, 3, 3))
    across, up = np.sin(k * GRID[:, :1]), np.sin(k * GRID[:, 1:])
    f = np.einsum("pij,ni,nj->pn", loads, across, up)
    u = np.einsum("pij,ni,nj->pn", -loads / np.add.outer(k**2, k**2), across, up)
    u += walls @ (across * np.sinh(k * GRID[:, 1:]) / np.sinh(k)).T
    return gt.Dataset(GRID, GRID, f, u, s=TOP, g=walls @ np.sin(k * TOP[:, :1]).T)


def harmonic(pairs=30):
    """On the unit disk, with no forcing."""
    x = gt.domain("disk").nodes(200)
    x, k = x[np.hypot(*x.T) < 0.95], np.arange(8)
    s = np.exp(2j * np.pi * np.arange(64) / 64)
    sizes = np.random.default_rng(0).normal(size=(pairs, len(k), 2)) @ [1, 1j]
    u, g = ((sizes @ z ** k[:, None]).real for z in (x @ [1, 1j], s))
    return gt.Dataset(x, x, 0 * u, u, s=np.c_[s.real, s.imag], g=g)


@pytest.fixture(scope="module")
def square():
    return gt.fit(heated_top(), form="equation", preset="fast").model


def test_one_wall_is_driven_and_the_rest_are_held(square):
    fresh = heated_top(3, seed=1)
    assert error(square.solve(fresh.f, g=fresh.g), fresh.u) < 1e-3
    text = gt.equation(square).text
    assert text.startswith("∇²u = f") and "u = g on x₂ = 1" in text
    assert not square.boundary_green([[0.5, 0.5]], [[0.5, 0.0]]).any()
    # The four walls share the middle equally.
    assert square.solve(0, x=[[0.5, 0.5]], g=lambda s: 1.0) == pytest.approx(0.25, rel=1e-2)


@pytest.mark.parametrize("form", ["equation", "network"])
def test_the_disk_gives_poissons_kernel_without_forcing(form, tmp_path):
    result = gt.fit(harmonic(), form=form, preset="fast")
    result.model.save(tmp_path / "model.npz")
    model, angles = gt.load(tmp_path / "model.npz"), np.arange(7.0)
    x, s = model.data.x[np.hypot(*model.data.x.T) < 0.8], np.c_[np.cos(angles), np.sin(angles)]
    exact = (1 - np.sum(x**2, axis=1))[:, None] / np.sum((x[:, None] - s) ** 2, axis=2) / 2 / np.pi
    assert error(model.boundary_green(x, s), exact) < 0.01
    (warning,) = (text for text in model.warnings if "G itself was not measured" in text)
    assert ("is inferred from the equation" in warning) == (form == "equation")
    with pytest.warns(UserWarning, match="was not measured"):
        model.solve(1.0)


def test_laplaces_equation_on_a_square_leaves_nothing_to_fit():
    k = np.arange(6)[:, None]
    sizes = np.random.default_rng(0).normal(size=(14, len(k), 2)) @ [1, 1j]
    u, g = ((sizes @ (points @ [1, 1j]) ** k).real for points in (GRID, RIM))
    result = gt.fit(gt.Dataset(GRID, GRID, 0 * u, u, s=RIM, g=g), form="equation", preset="fast")
    assert result.report["findings"]["equation"]["text"] == "∇²u = f; u = g on the whole boundary"
    assert result.response_error < 1e-3


@pytest.mark.parametrize("form", ["equation", "network"])
def test_the_ends_of_an_interval_are_driven(form):
    result = gt.run("helmholtz", drive="both", pairs=60, form=form, preset="fast")
    x = np.linspace(0, 1, 9)
    exact = np.sin(15 * np.c_[1 - x, x]) / np.sin(15)
    assert error(result.model.boundary_green(x, [0, 1]), exact) < 0.01
    assert result.kernel_error < 0.01
    if form == "equation":
        assert gt.equation(result.model).text.endswith("u(0) = g(0), u(1) = g(1)")


def test_a_rod_is_heated_at_one_end():
    """uₜ = uₓₓ / 4 from rest, with u(1, t) = Σ aₖ sin(ωₖ t), by sines in x."""
    (x, t), omega, k = GRID.T, np.array([1.0, 3.0, 5.0])[:, None, None], np.pi * np.arange(1, 400)
    rate, t = k**2 / 4, t[:, None]
    lag = rate * (np.cos(omega * t) - np.exp(-rate * t)) + omega * np.sin(omega * t)
    lag *= omega / (rate**2 + omega**2) * 2 * np.cos(k) / k * np.sin(k * x[:, None])
    modes = x * np.sin(omega * t)[..., 0] + lag.sum(axis=2)
    u = np.random.default_rng(0).normal(size=(12, 3)) @ modes
    data = gt.Dataset(GRID, GRID, 0 * u, u, s=GRID[x == 1], g=u[:, x == 1], time_axis=1)
    found = gt.equation(gt.fit(data, form="equation", preset="fast").model)
    assert found.text.startswith("-4 ∂ₜu + ∂ₓ²u = f") and "u = g on x = 1" in found.text


def test_generated_values_are_those_of_the_held_walls():
    data = gt.generate("poisson-square", drive="boundary", pairs=3, sensors=81, forcing_points=81)
    at = [np.flatnonzero((data.x == point).all(axis=1))[0] for point in data.s]
    assert len(at) == 32 and not data.f.any()
    assert error(data.u[:, at], data.g) < 1e-3
    with pytest.raises(gt.InputError, match="no wall on which"):
        gt.generate("periodic-helmholtz", drive="both")


@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.floats(1e-3, 1e3), st.sampled_from([0, 1]), st.sampled_from([0.0, 1.0]))
def test_points_on_one_side_cover_that_side_alone(size, axis, level):
    facets = facets_of(gt.Mesh.from_points(size * GRID))
    covered = facets.covered(size * GRID[GRID[:, axis] == level])[:, 0]
    np.testing.assert_array_equal(covered, (facets.corners[..., axis] == size * level).all(axis=1))


def test_what_points_cover_does_not_depend_on_the_origin():
    shift = np.array([1e4, 0])
    facets = facets_of(gt.Mesh.from_points(GRID + shift))
    assert facets.covered(TOP + shift).sum() == len(TOP) - 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"s": TOP * 0.9}, "not on the boundary"),
        ({"s": TOP + np.array([0, 0.5])}, "not on the boundary"),
        ({"s": None}, "both the points s and the values g"),
        ({"g": np.ones((20, 5))}, "g has shape"),
        ({"g": np.ones((20, 13))}, "same in every pair"),
        ({"g": np.full((20, 13), np.nan)}, "g holds NaN"),
        ({"s": TOP[:, 0]}, "1D points"),
    ],
)
def test_bad_boundary_data_are_refused(change, message):
    data = heated_top()
    with pytest.raises(gt.InputError, match=message):
        gt.Dataset(data.x, data.y, data.f, data.u, **{"s": data.s, "g": data.g} | change)


def test_a_model_refuses_what_it_cannot_take(square):
    with pytest.raises(gt.InputError, match="not on the boundary"):
        square.boundary_green(GRID, [[0.5, 0.5]])
    with pytest.raises(gt.InputError, match="f holds 2 pairs and g holds 3"):
        square.solve(square.data.f[:2], g=square.data.g[:3])


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".csv"])
def test_files_carry_boundary_data_to_solve(square, suffix, tmp_path):
    fresh, path = heated_top(13, seed=2), tmp_path / f"data{suffix}"
    fresh.save(path)
    again = gt.load_dataset(path)
    for name in "xyfusg":
        np.testing.assert_allclose(getattr(again, name), getattr(fresh, name))
    square.save(tmp_path / "model.npz")
    words = ["solve", str(tmp_path / "model.npz"), str(path), "-o", str(tmp_path / "u.npz")]
    assert CliRunner().invoke(main, words).exit_code == 0
    assert error(np.load(tmp_path / "u.npz")["u"], fresh.u) < 1e-3


def test_other_variables_named_s_and_g_are_left_alone(tmp_path):
    data = heated_top()
    np.savez(tmp_path / "data.npz", x=data.x, y=data.y, f=data.f, u=data.u, g=9.81, s=RIM)
    assert gt.load_dataset(tmp_path / "data.npz").s is None


def test_a_table_that_lacks_a_g_column_is_refused(tmp_path):
    heated_top(6).save(path := tmp_path / "data.csv")
    rows = [line.split(",") for line in path.read_text().splitlines()]

    def without(*names):
        kept = [k for k, name in enumerate(rows[0]) if name not in names]
        path.write_text("\n".join(",".join(row[k] for k in kept) for row in rows))
        return path

    with pytest.raises(gt.InputError, match=r"column f4 but no g4.*with zeros"):
        gt.load_dataset(without("g4"))
    with pytest.raises(gt.InputError, match="column g6 but no f6"):
        gt.load_dataset(without("f6", "u6"))
    with pytest.warns(UserWarning, match="g1 and g2 were ignored"):
        assert gt.load_dataset(without("g3", "g4", "g5", "g6")).s is None


def test_boundary_values_that_are_not_used_give_a_warning(tmp_path):
    data = heated_top(6)
    np.savez(tmp_path / "a.npz", x=data.x, y=data.y, f=data.f, u=data.u, s=data.s, g=data.g[1:])
    with pytest.warns(UserWarning, match=r"g \(5 × 13\) was ignored.*all 6 pairs"):
        undriven = gt.load_dataset(tmp_path / "a.npz")
    data.save(tmp_path / "a.csv")
    with pytest.warns(UserWarning, match="without boundary data, so g was ignored"):
        assert read_forcing(tmp_path / "a.csv", undriven).boundary is None


def test_export_holds_the_boundary_kernel(square, tmp_path):
    square.export(tmp_path / "G.npz", 25)
    saved = np.load(tmp_path / "G.npz")
    np.testing.assert_allclose(saved["P"], square.boundary_green(saved["x"], saved["s"]))

"""`gt.probe` turns a user's solver into a dataset, and loses nothing when the solver fails."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import greentoolbox as gt

Y = np.linspace(0, 1, 41)
MANUAL = Path(__file__).parents[1] / "docs" / "how-to" / "check-a-solver.md"


def integral(f):
    return np.cumsum(f, axis=0) / len(f)


def failing(at, fault):
    """A solver that gives `fault(u)` on the call of this index."""
    calls = iter(range(1000))
    return lambda f: fault(integral(f)) if next(calls) == at else integral(f)


def throw(error):
    raise error


def test_the_manuals_check_passes_and_names_a_wrong_boundary_row():
    blocks = re.findall(r"^```\w+\n(.*?)^```", MANUAL.read_text(encoding="utf-8"), re.M | re.S)
    solver, check, slip, shown = blocks[:4]
    assert len([line for line in check.splitlines() if line]) == 5
    names = {}
    exec(solver + check, names)
    names["test_solver"]()
    exec(slip, names)
    with pytest.raises(AssertionError, match="boundary condition at x = 1: the expected") as caught:
        names["test_solver"]()
    wording = [re.sub(r"-?\d[\d.e-]*", "", text) for text in (caught.exconly(), shown.strip())]
    assert wording[0] == wording[1]


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(1, 3), st.integers(1, 2), st.integers(1, 3), st.booleans(), st.integers(0, 99))
def test_each_pair_is_one_call(dimension, inputs, outputs, complex_valued, seed):
    rng = np.random.default_rng(seed)
    y, x = (5 + 3 * rng.uniform(size=(n, dimension)).squeeze() for n in (60, 20))
    matrix, result = rng.normal(size=(20, outputs, 60 * inputs)), np.empty((20, outputs), complex)

    def solve(f):
        assert f.shape == (60, inputs)[: 1 + (inputs > 1)]
        result[:] = matrix @ f.ravel()
        f[:] = 0  # It spoils its argument and reuses its result, as solvers do.
        return result

    data = gt.probe(solve, y, x, 5, seed, inputs=inputs, complex_valued=complex_valued)
    assert np.array_equal(data.x, x) and np.array_equal(data.y, y)
    assert np.iscomplexobj(data.f) == complex_valued and data.f.std() > 0.2
    assert np.allclose(data.full()[3], np.einsum("xok,nk->nxo", matrix, data.f.reshape(5, -1)))


@pytest.mark.parametrize("y", [np.linspace(0, 1, 15), 1e-6 * Y, Y**3, np.linspace(-9, 9, 900)])
def test_the_points_resolve_the_forcing(y):
    f = gt.probe(integral, y).f
    assert np.diff(f).std(axis=0).max() < 0.8 * f.std()
    assert np.corrcoef(f[:, 0], f[:, -1])[0, 1] < 0.4


def test_progress_counts_the_calls_and_nothing_is_printed(capsys):
    seen = []
    gt.probe(integral, Y, pairs=4, progress=lambda *news: seen.append(news))
    assert seen == [("Calling the solver", k / 4, None) for k in range(5)]
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda u: u[1:-1], r"shape \(39,\), and x has 41 points"),
        (lambda u: u.sum(), r"shape \(\)"),
        (lambda u: np.c_[u, u], "2 component.*1 before"),
        (lambda u: np.where(Y > 0.49, np.nan, u), r"NaN.* 21 of 41 points, first at x = \(0.5\)"),
        (lambda u: 1e200 * u, "overflowed"),
        (lambda u: None, "returned None"),
        (lambda u: (u, {"iterations": 3}), "returned a tuple"),
        (lambda u: throw(np.linalg.LinAlgError("singular")), "raised LinAlgError.*singular"),
        (lambda u: throw(SystemExit(3)), "raised SystemExit"),
    ],
)
def test_a_failure_names_the_pair_and_keeps_those_before(fault, message):
    whole = gt.probe(integral, Y, pairs=9)
    with pytest.raises(
        gt.SolverError, match=rf"pair 7 \(index 6\) the solver.*{message}"
    ) as caught:
        gt.probe(failing(6, fault), Y, pairs=9)
    assert np.array_equal(caught.value.data.u, whole.u[:6])
    assert np.array_equal(caught.value.forcing, whole.f[6])


def test_a_failure_at_once_has_its_cause_and_no_data():
    with pytest.raises(gt.SolverError, match="pair 1 ") as caught:
        gt.probe(lambda f: 1 // 0, Y)
    assert caught.value.data is None and isinstance(caught.value.__cause__, ZeroDivisionError)


def test_an_interrupted_probe_resumes_from_a_file_without_repeating(tmp_path):
    with pytest.raises(KeyboardInterrupt) as caught:
        gt.probe(failing(4, lambda u: throw(KeyboardInterrupt())), Y, pairs=6)
    caught.value.data.save(tmp_path / "so-far.npz")
    kept = gt.load_dataset(tmp_path / "so-far.npz")
    resumed = gt.probe(failing(5, lambda u: None), Y, pairs=9, resume=kept)
    assert np.allclose(resumed.u, gt.probe(integral, Y, pairs=9).u, rtol=0, atol=1e-12)
    with pytest.raises(gt.InputError, match="other forcing"):
        gt.probe(integral, Y, seed=1, resume=kept)


def test_a_solver_that_ignores_its_forcing_is_refused_early():
    calls = []
    with pytest.raises(gt.InputError, match="same in every pair"):
        gt.probe(lambda f: calls.append(f) or Y, Y)
    assert len(calls) == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"solve": np.eye(41)}, "Give a function"),
        ({"pairs": 1}, "2 or more"),
        ({"seed": 0.5}, "whole number"),
        ({"y": np.meshgrid(Y, Y)}, "column_stack"),
        ({"y": np.r_[Y, 1]}, "duplicate"),
        ({"x": np.c_[Y, Y]}, "same coordinates"),
        ({"mesh": "square"}, "must be a Mesh"),
        ({"kernel": "ze"}, "no kernel named"),
        ({"resume": "so-far.npz"}, "a Dataset"),
    ],
)
def test_bad_arguments_are_refused_before_the_first_call(change, message):
    with pytest.raises(gt.InputError, match=message):
        gt.probe(**{"solve": lambda f: pytest.fail("called"), "y": Y, **change})

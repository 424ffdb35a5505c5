"""A form that the product has never heard of goes through every stage."""

import json
from dataclasses import dataclass

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.interpolate import make_interp_spline

import greentoolbox as gt
from greentoolbox.cli import main
from greentoolbox.forms import FORMS
from greentoolbox.learn import marquardt
from greentoolbox.learn.form import Form, Outcome
from greentoolbox.learn.trial import Candidate, Goal, Trial
from greentoolbox.learn.weighting import Weighting

KNOTS = 16


@dataclass(frozen=True)
class Dense(Form):
    """A matrix of values of G on an interval, with straight lines between them."""

    name = "dense"
    knots: np.ndarray
    matrix: np.ndarray

    def hats(self, points):
        return make_interp_spline(self.knots, np.eye(KNOTS), k=1)(points[:, 0])

    def moments(self, y, f):
        fine = np.linspace(self.knots[0], self.knots[-1], 601)[:, None]
        values = make_interp_spline(y[:, 0], f[..., 0], axis=1)(fine[:, 0])
        return np.trapezoid(values[..., None] * self.hats(fine), fine[:, 0], axis=1)

    def green(self, x, y):
        return (self.hats(x) @ self.matrix @ self.hats(y).T)[..., None, None]

    def integrator(self, x, y):
        return lambda f: (self.moments(y, f) @ self.matrix.T @ self.hats(x).T)[..., None]

    def to_arrays(self):
        return {}, {"knots": self.knots, "matrix": self.matrix}


class InTraining(Candidate):
    most_steps, groups = 30, np.zeros(KNOTS**2, int)
    start = marquardt.State(*np.zeros((3, KNOTS**2)))

    def __init__(self, task):
        self.task, self.weighting = task, Weighting(task)
        self.knots = np.linspace(*np.r_[task.mesh.bounds], KNOTS)
        empty = Dense(self.knots, None)
        self.design = np.einsum("ia,sb->siab", empty.hats(task.x), empty.moments(task.y, task.f))
        self.design = self.design.reshape(*task.u.shape, -1)

    def weigh(self):
        both = np.concatenate([self.design, self.task.u[..., None]], axis=-1)[self.task.fitted]
        both = (both - both.mean(axis=0)) * self.weighting.weights[self.task.fitted][..., None]
        self.rows = both.reshape(-1, KNOTS**2 + 1)
        self.size = len(self.rows)

    def responses(self, weights, sensors=slice(None)):
        return self.design[:, sensors] @ weights

    def problem(self, step, weights):
        return self

    def misfit(self, loss):
        return loss / self.size

    def residual(self, weights):
        return self.rows @ np.r_[weights, -1]

    def linearise(self, weights, double):
        jacobian = self.rows[:, :-1]
        return jacobian.T @ jacobian, lambda r: r @ jacobian, lambda v: jacobian @ v


class DenseMethod:
    def search(self, task, progress):
        candidate = InTraining(task)
        trial = Trial("dense", candidate, Goal(1e-4, 1e-2, 5, 0.1), progress)
        trial.train("Training a matrix")
        form = Dense(candidate.knots, trial.best.weights.reshape(KNOTS, -1) * task.units.item())
        yield Outcome(form, form.integrator(task.x, task.y), KNOTS**2, trial.score)

    def restore(self, values, arrays, mesh):
        return Dense(arrays["knots"], arrays["matrix"])


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(FORMS, "dense", DenseMethod())


def test_a_new_form_needs_no_change_elsewhere(tmp_path):
    run = tmp_path / "run"
    result = gt.run("advection-diffusion", form="dense", sensors=40, out=run)
    assert result.kernel_error < 0.03
    assert result.homogeneous_error < 0.01
    assert result.report["form"] == "dense"
    assert "could not be drawn" not in (run / "report.html").read_text(encoding="utf-8")
    assert {"kernel.png", "spectrum.png", "uncertainty.png"} <= {
        path.name for path in (run / "figures").iterdir()
    }

    model, operator = gt.load(run), gt.operator("advection-diffusion")
    x = model.data.x
    assert model.form == "dense"
    np.testing.assert_array_equal(model.green(x, x), result.model.green(x, x))
    np.testing.assert_allclose(model.solve(np.cos), operator.solve(np.cos, x), atol=0.01)

    model.export(tmp_path / "G.npz", x)
    np.testing.assert_array_equal(np.load(tmp_path / "G.npz")["G"], model.green(x, x))
    found = json.loads(CliRunner().invoke(main, ["inspect", str(run), "--json"]).stdout)
    assert found["symmetries"]["self_adjoint"]["holds"] is False
    # u″/4 + u′ + u has the eigenvalues −(nπ)²/4.
    assert 1 / model.eig(1)[0][0] == pytest.approx(-(np.pi**2) / 4, rel=0.01)


def test_held_out_pairs_choose_between_forms(monkeypatch):
    class Halved(DenseMethod):
        def search(self, task, progress):
            form = next(super().search(task, progress)).form
            form = Dense(form.knots, form.matrix / 2)
            yield Outcome(form, form.integrator(task.x, task.y), 1, 0.0)

    monkeypatch.setattr(
        "greentoolbox.pipeline.training.FORMS",
        {"before": Halved(), "dense": DenseMethod(), "after": Halved()},
    )
    assert gt.run("laplace", sensors=40).kernel_error < 0.03


def test_an_unknown_form_is_named():
    with pytest.raises(gt.InputError, match="Choose from auto, network"):
        gt.run("laplace", form="table")

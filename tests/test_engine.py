import os
import subprocess
import sys

import numpy as np
import pytest

import greentoolbox as gt
from greentoolbox.forms.network import paper
from greentoolbox.forms.network.structure import structure, transposed
from greentoolbox.learn import marquardt
from greentoolbox.learn.settings import Settings
from greentoolbox.learn.task import prepare
from greentoolbox.networks import backend
from greentoolbox.networks.engine import Batch, Engine, System
from greentoolbox.networks.rational import STARTS, Architecture, Network, activate


def problem(architecture, mixing, shared=False):
    rng = np.random.default_rng(0)
    terms, outputs, inputs, channels = mixing.shape
    rows, nodes, modes = 5, 4, 3
    width = architecture.sizes[0] * (2 if architecture.rank else 1)
    system = System(
        rng.uniform(-1, 1, (terms, rows, nodes, width)),
        rng.standard_normal((terms, rows, nodes, architecture.outputs // channels)),
        mixing,
        rng.standard_normal((*((1, 1) if shared else (rows, outputs)), modes, inputs * nodes)),
        rng.standard_normal((rows, outputs, modes)),
    )
    if architecture.rank:
        for term in range(terms):
            system.features[term, :, :, term] = system.features[term, :, :1, term]
    weights = architecture.start(1.0, rng)[0]
    return system, weights + 0.2 * rng.standard_normal(len(weights))


SCALAR = structure(1, 1, False)[None]
SYSTEM = structure(2, 2, False)


@pytest.mark.parametrize(
    ("architecture", "mixing", "shared"),
    [
        (Architecture((3, 5, 4, 2)), SCALAR, False),
        (Architecture((1, 5, 4, 12), rank=2), np.concatenate([SCALAR] * 2), False),
        (Architecture((3, 5, 8), "tanh"), np.array([SYSTEM, transposed(SYSTEM, False)]), True),
        (Architecture((3, 5, 4), "relu"), structure(1, 1, True)[None], False),
    ],
)
def test_jacobian_is_the_derivative_of_the_residual(architecture, mixing, shared):
    system, weights = problem(architecture, mixing, shared)
    engine = Engine(architecture)
    batch = engine.batch(system, np.arange(5))
    jacobian = batch.jacobian(weights)
    differences = np.array(
        [
            (batch.residual(weights + h) - batch.residual(weights - h)) / 2e-6
            for h in 1e-6 * np.eye(len(weights))
        ]
    )
    size = abs(differences).max()
    np.testing.assert_allclose(jacobian.numpy(), differences, atol=1e-5 * size)
    gram = differences @ differences.T
    np.testing.assert_allclose(batch.linearise(weights, True)[0], gram, atol=1e-5 * gram.max())


def test_blocks_do_not_change_the_normal_equations(monkeypatch):
    architecture = Architecture((3, 5, 2))
    system, weights = problem(architecture, SCALAR)
    engine, results = Engine(architecture), []
    for limit in (10**6, 8 * len(weights)):
        monkeypatch.setattr("greentoolbox.networks.engine._OUTER_PRODUCTS", limit)
        batch = engine.batch(system, np.arange(5))
        gradient = batch.linearise(weights, False)[1](batch.residual(weights))
        results.append((len(batch.blocks), gradient))
    assert [count for count, _ in results] == [1, 3]
    np.testing.assert_allclose(results[0][1], results[1][1], rtol=1e-4, atol=1e-5)


def test_a_non_finite_step_is_rejected(monkeypatch):
    architecture = Architecture((3, 5, 2))
    system, weights = problem(architecture, SCALAR)
    engine = Engine(architecture)
    batch, honest = engine.batch(system, np.arange(5)), Batch.residual
    start = marquardt.State(weights, weights, 0 * weights)
    assert marquardt.step(batch, start).loss < np.sum(honest(batch, weights) ** 2)
    monkeypatch.setattr(
        Batch, "residual", lambda b, w: honest(b, w) * (1 if w is weights else np.nan)
    )
    after = marquardt.step(batch, start)
    assert after.weights is weights
    assert np.isfinite(after.loss)


def test_the_papers_activation_starts_as_the_best_approximation_to_relu():
    z = np.linspace(-1, 1, 20001)
    error = activate("rational-free", z, STARTS["rational-free"], np) - np.maximum(z, 0)
    assert abs(error).max() == pytest.approx(0.0218, abs=2e-4)
    # The best approximation of type (3, 2) equioscillates at seven points.
    peaks = np.sign(error[abs(error) > 0.0215])
    assert np.count_nonzero(np.diff(peaks)) + 1 == 7


def test_real_errors_pass_the_filter_and_chatter_does_not(capfd):
    with backend.filtered_stderr():
        os.write(2, b"I0000 00:00:1 port.cc:153] oneDNN custom operations are on.\n")
        os.write(2, b"E0000 00:00:1 allocator.cc:1] out of memory\n")
    assert capfd.readouterr().err == "E0000 00:00:1 allocator.cc:1] out of memory\n"


SECOND_DEVICE = """
import greentoolbox as gt
from greentoolbox.networks import backend
from greentoolbox.networks import engine

tf = backend.tensorflow()
two = [tf.config.LogicalDeviceConfiguration()] * 2
tf.config.set_logical_device_configuration(tf.config.list_physical_devices("CPU")[0], two)
seen, jacobian = set(), engine.Batch.jacobian

def watched(batch, weights):
    result = jacobian(batch, weights)
    seen.update([result.device, batch.blocks[0].design.device])
    assert not tf.config.experimental.tensor_float_32_execution_enabled()
    return result

engine.Batch.jacobian = watched
result = gt.run("laplace", preset="fast", device="cpu:1", sensors=30)
assert result.kernel_error < 0.01 and result.report["device"] == "cpu:1"
assert {name[-5:] for name in seen} == {"CPU:1"}, seen
assert tf.config.experimental.tensor_float_32_execution_enabled()
assert tf.keras.layers.Dense(2)(tf.ones((1, 3))).shape == (1, 2)
"""


def test_training_runs_on_the_chosen_logical_device():
    done = subprocess.run([sys.executable, "-c", SECOND_DEVICE], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_papers_loss_and_its_gradient():
    data, settings = (
        gt.generate("advection-diffusion", sensors=9),
        Settings(preset="paper", width=6),
    )
    task = prepare(data, settings)
    loss, rng = paper.Loss(task), np.random.default_rng(0)
    theta = np.concatenate([paper.glorot(a, rng) for a in loss.architectures])

    def published(weights):
        green, constant = (Network(*entry) for entry in loss.networks(weights))
        kernel = green(np.stack(np.meshgrid(data.x, data.y, indexing="ij"), -1))[..., 0]
        f, u = data.f[task.fitted], data.u[task.fitted]
        predicted = (
            np.trapezoid(kernel * f[:, None], data.y) + loss.scale * constant(data.x[:, None]).T
        )
        return np.mean(np.trapezoid((u - predicted) ** 2, data.x) / np.trapezoid(u**2, data.x))

    value, _, gradient = loss(theta)
    assert value == pytest.approx(published(theta), rel=1e-4)
    differences = [
        (published(theta + h) - published(theta - h)) / 2e-6 for h in 1e-6 * np.eye(len(theta))
    ]
    np.testing.assert_allclose(gradient, differences, atol=1e-4 * abs(gradient).max())

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import greentoolbox as gt
from greentoolbox.errors import ignoring_warnings
from greentoolbox.forms.network import paper
from greentoolbox.forms.network.structure import structure, transposed
from greentoolbox.learn import marquardt
from greentoolbox.learn.settings import Settings
from greentoolbox.learn.task import prepare
from greentoolbox.networks.engine import Batch, Engine, System
from greentoolbox.networks.rational import STARTS, Architecture, Network, activate
from greentoolbox.networks.threads import cores, in_parallel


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
        (Architecture((1, 3, 3, 48), rank=2), np.array([SYSTEM, transposed(SYSTEM, False)]), False),
        (Architecture((3, 5, 4), "relu"), structure(1, 1, True)[None], False),
    ],
)
def test_jacobian_is_the_derivative_of_the_residual(architecture, mixing, shared):
    system, weights = problem(architecture, mixing, shared)
    engine = Engine(architecture)
    batch = engine.batch(system, np.arange(5))
    gram, pull, push = batch.linearise(weights, True)
    differences = np.array(
        [
            (batch.residual(weights + h) - batch.residual(weights - h)) / 2e-6
            for h in 1e-6 * np.eye(len(weights))
        ]
    )
    size = abs(differences).max()
    np.testing.assert_allclose([*map(push, np.eye(len(weights)))], differences, atol=1e-5 * size)
    np.testing.assert_allclose([*map(pull, np.eye(batch.size))], differences.T, atol=1e-5 * size)
    np.testing.assert_allclose(gram, differences @ differences.T, atol=1e-5 * gram.max())

    network, kernel = Network(architecture, weights), 0
    for features, factors, mixing in zip(*system[:3], strict=True):
        values = (
            network.product(*np.split(features, 2, -1)) if architecture.rank else network(features)
        )
        values = values.reshape(*factors.shape, -1)
        kernel += np.einsum("iqk,ojc,iqkc->iojq", factors, mixing, values)
    stated = (system.design @ kernel.reshape(*kernel.shape[:2], -1, 1))[..., 0] - system.target
    np.testing.assert_allclose(batch.residual(weights), stated.ravel(), atol=1e-12 * size)


def test_blocks_do_not_change_the_normal_equations():
    architecture = Architecture((3, 5, 2))
    system, weights = problem(architecture, SCALAR)
    engine, results = Engine(architecture), []
    for engine.room in (10**6, 8 * len(weights)):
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


def test_overlapping_fits_leave_blas_its_threads():
    def blas():
        return {e["num_threads"] for e in threadpool_info() if e["user_api"] == "blas"}

    def limit(count):
        with ThreadPoolExecutor(1) as passing:
            passing.submit(threadpool_limits, count, "blas").result()

    usual, first, second = max(blas()), cores(), cores()
    limit(2)
    try:
        with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
            assert one.submit(first.__enter__).result().number == 2
            assert other.submit(second.__enter__).result().number == 2
            one.submit(first.__exit__, None, None, None).result()
            nested = other.submit(
                in_parallel, lambda k: (in_parallel(abs, [-k, k]), blas()), [1, 2]
            )
            assert nested.result() == [([1, 1], {1}), ([2, 2], {1})]
            other.submit(second.__exit__, None, None, None).result()
            assert blas() == {2}
    finally:
        limit(usual)


def test_a_warning_is_ignored_in_one_thread_alone():
    with pytest.warns(UserWarning) as caught, ignoring_warnings(), ThreadPoolExecutor() as pool:
        warnings.warn("here", stacklevel=1)
        pool.submit(warnings.warn, "there").result()
    assert [str(entry.message) for entry in caught] == ["there"]

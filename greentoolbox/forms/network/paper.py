"""The method of Boullé, Earls and Townsend as published: Adam, then L-BFGS-B, in float32."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.stats import truncnorm

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError, TrainingError
from greentoolbox.forms.network.kernel import KernelNetwork
from greentoolbox.forms.network.ladder import outcome_of
from greentoolbox.forms.network.paper_layers import forward
from greentoolbox.forms.network.structure import mixing_for
from greentoolbox.forms.network.survey import survey
from greentoolbox.learn.form import Outcome
from greentoolbox.learn.progress import Progress
from greentoolbox.learn.settings import Settings
from greentoolbox.learn.task import Task
from greentoolbox.networks.backend import Fused, device, on_gpu, shrinking, tensorflow
from greentoolbox.networks.homogeneous import Homogeneous
from greentoolbox.networks.rational import Architecture, Network
from greentoolbox.networks.threads import cores

ADAM_STEPS, LBFGS_STEPS, _WIDTH, _DEPTH = 1_000, 50_000, 50, 4  # the paper's
_HIDDEN_ERROR = 3  # weak modes hide in the loss, so the kernel's error is about this much larger
_FAILED = 1e30  # stands for a loss that is not finite, which a line search cannot compare
_BLOCK = 4000, 20_000  # pairs of points a pass: what a CPU's cache holds, and more for a GPU
_SIZES_A_DECADE = 20  # arrays are padded to these sizes, by 12% at most, to reuse compiled code


class Loss:
    """The paper's mean square relative error, over the networks of G and then those of u_hom."""

    def __init__(self, task: Task) -> None:
        x, y, d, settings = task.x, task.y, task.mesh.dimension, task.settings
        self.mixing = mixing_for(task)
        _, outputs, _, channels = self.mixing.shape
        hidden = [settings.width or _WIDTH] * (settings.depth or _DEPTH)
        kind = settings.activation if settings.activation in ("relu", "tanh") else "rational-free"
        self.architectures = [Architecture((2 * d, *hidden, 1), kind)] * channels
        self.architectures += [Architecture((d, *hidden, 1), kind)] * outputs

        # One factor for f and u leaves G as it is, and brings the responses to size 1.
        self.scale = float(np.nanmax(abs(task.u * task.u_scale)))
        u = task.u * task.u_scale / self.scale
        f = (task.f * task.f_scale + task.f_mean) / self.scale
        f = f * weights(y, task.mesh.volume, settings.quadrature)[:, None]
        w = weights(x, task.mesh.volume, settings.quadrature)[:, None] * np.isfinite(u)
        u = np.nan_to_num(u)
        w = w / np.maximum(np.sum(w * u**2, axis=1, keepdims=True), 1e-12)
        shares = np.zeros((2, len(u)))
        for share, index in zip(shares, (task.fitted, task.held_out), strict=True):
            share[index] = 1 / len(index)

        # Added pairs and points have no weight.
        pairs, points = ((0, _padded(count) - count) for count in f.shape[:2])
        f, shares = np.pad(f, (pairs, points, (0, 0))), np.pad(shares, ((0, 0), pairs))
        self._common = self.mixing, np.pad(y, (points, (0, 0)), "edge"), f, shares
        self._x, self._u, self._w = x, *(np.pad(v, (pairs, (0, 0), (0, 0))) for v in (u, w))
        self._rows = _padded(-(-len(x) // -(-len(x) * len(y) // _BLOCK[on_gpu()])))
        self._blocks: list[list[Any]] = []

    def __call__(self, theta: Array) -> tuple[float, float, Array]:
        """The loss, the same for the held-out pairs, and the gradient."""
        total = shrinking(partial(self._sum, theta.astype(np.float32)), self._shrink)
        return float(total[0]), float(total[1]), total[2:]

    def networks(self, theta: Array) -> list[tuple[Architecture, Array]]:
        ends = np.cumsum([sum(architecture.pieces) for architecture in self.architectures])
        return list(zip(self.architectures, np.split(theta, ends[:-1]), strict=True))

    def _sum(self, theta: Array) -> Array:
        tf, x, u, w = tensorflow(), self._x, self._u, self._w
        if not self._blocks:
            common = [tf.constant(v, "float32") for v in self._common]
            index = np.r_[np.arange(len(x)), np.full(-len(x) % self._rows, -1)]
            self._blocks = [
                [tf.constant(v, "float32") for v in (x[i], u[:, i], w[:, i] * (i >= 0)[:, None])]
                + common
                for i in index.reshape(-1, self._rows)
            ]
        flat = tf.constant(theta)
        shapes = tuple(tuple(tensor.shape) for tensor in (flat, *self._blocks[0]))
        evaluate = _compiled(tuple(self.architectures), shapes, device())
        parts = [evaluate(flat, *block).numpy() for block in self._blocks]
        return np.sum(parts, axis=0, dtype=float)

    def _shrink(self) -> bool:
        self._rows, self._blocks = self._rows // 2, []
        return self._rows > 0


def _padded(count: int) -> int:
    rung = np.ceil(_SIZES_A_DECADE * np.log10(count - 0.5))
    return round(10 ** (rung / _SIZES_A_DECADE))


@cache
def _compiled(
    architectures: tuple[Architecture, ...], shapes: tuple[tuple[int, ...], ...], device: str | None
) -> Fused:
    """XLA may work on one device and fail on another."""
    signature = [tensorflow().TensorSpec(shape) for shape in shapes]
    return Fused(partial(_block, architectures), signature)


def _block(architectures: tuple[Architecture, ...], theta: Any, *arrays: Any) -> Any:
    """The two losses over some sensors, and the gradient of the first."""
    tf, (x, u, w, mixing, y, f, shares) = tensorflow(), arrays
    n, m, channels, x = x.shape[0], y.shape[0], mixing.shape[-1], tf.transpose(x)
    points = tf.repeat(x, m, axis=1), tf.tile(tf.transpose(y), (1, n))
    with tf.GradientTape() as tape:
        tape.watch(theta)
        parts = tf.split(theta, [sum(architecture.pieces) for architecture in architectures])
        networks, kernel = list(zip(architectures, parts, strict=True)), 0.0
        for term in range(mixing.shape[0]):
            z = tf.concat(points[::-1] if term else points, 0)
            entries = tf.concat([forward(*net, z) for net in networks[:channels]], 0)
            kernel += tf.einsum("cim,ojc->iomj", tf.reshape(entries, (-1, n, m)), mixing[term])
        constant = tf.concat([forward(*net, x) for net in networks[channels:]], 0)
        misfit = u - tf.transpose(constant) - tf.einsum("iomj,smj->sio", kernel, f)
        losses = tf.linalg.matvec(shares, tf.reduce_sum(w * misfit**2, (1, 2)))
        loss = losses[0]
    return tf.concat([losses, tape.gradient(loss, theta)], 0)


def weights(points: Array, volume: float, quadrature: str | None) -> Array:
    """Trapezoidal weights in 1D unless Monte Carlo is asked for; uniform ones otherwise."""
    scattered = points.shape[1] > 1
    if scattered and quadrature == "trapezoidal":
        raise InputError("Trapezoidal weights exist only in 1D. Use monte-carlo.")
    if scattered or quadrature == "monte-carlo" or len(points) < 2:
        return np.full(len(points), volume / len(points))
    order = np.argsort(points[:, 0])
    gaps = np.diff(points[order, 0])
    return (np.r_[gaps, 0] + np.r_[0, gaps])[np.argsort(order)] / 2


def glorot(architecture: Architecture, rng: np.random.Generator) -> Array:
    """Glorot normal weights, truncated at two deviations as TensorFlow's are; zero biases."""
    unit = truncnorm(-2, 2)
    shapes = pairwise(architecture.sizes)
    matrices = [unit.rvs(shape, rng) / unit.std() * np.sqrt(2 / sum(shape)) for shape in shapes]
    return architecture.pack([(matrix, np.zeros(matrix.shape[1])) for matrix in matrices])


class _Search:
    """The state of the optimisers, and the weights with the least loss so far."""

    def __init__(self, loss: Loss, settings: Settings, progress: Progress) -> None:
        rng = np.random.default_rng([settings.seed, 2])
        theta = np.concatenate([glorot(architecture, rng) for architecture in loss.architectures])
        fresh = {"theta": theta, "best": theta, "mean": 0 * theta, "square": 0 * theta}
        self.arrays: dict[str, Array]
        saved = progress.attach("paper", lambda: (self.values, self.arrays))
        self.values, self.arrays = saved or ({"least": np.inf}, fresh)
        self.loss, self.progress = loss, progress
        self.total = settings.steps or ADAM_STEPS + LBFGS_STEPS
        self.latest = np.inf, np.inf

    def evaluate(self, theta: Array) -> tuple[float, Array]:
        value, held_out, gradient = self.loss(theta)
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return _FAILED, np.zeros_like(theta)
        if value < self.values["least"]:
            self.values["least"], self.arrays["best"] = value, theta.copy()
        self.latest = value, held_out**0.5
        return value, gradient

    def stepped(self, stage: str) -> bool:
        """Count a step, and say whether to go on."""
        progress = self.progress
        progress.steps += 1
        if progress.steps % 10 == 0 or progress.steps in (1, self.total):
            progress.record(*self.latest)
            progress.tell(stage, progress.steps / self.total)
            progress.keep()
        return progress.steps < self.total and not progress.stopped()

    def adam(self) -> None:
        state = self.arrays
        while self.progress.steps < min(ADAM_STEPS, self.total):
            value, gradient = self.evaluate(state["theta"])
            k = self.progress.steps + 1
            state["mean"] = 0.9 * state["mean"] + 0.1 * gradient
            state["square"] = 0.999 * state["square"] + 0.001 * gradient**2
            rate = 1e-3 * np.sqrt(1 - 0.999**k) / (1 - 0.9**k)
            theta = state["theta"] - rate * state["mean"] / (np.sqrt(state["square"]) + 1e-8)
            state["theta"] = theta if value < _FAILED else state["best"]
            if not self.stepped("Training with Adam"):
                return

    def lbfgs(self) -> None:
        def callback(theta: Array) -> None:
            self.arrays["theta"] = theta.copy()
            if not self.stepped("Training with L-BFGS-B"):
                raise StopIteration

        if self.progress.steps < self.total and not self.progress.stopped():
            # The memory, line search and tolerances are those of the authors' code.
            options = {"maxcor": 50, "maxls": 50, "ftol": 1e-20, "gtol": np.finfo(float).eps}
            options |= {"maxiter": self.total, "maxfun": 2 * max(self.total, LBFGS_STEPS)}
            start, method = self.arrays["theta"], "L-BFGS-B"
            minimize(self.evaluate, start, (), method, jac=True, callback=callback, options=options)


def train(task: Task, progress: Progress) -> Iterator[Outcome]:
    with cores():
        loss = Loss(task)
        search = _Search(loss, task.settings, progress)
        search.adam()
        search.lbfgs()
    if not np.isfinite(search.values["least"]):
        raise TrainingError(
            "The paper's loss is not finite in float32. Rescale the points to about [0, 1], or "
            "use the default preset."
        )
    networks = tuple(Network(*entry) for entry in loss.networks(search.arrays["best"]))
    channels, outputs = loss.mixing.shape[-1], len(task.u_scale)
    kernel = KernelNetwork(survey(task)[0], networks[:channels], loss.mixing)
    misfit = _HIDDEN_ERROR * np.sqrt(search.values["least"] / outputs)
    outcome = outcome_of(task, kernel, kernel.basis.rule(task.x, task.y), misfit)
    homogeneous = Homogeneous(networks[channels:], np.full(outputs, loss.scale), np.zeros(outputs))
    yield replace(outcome, homogeneous=homogeneous, good_enough=True)

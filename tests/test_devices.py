"""GPUs, as far as a machine without one can show: by logical devices, and by stand-ins."""

import subprocess
import sys
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

import greentoolbox as gt
from greentoolbox.forms.equation import sensitivity
from greentoolbox.forms.network import paper
from greentoolbox.learn.settings import Settings
from greentoolbox.learn.task import prepare
from greentoolbox.networks import backend, engine, gpu
from greentoolbox.networks.graphs import graphs
from greentoolbox.networks.rational import Architecture

SECOND_DEVICE = """
import threadpoolctl
import greentoolbox as gt
from greentoolbox.networks import backend, engine

tf = backend.tensorflow()
two = [tf.config.LogicalDeviceConfiguration()] * 2
tf.config.set_logical_device_configuration(tf.config.list_physical_devices("CPU")[0], two)
tf.config.set_soft_device_placement(False)
data = gt.generate("laplace", sensors=30)
threadpoolctl.threadpool_limits(2)  # so that other threads work on the blocks
seen, tensor = set(), type(tf.constant(0))
fetch = tensor.numpy

def watched(self):
    seen.add(self.device[-5:])
    assert not tf.config.experimental.tensor_float_32_execution_enabled()
    return fetch(self)

tensor.numpy = watched
engine.on_gpu = lambda: as_gpu
for as_gpu, options in [
    (False, {"preset": "fast"}),
    (True, {"preset": "fast"}),
    (False, {"form": "equation", "preset": "fast"}),
    (False, {"preset": "paper", "width": 4, "depth": 1, "steps": 2}),
]:
    seen.clear()
    result = gt.fit(data, device="cpu:1", **options)
    assert result.report["device"] == "cpu:1" and seen == {"CPU:1"}, (options, seen)
    assert result.kernel_error < 0.01 or "steps" in options
assert tf.config.experimental.tensor_float_32_execution_enabled()
"""


def test_training_runs_on_the_chosen_logical_device_without_soft_placement():
    done = subprocess.run([sys.executable, "-c", SECOND_DEVICE], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.fixture
def tf():
    return backend.tensorflow()


def test_every_operation_has_a_gpu_kernel(tf):
    from tensorflow.python.framework.kernels import get_registered_kernels_for_op as kernels

    if not tf.test.is_built_with_cuda():
        pytest.skip("this TensorFlow has no GPU kernels")

    def fits(kernel, node):
        return kernel.device_type in ("GPU", "DEFAULT") and all(
            node.attr[rule.name].type in rule.allowed_values.list.type for rule in kernel.constraint
        )

    kinds = [("rational", 2, True, 1), ("tanh", 1, False, 2), ("relu", 1, False, 1)]
    nodes = [op.node_def for k in kinds for g in graphs(*k) for op in g.graph.get_operations()]
    assert len(nodes) > 300
    assert {n.op for n in nodes if not any(fits(k, n) for k in kernels(n.op).kernel)} == set()


class Config:
    """tf.config with two GPUs, which raises as its documentation says."""

    def __init__(self, started=False, growth=(None, None), limit=None, visible=(0, 1)):
        self.started, self.growth, self.limit = started, list(growth), limit
        self.visible, self.experimental = list(visible), self

    def list_physical_devices(self, kind):
        return [0, 1]

    def get_visible_devices(self, kind):
        return self.visible

    def get_logical_device_configuration(self, device):
        return self.limit

    def get_memory_growth(self, device):
        return self.growth[device]

    def set_memory_growth(self, device, enable):
        if self.limit:
            raise ValueError("Cannot set memory growth on device when virtual devices configured")
        if self.started:
            raise RuntimeError("Physical devices cannot be modified after being initialized")
        self.growth[device] = enable

    def list_logical_devices(self, kind):
        self.started, count = True, len(self.visible) if kind == "GPU" else 1
        return [SimpleNamespace(name=f"/device:{kind}:{k}") for k in range(count)]


@pytest.mark.parametrize(
    ("asked", "before", "chosen", "growth"),
    [
        ("auto", {}, "GPU:0", [True, True]),
        ("cpu", {}, "CPU:0", [True, True]),
        ("gpu:1", {"started": True}, "GPU:1", [None, None]),
        ("gpu", {"limit": [1024]}, "GPU:0", [None, None]),
        ("gpu", {"growth": [False, False]}, "GPU:0", [False, False]),
        ("auto", {"visible": [1]}, "GPU:0", [None, True]),
        ("auto", {"visible": []}, "CPU:0", [None, None]),
    ],
)
def test_memory_grows_unless_the_caller_set_the_gpu_up(monkeypatch, asked, before, chosen, growth):
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.delenv("TF_FORCE_GPU_ALLOW_GROWTH", raising=False)
    config = Config(**before)
    assert backend._choose(SimpleNamespace(config=config), asked) == f"/device:{chosen}"
    assert config.growth == growth


@pytest.fixture
def idle_driver(tf, monkeypatch, tmp_path):
    """A driver that TensorFlow cannot use. Call it with what a fresh TensorFlow logs."""
    if tf.config.list_physical_devices("GPU") or sys.platform != "linux":
        pytest.skip("needs Linux with no GPU")
    monkeypatch.setattr(gpu, "has_driver", lambda: True)
    monkeypatch.setattr(tf.test, "is_built_with_cuda", lambda: True)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    gpu._start_up_log.cache_clear()
    yield lambda log: (tmp_path / "tensorflow.py").write_text(f"raise SystemExit({log!r})")
    gpu._start_up_log.cache_clear()


@pytest.mark.parametrize(
    ("log", "words"),
    [
        ("W0000 gpu_device.cc:1] Cannot dlopen some GPU libraries.", r"greentoolbox\[gpu\]"),
        ("E0000 x.cc:1] failed call to cuInit: CUDA_ERROR_NO_DEVICE", "NO_DEVICE.*nvidia-smi"),
        ("", "no reason"),
    ],
)
def test_a_driver_that_cannot_be_used_is_explained(idle_driver, log, words):
    idle_driver(log)
    with pytest.warns(UserWarning, match=f"on the CPU.*{words}"), backend.on_device("auto") as name:
        assert name == "cpu:0"
    with pytest.raises(gt.InputError, match=words), backend.on_device("gpu"):
        pass


@pytest.mark.filterwarnings("error")
def test_choosing_the_cpu_brings_no_warning(idle_driver, monkeypatch):
    with backend.on_device("cpu") as asked:
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "-1")
    with backend.on_device("auto") as left:
        assert asked == left == "cpu:0"


@pytest.mark.parametrize(
    ("platform", "words"), [("win32", "WSL2"), ("darwin", "no CUDA"), ("linux", "no NVIDIA driver")]
)
def test_advice_fits_the_platform(idle_driver, tf, monkeypatch, platform, words):
    monkeypatch.setattr(gpu, "has_driver", lambda: False)
    monkeypatch.setattr(sys, "platform", platform)
    advice = gpu.why_none(tf)
    assert (words in advice, "pip install" in advice) == (True, platform != "darwin")


def test_training_goes_on_without_xla(tf):
    def function(x):
        return tf.strings.to_number(tf.strings.as_string(x)) + 1  # XLA has no strings

    fused = backend.Fused(function, [tf.TensorSpec((2,))])
    with pytest.warns(UserWarning, match="XLA cannot compile") as caught:
        values = [fused(tf.ones(2)).numpy().tolist() for _ in range(2)]
    assert (values, len(caught)) == ([[2, 2]] * 2, 1)


def with_room_for(rows, function, rows_of):
    def limited(*arguments):
        if rows_of(arguments) > rows:
            raise backend.tensorflow().errors.ResourceExhaustedError(None, None, "OOM")
        return function(*arguments)

    return limited


@pytest.mark.parametrize("rows", [3, 0])
def test_running_out_of_memory_shrinks_the_blocks(monkeypatch, rows):
    rng, architecture = np.random.default_rng(0), Architecture((2, 4, 1))
    shapes = (1, 20, 5, 2), (1, 20, 5, 1), (1, 1, 1, 1), (20, 1, 3, 5), (20, 1, 3)
    system = engine.System(*map(rng.standard_normal, shapes))
    weights = architecture.start(1.0, rng)[0]

    def gram():
        with backend.on_device("cpu"):
            batch = engine.Engine(architecture).batch(system, np.arange(20))
            return batch.linearise(weights, True)[0]

    whole, ample = gram(), graphs("rational", 1, False, 1)
    scarce = with_room_for(rows, ample.jacobian, lambda arguments: len(arguments[2]))
    monkeypatch.setattr(engine, "graphs", lambda *_: ample._replace(jacobian=scarce))
    if rows:
        np.testing.assert_allclose(gram(), whole, atol=1e-6 * whole.max())
    else:
        with pytest.raises(gt.TrainingError, match="cpu:0 is out of memory"):
            gram()


def test_an_equations_batch_shrinks_too(monkeypatch):
    data = gt.generate("airy-equation", sensors=20, pairs=10)
    whole = gt.fit(data, form="equation", preset="fast").model.green(data.x, data.y)
    scarce = with_room_for(9, sensitivity._batch, lambda arguments: arguments[3].shape[2])
    monkeypatch.setattr(sensitivity, "_batch", scarce)
    halved = gt.fit(data, form="equation", preset="fast").model.green(data.x, data.y)
    np.testing.assert_allclose(halved, whole, atol=1e-6 * abs(whole).max())


def paper_loss(pairs, points):
    data = gt.generate("laplace", sensors=9, pairs=pairs, forcing_points=points)
    loss = paper.Loss(prepare(data, Settings(preset="paper", width=3, depth=1)))
    rng = np.random.default_rng(0)
    return loss, np.concatenate([paper.glorot(a, rng) for a in loss.architectures])


def test_the_papers_blocks_shrink_too(monkeypatch):
    (loss, theta), compiled = paper_loss(40, 100), paper._compiled
    whole = loss(theta)[2]
    monkeypatch.setattr(
        paper, "_compiled", lambda *key: with_room_for(4, compiled(*key), lambda a: len(a[1]))
    )
    np.testing.assert_allclose(loss(theta)[2], whole, atol=1e-5 * abs(whole).max())
    assert len(loss._blocks) > 2


def test_the_papers_compiled_code_serves_nearby_sizes():
    counts = []
    for pairs, points in product((40, 37), (100, 93)):
        loss, theta = paper_loss(pairs, points)
        loss(theta)
        counts.append(paper._compiled.cache_info().currsize)
    assert len(set(counts)) == 1

"""Importing TensorFlow, choosing where it runs, and compiling for it."""

import gc
import logging
import os
import random
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, TypeVar

from greentoolbox.errors import InputError, TrainingError, ignoring_warnings
from greentoolbox.networks import gpu, owner
from greentoolbox.networks.threads import shared

Value = TypeVar("Value")

# Only these are put back after the import, as another thread may have set others meanwhile.
_ITS_VARIABLES = "TF", "TPU_", "HDF5_", "KMP_", "ENABLE_RUNTIME_"
_SETTING_UP = threading.RLock()
_DEVICE: ContextVar[str | None] = ContextVar("device", default=None)


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Undo what importing TensorFlow does to the process. Pausing the collector saves seconds."""
    environment, state, collecting = dict(os.environ), random.getstate(), gc.isenabled()
    handlers, filters = list(logging.root.handlers), list(warnings.filters)
    # With no driver, its start-up logs the lack of one as an error. Fatal messages always pass.
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "2" if gpu.has_driver() else "3")
    gc.disable()
    # TensorFlow loads Keras if it can, which takes a third of its time. Once it has failed to,
    # `from tensorflow.keras import layers` fails too, so a caller's process is spared this.
    if blocked := owner.has_process() and "keras" not in sys.modules:
        sys.modules["keras"] = None  # type: ignore[assignment]
    try:
        with ignoring_warnings():
            yield
    finally:
        if blocked:
            del sys.modules["keras"]
        if collecting:
            gc.enable()
        random.setstate(state)
        logging.root.handlers[:] = handlers
        warnings.filters[:] = [entry for entry in warnings.filters if entry in filters]  # type: ignore[index]
        for name in [name for name in os.environ if name.startswith(_ITS_VARIABLES)]:
            if name in environment:
                os.environ[name] = environment[name]
            else:
                del os.environ[name]


def tensorflow() -> Any:
    """The tensorflow module."""
    with _SETTING_UP:
        try:
            with nullcontext() if "tensorflow" in sys.modules else _undisturbed():
                import tensorflow as tf
        except ImportError as error:
            raise TrainingError(
                f"TensorFlow cannot be imported ({error}). Reinstall it: pip install tensorflow"
            ) from error
    return tf


def _choose(tf: Any, asked: str) -> str:
    """The full name of "auto", "cpu", "gpu", or a numbered device such as "gpu:1"."""
    kind, _, number = asked.upper().partition(":")
    # Apple's plugin also calls its device a GPU, but that has no float64.
    gpus = sys.platform != "darwin" and tf.config.get_visible_devices("GPU")
    if kind == "GPU" and not gpus:
        raise InputError(f"TensorFlow has no GPU to use. {gpu.why_none(tf)} Or use --device cpu.")
    if kind == "AUTO":
        kind = "GPU" if gpus else "CPU"
        found = tf.config.list_physical_devices("GPU")
        if not found and gpu.has_driver() and not gpu.hidden():
            warnings.warn(
                "An NVIDIA driver is installed, but TensorFlow has no GPU to use, so training is "
                f"on the CPU. {gpu.why_none(tf)} With --device cpu this is not checked.",
                stacklevel=1,
            )
    # Starting TensorFlow starts all its GPUs, even for work on the CPU.
    gpu.grow_memory(tf)
    names = [found.name for found in tf.config.list_logical_devices(kind)]
    name = f"/device:{kind}:{int(number or 0)}"
    if name not in names:
        raise InputError(
            f"There is no device {asked}. Choose from {', '.join(map(_short, names))}."
        )
    return name


def _short(name: str) -> str:
    return name.removeprefix("/device:").lower()


@shared
def _without_tf32() -> Iterator[None]:
    """TF32 keeps ten bits of each factor, and would spoil the Jacobians."""
    settings = tensorflow().config.experimental
    before = settings.tensor_float_32_execution_enabled()
    settings.enable_tensor_float_32_execution(False)
    try:
        yield
    finally:
        settings.enable_tensor_float_32_execution(before)


@contextmanager
def on_device(asked: str) -> Iterator[str]:
    """Run on a device, with TF32 off, and yield the device's name."""
    tf = tensorflow()
    with _SETTING_UP:
        name = _choose(tf, asked)
    token = _DEVICE.set(name)
    try:
        with _without_tf32(), placed():
            yield _short(name)
    except tf.errors.ResourceExhaustedError as error:
        remedy = "Close what else uses it, or use --device cpu" if "GPU" in name else None
        raise TrainingError(
            f"The device {_short(name)} is out of memory. {remedy or 'Use fewer points or pairs'}."
        ) from error
    finally:
        _DEVICE.reset(token)


@contextmanager
def placed() -> Iterator[None]:
    """Run this thread's operations at once, even if the caller builds graphs, on the device."""
    tf = tensorflow()
    with tf.__internal__.eager_context.eager_mode(), tf.device(_DEVICE.get()):
        yield


def device() -> str | None:
    return _DEVICE.get()


def on_gpu() -> bool:
    return "GPU" in (device() or "")


def shrinking(work: Callable[[], Value], shrink: Callable[[], bool]) -> Value:
    """Do the work, again each time that it runs out of memory and `shrink` can make it smaller."""
    while True:
        try:
            return work()
        except tensorflow().errors.ResourceExhaustedError:
            if not shrink():
                raise


def graph(function: Callable[..., Any], signature: Sequence[Any], xla: bool = False) -> Any:
    """`function` traced for tensors like those of the signature, whose lengths may be None."""
    wrapped = tensorflow().function(function, jit_compile=xla, autograph=False)
    with placed():
        return wrapped.get_concrete_function(*signature)


class Fused:
    """A function compiled by XLA for arguments of these shapes, or a plain graph if XLA fails.

    XLA never frees its code, so a caller must keep these and use few shapes.
    """

    def __init__(self, function: Callable[..., Any], signature: Sequence[Any]) -> None:
        self._parts, self._graph = (function, signature), graph(function, signature, xla=True)
        self._proven = False

    def __call__(self, *arguments: Any) -> Any:
        errors = tensorflow().errors
        try:
            result = self._graph(*arguments)
        except errors.OpError as error:
            if self._proven or isinstance(error, errors.ResourceExhaustedError):
                raise
            plain = graph(*self._parts)
            result, self._graph = plain(*arguments), plain
            lines = [line.strip() for line in error.message.splitlines() if line.strip()]
            warnings.warn(
                f"XLA cannot compile for this device ({lines[-1] if lines else error}), so "
                "training goes on without it, more slowly.",
                stacklevel=1,
            )
        self._proven = True
        return result

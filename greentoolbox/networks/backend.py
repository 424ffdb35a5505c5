"""Importing TensorFlow quietly, and choosing where it runs."""

import gc
import logging
import os
import random
import re
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from greentoolbox.errors import InputError, TrainingError

# What TensorFlow's C++ side says about a healthy machine, with or without a GPU.
_CHATTER = re.compile(
    rb"^(I\d{4} |\d{4}-.*: I |WARNING: All log messages before|To enable the following instr"
    rb"|=== Source Location Trace|external/.*\.cc:\d+\s*$|\s*$)"
    rb"|failed call to cuInit|Unable to register cu|computation placer already registered"
    rb"|Could not find (cuda drivers|TensorRT)|Cannot dlopen some GPU|Skipping registering GPU"
)


@contextmanager
def filtered_stderr() -> Iterator[None]:
    """Hold back what is written to descriptor 2, and pass on all that is not chatter."""
    sys.stderr.flush()
    saved = os.dup(2)
    with tempfile.TemporaryFile() as log:
        os.dup2(log.fileno(), 2)
        try:
            yield
        finally:
            sys.stderr.flush()
            os.dup2(saved, 2)
            os.close(saved)
            log.seek(0)
            os.write(2, b"".join(line for line in log if not _CHATTER.search(line)))


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Undo what importing TensorFlow does to the process. Pausing the collector saves seconds."""
    environment, state, collecting = dict(os.environ), random.getstate(), gc.isenabled()
    path, handlers = list(sys.path), list(logging.root.handlers)
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "2")
    gc.disable()
    # TensorFlow loads Keras if it can, which takes a third of the time and is of no use here.
    # With the entry removed afterwards, the caller's own tf.keras still loads on first use.
    blocked = "keras" not in sys.modules
    if blocked:
        sys.modules["keras"] = None  # type: ignore[assignment]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        if blocked:
            del sys.modules["keras"]
        if collecting:
            gc.enable()
        random.setstate(state)
        sys.path[:], logging.root.handlers[:] = path, handlers
        for name in set(os.environ) - set(environment):
            del os.environ[name]
        os.environ.update(environment)


def tensorflow() -> Any:
    """The tensorflow module."""
    if "tensorflow" in sys.modules:
        return sys.modules["tensorflow"]
    with filtered_stderr(), _undisturbed():
        try:
            import tensorflow as tf
        except ImportError as error:
            raise TrainingError(
                f"TensorFlow cannot be imported ({error}). Reinstall it: pip install tensorflow"
            ) from error
    return tf


def _choose(tf: Any, device: str) -> str:
    """The full name of "auto", "cpu", "gpu", or a numbered device such as "gpu:1"."""
    kind, _, number = device.upper().partition(":")
    gpus = tf.config.list_physical_devices("GPU")
    if kind == "AUTO":
        kind = "GPU" if gpus else "CPU"
    if kind == "GPU" and not gpus:
        raise InputError(
            "TensorFlow sees no GPU on this machine. Use --device cpu, or install GPU support "
            "with pip install 'tensorflow[and-cuda]'."
        )
    names = [found.name for found in tf.config.list_logical_devices(kind)]
    name = f"/device:{kind}:{number or 0}"
    if name not in names:
        raise InputError(f"There is no device {device}. Choose from {', '.join(names)}.")
    return name


@contextmanager
def on_device(device: str) -> Iterator[str]:
    """Run on a device, with TF32 off, and yield the device's name."""
    tf = tensorflow()
    with filtered_stderr():
        name = _choose(tf, device)
    settings = tf.config.experimental
    tf32, logger = settings.tensor_float_32_execution_enabled(), tf.get_logger()
    level = logger.level
    settings.enable_tensor_float_32_execution(False)
    logger.setLevel(logging.ERROR)  # it takes each new fit for a mistaken retracing
    try:
        with tf.device(name):
            yield name.removeprefix("/device:").lower()
    finally:
        settings.enable_tensor_float_32_execution(tf32)
        logger.setLevel(level)


def compiled(function: Any, xla: bool = True) -> Any:
    """`function` as a graph. XLA announces itself on the first call, which is held back."""
    graph = tensorflow().function(function, jit_compile=xla, autograph=False)
    hush: Any = filtered_stderr

    def call(*arguments: Any) -> Any:
        nonlocal hush
        with hush():
            hush = nullcontext
            return graph(*arguments)

    return call

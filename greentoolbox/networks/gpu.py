"""Preparing the GPUs that TensorFlow sees, and explaining why it sees none."""

import ctypes
import os
import re
import subprocess
import sys
from contextlib import suppress
from functools import cache
from typing import Any

_PROBE = "import tensorflow as tf; tf.config.list_physical_devices('GPU')"
_PROBE_SECONDS = 120  # enough to import TensorFlow from a slow network disk
_EXTRA = "pip install 'greentoolbox[gpu]'"


@cache
def has_driver() -> bool:
    """Whether NVIDIA's driver is installed. Loading its library does not start a GPU."""
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def hidden() -> bool:
    """Whether the environment hides every GPU from CUDA."""
    return os.environ.get("CUDA_VISIBLE_DEVICES", "0").strip().split(",")[0] in ("", "-1")


def grow_memory(tf: Any) -> None:
    """Take the GPUs' memory as it is needed, unless the caller has said how it is to be taken."""
    config, gpus = tf.config, tf.config.get_visible_devices("GPU")
    if "TF_FORCE_GPU_ALLOW_GROWTH" in os.environ or any(
        config.get_logical_device_configuration(gpu)
        or config.experimental.get_memory_growth(gpu) is not None
        for gpu in gpus
    ):
        return
    with suppress(RuntimeError):  # The caller has used TensorFlow, so it is settled.
        for gpu in gpus:  # TensorFlow refuses GPUs that differ in this.
            config.experimental.set_memory_growth(gpu, True)


def why_none(tf: Any) -> str:
    """Why TensorFlow has no GPU to use, and what would give it one."""
    if tf.config.list_physical_devices("GPU"):
        return "This program has hidden them all with tf.config.set_visible_devices."
    if sys.platform == "darwin":
        return "macOS has no CUDA, and Apple's GPUs lack the double precision that training needs."
    if sys.platform == "win32":
        return f"It has had none on native Windows since version 2.10. In WSL2, run {_EXTRA}."
    if hidden():
        return "CUDA_VISIBLE_DEVICES hides them all. Unset it."
    if not has_driver():
        return f"There is no NVIDIA driver. With an NVIDIA GPU, install one and run {_EXTRA}."
    if not tf.test.is_built_with_cuda():
        return f"This build of it has no CUDA. On x86-64, uninstall it and run {_EXTRA}."
    log = _start_up_log()
    if "Cannot dlopen some GPU libraries" in log or "Could not find cuda drivers" in log:
        return f"It cannot load the CUDA libraries. Install them with {_EXTRA}."
    said = re.search(r"(failed call to cuInit|Ignoring visible gpu device).*", log)
    reason = f'It says "{said[0].strip()}".' if said else "It gives no reason."
    return f"{reason} Check that nvidia-smi lists the GPU, and that the driver is up to date."


@cache
def _start_up_log() -> str:
    """TensorFlow gives its reasons only on descriptor 2, once, so another process is asked."""
    try:
        return subprocess.run(
            [sys.executable, "-P", "-c", _PROBE],
            env=os.environ | {"TF_CPP_MIN_LOG_LEVEL": "0"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_PROBE_SECONDS,
        ).stderr.decode(errors="replace")
    except (OSError, subprocess.TimeoutExpired):
        return ""

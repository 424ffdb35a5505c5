"""Sharing a machine's GPUs among a study's processes."""

import os
import subprocess
from functools import cache
from itertools import takewhile

_VISIBLE = "CUDA_VISIBLE_DEVICES"
_ANSWER_SECONDS = 30  # nvidia-smi takes a few on an idle machine, and hangs on a broken driver


def gpu_variables(device: str, seat: int) -> dict[str, str]:
    """The environment that leaves one GPU to the process with this number on its machine."""
    if device not in ("auto", "gpu"):
        return {}  # A numbered device keeps its meaning.
    # CUDA reads its list only as far as the first entry that is no device.
    entries = map(str.strip, os.environ.get(_VISIBLE, "").split(","))
    listed = list(takewhile(lambda entry: entry and not entry.startswith("-"), entries))
    gpus = listed if _VISIBLE in os.environ else _installed()
    return {_VISIBLE: gpus[seat % len(gpus)]} if len(gpus) > 1 else {}


@cache
def _installed() -> list[str]:
    try:
        listing = subprocess.run(
            ["nvidia-smi", "-L"], capture_output=True, check=True, timeout=_ANSWER_SECONDS
        ).stdout
    except (OSError, subprocess.SubprocessError):
        return []
    return [str(k) for k in range(sum(line.startswith(b"GPU ") for line in listing.splitlines()))]

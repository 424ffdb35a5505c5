"""What a run records so that it can be repeated or resumed."""

import hashlib
import json
import platform
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data.checks import measured
from greentoolbox.data.dataset import Dataset
from greentoolbox.learn.settings import Settings
from greentoolbox.problem.component import Component, label
from greentoolbox.version import __version__

_BLOCK = 256  # values to a sum, which keeps a checkpoint small and a single value's change visible


def identity(data: Dataset, settings: Settings) -> str:
    """A digest of the settings and, for checkpoints with no fingerprint, roughly of the data."""
    # Checkpoints from before there was a choice of form do not name it.
    named = {key: value for key, value in asdict(settings).items() if value != "auto"}
    digest = hashlib.sha256(json.dumps(named).encode())
    x, y, f, u = data.full()
    pairs, sensors = measured(u)
    for array in (x[sensors], y, f[pairs], u[np.ix_(pairs, sensors)]):
        values = np.nan_to_num(abs(array)).ravel()
        ramp = np.linspace(0, 1, len(values))
        digest.update(f"{array.shape} {values.sum():.7e} {values @ ramp:.7e}".encode())
    if data.point_loads:
        digest.update(b"point loads")
    return digest.hexdigest()


def fingerprint(data: Dataset) -> Array:
    """Shows any change in the data beyond rounding; see `Progress.fingerprint`."""
    x, y, f, u = data.full()
    fields = [*x.T, *y.T, *np.moveaxis(f, 2, 0), *np.moveaxis(u, 2, 0)]
    others = data.without_reference()._arrays()
    return sketch(fields + [others[name] for name in others if name not in ("x", "y", "f", "u")])


def sketch(arrays: Iterable[Array]) -> Array:
    """Sums with random weights over blocks of each array, and the array's size beside each."""
    weights, rows = np.random.default_rng(0).uniform(1, 2, _BLOCK), []
    for array in arrays:
        for part in (np.nan_to_num(array.real), np.nan_to_num(array.imag), np.isnan(array)):
            if part.any():
                sums = np.pad(part.ravel(), (0, -part.size % _BLOCK)).reshape(-1, _BLOCK) @ weights
                rows.append(np.c_[sums, np.full(len(sums), abs(part).max())])
    return np.concatenate(rows)


def plain(value: Any) -> Any:
    """Settings as JSON values."""
    if isinstance(value, Component):
        return {"name": label(value), **plain(value.parameters)}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    finite = isinstance(value, float) and np.isfinite(value)
    return value if finite or isinstance(value, str | int | None) else str(value)


def versions() -> dict[str, str]:
    """Of the packages that can change a result."""
    found = {"greentoolbox": __version__, "python": platform.python_version()}
    for package in ("numpy", "scipy", "tensorflow", "scikit-fem"):
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found

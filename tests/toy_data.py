"""Small datasets that need no solver."""

import re
import shlex

import numpy as np

import greentoolbox as gt


def sines(pairs=6, sensors=9, forcing_points=12, seed=0):
    """x, y, f and u for −u″ = f with u(0) = 1 and u(1) = 2, solved exactly by sine series."""
    x, y = np.linspace(0, 1, sensors), np.linspace(0, 1, forcing_points)
    k = np.pi * np.arange(1, 6)
    c = np.random.default_rng(seed).normal(size=(pairs, len(k)))
    return x, y, c @ np.sin(np.outer(k, y)), (c / k**2) @ np.sin(np.outer(k, x)) + 1 + x


def scattered(dimension=1, inputs=1, outputs=1, complex_valued=False, shared=False, seed=0, **more):
    """Random values at unsorted points, with one measurement missing."""
    rng = np.random.default_rng(seed)
    y = rng.random((11, dimension))
    x = y if shared else rng.random((7, dimension))

    def field(*shape):
        values = rng.normal(size=shape)
        return values + 1j * rng.normal(size=shape) if complex_valued else values

    f, u = field(5, len(y), inputs), field(5, len(x), outputs)
    u[1, 2, 0] = np.nan
    return gt.Dataset(x, y, f, u, **more)


def assert_same(first, second):
    for name in "xyfu":
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name), strict=True)


def suggested(error):
    """Each run of --use options in a message, as a dictionary."""
    runs = re.findall(r"(?:--use (?:'[^']*'|\S*[^\s,.]) ?)+", str(error.value))
    return [dict(word.split("=") for word in shlex.split(run)[1::2]) for run in runs]

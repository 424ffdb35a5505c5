"""A model with a known kernel and a known error, so that the analyses are tested untrained."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import greentoolbox as gt
from greentoolbox.model import spectrum


@dataclass(frozen=True)
class StandIn:
    mesh: Any
    data: Any
    green: Any
    homogeneous: Any
    error_estimate: float
    homogeneous_noise: Any
    local: Any = lambda x: None
    breaks: tuple = ()
    complex_valued: bool = False
    solve: Any = None
    _statement: Any = None
    _measured: bool = True
    warnings: tuple = ()

    dimension = property(lambda self: self.data.dimension)
    inputs = property(lambda self: self.data.inputs)
    outputs = property(lambda self: self.data.outputs)
    eig, svd = spectrum.eig, spectrum.svd


def stand_in(op, error=1e-6, x=None, breaks=(), homogeneous=None):
    """An operator on an interval, with a smooth error of this relative size and no symmetry."""
    op = gt.operator(op) if isinstance(op, str) else op
    a, b = op.interval
    grid = np.linspace(a, b, 100)
    x = grid if x is None else x
    exact = op.green(grid, grid)
    typical = np.sqrt(np.mean(np.abs(exact) ** 2))
    size = error * typical

    def green(x, y):
        s, t = (np.asarray(x)[:, None] - a) / (b - a), (np.asarray(y) - a) / (b - a)
        ripple = np.sin(9 * s + 4 * t**2 + 1) + np.cos(14 * s * t + 2) * (1 + np.abs(s - t)) / 1.3
        return op.green(x, y) + size * ripple.reshape(ripple.shape + (1,) * (exact.ndim - 2))

    def unforced(x):
        values = (homogeneous or op.homogeneous)(np.real(x))
        return (values.T + size * np.sin(11 * np.real(x - a) / (b - a))).T

    rng = np.random.default_rng(0)
    components = exact.shape[2:3]
    f, u = (rng.standard_normal((8, n, *components)) for n in (100, len(x)))
    return StandIn(
        mesh=gt.Mesh.interval(a, b),
        data=gt.Dataset(x, grid, f, u * (typical or 1.0)),
        green=green,
        homogeneous=unforced,
        local=op.local,
        error_estimate=error,
        homogeneous_noise=size,
        breaks=breaks,
        complex_valued=np.iscomplexobj(exact),
    )


def disk(error=1e-3, distort=lambda x, y: 1.0):
    """Poisson's equation on the unit disk, its kernel multiplied by `distort`."""
    op = gt.operator("poisson-disk")
    mesh = op.domain.region()
    points, weights = mesh.quadrature(1)

    def green(x, y):
        return np.nan_to_num(op.green(x, y), neginf=0.0) * distort(x[:, None], y[None])

    def solve(f, y=None, x=None, homogeneous=True):
        f = f(y) if callable(f) else f
        # The response to f = 1 is known, which fixes the singular weight on the diagonal.
        matrix = np.nan_to_num(op.green(points, points), neginf=0.0) * weights
        matrix += np.diag((np.sum(points**2, axis=1) - 1) / 4 - matrix.sum(axis=1))
        return f[..., 0] @ matrix.T

    f, u = np.random.default_rng(0).standard_normal((2, 4, len(points)))
    return StandIn(
        mesh=mesh,
        data=gt.Dataset(points, points, f, u),
        green=green,
        homogeneous=lambda x: np.zeros(len(x)),
        error_estimate=error,
        homogeneous_noise=error,
        solve=solve,
    )


def in_units(model, length=1.0, origin=0.0, force=1.0, response=1.0, offset=0.0):
    """The same model for x′ = origin + length x, f′ = force f, u′ = response u + offset."""
    data = model.data
    gain = np.divide.outer(response, force) / length

    def back(x):
        return np.clip(np.real(np.asarray(x) - origin) / length, *np.ravel(model.mesh.bounds))

    return replace(
        model,
        mesh=gt.Mesh.interval(*(origin + length * np.ravel(model.mesh.bounds))),
        data=gt.Dataset(
            origin + length * data.x,
            origin + length * data.y,
            data.f * force,
            data.u * response + offset,
        ),
        green=lambda x, y: model.green(back(x), back(y)) * gain,
        homogeneous=lambda x: model.homogeneous(back(x)) * response + offset,
        homogeneous_noise=model.homogeneous_noise * np.sqrt(np.mean(np.square(response))),
        breaks=tuple(origin + length * point for point in model.breaks),
    )

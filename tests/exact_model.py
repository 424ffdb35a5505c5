"""A model whose kernel is an operator's own, so that figures and exports are tested untrained."""

import numpy as np
from scipy.interpolate import CubicSpline

import greentoolbox as gt
from greentoolbox.arrays import natural_points
from greentoolbox.model.export import export


class ExactModel:
    """The kernel and the homogeneous solution are too large by the fraction `error`."""

    form = "exact"

    breaks, _statement, _measured = (), None, True

    warnings = ()

    def __init__(self, operator, error=0.0, data=None):
        self.operator, self.error = operator, error
        self.mesh = operator.domain.region()
        self.dimension = self.mesh.dimension
        self.inputs, self.outputs = operator.inputs, operator.outputs
        self.complex_valued, self.local = operator.complex_valued, operator.local
        self.error_estimate = self.homogeneous_noise = error
        rng = np.random.default_rng(0)
        x = natural_points(self.mesh.sample(40, rng))
        f, u = (rng.normal(size=(3, len(x), c)) for c in (self.inputs, self.outputs))
        self.data = data or gt.Dataset(x, x, f, u)

    def green(self, x, y):
        return (1 + self.error) * self.operator.green(x, y)

    def uncertainty(self, x, y):
        return self.error * abs(self.green(x, y))

    def homogeneous(self, x):
        return (1 + self.error) * self.operator.homogeneous(np.real(x))

    def solve(self, f, y, x, homogeneous=True):
        """In 1D, the operator's responses to splines through a batch of forcings."""
        order = np.argsort(y)
        u = self.operator.solve(CubicSpline(y[order], f[:, order], axis=1), x)
        return u if homogeneous else u - self.homogeneous(x)

    export = export

"""Random forcing, as functions that can be sampled anywhere."""

import numpy as np

from greentoolbox import registry
from greentoolbox.arrays import Array, Function
from greentoolbox.errors import PluginError
from greentoolbox.geometry.choice import geometry_of
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.problem.component import label
from greentoolbox.problem.domain import Domain
from greentoolbox.problem.kernel import Kernel
from greentoolbox.problem.operator import Operator, Sampling


def default_kernel(domain: Domain, points: int | None = None) -> Kernel:
    """The squared exponential: the paper's in 1D, else the shortest that `points` resolve."""
    scale = geometry_of(domain.region()).length_scale(points or len(domain.nodes()))
    return registry.kernel("se", length_scale=scale)


def random_forcing(
    operator: Operator, sampling: Sampling, pairs: int, rng: np.random.Generator
) -> Function:
    """A callable from n points to (pairs, n, inputs), complex if the operator is."""
    kernel, region = sampling.kernel or default_kernel(operator.domain), operator.domain.region()
    fields = random_fields(kernel, region, pairs, operator.inputs, operator.complex_valued, rng)

    def forcing(points: Array) -> Array:
        argument = points
        if sampling.grading is not None:
            (a,), (b,) = region.bounds
            argument = a + (b - a) * _inverse(sampling.grading, points)
        values = fields(argument)
        if sampling.envelope is not None:
            values = (values.swapaxes(1, 2) * sampling.envelope(points)).swapaxes(1, 2)
        return values

    return forcing


def random_fields(
    kernel: Kernel,
    region: Mesh,
    pairs: int,
    inputs: int,
    complex_valued: bool,
    rng: np.random.Generator,
) -> Function:
    """A callable from n points to (pairs, n, inputs) independent draws from a covariance."""
    parts = 2 if complex_valued else 1
    count = pairs * inputs * parts
    functions = kernel.sample(region, count, rng)

    def fields(points: Array) -> Array:
        values = np.asarray(functions(points))
        if values.shape != (count, len(points)):
            raise PluginError(
                f"The functions from {label(kernel)}.sample gave shape {values.shape}. "
                f"They must give (count, points), here {(count, len(points))}."
            )
        values = values.reshape(pairs, inputs, parts, len(points))
        values = values[:, :, 0] + 1j * values[:, :, 1] if parts == 2 else values[:, :, 0]
        return values.transpose(0, 2, 1)

    return fields


def _inverse(grading: Function, x: Array) -> Array:
    """The s in [0, 1] with grading(s) = x, by bisection down to rounding."""
    s = np.full(np.shape(x), 0.5)
    for power in range(2, np.finfo(float).nmant + 3):
        s += np.where(grading(s) < x, 1, -1) * 0.5**power
    return s

"""Random forcing for an operator, and the points at which it and the response are sampled."""

import numpy as np

from greentoolbox import registry
from greentoolbox.arrays import Array, Function
from greentoolbox.errors import PluginError
from greentoolbox.problem.component import label
from greentoolbox.problem.domain import Domain
from greentoolbox.problem.kernel import Kernel
from greentoolbox.problem.operator import Operator, Sampling


def default_kernel(domain: Domain, points: int | None = None) -> Kernel:
    """The squared exponential: the paper's in 1D, else the shortest that `points` resolve."""
    if domain.dimension == 1:
        return registry.kernel("se")
    region = domain.region()
    low, high = region.bounds
    spacing = (region.volume / (points or len(domain.nodes()))) ** (1 / domain.dimension)
    return registry.kernel("se", length_scale=1.5 * spacing / (high - low).max())


def place(
    domain: Domain,
    count: int | None,
    grading: Function | None,
    rng: np.random.Generator | None = None,
) -> Array:
    """Points in the natural layout: evenly spread, or at random if there is a generator."""
    if domain.dimension > 1:
        if rng is None:
            return domain.nodes(count)
        return domain.mesh().sample(count or len(domain.nodes()), rng)
    assert count is not None
    (a,), (b,) = domain.region().bounds
    s = np.linspace(0, 1, count) if rng is None else np.sort(rng.uniform(size=count))
    x = np.clip(a + (b - a) * s if grading is None else grading(s), a, b)
    return np.where(s == 0, a, np.where(s == 1, b, x))


def random_forcing(
    operator: Operator, sampling: Sampling, pairs: int, rng: np.random.Generator
) -> Function:
    """A callable from n points to (pairs, n, inputs), complex if the operator is."""
    kernel = sampling.kernel or default_kernel(operator.domain)
    region = operator.domain.region()
    parts = 2 if operator.complex_valued else 1
    count = pairs * operator.inputs * parts
    functions = kernel.sample(region, count, rng)

    def forcing(points: Array) -> Array:
        argument = points
        if sampling.grading is not None:
            (a,), (b,) = region.bounds
            argument = a + (b - a) * _inverse(sampling.grading, points)
        values = np.asarray(functions(argument))
        if values.shape != (count, len(points)):
            raise PluginError(
                f"The functions from {label(kernel)}.sample gave shape {values.shape}. "
                f"They must give (count, points), here {(count, len(points))}."
            )
        values = values.reshape(pairs, operator.inputs, parts, len(points))
        values = values[:, :, 0] + 1j * values[:, :, 1] if parts == 2 else values[:, :, 0]
        if sampling.envelope is not None:
            values = values * sampling.envelope(points)
        return values.transpose(0, 2, 1)

    return forcing


def _inverse(grading: Function, x: Array) -> Array:
    """The s in [0, 1] with grading(s) = x, by bisection down to rounding."""
    s = np.full(np.shape(x), 0.5)
    for power in range(2, 55):
        s += np.where(grading(s) < x, 1, -1) * 0.5**power
    return s

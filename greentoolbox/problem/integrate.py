"""∫ G f for an operator's reference kernel, computed without its solver's help."""

import numpy as np
from numpy.polynomial import chebyshev

from greentoolbox.arrays import Array, Function
from greentoolbox.problem.operator import Operator

_NODES = 17
_MAX_PANELS = 4096
_QUADRATURE_POINTS = 40_000


def apply_kernel(operator: Operator, forcing: Function, x: Array, rtol: float) -> Array:
    """∫ G(x, y) f(y) dy and any local term, (N, len(x), outputs). `rtol` applies in 1D."""

    def integrand(y: Array) -> Array:
        green = operator.green(x, y).reshape(len(x), len(y), operator.outputs, operator.inputs)
        return np.einsum("xyoi,nyi->ynxo", green, forcing(y))

    region = operator.domain.region()
    if region.dimension == 1:
        (a,), (b,) = region.bounds
        total = _adaptive(integrand, a, b, x, rtol)
    else:
        y, weights = region.quadrature(_QUADRATURE_POINTS)
        total = np.tensordot(weights, integrand(y), 1)
    local = operator.local(x)
    return total if local is None else total + np.reshape(local, (-1, 1)) * forcing(x)


def _adaptive(integrand: Function, a: float, b: float, kinks: Array, rtol: float) -> Array:
    """Clenshaw–Curtis panels, graded towards the kinks so that no thin layer there is missed."""
    # Nodes just inside the ends see a jump anywhere in a panel, but not one on its edge.
    t = chebyshev.chebpts2(_NODES) * (1 - 1e-9)
    to_series = np.linalg.inv(chebyshev.chebvander(t, _NODES - 1))
    weights = np.array([0 if k % 2 else 2 / (1 - k**2) for k in range(_NODES)]) @ to_series
    offsets = (b - a) * np.array([-1e-2, -1e-4, -1e-6, 0, 1e-6, 1e-4, 1e-2])
    edges = np.union1d(np.linspace(a, b, 9), np.clip(kinks[:, None] + offsets, a, b))
    centres, radii = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    total = np.zeros(())
    while len(centres):
        values = integrand((centres[:, None] + radii[:, None] * t).ravel())
        shape = values.shape[1:]
        values = values.reshape(len(centres), _NODES, -1) * radii[:, None, None]
        parts, errors = weights @ values, np.abs(to_series[-2:] @ values).max(axis=(1, 2))
        split = errors > rtol * np.abs(total + parts.sum(axis=0)).max()
        split &= (radii > 1e-12 * (b - a)) & (len(centres) < _MAX_PANELS)
        total = total + parts[~split].sum(axis=0)
        halves = radii[split] / 2
        centres = np.concatenate([centres[split] - halves, centres[split] + halves])
        radii = np.tile(halves, 2)
    return total.reshape(shape)

"""The forcing and points of every operator on an interval that departs from the defaults.

Forcing must excite the kernel's finest scale, and its length scale must span four or more forcing
points. Anything not named here gets `greentoolbox.generate`'s defaults.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import greentoolbox as gt
from greentoolbox_builtin.kernels import Periodic, SquaredExponential

_POINTS = 5  # forcing points to a length scale
_EVEN = 4  # times √ε: the width of a layer at 0, across which the points are evenly spaced


def choose(operator: Any) -> gt.Sampling:
    """The sampling of a built-in operator."""
    match operator.name:
        case "periodic-helmholtz":
            return gt.Sampling(kernel=Periodic(0.2))
        case "schrodinger-propagator" if operator.damped:
            return gt.Sampling(kernel=Periodic(0.5), envelope=_damping(*operator.interval))
        case "variable-coeffs" | "boundary-layer" | "interior-layer":
            return _fine(0.02, pairs=140, sensors=200)
        case "schrodinger":
            return _fine(0.01, pairs=240, sensors=250)
        case "viscous-shock" | "cusp":
            return _fine(0.008, pairs=300, sensors=120, grading=_towards_zero(operator))
    return gt.Sampling()


def _fine(length_scale: float, **options: Any) -> gt.Sampling:
    """Squared-exponential forcing, with enough points for its length scale."""
    count = round(_POINTS / length_scale)
    return gt.Sampling(kernel=SquaredExponential(length_scale), forcing_points=count, **options)


def _towards_zero(operator: Any) -> Callable[[NDArray], NDArray]:
    """Points that are even across a layer at 0, and spread geometrically beyond."""
    width = _EVEN * np.sqrt(abs(operator.epsilon))
    low, high = np.arcsinh(np.array(operator.interval) / width)
    return lambda s: width * np.sinh(low + (high - low) * s)


def _damping(a: float, b: float) -> Callable[[NDArray], NDArray]:
    """The paper's exp(−x⁶/20) on [−3, 3], moved to [a, b]."""
    return lambda x: np.exp(-((3 * (2 * x - a - b) / (b - a)) ** 6) / 20)

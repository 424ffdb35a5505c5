"""Where the scales of the figures end."""

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.model.model import Model
from greentoolbox.report.slices import deltas_at

_SUPPORT = 1e-3  # of the peak: a pixel below this is empty, as are those ahead of a wave front
_BULK, _ROOM = 0.8, 2.5  # a scale ends this far above this quantile; a tent or a sine fits whole
_VANISHING = 0.03  # the least end of a scale, so that a zero does not show its error magnified


def peak(values: Array) -> float:
    """The largest finite size, or zero."""
    return float(abs(values[np.isfinite(values)]).max(initial=0))


def bulk(values: Array) -> float:
    """The peak or, if that is too narrow to leave any colour for the rest, a size below it."""
    sizes = abs(values[np.isfinite(values)])
    if not (top := sizes.max(initial=0)):
        return 0.0
    # A singularity may be any number of times the rest, so it does not say what is empty.
    support = sizes[sizes > _SUPPORT * np.quantile(sizes, 0.99)]
    return float(min(top, _ROOM * np.quantile(support, _BULK)))


def least(model: Model, values: Array) -> Array:
    """(outputs, inputs): the least end of each entry's scale, for G's values (..., that)."""
    _, y, f, u = model.data.full()
    spread = f.std(axis=(0, 1))
    units = np.outer(np.nanstd(u, axis=(0, 1)), 1 / np.where(spread > 0, spread, 1))
    others = bulk(values / units) * units * (units.size > 1)
    local = beside_local(deltas_at(y, model.local, model), model.mesh.volume)
    return np.maximum(_VANISHING * others, local)


def beside_local(deltas: Array, volume: float) -> Array:
    """The size below which G does nothing beside a term c δ(x − y), given values (n, ...) of c."""
    return _VANISHING * abs(deltas).max(axis=0) / volume


def negligible(model: Model) -> float:
    """The least range of a plot of the homogeneous solution, so that zero looks like zero."""
    return 0.05 * float(np.nanmean(abs(model.data.u - np.nanmean(model.data.u))))

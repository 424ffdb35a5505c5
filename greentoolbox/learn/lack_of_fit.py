"""A test for a wrong kernel that noise hides from the size of the residual.

A kernel of the wrong kind errs mostly beside its diagonal, and in much the same way all along it.
Its residual then follows the forcing nearby, which noise does not. Summing that over all the
sensors and pairs shows a misfit far below the noise.
"""

import numpy as np

from greentoolbox.arrays import Array, extent
from greentoolbox.geometry.scattered import MOST_CENTRES, spacing, spread_out
from greentoolbox.learn.task import Task, centre
from greentoolbox.learn.weighting import Residuals

_WIDTHS = 7  # of the bumps, from the forcing's spacing to the region's size: about one an octave
_MOST_VALUES = 100_000  # of the responses; they show a misfit of a fiftieth of the noise
_CHANCE = 5.0  # standard deviations of χ², which noise passes about once in 5,000 fits


def hidden_misfit(task: Task, residuals: Residuals) -> float:
    """The mean square of the weighted residuals that the nearby forcing explains, beyond chance."""
    pairs = slice(max(_MOST_VALUES // task.u[0].size, 2))
    weights = np.where(np.isnan(residuals.values), 0, residuals.weights)[pairs]
    left = (weights * np.nan_to_num(residuals.values[pairs])).ravel()
    columns = np.transpose([(weights * (v - centre(v))).ravel() for v in _nearby(task, pairs)])
    # Wooldridge's (1990) form of the score test holds however the noise varies in size.
    score, rank = _explained(columns * left[:, None], np.ones(len(left)))
    if score <= rank + _CHANCE * np.sqrt(2 * rank):
        return 0.0
    return _explained(columns, left)[0] * (1 - rank / score) / np.count_nonzero(weights)


def _explained(columns: Array, target: Array) -> tuple[float, int]:
    """The sum of squares of a least-squares fit, and its degrees of freedom."""
    found, _, rank, _ = np.linalg.lstsq(columns, target)
    return float(np.sum((columns @ found) ** 2)), int(rank)


def _nearby(task: Task, pairs: slice) -> list[Array]:
    """The forcing around each sensor under even and odd bumps, each with the shape of u."""
    some = spread_out(task.y, MOST_CENTRES)
    f, y = task.parts(task.f[pairs])[0][:, some], task.y[some]
    offsets, found = np.moveaxis(task.x[:, None] - y, 2, 0), []
    size = extent(task.mesh.points)
    for width in np.geomspace(spacing(y) or size, size, _WIDTHS):
        bump = np.exp(-np.sum(offsets**2, axis=0) / (2 * width**2))
        for shape in (bump, *(bump * offsets / width)):
            found.append(np.tensordot(f, shape / bump.sum(axis=1).max(initial=1), (1, 1)).mT)
    return found

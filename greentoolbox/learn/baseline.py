"""The error in what the forcing does, beside that of plain regression."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.learn.neighbours import Neighbours
from greentoolbox.learn.ridge import Ridge
from greentoolbox.learn.task import Task, centre

_CLEARLY = 1.5  # a ratio of two errors on the same pairs that chance does not give
_VISIBLE = 0.01  # regression is exact on clean data, which is no reproach to a smaller error


@dataclass(frozen=True)
class Comparison:
    """Errors on the held-out pairs, relative to the part of them that varies between pairs."""

    forced_response_error: float
    baseline_error: float

    def warnings(self) -> Iterator[str]:
        if self.forced_response_error > max(_CLEARLY * self.baseline_error, _VISIBLE):
            yield (
                f"Plain regression predicts the held-out pairs better: it misses "
                f"{self.baseline_error:.1%} of what varies between them, and this model misses "
                f"{self.forced_response_error:.1%}. Try another form, or the accurate preset."
            )


def compare(task: Task, unexplained: Array) -> Comparison:
    """`unexplained` is what a model leaves of the responses, in the user's units."""
    f, u = task.f.reshape(len(task.f), -1), task.u[task.fitted]
    if np.isnan(u).any():
        around = Neighbours(task.x, np.ptp(task.mesh.points, axis=0))
        guesses = np.stack([around.predict(v).values for v in np.moveaxis(u, 2, 0)], axis=2)
        u = np.where(np.isnan(u), guesses, u)
    tested = task.u[task.held_out]
    plain = Ridge(f[task.fitted], u.reshape(len(u), -1))(f[task.held_out]).reshape(tested.shape)
    varying = np.nansum(((tested - centre(u)) * task.u_scale) ** 2) or 1.0
    missed = unexplained[task.held_out], (tested - plain) * task.u_scale
    return Comparison(*(float(np.sqrt(np.nansum(v**2) / varying)) for v in missed))

"""The tests in their order, on a dataset's own values."""

from dataclasses import replace

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data.dataset import Dataset
from greentoolbox.geometry.scattered import spread_out
from greentoolbox.learn.form import Integrator
from greentoolbox.learn.neighbours import Neighbours
from greentoolbox.learn.pooling import needs_pooling
from greentoolbox.learn.robust import HARMLESS, median, rms, sizes
from greentoolbox.learn.screening.faults import Faults
from greentoolbox.learn.screening.pairs import blurred, faulty_pairs
from greentoolbox.learn.screening.sensors import faulty_sensors
from greentoolbox.learn.screening.sharp_forcing import tolerances
from greentoolbox.learn.screening.values import wild_values
from greentoolbox.learn.screening.zeros import drifting_zeros, mean_zero
from greentoolbox.learn.task import Task, centre, join_complex, split_complex

_FEWEST = 6  # sensors, of which the rest can predict one
_PASSES = 3  # wild values and faulty sensors hide one another
_WALL_POINTS = 100  # enough to find a wall that is a fifth of the boundary
_WORTH_A_FIT = 0.2  # of the residual's square, which is a tenth of the kernel's error


class Screen:
    """Looks at the pairs and sensors that a task uses."""

    def __init__(self, data: Dataset, task: Task) -> None:
        _, _, f, u = data.full()
        g = data.boundary()[1] / task.g_unit[: data.inputs]
        self._empty, self._pairs, self._sensors = Faults.of_empty(u), task.pairs, task.sensors
        self._block = np.ix_(task.pairs, task.sensors)
        f, g, self._driven = f[task.pairs], g[task.pairs], len(task.s) > 0
        self._f, self._u = np.hstack([f, g]), u[self._block].astype(np.result_type(f, g, u))
        self._u[np.isnan(task.u[..., : data.outputs])] = np.nan
        self._active = task.settings.preset != "paper" and len(task.x) > 1 and not needs_pooling(u)
        self._enough = len(task.x) >= _FEWEST
        if self._active:
            extent = np.ptp(task.mesh.points, axis=0)
            self._around = Neighbours(task.x, extent)
            self._least = tolerances(f, task.y, self._around)
            drives = (f, task.y), (g, task.s)
            self._blurred = np.hstack([blurred(v, at / extent) for v, at in drives if v.any()])
            walls = task.mesh.points[np.unique(task.mesh.boundary)]
            self._walls = walls[spread_out(walls, _WALL_POINTS)]

    def first(self) -> Faults:
        """What shows with no fit. It relies on the walls, which boundary data move."""
        if not self._active or self._driven:
            return self._empty
        return self._look(np.zeros_like(self._u), np.zeros(len(self._u), bool))

    def again(self, faults: Faults, task: Task, respond: Integrator) -> Faults | None:
        """What a fit to the task shows, if that is reason enough to fit anew."""
        if not self._active:
            return None
        kept = ~faults.mask()[self._block]
        explained = self._responses(task, respond) + faults.offsets[self._pairs]
        constant = median(np.where(kept, self._u - explained, np.nan), 0)
        explained = explained + np.where(kept.any(axis=0), constant, median(constant, 0))
        left, unit = self._u - explained, _units(self._u)
        if not (faults or (abs(left) > HARMLESS * unit).any()):
            return None

        found = self._look(explained, np.isin(self._pairs, task.pairs[task.held_out]))
        rest = np.where(found.mask()[self._block], np.nan, left)
        # The fit gives a pair's zero from every sensor, where a wall gave it from a few.
        level, drifting = centre(rest.swapaxes(0, 1))[:, None], faults.offsets.any(axis=(0, 1))
        moved = np.where(drifting, level - level.mean(axis=0), found.offsets[self._pairs])
        before, after = rms(np.where(kept, left, np.nan) / unit), rms((rest - moved) / unit)
        if found.upholds(faults) and before**2 <= (1 + _WORTH_A_FIT) * after**2:
            return None

        offsets = faults.offsets.copy()
        offsets[self._pairs] += moved
        unforced = centre(rest - moved) + constant - _joined(task, respond(task.f_mean[None])[0])
        unforced[np.isnan(rest).all(axis=0)] = np.nan
        offsets[self._pairs] += mean_zero(offsets[self._pairs, 0], unforced)
        anchored = faults.anchored and (found.anchored or bool(drifting.all()))
        return replace(found, offsets=offsets, anchored=anchored)

    def _responses(self, task: Task, respond: Integrator) -> Array:
        """To all the pairs, whether or not the task has them, up to a constant at each sensor."""
        has = np.isin(self._pairs, task.pairs)
        responses = np.zeros((len(has), *task.u.shape[1:]))
        responses[has] = respond(task.f * task.f_scale)
        if not has.all():
            f = split_complex(self._f[~has]) if task.complex_valued else self._f[~has]
            responses[~has] = respond(f - task.f_mean)
        responses[~np.isfinite(responses)] = 0  # under a point load, where no value is used
        return _joined(task, responses)

    def _look(self, explained: Array, untested: Array) -> Faults:
        """Values and sensors, then pairs, then zeros. The fit has not seen `untested` pairs."""
        # With no fit, a local load is like no other, and regression cannot vouch for it.
        u = self._u
        local = (self._least.min(axis=1) > HARMLESS) & ~explained.any()
        wild, sensors, filled, nuggets = self._across_sensors(u, explained)
        unit = _units(filled)
        if pairs := faulty_pairs(self._blurred, filled / unit, explained / unit, untested, local):
            u = u.copy()
            u[list(pairs)] = np.nan
            wild, sensors, filled, nuggets = self._across_sensors(u, explained)

        empty, anchored = self._empty, True
        values, offsets = empty.values.copy(), empty.offsets.astype(u.dtype)
        values[self._block] = wild
        good = np.delete(np.arange(len(u)), list(pairs))
        mostly_local = local.mean() >= 0.5
        for o, nugget in enumerate(nuggets if self._enough else []):
            read, due = filled[good, :, o], explained[good, :, o]
            walls = None if due.any() else self._around.extend(read, nugget, self._walls)
            zeros = drifting_zeros(self._blurred[good], read, due, walls)
            if zeros and (zeros.anchored or not mostly_local):
                offsets[self._pairs[good], 0, o] = zeros.offsets
                anchored &= zeros.anchored
        return Faults(
            values,
            offsets,
            empty.pairs | {int(self._pairs[i]): why for i, why in pairs.items()},
            empty.sensors | {(int(self._sensors[j]), o): why for (j, o), why in sensors.items()},
            anchored,
        )

    def _across_sensors(
        self, u: Array, explained: Array
    ) -> tuple[Array, dict[tuple[int, int], str], Array, list[float]]:
        """Wild values, faulty sensors, u with predictions in their place, and the nuggets."""
        around, wild, filled = self._around, np.zeros(u.shape, bool), u.copy()
        sensors: dict[tuple[int, int], str] = {}
        nuggets = []
        for o in range(u.shape[2]):
            read, due = u[..., o].copy(), explained[..., o]
            found: dict[int, str] = {}
            spikes = np.zeros(read.shape, bool)
            for _ in range(_PASSES if self._enough else 0):
                sound = np.where(np.isin(range(u.shape[1]), list(found)), np.nan, read)
                spikes = wild_values(sound, due, around, self._least)
                before, found = found, faulty_sensors(np.where(spikes, np.nan, read), due, around)
                if found.keys() == before.keys():
                    break
            spikes[:, list(found)] = False
            read[spikes] = read[:, list(found)] = np.nan
            predicted, _, nugget = around.predict(read - due)
            wild[..., o], filled[..., o] = spikes, np.where(np.isnan(read), predicted + due, read)
            sensors |= {(j, o): why for j, why in found.items()}
            nuggets.append(nugget)
        return wild, sensors, filled, nuggets


def _joined(task: Task, field: Array) -> Array:
    return join_complex(field) if task.complex_valued else field


def _units(u: Array) -> Array:
    """The usual size of each output."""
    return np.array([sizes(output).min() for output in np.moveaxis(u, 2, 0)])

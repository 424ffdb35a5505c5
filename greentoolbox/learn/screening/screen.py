"""The tests in their order, on a dataset's own values."""

from dataclasses import replace

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data.dataset import Dataset
from greentoolbox.geometry.scattered import spread_out
from greentoolbox.learn.form import Integrator
from greentoolbox.learn.screening.faults import Faults
from greentoolbox.learn.screening.neighbours import Neighbours
from greentoolbox.learn.screening.pairs import blurred, faulty_pairs
from greentoolbox.learn.screening.robust import HARMLESS, median, rms, sizes
from greentoolbox.learn.screening.sensors import faulty_sensors
from greentoolbox.learn.screening.values import beside_abrupt_forcing, wild_values
from greentoolbox.learn.screening.zeros import drifting_zeros
from greentoolbox.learn.task import Task, join_complex, split_complex

_FEWEST = 6  # sensors, of which the rest can predict one
_WALL_POINTS = 100  # enough to find a wall that is a fifth of the boundary
_WORTH_A_FIT = 0.2  # of the residual's square, which is a tenth of the kernel's error


class Screen:
    """Looks at the pairs and sensors that a task uses."""

    def __init__(self, data: Dataset, task: Task) -> None:
        _, y, f, u = data.full()
        self._empty, self._pairs, self._sensors = Faults.of_empty(u), task.pairs, task.sensors
        self._block = np.ix_(task.pairs, task.sensors)
        self._f, self._u = f[task.pairs], u[self._block].astype(np.result_type(f, u))
        self._active = task.settings.preset != "paper" and len(task.x) >= _FEWEST
        if self._active:
            extent = np.ptp(task.mesh.points, axis=0)
            self._around = Neighbours(task.x, extent)
            self._exempt = beside_abrupt_forcing(self._f, y, self._around)
            self._blurred = blurred(self._f, y / extent)
            walls = task.mesh.points[np.unique(task.mesh.boundary)]
            self._walls = walls[spread_out(walls, _WALL_POINTS)]

    def first(self) -> Faults:
        """What shows with no fit."""
        if not self._active:
            return self._empty
        return self._look(np.zeros_like(self._u), np.zeros(len(self._u), bool))

    def again(self, faults: Faults, task: Task, respond: Integrator) -> Faults | None:
        """What a fit to the task shows, if that is reason enough to fit anew."""
        if not self._active:
            return None
        if task.complex_valued:
            forced = join_complex(respond(split_complex(self._f)))
        else:
            forced = respond(self._f)
        left = self._u - faults.offsets[self._pairs] - forced
        kept = ~faults.mask()[self._block]
        forced = forced + median(np.where(kept, left, np.nan), 0)
        left = self._u - faults.offsets[self._pairs] - forced
        least = HARMLESS * np.array([sizes(v).min() for v in np.moveaxis(self._u, 2, 0)])
        if not np.isfinite(forced).all() or not (faults or (abs(left) > least).any()):
            return None

        untested = np.isin(self._pairs, task.pairs[task.held_out])
        found = self._look(forced + faults.offsets[self._pairs], untested)
        offsets, drifting = found.offsets + faults.offsets, faults.offsets.any(axis=(0, 1))
        now = ~found.mask()[self._block]
        # The fit gives each pair's zero at every sensor, where a wall gave it at a few.
        counts = np.maximum(np.sum(now & ~np.isnan(left), axis=1, keepdims=True), 1)
        level = np.nansum(np.where(now, left, 0), axis=1, keepdims=True) / counts
        refined = faults.offsets[self._pairs] + level - level.mean(axis=0)
        offsets[self._pairs] = np.where(drifting, refined, offsets[self._pairs])
        found = replace(found, offsets=offsets, anchored=faults.anchored and found.anchored)

        moved = (offsets - faults.offsets)[self._pairs]
        before, after = (
            rms(np.where(*v, np.nan) / least) for v in [(kept, left), (now, left - moved)]
        )
        cleared = np.sum(faults.values & ~found.values) > faults.values.sum() / 2
        same = found.pairs.keys() == faults.pairs.keys() and set(found.sensors) == set(
            faults.sensors
        )
        return (
            None if same and not cleared and before**2 <= (1 + _WORTH_A_FIT) * after**2 else found
        )

    def _look(self, explained: Array, untested: Array) -> Faults:
        u, pairs = self._u, {}
        wild, sensors, filled, nuggets = self._across_sensors(u, explained)
        unit = np.array([sizes(v).min() for v in np.moveaxis(filled, 2, 0)])
        if pairs := faulty_pairs(self._blurred, filled / unit, explained / unit, untested):
            u = u.copy()
            u[list(pairs)] = np.nan
            wild, sensors, filled, nuggets = self._across_sensors(u, explained)

        empty, anchored = self._empty, True
        values, offsets = empty.values.copy(), empty.offsets.astype(u.dtype)
        values[self._block] = wild
        good = np.delete(np.arange(len(u)), list(pairs))
        for o, nugget in enumerate(nuggets):
            read, due = filled[good, :, o], explained[good, :, o]
            walls = None if due.any() else self._around.extend(read, nugget, self._walls)
            if zeros := drifting_zeros(self._blurred[good], read, due, walls):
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
            spikes = wild_values(read, due, around, self._exempt)
            if found := faulty_sensors(np.where(spikes, np.nan, read), due, around):
                read[:, list(found)] = np.nan
                spikes = wild_values(read, due, around, self._exempt)
            read[spikes] = np.nan
            predicted, _, nugget = around.predict(read - due)
            wild[..., o], filled[..., o] = spikes, np.where(np.isnan(read), predicted + due, read)
            sensors |= {(j, o): why for j, why in found.items()}
            nuggets.append(nugget)
        return wild, sensors, filled, nuggets

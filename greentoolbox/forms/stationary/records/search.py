"""Choosing the poles and the delays: add poles while they help, then drop those that do not."""

from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.stationary.records import basis, delays, poles
from greentoolbox.forms.stationary.records.colour import Colour, colour_of
from greentoolbox.forms.stationary.records.measured import Measured
from greentoolbox.forms.stationary.records.regression import Loss, Regression
from greentoolbox.learn import noise
from greentoolbox.learn.progress import Progress, Snapshot

_TIE = 2  # standard errors of the difference between two fits' held-out losses
_FEWER, _EVEN = 0.5, 1e-3  # a difference in freedom, and one in χ², that is more than rounding
_EXACT = 1e-6  # of each output: a residual that the rounding of the data and the solves explains
_DATA_A_NUMBER = 4  # the fewest values for each fitted number
_MOST_COLUMNS = 1200  # of an output's regression, whose cost grows as their square
_CHEAP = 5  # with fewer than four inputs, the same number of columns holds more poles
_LINES_A_COLUMN = 4  # the fewest lines on which the search may run
_LONGEST_DELAY = 0.3  # of the shortest record
_STRIDE = 6  # poles in hand for each pair that is added, so that the order grows by a third
_OBVIOUS = 0.1  # of the loss: while poles are missing, a smaller gain is no sign of a delay
_HALF = 0.5  # of the loss: such a gain is kept at first, though it lie in too few lines to test
_FEW = 8  # poles, among which the loss of one may well be made up by a delay
_SETTLED = 0.1  # a relative change in the noise, or in the filled gaps, that no longer matters
_AGAIN = 3  # times the search's lines, which cost a fit about a third of its excess error
_ROUGH, _FINE = 0.1, 0.02  # of a pole's worth: the least gain while choosing, and at the end
_ROUNDS = 30  # the most of moving the delays, or of filling the gaps; a few nearly always do


@dataclass(frozen=True)
class Effort:
    poles: int
    """The most, with four inputs or more."""
    lines: int
    """Frequencies on which the search starts."""
    work: float
    """Lines × columns², up to which it goes on with more of them."""
    patience: int
    """Larger models that may fail in a row."""
    steps: int
    """Of each optimiser, for one set of poles."""


EFFORTS = {
    "fast": Effort(32, 3000, 1e7, 1, 3),
    "default": Effort(64, 6000, 1e8, 2, 4),
    "accurate": Effort(128, 20000, 2e9, 3, 8),
}


class Search:
    """Once it runs, `best` is always a usable fit."""

    best: Regression

    def __init__(self, data: Measured, effort: Effort, progress: Progress) -> None:
        self.data, self.effort, self.progress = data, effort, progress
        inputs, outputs = data.f[0].shape[1], data.u[0].shape[1]
        values = sum(map(len, data.f)) / _DATA_A_NUMBER
        columns = min(values / (inputs + len(data.f) / 2), _MOST_COLUMNS / inputs)
        self.most = int(np.clip(columns - 1, 2, effort.poles * max(_CHEAP / (inputs + 1), 1)))
        self.colour, self.hold_out = Colour.white(data.sizes**2), True
        self._coloured, self._longest = False, int(_LONGEST_DELAY * min(map(len, data.f)))
        self._lines, self._kept = effort.lines, np.zeros(0, bool)
        self._start = np.zeros(0, complex), np.zeros((outputs, inputs), int)

    def run(self) -> Regression:
        if kept := self.progress.attach("record", self._snapshot):
            self._start = kept[1]["poles"], kept[1]["delays"]
        self._begin(*self._start)
        # Weights from a poor model's residual would excuse its very faults, so those come last.
        self._grow(self.effort.patience)
        self.data.screening = True
        self._adopt(self.best)
        if any(map(np.any, self.data.spikes)):
            self._adopt(self._shrunk(self.best))
            self._grow(self.effort.patience)
        self._coloured = True
        self._adopt(self.best)
        if self.colour.kinds.any():
            self._grow(self.effort.patience)
        self._simplify()
        columns = self.best.columns.width * (self.best.columns.inputs + 1)
        lines = int(self.effort.work / columns**2 / len(self.best.loss.groups))
        if not self._kept.all() and lines > 2 * self._lines and not self.progress.over():
            self._widen(lines, hold_out=True)
            before = self.best
            self._grow(1)
            if self.best is not before:
                self._simplify()
        self.progress.tell("Fitting all the data")
        self._widen(np.iinfo(int).max, hold_out=False)
        if not np.array_equal(late := delays.gradual(self.best), self.best.loss.spectra.delays):
            self._begin(self.best.poles, late)
        self.progress.keep()
        return self.best

    def again(self, data: Measured) -> Regression:
        """The best fit's poles, moved to suit other data."""
        other = Search(data, self.effort, self.progress)
        other.colour, other.hold_out, other._lines = self.colour, False, _AGAIN * self.effort.lines
        other._coloured = True
        other._begin(self.best.poles, self.best.loss.spectra.delays)
        return other.best

    @property
    def share_again(self) -> float:
        """Of all the lines, that `again` can afford."""
        return min(_AGAIN * self.effort.lines / len(self.best.loss.spectra), 1)

    def _begin(self, start: Array, late: Array) -> None:
        self.data.allow_for(late)
        self._adopt(Regression(self._loss(late), start))

    def _widen(self, lines: int, hold_out: bool) -> None:
        self._lines, self._kept, self.hold_out = lines, np.zeros(0, bool), hold_out
        self._adopt(Regression(self._loss(self.best.loss.spectra.delays), self.best.poles))

    def _grow(self, patience: int) -> None:
        front, failures = self.best, 0
        while front.order < self.most and failures < patience and not self._done():
            count = min(2 * max(1, front.order // _STRIDE), self.most - front.order)
            self.progress.tell("Choosing the poles", front.order / self.most)
            front = self._fitted(
                poles.added(front, count, coherent=not failures), front.loss.spectra.delays
            )
            front = self._retimed(front, 0 if failures else _OBVIOUS)
            failures += 1
            if front.order > 2 * _FEW and poles.idle(front) > front.order / 2:
                break  # The transient is fitting spikes, or whatever else happened early.
            if front.squares < _HALF * self.best.squares or self._beats(front, self.best):
                self._adopt(front)
                front, failures = self.best, 0

    def _simplify(self) -> None:
        """Drop the poles that do nothing, and then those that only make up for a wrong delay."""
        self.progress.tell("Dropping idle poles")
        if (fit := self._shrunk(self.best)) is not self.best:
            self._adopt(fit)
        if not self.progress.over():
            for late in delays.others(self.best, self._longest):
                self._try(late)

    def _try(self, late: Array) -> None:
        """Adopt these delays if, with fewer poles, they do better on the samples that suit both."""
        now = self.best.loss.spectra.delays
        if np.array_equal(late, now) or self.progress.over():
            return
        if cut := self.data.allow_for(np.maximum(late, now)):
            self.best = Regression(self._loss(now), self.best.poles)
        fit = self._shrunk(self._shrunk(self._fitted(self.best.poles, late), retime=False))
        if (better := self._beats(fit, self.best)) or cut:
            fit = fit if better else self.best
            self._begin(fit.poles, fit.loss.spectra.delays)

    def _shrunk(self, fit: Regression, retime: bool = True) -> Regression:
        fit = self._retimed(fit, 0) if retime else fit
        for fewer in poles.fewer(fit) if fit.order else ():
            if self.progress.over():
                break
            other = self._fitted(fewer, fit.loss.spectra.delays)
            if retime and other.order <= _FEW and other.loss.spectra.delays.any():
                other = self._retimed(other, 0)
            if self._beats(other, fit):
                return self._shrunk(other, retime)
        return fit

    def _fitted(self, start: Array, late: Array) -> Regression:
        loss, steps = self._loss(late), self.effort.steps
        start = poles.relocate(loss, start, steps, self._step)
        return poles.refine(Regression(loss, start), steps * (not self.progress.over()), self._step)

    def _retimed(self, fit: Regression, share: float) -> Regression:
        """The fit with better delays, if there are any."""
        for _ in range(_ROUNDS):
            if self.progress.over():
                break
            late = delays.likeliest(fit, self._longest, share)
            if np.array_equal(late, fit.loss.spectra.delays):
                break
            if not self._beats(other := self._fitted(fit.poles, late), fit):
                break
            fit = other
        return fit

    def _adopt(self, fit: Regression) -> None:
        """Make it the best, once the noise and the gaps agree with it."""
        self.best, late = fit, fit.loss.spectra.delays
        self.data.restart()
        for _ in range(_ROUNDS):
            before, found = self.colour, self._colour(self.best)
            self.colour = found if self._coloured else found.flattened()
            # Straight lines fill the gaps better than a model that has yet to get its poles.
            moved = self.data.mend(self.best) if fit.order or self.data.screening else 0
            if moved > 1:  # The spikes are gone, and the noise was mostly theirs.
                self._kept = np.zeros(0, bool)
            moved += self.data.allow_for(late)
            fit = Regression(self._loss(late), self.best.poles)
            steps = self.effort.steps * (not self.progress.over())
            self.best = poles.refine(fit, steps, self._step, _ROUGH if self.hold_out else _FINE)
            if self.best is fit or self._exact(fit):
                before = self.colour
            changed = abs(np.log(self.colour.levels / before.levels)).max()
            if max(moved, changed / 2) < _SETTLED:
                break

    def _beats(self, one: Regression, other: Regression) -> bool:
        """The held-out lines decide. If they cannot tell, Schwarz's criterion does."""
        spectra = one.loss.spectra
        late = [np.count_nonzero(fit.loss.spectra.delays) for fit in (one, other)]
        more = one.freedom.sum() - other.freedom.sum() + late[0] - late[1]
        if self._exact(one) and self._exact(other):
            return one.order < other.order or (one.order == other.order and more < -_FEWER)
        variance = np.sqrt(np.prod([self._colour(f).at(spectra.omega) for f in (one, other)], 0))
        gains = 2 * np.sum((abs(other.residual) ** 2 - abs(one.residual) ** 2) / variance, axis=0)
        held = gains[spectra.held_out]
        if abs(held.sum()) > _TIE * np.sqrt(held @ held + 1):
            return bool(held.sum() > 0)
        return bool(gains.sum() > np.log(one.loss.size) * more + _EVEN)

    def _loss(self, late: Array) -> Loss:
        spectra = self.data.spectra(late)
        if len(self._kept) != len(spectra):
            columns = (self.most + 1) * (late.shape[1] + len(spectra.lengths))
            self._kept = spectra.telling(max(self._lines, _LINES_A_COLUMN * columns))
        spectra = spectra if self._kept.all() else spectra.only(self._kept)
        return Loss(spectra, self.colour, self.hold_out)

    def _colour(self, fit: Regression) -> Colour:
        # Filled values carry no noise. Nor do they carry news, which widens the final errors too.
        seen = self.data.seen ** (1 if self.hold_out else 2)
        size, kept = fit.loss.size, fit.loss.fitted
        gain = np.array([noise.variance(size, size, freedom) for freedom in fit.freedom]) / seen
        return colour_of(fit.loss.spectra.only(kept), fit.residual[:, kept], self.data.sizes, gain)

    def _exact(self, fit: Regression) -> bool:
        return bool(_errors(fit, slice(None)).max() < _EXACT)

    def _done(self) -> bool:
        return self.progress.over() or self._exact(self.best)

    def _step(self, fit: Regression) -> bool:
        self.progress.steps += 1
        held = fit.loss.spectra.held_out
        if self.hold_out and held.any():
            self.progress.record(
                *(float(np.mean(_errors(fit, lines) ** k)) for lines, k in [(~held, 2), (held, 1)])
            )
        self.progress.keep()
        return self.progress.over()

    def _snapshot(self) -> Snapshot:
        start, late = self._start
        if best := getattr(self, "best", None):
            start, late = best.poles, best.loss.spectra.delays
        return {"order": basis.order(start)}, {"poles": start, "delays": late}


def _errors(fit: Regression, lines: Array | slice) -> Array:
    """Each output's residual on some lines, relative to its size on all."""
    size = np.mean(abs(fit.loss.spectra.response) ** 2, axis=1) + 1e-300
    return np.sqrt(np.mean(abs(fit.residual[:, lines]) ** 2, axis=1) / size)

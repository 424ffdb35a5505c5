"""The records as the fit sees them: periods averaged, gaps filled and spikes set aside."""

from collections.abc import Sequence

import numpy as np
from scipy.fft import irfft

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.forms.stationary.records import mending
from greentoolbox.forms.stationary.records.regression import Columns, Loss, Regression
from greentoolbox.forms.stationary.records.spectra import Spectra, transform

_MEMORY = 6  # earlier rounds of filling the gaps, from which the next is extrapolated
_PRECIOUS = 0.3  # of an input's changes: first samples that hold more are kept, despite a delay
_CROWDED = 2.5  # but only if that is so many times their share


class Measured:
    """f and u are lists of (samples, channels).

    The mean of some periods of u is the response to the mean of those of f, from the mean of their
    initial states. So one averaged period is a record like any other, with less noise.
    """

    def __init__(
        self, f: Sequence[Array], u: Sequence[Array], period: int | None, seed: int
    ) -> None:
        self.period, self.seed = period, seed
        self.raw = [one[: len(one) // period * period] if period else one for one in u]
        self.spikes = [mending.false_start(one) for one in self.raw]
        self.f = [self.folded(one) for one in f]
        self.u = [mending.bridged(one) for one in self.sound()]
        self.lead = 0
        """Samples of u at each start that are left out, as they answer to unrecorded input."""
        self.screening = False
        """Whether to look for spikes. Until it is explained, a sharp response looks like one."""
        self._spectra: list[Spectra] = []
        self.restart()

    @property
    def sizes(self) -> Array:
        """Each output's standard deviation within its records."""
        return np.sqrt(np.average([u.var(axis=0) for u in self.u], 0, list(map(len, self.u))))

    @property
    def seen(self) -> Array:
        """The share of each output's values that were measured, and not filled in."""
        return np.concatenate([~np.isnan(u[self.lead :]) for u in self.sound()]).mean(axis=0)

    def folded(self, values: Array) -> Array:
        """The mean over whole periods of the values that are there."""
        if not self.period:
            return values
        periods = self.periods(values)
        count = np.sum(~np.isnan(periods), axis=0)
        return np.nansum(periods, axis=0) / np.where(count, count, np.nan)

    def periods(self, values: Array) -> Array:
        """(periods, samples, channels). A record that has no period is a single one."""
        length = self.period or len(values)
        return values[: len(values) // length * length].reshape(-1, length, values.shape[1])

    def unspiked(self) -> list[Array]:
        return [np.where(s, np.nan, u) for u, s in zip(self.raw, self.spikes, strict=True)]

    def sound(self) -> list[Array]:
        """`u`, with NaN where it was filled in."""
        return [self.folded(u) for u in self.unspiked()]

    def spectra(self, delays: Array) -> Spectra:
        if not (self._spectra and np.array_equal(self._spectra[0].delays, delays)):
            self._spectra = [transform(self.f, self.u, delays, self.lead, self.period, self.seed)]
        return self._spectra[0]

    def allow_for(self, delays: Array) -> bool:
        """Set `lead` for these delays, and say whether it changed."""
        lead = 0 if self.period else int(delays.max())
        changes = [np.diff(f, axis=0) ** 2 for f in self.f]
        early, total = (sum(c[:stop].sum(axis=0) for c in changes) for stop in (lead, None))
        share = max(_CROWDED * lead * len(changes) / sum(map(len, changes)), _PRECIOUS)
        if np.any(early > share * total):
            lead = 0  # As in a step test: the input was steady before, and acts early.
        if changed := lead != self.lead:
            self.lead, self._spectra = lead, []
        return changed

    def residuals(self, fit: Regression) -> list[Array]:
        """What a fit leaves of `u`, from `lead` on."""
        spectra = self.spectra(fit.loss.spectra.delays)
        left = spectra.response - Columns(spectra, fit.poles).predict(fit.unknowns)
        parts = np.split(left, np.flatnonzero(np.diff(spectra.record)) + 1, axis=1)
        return [
            irfft(np.pad(part, ((0, 0), (1, 0))), length, norm="ortho").T
            for part, length in zip(parts, spectra.lengths, strict=True)
        ]

    def split(self, fit: Regression) -> tuple[Array, Array]:
        """A fit's residuals, with NaN in the gaps, and its values about each record's mean."""
        left = np.concatenate(residuals := self.residuals(fit))
        fitted = [u[self.lead :] - r for u, r in zip(self.u, residuals, strict=True)]
        gaps = np.concatenate([np.isnan(u[self.lead :]) for u in self.sound()])
        return np.where(gaps, np.nan, left), np.concatenate([v - v.mean(axis=0) for v in fitted])

    def restart(self) -> None:
        """Forget the earlier rounds of `mend`, as the model has changed."""
        self._rounds: list[tuple[Array, Array]] = []

    def mend(self, fit: Regression) -> float:
        """Find the spikes and fill the gaps afresh. Gives the change, relative to the residual."""
        if not self.screening and self.seen.min() == 1:
            return 0.0
        residuals, sizes, old = self.residuals(fit), self.sizes, np.concatenate(self.u)
        gaps = np.isnan(np.concatenate(self.sound()))
        new = np.concatenate([self._mended(k, r, fit.loss, sizes) for k, r in enumerate(residuals)])
        left = np.sqrt(sum(np.sum(residual**2, axis=0) for residual in residuals)) + 1e-300
        sound = np.concatenate(self.sound())
        if (flat := np.fmax.reduce(sound) == np.fmin.reduce(sound)).any() and self.screening:
            raise InputError(
                f"Output {flat.argmax() + 1} is constant but for a few spikes, so it says nothing "
                "about G. Check its sensor, or leave it out."
            )
        if not np.array_equal(gaps, np.isnan(sound)):
            self.restart()
        elif gaps.any():
            self._rounds = [*self._rounds[-_MEMORY:], (old[gaps], new[gaps])]
            new[gaps] = mending.extrapolated(self._rounds)
        if (moved := np.linalg.norm(new - old, axis=0)).any():
            self.u, self._spectra = np.split(new, np.cumsum(list(map(len, self.u)))[:-1]), []
        return float(np.max(moved / left))

    def _mended(self, k: int, residual: Array, loss: Loss, sizes: Array) -> Array:
        raw, spikes = self.raw[k][self.lead :], self.spikes[k][self.lead :]
        model = self.u[k][self.lead :] - residual
        for i, column in enumerate((self.periods(raw) - model).reshape(raw.shape).T):
            occasions = mending.occasions(self.f[k], loss.spectra.delays[i], model[:, i])
            repeated = (np.resize(occasion, len(raw)) for occasion in occasions)
            if self.screening:
                spikes[:, i] = mending.spikes(
                    column, np.resize(model[:, i], len(raw)), sizes[i], repeated
                )
                spikes[:, i] |= mending.stuck(raw[:, i], column, sizes[i])
        u = self.folded(np.where(spikes, np.nan, raw)).copy()
        variance = loss.colour.at(2 * np.pi * np.arange(1, len(u) // 2 + 1) / len(u))
        for column, fitted, noise in zip(u.T, model.T, variance, strict=True):
            if (gaps := np.isnan(column)).any():
                column[gaps] = (fitted + mending.likeliest(column - fitted, noise))[gaps]
        return np.concatenate([self.u[k][: self.lead], u])

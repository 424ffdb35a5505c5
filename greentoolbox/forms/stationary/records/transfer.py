"""A learned transfer function. Time is in samples, and frequency in radians a sample."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np
from scipy.fft import irfft, rfft

from greentoolbox.arrays import Array
from greentoolbox.forms.stationary.records import basis

_VALUES = 2_000_000  # complex numbers in one pass, which bounds memory
_FLEETING = 0.3  # the modulus below which a pole's term is not resolved between samples
_SIMULATED = 2**22  # values of an impulse response; later ones are sums of exponentials


@dataclass(frozen=True, eq=False)
class Transfer:
    """Gᵢⱼ(z) = z^(−delayᵢⱼ) Σₖ coefficientᵢⱼₖ φₖ(z), where φ₀ = 1 and `basis` has the others."""

    poles: Array
    coefficients: Array
    """(outputs, inputs, 1 + order)"""
    delays: Array
    """(outputs, inputs)"""
    perturbations: Array
    """(draws, outputs, inputs, 1 + order): changes of the coefficients that the data allow."""
    shifts: Array
    """(draws, order): with each, the poles go to the zeros of 1 + Σ shiftₖ φₖ."""

    def __post_init__(self) -> None:
        outputs, inputs = self.delays.shape
        shape, draws = (outputs, inputs, 1 + self.order), len(self.shifts)
        shapes = self.coefficients.shape, self.perturbations.shape, self.shifts.shape
        if shapes != (shape, (draws, *shape), (draws, self.order)):
            raise ValueError("the sizes of its arrays disagree")
        if not (np.all(abs(self.poles) < 1) and np.isfinite(self.coefficients).all()):
            raise ValueError("it is not stable and finite")
        if self.delays.dtype.kind != "i" or self.delays.min() < 0:
            raise ValueError("its delays are not whole samples")

    @classmethod
    def restore(cls, arrays: Mapping[str, Array]) -> "Transfer":
        return cls(*(arrays[f"transfer.{part.name}"] for part in fields(cls)))

    def to_arrays(self) -> dict[str, Array]:
        return {f"transfer.{part.name}": getattr(self, part.name) for part in fields(self)}

    @property
    def order(self) -> int:
        return basis.order(self.poles)

    def at(self, omega: Array) -> Array:
        """G as (len(omega), outputs, inputs)."""
        parts = []
        for some in self._batches(omega, 1):
            values = self.coefficients @ basis.values(self.poles, np.exp(-1j * some))
            parts.append(values * np.exp(-1j * self.delays[..., None] * some))
        return np.moveaxis(np.concatenate(parts, axis=-1), -1, 0)

    def deviation(self, omega: Array) -> Array:
        """The root mean square error of `at`, as far as the noise leaves G open."""
        parts = []
        for some in self._batches(omega, len(self.shifts)):
            phi = basis.values(self.poles, np.exp(-1j * some))
            moved = (self.shifts @ phi[1:])[:, None, None] * (self.coefficients @ phi)
            parts.append(np.sqrt(np.mean(abs(self.perturbations @ phi - moved) ** 2, axis=0)))
        return np.moveaxis(np.concatenate(parts, axis=-1), -1, 0)

    def simulate(self, f: Array) -> Array:
        """The response (samples, outputs) from rest to f (samples, inputs)."""
        result = np.zeros((len(self.delays), len(f)))
        masks = {d: self.delays == d for d in np.unique(self.delays) if d < len(f)}
        for k, signal in enumerate(basis.filtered(self.poles, np.ascontiguousarray(f.T))):
            for delay, mask in masks.items():
                rows, part = mask.any(axis=1), mask * self.coefficients[..., k]
                result[rows, delay:] += part[rows] @ signal[:, : len(f) - delay]
        return result.T

    def steady(self, f: Array) -> Array:
        """The response to f (samples, inputs) repeated for ever."""
        lines, omega = rfft(f, axis=0), 2 * np.pi * np.arange(len(f) // 2 + 1) / len(f)
        batches = zip(self._batches(omega, 1), self._batches(lines, 1), strict=True)
        parts = [np.einsum("kij,kj->ki", self.at(some), part) for some, part in batches]
        return irfft(np.concatenate(parts), len(f), axis=0)

    def impulse(self, t: Array) -> Array:
        """The response to one unit sample at time 0, as (len(t), outputs, inputs).

        Between samples each pole's term is the exponential through them, and the rest is linear.
        """
        result = np.zeros((len(t), *self.delays.shape))
        count = int(np.clip(t.max(initial=0) + 2, 2, _SIMULATED // self.delays.size))
        samples = np.zeros((*self.delays.shape, count))
        for k, signal in enumerate(basis.filtered(self.poles, np.eye(1, count)[0])):
            samples += self.coefficients[..., k, None] * signal
        slow = abs(self.poles) > _FLEETING
        terms = (self.residues() * (1 + (self.poles.imag != 0)))[..., slow]

        def exponentials(s: Array, mask: Array) -> Array:
            return (terms[mask] @ np.exp(np.log(self.poles[slow])[:, None] * (s - 1))).real

        for delay in np.unique(self.delays):
            mask, s = self.delays == delay, np.maximum(t - delay, 0)
            whole = np.minimum(s, count - 2).astype(int)
            part = np.minimum(s - whole, 1)
            values = samples[mask][:, whole] * (1 - part) + samples[mask][:, whole + 1] * part
            if (between := np.flatnonzero(part)).size:
                ends = [exponentials(whole[between] + k, mask) for k in (0, 1)]
                chord = ends[0] * (1 - part[between]) + ends[1] * part[between]
                values[:, between] += exponentials(s[between], mask) - chord
            result[:, mask] = (values * (t >= delay)).T
        return result

    def residues(self) -> Array:
        """Of G without its delays, at each listed pole, as (outputs, inputs, len(poles))."""
        return self.coefficients[..., 1:] @ basis.fractions(self.poles)

    def pole_changes(self) -> Array:
        """(draws, len(poles)), to first order."""
        return -self.shifts @ basis.fractions(self.poles)

    def state_space(self) -> tuple[Array, Array, Array, Array]:
        """A, B, C and D, with `order` states for each output and one for each sample of delay."""
        (outputs, inputs), n = self.delays.shape, self.order
        a, b = basis.state_space(self.poles)
        lines = self.delays.max(axis=0)
        starts = outputs * n + np.r_[0, np.cumsum(lines)]
        size = starts[-1]
        system = np.zeros((size + outputs, size + inputs))
        system[: outputs * n, : outputs * n] = np.kron(np.eye(outputs), a.T)
        system[size:, : outputs * n] = np.kron(np.eye(outputs), b)
        for j in range(inputs):
            taps = np.r_[size + j, starts[j] : starts[j + 1]]
            system[taps[1:], taps[:-1]] = 1
            for i in range(outputs):
                rows = np.r_[size + i, i * n : (i + 1) * n]
                system[rows, taps[self.delays[i, j]]] = self.coefficients[i, j]
        top, bottom = system[:size], system[size:]
        return top[:, :size], top[:, size:], bottom[:, :size], bottom[:, size:]

    def _batches(self, values: Array, copies: int) -> list[Array]:
        each = copies * self.delays.size + self.order
        return np.array_split(values, 1 + len(values) * each // _VALUES)

"""The modes of a model of records."""

from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms import records


@dataclass(frozen=True, eq=False)
class Mode:
    """A term of the impulse response that goes as exp(pole × t). Errors are standard deviations."""

    frequency: float
    """The natural frequency |pole| / 2π, in hertz."""
    damping: float
    """The damping ratio, as a fraction of critical. It is 1 for a mode that does not oscillate."""
    shape: Array
    """(outputs,): complex amplitudes in the outputs' units, scaled so that the largest is 1."""
    participation: Array
    """(inputs,): the term is 2 Re(shape × participation × exp(pole × t)), or half that if real."""
    pole: complex
    """In radians a second, with its imaginary part not negative."""
    frequency_error: float
    damping_error: float


def modes_of(transfer: records.Transfer, dt: float, sizes: Array) -> list[Mode]:
    """In order of frequency. `sizes` (outputs, inputs) are the natural units of G's entries."""
    residues, changes, found = transfer.residues(), transfer.pole_changes(), []
    for k, z in enumerate(transfer.poles):
        # A pole beyond the Nyquist frequency shapes the first samples, and is not a mode.
        if not (z and abs(s := np.log(z)) < np.pi):
            continue
        left, values, right = np.linalg.svd(residues[..., k] / (z * dt) / sizes)
        shape = left[:, 0] * sizes[:, 0]
        largest = shape[abs(shape).argmax()]
        participation = values[0] * right[0] * sizes[0] / sizes[0, 0] * largest
        relative = changes[:, k] / z / s
        frequency = abs(s) / (2 * np.pi * dt)
        errors = frequency * relative.real, s.imag / abs(s) * relative.imag
        numbers = float(frequency), float(-s.real / abs(s)), shape / largest, participation
        found.append(
            Mode(*numbers, complex(s / dt), *(float(np.sqrt(np.mean(e**2))) for e in errors))
        )
    return sorted(found, key=lambda mode: mode.frequency)

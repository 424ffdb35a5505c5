"""The modes of a model of records."""

from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms import records


@dataclass(frozen=True, eq=False)
class Mode:
    """One way in which a system rings or decays: a term exp(pole × t) of its impulse response.

    `RecordModel.modes` lists them. The term is 2 Re(shape × participation × exp(pole × t)), with
    the outer product of the two vectors, or half that for a mode that does not oscillate.

    Attributes:
        frequency: The natural frequency |pole| / 2π, in hertz.
        damping: The damping ratio, as a fraction of critical. It is 1 for a mode that does not
            oscillate, whose time constant is −1 / pole.
        shape: (outputs,): its complex amplitude at each output, in that output's units, scaled so
            that the largest is 1.
        participation: (inputs,): how strongly each input drives it.
        pole: In radians a second, with its imaginary part not negative.
        frequency_error: The standard deviation that noise leaves in `frequency`.
        damping_error: The same for `damping`.

    Examples:
        >>> from scipy import signal
        >>> f = np.random.default_rng(0).standard_normal(500)
        >>> u = signal.lsim(([400], [1, 4, 400]), f, 0.01 * np.arange(500))[1]
        >>> (mode,) = gt.fit(gt.Record(f, u, dt=0.01)).model.modes()
        >>> round(abs(mode.pole), 3), round(mode.damping, 3)
        (20.0, 0.1)
    """

    frequency: float
    damping: float
    shape: Array
    participation: Array
    pole: complex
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

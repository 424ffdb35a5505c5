"""The time between samples, from a number or from time stamps."""

from collections.abc import Callable, Sequence

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError

_JITTER = 0.02  # of a step: it turns the phase at a quarter of the sampling rate by 2°
_COARSEST = 0.4  # of a step: stamps that are rounded more than this could hide a missing sample

Place = Callable[[int, int], str]
"""Names a record's sample, as its owner would."""


def step_of(stamps: Sequence[Array], place: Place) -> float:
    """The one step of some records' evenly spaced stamps."""
    steps = [_step(one, lambda n, k=k: place(k, n)) for k, one in enumerate(stamps)]  # type: ignore[misc]
    longest = steps[int(np.argmax(list(map(len, stamps))))]
    for k, step in enumerate(steps):
        if not agree(step, longest):
            raise InputError(
                f"The record that starts at {place(k, 0)} has a time step of {step:.6g}, and "
                f"another has {longest:.6g}. Resample them to one rate, or fit them apart."
            )
    return longest


def agree(step: float, other: float) -> bool:
    return abs(step - other) <= _JITTER * other


def _step(t: Array, place: Callable[[int], str]) -> float:
    if len(t) < 2:
        raise InputError(f"The record at {place(0)} is too short: it has one sample. Leave it out.")
    if not np.isfinite(t).all():
        n = int(np.isfinite(t).argmin())
        raise InputError(f"There is no time stamp at {place(n)}. Give every sample one.")
    steps = np.diff(t)
    if (steps <= 0).any():
        n = int((steps <= 0).argmax())
        fault = "run backwards" if steps[n] else "repeat"
        raise InputError(
            f"The time stamps {fault} at {place(n + 1)}: {t[n]:.12g} is followed by "
            f"{t[n + 1]:.12g}. Put the samples in order of time, and give separate records apart "
            "(in a table, by a column named record). If only the stamps are wrong, give dt."
        )
    step = float((t[-1] - t[0]) / (len(t) - 1))
    allowed = _JITTER * step + min(_rounding(t, step), _COARSEST * step)
    usual, strayed = float(np.median(steps)), abs(t - t[0] - step * np.arange(len(t)))
    if max(abs(steps - step).max(), strayed.max() / 2) > allowed:
        n = int(abs(steps - usual).argmax())
        raise InputError(
            f"The time stamps are uneven: the usual step is {usual:.6g}, but that to "
            f"{place(n + 1)} is {steps[n]:.6g}. Resample f and u evenly, or split the record where "
            "samples are missing. If only the stamps are wrong, give dt."
        )
    return float(f"{step:.12g}")


def _rounding(t: Array, step: float) -> float:
    """The last digit that the largest stamps were written with, in decimal or in binary."""
    largest = t[abs(t) >= 10 ** np.floor(np.log10(abs(t).max() * 0.9))]
    kind = np.float32 if np.array_equal(t, t.astype(np.float32)) else np.float64
    binary = float(np.spacing(kind(abs(t).max())))
    units = 10 ** np.floor(np.log10(_COARSEST * step)) / np.array([[1], [10], [100]])
    whole = abs(largest / units - np.round(largest / units)).max(axis=1) < 1e-2
    return 2 * binary + float(units[whole].max(initial=0))

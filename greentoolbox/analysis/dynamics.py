"""What a model of records says about its system."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from greentoolbox.analysis.results import _Result
from greentoolbox.analysis.wording import component, number, plus_minus
from greentoolbox.arrays import Array
from greentoolbox.model.modes import Mode
from greentoolbox.model.record_model import RecordModel
from greentoolbox.phrases import listing

_NAMED = 6  # modes, or entries of G, in one sentence


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Dynamics(_Result):
    """What `gt.inspect` finds in a model of records.

    Attributes:
        sentences: All of it in plain words.
        order: The number of poles.
        modes: As `RecordModel.modes` gives them.
        delay: (outputs, inputs): the seconds by which each input is late at each output.
        direct: (outputs, inputs): the gain with which it then arrives at once.
        static_gain: (outputs, inputs): the response to a constant unit input, once all else has
            died out.
        static_gain_error: (outputs, inputs): the standard deviation that noise leaves in that.
        offset: (outputs,): the output at rest.
        balance: (inputs,): the input at rest.

    Examples:
        >>> f = np.random.default_rng(0).standard_normal(500)
        >>> u = np.convolve(f, 0.5 ** np.arange(60))[:500]
        >>> found = gt.inspect(gt.fit(gt.Record(f, u, dt=0.01)).model)
        >>> found.order, found.static_gain.round(3)
        (1, array([[2.]]))
    """

    order: int
    modes: list[Mode]
    delay: Array
    direct: Array
    static_gain: Array
    static_gain_error: Array
    offset: Array
    balance: Array


def find_dynamics(model: RecordModel) -> Dynamics:
    values = model.delay, model.direct, model.frequency_response(0).real, model.uncertainty(0)
    delay, direct, gain, error = (np.reshape(v, (model.outputs, model.inputs)) for v in values)
    modes = model.modes()
    sentences = [*_on_modes(model, modes)]
    if delay.any():
        sentences.append(f"The response is delayed by {_entries(delay, ' s')}.")
    if (instant := direct * (delay == 0)).any():
        sentences.append(f"The input reaches the output at once, with gain {_entries(instant)}.")
    if gain.size == 1 and error[0, 0] < abs(gain[0, 0]) / 3:
        sentences.append(f"The static gain is {plus_minus(gain[0, 0], error[0, 0])}.")
    if model.balance.any():
        levels = listing([number(value) for value in model.balance])
        sentences.append(f"It integrates its input, and stands still when that is {levels}.")
    elif model.offset.any():
        offsets = listing([number(value) for value in model.offset])
        sentences.append(f"With no input the output rests at {offsets}.")
    return Dynamics(
        sentences=tuple(sentences),
        order=model.order,
        modes=modes,
        delay=delay,
        direct=direct,
        static_gain=gain,
        static_gain_error=error,
        offset=model.offset,
        balance=model.balance,
    )


def mode_table(modes: list[Mode]) -> list[tuple[str, ...]]:
    """A header, and a row of text for each mode."""
    rows: list[tuple[str, ...]] = [("frequency (Hz)", "damping (%)", "time constant (s)", "shape")]
    for mode in modes:
        damping = plus_minus(100 * mode.damping, 100 * mode.damping_error)
        rows.append(
            (
                plus_minus(mode.frequency, mode.frequency_error),
                damping if mode.pole.imag else "no oscillation",
                f"{-1 / mode.pole.real:.4g}",
                "  ".join(f"{value:z.2f}" for value in mode.shape.real),
            )
        )
    return rows if len(modes) and len(modes[0].shape) > 1 else [row[:-1] for row in rows]


def _on_modes(model: RecordModel, modes: list[Mode]) -> Iterator[str]:
    yield f"G is causal and stable, with {model.order or 'no'} pole{'s' * (model.order != 1)}."
    ringing = [number(mode.frequency) for mode in modes if mode.pole.imag]
    if len(ringing) > _NAMED:
        yield f"It has {len(ringing)} oscillating modes, from {ringing[0]} to {ringing[-1]} Hz."
    elif ringing:
        yield f"It oscillates at {listing(ringing)} Hz."
    if times := [f"{-1 / mode.pole.real:.4g}" for mode in modes if not mode.pole.imag]:
        noun = "time constants of" if len(times) > 1 else "a time constant of"
        yield f"It has {noun} {listing(times)} s."


def _entries(values: Array, unit: str = "") -> str:
    """The entries of a matrix that are not zero."""
    if np.ptp(values) == 0:
        return f"{number(values[0, 0])}{unit}"
    outputs, inputs = values.shape
    texts = [
        f"{number(value)}{unit} from {component('f', j, inputs)} to {component('u', i, outputs)}"
        for (i, j), value in np.ndenumerate(values)
        if value
    ]
    if len(texts) > _NAMED:
        return f"up to {number(abs(values).max())}{unit}, in {len(texts)} of G's entries"
    return listing(texts)

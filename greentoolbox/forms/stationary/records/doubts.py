"""How far a fit to records can be trusted."""

from collections.abc import Iterator

import numpy as np

from greentoolbox.data.record import Record
from greentoolbox.forms.stationary.records.learning import Learned
from greentoolbox.learn.trust import Trust, doubts

_VISIBLE = 0.01  # of an output: a smaller flaw is not worth a warning
_CLEARLY = 1.5  # a ratio of two errors on the same samples that chance does not give
_MOSTLY = 0.5  # of an output: a model that misses more than this is of little use
_ALIKE = 0.99  # of an input's variance, shared with others: errors then grow tenfold
_FADED = 3  # time constants, after which 5% of a response is left
_LISTED = 3  # ranges of frequency in a sentence


def assess(learned: Learned, record: Record) -> Trust:
    """The finest scale is the shortest period that any input excites."""
    highest = max(
        faint[-1][0] if faint and faint[-1][1] == np.pi else np.pi
        for faint in learned.signs.unexcited
    )
    finest, warnings = 2 * np.pi * record.dt / highest, list(_warnings(learned, record))
    return Trust(learned.test.error, learned.estimate, learned.noise, finest, warnings, [])


def _warnings(learned: Learned, record: Record) -> Iterator[str]:
    signs, test = learned.signs, learned.test
    if count := sum(int(spikes.sum()) for spikes in learned.spikes):
        values = f"{count:,} value{'s' * (count > 1)}"
        yield f"{values} of u looked like spikes or a stuck sensor, and counted as gaps."
    if learned.drift > _VISIBLE:
        yield (
            f"An output's zero drifts steadily, by {learned.drift:.0%} of its standard deviation "
            "within a record. The fit and its test allow for that; a simulation leaves it out."
        )
    yield from doubts(learned.estimate, "The band in the Bode plots")
    yield from _unexcited(signs.unexcited, record)
    if signs.distortion > _VISIBLE:
        yield (
            f"The response is not linear in the input: at least {signs.distortion:.1%} of an "
            "output is nonlinear distortion. The model is the best linear one for input of this "
            "size and kind; a weaker input would distort less."
        )
    if signs.foresight > _VISIBLE:
        yield (
            f"{signs.foresight:.1%} of an output follows the input's future, which a causal model "
            "cannot. Check that f and u are not swapped and share one clock. If f is fed back from "
            "u, the model is biased."
        )
    if signs.misfit > max(_VISIBLE, signs.distortion, signs.foresight):
        yield (
            f"{signs.misfit:.1%} of an output follows the input in a way that the model does not. "
            "The system may be nonlinear, or need more poles, which the accurate preset may find. "
            "If f is fed back from u, the model is biased: drive the loop harder from outside."
        )
    if signs.alike > _ALIKE:
        yield (
            f"The inputs move together: the others explain {signs.alike:.1%} of one's variance. "
            "Their separate effects are much less certain than their sum. Vary them independently."
        )
    slowest = 1 - abs(learned.transfer.poles).max(initial=0)
    samples = record.period or max(map(len, record.f))
    if slowest * samples < _FADED:
        yield (
            "The response does not die out within a record, as with an integrator or a lightly "
            "damped mode. Any longer simulation is an extrapolation. Modes less than "
            f"{1 / (samples * record.dt):.2g} Hz apart may pass for one, and the error may then be "
            "several times its estimate."
        )
    if learned.limited and learned.noise["level"] > _VISIBLE:
        yield (
            f"The model has {learned.transfer.order} poles, the most that the preset and the "
            "amount of data allow, and more might help. Try the accurate preset, or more data."
        )
    if test.error > max(_CLEARLY * test.baseline, _VISIBLE):
        yield (
            f"Plain regression predicts the held-out samples better: a finite impulse response "
            f"misses {test.baseline:.1%} of them, and this model {test.error:.1%}. Try the "
            "accurate preset."
        )
    if test.error > _MOSTLY:
        yield (
            f"The simulation misses {test.error:.0%} of the held-out samples. Noise, drift or "
            "something unmeasured drives the output, or the end of a record is unlike the rest."
        )


def _unexcited(ranges: list[list[tuple[float, float]]], record: Record) -> Iterator[str]:
    def hertz(omega: float) -> str:
        return np.format_float_positional(omega / (2 * np.pi * record.dt), 3, False, False, "-")

    def words(low: float, high: float) -> str:
        if low == 0 or high == np.pi:
            return f"above {hertz(low)} Hz" if low else f"below {hertz(high)} Hz"
        return f"from {hertz(low)} to {hertz(high)} Hz"

    inputs: dict[str, list[str]] = {}
    for j, faint in enumerate(ranges):
        widest = sorted(sorted(faint, key=lambda band: band[0] - band[1])[:_LISTED])
        texts = [words(*band) for band in widest] + ["in narrower bands"] * (len(faint) > _LISTED)
        if texts:
            inputs.setdefault(", or ".join(texts), []).append(str(j + 1))
    named = [
        f"the input did not excite frequencies {text}"
        if len(which) == len(ranges)
        else f"input{'s' * (len(which) > 1)} {', '.join(which)} did not excite frequencies {text}"
        for text, which in inputs.items()
    ]
    if named:
        text = "; ".join(named[:_LISTED] + ["others are alike"] * (len(named) > _LISTED))
        yield (
            f"{text[0].upper()}{text[1:]}. G there rests on little or no data, and may lack whole "
            "modes."
        )

"""Records of forcing and response in time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data import axes, stamps
from greentoolbox.data.origin import Origin
from greentoolbox.errors import InputError
from greentoolbox.formats.limits import check_array

MAX_CHANNELS = 16  # the work grows as inputs² × outputs
FEWEST_SAMPLES = 20  # in one record, whose offset, drift and initial state take up several
_FEWEST_IN_ALL = 25  # for each input and one more: a pair of poles, and enough left to test it
_REPEATS = 0.3  # of f's size: periods that differ by more are not one signal with some noise


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Record:
    """Inputs f and outputs u of a system, measured together at even steps in time.

    Give one to `gt.fit` to learn the system's impulse response. A record may start from any state,
    and have its own offset and steady drift. Start recording before a step or a blow, since one in
    the first sample cannot be told from an initial state.

    Args:
        f: The inputs, (samples,) or (samples, inputs), with up to 16 channels and no gaps. Several
            records are a list of such arrays, of any lengths, or one array
            (records, samples, inputs).
        u: The outputs at the same times, arranged likewise. NaN marks a value that is missing.
        dt: The seconds between samples. Or the time stamps, (samples,) or a list of those, which
            must rise evenly.
        period: The number of samples after which f repeats, if it does. Whole periods are then
            averaged, which is quicker, and tells distortion from noise.
        origin: Where a file held each part. `load_record` fills this in.

    Attributes:
        f: A list with one array (samples, inputs) for each record, however f was given.
        u: A list with one array (samples, outputs) for each record.
        dt: The seconds between samples.
        period: In samples, or None.

    Raises:
        InputError: If the shapes disagree, the stamps are uneven, a channel is constant, f does
            not have the period, or the record is too short to use.

    Examples:
        >>> f = np.random.default_rng(0).standard_normal(1000)
        >>> u = np.convolve(f, 0.9 ** np.arange(100))[:1000]
        >>> gt.Record(f, u, dt=0.01)
        <Record: 1 of 1,000 samples in all, 1 × 1, dt=0.01>
        >>> gt.Record([f[:600], f[600:]], [u[:600], u[600:]], dt=0.01).u[1].shape
        (400, 1)
    """

    f: list[Array]
    u: list[Array]
    dt: float
    period: int | None
    origin: Origin = field(default_factory=Origin)

    def __init__(
        self, f: Any, u: Any, dt: Any, period: int | None = None, *, origin: Origin | None = None
    ) -> None:
        f, u = signals(f, "f"), signals(u, "u")
        _check_shapes(f, u)
        check_forcing(f)
        _check_signals(f, u)
        values = f, u, _step(dt, f), _period(period, f), origin or Origin()
        for name, value in zip(("f", "u", "dt", "period", "origin"), values, strict=True):
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        period = f", period={self.period}" if self.period else ""
        size = f"{len(self.f)} of {self.samples:,} samples in all, {self.outputs} × {self.inputs}"
        return f"<Record: {size}, dt={self.dt:g}{period}>"

    @property
    def inputs(self) -> int:
        """The number of channels of f."""
        return self.f[0].shape[1]

    @property
    def outputs(self) -> int:
        """The number of channels of u."""
        return self.u[0].shape[1]

    @property
    def samples(self) -> int:
        """The number of samples in all the records together."""
        return sum(map(len, self.f))


def record_arrays(record: Record) -> dict[str, Array]:
    """The records end to end, as a model's file keeps them."""
    sizes = {"lengths": list(map(len, record.f)), "dt": record.dt, "period": record.period or 0}
    arrays = {"f": np.concatenate(record.f), "u": np.concatenate(record.u)}
    return arrays | {name: np.array(value) for name, value in sizes.items()}


def record_from_arrays(arrays: Mapping[str, Array]) -> Record:
    f, u = (np.split(arrays[name], np.cumsum(arrays["lengths"])[:-1]) for name in "fu")
    return Record(f, u, float(arrays["dt"]), int(arrays["period"]) or None)


def signals(values: Any, name: str) -> list[Array]:
    """One record or several, as a list of real arrays (samples, channels) of their own."""
    if not is_several(values):
        values = [values]
    result = []
    for k, one in enumerate(values):
        label = f"{name}{_of(k, values)}"
        array = axes.array(one, label)
        if array.ndim not in (1, 2):
            raise InputError(
                f"{label} has shape {array.shape}. Give (samples,) or (samples, channels), or a "
                "list of those for several records."
            )
        if array.imag.any():
            raise InputError(f"{label} is complex. Give its real and imaginary parts as channels.")
        result.append(np.array(array.real, float).reshape(len(array), -1))
        result[-1].flags.writeable = False
    return result


def is_several(values: Any) -> bool:
    """Whether this is a list of records, and not one record's samples."""
    if not isinstance(values, list | tuple):
        return np.ndim(values) == 3 and len(values) > 0
    try:
        shape = np.shape(values[0]) if values else ()
    except ValueError:
        return True
    return len(shape) > 1 or (len(shape) == 1 and shape[0] > MAX_CHANNELS)


def check_forcing(f: Sequence[Array], place: stamps.Place | None = None) -> None:
    for k, one in enumerate(f):
        if not (finite := np.isfinite(one).all(axis=1)).all():
            where = (place or _places(f))(k, int(finite.argmin()))
            raise InputError(
                f"f is missing or infinite at {where}. Only u may have gaps: fill this one, or "
                "split the record there."
            )


def _of(k: int, records: Sequence[Any]) -> str:
    return f" of record {k + 1}" if len(records) > 1 else ""


def _places(records: Sequence[Array]) -> stamps.Place:
    return lambda k, n: f"sample {n + 1} (index {n}){_of(k, records)}"


def _check_shapes(f: list[Array], u: list[Array]) -> None:
    if len(f) != len(u):
        raise InputError(f"f holds {len(f)} record(s) and u holds {len(u)}. Give one u for each f.")
    for name, records in (("f", f), ("u", u)):
        for k, one in enumerate(records):
            if one.shape[1] > MAX_CHANNELS:
                remedy = "Fit the channels in groups."
                if len(one) < one.shape[1]:
                    remedy = "If time runs along its rows, transpose it, or list separate records."
                raise InputError(
                    f"{name}{_of(k, f)} has shape {one.shape}, which is {one.shape[1]:,} channels, "
                    f"and the limit is {MAX_CHANNELS}. {remedy}"
                )
            if one.shape[1] != records[0].shape[1]:
                raise InputError(
                    f"{name} has {records[0].shape[1]} channel(s) in record 1 and {one.shape[1]} "
                    f"in record {k + 1}. Give all the same, with NaN for an unmeasured output."
                )
        check_array(name, (sum(map(len, records)), records[0].shape[1]))
    for k, (one, other) in enumerate(zip(f, u, strict=True)):
        if len(one) != len(other):
            raise InputError(
                f"f{_of(k, f)} has {len(one):,} samples and u has {len(other):,}. Give both at the "
                "same times, with NaN where u was not measured."
            )
        if len(one) < FEWEST_SAMPLES:
            which = f"Record {k + 1}" if len(f) > 1 else "The record"
            raise InputError(
                f"{which} is too short: it has {len(one)} sample(s), and each needs at least "
                f"{FEWEST_SAMPLES}. Record for longer{', or leave it out' * (len(f) > 1)}."
            )


def _check_signals(f: list[Array], u: list[Array]) -> None:
    inputs, samples = f[0].shape[1], sum(map(len, f))
    needed = _FEWEST_IN_ALL * (inputs + 1)
    if samples < needed:
        raise InputError(
            f"The record is too short: it has {samples} samples, and {inputs} input(s) need at "
            f"least {needed}. Record for longer, or add more records."
        )
    for k, one in enumerate(u):
        if np.isinf(one).any():
            where = _places(u)(k, int(np.isinf(one).any(axis=1).argmax()))
            raise InputError(f"u is infinite at {where}. Write NaN for a value that is missing.")
    seen = sum(np.sum(~np.isnan(one), axis=0) for one in u)
    if np.min(seen) < needed:
        raise InputError(
            f"Output {np.argmin(seen) + 1} was measured at only {np.min(seen)} samples, which is "
            f"too short a record: it needs {needed}. Record for longer, or leave it out."
        )
    for noun, records, remedy in (
        ("Input", f, "Leave it out or, if it is a step, start recording before the step."),
        ("Output", u, "Check its sensor, or leave it out."),
    ):
        varies = np.any([np.fmax.reduce(one) > np.fmin.reduce(one) for one in records], axis=0)
        if not varies.all():
            raise InputError(
                f"{noun} {varies.argmin() + 1} is constant, so it says nothing about G. {remedy}"
            )


def _step(dt: Any, f: list[Array]) -> float:
    if getattr(getattr(dt, "dtype", None), "kind", None) in ("m", "M"):
        dt = np.asarray(dt)
        dt = (dt - dt.flat[0] if dt.dtype.kind == "M" else dt) / np.timedelta64(1, "s")
    if isinstance(dt, np.ndarray) and dt.size == 1:
        dt = dt.item()
    if isinstance(dt, str) or not hasattr(dt, "__len__"):
        if isinstance(dt, bool) or not isinstance(dt, Real) or not 0 < float(dt) < np.inf:
            raise InputError(f"dt is {dt!r}. Give the time between samples, a positive number.")
        return float(dt)
    times = [one.ravel() for one in signals(dt, "dt")]
    if list(map(len, times * (len(f) if len(times) == 1 else 1))) != list(map(len, f)):
        raise InputError(
            "dt is neither a number nor one time stamp for each sample. Give one or the other."
        )
    return stamps.step_of(times, _places(times))


def _period(period: Any, f: list[Array]) -> int | None:
    if period is None:
        return None
    period = period.item() if isinstance(period, np.ndarray) and period.size == 1 else period
    if not isinstance(period, Real) or not float(period).is_integer() or float(period) < 1:
        raise InputError(f"period is {period!r}. Give a whole number of samples, not a time.")
    period, shortest = int(float(period)), min(map(len, f))
    if period > shortest:
        raise InputError(
            f"The period is {period:,} samples, but a record has only {shortest:,}, which is too "
            "short. Give at least one whole period, or leave the period out."
        )
    if period < FEWEST_SAMPLES:
        raise InputError(
            f"A period of {period} samples is too short to use: it needs at least "
            f"{FEWEST_SAMPLES}. Give it in samples and not as a time, or leave it out."
        )
    for k, one in enumerate(f):
        apart = np.mean((one[period:] - one[:-period]) ** 2, 0) / 2 if len(one) > period else 0
        if np.any(apart > _REPEATS**2 * np.max([other.var(axis=0) for other in f], axis=0)):
            raise InputError(
                f"f{_of(k, f)} does not repeat every {period:,} samples. Give the period in "
                "samples, cut off any part where f fades in or out, or leave the period out."
            )
    return period

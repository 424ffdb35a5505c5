"""A kernel of x − y in words: its sides, its delay, its singularity and its modes."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from greentoolbox.analysis.bands import standard_error
from greentoolbox.analysis.probe import Probe, norm, ratio
from greentoolbox.analysis.results import Mode, Stationary
from greentoolbox.analysis.verdicts import CLEAR
from greentoolbox.analysis.wording import number, plus_minus
from greentoolbox.arrays import Array
from greentoolbox.learn.profile import Piece, Profile
from greentoolbox.model.protocol import profile_of
from greentoolbox.phrases import percent

_POINTS = 800  # values of s, ten or more to the shortest wave that a term can have
_FAINT, _PLAIN = 1e-3, 0.03  # of k: a smaller part is never worth a word; a larger one always is
_HOLDS = 0.01  # the misfit up to which G is said to depend on x − y alone
_CANCEL = 4.0  # the terms' squares add to about k's, unless they lean on one another
_STILL = 0.1  # radians over the interval: so slow a wave is a constant and a ramp
_FINEST = 1e-5  # of a number: the spline through the forcing biases it by up to half of this
_LISTED = 8  # terms, which is as many as anyone reads
_SIDES = {
    "right": "for s > {}",
    "left": "for s < {}",
    "even": "even about s = {}",
    "odd": "odd about s = {}",
    "both": "unequal on the two sides of s = {}",
}


def find_stationary(probe: Probe) -> Stationary | None:
    """None unless the model's form has written G as k(x − y)."""
    if (profile := profile_of(probe.model)) is None:
        return None
    reach = profile.period / 2 if profile.period else probe.length
    s = reach * ((2 * np.arange(_POINTS) + 1) / _POINTS - 1)
    values, errors = (_along(probe, s, of) for of in (probe.model.green, probe.model.uncertainty))
    slight = float(np.clip(CLEAR * probe.error, _FAINT, _PLAIN))

    def absent(where: Array) -> bool:
        return ratio(norm((values * probe.units)[where]), norm(values * probe.units)) < slight

    pieces = sorted(profile.pieces, key=lambda piece: -piece.share)
    pieces = [piece for piece in pieces if piece.share > _FAINT]
    sign = 0 if profile.period else next((k for k in (1, -1) if absent(k * s < 0)), 0)
    # A one-sided kernel starts at the last origin before which there is nothing.
    starts = [p for p in pieces if sign and absent(sign * (s - p.origin[0]) < 0)]
    first = max(starts, key=lambda p: sign * p.origin[0], default=pieces[0] if pieces else None)
    delay = _estimate(first.origin, probe.length) if first else (0.0, 0.0)

    rough = [p for p in pieces if p.origin[0] == delay[0] and (p.kind == "log" or _fractional(p))]
    leading = min(rough, key=lambda piece: piece.power[0], default=None)
    power = _estimate(leading.power, 1.0) if leading else (None, None)
    sentences = [_sides(profile, sign), *_delay(delay, sign if starts else 0)]
    if sum(piece.share**2 for piece in pieces) > _CANCEL:
        sentences.append(
            f"Its {len(pieces)} terms partly cancel, so they have no meaning one by one."
        )
        pieces, power = [], (None, None)
    elif leading:
        sentences.append(_singularity(leading, delay[0]))
    sentences += [_term(piece, probe.length) for piece in pieces[:_LISTED]]
    if len(pieces) > _LISTED:
        sentences.append(f"It has {len(pieces) - _LISTED} smaller terms too.")
    return Stationary(
        sentences=(*sentences, *_local(probe)),
        sidedness="periodic" if profile.period else "one-sided" if sign else "two-sided",
        period=profile.period,
        delay=delay[0],
        delay_error=delay[1],
        power=power[0],
        power_error=power[1],
        modes=_modes(pieces, probe.length),
        s=s,
        values=values,
        errors=errors,
    )


def _along(probe: Probe, s: Array, function: Callable[[Array, Array], Array]) -> Array:
    """(n, outputs, inputs) at increasing s, from two edges of the square of x and y."""
    low, shape = probe.low, (-1, *probe.units.shape)
    before, after = function(low, low - s[s < 0]), function(low + s[s >= 0], low)
    return np.concatenate([before.reshape(shape), after.reshape(shape)])


def _estimate(versions: Array, unit: float) -> tuple[float, float]:
    """A number and the half-width of its band, which is zero if it was not fitted."""
    deviation = float(standard_error(versions))
    least = _FINEST * max(unit, abs(versions[0]))
    return float(versions[0]), max(CLEAR * deviation, least) if deviation else 0.0


def _told(versions: Array, unit: float) -> str:
    value, error = _estimate(versions, unit)
    return plus_minus(value, error) if error else number(value)


def _fractional(piece: Piece) -> bool:
    return piece.kind == "shape" and piece.power[0] % 1 != 0


def _exponential(piece: Piece) -> bool:
    return (piece.kind, piece.power[0], piece.stretch[0], piece.tail[0]) == ("shape", 0, 1, 0)


def _sides(profile: Profile, sign: int) -> str:
    start = "The kernel depends on s = x − y alone. It is"
    if profile.misfit > _HOLDS:
        start = f"The best kernel of s = x − y misses by {percent(profile.misfit)}. It is"
    if profile.period:
        mean = ", and its mean is taken as zero" * profile.mean_free
        return f"{start} periodic, with period {number(profile.period)}{mean}."
    if sign:
        return f"{start} one-sided: u(x) answers only to forcing at y {'<' if sign > 0 else '>'} x."
    return f"{start} two-sided."


def _delay(delay: tuple[float, float], sign: int) -> Iterator[str]:
    if (value := delay[0]) and sign * value > 0:
        word = "delay" if sign > 0 else "lead"
        yield f"It starts after a {word} of {plus_minus(abs(value), delay[1])}."
    elif value:
        yield f"Its largest term is shifted to s = {plus_minus(*delay)}."


def _singularity(piece: Piece, delay: float) -> str:
    place, power = f"At s = {number(delay)} it", piece.power[0]
    if piece.kind == "log":
        return (
            f"{place} has a logarithmic singularity." if not power else f"{place} goes as r log r."
        )
    kind = "is infinite, as" if power < 0 else "is not smooth: it goes as"
    return f"{place} {kind} the distance to the power {_told(piece.power, 1.0)}."


def _term(piece: Piece, length: float) -> str:
    where = _SIDES[piece.side].format(number(piece.origin[0]))
    start = f"{where}, at {percent(piece.share)} of the kernel's size"
    if piece.kind == "series":
        return f"A smooth rest with no simple formula, {start}."
    rate, stretch, tail = piece.rate[0], piece.stretch[0], piece.tail[0]
    waving = piece.frequency[0] * length > _STILL or piece.kind == "sinc"
    z = "a r" if stretch == 1 else f"(a r)^{'2' if stretch == 2 else 'q'}"
    decay = f"exp(−{z})" if not tail else f"1 / (1 + {z})" if tail == 1 else f"(1 + c {z})^(−1/c)"
    if piece.kind == "sinc":
        wave = "sin(ω r) / r"
    else:
        wave = "cos(ω r + φ)" if waving else "(A + B r)" * bool(piece.frequency[0])
    power = {0: "", 1: "r"}.get(piece.power[0], "r^p")
    factors = [power, "(A + B log r)" * (piece.kind == "log"), decay * bool(rate), wave]
    numbers = [
        ("p", piece.power, 1.0, piece.power[0] not in (0, 1)),
        ("ω", piece.frequency, 1 / length, waving),
        ("a", piece.rate, 1 / length, rate),
        ("q", piece.stretch, 1.0, stretch not in (1, 2)),
        ("c", piece.tail, 1.0, tail not in (0, 1)),
    ]
    told = ", ".join(f"{letter} = {_told(of, unit)}" for letter, of, unit, has in numbers if has)
    if not (formula := " ".join(filter(None, factors))):
        return f"A step {start}."
    name = "A mode" if _exponential(piece) else "A term"
    return f"{name} {formula}{f' with {told}' * bool(told)}, {start}."


def _local(probe: Probe) -> Iterator[str]:
    if (local := probe.model.local(probe.low)) is not None:
        factor = number(local.item()) if local.size == 1 else "a multiple of"
        yield f"The response also holds {factor} f(x)."


def _modes(pieces: Sequence[Piece], length: float) -> tuple[Mode, ...]:
    """By rising frequency."""
    found = []
    for piece in filter(_exponential, pieces):
        waving = piece.frequency[0] * length > _STILL
        wave, wave_error = _estimate(piece.frequency * waving, 1 / length)
        rate, rate_error = _estimate(piece.rate, 1 / length)
        if wave or rate:
            errors = {"frequency_error": wave_error, "rate_error": rate_error}
            found.append(Mode(frequency=wave, rate=rate, share=piece.share, **errors))
    return tuple(sorted(found, key=lambda mode: (mode.frequency, mode.rate)))

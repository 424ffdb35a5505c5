"""Numbers as they appear in sentences, with no more digits than are known."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

FOUR_DIGITS = 5e-5  # the relative rounding of a number in a sentence; results hold every digit


def percent(fraction: float) -> str:
    if not math.isfinite(fraction):
        return "unknown"
    if fraction < 1e-8:
        return "under 0.000001%"
    digits = np.format_float_positional(100 * fraction, 2, fractional=False, trim="-")
    return f"{digits}%"


def roundings(value: complex) -> Iterator[complex]:
    """Zero, then `value` to one significant digit, to two, and so on."""
    yield 0.0
    if value and np.isfinite(value):
        first = -math.floor(math.log10(abs(value)))
        for places in range(first, first + 15):
            real, imag = round(float(value.real), places), round(float(value.imag), places)
            yield complex(real, imag) if imag else real


def shortest(value: complex, error: float) -> complex:
    """The rounding with the fewest digits that is within `error` of `value`."""
    return next((short for short in roundings(value) if abs(short - value) <= error), value)


def number(value: complex, error: float | None = None) -> str:
    """`value` to within `error`, or to four digits."""
    value = shortest(value, FOUR_DIGITS * abs(value) if error is None else error)
    real, imag = (f"{part + 0.0:.15g}" for part in (value.real, abs(value.imag)))
    if not value.imag:
        return real
    if not value.real:
        return f"{'-' if value.imag < 0 else ''}{imag}i"
    return f"({real} {'-' if value.imag < 0 else '+'} {imag}i)"


def combination(terms: Sequence[tuple[complex, str]]) -> str:
    """Rounded coefficients and their symbols as a sum, such as "u'' - 100 x u"."""
    text = ""
    for coefficient, symbol in terms:
        if coefficient:
            digits = number(coefficient, 0.0)
            size = digits.removeprefix("-")
            term = symbol if size == "1" and symbol else f"{size} {symbol}".strip()
            text += f" {'+' if size == digits else '-'} {term}"
    return "-" + text[3:] if text.startswith(" -") else text[3:] or "0"


def listing(items: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def component(letter: str, index: int, count: int) -> str:
    """Such as "u" for a scalar and "u2" in a system."""
    return letter if count == 1 else f"{letter}{index + 1}"

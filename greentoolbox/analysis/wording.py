"""Numbers as they appear in sentences, with no more digits than are known."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

FOUR_DIGITS = 5e-5  # the relative rounding of a number in a sentence; results hold every digit
_DECIMALS = 7  # more zeros than this are harder to read than an exponent
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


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


def plus_minus(value: complex, error: float) -> str:
    """Such as "224.97 ± 0.04". The error is rounded up to one digit, and the value to its place."""
    if not 0 < error < math.inf:
        return f"{number(value)} ± {error:g}"
    places = -math.floor(math.log10(error))
    error = math.ceil(round(error * 10.0**places, 3)) / 10.0**places
    places = -math.floor(math.log10(error) + 1e-9)  # one fewer, if that rounded up to a ten
    if value.imag == 0 and 0 < places <= _DECIMALS:
        return f"{round(value.real, places) + 0.0:.{places}f} ± {error:.{places}f}"
    real, imag = (round(float(part), places) for part in (value.real, value.imag))
    return f"{number(complex(real, imag), 0.0)} ± {error:g}"


def direction(unit: Iterable[float]) -> str:
    """A unit vector, such as "(0.71, -0.71)". Two decimals tell directions apart."""
    return f"({', '.join(number(part, 0.005) for part in unit)})"


def subscript(*indices: int) -> str:
    """Indices that count from 0, as subscripts that count from 1."""
    return "".join(str(k + 1) for k in indices).translate(_SUBSCRIPTS)


def coordinates(dimension: int, time_axis: int | None, letter: str = "x") -> list[str]:
    """Such as x₁ and x₂, or x and t. The time of a source y is s."""
    alone = dimension - (time_axis is not None) <= 1
    names = [letter + ("" if alone else subscript(k)) for k in range(dimension)]
    return [("t" if letter == "x" else "s") if k == time_axis else v for k, v in enumerate(names)]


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


def component(letter: str, index: int, count: int) -> str:
    """Such as "u" for a scalar and "u2" in a system."""
    return letter if count == 1 else f"{letter}{index + 1}"

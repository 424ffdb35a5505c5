"""Percentages and lists as every message, summary and report writes them."""

import math
from collections.abc import Iterable
from decimal import Decimal

EXACT = 1e-8  # below this, an error is rounding, and a sentence gives a bound
_LISTED = 30  # items in a message: a few lines of a terminal


def percent(fraction: float, digits: int = 2) -> str:
    """To this many significant digits, and never with an exponent."""
    if not math.isfinite(fraction):
        return "unknown"
    if fraction < EXACT:
        return f"under {percent(EXACT)}"
    return f"{Decimal(f'{100 * fraction:.{digits}g}'):f}%"


def listing(items: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    shown = list(items)
    if len(shown) > _LISTED:
        shown[_LISTED:] = [f"{len(shown) - _LISTED} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]])) or "nothing"

"""Whether a residual counts as zero, given the model's error, and the claim that says so."""

from greentoolbox.analysis.results import Claim
from greentoolbox.phrases import percent

MARGIN = 10.0  # the most by which a model's true error is taken to exceed its estimate
CLEAR = 3.0  # errors are root mean squares, so the usual three sigma stand clear of one
POOR = 0.05  # above this estimated error the tolerance is half the kernel, and confirms nothing
CLOSE = 0.1  # a residual above this shows in a plot, so no tolerance excuses it
_SUBTLE = 0.02  # a larger residual may well be real, so it gets less benefit of the doubt
_MISS = "off by {}"


def verdict(residual: float, error: float, close: float = CLOSE, slack: float = 1.0) -> bool | None:
    """Whether a residual is zero, for a model whose relative error is about `error`.

    `slack` is how much larger the error is in the quantity at hand.
    """
    tolerance = MARGIN * slack * error
    benefit = slack * min(max(CLEAR * error, _SUBTLE), POOR)
    if residual <= min(tolerance, benefit, close) and error <= POOR:
        return True
    # A small residual just past the tolerance is as likely a low estimate as a real effect.
    if residual > max(tolerance, min(CLEAR * tolerance, CLOSE)):
        return False
    return None


def claim(
    holds: bool | None, residual: float, error: float, statement: str, measure: str = _MISS
) -> Claim:
    """Word a verdict. `statement` has {} where "not " belongs, as in "G is {}symmetric"."""
    text = statement.format("not " if holds is False else "")
    if holds is None:
        text = f"Cannot tell whether {text}"
    tolerance = MARGIN * error
    sentence = f"{text[0].upper()}{text[1:]} {evidence(residual, tolerance, measure)}."
    return Claim(holds, float(residual), float(tolerance), sentence)


def judge(residual: float, error: float, statement: str, close: float = CLOSE) -> Claim:
    """The claim that a residual is zero."""
    return claim(verdict(residual, error, close), residual, error, statement)


def evidence(residual: float, tolerance: float, measure: str = _MISS) -> str:
    """The two numbers behind a verdict, in words that need no glossary."""
    return f"({measure.format(percent(residual))}; errors could explain {percent(tolerance)})"

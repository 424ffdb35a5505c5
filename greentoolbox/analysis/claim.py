"""A statement about a model, with the evidence for it."""

from dataclasses import dataclass

from greentoolbox.analysis.wording import percent

MARGIN = 10.0
"""The most by which a model's true error is taken to exceed its estimate."""
POOR = 0.05
"""The estimated error above which a model can confirm nothing."""
CLOSE = 0.1
"""The residual above which no property is said to hold, whatever the tolerance."""


@dataclass(frozen=True)
class Claim:
    """`holds` is True, False, or None where the model is too inaccurate to tell."""

    holds: bool | None
    residual: float
    """How far the model is from the property, as a fraction."""
    tolerance: float
    """The residual that the model's own error could explain."""
    sentence: str


def verdict(residual: float, error: float, close: float = CLOSE, slack: float = 1.0) -> bool | None:
    """Whether a residual is zero, for a model whose relative error is about `error`.

    `slack` is how much larger the error is in the quantity at hand.
    """
    tolerance = MARGIN * slack * error
    # A residual of several percent may well be real, so it gets less benefit of the doubt.
    benefit = slack * min(max(3 * error, 0.02), POOR)
    if residual <= min(tolerance, benefit, close) and error <= POOR:
        return True
    # A small residual just past the tolerance is as likely a low estimate as a real effect.
    if residual > max(tolerance, min(3 * tolerance, CLOSE)):
        return False
    return None


def claim(holds: bool | None, residual: float, error: float, statement: str) -> Claim:
    """Word a verdict. `statement` has {} where "not " belongs, as in "G is {}symmetric"."""
    text = statement.format("not " if holds is False else "")
    if holds is None:
        text = f"Cannot tell whether {text}"
    tolerance = MARGIN * error
    sentence = f"{text[0].upper()}{text[1:]} {evidence(residual, tolerance)}."
    return Claim(holds, float(residual), float(tolerance), sentence)


def judge(residual: float, error: float, statement: str, close: float = CLOSE) -> Claim:
    """The claim that a residual is zero."""
    return claim(verdict(residual, error, close), residual, error, statement)


def evidence(residual: float, tolerance: float) -> str:
    return f"(residual {percent(residual)}, tolerance {percent(tolerance)})"

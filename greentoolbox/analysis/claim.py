"""A statement about a model, with the evidence for it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Claim:
    """`holds` is True, False, or None where the model is too inaccurate to tell."""

    holds: bool | None
    residual: float
    """How far the model is from the property, as a fraction."""
    tolerance: float
    """The residual that the model's own error could explain."""
    sentence: str

"""Words that the page, the command line and a notebook share. It imports nothing slow."""

from collections.abc import Mapping
from typing import Any

SENTENCES = "learned", "trust", "improve"
"""The keys of a verdict's sentences, in the order in which they are read."""


def against(report: Mapping[str, Any]) -> str:
    """What a report's kernel error was measured against."""
    linearised = " of the linearised operator" * bool(report.get("linearised"))
    return f"against the {report.get('kernel_reference')} kernel{linearised}"

"""What a learned Green's function says about the system behind it."""

from greentoolbox.analysis.findings import (
    constraints,
    equation,
    inspect,
    singularities,
    symmetries,
)

__all__ = ["constraints", "equation", "inspect", "singularities", "symmetries"]

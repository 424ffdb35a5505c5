"""How a file was read."""

from dataclasses import dataclass, field


@dataclass(eq=False)
class Origin:
    """Filled in by the readers, for messages that speak of the user's own file."""

    layout: str = ""
    sources: dict[str, str] = field(default_factory=dict)
    """For x, y, f, u and the like, the variable or the columns that gave it."""
    unused: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """Sentences on what was ignored or assumed, which the user must see."""
    pairs: list[str] = field(default_factory=list)
    sensors: list[str] = field(default_factory=list)
    """What a table calls each pair and each sensor, empty ones included. Arrays have no names."""
    empty_pairs: list[int] = field(default_factory=list)
    empty_sensors: list[int] = field(default_factory=list)
    """The indices, in the user's arrays, of those left out for having no measurement."""

"""How a file was read."""

from dataclasses import dataclass, field

from greentoolbox.arrays import Array, point_text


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
    """What the file calls each pair and each sensor, if it has more than their indices."""

    def pair(self, index: int) -> str:
        """A pair in the user's terms: "column u5", "column 5 of U" or "pair 5 (index 4)"."""
        return self.pairs[index] if self.pairs else f"pair {index + 1} (index {index})"

    def sensor(self, index: int) -> str:
        """A sensor in the user's terms: "line 14", "row 13 of U" or "sensor 13 (index 12)"."""
        return self.sensors[index] if self.sensors else f"sensor {index + 1} (index {index})"


def by_position(x: Array) -> list[str]:
    """Names for sensors (n, d) that the user did not give as one list."""
    return [f"the sensor at {point_text(point)}" for point in x.tolist()]

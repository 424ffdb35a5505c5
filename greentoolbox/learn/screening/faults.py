"""What was set aside, and how to say so."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data.dataset import Dataset
from greentoolbox.learn.robust import rms
from greentoolbox.phrases import listing

_NAMED = 3  # single values; the figure shows them all
_UNANCHORED = (
    "No wall holds the response still, so a part of G that is constant in x may be wrong. "
    "Zero the sensors before each pair to be sure of it."
)


@dataclass(frozen=True, eq=False)
class Faults:
    """Indices and shapes are the dataset's. A reason continues a sentence after a name."""

    values: Array
    """(N, n, outputs): which single values are wild."""
    offsets: Array
    """(N, 1, outputs): each pair's own zero."""
    pairs: dict[int, str] = field(default_factory=dict)
    sensors: dict[tuple[int, int], str] = field(default_factory=dict)
    """By sensor and output."""
    anchored: bool = True
    """Whether a wall showed the offsets."""

    @classmethod
    def of_empty(cls, u: Array) -> "Faults":
        """The pairs and the sensors that have no measurement."""
        missing, why = np.isnan(u), "has no measurement"
        pairs, sensors = (np.flatnonzero(missing.all(axis=(k, 2))).tolist() for k in (1, 0))
        channels = {(j, o): why for j in sensors for o in range(u.shape[2])}
        offsets = np.zeros_like(u[:, :1])
        return cls(np.zeros_like(missing), offsets, dict.fromkeys(pairs, why), channels)

    def __bool__(self) -> bool:
        return bool(self.pairs or self.sensors or self.values.any() or self.offsets.any())

    def upholds(self, earlier: "Faults") -> bool:
        """Whether it has the same pairs and sensors, and most of the values."""
        same = set(self.pairs) == set(earlier.pairs) and set(self.sensors) == set(earlier.sensors)
        return same and bool(np.sum(earlier.values & self.values) >= earlier.values.sum() / 2)

    def mask(self) -> Array:
        """Everything that is set aside, like u."""
        mask = self.values.copy()
        mask[list(self.pairs)] = True
        for sensor, output in self.sensors:
            mask[:, sensor, output] = True
        return mask

    def cleaned(self, u: Array) -> Array:
        return np.where(self.mask(), np.nan, u - self.offsets)

    def as_dict(self) -> dict[str, Any]:
        """`rejected` in report.json."""
        sensors = sorted({sensor for sensor, _ in self.sensors})
        return {"sensors": sensors, "pairs": sorted(self.pairs), "values": int(self.values.sum())}

    def sentences(self, data: Dataset) -> Iterator[str]:
        """They name pairs and sensors as the user's file does."""
        origin, u = data.origin, data.full()[3]
        named: dict[tuple[str, str], list[str]] = {}
        for pair, why in sorted(self.pairs.items()):
            named.setdefault(("pair", why), []).append(origin.pair(pair))
        for (sensor, output), why in sorted(self.sensors.items()):
            whole = all(self.sensors.get((sensor, o)) == why for o in range(data.outputs))
            if not (whole and output):
                part = "" if whole else f"component {output + 1} of "
                named.setdefault(("sensor", why), []).append(part + origin.sensor(sensor))
        for (kind, why), names in named.items():
            subject = f"{len(names):,} {kind}s, each of which" if names[1:] else f"a {kind} that"
            yield f"Set aside {subject} {why}: {listing(names)}."
        if count := int(self.values.sum()):
            first = np.argwhere(self.values.any(axis=2))[:_NAMED]
            places = "; ".join(f"{origin.pair(i)} at {origin.sensor(j)}" for i, j in first)
            yield (
                f"Set aside {count:,} of {np.sum(~np.isnan(u)):,} values, as far from what the "
                f"sensors beside them imply{', starting with' if count > _NAMED else ':'} {places}."
            )
        if self.offsets.any():
            size = rms(self.offsets[self.offsets != 0])
            drift = f"Each pair has its own zero, typically {size:.2g} off, which was subtracted."
            yield drift if self.anchored else f"{drift} {_UNANCHORED}"

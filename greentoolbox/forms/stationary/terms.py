"""The terms that k(s) is a sum of. Lengths are in units of the interval, or of the period.

At a distance r from its origin, on one side of it or on both, a term is

    r^power · decay((rate · r)^stretch) · (a cos(frequency · r) + b sin(frequency · r)),

where decay(z) = (1 + tail · z)^(−1/tail), which is exp(−z) when `tail` is zero. That one formula
holds damped modes, powers, Gaussians, Lorentzians and stretched exponentials. A number that is
at one of its `RESTS` is not fitted, and terms with equal origins share that number.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import erfc

from greentoolbox.arrays import Array

KINDS = "shape", "log", "sinc", "series", "local", "level"
RESTS = {
    "origin": (0.0,),
    "power": (0.0, 1.0),
    "rate": (0.0,),
    "stretch": (1.0, 2.0),
    "tail": (0.0, 1.0),
    "frequency": (0.0,),
}
SIDES = {
    "right": [[1.0], [0.0]],
    "left": [[0.0], [1.0]],
    "even": [[1.0], [1.0]],
    "odd": [[1.0], [-1.0]],
    "both": [[1.0, 0.0], [0.0, 1.0]],
}
"""What each amplitude adds where s is above the origin, and where it is below."""
WAVES = 128  # in a series: about fifty wavelengths to the interval
_PAD = 0.15  # beyond each end of a series, so that its cosines impose no slope there
_WHOLE = 0.02  # a power this near a whole number may be one
_LARGEST = 300.0  # exponent, well short of overflow
# A periodic term adds its images under a window. That alters its mean, which is taken out anyway,
# and its other harmonics by exp(−(π width)²) = 2e-10. Their sum is smooth, so it is interpolated.
_IMAGES, _WIDTH, _NODES = np.arange(1, 15), 1.5, chebyshev.chebpts1(16)
_FAR = (_NODES[:, None] + 1) / 2 + _IMAGES
_WINDOW = erfc((_FAR - 8) / _WIDTH) / 2
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))


class Term(NamedTuple):
    kind: str = "shape"
    """Or "log" or "sinc", with a + b log r or sin(frequency · r) / r for the wave; "local", for
    δ(s); "level", for a periodic kernel's mean; or "series", a sum of cosines whose expected size
    is `tail` in all, and falls beyond the wavenumber `rate` as the power −`power` of theirs."""
    side: str = "right"
    origin: float = 0.0
    power: float = 0.0
    rate: float = 0.0
    stretch: float = 1.0
    tail: float = 0.0
    frequency: float = 0.0

    @property
    def shaped(self) -> bool:
        return self.kind in ("shape", "log", "sinc")

    @property
    def exponential(self) -> bool:
        """Whether it is a mode: a solution of an equation with constant coefficients."""
        return (self.kind, self.power, self.stretch, self.tail) == ("shape", 0, 1, 0)

    @property
    def differential(self) -> bool:
        """Whether it is a polynomial times a mode, as in the kernel of constant coefficients."""
        whole = abs(self.power - round(self.power)) < _WHOLE and self.power > -_WHOLE
        plain = (self.origin, self.stretch, self.tail) == (0, 1, 0)
        return self.kind in ("shape", "local", "level") and whole and plain

    @property
    def free(self) -> list[str]:
        """The names of its fitted numbers."""
        names = RESTS if self.shaped else ["origin"]
        return [name for name in names if getattr(self, name) not in RESTS[name]]

    @property
    def columns(self) -> int:
        """How many amplitudes it has in each entry of G."""
        each = {"series": WAVES, "log": 2, "sinc": 1}.get(self.kind, 1 + (self.frequency != 0))
        return each * len(SIDES[self.side][0])

    def but(self, **changes: Any) -> "Term":
        return self._replace(**changes)

    def arms(self) -> list[tuple[int, Array]]:
        """The sign of s − origin on each side that it has, and what `SIDES` says of that side."""
        rows = zip((1, -1), SIDES[self.side], strict=True)
        return [(sign, np.array(row)) for sign, row in rows if any(row)]

    def values(self, r: Array, periodic: bool = False) -> Array:
        """The functions (len(r), ·) that its amplitudes multiply on one side, at r > 0."""
        if self.kind == "series":
            span = 1 + 2 * _PAD + (0 if periodic else abs(self.origin))
            waves = np.pi * np.arange(WAVES) / span
            sizes = (1 + (waves / self.rate) ** 2) ** (-self.power / 2)
            cosine = np.cos(np.pi * (r + _PAD) / span)
            return chebyshev.chebvander(cosine, WAVES - 1) * (
                self.tail * sizes / np.hypot.reduce(sizes)
            )
        values = self._envelope(r)
        # A mode's images are multiples of itself, but for a step's, which make a sawtooth.
        if periodic and self.shaped and not (self.exponential and (self.rate or self.frequency)):
            turns = np.exp(1j * self.frequency * _IMAGES) if self.frequency else 1.0
            images = np.einsum("ni,nic->nc", _WINDOW * turns, self._envelope(_FAR))
            values = values + chebyshev.chebvander(2 * r - 1, len(_NODES) - 1) @ (
                _TO_SERIES @ images
            )
        if not self.frequency:
            return values
        values = values * np.exp(1j * self.frequency * r)[:, None]
        return values.imag if self.kind == "sinc" else values.view(float)

    def _envelope(self, r: Array) -> Array:
        z = self.rate * r if self.stretch == 1 else (self.rate * r) ** self.stretch
        exponent = -np.log1p(self.tail * z) / self.tail if self.tail else -z
        if power := self.power - (self.kind == "sinc"):
            exponent = exponent + power * np.log(r)
        values = np.exp(np.clip(exponent, -_LARGEST, _LARGEST))[..., None]
        return (
            np.concatenate([values, values * np.log(r)[..., None]], -1)
            if self.kind == "log"
            else values
        )


def origins(terms: Sequence[Term]) -> list[float]:
    """With zero, which is always one."""
    return sorted({0.0, *(term.origin for term in terms)})


def infinite(terms: Sequence[Term]) -> bool:
    """Whether any has a power that is infinite at its origin."""
    return any(term.power < 0 for term in terms)


def split(terms: Sequence[Term], amplitudes: Array) -> list[Array]:
    """Each term's rows of the amplitudes."""
    return np.split(amplitudes, np.cumsum([term.columns for term in terms]))[:-1]


def to_table(terms: Sequence[Term]) -> Array:
    """(terms, 6): their numbers, in the order of `RESTS`."""
    return np.array([term[2:] for term in terms], float).reshape(len(terms), len(RESTS))


def from_table(kinds: Sequence[Sequence[Any]], table: Array) -> tuple[Term, ...]:
    """From each term's kind and side, and its row of numbers."""
    return tuple(
        Term(kind, side, *row) for (kind, side, *_), row in zip(kinds, table.tolist(), strict=True)
    )

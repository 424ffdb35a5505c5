"""How well an equation explains the pairs, beside their noise and the sampling of their forcing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.equation.coefficients import Equation
from greentoolbox.forms.equation.pairs import Bench
from greentoolbox.learn.noise import white_part
from greentoolbox.learn.weighting import Weighting

_CLEARLY = 0.3  # of the misfit's square, that a change must remove
_CRUDE, _DECISIVE = 0.02, 4.0  # above this misfit, only such a ratio tells two kinds apart
GENEROUS = 1.3  # the floor is known only this well


@dataclass(frozen=True, eq=False)
class Fitted:
    bench: Bench
    equation: Equation
    freedom: float

    @cached_property
    def responses(self) -> Array:
        return self.bench.responses(self.equation)

    @cached_property
    def floor(self) -> float:
        return self.bench.floor(self.equation)


@dataclass(frozen=True, eq=False)
class Judge:
    """Residuals are relative to the responses' variation, under the present weighting."""

    weighting: Weighting
    tolerance: float

    def review(self, fitted: Fitted) -> None:
        """Weigh the values for the noise that this equation's residual shows."""
        weighting = self.weighting
        weighting.floor = min(weighting.task.forcing.floor, GENEROUS * self.floor(fitted))
        weighting.review(fitted.responses)

    def square(self, fitted: Fitted) -> float:
        """The mean square residual of all the pairs."""
        square = np.nanmean(self.weighting.residuals(fitted.responses).squares)
        return float(square) if np.isfinite(fitted.responses).all() else np.inf

    def white(self, fitted: Fitted) -> float:
        """The part of `square` that is noise."""
        if self.weighting.noise:
            return self.square(fitted)
        task, residuals = self.weighting.task, self.weighting.residuals(fitted.responses)
        white = white_part(residuals.weights * residuals.values, task.x)
        return white if task.may_be_noise(np.sqrt(white), self.weighting.floor) else 0.0

    def floor(self, fitted: Fitted) -> float:
        """A residual below this is not worth removing."""
        return float(np.fmax(self.tolerance, fitted.floor))

    def satisfied(self, fitted: Fitted) -> bool:
        return self.square(fitted) < min(self.floor(fitted), _CRUDE) ** 2

    def better(self, new: Fitted, old: Fitted, clearly: float = _CLEARLY) -> bool:
        """It must remove a share of the misfit, and more noise than Schwarz's rule allows."""
        if not (gain := self.square(old) - self.square(new)) > 0:
            return False
        count, white = np.isfinite(self.weighting.task.u).sum(), self.white(new)
        chance = max(new.freedom - old.freedom, 1) * np.log(count) / 2 / count * white
        floor = min(self.floor(new), self.floor(old))
        return gain > chance + clearly * (self.square(old) - white + floor**2)

    def likeliest(self, tried: list[Fitted]) -> Fitted:
        """The simplest that no other clearly beats; or, if all are crude, the earliest."""
        closest = min(tried, key=self.square)
        if self.square(closest) > _CRUDE**2 and not self.weighting.noise:
            white = self.white(closest)
            limit = white + _DECISIVE**2 * (self.square(closest) - white)
            return next(fitted for fitted in tried if self.square(fitted) <= limit)
        best, *others = sorted(tried, key=lambda fitted: fitted.freedom)
        for other in others:
            best = other if self.better(other, best) else best
        return best

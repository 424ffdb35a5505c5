"""How a model on an interval is probed."""

import numpy as np

from greentoolbox.analysis.interval.equation import find_equation
from greentoolbox.analysis.interval.point_conditions import find_conditions
from greentoolbox.analysis.interval.singularities import find_singularities
from greentoolbox.analysis.probe import Probe, norm, ratio
from greentoolbox.analysis.results import Claim, Constraints, Equation, Singularities
from greentoolbox.analysis.verdicts import judge, verdict
from greentoolbox.model.model import Model

_POINTS = 96  # about as many as data usually have
_DRAWN = 400  # points of a curve in a figure
_SHIFTS = (11, 29, 47)  # coprime, so that a periodic medium does not pass for a uniform one


class IntervalProbe(Probe):
    quadrature_error = 1e-5  # Gauss panels are all but exact

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.points = self.at((np.arange(_POINTS) + 0.5) / _POINTS)
        self.drawn_points = self.at(np.linspace(0, 1, _DRAWN))

    def reflection(self) -> Claim:
        sample, middle = self.samples, self.place(float(self.at(0.5)))
        even, odd = (sample.changes(sample[::-1], sign) for sign in (1, -1))
        residual, plain = (ratio(norm(part), self.size) for part in (np.minimum(even, odd), even))
        statement = f"the kernel is {{}}symmetric under reflection about x = {middle}"
        if verdict(residual, self.error) and not verdict(plain, self.error):
            statement += ", up to sign"
        return judge(residual, self.error, statement)

    def shifts(self) -> list[float]:
        changes = (self.samples[:-shift].changes(self.samples[shift:]) for shift in _SHIFTS)
        return [ratio(norm(change), self.size) for change in changes]

    def conditions(self) -> Constraints:
        return find_conditions(self)

    def singularities(self) -> Singularities:
        return find_singularities(self)

    def equation(self, constraints: Constraints | None) -> Equation:
        return find_equation(self, constraints)

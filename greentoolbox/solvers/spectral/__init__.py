"""Solve differential equations on an interval, by an adaptive spectral method.

Subclass `ODE` and write down the equation and its conditions. `Field` is the type of the unknowns,
and `Condition` that of a condition. The solver uses Chebyshev series on pieces of the interval,
and splits the pieces until the solution is resolved.
"""

from greentoolbox.solvers.spectral.conditions import Condition
from greentoolbox.solvers.spectral.field import Field
from greentoolbox.solvers.spectral.ode import ODE

__all__ = ["ODE", "Condition", "Field"]

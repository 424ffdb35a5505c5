"""An adaptive piecewise Chebyshev solver for differential equations on an interval.

Subclass `ODE`. `Field` and `Condition` are the types that its methods take and return.
"""

from greentoolbox.solvers.spectral.conditions import Condition
from greentoolbox.solvers.spectral.field import Field
from greentoolbox.solvers.spectral.ode import ODE

__all__ = ["ODE", "Condition", "Field"]

"""Solve partial differential equations in 2D and 3D, by finite elements built on scikit-fem.

Subclass `Elliptic`, `Elasticity` or `Stokes`, and give it a `domain`. The result is an `Operator`
with `solve`, `green` and `homogeneous`, which `generate` and `run` take. The solver refines its own
mesh until two solutions agree.

On the boundary u is zero, unless the subclass defines one of these methods:

- `wall_conditions(self)` returns a list of `Dirichlet`, `Neumann`, `Robin` and `Periodic`. Each
  piece of the boundary takes the first one that applies to it.
- `boundary_value(self, x)` returns u at points x (n, d) of the rest of the boundary.
"""

from greentoolbox.solvers.fem.conditions import Dirichlet, Neumann, Periodic, Robin
from greentoolbox.solvers.fem.operators import Elasticity, Elliptic, Stokes

__all__ = ["Dirichlet", "Elasticity", "Elliptic", "Neumann", "Periodic", "Robin", "Stokes"]

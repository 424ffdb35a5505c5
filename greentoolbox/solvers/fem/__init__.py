"""Finite elements on triangles and tetrahedra, built on scikit-fem.

Subclass `Elliptic`, `Elasticity` or `Stokes` and give it a domain. The solver supplies responses, a
numerical Green's function, and forcing that the sample points resolve. `wall_conditions` may return
a list of `Dirichlet`, `Neumann`, `Robin` and `Periodic`.
"""

from greentoolbox.solvers.fem.conditions import Dirichlet, Neumann, Periodic, Robin
from greentoolbox.solvers.fem.operators import Elasticity, Elliptic, Stokes

__all__ = ["Dirichlet", "Elasticity", "Elliptic", "Neumann", "Periodic", "Robin", "Stokes"]

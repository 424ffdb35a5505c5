"""Finite elements on triangles and tetrahedra, built on scikit-fem.

Subclass `Elliptic` or `Stokes` and give it a domain. The solver supplies responses, a numerical
Green's function, and forcing that the sample points resolve.
"""

from greentoolbox.solvers.fem.operators import Elliptic, Stokes

__all__ = ["Elliptic", "Stokes"]

"""How finely the solver works on triangles, and on tetrahedra, which cost far more."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Budget:
    degree: int  # of the elements, unless the mesh is large
    vector_degree: int  # lower, since a velocity or a displacement has several components
    finer: tuple[tuple[int, int], ...]  # the refinements and added degrees to try next
    agreement: float  # between two solutions; the finer one's error is a few times less
    usual: int  # unknowns at which the degree starts to drop
    most: int  # unknowns that are ever factorised
    points: int  # sample points, about as many as the built-in domains have
    wavelength: float  # the forcing's shortest, in mean spacings of the sample points
    thinness: float  # the most that such a spacing may be, over volume / boundary
    dissect: bool  # whether nested dissection orders the unknowns better than minimum degree


# In 3D a refinement gives eight times the unknowns, so the degree rises instead. Half the sample
# points lie on the boundary there, so those inside are farther apart than the mean. The
# thinness puts four spacings across a strip, or across a square bar.
BUDGETS = {
    2: Budget(6, 5, ((1, 0), (2, 0)), 3e-3, 80_000, 400_000, 750, 2.9, 0.5, False),
    3: Budget(4, 3, ((0, 1), (0, 2)), 1e-2, 45_000, 80_000, 900, 3.3, 1.0, True),
}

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
    2: Budget(
        degree=6, vector_degree=5, finer=((1, 0), (2, 0)), agreement=3e-3, usual=80_000,
        most=400_000, points=750, wavelength=2.9, thinness=0.5, dissect=False,
    ),
    3: Budget(
        degree=4, vector_degree=3, finer=((0, 1), (0, 2)), agreement=1e-2, usual=45_000,
        most=80_000, points=900, wavelength=3.3, thinness=1.0, dissect=True,
    ),
}  # fmt: skip

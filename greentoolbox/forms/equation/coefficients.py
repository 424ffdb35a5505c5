"""An equation as a sum of terms, each a fixed matrix times a constant, a polynomial or a network.

Coordinates z are scaled so that the region's longest side is [−1, 1]. A *jet* is a function's value
and first derivatives, component fastest. The matrix of a term pairs the jet of a test function with
that of the solution.
"""

import itertools
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Literal

import numpy as np
from numpy.polynomial.legendre import legvander

from greentoolbox.arrays import Array
from greentoolbox.networks.rational import Network, pack_networks, unpack_networks

Place = Literal["scale", "inside", "wall", "gain", "local"]

HELD, FREE = 0.0, np.pi / 2
"""A wall has β = cot(angle), so that one number passes from held through Robin to free."""
GAP = 0.005  # a wall whose u would vanish within this of it is held, as near as a mesh can tell
INCOMPRESSIBLE = 1e5  # λ/μ that stands for ∇·u = 0: an error of 1e-5, and far from rounding's
SHORT = 2  # the degree of a polynomial that is worth writing down
_PUSHING = 0.95 * np.pi  # β = −6
_WIDEST = 20  # of the scale's logarithm: a wild trial must leave the system solvable
_PENALTY = 1e-8  # the angle of a held wall: u there is this much of its slope


@dataclass(frozen=True, eq=False)
class Term:
    """Term 0 is the scale, whose exponential multiplies the terms that are `scaled`.

    The terms "inside" and on a "wall" make up the operator. "gain" multiplies the forcing, and
    "local" passes it straight to the response.
    """

    place: Place
    matrix: Array
    rests: tuple[float, ...] = (0.0,)
    """The values that it may keep while it is not being fitted."""
    scaled: bool = False
    varies: bool = False
    """Whether it may depend on the position."""
    fixed: bool = False
    kept: bool = False
    """Whether it is fitted however little it does, unless noise hides it."""
    wall: int = 0


@dataclass(frozen=True, eq=False)
class Equation:
    terms: tuple[Term, ...]
    polynomials: Array
    """(terms, count): each term's coefficients of `legendre`."""
    active: Array
    """(terms, count): which of those are fitted."""
    networks: dict[int, Network] = field(default_factory=dict)
    """What some terms add to their polynomial, by the term's index."""

    @classmethod
    def at_rest(cls, terms: list[Term], dimension: int, degree: int) -> "Equation":
        """Nothing is fitted yet. The polynomials have room for this degree."""
        polynomials = np.zeros((len(terms), len(powers(dimension, degree))))
        polynomials[:, 0] = [term.rests[0] for term in terms]
        return cls(tuple(terms), polynomials, np.zeros(polynomials.shape, bool))

    def at(self, *places: Place) -> Array:
        """Which terms are in these places."""
        return np.array([term.place in places for term in self.terms])

    @property
    def angles(self) -> Array:
        return np.array([term.rests == (HELD, FREE) for term in self.terms])

    @property
    def held(self) -> Array:
        """Which terms are the angles of walls that are held."""
        return self.angles & (self.polynomials[:, 0] == HELD)

    def varying(self, index: int) -> bool:
        return index in self.networks or bool(self.polynomials[index, 1:].any())

    @property
    def uniform(self) -> bool:
        return not any(map(self.varying, range(len(self.terms))))

    def legendre(self, z: Array) -> Array:
        """Products of Legendre polynomials (len(z), count), by rising degree."""
        exponents = next(
            found
            for degree in itertools.count()
            if len(found := powers(z.shape[1], degree)) >= self.polynomials.shape[1]
        )
        table = legvander(z, exponents.max())
        return np.prod([table[:, axis, column] for axis, column in enumerate(exponents.T)], axis=0)

    def values(self, z: Array) -> Array:
        """Each term's factor (len(z), terms), or (1, terms) if none varies."""
        if self.uniform:
            values = self.polynomials[None, :, 0].copy()
        else:
            values = self.legendre(z) @ self.polynomials.T
        for index, network in self.networks.items():
            values[:, index] += network(z)[:, 0]
        values[:, 0] = np.exp(np.clip(values[:, 0], -_WIDEST, _WIDEST))
        values[:, [term.scaled for term in self.terms]] *= values[:, :1]
        return values

    def inside(self, z: Array, only_scaled: bool = False) -> Array:
        """The operator's matrix (len(z) or 1, test jet, jet)."""
        chosen = self.at("inside") & [term.scaled or not only_scaled for term in self.terms]
        return np.tensordot(self.values(z)[:, chosen], self.matrices(chosen), 1)

    def wall_factors(self, bulge: Array) -> tuple[Array, Array]:
        """What multiplies each term's matrix at some points on walls, and its derivative.

        A small angle is the gap to where u vanishes. On a curved wall that follows the `bulge`.
        """
        value, bulge = self.polynomials[:, 0], bulge[:, None] * self.angles
        angle = value + bulge * np.clip(value, -GAP, GAP)
        sine = np.where(self.angles, np.sin(angle) + _PENALTY, 1.0)
        beta = np.where(value == FREE, 0.0, np.cos(angle) / sine)
        slope = -(1 + bulge * (abs(value) < GAP)) / sine**2
        return np.where(self.angles, beta, value), np.where(self.angles, slope, 1.0)

    def on_walls(self, labels: Array, bulge: Array | None = None) -> Array:
        """The matrix (len(labels), ·, ·) on the walls with these numbers."""
        chosen, factors = self.at("wall"), self.wall_factors(0 * labels if bulge is None else bulge)
        own = labels[:, None] == np.array([term.wall for term in self.terms])
        return np.tensordot((own * factors[0])[:, chosen], self.matrices(chosen), 1)

    @property
    def gain(self) -> Array:
        return self._constant("gain")

    @property
    def local(self) -> Array | None:
        return self._constant("local") if self.polynomials[self.at("local")].any() else None

    def _constant(self, place: Place) -> Array:
        return np.tensordot(self.polynomials[self.at(place), 0], self.matrices(self.at(place)), 1)

    def matrices(self, chosen: Array) -> Array:
        return np.array([term.matrix for term in itertools.compress(self.terms, chosen)])

    @property
    def weights(self) -> Array:
        """All that is fitted: the active polynomials, and then the networks."""
        return np.r_[self.polynomials[self.active], *(n.weights for n in self.networks.values())]

    def with_weights(self, weights: Array) -> "Equation":
        sizes = [self.active.sum(), *(len(network.weights) for network in self.networks.values())]
        polynomials, (own, *parts) = self.polynomials.copy(), np.split(weights, np.cumsum(sizes))
        polynomials[self.active] = own
        # Past these ends a wall would push back so hard as to carry waves of its own.
        polynomials[self.angles, 0] = np.clip(polynomials[self.angles, 0], HELD, _PUSHING)
        networks = zip(self.networks.items(), parts, strict=False)
        return replace(
            self,
            polynomials=polynomials,
            networks={index: replace(network, weights=part) for (index, network), part in networks},
        )

    def to_arrays(self) -> tuple[dict[str, Any], dict[str, Array]]:
        sizes, arrays = pack_networks("equation.network", tuple(self.networks.values()))
        arrays |= {"equation.polynomials": self.polynomials, "equation.active": self.active}
        for place in {term.place for term in self.terms}:
            arrays[f"equation.{place}"] = self.matrices(self.at(place))
        terms = [{k: v for k, v in vars(term).items() if k != "matrix"} for term in self.terms]
        return {"terms": terms, "networks": sizes, "varying": list(self.networks)}, arrays

    @classmethod
    def from_arrays(cls, values: dict[str, Any], arrays: dict[str, Array]) -> "Equation":
        matrices = {t["place"]: list(arrays[f"equation.{t['place']}"]) for t in values["terms"]}
        terms = tuple(
            Term(
                **entry
                | {"rests": tuple(entry["rests"]), "matrix": matrices[entry["place"]].pop(0)}
            )
            for entry in values["terms"]
        )
        networks = unpack_networks("equation.network", values["networks"], arrays)
        varying = dict(zip(values["varying"], networks, strict=True))
        return cls(terms, arrays["equation.polynomials"], arrays["equation.active"], varying)


@cache
def powers(dimension: int, degree: int) -> Array:
    """The exponents (count, dimension) of all the monomials up to a degree, lowest first."""
    every = itertools.product(range(degree + 1), repeat=dimension)
    return np.array(sorted((p for p in every if sum(p) <= degree), key=sum))


def unit(rows: int, columns: int, row: int, column: int) -> Array:
    """The matrix with a single 1."""
    return np.outer(np.eye(rows)[row], np.eye(columns)[column])


@dataclass(frozen=True)
class Components:
    """The components of f and u. Complex ones are real parts followed by imaginary parts."""

    count: int
    complex_valued: bool

    @property
    def real(self) -> int:
        return self.count * (1 + self.complex_valued)

    def blocks(self, matrix: Array) -> list[Array]:
        """A real matrix as it acts on the components, and for complex ones i times it too."""
        if not self.complex_valued:
            return [matrix]
        return [np.kron(np.eye(2), matrix), np.kron([[0.0, -1.0], [1.0, 0.0]], matrix)]

    def entries(self) -> list[Array]:
        """A basis of all the maps between components."""
        n = self.count
        return [b for i, j in np.ndindex(n, n) for b in self.blocks(unit(n, n, i, j))]

    def natural(self, matrices: Array) -> Array:
        """Real maps (..., real, real) as (..., count, count), complex if the components are."""
        n = self.count
        real = matrices[..., :n, :n]
        return real + 1j * matrices[..., n:, :n] if self.complex_valued else real

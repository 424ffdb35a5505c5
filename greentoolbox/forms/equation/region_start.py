"""The equations on a region worth refining: a general one, and for a vector two special ones."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from greentoolbox.arrays import Array, Function
from greentoolbox.forms.equation import meshing
from greentoolbox.forms.equation.coefficients import (
    FREE,
    HELD,
    INCOMPRESSIBLE,
    Components,
    Equation,
    Term,
    unit,
)
from greentoolbox.forms.equation.elements import Elements
from greentoolbox.forms.equation.pairs import Grid, Loaded, Scaled
from greentoolbox.forms.equation.system import Scheme
from greentoolbox.forms.equation.walls import Walls, read_walls
from greentoolbox.forms.equation.weak_form import balanced
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.geometry.rim import facets_of
from greentoolbox.geometry.scattered import interpolant

# By dimension, of the polynomials that stand in for a network: about twenty of them.
_DEGREE = {1: 16, 2: 5, 3: 3}
_MODES, _CLEAN_MODES = 16, 6  # combinations of the pairs; and those that stand far above noise
_SMOOTHING = 1.1  # spacings: radial functions this narrow do not amplify the responses' noise
_RISE = 2.5  # the tests reach their full size within this fraction's inverse of the greatest depth
_DIRECTIONS = 40  # in which an equation is tested for being elliptic
_FEWEST = 150  # centres. More sensors get half as many, so that least squares smooths them
_SUSPECT = 0.05  # a start's error, beyond which its walls may have been misread
_SOLENOIDAL = 0.1  # ∇·u over ∇u, below which an incompressible equation is tried


def starts(data: Scaled) -> list[tuple[Grid, Equation, float]]:
    """Each with the relative error of its responses, the likeliest kind first."""
    return [(grid, unsure(equation), error) for grid, equation, error in _starts(data)][::-1]


def unsure(equation: Equation) -> Equation:
    """A wall that reads as free may leak, or be a held one that no sensor is near."""
    loose = equation.angles & (equation.polynomials[:, 0] == FREE)
    active = equation.active.copy()
    for index, term in enumerate(equation.terms):
        active[index, 0] |= term.kept or (loose[index] and not term.fixed)
    return replace(equation, active=active)


def smoothed(x: Array, u: Array) -> Function:
    """Responses between their sensors, without their noise amplified."""
    return interpolant(x, u, _SMOOTHING, max(len(x) // 2, _FEWEST))


def _starts(data: Scaled) -> Iterator[tuple[Grid, Equation, float]]:
    components, region = data.components, data.task.mesh
    mesh = meshing.training_mesh(
        Mesh(data.frame.place(region.points), region.cells), len(data.y), components.real
    )
    mix, u = data.leading(_MODES)
    parts = np.split(u[..., :_CLEAN_MODES], 1 + components.complex_valued, axis=1)
    labels, walls = read_walls(facets_of(mesh), data.x, np.concatenate(parts, axis=2), data.s)
    degrees = meshing.degrees(mesh, components.real, incompressible=False)
    width, (f, g) = data.task.forcing.smoothness, np.split(data.f[..., :_MODES], [len(data.y)])
    if data.task.forced and not data.task.point_loads:
        width = meshing.forcing_width(data.y, f)
    grid = Elements(mesh, labels, degrees, width)
    if len(g):
        grid = replace(grid, driven=walls.driven, wall_width=meshing.forcing_width(data.s, g))

    blank = laplacian(mesh.dimension, components, walls)
    scheme, f = grid.scheme(blank, data.y, fine=False), data.f @ mix
    loaded = data.loaded(scheme, grid, f)
    measured = smoothed(data.x, u)(scheme.nodes)
    tests = _tests(scheme, blank, measured)

    def start(equation: Equation, chosen: Array) -> tuple[Equation, float]:
        active = equation.active.copy()
        active[chosen, 0] = True
        equation = data.unforced(replace(equation, active=active))
        found = balanced(scheme, equation, tests, measured, loaded.load)[0]
        return loaded.matched(found, u) if elliptic(found, mesh) else (found, np.inf)

    c, free = components.real, ~np.array([term.fixed for term in blank.terms])
    gain = blank.at("gain") & (np.cumsum(blank.at("gain")) <= 1 + components.complex_valued)
    reaction = blank.at("inside") & [term.matrix[:c, :c].any() for term in blank.terms]
    twisted = [term.scaled and not _even(term.matrix, c) for term in blank.terms]
    every = blank.at("inside", "gain") & free & ~np.array(twisted)
    choices = (blank.at("gain"), blank.at("gain") | reaction, every)
    tried = [start(blank, chosen) for chosen in choices]
    if all(error > _SUSPECT for _, error in tried) and np.isfinite(tried[-1][1]):
        tried.append(reread(*tried[-1], loaded, u))
    yield grid, *min(tried, key=lambda entry: entry[1])
    if not data.vector:
        return

    solid = laplacian(mesh.dimension, components, walls, 1.0)
    dilatation = np.arange(len(solid.terms)) == 2
    choices = (gain, gain | dilatation, gain | dilatation | reaction)
    equation, error = min((start(solid, chosen) for chosen in choices), key=lambda entry: entry[1])
    equation.active[2, 0] = True
    yield grid, equation, error

    slopes = scheme.inside.trial.jets(measured[..., :_CLEAN_MODES])[:, c:]
    divergence = np.einsum(
        "qan,ab,qbn->", slopes, solid.terms[2].matrix[c:, c:], slopes, optimize=True
    )
    if -divergence < _SOLENOIDAL**2 * np.sum(slopes**2):
        grid = replace(grid, degrees=meshing.degrees(mesh, c, incompressible=True))
        fluid = laplacian(mesh.dimension, components, walls, INCOMPRESSIBLE)
        fluid.active[gain, 0], fluid.polynomials[np.argmax(gain), 0] = True, 1.0
        loaded = data.loaded(grid.scheme(fluid, data.y), grid, f)
        yield grid, *loaded.matched(data.unforced(fluid), u)


def reread(equation: Equation, error: float, loaded: Loaded, u: Array) -> tuple[Equation, float]:
    """Swap held and free on each wall where that helps. Refining seldom mends such a slip."""
    for index in np.flatnonzero(equation.angles):
        polynomials = equation.polynomials.copy()
        polynomials[index, 0] = HELD + FREE - polynomials[index, 0]
        other = replace(equation, polynomials=polynomials)
        if (found := loaded.matched(other, u))[1] < error:
            equation, error = found
    return equation, error


def elliptic(equation: Equation, mesh: Mesh) -> bool:
    """Whether the second derivatives act with one sign in every direction, at every node."""
    d, matrix = mesh.dimension, equation.inside(mesh.points)
    c = matrix.shape[1] // (d + 1)
    directions = np.random.default_rng(0).standard_normal((_DIRECTIONS, d))
    symbols = np.einsum(
        "mk,nkilj,ml->nmij", directions, matrix[:, c:, c:].reshape(-1, d, c, d, c), directions
    )
    return bool(np.isfinite(symbols).all() and (np.linalg.eigvals(symbols).real < 0).all())


def _even(matrix: Array, c: int) -> bool:
    """Whether a term stays the same when its two derivatives change places."""
    split = matrix.reshape(len(matrix) // c, c, -1, c)
    return np.array_equal(split, split.transpose(2, 1, 0, 3))


def laplacian(
    d: int, components: Components, walls: Walls, dilatation: float | None = None
) -> Equation:
    """∇²u = 0 or, given λ/μ, isotropic elasticity, with every other term at rest."""
    n, one = components.count, components.blocks(np.eye(components.count))[0]
    scalar = components.real == 1

    def second(shape: Array, block: Array) -> Array:
        return -np.kron(np.pad(shape, (1, 0)), block)

    def coupled(swapped: bool) -> Array:
        """∇·v ∇·u, or ∇v : ∇uᵀ."""
        pairs = itertools.product(range(n), repeat=2) if n == d else ()
        blocks = ((k, m, unit(n, n, *((m, k) if swapped else (k, m)))) for k, m in pairs)
        parts = (second(unit(d, d, k, m), components.blocks(b)[0]) for k, m, b in blocks)
        return sum(parts, 0 * second(np.eye(d), one))

    isotropic = second(np.eye(d), one) + (0 if dilatation is None else coupled(True))
    terms = [
        Term("scale", np.zeros((0, 0)), varies=True),
        Term("inside", isotropic, (1.0,), scaled=True, fixed=True),
        Term("inside", coupled(False), scaled=True, fixed=dilatation != 1.0),
    ]
    across = [unit(d, d, k, m) for k, m in itertools.combinations(range(d), 2)]
    stretches = [unit(d, d, k, k) - np.eye(d) / d for k in range(d - 1)]
    for i, j in np.ndindex(n, n):
        shapes = [*stretches, *(shape + shape.T for shape in across)]
        # A mixed derivative's odd part acts only through a wall's flux.
        shapes += [np.eye(d), *(shape - shape.T for shape in across)] if i != j else []
        for block in components.blocks(unit(n, n, i, j)):
            terms += [Term("inside", second(s, block), scaled=True, varies=scalar) for s in shapes]
            lower = (np.kron(unit(d + 1, d + 1, 0, k), block) for k in range(d + 1))
            terms += [
                Term("inside", m, varies=n == 1 or (i == j and not k)) for k, m in enumerate(lower)
            ]
    gains = [np.eye(n), *(unit(n, n, i, i) for i in range(1, n))]
    terms += [Term("gain", block) for matrix in gains for block in components.blocks(matrix)]
    for wall, i in np.ndindex(walls.held.shape):
        real, *imaginary = components.blocks(-unit(n, n, i, i))
        # A held wall that gives a little stands for the true one, which bulges past the facets.
        kept = bool(walls.held[wall, i] and walls.curved[wall])
        terms.append(Term("wall", real, (HELD, FREE), kept=kept, wall=wall))
        terms += [Term("wall", block, wall=wall) for block in imaginary]
    equation = Equation.at_rest(terms, d, _DEGREE[d])
    equation.polynomials[2, 0] = dilatation or 0.0
    equation.polynomials[equation.angles, 0] = np.where(walls.held.ravel(), HELD, FREE)
    return equation


def bubble(scheme: Scheme) -> Array:
    """At the nodes, a smooth function that is zero at the walls and about 1 inside."""
    depth = cKDTree(scheme.walls.points).query(scheme.nodes)[0]
    table = scheme.walls.trial
    depth[table.dofs[table.values[:, :, 0].any(axis=1)]] = 0
    return 1 - np.exp(-((_RISE * depth / depth.max()) ** 2))


def _tests(scheme: Scheme, equation: Equation, measured: Array) -> Array:
    """The responses and some polynomials, brought smoothly to zero at the walls."""
    c = measured.shape[1]
    polynomials = np.kron(equation.legendre(scheme.nodes), np.eye(c)).reshape(scheme.size, c, -1)
    tests = bubble(scheme)[:, None, None] * np.concatenate([measured, polynomials], axis=2)
    slopes = scheme.inside.test.jets(tests, "float32")[:, c:]
    return tests / np.sqrt(scheme.inside.weights @ np.sum(slopes**2, axis=1) + 1e-300)

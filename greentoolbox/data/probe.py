"""Making a dataset by calling the user's own solver."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from greentoolbox import registry
from greentoolbox.arrays import (
    Array,
    extent,
    natural_field,
    natural_points,
    point_text,
    whole_number,
)
from greentoolbox.data import axes, checks
from greentoolbox.data.dataset import Dataset
from greentoolbox.data.origin import Origin
from greentoolbox.data.random_forcing import random_fields
from greentoolbox.errors import InputError, SolverError
from greentoolbox.formats.limits import MAX_COMPONENTS, check_size
from greentoolbox.geometry.choice import geometry_of
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.problem.kernel import Kernel

# The shortest length scale, in spacings, by dimension. At 1.5 the points' Nyquist wave has e⁻¹¹ of
# the power. In 1D a fit would still find that forcing uncertain by 3% between the points.
_RESOLVED = (2.5, 1.5, 1.5)
_SAMPLES = 4000  # random points, which give the spacing to about a percent
_FEWEST = 2  # pairs that a dataset can hold
_SAME = 1e-9  # forcing of size 1 that another machine drew differs by rounding alone


class ProbeError(SolverError):
    """The solver failed on `forcing`. `data` holds the earlier pairs, if there are two or more."""

    data: Dataset | None = None
    forcing: Array | None = None


def probe(
    solve: Callable[[Array], ArrayLike],
    y: ArrayLike,
    x: ArrayLike | None = None,
    pairs: int = 100,
    seed: int = 0,
    *,
    inputs: int = 1,
    complex_valued: bool = False,
    kernel: str | Kernel | None = None,
    mesh: Mesh | None = None,
    resume: Dataset | None = None,
    progress: Callable[[str, float, float | None], None] | None = None,
) -> Dataset:
    """Make a dataset from your own solver, by calling it on random smooth forcings.

    Args:
        solve: A function from one forcing to its response. It is given an array (len(y),), or
            (len(y), inputs) for a system, and returns (len(x),) or (len(x), outputs).
        y: The points at which the solver takes its forcing: (m,) in 1D, and (m, d) in 2D and 3D.
        x: The points at which it gives the response, (n,) or (n, d), if they are not y.
        pairs: How many times to call it.
        seed: Fixes the random forcings.
        inputs: The number of components of the forcing.
        complex_valued: Whether to draw complex forcing. Responses may be complex without it.
        kernel: The covariance of the forcing: a `Kernel` or its name. The default is the squared
            exponential, with a length scale that the points y resolve.
        mesh: The region, if the points do not outline it.
        resume: The pairs of an earlier call with the same points and seed, which are not repeated.
        progress: Called as in `fit`, with the stage's name, the fraction done, and None.

    Returns:
        A `Dataset` with f (pairs, len(y)) and u (pairs, len(x)), and any components last.

    Raises:
        SolverError: If `solve` raises, or returns a wrong shape or NaN. The error's `forcing` is
            the f that did it, and its `data` holds the earlier pairs, to give as `resume`.
            A KeyboardInterrupt has `data` too.

    Examples:
        A crude solver of u′ = f:

        >>> y = np.linspace(0, 1, 101)
        >>> gt.probe(lambda f: np.cumsum(f) / 100, y, pairs=20)
        Dataset(x=(101,), y=(101,), f=(20, 101), u=(20, 101))
    """
    if not callable(solve):
        raise InputError(f"solve is a {type(solve).__name__}. Give a function from f to u.")
    pairs, inputs = whole_number(pairs, "pairs", _FEWEST), whole_number(inputs, "inputs", 1)
    rng = np.random.default_rng(whole_number(seed, "seed", 0))
    sources, sensors = _points(y, "y"), _points(y if x is None else x, "x")
    check_size(pairs, len(sensors), len(sources), inputs, 1)
    checks.check_points(sensors, sources, mesh)

    region = mesh or Mesh.from_points(sources)
    covariance = _kernel(kernel, region, sources)
    forcing = random_fields(covariance, region, pairs, inputs, complex_valued, rng)
    f = forcing(natural_points(sources))
    u = [] if resume is None else _kept(resume, sensors, f)

    def dataset() -> Dataset:
        return Dataset(sensors, sources, f[: len(u)], np.array(u), mesh=mesh)

    def so_far() -> Dataset | None:
        return dataset() if len(u) >= _FEWEST else None

    tell = progress or (lambda *_: None)
    try:
        while len(u) < pairs:
            tell("Calling the solver", len(u) / pairs, None)
            given = natural_field(f[len(u)])
            try:
                # Solvers often write their boundary values into the right-hand side.
                u.append(_checked(_call(solve, given.copy()), sensors, u))
            except ProbeError as error:
                error.data, error.forcing = so_far(), given
                error.args = (f"On {Origin().pair(len(u))} the solver {error} {_saved(len(u))}",)
                raise
            if len(u) == _FEWEST:
                # What no dataset can hold is refused before the long wait.
                check_size(pairs, len(sensors), len(sources), inputs, dataset().outputs)
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["data"] = so_far()
        raise
    tell("Calling the solver", 1.0, None)
    return dataset()


def _points(values: ArrayLike, name: str) -> Array:
    if axes.array(values, name).ndim > 2:
        raise InputError(
            f"{name} has shape {np.shape(values)}. List a grid's points as rows, with "
            "np.column_stack([X.ravel(), Y.ravel()]), and reshape f inside solve."
        )
    return axes.points(values, name)


def _kernel(given: str | Kernel | None, region: Mesh, y: Array) -> Kernel:
    """The kernel given, or one with the usual length scale, lengthened if y is too coarse."""
    if given is not None and given != "se":
        return registry.as_kernel(given)
    # On an even grid of spacing h, the mean square distance to the nearest point is d h² / 12.
    # On an uneven one, this h is that of the coarse parts.
    distances = KDTree(y).query(region.sample(_SAMPLES, np.random.default_rng(0)))[0]
    spacing = np.sqrt(12 * np.mean(distances**2) / region.dimension)
    resolved = _RESOLVED[region.dimension - 1] * spacing / extent(region.points)
    scale = max(resolved, geometry_of(region).length_scale(len(y)))
    return registry.kernel("se", length_scale=scale)


def _kept(data: Dataset, x: Array, f: Array) -> list[Array]:
    """The responses that `data` already has to the forcings f."""
    if not isinstance(data, Dataset):
        raise InputError(f"resume is a {type(data).__name__}. Give the error's data, a Dataset.")
    at, _, given, u = data.full()
    given, f = given[: len(f)], f[: len(given)]
    if not (np.array_equal(at, x) and given.shape == f.shape and abs(given - f).max() < _SAME):
        raise InputError(
            "The pairs to resume have other points or other forcing. Give the points, seed and "
            "options of the call that made them."
        )
    return list(u[: len(f)])


def _call(solve: Callable[[Array], ArrayLike], f: Array) -> Array:
    try:
        u = solve(f)
    except (Exception, SystemExit) as error:
        raise ProbeError(f"raised {error!r}.") from error
    try:
        return axes.array(u, "its result").copy()  # It may fill one array again and again.
    except InputError:
        found = "None" if u is None else f"a {type(u).__name__} that is no array of numbers"
        raise ProbeError(f"returned {found}. Return the response alone, at x.") from None


def _checked(u: Array, x: Array, earlier: list[Array]) -> Array:
    """One response as (len(x), outputs)."""
    if u.shape[:1] != (len(x),) or u.ndim > 2 or u[0].size > MAX_COMPONENTS:
        raise ProbeError(
            f"returned shape {u.shape}, and x has {len(x)} points. Return ({len(x)},), or "
            f"({len(x)}, k) for up to {MAX_COMPONENTS} components. Flatten a grid with "
            "ravel(), or give the response's own points as x."
        )
    u = u.reshape(len(x), -1)
    if earlier and u.shape != earlier[0].shape:
        raise ProbeError(
            f"returned {u.shape[1]} component(s), and {earlier[0].shape[1]} before. "
            "Return the same ones every time."
        )
    # A dataset would refuse larger values at the end, which would cost all the pairs.
    if (bad := ~(abs(u) < checks.LARGEST).all(axis=1)).any():
        place = point_text(x[bad.argmax()])
        raise ProbeError(
            f"returned NaN or overflowed at {bad.sum()} of {len(x)} points, first at "
            f"x = {place}. Check that its matrix is regular, and that its iteration converges."
        )
    return u


def _saved(count: int) -> str:
    kept = f", and `data` the {count} pairs before it, from which resume= goes on"
    return f"This error's `forcing` holds that f{kept * (count >= _FEWEST)}."

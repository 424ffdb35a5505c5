"""Making a dataset by solving an operator's equation for random forcing."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from greentoolbox import registry
from greentoolbox.arrays import Array, extent, natural_field, natural_points, whole_number
from greentoolbox.data.dataset import Dataset, Reference
from greentoolbox.data.random_forcing import default_kernel, random_fields, random_forcing
from greentoolbox.errors import InputError
from greentoolbox.formats.limits import memory
from greentoolbox.geometry.choice import geometry_of
from greentoolbox.problem.component import label
from greentoolbox.problem.kernel import Kernel
from greentoolbox.problem.operator import Operator, checked_responses, checked_sampling

_ON_WALL = 2e-3  # of the size: how far the built-in meshes' facets lie from their curved walls
_PAIRS = 100  # the paper's
_MAX_VALUES = 2 * 10**8  # 1.6 GB, which leaves a laptop room for the solver's copies
_SOLVER_VALUES = 1000  # a solver samples each forcing about this often, however few the points


def generate(
    operator: str | Operator,
    *,
    pairs: int | None = None,
    seed: int = 0,
    kernel: str | Kernel | None = None,
    length_scale: float | None = None,
    sensors: int | None = None,
    forcing_points: int | None = None,
    placement: str = "uniform",
    gap: tuple[float, float] | None = None,
    noise: float = 0.0,
    noise_form: str = "multiplicative",
    drive: str = "forcing",
) -> Dataset:
    """Simulate experiments on a known equation: draw random smooth forcings, and solve for each.

    Options left as None come from the operator's `sampling()`, or else have the defaults below.

    Args:
        operator: The equation: an `Operator`, or one of the names in `operators()`.
        pairs: How many forcings to solve for; by default 100.
        seed: Fixes all that is random. One seed gives the same forcing functions at any points and
            with any noise, provided that the covariance is the same.
        kernel: The covariance of the forcing: a `Kernel`, or one of the names in `kernels()`. The
            default is the squared exponential, "se".
        length_scale: The distance over which the forcing varies, as `Kernel` defines it. A shorter
            one shows finer detail of G, and needs more forcing points.
        sensors: How many points x the response is measured at. The default is 100 in 1D, and the
            nodes of the domain's mesh in 2D and 3D, where a number is met only roughly.
        forcing_points: How many points y the forcing is recorded at. The default is 200 in 1D, and
            otherwise as for the sensors.
        placement: "uniform" spaces the sensors evenly, and "random" scatters them.
        gap: Two numbers. Sensors whose first coordinate lies between them are left out.
        noise: The standard deviation of Gaussian noise on u, as a fraction: 0.05 is 5%.
        noise_form: What that is a fraction of: each value ("multiplicative"), or the standard
            deviation of all the responses ("additive").
        drive: What changes from pair to pair: the "forcing", the values of u on the "boundary", or
            "both". Random values g are added to u on the walls where the operator holds it.

    Returns:
        A `Dataset` with f (pairs, forcing points) and u (pairs, sensors), and a last axis of
            components for a system. It carries the operator's own kernel, to score a fit against.

    Examples:
        >>> gt.generate("laplace")
        Dataset(x=(100,), y=(200,), f=(100, 200), u=(100, 100))
        >>> gt.generate(gt.operator("helmholtz", k=10), pairs=30, sensors=40, noise=0.05)
        Dataset(x=(40,), y=(200,), f=(30, 200), u=(30, 40))
    """
    operator = registry.as_operator(operator)
    seed = whole_number(seed, "The seed", 0)
    _check_choice(placement, "placement", "uniform", "random")
    _check_choice(noise_form, "noise form", "multiplicative", "additive")
    _check_choice(drive, "drive", "forcing", "boundary", "both")
    if not isinstance(noise, Real) or not 0 <= noise < math.inf:
        raise InputError(f"The noise is {noise!r}. Give a fraction, such as 0.2 for 20%.")
    sampling = checked_sampling(operator)
    domain, grading = operator.domain, sampling.grading
    geometry = geometry_of(domain.mesh())
    pairs = _count("pairs", 1, pairs, sampling.pairs) or _PAIRS
    n = _count("sensors", 2, sensors, sampling.sensors, geometry.x_count)
    m = _count("forcing points", 2, forcing_points, sampling.forcing_points, geometry.y_count)
    _check_size(operator, pairs, n, m)

    forcing_rng, point_rng, noise_rng, wall_rng = np.random.default_rng(seed).spawn(4)
    x = geometry.place(n, point_rng if placement == "random" else None, grading, domain.nodes)
    x = natural_points(x if gap is None else _outside(x, gap))
    y = natural_points(geometry.place(m, None, grading, domain.nodes))
    chosen = _kernel(sampling.kernel or default_kernel(domain, len(y)), kernel, length_scale)
    forcing = random_forcing(operator, replace(sampling, kernel=chosen), pairs, forcing_rng)
    region, reference = domain.region(), Reference.of(operator, x)
    s, g = None if drive == "forcing" else _held(operator, y), None
    if drive == "boundary":  # G then has no scale to be scored on
        f = np.zeros((pairs, len(y), operator.inputs))
        u = np.reshape(operator.homogeneous(x), (1, len(x), -1))
        reference = Reference(homogeneous=reference.homogeneous)
    else:
        f, u = forcing(y), checked_responses(operator, forcing, x)
    if s is not None:
        values = random_fields(
            chosen, region, pairs, operator.outputs, operator.complex_valued, wall_rng
        )
        added = operator.boundary_responses(values, x)
        # Both parts of the responses are equally large, so that neither hides the other.
        size = np.std(u - u.mean(axis=0)) / np.std(added) or 1.0
        g, u = natural_field(size * values(s)), u + size * added
    f, u = natural_field(f), natural_field(_noisy(u, noise, noise_form, noise_rng))
    time = operator.time_axis
    return Dataset(x, y, f, u, mesh=region, reference=reference, time_axis=time, s=s, g=g)


def _held(operator: Operator, y: Array) -> Array:
    """The forcing's points that lie on walls where u can be imposed."""
    from greentoolbox.geometry.rim import facets_of

    facets = facets_of(operator.domain.mesh())
    gaps, on = facets.distances(y.reshape(len(y), -1))
    rim = y[on & (gaps < _ON_WALL * extent(facets.corners))]
    if not (held := operator.is_held(rim)).any():
        raise InputError(
            f"{label(operator)} has no wall on which its solver can impose values. Drive it by "
            "forcing, or give it the methods is_held and boundary_responses."
        )
    return rim[held]


def _check_choice(value: str, name: str, *choices: str) -> None:
    if value not in choices:
        raise InputError(
            f"The {name} is {value!r}. Choose {', '.join(choices[:-1])} or {choices[-1]}."
        )


def _check_size(operator: Operator, pairs: int, n: int | None, m: int | None) -> None:
    """Refuse too many values at n sensors and m forcing points, or else at the domain's nodes."""
    nodes = len(operator.domain.nodes())
    each = max((n or nodes) * operator.outputs + (m or nodes) * operator.inputs, _SOLVER_VALUES)
    if pairs * each > _MAX_VALUES:
        raise InputError(
            f"{pairs:,} pairs at these points would need {memory(8 * pairs * each)} or more, and "
            f"the limit is {memory(8 * _MAX_VALUES)}. Ask for fewer pairs or points."
        )


def _count(what: str, least: int, *choices: Any) -> int | None:
    """The first of the choices that was made."""
    count = next((choice for choice in choices if choice is not None), None)
    return None if count is None else whole_number(count, f"The number of {what}", least)


def _outside(x: Array, gap: tuple[float, float]) -> Array:
    try:
        low, high = map(float, gap)
    except (TypeError, ValueError):
        low = high = math.nan
    if not low < high:
        raise InputError(f"The gap is {gap!r}. Give two numbers, the lower first.")
    first = x[:, 0]
    kept = (first < low) | (first > high)
    if kept.all() or kept.sum() < 2:
        raise InputError(
            f"The gap [{low:g}, {high:g}] holds {(~kept).sum()} of the {len(x)} sensors in "
            f"[{first.min():g}, {first.max():g}]. It must hold some and leave two or more."
        )
    return x[kept]


def _kernel(kernel: Kernel, given: str | Kernel | None, length_scale: float | None) -> Kernel:
    # Naming the kernel that the operator uses anyway keeps the operator's length scale.
    if given is not None and given != kernel.name:
        kernel = registry.as_kernel(given)
    if length_scale is None:
        return kernel
    if not isinstance(length_scale, Real):
        raise InputError(f"The length scale is {length_scale!r}. Give a positive number.")
    return replace(kernel, length_scale=float(length_scale))


def _noisy(u: Array, level: float, form: str, rng: np.random.Generator) -> Array:
    if level == 0:
        return u
    draws = rng.standard_normal(u.shape)
    if np.iscomplexobj(u):
        draws = (draws + 1j * rng.standard_normal(u.shape)) / np.sqrt(2)
    return u + level * draws * (u if form == "multiplicative" else u.std())

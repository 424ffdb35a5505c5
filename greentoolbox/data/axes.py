"""Working out which axis of a user's array is which."""

from itertools import permutations, product

import numpy as np
from numpy.typing import ArrayLike

from greentoolbox.arrays import Array, numbers
from greentoolbox.errors import InputError
from greentoolbox.formats.limits import MAX_COMPONENTS, MAX_DIMENSION, check_array, check_size

Order = tuple[int, ...]
"""The axes of an array that hold its pairs, its points and its components."""

PAIRS_FIRST = (0, 1, 2)
POINTS_FIRST = (1, 0, 2)
_FEWEST_POINTS = 16  # on fewer, values in a random order can look smooth by chance
_ROUGH = 0.5  # halfway between the roughness of smooth values, 0, and of shuffled ones, 1
_CLEARLY = 5  # times smoother than any other reading: a wrong guess would pass in silence
_SAMPLE = 128  # points and pairs to measure roughness on, so that its cost is bounded


def array(values: ArrayLike, name: str) -> Array:
    """Numbers within the size limit, with masked entries as NaN."""
    if values is None:
        raise InputError(f"{name} is None. Give an array of numbers.")
    if isinstance(values, np.ndarray):
        check_array(name, values.shape)
        if values.dtype.kind in "mMV":
            raise InputError(f"{name} holds {values.dtype} values. Convert them to plain numbers.")
    converted = numbers(values, name)
    if converted.size == 0:
        raise InputError(f"{name} is empty. Give it at least one value.")
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, converted)
    return converted


def points(values: ArrayLike, name: str) -> Array:
    """Points as (n, d), from a vector, a row vector, (n, d) or (d, n)."""
    given = array(values, name)
    if given.ndim < 2 or given.shape[1:] == (1,) or (given.ndim == 2 and len(given) == 1):
        result = given.reshape(-1, 1)
    elif given.ndim == 2 and min(given.shape) <= MAX_DIMENSION:
        result = given if given.shape[1] <= MAX_DIMENSION else given.T
    else:
        raise InputError(
            f"{name} has shape {given.shape}. Give points as (n,) in 1D, or as (n, 2) or (n, 3) "
            "with one row a point. For a grid, give its axes."
        )
    if not np.isfinite(result).all():
        raise InputError(f"{name} holds NaN or infinity. Give finite coordinates.")
    if result.imag.any():
        raise InputError(f"{name} is complex. Give real coordinates, one column each.")
    return result.real


def single_field(values: ArrayLike, n: int, components: int, name: str) -> Array:
    """One function as (n, components), from either orientation."""
    given = array(values, name)
    if given.shape == (n, components) or (components == 1 and given.shape == (n,)):
        return given.reshape(n, components)
    if given.shape == (components, n):
        return given.T
    raise InputError(
        f"{name} has shape {given.shape}, but {n} points with {components} component(s) need "
        f"{(n, components)}. Correct it or leave it out."
    )


def fields(
    x: Array, y: Array, f: ArrayLike, u: ArrayLike, expected: Order = PAIRS_FIRST
) -> tuple[Array, Array]:
    """Views of f and u as (N, points, components).

    The `expected` order is taken if it fits. Another is taken only if nothing else fits, or if the
    smoothness of the values settles the matter.
    """
    f, u = array(f, "f"), array(u, "u")
    readings = [
        (of_f, of_u)
        for of_f, of_u in product(orders(f, len(y), "f", "y"), orders(u, len(x), "u", "x"))
        if len(arranged(f, of_f)) == len(arranged(u, of_u))
    ]
    wanted = "(pairs, points)" if expected == PAIRS_FIRST else "(points, pairs)"
    if not readings:
        raise InputError(
            f"f {f.shape} and u {u.shape} hold different numbers of pairs, for {len(y)} points in "
            f"y and {len(x)} in x. Give one response for each forcing, both as {wanted}."
        )
    as_expected = (expected, expected) in readings
    of_f, of_u = (expected, expected) if as_expected else readings[0]
    pairs, _, inputs = arranged(f, of_f).shape
    check_size(pairs, len(x), len(y), inputs, arranged(u, of_u).shape[2])

    def settle(values: Array, at: Array, name: str, options: set[Order]) -> Array:
        smooth = _smooth_order(values, at, options)
        if as_expected and smooth not in (None, expected):
            raise InputError(
                f"{name} has shape {values.shape} and looks transposed: it varies smoothly from "
                f"pair to pair and not from point to point. Give it as {wanted}. If it is right "
                "as it is, leave out one pair so that its shape shows which axis is which."
            )
        if as_expected:
            return arranged(values, expected)
        if smooth is None:
            raise InputError(
                f"Cannot tell which axis of {name}, of shape {values.shape}, counts the pairs. "
                f"Give both f and u as {wanted}, with any components last."
            )
        return arranged(values, smooth)

    if as_expected:
        readings = [r for r in readings if r[0][2] == r[1][2] == 2]
    f = settle(f, y, "f", {reading[0] for reading in readings})
    u = settle(u, x, "u", {reading[1] for reading in readings})
    if len(f) != len(u):
        raise InputError(f"Cannot match the pairs of f and u. Give both as {wanted}.")
    return f, u


def orders(values: Array, n: int, name: str, points_name: str) -> list[Order]:
    """Every way to read `values` as functions sampled at n points."""
    if not 1 <= values.ndim <= 3:
        raise InputError(
            f"{name} has shape {values.shape}. It needs an axis for pairs, one for points and, "
            "for a system, one for components; flatten a grid of points first."
        )
    shape = (*values.shape, 1, 1)[:3]
    candidates = permutations(range(3)) if values.ndim == 3 else (PAIRS_FIRST, POINTS_FIRST)
    fitting: list[Order] = [order for order in candidates if shape[order[1]] == n]
    if not fitting:
        raise InputError(
            f"{name} has shape {values.shape}, but {points_name} has {n} points. Give one value "
            "for each point: f is sampled at y, u at x, and g at s."
        )
    return [order for order in fitting if shape[order[2]] <= MAX_COMPONENTS] or fitting[:1]


def arranged(values: Array, order: Order) -> Array:
    """A view of `values` as (N, points, components)."""
    return values.reshape((*values.shape, 1, 1)[:3]).transpose(order)


def roughest(values: Array, candidates: set[int]) -> int | None:
    """Which of these axes the values clearly vary most along, if any."""
    if len(candidates) < 2:
        return min(candidates, default=None)
    part = values[(slice(_SAMPLE),) * values.ndim]
    with np.errstate(all="ignore"):
        steps = {k: np.nansum(abs(np.diff(part, axis=k)) ** 2) for k in candidates}
    *_, second, first = sorted(steps, key=steps.__getitem__)
    return first if steps[first] > _CLEARLY * steps[second] else None


def _smooth_order(values: Array, at: Array, options: set[Order]) -> Order | None:
    """The only option, or the only one in which neighbouring points have like values."""
    if len(options) == 1:
        return next(iter(options))
    if len(at) < _FEWEST_POINTS:
        return None
    ranked = sorted((_roughness(arranged(values, order), at), order) for order in options)
    (best, order), (second, _) = ranked[:2]
    return order if second > _ROUGH and best < second / _CLEARLY else None


def _roughness(values: Array, at: Array) -> float:
    """Near 0 for functions that the points resolve, and near 1 for values in a random order."""
    probes = np.arange(0, len(at), max(len(at) // _SAMPLE, 1))
    with np.errstate(all="ignore"):
        distances = np.linalg.norm(at[probes, None] - at, axis=2)
        distances[np.arange(len(probes)), probes] = np.inf
        # This removes the homogeneous solution, whichever of the two axes it varies along.
        change = np.diff(values[: _SAMPLE + 1], axis=0)
        count = np.isfinite(change).sum(axis=1, keepdims=True)
        change = change - np.nansum(change, axis=1, keepdims=True) / count
        here, beside = change[:, probes], change[:, distances.argmin(axis=1)]
        known = np.isfinite(here + beside)
        total = np.sum(abs(here[known]) ** 2 + abs(beside[known]) ** 2)
        return float(np.nan_to_num(np.sum(abs(here - beside)[known] ** 2) / total))

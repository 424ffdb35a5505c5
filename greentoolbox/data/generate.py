"""Making a dataset by solving an operator's equation for random forcing."""

import dataclasses
import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from greentoolbox import registry
from greentoolbox.arrays import Array, natural_field
from greentoolbox.data.dataset import Dataset, Reference
from greentoolbox.errors import InputError
from greentoolbox.problem.forcing import default_kernel, place, random_forcing
from greentoolbox.problem.kernel import Kernel
from greentoolbox.problem.operator import Operator, Sampling, checked_responses, checked_sampling

PLACEMENTS = ("uniform", "random")
NOISE_FORMS = ("multiplicative", "additive")
_PAIRS, _SENSORS, _FORCING_POINTS = 100, 100, 200
_MAX_VALUES = 2 * 10**8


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
) -> Dataset:
    """Solve `operator` for `pairs` random forcings, drawn from the covariance `kernel`.

    Options left as None come from the operator's `sampling()`. Responses are measured at `sensors`
    points, which `placement` spreads evenly or at random, less those whose first coordinate lies
    in `gap`. `noise` is a standard deviation: relative to each value if multiplicative, and to
    the standard deviation of all responses if additive. A seed gives the same forcing functions
    whatever the points and the noise.
    """
    operator = registry.as_operator(operator)
    _check_options(seed, placement, noise, noise_form)
    sampling = checked_sampling(operator)
    domain = operator.domain
    line = domain.dimension == 1
    pairs = _count("pairs", 1, pairs, sampling.pairs) or _PAIRS
    sensors = _count("sensors", 2, sensors, sampling.sensors, _SENSORS if line else None)
    forcing_points = _count(
        "forcing points",
        2,
        forcing_points,
        sampling.forcing_points,
        _FORCING_POINTS if line else None,
    )
    _check_size(pairs, (sensors or 1) * operator.outputs + (forcing_points or 1) * operator.inputs)

    forcing_rng, point_rng, noise_rng = np.random.default_rng(seed).spawn(3)
    x = place(domain, sensors, sampling.grading, point_rng if placement == "random" else None)
    y = place(domain, forcing_points, sampling.grading)
    _check_size(pairs, len(x) * operator.outputs + len(y) * operator.inputs)
    if gap is not None:
        x = _outside(x, gap)
    chosen = _kernel(kernel, length_scale, sampling, operator, len(y))
    forcing = random_forcing(
        operator, dataclasses.replace(sampling, kernel=chosen), pairs, forcing_rng
    )
    f = forcing(y)
    u = _noisy(checked_responses(operator, forcing, x), noise, noise_form, noise_rng)
    return Dataset(
        x=x,
        y=y,
        f=natural_field(f),
        u=natural_field(u),
        mesh=domain.region(),
        reference=Reference.of(operator, x),
    )


def _check_options(seed: int, placement: str, noise: float, noise_form: str) -> None:
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed is {seed!r}. Give a whole number, 0 or more.")
    if placement not in PLACEMENTS:
        raise InputError(f"The placement is {placement!r}. Choose {' or '.join(PLACEMENTS)}.")
    if not isinstance(noise, Real) or not 0 <= noise < math.inf:
        raise InputError(f"The noise is {noise!r}. Give a fraction, such as 0.2 for 20%.")
    if noise_form not in NOISE_FORMS:
        raise InputError(f"The noise form is {noise_form!r}. Choose {' or '.join(NOISE_FORMS)}.")


def _count(what: str, least: int, *choices: Any) -> int | None:
    """The first of the choices that was made."""
    count = next((choice for choice in choices if choice is not None), None)
    if count is not None and (not isinstance(count, Integral) or int(count) < least):
        raise InputError(f"The number of {what} is {count!r}. Give a whole number from {least} up.")
    return None if count is None else int(count)


def _check_size(pairs: int, values_per_pair: int) -> None:
    if pairs * max(values_per_pair, 1000) > _MAX_VALUES:
        needed = 8e-9 * pairs * max(values_per_pair, 1000)
        raise InputError(
            f"{pairs:,} pairs at these points would need {needed:,.1f} GB or more, and the limit "
            f"is {8e-9 * _MAX_VALUES:.1f} GB. Ask for fewer pairs or points."
        )


def _outside(x: Array, gap: tuple[float, float]) -> Array:
    try:
        low, high = map(float, gap)
    except (TypeError, ValueError):
        low = high = math.nan
    if not low < high:
        raise InputError(f"The gap is {gap!r}. Give two numbers, the lower first.")
    first = x if x.ndim == 1 else x[:, 0]
    kept = (first < low) | (first > high)
    if kept.all() or kept.sum() < 2:
        raise InputError(
            f"The gap [{low:g}, {high:g}] holds {(~kept).sum()} of the {len(x)} sensors in "
            f"[{first.min():g}, {first.max():g}]. It must hold some and leave two or more."
        )
    return x[kept]


def _kernel(
    given: str | Kernel | None,
    length_scale: float | None,
    sampling: Sampling,
    operator: Operator,
    points: int,
) -> Kernel:
    kernel = sampling.kernel or default_kernel(operator.domain, points)
    # Naming the kernel that the operator uses anyway keeps the operator's length scale.
    if given is not None and given != kernel.name:
        kernel = registry.as_kernel(given)
    if length_scale is None:
        return kernel
    if not isinstance(length_scale, Real):
        raise InputError(f"The length scale is {length_scale!r}. Give a positive number.")
    return dataclasses.replace(kernel, length_scale=float(length_scale))


def _noisy(u: Array, level: float, form: str, rng: np.random.Generator) -> Array:
    if level == 0:
        return u
    draws = rng.standard_normal(u.shape)
    if np.iscomplexobj(u):
        draws = (draws + 1j * rng.standard_normal(u.shape)) / np.sqrt(2)
    return u + level * draws * (u if form == "multiplicative" else u.std())

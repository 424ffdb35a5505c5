"""The datasets of a family, checked against one another."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real

import numpy as np

from greentoolbox.data.checks import box
from greentoolbox.data.dataset import Dataset
from greentoolbox.data.suspects import region_of
from greentoolbox.errors import InputError

_SAMPLES = 1000  # they give a share of a region to about a percent
_SHARED = 0.95  # of the largest region must lie in each other one: outlines fall a little short


def check_values(values: list[object]) -> None:
    for value in values:
        if isinstance(value, bool) or not isinstance(value, Real) or not np.isfinite(float(value)):
            raise InputError(f"{value!r} is no value of a parameter. Give finite numbers.")
        if values.count(value) > 1:
            raise InputError(
                f"The value {value:g} is repeated. Give each dataset its own, or join their pairs."
            )
    if len(values) < 2:
        raise InputError(
            f"A family needs datasets at two values or more, and has {len(values)}. "
            "Give more, or fit a single dataset without a parameter."
        )


def on_one_region(datasets: Mapping[float, Dataset]) -> dict[float, Dataset]:
    """All with the same mesh: the largest that any of them has or outlines."""
    (first, data), *others = datasets.items()
    for value, other in others:
        for (noun, ours), theirs in zip(_kind(data).items(), _kind(other).values(), strict=True):
            if ours != theirs:
                raise InputError(
                    f"The datasets at {first:g} and {value:g} differ in {noun}: {ours} and "
                    f"{theirs}. Give datasets of one experiment."
                )
    regions = {value: region_of(data) for value, data in datasets.items()}
    given = [value for value, data in datasets.items() if data.mesh] or list(regions)
    widest = max(regions, key=lambda value: regions[value].volume)
    mesh = max((regions[value] for value in given), key=lambda region: region.volume)
    places = regions[widest].sample(_SAMPLES, np.random.default_rng(0))
    for value, region in regions.items():
        if region.contains(places).mean() < _SHARED:
            raise InputError(
                f"The datasets at {widest:g} and {value:g} lie on different regions, within "
                f"{box(regions[widest].points)} and {box(region.points)}. Give datasets on one "
                "region, and its mesh if their points outline it poorly."
            )
    return {value: replace(data, mesh=mesh) for value, data in datasets.items()}


def _kind(data: Dataset) -> dict[str, object]:
    return {
        "dimension": data.dimension,
        "the components of f and u": (data.inputs, data.outputs),
        "being complex": np.iscomplexobj(data.f) or np.iscomplexobj(data.u),
        "having point loads": data.point_loads,
        "having boundary data": data.s is not None,
        "their time axis": data.time_axis,
    }

"""The largest data that training copes with."""

import math

from greentoolbox.errors import InputError

MAX_POINTS = 20_000  # the kernel at this many points by as many takes 3.2 GB
MAX_PAIRS = 10_000  # a matrix of pairs by pairs then takes 0.8 GB
MAX_VALUES = 50_000_000  # 0.4 GB an array, so that a few copies fit in a laptop's memory
MAX_DIMENSION = 3  # so a longer axis of an array cannot hold a point's coordinates
MAX_COMPONENTS = 4  # a flow in 3D with its pressure; the work grows as inputs × outputs
MAX_TEXT = 25 * MAX_VALUES  # a number at full precision and its delimiter take 25 bytes
_MAX_BYTES = 16 * MAX_VALUES  # as many complex numbers; this bounds text and records too


def memory(size: float) -> str:
    """A number of bytes in words."""
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 1):.0f} MB"


def check_array(name: str, shape: tuple[int, ...], itemsize: int = 8) -> None:
    """Refuse an array by its declared shape, before any of it is read."""
    count = math.prod(map(int, shape))
    if count > MAX_VALUES or count * itemsize > _MAX_BYTES:
        raise InputError(
            f"{name} holds {count:,} values, and the limit is {MAX_VALUES:,}. It alone would need "
            f"{memory(count * max(itemsize, 8))} of memory. Use fewer points or fewer pairs."
        )


def check_size(pairs: int, sensors: int, forcing_points: int, inputs: int, outputs: int) -> None:
    """Refuse a dataset that is past a limit."""
    rows, columns = sensors * outputs, forcing_points * inputs
    for count, limit, what, remedy in (
        (sensors, MAX_POINTS, "response points", "Keep a subset of them."),
        (forcing_points, MAX_POINTS, "forcing points", "Sample the forcing more coarsely."),
        (pairs, MAX_PAIRS, "pairs", "Keep a subset of them; a few hundred are usually enough."),
        (inputs, MAX_COMPONENTS, "components in f", "Vary fewer components at a time."),
        (outputs, MAX_COMPONENTS, "components in u", "Fit the components in groups."),
        (pairs * max(rows, columns), MAX_VALUES, "values in f or u", "Use fewer points or pairs."),
    ):
        if count > limit:
            needed = 8 * (2 * pairs * (rows + columns) + rows * columns)
            raise InputError(
                f"The data have {count:,} {what}, and the limit is {limit:,}. The data, a working "
                f"copy and the kernel at their points would need {memory(needed)} of memory. "
                + remedy
            )

"""The real parts and components of an array, each with its label."""

import numpy as np

from greentoolbox.analysis.wording import subscript
from greentoolbox.arrays import Array


def parts(values: Array) -> list[tuple[str, Array]]:
    """The real arrays that show `values`, each with a prefix for its label."""
    both = [("Re ", values.real), ("Im ", values.imag)]
    return both if np.iscomplexobj(values) else [("", values)]


def components(name: str, values: Array) -> list[tuple[str, Array]]:
    """The labelled real functions in values (n, components...)."""
    return [
        (prefix + name + subscript(*index), part)
        for index in np.ndindex(values.shape[1:])
        for prefix, part in parts(values[:, *index])
    ]

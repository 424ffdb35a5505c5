"""Guesses, from their sizes and names, at which variables are x, y, f and u."""

import math
from collections.abc import Iterator, Mapping
from itertools import product

from greentoolbox.data.use import sounds_like
from greentoolbox.formats.limits import MAX_COMPONENTS, MAX_DIMENSION
from greentoolbox.formats.variable import leaf

Shapes = Mapping[str, tuple[int, ...]]
Way = dict[str, str]

_TRIED = 20  # the largest variables that a suggestion is sought among, in up to 20⁴ ways


def suggestions(shapes: Shapes, known: Way, needs: str) -> list[Way]:
    """The best one or two ways to fill the roles, beside those `known`, so that the sizes agree."""

    def merit(way: Way) -> tuple[int, int]:
        hints = sum(sounds_like(role, leaf(name)) for role, name in way.items())
        return len(set(way.values())), hints

    tried = dict(sorted(shapes.items(), key=lambda item: -max(item[1]))[:_TRIED])
    x, y, f, u = ({known[k]: shapes[known[k]]} if known.get(k) in shapes else tried for k in "xyfu")
    ways = list(_on_grids(tried, f, u))
    if not ways and len(needs) == 1:
        ways = [{needs: name} for name in tried]
    elif not ways:
        ways = list(_at_points(_sampled(x, u), _sampled(y, f)))
    ways.sort(key=merit, reverse=True)
    return [way for way in ways[:2] if merit(way) == merit(ways[0])]


def _on_grids(others: Shapes, forcings: Shapes, responses: Shapes) -> Iterator[Way]:
    """Two fields of one size, with an array of their points or a vector for each axis."""
    lengths = {name: max(s) for name, s in others.items() if max(s) == math.prod(s)}
    for f, u in product(forcings, responses):
        sizes = _long_axes(forcings[f])
        if f == u or sizes != _long_axes(responses[u]) or len(sizes) not in (3, 4):
            continue
        for grid in (sizes[1:], sizes[:-1]):
            points = [name for name, shape in others.items() if shape == (*grid, len(grid))]
            axes = product(*([k for k in lengths if lengths[k] == n] for n in grid))
            # A square grid may have one vector for all its axes.
            names = max(axes, key=lambda names: len(set(names)), default=())
            if names:
                yield {"grid": ",".join(names), "f": f, "u": u}
            elif points:
                yield {"x": points[0], "y": points[0], "f": f, "u": u}
            if names or points:
                break


def _long_axes(shape: tuple[int, ...]) -> list[int]:
    return [size for size in shape if size > MAX_COMPONENTS]


def _sampled(points: Shapes, fields: Shapes) -> list[tuple[str, str, int]]:
    """Each choice of points and of a field that fits them, with its number of pairs."""
    found = []
    for at, field in product(points, fields):
        *coordinates, count = sorted(points[at])
        first, second, *components = (*fields[field], 1, 1)
        few = math.prod(coordinates) <= MAX_DIMENSION and max(components) <= MAX_COMPONENTS
        if at != field and few:
            sizes = {(first, second), (second, first)}
            found += [(at, field, pairs) for n, pairs in sizes if n == count and pairs > 1]
    return found


def _at_points(
    responses: list[tuple[str, str, int]], forcings: list[tuple[str, str, int]]
) -> Iterator[Way]:
    for (x, u, pairs), (y, f, same) in product(responses, forcings):
        if pairs == same and f not in (x, u) and u != y:
            yield {"x": x, "y": y, "f": f, "u": u}

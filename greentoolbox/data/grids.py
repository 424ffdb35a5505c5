"""Fields sampled on a grid, such as (N, nx, ny), as fields at a list of points."""

import math
from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data import axes
from greentoolbox.data.lookup import Lookup
from greentoolbox.data.use import flags
from greentoolbox.errors import InputError
from greentoolbox.formats.limits import MAX_COMPONENTS, MAX_DIMENSION, check_size
from greentoolbox.formats.variable import leaf
from greentoolbox.phrases import listing

_AXES = ("x y z", "x y t", "x1 x2 x3", "x y", "x1 x2", "x t")
_PATTERNS = ("NG", "NGC", "NCG", "GN", "GNC", "GCN")
"""The orders of the pairs, the grid and the components. The first two are the documented ones."""


@dataclass(frozen=True)
class _Layout:
    """`order` lists the grid's axes as the array has them."""

    pattern: str
    order: tuple[int, ...]

    @property
    def labels(self) -> list[str | int]:
        return [k for part in self.pattern for k in (self.order if part == "G" else [part])]

    @property
    def in_order(self) -> bool:
        return list(self.order) == sorted(self.order)

    def size(self, shape: tuple[int, ...], label: str) -> int:
        return shape[self.labels.index(label)] if label in self.labels else 1

    def flattened(self, values: Array) -> Array:
        """(N, points, components), with the grid's last axis fastest."""
        wanted = [k for k in ("N", *sorted(self.order), "C") if k in self.labels]
        moved = values.transpose([self.labels.index(label) for label in wanted])
        return moved.reshape(self.size(values.shape, "N"), -1, self.size(values.shape, "C"))

    def text(self, names: list[str]) -> str:
        words = {"N": "pairs", "C": "components", **{str(k): v for k, v in enumerate(names)}}
        return f"({', '.join(words[str(label)] for label in self.labels)})"


def read(
    lookup: Lookup, roles: str, dimension: int = MAX_DIMENSION
) -> tuple[Array, list[Array]] | None:
    """The grid's points and the fields (N, points, components), or None if there is no grid.

    Unless `use` names them, no more than `dimension` axes are looked for.
    """
    fields = [lookup.names(role) for role in roles]
    if not all(fields):
        return None
    # Several variables for one field are its components.
    shapes = [lookup.shape(names[0]) + (len(names),) * (len(names) > 1) for names in fields]
    given, alone = "grid" in lookup.use, roles == "f"  # New forcing may be a single function.
    most = min(max(map(len, shapes)) - (not alone), dimension)
    for names in [lookup.names("grid")] if given else _named_axes(lookup, most):
        sizes, as_axes = _sizes([lookup.shape(name) for name in names])
        options = [_layouts(shape, sizes, as_axes, alone) for shape in shapes]
        if all(options) and (given or alone or not _is_system(lookup, shapes, options)):
            count, pairs = math.prod(sizes), options[0][0].size(shapes[0], "N")
            check_size(pairs, count, count, 1, 1)
            return _assembled(lookup, names, as_axes, dict(zip(roles, options, strict=True)))
    if given:
        raise InputError(
            f"{listing(map(lookup.described, lookup.names('grid')))} are not the axes of "
            f"{listing(lookup.described(names[0]) for names in fields)}. Give two or three axes, "
            "and fields of shape (pairs, nx, ny[, nz][, components])."
        )
    return None


def at_points(points: Array, values: Array, name: str, expected: axes.Order) -> tuple[Array, Array]:
    """Flatten points (nx, ny[, nz], d) and their field. Anything else is returned as it is."""
    if points.ndim < 3 or points.shape[-1] != points.ndim - 1:
        return points, values
    layouts = _layouts(values.shape, points.shape[:-1], as_axes=False, alone=False)
    if not layouts:
        return points, values
    layout = _choose(values, layouts, name, ["nx", "ny", "nz"], expected == axes.POINTS_FIRST)
    return points.reshape(-1, points.shape[-1]), layout.flattened(values).transpose(expected)


def _named_axes(lookup: Lookup, most: int) -> list[list[str]]:
    choices = [roles.split() for roles in _AXES if len(roles.split()) <= most]
    found = [[lookup.names(role) for role in roles] for roles in choices]
    return [[n[0] for n in names] for names in found if all(len(n) == 1 for n in names)]


def _sizes(shapes: list[tuple[int, ...]]) -> tuple[tuple[int, ...], bool]:
    """The grid's shape, and whether it is given by axes rather than as `meshgrid` gives it."""
    if all(math.prod(shape) == max(shape, default=0) > 1 for shape in shapes):
        return tuple(map(max, shapes)), True
    whole = len(set(shapes)) == 1 and len(shapes[0]) == len(shapes)
    whole = whole and min(shapes[0]) > MAX_DIMENSION  # Otherwise they are lists of points.
    return (shapes[0] if whole else ()), False


def _layouts(
    shape: tuple[int, ...], sizes: tuple[int, ...], as_axes: bool, alone: bool
) -> list[_Layout]:
    """The ways to read an array. Its axes may also be reversed, or swapped as by `meshgrid`."""
    if len(sizes) not in (2, 3):
        return []
    plain = tuple(range(len(sizes)))
    orders = dict.fromkeys([plain, plain[::-1], (1, 0, *plain[2:])] if as_axes else [plain])
    found = []
    for pattern in _PATTERNS + ("G",) * alone:
        fitting = [
            layout
            for layout in (_Layout(pattern, order) for order in orders)
            if len(layout.labels) == len(shape)
            and layout.size(shape, "C") <= MAX_COMPONENTS
            and all(shape[layout.labels.index(k)] == size for k, size in enumerate(sizes))
        ]
        found += [layout for layout in fitting if layout.in_order] or fitting
    return found


def _is_system(lookup: Lookup, shapes: list[tuple[int, ...]], options: list[list[_Layout]]) -> bool:
    """Whether f and u are rather the components of a system on a line, with x and y its points."""
    x, y = lookup.names("x"), lookup.names("y")
    if not (x and y) or any(len(s) != 3 or s[2] > MAX_COMPONENTS for s in shapes):
        return False
    (f, u), sensors, points = shapes, math.prod(lookup.shape(x[0])), math.prod(lookup.shape(y[0]))
    if not any((f[k], u[k], f[1 - k]) == (points, sensors, u[1 - k]) for k in (0, 1)):
        return False
    few_pairs = all(layout.size(f, "N") <= MAX_COMPONENTS for layout in options[0])
    if few_pairs or {"x", "y"} <= set(lookup.use) or lookup.extra("dataset_format") is not None:
        return True
    raise InputError(
        f"f {f} and u {u} could be fields on the grid {x[0]} × {y[0]}, or the components of a "
        f"system in 1D. For the first give {flags({'grid': f'{x[0]},{y[0]}'})}, and for the "
        f"second {flags({'x': x[0], 'y': y[0]})}"
    )


def _assembled(
    lookup: Lookup, names: list[str], as_axes: bool, options: dict[str, list[_Layout]]
) -> tuple[Array, list[Array]]:
    coordinates = [lookup.read(name) for name in names]
    if as_axes:
        coordinates = [axis.ravel() for axis in coordinates]
    fields: dict[str, Array] = {}
    chosen = None
    # The responses are the smoother field, so they show best which axis counts the pairs.
    for role in reversed(options):
        values = lookup.require(role)
        if chosen not in options[role]:
            chosen = _choose(values, options[role], role, names, lookup.workspace.matlab)
        assert chosen is not None
        fields[role] = chosen.flattened(values)
        lookup.origin.sources[role] += f", as {chosen.text(names)}"
    if as_axes and chosen is not None:
        if "grid" not in lookup.use:
            _check_square(lookup, names, coordinates, chosen)
        coordinates = list(np.meshgrid(*coordinates, indexing="ij"))
    # `--use grid=y,x` says how the arrays are laid out, and x is still the first coordinate.
    letters = [leaf(name).lower() for name in names]
    usual = next((a.split() for a in _AXES if sorted(a.split()) == sorted(letters)), letters)
    order = [letters.index(k) for k in usual] if usual is not letters else range(len(names))
    lookup.origin.layout = "fields on a grid"
    lookup.origin.sources["grid"] = listing(lookup.described(names[k]) for k in order)
    points = np.column_stack([coordinates[k].ravel() for k in order])
    return axes.points(points, "The grid"), [fields[role] for role in options]


def _check_square(lookup: Lookup, names: list[str], ticks: list[Array], layout: _Layout) -> None:
    """With as many points on its first two axes, a grid's shape does not show which is which."""
    if len(ticks[0]) != len(ticks[1]) or not layout.in_order:
        return
    swapped = [names[1], names[0], *names[2:]]
    first, second = (flags({"grid": ",".join(order)}) for order in (names, swapped))
    same = np.array_equal(ticks[0], ticks[1])
    if not (same or layout.pattern.startswith("N")):
        raise InputError(
            f"The fields could be {layout.text(names)}, as ndgrid gives, or "
            f"{layout.text(swapped)}, as meshgrid gives. For the first give {first}, and for the "
            f"second {second}"
        )
    if not (same and layout.pattern.startswith("N")):
        lookup.origin.notes.append(
            f"The grid is square, and the fields were taken to be {layout.text(names)}. "
            f"If they are {layout.text(swapped)}, as meshgrid gives, give {second}."
        )


def _choose(
    values: Array, layouts: list[_Layout], name: str, names: list[str], matlab: bool
) -> _Layout:
    """Where the shape allows several layouts, the pairs lie along a clearly roughest axis."""
    if len(layouts) == 1:
        return layouts[0]
    along = {layout: layout.labels.index("N") for layout in layouts if "N" in layout.pattern}
    rough = axes.roughest(values, set(along.values()))
    left = [layout for layout in layouts if rough is None or along.get(layout) == rough]
    documented = layouts[0].pattern in _PATTERNS[:2] and layouts[0].in_order
    if documented and layouts[0] in left and (rough is not None or not matlab):
        return layouts[0]
    if len(left) == 1 and (matlab or not documented):
        return left[0]
    raise InputError(
        f"{name} has shape {values.shape}, which could be "
        f"{' or '.join(layout.text(names) for layout in layouts)}. Save it with the pairs first "
        "and the axes in order, leaving out one pair if its shape does not show which is which."
    )

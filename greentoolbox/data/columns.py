"""The CSV layout: one row a point, with its coordinates and then a column for each function.

Columns f3 and u3 are the third pair, and u3_2 is the second component of its response.
"""

import re
from collections import Counter

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.formats.table import Table, read_table

_FIELD = re.compile(r"([fu])_?(\d{0,9})(?:_(\d{1,9}))?")
_COORDINATE = re.compile(r"[xy][123]?|z")
_AXES = ("x", "y", "x y", "x y z", "x1", "x1 x2", "x1 x2 x3", "y1 y2", "y1 y2 y3")


def read(path: PathLike, example: str) -> Table:
    """A table in this layout."""
    table = read_table(
        path, lambda name: bool(_FIELD.fullmatch(name) or _COORDINATE.fullmatch(name)), example
    )
    name, count = Counter(table.names).most_common(1)[0]
    if count > 1:
        raise InputError(f"There are {count} columns named {name}. Give each its own name.")
    return table


def coordinates(table: Table) -> Array | None:
    """The points (rows, d), or None if the table has no coordinates."""
    names = sorted(name for name in table.names if _COORDINATE.fullmatch(name))
    if not names:
        return None
    if " ".join(names) not in _AXES:
        raise InputError(
            f"The columns {', '.join(names)} are not a set of coordinates. "
            "Name them x in 1D, x1, x2 in 2D and x1, x2, x3 in 3D."
        )
    points = table.values[:, [table.names.index(name) for name in names]]
    bad = ~np.isfinite(points).all(axis=1) | points.imag.any(axis=1)
    if bad.any():
        raise InputError(
            f"Line {table.lines[bad][0]} lacks a real, finite coordinate. "
            f"Every row is one point, and needs its {' and '.join(names)}."
        )
    return points.real


def field(table: Table, letter: str) -> tuple[list[int], Array]:
    """The numbers of the pairs, and their f or u as (N, rows, components)."""
    found: dict[tuple[int, int], int] = {}
    for column, name in enumerate(table.names):
        if (match := _FIELD.fullmatch(name)) and match[1] == letter:
            key = int(match[2] or 1), int(match[3] or 1)
            if found.setdefault(key, column) != column:
                raise InputError(f"{table.names[found[key]]} and {name} clash. Rename one column.")
    if not found:
        raise InputError(f"There is no {letter} column. Name them {letter}1, {letter}2 and so on.")
    pairs, components = (sorted(set(numbers)) for numbers in zip(*found, strict=True))
    for pair in pairs:
        for component in components:
            if (pair, component) not in found:
                raise InputError(
                    f"There is no column {letter}{pair}_{component}. "
                    "Give every pair the same components."
                )
    columns = [[found[pair, component] for component in components] for pair in pairs]
    values = table.values[:, columns].transpose(1, 0, 2)
    return pairs, values if np.nan_to_num(values.imag).any() else values.real


def forcing(table: Table) -> tuple[list[int], Array, Array]:
    """The numbers of the pairs, which rows are forcing points, and f on those rows."""
    pairs, f = field(table, "f")
    rows = np.asarray(~np.isnan(f).all(axis=(0, 2)))
    if not rows.any():
        raise InputError("The f columns are empty. Fill in the forcing.")
    bad = ~np.isfinite(f).all(axis=2) & rows
    if bad.any():
        row, pair = np.argwhere(bad.T)[0]
        raise InputError(
            f"Line {table.lines[row]} has no finite value for f{pairs[pair]}. "
            "Give all of a row's f cells, or none of them; only u may have missing values."
        )
    return pairs, rows, f[:, rows]


def read_pairs(path: PathLike) -> tuple[Array, Array, Array, Array]:
    """x, y, f and u. A row is a forcing point if it has f values, and a sensor if it has any u."""
    table = read(path, "x,f1,f2,u1,u2")
    points = coordinates(table)
    if points is None:
        raise InputError("There is no coordinate column. Name it x, or x1, x2, x3 in 2D and 3D.")
    forced, rows, f = forcing(table)
    measured, u = field(table, "u")
    if forced != measured:
        pair = min(set(forced) ^ set(measured))
        has, lacks = "fu" if pair in forced else "uf"
        raise InputError(f"There is a column {has}{pair} but no {lacks}{pair}. Add or remove one.")
    sensors = ~np.isnan(u).all(axis=(0, 2))
    if not sensors.any():
        raise InputError("The u columns are empty. Fill in the responses.")
    return points[sensors], points[rows], f, u[:, sensors]


def coordinate_names(letter: str, dimension: int) -> list[str]:
    return [letter + ending for ending in _endings(dimension)]


def _endings(count: int, separator: str = "") -> list[str]:
    """What tells the components of a point or a value apart: nothing, if there is only one."""
    return [""] if count == 1 else [f"{separator}{k + 1}" for k in range(count)]


def field_columns(
    letter: str, values: Array, numbers: list[int] | None = None
) -> tuple[list[str], Array]:
    """A field (N, n, components) as column names and an array (n, columns)."""
    pairs, n, components = values.shape
    endings = _endings(components, "_")
    names = [f"{letter}{k}{ending}" for k in numbers or range(1, pairs + 1) for ending in endings]
    return names, values.transpose(1, 0, 2).reshape(n, -1)

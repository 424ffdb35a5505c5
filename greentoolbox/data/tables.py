"""The pairs in a text file or a workbook, and which of a workbook's sheets hold them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from greentoolbox.arrays import Array
from greentoolbox.data.checks import with_blank_pairs
from greentoolbox.data.column_names import Header, is_known
from greentoolbox.data.columns import Samples, Sheet
from greentoolbox.data.origin import Origin
from greentoolbox.data.use import flags, refuse_roles
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.formats.table import Table, open_tables
from greentoolbox.phrases import listing


def read_pairs(path: PathLike, use: Mapping[str, str]) -> tuple[dict[str, Any], Origin, bool]:
    """x, y, f, u and any s and g, how they were found, and whether f holds point loads."""
    sheets, origin = read_sheets(path, use, "xfu", "x,f1,f2,u1,u2")
    f, u = sheets[0].samples("f"), sheets[-1].samples("u")
    order = _paired(f, u, "u", sheets[-1].header, "Add or remove one.")
    origin.pairs, origin.sensors = [u.names[k] for k in order], u.places
    responses = u.values[order]
    f = replace(f, values=with_blank_pairs(f.values, responses))
    sheets[0].check_forcing(f)
    assert f.points is not None and u.points is not None
    arrays = {"x": u.points, "y": f.points, "f": f.values, "u": responses}
    for sheet in (sheet for sheet in sheets if "g" in sheet.fields):
        arrays["s"], arrays["g"] = boundary_values(sheet, f)
    return arrays, origin, sheets[0].header.point_loads


def boundary_values(sheet: Sheet, f: Samples) -> tuple[Array, Array]:
    """s and g, with the pairs in the order of f."""
    g = sheet.samples("g")
    if g.points is None:
        raise InputError(
            "The table has boundary values g, but no coordinates. Give g on rows that hold the "
            "coordinates of points of the boundary."
        )
    remedy = (
        "Boundary data need g for every pair: add the column, with zeros if the boundary was not "
        "driven, or remove that pair. If g is not boundary data, rename its columns."
    )
    return g.points, g.values[_paired(f, g, "g", sheet.header, remedy)]


def _paired(f: Samples, other: Samples, letter: str, header: Header, remedy: str) -> list[int]:
    """Where each pair of f is among those of u or g, which must be the same pairs."""
    for has, lacks, role in (f, other, letter), (other, f, "f"):
        present = set(lacks.labels)
        for label, name in zip(has.labels, has.names, strict=True):
            if label not in present:
                raise InputError(
                    f"There is {name} but no {header.use.get(role, role)}{label} to go with it. "
                    f"{remedy} {header.holdings()}"
                )
    return [other.labels.index(label) for label in f.labels]


def read_sheets(
    path: PathLike, use: Mapping[str, str], needs: str, example: str
) -> tuple[list[Sheet], Origin]:
    """The table that has the roles in `needs`, or a workbook's two sheets with f and with u."""
    refuse_roles(use, ["grid"], "a table")
    origin = Origin()
    with open_tables(path, partial(is_known, use=use)) as tables:
        if not tables:
            raise InputError(
                f"No header row was found. The table must start with names such as: {example}"
            )
        chosen = _choose(tables, use, needs)
        roles = [needs] if len(chosen) == 1 else ["xf", "xu"]
        sheets = [Sheet(t, use, r, example, origin) for t, r in zip(chosen, roles, strict=True)]
    if chosen[0].sheet is not None:
        origin.sources["sheet"] = listing(str(table.sheet) for table in chosen)
        origin.unused += [f"sheet {table.sheet}" for table in tables if table not in chosen]
    return sheets, origin


def _choose(tables: list[Table], use: Mapping[str, str], needs: str) -> list[Table]:
    if tables[0].sheet is None:
        refuse_roles(use, ["sheet"], "a text file")
        return tables
    titles = listing(repr(table.sheet) for table in tables)
    if "sheet" in use:
        wanted = [use["sheet"].lower(), *use["sheet"].lower().split(",")]
        tables = [table for table in tables if str(table.sheet).lower() in wanted]
        if not tables:
            raise InputError(f"No sheet {use['sheet']!r} holds a table. Choose from {titles}.")

    def has(table: Table, role: str) -> bool:
        others = {k: v for k, v in use.items() if k == role}
        try:
            header = Header(table.header, others)
            return bool(header.coordinates() if role == "x" else header.field(role))
        except InputError:
            return role not in use  # It has such columns, and reading them will name their fault.

    fields = needs.lstrip("x") or "x"
    holding = {role: [table for table in tables if has(table, role)] for role in fields}
    whole = [table for table in tables if all(table in found for found in holding.values())]
    if not whole and all(len(found) == 1 for found in holding.values()):
        return [found[0] for found in holding.values()]
    if len(candidates := whole or tables) > 1:
        choices = " or ".join(flags({"sheet": str(table.sheet)}) for table in candidates[:2])
        contents = " ".join(
            f"In {t.sheet!r}: {Header(t.header, {}).holdings()}" for t in candidates
        )
        raise InputError(
            f"The sheets {listing(repr(table.sheet) for table in candidates)} could each hold the "
            f"data. {'' if whole else contents + ' '}Choose one, as with {choices}"
        )
    return candidates

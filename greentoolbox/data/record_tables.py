"""Records in a text file or a workbook: a row for each sample, and a column for each channel."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime, time
from fnmatch import fnmatchcase

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data.record_names import USUAL, Found, choose, in_order, missing
from greentoolbox.data.use import refuse_roles
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.formats.table import Cells, Table, open_tables, plain_name
from greentoolbox.phrases import listing

_ROLES = ("t", "f", "u", "record")
_SECONDS = {
    r"ns|nsec|nanoseconds?": 1e-9,
    r"[uµμ]s|[uµμ]sec|microseconds?": 1e-6,
    r"ms|msec|millis|milliseconds?": 1e-3,
    r"mins?|minutes?": 60.0,
    r"h|hrs?|hours?": 3600.0,
    r"d|days?": 86400.0,
}


def find(path: PathLike, use: Mapping[str, str], needs: str, timed: bool) -> Found:
    """Each sheet that has the columns holds a record, or several if a column labels them."""
    refuse_roles(use, ("dt", "rate", "period"), "a table")
    patterns = [
        name.strip().lower() for value in use.values() for name in (value, *value.split(","))
    ]

    def known(cell: str) -> bool:
        names = cell.strip().lower(), plain_name(cell).lower()
        usual = any(re.fullmatch(USUAL[role], names[1]) for role in _ROLES)
        return usual or any(n == p or fnmatchcase(n, p) for n in names for p in patterns if n)

    found = Found()
    with open_tables(path, known) as tables:
        if not tables:
            raise InputError(
                "No header row was found. The table must start with names such as: t,f,u"
            )
        chosen = _sheets(tables, use, needs)
        for table in chosen:
            _read(table, _columns(table, use, needs), timed, found)
    if chosen[0].sheet is not None:
        found.origin.sources["sheet"] = listing(str(table.sheet) for table in chosen)
        found.origin.unused += [f"sheet {table.sheet}" for table in tables if table not in chosen]
    found.origin.layout = "a table with a row for each sample"
    return found


def _sheets(tables: list[Table], use: Mapping[str, str], needs: str) -> list[Table]:
    if tables[0].sheet is None:
        refuse_roles(use, ["sheet"], "a text file")
        return tables
    titles = [str(table.sheet) for table in tables]
    if "sheet" in use:
        return [tables[titles.index(n)] for m in choose("sheet", titles, use, str) for n in m]
    suitable = []
    for table in tables:
        with suppress(InputError):
            _columns(table, use, needs)
            suitable.append(table)
    if len(suitable) > 1:
        raise InputError(
            f"The sheets {listing(repr(table.sheet) for table in suitable)} could each hold a "
            "record. Choose with --use sheet=NAME; commas or * take several."
        )
    return suitable or tables[:1]


def _columns(table: Table, use: Mapping[str, str], needs: str) -> dict[str, list[int]]:
    header, result = table.header, {}
    for role in ("t", "record", *needs):
        names = [name for match in choose(role, header, use, plain_name) for name in match]
        plain = [plain_name(name).lower() for name in names]
        if len(set(names if role in use else plain)) < len(names) or (
            len(names) > 1 and role not in needs
        ):
            raise InputError(
                f"{listing(names)} could each be {role}. Give each column its own name, or choose "
                f"with --use {role}=NAME."
            )
        result[role] = [header.index(n) for n in (names if role in use else in_order(names))]
    if absent := [role for role in needs if not result[role]]:
        raise missing(absent, needs, f"the columns {listing(header)}")
    if both := set(result["f"]) & set(result.get("u", ())):
        raise InputError(f"{header[min(both)]} is both f and u. Name different columns for them.")
    return result


def _read(table: Table, columns: dict[str, list[int]], timed: bool, found: Found) -> None:
    stamps, values = columns["t"] * timed, columns["f"] + columns.get("u", [])
    try:
        cells = table.read(stamps + values, columns["record"])
        times = [cells.numbers[k].real * _unit(table.header[k]) for k in stamps]
    except InputError as error:
        cells = table.read(values, columns["record"] + stamps)
        try:
            times = [_clock(cells.texts[k]) for k in stamps]
        except ValueError:
            raise InputError(
                f"{error} Dates must be like 2024-01-31 23:59:58.5; or give --dt."
            ) from None
    for rows in _records(cells, columns["record"]):
        for role, records in (("f", found.f), ("u", found.u)):
            if role in columns:
                records.append(np.column_stack([cells.numbers[k][rows] for k in columns[role]]))
        found.t += [t[rows] for t in times]
        found.places.append(lambda n, lines=cells.lines[rows]: table.place(lines[n]))  # type: ignore[misc]
    used = [k for chosen in columns.values() for k in chosen]
    found.origin.sources |= {
        r: listing(table.header[k] for k in c) for r, c in columns.items() if c
    }
    found.origin.unused += [name for k, name in enumerate(table.header) if name and k not in used]


def _records(cells: Cells, label: list[int]) -> list[Array]:
    """The rows of each record, in the order in which the records first appear."""
    if not label:
        return [np.arange(len(cells.lines))]
    rows: dict[str, list[int]] = {}
    latest = ""
    for k, text in enumerate(cells.texts[label[0]]):
        rows.setdefault(latest := text or latest, []).append(k)
    return [np.array(some) for some in rows.values()]


def _unit(name: str) -> float:
    """The seconds in the unit of a column such as "t (ms)" or "time_ms"."""
    unit = re.search(r"[(\[/_]\s*(\w+)\s*[)\]]?$", name)
    word = unit[1].lower() if unit else ""
    return next((size for words, size in _SECONDS.items() if re.fullmatch(words, word)), 1.0)


def _clock(texts: Sequence[str]) -> Array:
    """Seconds from the first of some dates, or times of day, in ISO 8601."""
    try:
        moments = [datetime.fromisoformat(text) for text in texts]
    except ValueError:
        if ":" not in texts[0]:
            raise
        moments = [datetime.combine(datetime.min, time.fromisoformat(text)) for text in texts]
    if len({moment.tzinfo is None for moment in moments}) > 1:
        raise ValueError("only some have a time zone")
    return np.array([(moment - moments[0]).total_seconds() for moment in moments])

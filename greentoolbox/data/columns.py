"""Pairs in a table. In wide form a row is a point; in long form it is a point of one pair."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data import sensors
from greentoolbox.data.column_names import Header, Key, is_known
from greentoolbox.data.origin import Origin
from greentoolbox.data.use import flags, listing, refuse_roles
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.formats.table import Table, open_tables

_NEARLY_ALL = 0.75  # halfway between a sensor at every other forcing point and one at each


@dataclass(frozen=True, eq=False)
class Samples:
    """f or u (N, n, components), with each pair's label and name, and each point's first row."""

    labels: list[str]
    names: list[str]
    points: Array | None
    values: Array
    places: list[str]


def read_pairs(path: PathLike, use: Mapping[str, str]) -> tuple[tuple[Array, ...], Origin, bool]:
    """x, y, f and u, how they were found, and whether f holds point loads."""
    sheets, origin = read_sheets(path, use, "xfu", "x,f1,f2,u1,u2")
    f, u = sheets[0].samples("f"), sheets[-1].samples("u")
    if set(f.labels) != set(u.labels):
        has, other, lacks = (f, u, "u") if set(f.labels) - set(u.labels) else (u, f, "f")
        k = next(k for k, label in enumerate(has.labels) if label not in other.labels)
        raise InputError(
            f"There is {has.names[k]} but no {use.get(lacks, lacks)}{has.labels[k]} to go with it. "
            f"Add or remove one. {sheets[-1].header.holdings()}"
        )
    order = [u.labels.index(label) for label in f.labels]
    origin.pairs, origin.sensors = [u.names[k] for k in order], u.places
    assert f.points is not None and u.points is not None
    return (u.points, f.points, f.values, u.values[order]), origin, sheets[0].header.point_loads


def read_sheets(
    path: PathLike, use: Mapping[str, str], needs: str, example: str
) -> tuple[list["Sheet"], Origin]:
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


class Sheet:
    """A table with its columns' roles settled and its numbers read."""

    def __init__(
        self, table: Table, use: Mapping[str, str], needs: str, example: str, origin: Origin
    ) -> None:
        self._table, self.header = table, Header(table.header, use)
        header = self.header
        self.fields = {letter: found for letter in "fu" if (found := header.field(letter))}
        x = header.coordinates()
        if absent := [role for role in needs if not (x if role == "x" else role in self.fields)]:
            known = [*x, *(k for found in self.fields.values() for k in found.values())]
            raise header.missing(absent, known, example)
        self._at = {"u": x, "f": header.given("y") or x}
        time = [k for k in header.time() if k not in x and "y" not in use]
        self._cells = table.read(self._numeric(), [*header.pair_columns(), *time])
        self._pair: int | None = None
        if self.fields and x:
            self._settle(time)
        self._describe(origin)

    @property
    def lines(self) -> Array:
        return self._cells.lines

    def place(self, row: int | np.integer) -> str:
        return self._table.place(self.lines[row])

    def rows(self, letter: str) -> Array:
        """Which rows have any value of f, or of u."""
        return np.asarray(~np.isnan(self._columns(self.fields[letter].values())).all(axis=1))

    def points(self, letter: str, rows: Array | None = None) -> Array | None:
        """The points (n, d) of f or u on some rows, or None if the table has no coordinates."""
        if not (columns := self._at[letter]):
            return None
        points = self._columns(columns)
        rows = np.ones(len(points), bool) if rows is None else rows
        bad = rows & (~np.isfinite(points).all(axis=1) | points.imag.any(axis=1))
        if bad.any():
            names = [self.header.name(k) for k in columns]
            hint = ""
            if len(names) == 2 and "x" not in self.header.use:
                apart = flags({"x": names[0], "y": names[1]})
                hint = f" If these are the sensors and the forcing points, give {apart}"
            raise InputError(
                f"{self.place(bad.argmax()).capitalize()} lacks a real, finite coordinate. "
                f"Every row is one point, and needs its {' and '.join(names)}.{hint}"
            )
        return points[rows].real

    def samples(self, letter: str) -> Samples:
        """f or u, at the points where any pair has it. Only u may have missing values."""
        rows = self.rows(letter)
        if not rows.any():
            meaning = "forcing" if letter == "f" else "responses"
            raise InputError(f"The {letter} columns are empty. Fill in the {meaning}.")
        if letter == "u":
            rows[self._empty_sensors(rows)] = True
        samples = self._wide(letter, rows) if self._pair is None else self._long(letter, rows)
        bad = ~np.isfinite(samples.values).all(axis=2)
        if letter == "f" and bad.any():
            point, pair = np.argwhere(bad.T)[0]
            place, name = samples.places[point], samples.names[pair]
            raise InputError(
                f"{place.capitalize()} has no finite value for {name}. Give all of a row's f "
                "cells, or none of them; only u may have missing values."
                if self._pair is None
                else f"There is no finite f for {name} at the point of {place}. Give every "
                "pair's forcing at the same points; only the sensors may differ."
            )
        return samples

    def _empty_sensors(self, measured: Array) -> Array:
        """A row for each point where u was to be measured and never was.

        A row with f alone is only a forcing point, unless nearly all the others have u too.
        """
        points = self._columns(self._at["u"]).real
        forced = self.rows("f") if "f" in self.fields else np.zeros_like(measured)
        shared = (forced & measured).sum() > _NEARLY_ALL * forced.sum()
        empty = ~measured & (~forced | shared) & np.isfinite(points).all(axis=1)
        rows = np.r_[np.flatnonzero(measured), np.flatnonzero(empty)]
        first = rows[np.unique(points[rows] + 0.0, axis=0, return_index=True)[1]]
        return first[empty[first]]

    def _wide(self, letter: str, rows: Array) -> Samples:
        found = self.fields[letter]
        pairs = _in_order(pair for pair, _ in found)
        components = sorted({component for _, component in found})
        keys: list[Key] = [(pair, component) for pair in pairs for component in components]
        for pair, component in keys:
            if (pair, component) not in found:
                raise InputError(
                    f"There is no column {self.header.use.get(letter, letter)}{pair}_{component}. "
                    "Give every pair the same components."
                )
        values = self._columns(found[key] for key in keys)[rows]
        values = values.reshape(len(values), len(pairs), -1).transpose(1, 0, 2)
        names = [f"column {self.header.cells[found[pair, components[0]]]}" for pair in pairs]
        places = [self.place(row) for row in np.flatnonzero(rows)]
        return Samples(pairs, names, self.points(letter, rows), values, places)

    def _long(self, letter: str, rows: Array) -> Samples:
        assert self._pair is not None
        column, texts = self.header.name(self._pair), self._cells.texts[self._pair]
        kept = np.flatnonzero(rows)
        if blank := [row for row in kept if not texts[row]]:
            raise InputError(
                f"{self.place(blank[0]).capitalize()} has no {column}. Fill it in on every row."
            )
        labels = _in_order(filter(None, texts))
        number = {label: k for k, label in enumerate(labels)}
        found, points = self.fields[letter], self.points(letter, rows)
        assert points is not None
        order = _in_order(pair for pair, _ in found)
        columns = [found[key] for key in sorted(found, key=lambda k: (order.index(k[0]), k[1]))]
        first, values = sensors.gather(
            np.array([number[texts[row]] for row in kept]),
            points,
            self._columns(columns)[rows],
            len(labels),
            lambda k: self.place(kept[k]),
        )
        names = [f"{column} {label}" for label in labels]
        return Samples(labels, names, points[first], values, [self.place(k) for k in kept[first]])

    def _numeric(self) -> list[int]:
        fields = [k for found in self.fields.values() for k in found.values()]
        return list(dict.fromkeys([*self._at["u"], *self._at["f"], *fields]))

    def _columns(self, columns: Iterable[int]) -> Array:
        values = np.column_stack([self._cells.numbers[k] for k in columns])
        return values if np.nan_to_num(values.imag).any() else values.real

    def _settle(self, time: list[int]) -> None:
        """Decide which column, if any, tells the pairs apart, and whether t is a coordinate."""
        header, letter = self.header, min(self.fields)
        rows = self.rows(letter)
        if not rows.any():
            return
        points = list(np.nan_to_num(self._columns(self._at[letter]).real[rows]).T)
        text = {k: np.unique(v, return_inverse=True)[1][rows] for k, v in self._cells.texts.items()}
        times = [text[k] for k in time]
        self._pair = self._pair_column(text, points, times, len(self.fields[letter]) > 1)
        pair = [] if self._pair is None else [text[self._pair]]
        if time and _distinct([*pair, *times]) > (_distinct(pair) if pair else 1):
            x = self._at["u"]
            # On a grid in space and time, both the places and the times come again and again.
            alone = max(_distinct([*pair, *points]), _distinct([*pair, *times]))
            if alone < _distinct([*pair, *points, *times]):
                self._at = dict.fromkeys("fu", x + time)
                self._cells = self._table.read(self._numeric(), list(self._cells.texts))
            elif header.name(time[0]) == "t":  # A capital T is more often a temperature.
                raise InputError(
                    "The column t could be a coordinate, or only say when each row was measured. "
                    f"For the first give {header.choice('x', x + time)}, and for the second "
                    f"{header.choice('x', x)}"
                )

    def _pair_column(
        self, text: dict[int, Array], points: list[Array], times: list[Array], numbered: bool
    ) -> int | None:
        """The column whose values split the rows into sets of distinct points."""
        header, count = self.header, len(points[0])
        if len(given := header.given("pair")) > 1:
            raise InputError("--use pair names several columns. Give the one that tells the pairs.")
        named = [k for k in header.pair_columns() if header.name(k).lower() == "pair"]
        repeated = _distinct([*points, *times]) < count
        if given or (named and (_distinct(points) < count or not numbered)):
            return (given or named)[0]
        found = [
            k
            for k in header.pair_columns()
            if (repeated or not numbered)
            and 1 < _distinct([text[k]]) < count == _distinct([text[k], *points, *times])
        ]
        if not found:
            if repeated and not numbered:
                spare = [k for k in sorted(self._cells.filled) if k < len(header.cells)]
                raise InputError(
                    "The table has duplicate points, and no column is named pair. "
                    f"{header.holdings()} If one of them says which pair a row belongs to, name "
                    f"it, as with {self._likely_pair(spare, points)}"
                )
            return None
        for other in found[1:]:
            if _distinct([text[found[0]], text[other]]) > min(_distinct([text[k]]) for k in found):
                raise InputError(
                    f"Both {header.name(found[0])} and {header.name(other)} could say which pair "
                    f"a row belongs to. Give {header.choice('pair', found[:1])} or "
                    f"{header.choice('pair', [other])}"
                )
        if numbered and not {"f", "u"} & set(header.use):
            raise InputError(
                f"The numbered columns could be pairs, repeated for each {header.name(found[0])}, "
                "or the components of a system. For the first give each pair its own columns, and "
                f"for the second give {header.choice('pair', found[:1])}"
            )
        return found[0]

    def _likely_pair(self, spare: list[int], points: list[Array]) -> str:
        rows = self.rows(min(self.fields))
        texts = self._table.read([], spare).texts
        codes = {k: np.unique(texts[k], return_inverse=True)[1][rows] for k in spare}
        fitting = [k for k in spare if _distinct([codes[k], *points]) == len(points[0])]
        if not fitting:
            return flags({"pair": "NAME"})
        best = min(fitting, key=lambda k: _distinct([codes[k]]))
        return flags({**self.header.use, "pair": self.header.name(best)})

    def _describe(self, origin: Origin) -> None:
        header = self.header
        roles = {"x": self._at["u"], "y": self._at["f"]}
        roles |= {letter: list(found.values()) for letter, found in self.fields.items()}
        roles |= {} if self._pair is None else {"pair": [self._pair]}
        origin.sources |= {k: listing(header.described(v)) for k, v in roles.items() if v}
        origin.layout = f"a table in {'wide' if self._pair is None else 'long'} form"
        # Data frames write their row numbers in a first column with no name.
        ignored = [
            k for k in sorted(self._cells.filled) if k != self._pair and (k or header.cells[0])
        ]
        self.ignored = header.described(ignored)
        if ignored:
            words = ("column", "was") if len(ignored) == 1 else ("columns", "were")
            origin.notes.append(f"The {words[0]} {listing(self.ignored)} {words[1]} ignored.")


def _distinct(columns: list[Array]) -> int:
    """The number of different rows in these columns."""
    code = np.zeros(len(columns[0]), int)
    for column in columns:
        values, number = np.unique(column, return_inverse=True)
        code = np.unique(code * len(values) + number, return_inverse=True)[1]
    return int(code.max()) + 1


def _in_order(labels: Iterable[str]) -> list[str]:
    """Distinct labels: by size if they are all numbers, and otherwise as they first come."""
    distinct = list(dict.fromkeys(labels))
    try:
        return sorted(distinct, key=float)
    except ValueError:
        return distinct

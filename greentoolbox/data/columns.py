"""A table's columns as f and u. A row is a point in wide form, and one pair's point in long."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data import sensors
from greentoolbox.data.column_names import Header, Key
from greentoolbox.data.origin import Origin
from greentoolbox.data.row_keys import RowKeys
from greentoolbox.data.use import flags
from greentoolbox.errors import InputError
from greentoolbox.formats.table import Table
from greentoolbox.phrases import listing

_NEARLY_ALL = 0.75  # halfway between a sensor at every other forcing point and one at each
_ALONGSIDE = 0.5  # of f's columns have a g in boundary data, even damaged; a rig's gauges are fewer


@dataclass(frozen=True, eq=False)
class Samples:
    """f or u (N, n, components), with each pair's label and name, and each point's first row."""

    labels: list[str]
    names: list[str]
    points: Array | None
    values: Array
    places: list[str]


class Sheet:
    """A table with its columns' roles settled and its numbers read."""

    def __init__(
        self, table: Table, use: Mapping[str, str], needs: str, example: str, origin: Origin
    ) -> None:
        self._table, self.header = table, Header(table.header, use)
        header = self.header
        self.fields = {letter: found for letter in "fu" if (found := header.field(letter))}
        if "g" in use or self._has_boundary_columns():
            self.fields["g"] = header.required_field("g")
        x = header.coordinates()
        if absent := [role for role in needs if not (x if role == "x" else role in self.fields)]:
            known = [*x, *(k for found in self.fields.values() for k in found.values())]
            raise header.missing(absent, known, example)
        self._at = {"u": x, "f": header.given("y") or x, "g": header.given("s") or x}
        time = [k for k in header.time() if k not in x and "y" not in use]
        self._cells = table.read(self._numeric(), [*header.pair_columns(), *time])
        self._pair: int | None = None
        if self.fields and x:
            if "u" in needs and "f" in needs and not {"x", "y"} & set(use):
                self._drop_constant_coordinates()
            self._find_pairs_and_time(time)
        self._describe(origin)

    def place(self, row: int | np.integer) -> str:
        return self._table.place(self._cells.lines[row])

    def rows(self, letter: str) -> Array:
        """Which rows have any value of this field."""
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
        """f, u or g, at the points where any pair has it."""
        rows = self.rows(letter)
        if not rows.any():
            meaning = {"f": "forcing", "u": "responses", "g": "boundary values"}[letter]
            raise InputError(f"The {letter} columns are empty. Fill in the {meaning}.")
        if letter == "u":
            rows[self._empty_sensors(rows)] = True
        return self._wide(letter, rows) if self._pair is None else self._long(letter, rows)

    def check_forcing(self, f: Samples) -> None:
        """Every pair has f at every forcing point."""
        if (bad := ~np.isfinite(f.values).all(axis=2)).any():
            point, pair = np.argwhere(bad.T)[0]
            place, name = f.places[point], f.names[pair]
            raise InputError(
                f"{place.capitalize()} has no finite value for {name}. Give all of a row's f "
                "cells, or none of them; only u may have missing values."
                if self._pair is None
                else f"There is no finite f for {name} at the point of {place}. Give every "
                "pair's forcing at the same points; only the sensors may differ."
            )

    def _has_boundary_columns(self) -> bool:
        """Whether columns g1, g2, … go with those of f. A lone g is more often something else."""
        if len(f := self.fields.get("f", {})) < 2:
            return False
        g = self.header.field("g")
        if [self.header.name(k).lower() for k in g.values()] == ["g"]:
            return False
        return len(g.keys() & f.keys()) >= _ALONGSIDE * len(f)

    def _empty_sensors(self, measured: Array) -> Array:
        """A row for each point where u was to be measured and never was.

        A row with f alone is only a forcing point, unless nearly all the others have u too.
        """
        points = self._columns(self._at["u"]).real
        forced = self.rows("f") if "f" in self.fields else np.zeros_like(measured)
        shared = (forced & measured).sum() > _NEARLY_ALL * forced.sum()
        empty = ~measured & (~forced | shared) & np.isfinite(points).all(axis=1)
        empty &= ~self.rows("g") if "g" in self.fields else True
        if self._pair is not None:  # The rows of an empty pair may be meant for its forcing.
            labels = np.array(self._cells.texts[self._pair])
            empty &= np.isin(labels, labels[measured])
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
        return list(dict.fromkeys([*(k for at in self._at.values() for k in at), *fields]))

    def _columns(self, columns: Iterable[int]) -> Array:
        values = np.column_stack([self._cells.numbers[k] for k in columns])
        return values if np.nan_to_num(values.imag).any() else values.real

    def _drop_constant_coordinates(self) -> None:
        """A rig's z = 0 is no dimension of its region."""
        x = self._at["u"]
        varying = [k for k in x if np.ptp(self._cells.numbers[k].real) != 0] or x
        self._at = dict.fromkeys("fug", varying)
        self._cells.filled.update(set(x) - set(varying))

    def _find_pairs_and_time(self, time: list[int]) -> None:
        """Decide which column, if any, tells the pairs apart, and whether t is a coordinate."""
        letter = min(self.fields)
        if not (rows := self.rows(letter)).any():
            return
        cells = self._cells.numbers | {k: np.array(v) for k, v in self._cells.texts.items()}
        keys = RowKeys(self._table, self.header, cells, rows, self._at[letter])
        self._pair = keys.pair_column(time, numbered=len(self.fields[letter]) > 1)
        if time and keys.is_coordinate(time[0], self._pair):
            self._at = dict.fromkeys("fug", self._at["u"] + time)
            self._cells = self._table.read(self._numeric(), list(self._cells.texts))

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


def _in_order(labels: Iterable[str]) -> list[str]:
    """Distinct labels: by size if they are all numbers, and otherwise as they first come."""
    distinct = list(dict.fromkeys(labels))
    try:
        return sorted(distinct, key=float)
    except ValueError:
        return distinct

"""What tells a table's rows apart: their point, and perhaps their pair and their time."""

from collections.abc import Iterable

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data.column_names import Header
from greentoolbox.data.use import flags
from greentoolbox.errors import InputError
from greentoolbox.formats.table import Table


class RowKeys:
    """Judges columns by which of the chosen `rows` have like cells in them.

    `cells` are the columns that have been read, and `point` those of the coordinates.
    """

    def __init__(
        self, table: Table, header: Header, cells: dict[int, Array], rows: Array, point: list[int]
    ) -> None:
        self._table, self._header, self._cells = table, header, cells
        self._rows, self._point, self._count = rows, point, int(rows.sum())

    def pair_column(self, time: list[int], numbered: bool) -> int | None:
        """The column that splits the rows into sets of distinct points, in a long table.

        With `numbered` columns of f or u, the table is wide unless its points repeat.
        """
        header, key = self._header, self._point + time
        candidates = header.pair_columns()
        if "pair" in header.use:
            if len(candidates) > 1:
                raise InputError("--use pair names several columns. Give the one for the pairs.")
            return candidates[0]
        named = candidates and header.name(candidates[0]).lower() == "pair"
        if named and not (numbered and self._is_key(self._point)):
            return candidates[0]
        if numbered and self._is_key(key):
            return None
        found = [k for k in candidates if self._splits(k, key)]
        if not found:
            if not (numbered or self._is_key(key)):
                raise self._unnamed(key)
            return None
        first, *others = found
        for other in others:
            if self._distinct([first, other]) > min(self._distinct([k]) for k in found):
                raise InputError(
                    f"Both {header.name(first)} and {header.name(other)} could say which pair a "
                    f"row belongs to. Give {header.choice('pair', [first])} or "
                    f"{header.choice('pair', [other])}"
                )
        if numbered and not {"f", "u"} & set(header.use):
            raise InputError(
                f"The numbered columns could be pairs, repeated for each {header.name(first)}, "
                "or the components of a system. For the first give each pair its own columns, and "
                f"for the second give {header.choice('pair', [first])}"
            )
        return first

    def is_coordinate(self, time: int, pair: int | None) -> bool:
        """Whether the rows form a grid in space and time, on which both come again and again."""
        header, within = self._header, [] if pair is None else [pair]
        times, places = self._distinct([*within, time]), self._distinct(within + self._point)
        if times == self._distinct(within):
            return False
        if max(times, places) < self._distinct([*within, *self._point, time]):
            return True
        if header.name(time) != "t":  # A capital T is more often a temperature.
            return False
        raise InputError(
            "The column t could be a coordinate, or only say when each row was measured. "
            f"For the first give {header.choice('x', [*self._point, time])}, and for the second "
            f"{header.choice('x', self._point)}"
        )

    def _unnamed(self, key: list[int]) -> InputError:
        header = self._header
        spare = [k for k, cell in enumerate(header.cells) if cell and k not in self._cells]
        self._cells |= {k: np.array(v) for k, v in self._table.read([], spare).texts.items()}
        fitting = sorted((self._distinct([k]), k) for k in spare if self._splits(k, key))
        name = header.name(fitting[0][1]) if fitting else "NAME"
        return InputError(
            f"The table has duplicate points, and no column is named pair. {header.holdings()} "
            "If one of them says which pair a row belongs to, name it, as with "
            + flags({**header.use, "pair": name})
        )

    def _splits(self, column: int, key: list[int]) -> bool:
        return 1 < self._distinct([column]) < self._count and self._is_key([column, *key])

    def _is_key(self, columns: list[int]) -> bool:
        return self._distinct(columns) == self._count

    def _distinct(self, columns: Iterable[int]) -> int:
        """The number of rows that differ in these columns."""
        code = np.zeros(self._count, int)
        for column in columns:
            values, number = np.unique(self._cells[column][self._rows], return_inverse=True)
            code = np.unique(code * len(values) + number, return_inverse=True)[1]
        return int(code.max()) + 1

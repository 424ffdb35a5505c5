"""A table's cells as numbers, however they are spelled: 1.5, 1,5, 1 234,5, −2i or n/a."""

import re
from collections.abc import Callable

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.formats import workbook

_MISSING = ("", "na", "n/a", "#n/a", "null", "none", "-")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class NumberParser:
    """Turns cells into numbers, and sees that the whole file uses one decimal mark."""

    def __init__(self, delimiter: str, names: list[str], place: Callable[[int], str]) -> None:
        self.delimiter, self.names, self.place = delimiter, names, place
        self.first: dict[str, str] = {}
        """The first cell in which each mark, a point or a comma, was seen."""
        self.certain = False
        """Whether any mark stood where no thousands separator could."""

    def row(self, cells: list[str], line: int) -> Array:
        try:
            values = np.array([cell or "nan" for cell in cells], dtype=float)
        except ValueError:
            cells = [_ungrouped(cell.strip()) for cell in cells]
            named = zip(cells, self.names, strict=True)
            values = np.array([self._number(cell, name, line) for cell, name in named])
        joined = "".join(cells)
        for mark in ".,":
            if mark in joined and not (self.certain and mark in self.first):
                marked = [cell.strip() for cell in cells if mark in cell]
                self.first.setdefault(mark, f"{marked[0]!r} on {self.place(line)}")
                self.certain |= not all(_THOUSANDS.fullmatch(cell) for cell in marked)
        return values

    def check_marks(self) -> None:
        if len(self.first) == 2:
            raise InputError(
                f"The file has both {self.first['.']} and {self.first[',']}. Use one decimal mark "
                "throughout, and no thousands separators."
            )
        unusual = "." if self.delimiter == ";" else ","
        if unusual in self.first and not self.certain:
            raise InputError(
                f"Cannot tell whether {self.first[unusual]} has a decimal mark or a thousands "
                "separator. Save the file with commas between cells and decimal points."
            )

    def _number(self, cell: str, name: str, line: int) -> complex:
        plain = cell.strip().lower().replace("−", "-").replace("–", "-").replace(",", ".")
        if plain in _MISSING:
            return np.nan
        try:
            if plain.rstrip(")").endswith(("i", "j")):
                return complex(plain.replace(" ", "").replace("i", "j"))
            return float(plain)
        except ValueError:
            fault = (
                f"it is a {cell}. Open the workbook in a spreadsheet program and save it again."
                if cell == workbook.UNCALCULATED
                else f"{cell.strip()[:40]!r} is not a number. Write a plain number, with no unit "
                "or thousands separator, or leave the cell empty."
            )
            raise InputError(f"{self.place(line).capitalize()}, column {name}: {fault}") from None


def _ungrouped(cell: str) -> str:
    """A cell without thousands separators, where a decimal mark shows that they are such."""
    match = re.fullmatch(r"[-+−]?\d{1,3}([.,'\s])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+", cell)
    return cell.replace(match[1], "") if match else cell

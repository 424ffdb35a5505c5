"""Tables of numbers in text files and workbooks, as spreadsheets and people save them."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike, atomic
from greentoolbox.formats import workbook
from greentoolbox.formats.limits import MAX_VALUES, check_array
from greentoolbox.formats.numerals import NumberParser
from greentoolbox.formats.opening import OLE, first_bytes, text_bytes
from greentoolbox.formats.workbook import Row

SUFFIXES = (".csv", ".tsv", ".txt")
_HEADER_LINES = 100  # room for an instrument's notes above the header; each is parsed five ways
_HEADER_BYTES = 5_000_000  # room for the names of the widest table within the limits
_BINARY = (b"PK\x03\x04", b"\x1f\x8b", OLE, b"MATLAB 5", b"MATLAB 7")  # zip and gzip come first
_NUMBER = re.compile(r"\s*[-+−]?[.,]?\d[\d.,eE+-]*\s*")


@dataclass(frozen=True, eq=False)
class Cells:
    """Some of a table's columns, by their positions. NaN is an empty cell."""

    numbers: dict[int, Array]
    texts: dict[int, list[str]]
    lines: Array
    filled: set[int]
    """The other columns that hold anything."""


@dataclass(frozen=True, eq=False)
class Table:
    """A header, and the rows that follow it. `sheet` is None in a text file."""

    header: list[str]
    sheet: str | None
    _header_line: int
    _delimiter: str
    _length: int
    _rows: Callable[[], Iterable[Row]]

    def place(self, line: int) -> str:
        """Where a row is, as the user's editor shows it."""
        return f"line {line}" if self.sheet is None else f"row {line}"

    def read(self, numeric: Sequence[int], textual: Sequence[int] = ()) -> Cells:
        """Read columns, skipping comments, repeats of the header, and a row of units below it."""
        if self._length * len(numeric) > 2 * MAX_VALUES:  # f and u may each reach the limit
            check_array("The table", (self._length, len(numeric)))
        width = len(self.header)
        parser = NumberParser(self._delimiter, [self.header[k] for k in numeric], self.place)
        rows, lines, texts = [], [], {k: list[str]() for k in textual}
        empty = others = set(range(width)) - set(numeric)
        beyond = set[int]()
        for line, cells in self._rows():
            if self.sheet is not None:
                beyond |= {
                    k for k in range(width, len(cells)) if cells[k] and line > self._header_line
                }
                cells = (cells + [""] * width)[:width]
            if line <= self._header_line or self._is_no_data(line, cells):
                continue
            if len(cells) < width or "".join(cells[width:]).strip():
                raise InputError(
                    f"Line {line} has {len(cells)} cell(s) and the header has {width}, so the "
                    "file is truncated or inconsistent. Give every row one cell for each column, "
                    "and start a line of notes with #."
                )
            rows.append(parser.row([cells[k] for k in numeric], line))
            lines.append(line)
            for k, column in texts.items():
                column.append(cells[k].strip())
            empty = {k for k in empty if not cells[k].strip()}
        if not rows:
            raise InputError("The file has a header but no data. Add one row for each point.")
        parser.check_marks()
        numbers = dict(zip(numeric, np.array(rows).T, strict=True))
        return Cells(numbers, texts, np.array(lines), others - empty | beyond)

    def _is_no_data(self, line: int, cells: list[str]) -> bool:
        first = cells[0].strip()
        if first.startswith("#"):
            # A spreadsheet's errors, such as #DIV/0!, start in the same way, and so may labels.
            return len(cells) < len(self.header) or not re.fullmatch(r"#[^\sa-z]+", first)
        if first == self.header[0] and _trimmed(cells) == self.header:
            return True
        units = line == self._header_line + 1 and len(cells) > 1
        return units and not any(re.match(r"\W*\d(?!/)", cell) for cell in cells)


@contextmanager
def open_tables(path: PathLike, known: Callable[[str], bool]) -> Iterator[list[Table]]:
    """The table in a text file, or those in a workbook's sheets, if a header can be found.

    The header is the row near the top with the most `known` cells.
    """
    tables = []
    with ExitStack() as stack:
        if Path(path).suffix.lower() in workbook.SUFFIXES:
            for title, rows in workbook.sheets(path, stack).items():
                if found := _find_header({",": rows(_HEADER_LINES)}, known):
                    _, line, header = found
                    tables.append(Table(header, title, line, ",", 0, partial(rows, None)))
        else:
            text = _decode(path)
            if found := _find_header(_splittings(text), known):
                delimiter, line, header = found
                split = partial(_rows, text, delimiter)
                tables.append(Table(header, None, line, delimiter, text.count("\n"), split))
        yield tables


def plain_name(cell: str) -> str:
    """A column's name without units or spaces."""
    return re.sub(r"\(.*\)|\[.*\]|[\s#]", "", cell)


def write_table(path: PathLike, names: Sequence[str], blocks: Iterable[Sequence[Array]]) -> None:
    """Write blocks of rows, each a list of 2D arrays to put side by side, at full precision."""
    delimiter = "\t" if Path(path).suffix.lower() == ".tsv" else ","
    with atomic(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter=delimiter, lineterminator="\n")
        writer.writerow(names)
        for block in blocks:
            for parts in zip(*block, strict=True):
                writer.writerow(_cell(value) for part in parts for value in part.tolist())


def _cell(value: complex) -> str:
    return "" if value != value else repr(value).strip("()")


def _decode(path: PathLike) -> str:
    if first_bytes(path).startswith(_BINARY):
        raise InputError(
            "This is a workbook or another binary file, not text. "
            "Save it as CSV, or give it its own suffix."
        )
    # Names and numbers are ASCII in every code page, so only titles and units can be garbled.
    text = text_bytes(path).decode(errors="replace").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")
    if not text.strip():
        raise InputError("The file is empty. Save or copy it again.")
    return text


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that hold anything, with their line numbers."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"Line {reader.line_num} cannot be read ({error}). Check its quotation marks."
        ) from error


def _splittings(text: str) -> dict[str, list[Row]]:
    """The first rows, as each delimiter would split them."""
    start = "".join(islice(io.StringIO(text[:_HEADER_BYTES]), _HEADER_LINES))
    splittings: dict[str, list[Row]] = {delimiter: [] for delimiter in ";\t,| "}
    for delimiter, rows in splittings.items():
        with suppress(InputError):
            for line, cells in _rows(start, delimiter):
                rows.append((line, cells[1:] if (delimiter, cells[0]) == (" ", "#") else cells))
    return splittings


def _find_header(
    splittings: dict[str, list[Row]], known: Callable[[str], bool]
) -> tuple[str, int, list[str]] | None:
    best, found = 0, None
    for delimiter, rows in splittings.items():
        # A title may hold words such as "x" and "f", so spaces are the last resort.
        if delimiter == " " and (best > 1 or _likely_header(splittings, ";\t,|")):
            break
        for line, cells in rows:
            if (count := sum(map(known, cells))) > best:
                best, found = count, (delimiter, line, _trimmed(cells))
    return found if best > 1 else _likely_header(splittings, splittings) or found


def _likely_header(
    splittings: dict[str, list[Row]], delimiters: Iterable[str]
) -> tuple[str, int, list[str]] | None:
    """The fullest row of words that is as wide as the last row, if that holds numbers."""
    for delimiter in delimiters:
        rows = splittings.get(delimiter, [])
        data = [cells for _, cells in rows if any(map(_NUMBER.fullmatch, cells))]
        width = len(_trimmed(data[-1])) if data else 0
        words = [
            (sum(map(bool, cells)), -line, _trimmed(cells))
            for line, cells in rows
            if width and not any(map(_NUMBER.fullmatch, cells))
            if width <= len(_trimmed(cells)) and (delimiter != " " or width == len(_trimmed(cells)))
        ]
        if words and max(words)[0] > 1:
            return delimiter, -max(words)[1], max(words)[2]
    return None


def _trimmed(cells: list[str]) -> list[str]:
    trimmed = [cell.strip() for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return trimmed

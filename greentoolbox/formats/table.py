"""Tables of numbers in text files, as spreadsheets and people save them."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike, atomic
from greentoolbox.formats.limits import MAX_VALUES, check_array, memory
from greentoolbox.formats.opening import first_bytes

SUFFIXES = (".csv", ".tsv", ".txt")
_LARGEST_FILE = 25 * MAX_VALUES  # a number at full precision and its delimiter take 25 bytes
_HEADER_LINES = 100  # room for an instrument's notes above the header; each is parsed five ways
_HEADER_BYTES = 5_000_000  # room for the names of the widest table within the limits
_MISSING = ("", "na", "n/a", "#n/a", "null", "none", "-")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")

Rows = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True, eq=False)
class Table:
    """`values` is (rows, len(names)), with NaN for an empty cell; `lines` numbers its rows."""

    names: list[str]
    values: Array
    lines: Array


def read_table(path: PathLike, known: Callable[[str], bool], example: str) -> Table:
    """The columns with `known` names, which are lower-cased and stripped of units.

    Lines above the header, a row of units below it, comments and columns of text are skipped.
    """
    text = _decode(path)
    delimiter, header_line, header = _find_header(text, known, example)
    names = [_name(cell) for cell in header]
    while not names[-1]:
        names.pop()
    used = [k for k, name in enumerate(names) if known(name)]
    # Data frames write their row numbers in a first column with no name.
    others = [k for k, name in enumerate(names) if not known(name) and (k or name)]
    if text.count("\n") * len(used) > 2 * MAX_VALUES:  # f and u may each reach the limit
        check_array("The table", (text.count("\n"), len(used)))
    parser = _Parser(delimiter, [header[k].strip() for k in used])
    rows, lines = [], []
    for line, cells in _rows(text, delimiter):
        if line <= header_line or cells == header or _is_comment(cells, len(names)):
            continue
        if line == header_line + 1 and _is_units(cells):
            continue
        if len(cells) < len(names) or "".join(cells[len(names) :]).strip():
            raise InputError(
                f"Line {line} has {len(cells)} cell(s) and the header has {len(names)}, so the "
                "file is truncated or inconsistent. Give every row one cell for each column, "
                "and start a line of notes with #."
            )
        for k in others:
            if re.fullmatch(r"\s*[-+−]?[.,]?\d[\d.,eE+-]*\s*", cells[k]):
                raise InputError(
                    f"Column {k + 1}, {header[k].strip()!r}, holds numbers but its name is not "
                    f"known. Remove it, or name the columns as in: {example}"
                )
        rows.append(parser.row([cells[k] for k in used], line))
        lines.append(line)
    if not rows:
        raise InputError("The file has a header but no data. Add one row for each point.")
    parser.check_marks()
    return Table([names[k] for k in used], np.array(rows), np.array(lines))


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
    start = first_bytes(path)
    if start.startswith(
        (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"MATLAB 5", b"MATLAB 7")
    ):
        raise InputError("This is a workbook or another binary file, not text. Save it as CSV.")
    size = Path(path).stat().st_size
    if size > _LARGEST_FILE:
        raise InputError(
            f"The file is {memory(size)}, and the limit for text is {memory(_LARGEST_FILE)}. "
            f"Reading it would need {memory(6 * size)} of memory. Use .npz or .mat."
        )
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in start:
        encoding = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    else:
        encoding = "utf-8"
    # Names and numbers are ASCII in every code page, so only titles and units can be garbled.
    text = Path(path).read_text(encoding=encoding, errors="replace")
    return text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")


def _rows(text: str, delimiter: str) -> Rows:
    """The rows that hold anything, with their line numbers."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"Line {reader.line_num} cannot be read ({error}). Check its quotation marks."
        ) from error


def _is_comment(cells: list[str], width: int) -> bool:
    first = cells[0].strip()
    # A spreadsheet's errors, such as #DIV/0!, start in the same way.
    is_error = len(cells) >= width and re.fullmatch(r"#[^\sa-z]+", first)
    return first.startswith("#") and not is_error


def _is_units(cells: list[str]) -> bool:
    return len(cells) > 1 and not any(re.match(r"\W*\d(?!/)", cell) for cell in cells)


def _name(cell: str) -> str:
    return re.sub(r"\(.*\)|\[.*\]|[\s#]", "", cell).lower()


def _find_header(
    text: str, known: Callable[[str], bool], example: str
) -> tuple[str, int, list[str]]:
    """The delimiter and the row, near the top, that give the most known names."""
    start = "".join(islice(io.StringIO(text[:_HEADER_BYTES]), _HEADER_LINES))
    best, found = 0, None
    for delimiter in ";\t,| ":
        # A title may hold words such as "x" and "f", so spaces are the last resort.
        if delimiter == " " and best > 1:
            break
        try:
            for line, cells in _rows(start, delimiter):
                if delimiter == " " and cells[0] == "#":
                    cells = cells[1:]
                count = sum(known(_name(cell)) for cell in cells)
                if count > best:
                    best, found = count, (delimiter, line, cells)
        except InputError:
            continue
    if found is None:
        fault = "No header row was found" if text.strip() else "The file is empty"
        raise InputError(f"{fault}. The table must start with column names such as: {example}")
    return found


def _ungrouped(cell: str) -> str:
    """A cell without thousands separators, where a decimal mark shows that they are such."""
    match = re.fullmatch(r"[-+−]?\d{1,3}([.,'\s])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+", cell)
    return cell.replace(match[1], "") if match else cell


class _Parser:
    """Turns cells into numbers, and sees that the whole file uses one decimal mark."""

    def __init__(self, delimiter: str, names: list[str]) -> None:
        self.delimiter, self.names = delimiter, names
        self.first: dict[str, str] = {}
        self.certain = False

    def row(self, cells: list[str], line: int) -> Array:
        try:
            values = np.array(cells, dtype=float)
        except ValueError:
            cells = [_ungrouped(cell.strip()) for cell in cells]
            named = zip(cells, self.names, strict=True)
            values = np.array([self._number(cell, name, line) for cell, name in named])
        joined = "".join(cells)
        for mark in ".,":
            if mark in joined and not (self.certain and mark in self.first):
                marked = [cell.strip() for cell in cells if mark in cell]
                self.first.setdefault(mark, f"{marked[0]!r} on line {line}")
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

    @staticmethod
    def _number(cell: str, name: str, line: int) -> complex:
        plain = cell.strip().lower().replace("−", "-").replace("–", "-").replace(",", ".")
        if plain in _MISSING:
            return np.nan
        try:
            if plain.rstrip(")").endswith(("i", "j")):
                return complex(plain.replace(" ", "").replace("i", "j"))
            return float(plain)
        except ValueError:
            raise InputError(
                f"Line {line}, column {name}: {cell.strip()[:40]!r} is not a number. Write a plain "
                "number, with no unit or thousands separator, or leave the cell empty."
            ) from None

"""The cells of an Excel workbook as text, read with openpyxl."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

from greentoolbox.errors import InputError, ignoring_warnings
from greentoolbox.files import PathLike
from greentoolbox.formats.limits import check_array, memory
from greentoolbox.formats.opening import OLE, decoding, first_bytes

SUFFIXES = (".xlsx", ".xlsm")
UNCALCULATED = "formula with no saved result"
_LARGEST = 250_000_000  # bytes of unpacked XML: about five million cells, and a minute's reading
_NAMESPACES = 2000  # bytes at the start of an XML part, within which it names its standard

Row = tuple[int, list[str]]


def sheets(path: PathLike, stack: ExitStack) -> dict[str, Callable[[int | None], list[Row]]]:
    """For each sheet, a function that gives its first so many rows that hold anything, or all."""
    if first_bytes(path).startswith(OLE):
        raise InputError(
            "The workbook has a password, or is in Excel's old format. "
            "Save it as .xlsx with no password."
        )
    with decoding(path, "an Excel workbook"), zipfile.ZipFile(path) as archive:
        # zipfile unpacks no more than a member declares.
        size = sum(m.file_size for m in archive.infolist() if "/media/" not in m.filename)
        _check_kind(archive)
    if size > _LARGEST:
        raise InputError(
            f"The workbook unpacks to {memory(size)}, and the limit is {memory(_LARGEST)}. "
            "Save the sheet with the data as CSV."
        )

    @cache
    def book(results: bool) -> Any:
        import openpyxl

        file = stack.enter_context(Path(path).open("rb"))  # noqa: SIM115
        opened = openpyxl.load_workbook(file, read_only=True, data_only=results, keep_links=False)
        return stack.enter_context(closing(opened))

    @cache
    def rows(title: str, count: int | None) -> list[Row]:
        # openpyxl warns of styles and extensions that it drops.
        with decoding(path, "an Excel workbook"), ignoring_warnings():
            return list(islice(_rows(lambda results: book(results)[title]), count))

    with decoding(path, "an Excel workbook"), ignoring_warnings():
        return {sheet.title: partial(rows, sheet.title) for sheet in book(False).worksheets}


def _check_kind(archive: zipfile.ZipFile) -> None:
    """Name the valid workbooks that openpyxl would call damaged, or find empty."""
    names, kind = archive.namelist(), ""
    if "xl/workbook.bin" in names:
        kind = "Excel's binary format"
    elif "content.xml" in names:
        kind = "OpenDocument's format"
    elif "xl/workbook.xml" in names:
        with archive.open("xl/workbook.xml") as part:
            kind = "Strict Open XML" * (b"purl.oclc.org/ooxml" in part.read(_NAMESPACES))
    if kind:
        raise InputError(f"The workbook is in {kind}. Save it as an ordinary .xlsx or as CSV.")


def _cells(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # Some programs declare too small a range, which would cut the data.
    return enumerate(sheet.iter_rows(), 1)


def _rows(sheet: Callable[[bool], Any]) -> Iterator[Row]:
    """Only a second reading gives formulas' results, and only the first shows that one is due."""
    results, count = None, 0
    for line, cells in _cells(sheet(False)):
        count += len(cells)
        check_array("The sheet", (count,))
        texts = [_text(cell.value) for cell in cells]
        if formulas := [k for k, cell in enumerate(cells) if cell.data_type == "f"]:
            results = results or _cells(sheet(True))
            saved = next(row for number, row in results if number == line)
            for k in formulas:
                absent = saved[k].value is None and saved[k].data_type == "n"
                texts[k] = UNCALCULATED if absent else _text(saved[k].value)
        if any(text.strip() for text in texts):
            yield line, texts


def _text(value: object) -> str:
    return "" if value is None else str(value)

"""VTK's XML files of cells: .vtu and .vtp, and the .pvtu and .pvtp that list several of them."""

import base64
import lzma
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Literal
from xml.etree import ElementTree

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.formats import vtk
from greentoolbox.formats.cells import Blocks, Piece, check_count, cut_short, joined, unsupported
from greentoolbox.formats.opening import first_bytes, mixed_bytes

_LISTS = {"Lines": vtk.POLY_LINE, "Strips": vtk.STRIP, "Polys": vtk.POLYGON}


def read(path: Path) -> Piece:
    """All the pieces. Fields are never decoded."""
    file = _File(path)
    sources = [path.parent / p.attrib["Source"] for p in file.parts if "Source" in p.attrib]
    files = map(_File, sources) if sources else [file]
    return joined(piece for each in files for piece in each.pieces())


class _File:
    def __init__(self, path: Path) -> None:
        first_bytes(path)
        content = mixed_bytes(path)
        # What is appended may be raw bytes, which are not XML.
        head, tag, tail = content.partition(b"<AppendedData")
        attributes, _, tail = tail.partition(b">")
        self._raw, self._appended = b"raw" in attributes, tail.partition(b"_")[2]
        text = (head + (b"</VTKFile>" if tag else b"")).decode(errors="replace")
        self._root = ElementTree.fromstring(text.lstrip())
        kind = self._root.attrib["type"]
        if not kind.endswith(("UnstructuredGrid", "PolyData")):
            raise unsupported(f"VTK's {kind}", "Save it as an unstructured grid, in a .vtu file.")
        self._order: Literal["<", ">"] = ">" if self._root.get("byte_order") == "BigEndian" else "<"
        self.parts = self._root.findall(f"{kind}/Piece")
        arrays = self._root.iter("DataArray")
        self._offsets = [int(a.attrib["offset"]) for a in arrays if "offset" in a.attrib]

    def pieces(self) -> Iterator[Piece]:
        for part in self.parts:
            count = int(part.attrib["NumberOfPoints"])
            check_count(3 * count)
            if count:
                given = self._array(part.findall("Points/DataArray")[0]).reshape(count, -1)
                yield np.pad(given, ((0, 0), (0, 3 - given.shape[1]))), self._cells(part)

    def _cells(self, part: ElementTree.Element) -> Blocks:
        found: Blocks = []
        for tag in ("Cells", *_LISTS):
            if count := int(part.get(f"NumberOf{tag}", 0)):
                arrays = {a.attrib["Name"]: a for a in part.findall(f"{tag}/DataArray")}
                ends = self._array(arrays["offsets"])
                if len(ends) != count:
                    raise ValueError(f"it has {len(ends)} of its {count} cells")
                types = _LISTS.get(tag) or self._array(arrays["types"])
                found += vtk.blocks(types, ends, self._array(arrays["connectivity"]))
        return found

    def _array(self, element: ElementTree.Element) -> Array:
        form, text = element.get("format", "ascii"), "".join(_own_text(element))
        if form == "ascii":
            return np.array(text.split(), float)
        if form == "appended":
            start = int(element.attrib["offset"])
            end = min((k for k in self._offsets if k > start), default=len(self._appended))
            stored = self._appended[start:end]
            stored = stored if self._raw else _decoded(stored.partition(b"<")[0])
        else:
            stored = _decoded(text.encode())
        dtype = self._type(element.attrib["type"])
        return np.frombuffer(self._unpacked(stored, dtype.itemsize), dtype).astype(float)

    def _type(self, name: str) -> np.dtype:
        return np.dtype(name.lower()).newbyteorder(self._order)

    def _unpacked(self, stored: bytes, itemsize: int) -> bytes:
        """An array's bytes, from behind a header that gives its size or those of its blocks."""
        header = self._type(self._root.get("header_type", "UInt32"))
        first, method = int(np.frombuffer(stored, header, 1)[0]), self._root.get("compressor")
        if not method:
            if header.itemsize + first > len(stored):
                raise cut_short()
            return stored[header.itemsize : header.itemsize + first]
        if method not in ("vtkZLibDataCompressor", "vtkLZMADataCompressor"):
            raise unsupported(f"the compression of {method}", "Save it with ZLib, LZMA or none.")
        _, full, last, *sizes = np.frombuffer(stored, header, 3 + first).tolist()
        lengths = [*[full] * (first - 1), last or full][:first]
        check_count(sum(lengths) // itemsize)
        parts, start = [], (3 + first) * header.itemsize
        for size, length in zip(sizes, lengths, strict=True):
            unpacker = zlib.decompressobj() if "ZLib" in method else lzma.LZMADecompressor()
            parts.append(unpacker.decompress(stored[start : start + size], length + 1))
            if len(parts[-1]) != length or not unpacker.eof:
                raise ValueError("a compressed block is not of the size that it declares")
            start += size
        return b"".join(parts)


def _own_text(element: ElementTree.Element) -> list[str]:
    """The text around any keys of information that an array holds."""
    return [element.text or "", *(child.tail or "" for child in element)]


def _decoded(text: bytes) -> bytes:
    """Base 64, in which a header and its values may be encoded and padded separately."""
    return b"".join(map(base64.b64decode, re.findall(rb"[^=]+=*", b"".join(text.split()))))

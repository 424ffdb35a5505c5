"""MATLAB's .mat files up to version 7, after MathWorks' "MAT-File Format".

SciPy writes them. It cannot list a file that holds a table, a string or a date, nor give the size
of a struct's field without reading the whole struct, so versions 5 to 7 are read here.
"""

import math
import os
import struct
import zlib
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.files import PathLike, atomic
from greentoolbox.formats import variable
from greentoolbox.formats.variable import EMPTY, NUMBERS, TEXT, Allowance, Variable

_HEADER = 128  # bytes, fixed by the format
_BLOCK = 1 << 16  # bytes inflated at a time; each variable keeps up to a block in memory
_LONGEST_LABEL = 1 << 20  # bytes of a name, or of all a struct's field names at 64 each
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _HANDLE, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_LOGICAL, _COMPLEX = 0x200, 0x800
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_TYPES |= {12: "i8", 13: "u8", 16: "u1", 17: "u2", 18: "u4"}


def write_arrays(path: PathLike, arrays: Mapping[str, Any]) -> None:
    """Write a version 5 file atomically."""
    from scipy.io import savemat

    with atomic(path) as temporary, temporary.open("wb") as file:
        savemat(file, dict(arrays), oned_as="column")


def variables(file: BinaryIO) -> dict[str, Variable]:
    """What an open file holds. It must stay open while the variables are loaded."""
    header = file.read(_HEADER)
    if 0 in header[:4]:
        return _version_4(file)
    if header[-2:] not in (b"IM", b"MI") or len(header) < _HEADER:
        raise ValueError("it has no header")
    order = "<" if header.endswith(b"IM") else ">"
    found, allowance = {}, Allowance()
    start, end = _HEADER, file.seek(0, os.SEEK_END)
    while start < end:
        file.seek(start)
        kind, size = struct.unpack(order + "II", file.read(8))
        if kind not in (_MATRIX, _COMPRESSED):
            raise ValueError("a variable has no header")
        packed = kind == _COMPRESSED
        stream = _Stream(file, start + 8 * packed, min(start + 8 + size, end), packed, order)
        name, value, length = _matrix(stream, 0, allowance)
        start += 8 + size if packed else length
        if start > end:
            raise ValueError("a variable is cut short")
        if name:  # The one with no name holds the insides of objects.
            found[name] = value
    return found


def _version_4(file: BinaryIO) -> dict[str, Variable]:
    from scipy.io import loadmat, whosmat

    def load(name: str) -> Array:
        values = loadmat(file, variable_names=[name])[name]
        return values if isinstance(values, np.ndarray) else values.toarray()

    return {
        name: Variable(TEXT if kind == "char" else NUMBERS, shape, partial(load, name))
        for name, shape, kind in whosmat(file)
    }


class _Stream:
    """One variable's bytes, inflated only as far as they are read."""

    def __init__(self, file: BinaryIO, start: int, end: int, packed: bool, order: str) -> None:
        self._file, self._start, self._end, self._packed = file, start, end, packed
        self.order, self.position, self._verified = order, 0, not packed
        self.excess = 0
        """Octave declares some texts, and so whatever holds them, this much too long in all."""
        self._rewind()

    def _rewind(self) -> None:
        self._inflater, self._fetched, self._inflated = zlib.decompressobj(), self._start, 0

    def _inflate(self, most: int) -> bytes:
        source = self._inflater.unconsumed_tail
        if not source:
            self._file.seek(self._fetched)
            source = self._file.read(min(_BLOCK, self._end - self._fetched))
            self._fetched += len(source)
        part = self._inflater.decompress(source, most)
        if not part and not source:
            raise ValueError("a variable is cut short")
        self._inflated += len(part)
        return part

    def read(self, count: int) -> bytes:
        first, self.position = self.position, self.position + count
        if not self._packed:
            if self._start + self.position > self._end:
                raise ValueError("a variable is cut short")
            self._file.seek(self._start + first)
            return self._file.read(count)
        if first < self._inflated:
            self._rewind()
        while self._inflated < first:
            self._inflate(min(_BLOCK, first - self._inflated))
        parts = []
        while self._inflated < self.position:
            parts.append(self._inflate(self.position - self._inflated))
        return b"".join(parts)

    def verify(self) -> None:
        """Inflate to the end, where the checksum is."""
        while not (self._verified or self._inflater.eof):
            self._inflate(_BLOCK)
        self._verified = True

    def tag(self) -> tuple[int, int, int]:
        """The next element's type, its size, and where it ends."""
        (kind,) = struct.unpack(self.order + "I", self.read(4))
        small = kind >> 16
        size = small or struct.unpack(self.order + "I", self.read(4))[0]
        return kind & 0xFFFF, size, self.position + size + -size % (4 if small else 8)

    def element(self, most: int = _LONGEST_LABEL) -> Array:
        """The next run of values, which should number at most `most`."""
        kind, size, end = self.tag()
        dtype = np.dtype(self.order + _TYPES[kind])
        if size > most * dtype.itemsize:
            raise ValueError("a variable is larger than it says")
        content = self.read(size)
        self.position = end
        return np.frombuffer(content, dtype)

    def label(self) -> str:
        return self.element().tobytes().decode(errors="replace")


def _matrix(stream: _Stream, start: int, allowance: Allowance) -> tuple[str, Variable, int]:
    """The name and description of the variable at `start`, and where it ends."""
    stream.position = start
    kind, size, end = stream.tag()
    if kind != _MATRIX:
        raise ValueError("a variable has no header")
    if not size:
        return "", EMPTY, end
    flags = int(stream.element()[0])
    kind = flags & 0xFF
    if kind == _OPAQUE:
        name, _, of_class = stream.label(), stream.label(), stream.label()
        return name, Variable(of_class), end
    shape, name = tuple(stream.element().tolist()), stream.label()
    if min(shape) < 0:
        raise ValueError("a variable has a negative size")
    if kind in (_CELL, _STRUCT):
        try:
            before = stream.excess
            return name, _container(stream, kind, shape, allowance), end - (stream.excess - before)
        except (ValueError, KeyError, struct.error, RecursionError):
            # Its fault must not keep the other variables from being read.
            return name, Variable("struct or cell that cannot be read"), end
    if kind == _OBJECT or kind >= _HANDLE:
        return name, Variable("function handle" if kind == _HANDLE else "object"), end
    load = partial(_values, stream, stream.position, flags, shape)
    if kind == _CHAR and stream.position < end:
        excess = max(end - stream.tag()[2], 0)
        stream.excess, end = stream.excess + excess, end - excess
    return name, Variable(TEXT if kind == _CHAR else NUMBERS, shape, load), end


def _container(
    stream: _Stream, kind: int, shape: tuple[int, ...], allowance: Allowance
) -> Variable:
    def members(count: int) -> Iterator[Variable]:
        start = stream.position
        for _ in range(count):
            _, member, start = _matrix(stream, start, allowance)
            yield member

    count = math.prod(shape)
    if kind == _CELL:
        return variable.cell(shape, members(count) if allowance.grants(count) else ())
    width, packed = int(stream.element()[0]), stream.element().tobytes()
    names = [
        packed[k : k + width].partition(b"\0")[0].decode(errors="replace")
        for k in range(0, len(packed), max(width, 1))
    ]
    if not allowance.grants(count, len(names)):
        return Variable("struct array", shape)
    values = members(count * len(names))
    return variable.struct([{name: next(values) for name in names} for _ in range(count)])


def _values(stream: _Stream, start: int, flags: int, shape: tuple[int, ...]) -> Array:
    stream.position, kind, count = start, flags & 0xFF, math.prod(shape)
    if kind == _CHAR:
        codes = stream.element(4 * count)  # UTF-8 takes up to four bytes a character
        return np.array(["".join(map(chr, codes.tolist()))] * min(shape[0], 2))
    most = max(count, shape[1] + 1)
    indices = (stream.element(most), stream.element(most)) if kind == _SPARSE else None
    # MATLAB writes the values of a logical sparse matrix as bytes, but calls them doubles.
    values = np.ones(len(indices[0])) if indices and flags & _LOGICAL else stream.element(most)
    if flags & _COMPLEX:
        values = values + 1j * stream.element(most)
    stream.verify()
    if indices is None:
        return values.reshape(shape, order="F")
    return variable.sparse(shape, *indices, values)

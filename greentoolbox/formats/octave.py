"""The text format that Octave's `save` writes by default.

A variable is a line `# name:`, a line `# type:`, further such lines, and its values. The members
of a struct, a cell or an object, and what a function handle has captured, follow in the same form,
so only counting them shows which variables are the workspace's own.
"""

import math
import re
from functools import partial

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.formats import variable
from greentoolbox.formats.variable import NUMBERS, TEXT, Variable

_START = re.compile(rb"[#%] *name: *([^\n]*?)[ \t]*\n\s*[#%] *type: *(?:global )?([^\n]*?)[ \t]*\n")
_KEY = re.compile(rb"\s*[#%] *(\w+): *([^\n]*?)[ \t]*\n")
_LINE = re.compile(rb"\s*([^\n]*)\n")
_NUMERIC = re.compile(
    r"(null_|sparse )?(float |bool |u?int\d+ )?(complex )?(diagonal |permutation )?(matrix|scalar)"
    r"|bool"
)


def holds_variables(start: bytes) -> bool:
    """Whether the start of a file is in this format."""
    return bool(re.match(rb"\W*[#%] (Created by Octave|name: *\w+\s+[#%] type:)", start))


def variables(content: bytes) -> dict[str, Variable]:
    """What a file holds. After `save -append`, the last of a name counts, as it does in Octave."""
    return dict(_Parser(content).members(math.inf))


class _Parser:
    def __init__(self, content: bytes) -> None:
        self._content, self._position = content, 0

    def members(self, count: float) -> list[tuple[str, Variable]]:
        found: list[tuple[str, Variable]] = []
        while len(found) < count and (match := _START.search(self._content, self._position)):
            self._position = match.end()
            name, kind = (group.decode(errors="replace") for group in match.groups())
            found.append((name, self._value(kind)))
        return found

    def _value(self, kind: str) -> Variable:
        if kind.endswith("string"):
            return self._text()
        if kind == "lazy_index":
            return self.members(1)[0][1]
        end = self._next_variable()
        header, shape = self._header(end)
        start, self._position = self._position, end
        if _NUMERIC.fullmatch(kind):
            return Variable(NUMBERS, shape, partial(self._numbers, kind, header, shape, start, end))
        if kind.endswith("range"):
            words = re.sub(rb"[#%].*", b"", self._content[start:end]).split()
            return variable.progression(*map(float, words[:3]))
        if kind == "cell":
            return variable.cell(shape, [member for _, member in self.members(math.prod(shape))])
        if kind == "function handle":
            # Its own text comes first. A subfunction's handle ends with a cell of its parents.
            counts = re.findall(
                rb"\n[#%] (?:length|rows|columns): *(\d+)", self._content[start:end]
            )
            self.members(math.prod(map(int, counts)) if counts else 0)
            return Variable(kind)
        count = int(header.get("length", 0))
        if kind == "struct":
            return self._struct_array(count)
        fields = dict(self.members(count))
        return variable.struct([fields]) if kind == "scalar struct" else Variable(kind)

    def _struct_array(self, count: int) -> Variable:
        """Each field is a cell with one member for each element."""
        fields = {}
        for _ in range(count):
            match = _START.search(self._content, self._position)
            if match is None or match[2] != b"cell":
                raise ValueError("a struct lacks a field")
            self._position = match.end()
            shape = self._header(self._next_variable())[1]
            fields[match[1].decode(errors="replace")] = self.members(math.prod(shape))
        elements = zip(*([member for _, member in f] for f in fields.values()), strict=False)
        return variable.struct([dict(zip(fields, element, strict=True)) for element in elements])

    def _next_variable(self) -> int:
        """Where it starts, or else where the file ends."""
        following = _START.search(self._content, self._position)
        return following.start() if following else len(self._content)

    def _expect(self, pattern: re.Pattern[bytes], fault: str) -> re.Match[bytes]:
        if (match := pattern.match(self._content, self._position)) is None:
            raise ValueError(fault)
        self._position = match.end()
        return match

    def _header(self, end: int) -> tuple[dict[str, str], tuple[int, ...]]:
        header, shape = {}, None
        while match := _KEY.match(self._content, self._position, end):
            header[match[1].decode()] = match[2].decode(errors="replace")
            self._position = match.end()
            if match[1] == b"ndims":
                shape = self._sizes()
        size = header.get("size", 1)
        return header, shape or (int(header.get("rows", size)), int(header.get("columns", size)))

    def _sizes(self) -> tuple[int, ...]:
        return tuple(map(int, self._expect(_LINE, "a variable has no size")[1].split()))

    def _text(self) -> Variable:
        """Text is skipped by its length, because it may look like anything."""
        rows = []
        key, count = self._count()
        if key == b"ndims":
            rows.append(self._take(math.prod(self._sizes())))
        elif key == b"length":
            rows.append(self._take(count))
        else:
            rows += [self._take(self._count()[1]) for _ in range(count)]
        return Variable(TEXT, (len(rows), max(map(len, rows), default=0)), lambda: np.array(rows))

    def _count(self) -> tuple[bytes, int]:
        match = self._expect(_KEY, "a text has no length")
        return match[1], int(match[2])

    def _take(self, count: int) -> str:
        start, self._position = self._position, self._position + max(count, 0)
        return self._content[start : self._position].decode(errors="replace")

    def _numbers(
        self, kind: str, header: dict[str, str], shape: tuple[int, ...], start: int, end: int
    ) -> Array:
        body = re.sub(rb"[#%].*|[(,)]", b" ", self._content[start:end]).replace(b"NA", b"nan")
        values = np.array(body.split(), dtype=float)
        dtype = complex if "complex" in kind else float
        if "sparse" in kind:
            entries = values.reshape(int(header["nnz"]), 4 if dtype is complex else 3)
            full = np.zeros(shape, dtype)
            rows, columns = entries[:, :2].astype(int).T - 1
            full[rows, columns] = entries[:, 2:].copy().view(dtype)[:, 0]
            return full
        values = values.view(dtype)
        listed = min(shape) if re.search("diagonal|permutation", kind) else math.prod(shape)
        if values.size != listed:
            raise ValueError(f"a variable has {values.size} of its {listed} values")
        if "permutation" in kind:
            rows = np.eye(listed)[values.astype(int) - 1]
            return rows.T if header["orient"] == "c" else rows
        if "diagonal" in kind:
            full = np.zeros(shape, dtype)
            np.fill_diagonal(full, values)
            return full
        return values.reshape(shape, order="F" if "ndims" in header else "C")

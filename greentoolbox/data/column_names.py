"""What the names of a table's columns say.

Columns f3 and u3 are the third pair, and u3_2 is the second component of its response.
"""

import re
from collections.abc import Iterable, Mapping
from itertools import groupby, product

from greentoolbox.arrays import Array
from greentoolbox.data.use import flags, parts, sounds_like
from greentoolbox.errors import InputError
from greentoolbox.formats.table import plain_name
from greentoolbox.phrases import listing

Key = tuple[str, int]
"""A column's pair and component."""

POINT_LOAD = "point_load"
"""In place of f, this names the columns of point loads."""

_RUN = 4  # like names in a row, from which "first … last" is the shorter
_NUMBERING = r"(?:[_.-]?(\d{1,9})?(?:_(\d{1,9}))?)"
_COORDINATE = re.compile(r"[xy][123]?|z")
_AXES = ("x", "y", "x y", "x y z", "x1", "x1 x2", "x1 x2 x3", "y1 y2", "y1 y2 y3")
_PAIR = re.compile(
    r"(pair|run|trial|experiment|exp|(load_?)?case|sample|specimen|test|shot|id)"
    r"_?(id|no\.?|number|index|idx)?"
)


def is_known(cell: str, use: Mapping[str, str]) -> bool:
    """Whether a cell could name a column of data."""
    name = plain_name(cell).lower()
    if name == "t" or _COORDINATE.fullmatch(name) or re.fullmatch(f"[fu]{_NUMBERING}", name):
        return True
    given = [part for role, value in use.items() if role != "sheet" for part in value.split(",")]
    return any(_pattern(part).fullmatch(name) for part in given if name)


class Header:
    """Finds columns by `use`, or else by their names in any letter case."""

    def __init__(self, cells: list[str], use: Mapping[str, str]) -> None:
        self.cells, self.use = cells, use
        self._plain = [plain_name(cell) for cell in cells]
        self._taken: set[int] = set()
        if "f" not in use and not self._matching(_pattern("f"), "f"):
            self.use = {**use, "f": POINT_LOAD} if self._matching(_pattern(POINT_LOAD)) else use
        fields = [k for role in "fug" if role in self.use for k in self.field(role).values()]
        points = [k for role in ("x", "y", "s", "pair") for k in self.given(role)]
        self._taken = {*fields, *points}

    @property
    def point_loads(self) -> bool:
        return self.use.get("f") == POINT_LOAD

    def given(self, role: str) -> list[int]:
        """The columns that `use` lists for a role."""
        if role not in self.use:
            return []
        return [self._required(role, name) for name in parts(self.use[role], self._named)]

    def field(self, letter: str) -> dict[Key, int]:
        """The columns of f, u or g, if there are any."""
        value = self.use.get(letter, letter)
        if len(names := parts(value, self._named)) > 1:
            return {(str(k), 1): self._required(letter, name) for k, name in enumerate(names, 1)}
        if letter in self.use and value != plain_name(value) and self._named(value):
            return {("1", 1): self._required(letter, value)}
        found: dict[Key, int] = {}
        columns = self._matching(_pattern(value), value, free=letter not in self.use)
        numbered = [k for k in columns if self._plain[k].lower() != value.lower()]
        # Beside f1 and f2, a column f is something else, such as a frequency.
        beside = len(numbered) > 1 and any(re.search(r"\D0*1$", self._plain[k]) for k in numbered)
        for k in numbered if beside else columns:
            match = _pattern(value).fullmatch(self._plain[k])
            assert match is not None
            pair = match[1] or "1"
            key = str(int(pair)) if pair.isdecimal() else pair, int(match[2] or 1)
            if found.setdefault(key, k) != k:
                raise InputError(
                    f"{self.cells[found[key]]} and {self.cells[k]} clash. Rename one column."
                )
        return found

    def required_field(self, letter: str) -> dict[Key, int]:
        return self.field(letter) or {("1", 1): self._required(letter, self.use[letter])}

    def coordinates(self) -> list[int]:
        """The columns of x, leaving t aside unless there is nothing else."""
        if "x" in self.use:
            return self.given("x")
        pattern = re.compile(_COORDINATE.pattern, re.IGNORECASE)
        found = sorted(self._matching(pattern), key=lambda k: self._plain[k].lower())
        names = [self._plain[k].lower() for k in found]
        if found and " ".join(names) not in _AXES:
            raise InputError(
                f"The columns {', '.join(names)} are not a set of coordinates. Name them x in 1D, "
                f"x1, x2 in 2D and x1, x2, x3 in 3D, or give {self.choice('x', found)} "
                f"if all are coordinates, and {self.choice('x', found[:1])} if only one is."
            )
        return found or self.time()

    def time(self) -> list[int]:
        """The column t, if there is one and `use` does not name the coordinates."""
        return [] if "x" in self.use else self._matching(re.compile("t", re.IGNORECASE))

    def pair_columns(self) -> list[int]:
        """The columns whose names suggest that they say which pair a row belongs to."""
        found = [k for k in self._free() if _PAIR.fullmatch(self._plain[k].lower())]
        return self.given("pair") or [k for k in found if self.name(k).lower() == "pair"] or found

    def name(self, column: int) -> str:
        """The shortest name by which `use` finds a column."""
        plain = self._plain[column]
        return plain if self._named(plain) == [column] else self.cells[column]

    def choice(self, role: str, columns: Iterable[int]) -> str:
        return flags({role: ",".join(map(self.name, columns))})

    def described(self, columns: Iterable[int]) -> list[str]:
        """Columns' names, with each run such as f1, f2, f3 cut short."""
        cells = [self.cells[k] if k < len(self.cells) else "" for k in columns]
        names = [cell or f"column {k + 1}" for cell, k in zip(cells, columns, strict=True)]
        runs = [list(run) for _, run in groupby(names, lambda name: re.sub(r"\d+", "0", name))]
        return [n for run in runs for n in (run if len(run) < _RUN else [f"{run[0]} … {run[-1]}"])]

    def holdings(self) -> str:
        named = [k for k, cell in enumerate(self.cells) if cell]
        return f"The columns are {listing(self.described(named))}."

    def missing(self, absent: list[str], found: Iterable[int], example: str) -> InputError:
        """The complaint that roles have no column, with a guess at those that they should have."""
        others = set(range(len(self.cells))) - set(found) - set(self.pair_columns())
        guess = self._guess(absent, [k for k in sorted(others) if self._plain[k]])
        fault = listing(f"no {'coordinate' if role == 'x' else role} column" for role in absent)
        use = {**self.use, **{role: guess.get(role, "NAME") for role in absent}}
        return InputError(
            f"There is {fault}. {self.holdings()} Name them as in {example}, or say which is "
            f"which, as with {flags(use)}"
        )

    def _guess(self, roles: list[str], spare: list[int]) -> dict[str, str]:
        """Columns whose names hint at a role come first, and the rest are taken in order."""
        stems: dict[str, list[int]] = {}
        for k in spare:
            stems.setdefault(re.sub(f"(?<=.){_NUMBERING}$", "", self._plain[k]), []).append(k)
        guess: dict[str, str] = {}
        for hinted, role in [*product([True], "fux"), *product([False], "xfu")]:
            options = [stem for stem in stems if not hinted or sounds_like(role, stem)]
            if role in roles and role not in guess and options:
                stem = (min if role == "x" else max)(options, key=lambda name: len(stems[name]))
                columns = stems.pop(stem)
                listed = role == "x" or len(columns) == 1
                guess[role] = ",".join(map(self.name, columns)) if listed else stem
        return guess

    def _free(self) -> list[int]:
        return [k for k in range(len(self.cells)) if k not in self._taken]

    def _matching(self, pattern: re.Pattern[str], exact: str = "", free: bool = True) -> list[int]:
        """The matching columns. Of names that differ only in case, the exact one counts."""
        groups: dict[str, list[int]] = {}
        for k in self._free() if free else range(len(self.cells)):
            if pattern.fullmatch(self._plain[k]):
                groups.setdefault(self._plain[k].lower(), []).append(k)
        for name, group in groups.items():
            spelled = exact + name[len(exact) :]
            group[:] = [k for k in group if self._plain[k] == spelled] or group
            if len(group) > 1:
                raise self._repeated(name, group)
        return [group[0] for group in groups.values()]

    def _named(self, name: str) -> list[int]:
        plain = "".join(name.split())
        return (
            [k for k, cell in enumerate(self.cells) if cell == name]
            or [k for k, cell in enumerate(self._plain) if cell == plain]
            or [k for k, cell in enumerate(self.cells) if cell.lower() == name.lower()]
            or [k for k, cell in enumerate(self._plain) if cell.lower() == plain.lower()]
        )

    def _required(self, role: str, name: str) -> int:
        found = self._named(name) if name else []
        if not found:
            raise InputError(f"There is no column {name}, for --use {role}. {self.holdings()}")
        if len(found) > 1:
            raise self._repeated(name, found)
        return found[0]

    def _repeated(self, name: str, columns: list[int]) -> InputError:
        both = listing(f"{self.cells[k]!r} (column {k + 1})" for k in columns)
        return InputError(
            f"There are {len(columns)} columns named {name}: {both}. Give each its own name, or "
            "choose one by its whole heading with --use."
        )


def _pattern(stem: str) -> re.Pattern[str]:
    """A name followed by a pair's and a component's numbers, or with * for the pair's name."""
    before, star, after = map(re.escape, plain_name(stem).partition("*"))
    return re.compile(f"{before}(.+){after}()" if star else before + _NUMBERING, re.IGNORECASE)


def coordinate_names(letter: str, dimension: int) -> list[str]:
    return [letter + ending for ending in _endings(dimension)]


def field_columns(
    letter: str, values: Array, numbers: list[int] | None = None
) -> tuple[list[str], Array]:
    """A field (N, n, components) as column names and an array (n, columns)."""
    pairs, n, components = values.shape
    endings = _endings(components, "_")
    names = [f"{letter}{k}{ending}" for k in numbers or range(1, pairs + 1) for ending in endings]
    return names, values.transpose(1, 0, 2).reshape(n, -1)


def _endings(count: int, separator: str = "") -> list[str]:
    """What tells the components of a point or a value apart: nothing, if there is only one."""
    return [""] if count == 1 else [f"{separator}{k + 1}" for k in range(count)]

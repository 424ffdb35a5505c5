"""The mesh in an Abaqus input file: every instance of every part, where the assembly puts it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.formats.cells import Blocks, Piece, cut_short, joined, renumbered, unsupported
from greentoolbox.formats.opening import text_bytes

_SOLID = re.compile(r"(?:[DAEFQ]?C|DCC|EMC|Q|COH|GK)3D(\d+)|C?S[CS](\d)")
_PLANE = re.compile(
    r"(?:CPEG?|CPS|CG?AX|(?:[DA]C|DCC|COH|EMC|FC|WARP)(?:2D|AX)|(?:SF)?M3D|DS|STRI|S|R3D)(\d)"
)
_LINE = re.compile(r"(?:T[23]D|DCC?1D|AC1D|FRAME[23]D|R[23]D|RB[23]D|RAX)(\d?)|(?:B|PIPE)[23](\d)")
_NO_REGION = re.compile(r"MASS|ROTARYI|HEATCAP|SPRING|DASHPOT|CONN|DCOUP|GAP|DGAP|JOINT|ITS")
_SOLIDS = {4: "tetra", 10: "tetra", 5: "pyramid", 6: "wedge", 15: "wedge"}
_FULL_LINE = 16  # entries, by Abaqus's rule
_GENERATORS = ("ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy", "import")
_REMEDY = "Import it into Abaqus/CAE and write the input file again, which lists every node."


@dataclass
class _Card:
    keyword: str
    options: dict[str, str]
    lines: list[str] = field(default_factory=list)

    def rows(self) -> list[list[str]]:
        return [[cell.strip() for cell in line.rstrip(", \t").split(",")] for line in self.lines]


@dataclass
class _Scope:
    """A part, an instance, or what lies outside both. Each numbers its nodes for itself."""

    nodes: dict[int, Array] = field(default_factory=dict)
    elements: list[_Card] = field(default_factory=list)


def read(path: Path) -> Piece:
    """Rigid elements count only if there are no others, and springs, masses and the like never."""
    top, parts = _Scope(), dict[str, _Scope]()
    instances: list[tuple[_Card, _Scope]] = []
    scope, system = top, _system([])
    for card in _cards(_lines(path, set())):
        if card.keyword in _GENERATORS:
            raise unsupported(f"*{card.keyword.upper()}", _REMEDY)
        if card.keyword in ("part", "instance", "endpart", "endinstance"):
            scope, system = top if card.keyword.startswith("end") else _Scope(), _system([])
        if card.keyword == "part":
            parts[card.options.get("name", "").lower()] = scope
        elif card.keyword == "instance":
            instances.append((card, scope))
        elif card.keyword == "system":
            system = _system(card.rows())
        elif card.keyword == "node":
            scope.nodes |= _nodes(card, *system)
        elif card.keyword == "element" and not _NO_REGION.match(_element_type(card)):
            scope.elements.append(card)
    if scope is not top:
        raise cut_short()
    placed = [(_instance(card, own, parts), card.rows()) for card, own in instances]
    placed = [(top, []), *(placed or [(part, []) for part in parts.values()])]
    rigid = all(_is_rigid(card) for scope, _ in placed for card in scope.elements)
    return joined(_piece(scope, placement, rigid) for scope, placement in placed)


def _lines(path: Path, including: set[Path]) -> Iterator[str]:
    """The lines that are not comments, with those of included files in their places."""
    if path.resolve() in including:
        raise InputError(f"{path.name} includes itself. Remove that *Include.")
    text = re.sub(r"(?m)^[ \t]*\*\*.*", "", text_bytes(path).decode(errors="replace"))
    lines = [line for line in map(str.strip, text.split("\n")) if line][::-1]
    while lines:
        line = lines.pop()
        if not line.startswith("*"):
            yield line
            continue
        # A keyword's options go on to the next line after a comma.
        while line.endswith(",") and lines and lines[-1][0].isalpha():
            line += lines.pop()
        card = _card(line)
        if card.keyword != "include":
            yield line
        if card.keyword in ("include", "node", "element") and "input" in card.options:
            included = path.parent / card.options["input"].replace("\\", "/")
            yield from _lines(included, including | {path.resolve()})


def _card(line: str) -> _Card:
    keyword, *options = re.findall(r'(?:"[^"]*"|[^,"])+', line)
    pairs = (option.partition("=") for option in options)
    named = {name.strip().lower(): value.strip().strip('"') for name, _, value in pairs}
    return _Card(re.sub(r"[*\s]", "", keyword).lower(), named)


def _cards(lines: Iterator[str]) -> list[_Card]:
    cards = [_Card("", {})]
    for line in lines:
        if line.startswith("*"):
            cards.append(_card(line))
        else:
            cards[-1].lines.append(line)
    return cards


def _reals(cells: list[str], count: int) -> Array:
    """Numbers as Fortran writes them, with zero for those left out."""
    if any("<" in cell for cell in cells):
        raise unsupported("*PARAMETER for coordinates", _REMEDY)
    padded = (cells + [""] * count)[:count]
    return np.array([float(cell.lower().replace("d", "e") or 0) for cell in padded])


def _system(rows: list[list[str]]) -> tuple[Array, Array]:
    """The origin and the axes, as rows, of the coordinates in which nodes are given."""
    origin, on_x = _reals(rows[0] if rows else [], 6).reshape(2, 3)
    if not rows or len(rows[0]) <= 3:
        return origin, np.eye(3)
    x = on_x - origin
    z = np.cross(x, _reals(rows[1], 3) - origin) if len(rows) > 1 else np.array([0.0, 0, 1])
    y = np.cross(z, x)
    axes = np.array([np.cross(y, z), y, z])
    return origin, axes / np.linalg.norm(axes, axis=1, keepdims=True)


def _nodes(card: _Card, origin: Array, axes: Array) -> dict[int, Array]:
    rows, kind = card.rows(), card.options.get("system", "R").upper()
    points = np.array([_reals(row[1:], 3) for row in rows]).reshape(-1, 3)
    if kind in ("C", "S"):
        r, around, z = points[:, 0], np.radians(points[:, 1]), points[:, 2]
        if kind == "S":
            r, z = r * np.cos(np.radians(z)), r * np.sin(np.radians(z))
        points = np.column_stack([r * np.cos(around), r * np.sin(around), z])
    return dict(zip((int(row[0]) for row in rows), origin + points @ axes, strict=True))


def _instance(card: _Card, own: _Scope, parts: dict[str, _Scope]) -> _Scope:
    if "part" not in card.options:
        raise unsupported("an instance imported from another analysis", _REMEDY)
    if (part := parts.get(card.options["part"].lower())) is None:
        raise InputError(f"it has an instance of {card.options['part']}, but no such part. Add it.")
    return _Scope(part.nodes | own.nodes, part.elements + own.elements)


def _piece(scope: _Scope, placement: list[list[str]], rigid: bool) -> Piece:
    """An instance is first moved, and then turned about an axis through two points."""
    points = np.array(list(scope.nodes.values())).reshape(-1, 3)
    if placement:
        points = points + _reals(placement[0], 3)
    if len(placement) > 1 and (turn := _reals(placement[1], 7))[6]:
        start, angle = turn[:3], np.radians(turn[6])
        axis = (turn[3:6] - start) / np.linalg.norm(turn[3:6] - start)
        along = np.outer((points - start) @ axis, axis)
        across = points - start - along
        points = start + along + np.cos(angle) * across + np.sin(angle) * np.cross(axis, across)
    blocks: Blocks = [_block(card) for card in scope.elements if rigid or not _is_rigid(card)]
    return points, renumbered(np.array(list(scope.nodes), int), blocks)


def _element_type(card: _Card) -> str:
    return card.options.get("type", "").upper()


def _is_rigid(card: _Card) -> bool:
    return _element_type(card).startswith("R")


def _block(card: _Card) -> tuple[str, Array]:
    """The letters after the number of nodes say how an element is integrated, not its shape."""
    kind = _element_type(card)
    if match := _SOLID.match(kind):
        count = int(match[1] or match[2])
        family = _SOLIDS.get(count, "hexahedron")
    elif match := _PLANE.match(kind):
        count = int(match[1])
        family = "triangle" if count in (3, 6) else "quad"
    elif match := _LINE.match(kind):
        # A beam's last digit is its order, and the cubic ones have two nodes.
        family, count = "line", 3 if match[1] == "3" or match[2] == "2" else 2
    if not match or (family in ("quad", "hexahedron") and count not in (4, 8, 9, 20, 27)):
        raise unsupported(
            f"Abaqus elements of type {kind or 'unstated'}",
            "Use plane, shell or solid elements, such as CPS4, CPE8R or C3D10.",
        )
    count = min(count, 20)  # The further nodes of C3D27 are optional.
    rows: list[list[str]] = []
    continued = False
    for line, row in zip(card.lines, card.rows(), strict=True):
        # Some programs end every line with a comma, though only a full line can be continued.
        if rows and (len(rows[-1]) <= count or continued):
            rows[-1] += row
        else:
            rows.append(row)
        # Gmsh lists 18 nodes for a C3D6 of second order.
        more = kind.endswith(("V", "27", "27R")) or len(row) == _FULL_LINE > count + 1
        continued = more and line.endswith(",")
    if any(len(row) <= count for row in rows):
        raise InputError(f"a {kind} element has fewer than {count} nodes. Export it again.")
    nodes = np.array([row[1 : count + 1] for row in rows], int).reshape(-1, count)
    # The middle node of a line comes between its ends.
    return f"{family}{count}", nodes[:, [0, 2, 1]] if (family, count) == ("line", 3) else nodes

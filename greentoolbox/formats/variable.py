"""What a file declares about a variable, so that it can be chosen or refused before it is read."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.formats.limits import MAX_PAIRS, check_array

NUMBERS, TEXT, UNEVEN = "array of numbers", "text", "list of vectors of several lengths"
_MEMBERS = 20 * MAX_PAIRS  # room for a struct of twenty fields for each pair
_ROUNDING = 1e-9  # of a step, so that 0:0.1:0.3 keeps its last point


@dataclass(frozen=True, eq=False)
class Variable:
    """`load` is None for what cannot be read. `members` are keyed as in `.gain`, `(2)` or `{2}`."""

    kind: str
    shape: tuple[int, ...] = ()
    load: Callable[[], Array] | None = None
    itemsize: int = 8
    members: Mapping[str, "Variable"] = field(default_factory=dict)
    stacked: bool = False
    """Whether its columns were separate vectors, in a cell or in an array of structs."""

    @property
    def numeric(self) -> bool:
        return self.kind in (NUMBERS, UNEVEN)

    @property
    def rank(self) -> int:
        """0 for a scalar or an empty array, 1 for a vector in any orientation, and so on."""
        return sum(size > 1 for size in self.shape) if all(self.shape) else 0


EMPTY = Variable(NUMBERS, (0, 0), lambda: np.zeros((0, 0)))


class Allowance:
    """Bounds the members that are listed in one file, which compression or links can multiply."""

    def __init__(self) -> None:
        self._left = _MEMBERS

    def grants(self, elements: int, fields: int = 1) -> bool:
        count = elements * max(fields, 1)
        if elements > MAX_PAIRS or count > self._left:
            return False
        self._left -= count
        return True


def flattened(variables: Mapping[str, Variable], prefix: str = "") -> dict[str, Variable]:
    """The variables and all their members, under the names that MATLAB would use."""
    found = {prefix + name: variable for name, variable in variables.items()}
    for name, variable in variables.items():
        found |= flattened(variable.members, prefix + name)
    return found


def leaf(name: str) -> str:
    """The last part of such a name: gain, of rig.amplifier.gain."""
    return name.rpartition(".")[2]


def scope_of(name: str) -> str:
    """The rest of it, which is the struct that holds the variable, or nothing."""
    return name.rpartition(".")[0]


def struct(elements: Sequence[Mapping[str, Variable]]) -> Variable:
    """A struct, or an array of them. A field that is a vector in each also becomes a matrix."""
    if len(elements) == 1:
        return Variable("struct", members={f".{k}": v for k, v in elements[0].items()})
    members = {
        f".{name}": stacked
        for name in (elements[0] if elements else ())
        if (stacked := _side_by_side([element[name] for element in elements]))
    }
    members |= {f"({k})": struct([element]) for k, element in enumerate(elements, 1)}
    return Variable("struct array", (len(elements),), members=members)


def cell(shape: tuple[int, ...], elements: Iterable[Variable]) -> Variable:
    """A cell array. A list of vectors becomes a matrix."""
    listed = list(_until_labels(elements))
    if len(listed) == math.prod(shape) == max(shape) > 1 and (stacked := _side_by_side(listed)):
        return stacked
    return Variable("cell", shape, members={f"{{{k}}}": v for k, v in enumerate(listed, 1)})


def sparse(shape: tuple[int, ...], rows: Array, starts: Array, values: Array) -> Array:
    """The full matrix from compressed columns."""
    count = int(starts[-1])
    check_array("A sparse matrix", (count,))
    full = np.zeros(shape, np.result_type(values, float))
    columns = np.repeat(np.arange(shape[1]), np.diff(starts.astype(int)))
    full[rows[:count].astype(int), columns] = values[:count]
    return full


def progression(start: float, stop: float, step: float) -> Variable:
    """Octave's range start:step:stop. With a step of zero, `stop` is its length."""
    steps = (stop - start) / step if step else stop - 1
    if not math.isfinite(steps):
        return Variable("endless range")
    count = max(math.floor(steps + _ROUNDING) + 1, 0)
    return Variable(NUMBERS, (1, count), lambda: start + step * np.arange(count)[None])


def _until_labels(elements: Iterable[Variable]) -> Iterator[Variable]:
    """Long lists of labels are common and slow to walk, so two in a row end the walk."""
    previous = None
    for element in elements:
        if element.kind == previous == TEXT:
            return
        previous = element.kind
        yield element


def _side_by_side(vectors: Sequence[Variable]) -> Variable | None:
    """Vectors as the columns of a matrix, with NaN below the shorter ones."""
    if not all(vector.kind == NUMBERS and vector.rank < 2 for vector in vectors):
        return None
    lengths = {math.prod(vector.shape) for vector in vectors}
    shape = (max(lengths), len(vectors))
    kind = UNEVEN if len(lengths - {0}) > 1 else NUMBERS
    return Variable(kind, shape, partial(_padded, vectors, shape), stacked=True)


def _padded(vectors: Sequence[Variable], shape: tuple[int, int]) -> Array:
    columns = [vector.load().ravel() for vector in vectors if vector.load]
    matrix = np.full(shape, np.nan, complex if any(map(np.iscomplexobj, columns)) else float)
    for k, column in enumerate(columns):
        matrix[: len(column), k] = column
    return matrix

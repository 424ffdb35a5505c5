"""Reading a dataset in the format that its file's suffix names."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from greentoolbox.data import tables, variables
from greentoolbox.data.dataset import Dataset
from greentoolbox.data.lookup import Lookup
from greentoolbox.data.origin import Origin
from greentoolbox.data.use import Use, checked
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.formats import table, workbook, workspace
from greentoolbox.formats.opening import reading

SUFFIXES = (*workspace.SUFFIXES, *workbook.SUFFIXES, *table.SUFFIXES)


def load_dataset(path: PathLike, use: Use | None = None, *, point_loads: bool = False) -> Dataset:
    """Read pairs of forcing and response from a .mat, .npz, .h5, .xlsx, .csv or .tsv file.

    `use` names the variables or columns where they are not x, y, f and u, as in
    `{"x": "position", "u": "deflection"}`. `point_loads` says that f holds the sizes of loads,
    not a density. Whatever was ignored or assumed gives a warning.
    """
    data = read_dataset(path, use, point_loads)
    for note in data.origin.notes:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return data


def read_dataset(path: PathLike, use: Use | None = None, point_loads: bool = False) -> Dataset:
    """As `load_dataset`, for callers that show the notes in `origin` themselves."""
    names = checked(use)
    with reading(path, SUFFIXES):
        if workspace.holds_variables(path):
            with workspace.open_workspace(path) as opened:
                lookup = Lookup(opened, names)
                with _with_notes(lookup.origin):
                    return variables.dataset_in(lookup, point_loads)
        arrays, origin, marked = tables.read_pairs(path, names)
        with _with_notes(origin):
            return Dataset(**arrays, point_loads=point_loads or marked, origin=origin)


@contextmanager
def _with_notes(origin: Origin) -> Iterator[None]:
    """What was ignored is often why the rest makes no dataset."""
    try:
        yield
    except InputError as error:
        if not origin.notes:
            raise
        raise InputError("\n".join([str(error), *origin.notes])) from error

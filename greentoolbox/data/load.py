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
    """Read pairs of forcing and response from a file.

    A table has a row for each point, with columns such as `x, f1, f2, u1, u2`. Or it has a row for
    each point of each pair, with the columns `pair, x, f, u`. A file of variables holds the arrays
    x, y, f and u of a `Dataset`. Whatever was ignored or assumed gives a warning.

    Args:
        path: A table (.csv, .tsv, .txt, .xlsx) or a file of variables (.mat, .npz, .h5).
        use: Your own names for the columns or variables, as in `{"u": "deflection"}`. The keys are
            "x", "y", "f", "u", "s" and "g", as in `Dataset`; "pair", the column that says which
            pair a row belongs to; "sheet", in a workbook; and "grid", the variables that are a
            grid's axes. A value is a name or a list of names.
        point_loads: Whether f holds the sizes of concentrated loads, and not a density.

    Returns:
        The `Dataset`. Its `origin.sources` says which columns or variables were read.

    Raises:
        InputError: If the file cannot be read, or could be read in two ways. The message says what
            the file holds, and what to give as `use`.

    Examples:
        >>> data.save("pairs.csv")
        >>> gt.load_dataset("pairs.csv").u.shape
        (100, 100)

        With other names:

        >>> np.savez("rig.npz", x=data.x, y=data.y, load=data.f, deflection=data.u)
        >>> gt.load_dataset("rig.npz", use={"f": "load", "u": "deflection"})
        Dataset(x=(100,), y=(200,), f=(100, 200), u=(100, 100))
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

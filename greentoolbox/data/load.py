"""Reading and writing a dataset in the format that its file's suffix names."""

from greentoolbox.data import columns, variables
from greentoolbox.data.dataset import Dataset
from greentoolbox.files import PathLike
from greentoolbox.formats import mat, npz, table
from greentoolbox.formats.source import first_bytes, naming, suffix

SUFFIXES = (".mat", ".npz", *table.SUFFIXES)


def load_dataset(path: PathLike) -> Dataset:
    """Read pairs of forcing and response from a .mat, .npz, .csv or .tsv file."""
    first_bytes(path)
    kind = suffix(path, SUFFIXES, "read")
    with naming(path):
        if kind == ".mat":
            return variables.assemble(mat.read_arrays(path, variables.NAMES), matlab=True)
        if kind == ".npz":
            return npz.dataset_from_arrays(npz.read_arrays(path, variables.NAMES))
        return columns.read_dataset(path)


def save_dataset(data: Dataset, path: PathLike) -> None:
    """Write a file that `load_dataset` reads. Text files hold neither mesh nor reference."""
    kind = suffix(path, SUFFIXES, "write")
    if kind == ".mat":
        mat.write_arrays(path, mat.dataset_arrays(data))
    elif kind == ".npz":
        npz.write_arrays(path, npz.dataset_arrays(data))
    else:
        columns.write_dataset(data, path)

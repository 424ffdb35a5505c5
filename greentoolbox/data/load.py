"""Reading a dataset in the format that its file's suffix names."""

from greentoolbox.data import columns, variables
from greentoolbox.data.dataset import Dataset
from greentoolbox.data.save import SUFFIXES
from greentoolbox.files import PathLike
from greentoolbox.formats import mat, npz
from greentoolbox.formats.opening import first_bytes, naming, suffix


def load_dataset(path: PathLike) -> Dataset:
    """Read pairs of forcing and response from a .mat, .npz, .csv or .tsv file."""
    first_bytes(path)
    kind = suffix(path, SUFFIXES, "read")
    with naming(path):
        if kind == ".mat":
            return variables.dataset_from_arrays(
                mat.read_arrays(path, variables.NAMES), matlab=True
            )
        if kind == ".npz":
            return variables.dataset_from_arrays(npz.read_arrays(path, variables.NAMES))
        return Dataset(*columns.read_pairs(path))

"""Reading a dataset in the format that its file's suffix names."""

from greentoolbox.data import columns, variables
from greentoolbox.data.dataset import Dataset
from greentoolbox.data.save import SUFFIXES
from greentoolbox.files import PathLike
from greentoolbox.formats.opening import reading


def load_dataset(path: PathLike) -> Dataset:
    """Read pairs of forcing and response from a .mat, .npz, .csv or .tsv file."""
    with reading(path, SUFFIXES) as kind:
        if kind in (".mat", ".npz"):
            return variables.dataset_from_arrays(variables.read(path, kind), matlab=kind == ".mat")
        return Dataset(*columns.read_pairs(path))

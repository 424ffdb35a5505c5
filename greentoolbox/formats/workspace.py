"""Any file of named variables: NumPy's, MATLAB's, Octave's or HDF5."""

import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.formats import mat, npz, octave
from greentoolbox.formats.limits import check_array
from greentoolbox.formats.opening import decoding, first_bytes, text_bytes
from greentoolbox.formats.variable import NUMBERS, TEXT, Variable, flattened

SUFFIXES = (".mat", ".npz", ".h5", ".hdf5")
_KINDS = {".npz": "a .npz file", ".h5": "an HDF5 file", ".hdf5": "an HDF5 file"}
_REMEDY = "In MATLAB or Octave, write it with: save -v7 data.mat X Y F U"
_UNSUPPORTED = {
    rb"Octave-1-": "is in Octave's own binary format, which greentoolbox does not read",
    rb"\x1f\x8b": "is gzipped, as by save -zip, and greentoolbox does not unpack that",
    rb"[-+.,\deEInfNa\s]+\Z": "holds bare numbers with no names, as save -ascii writes them",
}


@dataclass(frozen=True, eq=False)
class Workspace:
    """Variables by their full names, such as `rig.gain`. `matlab` includes Octave."""

    variables: Mapping[str, Variable]
    matlab: bool = False
    path: PathLike = ""

    @classmethod
    def of(cls, arrays: Mapping[str, Array]) -> "Workspace":
        """Arrays that are already in memory."""
        return cls(
            {
                name: Variable(TEXT if a.dtype.kind in "US" else NUMBERS, a.shape, a.view)
                for name, a in arrays.items()
            }
        )

    def check(self, name: str) -> None:
        """Refuse a variable that is past the size limit."""
        check_array(name, self.variables[name].shape, self.variables[name].itemsize)

    def read(self, name: str) -> Array:
        variable = self.variables[name]
        if variable.load is None:
            raise InputError(f"{name} is {self.describe(name)}. Save it as an array of numbers.")
        self.check(name)
        with decoding(self.path, _kind(self.path)):
            return variable.load()

    def describe(self, name: str) -> str:
        """A variable's size if it holds numbers, and otherwise what it is."""
        variable = self.variables[name]
        if variable.numeric:
            return " × ".join(map(str, variable.shape or (1,)))
        if variable.kind == TEXT:
            return TEXT
        return f"a MATLAB {variable.kind}" if self.matlab else f"a {variable.kind}"


def holds_variables(path: PathLike) -> bool:
    """Whether a file is a workspace. Octave's text is one under any suffix."""
    return Path(path).suffix.lower() in SUFFIXES or octave.holds_variables(first_bytes(path))


@contextmanager
def open_workspace(path: PathLike) -> Iterator[Workspace]:
    """List a file's variables without reading their values."""
    with ExitStack() as stack:
        with decoding(path, _kind(path)):
            variables, matlab = _listed(Path(path), stack)
        yield Workspace(flattened(variables), matlab, path)


def _kind(path: PathLike) -> str:
    return _KINDS.get(Path(path).suffix.lower(), "a MATLAB file")


def _listed(path: Path, stack: ExitStack) -> tuple[dict[str, Variable], bool]:
    start, suffix = first_bytes(path), path.suffix.lower()
    if suffix == ".npz":
        return npz.variables(stack.enter_context(zipfile.ZipFile(path))), False
    # MATLAB puts a header of its own before HDF5's.
    if b"\x89HDF" in (start[:4], start[512:516]):
        import h5py

        from greentoolbox.formats import hdf5

        file = stack.enter_context(h5py.File(path, "r"))
        matlab = suffix == ".mat" or hdf5.is_from_matlab(file)
        return hdf5.variables(file, matlab=matlab), matlab
    for pattern, feature in _UNSUPPORTED.items():
        if re.match(pattern, start):
            raise InputError(f"{path} {feature}. {_REMEDY}")
    if start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith((b"#", b"%")):
        if not (variables := octave.variables(text_bytes(path))):
            raise InputError(f"{path} is text with no Octave variables in it. {_REMEDY}")
        return variables, True
    return mat.variables(stack.enter_context(path.open("rb"))), True

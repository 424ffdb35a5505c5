"""Reading a mesh file in any format.

meshio reads only part of some valid Gmsh, VTK and Abaqus files, and refuses others, so these have
readers of their own.
"""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from greentoolbox.errors import InputError, ignoring_warnings
from greentoolbox.files import PathLike
from greentoolbox.formats import abaqus, msh, vtk, vtu
from greentoolbox.formats.cells import Piece, cut_short, unsupported
from greentoolbox.formats.opening import DETAIL, mixed_bytes

_OWN = (".msh", ".inp", ".vtk", ".vtu", ".vtp", ".pvtu", ".pvtp")
_OTHERS = (".xdmf", ".xmf", ".mesh", ".meshb", ".med", ".stl", ".obj", ".off", ".ply", ".bdf")
# meshio's readers of these formats never return from a truncated file.
_ENDLESS_ON_TEXT = ("off", "tecplot")
_ENDLESS_ON_BYTES = ("ansys", "mdpa", "ply")
_EMPTY_READS = 100  # a sound reader meets the file's end a few times, and a stuck one for ever


def is_mesh(path: PathLike) -> bool:
    """Whether a file's suffix is a usual one for a mesh."""
    return Path(path).suffix.lower() in _OWN + _OTHERS


def read(path: PathLike) -> Piece:
    """The points and cells of a mesh file, as it holds them."""
    with blaming(path), ignoring_warnings():
        return _parse(Path(path))


@contextmanager
def blaming(path: PathLike) -> Iterator[None]:
    """Turn any failure into an InputError that names the file."""
    try:
        yield
        return
    except InputError as error:
        cause = str(error)
    except OSError as error:
        cause = f"{error.strerror or error}. Check the file's name and permissions."
    except ImportError as error:
        cause = f"this format needs the package {error.name}. Install it, or save the mesh as .msh."
    except (Exception, SystemExit) as error:  # Parsers fail in every possible way.
        cause = f"it is damaged or not a mesh ({_detail(error)}). Export it again, best as .msh."
    raise InputError(f"Cannot read the mesh {path}: {cause}")


def _detail(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"[:DETAIL].rstrip(": ")


def _parse(path: Path) -> Piece:
    content, suffix = mixed_bytes(path), path.suffix.lower()
    if not content.strip():
        raise InputError("it is empty. Export it again.")
    if b"$MeshFormat" in content:
        return msh.read(content)
    if content.startswith(b"$NOD"):
        raise unsupported("Gmsh's format 1", "Save it in format 2.2 or 4.1.")
    if suffix == ".inp":
        return abaqus.read(path)
    if suffix.startswith((".vt", ".pvt")) and b"<VTKFile" in content:
        return vtu.read(path)
    if suffix in _OWN and suffix != ".msh":
        return vtk.read(content)
    quiet = io.StringIO()  # meshio reports on the terminal what it skips.
    try:
        with redirect_stdout(quiet), redirect_stderr(quiet):
            mesh = _with_meshio(path, content)
    except (InputError, ImportError):
        raise
    except (Exception, SystemExit) as error:
        if re.fullmatch(r"'(line|tri|quad|tet|pyra|wedge|hex|poly)\w*'", str(error), re.I):
            feature = f"cells of type {error.args[0]} in a {suffix} file"
            raise unsupported(feature, "Save it as .msh or .vtu.") from error
        raise InputError(
            f"it is cut short, or uses a part of the {suffix} format that meshio does not read, "
            f"such as mixed or high-order cells ({_detail(error)}). Save it as .msh or .vtu."
        ) from error
    return mesh.points, [(block.type, block.data) for block in mesh.cells]


def _with_meshio(path: Path, content: bytes) -> Any:
    import meshio

    suffixes = ("".join(path.suffixes[-2:]).lower(), path.suffix.lower())
    formats = [f for suffix in suffixes for f in meshio.extension_to_filetypes.get(suffix, ())]
    if "gmsh" in formats and not content.lstrip().startswith(b"("):  # ANSYS also uses .msh.
        raise InputError("it has no $MeshFormat line. Save it in Gmsh's format 2.2 or 4.1.")
    if suffixes[1] == ".geo":
        raise InputError(f"it is a Gmsh script. Mesh it first, with `gmsh -3 {path.name}`.")
    if not formats:
        raise InputError(
            "its suffix names no mesh format. Use .msh, .vtu, .vtk, .xdmf, .mesh, .inp "
            "or another format that meshio reads."
        )
    # meshio.read would exit the process on a bad file.
    reader = getattr(meshio, formats[0].removesuffix("-xml")).read
    if formats[0] not in _ENDLESS_ON_TEXT + _ENDLESS_ON_BYTES:
        return reader(str(path))
    with io.BufferedReader(_Finite(path)) as file:
        as_text = formats[0] in _ENDLESS_ON_TEXT
        return reader(io.TextIOWrapper(file, "utf-8", "replace") if as_text else file)


class _Finite(io.FileIO):
    """A file that raises when it is read again and again at its end."""

    _empty_reads = 0

    def readinto(self, buffer: Any) -> int | None:
        count = super().readinto(buffer)
        self._empty_reads = 0 if count else self._empty_reads + 1
        if self._empty_reads > _EMPTY_READS:
            raise cut_short()
        return count

"""Reading mesh files with meshio."""

import io
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike

Blocks = list[tuple[str, Array]]
"""Cells by type: meshio's name for the type, and the node numbers (cells, nodes)."""

# meshio's readers of these formats never return from a truncated file.
_ENDLESS_ON_TEXT = ("off", "tecplot")
_ENDLESS_ON_BYTES = ("ansys", "mdpa", "ply")
_EMPTY_READS = 100  # a sound reader meets the file's end a few times, and a stuck one for ever
_DETAIL = 200  # characters kept of a parser's message, which may quote the whole file


def read(path: PathLike) -> tuple[Array, Blocks]:
    """The points and cells of a mesh file, as it holds them."""
    quiet = io.StringIO()  # meshio reports on the terminal what it skips.
    with blaming(path), redirect_stdout(quiet), redirect_stderr(quiet), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        mesh = _parse(Path(path))
    return mesh.points, [(block.type, block.data) for block in mesh.cells]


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
    except (Exception, SystemExit) as error:  # meshio's parsers fail in every possible way.
        detail = f"{type(error).__name__}: {error}"[:_DETAIL].rstrip(": ")
        cause = f"it is damaged or not a mesh ({detail}). Export it again, best as Gmsh .msh."
    raise InputError(f"Cannot read the mesh {path}: {cause}")


def _parse(path: Path) -> Any:
    import meshio

    content = _without_byte_order_mark(path.read_bytes())
    if not content.strip():
        raise InputError("it is empty. Export it again.")
    if b"$MeshFormat" in content:
        with tempfile.TemporaryDirectory() as folder:
            plain = Path(folder, "mesh.msh")
            plain.write_bytes(_gmsh_geometry(content))
            return meshio.gmsh.read(plain)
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
            raise InputError("it is cut short. Export it again.")
        return count


def _without_byte_order_mark(content: bytes) -> bytes:
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if content.startswith("\ufeff".encode(encoding)):
            return content.decode(encoding)[1:].encode()
    return content.removeprefix("\ufeff".encode())


def _gmsh_geometry(content: bytes) -> bytes:
    """Just the nodes and elements: meshio rejects valid groups and fields, which we never use."""
    if not re.search(rb"\$MeshFormat\s+\S+\s+1\s", content):
        content = b"\n".join(filter(None, map(bytes.strip, content.splitlines())))
    sections = []
    for name in (b"MeshFormat", b"Nodes", b"Elements"):
        start, stop = content.find(b"$" + name), content.find(b"$End" + name)
        if not 0 <= start < stop:
            raise InputError(
                f"its ${name.decode()} section is missing or cut short. Export it again."
            )
        sections.append(content[start:stop] + b"$End" + name + b"\n")
    return b"".join(sections)

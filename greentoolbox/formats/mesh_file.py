"""Reading mesh files with meshio."""

import codecs
import io
import re
import tempfile
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import meshio

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.geometry.cell_types import simplex_mesh

# meshio's readers of these formats never return from a truncated file.
_ENDLESS_ON_TEXT = ("off", "tecplot")
_ENDLESS_ON_BYTES = ("ansys", "mdpa", "ply")


def read(path: PathLike) -> tuple[Array, Array]:
    """The nodes and simplices of a mesh file."""
    path = Path(path)
    try:
        # meshio reports on the terminal what it skips.
        with (
            redirect_stdout(io.StringIO()),
            redirect_stderr(io.StringIO()),
            warnings.catch_warnings(action="ignore"),
        ):
            mesh = _parse(path)
        return simplex_mesh(mesh.points, [(block.type, block.data) for block in mesh.cells])
    except InputError as error:
        cause = str(error)
    except OSError as error:
        cause = f"{error.strerror or error}. Check the file's name and permissions."
    except ImportError as error:
        cause = f"this format needs the package {error.name}. Install it, or save the mesh as .msh."
    except (Exception, SystemExit) as error:  # meshio's parsers fail in every possible way.
        detail = f"{type(error).__name__}: {error}"[:200].rstrip(": ")
        cause = f"it is damaged or not a mesh ({detail}). Export it again, best as Gmsh .msh."
    raise InputError(f"Cannot read the mesh {path}: {cause}")


def _parse(path: Path) -> meshio.Mesh:
    content = _without_byte_order_mark(path.read_bytes())
    if not content.strip():
        raise InputError("it is empty. Export it again.")
    if b"$MeshFormat" in content[:4096]:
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
    with _Finite(path) as file:
        as_text = formats[0] in _ENDLESS_ON_TEXT
        return reader(io.TextIOWrapper(file, "utf-8", "replace") if as_text else file)


class _Finite(io.BufferedReader):
    """A file that raises when it is read again and again at its end."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self._empty_reads = 0

    def read(self, size: int | None = -1) -> bytes:
        return self._counted(super().read(size))

    def read1(self, size: int = -1) -> bytes:
        return self._counted(super().read1(size))

    def readline(self, size: int | None = -1) -> bytes:
        return self._counted(super().readline(size))

    def _counted(self, data: bytes) -> bytes:
        self._empty_reads = 0 if data else self._empty_reads + 1
        if self._empty_reads > 100:
            raise InputError("it is cut short. Export it again.")
        return data


def _without_byte_order_mark(content: bytes) -> bytes:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32").encode()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16").encode()
    return content.removeprefix(codecs.BOM_UTF8)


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

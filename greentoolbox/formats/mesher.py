"""Making new meshes with Gmsh, which is imported nowhere else."""

import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from greentoolbox.errors import InputError, SolverError
from greentoolbox.files import PathLike
from greentoolbox.formats.cells import Piece
from greentoolbox.formats.mesh_file import read

_SESSION = threading.Lock()  # Gmsh keeps one session for the whole process


def mesh_geo(path: PathLike, width: float) -> Piece:
    """The points and cells of a script's geometry, with edges of about `width`."""
    if not Path(path).is_file():
        raise InputError(f"There is no Gmsh script {path}. Check the file's name.")
    if not width > 0:
        raise InputError(f"The mesh width is {width}. Give a positive length.")
    with _SESSION, _session() as gmsh, tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "mesh.msh")
        try:
            gmsh.option.setNumber("General.Terminal", 0)
            gmsh.open(str(path))
            gmsh.option.setNumber("Mesh.MeshSizeMax", width)
            gmsh.option.setNumber("Mesh.Binary", 1)
            gmsh.model.mesh.generate(gmsh.model.getDimension())
            gmsh.write(str(output))
        except Exception as error:  # Gmsh raises nothing more specific.
            raise InputError(f"Gmsh cannot mesh {path}: {error}. Correct the script.") from error
        return read(output)


@contextmanager
def _session() -> Iterator[Any]:
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise SolverError(
            f"A new mesh needs Gmsh, which cannot be imported ({error}). Keep the default number "
            "of points, give a mesh file, or install gmsh and its system libraries (on Debian: "
            "libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libgomp1)."
        ) from error
    if gmsh.isInitialized():
        raise SolverError(
            "Gmsh is already in use in this process, and meshing would discard that work. "
            "Call gmsh.finalize() first."
        )
    # Starting Gmsh resets SIGPIPE, after which a closed pipe or socket would kill the process.
    in_main = threading.current_thread() is threading.main_thread()
    handler = signal.getsignal(signal.SIGPIPE) if in_main and hasattr(signal, "SIGPIPE") else None
    gmsh.initialize(interruptible=False, readConfigFiles=False)
    try:
        yield gmsh
    finally:
        gmsh.finalize()
        if handler is not None:
            signal.signal(signal.SIGPIPE, handler)

"""Making new meshes with Gmsh.

It runs in a process of its own. Starting it makes SIGPIPE fatal and changes the locale, PATH and
PYTHONPATH, and it keeps one session for a whole process, which may be the caller's.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from greentoolbox.errors import InputError, SolverError
from greentoolbox.files import PathLike
from greentoolbox.formats import gmsh_program
from greentoolbox.formats.cells import Piece
from greentoolbox.formats.mesh_file import read


def mesh_geo(path: PathLike, width: float) -> Piece:
    """The points and cells of a script's geometry, with edges of about `width`."""
    if not Path(path).is_file():
        raise InputError(f"There is no Gmsh script {path}. Check the file's name.")
    if not width > 0:
        raise InputError(f"The mesh width is {width}. Give a positive length.")
    found_as_here = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "PYTHONIOENCODING": "utf-8"}
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "mesh.msh")
        done = subprocess.run(
            [sys.executable, "-P", gmsh_program.__file__, path, str(float(width)), output],
            env=os.environ | found_as_here,
            stdin=subprocess.DEVNULL,
            capture_output=True,
        )
        if not done.returncode and output.exists():
            return read(output)
    lines = done.stderr.decode(errors="replace").splitlines()
    reason = lines[-1] if lines else f"it ended with status {done.returncode} and no mesh"
    if done.returncode == gmsh_program.NO_GMSH:
        raise SolverError(
            f"A new mesh needs Gmsh, which cannot be imported ({reason}). Keep the default number "
            "of points, give a mesh file, or install gmsh and its system libraries (on Debian: "
            "libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libgomp1)."
        )
    raise InputError(f"Gmsh cannot mesh {path}: {reason}. Correct the script.")

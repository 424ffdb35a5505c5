"""The program that `mesher` starts, and the only place where Gmsh is imported.

    python gmsh_program.py SCRIPT.geo WIDTH OUTPUT.msh

If it fails, the last line on standard error is the reason.
"""

import sys

NO_GMSH = 3  # the exit status if it cannot be imported


def main(script: str, width: str, output: str) -> int:
    try:
        import gmsh
    except (ImportError, OSError) as error:
        print(*str(error).split(), file=sys.stderr)
        return NO_GMSH
    gmsh.initialize(readConfigFiles=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.open(script)
        gmsh.option.setNumber("Mesh.MeshSizeMax", float(width))
        gmsh.option.setNumber("Mesh.Binary", 1)
        gmsh.model.mesh.generate(gmsh.model.getDimension())
        gmsh.write(output)
    except Exception as error:  # Gmsh raises nothing more specific.
        print(*str(error).split(), file=sys.stderr)
        return 1
    finally:
        gmsh.finalize()
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

#!/usr/bin/env python3
"""Set up greentoolbox in .venv, if that is not done yet, and run it.

python3 start.py run poisson-disk     any greentoolbox command
python3 start.py test [PYTEST ARGS]   the tests
python3 start.py lint                 ruff, mypy and the layers of imports
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
THREADS = "OMP_NUM_THREADS", "TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS"


def install(extra: str) -> None:
    """Install the project, unless that was done for this pyproject.toml and these meshes."""
    digest = hashlib.sha256(str(ROOT).encode())
    for path in [ROOT / "pyproject.toml", *sorted((ROOT / "meshes").glob("*.*"))]:
        digest.update(path.read_bytes())
    stamps = [HOME / f"installed-{name}-{digest.hexdigest()[:16]}" for name in (extra, "dev")]
    if any(stamp.exists() for stamp in stamps):
        return
    print("Installing greentoolbox into .venv; this takes a few minutes, once.", file=sys.stderr)
    target = f"{ROOT}[{extra}]" if extra else str(ROOT)
    try:
        venv.create(HOME, with_pip=True, symlinks=os.name != "nt")
        command = [PYTHON, "-m", "pip", "install", "--quiet", "--editable", target]
        subprocess.run(command, check=True, stdout=sys.stderr)
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"The installation failed: {error}\nIt needs Python's venv module and a network.")
    stamps[0].touch()


def module(*arguments: str) -> int:
    return subprocess.call([PYTHON, "-m", *arguments], cwd=ROOT)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("greentoolbox needs Python 3.11 or later.")
    install("dev" if arguments[:1] in (["test"], ["lint"]) else "")
    if arguments[:1] == ["test"]:
        # Two workers that each spin a thread on every core take three times as long.
        os.environ.update(dict.fromkeys(THREADS, "1"))
        return module("pytest", "-n", "2", *arguments[1:])
    if arguments[:1] == ["lint"]:
        layers = subprocess.call([PYTHON.with_stem("lint-imports"), "--no-cache"], cwd=ROOT)
        style = module("ruff", "check"), module("ruff", "format", "--check")
        return max(layers, *style, module("mypy"))
    command = [str(PYTHON), "-m", "greentoolbox", *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)  # so that signals reach the run itself
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

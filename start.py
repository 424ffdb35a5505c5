#!/usr/bin/env python3
"""Set up greentoolbox in .venv, if that is not done yet, and run it.

python3 start.py run poisson-disk     any greentoolbox command
python3 start.py test [PYTEST ARGS]   the tests
python3 start.py lint                 ruff, mypy and the layers of imports
python3 start.py docs                 the manual, as a site in build/site
"""

# This file must load in Python 3.6, to tell its user to get a later one.

import ctypes
import hashlib
import os
import platform
import re
import signal
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
WINDOWS = os.name == "nt"
PYTHON = HOME / ("Scripts/python.exe" if WINDOWS else "bin/python")
THREADS = "OMP_NUM_THREADS", "TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS"
# What TensorFlow 2.18 to 2.22 have wheels for. docs/how-to/install.md has the same table.
OLDEST, NEWEST = (3, 11), (3, 14)
SYSTEMS = "Linux on x86-64 or ARM64, macOS on Apple silicon, and Windows on x86-64"
MACHINES = {"Linux": ("x86_64", "aarch64"), "Darwin": ("arm64",), "Windows": ("AMD64",)}
EXTRAS = {"test": ["dev"], "lint": ["dev"], "docs": ["docs"]}


def obstacle() -> str:
    """Why TensorFlow cannot be installed for this Python, if it cannot."""
    python, system, machine = sys.version_info[:2], platform.system(), platform.machine()
    if system == "Windows" and "AMD64" in sys.version:
        machine = "AMD64"  # Windows on ARM can run a Python for x86-64.
    if system == "Darwin" and machine == "x86_64":
        return "This Python is for Intel Macs. On Apple silicon, use a Python built for arm64."
    if machine not in MACHINES.get(system, ()):
        return f"This is {system} on {machine}. Use another machine."
    if not OLDEST <= python <= NEWEST:
        return f"This is Python {dotted(python)}. Start it with another, as in python3.13 start.py."
    usual = platform.python_implementation() == "CPython" and sys.maxsize > 2**32
    if not usual or sysconfig.get_config_var("Py_GIL_DISABLED"):
        return "This Python is 32-bit, free-threaded or not CPython. Use the usual 64-bit build."
    if system == "Darwin" and numbers(platform.mac_ver()[0]) < (12,):
        return "This macOS is older than version 12. Upgrade it."
    glibc = (2, 27) if python >= (3, 14) else (2, 24)  # Gmsh's wheels set the second.
    name, version = platform.libc_ver() if system == "Linux" else ("glibc", dotted(glibc))
    if name != "glibc" or numbers(version) < glibc:
        return f"This Linux lacks glibc {dotted(glibc)} or later. Use a Debian container."
    return ""


def numbers(version: str) -> tuple:
    return tuple(map(int, re.findall(r"\d+", version)))


def dotted(version: tuple) -> str:
    return ".".join(map(str, version))


def wants_gpu() -> bool:
    """Whether there is an NVIDIA driver, on the one system for which TensorFlow has CUDA."""
    hidden = os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1")
    if hidden or (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        return False
    try:
        ctypes.CDLL("libcuda.so.1")  # It comes with the driver, in WSL2 and containers too.
    except OSError:
        return False
    return True


def install(extras: list) -> None:
    """Install the project, unless that was done for these extras, pyproject.toml and meshes."""
    digest = hashlib.sha256(str(ROOT).encode())
    for path in [ROOT / "pyproject.toml", *sorted((ROOT / "meshes").glob("*.*"))]:
        digest.update(path.read_bytes())
    stamps = [HOME / f"installed-{name}-{digest.hexdigest()[:16]}" for name in ("", *extras)]
    if all(stamp.exists() for stamp in stamps):
        return
    if obstacle():
        sys.exit(
            f"greentoolbox needs TensorFlow and Python {dotted(OLDEST)} to {dotted(NEWEST)}. "
            f"TensorFlow has wheels for {SYSTEMS}.\n{obstacle()}\nNothing was installed. If you "
            "have a TensorFlow that runs here, run `pip install .` in its environment."
        )
    print("Installing greentoolbox into .venv; this takes a few minutes, once.", file=sys.stderr)
    if "gpu" in extras:
        print(
            "There is an NVIDIA driver, so the CUDA libraries come too, and take several GB. "
            "To do without the GPU, set CUDA_VISIBLE_DEVICES=-1.",
            file=sys.stderr,
        )
    target = f"{ROOT}[{','.join(extras)}]" if extras else str(ROOT)
    try:
        venv.create(HOME, with_pip=True, symlinks=not WINDOWS)
        command = [PYTHON, "-m", "pip", "install", "--quiet", "--editable", target]
        subprocess.run(command, check=True, stdout=sys.stderr)
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"The installation failed: {error}\nIt needs Python's venv module and a network.")
    for stamp in stamps:
        stamp.touch()


def module(*arguments: str) -> int:
    return subprocess.call([PYTHON, "-m", *arguments], cwd=ROOT)


def main(arguments: list) -> int:
    install(EXTRAS.get("".join(arguments[:1]), []) + ["gpu"] * wants_gpu())
    if arguments[:1] == ["test"]:
        # Two workers that each spin a thread on every core take three times as long.
        os.environ.update(dict.fromkeys(THREADS, "1"))
        return module("pytest", "-n", "2", *arguments[1:])
    if arguments[:1] == ["lint"]:
        layers = subprocess.call([PYTHON.with_stem("lint-imports"), "--no-cache"], cwd=ROOT)
        style = module("ruff", "check"), module("ruff", "format", "--check")
        return max(layers, *style, module("mypy"))
    if arguments[:1] == ["docs"]:
        status = module("zensical", "build", "--strict", "--clean")
        if not status:
            print(f"Open {ROOT / 'build' / 'site' / 'index.html'}")
        return status
    command = [str(PYTHON), "-m", "greentoolbox", *arguments]
    if not WINDOWS:
        os.execv(PYTHON, command)  # so that signals reach the run itself
    # Ctrl-C reaches the run too. Acting on it here would kill the run before it has saved.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

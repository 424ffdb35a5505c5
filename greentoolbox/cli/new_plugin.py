"""`greentoolbox new-plugin`."""

import re
import shlex
from importlib import resources
from pathlib import Path
from string import Template

import click

import greentoolbox as gt
from greentoolbox.errors import InputError
from greentoolbox.files import write_text

_LONGEST = 60  # the name comes twice in each path, which Windows limits to 260 characters
_FILES = (
    ("pyproject.toml.txt", "pyproject.toml"),
    ("README.md.txt", "README.md"),
    ("module.py.txt", "src/$module/__init__.py"),
    ("test.py.txt", "tests/test_$module.py"),
)


@click.command("new-plugin")
@click.argument("name")
@click.option(
    "--out", type=click.Path(path_type=Path), help="The folder to create.  [default: ./NAME]"
)
def command(name: str, out: Path | None) -> None:
    """Start a plugin for an equation of your own.

    This writes an installable Python package with a working operator called NAME, and its test.
    Put your equation in it and install it, and `greentoolbox run NAME` will find it.

    Examples:

    \b
        greentoolbox new-plugin my-beam
    """
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name) or len(name) > _LONGEST:
        raise InputError(
            f"{name!r} cannot name a plugin. Start with a letter, and use up to {_LONGEST} "
            "letters, digits and single hyphens, as in my-beam."
        )
    folder = out or Path(name)
    name = name.lower().replace("_", "-").removeprefix("greentoolbox-")
    package = f"greentoolbox-{name}"
    if name == "builtin" or name in gt.operators():
        raise InputError(f"The name {name} is taken by something installed. Choose another.")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} already exists. Choose another folder with --out.")

    words = {
        "name": name,
        "package": package,
        "module": package.replace("-", "_"),
        "cls": name.title().replace("-", "").lstrip("0123456789") + "Operator",
    }
    templates = resources.files("greentoolbox.cli") / "template"
    for source, target in _FILES:
        text = Template((templates / source).read_text(encoding="utf-8")).substitute(words)
        write_text(folder / Template(target).substitute(words), text)
    click.echo(
        f"Wrote the package {package} to {folder}. Next:\n\n"
        f"  cd {shlex.quote(str(folder))}\n"
        '  python -m pip install -e ".[test]"\n'
        "  python -m pytest\n"
        f"  greentoolbox run {name}"
    )

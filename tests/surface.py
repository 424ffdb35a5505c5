"""All that other people's programs can rely on, as a list of lines.

`python tests/surface.py` adds today's lines to fixtures/released.txt, which is done at a release.
"""

import dataclasses
import inspect
import json
from importlib import import_module
from pathlib import Path

import click

import greentoolbox as gt
from greentoolbox import hookspecs
from greentoolbox.analysis import results
from greentoolbox.cli import main

RELEASED = Path(__file__).parent / "fixtures" / "released.txt"
MODULES = ("", ".plot", ".testing", ".solvers.spectral", ".solvers.fem")
# Users get their instances from the library, and never call these classes.
RETURNED = ("Model", "Family", "Result", "Field", "Condition")


def arguments(name, function):
    """A line for each way of passing each argument, and for each default."""
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD):
            yield f"{name} takes {p.name} at {place}"
        if p.kind != p.POSITIONAL_ONLY:
            yield f"{name} takes {p.name} by name"
        if isinstance(p.default, str | int | float | None):
            yield f"{name} defaults {p.name} to {p.default!r}"


def members(name, cls):
    fields = (
        [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    for member in {*dir(cls), *fields}:
        if not member.startswith("_"):
            yield f"{name}.{member}"
            value = getattr(cls, member, None)
            if inspect.isfunction(value) or inspect.ismethod(value):
                yield from arguments(f"{name}.{member}", value)


def python():
    for suffix in MODULES:
        module = import_module("greentoolbox" + suffix)
        for public in module.__all__:
            name, value = f"gt{suffix}.{public}", getattr(module, public)
            yield name
            if inspect.isclass(value) and issubclass(value, BaseException):
                yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-1])
            elif inspect.isclass(value):
                yield from members(name, value)
                if public not in RETURNED:
                    yield from arguments(name, value)
            elif inspect.isfunction(value):
                yield from arguments(name, value)
    for name, cls in vars(results).items():
        if dataclasses.is_dataclass(cls) and not name.startswith("_"):
            yield from members(f"findings {name}", cls)
    yield from (f"hook {name}" for name in vars(hookspecs) if name.startswith("greentoolbox_"))
    try:
        gt.run("laplace", unknown=1)
    except gt.InputError as error:
        options = str(error).partition("Choose from ")[2].partition(";")[0]
        yield from (f"gt.run takes {option} by name" for option in options.split(", "))


def catalogue():
    for kind in ("operator", "kernel", "domain"):
        for name, cls in getattr(gt, kind + "s")().items():
            if cls.__module__.startswith(("greentoolbox.", "greentoolbox_builtin.")):
                yield f"{kind} {name}"
                yield from (f"{kind} {name} has {field.name}" for field in dataclasses.fields(cls))


def command_line():
    context = click.Context(main)
    for name in main.list_commands(context):
        yield f"greentoolbox {name}"
        for parameter in main.get_command(context, name).params:
            for flag in (*parameter.opts, *parameter.secondary_opts):
                yield f"greentoolbox {name} {flag}"
                for choice in getattr(parameter.type, "choices", ()):
                    yield f"greentoolbox {name} {flag} {choice}"


def keys(value, path="report"):
    """The path of every key in a JSON value."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from keys(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from keys(item, path)


def surface():
    return {*python(), *catalogue(), *command_line()}


def released():
    return set(RELEASED.read_text(encoding="utf-8").splitlines())


def report(folder):
    return json.loads((folder / "report.json").read_text(encoding="utf-8"))


if __name__ == "__main__":
    RELEASED.write_text("\n".join(sorted(released() | surface())) + "\n", encoding="utf-8")

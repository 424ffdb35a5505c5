"""Finding installed plugins and asking them what they provide."""

import os
import warnings
from importlib.metadata import EntryPoint, entry_points
from typing import Any, NamedTuple

import pluggy

from greentoolbox import hookspecs
from greentoolbox.errors import PluginError, PluginWarning
from greentoolbox.problem.component import Component

BLOCK = "GREENTOOLBOX_BLOCK"
"""The environment variable that lists, with commas, the plugins or packages to leave out."""


class Entry(NamedTuple):
    """A class and the package that provides it."""

    cls: Any
    package: str


def discover(kind: str, base: type[Component]) -> dict[str, Entry]:
    """The operators, kernels or domains (`kind` is singular) of every plugin, sorted by name."""
    blocked = {_normal(name) for name in os.environ.get(BLOCK, "").split(",")}
    found: dict[str, Entry] = {}
    for point in entry_points(group="greentoolbox"):
        package = point.dist.name if point.dist else point.name
        if blocked & {_normal(point.name), _normal(package)}:
            continue
        try:
            classes = _provided(point, kind, base)
        except (Exception, SystemExit) as error:  # One broken plugin must not hide the others.
            warnings.warn(
                f"The plugin {point.name} of the package {package} was skipped: "
                f"{type(error).__name__}: {error}. Repair or uninstall it, "
                f"or set {BLOCK}={point.name}.",
                PluginWarning,
                stacklevel=1,
            )
            continue
        for cls in classes:
            first = found.setdefault(cls.name, Entry(cls, package))
            if first.cls is not cls:
                raise PluginError(
                    f"Two {kind}s are named {cls.name!r}: {first.cls.__name__} of the package "
                    f"{first.package} and {cls.__name__} of the package {package}. Rename one, "
                    f"or leave its plugin out by setting {BLOCK} to the plugin's or package's name."
                )
    return dict(sorted(found.items()))


def _provided(point: EntryPoint, kind: str, base: type[Component]) -> list[type[Component]]:
    # A manager for each plugin ties every result and every failure to its package.
    manager = pluggy.PluginManager("greentoolbox")
    manager.add_hookspecs(hookspecs)
    plugin = point.load()
    manager.register(plugin)
    manager.check_pending()
    if not manager.get_hookcallers(plugin):
        raise PluginError("it has no function marked @greentoolbox.hookimpl")
    hook = f"greentoolbox_{kind}s"
    classes = []
    for result in getattr(manager.hook, hook)():
        classes += [result] if isinstance(result, type) else list(result)
    for cls in classes:
        if not (isinstance(cls, type) and issubclass(cls, base)):
            raise PluginError(f"{hook} must return subclasses of {base.__name__}, not {cls!r}")
        if not (isinstance(cls.name, str) and cls.name):
            raise PluginError(f'{cls.__name__} needs a class attribute such as name = "my-{kind}"')
    return classes


def _normal(name: str) -> str:
    return name.strip().lower().replace("_", "-")

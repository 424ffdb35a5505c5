"""Operators, covariance kernels and domains by name."""

import dataclasses
import os
from pathlib import Path
from typing import Any

from greentoolbox.discovery import Entry, discover
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.problem.component import Component
from greentoolbox.problem.domain import Domain, MeshFile
from greentoolbox.problem.kernel import Kernel
from greentoolbox.problem.operator import Operator
from greentoolbox.problem.parameters import C, build, suggestion


def entries(kind: str) -> dict[str, Entry]:
    """Every "operator", "kernel" or "domain" with its package, by name."""
    bases: dict[str, type[Component]] = {"operator": Operator, "kernel": Kernel, "domain": Domain}
    return discover(kind, bases[kind])


def operators() -> dict[str, type[Operator]]:
    """List the equations that are installed, built in or from plugins.

    Returns:
        Each `Operator` subclass, by its name.

    Examples:
        >>> gt.operators()["helmholtz"].description
        'u″ + k²u'
    """
    return {name: entry.cls for name, entry in entries("operator").items()}


def kernels() -> dict[str, type[Kernel]]:
    """List the covariances of random forcing that are installed.

    Returns:
        Each `Kernel` subclass, by its name.

    Examples:
        >>> gt.kernels()["se"].description
        'Squared exponential, exp(−r²/2ℓ²)'
    """
    return {name: entry.cls for name, entry in entries("kernel").items()}


def domains() -> dict[str, type[Domain]]:
    """List the regions that are installed.

    Returns:
        Each `Domain` subclass, by its name.

    Examples:
        >>> gt.domains()["disk"].description
        'The unit disk, meshed by Gmsh'
    """
    return {name: entry.cls for name, entry in entries("domain").items()}


def operator(name: str, /, **parameters: Any) -> Operator:
    """Get an installed equation by its name.

    Args:
        name: One of the names in `operators()`.
        **parameters: Values for any of its parameters. If it takes a `domain`, that may be a
            `Domain`, the name of one, or a mesh file.

    Returns:
        The `Operator`, to solve or to give to `generate` or `run`.

    Examples:
        >>> gt.operator("helmholtz", k=10).parameters
        {'interval': (0.0, 1.0), 'left': 0.0, 'right': 0.0, 'k': 10.0}
        >>> gt.operator("poisson", domain="disk").domain.dimension
        2
    """
    cls = find("operator", name, operators())
    if "domain" in parameters:
        if not _takes(cls, "domain"):
            others = [other for other, c in operators().items() if _takes(c, "domain")]
            hint = " Move its ends with --set interval=A,B." if _takes(cls, "interval") else ""
            raise InputError(
                f"{cls.name} cannot be given a domain.{hint} "
                f"Operators that can: {', '.join(others) or 'none'}."
            )
        if not isinstance(parameters["domain"], Domain):
            parameters["domain"] = domain(parameters["domain"])
    return build(cls, parameters)


def kernel(name: str, /, **parameters: Any) -> Kernel:
    """Get an installed covariance of random forcing by its name.

    Args:
        name: One of the names in `kernels()`. Those built in are "se" (squared exponential),
            "matern", "periodic" and "band-limited".
        **parameters: Values for any of its parameters, such as `length_scale`.

    Returns:
        The `Kernel`, to give to `generate`, `probe` or `Sampling`.

    Examples:
        >>> gt.kernel("matern", length_scale=0.1, nu=1.5)
        Matern(length_scale=0.1, nu=1.5)
    """
    return build(find("kernel", name, kernels()), parameters)


def domain(name: PathLike, /, **parameters: Any) -> Domain:
    """Get an installed region by its name, or the one that a mesh file covers.

    Args:
        name: One of the names in `domains()`, or the path of a file that `Mesh.read` reads. Those
            built in are "interval", "square", "disk" and "ball".
        **parameters: Values for any of its parameters, such as the number of `points`.

    Returns:
        The `Domain`, to give to an operator.

    Examples:
        >>> gt.domain("square", points=100).nodes().shape
        (100, 2)
    """
    known = domains()
    unknown = isinstance(name, str) and name not in known
    if isinstance(name, os.PathLike) or (unknown and (Path(name).suffix or os.sep in name)):
        return build(MeshFile, {"path": os.fspath(name), **parameters})
    return build(find("domain", name, known), parameters)


def as_operator(given: str | Operator | type[Operator]) -> Operator:
    """An operator from its name, its class or itself."""
    if isinstance(given, type) and issubclass(given, Operator):
        return build(given, {})
    return given if isinstance(given, Operator) else operator(given)


def as_kernel(given: str | Kernel | type[Kernel]) -> Kernel:
    """A covariance kernel from its name, its class or itself."""
    if isinstance(given, type) and issubclass(given, Kernel):
        return build(given, {})
    return given if isinstance(given, Kernel) else kernel(given)


def _takes(cls: type[Component], parameter: str) -> bool:
    return any(field.name == parameter for field in dataclasses.fields(cls))


def find(kind: str, name: object, known: dict[str, type[C]]) -> type[C]:
    if not isinstance(name, str):
        raise InputError(
            f"{name!r} is no {kind}. Give a name from `greentoolbox list {kind}s`, "
            f"or an instance of a subclass of greentoolbox.{kind.title()}."
        )
    if name not in known:
        raise InputError(
            f"There is no {kind} named {name!r}.{suggestion(name, known)} "
            f"`greentoolbox list {kind}s` shows them all."
        )
    return known[name]

"""The options that choose an operator and how it is sampled."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from inspect import signature
from typing import TYPE_CHECKING, Any, TypeVar

import click

from greentoolbox.errors import InputError

if TYPE_CHECKING:
    from greentoolbox.problem.operator import Operator

Command = TypeVar("Command", bound=Callable[..., Any])

_OPTIONS = (
    click.option(
        "--set",
        "assignments",
        multiple=True,
        metavar="NAME=VALUE",
        help="Set a parameter of the operator, or with kernel.NAME or domain.NAME one of theirs.",
    ),
    click.option("--kernel", metavar="NAME", help="Covariance kernel of the forcing."),
    click.option("--length-scale", type=float, help="The covariance kernel's length scale."),
    click.option("--domain", metavar="NAME|FILE", help="Domain, for operators that take one."),
    click.option("--pairs", type=int, help="Number of pairs of forcing and response."),
    click.option("--sensors", type=int, help="Number of points that measure the response."),
    click.option("--forcing-points", type=int, help="Number of points that sample the forcing."),
    click.option(
        "--placement",
        type=click.Choice(["uniform", "random"]),
        help="How the sensors are spread.  [default: uniform]",
    ),
    click.option("--gap", type=float, nargs=2, metavar="LO HI", help="Leave out sensors in here."),
    click.option("--noise", type=float, help="Noise in the responses; 0.2 is 20%."),
    click.option(
        "--noise-form",
        type=click.Choice(["multiplicative", "additive"]),
        help="Relative to each value, or to the spread of all.  [default: multiplicative]",
    ),
)


def problem_options(command: Command) -> Command:
    """Add the problem options to a command. `split_problem` reads them."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def parse_assignments(assignments: Iterable[str]) -> dict[str, str]:
    """("k=15", ...) as {"k": "15", ...}."""
    values = {}
    for assignment in assignments:
        name, _, value = (part.strip() for part in assignment.partition("="))
        if not (name and value):
            raise InputError(f"Cannot read --set {assignment}. Write NAME=VALUE, as in --set k=15.")
        values[name.replace("-", "_")] = value
    return values


def split_problem(name: str, options: dict[str, Any]) -> tuple[Operator, dict[str, Any]]:
    """Pop the problem options, giving the operator and the keyword arguments of `generate`."""
    from greentoolbox import registry
    from greentoolbox.data.generate import generate
    from greentoolbox.problem.operator import checked_sampling

    parameters: dict[str, Any] = parse_assignments(options.pop("assignments", ()))
    of_kernel = _pop_prefixed(parameters, "kernel.")
    of_domain = _pop_prefixed(parameters, "domain.")
    domain = options.pop("domain", None) or parameters.get("domain")
    if domain is not None:
        parameters["domain"] = registry.domain(domain, **of_domain)
    elif of_domain:
        raise InputError("--set domain.NAME=VALUE needs --domain to say which domain.")
    operator = registry.operator(name, **parameters)

    given = [key for key in signature(generate).parameters if key in options and key != "seed"]
    sampling = {key: value for key in given if (value := options.pop(key)) is not None}
    if of_kernel:
        if "kernel" not in sampling:
            raise InputError("--set kernel.NAME=VALUE needs --kernel to say which kernel.")
        usual = checked_sampling(operator).kernel
        kept = usual.parameters if usual and usual.name == sampling["kernel"] else {}
        sampling["kernel"] = registry.kernel(sampling["kernel"], **(kept | of_kernel))
    return operator, sampling


def _pop_prefixed(values: dict[str, Any], prefix: str) -> dict[str, Any]:
    return {k.removeprefix(prefix): values.pop(k) for k in list(values) if k.startswith(prefix)}

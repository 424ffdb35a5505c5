"""The options that choose an operator and how it is sampled."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from inspect import signature
from typing import Any

import click

import greentoolbox as gt


def together(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """One decorator that adds several options, in this order."""
    return lambda command: reduce(lambda inner, option: option(inner), reversed(options), command)


problem_options = together(
    click.option(
        "--set",
        "assignments",
        multiple=True,
        metavar="NAME=VALUE",
        help="Set a parameter of the operator, as in k=15; may be repeated. kernel.NAME and "
        "domain.NAME are parameters of --kernel and --domain.",
    ),
    click.option(
        "--kernel",
        metavar="NAME",
        help="The covariance of the random forcing, from `greentoolbox list kernels`.",
    ),
    click.option(
        "--length-scale",
        type=float,
        help="The size of the details in the forcing; smaller is rougher.",
    ),
    click.option(
        "--domain",
        metavar="NAME|FILE",
        help="The region, as a domain's name or a mesh file, for operators that take one.",
    ),
    click.option(
        "--pairs",
        type=int,
        help="The number of pairs of forcing and response.  [default: usually 100]",
    ),
    click.option(
        "--sensors",
        type=int,
        help="The number of points that measure the response.  [default: usually 100 in 1D]",
    ),
    click.option(
        "--forcing-points",
        type=int,
        help="The number of points that sample the forcing.  [default: usually 200 in 1D]",
    ),
    click.option(
        "--placement",
        type=click.Choice(["uniform", "random"]),
        help="How the sensors are spread.  [default: uniform]",
    ),
    click.option(
        "--gap",
        type=float,
        nargs=2,
        metavar="LO HI",
        help="Leave out the sensors whose first coordinate is between LO and HI.",
    ),
    click.option(
        "--noise",
        type=float,
        help="Add Gaussian noise of this relative size to the responses: 0.2 is 20%.",
    ),
    click.option(
        "--noise-form",
        type=click.Choice(["multiplicative", "additive"]),
        help="Whether the noise is relative to each value, or to the standard deviation of all.  "
        "[default: multiplicative]",
    ),
    click.option(
        "--drive",
        type=click.Choice(["forcing", "boundary", "both"]),
        help="What varies from pair to pair: the forcing, the values of u on the walls where it is "
        "held, or both.  [default: forcing]",
    ),
)


def _assigned(options: dict[str, Any]) -> dict[str, Any]:
    """Pop the values of --set, giving ("k=15", ...) as {"k": "15", ...}."""
    values = {}
    for text in options.pop("assignments"):
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise gt.InputError(f"Cannot read --set {text}. Write NAME=VALUE, as in --set k=15.")
        values[name.replace("-", "_")] = value
    return values


def split_problem(name: str, options: dict[str, Any]) -> tuple[gt.Operator, dict[str, Any]]:
    """Pop the problem options, giving the operator and the keyword arguments of `generate`."""
    from greentoolbox.problem.operator import checked_sampling

    parameters = _assigned(options)
    of_kernel = _pop_prefixed(parameters, "kernel.")
    of_domain = _pop_prefixed(parameters, "domain.")
    domain = options.pop("domain", None) or parameters.get("domain")
    if domain is not None:
        parameters["domain"] = gt.domain(domain, **of_domain)
    elif of_domain:
        raise gt.InputError("--set domain.NAME=VALUE needs --domain to say which domain.")
    operator = gt.operator(name, **parameters)

    given = [key for key in signature(gt.generate).parameters if key in options and key != "seed"]
    sampling = {key: value for key in given if (value := options.pop(key)) is not None}
    if of_kernel:
        if "kernel" not in sampling:
            raise gt.InputError("--set kernel.NAME=VALUE needs --kernel to say which kernel.")
        usual = checked_sampling(operator).kernel
        kept = usual.parameters if usual and usual.name == sampling["kernel"] else {}
        sampling["kernel"] = gt.kernel(sampling["kernel"], **(kept | of_kernel))
    return operator, sampling


def split_scoring(
    operator: str | None, options: dict[str, Any]
) -> tuple[gt.Operator | None, gt.Domain | None]:
    """Pop `fit`'s --set and --domain, giving the operator to score against and the region."""
    values = _assigned(options)
    of_domain = _pop_prefixed(values, "domain.")
    name = options.pop("domain")
    if (values and not operator) or (of_domain and not name):
        raise gt.InputError("--set needs --operator, and --set domain.NAME needs --domain.")
    domain = gt.domain(name, **of_domain) if name else None
    if operator is None:
        return None, domain
    chosen = gt.operator(operator, **values)
    if domain is not None and "domain" in chosen.parameters:
        chosen = gt.operator(operator, **values, domain=domain)
    return chosen, domain


def _pop_prefixed(values: dict[str, Any], prefix: str) -> dict[str, Any]:
    return {k.removeprefix(prefix): values.pop(k) for k in list(values) if k.startswith(prefix)}

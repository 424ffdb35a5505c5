"""The hooks of the ``greentoolbox`` entry-point group."""

from collections.abc import Iterable

import pluggy

from greentoolbox.problem.domain import Domain
from greentoolbox.problem.kernel import Kernel
from greentoolbox.problem.operator import Operator

hookspec = pluggy.HookspecMarker("greentoolbox")
hookimpl = pluggy.HookimplMarker("greentoolbox")
"""The decorator that marks a plugin's hooks.

A plugin is a package whose `pyproject.toml` names a module in the entry-point group `greentoolbox`.
That module defines any of the functions `greentoolbox_operators`, `greentoolbox_kernels` and
`greentoolbox_domains`, each with this decorator. `greentoolbox new-plugin` writes such a package.

Examples:
    >>> @gt.hookimpl
    ... def greentoolbox_domains():
    ...     return [gt.Interval]
"""


@hookspec
def greentoolbox_operators() -> Iterable[type[Operator]]:
    """Offer equations, which `operator` and the command line then find by their `name`.

    Returns:
        The plugin's `Operator` subclasses: the classes themselves, and not instances.

    Examples:
        >>> from greentoolbox.solvers.spectral import ODE
        >>> class Fin(ODE):
        ...     name = "fin"
        ...
        ...     def equation(self, x, u):
        ...         return -u.diff(2) + 9 * u
        >>> @gt.hookimpl
        ... def greentoolbox_operators():
        ...     return [Fin]
    """
    return ()


@hookspec
def greentoolbox_kernels() -> Iterable[type[Kernel]]:
    """Offer covariances of random forcing, which `kernel` then finds by their `name`.

    Returns:
        The plugin's `Kernel` subclasses.

    Examples:
        >>> class Cauchy(gt.Kernel):
        ...     name = "cauchy"
        ...
        ...     def covariance(self, x, y):
        ...         return 1 / (1 + np.sum((x - y) ** 2, axis=-1) / self.length_scale**2)
        >>> @gt.hookimpl
        ... def greentoolbox_kernels():
        ...     return [Cauchy]
    """
    return ()


@hookspec
def greentoolbox_domains() -> Iterable[type[Domain]]:
    """Offer regions, which `domain` then finds by their `name`.

    Returns:
        The plugin's `Domain` subclasses.

    Examples:
        >>> class Triangle(gt.Domain):
        ...     name = "triangle"
        ...
        ...     def mesh(self):
        ...         return gt.Mesh([[0, 0], [1, 0], [0, 1]], [[0, 1, 2]])
        >>> @gt.hookimpl
        ... def greentoolbox_domains():
        ...     return [Triangle]
    """
    return ()

"""The hooks of the ``greentoolbox`` entry-point group."""

from collections.abc import Iterable

import pluggy

from greentoolbox.problem.domain import Domain
from greentoolbox.problem.kernel import Kernel
from greentoolbox.problem.operator import Operator

hookspec = pluggy.HookspecMarker("greentoolbox")
hookimpl = pluggy.HookimplMarker("greentoolbox")


@hookspec
def greentoolbox_operators() -> Iterable[type[Operator]]:
    """Return the `Operator` subclasses that this plugin provides."""
    return ()


@hookspec
def greentoolbox_kernels() -> Iterable[type[Kernel]]:
    """Return the covariance `Kernel` subclasses that this plugin provides."""
    return ()


@hookspec
def greentoolbox_domains() -> Iterable[type[Domain]]:
    """Return the `Domain` subclasses that this plugin provides."""
    return ()

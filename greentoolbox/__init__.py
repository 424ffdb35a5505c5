"""Learn Green's functions from pairs of forcing and response with rational neural networks.

The names in ``__all__`` are the public API, together with `greentoolbox.solvers.spectral` and
`greentoolbox.solvers.fem`. Each is imported on first use, which keeps the command line quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from greentoolbox.errors import (
    GreenToolboxError,
    InputError,
    PluginError,
    PluginWarning,
    SolverError,
    TrainingError,
)
from greentoolbox.version import __version__ as __version__

if TYPE_CHECKING:
    from greentoolbox import plot, testing
    from greentoolbox.analysis.findings import (
        constraints,
        equation,
        inspect,
        singularities,
        symmetries,
    )
    from greentoolbox.data.dataset import Dataset
    from greentoolbox.data.generate import generate
    from greentoolbox.data.load import load_dataset
    from greentoolbox.geometry.mesh import Mesh
    from greentoolbox.hookspecs import hookimpl
    from greentoolbox.model.model import Model, load
    from greentoolbox.pipeline.commands import fit, run
    from greentoolbox.pipeline.stages import Result
    from greentoolbox.problem.domain import Domain, Interval
    from greentoolbox.problem.kernel import Kernel
    from greentoolbox.problem.operator import Operator, Sampling
    from greentoolbox.registry import domain, domains, kernel, kernels, operator, operators

__all__ = [
    "Dataset",
    "Domain",
    "GreenToolboxError",
    "InputError",
    "Interval",
    "Kernel",
    "Mesh",
    "Model",
    "Operator",
    "PluginError",
    "PluginWarning",
    "Result",
    "Sampling",
    "SolverError",
    "TrainingError",
    "constraints",
    "domain",
    "domains",
    "equation",
    "fit",
    "generate",
    "hookimpl",
    "inspect",
    "kernel",
    "kernels",
    "load",
    "load_dataset",
    "operator",
    "operators",
    "plot",
    "run",
    "singularities",
    "symmetries",
    "testing",
]

_SUBMODULES = ("plot", "testing")
_HOMES = {
    "analysis.findings": ("constraints", "equation", "inspect", "singularities", "symmetries"),
    "data.dataset": ("Dataset",),
    "data.generate": ("generate",),
    "data.load": ("load_dataset",),
    "hookspecs": ("hookimpl",),
    "model.model": ("Model", "load"),
    "pipeline.commands": ("fit", "run"),
    "pipeline.stages": ("Result",),
    "problem.domain": ("Domain", "Interval"),
    "problem.kernel": ("Kernel",),
    "geometry.mesh": ("Mesh",),
    "problem.operator": ("Operator", "Sampling"),
    "registry": ("domain", "domains", "kernel", "kernels", "operator", "operators"),
}


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"{__name__}.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""Learn Green's functions from pairs of forcing and response with rational neural networks.

The names in ``__all__`` are the public API, together with `greentoolbox.solvers.spectral` and
`greentoolbox.solvers.fem`. Each is imported on first use, which keeps the command line quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from greentoolbox.version import __version__ as __version__

_SUBMODULES = ("plot", "testing")
_EXPORTS = {
    "analysis.findings": "constraints equation inspect singularities symmetries",
    "data.dataset": "Dataset",
    "data.generate": "generate",
    "data.load": "load_dataset",
    "data.probe": "probe",
    "data.record": "Record",
    "data.record_files": "load_record",
    "errors": "GreenToolboxError InputError PluginError PluginWarning SolverError TrainingError",
    "geometry.mesh": "Mesh",
    "hookspecs": "hookimpl",
    "model.family": "Family",
    "model.load": "load",
    "model.model": "Model",
    "model.record_model": "RecordModel",
    "pipeline.commands": "fit run",
    "pipeline.family": "fit_family",
    "pipeline.result": "Result",
    "problem.domain": "Domain Interval",
    "problem.kernel": "Kernel",
    "problem.operator": "Operator Sampling",
    "registry": "domain domains kernel kernels operator operators",
}
_HOMES = {name: home for home, names in _EXPORTS.items() for name in names.split()}

if TYPE_CHECKING:
    from greentoolbox import plot as plot
    from greentoolbox import testing as testing
    from greentoolbox.analysis.findings import constraints as constraints
    from greentoolbox.analysis.findings import equation as equation
    from greentoolbox.analysis.findings import inspect as inspect
    from greentoolbox.analysis.findings import singularities as singularities
    from greentoolbox.analysis.findings import symmetries as symmetries
    from greentoolbox.data.dataset import Dataset as Dataset
    from greentoolbox.data.generate import generate as generate
    from greentoolbox.data.load import load_dataset as load_dataset
    from greentoolbox.data.probe import probe as probe
    from greentoolbox.data.record import Record as Record
    from greentoolbox.data.record_files import load_record as load_record
    from greentoolbox.errors import GreenToolboxError as GreenToolboxError
    from greentoolbox.errors import InputError as InputError
    from greentoolbox.errors import PluginError as PluginError
    from greentoolbox.errors import PluginWarning as PluginWarning
    from greentoolbox.errors import SolverError as SolverError
    from greentoolbox.errors import TrainingError as TrainingError
    from greentoolbox.geometry.mesh import Mesh as Mesh
    from greentoolbox.hookspecs import hookimpl as hookimpl
    from greentoolbox.model.family import Family as Family
    from greentoolbox.model.load import load as load
    from greentoolbox.model.model import Model as Model
    from greentoolbox.model.record_model import RecordModel as RecordModel
    from greentoolbox.pipeline.commands import fit as fit
    from greentoolbox.pipeline.commands import run as run
    from greentoolbox.pipeline.family import fit_family as fit_family
    from greentoolbox.pipeline.result import Result as Result
    from greentoolbox.problem.domain import Domain as Domain
    from greentoolbox.problem.domain import Interval as Interval
    from greentoolbox.problem.kernel import Kernel as Kernel
    from greentoolbox.problem.operator import Operator as Operator
    from greentoolbox.problem.operator import Sampling as Sampling
    from greentoolbox.registry import domain as domain
    from greentoolbox.registry import domains as domains
    from greentoolbox.registry import kernel as kernel
    from greentoolbox.registry import kernels as kernels
    from greentoolbox.registry import operator as operator
    from greentoolbox.registry import operators as operators
else:
    __all__ = sorted([*_SUBMODULES, *_HOMES])


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*_SUBMODULES, *_HOMES, "__version__"]

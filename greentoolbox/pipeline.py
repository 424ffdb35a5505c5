"""`run` and `fit`: from an operator or a dataset to a model, its errors and its report."""

import os
import time
from dataclasses import asdict, dataclass, fields
from inspect import signature
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from greentoolbox import provenance, runfolder, scoring
from greentoolbox.analysis import inspect
from greentoolbox.data.dataset import Dataset, Reference
from greentoolbox.data.generate import generate
from greentoolbox.data.load import load_dataset
from greentoolbox.errors import GreenToolboxError, InputError
from greentoolbox.files import PathLike
from greentoolbox.learn.progress import Listener, Progress
from greentoolbox.learn.settings import Settings, check_device
from greentoolbox.learn.signals import deferred_signals
from greentoolbox.learn.train import train
from greentoolbox.model.model import Model
from greentoolbox.problem.operator import Operator
from greentoolbox.registry import as_operator

_EARLY = {
    "time-limit": "Training reached the time limit, so this is the best model so far.",
    "interrupted": "Training was interrupted, so this is the best model so far.",
}


@dataclass(frozen=True, eq=False)
class Result:
    """A model and how good it is. Errors are fractions, and None with nothing to compare with."""

    model: Model
    kernel_error: float | None
    homogeneous_error: float | None
    response_error: float
    warnings: list[str]
    history: dict[str, list[Any]]
    """Lists of equal length: "step", "seconds", "loss" and "held_out"."""
    report: dict[str, Any]
    """What report.json holds."""

    def __repr__(self) -> str:
        shown = ("kernel_error", "homogeneous_error", "response_error", "warnings")
        return f"Result({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"


@dataclass(frozen=True, kw_only=True)
class _Job:
    """The options that do not decide the result."""

    device: str = "auto"
    time_limit: float | None = None
    out: PathLike | None = None
    resume: bool = False
    force: bool = False
    pdf: bool = False
    progress: Listener | None = None

    def __post_init__(self) -> None:
        check_device(self.device)
        limit = self.time_limit
        if limit is not None and not (isinstance(limit, Real) and limit > 0):
            raise InputError(f"The time limit is {limit!r}. Give a positive number of seconds.")
        if self.folder:
            self.folder.check(self.resume, self.force)
        elif self.resume:
            raise InputError("resume needs out, the folder of the run to continue.")

    @property
    def folder(self) -> runfolder.RunFolder | None:
        return None if self.out is None else runfolder.RunFolder(Path(self.out))


def run(operator: str | Operator, **options: Any) -> Result:
    """Make data for an operator, learn its Green's function, and score it against the exact one.

    Takes the options of `generate` and of `fit`.
    """
    began = time.monotonic()
    names = list(signature(generate).parameters)[1:]
    sampling = {name: options.pop(name) for name in names if name in options and name != "seed"}
    settings, job = _read(options, also=names)
    operator = as_operator(operator)
    if job.progress:
        job.progress("Solving the equation", 0.0, None)
    data = generate(operator, seed=settings.seed, **sampling)
    source = {"operator": operator, **sampling}
    return _learn(data, data.reference, operator.name, source, settings, job, began)


def fit(
    data: Dataset | PathLike, *, operator: str | Operator | None = None, **options: Any
) -> Result:
    """Learn the Green's function and the homogeneous solution from a dataset or a data file.

    Args:
        operator: scores the result; training does not see it.
        preset: "fast", "default", "accurate" or "paper".
        seed: fixes the held-out pairs and the starting weights.
        device: "auto", "cpu", "gpu", or a numbered one such as "gpu:1".
        time_limit: seconds after which training stops with its best model.
        out: a run folder to write. Without it nothing is written.
        resume, force: continue, or replace, the run in that folder.
        pdf: write the figures as PDF too.
        activation, width, depth: train one network of this kind instead of the preset's.
        symmetric: make G(x, y) equal to G(y, x) transposed.
        quadrature: "trapezoidal" or "monte-carlo", for the paper preset.
        steps: the most optimiser steps to take.
        progress: called with the stage, the fraction of it done, and the held-out error or None.
    """
    began = time.monotonic()
    settings, job = _read(options, also=["operator"])
    source: dict[str, Any] = {}
    if isinstance(data, str | os.PathLike):
        source["data"] = os.fspath(data)
        data = load_dataset(data)
    if not isinstance(data, Dataset):
        raise InputError(f"Cannot fit a {type(data).__name__}. Give a Dataset or a data file.")
    reference, name = data.reference, Path(source.get("data", "")).stem
    if operator is not None:
        source["operator"] = operator = as_operator(operator)
        _check_match(data, operator)
        reference, name = Reference.of(operator, data.x), name or operator.name
    return _learn(data, reference, name, source, settings, job, began)


def _read(options: dict[str, Any], also: list[str]) -> tuple[Settings, _Job]:
    of_settings, of_job = ([field.name for field in fields(cls)] for cls in (Settings, _Job))
    for name in options:
        if name not in of_settings + of_job:
            known = ", ".join(sorted({*of_settings, *of_job, *also}))
            raise InputError(
                f"There is no option {name!r}. Choose from {known}; an operator's parameters go "
                "to gt.operator(name, ...)."
            )
    settings = Settings(**{name: options[name] for name in of_settings if name in options})
    return settings, _Job(**{name: options[name] for name in of_job if name in options})


def _check_match(data: Dataset, operator: Operator) -> None:
    ours = data.dimension, data.inputs, data.outputs
    theirs = operator.domain.dimension, operator.inputs, operator.outputs
    if ours != theirs:
        raise InputError(
            f"The data have (dimension, inputs, outputs) = {ours} and {operator.name} has "
            f"{theirs}. Name the operator that made the data, or none."
        )
    lo, hi = operator.domain.mesh().bounds
    points, slack = np.vstack(data.full()[:2]), 0.01 * (hi - lo)
    if (points < lo - slack).any() or (points > hi + slack).any():
        raise InputError(
            f"The data reach beyond the domain of {operator.name}, which spans {lo.tolist()} to "
            f"{hi.tolist()}. Name the operator that made the data, or none."
        )


def _learn(
    data: Dataset,
    reference: Reference | None,
    name: str,
    source: dict[str, Any],
    settings: Settings,
    job: _Job,
    began: float,
) -> Result:
    folder = job.folder
    progress = Progress(
        provenance.identity(data, settings),
        folder.checkpoint if folder else None,
        began + (job.time_limit or np.inf),
        job.progress,
    )
    if job.resume:
        progress.restore()
    with deferred_signals(progress):
        model, trust, device = train(data.without_reference(), settings, job.device, progress)
        status = progress.status
        if folder:
            model.save(folder.model)
        warnings = [*trust.warnings, *([_EARLY[status]] if status in _EARLY else [])]
        kernel_error = homogeneous_error = None
        if reference and reference.homogeneous is not None:
            homogeneous_error = scoring.homogeneous_error(model, reference.homogeneous)
        if reference and reference.green:
            try:
                kernel_error = scoring.kernel_error(model, reference)
            except GreenToolboxError as error:
                warnings.append(f"The kernel error could not be computed. {error}")
                reference = Reference(homogeneous=reference.homogeneous)
        progress.tell("Analysing the kernel")
        findings = inspect(model)
        report = {
            "format_version": runfolder.FORMAT_VERSION,
            "name": name,
            "status": status,
            "kernel_error": kernel_error,
            "kernel_reference": reference.kind if reference and reference.green else None,
            "linearised": bool(reference and reference.linearised),
            "homogeneous_error": homogeneous_error,
            "response_error": trust.response_error,
            "kernel_error_estimate": trust.kernel_error_estimate,
            "noise": trust.noise,
            "finest_scale": trust.finest_scale,
            "warnings": warnings,
            "findings": findings.as_dict(),
            "settings": provenance.plain(
                {**source, **asdict(settings), "time_limit": job.time_limit}
            ),
            "held_out_pairs": trust.held_out,
            "versions": provenance.versions(),
            "device": device,
            "steps": progress.steps,
            "seconds": round(time.monotonic() - began, 2),
            "history": progress.history,
        }
        if folder:
            from greentoolbox.report import write_report

            folder.write_json(report)
            progress.tell("Drawing the report")
            write_report(folder.path, model, report, findings, reference, job.pdf)
            if status == "done":
                folder.checkpoint.unlink(missing_ok=True)
    errors = kernel_error, homogeneous_error, trust.response_error
    return Result(model, *errors, warnings, progress.history, report)

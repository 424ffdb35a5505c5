"""The stages of a run in order: train, score, analyse and report."""

import time
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from greentoolbox import runfolder
from greentoolbox.analysis.findings import inspect
from greentoolbox.data.dataset import Dataset, Reference
from greentoolbox.learn.progress import Progress
from greentoolbox.learn.settings import Settings
from greentoolbox.learn.signals import deferred_signals
from greentoolbox.model.model import Model
from greentoolbox.networks.threads import cores
from greentoolbox.pipeline import provenance
from greentoolbox.pipeline.options import Job
from greentoolbox.pipeline.training import train
from greentoolbox.scoring import score

EARLY = {
    "time-limit": "Training reached the time limit, so this is the best model so far.",
    "interrupted": "Training was interrupted, so this is the best model so far.",
}


@dataclass(frozen=True, eq=False)
class Result:
    """A model and how good it is. Errors are fractions, and None with nothing to compare with."""

    model: Model = field(repr=False)
    kernel_error: float | None
    homogeneous_error: float | None
    response_error: float
    warnings: list[str]
    history: dict[str, list[Any]] = field(repr=False)
    """Lists of equal length: "step", "seconds", "loss" and "held_out"."""
    report: dict[str, Any] = field(repr=False)
    """What report.json holds."""


def learn(
    data: Dataset,
    reference: Reference | None,
    name: str,
    source: dict[str, Any],
    settings: Settings,
    job: Job,
) -> Result:
    folder, reference = job.folder, reference or Reference()
    progress = Progress(
        provenance.identity(data, settings),
        folder.checkpoint if folder else None,
        job.began + (job.time_limit or np.inf),
        job.progress,
        settings.steps or np.inf,
        fingerprint=provenance.fingerprint(data),
    )
    if job.resume:
        progress.restore()
    with deferred_signals(progress), cores():
        trained = train(data.without_reference(), settings, job.device, progress)
        progress.release()
        model, trust, device, comparison, faults = trained
        status = progress.status
        early = [EARLY[status]] if status in EARLY else []
        model.warnings.extend([*data.origin.notes, *trust.warnings, *early])
        if folder:
            model.save(folder.model)
        errors, failures = score(model, reference)
        progress.tell("Analysing the kernel")
        findings = inspect(model)
        chosen = {**source, **asdict(settings), "time_limit": job.time_limit}
        report: dict[str, Any] = {
            "format_version": runfolder.FORMAT_VERSION,
            "name": name,
            "status": status,
            "form": model.form,
            **errors,
            **asdict(trust),
            **asdict(comparison),
            "rejected": faults.as_dict(),
            "warnings": [*model.warnings, *failures],
            "findings": findings.as_dict(),
            "settings": provenance.plain(chosen),
            "versions": provenance.versions(),
            "device": device,
            "steps": progress.steps,
            "seconds": round(time.monotonic() - job.began, 2),
            "history": progress.history,
        }
        if folder:
            from greentoolbox.report.write import write_report

            folder.write_json(report)
            progress.tell("Drawing the report")
            known = Reference(homogeneous=reference.homogeneous) if failures else reference
            write_report(folder.path, model, report, findings, known, job.pdf, faults)
            if status == "done":
                folder.checkpoint.unlink(missing_ok=True)
    shown = ("kernel_error", "homogeneous_error", "response_error", "warnings", "history")
    return Result(model, report=report, **{key: report[key] for key in shown})

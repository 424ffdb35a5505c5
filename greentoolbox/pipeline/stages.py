"""The stages of a run in order: train, score, analyse and report."""

import time
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from greentoolbox import runfolder
from greentoolbox.analysis.findings import inspect
from greentoolbox.analysis.wording import percent
from greentoolbox.data.dataset import Dataset, Reference
from greentoolbox.learn.progress import Progress
from greentoolbox.learn.settings import Settings
from greentoolbox.learn.signals import deferred_signals
from greentoolbox.model.model import Model
from greentoolbox.model.summary import Summary
from greentoolbox.networks.threads import cores
from greentoolbox.pipeline import provenance
from greentoolbox.pipeline.options import Job
from greentoolbox.pipeline.training import train
from greentoolbox.report.verdict import add_verdict
from greentoolbox.report.words import SENTENCES, against
from greentoolbox.scoring import score

EARLY = {
    "time-limit": "Training reached the time limit, so this is the best model so far.",
    "interrupted": "Training was interrupted, so this is the best model so far.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What a fit gives you: the model, a verdict on it, and the errors behind that verdict.

    `fit`, `run` and `fit_family` return one. Printing it, or showing it in a notebook, gives a
    summary. Errors are fractions, so 0.01 is 1%.

    Attributes:
        model: What was learned: a `Model` from pairs, a `RecordModel` from records, or a `Family`.
        kernel_error: The relative L² error of G against the operator's own kernel, or None if
            there is none to compare with. `report["kernel_error_estimate"]` needs none.
        homogeneous_error: The error of the response to no forcing, against the exact one, or None.
        response_error: The mean relative L² error of the predicted responses, on data that were
            kept out of training. It includes their noise.
        warnings: What was doubtful about the data or the fit, in sentences.
        history: Lists of equal length, which `gt.plot.training` draws: "step", "seconds", "loss"
            and "held_out".
        report: All that report.json holds. `report["verdict"]` has the sentences "learned",
            "trust" and "improve".

    Examples:
        >>> print(result.report["verdict"]["learned"])
        A Green's function in 1D, from 100 pairs. It belongs to the equation ... = f, u(0) = 0, ...
        >>> result.report["verdict"]["level"]
        'good'
        >>> result.response_error < 0.01
        True
    """

    model: Model
    kernel_error: float | None
    homogeneous_error: float | None
    response_error: float
    warnings: list[str]
    history: dict[str, list[Any]]
    report: dict[str, Any]

    def __post_init__(self) -> None:
        add_verdict(self.model, self.report)

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()

    def _summary(self) -> Summary:
        report = self.report
        rows = [(key.capitalize(), report["verdict"][key]) for key in SENTENCES]
        if self.kernel_error is not None:
            rows.append(("Kernel error", f"{percent(self.kernel_error)}, {against(report)}"))
        rows.append(("Model", f"result.model, in the {report['form']} form"))
        name = f" for {report['name']}" * bool(report["name"])
        return Summary(f"Result{name}", rows, self.warnings)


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
        add_verdict(model, report)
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

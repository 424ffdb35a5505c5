"""The stages of a run in order: train, score, analyse and report."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from greentoolbox.analysis.findings import inspect
from greentoolbox.data.dataset import Dataset, Reference
from greentoolbox.learn.settings import Settings
from greentoolbox.learn.signals import deferred_signals
from greentoolbox.networks.threads import cores
from greentoolbox.pipeline import provenance
from greentoolbox.pipeline.options import Job
from greentoolbox.pipeline.result import Result, early_warnings, finish
from greentoolbox.pipeline.training import train
from greentoolbox.scoring import score


def learn(
    data: Dataset,
    reference: Reference | None,
    name: str,
    source: dict[str, Any],
    settings: Settings,
    job: Job,
) -> Result:
    reference = reference or Reference()
    identity, fingerprint = provenance.identity(data, settings), provenance.fingerprint(data)
    progress = job.start(identity, fingerprint, settings.steps)
    with deferred_signals(progress), cores():
        trained = train(data.without_reference(), settings, job.device, progress)
        progress.release()
        model, trust, device, comparison, faults = trained
        status = progress.status
        model.warnings.extend([*data.origin.notes, *trust.warnings, *early_warnings(status)])
        if job.folder:
            model.save(job.folder.model)
        errors, failures = score(model, reference)
        progress.tell("Analysing the kernel")
        findings = inspect(model)
        evidence = {
            "status": status,
            **errors,
            **asdict(trust),
            **asdict(comparison),
            "rejected": faults.as_dict(),
            "warnings": [*model.warnings, *failures],
            "findings": findings.as_dict(),
            "device": device,
        }

        def draw(folder: Path, report: dict[str, Any]) -> None:
            from greentoolbox.report.write import write_report

            known = Reference(homogeneous=reference.homogeneous) if failures else reference
            write_report(folder, model, report, findings, known, job.pdf, faults)

        return finish(model, evidence, draw, name, source, settings, job, progress)

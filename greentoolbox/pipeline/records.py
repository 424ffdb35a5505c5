"""The stages of a fit to records: train, analyse and report."""

import hashlib
import json
import time
from dataclasses import asdict
from typing import Any

import numpy as np

from greentoolbox import runfolder
from greentoolbox.analysis.dynamics import find_dynamics
from greentoolbox.data.record import Record, record_arrays
from greentoolbox.errors import InputError, TrainingError
from greentoolbox.forms import records
from greentoolbox.learn.baseline import Comparison
from greentoolbox.learn.progress import Progress
from greentoolbox.learn.settings import Settings
from greentoolbox.learn.signals import deferred_signals
from greentoolbox.model.record_model import RecordModel
from greentoolbox.networks.threads import cores
from greentoolbox.pipeline import provenance
from greentoolbox.pipeline.options import Job
from greentoolbox.pipeline.stages import EARLY, Result

# Records come with no exact kernel.
_UNSCORED = {
    "kernel_error": None,
    "kernel_reference": None,
    "linearised": False,
    "homogeneous_error": None,
}


def learn_records(
    record: Record, name: str, source: dict[str, Any], settings: Settings, job: Job
) -> Result:
    _check(settings, job)
    folder, sizes = job.folder, [*map(len, record.f), record.period]
    progress = Progress(
        hashlib.sha256(json.dumps([asdict(settings), sizes]).encode()).hexdigest(),
        folder.checkpoint if folder else None,
        job.began + (job.time_limit or np.inf),
        job.progress,
        settings.steps or np.inf,
        fingerprint=provenance.sketch(record_arrays(record).values()),
    )
    if job.resume:
        progress.restore()
    with deferred_signals(progress):
        try:
            # Wild trial steps may overflow, and are rejected.
            with cores(), np.errstate(all="ignore"):
                learned = records.learn(record, settings, progress)
        except np.linalg.LinAlgError as error:
            raise TrainingError(
                "Training gave no finite result. Check the record for extreme values."
            ) from error
        early = [EARLY[progress.status]] if progress.status in EARLY else []
        trust = records.assess(learned, record)
        doubts = [*record.origin.notes, *trust.warnings, *early]
        parts = learned.transfer, learned.offset, learned.balance, record, learned.estimate
        model: Any = RecordModel(*parts, doubts)
        if folder:
            model.save(folder.model)
        findings = find_dynamics(model)
        chosen = {**source, **asdict(settings), "time_limit": job.time_limit}
        report: dict[str, Any] = {
            "format_version": runfolder.FORMAT_VERSION,
            "name": name,
            "status": progress.status,
            "form": model.form,
            **_UNSCORED,
            **asdict(trust),
            **asdict(Comparison(learned.test.error, learned.test.baseline)),
            **_own_keys(learned, record),
            "warnings": list(doubts),
            "findings": findings.as_dict(),
            "settings": provenance.plain(chosen | {"dt": record.dt, "period": record.period}),
            "versions": provenance.versions(),
            "device": "cpu",
            "steps": progress.steps,
            "seconds": round(time.monotonic() - job.began, 2),
            "history": progress.history,
        }
        if folder:
            from greentoolbox.report.record_report import write_report

            folder.write_json(report)
            progress.tell("Drawing the report")
            write_report(folder.path, model, report, findings, learned, job.pdf)
            if progress.status == "done":
                folder.checkpoint.unlink(missing_ok=True)
    return Result(
        model, None, None, learned.test.error, report["warnings"], progress.history, report
    )


def _check(settings: Settings, job: Job) -> None:
    wrong = [*settings.network_options]
    wrong += [f"The {settings.form} form"] * (settings.form not in ("auto", "stationary"))
    wrong += [f"Device {job.device}"] * job.device.startswith("gpu")
    if wrong:
        raise InputError(
            f"{wrong[0]} does not apply to records, which are fitted in the stationary form on the "
            "CPU. Leave it out."
        )


def _own_keys(learned: records.Learned, record: Record) -> dict[str, Any]:
    unexcited, to_hertz = learned.signs.unexcited, 1 / (2 * np.pi * record.dt)
    return {
        "held_out_from": learned.test.starts,
        "rejected": {"sensors": [], "pairs": [], "values": int(sum(map(np.sum, learned.spikes)))},
        "unexcited": [[[to_hertz * omega for omega in band] for band in one] for one in unexcited],
        "distortion": learned.signs.distortion,
    }

"""The stages of a fit to records: train, analyse and report."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from greentoolbox.analysis.dynamics import find_dynamics
from greentoolbox.data.record import Record, record_arrays
from greentoolbox.errors import InputError, TrainingError
from greentoolbox.forms import records
from greentoolbox.learn.baseline import Comparison
from greentoolbox.learn.settings import Settings
from greentoolbox.learn.signals import deferred_signals
from greentoolbox.model.record_model import RecordModel
from greentoolbox.networks.threads import cores
from greentoolbox.pipeline import provenance
from greentoolbox.pipeline.options import Job
from greentoolbox.pipeline.result import Result, early_warnings, finish


def learn_records(
    record: Record, name: str, source: dict[str, Any], settings: Settings, job: Job
) -> Result:
    _check(settings, job)
    sizes = [*map(len, record.f), record.period]
    identity = hashlib.sha256(json.dumps([asdict(settings), sizes]).encode()).hexdigest()
    fingerprint = provenance.sketch(record_arrays(record).values())
    progress = job.start(identity, fingerprint, settings.steps)
    with deferred_signals(progress):
        try:
            # Wild trial steps may overflow, and are rejected.
            with cores(), np.errstate(all="ignore"):
                learned = records.learn(record, settings, progress)
        except np.linalg.LinAlgError as error:
            raise TrainingError(
                "Training gave no finite result. Check the record for extreme values."
            ) from error
        status, trust = progress.status, records.assess(learned, record)
        doubts = [*record.origin.notes, *trust.warnings, *early_warnings(status)]
        parts = learned.transfer, learned.offset, learned.balance, record, learned.estimate
        model = RecordModel(*parts, doubts)
        if job.folder:
            model.save(job.folder.model)
        findings = find_dynamics(model)
        evidence = {
            "status": status,
            "kernel_reference": None,
            "linearised": False,
            **asdict(trust),
            **asdict(Comparison(learned.test.error, learned.test.baseline)),
            **_own_keys(learned, record),
            "warnings": list(doubts),
            "findings": findings.as_dict(),
            "device": "cpu",
        }

        def draw(folder: Path, report: dict[str, Any]) -> None:
            from greentoolbox.report.record_report import write_report

            write_report(folder, model, report, findings, learned, job.pdf)

        source = source | {"dt": record.dt, "period": record.period}
        return finish(model, evidence, draw, name, source, settings, job, progress)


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

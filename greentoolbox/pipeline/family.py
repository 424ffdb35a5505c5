"""`fit_family`: a fit at each value of a parameter, in one run."""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from greentoolbox.analysis.family import describe
from greentoolbox.data.dataset import Dataset
from greentoolbox.data.family import check_values, on_one_region
from greentoolbox.data.use import Use
from greentoolbox.errors import InputError, TrainingError
from greentoolbox.files import PathLike
from greentoolbox.learn.blend import within
from greentoolbox.learn.progress import Progress, Snapshot
from greentoolbox.learn.settings import Settings
from greentoolbox.learn.signals import deferred_signals
from greentoolbox.model.family import Family
from greentoolbox.model.load import model_from
from greentoolbox.model.model import Model
from greentoolbox.networks.threads import cores
from greentoolbox.pipeline import provenance
from greentoolbox.pipeline.commands import dataset_of
from greentoolbox.pipeline.options import Job, read_options
from greentoolbox.pipeline.result import Result, finish
from greentoolbox.pipeline.training import Trained, train

Member = tuple[Model, dict[str, Any]]
"""A model, and its entry in the report."""


def fit_family(
    datasets: Mapping[float, Dataset | PathLike],
    *,
    use: Use | None = None,
    point_loads: bool = False,
    time_axis: int | None = None,
    **options: Any,
) -> Result:
    """Learn G and the homogeneous solution across a parameter, from datasets at some of its values.

    The parameter might be a frequency, a viscosity or a temperature. Each dataset is fitted, and
    the fits are interpolated.

    Args:
        datasets: A `Dataset`, or the path of a file, for each of two or more values. They share a
            region, but may have different points and forcing.
        use: As for `fit`, for every file.
        point_loads: As for `fit`, for every dataset.
        time_axis: Likewise.
        **options: The keyword arguments of `fit`, such as `preset` and `out`. A resumed run goes on
            from the dataset that it had reached.

    Returns:
        A `Result` whose `model` is a `Family`. Its errors are those of the worst dataset.

    Examples:
        >>> strings = {k: gt.generate(gt.operator("helmholtz", k=k), pairs=10) for k in (1, 2, 2.5)}
        >>> family = gt.fit_family(strings, preset="fast").model
        >>> gt.equation(family.at(1.5)).text
        "u'' + 2.25 u = f, u(0) = 0, u(1) = 0"
    """
    settings, job = read_options(options, also=["use", "point_loads", "time_axis"])
    if not isinstance(datasets, Mapping):
        raise InputError("A family's datasets are a dictionary, such as {1: a, 5: b, 10: c}.")
    check_values(list(datasets))
    with job.claim():
        read = {
            float(v): dataset_of(datasets[v], use, point_loads, time_axis) for v in sorted(datasets)
        }
        data = on_one_region({value: found[0] for value, found in read.items()})
        files = [source["data"] for _, source in read.values() if "data" in source]
        source = next(iter(read.values()))[1] | {"data": files or None, "parameter": list(data)}
        return _learn(data, Path(files[0]).stem if files else "", source, settings, job)


def _learn(
    data: dict[float, Dataset], name: str, source: dict[str, Any], settings: Settings, job: Job
) -> Result:
    identities = [(value, provenance.identity(each, settings)) for value, each in data.items()]
    fingerprint = np.concatenate([provenance.fingerprint(each) for each in data.values()])
    progress = job.start(hashlib.sha256(repr(identities).encode()).hexdigest(), fingerprint)
    with deferred_signals(progress), cores():
        members = _members(data, settings, job, progress)
        if len(members) < 2:
            if progress.status == "interrupted":
                raise KeyboardInterrupt
            raise TrainingError(
                f"The time limit came after {len(members)} of the {len(data)} datasets, and a "
                "family needs two. Continue with --resume, or allow more time."
            )
        models, entries = zip(*members, strict=True)
        values = tuple(data)[: len(models)]
        warnings = [
            f"At {v:g}: {text}" for v, m in zip(values, models, strict=True) for text in m.warnings
        ]
        if len(values) < len(data):
            warnings.append(f"Training stopped early, so the family ends at {values[-1]:g}.")
        family = Family(values, models, warnings)
        if job.folder:
            family.save(job.folder.model)
        progress.listener = job.progress
        progress.tell("Judging the values between")
        middles = {(a + b) / 2: family.at((a + b) / 2).error_estimate for a, b in pairwise(values)}
        worst = max(entries, key=lambda entry: entry["response_error"])
        evidence = {key: item for key, item in worst.items() if key not in ("value", "form")} | {
            "status": progress.status,
            "kernel_error_estimate": max(*middles.values(), *(m.error_estimate for m in models)),
            "members": list(entries),
            "between": [{"value": v, "kernel_error_estimate": e} for v, e in middles.items()],
            "resonances": list(family.resonances),
            "warnings": warnings,
            "findings": {"sentences": list(describe(family))},
        }

        def draw(folder: Path, report: dict[str, Any]) -> None:
            from greentoolbox.report.family_figures import write_family_report

            write_family_report(folder, family, report, job.pdf)

        return finish(family, evidence, draw, name, source, settings, job, progress)


def _members(
    data: dict[float, Dataset], settings: Settings, job: Job, progress: Progress
) -> list[Member]:
    """Those that were finished, here or in the checkpoint, before training had to stop."""
    members: list[Member] = []

    def snapshot() -> Snapshot:
        own = (model._arrays().items() for model, _ in members)
        arrays = {f"{k}.{name}": array for k, items in enumerate(own) for name, array in items}
        return {"entries": [entry for _, entry in members]}, arrays

    if saved := progress.attach("family", snapshot):
        for k, entry in enumerate(saved[0]["entries"]):
            members.append((model_from(within(saved[1], f"{k}.")), entry))
    for value in list(data)[len(members) :]:
        if listener := job.progress:
            heading = f"Dataset {len(members) + 1} of {len(data)}"
            progress.listener = lambda stage, *rest, heading=heading: listener(
                f"{heading}: {stage}", *rest
            )
        hopeful = all(model.form == "equation" for model, _ in members)
        trained = _member(data[value].without_reference(), settings, job.device, progress, hopeful)
        if progress.status != "done":
            break
        model, trust, device, comparison, faults = trained
        model.warnings.extend([*data[value].origin.notes, *trust.warnings])
        entry = {"value": value, "form": model.form, **asdict(trust), **asdict(comparison)}
        members.append((model, entry | {"rejected": faults.as_dict(), "device": device}))
        progress.release()
        progress.scope = ""
        progress.attach("family", snapshot)
        progress.keep(now=True)
    return members


def _member(
    data: Dataset, settings: Settings, device: str, progress: Progress, hopeful: bool
) -> Trained:
    """Coefficients interpolate far better than kernels, so an equation is taken if one holds.

    Noise can hide an equation's misfit, so noisy data get the usual choice of form.
    """
    progress.budget = progress.steps + (settings.steps or np.inf)
    if hopeful and settings.form == "auto" and settings.preset != "paper":
        try:
            trained = train(data, replace(settings, form="equation"), device, progress)
        except InputError:  # No equation suits, or the next fit will say what is wrong.
            pass
        else:
            found, clean = trained.model._statement, trained.trust.noise["form"] == "none"
            if progress.status != "done" or (found and found.holds and clean):
                return trained
        progress.scope = ""
    return train(data, settings, device, progress)

"""The end of every run: its report, the files of that report, and the `Result`."""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from greentoolbox import runfolder
from greentoolbox.learn.progress import Progress
from greentoolbox.learn.settings import Settings
from greentoolbox.model.model import Model
from greentoolbox.model.summary import Summary
from greentoolbox.phrases import percent
from greentoolbox.pipeline import provenance
from greentoolbox.pipeline.options import Job
from greentoolbox.report.verdict import verdict
from greentoolbox.report.words import SENTENCES, against

_EARLY = {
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


def early_warnings(status: str) -> list[str]:
    return [_EARLY[status]] if status in _EARLY else []


def finish(
    model: Any,
    evidence: dict[str, Any],
    draw: Callable[[Path, dict[str, Any]], None],
    name: str,
    source: dict[str, Any],
    settings: Settings,
    job: Job,
    progress: Progress,
) -> Result:
    """Add what every report holds to the evidence. If the job has a folder, write and draw it.

    The evidence gives the status as training ended, since a later Ctrl-C cuts nothing short.
    """
    report: dict[str, Any] = {
        "format_version": runfolder.FORMAT_VERSION,
        "name": name,
        "form": model.form,
        "kernel_error": None,
        "homogeneous_error": None,
        **evidence,
        "settings": provenance.plain({**source, **asdict(settings), "time_limit": job.time_limit}),
        "versions": provenance.versions(),
        "steps": progress.steps,
        "seconds": round(time.monotonic() - job.began, 2),
        "history": progress.history,
    }
    report["verdict"] = verdict(model, report)
    if folder := job.folder:
        folder.write_json(report)
        progress.tell("Drawing the report")
        draw(folder.path, report)
        if report["status"] == "done":
            folder.checkpoint.unlink(missing_ok=True)
    shown = ("kernel_error", "homogeneous_error", "response_error", "warnings", "history")
    return Result(model, report=report, **{key: report[key] for key in shown})

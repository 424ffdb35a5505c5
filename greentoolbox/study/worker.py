"""Running one case, wherever the worker is."""

import tempfile
import threading
from pathlib import Path
from typing import Any

import numpy as np

import greentoolbox as gt
from greentoolbox.study.plan import Case

Outcome = dict[str, Any]
_ERRORS = ("kernel_error", "kernel_error_estimate", "homogeneous_error", "response_error")
MEASURES = (*_ERRORS, "steps", "seconds")
CURVE_POINTS = 400  # of the loss: enough to draw it, and the files stay small

# Training redirects the process's standard error, so a worker's threads take turns.
_TURN = threading.Lock()


def run_case(case: Case) -> Outcome:
    """What the case measured, or why it failed, as plain JSON data."""
    try:
        with _TURN:
            result = _run(case)
    except gt.GreenToolboxError as error:
        return failure(str(error))
    except (Exception, SystemExit) as error:  # A plugin's bug must not end the study.
        return failure(f"{type(error).__name__}: {error}")
    report, history = result.report, result.history
    if report["status"] == "interrupted":
        return failure("Training was interrupted.")
    kept = np.arange(len(history["step"]))
    if len(kept) > CURVE_POINTS:
        kept = np.unique(np.geomspace(1, len(kept), CURVE_POINTS).round().astype(int)) - 1
    return {
        "status": "done",
        **{name: report[name] for name in (*MEASURES, "warnings", "device", "versions")},
        "curve": {name: [history[name][i] for i in kept] for name in ("step", "loss")},
    }


def failure(message: str) -> Outcome:
    return {"status": "failed", "error": message}


def _run(case: Case) -> "gt.Result":
    options = dict(case.settings)
    parameters = {key[4:]: options.pop(key) for key in case.settings if key.startswith("set.")}
    if "domain" in options:
        parameters["domain"] = options.pop("domain")
    with tempfile.TemporaryDirectory() as folder:
        if case.mesh is not None:
            parameters["domain"] = Path(folder, Path(parameters["domain"]).name)
            parameters["domain"].write_bytes(case.mesh)
        return gt.run(gt.operator(options.pop("operator"), **parameters), **options)

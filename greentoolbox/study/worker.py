"""Running cases, inside the process that is kept for that."""

import json
import os
import pickle
import queue
import sys
import threading
import traceback
from collections.abc import Generator
from typing import Any

import numpy as np

import greentoolbox as gt
from greentoolbox.study.plan import Case, heading

Outcome = dict[str, Any]
Outcomes = Generator[tuple[Case, Outcome], None, None]
ANSWER = b"outcome: "  # marks our lines, since Python's start-up files may print too
_ERRORS = ("kernel_error", "kernel_error_estimate", "homogeneous_error", "response_error")
MEASURES = (*_ERRORS, "steps", "seconds")
_CURVE_POINTS = 400  # of the loss: enough to draw it, and the files stay small


def pack(case: Case) -> bytes:
    """A case as `serve` reads it. Only the study's own processes exchange these."""
    return pickle.dumps(case)


def serve() -> None:
    """Answer each case on standard input with a line on standard output, until the input ends."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A plugin must not read the cases, nor print among the answers.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    cases = queue.SimpleQueue[Case]()

    def listen() -> None:
        try:
            while requests.peek(1):
                cases.put(pickle.load(requests))
        except Exception:
            traceback.print_exc()
        os._exit(1)  # also in mid-case: the parent has let go, or died

    threading.Thread(target=listen, daemon=True).start()
    while True:
        answers.write(ANSWER + json.dumps(run_case(cases.get())).encode() + b"\n")
        answers.flush()


def run_case(case: Case) -> Outcome:
    """What the case measured, or why it failed, as plain JSON data."""
    try:
        result = _run(case)
    except gt.GreenToolboxError as error:
        return failure(str(error))
    except (Exception, SystemExit) as error:  # A plugin's bug must not end the study.
        return failure(f"{type(error).__name__}: {error}")
    report, history = result.report, result.history
    if report["status"] == "interrupted":
        return failure("Training was interrupted.")
    kept = np.arange(len(history["step"]))
    if len(kept) > _CURVE_POINTS:
        kept = np.unique(np.geomspace(1, len(kept), _CURVE_POINTS).round().astype(int)) - 1
    return {
        "status": "done",
        **{name: report[name] for name in (*MEASURES, "form", "warnings", "device", "versions")},
        "curve": {name: [history[name][i] for i in kept] for name in ("step", "loss")},
    }


def failure(message: str) -> Outcome:
    return {"status": "failed", "error": message}


def death(message: str) -> Outcome:
    """The case's process or worker ended, which need not be the case's fault."""
    return {"status": "died", "error": message}


def _run(case: Case) -> "gt.Result":
    options = dict(case.settings)
    parameters = {heading(key): options.pop(key) for key in case.settings if key.startswith("set.")}
    if "domain" in options:
        parameters["domain"] = options.pop("domain")
    if case.mesh is not None:
        parameters["domain"] = case.mesh.domain
    return gt.run(gt.operator(options.pop("operator"), **parameters), **options)

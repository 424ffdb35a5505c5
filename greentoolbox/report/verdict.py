"""What was learned, how far to trust it, and what would most improve it, in plain words.

It rests on the fit's own evidence. Nothing here reads an error against an exact kernel.
"""

from collections.abc import Mapping
from typing import Any

from greentoolbox.analysis.verdicts import POOR
from greentoolbox.analysis.wording import number
from greentoolbox.learn.trust import doubts
from greentoolbox.model import summary
from greentoolbox.model.family import Family
from greentoolbox.model.model import Model
from greentoolbox.model.record_model import RecordModel
from greentoolbox.phrases import EXACT, listing, percent
from greentoolbox.report.remedies import remedy

AnyModel = Model | RecordModel | Family

_OPENINGS = {
    "good": "It can be trusted.",
    "fair": "Use it with care.",
    "poor": "Do not rely on it.",
}
_USELESS = 0.5  # of the held-out responses, missed by a model whose residual is not noise


def verdict(model: AnyModel, report: Mapping[str, Any]) -> dict[str, str]:
    """The key "verdict" of a run's report, from its other keys."""
    level, (name, advice) = _level(model, report), remedy(model, report)
    return {
        "learned": _learned(model, report["findings"]),
        "trust": f"{_OPENINGS[level]} {_evidence(model, report)}",
        "improve": advice,
        "level": level,
        "remedy": name,
    }


def _learned(model: AnyModel, findings: Mapping[str, Any]) -> str:
    count = summary.counted
    if isinstance(model, RecordModel):
        channels = f"{count(model.outputs, 'output')} to {count(model.inputs, 'input')}"
        modes = findings["sentences"][1:2] if model.order else ["It has no dynamics of its own."]
        samples = f"{model.data.samples:,} samples"
        return " ".join([f"The response in time of {channels}, from {samples}.", *modes])
    if isinstance(model, Family):
        what = _capital(summary.kind(model.at(model.values[0])))
        span = f"from {model.values[0]:g} to {model.values[-1]:g}"
        text = f"{what} at any value of the parameter {span}, from {len(model.values)} datasets."
        peaks = listing([number(value) for value in model.resonances])
        return text + f" It has a resonance at {peaks}." * bool(peaks)
    text = f"{_capital(summary.kind(model))}, from {count(len(model.data.f), 'pair')}."
    if model.form == "stationary":
        text += " It depends on x − y alone."
    if model.local(model.data.x[:1]) is not None:
        text += " It has a local term c(x) δ(x − y)."
    return f"{text} {_on_equation(findings['equation'] or {})}"


def _on_equation(equation: Mapping[str, Any]) -> str:
    if equation.get("found") is None:
        return "The fit cannot tell whether a differential equation lies behind it."
    if not equation["found"]:
        return "No differential equation was found that fits it."
    if all(map(_unresolved, equation["terms"])):
        return "A differential equation fits it, but the data do not fix its coefficients."
    if equation["text"]:
        return f"It belongs to the equation {equation['text']}."
    return (
        f"It belongs to a differential equation of order {equation['order']}, with coefficients "
        "that vary."
    )


def _unresolved(term: Mapping[str, Any]) -> bool:
    """Whether a coefficient, as report.json has it, is a constant whose band holds zero."""
    value, error = term["value"], term["error"]
    if not term["constant"] or value is None:
        return False
    size = abs(complex(**value) if isinstance(value, Mapping) else value)
    return error is None or size <= error


def _level(model: AnyModel, report: Mapping[str, Any]) -> str:
    estimate = report["kernel_error_estimate"]
    clean = report["noise"]["form"] == "none"
    if estimate > POOR or (clean and report["forced_response_error"] > _USELESS):
        return "poor"
    # The model's warnings, since the report's include those of scoring against an exact kernel.
    return "fair" if model.warnings or any(doubts(estimate)) else "good"


def _evidence(model: AnyModel, report: Mapping[str, Any]) -> str:
    estimate = report["kernel_error_estimate"]
    worst = " at the worst of the values that were checked" * isinstance(model, Family)
    text = f"The error of G is estimated at {percent(estimate)}{worst}"
    if isinstance(model, Model) and not model.data._forced:
        text = "G was not measured, since only the boundary was driven."
    elif report["settings"]["preset"] == "paper":
        text += ", which for the paper's recipe is only a rough guide."
    else:
        text += ", and may be a few times that." if EXACT < estimate < 1 else "."
    tested = "samples" if isinstance(model, RecordModel) else "pairs"
    missed = percent(report["forced_response_error"])
    noise = ", their noise included" * (report["noise"]["form"] != "none")
    text += f" On {tested} kept out of training, its predictions are off by {missed}{noise}."
    if model.warnings:
        text += f" See the {summary.counted(len(model.warnings), 'warning').removeprefix('1 ')}."
    return text


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]

"""The table of a fit's errors, each with what it means."""

from collections.abc import Mapping
from typing import Any

from greentoolbox.phrases import percent
from greentoolbox.report import markup
from greentoolbox.report.words import against

_OF_PAIRS = {
    "kernel_error_estimate": (
        "Estimated kernel error",
        "The relative L² error of G, judged from the data alone, and usually within a factor of 3.",
    ),
    "forced_response_error": (
        "Forced response error",
        "On pairs that were held out of training, as a fraction of what varies between them.",
    ),
    "baseline_error": (
        "Plain regression's",
        "The same error for ridge regression, which can be exact on clean data but gives no G "
        "between the points.",
    ),
    "response_error": (
        "Response error",
        "On the same pairs, as a fraction of the whole response. Both include any noise.",
    ),
    "kernel_error": (
        "Kernel error",
        "The true relative L² error, {}. Neither training nor the verdict sees it.",
    ),
    "homogeneous_error": ("Homogeneous error", "Against the reference response to no forcing."),
}
_OF_RECORDS = {
    "kernel_error_estimate": (
        "Estimated kernel error",
        "The relative L² error of the impulse response, judged from the data alone.",
    ),
    "response_error": (
        "Response error",
        "In simulating samples that were held out of training. It includes their noise.",
    ),
    "baseline_error": ("Plain regression's", "The same error for a finite impulse response."),
    "distortion": ("Nonlinear distortion", "As much of an output as could be told from noise."),
}
_NOISE = {
    "none": "None stands out from the error of the fit.",
    "additive": "Of one size everywhere, as a fraction of the responses' standard deviation.",
    "multiplicative": "It grows with the response, and is given as a fraction of each value.",
    "mixed": "The part that grows with the response, as a fraction of each value.",
}


def of_pairs(report: Mapping[str, Any], forced: bool) -> str:
    finest = "The shortest wavelength in the forcing. Finer detail of G is inferred, not measured."
    scale = [("Finest scale", f"{report['finest_scale']:.3g}", finest)] * forced
    return markup.noted([*_rows(report, _OF_PAIRS), *scale])


def of_records(report: Mapping[str, Any]) -> str:
    return markup.noted(_rows(report, _OF_RECORDS))


def of_family(report: Mapping[str, Any]) -> str:
    rows = [("Value", "Estimated kernel error", "Response error", "Form")]
    for entry in sorted([*report["members"], *report["between"]], key=lambda entry: entry["value"]):
        estimate = percent(entry["kernel_error_estimate"])
        tested = percent(entry["response_error"]) if "form" in entry else ""
        rows.append((f"{entry['value']:g}", estimate, tested, entry.get("form", "interpolated")))
    meaning = (
        "The kernel's relative L² error is judged from the data alone, and the response error is "
        "that on pairs held out of training. Look for a gap in which the estimate is far above its "
        "neighbours': another dataset would help most there."
    )
    return markup.table(rows) + markup.paragraph(meaning, "aside")


def _rows(
    report: Mapping[str, Any], errors: Mapping[str, tuple[str, str]]
) -> list[tuple[str, str, str]]:
    rows = [
        (name, percent(report[key]) if report[key] else "none", meaning.format(against(report)))
        for key, (name, meaning) in errors.items()
        if report.get(key) is not None
    ]
    level, form = report["noise"]["level"], report["noise"]["form"]
    return [*rows, ("Estimated noise", "none" if form == "none" else percent(level), _NOISE[form])]

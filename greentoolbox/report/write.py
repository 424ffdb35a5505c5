"""The report of a fit to pairs."""

from pathlib import Path
from typing import Any

from greentoolbox.analysis.results import Findings
from greentoolbox.data.dataset import Reference
from greentoolbox.learn.screening.faults import Faults
from greentoolbox.model import summary
from greentoolbox.model.model import Model
from greentoolbox.report import (
    evidence,
    explorer,
    fault_figures,
    finding_figures,
    markup,
    model_figures,
)
from greentoolbox.report.page import Page


def write_report(
    folder: Path,
    model: Model,
    report: dict[str, Any],
    findings: Findings,
    reference: Reference,
    pdf: bool = False,
    faults: Faults | None = None,
) -> None:
    """Write figures/*.png, on request figures/*.pdf, and a self-contained report.html."""
    page, forced = Page(folder, report, pdf), model.data._forced
    known = forced or model._statement is not None  # else G is zero for want of data
    page.section(
        "equation",
        "Equation",
        markup.paragraph(findings.equation.text if findings.equation else None, "equation"),
        _said(findings.equation),
        finding_figures.equation(findings),
    )
    if known:
        page.section(
            "kernel",
            "Kernel",
            explorer.of_kernel(model),
            model_figures.kernel(model, reference),
            model_figures.local(model, reference),
            _said(findings.stationary),
            finding_figures.profile(findings),
        )
    page.section(
        "boundary", "Boundary kernel", explorer.of_boundary(model), model_figures.boundary(model)
    )
    portrait = findings.singularities and findings.singularities.portrait is not None
    page.section(
        "homogeneous",
        "Homogeneous solution",
        model_figures.homogeneous(model, reference.homogeneous),
        _said(findings.singularities) if portrait else "",
        finding_figures.phase_portrait(findings),
    )
    page.section(
        "evidence",
        "Evidence",
        evidence.of_pairs(report, forced),
        markup.sentences(text for text in findings.sentences if "broke down" in text),
        model_figures.uncertainty(model) if known else "",
        fault_figures.rejected(model.data, faults),
        model_figures.training(report["history"]),
    )
    if known:
        spectrum = finding_figures.spectrum(model, findings)
        page.section("spectrum", "Spectrum", _said(findings.spectrum), spectrum)
        page.section("symmetries", "Symmetries", _said(findings.symmetries))
        page.section("constraints", "Constraints", _said(findings.constraints))
    page.write(f"Learned from {summary.pairs(model.data)}. G has the {model.form} form.")


def _said(part: Any) -> str:
    return markup.sentences(part.sentences) if part else ""

"""The report of a fit to records."""

from pathlib import Path
from typing import Any

from greentoolbox.analysis.dynamics import Dynamics, mode_table
from greentoolbox.forms import records
from greentoolbox.model import summary
from greentoolbox.model.record_model import RecordModel
from greentoolbox.report import evidence, markup, record_figures
from greentoolbox.report.page import Page


def write_report(
    folder: Path,
    model: RecordModel,
    report: dict[str, Any],
    findings: Dynamics,
    learned: records.Learned,
    pdf: bool,
) -> None:
    """Write figures/*.png, on request figures/*.pdf, and a self-contained report.html."""
    page = Page(folder, report, pdf)
    page.section(
        "modes",
        "Dynamics",
        markup.sentences(findings.sentences),
        markup.table(mode_table(findings.modes)),
        record_figures.modes(findings.modes),
    )
    page.section("impulse", "Impulse response", record_figures.impulse(model))
    page.section("frequency", "Frequency response", record_figures.bode(model, learned))
    held_out = record_figures.held_out(model, learned)
    page.section("evidence", "Evidence", evidence.of_records(report), held_out)
    page.write(f"Learned from {summary.samples(model.data)}. G has the stationary form.")

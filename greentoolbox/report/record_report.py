"""The report of a fit to records."""

from pathlib import Path
from typing import Any

from greentoolbox.analysis.dynamics import Dynamics, mode_table
from greentoolbox.files import write_text
from greentoolbox.forms import records
from greentoolbox.model.record_model import RecordModel
from greentoolbox.report import record_figures
from greentoolbox.report.page import record_page
from greentoolbox.report.write import write_figures, write_verdict


def write_report(
    folder: Path,
    model: RecordModel,
    report: dict[str, Any],
    findings: Dynamics,
    learned: records.Learned,
    pdf: bool,
) -> None:
    """Write figures/*.png, on request figures/*.pdf, and a self-contained report.html."""
    write_verdict(folder, model, report)
    figures = [
        ("held-out", record_figures.held_out(model, learned)),
        ("frequency", record_figures.bode(model, learned)),
        ("impulse", record_figures.impulse(model)),
        ("modes", record_figures.modes(findings.modes)),
    ]
    pictures = write_figures(folder, figures, pdf)
    table = mode_table(findings.modes) if findings.modes else []
    text = record_page(model.data, report, findings.sentences, table, pictures)
    write_text(folder / "report.html", text)

"""Writing a run's figures and its page."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from greentoolbox.analysis.results import Findings
from greentoolbox.data.dataset import Reference
from greentoolbox.files import atomic, write_text
from greentoolbox.learn.screening.faults import Faults
from greentoolbox.model.model import Model
from greentoolbox.report import fault_figures, finding_figures, model_figures, profile_figure
from greentoolbox.report.page import Picture, page
from greentoolbox.report.sheet import Sheet
from greentoolbox.report.verdict import AnyModel, add_verdict
from greentoolbox.runfolder import RunFolder


def write_report(
    folder: Path,
    model: Model,
    report: dict[str, Any],
    findings: Findings | None,
    reference: Reference | None,
    pdf: bool = False,
    faults: Faults | None = None,
) -> None:
    """Write figures/*.png, on request figures/*.pdf, and a self-contained report.html."""
    reference = reference or Reference()
    figures = [
        ("rejected", fault_figures.rejected(model.data, faults)),
        ("kernel", model_figures.kernel(model, reference)),
        ("kernel", model_figures.local(model, reference)),
        ("kernel", model_figures.uncertainty(model)),
        ("kernel", model_figures.boundary(model)),
        ("homogeneous", model_figures.homogeneous(model, reference.homogeneous)),
        ("training", model_figures.training(report.get("history"))),
    ]
    if findings is not None:
        figures += [
            ("stationary", profile_figure.profile(findings)),
            ("spectrum", finding_figures.spectrum(model, findings)),
            ("singularities", finding_figures.phase_portrait(findings)),
            ("equation", finding_figures.equation(findings)),
        ]
    pictures = write_figures(folder, figures, pdf)
    write_text(folder / "report.html", page(model, report, findings, pictures))


def write_verdict(folder: Path, model: AnyModel, report: dict[str, Any]) -> None:
    """Complete a report that has no verdict yet, and its report.json."""
    if "verdict" not in report:
        add_verdict(model, report)
        RunFolder(folder).write_json(report)


def write_figures(
    folder: Path, figures: list[tuple[str, Iterator[Sheet]]], pdf: bool
) -> dict[str, list[Picture | str]]:
    """Write each section's sheets, and return what the page shows of them."""
    pictures: dict[str, list[Picture | str]] = {}
    for section, sheets in figures:
        for name, content in _render(sheets, pictures.setdefault(section, []), pdf):
            with atomic(folder / "figures" / name) as temporary:
                temporary.write_bytes(content)
    return pictures


def _render(
    sheets: Iterator[Sheet], shown: list[Picture | str], pdf: bool
) -> Iterator[tuple[str, bytes]]:
    """The files of some figures. Each figure, or the reason for its absence, joins `shown`."""
    try:
        for sheet in sheets:
            picture = Picture(sheet.png(), sheet.caption, sheet.size[0])
            shown.append(picture)
            yield f"{sheet.name}.png", picture.png
            if pdf:
                yield f"{sheet.name}.pdf", sheet.pdf()
    except Exception as error:
        # A plugin's kernel can fail in any way, and one figure must not cost a run its report.
        shown.append(f"A figure could not be drawn: {type(error).__name__}: {error}")

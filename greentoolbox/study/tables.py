"""A study's results as CSV, one line a case, and as a Markdown table, one line a setting."""

import csv
import io
import re
import statistics
from collections.abc import Iterable, Mapping
from typing import Any

from greentoolbox.study.plan import Study, heading, label, shown
from greentoolbox.study.worker import MEASURES, Outcome

Results = Mapping[tuple[Any, ...], list[Outcome]]
"""For each combination of the swept values, each seed's outcome."""
_OPTIONAL = "paper", "chosen form"  # columns that are left out if they are empty


def measured(outcomes: Iterable[Outcome], name: str) -> list[float]:
    return [outcome[name] for outcome in outcomes if outcome.get(name) is not None]


def as_csv(study: Study, results: Results) -> str:
    """Errors are fractions."""
    names = list({"operator": None, "preset": None, **study.fixed, **study.sweep})
    columns = ["steps_limit" if name == "steps" else name for name in names]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    columns += ["seed", "status", *MEASURES, "paper_error", "message", "chosen_form"]
    writer.writerow(map(_cell, columns))
    for values, cases in study.rows().items():
        published = study.paper.get(values)
        for case, outcome in zip(cases, results[values], strict=True):
            row = [case.settings.get(name) for name in (*names, "seed")]
            row += [outcome.get(name) for name in ("status", *MEASURES)]
            row.append(published.error if published else None)
            row.append(outcome.get("error") or " ".join(map(str, outcome.get("warnings", ()))))
            writer.writerow(map(_cell, [*row, outcome.get("form")]))
    return text.getvalue()


def as_markdown(study: Study, results: Results) -> str:
    rows = [_row(study, values, outcomes) for values, outcomes in results.items()]
    names = [name for name in rows[0] if name not in _OPTIONAL or any(row[name] for row in rows)]
    lines = [[*map(heading, study.sweep), *names]]
    for values, row in zip(results, rows, strict=True):
        lines.append([*map(shown, values), *(row[name] for name in names)])
    lines = [[_plain(cell) for cell in line] for line in lines]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    table = [f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines]
    seeds = f"Medians over {study.seeds} seeds." if study.seeds > 1 else "One seed."
    caption = f"{label(study.common)}. {seeds}" if study.common else seeds
    return "\n".join([f"## {_plain(study.title)}", "", _plain(caption), "", *table, ""])


def _row(study: Study, values: tuple[Any, ...], outcomes: list[Outcome]) -> dict[str, str]:
    errors = measured(outcomes, "kernel_error")
    done = sum(outcome["status"] == "done" for outcome in outcomes)
    return {
        "kernel error": _median(errors, 100, "%"),
        "mean ± s.d.": _spread(errors),
        "paper": study.paper[values].text if values in study.paper else "",
        "response error": _median(measured(outcomes, "response_error"), 100, "%"),
        "chosen form": ", ".join(sorted({str(o["form"]) for o in outcomes if "form" in o})),
        "seconds": _median(measured(outcomes, "seconds"), 1, ""),
        "finished": f"{done} of {len(outcomes)}",
    }


def _median(values: list[float], scale: float, unit: str) -> str:
    return f"{_digits(scale * statistics.median(values))}{unit}" if values else ""


def _spread(errors: list[float]) -> str:
    if len(errors) < 2:
        return ""
    mean, deviation = statistics.fmean(errors), statistics.stdev(errors)
    return f"{_digits(100 * mean)} ± {_digits(100 * deviation)}%"


def _digits(value: float) -> str:
    return f"{value:.0f}" if value >= 10 else f"{value:#.2g}".rstrip(".")


def _cell(value: Any) -> Any:
    """Spreadsheets would run text that starts like a formula."""
    if isinstance(value, tuple):
        return shown(value)
    return f"'{value}" if isinstance(value, str) and re.match(r"\s*[=+\-@]", value) else value


def _plain(text: str) -> str:
    """Text that Markdown shows as it is."""
    return re.sub(r"[\\|<>*`]|(?<=\])\(", r"\\\g<0>", " ".join(text.split()))

"""The HTML page. It has no script and loads nothing, and all text passes through `escape`."""

from base64 import b64encode
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from greentoolbox.analysis.results import Findings
from greentoolbox.data.record import Record
from greentoolbox.model.model import Model

_SECTIONS = (
    ("rejected", "Set aside"),
    ("kernel", "Kernel"),
    ("homogeneous", "Homogeneous solution"),
    ("stationary", "Kernel of x − y"),
    ("training", "Training"),
    ("spectrum", "Spectrum"),
    ("symmetries", "Symmetries"),
    ("constraints", "Constraints"),
    ("singularities", "Phase portrait and singularities"),
    ("equation", "Equation"),
)
_OF_RECORDS = (
    ("held-out", "Measurement and simulation"),
    ("frequency", "Frequency response"),
    ("impulse", "Impulse response"),
    ("modes", "Modes"),
)
_ERRORS = (
    ("Kernel error", "kernel_error", "relative L², against {}"),
    ("Estimated kernel error", "kernel_error_estimate", "from the data alone"),
    ("Homogeneous error", "homogeneous_error", "against the exact solution"),
    ("Forced response error", "forced_response_error", "of what varies between held-out pairs"),
    ("Plain regression's", "baseline_error", "the same error, for ridge regression"),
    ("Response error", "response_error", "mean relative L², on held-out pairs"),
)
_RECORD_ERRORS = (
    ("Estimated kernel error", "kernel_error_estimate", "of the impulse response, from the data"),
    ("Response error", "response_error", "of the simulation of held-out samples, with their noise"),
    ("Plain regression's", "baseline_error", "the same error, for a finite impulse response"),
    ("Nonlinear distortion", "distortion", "as much as could be told from noise"),
)
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2126; background: #fff;
       max-width: 64rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { margin-bottom: 0 }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #d5dae0; font-size: 1.3rem }
a { color: #17579e }
nav a { margin-right: 1em; display: inline-block }
nav, figcaption, .aside { color: #525c66; font-size: 0.92rem }
figure { margin: 1.2rem 0; break-inside: avoid }
img { max-width: 100%; height: auto }
table { border-collapse: collapse }
th, td { text-align: left; vertical-align: top; padding: 0.25rem 1.4rem 0.25rem 0;
         border-bottom: 1px solid #e8ebee }
th { font-weight: 500; min-width: 7em }
td { min-width: 5em }
.warning { background: #fff4dc; border-left: 4px solid #c98200; padding: 0.5rem 0.9rem }
.equation { font: 1.15rem ui-monospace, monospace }
"""


@dataclass(frozen=True)
class Picture:
    png: bytes
    caption: str
    width: float
    """In inches."""


def page(
    model: Model,
    report: Mapping[str, Any],
    findings: Findings | None,
    pictures: Mapping[str, Sequence[Picture | str]],
) -> str:
    """The whole page. A string among a section's pictures stands for one that is missing."""
    sections = [
        ("findings", "Findings", _summary(report, findings)),
        ("errors", "Errors and warnings", _errors(report)),
        *((key, title, _section(key, findings, pictures.get(key, ()))) for key, title in _SECTIONS),
        ("settings", "Settings", _settings(report)),
    ]
    return _document(report, _description(model), sections)


def record_page(
    data: Record,
    report: Mapping[str, Any],
    sentences: Sequence[str],
    modes: Sequence[Sequence[str]],
    pictures: Mapping[str, Sequence[Picture | str]],
) -> str:
    """The page of a fit to records. `modes` is a table, with its header first."""
    rows = ("".join(f"<td>{escape(cell)}</td>" for cell in row) for row in modes)
    tables = {"modes": f"<table><tr>{'</tr><tr>'.join(rows)}</tr></table>" if modes else ""}
    sections = [
        ("findings", "Findings", _alert(report) + _list(sentences)),
        ("errors", "Errors and warnings", _errors(report, _RECORD_ERRORS)),
        *((k, name, tables.get(k, "") + _section(k, None, pictures[k])) for k, name in _OF_RECORDS),
        ("settings", "Settings", _settings(report)),
    ]
    description = (
        f"Learned from {len(data.f):,} record{'s' * (len(data.f) > 1)} of {data.samples:,} samples "
        f"in all, {data.dt:.6g} s apart. The kernel has the stationary form."
    )
    if data.inputs * data.outputs > 1:
        description += f" It is a {data.outputs} × {data.inputs} matrix."
    return _document(report, description, sections)


def family_page(report: Mapping[str, Any], pictures: Mapping[str, Sequence[Picture | str]]) -> str:
    """The page of a fit across a parameter."""
    rows = [("Value", "Estimated kernel error", "Response error", "Form")]
    for entry in sorted([*report["members"], *report["between"]], key=lambda entry: entry["value"]):
        errors = (
            _percent(entry.get(key)) or "" for key in ("kernel_error_estimate", "response_error")
        )
        rows.append(
            (f"{entry['value']:g}", next(errors), next(errors), entry.get("form", "not measured"))
        )
    table = "</tr><tr>".join("".join(f"<td>{escape(cell)}</td>" for cell in row) for row in rows)
    warnings = "".join(map(_warning, report["warnings"])) or "<p>There are no warnings.</p>"
    sections = [
        ("findings", "Findings", _alert(report) + _list(report["findings"]["sentences"])),
        ("errors", "Errors and warnings", f"<table><tr>{table}</tr></table>{warnings}"),
        *((key, title, _section(key, None, pictures.get(key, ()))) for key, title in _SECTIONS),
        ("settings", "Settings", _settings(report)),
    ]
    description = f"Learned from datasets at {len(report['members'])} values of a parameter."
    return _document(report, description, sections)


def _document(
    report: Mapping[str, Any], description: str, sections: list[tuple[str, str, str]]
) -> str:
    sections = [section for section in sections if section[2]]
    title = escape(f"Green's function of {report.get('name') or 'the data'}")
    links = "".join(f'<a href="#{key}">{name}</a>' for key, name, _ in sections)
    lines = [
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
        f'<h1>{title}</h1>\n<p class="aside">{escape(description)}</p>\n<nav>{links}</nav>',
        *(f'<h2 id="{key}">{name}</h2>\n{body}' for key, name, body in sections),
        "</body>\n</html>\n",
    ]
    # A file name that is not valid UTF-8 reaches here with lone surrogates in it.
    return "\n".join(lines).encode(errors="replace").decode()


def _description(model: Model) -> str:
    data = model.data
    text = (
        f"Learned from {len(data.f):,} {'complex ' if model.complex_valued else ''}pairs in "
        f"{model.dimension}D, with {len(data.x):,} sensors and {len(data.y):,} forcing points."
    )
    text += f" The kernel has the {model.form} form."
    if model.inputs * model.outputs > 1:
        text += f" It is a {model.outputs} × {model.inputs} matrix."
    return text


def _alert(report: Mapping[str, Any]) -> str:
    if not (count := len(report.get("warnings") or ())):
        return ""
    words = "is a warning" if count == 1 else f"are {count} warnings"
    return f'<p class="warning">There <a href="#errors">{words}</a> about this fit.</p>'


def _summary(report: Mapping[str, Any], findings: Findings | None) -> str:
    body = _alert(report)
    if findings is None:
        advice = "Run <code>greentoolbox inspect</code> on it."
        return f"{body}<p>The model was not analysed. {advice}</p>"
    return body + (_list(findings.sentences) or "<p>The analyses found nothing to single out.</p>")


def _errors(report: Mapping[str, Any], errors: Sequence[tuple[str, str, str]] = _ERRORS) -> str:
    against = f"the {report.get('kernel_reference') or 'exact'} kernel"
    if report.get("linearised"):
        against += " of the linearised equation"
    noise = report.get("noise") or {}
    rows = [(name, _percent(report.get(key)), note.format(against)) for name, key, note in errors]
    rows.append(("Estimated noise", _percent(noise.get("level")), noise.get("form") or ""))
    if (scale := report.get("finest_scale")) is not None:
        rows.append(("Finest scale", f"{scale:.3g}", "the shortest that the forcing excites"))
    table = "".join(
        f'<tr><th>{name}</th><td>{value}</td><td class="aside">{escape(str(note))}</td></tr>'
        for name, value, note in rows
        if value is not None
    )
    warnings = "".join(_warning(text) for text in report.get("warnings") or ())
    return f"<table>{table}</table>{warnings or '<p>There are no warnings.</p>'}"


def _section(key: str, findings: Findings | None, pictures: Sequence[Picture | str]) -> str:
    part = getattr(findings, key, None)
    body = ""
    if part is not None:
        if text := getattr(part, "text", None):
            body = f'<p class="equation">{escape(text)}</p>'
        body += _list(part.sentences)
    return body + "".join(_warning(p) if isinstance(p, str) else _figure(p) for p in pictures)


def _figure(picture: Picture) -> str:
    caption = escape(picture.caption)
    return (
        f'<figure><img width="{round(90 * picture.width)}" alt="{caption}" '
        f'src="data:image/png;base64,{b64encode(picture.png).decode()}">'
        f"<figcaption>{caption}</figcaption></figure>\n"
    )


def _settings(report: Mapping[str, Any]) -> str:
    rows = [
        *_flatten({key: report.get(key) for key in ("status", "steps", "seconds", "device")}),
        *_flatten(report.get("settings") or {}),
        *_flatten(report.get("versions") or {}, "version of "),
    ]
    cells = "".join(f"<tr><th>{escape(k)}</th><td>{escape(v)}</td></tr>\n" for k, v in rows)
    return f"<table>{cells}</table>" if rows else ""


def _flatten(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}: ")
        elif value is not None:
            yield f"{prefix}{key}", f"{value:.6g}" if isinstance(value, float) else str(value)


def _percent(fraction: float | None) -> str | None:
    if fraction is None:
        return None
    return np.format_float_positional(100 * fraction, 2, fractional=False, trim="-") + "%"


def _list(sentences: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(sentence)}</li>\n" for sentence in sentences)
    return f"<ul>\n{items}</ul>" if items else ""


def _warning(text: str) -> str:
    return f'<p class="warning">{escape(str(text))}</p>\n'

"""The HTML page of a run. It holds all that it shows, and its policy lets it load nothing."""

from base64 import b64encode
from collections.abc import Iterable, Iterator, Mapping
from hashlib import sha256
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

from greentoolbox.files import atomic, write_text
from greentoolbox.report import markup
from greentoolbox.report.explorer import Explorer
from greentoolbox.report.sheet import Sheet
from greentoolbox.report.words import SENTENCES

Figures = Iterable[Sheet | Explorer | str]
"""They are made as they are read. A string is a remark in place of a figure."""

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_HEADINGS = "What was learned", "How far to trust it", "What would help most"


class Page:
    """It opens with the verdict and the warnings, and ends with the settings."""

    def __init__(self, folder: Path, report: Mapping[str, Any], pdf: bool) -> None:
        self._folder, self._report, self._pdf = folder, report, pdf
        self._sections: list[tuple[str, str, str]] = []
        self._explained = False

    def section(self, key: str, title: str, *pieces: str | Figures) -> None:
        """Add some HTML and figures under a heading, unless they come to nothing."""
        body = ""
        for piece in pieces:
            body += piece if isinstance(piece, str) else self._figures(piece)
            if markup.TERM in body and not self._explained:
                body, self._explained = body + markup.TERMS, True
        if body:
            self._sections.append((key, title, body))

    def write(self, description: str) -> None:
        self.section("settings", "Settings", _settings(self._report))
        title = escape(f"Green's function of {self._report['name'] or 'the data'}")
        links = "".join(f'<a href="#{key}">{name}</a>' for key, name, _ in self._sections)
        script = _asset("explorer.js")
        digest = b64encode(sha256(script.encode()).digest()).decode()
        policy = f"{_POLICY}; script-src 'sha256-{digest}'"
        moving = any('class="explorer"' in body for *_, body in self._sections)
        lines = [
            '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            f"<title>{title}</title>\n<style>\n{_asset('page.css')}</style>\n</head>\n<body>",
            f"<h1>{title}</h1>\n{markup.paragraph(description, 'aside')}",
            f"{_verdict(self._report)}<nav>{links}</nav>",
            *(f'<h2 id="{key}">{name}</h2>\n{body}' for key, name, body in self._sections),
            f"<script>{script}</script>" * moving,
            "</body>\n</html>\n",
        ]
        # A file name that is not valid UTF-8 reaches here with lone surrogates in it.
        write_text(self._folder / "report.html", "\n".join(lines).encode(errors="replace").decode())

    def _figures(self, figures: Figures) -> str:
        """Write their files, and return what the page shows of them."""
        body = ""
        for html, contents in self._rendered(figures):
            body += html
            for name, content in contents.items():
                with atomic(self._folder / "figures" / name) as temporary:
                    temporary.write_bytes(content)
        return body

    def _rendered(self, figures: Figures) -> Iterator[tuple[str, dict[str, bytes]]]:
        try:
            for figure in figures:
                if isinstance(figure, Sheet):
                    contents = {f"{figure.name}.png": (png := figure.png())}
                    contents |= {f"{figure.name}.pdf": figure.pdf()} if self._pdf else {}
                    yield markup.figure(figure, png), contents
                else:
                    yield markup.paragraph(figure) if isinstance(figure, str) else figure.html(), {}
        except Exception as error:
            # A plugin's kernel can fail in any way, and one figure must not cost a run its report.
            reason = f"A figure could not be drawn: {type(error).__name__}: {error}"
            yield markup.paragraph(reason, "warning"), {}


def _asset(name: str) -> str:
    return files("greentoolbox.report").joinpath(name).read_text(encoding="utf-8")


def _verdict(report: Mapping[str, Any]) -> str:
    verdict = report["verdict"]
    rows = "".join(
        f"<dt>{heading}</dt><dd>{escape(verdict[key])}</dd>\n"
        for heading, key in zip(_HEADINGS, SENTENCES, strict=True)
    )
    warnings = "".join(markup.paragraph(f"Warning: {v}", "warning") for v in report["warnings"])
    return f'<dl id="verdict" class="verdict {escape(verdict["level"])}">{rows}</dl>\n{warnings}'


def _settings(report: Mapping[str, Any]) -> str:
    rows = [
        ("setting", "value"),
        *_flatten({key: report.get(key) for key in ("status", "steps", "seconds", "device")}),
        *_flatten(report.get("settings", {})),
        *_flatten(report.get("versions", {}), "version of "),
    ]
    return f"<details><summary>How this run was made</summary>{markup.table(rows)}</details>"


def _flatten(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}: ")
        elif value is not None:
            yield f"{prefix}{key}", f"{value:.6g}" if isinstance(value, float) else str(value)

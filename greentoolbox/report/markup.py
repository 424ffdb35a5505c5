"""Pieces of HTML. All text passes through `escape`, and a piece with no content is empty."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape

from greentoolbox.report.sheet import Sheet

_SHOWN = 92  # CSS pixels to an inch, at which a figure's type is as large as its caption's

TERM = "errors could explain"
"""The words of a finding that TERMS explains."""
TERMS = (
    '<p class="aside" id="terms">Of the two numbers in brackets, the first says how far the '
    "learned kernel is from having the property, as a fraction of its size: 0% is a perfect match. "
    "The second is the most that the model's own error could account for. A first number well "
    "below the second supports the property, one well above it rules the property out, and in "
    "between the report cannot tell. In report.json they are the <em>residual</em> and the "
    "<em>tolerance</em>.</p>\n"
)


def paragraph(text: str | None, kind: str = "") -> str:
    attribute = f' class="{kind}"' * bool(kind)
    return f"<p{attribute}>{escape(text)}</p>\n" if text else ""


def sentences(texts: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(text)}</li>\n" for text in texts)
    return items and f"<ul>\n{items}</ul>\n"


def table(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the header."""
    lines = (
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for row, tag in zip(rows, ["th"] + ["td"] * len(rows), strict=False)
    )
    body = "".join(f"<tr>{line}</tr>\n" for line in lines)
    return f'<div class="table"><table>{body}</table></div>\n' if len(rows) > 1 else ""


def noted(rows: Iterable[tuple[str, str, str]]) -> str:
    """A table of names, values and what they mean."""
    body = "".join(
        '<tr><th>{}</th><td>{}</td><td class="aside">{}</td></tr>\n'.format(*map(escape, row))
        for row in rows
    )
    return body and f'<table class="noted">{body}</table>\n'


def figure(sheet: Sheet, png: bytes) -> str:
    """The picture is held once, and each panel is a window on it, so that they can be stacked."""
    (width, height), key, caption = sheet.cell, f"figure-{sheet.name}", escape(sheet.caption)
    image = (
        f'<image id="{key}" width="{sheet.size[0]:g}" height="{sheet.size[1]:g}" '
        f'preserveAspectRatio="none" href="data:image/png;base64,{b64encode(png).decode()}"/>'
    )
    panels = ""
    for k in range(sheet.count):
        row, column = divmod(k, sheet.columns)
        content = f'<use href="#{key}"/>' if k else image
        window = f"{column * width:g} {row * height:g} {width:g} {height:g}"
        panels += f'<svg viewBox="{window}">{content}</svg>'
    style = f"--columns: {sheet.columns}; --width: {_SHOWN * width:.0f}px"
    label = sheet.name.replace("-", " ")
    return (
        f'<figure><div class="panels" style="{style}" role="img" aria-label="{label}">{panels}'
        f"</div><figcaption>{caption}</figcaption></figure>\n"
    )

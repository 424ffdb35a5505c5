"""The report's figures of the kernel."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data.dataset import Reference
from greentoolbox.errors import GreenToolboxError
from greentoolbox.report import curves, images
from greentoolbox.report.sheet import Sheet
from greentoolbox.report.slices import Slice, View, centre, cut, subscript

if TYPE_CHECKING:
    from greentoolbox.model.model import Model

PANEL = (2.3, 2.3)
_CLIPPED = " An arrow on a colour bar marks values past its end, at the singularity."


def kernel(model: Model, reference: Reference) -> Iterator[Sheet]:
    """Exact, learned and difference, on the whole square in 1D and on slices otherwise."""
    through = centre(model.mesh)
    views: list[View] = ["source"] if model.dimension == 1 else ["source", "x1", "sensor", "x2"]
    matrix = model.outputs * model.inputs > 1
    # A numerical kernel costs a solve for each source, so few slices are compared with it.
    compared = 0 if reference.green is None else 1 if matrix else 2
    sources = 28 if reference.kind == "numerical" else None
    pixels = 192 if model.dimension == 1 else 112
    shown = []
    for k, view in enumerate(views):
        piece = cut(model.mesh, view, through, pixels, sources if k < compared else None)
        exact = _exact(model, reference, piece) if k < compared else None
        shown.append((piece, piece.sample(model.green, (model.outputs, model.inputs)), exact))
    word = "linearised" if reference.linearised else "exact"
    if matrix:
        yield from _matrices(model, shown, word)
        return
    known = [(piece, learned, exact) for piece, learned, exact in shown if exact is not None]
    if known:
        yield _comparison(known, word)
    if alone := [(piece, learned) for piece, learned, exact in shown if exact is None]:
        yield _learned("kernel-slices" if known else "kernel", alone)


def uncertainty(model: Model) -> Iterator[Sheet]:
    piece = cut(model.mesh, "source", centre(model.mesh), 64)
    values = piece.sample(model.uncertainty, (model.outputs, model.inputs))
    if np.isfinite(values).any():
        caption = "Where the kernel is uncertain: the estimated standard deviation of G."
        yield _grid("uncertainty", caption, "uncertainty of", piece, abs(values), signed=False)


def local(model: Model, reference: Reference) -> Iterator[Sheet]:
    """The coefficient of a delta on the diagonal, if the model has one."""
    if model.local(model.data.x[:1]) is None:
        return
    caption = "The local term: the kernel also holds c(x) δ(x − y), which the maps leave out."
    if model.dimension > 1:
        piece = cut(model.mesh, "source", centre(model.mesh), 64)
        values = piece.sample(
            lambda x, _: np.asarray(model.local(x)), (model.outputs, model.inputs)
        )
        yield _grid("local", caption, "local term of", piece, values)
        return
    x = curves.along(model)
    learned = np.asarray(model.local(x))
    exact = None if reference.local is None else reference.local(model.data.x)
    sheet = Sheet("local", caption)
    points = None if exact is None else (model.data.x, np.asarray(exact))
    curves.learned_and_exact(sheet.axes(), "c", x, learned, points, 0.1 * images.size(learned))
    yield sheet


def _exact(model: Model, reference: Reference, piece: Slice) -> Array | None:
    assert reference.green is not None
    try:
        with np.errstate(all="ignore"):
            return piece.sample(reference.green, (model.outputs, model.inputs))
    except GreenToolboxError:
        # A point of this slice may lie where the solver cannot put a source.
        return None


def _heading(text: str, piece: Slice) -> str:
    return f"{text}, {piece.title}" if piece.title else text


def _comparison(shown: list[tuple[Slice, Array, Array]], word: str) -> Sheet:
    caption = f"The {word} kernel, the learned one on the same scale, and their difference."
    if shown[0][0].title:
        caption += " The slices are at " + " and at ".join(p.title for p, _, _ in shown) + "."
        caption += _CLIPPED
    rows = len(shown) * (2 if np.iscomplexobj(shown[0][1]) else 1)
    sheet = Sheet("kernel", caption, rows, 3, panel=PANEL, bars=True)
    for piece, learned, exact in shown:
        pair = np.stack(
            [exact.astype(learned.dtype) if np.iscomplexobj(learned) else exact.real, learned]
        )
        for prefix, (want, got) in images.parts(pair[..., 0, 0]):
            limit = images.size(want if np.nan_to_num(want).any() else got, piece.quantile)
            for title, values, scale in (
                (f"{word} {prefix}G", want, limit),
                (f"learned {prefix}G", got, limit),
                ("learned − " + word, got - want, images.size(got - want, piece.quantile)),
            ):
                sheet.bar(images.image(sheet.axes(title), piece.frame, values, scale))
    return sheet


def _learned(name: str, shown: list[tuple[Slice, Array]]) -> Sheet:
    panels = [
        (piece, prefix, values)
        for piece, learned in shown
        for prefix, values in images.parts(learned[..., 0, 0])
    ]
    caption = (
        "Slices of the learned kernel." + _CLIPPED if shown[0][0].title else "The learned kernel."
    )
    columns = min(len(panels), 2)
    sheet = Sheet(name, caption, -(-len(panels) // columns), columns, panel=PANEL, bars=True)
    for piece, prefix, values in panels:
        ax = sheet.axes(_heading(f"{prefix}G", piece))
        sheet.bar(images.image(ax, piece.frame, values, images.size(values, piece.quantile)))
    return sheet


def _matrices(
    model: Model, shown: list[tuple[Slice, Array, Array | None]], word: str
) -> Iterator[Sheet]:
    _, _, f, u = model.data.full()
    units = np.outer(np.nanstd(u, axis=(0, 1)), 1 / f.std(axis=(0, 1)))
    for k, (piece, learned, exact) in enumerate(shown):
        # An entry that vanishes should look like zero, not like its error magnified.
        least = 0.03 * images.size(learned / units, piece.quantile) * units
        scales = learned, least
        caption = "The learned Green's matrix: row i is a response, and column j a forcing."
        name = f"kernel-slice-{k + 1}" if k else "kernel"
        yield _grid(
            name, "Another slice." if k else caption, "learned", piece, learned, scales=scales
        )
        if exact is not None:
            caption = f"The {word} Green's matrix, on the learned one's scales."
            yield _grid("kernel-exact", caption, word, piece, exact, scales=scales)
            yield _grid(
                "kernel-difference", f"Learned minus {word}.", "error of", piece, learned - exact
            )


def _grid(
    name: str,
    caption: str,
    word: str,
    piece: Slice,
    values: Array,
    *,
    scales: tuple[Array, Array] | None = None,
    signed: bool = True,
) -> Sheet:
    """Every entry of values (across, up, outputs, inputs); imaginary parts go below real ones.

    `scales` are other values to take the colour limits from, and each entry's least limit.
    """
    outputs, inputs = values.shape[2:]
    sizes, least = scales or (values, np.zeros((outputs, inputs)))
    both = list(images.parts(np.stack([values, sizes])))
    if piece.title:
        caption += f" The slice is at {piece.title}."
    sheet = Sheet(name, caption, len(both) * outputs, inputs, panel=PANEL, bars=True)
    for prefix, (part, scale) in both:
        for i, j in np.ndindex(outputs, inputs):
            ax = sheet.axes(f"{word} {prefix}G{subscript(i, j) if outputs * inputs > 1 else ''}")
            limit = images.size(scale[..., i, j], piece.quantile, float(least[i, j]))
            sheet.bar(images.image(ax, piece.frame, part[..., i, j], limit, signed))
    return sheet

"""The report's figures of the model: its kernel, its homogeneous solution and its training."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data.dataset import Reference
from greentoolbox.errors import GreenToolboxError
from greentoolbox.geometry.scattered import spread_out
from greentoolbox.model.model import Model
from greentoolbox.report import line_plots
from greentoolbox.report.colour_maps import Map, map_sheet, matrix_sheet, size
from greentoolbox.report.drawing import drawing_of
from greentoolbox.report.labels import parts
from greentoolbox.report.sheet import Sheet
from greentoolbox.report.slices import Slice

_SOURCES = 28  # of a slice of a numerical kernel, which costs a solve for each
_CORNERS = 4  # of a square, or the ends of two walls
_VANISHING = 0.03  # the least colour limit, so a zero entry does not show its error magnified
_CLIPPED = " An arrow on a colour bar marks values past its end, at the singularity."


def kernel(model: Model, reference: Reference) -> Iterator[Sheet]:
    """Exact, learned and difference, on the whole square in 1D and on slices otherwise."""
    drawing, matrix = drawing_of(model.mesh, model.data.time_axis), model.outputs * model.inputs > 1
    # Few slices are compared, as an exact kernel may be costly.
    compared = 0 if reference.green is None else 1 if matrix else 2
    sources = _SOURCES if reference.kind == "numerical" else None
    shown = []
    for k, view in enumerate(drawing.views):
        piece = drawing.cut(view, drawing.centre, drawing.pixels, sources if k < compared else None)
        exact = _exact(model, reference, piece) if k < compared else None
        shown.append((piece, piece.sample(model.green, model), exact))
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
    drawing = drawing_of(model.mesh, model.data.time_axis)
    piece = drawing.cut("source", drawing.centre, 64)
    values = piece.sample(model.uncertainty, model)
    if np.isfinite(values).any():
        caption = "Where the kernel is uncertain: the estimated standard deviation of G."
        yield matrix_sheet(
            "uncertainty", caption, "uncertainty of", piece, abs(values), signed=False
        )


def local(model: Model, reference: Reference) -> Iterator[Sheet]:
    """The coefficient of a delta on the diagonal, if the model has one."""
    if model.local(model.data.x[:1]) is not None:
        caption = "The local term: the kernel also holds c(x) δ(x − y), which the maps leave out."
        yield drawing_of(model.mesh, model.data.time_axis).local(model, caption, reference)


def boundary(model: Model) -> Iterator[Sheet]:
    """P, for a few of the points of any boundary data."""
    if len(s := model.data.boundary()[0]):
        caption = "The boundary kernel P: the response to an impulse in g at a point s of a wall."
        # The first points that are spread out are corners, where P vanishes.
        shown = s[np.setdiff1d(spread_out(s, _CORNERS + 3), spread_out(s, _CORNERS))[:3]]
        yield drawing_of(model.mesh, model.data.time_axis).boundary(
            model, caption, shown if len(shown) else s
        )


def homogeneous(model: Model, exact: Array | None) -> Iterator[Sheet]:
    """`exact` is at the sensors."""
    caption = "The homogeneous solution: the response to no forcing."
    if exact is not None and np.array_equal(model.homogeneous(model.data.x), exact):
        caption, exact = caption + " It equals the exact one at every sensor.", None
    yield drawing_of(model.mesh, model.data.time_axis).homogeneous(model, caption, exact)


def training(history: Mapping[str, Sequence[Any]] | None) -> Iterator[Sheet]:
    if history and len(history["step"]):
        caption = "The error of the responses during training. A leap up starts another network."
        sheet = Sheet("training", caption, panel=(5.0, 2.6))
        line_plots.training(sheet.axes(), history)
        yield sheet


def _exact(model: Model, reference: Reference, piece: Slice) -> Array | None:
    assert reference.green is not None
    try:
        with np.errstate(all="ignore"):
            return piece.sample(reference.green, model)
    except GreenToolboxError:
        # A point of this slice may lie where the solver cannot put a source.
        return None


def _comparison(shown: list[tuple[Slice, Array, Array]], word: str) -> Sheet:
    caption = f"The {word} kernel, the learned one on the same scale, and their difference."
    if shown[0][0].title:
        caption += " The slices are at " + " and at ".join(p.title for p, _, _ in shown) + "."
        caption += _CLIPPED
    maps = []
    for piece, learned, exact in shown:
        pair = np.stack([exact if np.iscomplexobj(learned) else exact.real, learned])
        for prefix, (want, got) in parts(pair[..., 0, 0]):
            limit = size(want if np.nan_to_num(want).any() else got, piece.quantile)
            maps += [
                Map(f"{word} {prefix}G", piece.frame, want, limit),
                Map(f"learned {prefix}G", piece.frame, got, limit),
                Map(f"learned − {word}", piece.frame, got - want, size(got - want, piece.quantile)),
            ]
    return map_sheet("kernel", caption, 3, maps)


def _learned(name: str, shown: list[tuple[Slice, Array]]) -> Sheet:
    maps = []
    for piece, learned in shown:
        for prefix, values in parts(learned[..., 0, 0]):
            label = ", ".join(filter(None, [f"{prefix}G", piece.title]))
            maps.append(Map(label, piece.frame, values, size(values, piece.quantile)))
    caption = "Slices of the learned kernel." + _CLIPPED if piece.title else "The learned kernel."
    return map_sheet(name, caption, min(len(maps), 2), maps)


def _matrices(
    model: Model, shown: list[tuple[Slice, Array, Array | None]], word: str
) -> Iterator[Sheet]:
    _, _, f, u = model.data.full()
    units = np.outer(np.nanstd(u, axis=(0, 1)), 1 / f.std(axis=(0, 1)))
    for k, (piece, learned, exact) in enumerate(shown):
        scales = learned, _VANISHING * size(learned / units, piece.quantile) * units
        caption = "The learned Green's matrix: row i is a response, and column j a forcing."
        name, caption = (f"kernel-slice-{k + 1}", "Another slice.") if k else ("kernel", caption)
        yield matrix_sheet(name, caption, "learned", piece, learned, scales)
        if exact is not None:
            caption = f"The {word} Green's matrix, on the learned one's scales."
            yield matrix_sheet("kernel-exact", caption, word, piece, exact, scales)
            caption = f"Learned minus {word}."
            yield matrix_sheet("kernel-difference", caption, "error of", piece, learned - exact)

"""The report's figures of the model: its kernel, its homogeneous solution and its training."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from greentoolbox.analysis.verdicts import CLEAR
from greentoolbox.arrays import Array
from greentoolbox.data.dataset import Reference
from greentoolbox.errors import GreenToolboxError
from greentoolbox.geometry.scattered import spread_out
from greentoolbox.model.model import Model
from greentoolbox.report import line_plots, scales
from greentoolbox.report.colour_maps import Map, map_sheet, matrix_sheet
from greentoolbox.report.drawing import drawing_of
from greentoolbox.report.labels import parts
from greentoolbox.report.sheet import Sheet
from greentoolbox.report.slices import Slice

_SOURCES = 56, 28  # along a line through a region, each of which may cost a solve; and if two
_CORNERS = 4  # of a square, or the ends of two walls
_FLAT = 0.02  # of a plot's least range: a curve within this lies on the axis

Shown = tuple[Slice, Array, Array | None]
"""A slice, with the learned values on it and any of the reference."""


def kernel(model: Model, reference: Reference) -> Iterator[Sheet]:
    """Reference, learned and difference, on the whole square in 1D and on slices otherwise."""
    drawing, matrix = drawing_of(model.mesh, model.data.time_axis), model.outputs * model.inputs > 1
    # Few slices are compared, as a reference may be costly.
    compared = 0 if reference.green is None else 1 if matrix else 2
    shown: list[Shown] = []
    for k, view in enumerate(drawing.views):
        costly = k < compared and reference.kind == "numerical"
        piece = drawing.cut(view, drawing.centre, drawing.pixels, _SOURCES[costly])
        known = _sample(reference, model, piece) if k < compared else None
        shown.append((piece, piece.sample(model.green, model), known))
    if matrix:
        yield from _matrices(model, shown, reference)
        return
    if both := [entry for entry in shown if entry[2] is not None]:
        yield _comparison(model, both, reference)
    if alone := [entry for entry in shown if entry[2] is None]:
        yield _learned(model, "kernel-slices" if both else "kernel", alone)


def uncertainty(model: Model) -> Iterator[Sheet]:
    drawing = drawing_of(model.mesh, model.data.time_axis)
    piece = drawing.cut("source", drawing.centre, 64)
    values = piece.sample(model.uncertainty, model)
    if np.isfinite(values).any():
        look = (
            "Look for bright patches where there are no sensors or no forcing: measuring there "
            "would help."
            if np.ptp(values[piece.frame.inside], axis=0).any()
            else "Look only at that size: this fit cannot say where the error lies."
        )
        caption = f"The estimated standard deviation of G, to compare with G's own size. {look}"
        yield matrix_sheet(
            "uncertainty", caption, "uncertainty of", piece, abs(values), None, False
        )


def local(model: Model, reference: Reference) -> Iterator[Sheet]:
    """The coefficient of a delta on the diagonal, if the model has one."""
    if model.local(model.data.x[:1]) is not None:
        caption = (
            "The local term c(x) δ(x − y): the part c f of the response that appears just where "
            "the forcing is. Look at whether c varies, or is one constant gain."
        )
        yield drawing_of(model.mesh, model.data.time_axis).local(model, caption, reference)


def boundary(model: Model) -> Iterator[Sheet]:
    """P, for a few of the points of any boundary data."""
    if len(s := model.data.boundary()[0]):
        caption = (
            "The boundary kernel P: the response to an impulse in g at a point s of a wall. Look "
            "at whether it dies away from the wall, or crosses the region as a wave."
        )
        # The first points that are spread out are corners, where P vanishes.
        shown = s[np.setdiff1d(spread_out(s, _CORNERS + 3), spread_out(s, _CORNERS))[:3]]
        drawing = drawing_of(model.mesh, model.data.time_axis)
        yield drawing.boundary(model, caption, shown if len(shown) else s)


def homogeneous(model: Model, known: Array | None) -> Iterator[Sheet | str]:
    """`known` is the reference at the sensors. A zero is told, since its picture would be blank."""
    learned, flat = model.homogeneous(model.data.x), _FLAT * scales.negligible(model)
    if scales.peak(learned) <= flat and (known is None or scales.peak(known) <= flat):
        error = max(scales.peak(learned), CLEAR * model.homogeneous_noise)
        yield f"With no forcing the response is zero{f', to within {error:.1g}' * bool(error)}."
        return
    caption = (
        "The response to no forcing, which comes from the values on the boundary and any steady "
        "source. Look for steep layers or jumps, where the medium or its conditions change."
    )
    yield drawing_of(model.mesh, model.data.time_axis).homogeneous(model, caption, known)


def training(history: Mapping[str, Sequence[Any]]) -> Iterator[Sheet]:
    if len(history["step"]) > 1:
        caption = (
            "The error of the responses during training; a leap up starts another candidate. Look "
            "for both curves to level off together. If they still fall, longer training would "
            "help, and if the held-out pairs stay well above the fitted ones, more pairs would."
        )
        sheet = Sheet("training", caption, panel=(4.4, 2.6))
        line_plots.training(sheet.axes(), history)
        yield sheet


def _sample(reference: Reference, model: Model, piece: Slice) -> Array | None:
    assert reference.green is not None
    try:
        with np.errstate(all="ignore"):
            return piece.sample(reference.green, model)
    except GreenToolboxError:
        # A point of this slice may lie where the solver cannot put a source.
        return None


def _named(reference: Reference) -> tuple[str, str]:
    """A word for a reference kernel, and what it is. Only a closed form is exact."""
    if reference.linearised:
        return "linearised", "The kernel of the linearised operator"
    if reference.kind == "numerical":
        return "reference", "A reference from the operator's numerical solver"
    return "exact", "The exact kernel"


def _reading(model: Model, piece: Slice) -> str:
    """How to read maps of G."""
    if not piece.title:
        return (
            "Each row of a map is the response along x to a source at y. Look for a crease or a "
            "step on the diagonal, and for edges that fade to grey where an end is held."
        )
    if model.data.time_axis is not None:
        return "Look for grey wherever the response would come before its source."
    return "Look for a peak where x meets y, and for grey along the walls that are held."


def _comparison(model: Model, shown: list[Shown], reference: Reference) -> Sheet:
    word, what = _named(reference)
    caption = f"{what}, the learned kernel on the same scale, and their difference on its own. "
    if shown[0][0].title:
        caption += "The slices are at " + " and at ".join(p.title for p, _, _ in shown) + ". "
    caption += f"{_reading(model, shown[0][0])} The first two should look alike."
    maps = []
    for piece, learned, known in shown:
        assert known is not None
        least = float(scales.least(model, learned)[0, 0])
        pair = np.stack([known if np.iscomplexobj(learned) else known.real, learned])[..., 0, 0]
        theirs, ours = (piece.deltas(of.local, model)[:, 0, 0] for of in (reference, model))
        for (prefix, (want, got)), part in zip(parts(pair), (np.real, np.imag), strict=False):
            limit = max(scales.bulk(want) or scales.bulk(got), least)
            maps += [
                Map(f"{word} {prefix}G", piece.frame, want, limit, delta=part(theirs)),
                Map(f"learned {prefix}G", piece.frame, got, limit, delta=part(ours)),
                Map(f"learned − {word}", piece.frame, got - want, scales.bulk(got - want)),
            ]
    return map_sheet("kernel", caption, 3, maps)


def _learned(model: Model, name: str, shown: list[Shown]) -> Sheet:
    maps = []
    for piece, learned, _ in shown:
        least = float(scales.least(model, learned)[0, 0])
        deltas = piece.deltas(model.local, model)[:, 0, 0]
        for (prefix, values), part in zip(
            parts(learned[..., 0, 0]), (np.real, np.imag), strict=False
        ):
            label = ", ".join(filter(None, [f"{prefix}G", piece.title]))
            limit = max(scales.bulk(values), least)
            maps.append(Map(label, piece.frame, values, limit, delta=part(deltas)))
    what = "Slices of the learned kernel" if piece.title else "The learned kernel"
    caption = f"{what}. {_reading(model, piece)}"
    if piece.title:
        caption += " Where x is fixed, the map shows what one sensor feels from each source."
    return map_sheet(name, caption, len(maps) if len(maps) == 3 else min(len(maps), 2), maps)


def _matrices(model: Model, shown: list[Shown], reference: Reference) -> Iterator[Sheet]:
    word, what = _named(reference)
    for k, (piece, learned, known) in enumerate(shown):
        ends, deltas = (learned, scales.least(model, learned)), piece.deltas(model.local, model)
        name = f"kernel-slice-{k + 1}" if k else "kernel"
        caption = (
            f"Another slice of the learned matrix. {_reading(model, piece)}"
            if k
            else "The learned Green's matrix: Gᵢⱼ is the response of component i to a source in "
            "component j. Look at the entries with i ≠ j, which couple the components; a grey one "
            "means no coupling."
        )
        yield matrix_sheet(name, caption, "learned", piece, learned, ends, deltas=deltas)
        if known is not None:
            caption = f"{what}, on the learned matrix's scales. The two should look alike."
            deltas = piece.deltas(reference.local, model)
            yield matrix_sheet("kernel-exact", caption, word, piece, known, ends, deltas=deltas)
            caption = (
                f"Learned minus {word}, each entry on its own scale. Look at where the error "
                "gathers, and compare its numbers with the kernel's."
            )
            yield matrix_sheet("kernel-difference", caption, "error of", piece, learned - known)

"""The report's figures of the homogeneous solution, the training and the findings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.report import curves, images
from greentoolbox.report.kernel_figures import PANEL
from greentoolbox.report.sheet import Sheet
from greentoolbox.report.slices import centre, interpolate, plane, subscript

if TYPE_CHECKING:
    from greentoolbox.analysis.results import Equation, Singularities, Spectrum
    from greentoolbox.model.model import Model


def is_flow(model: Model) -> bool:
    """Whether the response is a vector in the plane."""
    return model.dimension == model.outputs == 2 and not model.complex_valued


def homogeneous(model: Model, exact: Array | None) -> Iterator[Sheet]:
    """`exact` is at the sensors."""
    caption = "The homogeneous solution: the response to no forcing."
    sensors, least = model.data.x, curves.negligible(model)
    error = None if exact is None else model.homogeneous(sensors) - exact
    if error is not None and not error.any():
        caption += " It equals the exact one at every sensor."
        exact = error = None
    if model.dimension == 1:
        sheet = Sheet("homogeneous", caption, 1, 1 if exact is None else 2)
        x, points = curves.along(model), None if exact is None else (sensors, exact)
        curves.learned_and_exact(sheet.axes(), "u", x, model.homogeneous(x), points, least)
        if error is not None:
            curves.differences(sheet.axes(), sensors, error)
        yield sheet
        return
    through = centre(model.mesh)
    frame, x = plane(model.mesh, through, 64)
    if model.dimension == 3:
        caption += f" The slice is at x₃ = {through[2]:g}."
    fields = {"learned": model.homogeneous(x)}
    if exact is not None and error is not None:
        caption += " The exact one and the error are interpolated between the sensors."
        both = interpolate(sensors, np.stack([exact, error], axis=1), x)
        fields = {"exact": both[:, 0], **fields, "error of": both[:, 1]}
    limit = images.size(fields["learned"], least=least)
    if is_flow(model) and limit > least:
        caption += " Colour is the magnitude, and white curves are streamlines."
        sheet = Sheet("homogeneous", caption, 1, len(fields), panel=PANEL, bars=True)
        for word, values in fields.items():
            ax, velocity = sheet.axes(f"{word} u"), frame.image(values)
            if word == "error of":
                speed = np.linalg.norm(velocity, axis=2)
                sheet.bar(images.image(ax, frame, speed, images.size(speed), signed=False))
            else:
                sheet.bar(images.streamlines(ax, frame, velocity, limit))
        yield sheet
        return
    columns = [
        curves.components("u", values.astype(fields["learned"].dtype)) for values in fields.values()
    ]
    sheet = Sheet("homogeneous", caption, len(columns[0]), len(fields), panel=PANEL, bars=True)
    for row in zip(*columns, strict=True):
        for word, (label, values) in zip(fields, row, strict=True):
            scale = images.size(values) if word == "error of" else limit
            sheet.bar(
                images.image(sheet.axes(f"{word} {label}"), frame, frame.image(values), scale)
            )
    yield sheet


def training(history: Mapping[str, Sequence[Any]] | None) -> Iterator[Sheet]:
    if history and len(history["step"]):
        sheet = Sheet(
            "training",
            "The error of the responses during training. A leap up starts another network.",
            panel=(5.0, 2.6),
        )
        curves.training(sheet.axes(), history)
        yield sheet


def spectrum(model: Model, found: Spectrum | None, equation: Equation | None) -> Iterator[Sheet]:
    if found is None:
        return
    functions, name = found.modes, "eigenfunction"
    if functions is None or not len(functions):
        functions, name = found.left, "left singular function"
    drawn = functions is not None and found.x is not None and len(functions) > 0
    beside = drawn and model.dimension == 1
    caption = "The spectrum of the integral operator"
    caption += f", and its first {name}s." if beside else "."
    if beside and model.outputs > 1:
        caption += " Each component has its own style of line."
    sheet = Sheet("spectrum", caption, 1, 1 + beside)
    curves.spectrum(sheet.axes(), found)
    if functions is None or found.x is None or not drawn:
        yield sheet
        return
    prefix = "Re " if np.iscomplexobj(functions) and functions.imag.any() else ""
    if beside:
        curves.modes(sheet.axes(), found.x, functions, prefix + name)
    yield sheet
    if not beside:
        frame, x = plane(model.mesh, centre(model.mesh), 64)
        first = np.atleast_3d(functions[:3].real).transpose(1, 0, 2)
        values = frame.image(interpolate(found.x, first, x))
        caption = f"The first {name}s" + (", by magnitude." if model.outputs > 1 else ".")
        sheet = Sheet("modes", caption, 1, first.shape[1], panel=PANEL, bars=True)
        for k in range(first.shape[1]):
            mode = (
                values[:, :, k, 0]
                if model.outputs == 1
                else np.linalg.norm(values[:, :, k], axis=2)
            )
            ax = sheet.axes(f"{prefix}{name} {k + 1}")
            sheet.bar(images.image(ax, frame, mode, images.size(mode), model.outputs == 1))
        yield sheet
    if equation is not None and equation.potential is not None and equation.states is not None:
        caption = "The lowest eigenstates, each raised to its energy, on the recovered potential."
        sheet = Sheet("eigenstates", caption, panel=(5.0, 3.6))
        curves.eigenstates(sheet.axes(), equation)
        yield sheet


def phase_portrait(found: Singularities | None) -> Iterator[Sheet]:
    if found is None or found.portrait is None:
        return
    count = np.atleast_3d(found.portrait).shape[2]
    caption = (
        "The argument of the homogeneous solution in the complex plane. The colours wind round "
        "zeros and poles, and poles cluster near the real axis where it is not smooth."
    )
    columns = min(count, 2)
    sheet = Sheet(
        "phase-portrait", caption, -(-count // columns), columns, panel=(3.7, 2.8), bars=True
    )
    for k in range(count):
        ax = sheet.axes("arg u" + (subscript(k) if count > 1 else ""))
        sheet.bar(images.phase_portrait(ax, found, k)).set_ticks(
            [-np.pi, 0, np.pi], labels=["−π", "0", "π"]
        )
    yield sheet


def equation(found: Equation | None) -> Iterator[Sheet]:
    if found is None or not found.found or found.x is None:
        return
    names = "bc" if found.order == 1 else "abc"
    form = "b u′ + c u = f" if found.order == 1 else "a u″ + b u′ + c u = f"
    sheet = Sheet("equation", f"The coefficients of {form}.", 1, len(names), panel=(2.7, 2.1))
    for name in names:
        curves.coefficients(sheet.axes(), found, name)
    yield sheet
